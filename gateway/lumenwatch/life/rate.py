"""`life rate`: a profile's lives at fixed temperatures, as a declaration (STO 5.4, 6.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import load_profile
from lumenwatch.life import declaration, lumen_life
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Plot,
    Section,
    Series,
    Source,
    hours,
    inputs,
    method,
)
from lumenwatch.life.thermal import RATED_AMBIENT_C
from lumenwatch.profile import Driver, Led, Profile
from lumenwatch.reliability import Lm80Set, LumenFit, MasterCurve, select_decay
from lumenwatch_edge.life.ageing import Ageing, sets_for_current

# Capacitor makers stand behind the doubling rule only within these.
_COOLEST_C = 40
_LONGEST_H = 15 * 8760

SAME_TS_K, SAME_CURRENT_SHARE = 5, 0.05  # within these, a rack ran as the luminaire is rated

METHOD = method(
    "STO.69159079-03. The driver lives as long as its electrolytic capacitor: Cx = C · "
    "2^((T0 − Tc)/10) (6.2.3), or the maker's curve, with log life interpolated (6.2.4). The "
    "module's Lp = ln(100 B / p) / α comes from the LM-80 sets at the nearest tested current at or "
    "above its own, by Arrhenius between temperatures, and is reported no further than 6 times the "
    "test's duration (6.1).",
    "The life by colour (5.4.1) is the shift that is allowed, divided by the profile's rate of "
    "drift, which heat and current hasten as they hasten the loss of flux. The colour begins at "
    "the profile's initial one, or else at its nominal point.",
    "The rated life is the shortest of these, at 25 °C ambient (5.4.4). The service life is the "
    "rated life over the hours of use in a year (5.4.5), and the warranty is a share of it "
    "(5.4.6).",
)


class Rack(NamedTuple):
    """A test of whole luminaires that ran no hotter and no harder than they are rated at."""

    fit: LumenFit
    ts_c: float | None
    current_ma: float | None


@dataclass(frozen=True)
class Request:
    path: Path
    tc_c: float | None  # at 25 °C ambient
    ts_c: float | None
    current_ma: float | None
    lp_pct: float | None
    sale: declaration.Sale
    ambients_c: Sequence[float] = ()  # others, for which to state a life too
    rack: Rack | None = None


class _Module(NamedTuple):
    life_h: float
    data: dict[str, Any]
    section: Section
    is_past_tests: bool = False


class Rating(NamedTuple):
    """A luminaire's lives at one ambient temperature."""

    lives: declaration.Lives
    data: dict[str, Any]
    driver: Section
    module: Section  # its figures end with `colour`
    flux: list[Figure]
    colour: Figure


def analyse(request: Request) -> Analysis:
    profile = load_profile(request.path)
    rating = rate(profile, request)
    declared, section = declaration.declare(rating.lives, profile.service, request.sale)
    section = replace(
        section, text=["A declaration needs the Tc and Ts measured at 25 °C ambient."]
    )
    others, elsewhere = at_other_ambients(profile, request)
    sections = [section, rating.driver, rating.module, *elsewhere, inputs_of(profile), METHOD]
    data = {"name": profile.name} | rating.data | declared | {"ambients": others}
    return Analysis(f"Rated life of {profile.name}", data, sections, [Source(request.path)])


def rate(profile: Profile, request: Request, ambient_c: float = RATED_AMBIENT_C) -> Rating:
    """Tc and Ts keep their rise above the ambient."""
    tc_c = profile.driver.tc_at_25c_c if request.tc_c is None else request.tc_c
    if tc_c is None:
        raise InputError(f"{request.path}: there is no driver.tc_at_25c_c, so give --tc")
    ts_c = profile.led.reference_ts_c if request.ts_c is None else request.ts_c
    warmer_k = ambient_c - RATED_AMBIENT_C
    tc_c, ts_c = round(tc_c + warmer_k, 9), None if ts_c is None else round(ts_c + warmer_k, 9)
    current_ma = request.current_ma or profile.led.current_ma
    ageing, lp_pct = Ageing(profile.for_node()), request.lp_pct or profile.limits.flux_min_pct
    driver_h, driver = _driver(profile.driver, ageing, tc_c)
    if profile.led.basis == "tests" and ts_c is not None and current_ma:
        module = _module(profile, ageing, ts_c, current_ma, lp_pct)
    else:
        module = _untested_module(profile.led, ageing, lp_pct)
    if rack := request.rack:
        cooler_k = ts_c - rack.ts_c if rack.ts_c and ts_c else warmer_k
        is_milder = cooler_k > SAME_TS_K
        is_milder |= (rack.current_ma or inf) < (current_ma or 0) * (1 - SAME_CURRENT_SHARE)
        module = _no_better_than(rack.fit, module, lp_pct, profile.led.basis == "tests", is_milder)
    colour_h, colour = _colour(profile, ageing, ts_c, current_ma)
    is_sound = not (driver.warnings or module.section.warnings)
    lives = declaration.Lives(driver_h, module.life_h, colour_h, is_sound, module.is_past_tests)
    data = {"tc_c": tc_c, "ts_c": ts_c, "current_ma": current_ma, "driver_life_h": driver_h}
    data |= module.data | {"colour_life_h": colour_h, "valid": is_sound}
    figures = [*module.section.figures, colour]
    return Rating(
        lives,
        data,
        driver,
        replace(module.section, figures=figures),
        list(module.section.figures),
        colour,
    )


