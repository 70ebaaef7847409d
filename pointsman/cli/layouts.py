"""`import` and `tracks`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pointsman
from pointsman import text
from pointsman.cli import options
from pointsman.cli.output import reporting, say, show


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
        text.imported,
    )


def tracks(
    layout: options.LayoutFile,
    match: Annotated[str, Argument(help="Only tracks whose name, signals, station or tags hold this.")] = "",
    as_json: options.Json = False,
) -> None:
    """List a layout's tracks and signals, with their lengths.

    Example: pointsman tracks helsinki.yaml
    """
    with reporting(as_json):
        show(pointsman.tracks(layout, match), as_json, text.tracks)
