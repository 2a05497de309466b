"""The description of a whole luminaire, and of the regimes in which it works."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from lumenwatch.reliability._checks import COLDEST_C, HOTTEST_C
from lumenwatch.reliability._stress import Acceleration, Conditions

Positive = Annotated[float, Field(ge=1e-6, le=1e9)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Celsius = Annotated[float, Field(ge=COLDEST_C, le=HOTTEST_C)]
Humidity = Annotated[float, Field(gt=0, le=100)]
Energy = Annotated[float, Field(ge=0, le=3)]
Exponent = Annotated[float, Field(ge=0, le=10)]
Sigma = Annotated[float, Field(ge=0.01, le=2)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Reference(_Section):
    """The conditions at which the chip's drifts and the phosphor's tau_h are stated."""

    tj_c: Celsius
    current_ma: Positive
    rh_pct: Humidity = 50
    uv: Positive = 1


class Stressed(_Section):
    ea_ev: Energy = 0
    p: Exponent = 0
    q: Exponent = 0
    r: Exponent = 0

    def acceleration(self, at: Reference) -> Acceleration:
        reference = Conditions(at.tj_c, at.current_ma, at.rh_pct, at.uv)
        return Acceleration(reference, self.ea_ev, self.p, self.q, self.r)


class Drift(Stressed):
    """A and C rise, and B falls, by this share of the initial value in 1,000 h."""

    share_per_kh: Amount = 0


class ChipSection(_Section):
    a_per_s: Annotated[float, Field(ge=0, le=1e12)]
    b_cm3_per_s: Annotated[float, Field(ge=1e-16, le=1e-6)]
    c_cm6_per_s: Annotated[float, Field(ge=0, le=1e-24)]
    active_volume_cm3: Annotated[float, Field(ge=1e-15, le=1)]
    a_drift: Drift = Field(default_factory=Drift)
    b_drift: Drift = Field(default_factory=Drift)
    c_drift: Drift = Field(default_factory=Drift)


class PhosphorSection(Stressed):
    tau_h: Positive
    beta: Annotated[float, Field(ge=0.1, le=5)] = 1


class OpticsSection(_Section):
    k_soiling: Amount = 0
    k_uv: Amount = 0  # per 1,000 h at a UV load of 1
    k_abrasion: Amount = 0


class ThermalSection(_Section):
    voltage_v: Positive
    flux_lm: Amount  # when new, at the reference current
    lm_per_optical_w: Positive
    rth_k_per_w: Amount
    stages: Annotated[tuple[tuple[Amount, Positive], ...], Field(max_length=8)] = ()  # K/W, s


class PulsationSection(_Section):
    rise_pp_per_kh: Positive
    reference_temp_c: Celsius
    ea_ev: Energy = 0


class DriverSection(_Section):
    reference_rate_per_h: Annotated[float, Field(ge=0, le=1)]
    reference_temp_c: Celsius
    ea_ev: Energy = 0
    reference_ripple_v: Positive = 1
    m: Exponent = 0
    reference_rh_pct: Humidity = 50
    n: Exponent = 0


class Limits(_Section):
    flux_min_pct: Annotated[float, Field(ge=70, lt=100)] = 70
    colour_shift_max: Annotated[float, Field(gt=0, le=0.007)] = 0.007
    pulsation_rise_pp: Annotated[float, Field(gt=0, le=20)] = 20


class Spread(_Section):
    """The standard deviation of ln(life) from unit to unit. The default is our own."""

    flux: Sigma = 0.3
    colour: Sigma = 0.3
    pulsation: Sigma = 0.3


class Regime(_Section):
    name: Annotated[str, Field(min_length=1, max_length=100)]
    share: Positive = 1  # of the units; any scale
    ta_c: Celsius
    current_ma: Positive
    tc_c: Celsius | None = None  # the driver's capacitor
    rh_pct: Humidity | None = None
    uv: Amount | None = None
    ripple_v: Amount | None = None
    soiling_per_kh: Amount = 0
    abrasion_per_kh: Amount = 0
    on_h: Annotated[float, Field(ge=0.001, le=1000)] | None = None  # lit from cold; else always


class SystemModel(_Section):
    """A luminaire's mechanisms and regimes, with the tables and keys of a `life system` file.

    Build one with `SystemModel.model_validate(tables)`. A part that is left out does not age.
    """

    reference: Reference
    regime: Annotated[tuple[Regime, ...], Field(min_length=1, max_length=24)]
    chip: ChipSection | None = None
    phosphor: PhosphorSection | None = None
    optics: OpticsSection | None = None
    thermal: ThermalSection | None = None
    pulsation: PulsationSection | None = None
    driver: DriverSection | None = None
    limits: Limits = Field(default_factory=Limits)
    spread: Spread = Field(default_factory=Spread)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.chip or self.phosphor or self.optics or self.pulsation or self.driver):
            raise ValueError("give at least one of chip, phosphor, optics, pulsation and driver")
        if len({each.name for each in self.regime}) < len(self.regime):
            raise ValueError("two regimes have the same name")
        for each in self.regime:
            if each.tc_c is None and (self.pulsation or self.driver):
                raise ValueError(f"regime {each.name} needs tc_c, the capacitor's temperature")
        return self
