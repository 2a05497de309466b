"""The built-in modules that differ on an ESP32, and a network that ends at this computer."""

import errno
import gc
import socket
import sys
import time

import vfs

from tests.support.fake_esp32 import machine, network
from tests.support.fake_esp32.chip import EPOCH_UNIX_S, chip

try:
    import ssl
except ImportError:  # the 32-bit MicroPython
    ssl = None

_NAMES = dict.fromkeys(("gateway.test", "old.test", "127.0.0.1"), "127.0.0.1")


class _Like:
    """The real thing, but for some attributes."""

    def __init__(self, real, **differences):
        self._real = real
        for name, value in differences.items():
            setattr(self, name, value)

    def __getattr__(self, name):
        return getattr(self._real, name)


def _getaddrinfo(name, port, *options):
    link_up = chip.world.get("joined_by_boot_py") or network.station.status() == network.STAT_GOT_IP
    chip.log("look-up", [name, link_up])
    if link_up and (":" in name or name == "ipv6.test"):
        return [(socket.AF_INET6, options[1], 0, name, None)]  # the port fills in only IPv4
    if not link_up or name not in _NAMES:
        raise OSError(-202)
    port = chip.world.get("ports", {}).get(str(port), port)  # for a test's own servers
    return socket.getaddrinfo(_NAMES[name], port, *options)


def _tls_context(protocol):
    context = ssl.SSLContext(protocol)
    context.verify_mode = ssl.CERT_NONE

    def wrap_socket(*arguments, **options):
        chip.log("tls", chip.rtc_s() + EPOCH_UNIX_S)  # the date that a board would check against
        if chip.world.get("system_heap_full"):
            raise OSError(errno.ENOMEM)
        context.verify_mode = wrapper.verify_mode
        return context.wrap_socket(*arguments, **options)

    wrapper = _Like(context, wrap_socket=wrap_socket)
    return wrapper


def install():
    name = "Generic module with " + chip.world.get("model", "ESP32")
    mounts = "[(<VfsFat>, '/')]" if chip.world.get("fat") else "[(<VfsLfs2>, '/')]"
    sys.modules.update(
        gc=_Like(gc, threshold=lambda size: None),  # this heap is too large to sweep so often
        machine=machine,
        network=network,
        onewire=_Like(None, OneWire=machine.OneWire),
        esp32=_Like(None, HEAP_DATA=4, idf_heap_info=lambda kind: [(90_000, 9000, 4096, 800)] * 2),
        socket=_Like(socket, getaddrinfo=_getaddrinfo),
        ssl=_Like(ssl, SSLContext=_tls_context),
        sys=_Like(sys, implementation=_Like(sys.implementation, _machine=name)),
        vfs=_Like(vfs, mount=lambda: mounts),
        time=_Like(
            time,
            ticks_ms=chip.ticks_ms,
            ticks_us=chip.ticks_us,
            sleep_ms=chip.sleep_ms,
            time=chip.rtc_s,
            gmtime=lambda since_2000_s: time.gmtime(since_2000_s + EPOCH_UNIX_S),
        ),
    )
