"""One reading of the photodiode. It is in the heap, with its buffers, only while it runs."""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.drivers import Driver, Fault
from lumenwatch_edge.flicker.analysis import analyse
from lumenwatch_edge.flicker.capture import Capture, kernels

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.drivers._analog import Input
    from lumenwatch_edge.flicker.analysis import Flicker

_COUNT_SHIFT = const(6)  # a count is 64 µV, so 16 bits span 4.19 V
COUNTS_PER_MV = 1000 / (1 << _COUNT_SHIFT)
_TOP_COUNT = const(0xFFFE)
_TICKS_MASK = const(0x3FFFFFFF)

_ATTEMPTS = 3
_MIN_RATE_HZ = 2000
_NOTABLE_GAP_US, _MAX_GAP_US = 2000, 20_000
_MAINS_RIPPLE_HZ = (50, 60, 100, 120)
_SAME_HZ = 2.5  # a quarter of what one capture resolves

# The mean above `dark_mv`.
_DEAD_MV = -50
_DARK_MV = 15  # as far as the dark level may drift
_DIM_MV = 100  # under this, that drift would move Kp by a sixth or more
_QUIET_MV = 40  # more noise than this on a signal no larger than a few times it is a loose input


class Measurement:
    def __init__(self, sensor: Driver, source: "Input", capture: Capture) -> None:
        self._sensor, self._input, self._capture = sensor, source, capture

    def take(self) -> "Values":
        flicker, gap_us = self._measure(self._input.adc.read_uv)
        dark_mv = self._sensor.entry["dark_mv"]
        level_mv, noise_mv = flicker.level / COUNTS_PER_MV, flicker.noise / COUNTS_PER_MV
        self._sensor.notes.update(input_mv=round(dark_mv + level_mv), noise_mv=round(noise_mv))
        flags = [flag for flag in flicker.flags if flag != "dark"]
        reason = _refusal(flicker, level_mv, noise_mv)
        if not reason and self._is_alias(flicker.frequency_hz):
            reason = "bad_capture"
        if reason:
            flags = {"dark": ["dark"], "saturated": ["clipped"]}.get(reason, [])
        elif gap_us > _NOTABLE_GAP_US:
            flags.append("gaps")
        self._sensor.refuse_if_stuck(
            None if reason or noise_mv or flicker.pulsation_pct else level_mv
        )
        return _values(flicker, reason, flags)

    def _measure(self, read_uv: "Callable[[], int]") -> "tuple[Flicker, int]":
        gap_us, source = self._capture_well(read_uv), self._input
        dark, floor = _counts(self._sensor.entry["dark_mv"]), _counts(source.floor_mv)
        ceiling = min(_TOP_COUNT, _counts(source.ceiling_mv))
        return analyse(self._capture, dark, floor, ceiling), gap_us

    def _is_alias(self, frequency_hz: float | None) -> bool:
        """Fast PWM beats with the sample rate. Unlike real flicker, the beat moves with it."""
        if not frequency_hz or any(abs(frequency_hz - hz) < _SAME_HZ for hz in _MAINS_RIPPLE_HZ):
            return False
        again_hz = self._measure(self._read_later)[0].frequency_hz
        return not again_hz or abs(again_hz - frequency_hz) > _SAME_HZ + frequency_hz / 200

    def _read_later(self) -> int:
        self._sensor.board.ticks_us()  # only to pass a few microseconds
        return self._input.adc.read_uv()

    def _capture_well(self, read_uv: "Callable[[], int]") -> int:
        """Tries again if sampling was held up. Returns the longest gap in µs."""
        for _ in range(_ATTEMPTS):
            count, gap_us = self.burst(read_uv)
            rate_hz = round(count / self._capture.duration_s)
            self._sensor.notes.update(rate_hz=rate_hz, gap_us=gap_us)
            if rate_hz >= _MIN_RATE_HZ and gap_us <= _MAX_GAP_US:
                return gap_us
        raise Fault("bad_capture")

    def burst(self, read_uv: "Callable[[], int]") -> tuple[int, int]:
        """Samples as fast as the converter goes, each into the slot of its own time.

        Returns the slots filled and the longest gap in µs. Every call in the loop costs sample
        rate, so it does its own tick arithmetic, and it allocates nothing.
        """
        slots, size = self._capture.slots, self._capture.size
        slot_us = round(1e6 * self._capture.duration_s / size)
        ticks_us = self._sensor.board.ticks_us
        kernels.clear(slots, size)
        count = gap = 0
        previous, started_us = -1, ticks_us()
        while True:
            value = read_uv() >> _COUNT_SHIFT
            slot = ((ticks_us() - started_us) & _TICKS_MASK) // slot_us
            if slot >= size:
                return count, max(gap, size - previous) * slot_us
            slots[slot] = value if value < _TOP_COUNT else _TOP_COUNT
            if slot != previous:
                count += 1
                if slot - previous > gap:
                    gap = slot - previous
                previous = slot


def _counts(millivolts: float) -> int:
    return round(millivolts * COUNTS_PER_MV)


def _refusal(flicker: "Flicker", level_mv: float, noise_mv: float) -> str | None:
    """Only a quiet signal at the dark level is `dark`: that reason can send a lift truck."""
    if level_mv < _DEAD_MV:
        return "open_circuit"
    if noise_mv > max(_QUIET_MV, level_mv / 4) and flicker.frequency_hz is None:
        return "implausible"
    if level_mv < _DIM_MV:
        return "dark" if level_mv < _DARK_MV and "pwm" not in flicker.flags else "too_dim"
    if flicker.clipped_share > 0.5:
        return "saturated"
    return "bad_capture" if flicker.pulsation_pct is None else None


def _values(flicker: "Flicker", reason: str | None, flags: list[str]) -> "Values":
    if reason:
        return {"pulsation_pct": reason, "flicker_flags": flags}
    return {
        "pulsation_pct": flicker.pulsation_pct,
        "percent_flicker": flicker.percent_flicker,
        "flicker_index": flicker.flicker_index,
        "frequency_hz": flicker.frequency_hz,
        "flicker_flags": flags,
    }
