"""What a luminaire's maintainability type allows (STO 5.4.3), and what its warranty covers."""

from collections.abc import Collection
from datetime import date
from typing import Literal

Work = Literal[
    "replace_driver",
    "replace_module",
    "replace_driver_and_module",
    "replace_luminaire",
    "factory_repair",
    "inspect",
]
Warranty = Literal["covered", "ends_first", "expired", "unknown"]

# Where the profile names no type, the part is named and the operator judges.
_REPLACEABLE = {None: {"driver", "module"}, 1: {"driver", "module"}, 2: {"module"}, 3: {"driver"}}
_FACTORY_REPAIR = 4


def is_replaceable(part: str, maintainability: int | None) -> bool:
    return part in _REPLACEABLE.get(maintainability, ())


def work_for(parts: Collection[str], maintainability: int | None) -> Work:
    """`parts` holds "driver", "module", or "either" for a failure that does not say which."""
    known = set(parts) - {"either"}
    if maintainability == _FACTORY_REPAIR:
        return "factory_repair"
    if maintainability not in _REPLACEABLE or not known <= _REPLACEABLE[maintainability]:
        return "replace_luminaire"
    if len(known) == 1:
        return "replace_driver" if "driver" in known else "replace_module"
    return "replace_driver_and_module" if known else "inspect"


def warranty_status(until: date | None, failure: date, today: date) -> Warranty:
    """For a failure that has happened or is expected. Its date counts, not the claim's."""
    if until is None:
        return "unknown"
    if failure <= until:
        return "covered"
    return "ends_first" if today <= until else "expired"
