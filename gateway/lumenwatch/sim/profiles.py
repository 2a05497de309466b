"""Invented luminaire types."""

from lumenwatch.profile import Driver, Led, Lm80Set, Profile, Service


def _profile(
    name: str, power_w: float, tc_at_25c_c: float, service: Service, capacitor_h: float = 8000
) -> Profile:
    driver = Driver(
        rated_life_h=capacitor_h,
        rated_temp_c=85,
        tc_max_c=90,
        tc_at_25c_c=tc_at_25c_c,
        power_w=power_w,
        power_factor=0.95,
    )
    lm80 = [
        Lm80Set(ts_c=ts_c, current_ma=700, alpha=alpha, b=1, duration_h=15_000)
        for ts_c, alpha in ((25, 1.6e-6), (55, 4.6e-6), (85, 1.1e-5), (105, 1.9e-5))
    ]
    led = Led(current_ma=700, reference_ts_c=75, lm80=lm80)
    return Profile(name=name, driver=driver, led=led, service=service)


def _service(hours_per_year: float, cost_per_claim: float) -> Service:
    return Service(
        maintainability=1,
        rated_life_h=50_000,
        hours_per_year=hours_per_year,
        warranty_years=5,
        cost_per_claim=cost_per_claim,
    )


def _durable(name: str, power_w: float, tc_at_25c_c: float, hours_per_year: float) -> Profile:
    short = _profile(name, power_w, tc_at_25c_c, _service(hours_per_year, 160), capacitor_h=50_000)
    lm80 = [each.model_copy(update={"alpha": each.alpha / 3}) for each in short.led.lm80]
    led = Led(current_ma=700, reference_ts_c=tc_at_25c_c, lm80=lm80)
    return short.model_copy(update={"led": led})


# With lives short enough to end within a simulation.
STREET = _profile("sim-street-60w", 60, tc_at_25c_c=72, service=_service(4400, 180))
TUNNEL = _profile("sim-tunnel-90w", 90, tc_at_25c_c=70, service=_service(8760, 320))
LANTERN = _profile(
    "sim-lantern-35w", 35, tc_at_25c_c=78, service=_service(4400, 140), capacitor_h=5000
)

# These stay sound for years, whatever their duty.
ROAD = _durable("sim-road-70w", 70, tc_at_25c_c=65, hours_per_year=4400)
ROAD_CLO = ROAD.model_copy(
    update={
        "name": "sim-road-70w-clo",
        "driver": ROAD.driver.model_copy(update={"constant_light_output": True}),
    }
)
CANOPY = _durable("sim-canopy-50w", 50, tc_at_25c_c=54, hours_per_year=8760)
FLOOD = _durable("sim-flood-600w", 600, tc_at_25c_c=68, hours_per_year=300)
BULKHEAD = _durable("sim-bulkhead-24w", 24, tc_at_25c_c=58, hours_per_year=1500)
PANEL = _durable("sim-panel-36w", 36, tc_at_25c_c=55, hours_per_year=2900)
HIGH_BAY = _durable("sim-high-bay-150w", 150, tc_at_25c_c=65, hours_per_year=5500)


def _as_sold(name: str, tested: Profile) -> Profile:
    """All that a buyer knows of its LEDs is the maker's claim."""
    led = Led(rated_life_h=60_000, rated_flux_pct=80)
    return tested.model_copy(update={"name": name, "led": led})


BOUGHT_ROAD = _as_sold("sim-bought-road-70w", ROAD)
BOUGHT_HIGH_BAY = _as_sold("sim-bought-high-bay-150w", HIGH_BAY)
