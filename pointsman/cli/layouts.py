"""`tracks`."""

from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, command
from pointsman.text import layouts as layout_text

app = Typer()


@command(app)
def tracks(
    layout: options.LayoutFile,
    match: Annotated[str, Argument(help="Only tracks whose name, signals, station or tags hold this.")] = "",
) -> Answer:
    """List a layout's tracks and signals, with their lengths.

    Example: pointsman tracks helsinki.yaml
    """
    return Answer(pointsman.tracks(layout, match), layout_text.tracks)
