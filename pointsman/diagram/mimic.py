"""The mimic diagram: trains, their reserved routes and the signals' aspects, from a simulation's playback."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import dist, inf
from typing import Any

from pointsman.diagram import geometry
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.furniture import furniture
from pointsman.diagram.geometry import Point
from pointsman.diagram.overlays import AROUND
from pointsman.diagram.routes import Course, Trail
from pointsman.diagram.scene import Mark, Scene, Stroke

Data = Mapping[str, Any]

_ROOM_FOR_NAMES = 52


def film(drawing: Drawing, playback: Data) -> dict[str, Any]:
    """What the workbench's film.js needs to draw any moment. Each track is described once for each way it is run."""
    courses: dict[tuple[str, str], int] = {}

    def numbered(heading: Data) -> Data:
        strides = [
            (courses.setdefault((name, toward), len(courses)), *ends) for name, toward, *ends in heading["tracks"]
        ]
        return {"start_m": heading["start_m"], "strides": strides}

    trains = [train | {"headings": list(map(numbered, train["headings"]))} for train in playback["trains"]]
    base, signals = _panel(drawing)
    return {
        **playback,
        "style": drawing.style,
        "credit": drawing.layout.credit,
        "scene": base.to_dict(),
        "lamps": Scene([], signals).to_dict()["marks"],
        "trains": trains,
        "courses": [_course(drawing, *course) for course in courses],
        "incidents": [one | {"scene": _incident(drawing, one).to_dict()} for one in playback["incidents"]],
    }


def busiest(playback: Data) -> float:
    """The middle of the longest while for which the most trains are on the layout."""
    changes = sorted(
        change
        for train in playback["trains"]
        for change in ((train["appears_s"], 1), (train["gone_s"] or playback["end_s"], -1))
    )
    counts = accumulate(step for _, step in changes)
    whiles = [(count, b - a, (a + b) / 2) for count, ((a, _), (b, _)) in zip(counts, pairwise(changes), strict=False)]
    return float(max(whiles, default=(0, 0, playback["start_s"]))[2])


def still(drawing: Drawing, playback: Data, time: float) -> Scene:
    """One moment, for a report."""
    base, signals = _panel(drawing)
    routes, trains = Scene(), Scene()
    for mark in signals:
        aspect = _latest(playback["signals"].get(mark.id.partition(":")[2], ()), time, (0, "stop"))[1]
        routes.marks.append(replace(mark, kind=f"signal {aspect}", symbol=aspect))
    for incident in playback["incidents"]:
        if incident["from_s"] <= time < (incident["until_s"] or inf):
            routes += _incident(drawing, incident)
    for train in playback["trains"]:
        if train["appears_s"] <= time < (train["gone_s"] or inf):
            since, place, speed, rate, _ = _latest(train["motion"], time, train["motion"][0])
            moving = min(time, train["motion"][-1][0]) - since
            place += moving * (speed + rate * moving / 2)
            heading = [one for one in train["headings"] if one["start_m"] <= place + 1e-3][-1]
            trail = Trail(drawing, [Course(name, toward) for name, toward, *_ in heading["tracks"]])
            head, reach = (at - heading["tracks"][0][2] for at in (place, _latest(train["routes"], time, (0, 0))[1]))
            body = trail.line(head - train["length_m"], head)
            if reach > head:
                routes.lines.append(Stroke("reserved", trail.line(head - 0.01, reach)))
            at, way = geometry.along(body, inf)
            trains += Scene([Stroke("train", body)], [Mark("note train", at, way, "head", train["id"], spots=AROUND)])
    return base + routes + trains


def _latest(rows: Sequence[Sequence[Any]], time: float, otherwise: Sequence[Any]) -> Sequence[Any]:
    index = bisect_right(rows, time, key=lambda row: row[0])
    return rows[index - 1] if index else otherwise


def _panel(drawing: Drawing) -> tuple[Scene, list[Mark]]:
    """The layout, and apart from it the signals that show an aspect."""
    scene = furniture(drawing)
    lit = [mark for mark in scene.marks if mark.symbol in ("main", "block")]
    # Trains are what is watched here, so the names of signals and points wait until it is zoomed in.
    quiet = [
        replace(mark, text_room=_ROOM_FOR_NAMES) if mark.kind in ("signal", "points") else mark for mark in scene.marks
    ]
    dark = [replace(mark, symbol="") if mark.symbol in ("main", "block") else mark for mark in quiet]
    return Scene(scene.lines, dark), [replace(mark, text="", room=6) for mark in lit]


def _course(drawing: Drawing, name: str, toward: str) -> dict[str, Any]:
    """The line on which things stand, with the metres at each bend; and the lines from the nodes to it."""
    whole = drawing.layout.tracks[name].length_m
    body = drawing.part(name, toward, 0, whole)
    runs = list(accumulate((dist(a, b) for a, b in pairwise(body)), initial=0.0))
    return {
        "before": _rounded(drawing.part(name, toward, None, 0)),
        "body": _rounded(body),
        "metres": [round(whole * run / (runs[-1] or 1), 2) for run in runs],
        "after": _rounded(drawing.part(name, toward, whole, None)),
    }


def _rounded(points: list[Point]) -> list[Point]:
    return [(round(x, 1), round(y, 1)) for x, y in points]


def _incident(drawing: Drawing, incident: Data) -> Scene:
    layout, name, kind = drawing.layout, incident["subject"], incident["kind"]
    if kind in ("block", "slow") and name in layout.tracks:
        at, way = drawing.place(name, layout.tracks[name].length_m / 4)
        line = drawing.lines[name]
        if kind == "slow":
            return Scene([Stroke("booked", line)], [Mark("note booked", at, way, "", "slow", spots=AROUND)])
        return Scene([Stroke("blocked", line)], [Mark("note bad", at, way, "blocked", "closed", spots=AROUND)])
    if kind != "hold" and name in layout.tracks_at:
        return Scene([], [Mark("note bad", drawing.node(name), (1, 0), "failed", f"{name} failed", spots=AROUND)])
    return Scene()
