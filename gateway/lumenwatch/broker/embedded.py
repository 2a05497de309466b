"""The broker that runs when none is named: amqtt, in a thread of its own."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import partial
from socket import socket
from ssl import SSLContext
from typing import NamedTuple

from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

from lumenwatch.access import broker_logins
from lumenwatch.addresses import Address, BrokerUrl, is_loopback
from lumenwatch.broker.authentication import OWN_NAME, Authenticator, may
from lumenwatch.broker.refusals import Refusals
from lumenwatch.errors import InputError
from lumenwatch.store import Db

_START_WITHIN_S = 60
_INGEST_WITHIN_S = 20
_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {
        # Logins are checked before amqtt. For anonymous clients it queues nothing, as we want.
        "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True},
    },
}


class EmbeddedBroker(NamedTuple):
    for_nodes: BrokerUrl
    for_gateway: BrokerUrl


class _Broker(Broker):  # type: ignore[misc]
    ingest_subscribed: asyncio.Event

    async def _topic_filtering(self, session: Session, topic: str, action: Action) -> bool:
        """As in Mosquitto, any subscription is granted and brings only what may be read.

        A plugin would let others run, and change the subscriptions that amqtt is going through.
        """
        if action is Action.SUBSCRIBE:
            if session.username.startswith("gateway:") and topic.endswith("/report"):
                self.ingest_subscribed.set()
            return True
        return may(session.username, "write" if action is Action.PUBLISH else "read", topic)

    async def _client_message_loop(self, session: Session, handler: BrokerProtocolHandler) -> None:
        """amqtt's own drops what it has acknowledged, if the client then leaves at once."""
        disconnected = handler.wait_disconnect

        async def disconnected_and_passed_on() -> object:
            packet = await disconnected()
            while not session.delivered_message_queue.empty():
                await asyncio.sleep(0.01)
            return packet

        handler.wait_disconnect = disconnected_and_passed_on
        await super()._client_message_loop(session, handler)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        """amqtt's own sends each new client what anyone has subscribed to, unfiltered."""
        pattern, qos = subscription
        if not any(each is session for each, _ in self.subscriptions.get(pattern, ())):
            return
        _, handler = self.sessions[session.client_id]
        sending = [
            handler.mqtt_publish(topic, kept.data, min(qos, kept.qos or 0), retain=True)
            for topic, kept in self.retained_messages.items()
            if self._matches(topic, pattern) and may(session.username, "read", topic)
        ]
        await asyncio.gather(*sending, return_exceptions=True)


@contextmanager
def embedded_broker(
    address: Address, tls: SSLContext | None, db: Db, refusals: Refusals
) -> Iterator[EmbeddedBroker]:
    """It keeps nothing across a restart: the nodes' journals do."""
    if not is_loopback(address.host) and broker_logins.LOGINS.is_empty(db):
        cause = "before leaving loopback, run lumenwatch node add or broker-login add"
        raise InputError(f"--mqtt {address}: {cause}")
    for name in ("amqtt", "transitions"):  # a lamp that loses power is not worth a line of log
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        public = stack.enter_context(address.listen("--mqtt, or name a broker with --broker"))
        # The gateway's own listener needs no certificate that names this machine.
        own = stack.enter_context(Address("127.0.0.1", 0).listen("--mqtt")) if tls else public
        password = _start({own: None} | {public: tls}, db, refusals, is_loopback(address.host))
        yield EmbeddedBroker(
            BrokerUrl(_reached_at(public), secure=tls is not None),
            BrokerUrl(_reached_at(own), username=OWN_NAME, password=password),
        )


def _reached_at(listener: socket) -> Address:
    return Address(*listener.getsockname()[:2]).from_this_machine()


def _start(
    listeners: dict[socket, SSLContext | None], db: Db, refusals: Refusals, on_loopback: bool
) -> str:
    """Returns the gateway's own password."""
    started: Future[str] = Future()

    async def run() -> None:
        broker = _Broker(_CONFIG)
        await broker.start()
        serve = partial(broker.external_connected, listener_name="default")
        authenticator = Authenticator(db, serve, refusals, on_loopback=on_loopback)
        broker.ingest_subscribed = authenticator.open_to_nodes
        loop.call_later(_INGEST_WITHIN_S, authenticator.open_to_nodes.set)
        for listener, tls in listeners.items():
            await asyncio.start_server(authenticator.connected, sock=listener, ssl=tls)
        started.set_result(authenticator.own_password)
        await authenticator.disconnect_revoked()

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_until_complete, args=[run()], daemon=True).start()
    return started.result(_START_WITHIN_S)
