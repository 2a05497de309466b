"""`lumenwatch user`, `token` and `broker-login`: who may come in."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from lumenwatch.cli.output import JsonFlag, console, print_json, progress_console
from lumenwatch.errors import InputError
from lumenwatch.store import (
    DATABASE_NAME,
    Db,
    Row,
    audit,
    open_store,
    require_database,
    transaction,
)
from lumenwatch.store.credentials import Credentials, sites_in
from lumenwatch.store.scope import Sites

DataOption = Annotated[
    Path, typer.Option(metavar="DIR", envvar="LUMENWATCH_DATA", help="The gateway's data folder.")
]
RenewFlag = Annotated[
    bool, typer.Option("--renew", help="Replace its secret; the old one stops working.")
]

_NO_ACCOUNT_LEFT = (
    "No user or token is left. Anyone on this machine may now use the gateway without signing in,"
    " and so may anyone behind a proxy that sends no X-Forwarded-For. All others are refused until"
    " you run: lumenwatch user add"
)
_NO_LOGIN_LEFT = (
    "No broker login is left. An embedded broker on loopback now admits anyone on this machine."
)


class Role(StrEnum):
    OPERATOR = "operator"
    VIEWER = "viewer"


class BrokerRole(StrEnum):
    READER = "reader"
    GATEWAY = "gateway"
    DEVICE = "device"


_RoleOption = Annotated[
    Role | None, typer.Option(help="Operator, unless given. A viewer can change nothing.")
]


_SitesOption = Annotated[
    list[str] | None,
    typer.Option("--site", metavar="SITE", help="Confine it to this site. Repeat it for several."),
]
_AllSitesFlag = Annotated[
    bool, typer.Option("--all-sites", help="With --renew: no longer confine it.")
]


def groups() -> dict[str, typer.Typer]:
    found = {}
    for command, add, about in (
        ("user", add_user, "People who sign in to the dashboard."),
        ("token", add_token, "Tokens for programs that use the API."),
        ("broker-login", add_broker_login, "Logins to the broker; nodes get theirs by `node add`."),
    ):
        group = found[command] = typer.Typer(help=about, no_args_is_help=True)
        group.command("add")(add)
        _add_list_and_remove(group, command)
    return found


def add_user(
    name: str,
    data: DataOption,
    role: _RoleOption = None,
    site: _SitesOption = None,
    all_sites: _AllSitesFlag = False,
    renew: RenewFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Add a user. The password is asked for, or read from a pipe; given none, one is made up.

    Example: lumenwatch user add night-shift --data /var/lib/lumenwatch --role viewer
    """
    import secrets

    from lumenwatch.access.accounts import USERS, hash_password

    with _store(data, create=not renew) as db:
        if not renew:
            USERS.check_new(db, name)
        sites = _sites(db, USERS.find(db, name), site, all_sites)
        given = _read_password()
        made_up = {} if given else {"password": secrets.token_urlsafe(12)}
        hashed = hash_password(given or made_up["password"])
        with _adding(db, "user", name, role, Role.OPERATOR, renew, sites) as granted:
            USERS.add(db, name, granted, hashed, time.time())
    _announce({"name": name, "role": granted, "sites": sites} | made_up, as_json)


