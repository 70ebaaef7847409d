"""The sub engine that finds flank protection.

It goes out from each leg that a way does not use, against the vehicles that could come, and offers the rules each
thing that it meets. Where none is accepted, the need is passed on to whatever lies beyond.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from inference.interlocking.lineside import SURVEY_ERROR, CoursePart, Fixture, Lineside
from inference.interlocking.rulings import Rulings, concluding
from kb.model.interlocking import ON, STOP, Flank, Gap, InterlockingRoute, LockedWay, Overlap, Protection
from kb.model.network import Passage
from kb.model.route_tables import Position
from kb.units import millimetres

Wanted = dict[str, tuple[Position, ...]]  # the positions in which each set of points may still lie


def with_flanks(lineside: Lineside, rulings: Rulings, route: InterlockingRoute) -> InterlockingRoute:
    """The route with its flanks and those of its overlaps. An overlap that would undo its protection is dropped."""
    spans = lineside.spans(route.way.stretches)
    search = _FlankSearch(lineside, rulings, route, max(speed for _, speed, _ in lineside.profile(spans)))
    usual = route.overlaps[0].way.points if route.overlaps else ()
    flanks = search.along(route.way, [], _wanted([*route.way.points, *usual]))
    held = _wanted(route.way.points)
    held |= {one.id: one.positions for flank in flanks for one in flank.by if one.kind == "points"}

    def protected(overlap: Overlap) -> Overlap:
        return replace(overlap, flanks=search.along(overlap.way, [route.way], held | _wanted(overlap.way.points)))

    fitting = (one for one in route.overlaps if all(lie in held.get(node, [lie]) for node, lie in one.way.points))
    return replace(route, flanks=flanks, overlaps=tuple(map(protected, fitting)))


def _wanted(points: Iterable[tuple[str, Position]]) -> Wanted:
    return {node: (position,) for node, position in points}


@dataclass
class _Found:
    junction: str
    by: list[Protection] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    passed: list[str] = field(default_factory=list)
    space: list[CoursePart] = field(default_factory=list)


@dataclass
class _FlankSearch:
    """The search for one route."""

    lineside: Lineside
    rulings: Rulings
    route: InterlockingRoute
    speed_kmh: float
    wanted: Wanted = field(default_factory=dict)
    own_nodes: set[str] = field(default_factory=set)
    own_spans: list[CoursePart] = field(default_factory=list)

    def along(self, way: LockedWay, beside: Sequence[LockedWay], wanted: Wanted) -> tuple[Flank, ...]:
        """The flanks of a way, which is set together with those `beside` it. `wanted` gains the points that protect."""
        lineside, self.wanted = self.lineside, wanted
        self.own_nodes = {node for one in (way, *beside) for node in one.nodes}
        self.own_spans = [span for one in (way, *beside) for span in lineside.spans(one.stretches)]
        passages = lineside.passages(lineside.spans(way.stretches))
        return tuple(self._flank(passage) for passage in passages if passage.kind != "joint")

    def _flank(self, passage: Passage) -> Flank:
        found, network = _Found(passage.node), self.lineside.network
        waiting = [(other.onto, 0) for other in network.passages[passage.before] if other.onto != passage.onto]
        seen = {course for course, _ in waiting}
        for course, distance in waiting:  # it grows as the need is passed on
            if self._is_open(found, course, distance):
                distance += network.length[course]
                onward = [onto for onto in self._beyond(found, course, distance) if onto not in seen]
                seen.update(onward)
                waiting += [(onto, distance) for onto in onward]
        by = {(one.kind, one.id): one for one in found.by}.values()
        space = tuple(map(self.lineside.stretch, found.space))
        return Flank(found.junction, tuple(by), tuple(found.gaps), tuple(dict.fromkeys(found.passed)), space)

    def _is_open(self, found: _Found, course: int, distance: int) -> bool:
        """Go along a course, and say whether a vehicle could come from its far end."""
        length = self.lineside.network.length[course]
        own = [
            near if other == course else length - far for other, near, far in self.own_spans if other | 1 == course | 1
        ]
        reach = min(own, default=length)
        for fixture in reversed(self.lineside.fixtures[course ^ 1]):
            if (at := length - fixture.at) <= reach and self._stops(found, fixture, distance + at):
                found.space.append(CoursePart(course, 0, at))
                return False
        found.space.append(CoursePart(course, 0, reach))
        return not own

    def _stops(self, found: _Found, fixture: Fixture, distance: int) -> bool:
        if fixture.kind in ("route mark", "limit of shunt") or not fixture.applies:
            return False
        route, clearance = self.route, millimetres(self.lineside.layout.clearance(found.junction) or 0)
        needed = (route.start, *route.signals) if fixture.signal else route.derailers
        rule = self._offer(
            found,
            fixture.id,
            fixture.kind,
            distance,
            virtual=bool(fixture.signal and fixture.signal.virtual),
            foul=distance < clearance - SURVEY_ERROR,
            wanted_otherwise=fixture.id in needed,
        )
        if rule and fixture.signal:
            found.by.append(Protection("signal", fixture.id, (STOP,), rule))
        elif rule:
            found.by.append(Protection("derailer", fixture.id, (ON,), rule))
        return bool(rule)

    def _beyond(self, found: _Found, course: int, distance: int) -> list[int]:
        """The courses to which the need is passed on at the end of this one."""
        layout, network = self.lineside.layout, self.lineside.network
        node, track = network.toward[course], network.track(course)
        if not network.passages[course]:
            kind, where = layout.node_kind(node), {"route_kind": self.route.kind, "junction": found.junction}
            fact = where | {"id": node, "kind": kind, "tags": layout.tracks[track].tags, "distance_m": distance / 1000}
            found.gaps.append(
                Gap(kind, node, distance / 1000, concluding(self.rulings.on("flank_gap", fact), "waived"))
            )
        elif away := self._leading_away(node, track):
            left = tuple(one for one in away if one in self.wanted.get(node, away))
            unlocked = node in layout.switches and layout.switches[node].unlocked
            if rule := self._offer(found, node, "points", distance, unlocked=unlocked, wanted_otherwise=not left):
                found.by.append(Protection("points", node, left or away, rule))
                self.wanted[node] = left or away
                return []
        if node in self.own_nodes:  # its other legs have their own protection
            return []
        return [passage.onto for passage in network.passages[course] if passage.connected or passage.wrong_way]

    def _leading_away(self, node: str, track: str) -> tuple[Position, ...]:
        """The positions in which a junction keeps vehicles off one of its tracks. It needs another way for each."""
        if not (junction := self.lineside.layout.junction(node)):
            return ()
        feeders = {leg for path in junction.paths if track in path for leg in path} - {track}
        others = [lie for lie, path in enumerate(junction.paths) if track not in path and feeders.intersection(path)]
        if not feeders.issubset(leg for lie in others for leg in junction.paths[lie]):
            return ()
        return tuple(self.lineside.network.lies(node)[lie] for lie in others)

    def _offer(self, found: _Found, name: str, kind: str, distance: int, **flags: bool) -> str:
        """The rule by which something protects, or nothing."""
        fact: dict[str, Any] = {"virtual": False, "unlocked": False, "foul": False} | flags
        fact |= {"route_kind": self.route.kind, "speed_kmh": self.speed_kmh, "junction": found.junction}
        ruling = self.rulings.on("flank", fact | {"id": name, "kind": kind, "distance_m": distance / 1000})
        if not (rule := concluding(ruling, "protects")) and not fact["virtual"]:
            found.passed.append(name)
        return rule
