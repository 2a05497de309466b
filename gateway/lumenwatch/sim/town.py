"""The two invented customers of `lumenwatch demo`, a town and a depot, and their mishaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import cos, radians
from typing import Any, NamedTuple

from lumenwatch.profile import Profile
from lumenwatch.rules import DAY_S
from lumenwatch.sim import duties
from lumenwatch.sim.duty import Duty
from lumenwatch.sim.profiles import BOUGHT_HIGH_BAY, BOUGHT_ROAD, LANTERN, STREET, TUNNEL
from lumenwatch.sim.schedule import Schedule, Timetable
from lumenwatch.sim.sensors import ALL_READINGS
from lumenwatch.sim.supply import Supply
from lumenwatch.sim.unit_variation import Faults
from lumenwatch.store.site_details import SiteDetails

SITE, DEPOT_SITE = "demo", "depot"
LATITUDE, LONGITUDE = 48.0, 10.0

_METRES_PER_DEGREE = 111_320
_NO_OPTICS = tuple(name for name in ALL_READINGS if name not in ("lux", "u_prime", "v_prime"))

Point = tuple[float, float]  # metres east and north of the centre


class Mishap(NamedTuple):
    days_ago: float
    faults: Faults


@dataclass(frozen=True)
class Zone:
    name: str
    count: int
    profile: Profile
    batch: str
    age_years: float
    route: tuple[Point, Point, Point]  # start, the point that it bends towards, end
    schedule: Timetable = field(default_factory=Schedule)
    site: str = SITE
    duty: Duty | None = None
    step_s: int = DAY_S  # at most, between the reports of its past
    fitted: Sequence[str] = ALL_READINGS
    variation: Mapping[str, float] = field(default_factory=dict)
    capacitor_factor: float = 1  # how much faster this batch dries out
    cleaned: bool = False  # every three years
    # By the luminaire's number in its zone.
    mishaps: Mapping[int, Mishap] = field(default_factory=dict)
    oddities: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    call_outs: Mapping[int, int] = field(default_factory=dict)  # so many days ago; then mended


class Pole(NamedTuple):
    zone: Zone
    number: int  # from 1

    @property
    def name(self) -> str:
        return f"{self.zone.name} {self.number}"

    @property
    def node(self) -> str:
        return f"{self.zone.name.lower().replace(' ', '-')}-{self.number:02}"

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude, on a quadratic Bézier curve."""
        share = (self.number - 1) / max(1, self.zone.count - 1)
        east_m, north_m = (
            (1 - share) ** 2 * start + 2 * share * (1 - share) * bend + share**2 * end
            for start, bend, end in zip(*self.zone.route, strict=True)
        )
        degrees_east = east_m / _METRES_PER_DEGREE / cos(radians(LATITUDE))
        return round(LATITUDE + north_m / _METRES_PER_DEGREE, 6), round(LONGITUDE + degrees_east, 6)


def poles(zones: Sequence[Zone]) -> Iterator[Pole]:
    return (Pole(zone, number) for zone in zones for number in range(1, zone.count + 1))


def _in_depot(
    name: str, count: int, duty_name: str, batch: str, north_m: float, **more: Any
) -> Zone:
    """One row of luminaires, which share their hours and their weather."""
    duty = replace(duties.draw(duty_name, "depot", installed=0), supply=Supply(swing=0.02))
    route = (40, north_m), (100, north_m), (160, north_m)
    more |= {
        "schedule": duty.schedule,
        "duty": duty,
        "variation": duty.variation,
        "site": DEPOT_SITE,
    }
    return Zone(f"Depot {name}", count, duty.profile, batch, _DEPOT_YEARS, route, **more)


_DEPOT_YEARS = 1.2
_OUT = Faults(lamp_out=True)
_AN_HOUR = 1 / 24  # its last report falls just short of the hold, so the user sees it raised

