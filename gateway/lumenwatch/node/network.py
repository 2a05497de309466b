"""The `network` command: a node's new Wi-Fi, broker or login, which only that node can read."""

import base64
import json
from typing import Annotated, Self

from pydantic import Field, model_validator

from lumenwatch.errors import InputError
from lumenwatch.node.authorities import check_authorities
from lumenwatch.node.boards import Board
from lumenwatch.node.config import Brokers, Login, Table, TimeServers, Wifi
from lumenwatch.node.seal import Recipient
from lumenwatch.store import Db, Row, commands, node_keys, transaction
from lumenwatch_edge.update.seal import NETWORK

TRIAL_S = 600
TrialS = Annotated[int, Field(ge=1, le=86_400, strict=True)]

NEEDS_A_CABLE = "it needs a cable, unless it has a key from `node add` and has yet to be heard"


class Network(Table):
    """What is left out stays as it is."""

    broker: Brokers | None = None
    username: Login | None = None
    password: Login | None = None
    ca: Annotated[str | None, Field(max_length=20_000, description="PEM text")] = None
    wifi: Wifi | None = None
    time_server: TimeServers = None
    trial_s: Annotated[TrialS, Field(description="To reach a broker, or go back")] = TRIAL_S

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.changes:
            raise ValueError("give a broker, username, password, ca, wifi or time_server")
        return self

    @property
    def changes(self) -> list[str]:
        return [name for name, value in self if value is not None and name != "trial_s"]


def send(db: Db, node: Row, network: Network, now: float) -> str:
    """Returns the command's id."""
    try:
        text = _text_for(node, network)
        recipient = Recipient(node["site"], node["node"], node["key"])
        with transaction(db):
            counter = node_keys.next_counter(db, node["id"], now)
            sealed = base64.b64encode(recipient.seal(NETWORK, counter, recipient.encrypt(text)))
            command = {"network": {"changes": network.changes, "sealed": sealed.decode()}}
            return commands.queue(db, node["id"], command, now)
    except InputError as error:
        raise InputError(f"{node['site']}/{node['node']}: {error}") from None


def send_to_site(db: Db, site: str, network: Network, now: float) -> tuple[int, list[str]]:
    """To all that can take it, or to none. Returns their number, and the names of the others."""
    if network.username or network.password:
        raise InputError("each node has its own login: use `lumenwatch node add --renew`")
    with transaction(db):
        nodes = node_keys.of_site(db, site)
        others = [f"{site}/{each['node']}" for each in nodes if _obstacle(each, network)]
        if len(others) == len(nodes):
            raise InputError(f"the site {site!r:.70} has no node that can take this command")
        for node in nodes:
            if not _obstacle(node, network):
                send(db, node, network, now)
    return len(nodes) - len(others), others


def _obstacle(node: Row, network: Network) -> str | None:
    if not node_keys.takes_orders(node):
        return NEEDS_A_CABLE
    if not Board(node["board"]).chip and set(network.changes) <= {"wifi", "time_server"}:
        return "its operating system minds the Wi-Fi and the clock"
    if Board(node["board"]).chip and all("[" in url for url in network.broker or [""]):
        return "an ESP32 has no IPv6; give an IPv4 address or a name"
    return None


def _text_for(node: Row, network: Network) -> bytes:
    if obstacle := _obstacle(node, network):
        raise InputError(obstacle)
    values = network.model_dump(exclude_none=True)
    if network.ca is not None:
        values["ca"] = check_authorities(network.ca.encode(), Board(node["board"]), "ca")
    return json.dumps(values, ensure_ascii=False, separators=(",", ":")).encode()
