"""`life tm21`: fit and project LM-80 or LM-86 readings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.life import lumen_life
from lumenwatch.life.analysis import Analysis, Figure, Grid, Section, hours, inputs, method
from lumenwatch.life.choices import Readings
from lumenwatch.life.profile_out import ProfileFile
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.lumen import LumenTest, read_lumen_tests
from lumenwatch.reliability import Decay, Lm80Set, LumenFit, fit_tm21, select_decay

_METHOD = method(
    "IES TM-21, as STO.69159079-03 (6.1) applies it. Each unit is divided by its 0 h reading, the "
    "units are averaged, and ln Φ is fitted by least squares to Φ = B exp(−αt): over the last "
    "5,000 h of a test of up to 10,000 h, or the last half of a longer one, and never before "
    "1,000 h. Lp = ln(100 B / p) / α. The 2021 edition allows no α under 2e-6 per hour, and then "
    "puts the curve through the last reading.",
    "A life is reported no further than 6 times the test's duration, or 5.5 times with 10 to 19 "
    "units. Between tested temperatures α follows the Arrhenius line, B is the geometric mean, and "
    "the shorter test sets the horizon. Lp describes the LEDs alone: not the optics or the driver.",
)


@dataclass(frozen=True)
class Request:
    paths: Sequence[Path]
    options: TableOptions
    lp_pct: float
    ts_c: float | None  # in the luminaire
    current_ma: float | None
    test_ts_c: float | None  # of a table that does not say
    test_current_ma: float | None
    readings: Readings | None
    units: int | None
    uniformity: float | None
    profile_out: Path | None
    add: bool
    edition: int = 2011


class _Fitted(NamedTuple):
    test: LumenTest
    fit: LumenFit

    def as_set(self) -> Lm80Set:
        test, fit = self
        if test.ts_c is None or test.current_ma is None:
            advice = "give --test-ts and --test-current-ma, or columns ts_c and current_ma"
            raise InputError(f"{test.place}: the test's Ts and current are not stated; {advice}")
        with blaming(test.place):
            return Lm80Set(test.ts_c, test.current_ma, fit.alpha, fit.b, fit.duration_h, fit.units)


def analyse(request: Request) -> Analysis:
    read = [read_lumen_tests(path, request.options, request.readings) for path in request.paths]
    tests = [test for each, _ in read for test in each]
    sets = _fit_all(tests, request)
    fits = _by_name(sets)
    in_use = _in_use(sets, request)
    sections = [_tests_section(fits, in_use, request.lp_pct)]
    for name, decay in in_use.items():
        figures = lumen_life.decay_figures(decay, request.lp_pct, "TM-21")
        sections.append(Section(name, figures, warnings=decay.warnings))
    if request.edition == 2011 and (lower := _lower_by_2021(tests, {**fits, **in_use}, request)):
        sections.append(Section("The 2021 edition", warnings=lower))
    sections += [inputs(grid=lumen_life.means_grid(fits)), _METHOD]
    if request.profile_out:
        sections.append(_write_profile(ProfileFile(request.profile_out), sets, request))
    data = _data(sets, [*(in_use or fits).values()], request.lp_pct)
    title = f"Lumen maintenance by TM-21, {request.edition} edition"
    return Analysis(title, data | {"edition": request.edition}, sections, [x for _, x in read])


def _fit_all(tests: list[LumenTest], request: Request) -> list[_Fitted]:
    for name, given in ("ts_c", request.test_ts_c), ("current_ma", request.test_current_ma):
        if given is not None:
            change: dict[str, Any] = {name: given}
            is_for_all = all(getattr(test, name) is not None for test in tests)
            tests = [
                replace(x, **change) if is_for_all or getattr(x, name) is None else x for x in tests
            ]
    sets = [_fit(test, request) for test in tests]
    return sorted(sets, key=lambda each: (each.test.current_ma or 0, each.test.ts_c or 0))


def _lower_by_2021(
    tests: list[LumenTest], decays: Mapping[str, Decay], request: Request
) -> list[str]:
    sets, lp_pct = _fit_all(tests, replace(request, edition=2021)), request.lp_pct
    return [
        f"{name}: the 2021 edition of TM-21 reports an L{lp_pct:g} of only {hours(life_h)}"
        " (--edition 2021)"
        for name, decay in {**_by_name(sets), **_in_use(sets, request)}.items()
        if (life_h := decay.life(lp_pct).reported_h) < decays[name].life(lp_pct).reported_h
    ]


def _fit(test: LumenTest, request: Request) -> _Fitted:
    readings = test.of_units(request.units)
    with blaming(test.place):
        fit = fit_tm21(test.hours, readings, uniformity=request.uniformity, edition=request.edition)
    return _Fitted(test, fit)


def _by_name(sets: list[_Fitted]) -> dict[str, LumenFit]:
    fits: dict[str, LumenFit] = {}
    for test, fit in sets:
        if fits.setdefault(test.name, fit) is not fit:
            raise InputError(f"{test.path}: two tests are both {test.name!r:.60}")
    return fits


def _in_use(sets: list[_Fitted], request: Request) -> dict[str, Decay]:
    """The decay at the luminaire's own Ts and current, if either was given."""
    if request.ts_c is None and request.current_ma is None:
        return {}
    tested = {each.as_set(): each for each in sets}
    ts_c, current_ma = _operating_point(list(tested), request.ts_c, request.current_ma)
    with blaming(request.paths[0]):
        decay = select_decay(list(tested), ts_c, current_ma)
    flawed = [each.test.name for each in sets if each.fit.warnings]
    if flawed and not decay.warnings:
        decay = replace(decay, warnings=(f"not every test meets TM-21: {'; '.join(flawed)}",))
    return {f"In use at {ts_c:g} °C, {current_ma:g} mA": decay}


