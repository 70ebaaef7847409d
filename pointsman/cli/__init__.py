"""The command line. Each command calls the function of `pointsman` that has its name."""

import gc
import io
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

from typer import Exit, Option, Typer

from pointsman.cli.output import drop_output
from pointsman.version import __version__

# The modules that have commands, in the order of the help.
_COMMANDS = {
    "shunting": ("shunt", "demo"),
    "rerouting": ("reroute",),
    "advice": ("advise",),
    "insertion": ("insert", "slots"),
    "running": ("run",),
    "simulation": ("simulate",),
    "transit": ("prt", "prt-study"),
    "importing": ("import",),
    "layouts": ("tracks",),
    "route_tables": ("check", "table", "book"),
    "serving": ("serve",),
    "schemas": ("schema",),
    "rules": ("rules",),
    "audit": ("audit",),
}


def program(modules: Iterable[str] = _COMMANDS) -> Typer:
    app = Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_pointsman)
    for module in modules:
        commands = import_module(f"{__name__}.{module}").app
        for command in commands.registered_commands:  # or the list would cut each sentence short
            command.short_help = command.callback.__doc__.partition("\n")[0]
        app.add_typer(commands)
    return app


def _pointsman(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """A rule-based expert system for railway operations. It advises; it is not a certified interlocking.

    Each command's own --help has an example. Begin with: pointsman demo
    """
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
            asked = [module for module, names in _COMMANDS.items() if sys.argv[1:2] and sys.argv[1] in names]
            program(asked or _COMMANDS)()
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
