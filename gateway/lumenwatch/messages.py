"""What nodes say over MQTT, and the bounds within which the gateway believes it."""

import re
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from lumenwatch.errors import InputError
from lumenwatch_edge.readings import RANGES

TOPIC_ROOT = "lumenwatch/v1"
NAME_PATTERN = re.compile(r"[A-Za-z0-9_-]{1,64}")  # of a site or a node; use fullmatch
MAX_PAYLOAD_BYTES = 16_384

# What a sample may hold: the readings, what they can be derived from, and a device's own counters.
SAMPLE_RANGES = RANGES | {
    "on": (0, 1),
    "lamp_failure": (0, 1),
    "current_a": (0, 1000),
    "operating_h": (0, 1e6),
    "energy_kwh": (0, 1e9),
}

Refusal = Literal["malformed", "oversized", "impossible", "unprocessable"]

_EUI = re.compile(r"[0-9a-f]{2}([-: ][0-9a-f]{2}){7}")
_CENTURY_S = 100 * 366 * 86_400

LedgerId = Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,64}\Z")]
Seconds = Annotated[int, Meta(ge=0, le=_CENTURY_S)]
Counter = Annotated[int, Meta(ge=0, le=2**53)]
Word = Annotated[str, Meta(max_length=120)]


class RefusedError(Exception):
    """The message is set aside with this reason."""

    def __init__(self, kind: Refusal, reason: str) -> None:
        super().__init__(reason)
        self.kind: Refusal = kind


def _within(reading: str) -> Meta:
    low, high = RANGES[reading]
    return Meta(ge=low, le=high)


Temperature = Annotated[float, _within("tc_c")]
Ambient = Annotated[float, _within("ta_c")]
Pulsation = Annotated[float, _within("pulsation_pct")]
Ratio = Annotated[float, _within("pf")]
Power = Annotated[float, _within("power_w")]
Percent = Annotated[float, _within("level_pct")]
Lux = Annotated[float, _within("lux")]
Current = Annotated[float, _within("if_ma")]
Uv = Annotated[float, _within("uv")]
Voltage = Annotated[float, _within("mains_v")]


class Report(Struct, gc=False, omit_defaults=True):
    ledger: LedgerId
    seq: Annotated[int, Meta(ge=1, le=2**32)]
    boot: Annotated[int, Meta(ge=0, le=2**32)]
    uptime_s: Seconds
    time: Annotated[int, Meta(ge=-(2**53), le=2**53)] | None
    powered_s: Seconds
    lit_s: Seconds
    cap_used_ppb: Counter
    reduced_s: Counter
    lumen_pct: Annotated[float, Meta(ge=0, le=1000)] | None  # None: its type has no model

    # Cumulative, like the four counters above.
    estimated_s: Seconds = 0  # aged at a fallback temperature, or credited after a power cut
    out_of_range_s: Seconds = 0  # lit beyond the LED's tested conditions
    over_tc_s: Seconds = 0  # powered with Tc above the marked maximum

    tc_c: Temperature | None = None
    ts_c: Temperature | None = None
    ta_c: Ambient | None = None
    pulsation_pct: Pulsation | None = None
    pf: Ratio | None = None
    power_w: Power | None = None
    level_pct: Percent | None = None
    lux: Lux | None = None
    if_ma: Current | None = None
    rh_pct: Percent | None = None
    uv: Uv | None = None
    u_prime: Ratio | None = None
    v_prime: Ratio | None = None
    mains_v: Voltage | None = None  # RMS

    # Cumulative, from a meter's own counter. Without it the gateway counts from `power_w`.
    energy_kwh: Annotated[float, Meta(ge=0, le=1e9)] | None = None

    # Since the previous report.
    tc_peak_c: Temperature | None = None
    ts_peak_c: Temperature | None = None
    dropouts: Annotated[int, Meta(ge=0, le=65_535)] | None = None  # of light, while commanded on

    percent_flicker: Percent | None = None
    flicker_index: Ratio | None = None
    frequency_hz: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    flicker_flags: Annotated[list[Word], Meta(max_length=16)] | None = None
    faults: Annotated[dict[Word, Word], Meta(max_length=32)] | None = None  # reading → why null


class Updates(Struct):
    """From a node that can be updated. The table `node_code` says what each key means."""

    board: Literal["esp32", "esp32c3", "esp32s3", "pi", "unix"]
    counter: Counter = 0
    frozen: bool = False
    network_undone: tuple[Counter, Annotated[str, Meta(max_length=500)]] | None = None  # and why
    login: Annotated[str, Meta(max_length=256)] | None = None
    tried: Counter = 0
    trial_seq: Counter | None = None
    undone: Annotated[str, Meta(max_length=500)] | None = None


class Info(Struct):
    ledger: LedgerId
    firmware: Word = ""
    report_s: Annotated[float, Meta(gt=0, le=7 * 86_400)] | None = None
    profile: dict[str, Any] | None = None
    simulated: bool = False
    last_seq: Annotated[int, Meta(ge=0, le=2**32)] = 0  # lets the gateway see a missing tail
    notices: Annotated[list[Word], Meta(max_length=16)] = []  # such as "safe_mode"
    release: Word | None = None
    updates: Updates | None = None


class Ack(Struct):
    """A node's answer to a command."""

    id: Word | int
    ok: bool
    error: Annotated[str, Meta(max_length=500)] | None = None
    missing: Annotated[list[tuple[Counter, Counter]], Meta(max_length=64)] = []  # of a resend


def topic(site: str, node: str, leaf: str) -> str:
    return f"{TOPIC_ROOT}/{site}/{node}/{leaf}"


def check_site(site: str, given_as: str) -> None:
    if not NAME_PATTERN.fullmatch(site):
        raise InputError(f"{given_as} {site!r}: use 1 to 64 letters, digits, _ and -")


def device_key(device: str) -> str:
    """A device's id is the same in any letter case, and a DevEUI also with any separators."""
    key = device.strip().casefold()
    return re.sub("[-: ]", "", key) if len(key) == 23 and _EUI.fullmatch(key) else key