def at_other_ambients(profile: Profile, request: Request) -> tuple[list[Any], list[Section]]:
    """STO 5.4.4."""
    data, sections = [], []
    for ambient_c in dict.fromkeys(request.ambients_c):
        rating = rate(profile, request, ambient_c)
        lives = rating.lives
        data.append({"ambient_c": ambient_c} | rating.data | lives.data)
        figures = [lives.headline, *rating.driver.figures, *rating.flux[:1]]
        if lives.colour_h < inf or not rating.flux:
            figures.append(rating.colour)
        warnings = [*rating.driver.warnings, *rating.module.warnings]
        sections.append(Section(f"At {ambient_c:g} °C ambient", figures, warnings=warnings))
    return data, sections


def _colour(
    profile: Profile, ageing: Ageing, ts_c: float | None, current_ma: float | None
) -> tuple[float, Figure]:
    """The colour is taken to drift evenly, and to be hastened by heat as the flux is."""
    led, shift = profile.led, profile.colour_shift_allowed
    if led.colour_shift_per_kh is None:
        return inf, Figure("Life by colour", "not known", hint="set led.colour_shift_per_kh")
    speed = ageing.acceleration({"ts_c": ts_c, "if_ma": current_ma})
    life_h = 1000 * shift / led.colour_shift_per_kh / speed if speed else inf
    end = f"until it has shifted by {shift:.4f} since new"
    if led.nominal_cct_k:
        end = f"until it has shifted by {shift:.4f}, straight away from {led.nominal_cct_k:,g} K"
    return life_h, Figure("Life by colour", hours(life_h), end)


def _driver(driver: Driver, ageing: Ageing, tc_c: float) -> tuple[float, Section]:
    life_h = ageing.capacitor_life_h(tc_c)
    basis = "by the maker's curve" if driver.life_curve else "doubling for each 10 °C cooler"
    if driver.floor_tc_c is not None and tc_c < driver.floor_tc_c:
        basis = f"as at {driver.floor_tc_c:g} °C, the profile's floor"
    return life_h, Section(
        f"Driver at Tc {tc_c:g} °C",
        [Figure("Life, Cx", hours(life_h), basis)],
        warnings=_driver_doubts(driver, tc_c, life_h),
        plot=lambda: _driver_plot(driver, ageing, tc_c),
    )


def _driver_doubts(driver: Driver, tc_c: float, life_h: float) -> list[str]:
    doubts = []
    if tc_c > driver.tc_max_c:
        doubts.append(f"Tc {tc_c:g} °C is above the driver's maximum, {driver.tc_max_c:g} °C")
    if driver.life_curve:
        if tc_c > (hottest_c := max(driver.life_curve)[0]):
            doubts.append(f"the maker's curve ends at {hottest_c:g} °C, and was extended")
        return doubts
    if tc_c < _COOLEST_C and driver.floor_tc_c is None:
        doubts.append(f"capacitor makers credit no extra life below {_COOLEST_C} °C")
    if life_h > _LONGEST_H:
        doubts.append(f"capacitor makers limit such estimates to 15 years, {hours(_LONGEST_H)}")
    return doubts


def _driver_plot(driver: Driver, ageing: Ageing, tc_c: float) -> Plot:
    temps_c = np.linspace(min(tc_c, _COOLEST_C), max(tc_c, driver.tc_max_c), 100)
    series = [
        Series("Driver life", temps_c, [ageing.capacitor_life_h(each) for each in temps_c]),
        Series(f"At {tc_c:g} °C", tc_c, ageing.capacitor_life_h(tc_c), "points", 1),
    ]
    return Plot(
        "The driver's life against its case temperature.", "Tc, °C", "Life, h", series, "log y"
    )


