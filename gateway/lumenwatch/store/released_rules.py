"""What database 3 takes over from the rules' packed state in databases 1 and 2."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct

_DRIVER, _MODULE = ("replace_driver", "replace_luminaire"), ("replace_module", "replace_luminaire")
# For each initial value, its criterion and the work that restarted it.
_RESTARTED = {
    "pulsation_pct": ("pulsation", _DRIVER),
    "pf": ("power_factor", _DRIVER),
    "tc_at_25c_c": ("tc_overshoot", _DRIVER),
    "lux": ("flux", _MODULE),
    "power_w": ("flux", _MODULE),
    "u_prime": ("colour", _MODULE),
    "v_prime": ("colour", _MODULE),
}
_BY_LAMPLIGHT = ("lux", "u_prime", "v_prime")
_INITIAL, _SURVEY = 0, 5  # places in a band
_CHANGEABLE = 1  # in the surroundings


class _Entry(Struct):
    id: int
    action: str
    time: int
    totals: list[int] | None = None
    displaced: dict[int, dict[str, float]] = {}  # the initial values that it restarted, by band
    relearns: list[str] = []

    def restarts(self, quantity: str) -> bool:
        return self.action in _RESTARTED[quantity][1] or quantity in self.relearns


class _Judge(Struct):
    time: int = 0
    bands: dict[int, list[Any]] = {}
    surroundings: list[Any] = []


class _State(Struct):
    judge: _Judge
    services: list[_Entry] = []


def as_json(packed: bytes) -> str | None:
    """None if it is damaged."""
    try:
        return _as_json(msgspec.msgpack.decode(packed, type=_State))
    except (msgspec.DecodeError, ValueError, TypeError, LookupError):
        return None


def _as_json(state: _State) -> str:
    found = {
        "time": state.judge.time,
        "initial_values": list(_initial_values(state)),
        "entries": [(x.id, *x.totals[4:]) for x in state.services if x.totals],
        "restarts": [
            (criterion, entry.time)
            for quantity, (criterion, _) in _RESTARTED.items()
            for entry in state.services
            if entry.restarts(quantity)
        ],
    }
    return msgspec.json.encode(found).decode()


def _initial_values(state: _State) -> Iterator[tuple[str, int, int, float]]:
    """Quantity, band, the time from which it holds, and the value."""
    todays = {level: _sure_values(band, state.judge) for level, band in state.judge.bands.items()}
    for quantity in _RESTARTED:
        restarts = [entry for entry in state.services if entry.restarts(quantity)]
        lives = [*(entry.displaced for entry in restarts), todays]
        for since, bands in zip([0, *(entry.time for entry in restarts)], lives, strict=True):
            yield from (
                (quantity, n, since, x[quantity]) for n, x in bands.items() if quantity in x
            )


def _sure_values(band: list[Any], judge: _Judge) -> dict[str, float]:
    """Out of doors, light that was still being surveyed may have been daylight."""
    is_unsure = any(band[_SURVEY:][:1]) and any(judge.surroundings[_CHANGEABLE:][:1])
    return {
        x: value for x, value in band[_INITIAL].items() if not (is_unsure and x in _BY_LAMPLIGHT)
    }
