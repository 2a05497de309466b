"""The limit-state criteria, and the evidence that each leaves."""

from typing import Literal, NamedTuple

from msgspec import Struct

from lumenwatch.whites import MACADAM_STEP

Criterion = Literal[
    "pulsation", "power_factor", "tc_overshoot", "flux", "colour", "lamp_out", "cycling", "reported"
]
Part = Literal["driver", "module", "either"]

# The ways in which a criterion can be met. Stored with the evidence: add, never rename.
Basis = Literal[
    "pulsation",
    "pf_nominal",
    "pf_baseline",
    "tc_max",
    "tc_at_25c",
    "flux",
    "flux_clo",
    "colour",
    "no_light",
    "no_power",
    "cycling",
    "reported",
    "flux_and_power",
    "lamp_failure",
    "colour_nominal",
]


class CriterionSpec(NamedTuple):
    criterion: Criterion
    part: Part
    unit: str
    clause: str
    sentence: str  # formatted with the evidence


_STO_FLUX = "STO 69159079-03, 5.4.2.2"
_STO_COLOUR = "STO 69159079-03, 5.4.2.3"
_STO_DRIVER = "STO 69159079-03, 5.4.2.4"
_GBT = "GB/T 36362-2018, 5"

CRITERION_SPECS: dict[Basis, CriterionSpec] = {
    "pulsation": CriterionSpec(
        "pulsation",
        "driver",
        "%",
        _STO_DRIVER,
        "The light pulsates by {value:.1f} %, up from {initial:.1f} % when new; "
        "the limit is {limit:.1f} %.",
    ),
    "pf_nominal": CriterionSpec(
        "power_factor",
        "driver",
        "",
        _STO_DRIVER,
        "The power factor has fallen to {value:.3f} from the rated {initial:.3f}; "
        "the limit is {limit:.3f}.",
    ),
    "pf_baseline": CriterionSpec(
        "power_factor",
        "driver",
        "",
        _STO_DRIVER,
        "Dimmed to {level_pct} %, the power factor has fallen to {value:.3f} from "
        "{initial:.3f} when new; the limit is {limit:.3f}.",
    ),
    "tc_max": CriterionSpec(
        "tc_overshoot",
        "driver",
        "°C",
        _STO_DRIVER,
        "The driver's case stayed at {value:.1f} °C, above the {limit:.0f} °C marked on it.",
    ),
    "tc_at_25c": CriterionSpec(
        "tc_overshoot",
        "driver",
        "°C",
        _STO_DRIVER,
        "Referred to 25 °C ambient, the driver's case runs at {value:.1f} °C; "
        "{initial:.0f} °C is declared and the limit is {limit:.0f} °C.",
    ),
    "flux": CriterionSpec(
        "flux",
        "module",
        "%",
        _STO_FLUX,
        "The light has fallen to {value:.1f} % of its initial value; the limit is {limit:.0f} %.",
    ),
    "flux_clo": CriterionSpec(
        "flux",
        "module",
        "%",
        _STO_FLUX,
        "The light per watt has fallen to {value:.1f} % of its initial value, which the "
        "driver hides by drawing more power; the limit is {limit:.0f} %.",
    ),
    "flux_and_power": CriterionSpec(
        "flux",
        "module",
        "%",
        _STO_FLUX,
        "The light has fallen to {value:.1f} % of its initial value and the power with it, as "
        "when LEDs are shorted; the limit is {limit:.0f} %.",
    ),
    "colour": CriterionSpec(
        "colour",
        "module",
        "Δu′v′",
        _STO_COLOUR,
        "The colour has shifted by {value:.4f} Δu′v′ since new; the limit is {limit:.4f}.",
    ),
    "colour_nominal": CriterionSpec(
        "colour",
        "module",
        "Δu′v′",
        _STO_COLOUR,
        "The colour is {steps:.1f} MacAdam steps ({value:.4f} Δu′v′) from its nominal white; "
        "the limit is {limit_steps:.0f}.",
    ),
    "no_light": CriterionSpec(
        "lamp_out", "either", "%", _GBT, "The lamp gave no light while it was switched on."
    ),
    "no_power": CriterionSpec(
        "lamp_out",
        "either",
        "%",
        _GBT,
        "While switched on, the lamp drew {value:.0f} % of the power that it should.",
    ),
    "lamp_failure": CriterionSpec(
        "lamp_out", "either", "%", _GBT, "The driver reports that its lamp has failed."
    ),
    "cycling": CriterionSpec(
        "cycling",
        "either",
        "dropouts",
        _GBT,
        "The light dropped out {value:.0f} times in a row while it was switched on.",
    ),
    "reported": CriterionSpec("reported", "either", "", _GBT, "An operator reported a failure."),
}


class Proof(Struct, gc=False, array_like=True):
    """One of the days, or readings, that were past the limit."""

    time: int  # of the day's last reading
    value: float
    limit: float


class LimitState(Struct):
    """A measured fact. It stays until an entry in the service record closes it."""

    basis: Basis
    time: int  # when the criterion had held long enough
    since: int  # when it was first met
    value: float | None = None
    limit: float | None = None
    initial: float | None = None
    level_pct: int | None = None  # the band in which it was judged
    closed_by: int | None = None  # the service entry
    false_alarm: bool = False  # it was closed by `no_fault_found`, and is no failure
    id: str = ""  # it lasts, even if a late report moves the times
    judged_by: Literal["days", "readings"] | None = None  # None if reported, or from database 2
    learnt_from: int = 0  # when work last restarted its initial value
    proof: list[Proof] = []

    @property
    def spec(self) -> CriterionSpec:
        return CRITERION_SPECS[self.basis]

    @property
    def criterion(self) -> Criterion:
        return self.spec.criterion

    def explain(self) -> str:
        return self.spec.sentence.format(
            value=self.value,
            limit=self.limit,
            initial=self.initial,
            level_pct=self.level_pct,
            steps=(self.value or 0) / MACADAM_STEP,
            limit_steps=(self.limit or 0) / MACADAM_STEP,
        )
