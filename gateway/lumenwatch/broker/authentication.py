"""Admits clients to the embedded broker.

amqtt hands over a session before it checks the password, and checks no last will. So CONNECT is
checked here, and passed on with what the login may do as its username, and the login in its
client id.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from amqtt.adapters import ReaderAdapter, StreamWriterAdapter, WriterAdapter
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket, ConnectVariableHeader
from amqtt.mqtt.packet import CONNECT, MQTTFixedHeader

from lumenwatch.access import broker_logins
from lumenwatch.access.broker_logins import LOGINS
from lumenwatch.broker.refusals import Cause, Refusal, Refusals, node_of
from lumenwatch.store import Db, failures

log = logging.getLogger(__name__)

Serve = Callable[[ReaderAdapter, WriterAdapter], Awaitable[None]]

ANYONE = "anyone"  # the role of every client, while there is no login
OWN_NAME = "this gateway"  # no login can have it

_CONNECT_WITHIN_S = 10
_MAX_PACKET_BYTES = 16 << 20
_RECHECK_EVERY_S = 2
_MQTT_3_1_1 = 4  # its protocol level
_OTHER_VERSIONS = {("MQIsdp", 3): "3.1", ("MQTT", 5): "5"}
_BROKEN = (AMQTTError, CodecError, MQTTError, NoDataError, OSError, ValueError)


class _Reader(ReaderAdapter):  # type: ignore[misc]
    def __init__(self, stream: asyncio.StreamReader) -> None:
        self.unread, self._stream = b"", stream
        self.timeout_s: float | None = _CONNECT_WITHIN_S

    async def read(self, n: int = -1) -> bytes:
        if not 0 <= n <= _MAX_PACKET_BYTES:
            raise ConnectionAbortedError("the packet is too long")
        if self.unread:
            data, self.unread = self.unread[:n], self.unread[n:]
            return data
        try:
            async with asyncio.timeout(self.timeout_s):
                return await self._stream.readexactly(n)
        except TimeoutError:  # which amqtt would ignore, and never send the last will
            raise ConnectionAbortedError("the keep-alive has run out") from None

    def feed_eof(self) -> None:
        self._stream.feed_eof()


@dataclass(frozen=True)
class _Client:
    name: str
    password: str
    transport: asyncio.WriteTransport
    gone: asyncio.Event


class Authenticator:
    def __init__(self, db: Db, serve: Serve, refusals: Refusals, *, on_loopback: bool) -> None:
        self.own_password = secrets.token_hex(16)
        self.open_to_nodes = asyncio.Event()  # until then, nobody would hear their reports
        self._db, self._serve, self._on_loopback = db, serve, on_loopback
        self._clients: dict[str, _Client] = {}
        self._refusals = refusals
        self._refused_versions: set[str] = set()

    async def connected(self, stream: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(*_BROKEN), failures.noting_damage(self._db):
            try:
                await self._admit(_Reader(stream), writer)
            finally:
                writer.close()

    async def disconnect_revoked(self) -> None:
        """Runs for ever."""
        checked = None
        while True:
            with failures.noting_damage(self._db):
                if checked != (checked := [tuple(login) for login in LOGINS.entries(self._db)]):
                    for client in self._clients.values():
                        if not self._role(client.name, client.password):
                            client.transport.abort()
            await asyncio.sleep(_RECHECK_EVERY_S)

    def _role(self, name: str, password: str) -> str | None:
        if name == OWN_NAME and secrets.compare_digest(
            password.encode(), self.own_password.encode()
        ):
            return "gateway"
        if login := LOGINS.find(self._db, name):
            return login["role"] if broker_logins.matches(password, login["hash"]) else None
        return ANYONE if self._on_loopback and LOGINS.is_empty(self._db) else None

    def _cause(self, name: str, role: str | None) -> Cause:
        if role:
            return "foreign_login"
        if LOGINS.find(self._db, name):
            return "wrong_password"
        return "unknown_login" if name else "no_login"

    async def _read_connect(self, reader: _Reader, writer: asyncio.StreamWriter) -> ConnectPacket:
        """Another version's CONNECT goes on differently, and amqtt would wait for more of it."""
        fixed = await MQTTFixedHeader.from_stream(reader)
        if fixed is None or fixed.packet_type != CONNECT:
            raise ConnectionAbortedError("it is not MQTT")
        header = await ConnectVariableHeader.from_stream(reader, fixed)
        if header.proto_level == _MQTT_3_1_1:
            return await ConnectPacket.from_stream(reader, fixed, header)
        if version := _OTHER_VERSIONS.get((header.proto_name, header.proto_level)):
            writer.write(ConnackPacket.build(0, UNACCEPTABLE_PROTOCOL_VERSION).to_bytes())
            self._log_refusal(version, writer.get_extra_info("peername")[0])
        raise ConnectionAbortedError("it is not MQTT 3.1.1")

    def _log_refusal(self, version: str, address: str) -> None:
        """Once, since a client tries again for ever."""
        if version not in self._refused_versions:
            self._refused_versions.add(version)
            log.warning(
                "refused an MQTT %s client at %s: the embedded broker speaks only 3.1.1. Choose"
                " that protocol in the client, such as Home Assistant, or use Mosquitto (--broker)",
                *(version, address),
            )

    async def _admit(self, reader: _Reader, writer: asyncio.StreamWriter) -> None:
        connect = await self._read_connect(reader, writer)
        reader.timeout_s = 1.5 * connect.keep_alive or None
        name, password = connect.username or "", connect.password or ""
        role, node = self._role(name, password), node_of(connect.will_topic, name)
        own = broker_logins.topics_of(LOGINS.find(self._db, name)) if role == "device" else []
        rights = "\n".join([f"{role}:{name * (role != ANYONE)}", *own])
        if not role or (connect.will_flag and not may(rights, "write", connect.will_topic or "")):
            if node:
                address = writer.get_extra_info("peername")[0]
                self._refusals.note(
                    node, Refusal(int(time.time()), address, self._cause(name, role))
                )
            writer.write(ConnackPacket.build(0, NOT_AUTHORIZED).to_bytes())
            return
        if node:
            self._refusals.forget(node)
        if node or role in ("device", ANYONE):
            await self.open_to_nodes.wait()
        client_id = f"{name} {connect.client_id}"
        reader.unread = _passed_on(connect, client_id, rights)
        while earlier := self._clients.get(
            client_id
        ):  # its will must go before the new one's messages
            earlier.transport.abort()
            await earlier.gone.wait()
        self._clients[client_id] = _Client(name, password, writer.transport, asyncio.Event())
        try:
            await self._serve(reader, StreamWriterAdapter(writer))
        finally:
            self._clients.pop(client_id).gone.set()


def may(rights: str, use: broker_logins.Use, topic: str) -> bool:
    """`rights` is ROLE:NAME, and then each of a device's topics on a line."""
    login, *own = rights.split("\n")
    role, _, name = login.partition(":")
    return role == ANYONE or broker_logins.may(role, name, use, topic, own)


def _passed_on(connect: ConnectPacket, client_id: str, username: str) -> bytes:
    connect.client_id, connect.username, connect.username_flag = client_id, username, True
    connect.password, connect.password_flag, connect.keep_alive = None, False, 0
    return bytes(connect.to_bytes())
