"""The sub engine that finds routes: from each signal where the rules let one begin, to each place where they end it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from inference.engine.decision import Firing
from inference.interlocking.lineside import SAME_PLACE, CoursePart, Fixture, Lineside
from inference.interlocking.rulings import Rulings, banning, concluding
from kb.model.interlocking import InterlockingRoute
from kb.model.layout import RouteKind
from kb.units import millimetres, natural

STEPS_A_ROUTE = 100  # a start may take this many steps for each route that it is allowed


class TooManyRoutesError(Exception):
    """The ways on from one start pass the limit."""


class _Begun(NamedTuple):
    """A route so far. Its last span has yet to be followed."""

    spans: tuple[CoursePart, ...]
    run: int  # to the near end of that span
    signals: tuple[str, ...] = ()
    derailers: tuple[str, ...] = ()


class _Ended(NamedTuple):
    way: _Begun
    end: str
    end_kind: str
    rule: str = ""  # that ends it, unless the line does


@dataclass
class RouteFinder:
    """Finds the routes of one kind, and notes the ways that it leaves out."""

    lineside: Lineside
    rulings: Rulings
    kind: RouteKind
    approach_m: float
    ways: int  # the most that are kept between the same two places
    closed: dict[tuple[str, str], Firing] = field(default_factory=dict)  # by the start, and the track or derailer
    thinned: list[tuple[str, str]] = field(default_factory=list)  # the ends that have more ways than are kept
    _bans: dict[tuple[int, str], Firing | None] = field(default_factory=dict)

    def starts(self) -> dict[str, str]:
        """Where routes begin, each with its rule. Of several signals at one place, one is taken: a real one first."""
        found: dict[str, str] = {}
        for fixtures in self.lineside.fixtures:
            taken: list[int] = []
            for one in sorted(fixtures, key=lambda one: not one.is_real_signal):
                if one.signal and all(abs(one.at - at) >= SAME_PLACE for at in taken):
                    fact = {"route_kind": self.kind, "id": one.id, "kind": one.kind}
                    ruling = self.rulings.on("route_start", fact | {"says": self._says(one.signal.starts)})
                    if rule := concluding(ruling, "begins"):
                        found[one.id] = rule
                        taken.append(one.at)
        return {name: found[name] for name in sorted(found, key=natural)}

    def routes_from(self, start: str, rule: str, limit: int) -> list[InterlockingRoute]:
        """In the order of their ends. Of several to one end, the fastest comes first, and then the shortest."""
        course, fixture = self.lineside.signals[start]
        waiting, found = [_Begun((CoursePart(course, fixture.at, fixture.at),), 0)], list[_Ended]()
        for _ in range(limit * STEPS_A_ROUTE):
            if not waiting or len(found) > limit:
                break
            for one in self._follow(start, waiting.pop()):
                if isinstance(one, _Begun):
                    waiting.append(one)
                else:
                    found.append(one)
        if waiting or len(found) > limit:
            raise TooManyRoutesError
        found.sort(key=self._order)
        routes = list[InterlockingRoute]()
        for end, group in groupby(found, key=lambda one: one.end):
            ways = list(group)
            routes += (self._route(start, rule, one) for one in ways[: self.ways])
            self.thinned += [(start, end)] * (len(ways) > self.ways)
        return routes

    def _order(self, one: _Ended) -> tuple[object, ...]:
        spans = one.way.spans
        return (
            natural(one.end),
            -self.lineside.lowest_over_points(spans),
            sum(far - near for _, near, far in spans),
            spans,
        )

    def approach_to(self, signal: str) -> InterlockingRoute:
        """The way to a signal that no route ends at, such as a home signal, so that it can be given overlaps too."""
        network, (course, fixture) = self.lineside.network, self.lineside.signals[signal]
        spans, run = [CoursePart(course, 0, fixture.at)], fixture.at
        while run < millimetres(self.approach_m) and (ways_in := network.ways_in(spans[0].course)):
            before = min(ways_in, key=lambda way: way[1].lie or 0)[0]
            if any(span.course >> 1 == before >> 1 for span in spans):
                break
            spans.insert(0, CoursePart(before, 0, network.length[before]))
            run += network.length[before]
        return self._route("", "", _Ended(_Begun(tuple(spans), 0), signal, "signal"))

    def _follow(self, start: str, begun: _Begun) -> Iterator[_Ended | _Begun]:
        """Go along one track. Gives the routes that end on it, and the ways on from its end."""
        lineside, network = self.lineside, self.lineside.network
        course, near, _ = begun.spans[-1]

        def up_to(at: int) -> _Begun:
            return begun._replace(spans=(*begun.spans[:-1], CoursePart(course, near, at)))

        for fixture in lineside.fixtures[course]:
            run = begun.run + fixture.at - near
            if fixture.at < near or (fixture.signal and run < SAME_PLACE and len(begun.spans) == 1):
                continue
            if fixture.kind == "derailer":
                if self._is_banned(start, course, fixture.id):
                    return
                begun = begun._replace(derailers=(*begun.derailers, fixture.id))
                continue
            ends, runs_on = self._at(course, fixture, run)
            if ends and (run >= SAME_PLACE or len(begun.spans) > 1):
                kind = "signal" if fixture.id in lineside.layout.signals and fixture.signal else fixture.kind
                yield _Ended(up_to(fixture.at), fixture.id, kind, ends)
            if ends and not runs_on:
                return
            if fixture.is_real_signal:
                begun = begun._replace(signals=(*begun.signals, fixture.id))
        whole, node, run = (
            up_to(network.length[course]),
            network.toward[course],
            begun.run + network.length[course] - near,
        )
        if not network.passages[course] and (run >= SAME_PLACE or len(begun.spans) > 1):
            yield _Ended(whole, node, lineside.layout.node_kind(node))
        if all(network.toward[span.course] != node for span in begun.spans[:-1]):  # no route passes a node twice
            for passage in lineside.onward(course):
                if not self._is_banned(start, passage.onto, ""):
                    yield whole._replace(spans=(*whole.spans, CoursePart(passage.onto, 0, 0)), run=run)

    def _at(self, course: int, fixture: Fixture, run: int) -> tuple[str, str]:
        """The rule that ends a route at a fixture, and the rule that lets another run on."""
        signal = fixture.signal
        fact = {
            "route_kind": self.kind,
            "id": fixture.id,
            "kind": fixture.kind,
            "says": self._says(signal.ends if signal else None),
            "passable": bool(signal and signal.passable),
            "run_m": run / 1000,
            "next_alike_m": self.lineside.next_alike_m(course, fixture),
            "buffer_m": self._buffer_m(course, fixture),
        }
        ruling = self.rulings.on("route_end", fact)
        return concluding(ruling, "ends"), concluding(ruling, "runs_on")

    def _buffer_m(self, course: int, fixture: Fixture) -> float:
        left = self.lineside.network.length[course] - fixture.at
        return left / 1000 if self.lineside.is_buffer_stop(course) else math.inf

    def _says(self, kinds: Sequence[str] | None) -> str:
        return "nothing" if kinds is None else "yes" if self.kind in kinds else "no"

    def _is_banned(self, start: str, course: int, derailer: str) -> bool:
        name = self.lineside.network.track(course)
        if (key := (course >> 1, derailer)) not in self._bans:
            fact = {"route_kind": self.kind, "id": name, "tags": self.lineside.layout.tracks[name].tags}
            self._bans[key] = banning(self.rulings.on("route_track", fact | {"derailer": derailer}))
        if ban := self._bans[key]:
            self.closed[start, derailer or name] = ban
        return bool(ban)

    def _route(self, start: str, rule: str, ended: _Ended) -> InterlockingRoute:
        (begun, end, end_kind, _), rules = ended, tuple(filter(None, (rule, ended.rule)))
        lineside, approach = self.lineside, _last(begun.spans, millimetres(self.approach_m))
        profile = list(lineside.profile(approach))
        speed = min(max(speed for _, speed, _ in profile), lineside.lowest_over_points(approach))
        gradient = sum(length * rise for length, _, rise in profile) / (sum(length for length, _, _ in profile) or 1)
        if end_kind == "signal" and (given := lineside.layout.signals[end].gradient_permille) is not None:
            gradient = given
        way, passed = lineside.way(begun.spans), (begun.signals, begun.derailers)
        return InterlockingRoute(self.kind, start, end, end_kind, way, *passed, speed, round(gradient, 2) + 0.0, rules)


def _last(spans: Sequence[CoursePart], length: int) -> list[CoursePart]:
    """The end of a way, up to this length."""
    kept: list[CoursePart] = []
    for span in reversed(spans):
        kept.insert(0, span._replace(near=max(span.near, span.far - length)))
        if (length := length - (span.far - span.near)) <= 0:
            break
    return kept
