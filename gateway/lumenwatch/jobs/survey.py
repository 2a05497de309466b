"""Working out a large fleet's reliability ahead of its page."""

from collections.abc import Iterator

from lumenwatch.maintenance import survey
from lumenwatch.store import Db

_LOOK_EVERY_S = 10


class SurveyJob:
    def __init__(self, db: Db) -> None:
        self._db = db
        self._steps: Iterator[str] = iter(())

    def run(self, now: float) -> float:
        """One list at a time: a job that takes minutes over one run is held to be stuck."""
        if next(self._steps, None):
            return 0
        if survey.is_due(self._db, now):
            self._steps = survey.renew(self._db, now)
            return 0
        return _LOOK_EVERY_S
