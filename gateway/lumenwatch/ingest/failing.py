"""The luminaires that ingest has failed on: why, and when each is tried again."""

import logging
from dataclasses import dataclass
from itertools import islice

from lumenwatch.ingest.stream_cache import Name
from lumenwatch.store import failures

log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 60
_LONGEST_PAUSE_S = 3600


@dataclass
class Retry:
    due: float = 0
    pause_s: float = _FIRST_PAUSE_S
    after_id: int = 0  # the last kept message that this round has tried

    def later(self, now: float) -> None:
        self.due, self.after_id = now + self.pause_s, 0
        self.pause_s = min(2 * self.pause_s, _LONGEST_PAUSE_S)


class Failing:
    def __init__(self, names: list[Name]) -> None:
        self.retries = {name: Retry() for name in names}
        self._faults: dict[Name, str] = {}
        self._damage: dict[Name, str] = {}
        self._logged: set[type] = set()  # a city may fail in one way

    def add(self, name: Name, error: Exception, now: float) -> None:
        self.retries.setdefault(name, Retry(now + _FIRST_PAUSE_S))
        is_new = name not in self._faults and name not in self._damage
        if is_damage := failures.is_unreadable_value(error):
            self._damage[name] = cause = failures.explain(error)
        else:
            self._faults[name] = cause = f"{type(error).__name__}; the log has more"
        if type(error) not in self._logged:
            self._logged.add(type(error))
            log.error("%s", _sentence({name: cause}), exc_info=None if is_damage else error)
        elif is_new:
            log.warning("%s/%s cannot be processed either: %r", *name, error)

    def remove(self, name: Name) -> None:
        del self.retries[name]
        if [self._faults.pop(name, None), self._damage.pop(name, None)] != [None, None]:
            log.info("%s/%s is being processed again", *name)
        if not self.retries:
            self._logged.clear()

    def due(self, now: float, most: int) -> list[Name]:
        return list(islice((name for name, each in self.retries.items() if each.due <= now), most))

    def hasten(self) -> None:
        for retry in self.retries.values():
            retry.due = 0

    def problems(self) -> dict[str, str]:
        causes = {"database": self._damage, "luminaires": self._faults}
        return {kind: _sentence(by_name) for kind, by_name in causes.items() if by_name}


def _sentence(causes: dict[Name, str]) -> str:
    (site, node), cause = next(iter(causes.items()))
    others = f" and {len(causes) - 1:,} more" if len(causes) > 1 else ""
    return f"{site}/{node}{others} cannot be processed, though no report is dropped: {cause}"