STREETS = (
    Zone(
        "High Street",
        20,
        STREET,
        "S-114",
        age_years=6.4,
        route=((-420, 10), (0, 70), (400, 20)),
        mishaps={
            3: Mishap(1500, _OUT),
            7: Mishap(6, Faults(pf_drop_pct=14)),
            12: Mishap(640, Faults(dropouts_per_h=6.7)),
            16: Mishap(9, Faults(flux_loss_pct=33)),
        },
        oddities={10: {"ambient_offset_k": 14}},  # over a bakery's flue
        call_outs={5: 19, 18: 47},
    ),
    Zone(
        "Ring Road",
        22,
        STREET,
        "S-231",
        age_years=3.1,
        route=((-480, 130), (-40, 620), (480, 170)),
        schedule=Schedule(by_day_pct=0),
        call_outs={2: 8, 9: 33, 17: 58},
        mishaps={
            5: Mishap(4, Faults(dropouts_per_h=6.7)),
            11: Mishap(410, _OUT),
            14: Mishap(8, Faults(tc_rise_k=12)),
            19: Mishap(3, Faults(dead_sensors={"ts_c"})),
        },
    ),
    Zone(
        "Station Road",
        16,
        LANTERN,
        "L-072",
        age_years=4.4,
        route=((-60, -20), (-90, -240), (-330, -400)),
        capacitor_factor=1.75,
        mishaps={4: Mishap(5, Faults(pulsation_pp=24))},
    ),
    Zone(
        "Castle Park",
        16,
        LANTERN,
        "L-068",
        age_years=4.7,
        route=((-430, -290), (-520, 20), (-150, -90)),
        mishaps={6: Mishap(11, Faults(colour_shift=0.008)), 13: Mishap(900, _OUT)},
    ),
    Zone(
        "Mill Lane",
        12,
        STREET,
        "S-305",
        age_years=1.3,
        route=((60, -30), (220, -60), (440, -140)),
        fitted=_NO_OPTICS,
        mishaps={9: Mishap(2.5, _OUT)},
    ),
    Zone(
        "River Tunnel",
        14,
        TUNNEL,
        "T-019",
        age_years=4.8,
        route=((30, -230), (200, -300), (400, -390)),
        schedule=Schedule(by_day_pct=100),
        variation={"daylight_share": 0, "soiling_pct": 6},
        cleaned=True,
        mishaps={2: Mishap(1100, _OUT), 8: Mishap(_AN_HOUR, _OUT)},
    ),
)

DEPOT = (
    _in_depot(
        "Stairs",
        3,
        "stairwell",
        "B-410",
        north_m=270,
        step_s=300,
        mishaps={2: Mishap(10, Faults(pulsation_pp=26))},
    ),
    _in_depot("Office", 4, "daylight office", "P-522", north_m=235, call_outs={2: 16, 3: 44}),
    _in_depot("Studio", 3, "tunable white", "P-530", north_m=200),
    _in_depot(
        "Hall",
        4,
        "loading door",
        "H-207",
        north_m=165,
        mishaps={3: Mishap(12, Faults(shorted_pct=40))},
    ),
    _in_depot("Car Park", 4, "car park", "C-118", north_m=130),
)
ZONES = (*STREETS, *DEPOT)

LORAWAN_STREET = Zone(
    "Harbour Road",
    8,
    BOUGHT_ROAD,
    "R-640",
    age_years=2.6,
    route=((250, 90), (380, 120), (520, 60)),
    schedule=Schedule(by_day_pct=0),
    mishaps={2: Mishap(7, Faults(pf_drop_pct=16)), 5: Mishap(3, _OUT)},
)
DALI_HALL = replace(
    _in_depot("Workshop", 8, "loading door", "H-311", north_m=95),
    profile=BOUGHT_HIGH_BAY,
    mishaps={3: Mishap(5, _OUT)},
)
WITHOUT_NODES = LORAWAN_STREET, DALI_HALL

UNMONITORED = Zone(
    "Old Town", 12, STREET, "S-071", 7.8, route=((-250, 130), (-120, 260), (-30, 140))
)

_COMMON = {"time_zone": "Europe/Berlin", "currency": "EUR"}
CUSTOMERS = {
    SITE: SiteDetails.model_validate(
        _COMMON
        | {"title": "Town streets", "visit_cost": 240, "group_visit_cost": 45}
        | {"driver_cost": 55, "module_cost": 90, "luminaire_cost": 380}
    ),
    DEPOT_SITE: SiteDetails.model_validate(
        _COMMON
        | {"title": "Freight depot", "visit_cost": 110, "group_visit_cost": 40}
        | {"driver_cost": 45, "module_cost": 70, "luminaire_cost": 210}
    ),
}
