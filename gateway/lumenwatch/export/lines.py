"""Line protocol, as SQL expressions: SQLite writes a whole batch without the interpreter's lock.

Fetching rows would wait for that lock once for each, behind the forecasts' arithmetic.
Tags hold only ids, which need no escaping. Names and types are released: add, never change.
"""

from collections.abc import Callable

from lumenwatch_edge.readings import RANGES

Field = tuple[str, Callable[[str], str], str]  # name, type, and the value in SQL


def _float(value: str) -> str:
    return f"CAST({value} AS REAL)"


def _integer(value: str) -> str:
    return f"CAST({value} AS INTEGER) || 'i'"


def _boolean(value: str) -> str:
    return f"CASE {value} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END"


def _text(value: str) -> str:
    """Line protocol has no way to write a line break."""
    one_line = f"replace(replace({value}, char(10), ' '), char(13), ' ')"
    return rf"""'"' || replace(replace({one_line}, '\', '\\'), '"', '\"') || '"'"""


def _columns(kind: Callable[[str], str], *names: str) -> list[Field]:
    return [(name, kind, name) for name in names]


def _line(series: str, first_field: str, fields: list[Field], time_ms: str) -> str:
    """A null is left out. The first field is never null, so no point is empty."""
    rest = [f"coalesce(',{name}=' || {kind(value)}, '')" for name, kind, value in fields]
    return " || ".join([series, "' '", first_field, *rest, "' '", f"({time_ms})"])


def _system_forecast(key: str) -> str:
    return f"json_extract(CAST(forecast.json AS TEXT), '$.outlooks.system.{key}')"


_REPORT_FIELDS = [
    *_columns(_integer, "seq", "boot", "uptime_s", "clock", "dropouts"),
    *_columns(_integer, "powered_s", "lit_s", "cap_used_ppb", "reduced_s"),
    *_columns(_integer, "estimated_s", "out_of_range_s", "over_tc_s"),
    *_columns(_float, "lumen_pct", *RANGES, "tc_peak_c", "ts_peak_c"),
    *_columns(_float, "percent_flicker", "flicker_index", "frequency_hz"),
    *_columns(_text, "flicker_flags", "faults"),
]
# Text is always written, or InfluxDB's last() would go on finding what has been cleared.
_LUMINAIRE_FIELDS: list[Field] = [
    *[(name, _text, f"coalesce({name}, '')") for name in ("name", "zone", "batch", "profile")],
    ("criteria", _text, "criteria"),
    ("at_limit", _integer, "condition = 'limit_state'"),
    ("operating_h", _float, "round(lit_s / 3600.0, 2)"),
    *_columns(_float, "capacitor_life_used_pct", "lumen_maintenance_pct", "lat", "lon"),
    *[(f"remaining_{key}", _float, _system_forecast(key)) for key in ("p05_h", "p50_h", "p95_h")],
    ("beyond_horizon", _boolean, _system_forecast("beyond_horizon")),
]
_REPORT_SERIES = (
    "'lumenwatch_report,ledger=' || ledger.name || ',node=' || node || ',site=' || site"
)


def _report_ms(time: str) -> str:
    """Points at one instant are merged, so the milliseconds tell a second's reports apart."""
    return f"{time} * 1000 + seq % 1000"


REPORTS = (
    "report JOIN ledger ON ledger.id = ledger_id JOIN luminaire ON luminaire.id = luminaire_id"
)
REPORT = _line(_REPORT_SERIES, "'superseded=false'", _REPORT_FIELDS, _report_ms("time"))
SUPERSEDED = _line(_REPORT_SERIES, "'superseded=true'", [], _report_ms("written_time"))

LUMINAIRES = "fleet LEFT JOIN forecast ON forecast.luminaire_id = fleet.id"
LUMINAIRE = _line(
    "'lumenwatch_luminaire,node=' || node || ',site=' || site",
    f"'condition=' || {_text('condition')}",
    _LUMINAIRE_FIELDS,
    ":now_ms",
)
