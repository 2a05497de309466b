"""`life declare`: all that a maker declares of a luminaire, as one document (STO 5.3, 5.4, 6.3)."""

from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any, Literal

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions, load_profile
from lumenwatch.life import code, declaration, lumen_life, rate, russian, thermal
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Section,
    Source,
    Verbatim,
    hours,
    method,
)
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.lives import Plan, read_lives
from lumenwatch.life.reading.lumen import LumenTest, read_lumen_tests
from lumenwatch.profile import STANDARD_COLOUR_SHIFT, Limits, Profile
from lumenwatch.reliability import LightCode, estimate_mttf, fit_tm28

_RACK_METHOD = (
    "Whole luminaires are projected by TM-28's direct method. A test counts unless it ran more than"
    " 5 K or 5 % above the declared Ts or current. If its luminaires faded sooner than the LEDs'"
    " own test allows, they set the module's life. The mean time to failure follows GB/T 36362."
)


@dataclass(frozen=True)
class Request:
    rating: rate.Request
    protocol: thermal.Request | None
    flux: Path | None
    lives: Path | None
    regime: str | None  # of `lives`
    light_code: str | None
    language: Literal["en", "ru"]


def analyse(request: Request) -> Analysis:
    profile, asked = load_profile(request.rating.path), request.rating
    data: dict[str, Any] = {"name": profile.name, "thermal": None, "rack": None, "mttf": None}
    sources, evidence, methods = [Source(asked.path)], [], list(rate.METHOD.text)
    if request.protocol:
        data["thermal"], section, source = thermal.protocol(request.protocol)
        asked = _as_measured(asked, data["thermal"])
        sources, evidence, methods = [*sources, source], [section], [*methods, thermal.METHOD]
    rating = rate.rate(profile, asked)
    if request.flux:
        tests, source = read_lumen_tests(request.flux, TableOptions())
        data["rack"], section, own = _rack(tests, rating.data)
        sources, evidence = [*sources, source], [*evidence, section]
        asked = replace(asked, rack=own)
        rating = rate.rate(profile, asked)
    if request.lives:
        data["mttf"], section, source = _mttf(request.lives, request.regime)
        sources, evidence = [*sources, source], [*evidence, section]
    unproven = _unproven(data["thermal"], rating.data)
    has_doubts = unproven or any(section.warnings for section in evidence)
    lives = rating.lives._replace(is_sound=False) if has_doubts else rating.lives
    declared, result = declaration.declare(lives, profile.service, asked.sale)
    light_code = _light_code(request.light_code, profile)
    ambients, elsewhere = rate.at_other_ambients(profile, asked)
    each_life = [_lumen_figure(rating), rating.colour, *rating.driver.figures]
    sections = [
        _result(result, each_life, profile, light_code, unproven),
        *elsewhere,
        _parts(profile, rating.data["current_ma"]),
        *([Section(f"Light code {light_code}", code.meaning(light_code))] if light_code else []),
        _criteria(profile, rating.data["lp_pct"]),
        rating.driver,
        rating.module,
        *evidence,
        method(*methods, *[_RACK_METHOD] * bool(request.flux or request.lives)),
    ]
    data |= rating.data | declared | {"flux_life_h": lives.flux_h, "ambients": ambients}
    data |= {"led": profile.led.name, "driver": profile.driver.name}
    data |= {
        "light_code": light_code and str(light_code),
        "warranty_years": profile.service.warranty_years,
    }
    data["valid"] = not any(section.warnings for section in sections)
    sections = [replace(section, plot=None) for section in sections]
    found = Analysis(f"Declaration of reliability: {profile.name}", data, sections, sources, True)
    return russian.translated(found) if request.language == "ru" else found


def _as_measured(asked: rate.Request, measured: dict[str, float | None]) -> rate.Request:
    """The highest Ts sets the module's life (STO 6.1.6). An option comes before the log."""
    tc_c = measured["tc_c"] if asked.tc_c is None else asked.tc_c
    return replace(
        asked, tc_c=tc_c, ts_c=measured["ts_max_c"] if asked.ts_c is None else asked.ts_c
    )


def _unproven(measured: dict[str, float | None] | None, rated: dict[str, Any]) -> list[str]:
    if measured is None:
        return ["there is no thermal protocol, so Tc and Ts are only as stated"]
    doubts = []
    for name, found_c, used_c in (
        ("Tc", measured["tc_c"], rated["tc_c"]),
        ("Ts", measured["ts_max_c"], rated["ts_c"]),
    ):
        if found_c is None:
            doubts.append(f"the thermal protocol has no {name}, which is only as stated")
        elif used_c < found_c:
            doubts.append(f"{name} is taken as {used_c:g} °C, but was measured as {found_c:g} °C")
    return doubts


def _lumen_figure(rating: rate.Rating) -> Figure:
    label = f"L{rating.data['lp_pct']:g}"
    figures = [x for x in rating.flux if x.label.startswith(label)]
    return figures[0] if rating.lives.flux_h < inf else Figure(label, "not known")


def _light_code(text: str | None, profile: Profile) -> LightCode | None:
    if text is None:
        return None
    with blaming("--code"):
        found, led = LightCode.parse(text), profile.led
        if led.nominal_cct_k and round(led.nominal_cct_k, -2) != found.cct_k:
            raise InputError(f"{found} is not of the profile's white, {led.nominal_cct_k:g} K")
        if led.macadam_steps not in (None, found.maintained_steps):
            raise InputError(f"{found} does not keep to the profile's {led.macadam_steps} steps")
    return found


