"""`import`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from pointsman import text
from pointsman.cli import options
from pointsman.cli.output import reporting, say, show
from pointsman.text import layouts as layout_text

app = Typer()


@app.command("import")
def import_(
    file: Annotated[Path, Argument(help="An OpenStreetMap file: .osm, .osm.gz or .osm.pbf.")],
    output: Annotated[Path, Option("-o", "--output", metavar="LAYOUT.yaml", help="The layout to write.")],
    reverse_at: Annotated[str | None, Option(metavar="signals|anywhere", help="Where consists may reverse.")] = None,
    as_json: options.Json = False,
) -> None:
    """Make a layout of a map, and report what was guessed or left out.

    Example: pointsman import helsinki.osm.pbf -o helsinki.yaml
    """
    where: Any = reverse_at  # checked by import_layout
    with reporting(as_json):
        imported = pointsman.import_layout(file, output, reverse_at=where)
    for warning in imported.warnings:
        say(f"Warning: {text.brief(warning)}")
    show(
        imported.to_dict() | {"output": str(output), "reverse_at": imported.layout.reverse_at},
        as_json,
        layout_text.imported,
    )
