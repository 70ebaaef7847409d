"""A switch list in a page, with the yard after each move."""

from markupsafe import Markup

from kb.model.layout import Layout
from pointsman.diagram.diagrams import TrackDiagram, diagram_of, logged_state
from pointsman.diagram.wagons import on_base, yard_views
from pointsman.reports.report import Report
from pointsman.text import marshalling as text

MAX_MOVES_DRAWN = 100


def marshal(report: Report) -> Markup:
    record, layout = report.record, Layout.model_validate(report.record["inputs"]["layout"])
    diagram = report.diagram = diagram_of(layout)
    assert isinstance(diagram, TrackDiagram)
    moves = record["moves"][:MAX_MOVES_DRAWN]
    views = list(yard_views(diagram.drawing, logged_state(record), {**record, "moves": moves}))
    # Every picture has the same frame, so that the eye can follow a wagon from one to the next.
    focus = [line.points for view in views for line in view.scene.lines if line.kind in ("other", "loco")]
    focus += [diagram.drawing.lines[track] for track in views[0].rows]
    labels = ["The yard at first", *(f"The yard after move {number}" for number in range(1, len(views)))]
    yards = [
        (report.picture(on_base(diagram.base, diagram.drawing, view), diagram.style, label, focus), view.rows)
        for view, label in zip(views, labels, strict=True)
    ]
    return report.render("marshal.html", yards=yards, words=text, credit=layout.credit)
