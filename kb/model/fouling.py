"""Junctions have a size: which track lies foul of each, and what the vehicles and bookings of a state close.

Two legs of a junction that no path joins lie side by side. Vehicles on one, short of its fouling point, close the other
up to its own. Distances are in millimetres.
"""

import math
from collections.abc import Collection, Iterator
from itertools import combinations
from typing import Any, NamedTuple

from kb.model.layout import Layout
from kb.model.network import Network
from kb.model.state import Booking, State
from kb.units import millimetres

_NOTICED = 100_000  # the rules are told of vehicles this near to a junction, whatever its clearance


class FoulingPoint(NamedTuple):
    """Where a course becomes clear of the junctions behind it. It is below 0 if that is on an earlier track."""

    at: int
    node: str


class Foul(NamedTuple):
    """A part of a course that is closed by vehicles on a track beside it."""

    near: int
    far: int
    node: str
    track: str  # that the vehicles stand on
    gap: int  # from the node to them
    length: int


class Hold(NamedTuple):
    """A booked train's hold on a node. It concerns the ways through that have none of its `tracks`."""

    booking: Booking
    tracks: frozenset[str]
    locked_for: str = ""  # overlap or flank, if the train does not run there itself
    leg: str = ""  # if given, it concerns only the ways that have this track

    def concerns(self, track: str, onto: str) -> bool:
        return self.tracks.isdisjoint((track, onto)) and self.leg in ("", track, onto)


class Clearances:
    """The fouling points of a layout. Get it with `layout.derived(Clearances)`."""

    def __init__(self, layout: Layout) -> None:
        self.network = layout.derived(Network)
        given = ((node, layout.clearance(node)) for node in (*layout.switches, *layout.crossings))
        self.of = {node: millimetres(metres) for node, metres in given if metres}
        self.greatest = max(self.of.values(), default=0)
        self._behind: dict[int, FoulingPoint | None] = {}

    def junctions_ahead(self, course: int, gap: int, within: int) -> Iterator[tuple[int, int]]:
        """From a place that is `gap` short of a course's end: each course that ends at a junction, and how far on."""
        for reached, start in self.onward(course, gap - self.network.length[course], within):
            end = start + self.network.length[reached]
            if end < within and len(self.network.passages[reached]) > 1:
                yield reached, end

    def onward(self, course: int, start: int, within: int) -> Iterator[tuple[int, int]]:
        """A course that begins at `start`, and those that the rails lead on to, each with where it begins."""
        network, nearest, waiting = self.network, {course: start}, [course]
        while waiting:
            end = nearest[here := waiting.pop()] + network.length[here]
            for passage in network.passages[here] if end < within else ():
                if (passage.connected or passage.wrong_way) and end < nearest.get(passage.onto, within):
                    nearest[passage.onto] = end
                    waiting.append(passage.onto)
        return iter(nearest.items())

    def beside(self, course: int) -> list[int]:
        """The courses that leave the junction at the end of this one, with no path between it and them."""
        return [p.onto for p in self.network.passages[course] if not (p.connected or p.wrong_way)]

    def behind(self, course: int) -> FoulingPoint | None:
        if course not in self._behind:
            found = [
                FoulingPoint(self.of[node] * bool(self.beside(back) or self.is_turntable(node)) - gap, node)
                for back, gap in self.junctions_ahead(course ^ 1, 0, self.greatest)
                if (node := self.network.toward[back]) in self.of
            ]
            self._behind[course] = max(found, default=None)
        return self._behind[course]

    def foul_parts(self) -> Iterator[tuple[str, int, int]]:
        """Each junction, with each course that leads away from it and how much of that course is foul of it."""
        network = self.network
        for node, clearance in self.of.items():
            for leg in (network.course(track, node) for track in network.layout.tracks_at[node]):
                for course, reach in self.within(leg ^ 1, clearance) if self.beside(leg) else ():
                    yield node, course, reach

    def within(self, course: int, distance: int) -> Iterator[tuple[int, int]]:
        """A course and those that it leads on to, each with how much of it is within a distance of its start."""
        for reached, start in self.onward(course, 0, distance):
            yield reached, min(distance - start, self.network.length[reached])

    def is_turntable(self, node: str) -> bool:
        return self.network.layout.node_kind(node) == "turntable"

    def blades(self, node: str) -> int:
        """How far past a junction a consist must be before it can be set another way. A switch has none at its toe."""
        return 0 if node in self.network.layout.switches else self.of.get(node, 0)


