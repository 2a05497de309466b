"""`flicker`, on files as instruments save them."""

import math
import random

import pytest
from pytest import approx

from lumenwatch.replay import waveform_file
from tests.gateway.files.test_table_fuzz import ROUNDS, damaged
from tests.support.servers import public_data
from tests.support.tables import printed, refused, result, run, saved, workbook


def sine(count=1000, rate_hz=20_000, depth=0.2):
    times_s = [at / rate_hz for at in range(count)]
    return [(time_s, 1.5 * (1 + depth * math.sin(math.tau * 100 * time_s))) for time_s in times_s]


def lines(form="{t:.5f},{v:.4f}", samples=None):
    return "".join(
        form.format(t=t, v=v, n=at, ms=1000 * t) + "\n"
        for at, (t, v) in enumerate(samples or sine())
    )


FORMS = {
    "no header": lines(),
    "named": "Time (s),Photodiode (V)\n" + lines(),
    "signal first": "lux,time\n" + lines("{v:.4f},{t:.5f}"),
    "milliseconds": "time_ms,adc\n" + lines("{ms:.2f},{v:.4f}"),
    "a row of units": "Time,Channel A\n(ms),(V)\n\n" + lines("{ms:.2f},{v:.4f}"),
    "decimal commas": lines("{t:.5f};{v:.3f}").replace(".", ","),
    "spaces": lines("  {t:.6e}   {v:.6e}"),
    "newest first": lines(samples=sine()[::-1]),
    "below a preamble": "Model,DPO\nRecord Length,1000\nProbe,10\n\nTIME,CH1\n" + lines(),
    "beside a preamble": "Record Length,1000,Points" + lines(",,,{t:.5f},{v:.4f},")[2:],
    "counted samples": "X,CH1,Start,Increment,\nSequence,Volt,0,5e-05\n" + lines("{n},{v:.4f},"),
}


def assert_is_the_sine(found):
    """For a sine of depth m, Kp and percent flicker are m, and the index is m / π."""
    assert (found["pulsation_pct"], found["percent_flicker"]) == approx((20, 20), abs=0.1)
    assert found["flicker_index"] == approx(0.2 / math.pi, abs=0.001)
    assert (found["frequency_hz"], found["flags"]) == (approx(100, abs=0.2), [])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_closed_form(tmp_path, form):
    assert_is_the_sine(result("flicker", saved(tmp_path / "w.csv", FORMS[form])))


def test_a_workbook_does_too(tmp_path):
    assert_is_the_sine(result("flicker", workbook(tmp_path / "w.xlsx", Scope=sine())))


def test_svm_is_one_at_the_threshold_and_needs_a_second(tmp_path):
    path = saved(tmp_path / "w.csv", lines(samples=sine(10_000, 10_000, 0.2563)))
    assert result("flicker", path)["svm"] == approx(1, abs=0.005)
    assert result("flicker", saved(path, lines()))["svm"] is None


def test_the_dark_level_is_subtracted(tmp_path):
    path = saved(tmp_path / "w.csv", lines(samples=[(t, v + 0.5) for t, v in sine()]))
    assert_is_the_sine(result("flicker", path, "--dark", "0.5"))


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("TIME,CH1,CH2\n" + lines("{t:.5f},0.5,{v:.4f}"), ["--column", "signal=CH2"]),
        (lines("{n},{v:.4f}"), ["--rate-hz", "20000"]),
    ],
    ids=["two channels", "no rate"],
)
def test_a_refusal_names_the_option_that_settles_it(tmp_path, content, option):
    path = saved(tmp_path / "w.csv", content)
    assert option[0] in refused("flicker", path)
    assert_is_the_sine(result("flicker", path, *option))


def test_a_damaged_first_sample_is_not_taken_for_the_preamble(tmp_path):
    path = saved(tmp_path / "w.csv", "t (ms),light\nNaN,1.5\n" + lines("{ms:.2f},{v:.4f}"))
    assert_is_the_sine(found := result("flicker", path))
    assert found["notes"] == ["line 2: left out a sample with no time or no value"]
    saved(path, "t,light\nabout 0.0,1.5\n" + lines())
    assert "line 2: column 't': 'about 0.0' is not a number" in refused("flicker", path)


def test_too_few_samples_and_too_many_are_refused(tmp_path, monkeypatch):
    path = saved(tmp_path / "w.csv", lines(samples=sine(5)))
    assert "w.csv: a waveform needs at least" in refused("flicker", path)
    monkeypatch.setattr(waveform_file, "MAX_SAMPLES", 100)
    assert "line 101: past the limit of 100 samples" in refused("flicker", saved(path, lines()))


def test_a_person_reads_the_figures_and_the_flags(tmp_path):
    pulses = [(t, float(at % 20 < 5)) for at, (t, _) in enumerate(sine())]
    text = printed("flicker", saved(tmp_path / "w.csv", lines(samples=pulses)))
    assert "Percent flicker 100.00 %" in text
    assert "pwm The light is switched fully on and off." in text


def test_a_damaged_file_is_measured_or_refused(tmp_path):
    rng, seed = random.Random(6), ("t,v\n" + lines(samples=sine(60, 2000))).encode()
    paths = (saved(tmp_path / "w.csv", damaged(seed, rng)) for _ in range(ROUNDS // 12))
    assert {run("flicker", path, "--json")[0] for path in paths} == {0, 2}


@pytest.mark.parametrize(
    ("lamp", "pulsation_pct", "index"),
    [
        ("Sylvania_60W", 4.95, 0.016),
        ("Ecosmart_Candelabra_LED", 30.5, 0.079),
        ("Soraa_Healthy", 33.4, 0.101),
        ("Old_IKEA_LED", 14.85, 0.047),
        ("Feit 60W", 4.0, 0.013),
        ("CFL", 8.7, 0.024),
        ("IKEA_Lunnom", 0.1, 0),
    ],
)
def test_measured_lamps_agree_with_a_least_squares_fit(lamp, pulsation_pct, index):
    found = result("flicker", public_data(f"flicker/{lamp}.csv"))
    assert found["pulsation_pct"] == approx(pulsation_pct, abs=0.5, rel=0.04)
    assert found["flicker_index"] == approx(index, abs=0.005)
    assert found["frequency_hz"] == (approx(120, abs=1) if index else None)


@pytest.mark.parametrize(
    "preamble", ["Sample Rate,20 kSa/s", "Sampling interval: 50 us,", "SampleRate=20000,"]
)
def test_channels_alone_take_their_step_from_the_preamble(tmp_path, preamble):
    path = saved(tmp_path / "w.csv", f"{preamble}\nCH1,CH2\n" + lines("{v:.4f},{v:.2f}"))
    found = result("flicker", path, "--column", "signal=CH1")
    assert (found["pulsation_pct"], found["frequency_hz"]) == approx((20, 100), abs=0.2)


@pytest.mark.parametrize(
    ("header", "cause"), [("a,light", "give --rate-hz"), ("time,light", "cannot be the time")]
)
def test_a_column_that_goes_up_and_down_is_never_the_time(tmp_path, header, cause):
    path = saved(tmp_path / "w.csv", f"{header}\n" + lines("{v:.4f},{v:.3f}"))
    assert cause in refused("flicker", path)


@pytest.mark.parametrize(("name", "fitted_pct"), [("Hue_Color_Day", 111), ("Hue_Color_Night", 329)])
def test_for_pwm_the_fit_in_the_band_is_given_too(name, fitted_pct):
    path = public_data(f"flicker/{name}.csv")
    assert result("flicker", path)["pulsation_in_band_pct"] == approx(fitted_pct, rel=0.03)
