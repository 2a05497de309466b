"""A D4i driver's own measurements, from memory banks 202 to 207."""

from lumenwatch_edge.drivers import Driver, _mains
from lumenwatch_edge.drivers._dali import Gear, number, scaled
from lumenwatch_edge.drivers._lw14 import Bus

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry
    from lumenwatch_edge.drivers import Values
_ACTIVE, _APPARENT, _LOAD_SIDE, _GEAR, _SOURCE, _RATINGS = range(202, 208)
_ENERGY, _POWER = (0x04, 7), (0x0B, 5)  # in each of the first three
_ZERO_C = -60


class Sensor(Driver):
    BUS = "i2c"
    MEASURES = ("tc_c", "ts_c", "pf", "power_w", "level_pct", "if_ma", "mains_v")
    KEYS = {
        "tc_offset_c": (None, -60.0, 60.0),
        "short_address": (None, 0, 63),
        "address": (0x23, 0x08, 0x77),
    }
    STUCK_S = 3 * 3600

    @classmethod
    def measured_by(cls, entry: "Entry") -> tuple[str, ...]:
        """Few luminaires wire a thermistor from the module to the driver, so Ts is on request."""
        names = super().measured_by(entry)
        return names if "measures" in entry else tuple(name for name in names if name != "ts_c")

    @classmethod
    def conflict(cls, entry: "Entry") -> str | None:
        if entry["tc_offset_c"] is None and "tc_c" in cls.measured_by(entry):
            return "the driver reports its inside, not Tc: set tc_offset_c (Tc minus that)"
        return None

    def open(self) -> None:
        self._gear = Gear(Bus(self), self.board, self.entry["short_address"])
        self._lit_level_pct = 100.0

    def read(self, known: "Values") -> "Values":
        self.notes.pop("dali", None)
        values = self._read_gear()
        if "power_w" in self.measures or "pf" in self.measures:
            values["power_w"] = scaled(self._gear.read(_ACTIVE, _POWER)[0])
            values["pf"] = self._power_factor(values["pf"], values["power_w"])
        self._read_source(values)
        return values

    def _read_gear(self) -> "Values":
        seconds, supply, state = self._gear.read(_GEAR, (0x06, 2), (0x0B, 4), (0x1B, 2))
        pf = supply[3:] or self._gear.read(_GEAR, (0x0E, 1))[0]  # if it lacks the voltage
        volts = number(supply[:2], 0.1)
        if not isinstance(volts, str) and not _mains.is_supply(volts):
            volts = "implausible"
        self.refuse_if_stuck(None if isinstance(number(seconds), str) else seconds)
        self.notes["internal_c"] = number(state[:1], offset=_ZERO_C)
        return {
            "tc_c": number(state[:1], offset=_ZERO_C + (self.entry["tc_offset_c"] or 0)),
            "pf": number(pf, 0.01),
            "level_pct": number(state[1:]),
            "mains_v": volts,
        }

    def _power_factor(self, stated: float | str, power_w: float | str) -> float | str:
        if isinstance(power_w, str):
            return power_w  # so a low load cannot be ruled out
        if _mains.is_low_load(self.profile, power_w):
            return "low_load"
        if stated == "unavailable":
            va = scaled(self._gear.read(_APPARENT, _POWER)[0])
            stated = va if isinstance(va, str) else power_w / va if va else 0
        return stated if isinstance(stated, str) else _mains.power_factor(stated)

    def _read_source(self, values: "Values") -> None:
        fields = [(0x14, 3)] + [(0x20, 1)] * ("ts_c" in self.measures)
        found = self._gear.read(_SOURCE, *fields)
        values["if_ma"] = number(found[0][:2])
        values["ts_c"] = number(b"".join(found[1:]), offset=_ZERO_C)
        if found[0][2:] == b"\x01":
            # A failed lamp carries no current, which must not pass for being switched off.
            values.update(flicker_flags=["lamp_failure"], level_pct=self._lit_level_pct)
        elif not isinstance(level_pct := values["level_pct"], str) and 0 < level_pct <= 100:
            self._lit_level_pct = level_pct

    def describe(self) -> "Values":
        hours, starts = self._gear.read(_GEAR, (0x04, 4), (0x08, 3))
        life, reference = self._gear.read(_RATINGS, (0x04, 1), (0x05, 1))
        found = {
            "operating_h": number(hours, 1 / 3600),
            "starts": number(starts),
            "energy_wh": scaled(self._gear.read(_ACTIVE, _ENERGY)[0]),
            "load_w": scaled(self._gear.read(_LOAD_SIDE, _POWER)[0]),
            "rated_life_h": number(life, 1000),
            "internal_at_25c_c": number(reference, offset=_ZERO_C),
        }
        return {name: round(value) for name, value in found.items() if not isinstance(value, str)}
