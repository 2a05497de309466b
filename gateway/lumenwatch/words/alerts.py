"""An alert's sentence, from its cause and the values that are stored with it."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from lumenwatch.rules import LimitState
from lumenwatch.rules.daily_summary import FULL_BAND
from lumenwatch.words.readings import FAULTS, PAUSES, READINGS, misreading

CRITERIA = {
    "pulsation": "Light pulsates",
    "power_factor": "Power factor low",
    "tc_overshoot": "Driver too hot",
    "flux": "Light too dim",
    "colour": "Colour shifted",
    "lamp_out": "Lamp out",
    "cycling": "Cycling on and off",
    "reported": "Reported failed",
}
NODE_FAULTS = {
    "safe_mode": "The node has crashed again and again, and runs in safe mode.",
    "journal_unwritable": "The node cannot write its journal.",
    "journal_full": "The node's storage is full, so it keeps fewer reports for an outage.",
    "journal_lost": "The node has lost its journal, with any reports that were not yet sent.",
}
_TEMPLATES = {
    "pulsation": "Pulsation has risen by {value:.1f} points; the limit is a rise of {limit:g}.",
    "power_factor": (
        "The power factor has fallen by {value:.1f} %; the limit is a fall of {limit:g} %."
    ),
    "flux": "The light has fallen by {value:.1f} %; the limit is a fall of {limit:g} %.",
    "colour": "The colour has shifted by {value:.4f} Δu′v′; the limit is {limit:.4f}.",
    "tc_overshoot": "The driver's case runs at {value:.1f} °C; {limit:g} °C is marked on it.",
    "daytime": (
        "It used to burn from dusk to dawn, and is now lit for {lit_h:.0f} h a day."
        " Check its photocell, timer or contactor."
    ),
    "silent": (
        "The luminaire has missed a time at which it usually reports. It may have lost power."
    ),
    "left_out": (
        "Its latest reports cannot be believed, so it is not being judged: {reason}."
        " Restart or replace the node."
    ),
    "rollout": (
        "The roll-out of the release {release} has halted at this node: {reason}. The lamp"
        " needs no visit. Resume or revert the roll-out under Gateway, Node updates."
    ),
    "two_nodes": (
        "Two nodes report under this name at the same time, so their readings are mixed."
        " Find the one that is on another luminaire, and give it its own name."
    ),
}
_OF_GROUPS = {
    "silent": "fell silent together. Check their power and their network.",
    "supply": "have a bad supply.",
    "daytime": "burn by day. Check the switch or timer that they share.",
}


def sentence(alert: Any) -> str:
    """Of a row of `alert`. Databases 1 and 2 stored the sentence itself."""
    if alert["details"] is None:
        return str(alert["sentence"])
    cause, details = alert["cause"], json.loads(alert["details"])
    if alert["luminaires"] is not None:
        return _of_group(alert, **details)
    if "basis" in details:
        more = (
            " It is a failure only if that lasts for days."
            if alert["severity"] == "warning"
            else ""
        )
        return LimitState(time=0, since=0, **details).explain() + more
    return _WORDED[cause](**details) if cause in _WORDED else _TEMPLATES[cause].format(**details)


def _of_group(alert: Any, zone: str | None, recovered: int, example: dict[str, Any] | None) -> str:
    count = alert["luminaires"]
    where = f"on circuit {alert['circuit']}" if alert["circuit"] else f"in {zone or alert['site']}"
    sentences = [f"{count:,} luminaire{'s' * (count != 1)} {where} {_OF_GROUPS[alert['cause']]}"]
    if alert["cause"] == "supply" and example:
        sentences.append(_supply(**example))
    if recovered:
        sentences.append(f"Another {recovered:,} {'has' if recovered == 1 else 'have'} recovered.")
    return " ".join(sentences)


def _supply(mean_v: float, nominal_v: float) -> str:
    off_pct = 100 * (mean_v / nominal_v - 1)
    return (
        f"The supply has been at {mean_v:.0f} V, {abs(off_pct):.0f} %"
        f" {'above' if off_pct > 0 else 'below'} its nominal {nominal_v:g} V. That is a fault of"
        " the supply, not of the luminaire: have the circuit checked."
    )


def _initial_pulsation(value: float, usual: float, level_pct: int) -> str:
    level = f" at a level of {level_pct} %" * (level_pct != FULL_BAND)
    return (
        f"Since monitoring began, the light has pulsated by {value:.1f} %{level}, where"
        f" {usual:.1f} % is usual for its type. Its driver may already be worn, and only a further"
        " rise would be noticed. Inspect or replace the driver, or declare the pulsation when new"
        " under [initial] in its profile."
    )


def _node(notices: list[str]) -> str:
    return " ".join(NODE_FAULTS[notice] for notice in notices)


def _misreadings(reasons: Mapping[str, Any]) -> str:
    sentences = [f"{misreading(name, reason)}." for name, reason in reasons.items()]
    is_estimated = "tc_c" in reasons or "ts_c" in reasons
    return " ".join(sentences) + " Ageing is estimated meanwhile." * is_estimated


def _missing_readings(reasons: Mapping[str, str]) -> str:
    by_reason = defaultdict(list)
    for name, reason in sorted(reasons.items()):
        by_reason[reason].append(f"“{READINGS[name].name if name in READINGS else name}”")
    listed = ", ".join(
        f"{', '.join(names)} ({(FAULTS | PAUSES).get(reason, reason).lower()})"
        for reason, names in by_reason.items()
    )
    return f"The node is running, but has no reading of {listed}."


def _site_silent(quiet: int, nodes: int, silent_s: int) -> str:
    span = f"{silent_s // 3600} h" if silent_s >= 3600 else f"{silent_s // 60} min"
    return (
        f"{quiet:,} of the site's {nodes:,} nodes have been silent for {span} or more, which is not"
        " their habit. Check its power and its network."
    )


_WORDED: dict[str, Callable[..., str]] = {
    "supply": _supply,
    "initial_pulsation": _initial_pulsation,
    "node": _node,
    "misreading": _misreadings,
    "sensor": _missing_readings,
    "site_silent": _site_silent,
}
