"""The raw REPL, through which mpremote drives a board."""

import sys

from tests.support.fake_esp32.chip import chip

_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_send = sys.stdout.buffer.write


def forget_program():
    for name in list(sys.modules):
        if name.startswith("lumenwatch") or name == "launcher":
            del sys.modules[name]


def serve():
    """Until a reset."""
    raw, line, names = False, b"", {}
    while True:
        key = _next_byte()
        if key == b"\x01" and line == b"\x05A":
            _execute(_pasted(), names)
        elif key in (b"\x01", b"\x02"):
            raw = key == b"\x01"
            _send(_BANNER if raw else b">>> ")
        elif key == b"\x04" and raw:
            forget_program()
            names = {}
            _send(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
        line = line + key if key in b"\x05A" else b""


def _next_byte():
    while not (key := chip.receive(10)) or chip.world.get("booting"):
        if key:
            chip.log("unheard")
        chip.pass_ms(10 * chip.world["speed"])
    return key


def _pasted():
    _send(b"R\x01\xff\xff")  # agreed, with a window that never closes
    source = bytearray()
    while (key := sys.stdin.buffer.read(1)) != b"\x04":
        source.extend(key)
    _send(b"\x04")
    source = source.decode()
    if chip.world.get("noisy_line") and source.startswith("w(b'"):
        source = source.replace("lumenwatch", "lumenwitch")
    return source


def _execute(source, names):
    try:
        exec(source, names)
        _send(b"\x04")
    except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001
        _send(b"\x04")
        sys.print_exception(error)
    _send(b"\x04>")
