"""Numbers and times as readers see them. A missing value is a dash, never a zero."""

import re
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from markupsafe import Markup

from lumenwatch.web.pages.labels import CHANGES
from lumenwatch.web.pages.profile_labels import KEYS, Key

MISSING = "–"

_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=%|°C|h\b)")
_WORDS = {None: "none", True: "yes", False: "no"}
_SPANS = ((86_400, "day"), (3600, "hour"), (60, "minute"))
_TIME = Markup('<time datetime="{}" data-local="{}">{}</time>')  # static/times.js localises it


def number(value: float | None, unit: str = "", digits: int = 0) -> str:
    if value is None:
        return MISSING
    return f"{value:z,.{digits}f}\N{NO-BREAK SPACE}{unit}".strip()


def exact(value: float, unit: str = "") -> str:
    """As a data sheet gives it."""
    return f"{value:,.10g}\N{NO-BREAK SPACE}{unit}".strip()


def typed(value: float | None) -> str:
    """For a form's field, with every digit."""
    return "" if value is None else repr(value).removesuffix(".0")


def changed_values(patch: dict[str, Any], table: str = "") -> str:
    """A change to a profile, in words."""

    def words(path: str, value: Any) -> str:
        if isinstance(value, dict):
            return changed_values(value, f"{path}.")
        key = KEYS.get(path, Key(path))
        if type(value) in (int, float):
            return f"{key.name}: {exact(value, key.unit)}"
        is_list = isinstance(value, list)
        return f"{key.name}: {'new values' if is_list else _WORDS.get(value, value)}"

    return "; ".join(words(table + name, value) for name, value in patch.items())


def rough(value: float | None, unit: str = "") -> str:
    """Two significant figures, for estimates."""
    return number(value and float(f"{value:.2g}"), unit)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")


def prose(text: str) -> str:
    """One of the gateway's own sentences, with units beside their numbers."""
    return _BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", text)


def day(when: date | None) -> str:
    if when is None:
        return MISSING
    text = f"{when.day} {when:%b %Y}"
    return _TIME.format(when.isoformat(), "day", text) if isinstance(when, datetime) else text


def month(when: date | str) -> str:
    return f"{date.fromisoformat(when) if isinstance(when, str) else when:%b %Y}"


def in_zone(when: datetime, time_zone: str = "UTC") -> str:
    """For a document, which must read the same wherever it is opened."""
    local = when.astimezone(ZoneInfo(time_zone))
    return f"{local.day} {local:%b %Y, %H:%M %Z}"


def date_in(when: datetime, time_zone: str) -> str:
    return day(when.astimezone(ZoneInfo(time_zone)).date())


def minute(when: datetime) -> str:
    return _TIME.format(when.isoformat(), "minute", in_zone(when))


def ago(when: datetime | None) -> str:
    if when is None:
        return "never"
    age_s = int((datetime.now(UTC) - when).total_seconds())
    spans = (f"{counted(age_s // span_s, name)} ago" for span_s, name in _SPANS if age_s >= span_s)
    return _TIME.format(when.isoformat(), "title", next(spans, "just now"))


def address(luminaire: Any) -> str:
    """Of its page, and under /api/v1 of its data. Sites and nodes need no quoting."""
    return f"/luminaires/{luminaire.site}/{luminaire.node}"


def in_words(logged: str) -> str:
    """A line of the log of changes. A request that the dashboard can make is put into words."""
    for request, wording in CHANGES.items():
        if match := re.fullmatch(request, logged):
            return wording.format(*match.groups())
    return logged


FILTERS = (
    *(number, exact, typed, rough, counted, day, month, in_zone, date_in, minute, ago),
    *(sentence, prose, changed_values, address, in_words),
)
