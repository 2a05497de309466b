"""Reading the drivers on a DALI line. It only asks: no level or setting is ever changed."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

from dali.address import GearShort
from dali.exceptions import MemoryLocationNotImplemented, ResponseError
from dali.gear import general, led
from dali.memory import diagnostics, energy, info
from dali.memory.location import FlagValue

ADDRESSES = range(64)

Send = Callable[[Any], Any]  # from a command to its response
Sequence = Generator[Any, Any, Any]  # python-dali's: it yields commands, and is sent responses

_REST_SHARE = 3  # so the bus is free for switches and sensors three quarters of the time
_FULL_ARC, _MASK = 254, 255
_LINEAR_CURVE = 1
_D4I = {  # each with what takes it to our unit
    "tc_c": (diagnostics.ControlGearTemperature, 1),
    "pf": (diagnostics.ControlGearPowerFactor, 1),
    "mains_v": (diagnostics.ControlGearExternalSupplyVoltage, 1),
    "ts_c": (diagnostics.LightSourceTemperature, 1),
    "if_ma": (diagnostics.LightSourceCurrent, 1000),
    "operating_h": (diagnostics.LightSourceOnTime, 1 / 3600),
    "power_w": (energy.ActivePower, 1),
    "energy_kwh": (energy.ActiveEnergy, 1 / 1000),
}


class Line:
    def __init__(
        self,
        send: Send,
        tc_offset_c: float,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._send, self._tc_offset_c, self._clock, self._sleep = send, tc_offset_c, clock, sleep
        self._serials: dict[int, str] = {}

    def read(self, address: int) -> dict[str, Any] | None:
        """Under the names of a sample. None if no driver answers, or several do."""
        gear = GearShort(address)
        if (state := self._run(_state(gear))) is None:
            return None
        values = {}
        for name, (value, scale) in _D4I.items():
            if (found := self._run(_number(gear, value))) is not None:
                values[name] = round(float(found) * scale, 6)
        if "tc_c" in values:  # the driver measures its inside
            values["tc_c"] += self._tc_offset_c
        if values and self._run(_state(gear)) != state:
            return None  # it was switched meanwhile, so these do not belong together
        if serial := self._serial(gear):
            state["serial"] = serial
        return dict(values | state)

    def _serial(self, gear: GearShort) -> str | None:
        """DALI has no checksum, so a new one is read twice."""
        serial = self._run(_serial(gear))
        if serial and serial != self._serials.get(gear.address):
            if serial != self._run(_serial(gear)):
                return None
            self._serials[gear.address] = serial
        return serial and str(serial)

    def _run(self, sequence: Sequence) -> Any:
        began, response = self._clock(), None
        try:
            while True:
                response = self._send(sequence.send(response))
        except StopIteration as end:
            self._sleep(_REST_SHARE * (self._clock() - began))
            return end.value


def _byte(response: Any) -> int | None:
    """None without an answer, or if several answers collided."""
    frame = response.raw_value
    return None if frame is None or frame.error else int(frame.as_integer)


def _state(gear: GearShort) -> Sequence:
    """What gear of any age can tell."""
    if (arc := _byte((yield general.QueryActualLevel(gear)))) is None:
        return None
    state: dict[str, Any] = {"lamp_failure": (yield general.QueryLampFailure(gear)).value}
    if arc == _MASK:  # while the lamp starts, or has failed
        state["level_pct"] = None
    elif arc == 0 or _byte((yield led.QueryDimmingCurve(gear))) == _LINEAR_CURVE:
        state["level_pct"] = round(100 * arc / _FULL_ARC, 2)
    else:  # IEC 62386-102: three decades, from 0.1 %
        state["level_pct"] = round(10 ** (3 * (arc - 1) / (_FULL_ARC - 1) - 1), 2)
    return state


def _number(gear: GearShort, value: Any) -> Sequence:
    """None if it is not there now, or another controller has moved the address registers."""
    with suppress(MemoryLocationNotImplemented, ResponseError):
        found = yield from value.read(gear)
        bank = _byte((yield general.QueryContentDTR1(gear)))
        location = _byte((yield general.QueryContentDTR0(gear)))
        is_undisturbed = (bank, location) == (value.bank.address, value.locations[-1].address + 1)
        if is_undisturbed and not isinstance(found, FlagValue):
            return found
    return None


def _serial(gear: GearShort) -> Sequence:
    """With the product's GTIN, since makers number their drivers apart."""
    product = yield from _number(gear, info.GTIN)
    number = yield from _number(gear, info.IdentificationNumber)
    return None if product is None or number is None else f"{product}/{number}"