def _operating_point(
    sets: list[Lm80Set], ts_c: float | None, current_ma: float | None
) -> tuple[float, float]:
    """What is not known is taken at the hardest test, which is the safe side."""
    current_ma = current_ma or max(each.current_ma for each in sets)
    return max(each.ts_c for each in sets) if ts_c is None else ts_c, current_ma


def _data(sets: list[_Fitted], answers: list[Decay], lp_pct: float) -> dict[str, Any]:
    each_set = [
        {"name": test.name, "ts_c": test.ts_c, "current_ma": test.current_ma}
        | lumen_life.fit_data(fit, lp_pct)
        for test, fit in sets
    ]
    if len(answers) > 1:
        return lumen_life.no_decay_data(lp_pct) | {"sets": each_set}
    return lumen_life.decay_data(answers[0], lp_pct) | {"sets": each_set}


def _tests_section(fits: dict[str, LumenFit], in_use: dict[str, Decay], lp_pct: float) -> Section:
    section = Section("Tests", plot=lambda: lumen_life.decay_plot({**fits, **in_use}, lp_pct))
    if len(fits) == 1:
        ((name, fit),) = fits.items()
        units = Figure("Units", lumen_life.tested(fit), f"fitted from {hours(fit.fitted_from_h)}")
        figures = [*lumen_life.decay_figures(fit, lp_pct, "TM-21"), units]
        return replace(section, title=f"Test: {name}", figures=figures, warnings=fit.warnings)
    lp = f"L{lp_pct:g}"
    headers = ["Test", "Units", "Hours", "α, /h", "B", f"{lp} calculated", f"{lp} reported"]
    grid = Grid(headers, [_row(name, fit, lp_pct) for name, fit in fits.items()])
    broken = [f"{name}: {each}" for name, fit in fits.items() for each in fit.warnings]
    return replace(section, grid=grid, warnings=broken)


def _row(name: str, fit: LumenFit, lp_pct: float) -> list[str]:
    reported = lumen_life.reported(fit, lp_pct) + " (not TM-21)" * bool(fit.warnings)
    test = [name, f"{fit.units:,}", f"{fit.duration_h:,.0f}"]
    return [
        *test,
        f"{fit.alpha:.3e}",
        f"{fit.b:.4f}",
        hours(fit.life(lp_pct).calculated_h),
        reported,
    ]


def _write_profile(profile: ProfileFile, sets: list[_Fitted], request: Request) -> Section:
    new = [each.as_set() for each in sets]
    conditions = {(each.ts_c, each.current_ma) for each in new}
    old = [Lm80Set(**each) for each in profile.lm80_sets()] if request.add else []
    every = [each for each in old if (each.ts_c, each.current_ma) not in conditions] + new
    given = profile.operating_point(request.ts_c, request.current_ma)
    ts_c, current_ma = _operating_point(every, *given)
    said = [f"LM-80 sets: {len(every)}. The LEDs run at {ts_c:g} °C and {current_ma:g} mA."]
    if None in given:
        said.append(
            "That is the hardest test: give the luminaire's own with --ts and --current-ma."
        )
    if profile.has("lm80") and not request.add:
        said.append("They replace the sets that it had; --add keeps those.")
    if profile.has("stress"):
        said.append("It also has [led.stress], which nodes use instead.")
    profile.write(ts_c, current_ma, lm80=list(map(asdict, every)))
    return profile.written(*said)
