"""Luminaires that run much hotter than neighbours of the same type, and batches that age faster."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from pydantic import BaseModel, Field

from lumenwatch.forecast import Dimming
from lumenwatch.forecast.series import MAD_TO_SD, Array
from lumenwatch.store import Db, forecasts, populations
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.populations import PartLives, Scope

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
    luminaires: int = Field(description="Whose part a node has watched")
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
    found = [
        FastBatch(profile=profile, part=part, **figures)  # type: ignore[arg-type]
        for profile, part, lives in populations.part_lives(db, scope)
        for figures in _faster(lives)
    ]
    return sorted(found, key=lambda each: -each.times_as_fast)


def _faster(lives: list[PartLives]) -> Iterator[dict[str, Any]]:
    """Gehan's test of each batch against the rest: Mann and Whitney's, for lives that are in part
    only known to exceed a bound. It goes by ranks, which a corrected data sheet leaves alone."""
    from scipy.special import ndtr

    names, batch = np.unique([each.batch for each in lives], return_inverse=True)
    log_life, is_exact, parts = np.array([each[1:] for each in lives], float).T
    order = np.argsort(log_life)
    batch, log_life, exact, parts = (
        batch[order],
        log_life[order],
        (is_exact * parts)[order],
        parts[order],
    )
    scores, total, own = _scores(log_life, exact, parts), parts.sum(), np.bincount(batch, parts)
    variance = own * (total - own) / max(1, total * (total - 1)) * (parts @ scores**2)
    p_values = ndtr(np.bincount(batch, parts * scores) / np.sqrt(np.maximum(variance, 1e-9)))
    is_suspect = p_values * len(get_args(Part)) * len(names) < _FALSE_ALARM
    for index in np.flatnonzero(is_suspect & (np.minimum(own, total - own) >= _FEWEST)).tolist():
        own_failed, others_failed = (
            _failed_share(exact * x, parts * x) for x in (batch == index, batch != index)
        )
        share = min(0.5, own_failed[-1])  # the median, or as far as this batch has come
        last_other = np.flatnonzero(batch != index)[-1]
        own_at, others_at = (np.searchsorted(x, share - 1e-9) for x in (own_failed, others_failed))
        ratio = np.exp(log_life[min(others_at, last_other)] - log_life[own_at])
        if names[index] and ratio >= _FASTER:
            yield {
                "batch": str(names[index]),
                "times_as_fast": round(ratio, 2),
                "p_value": p_values[index],
                "luminaires": own[index],
                "others": total - own[index],
            }


def _scores(log_life: Array, exact: Array, parts: Array) -> Array:
    """For each, how many are sure to live less long, less how many are sure to outlive it."""
    first, after = (np.searchsorted(log_life, log_life, side) for side in ("left", "right"))
    exact_before, parts_before = (np.append(0, each.cumsum()) for each in (exact, parts))
    as_exact = exact_before[first] - (parts.sum() - parts_before[first])
    as_exact += exact_before[after] - exact_before[first]  # equal lives are neither
    return np.where(exact > 0, as_exact, exact_before[after])


def _failed_share(exact: Array, parts: Array) -> Array:
    """After each of these lives, shortest first, by Kaplan and Meier."""
    at_risk = parts[::-1].cumsum()[::-1]
    return np.asarray(1 - np.cumprod(1 - exact / np.maximum(at_risk, 1)))
