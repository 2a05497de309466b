"""A luminaire type, as its data sheets describe it."""

from itertools import chain, pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

Positive = Annotated[float, Field(gt=0, le=1e9)]
Celsius = Annotated[float, Field(ge=-70, le=250)]
Intercept = Annotated[float, Field(gt=0.5, lt=1.5)]
Exponent = Annotated[float, Field(ge=-10, le=10)]

_SMALLEST = 1e-15  # so that no ratio of two numbers leaves single precision


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: object, info: ValidationInfo) -> object:
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError("cannot be true or false")
        return value

    @field_validator("*")
    @classmethod
    def _is_within_a_nodes_reach(cls, value: object) -> object:
        pairs = [x for x in value if isinstance(x, tuple)] if isinstance(value, list) else []
        for number in (value, *chain(*pairs)):
            if isinstance(number, float) and 0 < abs(number) < _SMALLEST:
                raise ValueError(f"is nearer to zero than {_SMALLEST}, which a node cannot use")
        return value


class Driver(_Section):
    rated_life_h: Positive | None = None
    rated_temp_c: Celsius | None = None
    life_curve: Annotated[list[tuple[Celsius, Positive]], Field(max_length=32)] | None = None
    floor_tc_c: Celsius | None = None  # cooler than this earns no more life
    tc_max_c: Celsius
    tc_at_25c_c: Celsius | None = None
    power_w: Positive
    power_factor: Annotated[float, Field(gt=0, le=1)]
    pf_min_power_w: Annotated[float, Field(ge=0)] = 5  # meters misread PF under this load
    constant_light_output: bool = False

    @model_validator(mode="after")
    def _has_a_life(self) -> Self:
        if self.life_curve is None:
            if self.rated_life_h is None or self.rated_temp_c is None:
                raise ValueError("give rated_life_h and rated_temp_c, or life_curve")
            return self
        if len(self.life_curve) < 2:
            raise ValueError("life_curve needs at least two [tc_c, hours] points")
        for (cool_c, cool_h), (hot_c, hot_h) in pairwise(sorted(self.life_curve)):
            if cool_c == hot_c or hot_h > cool_h:
                raise ValueError(f"life_curve must not rise with Tc, but does at {hot_c:g} °C")
        return self


class Lm80Set(_Section):
    ts_c: Celsius
    current_ma: Positive
    alpha: Annotated[float, Field(ge=-1e-2, le=1e-2)]
    b: Intercept
    duration_h: Positive
    units: Annotated[int, Field(ge=1)] = 20


class StressModel(_Section):
    """Λ = exp(Ea/k (1/Tref − 1/T)) (I/I0)^p (RH/RH0)^q (UV/UV0)^r, Ψ = B exp(−(t/τ)^β).

    Tref and I0 are the LED section's `reference_ts_c` and `current_ma`.
    """

    ea_ev: Annotated[float, Field(ge=0, le=3)]
    p: Exponent = 0
    q: Exponent = 0
    r: Exponent = 0
    reference_rh_pct: Annotated[float, Field(gt=0, le=100)] = 50
    reference_uv: Positive = 1
    tau_h: Positive
    beta: Annotated[float, Field(ge=0.1, le=5)] = 1
    b: Intercept = 1
    rth_k_per_w: Annotated[float, Field(ge=0, le=100)] | None = None


class Led(_Section):
    current_ma: Positive
    reference_ts_c: Celsius
    lm80: Annotated[list[Lm80Set], Field(max_length=24)] = []
    stress: StressModel | None = None
    flux_loss_pct_per_k: Annotated[float, Field(ge=0, le=1)] = 0.2  # reversible, with Ts
    colour_shift_per_kh: Annotated[float, Field(gt=0, le=0.1)] | None = None  # at the reference

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if not self.lm80 and self.stress is None:
            raise ValueError("give at least one [[led.lm80]] set, or a [led.stress] model")
        if len({(each.ts_c, each.current_ma) for each in self.lm80}) < len(self.lm80):
            raise ValueError("two [[led.lm80]] sets have the same ts_c and current_ma")
        return self


class Limits(_Section):
    """The first four are the standard's, and may only be tightened."""

    pulsation_rise_pp: Annotated[float, Field(gt=0, le=20)] = 20
    power_factor_drop_pct: Annotated[float, Field(gt=0, le=10)] = 10
    flux_min_pct: Annotated[float, Field(ge=70, lt=100)] = 70
    colour_shift_max: Annotated[float, Field(gt=0, le=0.007)] = 0.007
    tc_tolerance_c: Annotated[float, Field(ge=0, le=50)] = 3
    warmup_s: Annotated[int, Field(ge=0, le=86_400)] = 1800
    hold_s: Annotated[int, Field(ge=0, le=604_800)] = 3600


class Initial(_Section):
    """Values when new, at full output, for a node fitted to an old luminaire."""

    pulsation_pct: Annotated[float, Field(ge=0, le=5000)] | None = None
    lux: Positive | None = None  # at the node's sensor, at `reference_ts_c`
    u_prime: Annotated[float, Field(ge=0, le=1)] | None = None
    v_prime: Annotated[float, Field(ge=0, le=1)] | None = None

    @model_validator(mode="after")
    def _colour_is_whole(self) -> Self:
        if (self.u_prime is None) != (self.v_prime is None):
            raise ValueError("give both u_prime and v_prime, or neither")
        return self


class Service(_Section):
    maintainability: Literal[1, 2, 3, 4, 5] | None = None  # the STO's types
    rated_life_h: Positive | None = None  # as the maker declares it for the whole luminaire
    hours_per_year: Annotated[float, Field(gt=0, le=8784)] | None = None
    warranty_years: Annotated[float, Field(gt=0, le=50)] | None = None
    cost_per_claim: Annotated[float, Field(ge=0)] | None = None


class Profile(_Section):
    format: Literal[1] = 1
    name: Annotated[str, Field(min_length=1, max_length=100)]
    driver: Driver
    led: Led
    limits: Limits = Limits()
    initial: Initial = Initial()
    service: Service = Service()

    def for_node(self) -> dict[str, Any]:
        """The plain form that a node holds and publishes in `info`; defaults are left out."""
        return self.model_dump(mode="json", exclude_defaults=True)
