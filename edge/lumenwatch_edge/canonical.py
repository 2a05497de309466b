"""JSON that is the same on every runtime."""

import json

from lumenwatch_edge import transient

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SINGLE_PRECISION = 1 + 1e-12 == 1


def canonical_json(value: "Any") -> str:
    """Sorted and compact, with 0.9928 as 0.9928 on MicroPython too."""
    if isinstance(value, dict):
        members = [json.dumps(key) + ":" + canonical_json(value[key]) for key in sorted(value)]
        return "{%s}" % ",".join(members)
    if isinstance(value, (list, tuple)):
        return "[%s]" % ",".join([canonical_json(each) for each in value])
    return _decimal(value) if isinstance(value, float) else json.dumps(value)


def _decimal(value: float) -> str:
    """The digits that are not noise. In single precision the seventh often is."""
    if not _SINGLE_PRECISION:
        return "%.12g" % value
    short = "%.6g" % value
    return short if abs(float(short) - value) <= 4e-7 * abs(value) else "%.7g" % value
