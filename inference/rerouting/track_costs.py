"""Evaluates the rules on a layout's track, and sums their verdicts into a price for each stretch and turn."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from inference.engine.session import Ruling, Session
from inference.rerouting.routing_graph import PriceCache
from inference.rerouting.stretches import CourseSpan, Stretches
from kb.facts.common import fouling_fact, obstacle_fact, passage_fact, track_fact, turntables_taking
from kb.model.fouling import StandingVehicles
from kb.model.layout import Layout
from kb.model.limits import limited
from kb.model.network import Passage
from kb.model.rerouting import Measure
from kb.model.state import ALL_CLEAR, State
from solvers.dial.graph import Floats, Ints

_SUBJECTS = ("track", "run", "passage", "signal")


class TrackCosts:
    """What the rules say of a layout's tracks and passages, in one state and for one train."""

    def __init__(self, layout: Layout, state: State, session: Session, measure: Measure) -> None:
        self.layout, self.state, self.session, self.measure = layout, state, session, measure
        self.stretches = layout.derived(Stretches)
        self.network = self.stretches.network
        self._blocked, self._lies = set(state.blocked), self.network.lies_in(state)
        self.standing = StandingVehicles(layout, state)
        self._tracks: dict[str, tuple[dict[str, Any], Ruling | None]] = {}

    def track(self, name: str) -> dict[str, Any]:
        """A track's fact, with what the rules conclude of it."""
        if name not in self._tracks:
            fact = track_fact(self.layout, name, blocked=name in self._blocked, occupied=name in self.state.occupied)
            self._tracks[name] = fact, self.session.evaluate("track", track=fact)
        return self._tracks[name][0]

    def passage(self, course: int, passage: Passage) -> Ruling | None:
        node, length_m = passage.node, self.session.context["consist"]["length_m"]
        state = {"blocked": node in self._blocked, "failed": node in self.state.failed_points}
        state["lies_right"] = passage.lie is None or passage.lie == self._lies.get(node, 0)
        fact = passage_fact(self.network, course, passage, length_m, self.standing, **state)
        return self.session.evaluate("passage", passage=fact, track=self.track(fact["to"]))

    def turn(self, number: int) -> Ruling | None:
        before, _, passage = self.stretches.turns[number]
        return self.passage(self.stretches.courses[before][-1], passage)

    def leg(self, spans: Sequence[CourseSpan]) -> list[Ruling | None]:
        """The rulings on a run over several tracks with no junction between them."""
        rulings = list(self._span(spans[0]))
        for last, span in pairwise(spans):
            rulings += [self.passage(last.course, self.network.passage(last.course, span.course)), *self._span(span)]
        return rulings

    def price(self, spans: Sequence[CourseSpan], rulings: Iterable[Ruling | None]) -> tuple[float, int]:
        """The cost with its penalties, and the number of bans."""
        verdicts = [ruling.verdict for ruling in rulings if ruling]
        cost = math.fsum([*map(self.cost, spans), *(verdict.penalty for verdict in verdicts)])
        return cost, sum(verdict.bans for verdict in verdicts)

    def cost(self, span: CourseSpan) -> float:
        return self.seconds(span) if self.measure == "time" else (span.end - span.start) / 1000

    def seconds(self, span: CourseSpan) -> float:
        """The running time at the speed limit."""
        track, length = limited(self.layout, self.network.track(span.course)), self.network.length[span.course]
        if not track.profile:
            return (span.end - span.start) * 3.6 / (1000 * track.speed_kmh)
        seconds, reached = 0.0, 0.0
        for length_m, speed_kmh, _ in track.reaches(self.network.toward[span.course]):
            begins, reached = reached, min(reached + length_m * 1000, length)
            seconds += max(min(reached, span.end) - max(begins, span.start), 0) * 3.6 / (1000 * speed_kmh)
        return seconds

    def _span(self, span: CourseSpan) -> Iterator[Ruling | None]:
        name, toward, evaluate = (
            self.network.track(span.course),
            self.network.toward[span.course],
            self.session.evaluate,
        )
        track, fact, forward = self.layout.tracks[name], self.track(name), not span.course & 1
        if span.entered:
            yield self._tracks[name][1]
        if span.entered or span.end > span.start:
            run = {
                "toward": toward,
                "cost": self.cost(span),
                "gradient_permille": track.gradient_permille if forward else 0 - track.gradient_permille,
                "wrong_way": track.normal_toward not in (None, toward),
            }
            yield evaluate("run", run=run, track=fact)
        if (rake := self.standing.ahead(span.course, span.start)) and rake[0] < span.end:
            yield evaluate("obstacle", obstacle=obstacle_fact("standing vehicles", name, rake[1] - rake[0]))
        for foul in self.standing.fouls_on(span.course, span.start, span.end, leaves=span.left):
            # A train that ends on this track stops short of the fouling point at its far end.
            if span.left or not foul.near or span.end < self.network.length[span.course]:
                yield evaluate("obstacle", obstacle=fouling_fact(self.layout, foul))
        posts = self.network.posts[span.course]
        # A train that stands at the end of a track has still to pass its last signal, even one that is set back.
        start = min(span.start, posts[-1].at) if posts and span.left else span.start
        for at, signal, _ in posts:
            if start <= at < span.end or (span.left and at == span.end):
                failed = signal in self.state.failed_signals
                seen = {"id": signal, "kind": self.layout.signals[signal].kind, "failed": failed}
                yield evaluate("signal", signal=seen, track=fact)


