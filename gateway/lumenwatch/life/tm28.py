"""`life tm28`: project whole luminaires (LM-84), alone or combined with their LEDs' LM-80."""

from dataclasses import dataclass
from pathlib import Path

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.files.columns import listed
from lumenwatch.life import lumen_life
from lumenwatch.life.analysis import Analysis, Figure, Section, Source, inputs, method
from lumenwatch.life.choices import Readings
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.lumen import LumenTest, read_lumen_tests
from lumenwatch.reliability import LumenFit, fit_tm21, fit_tm28

_METHOD = method(
    "IES TM-28. Direct: the TM-21 fit, Φ = B exp(−αt), on whole luminaires measured by LM-84 for "
    "at least 6,000 h. Combined, from 3,000 h: ln(Φ of the LEDs / Φ of the luminaires) = Δα t + c "
    "is fitted, and Φ = B exp(−(α + Δα) t − c), with α and B from the LEDs' LM-80 test. The α and "
    "B shown include Δα and c.",
    "A life is reported no further than 3, 4, 5, 5.5 or 6 times the test's duration, for 3, 4, 5, "
    "7 or 10 units. These multiples are recalled, and were not checked against the standard.",
)


@dataclass(frozen=True)
class Request:
    path: Path
    options: TableOptions
    lp_pct: float
    leds: Path | None
    ts_c: float | None
    current_ma: float | None
    readings: Readings | None
    units: int | None
    regime: str | None = None


def analyse(request: Request) -> Analysis:
    tests, source = read_lumen_tests(request.path, request.options, request.readings)
    test = _only(tests, request.regime)
    leds, sources = _leds(request.leds, request) if request.leds else ({}, [])
    led_fit, readings = next(iter(leds.values()), None), test.of_units(request.units)
    with blaming(test.place):
        fit = fit_tm28(test.hours, readings, leds=led_fit)
    kind, fits = "combined" if led_fit else "direct", {"Luminaires": fit, **leds}
    extra_alpha = fit.alpha - led_fit.alpha if led_fit else None
    figures = lumen_life.decay_figures(fit, request.lp_pct, "TM-28")
    if extra_alpha is not None:
        figures.append(Figure("Δα", f"{extra_alpha:.4e} /h", "the luminaire's own part of α"))
    result = Section(
        f"Luminaires, by the {kind} method",
        figures + [Figure(name, lumen_life.tested(each)) for name, each in fits.items()],
        warnings=fit.warnings,
        plot=lambda: lumen_life.decay_plot(fits, request.lp_pct),
    )
    data = {"method": kind, "delta_alpha": extra_alpha} | lumen_life.fit_data(fit, request.lp_pct)
    sections = [result, inputs(grid=lumen_life.means_grid(fits)), _METHOD]
    return Analysis("Lumen maintenance by TM-28", data, sections, [source, *sources])


def _only(tests: list[LumenTest], regime: str | None) -> LumenTest:
    chosen = [each for each in tests if regime in (None, each.name)]
    if len(chosen) != 1:
        raise InputError(
            f"{tests[0].path}: TM-28 takes one test condition, not {len(chosen)}; choose with"
            f" --regime among {listed(each.name for each in tests)}"
        )
    return chosen[0]


def _leds(path: Path, request: Request) -> tuple[dict[str, LumenFit], list[Source]]:
    """`--column`, `--sheet` and `--readings` describe the luminaires' table, not this one."""
    options = TableOptions(decimal=request.options.decimal, encoding=request.options.encoding)
    tests, source = read_lumen_tests(path, options)
    test = _nearest_above(tests, request.ts_c, request.current_ma)
    with blaming(test.place):
        return {f"LEDs, {test.name}": fit_tm21(test.hours, test.readings)}, [source]


def _nearest_above(
    tests: list[LumenTest], ts_c: float | None, current_ma: float | None
) -> LumenTest:
    path = tests[0].path
    for option, name, level in (("--current-ma", "current_ma", current_ma), ("--ts", "ts_c", ts_c)):
        levels = {getattr(each, name) for each in tests} - {None}
        if level is None and len(levels) > 1:
            raise InputError(f"{path}: it has several tests; give the LEDs' own {option}")
        if level is not None and levels:
            if level > max(levels):
                raise InputError(f"{path}: no test is at or above {option} {level:g}")
            chosen = min(each for each in levels if each >= level)
            tests = [each for each in tests if getattr(each, name) == chosen]
    if len(tests) > 1:
        raise InputError(f"{path}: {len(tests)} tests have the same conditions; keep one")
    return tests[0]
