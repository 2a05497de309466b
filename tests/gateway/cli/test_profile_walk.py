"""docs/profiles.md, followed to the letter."""

import os
import re
import shlex
from pathlib import Path

from pytest import approx

from lumenwatch import profile
from tests.support.tables import printed, result

PAGE = (Path(__file__).parents[3] / "docs/profiles.md").read_text("utf-8")


def test_from_an_lm80_table_and_a_data_sheet_to_a_replay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if language != "sh":
            with open({"toml": "lamp.toml", "csv": "log.csv"}[language], "ab") as file:
                file.write(block.encode())
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "cd":
                os.chdir(*arguments)
            else:
                printed(*arguments)
                commands[arguments[1]] = arguments
    assert result(*commands["rate"])["driver_life_h"] == approx(96_000)
    replayed = result(*commands["log.csv"])
    assert (replayed["operating_h"], replayed["reduced_time_h"]) == (6, 6)
    assert replayed["capacitor_life_used_pct"] == approx(100 * 6 / 96_000)


def test_every_key_is_on_the_page():
    schema = profile.Profile.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert keys - set(re.findall(r"`\[*(?:led\.)?(\w+)\]*`", PAGE)) == set()
