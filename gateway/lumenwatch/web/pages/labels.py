"""The plain words for the names that the API uses."""

from typing import NamedTuple

from lumenwatch.alerts.notification import members_page as members_page
from lumenwatch.maintenance.plan import Warranty, Work
from lumenwatch.rules import Action
from lumenwatch.rules.checks import Status
from lumenwatch.store.alerts import Severity
from lumenwatch.store.fleet import Condition
from lumenwatch.words.alerts import CRITERIA
from lumenwatch.words.readings import FAULTS as FAULTS
from lumenwatch.words.readings import PAUSES as PAUSES
from lumenwatch.words.readings import READINGS as READINGS
from lumenwatch.words.readings import ReadingLabel


class Label(NamedTuple):
    name: str
    meaning: str


CONDITIONS: dict[Condition, Label] = {
    "limit_state": Label("Failed", "Past a limit: needs a visit"),
    "warning": Label("Early warning", "Nearing a limit"),
    "sensor_fault": Label("Sensor fault", "Not judged in full"),
    "silent": Label("Silent", "Missed its usual reports"),
    "waiting": Label("No report yet", "Known from the inventory"),
    "ok": Label("No alert", "In what can be judged"),
    "retired": Label("Retired", "Taken out of service"),
}


CHECKED = {
    "pulsation": "Pulsation",
    "power_factor": "Power factor",
    "tc_overshoot": "Driver temperature",
    "flux": "Light output",
    "colour": "Colour",
    "lamp_out": "Giving light",
    "cycling": "Staying on",
}


class Badge(NamedTuple):
    name: str
    mark: str


STATUSES: dict[Status, Badge] = {
    "limit_state": Badge("Failed", "limit_state"),
    "unconfirmed": Badge("Not yet confirmed", "warning"),
    "within_limit": Badge("Within limit", "ok"),
    "learning": Badge("Learning", "info"),
    "not_judged": Badge("Not judged", "waiting"),
}
UNJUDGED: tuple[Status, ...] = ("learning", "not_judged")

MECHANISMS = {
    "capacitor": "Capacitor wearing out",
    "flux": "Light fading",
    "pulsation": "Pulsation rising",
    "power_factor": "Power factor falling",
    "colour": "Colour drifting",
}

CAUSES: dict[Severity, dict[str, str]] = {
    "limit_state": CRITERIA,
    "warning": MECHANISMS
    | {
        "supply": "Bad supply voltage",
        "daytime": "Burning by day",
        "tc_overshoot": "Driver running hot",
        "initial_pulsation": "Pulsates more than its type",
        "rollout": "A roll-out has halted",
    },
    "sensor_fault": {
        "sensor": "A sensor has failed",
        "node": "The node has a fault",
        "misreading": "A sensor cannot be believed",
        "left_out": "Its reports cannot be believed",
        "two_nodes": "Two nodes share this name",
    },
    "silent": {"silent": "No reports", "site_silent": "The whole site is silent"},
}
INSPECTIONS = CAUSES["sensor_fault"] | CAUSES["silent"]
SEVERITIES = {severity: CONDITIONS[severity].name for severity in CAUSES}

WORK: dict[Work, str] = {
    "replace_driver": "Replace the driver",
    "replace_module": "Replace the LED module",
    "replace_driver_and_module": "Replace driver and module",
    "replace_luminaire": "Replace the luminaire",
    "factory_repair": "Send it to the factory",
    "inspect": "Inspect on site",
}

PRICES = {
    "visit_cost": "A visit to one luminaire",
    "group_visit_cost": "Each further one on that trip",
    "driver_cost": "A driver",
    "module_cost": "An LED module",
    "luminaire_cost": "A whole luminaire",
}

WARRANTY: dict[Warranty, str] = {
    "covered": "Under warranty",
    "ends_first": "Warranty ends first",
    "expired": "Warranty expired",
    "unknown": "Warranty not known",
}

ACTIONS: dict[Action, Label] = {
    "replace_driver": Label(
        "Driver replaced", "Restarts the capacitor's life, and closes failures of the driver."
    ),
    "replace_module": Label(
        "LED module replaced", "Restarts lumen maintenance, and closes failures of the module."
    ),
    "replace_luminaire": Label("Luminaire replaced", "Restarts both lives, and closes everything."),
    "replace_controller": Label("Node replaced", "The luminaire keeps its hours and its failures."),
    "repair": Label("Repaired", "Closes everything. A fault that is still there is raised again."),
    "clean": Label("Cleaned", "Closes “Light too dim”. It is raised again if dirt was not why."),
    "no_fault_found": Label(
        "No fault found", "Closes everything as a false alarm, which counts as no failure."
    ),
    "report_failure": Label("Failure reported", "For a failure that no sensor has seen."),
    "retire": Label("Retired", "Closes everything, and stops judging this luminaire."),
}

