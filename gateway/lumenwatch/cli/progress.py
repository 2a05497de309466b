"""A progress bar on standard error, which appears only once a job proves to be long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from lumenwatch.cli.output import progress_console
from lumenwatch.files import Progress

_QUIET_S = 0.5


@contextmanager
def progress_bar() -> Iterator[Callable[[str], Progress]]:
    """Yields a function from the name of a stage to that stage's progress callback."""
    import rich.progress

    bar = rich.progress.Progress(console=progress_console, transient=True)
    task = bar.add_task("", total=1)
    shown_from = time.monotonic() + _QUIET_S

    def show(stage: str, share: float) -> None:
        if progress_console.is_terminal and time.monotonic() >= shown_from:
            if bar.tasks[0].description != stage:
                bar.reset(task, description=stage)
            bar.update(task, completed=share)
            bar.start()

    try:
        yield lambda stage: partial(show, stage)
    finally:
        if bar.live.is_started:
            bar.stop()