def add_token(
    name: str,
    data: DataOption,
    role: _RoleOption = None,
    site: _SitesOption = None,
    all_sites: _AllSitesFlag = False,
    renew: RenewFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Make a token, to be sent as `Authorization: Bearer TOKEN`.

    Example: lumenwatch token add prometheus --data /var/lib/lumenwatch --role viewer
    """
    from lumenwatch.access import accounts

    with _store(data, create=not renew) as db:
        sites = _sites(db, accounts.TOKENS.find(db, name), site, all_sites)
        with _adding(db, "token", name, role, Role.OPERATOR, renew, sites) as granted:
            token = accounts.add_token(db, name, granted, time.time())
    _announce({"name": name, "role": granted, "sites": sites, "token": token}, as_json)


def _sites(db: Db, earlier: Row | None, given: list[str] | None, all_sites: bool) -> Sites:
    """Renewing keeps them, unless others are given."""
    from lumenwatch.messages import check_site
    from lumenwatch.store.fleet import size

    if given and all_sites:
        raise InputError("give either --site or --all-sites")
    for site in given or ():
        check_site(site, "--site")
        if site not in size(db).sites:
            progress_console.print(f"The site {site} has no luminaire yet. Is it spelt right?")
    return tuple(sorted(set(given))) if given else None if all_sites else sites_in(earlier)


def add_broker_login(
    name: str,
    data: DataOption,
    role: Annotated[
        BrokerRole | None, typer.Option(help="Reader, unless given. A gateway also publishes.")
    ] = None,
    topic: Annotated[
        list[str] | None,
        typer.Option(help="For a device: it may use these alone. Repeat it; + and # are wild."),
    ] = None,
    renew: RenewFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Make a broker login for a gateway, a device, or a reader such as Home Assistant.

    Example: lumenwatch broker-login add porch --topic 'porch/#' --data /var/lib/lumenwatch
    """
    from lumenwatch.access import broker_logins

    if "/" in name:
        raise InputError(f"{name!r:.70} is a node's name: use lumenwatch node add")
    if topic and role not in (None, BrokerRole.DEVICE):
        raise InputError(f"--topic is for a device, and not for a {role}")
    with _store(data, create=not renew) as db:
        earlier = broker_logins.topics_of(broker_logins.LOGINS.find(db, name)) if renew else []
        role = BrokerRole.DEVICE if topic else role
        with _adding(db, "broker-login", name, role, BrokerRole.READER, renew) as granted:
            topics = (topic or earlier) if granted == BrokerRole.DEVICE else []
            if granted == BrokerRole.DEVICE and not topics:
                raise InputError("give a device its topics, such as --topic 'tele/lamp-1/#'")
            password = broker_logins.add(db, name, granted, time.time(), topics)
            broker_logins.write_mosquitto_files(db, data)
    _announce({"name": name, "role": granted, "password": password}, as_json)


def _add_list_and_remove(group: typer.Typer, command: str) -> None:
    example = f"\n\nExample: lumenwatch {command} {{}} --data /var/lib/lumenwatch"

    @group.command("list", help="List them." + example.format("list"))
    def list_(data: DataOption, as_json: JsonFlag = False) -> None:
        with _store(data) as db:
            items: list[dict[str, Any]] = [
                {"name": row["name"], "role": row["role"], "created": _date(row["created"])}
                | {"sites": sites_in(row)}
                for row in _credentials(command).entries(db)
            ]
        if as_json:
            print_json({"items": items})
        else:
            lines = ("{created}  {role:8}  {name}".format(**x) + _for(x["sites"]) for x in items)
            print("\n".join(lines) or "None.")

    @group.command(help="Remove one, also from a running gateway." + example.format("remove NAME"))
    def remove(name: str, data: DataOption, as_json: JsonFlag = False) -> None:
        from lumenwatch.access import broker_logins

        with _store(data) as db, transaction(db):
            if command == "broker-login":
                broker_logins.remove(db, name)
                broker_logins.write_mosquitto_files(db, data)
            else:
                _credentials(command).remove(db, name)
            audit.record_command(db, f"{command} remove {name}")
            warning = _now_open(db, command)
        if as_json:
            print_json({"removed": name, "warning": warning})
        else:
            console.print(f"Removed {name}.")
        if warning:
            progress_console.print(warning)


def _now_open(db: Db, command: str) -> str | None:
    from lumenwatch.access import accounts, broker_logins

    if command == "broker-login":
        return _NO_LOGIN_LEFT if broker_logins.LOGINS.is_empty(db) else None
    return None if accounts.exist(db) else _NO_ACCOUNT_LEFT


def _credentials(command: str) -> Credentials:
    from lumenwatch.access import accounts, broker_logins

    return {"user": accounts.USERS, "token": accounts.TOKENS}.get(command, broker_logins.LOGINS)


def _store(data: Path, create: bool = False) -> "closing[Db]":
    if not create:
        require_database(data)
    warn_if_new(data, progress_console)
    return closing(open_store(data))


def warn_if_new(data: Path, on: Console) -> None:
    """Call it before the database is opened. A mistyped folder would pass for the gateway's."""
    if not (data / DATABASE_NAME).is_file():
        warning = f"{data} holds no gateway's database, so a new one is made."
        advice = "If you have a gateway already, check --data."
        on.print(f"Warning: {warning} {advice}", style="yellow", soft_wrap=True)


@contextmanager
def _adding(
    db: Db,
    command: str,
    name: str,
    role: str | None,
    usual_role: str,
    renew: bool,
    sites: Sites = None,
) -> Iterator[str]:
    """Yields the role, which renewing keeps unless another is given."""
    with transaction(db):
        earlier_role = _credentials(command).remove(db, name) if renew else None
        granted = str(role or earlier_role or usual_role)
        yield granted
        if sites:
            _credentials(command).confine(db, name, sites)
        what = f"{command} {'renew' if renew else 'add'} {name}"
        audit.record_command(db, what, granted + _for(sites))


def _for(sites: Sites) -> str:
    return f", for {', '.join(sites)}" if sites else ""


def _read_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline(2000).rstrip("\r\n")
    question = "Password (or Enter, to have one made up)"
    options = {"hide_input": True, "confirmation_prompt": True, "err": True}
    return str(typer.prompt(question, "", show_default=False, **options))  # type: ignore[arg-type]


def _announce(added: dict[str, Any], as_json: bool) -> None:
    """The secret stands alone on standard output, for a script to take."""
    if as_json:
        print_json({key: value for key, value in added.items() if value})
        return
    secret = next((key for key in ("token", "password") if key in added), None)
    note = f" Its {secret} is shown only this once:" if secret else ""
    granted = added["role"] + _for(added.get("sites"))
    progress_console.print(f"Added {added['name']} as {granted}.{note}")
    if secret:
        print(added[secret])


def _date(unix_s: int) -> str:
    return datetime.fromtimestamp(unix_s, UTC).date().isoformat()
