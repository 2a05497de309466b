"""Columns that are not read, but that divide a table into products or tests.

Pooled, such groups give one fit that is right for none of them.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from lumenwatch.files import Header, Row
from lumenwatch.files.units import key

_MOST_GROUPS = 50
_SURE = 1e-4  # the chance that like groups would differ so much
_MATTERS = 0.01  # of the initial flux
_GROUPING = re.compile(
    r"(product|model|type|company|manufacturer|maker|vendor|brand|supplier|part(no|number)"
    r"|cct|stress|voltage|produkt|hersteller|модель|тип|型号|厂家)(id|name|code|k|v)?"
    r"|.*(temp|celsius|kelvin|current|humidity|температур|温度).*"
)


def candidates(
    headers: Iterable[Header], rows: Sequence[Row], at_least: int = 2
) -> dict[Header, list[str]]:
    """Those with a few values, each in `at_least` rows on average, and each row's value.
    A merged cell is saved as a value in its first row, and nothing below."""
    found = {}
    for header in headers:
        values, last = [], ""
        for row in rows:
            values.append(last := row.cells[header.position].strip() or last)
        if 1 < len(set(values)) <= min(_MOST_GROUPS, len(rows) / at_least):
            found[header] = values
    return found


def names_a_group(header: Header) -> bool:
    return bool(_GROUPING.fullmatch(key(re.sub(r"\(.*\)", "", header.text[:200]))))


def age_differently(last_flux: Mapping[str, Sequence[float]]) -> bool:
    """By each group's units, as shares of their initial flux: an analysis of variance."""
    from scipy.special import fdtrc

    means = {name: sum(own) / len(own) for name, own in last_flux.items()}
    count = sum(map(len, last_flux.values()))
    if not 1 < len(means) <= count / 2 or max(means.values()) - min(means.values()) < _MATTERS:
        return False
    mean = sum(map(sum, last_flux.values())) / count
    between = sum(len(own) * (means[name] - mean) ** 2 for name, own in last_flux.items())
    within = sum((each - means[name]) ** 2 for name, own in last_flux.items() for each in own)
    degrees = len(means) - 1, count - len(means)
    return bool(fdtrc(*degrees, between / degrees[0] / (within / degrees[1] + 1e-18)) < _SURE)
