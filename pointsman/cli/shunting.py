"""`shunt` and `demo`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import pointsman
from pointsman import text
from pointsman.cli import options
from pointsman.cli.output import EXIT, reporting, show


def shunt(
    layout: options.LayoutFile,
    origin: Annotated[str, Option("--from", metavar="NAME", help="A track to leave, or a signal to leave past.")],
    goal: Annotated[str, Option("--to", metavar="NAME", help="A track to arrive on, or a signal to stop at.")],
    length: Annotated[float, Option(metavar="M", help="The consist's length in metres.")] = 20,
    state: Annotated[Path | None, Option(metavar="FILE", help="What is blocked, occupied, failed or booked.")] = None,
    fetch: Annotated[list[str] | None, Option(metavar="TRACK", help="Pick up the wagons there. Repeatable.")] = None,
    k: Annotated[int, Option("-k", help="How many routes.")] = 5,
    why_not: Annotated[str, Option(metavar="TRACK,...", help="Explain the way by these tracks, in order.")] = "",
    rules: options.Rules = None,
    without: options.Without = None,
    params: options.Params = None,
    day: options.Day = None,
    audit: options.AuditFile = None,
    no_audit: options.NoAudit = False,
    as_json: options.Json = False,
) -> None:
    """Rank the shunting routes between two places, and say why each won or lost.

    Example: pointsman shunt station.yaml --from 1T --to 4T --length 150
    """
    with reporting(as_json):
        decision = pointsman.shunt(
            layout,
            origin,
            goal,
            length_m=length,
            state=state,
            fetch=fetch or (),
            k=k,
            why_not=[track for track in why_not.split(",") if track.strip()],
            **options.deciding(rules, without, params, day, audit, no_audit),
        )
    show(decision.to_dict(), as_json, text.decision)
    raise Exit(EXIT[decision.status])


def demo(as_json: options.Json = False) -> None:
    """Solve a job on the shipped model station: 120 m from signal 1 to signal 23.

    Example: pointsman demo
    """
    with reporting(as_json):
        show(pointsman.demo().to_dict(), as_json, text.decision)
