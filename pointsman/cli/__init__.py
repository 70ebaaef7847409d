"""The command line. Each command calls the function of `pointsman` that has its name."""

import io
import sys
from typing import Annotated

from typer import Exit, Option, Typer

from pointsman.cli import audit, layouts, shunting
from pointsman.version import __version__

app = Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(shunting.shunt)
app.command("import")(layouts.import_)
app.command()(layouts.tracks)
app.command()(shunting.demo)
app.add_typer(audit.app, name="audit")


@app.callback(invoke_without_command=True)
def _pointsman(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """A rule-based expert system for railway operations. It advises; it is not a certified interlocking."""
    if version:
        print(f"pointsman {__version__}")
        raise Exit


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal lacks is no reason to fail
    app()