class StandingVehicles:
    """Where the rakes of a state stand, by course, and what they close. Those on the `gone` tracks are left out."""

    def __init__(self, layout: Layout, state: State, gone: Collection[str] = ()) -> None:
        self.layout, self._clearances = layout, layout.derived(Clearances)
        self.rakes: dict[int, tuple[tuple[int, int], ...]] = {}  # where each begins and ends, in running order
        self.fouled: dict[int, tuple[Foul, ...]] = {}
        self.nearby: dict[str, tuple[tuple[int, str, str], ...]] = {}  # by junction: the gap, the leg and their track
        network = self._clearances.network
        for name in sorted(state.occupied.keys() - set(gone)):
            course, length = 2 * network.index[name], layout.tracks[name].length_m
            self.rakes[course] = extents = tuple(rake.extent_mm(length) for rake in state.rakes(name))
            whole = network.length[course]
            self.rakes[course + 1] = tuple((whole - far, whole - near) for near, far in reversed(extents))
            for toward in (course, course + 1):
                near, far = self.rakes[toward][-1]
                self._look_ahead(toward, whole - far, far - near)

    def ahead(self, course: int, offset: int) -> tuple[int, int] | None:
        """The first rake that begins at or beyond a place."""
        return next((rake for rake in self.rakes.get(course, ()) if rake[0] >= offset), None)

    def fouls_on(self, course: int, start: int, end: int, *, leaves: bool) -> Iterator[Foul]:
        """The closed parts that a run from `start` to `end` goes into. If it `leaves`, it goes through the node too."""
        for foul in self.fouled.get(course, ()):
            if max(start, foul.near) < min(end, foul.far) or (leaves and foul.far == end):
                yield foul

    def at_passage(self, node: str, track: str, onto: str) -> dict[str, Any]:
        """The fields of a `passage` that tell of vehicles on the junction's other legs."""
        if not (nearby := self.nearby.get(node)):
            return NO_VEHICLES
        gap, _, name = min((one for one in nearby if one[1] not in (track, onto)), default=(math.inf, "", ""))
        touching = {leg for gap, leg, stands_on in nearby if not gap and leg == stands_on}
        junction = self.layout.junction(node)
        spans = [set(path) for path in junction.paths if touching.issuperset(path)] if junction else []
        return {"vehicles_m": gap / 1000, "vehicles_on": name, "spanned": any(s != {track, onto} for s in spans)}

    def changes_from(self, other: "StandingVehicles") -> tuple[set[int], set[str]]:
        """The tracks and the junctions for which `other` says something else."""
        courses = (self.rakes.items() ^ other.rakes.items()) | (self.fouled.items() ^ other.fouled.items())
        return {course >> 1 for course, _ in courses}, {node for node, _ in self.nearby.items() ^ other.nearby.items()}

    def _look_ahead(self, course: int, gap: int, length: int) -> None:
        clearances, network = self._clearances, self._clearances.network
        name = network.track(course)
        for leg, distance in clearances.junctions_ahead(course, gap, max(clearances.greatest, _NOTICED)):
            node = network.toward[leg]
            self.nearby[node] = (*self.nearby.get(node, ()), (distance, network.track(leg), name))
            clearance = clearances.of.get(node, 0)
            for other in clearances.beside(leg) if distance < clearance else ():
                for closed, far in clearances.within(other, clearance):
                    whole = network.length[closed]
                    for way, extent in ((closed, (0, far)), (closed ^ 1, (whole - far, whole))):
                        self.fouled[way] = (*self.fouled.get(way, ()), Foul(*extent, node, name, distance, length))


NO_VEHICLES = {"vehicles_m": math.inf, "vehicles_on": "", "spanned": False}


def holds(layout: Layout, bookings: Collection[Booking]) -> dict[str, list[Hold]]:
    """The junctions that booked trains hold: by being booked on both sides, or on a track that is wholly foul."""
    found: dict[str, list[Hold]] = {}
    at_node: dict[tuple[str, str], list[Booking]] = {}
    for booking in bookings:
        track = layout.tracks[booking.track]
        for node in (track.start, track.end):
            if junction := layout.junction(node):
                at_node.setdefault((node, booking.train), []).append(booking)
                is_toe = all(booking.track in path for path in junction.paths)
                if 0 < track.length_m <= (layout.clearance(node) or 0) and not is_toe:
                    found.setdefault(node, []).append(Hold(booking, frozenset([booking.track])))
    for (node, _), booked in at_node.items():
        junction = layout.junction(node)
        for one, other in combinations(booked, 2):
            if junction and {one.track, other.track} in map(set, junction.paths):
                # It passes while it has both tracks, or between giving up one and taking the other.
                start, until = sorted((max(one.start, other.start), min(one.until, other.until)))
                if one.train or max(one.start, other.start) <= min(one.until, other.until):
                    held = one.model_copy(update={"start": start, "until": until})
                    found.setdefault(node, []).append(Hold(held, frozenset([one.track, other.track])))
    return found
