"""Luminaires that run much hotter than neighbours of the same type, and batches that age faster."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from pydantic import BaseModel, Field

from lumenwatch.forecast import Dimming
from lumenwatch.forecast.series import MAD_TO_SD, Array
from lumenwatch.store import Db, forecasts, populations
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.populations import Scope

Part = Literal["driver", "module"]

_FEWEST = 5  # luminaires to compare with
_RECENT_DAYS = 14
_HOTTER_K = 8  # takes about 40 % off a capacitor's life
_HOTTER_SDS = 4
_FASTER = 1.25
_FALSE_ALARM = 0.01  # the chance that any sound batch of a profile is listed


class HotLuminaire(BaseModel):
    site: str
    zone: str | None
    node: str
    name: str | None
    profile: str | None
    tc_c: float = Field(description="Over the last month, at its highest level")
    neighbours_tc_c: float = Field(description="The median at the same profile and level")
    excess_k: float
    neighbours: int
    dimming: Dimming | None = Field(description="What running 20 % dimmer would add")


class FastBatch(BaseModel):
    profile: str | None
    batch: str
    part: Part
    times_as_fast: float = Field(description="As the profile's other luminaires, in equal heat")
    luminaires: int = Field(description="Whose speed has been measured")
    others: int
    p_value: float


class Heat(NamedTuple):
    excess_k: float
    luminaire_id: int
    tc_c: float
    neighbours: int


def hottest(db: Db, today: int, scope: Scope) -> list[Heat]:
    """Each is compared within its zone, or its site where the zone has too few."""
    sites = populations.temperatures(db, scope, today - _RECENT_DAYS)
    return sorted((heat for site in sites for heat in _hot_in(site)), reverse=True)


def _hot_in(site: Any) -> Iterator[Heat]:
    if len(site) <= _FEWEST:
        return
    of_site = _usual(site["tc_c"])
    for zone in np.split(site, np.flatnonzero(np.diff(site["zone"])) + 1):
        usual_c, margin_k, count = _usual(zone["tc_c"]) if len(zone) > _FEWEST else of_site
        for _, luminaire_id, tc_c in zone[zone["tc_c"] - usual_c >= margin_k].tolist():
            yield Heat(tc_c - usual_c, luminaire_id, tc_c, count - 1)


def _usual(tc_c: Array) -> tuple[float, float, int]:
    """The median, the margin above it that is too hot, and the count."""
    usual_c = float(np.median(tc_c))
    sd_k = MAD_TO_SD * float(np.median(abs(tc_c - usual_c)))
    return usual_c, max(_HOTTER_K, _HOTTER_SDS * sd_k), len(tc_c)


def hot_luminaire(db: Db, heat: Heat) -> HotLuminaire:
    row = LuminaireRecord.of(db, heat.luminaire_id).row
    return HotLuminaire(
        **{key: row[key] for key in ("site", "zone", "node", "name", "profile")},
        tc_c=round(heat.tc_c, 1),
        neighbours_tc_c=round(heat.tc_c - heat.excess_k, 1),
        excess_k=round(heat.excess_k, 1),
        neighbours=heat.neighbours,
        dimming=forecasts.load(db, heat.luminaire_id).dimming,
    )


def fast_batches(db: Db, scope: Scope) -> list[FastBatch]:
    """Fastest first."""
    found = []
    for profile, names, speeds in populations.ageing_speeds(db, scope):
        for part in get_args(Part):
            for index, figures in _faster(speeds["batch"], speeds[part], 2 * len(names)):
                if name := names[index]:
                    found.append(FastBatch(profile=profile, batch=name, part=part, **figures))
    return sorted(found, key=lambda each: -each.times_as_fast)


def _faster(batch: Any, speeds: Array, tests: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """Mann and Whitney's test of each batch against the rest, ranking the profile only once."""
    from scipy.special import ndtr

    batch, speeds = batch[~np.isnan(speeds)], speeds[~np.isnan(speeds)]
    ordered = np.sort(speeds)
    ranks = (np.searchsorted(ordered, speeds) + np.searchsorted(ordered, speeds, "right") + 1) / 2
    own = np.bincount(batch)
    others, total = len(speeds) - own, len(speeds) + 1
    excess = np.bincount(batch, ranks) - own * total / 2
    p_values = ndtr(-excess / np.sqrt(np.maximum(own * others, 1) * total / 12))
    suspect = (np.minimum(own, others) >= _FEWEST) & (p_values * tests < _FALSE_ALARM)
    for index in np.flatnonzero(suspect).tolist():
        ratio = np.median(speeds[batch == index]) / np.median(speeds[batch != index])
        if ratio >= _FASTER:
            counts = {"luminaires": own[index], "others": others[index]}
            yield index, {"times_as_fast": round(ratio, 2), "p_value": p_values[index], **counts}
