"""`lumenwatch profile`: describe a type of luminaire, and store it in a gateway."""

import re
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.access import DataOption, warn_if_new
from lumenwatch.cli.output import JsonFlag, console, print_json, progress_console, say
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.maintenance.data_sheet import Question

app = typer.Typer(
    help="Types of luminaire.\n\nExample: lumenwatch profile new road.toml", no_args_is_help=True
)

# As data sheets print a figure: "≥ 0,95", "L80", "50 000 h", "+75 °C".
_FIGURE = re.compile(r"[>≥L+ ]*(-?\d[\d.,' \xa0\u202f]*)[^\d]{0,8}(?:B\d\d)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"\d{1,3}(?:[.,']\d{3})+")


@app.command()
def new(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="To write; or else NAME.toml.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The type's name; or else FILE's.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Ask for a data sheet's figures, and write a profile. A pipe may give an answer on each line.

    Example: lumenwatch profile new road.toml
    """
    import tomli_w

    from lumenwatch.files import validate
    from lumenwatch.maintenance.data_sheet import QUESTIONS
    from lumenwatch.profile import Profile

    name = name or (file.stem if file else _ask("The type's name, as your inventory has it"))
    file = file or Path(re.sub(r"[^\w.-]+", "-", name or "profile").lstrip(".") + ".toml")
    if file.exists():
        raise InputError(f"{file}: there is such a file already")
    values: dict[str, Any] = {"format": 1, "name": name}
    for question in QUESTIONS:
        section, key = question.key.split(".")
        is_needed = question.required or (section == "led" and "led" in values)
        if question.key == "led.rated_life_h" and not is_needed:
            continue  # there is no claim
        if (figure := _ask_figure(question, is_needed)) is not None:
            values.setdefault(section, {})[key] = figure
    profile = validate(values, Profile, f"{file} was not written")
    with file.open("x", encoding="utf-8") as out:
        out.write(tomli_w.dumps(values))
    if as_json:
        print_json({"file": str(file), "profile": profile.plain()})
    else:
        say(f"Wrote {file}. To use it: lumenwatch profile add {file} --data DIR")


@app.command()
def add(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A profile, in TOML.")],
    data: DataOption,
    as_json: JsonFlag = False,
) -> None:
    """Store a type, also in a running gateway, for the luminaires whose inventory names it.

    Example: lumenwatch profile add road.toml --data /var/lib/lumenwatch
    """
    from lumenwatch.files import load_profile
    from lumenwatch.maintenance import types
    from lumenwatch.store import audit, open_store, transaction

    profile = load_profile(file)
    if not as_json:
        warn_if_new(data, console)
    with closing(open_store(data)) as db, transaction(db):
        was_known = types.add(db, profile)
        audit.record_command(db, f"profile add {profile.name}")
    if as_json:
        print_json({"name": profile.name, "replaced": was_known})
    elif was_known:
        say(
            f"Replaced the type {profile.name} from now on. Nodes keep the profiles that they have."
        )
    else:
        say(f"Added the type {profile.name}.")


def _ask(label: str) -> str:
    progress_console.print(f"{label}: ", end="" if sys.stdin.isatty() else "\n", soft_wrap=True)
    return sys.stdin.readline(1000).strip()


def _ask_figure(question: "Question", is_needed: bool) -> float | None:
    """A person is asked again until it is a possible figure."""
    label = f"{question.label} ({question.hint}{'' if is_needed else '; Enter leaves it out'})"
    while (answer := _ask(label)) or is_needed:
        if (figure := _number(answer, question.key.endswith(("_h", "_w")))) is None:
            cause = f"{answer!r:.40} is not a number" if answer else "this figure is needed"
        elif not (cause := question.objection_to(figure)):
            return figure
        if not sys.stdin.isatty():
            raise InputError(f"{question.label}: {cause}")
        progress_console.print(f"{cause.capitalize()}.")
    return None


def _number(answer: str, has_thousands: bool) -> float | None:
    if (found := _FIGURE.fullmatch(answer)) is None:
        return None
    digits = "".join(found[1].split())
    is_kilo = has_thousands and answer[found.end(1) :].lower().startswith("k")
    if has_thousands and not is_kilo and _THOUSANDS.fullmatch(digits):
        digits = re.sub(r"\D", "", digits)
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return None
    value = round(1000 * value, 6) if is_kilo else value
    return int(value) if value.is_integer() else value
