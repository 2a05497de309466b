"""A luminaire type, as its data sheets describe it."""

from itertools import chain, pairwise
from math import dist, log
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from lumenwatch import whites

Name = Annotated[str, Field(min_length=1, max_length=100)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
Celsius = Annotated[float, Field(ge=-70, le=250)]
Intercept = Annotated[float, Field(gt=0.5, lt=1.5)]
Exponent = Annotated[float, Field(ge=-10, le=10)]

_SMALLEST = 1e-15  # so that no ratio of two numbers leaves single precision

# Every released node needs an LED model, and refuses keys that it does not know. So a type without
# one is sent a stress model that no stress changes. It has this absurd thermal resistance as its
# mark, and carries any claim in two keys that it does not use, for the gateway to read back.
_STAND_IN = {"ea_ev": 0, "rth_k_per_w": 99.875}
_CLAIM_CARRIED_IN = {"rated_life_h": "reference_uv", "rated_flux_pct": "reference_rh_pct"}
_UNSTATED = {"current_ma": 0.125, "reference_ts_c": 60.125}  # exact in single precision
_USUAL_CLAIM = 50_000, 80  # without a claim, only the first guess for a measured trend

STANDARD_COLOUR_SHIFT = 0.007  # Δu′v′ since new, where no nominal white is declared
LEAST_COLOUR_SHIFT = 0.0001  # so that a lamp which begins outside its white still has a life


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
    name: Name | None = None  # its maker's type (STO 5.3.2)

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


class White(NamedTuple):
    """The circle that the colour must stay in (STO 5.4.2.3)."""

    u_prime: float
    v_prime: float
    radius: float


class Led(_Section):
    """Test results, a maker's claim such as L80 at 50,000 h, or neither. Results come first."""

    current_ma: Positive | None = None
    reference_ts_c: Celsius | None = None
    lm80: Annotated[list[Lm80Set], Field(max_length=24)] = []
    stress: StressModel | None = None
    flux_loss_pct_per_k: Annotated[float, Field(ge=0, le=1)] = 0.2  # reversible, with Ts
    colour_shift_per_kh: Annotated[float, Field(gt=0, le=0.1)] | None = None  # at the reference
    rated_life_h: Annotated[float, Field(ge=100, le=1e6)] | None = None
    rated_flux_pct: Annotated[float, Field(ge=50, le=99)] | None = None
    name: Name | None = None  # its maker's type (STO 5.3.1)
    nominal_cct_k: Annotated[float, Field(ge=1500, le=9900)] | None = None
    macadam_steps: Literal[4, 7] | None = None  # around that white; 7 unless stated

    @model_validator(mode="before")
    @classmethod
    def _without_stand_in(cls, values: Any) -> Any:
        stress = values.get("stress") if isinstance(values, dict) else None
        if not (isinstance(stress, dict) and _STAND_IN.items() <= stress.items()):
            return values
        claim = {key: stress.get(carrier) for key, carrier in _CLAIM_CARRIED_IN.items()}
        unstated = {key: None for key, value in _UNSTATED.items() if values.get(key) == value}
        return values | claim | unstated | {"stress": None}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.basis == "tests" and (
            missing := [x for x in _UNSTATED if getattr(self, x) is None]
        ):
            raise ValueError(f"with LM-80 sets or a stress model, give {' and '.join(missing)}")
        if (self.rated_life_h is None) != (self.rated_flux_pct is None):
            raise ValueError(
                "a maker's claim needs its hours (rated_life_h) and its share (rated_flux_pct)"
            )
        if self.macadam_steps and not self.nominal_cct_k:
            raise ValueError("macadam_steps are counted from a white: give nominal_cct_k")
        if len({(each.ts_c, each.current_ma) for each in self.lm80}) < len(self.lm80):
            raise ValueError("two [[led.lm80]] sets have the same ts_c and current_ma")
        return self

    @property
    def basis(self) -> Literal["tests", "claim"] | None:
        """What its lumen maintenance rests on. None if nothing can be said of that."""
        if self.lm80 or self.stress:
            return "tests"
        return "claim" if self.rated_life_h else None

    @property
    def claim(self) -> str | None:
        """In words, if it is the basis."""
        is_claim = self.basis == "claim"
        return f"L{self.rated_flux_pct:g} at {self.rated_life_h:,.0f} h" if is_claim else None

    @property
    def steps(self) -> int:
        return self.macadam_steps or 7

    @property
    def white(self) -> "White | None":
        if self.nominal_cct_k is None:
            return None
        return White(*whites.centre(self.nominal_cct_k), whites.MACADAM_STEP * self.steps)

    @property
    def assumed_ts_c(self) -> float:
        return _UNSTATED["reference_ts_c"] if self.reference_ts_c is None else self.reference_ts_c

    @property
    def assumed_current_ma(self) -> float:
        return self.current_ma or _UNSTATED["current_ma"]

    def for_node(self) -> dict[str, Any]:
        plain = self.model_dump(mode="json", exclude_defaults=True)
        claim = {to: plain.pop(key) for key, to in _CLAIM_CARRIED_IN.items() if key in plain}
        if self.basis == "tests":
            return plain
        life_h, flux_pct = claim.values() or _USUAL_CLAIM
        stress = _STAND_IN | claim | {"tau_h": round(life_h / log(100 / flux_pct))}
        return _UNSTATED | plain | {"stress": stress}


_PulsationRise = Annotated[float, Field(gt=0, le=20)]
_PowerFactorDrop = Annotated[float, Field(gt=0, le=10)]
_LeastFlux = Annotated[float, Field(ge=70, lt=100)]
_ColourShift = Annotated[float, Field(gt=0, le=STANDARD_COLOUR_SHIFT)]


class Limits(_Section):
    """The first four are the standard's, and may only be tightened."""

    pulsation_rise_pp: _PulsationRise = 20
    power_factor_drop_pct: _PowerFactorDrop = 10
    flux_min_pct: _LeastFlux = 70
    colour_shift_max: _ColourShift = STANDARD_COLOUR_SHIFT
    tc_tolerance_c: Annotated[float, Field(ge=0, le=50)] = 3
    warmup_s: Annotated[int, Field(ge=0, le=86_400)] = 1800
    hold_s: Annotated[int, Field(ge=0, le=604_800)] = 3600
    overstress: bool = False  # a test that runs hot on purpose, so Tc is no criterion


class WarrantyLimits(_Section):
    """Stricter criteria that hold only until the warranty ends (STO 5.4.2.5)."""

    pulsation_rise_pp: _PulsationRise | None = None
    power_factor_drop_pct: _PowerFactorDrop | None = None
    flux_min_pct: _LeastFlux | None = None
    colour_shift_max: _ColourShift | None = None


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


# By maintainability. Where the profile names none, the part is named and the operator judges.
REPLACEABLE = {None: {"driver", "module"}, 1: {"driver", "module"}, 2: {"module"}, 3: {"driver"}}


def is_replaceable(part: str, maintainability: int | None) -> bool:
    return part in REPLACEABLE.get(maintainability, ())


class Service(_Section):
    maintainability: Literal[1, 2, 3, 4, 5] | None = None  # the STO's types
    rated_life_h: Positive | None = None  # as the maker declares it for the whole luminaire
    hours_per_year: Annotated[float, Field(gt=0, le=8784)] | None = None
    warranty_years: Annotated[float, Field(gt=0, le=50)] | None = None
    cost_per_claim: Annotated[float, Field(ge=0)] | None = None


# Nodes have no use for these keys, by table, and released ones refuse a command that holds them.
GATEWAY_KEYS = {
    "driver": {"name"},
    "led": {"name", "nominal_cct_k", "macadam_steps"},
    "limits": {"overstress"},
    "warranty_limits": set(WarrantyLimits.model_fields),
}


class Profile(_Section):
    format: Literal[1] = 1
    name: Name
    driver: Driver
    led: Led = Led()
    limits: Limits = Limits()
    initial: Initial = Initial()
    service: Service = Service()
    warranty_limits: WarrantyLimits = WarrantyLimits()

    @property
    def has_warranty_limits(self) -> bool:
        return self.warranty_limits != WarrantyLimits()

    def in_warranty(self) -> Self:
        """With the stricter of each pair of limits."""
        stricter = {
            key: (max if key == "flux_min_pct" else min)(value, getattr(self.limits, key))
            for key, value in self.warranty_limits.model_dump(exclude_none=True).items()
        }
        return self.model_copy(update={"limits": self.limits.model_copy(update=stricter)})

    @property
    def colour_shift_allowed(self) -> float:
        """Δu′v′ since new, if the colour drifts straight away from its nominal white."""
        white, initial, most = self.led.white, self.initial, self.limits.colour_shift_max
        if white is None:
            return most
        new = initial.u_prime or white.u_prime, initial.v_prime or white.v_prime
        left = max(LEAST_COLOUR_SHIFT, white.radius - dist(new, white[:2]))
        return round(min(left, most) if most < STANDARD_COLOUR_SHIFT else left, 6)

    def plain(self) -> dict[str, Any]:
        """As it is stored and written to a file: defaults are left out."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def for_node(self) -> dict[str, Any]:
        """As a node of any release holds and announces it, and as `Ageing` takes it."""
        return self.plain() | {"led": self.led.for_node()}

    def for_command(self) -> dict[str, Any]:
        """Without `GATEWAY_KEYS`, which `completed_from` puts back when the node announces it."""
        values = self.for_node()
        for table in GATEWAY_KEYS.keys() & values.keys():
            kept = {k: x for k, x in values[table].items() if k not in GATEWAY_KEYS[table]}
            values[table] = kept
        return {key: value for key, value in values.items() if value != {}}

    def completed_from(self, sent: "Profile") -> Self:
        """A profile that has such keys of its own was flashed with them, and stands."""
        if sent.name != self.name or self.for_command() != self.for_node():
            return self
        values = self.plain()
        for table, own in sent.model_dump(include=GATEWAY_KEYS).items():
            values[table] = values.get(table, {}) | own
        return self.model_validate(values)
