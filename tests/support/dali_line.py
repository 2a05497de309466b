"""A DALI line of python-dali's fake gear, and two interfaces to it. All values are invented."""

import contextlib
import os
import socketserver
import threading
import tty

from dali.command import from_frame
from dali.frame import ForwardFrame
from dali.gear import general, led
from dali.memory import diagnostics, energy
from dali.tests import fakes

_FRAME_S = 0.03  # of a query with its answer


def _bank(declared, last, fields):
    """`fields` are bytes in hex, by their location in DiiA Parts 252 and 253."""
    contents = [last, None, 0xFF, 1] + [0] * (last - 3)
    for location, text in fields.items():
        contents[location : location + len(text) // 2] = bytes.fromhex(text)
    return type("Bank", (fakes.FakeMemoryBank,), {"bank": declared, "initial_contents": contents})


_D4I_BANKS = (
    fakes.FakeBank0,
    _bank(energy.BANK_202, 0x0F, {4: "0000000001e240", 0x0B: "ff00000258"}),  # 123,456 Wh, 60.0 W
    _bank(diagnostics.BANK_205, 0x1C, {0x0B: "08fc", 0x0E: "5f", 0x1B: "7d"}),  # 230 V, 0.95, 65 °C
    _bank(
        diagnostics.BANK_206, 0x20, {0x0E: "0112a880", 0x14: "02bc", 0x20: "76"}
    ),  # 5000 h, 58 °C
)


class Driver(fakes.Gear):
    """At full level. It also answers the two queries that python-dali's own leaves out."""

    def __init__(self, address, d4i=True):
        super().__init__(address, devicetypes=[6], memory_banks=_D4I_BANKS if d4i else ())
        self.level, self.has_failed, self.is_linear = 254, False, False

    def set(self, bank, location, text):
        data = bytes.fromhex(text)
        self.memory_banks[bank].contents[location : location + len(data)] = data

    def send(self, command):
        if isinstance(command, general.QueryLampFailure) and self.valid_address(command):
            return 0xFF if self.has_failed else None
        if isinstance(command, led.QueryDimmingCurve) and self.valid_address(command):
            return int(self.is_linear)
        return super().send(command)


class Bus(fakes.Bus):
    """With a clock of its own, which each frame and each rest advance."""

    def __init__(self, *gear):
        super().__init__(list(gear))
        self.commands, self.time_s, self.before_each = [], 0, lambda _command: None
        self._device_type = 0

    def send(self, command):
        self.before_each(command)
        self.commands.append(command)
        self.time_s += _FRAME_S
        return super().send(command)

    def rest(self, time_s):
        self.time_s += time_s

    @property
    def busy_share(self):
        return len(self.commands) * _FRAME_S / self.time_s

    def answer(self, two_bytes):
        """The byte that comes back, or None. A device type holds for the next frame alone."""
        command = from_frame(ForwardFrame(16, two_bytes), devicetype=self._device_type)
        self._device_type = command.param if isinstance(command, general.EnableDeviceType) else 0
        response = self.send(command)
        frame = None if response is None else response.raw_value
        return None if frame is None else frame.as_integer


@contextlib.contextmanager
def daliserver(bus, port=0):
    """Gives the interface as the settings name it."""

    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self):
            while len(request := self.rfile.read(4)) == 4:
                answer = bus.answer(request[2:])
                overheard = b"\x02\x02\x01\x05" * (len(bus.commands) % 7 == 0)
                self.wfile.write(overheard + bytes([2, answer is not None, answer or 0, 0]))

    with socketserver.ThreadingTCPServer(("127.0.0.1", port), Handler) as server:
        server.daemon_threads, server.block_on_close = True, False
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"daliserver:127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


@contextlib.contextmanager
def atx_led_hat(bus):
    """On a serial port: `h` and a frame in hex are answered by `J` and a byte, or by `N`."""
    hat, port = os.openpty()
    tty.setraw(port)

    def serve():
        with contextlib.suppress(OSError), open(hat, "rb", closefd=False) as lines:
            for line in lines:
                answer = bus.answer(bytes.fromhex(line[1:].decode()))
                os.write(hat, b"N\n" if answer is None else b"J%02X\n" % answer)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield f"atxled:{os.ttyname(port)}"
    finally:
        os.close(port)
        thread.join()
        os.close(hat)
