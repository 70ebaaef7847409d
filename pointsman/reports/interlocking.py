"""An interlocking table, in a page."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from kb.model.layout import Layout
from pointsman.diagram.diagrams import TrackDiagram, diagram_of
from pointsman.diagram.locking import locking_scene, only_named
from pointsman.reports.report import Report
from pointsman.text import interlocking as text

MAX_PICTURES = 500


def interlocking(report: Report) -> Markup:
    record = report.record
    diagram = diagram_of(Layout.model_validate(record["inputs"]["layout"]))
    assert isinstance(diagram, TrackDiagram)

    def picture(route: Mapping[str, Any]) -> Markup:
        over = locking_scene(diagram.drawing, route)
        # An open flank may run to the edge of the layout, so the picture is framed on the rest.
        focus = [line.points for line in over.lines if line.kind != "flank"] + [[mark.at] for mark in over.marks]
        label = f"Route {route['id']}, with its overlap and flank protection"
        return report.picture(only_named(diagram.base, route) + over, diagram.style, label, focus)

    pictures = {route["id"]: picture(route) for route in record["routes"][:MAX_PICTURES]}
    return report.render("interlocking.html", pictures=pictures, words=text)
