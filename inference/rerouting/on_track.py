"""Rerouting on a layout: two-way track, with no reversal and no move from branch to branch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.checkers.rerouting import check_track_route
from inference.engine.assumptions import Assumption, Reliance
from inference.engine.decision import Firing
from inference.engine.rule_doubts import doubts, exempt_start
from inference.engine.session import Ruling, Session, firings
from inference.rerouting.ends import SINK, SOURCE, EndLeg, end_legs
from inference.rerouting.routing_graph import NamedArc, Review, RoutingGraph
from inference.rerouting.stretches import CourseSpan
from inference.rerouting.track_costs import CheckTime, TrackCosts, prices_of
from inference.rerouting.waits import tail_clear, timing_of
from kb.facts.common import obstacle_fact, occupation_fact
from kb.facts.words import words_in_state
from kb.language.rulebook import Rulebook
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.rerouting import JourneyRequest, Meeting, RouteTiming, TrackRoute, Way, exact
from kb.model.state import State
from kb.units import millimetres
from solvers.dial.graph import Floats, Graph, Ints, Path

_ROADS_NAMED = 8


class TrackGraph(RoutingGraph):
    """The routing graph of a layout.

    A node is the far end of a stretch. A step is a turn with the stretch after it, or one of the end legs.
    """

    unjoined = "The rails lead no way there without reversing; `shunt` finds routes that reverse"

    def __init__(
        self, layout: Layout, state: State, session: Session, journey: JourneyRequest, check_time: CheckTime = None
    ) -> None:
        self.layout, self.state, self.session, self.journey = layout, state, session, journey
        self.unit = " s" if journey.measure == "time" else " m"
        self.failures = [*dict.fromkeys((*state.blocked, *state.failed_points, *state.failed_signals, *state.occupied))]
        self._costs = costs = TrackCosts(layout, state, session, journey.measure)
        self._plan = plan = costs.stretches
        self._fired: dict[int, list[Firing]] = {}  # by step, since the routes share most of theirs
        self._legs, last_stretches = end_legs(plan, journey)
        self._last_legs = {leg.turn: len(plan.turns) + n for n, leg in enumerate(self._legs) if leg.turn is not None}
        size, prices = len(plan.courses) + 2, prices_of(costs, check_time)
        self.origin, self.goal = size + SOURCE, size + SINK

        # By step: first the layout's turns, and then this journey's end legs.
        leg_prices = [costs.price(leg.spans, self._leg_rulings(leg)) for leg in self._legs]
        self._tail = _extended(plan.before, [leg.before % size for leg in self._legs])
        self._head = _extended(plan.after, [leg.after % size for leg in self._legs])
        self._cost = _extended(prices.turn_cost + prices.stretch_cost[plan.after], [cost for cost, _ in leg_prices])
        self._bans = _extended(prices.turn_bans + prices.stretch_bans[plan.after], [bans for _, bans in leg_prices])
        self._railed = _extended(plan.connected, [leg.turn is None or plan.connected[leg.turn] for leg in self._legs])
        self._cost[[turn for stretch in last_stretches for turn in plan.turns_into[stretch]]] = np.inf  # past the goal

        # By node. `Prices` says why some share one, and what the toll is.
        self._first, toll = _extended(prices.first, [self.origin, self.goal]), _extended(prices.toll, [0, 0])
        cost = np.where(self._bans > 0, np.inf, np.maximum(self._cost - toll[self._tail], 0) + toll[self._head])
        self.graph = Graph(size, self._tail, self._first[self._head], cost)

    @cached_property
    def lenient(self) -> Graph:
        return Graph(self.graph.size, self._tail, self._head, np.where(self._railed, self._cost, np.inf))

    @property
    def bans(self) -> Ints:
        return self._bans

    @property
    def closed(self) -> Ints:
        return np.flatnonzero((self._bans > 0) & self._railed).astype(np.int32)

    def intact(self) -> "TrackGraph":
        mended: dict[str, object] = {"blocked": (), "occupied": {}, "failed_points": (), "failed_signals": ()}
        return TrackGraph(self.layout, self.state.model_copy(update=mended), self.session, self.journey)

    def steps(self, path: Path) -> Path:
        return self._chained(path, merged=False)

    def path(self, steps: Path) -> Path:
        return self._chained(steps, merged=True)

    def fired(self, steps: Iterable[int]) -> list[Firing]:
        fired = []
        for step in steps:
            if step not in self._fired:
                self._fired[step] = firings(self._leg_rulings(self._leg(step)))
            fired += self._fired[step]
        return fired

    def places(self, step: int) -> tuple[str, ...]:
        return tuple(self._plan.network.track(span.course) for span in self._leg(step).spans)

    def arcs(self, numbers: Ints, shares: Floats) -> list[NamedArc]:
        network = self._plan.network
        totals: dict[tuple[CourseSpan, ...], float] = {}  # a slip's stretch may be reached from two nodes
        for number, share in zip(numbers.tolist(), shares.tolist(), strict=True):
            spans = self._leg(number).spans
            totals[spans] = min(totals.get(spans, 0) + share, 1)
        return [
            NamedArc(
                network.toward[spans[0].course ^ 1],
                network.toward[spans[-1].course],
                share,
                tracks=tuple(network.track(span.course) for span in spans),
            )
            for spans, share in totals.items()
        ]

    def way(self, steps: Path) -> TrackRoute:
        network, spans = self._plan.network, self._spans(steps)
        cost, seconds = math.fsum(self._cost[list(steps)]), math.fsum(self._costs.times(spans))
        metres = sum(span.end - span.start for span in spans) / 1000
        return TrackRoute(
            tracks=tuple(network.track(span.course) for span in spans),
            nodes=(network.toward[spans[0].course ^ 1], *(network.toward[span.course] for span in spans)),
            cost=exact(cost),
            penalty=abs(round(cost - (seconds if self.journey.measure == "time" else metres), 9)),
            length_m=metres,
            duration_s=seconds,
            ruled_s=seconds - math.fsum(map(self._costs.at_limits_s, spans)) if self._costs.sets_times else 0,
        )

    def review(self, steps: Path, margin_s: float) -> Review:
        way, spans = self.way(steps), self._spans(steps)
        timing = timing_of(self._costs, self.journey, spans, margin_s)
        rulings = [*self._own_tail(way, spans), *map(self._meeting, timing.meetings if timing else ())]
        rulings += self._occupations(spans, timing) if self.session.has_rules("occupation") else ()
        facts = {
            "tracks": tuple(self._costs.track(name) for name in way.tracks[not spans[0].entered :]),
            "length_m": way.length_m,
            "duration_s": way.duration_s,
            "wait_s": timing.wait_s if timing else 0,
        }
        return Review(replace(way, timing=timing), firings(rulings), facts)

    def check(self, way: Way) -> None:
        assert isinstance(way, TrackRoute)
        check_track_route(self.layout, self.state, self.journey, way)

    def outline(self, way: Way) -> str:
        if not (names := self.layout.derived(GroundNames)).is_map:
            return super().outline(way)
        roads = [track for track in way.places[1:-1] if names.is_road(track)]
        roads = roads[:: math.ceil(len(roads) / _ROADS_NAMED) or 1]
        return ", ".join(map(names.track, dict.fromkeys([way.places[0], *roads, way.places[-1]])))

    def names_in(self, sentences: Iterable[str]) -> dict[str, str]:
        return self.layout.derived(GroundNames).codes_in(sentences)

    def doubts(self, rules: Rulebook, ways: Sequence[Way]) -> Iterator[Assumption]:
        used = {track for way in ways for track in way.places}
        yield from doubts(rules, "reroute", self.layout, used, words_in_state(self.state))
        if rules.own and ways and self.journey.origin.kind != "node":
            start = ways[0].places[0]
            yield from exempt_start(
                start, self.session.evaluate("track", track=self._costs.tracks.fact(start)), "reroute"
            )

    def assumptions(self, ways: Sequence[Way], bans: Sequence[Firing]) -> tuple[Assumption, ...]:
        reliance, state = Reliance(self.layout), self.state
        for way in ways:
            assert isinstance(way, TrackRoute)
            reliance.add_way(way.tracks, way.nodes[1:-1], timed=True).add(way.nodes[-1:], "end")
            reliance.add(way.tracks, "direction")
            reliance.add_vehicles_passed(way.nodes, state)
            reliance.add((node for node in state.failed_points if node in way.nodes), "lie")
        reliance.add(
            (value for ban in bans for value in ban.values.values() if isinstance(value, str)),
            "way",
            "lie",
            "clearance",
        )
        return reliance.assumptions(state, (self.journey.origin.name, self.journey.goal.name))

    def _leg(self, step: int) -> EndLeg:
        if step >= len(self._plan.turns):
            return self._legs[step - len(self._plan.turns)]
        before, after, _ = self._plan.turns[step]
        return EndLeg(before, after, self._plan.spans[after], step)

    def _spans(self, steps: Path) -> list[CourseSpan]:
        return [span for step in steps for span in self._leg(step).spans]

    def _leg_rulings(self, leg: EndLeg) -> list[Ruling | None]:
        entry = self._costs.turn(leg.turn) if leg.turn is not None else self._costs.way_in(leg.spans[0])
        return [entry, *self._costs.leg(leg.spans)]

    def _chained(self, arcs: Path, *, merged: bool) -> Path:
        """Steps over the same stretches, each reached from the stretch before it, or from the node that they share."""
        if len(arcs) == 1:
            return arcs
        plan, last_turn = self._plan, self._leg(arcs[-1]).turn
        assert last_turn is not None
        stretches = self._head[list(arcs[:-1])].tolist()
        befores = self._first[stretches].tolist() if merged else stretches
        afters = [*stretches[1:], plan.turns[last_turn].after]
        *turns, last_turn = (plan.turns_from[before][after] for before, after in zip(befores, afters, strict=True))
        return arcs[0], *turns, self._last_legs[last_turn]

    def _own_tail(self, way: TrackRoute, spans: list[CourseSpan]) -> Iterator[Ruling | None]:
        passed: dict[str, int] = {}
        marks = accumulate((span.end for span in spans), initial=0)
        for node, at in zip(way.nodes[:-1], marks, strict=False):
            if node in passed and (rest := passed[node] + millimetres(self.journey.length_m) - at) > 0:
                fact = obstacle_fact("its own tail", node, rest)
                yield self.session.evaluate("obstacle", obstacle=fact)
            passed[node] = at

    def _occupations(self, spans: list[CourseSpan], timing: RouteTiming | None) -> Iterator[Ruling | None]:
        costs = self._costs
        enters = timing.enter if timing else [*accumulate(costs.times(spans), initial=0.0)]
        clear = tail_clear(costs, spans, millimetres(self.journey.length_m))
        for span, enter, (head_on, later) in zip(spans, enters, clear, strict=False):
            fact = occupation_fact(enter, enters[head_on] + later, timed=timing is not None, at_start=span is spans[0])
            yield self.session.evaluate(
                "occupation", occupation=fact, track=costs.track(costs.network.track(span.course))
            )

    def _meeting(self, meeting: Meeting) -> Ruling | None:
        fact = {
            "train": meeting.train or "(unnamed)",
            "from": meeting.start,
            "until": meeting.until,
            "avoidable": meeting.wait_s is not None,
            "wait_s": round(meeting.wait_s or 0, 3),
        }
        return self.session.evaluate("meeting", meeting=fact, track=self._costs.track(meeting.track))


def _extended(array: NDArray[Any], more: Sequence[object]) -> NDArray[Any]:
    return np.append(array, np.array(more, array.dtype))
