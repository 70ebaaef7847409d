"""`prt` and `prt-study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from kb.errors import refuse
from kb.formats.files import same_file
from pointsman.cli import options
from pointsman.cli.deciding import Shared, deciding
from pointsman.cli.output import counter, reporting, show

if TYPE_CHECKING:
    from inference.record import Decision

app = Typer()

GuidewayFile = Annotated[Path, Argument(metavar="GUIDEWAY", help="A table of from,to,sectors, or an .atscm file.")]
MaxWait = Annotated[int | None, Option(metavar="TICKS", help="Serve no trip that would have to wait longer.")]
MaxDetour = Annotated[
    int | None, Option(metavar="TICKS", help="Take no route that is longer than the shortest by more.")
]
Spacing = Annotated[int | None, Option(metavar="TICKS", help="The least time between two vehicles, if not 1.")]
Tick = Annotated[float | None, Option("--tick", metavar="S", help="The seconds in a tick: 1, or 0.1 for .atscm.")]
Speed = Annotated[float | None, Option("--speed", metavar="KMH", help="The vehicles' speed: 36 for .atscm.")]
Length = Annotated[float | None, Option("--length", metavar="M", help="A vehicle's length, for the spacing.")]
Braking = Annotated[float | None, Option("--braking", metavar="M/S2", help="Its deceleration, for the spacing.")]
Margin = Annotated[float | None, Option("--margin", metavar="M", help="The gap left once it has stopped.")]
Start = Annotated[str, Option(metavar="HH:MM", help="The time of day at tick 0, for the rules.")]


@app.command()
@deciding
def prt(
    shared: Shared,
    guideway: GuidewayFile,
    trips: Annotated[Path, Argument(metavar="TRIPS", help="A table of id,from,to,tick.")],
    k: Annotated[int | None, Option("-k", help="Try only this many of the shortest routes, as the paper does.")] = None,
    why: Annotated[list[str] | None, Option(metavar="TRIP", help="Explain this trip. Repeatable.")] = None,
    max_wait: MaxWait = None,
    max_detour: MaxDetour = None,
    spacing: Spacing = None,
    tick_s: Tick = None,
    speed_kmh: Speed = None,
    length_m: Length = None,
    braking_ms2: Braking = None,
    margin_m: Margin = None,
    start: Start = "00:00",
) -> "Decision":
    """Give each PRT vehicle a route and a launch tick, so that it never stops or meets another.

    Example: pointsman prt guideway.csv trips.csv --why v7
    """
    from pointsman import transit

    vehicle = {"speed_kmh": speed_kmh, "length_m": length_m, "braking_ms2": braking_ms2, "margin_m": margin_m}
    service = {"k": k, "max_wait": max_wait, "max_detour": max_detour, "spacing": spacing, "tick_s": tick_s}
    with counter("Trips") as progress:
        return transit.prt(guideway, trips, why=why or (), start=start, progress=progress, **shared | vehicle | service)


@app.command("prt-study")
def prt_study(
    guideway: GuidewayFile,
    demand: Annotated[Path | None, Option(metavar="FILE", help="A matrix of trips an hour.")] = None,
    scales: Annotated[list[float] | None, Option("--scale", metavar="N", help="A multiple of it. Repeatable.")] = None,
    k: Annotated[int, Option("-k", help="How many routes the paper's method tries.")] = 3,
    hours: Annotated[float, Option(metavar="H", help="How long each run is measured.")] = 1,
    seed: Annotated[int, Option(metavar="N", help="For drawing the trips.")] = 1,
    empties: Annotated[bool, Option(help="Run empty vehicles to where they are needed.")] = True,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .svg, .png or .pdf.")] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write it as CSV or .xlsx.")] = None,
    max_wait: MaxWait = None,
    max_detour: MaxDetour = None,
    spacing: Spacing = None,
    tick_s: Tick = None,
    speed_kmh: Speed = None,
    length_m: Length = None,
    braking_ms2: Braking = None,
    margin_m: Margin = None,
    start: Start = "00:00",
    rules: options.Rules = None,
    as_json: options.Json = False,
) -> None:
    """Raise the demand on a guideway, and compare the shortest route, the k shortest and the earliest arrival.

    Example: pointsman prt-study airport.atscm --scale 1 --scale 2 --plot study.svg
    """
    from kb.formats.sheets import write_table
    from pointsman import pictures, transit
    from pointsman.pictures.transit import study_chart
    from pointsman.text import transit as text

    settings: dict[str, Any] = {"scales": scales or transit.STUDY_SCALES, "k": k, "hours": hours, "seed": seed}
    settings |= {
        "empties": empties,
        "max_wait": max_wait,
        "max_detour": max_detour,
        "spacing": spacing,
        "tick_s": tick_s,
    }
    settings |= {"speed_kmh": speed_kmh, "length_m": length_m, "braking_ms2": braking_ms2, "margin_m": margin_m}
    with reporting(as_json):
        if plot:
            pictures.picture_format(plot)
        if output and any(same_file(output, given) for given in (guideway, demand) if given):
            raise refuse("This file is an input, and would be overwritten", "Name another with -o.", output)
        with counter("Runs") as progress:
            data = transit.prt_study(guideway, demand, start=start, progress=progress, rules=rules or (), **settings)
        if plot:
            pictures.save(study_chart(data), plot)
        if output:
            write_table(output, text.study_rows(data), "Runs")
    show(data, as_json, text.prt_study)
