"""Writing the LED part of a profile, and leaving the rest of it as its owner wrote it."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from lumenwatch.errors import InputError
from lumenwatch.files import read_toml, validate
from lumenwatch.files.toml import toml_text
from lumenwatch.life.analysis import Section
from lumenwatch.profile import Led, Profile

_DIGITS = 6
_CROWDED_HEADER = re.compile(
    r"(?m)^(\w+ = [\d.e+-]+\n)(?=\[)"
)  # tomlkit leaves no gap after a new table
_DRIVER_TO_FILL_IN = """
# From the driver's data sheet: fill these in and remove each #.
# [driver]
# rated_life_h =   # the capacitor's rated life ...
# rated_temp_c =   # ... at this temperature; or life_curve = [[tc_c, hours], ...]
# tc_max_c =       # as marked on the case
# power_w =
# power_factor =
"""


class ProfileFile:
    """A profile that may be unfinished, or not exist yet."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._is_new = not path.exists() or not toml_text(path).strip()
        self._tables = {} if self._is_new else read_toml(path)
        if foreign := self._tables.keys() - Profile.model_fields.keys():
            raise InputError(f"{path}: not a profile, as it has the key {min(foreign)}")
        for name in ("led", "driver"):
            if not isinstance(self._tables.get(name, {}), dict):
                raise InputError(f"{path}: {name} should be a table")

    def number(self, table: str, key: str) -> float | None:
        value = self._tables.get(table, {}).get(key)
        if value is not None and type(value) not in (int, float):
            raise InputError(f"{self.path}: {table}.{key} should be a number")
        return None if value is None else float(value)

    def operating_point(
        self, ts_c: float | None, current_ma: float | None
    ) -> tuple[float | None, float | None]:
        """The luminaire's Ts and current: as given, or else as the profile has them."""
        if ts_c is None:
            ts_c = self.number("led", "reference_ts_c")
        return ts_c, current_ma or self.number("led", "current_ma")

    def has(self, key: str) -> bool:
        return key in self._tables.get("led", {})

    def lm80_sets(self) -> list[dict[str, Any]]:
        if not self.has("lm80"):
            return []
        led = validate(self._tables["led"], Led, f"{self.path}, [led]")
        return [each.model_dump() for each in led.lm80]

    def write(self, ts_c: float, current_ma: float, **models: Any) -> None:
        """Set the operating point, and these other keys of [led]."""
        led = _tidy({"current_ma": current_ma, "reference_ts_c": ts_c, **models})
        self._keep_stress_model_true(led)
        validate(self._tables.get("led", {}) | led, Led, f"{self.path} was not written: [led]")
        document = tomlkit.parse("" if self._is_new else toml_text(self.path))
        if self._is_new:
            document.update(format=1, name=self.path.stem[:100])
        table = document.setdefault("led", tomlkit.table())
        for key, value in led.items():
            if self._tables.get("led", {}).get(key) != value:
                table[key] = value
        text = _CROWDED_HEADER.sub(r"\1\n", tomlkit.dumps(document))
        _replace(self.path, text + _DRIVER_TO_FILL_IN * self._is_new)

    def _keep_stress_model_true(self, led: Mapping[str, Any]) -> None:
        """Its tau_h holds only at the operating point for which it was fitted."""
        for key in ("current_ma", "reference_ts_c"):
            was = self.number("led", key)
            if self.has("stress") and "stress" not in led and was not in (None, led[key]):
                cause = f"[led.stress] was fitted for {key} = {was:g}; fit it again first"
                raise InputError(f"{self.path} was not written: {cause}")

    def written(self, *sentences: str) -> Section:
        unfinished = [] if "driver" in self._tables else ["Add [driver] from its data sheet."]
        return Section(f"Wrote {self.path}", text=[*sentences, *unfinished])


def _tidy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _tidy(each) for key, each in value.items() if each is not None}
    if isinstance(value, list):
        return [_tidy(each) for each in value]
    rounded = float(f"{value:.{_DIGITS}g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _replace(path: Path, text: str) -> None:
    """In one step, so that a full disk cannot cost the user their profile."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.new")
    try:
        draft.write_text(text, encoding="utf-8")
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
