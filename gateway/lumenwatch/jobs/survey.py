"""Working out a large fleet's reliability ahead of its page."""

from lumenwatch.maintenance import survey
from lumenwatch.store import Db

_EVERY_S = 3600
_LOOK_EVERY_S = 300  # also before the first, since a gateway that has just started is busy


class SurveyJob:
    def __init__(self, db: Db) -> None:
        self._db, self._has_waited = db, False

    def run(self, now: float) -> float:
        if self._has_waited and survey.is_wanted(self._db):
            last = survey.last(self._db)
            if last is None or not 0 <= now - last.made.timestamp() < _EVERY_S:
                survey.renew(self._db, now)
        self._has_waited = True
        return _LOOK_EVERY_S
