"""The broker that runs when none is named: amqtt, in a thread of its own."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial

from amqtt.broker import Broker

from lumenwatch.addresses import Address, BrokerUrl, is_loopback
from lumenwatch.errors import InputError

_START_WITHIN_S = 60


@contextmanager
def embedded_broker(address: Address) -> Iterator[BrokerUrl]:
    """Yields where the gateway reaches it. It keeps nothing: the nodes' journals do."""
    if not is_loopback(address.host):
        raise InputError(f"--mqtt {address}: the embedded broker listens on loopback only")
    for name in ("amqtt", "transitions"):  # a lamp that loses power is no news
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with address.listen("--mqtt, or name a broker with --broker") as listener:
        loop = asyncio.new_event_loop()
        threading.Thread(target=loop.run_forever, name="broker", daemon=True).start()

        async def start() -> asyncio.Server:
            broker = Broker(
                {
                    "listeners": {"default": {"type": "external"}},
                    "plugins": {
                        "amqtt.plugins.authentication.AnonymousAuthPlugin": {
                            "allow_anonymous": True
                        }
                    },
                }
            )
            await broker.start()
            connected = partial(broker.stream_connected, listener_name="default")
            return await asyncio.start_server(connected, sock=listener)

        started: Future[asyncio.Server] = asyncio.run_coroutine_threadsafe(start(), loop)
        started.result(_START_WITHIN_S)
        yield BrokerUrl(Address(address.host, listener.getsockname()[1]).from_this_machine())