BULK_CHANGES = {"edit": "Details edited", "acknowledge": "Acknowledged"} | {
    str(action): label.name for action, label in ACTIONS.items()
}

RELEARN = Label(
    "Take its readings as normal",
    "The initial values behind the false alarm are learnt again, and wear is counted from them."
    " Choose this if something harmless has changed for good, such as a sensor that was moved."
    " A limit that comes from the profile, such as the rated power factor, stays.",
)

SOURCES = {
    "tasmota": "Tasmota",
    "shelly": "Shelly",
    "zigbee2mqtt": "Zigbee2MQTT",
    "esphome": "ESPHome",
    "chirpstack": "ChirpStack",
    "ttn": "The Things Stack",
    "json": "JSON",
    "dali": "DALI",
}
SAMPLE_VALUES = READINGS | {
    "current_a": ReadingLabel("Supply current", "A", 3),
    "operating_h": ReadingLabel("Its hour counter", "h", 0),
    "energy_kwh": ReadingLabel("Its energy counter", "kWh", 2),
}

NOTICES = {
    "safe_mode": "The node crashed repeatedly and runs in safe mode",
    "new_ledger": "The node started a new journal; the luminaire keeps its hours",
    "journal_damaged": "Part of the node's journal was damaged",
    "journal_full": "The node's storage is full",
    "journal_lost": "The node's journal was lost",
    "journal_unwritable": "The node cannot write to its flash",
    "journal_newer_format": "The node's journal is from newer firmware",
    "settings_undone": "The node went back to its earlier settings",
    "release_undone": "The node went back from the last release that it was sent",
    "settings_lost": "The node lost the settings that it was sent",
    "settings_replaced": "Settings that were flashed later replaced those that the node was sent",
    "out_of_memory": "The node had too little memory to read a command",
    "command_unreadable": "The node could not read a command",
}

_LUMINAIRE = "/api/v1/luminaires/([^/]+/[^/]+)"
CHANGES = {
    f"PATCH {_LUMINAIRE}": "edited the details of {}",
    f"DELETE {_LUMINAIRE}": "deleted {}",
    "DELETE /api/v1/simulated-luminaires": "deleted the simulated luminaires",
    "PATCH /api/v1/luminaires": "edited the details of several luminaires",
    "PATCH /api/v1/type": "changed the profile of a type",
    "POST /api/v1/types": "added a type",
    "POST /api/v1/devices/tie": "tied a device to a luminaire",
    f"DELETE {_LUMINAIRE}/new-driver": "said that the driver of {} was not replaced",
    "POST /api/v1/service": "recorded service",
    "POST /api/v1/alerts/acknowledge": "acknowledged several alerts",
    r"POST /api/v1/bulk-changes/\w+/undo": "undid a change to several luminaires",
    f"POST {_LUMINAIRE}/service": "recorded service on {}",
    rf"POST {_LUMINAIRE}/service/\d+/undo": "undid a service entry of {}",
    f"POST {_LUMINAIRE}/commands": "sent a command to {}",
    r"POST /api/v1/alerts/(\d+)/acknowledge": "acknowledged alert {}",
    r"POST /api/v1/alerts/(\d+)/shelve": "shelved alert {}",
    r"POST /api/v1/alerts/(\d+)/close": "closed alert {}",
    r"POST /api/v1/notify/([\w-]+)/test": "tested the route {}",
    "POST /api/v1/sites/([^/]+)/commands": "sent network settings to the site {}",
    "PATCH /api/v1/sites/([^/]+)": "changed the details of the site {}",
    "POST /api/v1/rollouts": "started a roll-out",
    r"POST /api/v1/rollouts/\w+/pause": "paused a roll-out",
    r"POST /api/v1/rollouts/\w+/resume": "resumed a roll-out",
    r"POST /api/v1/rollouts/\w+/revert": "reverted a roll-out",
    "POST /api/v1/windows": "added a maintenance window",
    r"POST /api/v1/windows/(\d+)/end": "ended maintenance window {}",
}
