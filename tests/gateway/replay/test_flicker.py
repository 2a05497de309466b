import numpy as np
import pytest

from lumenwatch.errors import InputError
from lumenwatch.replay.flicker import measure
from tests.support.lamps import MEASURED_LAMPS, assert_agrees, lamp_file


def recorded(name):
    return measure(*np.loadtxt(lamp_file(name), delimiter=",").T)


def sine(depth=0.2563, frequency_hz=100, duration_s=1.0, rate_hz=20_000):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return time_s, 1 + depth * np.sin(2 * np.pi * frequency_hz * time_s)


@pytest.mark.parametrize("name", MEASURED_LAMPS)
def test_measured_lamps(name):
    assert_agrees(name, recorded(name))


def test_percent_flicker_of_an_uneven_wave_is_not_its_kp():
    assert recorded("Soraa_Healthy")["percent_flicker"] == pytest.approx(36, abs=0.5)


@pytest.mark.parametrize("name", ["Hue_Color_Day", "Hue_Color_Night"])
def test_pwm_that_dips_below_zero_stays_within_bounds(name):
    found = recorded(name)
    assert found["percent_flicker"] <= 100 and found["flicker_index"] <= 1
    assert found["frequency_hz"] == pytest.approx(1000, rel=0.02)
    assert found["flags"] == ["short", "pwm"]


@pytest.mark.parametrize(
    ("duration_s", "rate_hz"), [(1, 20_000), (1.337, 2000), (12, 5000), (1, 500_000)]
)
def test_svm_is_one_at_the_threshold_of_visibility(duration_s, rate_hz):
    found = measure(*sine(duration_s=duration_s, rate_hz=rate_hz))
    assert found["svm"] == pytest.approx(1, abs=0.005)
    assert found["pulsation_pct"] == pytest.approx(25.63, abs=0.15)
    assert found["flags"] == []


def test_svm_adds_components_by_their_3_7th_power():
    time_s, light = sine()
    light += 0.3655 * np.sin(2 * np.pi * 200 * time_s)  # the threshold at 200 Hz
    assert measure(time_s, light)["svm"] == pytest.approx(2 ** (1 / 3.7), abs=0.005)


def test_svm_needs_a_whole_unbroken_second():
    assert measure(*sine(duration_s=0.9))["svm"] is None
    time_s, light = sine(duration_s=1.5)
    light[9000:9500] = np.nan
    found = measure(time_s, light)
    assert (found["svm"], found["flags"]) == (None, ["gaps"])
    assert found["pulsation_pct"] == pytest.approx(25.63, abs=0.1)


def test_unit_dark_level_order_and_rounded_times_do_not_matter():
    time_s, light = sine(duration_s=0.1)
    for times, signal, dark in (
        (time_s - 5, 1e-9 * light, 0),
        (time_s, 300 * light - 1000, -1000),
        (time_s[::-1], light[::-1], 0),
        (time_s.round(3), light, 0),
    ):
        assert measure(times, signal, dark)["pulsation_pct"] == pytest.approx(25.63, abs=0.1)


def test_switching_ripple_and_spikes_are_not_pulsation():
    time_s, light = sine(0.05, 120, 0.05, 1_000_000)
    light += 0.2 * np.sin(2 * np.pi * 41_300 * time_s)
    light[[777, 31_000]] = 3, 9.9e37
    assert measure(time_s, light)["pulsation_pct"] == pytest.approx(5, abs=0.2)


def test_flags():
    time_s, light = sine(0.5, duration_s=0.1)
    noise = np.random.default_rng(1).normal(0, 0.001, len(light))
    assert measure(time_s, np.minimum(light + noise, 1.3))["flags"] == ["clipped"]
    assert measure(time_s, 1 + noise)["flags"] == ["aperiodic"]
    assert measure(time_s[:100], light[:100])["flags"] == ["short"]
    dark = measure(time_s, 0 * light)
    assert (dark["flags"], dark["pulsation_pct"]) == (["dark"], None)


@pytest.mark.parametrize(
    ("time_s", "signal", "cause"),
    [
        (np.arange(5) / 1000, np.ones(5), "at least 16 samples"),
        (np.zeros(50), np.ones(50), "same time"),
        (np.arange(50), np.ones(50), "is the time in seconds"),
        (sine()[0], sine()[1] - 1, "DC-coupled"),
        (sine()[0], -sine()[1], "give --invert"),
    ],
)
def test_what_cannot_be_a_light_waveform_is_refused(time_s, signal, cause):
    with pytest.raises(InputError, match=cause):
        measure(time_s, signal)
