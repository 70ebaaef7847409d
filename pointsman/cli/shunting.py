"""`shunt` and `demo`."""

from typing import Annotated

from typer import Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, Explain, command
from pointsman.cli.deciding import Deciding, DecisionOptions
from pointsman.cli.options import option
from pointsman.text import shunting as text

app: Typer = Typer()


@command(app)
def shunt(
    layout: options.LayoutFile,
    origin: Annotated[str, option("NAME", "A track to leave, or a signal to leave past.", "--from")],
    goal: Annotated[str, option("NAME", "A track to arrive on, or a signal to stop at.", "--to")],
    length: options.Length = 20,
    state: options.StateFile = None,
    fetch: Annotated[list[str] | None, option("TRACK", "Pick up the wagons there. Repeatable.")] = None,
    k: options.Routes = 5,
    why_not: Annotated[str, option("TRACK,...", "Explain the way by these tracks, in order.")] = "",
    loco: Annotated[str | None, option("END", "The node or signal at the locomotive's end of the first track.")] = None,
    *,
    shared: Deciding,
) -> Answer:
    """Rank the shunting routes between two places, and say why each won or lost.

    Example: pointsman shunt station.yaml --from 1T --to 4T --length 150
    """
    job = {"length_m": length, "state": state, "fetch": fetch or (), "k": k, "why_not": options.names(why_not)}
    return shared.answer(shared.decide(pointsman.shunt, layout, origin, goal, loco=loco, **job), text.shunt)


@command(app)
def demo(explain: Explain = False) -> Answer:
    """Solve a job on the shipped model station: 120 m from signal 1 to signal 23.

    Example: pointsman demo
    """
    return DecisionOptions({}, explain=explain).answer(pointsman.demo(), text.shunt)
