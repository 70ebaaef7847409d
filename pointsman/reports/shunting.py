"""Shunting routes in a page."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from markupsafe import Markup

from kb.units import figure, span
from pointsman.reports.report import Report
from pointsman.reports.route_pictures import RoutePictures

_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "penalty": ("Penalty", figure),
    "segment_count": ("Segments", figure),
    "slack_s": ("Slack", span),
    "point_throws": ("Point throws", figure),
    "fault_rate": ("Fault rate", lambda rate: figure(rate, 9)),
    "length_m": ("Distance", lambda metres: f"{figure(metres, 1)} m"),
    "reversals": ("Reversals", figure),
    "duration_s": ("Time", span),
}
_MOST_COLUMNS = 8


class MeasureRow(NamedTuple):
    """One row of the table that compares the routes: a measure, the rules that rank by it, and each route's value."""

    label: str
    rules: list[str]
    cells: list[tuple[str, str]]  # the figure, and "wins" or "loses" where it decides


def shunt(report: Report) -> Markup:
    record = report.record
    columns = [(f"Route {route['rank']}", route) for route in record["routes"][:_MOST_COLUMNS]]
    asked = record["explanation"]["why_not"]
    if asked and asked["route"] and not any(route["segments"] == asked["route"]["segments"] for _, route in columns):
        columns.append((f"By {', '.join(asked['tracks'])}", asked["route"] | {"lost_on": asked["lost_on"]}))
    rows = _rows(record, [route for _, route in columns])
    return report.render(
        "shunt.html", pictures=RoutePictures(report), headings=[name for name, _ in columns], rows=rows
    )


def _rows(record: Mapping[str, Any], routes: list[Any]) -> list[MeasureRow]:
    """The measures in the order that the rules rank by them, and then those that no rule ranks by."""
    fired = record["explanation"]["fired"]
    ranks = sorted((f for f in fired if f["action"] == "rank"), key=lambda firing: firing["effect"]["order"])
    rules = {"penalty": sorted({f["rule"] for f in fired if f["action"] == "penalty"})}
    for firing in ranks:
        rules.setdefault(firing["effect"]["measure"].removeprefix("route."), []).append(firing["rule"])
    deciding = [(route["lost_on"] or {}).get("measure") for route in routes]
    deciding[:1] = deciding[1:2] or [None]  # the first wins where the second loses
    rows = []
    for measure in dict.fromkeys([*rules, *_MEASURES]):
        if measure != "penalty" or any(route["penalty"] for route in routes):
            label, written = _MEASURES[measure]
            cells = [
                (written(route[measure]), ("loses" if index else "wins") if deciding[index] == measure else "")
                for index, route in enumerate(routes)
            ]
            rows.append(MeasureRow(label, rules.get(measure, []), cells))
    return rows
