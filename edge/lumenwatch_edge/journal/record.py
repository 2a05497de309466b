"""A report as the journal keeps it: fixed-size, all integers, under a CRC.

Live reports are made from their record too, so a resent report equals the first, byte for byte.
The layout only ever grows at the end of _READINGS, so an older record is a newer one whose last
readings were not measured: see docs/journal.md. Its size is in `ring.RECORD_SIZES`.
"""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.flicker import FLAGS
from lumenwatch_edge.journal.ring import CRC_SIZE, checksum
from lumenwatch_edge.sensors import REASONS

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Fields = dict[str, Any]


# Name and bytes, unsigned little-endian. A larger value is stored as the largest.
_INTEGERS = (
    ("seq", 4),
    ("boot", 3),
    ("uptime_s", 4),
    ("time", 4),  # 0 while the clock is not set
    ("credit_ds", 3),  # tenths of a second to count if the power fails before the next record
    ("powered_s", 4),
    ("lit_s", 4),
    ("cap_used_ppb", 6),
    ("reduced_s", 6),
    ("estimated_s", 4),
    ("out_of_range_s", 4),
    ("over_tc_s", 4),
    ("flags", 2),  # bit n is FLAGS[n]
)

# Name, bytes, decimals, lowest and highest value. Code 0 is "not measured", the codes below
# _FIRST_VALUE are REASONS, and the rest count up from the lowest value.
_READINGS = (
    ("lumen_pct", 3, 3, 0, 1000),
    ("tc_c", 2, 2, -70, 250),
    ("ts_c", 2, 2, -70, 250),
    ("ta_c", 2, 2, -70, 150),
    ("pulsation_pct", 3, 2, 0, 5000),
    ("pf", 2, 4, 0, 1),
    ("power_w", 3, 2, 0, 30000),
    ("level_pct", 2, 2, 0, 100),
    ("lux", 4, 2, 0, 10000000),
    ("if_ma", 3, 2, 0, 100000),
    ("rh_pct", 2, 2, 0, 100),
    ("uv", 3, 4, 0, 1000),
    ("u_prime", 3, 5, 0, 1),
    ("v_prime", 3, 5, 0, 1),
    ("tc_peak_c", 2, 2, -70, 250),
    ("ts_peak_c", 2, 2, -70, 250),
    ("dropouts", 2, 0, 0, 65000),
    ("percent_flicker", 2, 2, 0, 100),
    ("flicker_index", 2, 4, 0, 1),
    ("frequency_hz", 3, 1, 0, 1000000),
    ("mains_v", 2, 1, 0, 1000),  # since format 2
)
_FIRST_VALUE = const(128)
_UNKNOWN_REASON = const(127)


def pack(ledger_id: str, report: "Fields") -> bytes:
    """`report` has a report's keys, and optionally `credit_ds`."""
    record, faults = bytearray(), report.get("faults") or {}
    for name, size in _INTEGERS:
        value = _flag_bits(report) if name == "flags" else report.get(name) or 0
        record.extend(min(value, (1 << 8 * size) - 1).to_bytes(size, "little"))
    for name, size, decimals, low, high in _READINGS:
        value, scale = report.get(name), 10**decimals
        if value is None:
            code = _reason_code(faults.get(name))
        elif low <= value <= high:
            code = _FIRST_VALUE + min(round((value - low) * scale), (high - low) * scale)
        else:
            code = _reason_code("out_of_range")
        record.extend(code.to_bytes(size, "little"))
    return bytes(record) + checksum(ledger_id, bytes(record))


def unpack(record: bytes) -> "Fields":
    """The integers and the readings that are present: what a node needs to carry on."""
    codes = _codes(record)
    fields: Fields = {name: next(codes) for name, _ in _INTEGERS}
    for (name, _, decimals, low, _), code in zip(_READINGS, codes):
        if code >= _FIRST_VALUE:
            fields[name] = (code - _FIRST_VALUE + low * 10**decimals) / 10**decimals
    return fields


def to_json(ledger_id: str, record: bytes) -> bytes:
    """Written from the integers, because MicroPython prints 75.1 as 75.09999999999999."""
    codes, members, faults = _codes(record), ['{"ledger":"%s"' % ledger_id], []
    for (name, _), code in zip(_INTEGERS, codes):
        if name == "flags":
            flags = ['"%s"' % flag for bit, flag in enumerate(FLAGS) if code >> bit & 1]
        elif name != "credit_ds":
            members.append('"%s":%s' % (name, "null" if name == "time" and not code else code))
    for (name, _, decimals, low, _), code in zip(_READINGS, codes):
        if code >= _FIRST_VALUE:
            members.append('"%s":%s' % (name, _decimal(code - _FIRST_VALUE, decimals, low)))
        elif code:
            members.append('"%s":null' % name)
            reason = REASONS[code - 1] if code <= len(REASONS) else "unknown"
            faults.append('"%s":"%s"' % (name, reason))
    if flags:
        members.append('"flicker_flags":[%s]' % ",".join(flags))
    if faults:
        members.append('"faults":{%s}' % ",".join(faults))
    members[-1] += "}"  # not around the whole, whose copy may find no room in a small heap
    return ",".join(members).encode()


def _codes(record: bytes) -> "Iterator[int]":
    """Those past the end of an older record are 0."""
    body, offset = record[:-CRC_SIZE], 0
    for table in (_INTEGERS, _READINGS):
        for field in table:
            yield int.from_bytes(body[offset : offset + field[1]], "little")
            offset += field[1]


def _flag_bits(report: "Fields") -> int:
    raised = report.get("flicker_flags") or ()
    return sum(1 << bit for bit, flag in enumerate(FLAGS) if flag in raised)


def _reason_code(reason: str | None) -> int:
    if reason is None:
        return 0
    return REASONS.index(reason) + 1 if reason in REASONS else _UNKNOWN_REASON


def _decimal(steps: int, decimals: int, low: int) -> str:
    if not decimals:
        return str(steps + low)
    scale = 10**decimals
    scaled = steps + low * scale
    fraction = str(scale + abs(scaled) % scale)[1:].rstrip("0") or "0"
    return "%s%d.%s" % ("-" if scaled < 0 else "", abs(scaled) // scale, fraction)
