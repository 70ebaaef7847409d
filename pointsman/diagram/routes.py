"""A route as a scene: where the leading end runs, where it reverses, and which points to throw."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pointsman.diagram import geometry
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.furniture import toe_way
from pointsman.diagram.geometry import Point
from pointsman.diagram.overlays import AROUND, position
from pointsman.diagram.scene import Mark, Scene, Stroke

_HAIR_M = 0.002  # routes are worked in whole millimetres
_BY_AN_ARROW = (0, 9), (0, -9), (12, 9), (-12, 9), (12, -9), (-12, -9)


class Course(NamedTuple):
    """A track, run toward one of its ends."""

    track: str
    toward: str


class Trail:
    """Tracks run over one after another. Places on it are metres from the start of the first."""

    def __init__(self, drawing: Drawing, courses: Sequence[Course]) -> None:
        self.drawing, self.courses = drawing, list(courses)

    @classmethod
    def ending(cls, drawing: Drawing, tracks: Sequence[str], toward: str) -> "Trail":
        courses = []
        for track in reversed(tracks):
            courses.append(Course(track, toward))
            toward = drawing.layout.tracks[track].other_end(toward)
        return cls(drawing, courses[::-1])

    @property
    def length_m(self) -> float:
        return sum(self.drawing.layout.tracks[course.track].length_m for course in self.courses)

    def enter(self, name: str) -> None:
        self.courses.append(Course(name, self.drawing.layout.tracks[name].other_end(self.courses[-1].toward)))

    def line(self, start_m: float, end_m: float) -> list[Point]:
        covered = self._covered(start_m, end_m)
        points: list[Point] = []
        for count, (index, at) in enumerate(covered):
            first, last = None if count else start_m - at, end_m - at if count == len(covered) - 1 else None
            points += self.drawing.part(*self.courses[index], first, last)
        return geometry.simplified(points)

    def turned(self, tail_m: float, onward: Sequence[str]) -> tuple["Trail", float]:
        """The way back as far as the tail, which now leads; and the tail's place on it."""
        tracks = self.drawing.layout.tracks
        back = [Course(name, tracks[name].other_end(toward)) for name, toward in reversed(self.courses)]
        count = len(back) - self._covered(tail_m, self.length_m)[0][0]
        # Tracks of no length may lie between the tail and the first track that it newly enters.
        while onward and count < len(back) and onward[0] not in self.drawing.layout.tracks_at[back[count - 1].toward]:
            count += 1
        return Trail(self.drawing, back[:count]), self.length_m - tail_m

    def _covered(self, start_m: float, end_m: float) -> list[tuple[int, float]]:
        """Each course that has some of a stretch, and where that course begins."""
        covered, at = list[tuple[int, float]](), 0.0
        for index, course in enumerate(self.courses):
            far = at + self.drawing.layout.tracks[course.track].length_m
            if (far > start_m + _HAIR_M or index == len(self.courses) - 1) and (at < end_m - _HAIR_M or not covered):
                covered.append((index, at))
            at = far
        return covered


def shunting_scene(drawing: Drawing, route: Mapping[str, Any]) -> Scene:
    """A shunting route as a scene, from its JSON. Each part carries the number of its move."""
    stance, segments, scene = route["stance"], route["segments"], Scene()
    trail = Trail.ending(drawing, stance["tracks"], stance["toward"])
    head = trail.length_m - stance["short_of_m"]
    standing = trail.line(head - segments[0]["consist_m"], head)
    at, way = geometry.along(standing, geometry.length(standing) / 2)
    bodies, labels = [Stroke("consist", standing)], [Mark("note route", at, way, text="Start", spots=AROUND)]
    for number, (segment, following) in enumerate(zip(segments, [*segments[1:], None], strict=True), 1):
        for track in segment["tracks"]:
            trail.enter(track)
        run = trail.line(head - 2 * _HAIR_M, head + segment["length_m"])  # from the track that it stands on
        head += segment["length_m"]
        scene.lines.append(Stroke("route", run, move=number))
        bodies.append(Stroke("consist later", trail.line(head - segment["consist_m"], head), move=number))
        labels += _signs(drawing, segment, run, number, is_last=following is None)
        if following:
            head += following["consist_m"] - segment["consist_m"]  # coupled wagons now lead
            if segment["reverses"]:
                trail, head = trail.turned(head - following["consist_m"], following["tracks"])
    thrown = Counter(mark.id for mark in labels if mark.kind == "throw")
    labels = [replace(mark, text=f"{mark.text} ({mark.move})") if thrown[mark.id] > 1 else mark for mark in labels]
    labels.sort(key=lambda mark: mark.kind != "throw")  # they are what the signaller has to do
    return scene + Scene(bodies, labels)


def _signs(drawing: Drawing, segment: Mapping[str, Any], run: list[Point], number: int, is_last: bool) -> list[Mark]:
    whole = geometry.length(run)
    at, way = geometry.along(run, whole * 0.62)
    marks = [Mark("move", at, way, "arrow", str(number), spots=_BY_AN_ARROW, move=number)]
    at, way = geometry.along(run, whole)
    if is_last:
        marks.append(Mark("note route", at, way, "goal", "Stop", spots=AROUND, move=number))
    elif segment["ends_with"] == "coupling":
        symbol = "reversal" if segment["reverses"] else "goal"
        marks.append(Mark("note route", at, way, symbol, "Couple", spots=AROUND, move=number))
    elif segment["reverses"]:
        marks.append(Mark("note route", at, way, "reversal", "Reverse", spots=AROUND, move=number))
    for points in segment["points"]:
        if points["throw"]:
            node, lie = points["node"], points["position"]
            way, free = toe_way(drawing, node)
            text = f"{node} {position(lie)}" if isinstance(lie, str) else node
            spots = tuple((along, across * -free) for along, across in ((0, -12), (0, -29), *AROUND[1:]))
            marks.append(Mark("throw", drawing.node(node), way, "throw", text, f"node:{node}", spots, move=number))
    return marks
