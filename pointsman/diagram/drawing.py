"""Where each track of a layout lies on the page."""

from dataclasses import dataclass
from typing import Literal

from kb.model.layout import Layout
from pointsman.diagram import geometry
from pointsman.diagram.geometry import Point

Style = Literal["map", "schematic"]

SPACING = 48  # between neighbouring tracks, in every drawing, so that one rule says when a symbol has room


@dataclass(frozen=True)
class Drawing:
    """A layout with a line on the page for each track."""

    layout: Layout
    style: Style
    lines: dict[str, list[Point]]  # each track, from its `from` end
    bodies: dict[str, tuple[float, float]]  # the part of each line that is clear of the points, where things stand

    def node(self, node: str) -> Point:
        track = self.layout.tracks_at[node][0]
        return self.lines[track][0 if self.layout.tracks[track].start == node else -1]

    def leaving(self, track: str, node: str) -> list[Point]:
        """A track's line, from one of its ends."""
        return self.lines[track][:: 1 if self.layout.tracks[track].start == node else -1]

    def heading(self, track: str, node: str) -> Point:
        """The way that a track leaves a node."""
        line = self.lines[track]
        return geometry.heading(*(line[:2] if self.layout.tracks[track].start == node else line[:-3:-1]))

    def distance(self, track: str, metres: float) -> float:
        """How far along its line a place on a track is drawn. Metres count from the `from` end."""
        (first, last), whole = self.bodies[track], self.layout.tracks[track].length_m
        return first + (last - first) * (min(max(metres / whole, 0), 1) if whole else 0.5)

    def place(self, track: str, metres: float) -> tuple[Point, Point]:
        """A place on a track, and the heading there toward its `to` end."""
        return geometry.along(self.lines[track], self.distance(track, metres))

    def middle(self, track: str) -> tuple[Point, Point]:
        return self.place(track, self.layout.tracks[track].length_m / 2)

    def part(self, track: str, toward: str, start_m: float | None, end_m: float | None) -> list[Point]:
        """Some of a track, run toward one end. Metres count from the other end, and `None` is the node itself."""
        line, whole = self.lines[track], self.layout.tracks[track]
        forward = toward == whole.end
        ends = (0, geometry.length(line))[:: 1 if forward else -1]
        first, last = (
            end if metres is None else self.distance(track, metres if forward else whole.length_m - metres)
            for metres, end in zip((start_m, end_m), ends, strict=True)
        )
        return geometry.cut(line, first, last)