def _stated(label: str, value: str | float | None, hint: str) -> Figure:
    return (
        Figure(label, value)
        if value and isinstance(value, str)
        else Figure(label, "not stated", hint=hint)
    )


def _result(
    declared: Section,
    lives: list[Figure],
    profile: Profile,
    light_code: LightCode | None,
    unproven: list[str],
) -> Section:
    headline, *rest = declared.figures
    years = profile.service.warranty_years
    warranty = _stated("Warranty", years and f"{years:,.1f} years", "set service.warranty_years")
    figures = [
        headline,
        *lives,
        *rest,
        warranty,
        _stated("Light code", str(light_code or ""), "give --code"),
    ]
    return Section("Result at 25 °C ambient", figures, warnings=[*declared.warnings, *unproven])


def _parts(profile: Profile, current_ma: float | None) -> Section:
    led, driver = profile.led, profile.driver
    white = led.nominal_cct_k and f"{led.nominal_cct_k:,g} K"
    figures = [
        _stated("LED", Verbatim(led.name or ""), "set led.name"),
        _stated("LED current", current_ma and f"{current_ma:g} mA", "set led.current_ma"),
        _stated("Nominal white", white, "set led.nominal_cct_k"),
        _stated("Driver", Verbatim(driver.name or ""), "set driver.name"),
        Figure("Power", f"{driver.power_w:g} W"),
        Figure("Power factor", f"{driver.power_factor:g}"),
    ]
    given = rate.inputs_of(profile)
    return Section("Parts", [*figures, *given.figures], given.grid)


def _criteria(profile: Profile, lp_pct: float) -> Section:
    def column(limits: Limits) -> list[str]:
        colour = [f"{profile.led.steps} steps from nominal"] * bool(profile.led.white)
        if not colour or limits.colour_shift_max < STANDARD_COLOUR_SHIFT:
            colour.append(f"{limits.colour_shift_max:g} since new")
        return [
            f"{max(lp_pct, limits.flux_min_pct):g} %",
            "; ".join(colour),
            f"{limits.pulsation_rise_pp:g} points",
            f"{limits.power_factor_drop_pct:g} %",
            f"{limits.tc_tolerance_c:g} K",
        ]

    labels = [
        "Least flux",
        "Colour shift",
        "Rise in pulsation",
        "Fall in power factor",
        "Rise in Tc",
    ]
    columns = {"Criterion": labels, "Limit": column(profile.limits)}
    if profile.has_warranty_limits:
        columns["Within the warranty"] = column(profile.in_warranty().limits)
    return Section(
        "Limit states", grid=Grid(list(columns), list(zip(*columns.values(), strict=True)))
    )


def _rack(
    tests: list[LumenTest], rated: dict[str, Any]
) -> tuple[list[dict[str, Any]], Section, rate.Rack | None]:
    """Also the shortest-lived of the tests that count."""
    data, rows, warnings, own, lp_pct = [], [], list[str](), [], rated["lp_pct"]
    for test in tests:
        with blaming(test.place):
            fit = fit_tm28(test.hours, test.of_units(None))
        if counts := _counts(test, rated["ts_c"], rated["current_ma"]):
            own.append(rate.Rack(fit, test.ts_c, test.current_ma))
        data.append({"regime": test.name, "counts": counts} | lumen_life.fit_data(fit, lp_pct))
        reported = lumen_life.reported(fit, lp_pct)
        rows.append(
            [
                Verbatim(test.name),
                f"{fit.units:,}",
                hours(fit.duration_h),
                f"{fit.alpha:.3e}",
                f"{fit.b:.4f}",
                reported,
                "yes" if counts else "no",
            ]
        )
        warnings += fit.warnings
    grid = Grid(["Test", "Units", "Duration", "α, /h", "B", f"L{lp_pct:g}", "Counts"], rows)
    section = Section("Whole luminaires on test", grid=grid, warnings=list(dict.fromkeys(warnings)))
    return (
        data,
        section,
        min(own, key=lambda x: x.fit.life(lp_pct).calculated_h or inf, default=None),
    )


def _counts(test: LumenTest, ts_c: float | None, current_ma: float | None) -> bool:
    """A condition that is not stated is taken to be the rated one."""
    off_k = test.ts_c - ts_c if test.ts_c is not None and ts_c is not None else 0
    off_share = test.current_ma / current_ma - 1 if test.current_ma and current_ma else 0
    return off_k <= rate.SAME_TS_K and off_share <= rate.SAME_CURRENT_SHARE


def _mttf(path: Path, regime: str | None) -> tuple[dict[str, Any], Section, Source]:
    lives, source = read_lives(path, TableOptions(), Plan(regime=regime))
    mttf = estimate_mttf(lives)
    figures = [
        Figure("Units", f"{lives.units:,}"),
        Figure("Failures", f"{mttf.failures:,}"),
        Figure("Total time on test", hours(mttf.total_time_h)),
        Figure("Mean time to failure", f"≥ {hours(mttf.lower_h(0.9))}", "at 90 % confidence"),
    ]
    data = {"units": lives.units, "failures": mttf.failures, "lower_90_h": mttf.lower_h(0.9)}
    return data, Section("Failures on test", figures, warnings=mttf.warnings), source
