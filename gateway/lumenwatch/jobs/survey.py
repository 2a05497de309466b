"""Working out a large fleet's reliability ahead of its page."""

from lumenwatch.maintenance import survey
from lumenwatch.store import Db

_EVERY_S = 3600
_LOOK_EVERY_S = 300  # also before the first, since a gateway that has just started is busy


class SurveyJob:
    def __init__(self, db: Db) -> None:
        self._db, self._has_waited = db, False

    def run(self, now: float) -> float:
        is_recent = 0 <= now - survey.last_made(self._db) < _EVERY_S
        if self._has_waited and not is_recent and survey.is_wanted(self._db):
            survey.renew(self._db, now)
        self._has_waited = True
        return _LOOK_EVERY_S