def _module(
    profile: Profile, ageing: Ageing, ts_c: float, current_ma: float, lp_pct: float
) -> _Module:
    title = f"LED module at Ts {ts_c:g} °C, {current_ma:g} mA"
    figures, stress_h = [], None
    if profile.led.stress:
        speed = ageing.acceleration({"ts_c": ts_c, "if_ma": current_ma})
        curve = MasterCurve(ageing.tau_h / speed, ageing.beta, ageing.b)
        stress_h = curve.life_h(lp_pct)
        figures.append(Figure(f"L{lp_pct:g}, stress model", hours(stress_h), "as nodes count it"))
        if not profile.led.lm80:
            data = lumen_life.no_decay_data(lp_pct) | {"b": curve.b, "stress_lp_h": stress_h}
            data |= {"l70_calculated_h": curve.life_h(70), "lp_calculated_h": stress_h}
            unbounded = "with no LM-80 set there is no horizon, and this is not a TM-21 result"
            return _Module(stress_h, data, Section(title, figures, warnings=[unbounded]))
    decay = select_decay([Lm80Set(**vars(each)) for each in profile.led.lm80], ts_c, current_ma)
    section = Section(
        title,
        lumen_life.decay_figures(decay, lp_pct, "TM-21") + figures,
        warnings=decay.warnings,
        plot=lambda: lumen_life.decay_plot({"Projected flux": decay}, lp_pct)._replace(
            caption="The module's flux, up to the projection horizon."
        ),
    )
    data = lumen_life.decay_data(decay, lp_pct) | {"stress_lp_h": stress_h}
    tested = sets_for_current([vars(each) for each in profile.led.lm80], current_ma)[-1]
    is_past_tests = ts_c > tested["ts_c"] or current_ma > tested["current_ma"]
    return _Module(decay.life(lp_pct).reported_h, data, section, is_past_tests)


def _no_better_than(
    whole: LumenFit, module: _Module, lp_pct: float, is_tested: bool, is_milder: bool
) -> _Module:
    """A short test of luminaires that fade slowly does not cut the life of tested LEDs."""
    life = whole.life(lp_pct)
    if is_tested and (life.calculated_h or inf) >= module.life_h:
        return module
    first, *rest = lumen_life.decay_figures(whole, lp_pct, "TM-28")
    figures = [first._replace(remark=f"{first.remark}; of whole luminaires"), *rest]
    warnings = [*whole.warnings, *(module.section.warnings if is_tested else ())]
    if is_milder:
        warnings.append(
            "the luminaires were tested in milder conditions, so their life is too long"
        )
    section = Section(module.section.title, figures, warnings=warnings)
    data = module.data | lumen_life.decay_data(whole, lp_pct)
    return _Module(life.reported_h, data, section, module.is_past_tests)


def _untested_module(led: Led, ageing: Ageing, lp_pct: float) -> _Module:
    data = lumen_life.no_decay_data(lp_pct) | {"stress_lp_h": None, "claim": led.claim}
    if led.claim is None or led.rated_life_h is None:
        unknown = "the profile says nothing of the LEDs, so the rated life is the driver's alone"
        return _Module(inf, data, Section("LED module", [], warnings=[unknown]))
    life_h = min(MasterCurve(ageing.tau_h, 1, 1).life_h(lp_pct), led.rated_life_h)
    figures = [
        Figure("Maker's claim", led.claim),
        Figure(f"L{lp_pct:g} by the claim", hours(life_h), "and no further than its hours"),
    ]
    untested = "this is the maker's claim and no TM-21 result, and it does not follow Ts or current"
    return _Module(life_h, data, Section("LED module", figures, warnings=[untested]))


def inputs_of(profile: Profile) -> Section:
    driver, led = profile.driver, profile.led
    points = driver.life_curve or [(driver.rated_temp_c or 0, driver.rated_life_h or 0)]
    figures = [
        Figure(
            "Driver's rating", "; ".join(f"{hours(life_h)} at {tc:g} °C" for tc, life_h in points)
        ),
        Figure("Highest Tc", f"{driver.tc_max_c:g} °C"),
    ]
    if led.stress:
        stated = led.stress.model_dump(exclude_none=True).items()
        figures.append(Figure("Stress model", ", ".join(f"{k} = {v:g}" for k, v in stated)))
    rows = [
        [
            f"{s.ts_c:g} °C, {s.current_ma:g} mA",
            str(s.units),
            hours(s.duration_h),
            f"{s.alpha:g}",
            f"{s.b:g}",
        ]
        for s in led.lm80
    ]
    return inputs(
        figures, Grid(["LM-80 set", "Units", "Duration", "α, /h", "B"], rows) if rows else None
    )
