"""The command line. Each command calls the function of `pointsman` that has its name.

No library is imported at the top of this module, so that `main` can report one that fails to load.
"""

import gc
import io
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from pointsman.cli.failures import report_failure
from pointsman.installation import check_packages
from pointsman.jobs import JOBS

if TYPE_CHECKING:
    from typer import Typer

# The commands that decide nothing, each with its module, in the order of the help.
_TOOLS = {
    "run": "running",
    "import": "importing",
    "scenario": "placing",
    "tracks": "layouts",
    **dict.fromkeys(("check", "table", "book"), "route_tables"),
    "serve": "serving",
    "schema": "schemas",
    "rules": "rules",
    "audit": "audit",
}


def program(asked: str = "") -> "Typer":
    """The whole program, or for a quicker start only the part that has the command `asked`."""
    from typer import Typer

    from pointsman.cli.command import top_level

    app = Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(top_level)
    names = [asked] if asked in JOBS or asked in _TOOLS else [*JOBS, *_TOOLS]
    parts = (
        JOBS[name].command() if name in JOBS else import_module(f"{__name__}.{_TOOLS[name]}").app for name in names
    )
    for commands in dict.fromkeys(parts):
        for command in commands.registered_commands:  # or the list would cut each sentence short
            command.short_help = (command.callback.__doc__ or "").partition("\n")[0]
        app.add_typer(commands)
    return app


def main() -> None:
    """The `pointsman` program. However it is cut short, it ends with one line and no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal lacks is no reason to fail
    try:
        try:
            check_packages()
            import_module("kb.collector").tune_for_one_command()
            program("".join(sys.argv[1:2]))()
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        sys.exit(report_failure(error, "--json" in sys.argv))
    finally:
        gc.freeze()  # spares a last collection of everything
