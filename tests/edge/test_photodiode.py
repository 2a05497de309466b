"""A sine of depth d has Kp d, percent flicker d and index d/π; PWM of duty D has index 1 - D."""

import math

from lumenwatch_edge.drivers import photodiode
from lumenwatch_edge.flicker.capture import Capture
from tests.support.checks import equal, near
from tests.support.hardware.analog import DARK_MV, Adc, Mcp3208, lamp, pwm, steady
from tests.support.hardware.board import Bench


def wired(signal, converter=Adc, keys=None, **traits):
    bench = Bench("photodiode", dark_mv=DARK_MV, **keys or {})
    bench.board.ticks_us_takes_us = 4
    fake = converter(bench.board, signal, **traits)
    return bench.plug(adc=fake, spi=fake), fake


def measured(signal, **traits):
    return wired(signal, **traits)[0].sample()


def test_ripple_on_either_mains_at_any_sample_rate():
    for frequency_hz in (50, 99, 100, 120):
        for depth_pct, sample_us in ((5, 35), (25, 100), (90, 400)):
            found = measured(lamp(depth_pct, frequency_hz), sample_us=sample_us)
            near(found["pulsation_pct"], depth_pct, tolerance=0.3, rel=0.01)
            near(found["percent_flicker"], depth_pct, tolerance=0.3, rel=0.01)
            near(found["flicker_index"], depth_pct / 100 / math.pi, tolerance=0.003)
            near(found["frequency_hz"], frequency_hz, tolerance=0.3)
            assert found.get("flicker_flags") in (None, ["noisy"] if sample_us == 400 else None)


def test_short_of_memory_a_coarser_capture_gives_the_same_kp():
    def only_half(size, slot_s, sine):
        if size > 1024:
            raise MemoryError
        return Capture(size, slot_s, sine)

    photodiode.Capture = only_half
    try:
        for signal, kp_pct in (
            (lamp(5), 5),
            (lamp(25, 120), 25),
            (lamp(40, 1000), 40),
            (pwm(0.5, 200), 100),
            (pwm(0.25, 500), 200),
        ):
            near(measured(signal, sample_us=90)["pulsation_pct"], kp_pct, tolerance=0.3, rel=0.03)
    finally:
        photodiode.Capture = Capture


def test_kp_is_not_percent_flicker():
    def rectified(time_s):  # from 300 to 1300 mV, about a mean of 300 + 2000/π
        return DARK_MV + 300 + 1000 * abs(math.sin(100 * math.pi * time_s))

    found = measured(rectified, sample_us=40)
    near(found["pulsation_pct"], 53.4, rel=0.03)
    near(found["percent_flicker"], 62.5, rel=0.04)


def test_radio_noise_and_spikes_do_not_inflate_kp():
    for seed in range(5):
        found = measured(lamp(5), noise_mv=12, spike_every=50, seed=seed)
        near(found["pulsation_pct"], 5, tolerance=0.5)


def test_the_sample_rate_and_the_noise_are_measured():
    for sample_us, rate_hz in ((100, 9170), (300, 3135)):  # plus 5 % of jitter and 4 µs
        bench, _ = wired(lamp(5), sample_us=sample_us, noise_mv=10)
        near(bench.sample()["frequency_hz"], 100, tolerance=0.5)
        near(bench.notes()["rate_hz"], rate_hz, rel=0.02)
        near(bench.notes()["noise_mv"], 10, rel=0.25)
    equal(wired(lamp(5), sample_us=900)[0].only(), "bad_capture")


def test_a_short_pause_is_flagged_and_a_long_one_is_captured_again():
    for pause_us, flags in ((6000, ["gaps"]), (50_000, None)):
        bench, adc = wired(lamp(25))
        adc.pauses_us = {400: pause_us}
        found = bench.sample()
        near(found["pulsation_pct"], 25, tolerance=0.3)
        equal(found.get("flicker_flags"), flags)


def test_steady_light_has_no_frequency():
    expected = {"pulsation_pct": 0, "percent_flicker": 0, "flicker_index": 0}
    equal(measured(steady(1200), spike_every=50), dict(expected, flicker_flags=["aperiodic"]))


def test_pwm_is_flagged_and_its_kp_passes_100():
    found = measured(pwm(0.25, 250), sample_us=40)
    near(found["pulsation_pct"], 200, rel=0.03)
    near(found["percent_flicker"], 100, tolerance=1)
    near(found["flicker_index"], 0.75, tolerance=0.01)
    near(found["frequency_hz"], 250, tolerance=0.5)
    equal(found["flicker_flags"], ["pwm"])


def test_pwm_too_fast_to_sample_does_not_pass_for_slow_flicker():
    for frequency_hz in (2900, 8800, 9500, 18_000, 19_000, 28_000):
        found = measured(pwm(0.5, frequency_hz))
        assert isinstance(found["pulsation_pct"], str) or found["pulsation_pct"] < 1, found
    near(measured(lamp(30, 1200))["pulsation_pct"], 30, tolerance=0.5)


def test_clipping_is_flagged():
    equal(measured(lamp(30, light_mv=1900))["flicker_flags"], ["clipped"])
    equal(measured(steady(3300)), {"pulsation_pct": "saturated", "flicker_flags": ["clipped"]})


def test_only_a_working_sensor_can_say_that_the_lamp_is_dark():
    equal(measured(steady(DARK_MV)), {"pulsation_pct": "dark", "flicker_flags": ["dark"]})
    equal(measured(steady(0)), {"pulsation_pct": "open_circuit"})
    equal(measured(steady(DARK_MV), noise_mv=100), {"pulsation_pct": "implausible"})
    equal(measured(lamp(5, light_mv=50)), {"pulsation_pct": "too_dim"})


def test_on_an_mcp3208():
    bench, chip = wired(lamp(25, 120), Mcp3208, {"channel": 5})
    equal(bench.only(), "open_circuit")
    chip.channel = 5
    near(bench.sample()["pulsation_pct"], 25, tolerance=0.3)

    def absent(request, reply):
        reply[:] = b"\xff\xff\xff"

    chip.write_readinto = absent
    equal(bench.only(), "no_reply")
