"""`lumenwatch life`: the reliability methods. Each command imports its analysis when it runs."""

import typer

from lumenwatch.cli.life import examples, failures, lumen, luminaire

_COMMANDS = (
    luminaire.rate,
    luminaire.thermal,
    luminaire.declare,
    lumen.tm21,
    lumen.tm28,
    lumen.stress,
    luminaire.system,
    luminaire.warranty,
    failures.mttf,
    failures.weibull,
    failures.parts,
    failures.fit,
    luminaire.code,
    examples.examples,
)

app = typer.Typer(
    help="Rate, fit and project lives from data sheets and tests.\n\n"
    "Example: lumenwatch life examples try-it",
    no_args_is_help=True,
)
for _command in _COMMANDS:
    app.command()(_command)
