"""`reroute`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import counter
from pointsman.text import rerouting as text

app: Typer = Typer()


@command(app)
def reroute(
    network: Annotated[Path, Argument(metavar="NETWORK", help="A layout, a TNTP network, or a table of from,to,cost.")],
    origin: Annotated[str | None, option("NAME", "A track, signal or node to leave.", "--from")] = None,
    goal: Annotated[str | None, option("NAME", "A track, signal or node to reach.", "--to")] = None,
    block: Annotated[
        list[str] | None, option("NAME", "A failed track or node, or a link as FROM:TO. Repeatable.")
    ] = None,
    state: options.StateFile = None,
    theta: Annotated[float | None, option("T", "How strongly cheap routes are favoured. Else a rule sets it.")] = None,
    test: Annotated[str, option("both|origin", "Whether a reasonable arc must also lead toward the goal.")] = "both",
    k: options.Routes = 5,
    why_not: Annotated[str, option("NAME,...", "Explain the way by these tracks or nodes.")] = "",
    trips: Annotated[
        Path | None, option("FILE", "Load this demand (TNTP, or from,to,trips) instead of one journey.")
    ] = None,
    toward: Annotated[str | None, option("NODE", "On a layout: the end of its track that the train faces.")] = None,
    cost: Annotated[str | None, option("time|length", "On a layout: seconds (the default) or metres.")] = None,
    depart: Annotated[str | None, option("HH:MM", "On a layout: when it leaves, if not the state's now.")] = None,
    length: Annotated[float | None, option("M", "On a layout: the train's length, if not 20 m.")] = None,
    train: Annotated[str | None, option("ID", "On a layout: its name, so that it does not meet itself.")] = None,
    *,
    shared: Deciding,
) -> Answer:
    """Rank the ways round a failure, each with its probability and the reason.

    Example: pointsman reroute station.yaml --from A2 --to B2 --block 2T
    """
    with counter("Origins") as progress:
        decision = shared.decide(
            pointsman.reroute,
            network,
            origin,
            goal,
            theta=theta,
            test=test,
            block=block or (),
            state=state,
            k=k,
            why_not=options.names(why_not),
            trips=trips,
            toward=toward,
            cost=cost,
            depart=depart,
            length_m=length,
            train=train,
            progress=progress,
        )
    return shared.answer(decision, text.reroute)
