"""Starting and stopping the whole gateway."""

import fcntl
import ssl
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from socket import socket

from lumenwatch.addresses import Address, BrokerUrl, is_loopback
from lumenwatch.broker.link import Brokers
from lumenwatch.errors import InputError
from lumenwatch.server.child import Child
from lumenwatch.settings import Settings
from lumenwatch.store import open_store

_REQUESTS_END_WITHIN_S = 2


@dataclass(frozen=True)
class Running:
    url: str
    brokers: list[BrokerUrl]
    web: threading.Thread  # the gateway is of no use once this has ended


@contextmanager
def running(settings: Settings) -> Iterator[Running]:
    with ExitStack() as stack:
        stack.enter_context(closing(open_store(settings.data)))
        stack.enter_context(sole_user_of(settings.data))
        if not is_loopback(settings.http.host):
            raise InputError(f"--http {settings.http}: add a user before leaving loopback")
        listener = stack.enter_context(settings.http.listen("--http"))
        brokers = _brokers(settings, stack)
        ingest = stack.enter_context(Child("ingest", "lumenwatch.server.ingest", settings, brokers))
        worker = stack.enter_context(Child("worker", "lumenwatch.server.worker", settings, brokers))
        web = stack.enter_context(_web(listener, settings, brokers, ingest, worker))
        address = Address(settings.http.host, listener.getsockname()[1])
        yield Running(f"http://{address.from_this_machine()}", list(brokers.urls), web)


@contextmanager
def sole_user_of(data_dir: Path) -> Iterator[None]:
    with (data_dir / "gateway.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{data_dir}: a gateway is already running on this folder") from None
        yield


def _brokers(settings: Settings, stack: ExitStack) -> Brokers:
    if not settings.broker:
        from lumenwatch.broker.embedded import embedded_broker

        return Brokers([stack.enter_context(embedded_broker(settings.mqtt))])
    if settings.broker_ca:
        try:
            ssl.create_default_context(cafile=settings.broker_ca)
        except OSError as error:
            cause = "no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"broker_ca: {settings.broker_ca}: {cause}") from None
    return Brokers(settings.broker_urls(), settings.broker_ca)


@contextmanager
def _web(
    listener: socket, settings: Settings, brokers: Brokers, ingest: Child, worker: Child
) -> Iterator[threading.Thread]:
    import uvicorn  # these take a second, in which the children start

    from lumenwatch.web.app import create_app
    from lumenwatch.web.needs import Gateway

    config = uvicorn.Config(
        create_app(Gateway(settings, brokers.urls, ingest.problems, worker.problems)),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_REQUESTS_END_WITHIN_S,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(2 * _REQUESTS_END_WITHIN_S)
