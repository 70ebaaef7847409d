"""`import`: a layout or a timetable, whichever the file holds."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from kb.errors import listed, refuse
from pointsman import text
from pointsman.cli import options
from pointsman.cli.command import Answer, OptionGroup, command
from pointsman.cli.options import option
from pointsman.cli.output import say
from pointsman.text import layouts as layout_text
from pointsman.text import timetables as feed_text

app = Typer()

_FILE = (
    "A layout: OpenStreetMap (.osm, .osm.gz, .osm.pbf), railML 2 or 3, RailJSON or TORS. "
    "Or a timetable: a GTFS feed (zip file or folder), or a Korail workbook."
)
_OUTPUT = "The layout or timetable to write, as .yaml. A timetable can also be .csv, .xlsx or .zip (GTFS)."
_FLAGS = {"origin": "from", "goal": "to", "sheets": "sheet", "routes": "route", "route_types": "route-type"}


def _option(flag: str, metavar: str | None, words: str) -> Any:
    return Option(flag, metavar=metavar, help=f"Timetable: {words}")


def _corridor(
    origin: Annotated[str | None, _option("--from", "STATION", "the corridor's first station.")] = None,
    goal: Annotated[str | None, _option("--to", "STATION", "its last station.")] = None,
    date: Annotated[str | None, _option("--date", "YYYY-MM-DD", "take the trains that run on this date.")] = None,
    all_days: Annotated[bool, _option("--all-days", None, "take the trains of every day together.")] = False,
    sheets: Annotated[list[str] | None, _option("--sheet", "NAME", "only this sheet of a workbook.")] = None,
    routes: Annotated[
        list[str] | None, _option("--route", "ROUTE,...", "only these GTFS routes, by id or name.")
    ] = None,
    route_types: Annotated[
        list[str] | None, _option("--route-type", "N,...", "these GTFS route types, instead of rail (2, 100-117).")
    ] = None,
    via: Annotated[list[str] | None, _option("--via", "STATION", "of several routes, the one through here.")] = None,
    both_ways: Annotated[bool, _option("--both-ways", None, "bring in the opposite direction too.")] = False,
    all_stations: Annotated[
        bool, _option("--all-stations", None, "also keep stations where no end-to-end train calls.")
    ] = False,
    km: Annotated[Path | None, _option("--km", "FILE", "a table of station and km, or Korail's distances.")] = None,
    layout: Annotated[
        Path | None, _option("--layout", "FILE", "take distances, speeds and tracks from this map.")
    ] = None,
    fit_tracks: Annotated[
        bool, _option("--fit-tracks", None, "give four tracks to each section whose trains need them.")
    ] = False,
) -> dict[str, Any]:
    return {
        "origin": origin,
        "goal": goal,
        "date": date,
        "all_days": all_days,
        "sheets": sheets or (),
        "routes": routes or (),
        "route_types": options.route_types(route_types or []),
        "via": via or (),
        "both_ways": both_ways,
        "all_stations": all_stations,
        "km": km,
        "layout": layout,
        "fit_tracks": fit_tracks,
    }


@command(app)
def import_(
    file: Annotated[Path, Argument(help=_FILE)],
    output: Annotated[Path, options.output_option(_OUTPUT), options.FILE],
    reverse_at: Annotated[str | None, option("signals|anywhere", "Layout: where consists may reverse.")] = None,
    railway: Annotated[str, option("KIND,...", "Layout: the OSM track to read, as in subway,light_rail.")] = "",
    keep: Annotated[str | None, option("left|right", "Layout: the side of a double line, if OSM does not say.")] = None,
    graph: Annotated[
        Path | None, _option("--graph", "PICTURE", "draw the train graph (.svg, .png, .pdf)."), options.PICTURE
    ] = None,
    *,
    corridor: Annotated[dict[str, Any], OptionGroup(_corridor)],
) -> Answer:
    """Make a layout of a map, or a timetable of one corridor in a feed, and report what was guessed or left out.

    Example: pointsman import helsinki.osm.pbf -o helsinki.yaml

    Example: pointsman import caltrain.zip --from "San Francisco" --to Gilroy --date 2017-07-25 -o south.yaml
    """
    from kb.formats.feeds import feed_kind

    if feed_kind(file) is None:
        return _layout(file, output, reverse_at, railway, keep, corridor | {"graph": graph})
    if reverse_at or railway or keep:
        flag = "--reverse-at" if reverse_at else "--railway" if railway else "--keep"
        raise refuse(f"This is a timetable, and {flag} is for layouts", "Leave it out.", file)
    return _timetable(file, output, corridor, graph)


def _layout(
    file: Path, output: Path, reverse_at: Any, railway: str, keep: Any, for_timetables: dict[str, Any]
) -> Answer:
    if strays := [f"--{_FLAGS.get(name, name.replace('_', '-'))}" for name, given in for_timetables.items() if given]:
        cause = f"This is neither a GTFS feed nor a Korail workbook, so it takes no {listed(strays, 'or')}"
        remedy = "For a timetable, give the feed's zip file or whole folder, or the workbook. A layout needs only -o."
        raise refuse(cause, remedy, file)
    imported = pointsman.import_layout(file, output, reverse_at=reverse_at, railway=options.names(railway), keep=keep)
    data = imported.to_dict() | {"output": str(output), "reverse_at": imported.layout.reverse_at}
    for warning in data["warnings"]:
        say(f"Warning: {text.brief(warning)}")
    return Answer(data, layout_text.imported)


def _timetable(file: Path, output: Path, corridor: dict[str, Any], graph: Path | None) -> Answer:
    if corridor["origin"] is None or corridor["goal"] is None:
        remedy = "Give --from STATION, --to STATION, and --date YYYY-MM-DD or --all-days."
        raise refuse("This is a timetable, so it needs a corridor", remedy, file)
    imported = pointsman.import_timetable(file, output, **corridor)
    if graph:
        from pointsman.charts import save
        from pointsman.charts.train_graph import train_graph

        save(train_graph(imported.timetable.to_data()), graph)
    data: dict[str, Any] = imported.to_dict() | {"output": str(output), "graph": graph and str(graph)}
    for warning in data["warnings"]:
        say(f"Warning: {warning}")
    return Answer(data, feed_text.imported)
