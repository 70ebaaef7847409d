"""The route table, the interlocking table and the route book, as rows that can each be drawn."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal

import pointsman
from inference.route_tables.table import RouteTable
from kb.units import counted, figure
from pointsman.diagram import draw
from pointsman.diagram.drawing import Drawing, Style
from pointsman.diagram.locking import locking_scene
from pointsman.diagram.overlays import AROUND
from pointsman.diagram.routes import shunting_scene
from pointsman.diagram.scene import Mark, Scene, Stroke
from pointsman.reports.rendering import render
from pointsman.text import interlocking, route_tables, shunting
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.views.files import written

Table = Literal["table", "interlocking", "book"]
Rows = Iterator[tuple[str, str, dict[str, str], Scene]]  # a title, a brief, the details by their heading, and a scene

MAX_ROWS_SHOWN = 1000


def route_list(context: WorkerContext, layout: str, table: Table, asked: Data, style: Style | None = None) -> Data:
    result, drawing = _made(context, layout, table, asked), draw(context.layout(layout), style)
    data = result.to_dict()
    rows = (
        _segments(drawing, result, data)
        if table == "table"
        else (_pairs if table == "book" else _routes)(drawing, data)
    )
    shown = list(islice(rows, MAX_ROWS_SHOWN + 1))
    summary = data.get("summary") or data["explanation"]["summary"][0]
    values = {"record": data, "summary": summary, "rows": shown[:MAX_ROWS_SHOWN], "more": len(shown) > MAX_ROWS_SHOWN}
    return {"html": render("workbench/rows.html", **values), "options": [row[3].to_dict() for row in shown]}


def route_file(context: WorkerContext, layout: str, table: Table, asked: Data) -> Data:
    return written(context, f"{table}.xlsx", lambda path: _made(context, layout, table, asked, output=path))


def _made(context: WorkerContext, layout: str, table: Table, asked: Data, **more: Any) -> Any:
    asked = asked | {"interlocking": True} if table == "interlocking" else asked
    function = pointsman.book if table == "book" else pointsman.table
    return context.call(function, asked, layout=context.layout(layout), **more)


def _segments(drawing: Drawing, table: RouteTable, data: Data) -> Rows:
    for row in data["segments"]:
        tracks, lines = drawing.layout.tracks, []
        for name, low, high in table.segments[row["id"]].extents:
            far_m = high / 1000 if high / 1000 < tracks[name].length_m else None
            lines.append(Stroke("route", drawing.part(name, tracks[name].end, low / 1000 or None, far_m)))
        marks = [
            Mark("throw", drawing.node(node), symbol="throw", text=f"{node} {route_tables.position(lie)}", spots=AROUND)
            for node, lie in row["points"].items()
        ]
        details = {"Over": ", ".join(row["tracks"]), "Points": route_tables.points(row)}
        details |= {"Conflicts with": ", ".join(row["conflicts"]), "Warning": " ".join(row["warnings"])}
        yield (
            f"{row['start']} to {row['end']}",
            f"{row['id']} · {figure(row['length_m'], 0)} m",
            details,
            Scene(lines, marks),
        )


def _routes(drawing: Drawing, data: Data) -> Rows:
    for route in data["routes"]:
        details = {"Points": interlocking.points(route), "Flank": interlocking.protections(route["flank"])}
        details |= {"Overlap": "; ".join(map(interlocking.overlap, route["overlaps"]))}
        details |= {"Warning": ". ".join(route["warnings"]), "Rules": ", ".join(dict.fromkeys(route["rules"]))}
        brief = f"{route['kind'].capitalize()} route · {figure(route['length_m'], 0)} m"
        yield (
            route["id"],
            f"{brief} · {counted(len(route['conflicts']), 'conflict')}",
            details,
            locking_scene(drawing, route),
        )


def _pairs(drawing: Drawing, data: Data) -> Rows:
    for pair in data["pairs"]:
        title, route = f"{pair['from']} to {pair['to']}", pair["route"]
        if not route:
            yield title, "No route", {"Why": pair["why"]}, Scene()
            continue
        details = {"By": shunting.moves(route), "Cut off by": ", ".join(pair["cut_by"])}
        details |= {f"If {', '.join(one['best_after'])} fails": shunting.moves(one) for one in pair["fallbacks"]}
        brief = f"{figure(route['length_m'], 0)} m · {counted(len(pair['fallbacks']), 'fallback')}"
        yield title, brief, details | {"Warning": ". ".join(route["warnings"])}, shunting_scene(drawing, route)
