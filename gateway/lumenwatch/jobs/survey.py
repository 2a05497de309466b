"""Working out a large fleet's reliability ahead of its page."""

from collections.abc import Iterator

from lumenwatch.maintenance import survey
from lumenwatch.store import Db

_EVERY_S = 3600
_LOOK_EVERY_S = 10


class SurveyJob:
    def __init__(self, db: Db) -> None:
        self._db = db
        self._steps: Iterator[str] = iter(())

    def run(self, now: float) -> float:
        """One list at a time: a job that takes minutes over one run is held to be stuck."""
        if next(self._steps, None):
            return 0
        is_recent = 0 <= now - survey.last_made(self._db) < _EVERY_S
        if not is_recent and survey.is_wanted(self._db):
            self._steps = survey.renew(self._db, now)
            return 0
        return _LOOK_EVERY_S
