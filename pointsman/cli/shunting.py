"""`shunt` and `demo`."""

from typing import Annotated

from typer import Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, Explain, command
from pointsman.cli.deciding import Deciding, DecisionOptions
from pointsman.text import shunting as text

app: Typer = Typer()


@app.command()
@command
def shunt(
    layout: options.LayoutFile,
    origin: Annotated[str, Option("--from", metavar="NAME", help="A track to leave, or a signal to leave past.")],
    goal: Annotated[str, Option("--to", metavar="NAME", help="A track to arrive on, or a signal to stop at.")],
    length: options.Length = 20,
    state: options.StateFile = None,
    fetch: Annotated[list[str] | None, Option(metavar="TRACK", help="Pick up the wagons there. Repeatable.")] = None,
    k: options.Routes = 5,
    why_not: Annotated[str, Option(metavar="TRACK,...", help="Explain the way by these tracks, in order.")] = "",
    *,
    shared: Deciding,
) -> Answer:
    """Rank the shunting routes between two places, and say why each won or lost.

    Example: pointsman shunt station.yaml --from 1T --to 4T --length 150
    """
    job = {"length_m": length, "state": state, "fetch": fetch or (), "k": k, "why_not": options.names(why_not)}
    return shared.answer(shared.decide(pointsman.shunt, layout, origin, goal, **job), text.shunt)


@app.command()
@command
def demo(explain: Explain = False) -> Answer:
    """Solve a job on the shipped model station: 120 m from signal 1 to signal 23.

    Example: pointsman demo
    """
    return DecisionOptions({}, explain=explain).answer(pointsman.demo(), text.shunt)
