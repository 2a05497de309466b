"""Starting and stopping the whole gateway."""

import gc
import ssl
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from socket import socket

from lumenwatch.access import accounts, broker_logins
from lumenwatch.addresses import Address, BrokerUrl, is_loopback
from lumenwatch.broker.connection import Brokers
from lumenwatch.broker.refusals import Refusals
from lumenwatch.errors import InputError
from lumenwatch.server.child import Child, Timeouts
from lumenwatch.settings import Settings
from lumenwatch.store import DatabaseError, Db, connect, failures, open_store, transaction
from lumenwatch.store.lock import sole_user_of

_REQUESTS_END_WITHIN_S = 2
# A step of ingest may wait 30 s for the write lock four times; a job has less of the processor.
_TIMEOUTS = {"ingest": Timeouts(step_s=180), "worker": Timeouts(step_s=600)}


@dataclass(frozen=True)
class Running:
    url: str
    brokers: list[BrokerUrl]
    web: threading.Thread  # the gateway is of no use once this has ended


@contextmanager
def running(settings: Settings) -> Iterator[Running]:
    if any(source.interface for source in settings.source) and not find_spec("dali"):
        raise InputError("a DALI source needs python-dali: install lumenwatch[dali]")
    with ExitStack() as stack:
        stack.enter_context(sole_user_of(settings.data))
        failures.forget_damage(settings.data)
        db = stack.enter_context(closing(open_store(settings.data)))
        if not (is_loopback(settings.http.host) or accounts.exist(db)):
            cause = "before leaving loopback, run lumenwatch user add or token add"
            raise InputError(f"--http {settings.http}: {cause}")
        _renew_mosquitto_files(db, settings.data)
        secure = _tls_context("http", settings.http_cert, settings.http_key)
        listener = stack.enter_context(settings.http.listen("--http"))
        refusals = Refusals()
        brokers, for_nodes = _brokers(settings, refusals, stack)
        ingest, worker = (
            stack.enter_context(
                Child(name, f"lumenwatch.server.{name}", timeouts, settings, brokers)
            )
            for name, timeouts in _TIMEOUTS.items()
        )
        web = stack.enter_context(_web(listener, settings, for_nodes, refusals, ingest, worker))
        address = Address(settings.http.host, listener.getsockname()[1])
        scheme = "https" if secure else "http"
        yield Running(f"{scheme}://{address.from_this_machine()}", for_nodes, web)


def _renew_mosquitto_files(db: Db, data: Path) -> None:
    """An upgrade may have changed what a role may do. Ingest tells of a full or damaged disk."""
    with suppress(OSError, DatabaseError):
        if not broker_logins.LOGINS.is_empty(db):
            with transaction(db):
                broker_logins.write_mosquitto_files(db, data)


def _brokers(
    settings: Settings, refusals: Refusals, stack: ExitStack
) -> tuple[Brokers, list[BrokerUrl]]:
    """How the gateway reaches them, and how nodes do."""
    for each in (settings, *settings.source):
        if each.broker and each.broker_ca:
            _check_authorities(each.broker_ca)
    if settings.broker:
        return Brokers(settings.broker_urls(), settings.broker_ca), settings.broker

    from lumenwatch.broker.embedded import embedded_broker

    context = _tls_context("mqtt", settings.mqtt_cert, settings.mqtt_key)
    db = connect(settings.data)
    embedded = stack.enter_context(embedded_broker(settings.mqtt, context, db, refusals))
    return Brokers([embedded.for_gateway], may_know_mqtt_5=False), [embedded.for_nodes]


@contextmanager
def _web(
    listener: socket,
    settings: Settings,
    brokers: list[BrokerUrl],
    refusals: Refusals,
    ingest: Child,
    worker: Child,
) -> Iterator[threading.Thread]:
    import uvicorn  # these take a second, in which the children start

    from lumenwatch.web.app import create_app
    from lumenwatch.web.dependencies import Gateway

    config = uvicorn.Config(
        create_app(Gateway(settings, brokers, ingest.problems, worker.problems, refusals)),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        ssl_certfile=settings.http_cert,
        ssl_keyfile=settings.http_key,
        timeout_graceful_shutdown=_REQUESTS_END_WITHIN_S,
    )
    server = uvicorn.Server(config)
    gc.freeze()  # or going through all that was imported adds 0.1 s to a page now and then
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(2 * _REQUESTS_END_WITHIN_S)


def _tls_context(setting: str, cert: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """The key may be in the certificate's file."""
    if cert is None:
        if key:
            raise InputError(f"{setting}_key: has no effect without {setting}_cert")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key, password="")  # rather than prompt for one
    except OSError as error:
        cause = _tls_cause(error, "not a PEM certificate with its own unencrypted key")
        raise InputError(f"{setting}_cert: {cert}{f', {key}' if key else ''}: {cause}") from None
    return context


def _check_authorities(path: Path) -> None:
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        raise InputError(f"broker_ca: {path}: {_tls_cause(error, 'no PEM certificate')}") from None


def _tls_cause(error: OSError, if_unreadable: str) -> str:
    return if_unreadable if isinstance(error, ssl.SSLError) else str(error.strerror)
