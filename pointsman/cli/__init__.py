"""The command line. Each command calls the function of `pointsman` that has its name."""

import gc
import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

from typer import Exit, Option, Typer

from pointsman.cli.output import drop_output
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
    """The `pointsman` program. However it is cut short, it ends with one line and no traceback."""
    gc.set_threshold(50_000, 20, 20)  # what a command builds, it keeps until it exits
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal lacks is no reason to fail
    try:
        try:
            app()
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        print("There is not enough memory for this job. Give it more, or a smaller input.", file=sys.stderr)
        sys.exit(3)
    except OSError as error:
        drop_output()
        if not isinstance(error, BrokenPipeError):
            place = f"{error.filename}: " if error.filename else ""
            print(f"{place}{error.strerror or error}. Check the disk, and where the output goes.", file=sys.stderr)
        sys.exit(141 if isinstance(error, BrokenPipeError) else 2)
    finally:
        gc.freeze()  # spares a last collection of everything
