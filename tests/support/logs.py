"""Logs to replay, against the profile of the STO's worked example."""

import csv
from datetime import UTC, datetime

import tomli_w

from tests.support.profiles import street_profile
from tests.support.tables import saved

START = 1_767_225_600  # 2026-01-01
HOUR_S, DAY_S = 3600, 86_400


def iso(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


def steady(count, step_s=HOUR_S, first=0, **readings):
    """Rows `first` to `first + count` of a log at one step."""
    return [{"time": START + at * step_s, **readings} for at in range(first, first + count)]


def log_file(folder, rows):
    with (path := folder / "log.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list({name: 0 for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(row | {"time": iso(row["time"])} for row in rows)
    return path


def replay_command(folder, log, profile=None):
    """`log` is rows, or the text of a file."""
    path = log_file(folder, log) if isinstance(log, list) else saved(folder / "log.csv", log)
    toml = tomli_w.dumps(profile or street_profile())
    return "replay", path, "--profile", saved(folder / "profile.toml", toml)
