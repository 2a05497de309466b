"""Logs as loggers and people leave them."""

import io
import random
import tracemalloc

import pytest
from pytest import approx
from rich.console import Console

from lumenwatch.cli import output
from lumenwatch.files import TableOptions
from lumenwatch.replay import LogOptions, open_log
from tests.gateway.files.test_table_fuzz import ROUNDS, SEEDS, damaged
from tests.support.logs import log_file, replay_command, steady
from tests.support.tables import refused, result, run

ROWS = steady(30, tc_c=75, pf=0.95) + steady(30, first=40, tc_c=65, pf=0.8)


def outcome(found):
    return {key: value for key, value in found.items() if key not in ("rows", "notes", "columns")}


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(ROWS[::-1], id="newest first"),
        pytest.param(random.Random(1).sample(ROWS, len(ROWS)), id="shuffled"),
        pytest.param([row for row in ROWS for _ in range(2)], id="each row twice"),
        pytest.param(ROWS[:40] + ROWS[20:], id="overlapping exports"),
        pytest.param(
            [{"time": row["time"], name: row[name]} for row in ROWS for name in ("tc_c", "pf")],
            id="a row for each sensor",
        ),
    ],
)
def test_the_order_of_rows_and_their_repeats_change_nothing(tmp_path, rows):
    found = result(*replay_command(tmp_path, rows))
    assert outcome(found) == outcome(result(*replay_command(tmp_path, ROWS)))
    assert found["capacitor_life_used_pct"] == approx(100 * (30 / 96_000 + 30 / 192_000))


def test_two_values_for_one_time_are_reported(tmp_path):
    found = result(*replay_command(tmp_path, [*ROWS, ROWS[-1] | {"tc_c": 70}]))
    assert "line 62: other readings for the same time; the later row holds" in found["notes"]


def test_a_spreadsheet_export_reads_as_the_clean_log(tmp_path):
    lines = [f"31.01.2026;{hour}:00;167,0;95;ok" for hour in range(1, 25)]
    text = "\r\n".join(["Опора 17", "Дата;Время;Probe (°F);Power factor;Статус", *lines])
    command = replay_command(tmp_path, text.encode("cp1251"))
    found = result(*command, "--column", "tc_c=Probe", "--timezone", "Europe/Moscow")
    assert (found["start"], found["operating_h"]) == ("2026-01-30T22:00:00+00:00", 24)
    assert found["capacitor_life_used_pct"] == approx(100 * 24 / 96_000)
    assert found["criteria"]["power_factor"]["status"] == "within_limit"
    assert "not used: 'Статус'; --column NAME=HEADER reads one" in found["notes"]


TWO_LAMPS = "time (h),node,tc_c\n0,a,75\n0,b,65\n1,a,75\n1,b,65\n"
CUT_SHORT = "time,tc_c\n2026-01-01 00:00,75\n2026-01-01 01:00,75\n2026-01-0"


@pytest.mark.parametrize(
    ("log", "cause", "option", "hours"),
    [
        (TWO_LAMPS, "line 3: rows of both 'a' and 'b'", ["--node", "b"], 2),
        (CUT_SHORT, "line 4: column 'time'", ["--skip-bad-rows"], 2),
        ("time,tc_c\n2026-01-01,75\n", "all rows have one time", ["--step-s", "1800"], 0.5),
        ("time,tc_c\n1/2/2026,75\n2/2/2026,75\n", "day first or", ["--date-order", "dmy"], 48),
        ("time (h),T1\n0,75\n1,75\n", "no readings among", ["--column", "tc_c=T1"], 2),
        ("time_h,tc,pf\n0,348,1\n1,348,1\n", "is never within", ["--column", "tc_c=-"], 2),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(tmp_path, log, cause, option, hours):
    command = replay_command(tmp_path, log)
    message = refused(*command)
    assert all(part in message for part in ("log.csv", cause, option[0]))
    assert result(*command, *option)["operating_h"] == hours


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("time,tc_c\n", [], "log.csv: no rows to replay"),
        (TWO_LAMPS, ["--node", "c"], "--node: no row has 'c' in column 'node'"),
        (TWO_LAMPS, ["--step-s", "nan"], "--step-s: nan is not between"),
        (TWO_LAMPS, ["--column", "tc_c"], "--column: write NAME=HEADER"),
        (TWO_LAMPS, ["--encoding", "klingon"], "'klingon' is not an encoding"),
    ],
)
def test_bad_input_is_one_line(tmp_path, log, options, message):
    assert message in refused(*replay_command(tmp_path, log), *options)


def test_an_instruments_word_for_a_fault_is_a_missing_reading(tmp_path):
    found = result(*replay_command(tmp_path, "time_h,tc,ts\n0,75,90\n1,OVER,90\n2,75,90\n"))
    assert found["estimated_h"] == 1
    assert "line 3: column 'tc': an instrument's error was taken as missing" in found["notes"]


def test_a_damaged_log_is_replayed_or_refused(tmp_path):
    rng = random.Random(5)
    logs = (damaged(rng.choice(SEEDS), rng) for _ in range(ROUNDS // 12))
    assert {run(*replay_command(tmp_path, log), "--json")[0] for log in logs} == {0, 2}


def test_memory_does_not_grow_with_the_log(monkeypatch, tmp_path):
    monkeypatch.setattr("lumenwatch.replay.spool._BLOCK_ROWS", 512)

    def peak_bytes(count):
        path = log_file(tmp_path, steady(count, 60, tc_c=75)[::-1])
        tracemalloc.start()
        try:
            with open_log(path, TableOptions(), LogOptions()) as log:
                assert sum(block["held_ms"].sum() for block in log.held_rows()) == count * 60_000
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(2500) * 1.2 > peak_bytes(7500)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_log_shows_progress_on_a_terminal_only(tmp_path, monkeypatch, is_terminal):
    screen = io.StringIO()
    console = Console(file=screen, force_terminal=is_terminal, _environ={"TERM": "xterm"})
    monkeypatch.setattr(output, "progress_console", console)
    monkeypatch.setattr(output, "_QUIET_S", 0)
    assert result(*replay_command(tmp_path, steady(5000, 60, tc_c=75)))["rows"] == 5000
    assert ("Reading" in screen.getvalue()) == ("Replaying" in screen.getvalue()) == is_terminal
