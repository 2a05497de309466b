"""What holds for every `life` command: examples, help, reports, and damaged input."""

import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from lumenwatch.examples import FOLDER
from tests.support.tables import printed, refused, result, run, saved

COMMANDS = [
    "rate",
    "tm21",
    "tm28",
    "stress",
    "system",
    "warranty",
    "mttf",
    "weibull",
    "parts",
    "fit",
    "code",
]
MARKUP = "<img src=x> [red] $x^$ 灯"
DAMAGE = ["", "0", "-1", "1", "1e-300", "1e-9", "999999999", "1e300", "nan", "inf", "x", "250"]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def example(examples, name):
    return next(each.split()[1:] for each in examples["commands"] if each.split()[2] == name)


def report(*arguments):
    printed(*arguments, "--report=report.html")
    return Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_writes_a_report_that_needs_no_other_file(examples, name):
    page = report(*example(examples, name))
    assert "<svg" in page and "Method</h2>" in page
    assert not re.findall(r'(?:src|href)="[^#]|url\([^#]|<script', page)


@pytest.mark.parametrize("name", [*COMMANDS, "examples"])
def test_the_example_in_the_help_works(name):
    shown = re.search(r"Example: lumenwatch (.*?) ╭", printed("life", name, "--help"))
    assert result(*shown[1].split())


def test_the_mttf_report_has_the_standards_seven_sections():
    page = report("life", "mttf", "life-test.csv", "--instruments=Sphere 7")
    assert re.findall(r"<h2>(\d)\. (\w+)", page) == [
        *zip(
            "1234567",
            ["Samples", "Conditions", "Instruments", "Method", "Validity", "Data", "Conclusion"],
            strict=True,
        )
    ]
    assert "Sphere 7" in page and "29,826 h" in page


def test_users_text_stays_text():
    named = Path("stress.csv").read_text(encoding="utf-8").replace("R1,", f"{MARKUP}\x1b,")
    path = saved(Path("<b>.csv"), named)
    pages = report("life", "stress", path) + report(
        "life", "mttf", "life-test.csv", "--samples", MARKUP
    )
    assert "<img" not in pages and "<b>.csv" not in pages
    assert "&lt;img src=x&gt; [red] $x^$ 灯 </text>" in pages
    assert "[red]" in (shown := printed("life", "stress", path)) and "\x1b" not in shown


def test_a_report_is_not_written_over_an_input():
    assert ".html" in refused("life", "mttf", "life-test.csv", "--report=life-test.csv")


def test_examples_are_marked_and_never_overwrite_an_edited_copy(examples):
    assert all(Path(each).read_bytes().startswith(b"# Illustrative") for each in examples["files"])
    saved(Path("lm80.csv"), "mine")
    assert "lm80.csv: it exists and differs" in refused("life", "examples", ".")


def test_the_commands_load_without_their_libraries():
    heavy = "{'numpy', 'scipy', 'matplotlib', 'pydantic', 'jinja2', 'tomlkit'}"
    check = f"import sys, lumenwatch.cli; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "[]\n"


def damaged(text, chance):
    """One number changed, a whole column changed, or all but a few lines lost."""
    lines, value = text.splitlines(), chance.choice(DAMAGE)
    kind, column = chance.randrange(3), chance.randrange(-3, 0)
    if kind == 0:
        number = chance.choice([*re.finditer(r"\d[\d.e-]*", text)])
        return text[: number.start()] + value + text[number.end() :]
    if kind == 1:
        return "\n".join(lines[: chance.randrange(2, 9)])
    rows = [line.split(",") for line in lines[2:]]
    for cells in rows:
        cells[column % len(cells)] = value
    return "\n".join(lines[:2] + [",".join(cells) for cells in rows])


@pytest.mark.parametrize("name", COMMANDS[:-1])
def test_damaged_input_gives_an_answer_or_one_line(examples, name):
    arguments, chance = example(examples, name), random.Random(name)
    for _ in range(12):
        path = Path(chance.choice([each for each in arguments if each in examples["files"]]))
        whole = (FOLDER / path).read_text(encoding="utf-8")
        saved(path, damaged(whole, chance))
        code, out, err = run(*arguments, "--json")
        assert (code, err.count("\n")) in [(0, 0), (2, 1)]
        assert code or json.loads(out, parse_constant=pytest.fail)
        saved(path, whole)
