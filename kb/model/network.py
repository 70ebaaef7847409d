"""A layout indexed for searching.

A *course* is a track taken in one direction: `2 * track` runs from its `from` end to its `to` end, and
`course ^ 1` is the same track the other way. Distances are whole millimetres from the start of a course.
"""

from bisect import insort
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from kb.model.layout import Layout
from kb.model.state import State
from kb.units import millimetres, natural


class Passage(NamedTuple):
    """A way through a node from one course to the next, whether or not the rails allow it."""

    node: str
    kind: str  # switch, slip, diamond or joint
    onto: int
    before: int  # the course that it leaves
    connected: bool
    lie: int | None  # how the blades must lie, as an index into `Network.lies(node)`; None if none move
    wrong_way: bool = False  # the rails are there, but it is not `connected`: they are one-way, the other way


class Post(NamedTuple):
    """A signal, as met along the course that it governs."""

    at: int
    signal: str
    bounds: bool  # it begins and ends segments


class Network:
    """A layout indexed by course. Get it with `layout.derived(Network)`, so that it is built once."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # By name, so that ties fall the same way however the file is ordered.
        self.names = sorted(layout.tracks, key=natural)
        self.index = {name: index for index, name in enumerate(self.names)}
        tracks = [layout.tracks[name] for name in self.names]
        self.length = [millimetres(track.length_m) for track in tracks for _ in range(2)]
        self.toward = [node for track in tracks for node in (track.end, track.start)]
        self.passages = [self._passages(course) for course in range(len(self.toward))]
        self.posts: list[list[Post]] = [[] for _ in self.toward]
        for name, signal in layout.signals.items():
            course = self.course(signal.track, signal.toward)
            at = self.length[course] - millimetres(signal.offset_m)
            self.posts[course].append(Post(at, name, signal.kind != "block"))
        for posts in self.posts:
            posts.sort()
        self.equipment: dict[int, list[tuple[int, str]]] = {}  # by course: where each piece is, in running order
        for name, piece in layout.equipment.items():
            forward, at = 2 * self.index[piece.track], millimetres(piece.at_m)
            for course, place in ((forward, at), (forward + 1, self.length[forward] - at)):
                if piece.toward in (None, self.toward[course]):
                    insort(self.equipment.setdefault(course, []), (place, name))

    @cached_property
    def parts(self) -> dict[str, int]:
        """For each track, which of the layout's unconnected parts it is on."""
        parts: dict[str, int] = {}
        for first in range(len(self.names)):
            waiting = [first]
            while waiting:
                if self.names[track := waiting.pop()] not in parts:
                    parts[self.names[track]] = first
                    waiting += [p.onto >> 1 for course in (2 * track, 2 * track + 1) for p in self.passages[course]]
        return parts

    def course(self, track: str, toward: str) -> int:
        forward = 2 * self.index[track]
        return forward if self.toward[forward] == toward else forward + 1

    def courses_along(self, tracks: Sequence[str], toward: str) -> tuple[int, ...]:
        """Tracks that follow one another, of which the last runs toward this node."""
        courses = []
        for track in reversed(tracks):
            courses.append(self.course(track, toward))
            toward = self.toward[courses[-1] ^ 1]
        return tuple(reversed(courses))

    def track(self, course: int) -> str:
        return self.names[course >> 1]

    def post(self, signal: str) -> tuple[int, Post]:
        """A signal's course, and its place on it."""
        placed = self.layout.signals[signal]
        course = self.course(placed.track, placed.toward)
        return course, next(post for post in self.posts[course] if post.signal == signal)

    def level_crossings(self, course: int) -> list[tuple[int, str]]:
        """Those on a course, in running order, each with where it is."""
        pieces = self.layout.equipment
        return [(at, name) for at, name in self.equipment.get(course, ()) if pieces[name].kind == "level_crossing"]

    def passage(self, course: int, onto: int) -> Passage:
        return next(passage for passage in self.passages[course] if passage.onto == onto)

    def ways_in(self, course: int) -> list[tuple[int, Passage]]:
        """The courses that lead onto this one, each with its passage."""
        before = (passage.onto ^ 1 for passage in self.passages[course ^ 1])
        return [(other, passage) for other in before if (passage := self.passage(other, course)).connected]

    def lies(self, node: str) -> tuple[str | tuple[str, str], ...]:
        """The ways that a switch or slip can lie, as a state file writes them. The first is the default."""
        return ("normal", "reverse") if node in self.layout.switches else self.layout.crossings[node].paths

    def lies_in(self, state: State) -> dict[str, int]:
        """How the points that `state` names lie. All others lie as 0."""
        spelt = {node: [sorted(lie) for lie in self.lies(node)] for node in state.points}
        return {node: spelt[node].index(sorted(lie)) for node, lie in state.points.items()}

    def _passages(self, course: int) -> list[Passage]:
        layout, node, here = self.layout, self.toward[course], self.track(course)
        kind, meeting = layout.node_kind(node), layout.tracks_at[node]
        paths = [set(path) for path in junction.paths] if (junction := layout.junction(node)) else [set(meeting)]
        passages = []
        for other in sorted(meeting, key=self.index.__getitem__):
            if other != here:
                laid = {here, other} in paths
                lie = paths.index({here, other}) if laid and kind not in ("diamond", "joint") else None
                wrong_way = laid and layout.is_wrong_way(node, here, other)
                onto = self.course(other, node) ^ 1
                passages.append(Passage(node, kind, onto, course, laid and not wrong_way, lie, wrong_way))
        return passages
