"""What one message says of one luminaire, whoever sent it."""

import math
from codecs import BOM_UTF8
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import msgspec
from msgspec import Struct

from lumenwatch.messages import SAMPLE_RANGES, RefusedError
from lumenwatch.words.refusals import of_parser

REPORT_S = 300
TEMPERATURES = ("tc_c", "ts_c", "ta_c")

_MAX_PAYLOAD_BYTES = 65_536  # an uplink that many LoRaWAN gateways heard is long
_EARLIEST = 1_262_304_000  # 2010. An unset clock says 1970 or 2000, or gives its uptime.
_AHEAD_S = 300
_MILLISECONDS_FROM = 1e11
_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}
_MISSING = ("", "nan", "none", "null", "n/a", "unknown", "unavailable")
# Meters without a load, or with a faulty one, send these in place of "unknown".
_NEVER_ZERO = ("pf", "mains_v")

Values = dict[str, float | None]  # None: the device says that it has no such reading now


class Sample(Struct, gc=False, omit_defaults=True):
    """Stored as JSON while its luminaire cannot be processed: add fields, with defaults."""

    values: Values = {}  # named as in `SAMPLE_RANGES`
    time: int | None = None  # its own, if that is credible
    faults: dict[str, str] = {}  # why a value is None, if its sensor is to blame
    serial: str | None = None  # of the driver
    device: str = ""
    report_s: int = REPORT_S
    on_change: bool = False  # the device sends a value only when it changes
    retained: bool = False  # so it may be of any age
    offline: bool = False  # the broker has lost the device

    @property
    def known_values(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if value is not None}


def parse_json(payload: bytes) -> Any:
    if len(payload) > _MAX_PAYLOAD_BYTES:
        raise RefusedError("oversized", f"{len(payload)} bytes; the limit is {_MAX_PAYLOAD_BYTES}")
    try:
        return msgspec.json.decode(payload.removeprefix(BOM_UTF8))
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise RefusedError("malformed", of_parser(error)) from error


def parse_object(payload: bytes) -> dict[str, Any]:
    if not isinstance(found := parse_json(payload), dict):
        raise RefusedError("malformed", "the payload is not a JSON object")
    return found


def table(value: Any) -> dict[str, Any]:
    """A part of a payload that should be an object, and may be anything."""
    return value if isinstance(value, dict) else {}


def number(value: Any) -> float | None:
    """Also from text such as "0.93" or "ON". None if it says "missing", NaN if it is neither."""
    if isinstance(value, str):
        word = value.strip().lower()
        if word in _MISSING or word in _WORDS:
            return _WORDS.get(word)
    try:
        return None if value is None else float(value)
    except (ValueError, TypeError, OverflowError):
        return math.nan


def scaled(value: Any, scale: float) -> Any:
    """What is no number stays as it is, for `sample_of` to name."""
    found = number(value)
    return value if found is None or math.isnan(found) else round(found * scale, 9)


def credible_time(stated: Any, now: float) -> int | None:
    """From Unix seconds or milliseconds, or from ISO 8601 with a zone."""
    if isinstance(stated, str) and not stated.replace(".", "", 1).isdecimal():
        try:
            moment = datetime.fromisoformat(stated)
        except ValueError:
            return None
        stated = moment.timestamp() if moment.tzinfo else None
    time = number(stated) or 0
    time = time / 1000 if time > _MILLISECONDS_FROM else time
    return int(time) if _EARLIEST <= time <= now + _AHEAD_S else None


def sample_of(raw: Mapping[str, Any], notes: list[str]) -> Sample:
    """Checks these values, and adds to `notes` what was wrong with any. Raises if all were."""
    sample, wrong = Sample(), []
    for name, given in raw.items():
        if name == "serial":
            sample.serial = str(given)[:120] if given else None
            continue
        value, (low, high) = _usual_form(name, number(given)), SAMPLE_RANGES[name]
        if value is not None and not low <= value <= high:
            wrong.append(f"{name} is {given!r:.40}, and not a number from {low:g} to {high:g}")
            value, sample.faults[name] = None, "out_of_range"
        sample.values[name] = value
    if wrong and len(wrong) == len(sample.values):
        raise RefusedError("impossible", "; ".join(wrong))
    notes += wrong
    return sample


def _usual_form(name: str, value: float | None) -> float | None:
    if value is None or (value == 0 and name in _NEVER_ZERO):
        return None
    if name in ("power_w", "current_a"):
        return abs(value)  # a clamp may be fitted backwards
    if name == "pf":  # negative for a leading load, and from some meters in percent
        return abs(value) / 100 if abs(value) > 2 else min(abs(value), 1)
    return value


def read_sample(payload: bytes, now: float, notes: list[str]) -> Sample:
    """From the `sample` leaf, which uses our own names."""
    body = parse_object(payload)
    sample = sample_of(known := in_our_names(body), notes)
    if not sample.values:
        keys = ", ".join(list(body)[:8]) or "none"
        raise RefusedError("malformed", f"it has no reading such as tc_c; its keys are: {keys}")
    notes += [f"{key!r:.40} is not a reading" for key in body if key not in (*known, "time")]
    sample.time = credible_time(body.get("time"), now)
    return sample


def in_our_names(body: Any) -> dict[str, Any]:
    return {key: x for key, x in table(body).items() if key in SAMPLE_RANGES or key == "serial"}
