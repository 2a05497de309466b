"""An installer's hand, and what else may warm a probe."""

import pytest

from lumenwatch.errors import InputError
from lumenwatch.node.probes import Sample, identify

PLACES = {"ta_c": 4, "ts_c": 4, "tc_c": 4}


class Bench:
    """Probes in steel sleeves, which follow a hand at 33 °C with a time constant of 40 s."""

    def __init__(self, fixed, slips=(), drift=lambda rom, time_s: 0):
        self.fixed, self.slips, self.drift = fixed, list(slips), drift
        self.held, self.told = [], []

    def tell(self, text):
        self.told.append(text)
        asked = [rom for rom, place in self.fixed.items() if f"({place})" in text]
        self.held = asked and (self.slips.pop(0) if self.slips else asked)

    def samples(self):
        celsius = dict(zip(self.fixed, (20.0, 21.0, 19.5, 20.0), strict=False))
        for time_s in range(0, 600, 2):
            for rom in celsius:
                celsius[rom] += ((33 if rom in self.held else 20) - celsius[rom]) * 2 / 40
            read = {
                rom: round(16 * (c + self.drift(rom, time_s))) / 16 for rom, c in celsius.items()
            }
            yield Sample("depot/a", 1000 * time_s, PLACES, dict.fromkeys(read, 4), read)
        raise TimeoutError

    def assigned(self):
        return {rom: place for place, rom in identify(self.samples(), self.tell).items()}


FIXED = {"28-a": "ts_c", "28-b": "ta_c", "28-c": "tc_c"}


def test_each_is_found_beside_a_spare():
    assert Bench(FIXED | {"28-d": "spare"}).assigned() == FIXED


def test_two_in_one_hand_are_asked_for_again():
    bench = Bench(FIXED, slips=[["28-a", "28-c"]])
    assert bench.assigned() == FIXED
    assert sum("(tc_c)" in text for text in bench.told) == 2


def test_a_lamp_that_is_warming_up_is_not_taken_for_a_hand():
    bench = Bench(FIXED, drift=lambda rom, time_s: (rom == "28-a") * 40 * (1 - 0.98**time_s))
    assert bench.assigned() == FIXED and "lamp should be off" in bench.told[0]


def test_slow_drift_without_a_hand_assigns_nothing():
    bench = Bench(FIXED, slips=[[]], drift=lambda rom, time_s: (rom == "28-a") * time_s / 40)
    with pytest.raises(TimeoutError):
        bench.assigned()
    assert not any(" is 28-" in text for text in bench.told)


def test_a_missing_probe_is_named_before_any_is_warmed():
    bench = Bench({"28-a": "ts_c", "28-c": "tc_c"})
    with pytest.raises(InputError, match="2 of the 3 probes on pin 4"):
        bench.assigned()
    assert not bench.told
