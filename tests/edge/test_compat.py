from lumenwatch_edge.compat import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us
from tests.support.checks import equal


def test_ticks_wrap_as_on_an_esp32():
    before = 2**30 - 5
    after = ticks_add(before, 12)
    equal((after, ticks_diff(after, before), ticks_diff(before, after)), (7, 12, -12))


def test_ticks_follow_the_clock():
    start_ms, start_us = ticks_ms(), ticks_us()
    sleep_ms(5)
    assert ticks_diff(ticks_ms(), start_ms) >= 4
    assert ticks_diff(ticks_us(), start_us) >= 4000
