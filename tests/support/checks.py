"""What edge tests use in place of pytest, which MicroPython cannot import."""

SINGLE_PRECISION = 1 + 1e-12 == 1  # as on an ESP32


def near(actual, expected, rel=0.0, tolerance=0.0):
    """Asserts that a number is within a relative or an absolute tolerance."""
    allowed = max(tolerance, rel * abs(expected))
    assert abs(actual - expected) <= allowed, f"{actual} is not {expected} ± {allowed}"


def equal(actual, expected):
    """`assert a == b` that shows both sides on MicroPython too."""
    assert actual == expected, "%r != %r" % (actual, expected)  # noqa: UP031


class raises:
    """`with raises(ValueError, "part of the message"):`"""

    def __init__(self, kind, text=""):
        self._kind, self._text = kind, text

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        assert kind is not None, f"{self._kind.__name__} was not raised"
        if not issubclass(kind, self._kind):
            return False
        assert self._text in str(error), f"'{self._text}' is not in '{error}'"
        return True


class Random:
    """Xorshift32: the same seeded numbers on both runtimes."""

    def __init__(self, seed):
        self._state = (seed * 2654435761 + 1) & 0xFFFFFFFF or 1

    def _next(self):
        state = self._state
        state ^= (state << 13) & 0xFFFFFFFF
        state ^= state >> 17
        state ^= (state << 5) & 0xFFFFFFFF
        self._state = state
        return state

    def below(self, limit):
        return self._next() * limit >> 32

    def uniform(self, low, high):
        return low + (high - low) * self._next() / 4294967296

    def choice(self, options):
        return options[self.below(len(options))]

    def bytes(self, count):
        return bytes(self.below(256) for _ in range(count))
