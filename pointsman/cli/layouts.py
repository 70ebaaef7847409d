"""`tracks`."""

from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.output import reporting, show
from pointsman.text import layouts as layout_text

app = Typer()


@app.command()
def tracks(
    layout: options.LayoutFile,
    match: Annotated[str, Argument(help="Only tracks whose name, signals, station or tags hold this.")] = "",
    as_json: options.Json = False,
) -> None:
    """List a layout's tracks and signals, with their lengths.

    Example: pointsman tracks helsinki.yaml
    """
    with reporting(as_json):
        show(pointsman.tracks(layout, match), as_json, layout_text.tracks)
