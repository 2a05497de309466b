"""Figures that are slow to work out for a large fleet are kept for a short while."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from lumenwatch.store import audit
from lumenwatch.web.dependencies import Database

Result = TypeVar("Result")

_CHEAP_S = 0.1  # of CPU time; a small fleet's figures are always fresh
_KEPT_TIMES_ITS_COST = 200
_LONGEST_S = 60
_MOST_KEPT = 32


class PageCache:
    def __init__(
        self,
        clock: Callable[[], float] = time.monotonic,
        cpu_clock: Callable[[], float] = time.thread_time,
    ) -> None:
        self._clock, self._cpu_clock = clock, cpu_clock
        self._kept: dict[Hashable, tuple[float, Any]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, work: Callable[[], Result]) -> Result:
        result: Result
        until, result = self._kept.get(key, (0, None))
        if self._clock() < until:
            return result
        started_s = self._cpu_clock()
        result = work()
        if (cost_s := self._cpu_clock() - started_s) > _CHEAP_S:
            self._keep(key, self._clock() + min(_KEPT_TIMES_ITS_COST * cost_s, _LONGEST_S), result)
        return result

    def _keep(self, key: Hashable, until: float, result: object) -> None:
        with self._lock:
            self._kept[key] = until, result
            if len(self._kept) > _MOST_KEPT:
                del self._kept[min(self._kept, key=lambda each: self._kept[each][0])]


@dataclass(frozen=True)
class _Cached:
    """Nothing from before the last change is used, so that users see what they have done."""

    cache: PageCache
    last_change: int

    def __call__(self, key: Hashable, work: Callable[[], Result]) -> Result:
        return self.cache.get((self.last_change, key), work)


def _cached(request: Request, db: Database) -> _Cached:
    return _Cached(request.app.state.cache, audit.last_id(db))


Cached = Annotated[_Cached, Depends(_cached)]
