"""The plain words for readings, and for why one is missing."""

from typing import NamedTuple

from lumenwatch.rules.daily_summary import Misreading


class ReadingLabel(NamedTuple):
    name: str
    unit: str
    digits: int


READINGS = {
    "level_pct": ReadingLabel("Dimming level", "%", 0),
    "power_w": ReadingLabel("Power", "W", 1),
    "pf": ReadingLabel("Power factor", "", 3),
    "mains_v": ReadingLabel("Supply voltage", "V", 0),
    "pulsation_pct": ReadingLabel("Pulsation", "%", 1),
    "lux": ReadingLabel("Light at the sensor", "lx", 0),
    "tc_c": ReadingLabel("Driver case (Tc)", "°C", 1),
    "ts_c": ReadingLabel("LED board (Ts)", "°C", 1),
    "ta_c": ReadingLabel("Ambient air", "°C", 1),
    "if_ma": ReadingLabel("LED current", "mA", 0),
    "rh_pct": ReadingLabel("Humidity", "%", 0),
    "uv": ReadingLabel("Relative UV load", "", 2),
    "u_prime": ReadingLabel("Colour u′", "", 4),
    "v_prime": ReadingLabel("Colour v′", "", 4),
}

# Why a reading is missing although nothing is wrong with its sensor.
PAUSES = {
    "not_ready": "Starting up",
    "low_load": "Too little load to measure",
    "dark": "No light to measure",
    "too_dim": "Too little light to measure",
}

FAULTS = {
    "no_reply": "The sensor does not answer",
    "checksum": "Its answers arrive damaged",
    "bad_frame": "Its answers make no sense",
    "power_on": "It keeps losing power",
    "line_low": "Its data line is shorted",
    "open_circuit": "A wire is broken",
    "short_circuit": "Its wires are shorted",
    "out_of_range": "It reads an impossible value",
    "stuck": "Its value never changes",
    "wrong_device": "Another device answers",
    "ambiguous": "Several sensors answer",
    "implausible": "Its values contradict each other",
    "saturated": "It gets too much light",
    "bad_capture": "The waveform was unusable",
    "unavailable": "The device does not provide it",
    "no_input": "A reading that it needs is missing",
    "no_bus": "Its bus cannot be opened",
    "driver_error": "The node's software failed to read it",
    "out_of_memory": "The node has too little memory to read it",
    # The gateway finds these.
    "error_code": "It sends an error code in place of a value",
    "glitch": "A single value is far from those beside it",
    "too_low": "It never comes near the rated power, though the driver is warm",
    "no_power": "It reads no power, though the lamp gives light",
    "loose": "It no longer follows the load: it may have come loose",
}

_SENSORS = {
    "tc_c": "The Tc probe",
    "ts_c": "The Ts probe",
    "ta_c": "The air's thermometer",
    "power_w": "The meter's power",
    "pf": "The meter's power factor",
    "mains_v": "The meter's voltage",
    "lux": "The light sensor",
    "pulsation_pct": "The flicker sensor",
}
_MISREADINGS: dict[Misreading, str] = {
    "error_code": "sends an error code in place of a temperature",
    "saturated": "is at the end of its range",
    "implausible": "reads 0 while power flows",
    "stuck": "is stuck at one value",
    "glitch": "sent a single value far from those beside it",
    "too_low": "never comes near the rating, though the driver is warm: its scale may be wrong",
    "no_power": "reads next to nothing, though the lamp gives light",
    "no_input": "rests on a power that cannot be true",
    "loose": "no longer follows the load: it may have come loose",
}


def misreading(reading: str, reason: Misreading) -> str:
    return f"{_SENSORS[reading]} {_MISREADINGS[reason]}"
