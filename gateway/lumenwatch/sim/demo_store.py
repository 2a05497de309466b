"""The demo's database, made by two processes at once. Each takes whole types, since a type's
forecasts learn only from that type."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.sim import demo_history, town
from lumenwatch.sim.history import History
from lumenwatch.sim.profiles import LANTERN, TUNNEL
from lumenwatch.store import database, sites

_ASIDE = [zone for zone in town.ZONES if zone.profile in (LANTERN, TUNNEL)]  # about half the work
_HERE = [zone for zone in town.ZONES if zone not in _ASIDE]


def write(data: Path, now: int, progress: Callable[[float], None]) -> dict[str, History]:
    """Returns each node's history, which a live agent may carry on."""
    with TemporaryDirectory(dir=data) as aside:
        command = [sys.executable, "-m", __name__, aside, str(now)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as other:
            try:
                histories = _write(data, now, _HERE, progress)
                pickled, _ = other.communicate()
            finally:
                other.kill()
        if other.returncode:
            raise subprocess.CalledProcessError(other.returncode, command)
        sites.merge(town.SITE, Path(aside), data)
    histories.update(pickle.loads(pickled))
    return histories


def _write(
    data: Path, now: int, zones: Sequence[town.Zone], progress: Callable[[float], None]
) -> dict[str, History]:
    with closing(database.open_store(data)) as db:
        database.make_disposable(db)
        return dict(demo_history.write(db, now, zones, partial(catch_up, db), progress))


if __name__ == "__main__":
    made = _write(Path(sys.argv[1]), int(sys.argv[2]), _ASIDE, lambda _share: None)
    pickle.dump(made, sys.stdout.buffer)
