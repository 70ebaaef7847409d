"""`prt` and `prt-study`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, OptionGroup, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import counter
from pointsman.text import prt as text

app: Typer = Typer()

GuidewayFile = Annotated[Path, Argument(metavar="GUIDEWAY", help="A table of from,to,sectors, or an .atscm file.")]


def _service(
    max_wait: Annotated[int | None, option("TICKS", "Serve no trip that would have to wait longer.")] = None,
    max_detour: Annotated[
        int | None, option("TICKS", "Take no route that is longer than the shortest by more.")
    ] = None,
    spacing: Annotated[int | None, option("TICKS", "The least time between two vehicles, if not 1.")] = None,
    tick: Annotated[float | None, option("S", "The seconds in a tick: 1, or 0.1 for .atscm.")] = None,
    speed: Annotated[float | None, option("KMH", "The vehicles' speed: 36 for .atscm.")] = None,
    length: Annotated[float | None, option("M", "A vehicle's length, for the spacing.")] = None,
    braking: Annotated[float | None, option("M/S2", "Its deceleration, for the spacing.")] = None,
    margin: Annotated[float | None, option("M", "The gap left once it has stopped.")] = None,
    start: Annotated[str, option("HH:MM", "The time of day at tick 0, for the rules.")] = "00:00",
) -> dict[str, Any]:
    vehicle = {"speed_kmh": speed, "length_m": length, "braking_ms2": braking, "margin_m": margin}
    return vehicle | {
        "max_wait": max_wait,
        "max_detour": max_detour,
        "spacing": spacing,
        "tick_s": tick,
        "start": start,
    }


Service = Annotated[dict[str, Any], OptionGroup(_service)]


@command(app)
def prt(
    guideway: GuidewayFile,
    trips: Annotated[Path, Argument(metavar="TRIPS", help="A table of id,from,to,tick.")],
    k: Annotated[int | None, Option("-k", help="Try only this many of the shortest routes, as the paper does.")] = None,
    why: Annotated[list[str] | None, option("TRIP", "Explain this trip. Repeatable.")] = None,
    *,
    service: Service,
    shared: Deciding,
) -> Answer:
    """Give each PRT vehicle a route and a launch tick, so that it never stops or meets another.

    Example: pointsman prt guideway.csv trips.csv --why v7
    """
    with counter("Trips") as progress:
        return shared.answer(
            shared.decide(pointsman.prt, guideway, trips, k=k, why=why or (), progress=progress, **service), text.prt
        )


@command(app)
def prt_study(
    guideway: GuidewayFile,
    demand: Annotated[Path | None, option("FILE", "A matrix of trips an hour.")] = None,
    scales: Annotated[list[float] | None, option("N", "A multiple of it. Repeatable.", "--scale")] = None,
    k: Annotated[int, Option("-k", help="How many routes the paper's method tries.")] = 3,
    hours: Annotated[float, option("H", "How long each run is measured.")] = 1,
    seed: Annotated[int, option("N", "For drawing the trips.")] = 1,
    empties: Annotated[bool, Option(help="Run empty vehicles to where they are needed.")] = True,
    plot: Annotated[Path | None, option("FILE", "Draw the result: .svg, .png or .pdf."), options.PICTURE] = None,
    output: Annotated[Path | None, options.output_option("Write it as CSV or .xlsx."), options.FILE] = None,
    *,
    service: Service,
    chosen: options.RuleChoices,
) -> Answer:
    """Raise the demand on a guideway, and compare the shortest route, the k shortest and the earliest arrival.

    Example: pointsman prt-study airport.atscm --scale 1 --scale 2 --plot study.svg
    """
    from kb.formats.table_writers import write_table
    from pointsman.charts import save
    from pointsman.charts.prt import study_chart

    rules = pointsman.load_rules(chosen.pop("rules"), **chosen)
    experiment: dict[str, Any] = {"k": k, "hours": hours, "seed": seed, "empties": empties}
    experiment |= {"scales": scales} if scales else {}
    with counter("Runs") as progress:
        data = pointsman.prt_study(guideway, demand, rules=rules, progress=progress, **experiment, **service)
    if plot:
        save(study_chart(data), plot)
    if output:
        write_table(output, text.study_rows(data), "Runs")
    return Answer(data, text.prt_study)
