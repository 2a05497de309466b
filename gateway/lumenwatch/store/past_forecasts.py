"""One forecast a year of each luminaire, kept to be compared with what then happened."""

from collections.abc import Iterator
from typing import NamedTuple

from lumenwatch.store.database import Db
from lumenwatch.store.populations import Scope, select_in

AHEAD_DAYS = 365

_LAST_KEPT = "SELECT max(day) FROM past_forecast WHERE luminaire_id = :id"
# The next is due after a year, or once the life that the last one was about has ended.
_KEEP = f"""
INSERT INTO past_forecast SELECT :id, :day, :chance, :p05_day, :p95_day
FROM (SELECT ({_LAST_KEPT}) AS kept) WHERE kept IS NULL OR :day >= kept + {AHEAD_DAYS}
    OR EXISTS (SELECT 1 FROM life WHERE luminaire_id = :id AND day > kept AND day <= :day)
"""
# Read from the lives as they stand, so that a false alarm or an undone entry changes the outcome.
_ITS_LIFE = """
FROM life WHERE life.luminaire_id = past_forecast.luminaire_id AND life.day > past_forecast.day
ORDER BY number LIMIT 1
"""


class PastForecast(NamedTuple):
    day: int
    chance: float  # of wearing out within a year
    p05_day: int | None  # None past the horizon
    p95_day: int | None


class Outcome(NamedTuple):
    forecast: PastForecast
    seen_until: int  # the day on which that life ended, or else the luminaire's last
    wore_out: bool


def keep(db: Db, luminaire_id: int, day: int, forecast: PastForecast | None) -> None:
    """The last forecast made of a day stands for it."""
    db.execute("DELETE FROM past_forecast WHERE luminaire_id = ? AND day = ?", (luminaire_id, day))
    if forecast:
        db.execute(_KEEP, {"id": luminaire_id, **forecast._asdict()})


def outcomes(db: Db, scope: Scope) -> Iterator[Outcome]:
    columns = (
        f"coalesce((SELECT day {_ITS_LIFE}), prospect.day, 0),"
        f" (SELECT failed_part IS NOT NULL AND NOT sudden {_ITS_LIFE}),"
        " past_forecast.day, past_forecast.chance, p05_day, p95_day"
    )
    tables = "past_forecast JOIN prospect USING (luminaire_id) JOIN fleet USING (luminaire_id)"
    for seen_until, wore_out, *forecast in select_in(db, scope, columns, tables=tables):
        yield Outcome(PastForecast(*forecast), seen_until, bool(wore_out))