@dataclass
class Prices:
    """The verdicts on every stretch and turn, as arrays.

    Dial's test needs one node for each junction, but a train may not go from branch to branch. So stretches share a
    node only if they end at one junction and have the same turns open at the same prices. It is the node of the `first`
    of them. The penalty of the cheapest turn, the `toll`, is charged to the stretch, so that it does not keep stretches
    from sharing.
    """

    stretch_cost: Floats
    stretch_bans: Ints
    turn_cost: Floats
    turn_bans: Ints
    first: Ints
    toll: Floats

    def revised(self, costs: TrackCosts, stretches: Iterable[int], nodes: Iterable[str]) -> "Prices":
        """A copy, with these stretches and the turns at these nodes evaluated again."""
        prices, plan = Prices(*(array.copy() for array in vars(self).values())), costs.stretches
        for stretch in stretches:
            spans = plan.spans[stretch]
            prices.stretch_cost[stretch], prices.stretch_bans[stretch] = costs.price(spans, costs.leg(spans))
        for node in nodes:
            alike: dict[tuple[tuple[int, float], ...], int] = {}
            for stretch in plan.ending_at.get(node, ()):
                choices = {}
                for after, turn in plan.turns_from[stretch].items():
                    prices.turn_cost[turn], prices.turn_bans[turn] = cost, bans = costs.price((), [costs.turn(turn)])
                    if not bans:
                        choices[after] = cost
                prices.toll[stretch] = toll = min(choices.values(), default=0.0)
                beyond_toll = tuple((after, cost - toll) for after, cost in choices.items())
                prices.first[stretch] = alike.setdefault(beyond_toll, stretch)
        return prices


def prices_of(costs: TrackCosts) -> Prices:
    """The prices in one state. The whole layout is evaluated once with nothing failed, and then only what changes."""
    layout, state, plan = costs.layout, costs.state, costs.stretches

    def all_clear() -> Prices:
        stretches, turns = len(plan.courses), len(plan.turns)
        unjudged = Prices(
            stretch_cost=np.zeros(stretches),
            stretch_bans=np.zeros(stretches, np.int32),
            turn_cost=np.zeros(turns),
            turn_bans=np.zeros(turns, np.int32),
            first=np.zeros(stretches, np.int32),
            toll=np.zeros(stretches),
        )
        clear = TrackCosts(layout, ALL_CLEAR, costs.session, costs.measure)
        return unjudged.revised(clear, range(stretches), plan.ending_at)

    turntables = turntables_taking(layout, costs.session.context["consist"]["length_m"])
    base = layout.derived(PriceCache).get((costs.session.signature(*_SUBJECTS), costs.measure, turntables), all_clear)
    tracks = {
        *state.occupied,
        *map(costs.network.track, costs.standing.fouled),
        *(layout.signals[name].track for name in state.failed_signals),
    }
    tracks.update(name for name in state.blocked if name in layout.tracks)
    nodes = {*state.points, *state.failed_points, *(name for name in state.blocked if name in layout.tracks_at)}
    nodes.update(costs.standing.nearby)
    touched = tracks.union(*(layout.tracks_at[node] for node in nodes))
    nodes.update(end for name in tracks for end in (layout.tracks[name].start, layout.tracks[name].end))
    return base.revised(costs, sorted({s for name in touched for s in plan.on_track(name)}), sorted(nodes))
