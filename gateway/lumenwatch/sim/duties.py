"""Everyday duties. Each draws its particulars by chance, for a luminaire fitted at a given time."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.sim import features, surroundings
from lumenwatch.sim.chance import Episodes
from lumenwatch.sim.climate import HOUR_S
from lumenwatch.sim.duty import Duty
from lumenwatch.sim.profiles import BULKHEAD, CANOPY, FLOOD, HIGH_BAY, PANEL, ROAD, ROAD_CLO
from lumenwatch.sim.schedule import Changed, Evenings, Hours, Presence, Schedule, Timer
from lumenwatch.sim.supply import Supply
from lumenwatch.sim.surroundings import Clouds, Indoors

_ALWAYS = Schedule(dimmed_pct=100, by_day_pct=100)
_UNDIMMED = Schedule(dimmed_pct=100)
_NO_DAYLIGHT = {"daylight_share": 0.0}
_SODIUM, _SHOP_SIGN = (0.305, 0.538), (0.19, 0.44)  # u', v'
_FOR_GOOD = 10**6  # days


class _Draw(Random):
    installed: int

    def key(self) -> int:
        return self.getrandbits(24)

    def later(self, least_days: float, most_days: float) -> int:
        return self.installed + round(self.uniform(least_days, most_days) * DAY_S)

    def now_or_later(self) -> int:
        return self.choice([0, 0, self.later(20, 200)])


def draw(name: str, seed: int | str, installed: int) -> Duty:
    random = _Draw(f"{name} {seed}")
    random.installed = installed
    duty = DUTIES[name](random)
    mains = Supply(random.choice([120, 230, 230, 277]), random.key(), random.uniform(0.01, 0.04))
    return replace(duty, supply=replace(mains, upsets=duty.supply.upsets))


def _street(r: _Draw) -> Duty:
    schedule = Schedule(r.choice([30, 50, 70]), r.choice([None, None, 0]))
    return Duty(ROAD, schedule, surroundings=[Clouds(r.key())])


def _presence_street(r: _Draw) -> Duty:
    schedule = Presence(r.key(), r.randint(45, 180), r.uniform(60, 400), r.choice([10, 20, 30]))
    return replace(_street(r), schedule=schedule)


def _midnight_dimming(r: _Draw) -> Duty:
    depth = r.uniform(0.3, 0.6)
    dimming = features.MidnightDimming(depth, r.uniform(22, 24), r.uniform(5, 7), r.now_or_later())
    return replace(_street(r), schedule=_UNDIMMED, features=[dimming])


def _new_schedule(r: _Draw) -> Duty:
    street, day = _street(r), r.later(10, 120) // DAY_S
    thrifty = Schedule(r.choice([20, 25, 40]), evening_pct=r.choice([60, 80, 100]))
    return replace(street, schedule=Changed(street.schedule, range(day, _FOR_GOOD), thrifty))


def _constant_light(r: _Draw) -> Duty:
    ramp = features.ConstantLight(r.uniform(0.7, 0.9), r.uniform(50_000, 100_000))
    return replace(_street(r), profile=r.choice([ROAD, ROAD_CLO]), features=[ramp])


def _stray_light(r: _Draw) -> Duty:
    colour, pulsation_pct = r.choice([(_SODIUM, 75), (_SHOP_SIGN, 30)])
    light = surroundings.Light(r.uniform(100, 700), colour, pulsation_pct)
    neighbour = surroundings.Neighbour(light, r.uniform(6, 8.5), r.now_or_later())
    headlights = surroundings.Headlights(r.key(), r.uniform(300, 2000))
    return replace(_street(r), surroundings=[Clouds(r.key()), neighbour, headlights])


def _dew_and_snow(r: _Draw) -> Duty:
    dew = Episodes(r.key(), 1, (0, 3), (3, 6), (0.05, 0.5), edge_s=HOUR_S)
    snow = Episodes(r.key(), 7, (0, 24), (3, 14), (0.6, 0.99), edge_s=HOUR_S / 2)
    return replace(_street(r), surroundings=[Clouds(r.key()), surroundings.DewAndSnow(dew, snow)])


def _rough_nights(r: _Draw) -> Duty:
    swell = Episodes(r.key(), r.randint(9, 30), (16, 21), (10, 15), (0.12, 0.175))
    sag = Episodes(r.key(), r.randint(7, 20), (16, 22), (1, 6), (-0.25, -0.12))
    return replace(_street(r), supply=Supply(upsets=[swell, sag]))


def _rough_supply(r: _Draw) -> Duty:
    street = _rough_nights(r)
    stuck_tap_changer = Episodes(r.key(), 120, (0, 24), (24, 96), (0.12, 0.17))
    return replace(street, supply=Supply(upsets=[*street.supply.upsets, stuck_tap_changer]))


def _tunnel(r: _Draw) -> Duty:
    air = Indoors(12, r.uniform(0.4, 0.7)), surroundings.Headlights(r.key(), r.uniform(50, 300))
    variation = {**_NO_DAYLIGHT, "soiling_pct": r.uniform(6, 15)}
    return Duty(ROAD, Schedule(r.choice([30, 50]), 100), surroundings=air, variation=variation)


def _car_park(r: _Draw) -> Duty:
    return Duty(CANOPY, _ALWAYS, surroundings=[Clouds(r.key(), r.uniform(0, 8))])


def _sunlit_housing(r: _Draw) -> Duty:
    sun = Clouds(r.key(), r.uniform(12, 18))
    return Duty(
        CANOPY, _ALWAYS, surroundings=[sun], variation={"daylight_share": r.uniform(0, 0.003)}
    )


def _floodlight(r: _Draw) -> Duty:
    first = r.randrange(3)
    schedule = Evenings((first, first + r.randint(2, 4)), r.uniform(2, 4))
    variation = {"thermal_lag_s": r.uniform(1200, 2100)}
    return Duty(FLOOD, schedule, surroundings=[Clouds(r.key())], variation=variation)


def _stairwell(r: _Draw) -> Duty:
    air = Clouds(r.key()), Indoors(r.uniform(15, 19), 0.35)
    variation = {"daylight_share": r.choice([0, r.uniform(0, 0.003)])}
    return Duty(
        BULKHEAD, Timer(r.key(), 300, r.uniform(10, 60)), surroundings=air, variation=variation
    )


def _store_room(r: _Draw) -> Duty:
    schedule = Timer(r.key(), 480, r.uniform(6, 40), idle_pct=0)
    return Duty(
        BULKHEAD, schedule, surroundings=[Indoors(r.uniform(16, 22))], variation=_NO_DAYLIGHT
    )


def _office(r: _Draw, window_share: float) -> Duty:
    hours = Hours(r.key(), r.uniform(6.5, 8.5), r.uniform(17, 20), idle_pct=r.choice([None, 0]))
    air = Clouds(r.key()), Indoors(r.uniform(22, 26), setback_k=r.uniform(2, 5))
    return Duty(PANEL, hours, surroundings=air, variation={"daylight_share": window_share})


def _daylight_office(r: _Draw) -> Duty:
    harvesting = features.DaylightHarvesting(r.uniform(30_000, 80_000), r.uniform(0.1, 0.3))
    return replace(_office(r, r.uniform(0.0005, 0.006)), features=[harvesting])


def _classroom(r: _Draw) -> Duty:
    """Hardly ever lit after dark, and under a sky that never settles."""
    hours = Hours(r.key(), r.uniform(8, 9), r.uniform(15, 16))
    harvesting = features.DaylightHarvesting(r.uniform(50_000, 100_000), 0.1)
    air = Clouds(r.key(), extremes=0.4), Indoors(r.uniform(20, 24))
    return Duty(
        PANEL, hours, [harvesting], air, variation={"daylight_share": r.uniform(0.002, 0.01)}
    )


def _tunable_white(r: _Draw) -> Duty:
    scenes = r.choice([None, Episodes(r.key(), r.randint(1, 4), (8, 15), (0.5, 8), (0.01, 1))])
    white = features.TunableWhite(
        r.uniform(0.8, 0.92), r.uniform(6.5, 8), r.uniform(17, 19), scenes
    )
    return replace(_office(r, r.uniform(0, 0.001)), features=[white])


def _holiday(r: _Draw) -> Duty:
    school, day = _office(r, r.uniform(0, 0.003)), r.later(70, 280) // DAY_S
    return replace(school, schedule=Changed(school.schedule, range(day, day + r.randint(14, 60))))


def _emergency(r: _Draw) -> Duty:
    charging_w = Episodes(r.key(), r.choice([7, 30]), (0, 24), (12, 24), (3, 5))
    charger = features.BatteryCharger(r.uniform(0.5, 1.2), charging_w)
    hours = Hours(r.key(), r.uniform(5, 7), r.uniform(19, 23), range(7), idle_pct=0)
    return Duty(
        BULKHEAD, r.choice([_ALWAYS, hours]), [charger], [Indoors(21)], variation=_NO_DAYLIGHT
    )


def _hall(r: _Draw, *air: surroundings.Influence) -> Duty:
    shifts = Hours(r.key(), r.uniform(5, 7), r.uniform(18, 23), range(r.randint(5, 7)))
    variation = {"daylight_share": r.uniform(0, 0.002), "thermal_lag_s": r.uniform(2400, 5400)}
    schedule = r.choice([shifts, shifts, _ALWAYS])
    return Duty(HIGH_BAY, schedule, surroundings=[Clouds(r.key()), *air], variation=variation)


def _loading_door(r: _Draw) -> Duty:
    opens_h = r.uniform(8, 14)
    door = Episodes(r.key(), 1, (opens_h, opens_h + 2), (1.7, 2.3), (0.6, 0.95), edge_s=180)
    return _hall(r, Indoors(r.uniform(18, 24)), surroundings.Door(door))


def _folding_back(r: _Draw, *air: surroundings.Influence) -> Duty:
    from_c = r.uniform(67, 71)
    fold_back = features.FoldBack(from_c, from_c + r.uniform(8, 11), r.uniform(0.55, 0.62))
    return replace(_hall(r, *air), features=[fold_back])


def _hot_roof(r: _Draw) -> Duty:
    return _folding_back(
        r, Indoors(r.uniform(27, 33), 0.3), surroundings.HotRoof(r.uniform(22, 30))
    )


def _heat_wave(r: _Draw) -> Duty:
    waves = Episodes(r.key(), 60, (6, 12), (72, 240), (18, 28), DAY_S, since=r.later(70, 240))
    roof = surroundings.HotRoof(r.uniform(4, 8))
    return _folding_back(r, Indoors(r.uniform(18, 21), 0.15), surroundings.WarmSpells(waves), roof)


def _cold_store(r: _Draw) -> Duty:
    defrosts = [
        surroundings.WarmSpells(Episodes(r.key(), 1, (hour, hour), (0.6, 0.9), (8, 14), 600))
        for hour in (3, 11, 19)
    ]
    door = surroundings.Door(Episodes(r.key(), 1, (7, 17), (0.2, 1), (0.2, 0.5), edge_s=120))
    hall = _hall(r, Indoors(r.uniform(-28, -18), 0.02), *defrosts, door)
    return replace(hall, variation={**hall.variation, **_NO_DAYLIGHT})


DUTIES: dict[str, Callable[[_Draw], Duty]] = {
    "street": _street,
    "presence street": _presence_street,
    "midnight dimming": _midnight_dimming,
    "new schedule": _new_schedule,
    "constant light": _constant_light,
    "stray light": _stray_light,
    "dew and snow": _dew_and_snow,
    "rough supply": _rough_supply,
    "tunnel": _tunnel,
    "car park": _car_park,
    "sunlit housing": _sunlit_housing,
    "floodlight": _floodlight,
    "stairwell": _stairwell,
    "store room": _store_room,
    "daylight office": _daylight_office,
    "classroom": _classroom,
    "tunable white": _tunable_white,
    "holiday": _holiday,
    "emergency": _emergency,
    "loading door": _loading_door,
    "hot roof": _hot_roof,
    "heat wave": _heat_wave,
    "cold store": _cold_store,
    "no meter": lambda r: replace(_midnight_dimming(r), lacks=("power_w", "pf", "mains_v")),
    "no level": lambda r: replace(_presence_street(r), lacks=("level_pct",)),
    "no Ta": lambda r: replace(_hot_roof(r), lacks=("ta_c", "rh_pct")),
    "no voltage": lambda r: replace(_rough_nights(r), lacks=("mains_v",)),
}
