"""The command line. Each command calls the function of `pointsman` that has its name."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

from typer import Exit, Option, Typer

from pointsman.version import __version__

app = Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _module in pkgutil.iter_modules(__path__):
    if _commands := getattr(import_module(f"{__name__}.{_module.name}"), "app", None):
        app.add_typer(_commands)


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
