"""Evaluates the rules on a layout's track, and sums their verdicts into a price for each stretch and turn."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from inference.engine.session import Ruling, Session, speed_of
from inference.engine.tracks_in_state import TracksInState
from inference.rerouting.routing_graph import PriceCache
from inference.rerouting.stretches import CourseSpan, Stretches
from kb.facts.common import fouling_fact, obstacle_fact, passage_fact, run_fact, turntables_taking
from kb.language.vocabulary import EXTRA, SPEED
from kb.model.fouling import StandingVehicles
from kb.model.layout import Layout
from kb.model.limits import limited
from kb.model.neighbours import Neighbours
from kb.model.network import Passage
from kb.model.rerouting import Measure
from kb.model.state import ALL_CLEAR, State
from solvers.dial.graph import Floats, Ints

CheckTime = Callable[[], object] | None  # called now and then while a whole layout is priced. It may raise, to stop
Item = TypeVar("Item")

_BETWEEN_CHECKS = 500
_SUBJECTS = ("track", "run", "passage", "signal")


class TrackCosts:
    """What the rules say of a layout's tracks and passages, in one state and for one train."""

    def __init__(self, layout: Layout, state: State, session: Session, measure: Measure) -> None:
        self.layout, self.state, self.session, self.measure = layout, state, session, measure
        self.stretches = layout.derived(Stretches)
        self.network = self.stretches.network
        self._blocked, self._lies = set(state.blocked), self.network.lies_in(state)
        self.standing = StandingVehicles(layout, state)
        self.tracks = TracksInState(layout, state, session.engine)
        self.sets_times = any(session.has_rules(subject, SPEED, EXTRA) for subject in ("job", *_SUBJECTS))
        self._tracks: dict[str, tuple[dict[str, Any], Ruling | None]] = {}

    def track(self, name: str) -> dict[str, Any]:
        """A track's fact, with what the rules conclude of it."""
        if name not in self._tracks:
            fact = self.tracks.fact(name)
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

    def way_in(self, first: CourseSpan) -> Ruling | None:
        """The ruling on coming through the node where a journey begins, by the passage that the rules like best."""
        network = self.network
        behind = [passage.onto ^ 1 for passage in network.passages[first.course ^ 1]] if first.entered else []
        rulings = [self.passage(course, network.passage(course, first.course)) for course in behind]
        return min(rulings, key=lambda r: (r.verdict.bans, r.verdict.penalty) if r else (0, 0), default=None)

    def price(self, spans: Sequence[CourseSpan], rulings: Iterable[Ruling | None]) -> tuple[float, int]:
        """The cost with its penalties, and the number of bans."""
        fired = [ruling for ruling in rulings if ruling]
        parts = [ruling.verdict.penalty for ruling in fired]
        if self.sets_times and self.measure == "time":
            parts += [*map(self.seconds, spans), *map(self._added_s, fired)]
        else:
            parts += map(self.cost, spans)
        return math.fsum(parts), sum(ruling.verdict.bans for ruling in fired)

    def cost(self, span: CourseSpan) -> float:
        """Before any rule."""
        return self.at_limits_s(span) if self.measure == "time" else (span.end - span.start) / 1000

    def times(self, spans: Sequence[CourseSpan]) -> list[float]:
        """The seconds on each track of a whole route, with the speeds that rules set and the time that they add."""
        if not self.sets_times:
            return [*map(self.at_limits_s, spans)]
        ways_in = [self.way_in(spans[0])]
        ways_in += (self.passage(a.course, self.network.passage(a.course, b.course)) for a, b in pairwise(spans))
        return [
            self.seconds(span) + sum(self._added_s(ruling) for ruling in (way_in, *self._span(span)) if ruling)
            for span, way_in in zip(spans, ways_in, strict=True)
        ]

    def seconds(self, span: CourseSpan) -> float:
        """The running time at the layout's limits and the rules'."""
        if not self.sets_times:
            return self.at_limits_s(span)
        return self.at_limits_s(span, min(self._limit_on(self.network.track(span.course)), speed_of(self._run(span))))

    def at_limits_s(self, span: CourseSpan, most_kmh: float = math.inf) -> float:
        track, length = limited(self.layout, self.network.track(span.course)), self.network.length[span.course]
        if not track.profile:
            return (span.end - span.start) * 3.6 / (1000 * min(track.speed_kmh, most_kmh))
        seconds, reached = 0.0, 0.0
        for length_m, speed_kmh, _ in track.reaches(self.network.toward[span.course]):
            begins, reached = reached, min(reached + length_m * 1000, length)
            run = max(min(reached, span.end) - max(begins, span.start), 0)
            seconds += run * 3.6 / (1000 * min(speed_kmh, most_kmh))
        return seconds

    def _limit_on(self, name: str) -> float:
        self.track(name)
        return min(speed_of(self.session.ruling), speed_of(self._tracks[name][1]))

    def _added_s(self, ruling: Ruling) -> float:
        """A ruling's `extra_s`, and for a passage what the train loses in going through it at its limit."""
        if "passage" not in ruling.facts:
            return ruling.verdict.extra_s
        track = ruling.facts["track"]
        per_metre = 3.6 / ruling.verdict.speed_kmh - 3.6 / min(track["speed_kmh"], self._limit_on(track["id"]))
        return float(ruling.verdict.extra_s + max(per_metre, 0) * self.session.context["consist"]["length_m"])

    def _run(self, span: CourseSpan) -> Ruling | None:
        run = run_fact(self.network, span.course, entered=span.entered) | {"cost": self.cost(span)}
        return self.session.evaluate("run", run=run, track=self.track(self.network.track(span.course)))

    def _span(self, span: CourseSpan) -> Iterator[Ruling | None]:
        name, evaluate = self.network.track(span.course), self.session.evaluate
        fact = self.track(name)
        if span.entered:
            yield self._tracks[name][1]
        if span.entered or span.end > span.start:
            yield self._run(span)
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


def _checking(items: Iterable[Item], check_time: CheckTime) -> Iterator[Item]:
    for number, item in enumerate(items):
        if check_time and not number % _BETWEEN_CHECKS:
            check_time()
        yield item


def prices_of(costs: TrackCosts, check_time: CheckTime = None) -> Prices:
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
        return unjudged.revised(clear, _checking(range(stretches), check_time), _checking(plan.ending_at, check_time))

    session, length_m = costs.session, costs.session.context["consist"]["length_m"]
    train = (
        turntables_taking(layout, length_m),
        speed_of(session.ruling),
        session.has_rules("passage", SPEED) and length_m,
    )
    base = layout.derived(PriceCache).get((session.signature(*_SUBJECTS), costs.measure, train), all_clear)
    tracks = {
        *state.occupied,
        *map(costs.network.track, costs.standing.fouled),
        *(layout.signals[name].track for name in state.failed_signals),
    }
    tracks.update(name for name in state.blocked if name in layout.tracks)
    if costs.tracks.reads_neighbours:
        tracks.update([other for name in tracks for other in layout.derived(Neighbours).of(name)])
    nodes = {*state.points, *state.failed_points, *(name for name in state.blocked if name in layout.tracks_at)}
    nodes.update(costs.standing.nearby)
    touched = tracks.union(*(layout.tracks_at[node] for node in nodes))
    nodes.update(end for name in tracks for end in (layout.tracks[name].start, layout.tracks[name].end))
    return base.revised(costs, sorted({s for name in touched for s in plan.on_track(name)}), sorted(nodes))
