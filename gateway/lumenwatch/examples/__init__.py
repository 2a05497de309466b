"""Illustrative profiles, a log, and an input for each `life` command. They ship in the wheel."""

from pathlib import Path

FOLDER = Path(__file__).parent
PROFILES = {
    name: FOLDER / f"{name}.toml" for name in ("street-60w", "high-bay-150w", "office-panel-36w")
}
