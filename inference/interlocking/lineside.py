"""What stands along each course of a layout, as an interlocking sees it. Distances are in millimetres."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from kb.model.fouling import Clearances
from kb.model.interlocking import LockedWay, WayStretch
from kb.model.layout import Layout, Signal
from kb.model.network import Network, Passage
from kb.units import millimetres

SAME_PLACE = 1000  # things that are closer than this are taken to stand together
SURVEY_ERROR = 500  # by which something may seem to pass a fouling point, or the end of a section
_LOOK_AHEAD = 1_000_000
_BEHIND_SIGNAL = 20_000  # a section that ends no further than this beyond a signal is the one in front of it


class Fixture(NamedTuple):
    """A signal, route mark, limit of shunt or derailer, as it is met along a course."""

    at: int
    id: str
    kind: str  # a signal's own, or else route mark, limit of shunt or derailer
    signal: Signal | None = None
    applies: bool = True  # a derailer lies under moves in both directions, but may stop only those in one

    @property
    def is_real_signal(self) -> bool:
        return bool(self.signal and not self.signal.virtual and self.kind != "route mark")


class CoursePart(NamedTuple):
    """A part of a course."""

    course: int
    near: int
    far: int


class Lineside:
    """A layout indexed for an interlocking. Get it with `layout.derived(Lineside)`, so that it is built once."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.network = layout, layout.derived(Network)
        network = self.network
        self.fixtures: list[list[Fixture]] = [[] for _ in network.toward]  # in running order
        self.sections: list[list[tuple[int, int, str]]] = [[] for _ in network.toward]  # where each begins and ends
        self._next_alike = defaultdict[int, dict[str, float]](dict)
        self.signals: dict[str, tuple[int, Fixture]] = {}  # with the route marks, each on its course
        for name, signal in (layout.signals | layout.route_marks).items():
            course, kind = network.course(signal.track, signal.toward), signal.kind
            at = network.length[course] - millimetres(signal.offset_m)
            self.signals[name] = course, Fixture(at, name, "route mark" if name in layout.route_marks else kind, signal)
            self.fixtures[course].append(self.signals[name][1])
        for name, piece in layout.equipment.items():
            for course, at, _ in self._both_ways(piece.track, piece.at_m, piece.at_m):
                applies = piece.toward in (None, network.toward[course])
                if piece.kind == "derailer":
                    self.fixtures[course].append(Fixture(at, piece.part_of or name, "derailer", applies=applies))
                elif piece.kind == "limit_of_shunt" and applies:
                    self.fixtures[course].append(Fixture(at, name, "limit of shunt"))
        for name, parts in layout.sections.items():
            for course, near, far in (way for p in parts for way in self._both_ways(p.track, p.from_m, p.to_m)):
                self.sections[course].append((near, far, name))
        for fixtures, sections in zip(self.fixtures, self.sections, strict=True):
            fixtures.sort(key=lambda one: (one.at, not one.is_real_signal, one.signal is None, one.kind, one.id))
            sections.sort()

    def _both_ways(self, track: str, from_m: float, to_m: float) -> tuple[CoursePart, CoursePart]:
        course, low, high = 2 * self.network.index[track], millimetres(from_m), millimetres(to_m)
        length = self.network.length[course]
        return CoursePart(course, low, high), CoursePart(course + 1, length - high, length - low)

    def onward(self, course: int) -> list[Passage]:
        return [passage for passage in self.network.passages[course] if passage.connected]

    def is_buffer_stop(self, course: int) -> bool:
        """Whether a course ends at one."""
        return self.layout.node_kind(self.network.toward[course]) == "buffer stop"

    def next_alike_m(self, course: int, fixture: Fixture) -> float:
        """How far on the nearest fixture of the same kind is, by any way."""
        if fixture.id not in self._next_alike[course]:
            self._next_alike[course][fixture.id] = self._look_ahead(course, fixture)
        return self._next_alike[course][fixture.id]

    def _look_ahead(self, course: int, fixture: Fixture) -> float:
        later = self.fixtures[course][self.fixtures[course].index(fixture) + 1 :]
        ahead = (
            start + other.at
            for reached, start in self.layout.derived(Clearances).onward(course, -fixture.at, _LOOK_AHEAD)
            for other in (later if reached == course else self.fixtures[reached])
            if other.kind == fixture.kind and start + other.at < _LOOK_AHEAD
        )
        return min(ahead, default=math.inf) / 1000

    def passages(self, spans: Sequence[CoursePart]) -> Iterator[Passage]:
        return (self.network.passage(one.course, other.course) for one, other in pairwise(spans))

    def spans(self, stretches: Sequence[WayStretch]) -> list[CoursePart]:
        return [CoursePart(self.network.course(one.track, one.toward), one.near, one.far) for one in stretches]

    def stretch(self, span: CoursePart) -> WayStretch:
        return WayStretch(self.network.track(span.course), self.network.toward[span.course], span.near, span.far)

    def way(self, spans: Sequence[CoursePart]) -> LockedWay:
        """The way over these spans. The section that its train stands in, before it begins, is no part of it."""
        points = ((p.node, self.network.lies(p.node)[p.lie]) for p in self.passages(spans) if p.lie is not None)
        sections = dict.fromkeys(
            name
            for span in spans
            for near, far, name in self.sections[span.course]
            if min(far, span.far) - max(near, span.near) >= SAME_PLACE
            and (span is not spans[0] or near > span.near - SAME_PLACE or far > span.near + _BEHIND_SIGNAL)
        )
        return LockedWay(tuple(map(self.stretch, spans)), tuple(points), tuple(sections))

    def lowest_over_points(self, spans: Sequence[CoursePart]) -> float:
        track = self.network.track
        limits = (self.layout.limit_through(p.node, track(p.before), track(p.onto)) for p in self.passages(spans))
        return min(filter(None, limits), default=math.inf)

    def profile(self, spans: Sequence[CoursePart]) -> Iterator[tuple[float, float, float]]:
        """The length in metres, speed limit and gradient of each part."""
        for course, near, far in spans:
            begins = 0.0
            for length_m, speed, rise in self.layout.tracks[self.network.track(course)].reaches(
                self.network.toward[course]
            ):
                if (inside := min(begins + length_m, far / 1000) - max(begins, near / 1000)) >= 0:
                    yield inside, speed, rise
                begins += length_m
