"""`scenario`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import EXIT, Answer, Explain, command
from pointsman.cli.options import option
from pointsman.cli.output import counter, say
from pointsman.text import placing as text

app = Typer()


@command(app)
def scenario(
    layout: options.LayoutFile,
    timetable: Annotated[Path, Argument(help="A GTFS feed, one of our timetables, or a station's platform plan.")],
    output: Annotated[Path, options.output_option("The scenario to write, as .yaml."), options.FILE],
    between: Annotated[
        tuple[str, str] | None, option("HH:MM HH:MM", "Only the trains that call between these.")
    ] = None,
    station: Annotated[str | None, option("NAME", "Only the trains that call here. A plan needs it.")] = None,
    route: Annotated[list[str] | None, option("ROUTE,...", "Only these GTFS routes, by id or name.")] = None,
    route_type: Annotated[list[str] | None, option("N,...", "These GTFS route types, instead of rail.")] = None,
    stations: Annotated[Path | None, option("FILE", "A table that corrects how stations are matched.")] = None,
    stock: Annotated[Path | None, option("FILE", "A table of rolling stock by type of train.")] = None,
    *,
    chosen: options.RuleChoices,
    explain: Explain = False,
) -> Answer:
    """Place a timetable on a layout, which makes a scenario to simulate.

    `--date` is the day of the feed's trains, and of dated rules.

    Example: pointsman scenario cologne.yaml plan.csv --station "Köln Hbf" -o morning.yaml

    Example: pointsman scenario milan.yaml feed.zip --date 2026-05-13 --between 07:00 09:00 -o peak.yaml
    """
    with counter() as progress:
        placement = pointsman.scenario(
            layout,
            timetable,
            output,
            date=chosen["day"],
            between=between,
            station=station,
            routes=route or (),
            route_types=options.route_types(route_type or []),
            stations=stations,
            stock=stock,
            progress=progress,
            **chosen,
        )
    for warning in placement.warnings:
        say(f"Warning: {warning}")
    data = placement.to_dict() | {"output": str(output) if placement.placed else None}
    return Answer(data, lambda data: text.scenario(data, explain), EXIT[placement.status])
