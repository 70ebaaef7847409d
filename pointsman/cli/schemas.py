"""`schema`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, command

app = Typer()


@command(app)
def schema(
    kind: Annotated[str, Argument(metavar="KIND", help="rules, layout, state, timetable, requests or scenario.")],
    output: Annotated[Path | None, options.output_option("Else standard output."), options.FILE] = None,
) -> Answer:
    """Give the JSON Schema of one of our files, with which an editor completes and checks it.

    Example: pointsman schema rules -o rules.schema.json
    """
    hint = f"Wrote {output}. Begin a {kind} file with: # yaml-language-server: $schema={output}"
    return Answer(
        pointsman.schema(kind, output), lambda made: [hint] if output else json.dumps(made, indent=2).splitlines()
    )
