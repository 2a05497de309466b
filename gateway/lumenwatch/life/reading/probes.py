"""The log of a thermal test: several probes, each known by its header."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lumenwatch.files import (
    TIME,
    Column,
    Header,
    Table,
    TableOptions,
    find_table,
    open_grids,
    units,
)
from lumenwatch.files.columns import chosen_by
from lumenwatch.files.times import UNDATED
from lumenwatch.life.analysis import Source
from lumenwatch.life.reading.common import rows, source
from lumenwatch.life.reading.lumen_scale import Floats
from lumenwatch_edge.readings import RANGES

Place = Literal["ts", "tc", "ta", "room"]

MAX_PROBES = 64

# By a header's words. The first that fits holds, so a symbol comes before a description. Russian
# headers spell Tc and Ta in either alphabet.
_AIR, _DRIVER = r"\b(air|amb|возду)", r"\b(driver|psu|gear|inner|inside|internal|драйвер)"
_PLACES: list[tuple[Place | None, str]] = [
    ("ts", r"\b(t ?sp?|тs)\b"),
    ("tc", r"\b(t ?c|[tт][cс]|tcase)\b"),
    ("ta", r"\b(t ?a|та)\b"),
    (None, r"\b(current|voltage|power|humidity|rh|flux|lux|level|ma|v|vf|if|w|ток|lens|optics?)\b"),
    ("ta", rf"(?=.*{_AIR})(?=.*{_DRIVER})"),
    ("room", rf"{_AIR}|\b(room|chamber|tamb|raum|umgebung|помещ|камер|окруж)"),
    ("tc", _DRIVER),
    ("ts", r"\b(leds?\b|solder|светодиод)"),
]
_CHANNELS = 3  # so many of TC1, TC2, … without a Ts are a logger's thermocouples
_POSSIBLE_C = RANGES["tc_c"]


class Probe(NamedTuple):
    place: Place
    name: str
    readings_c: Floats  # NaN where there is none


def read_probes(
    path: Path, options: TableOptions, chosen: Mapping[str, Place]
) -> tuple[Floats, list[Probe], Source]:
    """The times in seconds, in order, and the probes. `chosen` gives the places of some headers."""
    with open_grids(path, options) as grids:
        places = _places(find_table(grids, str(path), [TIME], options), chosen)
        numbers = {f"probe {n}": str(x.position + 1) for n, x in enumerate(places, 1)}
        columns = [Column(x, units=units.CELSIUS, measured=True, small=True) for x in numbers]
        named = replace(options, columns={**options.columns, **numbers})
        table = find_table(grids, str(path), [TIME, *columns], named)
        read = [[row.values.get(x, np.nan) for x in ("time", *numbers)] for row in rows(table)]
        time_s, *readings = np.array(sorted(read, key=lambda row: row[0])).T
        probes = []
        for (header, place), values in zip(places.items(), readings, strict=True):
            values[(values < _POSSIBLE_C[0]) | (values > _POSSIBLE_C[1])] = np.nan
            probes.append(Probe(place, header.text or str(header), values))
        # A test needs no date.
        notes = [x for x in source(path, table).notes if not x.startswith(UNDATED)]
        return time_s, probes, Source(path, notes=notes)


def _places(table: Table, chosen: Mapping[str, Place]) -> dict[Header, Place]:
    places = {x: place for x in table.others if (place := _place_in(x.text))}
    if "ts" not in places.values() and [*places.values()].count("tc") >= _CHANNELS:
        places = {header: place for header, place in places.items() if place != "tc"}
    for wanted, place in chosen.items():
        if not (positions := chosen_by(table.layout.headers, wanted)):
            raise table.error(f"--probe: no header {wanted!r} {table.among_headers()}")
        places |= {table.headers[at]: place for at in positions}
    if not {"ts", "tc"} & set(places.values()):
        advice = "name each, as in --probe ts=HEADER --probe tc=HEADER"
        raise table.error(f"no probe of Ts or Tc {table.among_headers()}; {advice}")
    if len(places) > MAX_PROBES:
        raise table.error(f"past the limit of {MAX_PROBES} probes")
    return dict(sorted(places.items()))


def _place_in(header: str) -> Place | None:
    words = " ".join(re.findall(r"[^\W\d_]+", header[:200].casefold()))
    return next((place for place, pattern in _PLACES if re.search(pattern, words)), None)
