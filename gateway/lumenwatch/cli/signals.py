"""Ending a command that has cleaning up to do."""

import signal

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Interrupt(KeyboardInterrupt):
    """If a plain one passes through `exec`, as in an import that makes a dataclass, CPython ends
    by SIGINT even though it was caught."""


def interrupt_once() -> None:
    """Ctrl-C, `kill` or a closed terminal raises KeyboardInterrupt. A second one is ignored,
    so that it cannot cut the cleaning short."""

    def interrupt(*_: object) -> None:
        for ending in _ENDINGS:
            signal.signal(ending, signal.SIG_IGN)
        raise _Interrupt

    for ending in _ENDINGS:
        if ending != signal.SIGHUP or signal.getsignal(ending) != signal.SIG_IGN:  # nohup
            signal.signal(ending, interrupt)
