"""`shunt` and `demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

import pointsman
from pointsman import text
from pointsman.cli import options
from pointsman.cli.deciding import Shared, deciding
from pointsman.cli.output import reporting, show

if TYPE_CHECKING:
    from inference.record import Decision

app = Typer()


@app.command()
@deciding
def shunt(
    shared: Shared,
    layout: options.LayoutFile,
    origin: Annotated[str, Option("--from", metavar="NAME", help="A track to leave, or a signal to leave past.")],
    goal: Annotated[str, Option("--to", metavar="NAME", help="A track to arrive on, or a signal to stop at.")],
    length: Annotated[float, Option(metavar="M", help="The consist's length in metres.")] = 20,
    state: Annotated[Path | None, Option(metavar="FILE", help="What is blocked, occupied, failed or booked.")] = None,
    fetch: Annotated[list[str] | None, Option(metavar="TRACK", help="Pick up the wagons there. Repeatable.")] = None,
    k: Annotated[int, Option("-k", help="How many routes.")] = 5,
    why_not: Annotated[str, Option(metavar="TRACK,...", help="Explain the way by these tracks, in order.")] = "",
) -> "Decision":
    """Rank the shunting routes between two places, and say why each won or lost.

    Example: pointsman shunt station.yaml --from 1T --to 4T --length 150
    """
    via = [track for track in why_not.split(",") if track.strip()]
    return pointsman.shunt(
        layout, origin, goal, length_m=length, state=state, fetch=fetch or (), k=k, why_not=via, **shared
    )


@app.command()
def demo(as_json: options.Json = False) -> None:
    """Solve a job on the shipped model station: 120 m from signal 1 to signal 23.

    Example: pointsman demo
    """
    with reporting(as_json):
        show(pointsman.demo().to_dict(), as_json, text.decision)
