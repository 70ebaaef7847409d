"""`reroute`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from pointsman.cli.deciding import Shared, deciding
from pointsman.cli.output import counter

if TYPE_CHECKING:
    from inference.record import Decision

app = Typer()

_LAYOUT = "On a layout"


@app.command()
@deciding
def reroute(
    shared: Shared,
    network: Annotated[Path, Argument(metavar="NETWORK", help="A layout, a TNTP network, or a table of from,to,cost.")],
    origin: Annotated[str | None, Option("--from", metavar="NAME", help="A track, signal or node to leave.")] = None,
    goal: Annotated[str | None, Option("--to", metavar="NAME", help="A track, signal or node to reach.")] = None,
    block: Annotated[
        list[str] | None, Option(metavar="NAME", help="A failed track or node, or a link as FROM:TO. Repeatable.")
    ] = None,
    state: Annotated[Path | None, Option(metavar="FILE", help="What is blocked, occupied, failed or booked.")] = None,
    theta: Annotated[
        float | None, Option(metavar="T", help="How strongly cheap routes are favoured. Else a rule sets it.")
    ] = None,
    test: Annotated[
        str, Option(metavar="both|origin", help="Whether a reasonable arc must also lead toward the goal.")
    ] = "both",
    k: Annotated[int, Option("-k", help="How many routes.")] = 5,
    why_not: Annotated[str, Option(metavar="NAME,...", help="Explain the way by these tracks or nodes.")] = "",
    trips: Annotated[
        Path | None, Option(metavar="FILE", help="Load this demand (TNTP, or from,to,trips) instead of one journey.")
    ] = None,
    toward: Annotated[
        str | None, Option(metavar="NODE", help="The end of its track that the train faces.", rich_help_panel=_LAYOUT)
    ] = None,
    cost: Annotated[
        str | None, Option(metavar="time|length", help="Seconds (the default) or metres.", rich_help_panel=_LAYOUT)
    ] = None,
    depart: Annotated[
        str | None, Option(metavar="HH:MM", help="When it leaves, if not the state's now.", rich_help_panel=_LAYOUT)
    ] = None,
    length: Annotated[
        float | None, Option(metavar="M", help="The train's length, if not 20 m.", rich_help_panel=_LAYOUT)
    ] = None,
    train: Annotated[
        str | None, Option(metavar="ID", help="Its name, so that it does not meet itself.", rich_help_panel=_LAYOUT)
    ] = None,
) -> "Decision":
    """Rank the ways round a failure, each with its probability and the reason.

    Example: pointsman reroute station.yaml --from A2 --to B2 --block 2T
    """
    from pointsman import rerouting

    asked: dict[str, Any] = {"theta": theta, "test": test, "block": block or (), "state": state, "k": k, "trips": trips}
    asked |= {"toward": toward, "cost": cost, "depart": depart, "length_m": length, "train": train}
    via = [name for name in why_not.split(",") if name.strip()]
    with counter("Origins") as progress:
        return rerouting.reroute(network, origin, goal, why_not=via, progress=progress, **asked, **shared)
