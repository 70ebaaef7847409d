"""`schema`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.output import reporting, show

app = Typer()


@app.command()
def schema(
    kind: Annotated[str, Argument(metavar="KIND", help="rules, layout, state, timetable, requests or scenario.")],
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Else standard output.")] = None,
    as_json: options.Json = False,
) -> None:
    """Give the JSON Schema of one of our files, with which an editor completes and checks it.

    Example: pointsman schema rules -o rules.schema.json
    """
    with reporting(as_json):
        made = pointsman.schema(kind, output)
        hint = f"Wrote {output}. Begin a {kind} file with: # yaml-language-server: $schema={output}"
        show(made, as_json or not output, lambda _: [hint])
