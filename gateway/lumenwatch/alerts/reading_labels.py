"""The plain words for readings, and for why one is missing."""

from typing import NamedTuple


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
}
