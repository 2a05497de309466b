"""The DALI interfaces that python-dali drives, each as one function that sends a command."""

import asyncio
import logging
import socket
import threading
from collections.abc import Coroutine, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any

from dali.driver.daliserver import DaliServer
from dali.gear.general import EnableDeviceType

from lumenwatch.addresses import Address, DaliInterface
from lumenwatch.sources.dali import Send

_ANSWER_WITHIN_S = 5
_CONNECT_WITHIN_S = 15
_OTHERS_TRAFFIC = 2  # the status with which daliserver passes on what it overhears


def connected(interface: DaliInterface) -> AbstractContextManager[Send]:
    connect = {"daliserver": _daliserver, "atxled": _atx_led}.get(interface.kind, _asynchronous)
    return connect(interface)


def _with_device_types(send: Send) -> Send:
    """Only python-dali's asynchronous drivers announce a device type's own commands."""

    def announce_and_send(command: Any) -> Any:
        if command.devicetype:
            send(EnableDeviceType(command.devicetype))
        return send(command)

    return announce_and_send


@contextmanager
def _daliserver(interface: DaliInterface) -> Iterator[Send]:
    """python-dali's own client would wait for an answer for ever."""
    address = Address.parse(interface.place)
    with (
        socket.create_connection(address, _ANSWER_WITHIN_S) as link,
        link.makefile("rb") as answers,
    ):

        def send(command: Any) -> Any:
            link.sendall(b"\x02\x00" + command.frame.pack)
            while len(answer := answers.read(4)) == 4:
                if answer[1] != _OTHERS_TRAFFIC:
                    return DaliServer().unpack_response(command, answer)
            raise ConnectionError("daliserver has closed the connection")

        yield _with_device_types(send)


@contextmanager
def _atx_led(interface: DaliInterface) -> Iterator[Send]:
    from dali.driver.atxled import SyncDaliHatDriver

    silent = logging.Logger("atxled", logging.CRITICAL)
    with closing(SyncDaliHatDriver(interface.place, silent)) as hat:
        if hat.conn is None:
            raise OSError("it cannot be opened")

        def send(command: Any) -> Any:
            try:
                return hat.send(command)
            except (AttributeError, TypeError) as error:  # as its driver does after a collision
                raise OSError("frames collided on the bus") from error

        yield _with_device_types(send)


@contextmanager
def _asynchronous(interface: DaliInterface) -> Iterator[Send]:
    """These also listen between commands, so their loop has a thread of its own."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def run(work: Coroutine[Any, Any, Any], within_s: float = _ANSWER_WITHIN_S) -> Any:
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, within_s), loop).result()

    driver = _driver(interface)
    try:
        run(_connect(driver, interface.kind), _CONNECT_WITHIN_S)
        yield lambda command: run(driver.send(command))
    finally:
        run(_disconnect(driver))
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _driver(interface: DaliInterface) -> Any:
    from dali.driver import hid, serial

    if interface.kind in ("tridonic", "hasseb"):
        return getattr(hid, interface.kind)(interface.place)
    is_luba = interface.kind == "luba232"
    return (serial.DriverLubaRs232 if is_luba else serial.DriverSCIRS232)(str(interface))


async def _connect(driver: Any, kind: str) -> None:
    if kind == "luba232":  # its settings include the bus's power supply, which must stay as it is
        await driver.connect(apply_settings=False)
    elif kind == "scirs232":
        await driver.connect()
    elif driver.connect():
        await driver.connected.wait()
    else:
        raise OSError("it cannot be opened")


async def _disconnect(driver: Any) -> None:
    if hasattr(driver, "disconnect"):
        driver.disconnect()
    elif port := driver._transport:  # the serial drivers offer no other way
        port.close()
    await asyncio.sleep(0.01)  # in which their tasks end
