"""Whether a node's Kp is right: its dark level, its waveform, and a light of known pulsation."""

import base64
import struct
from pathlib import Path
from typing import NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.node import bench
from lumenwatch.node.build import Build
from lumenwatch.node.check import Check, SensorResult
from lumenwatch.node.pins import CHIPS
from lumenwatch.node.sensor_wiring import Entry, uses_pin
from lumenwatch_edge.drivers._pulsation import COUNTS_PER_MV
from lumenwatch_edge.drivers.photodiode import Sensor
from lumenwatch_edge.flicker.capture import NODE_SLOT_US
from lumenwatch_edge.flicker.plain import EMPTY
from lumenwatch_edge.settings import load_settings

# Light that is fully on for a share D of the time, and else off, has a Kp of 1 / (2 D), however
# bright the LED is.
_TEST_DUTY = 0.8
_TEST_KP_PCT = 100 / (2 * _TEST_DUTY)
_TEST_WITHIN_PP, _TEST_WITHIN_MV = 3, 15
_TEST_LED = "import machine; led = machine.PWM(machine.Pin({}), freq=100, duty_u16={}); "

# Together, the tolerances of the divider, the amplifier and an ESP32's converter stay below this.
_MOST_DARK_ERROR_MV = 150
_MOST_DARK_RIPPLE_MV = 10


class Comparison(NamedTuple):
    ok: bool
    expected_pct: float
    pulsation_pct: float | None
    verdict: str


def _photodiode(check: Check, option: str) -> SensorResult:
    for sensor in check.sensors:
        if sensor.entry.get("driver") == "photodiode":
            if "input_mv" not in sensor.notes:
                raise InputError(
                    f"{option}: the photodiode cannot be read. {' '.join(sensor.advice)}"
                )
            return sensor
    raise InputError(f"{option}: {check.site}/{check.node} has no photodiode")


def _samples(sensor: SensorResult, option: str) -> list[tuple[float, float]]:
    """Seconds, and millivolts at the input."""
    try:
        counts = [each for (each,) in struct.iter_unpack("<H", base64.b64decode(sensor.waveform))]
    except (ValueError, struct.error):
        counts = []
    if not set(counts) - {EMPTY}:
        raise InputError(f"{option}: the node sent no waveform; build and install this version")
    taken = ((slot, count) for slot, count in enumerate(counts) if count != EMPTY)
    return [(slot * NODE_SLOT_US / 1e6, count / COUNTS_PER_MV) for slot, count in taken]


def save_waveform(check: Check, path: Path) -> None:
    """Less the dark level, so that `lumenwatch flicker` needs no --dark."""
    sensor = _photodiode(check, "--waveform")
    dark_mv, samples = sensor.entry["dark_mv"], _samples(sensor, "--waveform")
    rows = (f"{time_s:.5f},{input_mv - dark_mv:.1f}\n" for time_s, input_mv in samples)
    path.write_text("time (s),light (mV)\n" + "".join(rows))


def save_dark(check: Check, config: Path, build: Build | None, port: str) -> tuple[int, float]:
    """Returns the level that was measured, and the one that it replaces."""
    sensor = _photodiode(check, "--dark")
    bench.load_config(config, f"{check.site}/{check.node}")
    dark_mv, was_mv = round(sensor.notes["input_mv"]), sensor.entry["dark_mv"]
    _, lowest_mv, highest_mv = Sensor.KEYS["dark_mv"]
    ripple_mv = (dark_mv - was_mv) * sensor.readings.get("pulsation_pct", 0) / 100
    if dark_mv < lowest_mv:
        cause = "which is too low: check the amplifier's supply and its divider"
    elif (
        dark_mv > min(highest_mv, was_mv + _MOST_DARK_ERROR_MV) or ripple_mv > _MOST_DARK_RIPPLE_MV
    ):
        cause = (
            "which looks like light: cover the photodiode. If it is covered, set dark_mv by hand"
        )
    else:
        cause = None
    if cause:
        raise InputError(f"--dark: the input reads {dark_mv} mV, {cause}")

    def dark_of(entry: Entry) -> Entry:
        return {"dark_mv": dark_mv} if entry["driver"] == "photodiode" else {}

    bench.save_keys(config, build, port, dark_of)
    return dark_mv, was_mv


def code_for_test_led(build: Build | None, pin: int) -> str:
    """For the board's prompt."""
    if not (build and build.board.chip):
        raise InputError("--test-led: it needs an ESP32")
    sensors = load_settings(str(build.folder))["sensor"]
    if any(uses_pin(entry, pin) for entry in sensors):
        raise InputError(f"--test-led: a sensor uses GPIO {pin}")
    if refusal := CHIPS[build.board].refusal(pin, "sck"):  # any line that is driven
        raise InputError(f"--test-led: {refusal}")
    return _TEST_LED.format(pin, round(_TEST_DUTY * 65_535))


def compare_with_test_led(check: Check) -> Comparison:
    """The LED's pauses also show the dark level, of which its Kp shows little."""
    sensor = _photodiode(check, "--test-led")
    kp_pct = sensor.readings.get("pulsation_pct")
    known = f"The test LED has a Kp of {_TEST_KP_PCT} %"
    if kp_pct is None:
        advice = "Check its pin, and that its long leg is on the pin's side."
        return Comparison(False, _TEST_KP_PCT, None, f"{known}, and is not seen. {advice}")
    inputs_mv = sorted(input_mv for _, input_mv in _samples(sensor, "--test-led"))
    pause_mv = inputs_mv[int(len(inputs_mv) * (1 - _TEST_DUTY) / 2)]
    if abs(off_mv := pause_mv - sensor.entry["dark_mv"]) > _TEST_WITHIN_MV:
        trouble = (
            f"Between its pulses the input is {abs(off_mv):.0f} mV off dark_mv: shut out all other"
            " light, and measure the dark level with --dark."
        )
    elif abs(kp_pct - _TEST_KP_PCT) > _TEST_WITHIN_PP:
        trouble = "Check Rf and Cf, and that the signal does not clip."
    else:
        trouble = None
    verdict = f"{known}, and the node reads {kp_pct:.1f} %. {trouble or 'That agrees.'}"
    return Comparison(not trouble, _TEST_KP_PCT, kp_pct, verdict)
