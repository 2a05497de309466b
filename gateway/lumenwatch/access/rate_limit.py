"""The limit on wrong passwords, by user name and by address."""

import threading
from collections import Counter, deque

WINDOW_S = 900

_Key = tuple[str | None, str | None]  # name and address; None is any

# One address cannot lock a user out, and many addresses cannot guess for ever.
_PER_NAME_AND_ADDRESS = 5
_PER_ADDRESS = 30
_PER_NAME = 100
_REMEMBERED = 100_000


class RateLimit:
    def __init__(self) -> None:
        self._recent: deque[tuple[float, str, str]] = deque()
        self._counts: Counter[_Key] = Counter()
        self._lock = threading.Lock()

    def admit(self, name: str, address: str, now: float) -> bool:
        """False past a limit. The attempt counts as wrong until `forgive`, so parallel ones do."""
        name = _folded(name)
        with self._lock:
            while self._recent and (
                self._recent[0][0] <= now - WINDOW_S or len(self._recent) >= _REMEMBERED
            ):
                self._uncount(*self._recent.popleft()[1:])
            limits = _limits(name, address)
            if any(self._counts[key] >= limit for key, limit in limits.items()):
                return False
            self._counts.update(limits.keys())
            self._recent.append((now, name, address))
            return True

    def forgive(self, name: str, address: str) -> None:
        who = _folded(name), address
        with self._lock:
            self._recent = deque(each for each in self._recent if each[1:] != who)
            for _ in range(self._counts[who]):
                self._uncount(*who)

    def _uncount(self, name: str, address: str) -> None:
        for key in _limits(name, address):
            self._counts[key] -= 1
            if not self._counts[key]:
                del self._counts[key]


def _folded(name: str) -> str:
    return name[:64].lower()


def _limits(name: str, address: str) -> dict[_Key, int]:
    return {
        (name, address): _PER_NAME_AND_ADDRESS,
        (None, address): _PER_ADDRESS,
        (name, None): _PER_NAME,
    }
