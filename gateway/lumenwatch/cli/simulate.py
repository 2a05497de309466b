"""`lumenwatch simulate`: a simulated fleet against any broker."""

import contextlib
import re
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from lumenwatch.cli.output import JsonFlag, console, print_json, progress_console
from lumenwatch.cli.signals import interrupt_once
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.sim.fleet import Fleet

_PATIENCE_S = 10  # for the first connection
_STATUS_EVERY_S = 2
_SPARE_FILES = 64
_BROKER_URL = re.compile(r"mqtts?://([\w.-]+|\[[\da-fA-F:.]+\])(:(?P<port>\d{1,5}))?/?")


def simulate(
    broker: Annotated[
        list[str],
        typer.Option(metavar="URL", help="mqtt://host:port or mqtts://…; repeat it to fail over."),
    ],
    nodes: Annotated[int, typer.Option(min=1, max=10_000, help="How many luminaires.")] = 10,
    site: Annotated[str, typer.Option(help="The site that they report as.")] = "simulated",
    report_s: Annotated[int, typer.Option(min=1, max=86_400, help="Seconds per report.")] = 10,
    faulty: Annotated[
        int, typer.Option(min=0, help="How many fail after 20 reports, each in another way.")
    ] = 0,
    dusk_to_dawn: Annotated[
        bool, typer.Option("--dusk-to-dawn", help="Cut the power by day, at 48° N, 10° E.")
    ] = False,
    duration_s: Annotated[
        int | None, typer.Option(min=1, help="Stop after this long, not at Ctrl-C.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same luminaires.")] = 1,
    username: Annotated[str | None, typer.Option(help="For the broker.")] = None,
    password: Annotated[
        str | None, typer.Option(envvar="LUMENWATCH_BROKER_PASSWORD", help="For the broker.")
    ] = None,
    ca: Annotated[Path | None, typer.Option(help="The authority's PEM file, for mqtts.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run simulated luminaires, each with the real agent, against a broker.

    Example: lumenwatch simulate --broker mqtt://127.0.0.1:1883 --nodes 50 --faulty 3
    """
    from lumenwatch.sim import live
    from lumenwatch.sim.fleet import Fleet

    _check(broker, site, nodes, faulty)
    interrupt_once()
    with TemporaryDirectory(prefix="lumenwatch-simulate-") as journals:
        pem = _read_ca(ca) if ca else None
        network = live.Network(site, broker, report_s, Path(journals), username, password, pem)
        fleet = Fleet(network, nodes, seed, faulty, dusk_to_dawn)
        progress_console.print(f"Simulating {nodes} luminaires as site {site}. Ctrl-C stops.")
        watch = _Watch(fleet, duration_s)
        with contextlib.suppress(KeyboardInterrupt):
            live.run(fleet.nodes, watch.going_on)

    connected = sum(node.client.connections > 0 for node in fleet.nodes)
    if as_json:
        print_json({"nodes": nodes, "connected": connected, "faults": watch.faults})
    else:
        console.print(f"Stopped. {connected} of {nodes} luminaires had connected.")


class _Watch:
    """Tells the user how the fleet is doing, sets off its faults, and ends the run."""

    def __init__(self, fleet: "Fleet", duration_s: int | None) -> None:
        self.faults: dict[str, str] = {}
        self._fleet, self._duration_s = fleet, duration_s
        self._started, self._status_due_s, self._status = time.monotonic(), 1.0, ""

    def going_on(self) -> bool:
        elapsed_s = time.monotonic() - self._started
        over = self._duration_s is not None and elapsed_s >= self._duration_s
        if over or elapsed_s >= self._status_due_s:
            self._status_due_s = elapsed_s + _STATUS_EVERY_S
            self._show_status(give_up=over or elapsed_s >= _PATIENCE_S)
        if elapsed_s >= self._fleet.healthy_s and self.faults != self._fleet.faults:
            self._fleet.break_down()
            self.faults = self._fleet.faults
            for node, criterion in self.faults.items():
                progress_console.print(f"{node} now has a fault: {criterion}")
        return not over

    def _show_status(self, give_up: bool) -> None:
        clients = [node.client for node in self._fleet.nodes if node.powered]
        cause = next((client.last_error for client in clients if client.last_error), None)
        if give_up and cause and not any(node.client.connections for node in self._fleet.nodes):
            raise InputError(f"no luminaire could connect: {cause}")
        status = f"{sum(client.connected for client in clients)} connected"
        if unpowered := len(self._fleet.nodes) - len(clients):
            status += f", {unpowered} off until dusk"
        if cause:
            status += f"; {cause}"
        if status != self._status:
            self._status = status
            progress_console.print(status)


def _check(brokers: Sequence[str], site: str, nodes: int, faulty: int) -> None:
    from lumenwatch.messages import check_site

    for url in brokers:
        if not (match := _BROKER_URL.fullmatch(url)) or not 0 < int(match["port"] or 1) < 65_536:
            raise InputError("--broker: write mqtt://host:port or mqtts://host:port, with no login")
    check_site(site, "--site")
    if faulty > nodes:
        raise InputError(f"--faulty {faulty}: there are only {nodes} nodes")
    _allow_open_files(nodes + _SPARE_FILES)


def _allow_open_files(count: int) -> None:
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < count:
        raise InputError(f"--nodes: each needs a socket, and the limit on open files is {hard}")
    if 0 <= soft < count:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))


def _read_ca(path: Path) -> str:
    import ssl

    pem = path.read_bytes().decode("ascii", errors="ignore")
    try:
        ssl.create_default_context(cadata=pem or "empty")
    except ssl.SSLError:
        raise InputError(f"{path}: holds no PEM certificate") from None
    return pem
