"""Runs the searches for one shunting job: for the best routes, or for what is in their way."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from inference.engine.decision import Firing, distinct
from inference.engine.session import Ceiling, Ruling, Session, firings
from inference.shunting.itinerary import Option, option
from inference.shunting.search.bounds import PlainBounds, TieredBounds
from inference.shunting.search.graph import Horizon, StepGraph
from inference.shunting.search.move import Enter, Move
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.progress import Progress
from inference.shunting.search.ranking import SCALE, Ranking, ShuntingPace
from inference.shunting.search.reversal import draw_ups
from inference.shunting.search.route_search import best_routes
from inference.shunting.search.site import Leg, Site, booking_fact
from inference.shunting.search.step_cache import StepArc
from inference.shunting.search.sub_engine import BudgetSpentError, SearchState
from kb.model.fouling import Hold
from kb.model.shunting import ShuntingJob
from solvers.labels import UNREACHED
from solvers.result import Result

_NEAR_MISSES = 40  # arcs. Many are closed by the same ban


class Planner:
    """Finds the routes of one job.

    `sessions` has one session for each leg. `shortest` is the length that detours are measured from, in millimetres.
    """

    def __init__(
        self,
        site: Site,
        job: ShuntingJob,
        sessions: list[Session],
        measures: list[str],
        pace: ShuntingPace,
        shortest: int | None = None,
    ) -> None:
        legs = [Leg(site, session, job.fetch[:done]) for done, session in enumerate(sessions)]
        self.builder = MoveBuilder(site, job, legs, pace, Ranking(["bans", "penalty", *measures], pace))
        self.session = sessions[-1]
        self.shortest = shortest
        self.ceilings = list(self.session.ceilings("route"))  # the search looks ahead to these
        self.work = 0
        self._horizon = self._horizon_by_rules()
        self.graph = StepGraph(self.builder, self._horizon)
        self._bounds: TieredBounds | None = None
        self._last_lead: int | None = None
        if site.bookings:
            self._judge_bookings()

    def routes(self, budget: int) -> Result[Option]:
        """The k best routes. If the budget runs out, those found so far are still the best."""
        return self._gather(self.ranked(budget))

    def any_route(self, budget: int) -> Result[Option]:
        """One route that the rules allow. It is the shortest, which is much quicker to find than the best."""
        return self._gather(self._shortest(budget))

    def ranked(self, budget: int) -> Iterator[Progress]:
        """Up to k routes, best first, each found only when it is asked for. May raise `BudgetSpentError`."""
        if self.shortest is None and self.session.reads("route", "detour_m") and not list(self._shortest(budget)):
            return
        graph, ranking = self.graph, self.builder.ranking
        self._bounds = TieredBounds(graph, ranking, self._length_limit())
        search = SearchState(graph, ranking, self._bounds, budget - self.work, ceilings=self._looks_ahead())
        for route in self._run(search, self.builder.job.k):
            self._last_lead = ranking.cost(route) // ranking.lead_unit
            yield route

    def forbidden_way(self, budget: int, measures: tuple[str, ...] = ("bans", "length_m")) -> Result[Option]:
        """The best way if bans could be lifted. By default it is the one with the fewest bans."""
        way = self._lenient(self.whole_graph(), budget, measures)
        if way.status == "impossible" and measures[0] == "bans":  # then a turn that the rails lack is to blame
            last_resort = self._lenient(StepGraph(self.builder, any_turn=True), budget, measures)
            return last_resort._replace(work=way.work + last_resort.work)
        return way

    def whole_graph(self) -> StepGraph:
        return self.graph if self.graph.longest == UNREACHED else StepGraph(self.builder)

    def near_misses(self) -> list[Firing]:
        """The bans that each alone close a way that could otherwise have been offered, nearest first."""
        graph, bounds = self.graph, self._bounds
        banned = [arc for arc in graph.arcs if arc.move.bans]
        if bounds and self._last_lead is not None:
            closed = [(bounds.least_lead(arc, bounds.lead(arc.move)), arc) for arc in banned]
            most = self._last_lead
        else:
            so_far, left, most = graph.length_so_far, graph.length_left, UNREACHED - 1
            closed = [(so_far[arc.source] + arc.move.length + left[arc.target], arc) for arc in banned]
        nearest = sorted((pair for pair in closed if pair[0] <= most), key=lambda pair: (pair[0], pair[1].move.bans))
        moves = (self._in_full(arc) for _, arc in nearest[:_NEAR_MISSES])
        return distinct(firings((ruling for move in moves for ruling in move.rulings), "forbid"))

    def _in_full(self, arc: StepArc) -> Move:
        """An arc's move with its rulings. Those of a reversal that lacks room are not kept from length to length."""
        if arc.turn and arc.move.shortfall and not arc.move.rulings:
            return next(draw_ups(self.builder, arc.turn, lambda _: 0))[0]
        return arc.move

    def _shortest(self, budget: int) -> Iterator[Progress]:
        """The shortest route, if there is one. The graph is widened until it holds every route that is no detour."""
        while True:
            route = next(self._run(self._by_length(budget), 1), None)
            if self.shortest is not None or not self._horizon or self.graph.longest == UNREACHED:
                break
            if route and route.length + self._horizon.extra <= self.graph.longest:
                break
            self.graph = StepGraph(self.builder, self._horizon._replace(shortest=route.length) if route else None)
        if route:
            self.shortest = route.length if self.shortest is None else self.shortest
            yield route

    def _by_length(self, budget: int) -> SearchState:
        ranking, left = Ranking(["length_m"], self.builder.pace), self.graph.length_left
        ceilings, limit = self._looks_ahead(), self._length_limit()
        if (most := min(UNREACHED if limit is None else limit, self.graph.longest)) < UNREACHED:
            ceilings.append(lambda route, arc: route.length + arc.move.length + left[arc.target] > most)
        return SearchState(self.graph, ranking, PlainBounds(ranking, left), budget - self.work, ceilings=ceilings)

    def _lenient(self, graph: StepGraph, budget: int, measures: tuple[str, ...]) -> Result[Option]:
        ranking = Ranking(measures, self.builder.pace)
        bounds = PlainBounds(ranking, graph.distances(ranking.cost, to_goal=True, lenient=True))
        return self._gather(self._run(SearchState(graph, ranking, bounds, budget, lenient=True), 1))

    def _gather(self, routes: Iterator[Progress]) -> Result[Option]:
        found, before = list[Option](), self.work
        try:
            for route in routes:
                found.append(option(route))
        except BudgetSpentError:
            return Result(found, self.work - before, complete=False)
        return Result(found, self.work - before)

    def _run(self, search: SearchState, most: int) -> Iterator[Progress]:
        counted = 0
        try:
            for route in islice(best_routes(search, self._judge_route), most):
                self.work, counted = self.work + search.work - counted, search.work
                yield route
        finally:
            self.work += search.work - counted

    def _judge_route(self, route: Progress) -> None:
        builder, session = self.builder, self.session
        under, tracks = [] if builder.job.goal.spot else route.points_under(), []
        if session.reads("route", "tracks"):
            entered = (event.passage.onto for event in route.events() if isinstance(event, Enter))
            tracks = [builder.legs[-1].track(course).fact for course in entered]
        fact = {
            "tracks": tracks,
            "segment_count": route.segments,
            "reversals": route.reversals,
            "slack_s": builder.site.slack_cap_s - route.tight,
            "point_throws": route.throws,
            "fault_rate": route.fault / SCALE,
            "length_m": route.length / 1000,
            "duration_s": route.clock - builder.site.now,
            **builder.site.times(builder.site.now, route.clock),
            "detour_m": 0 if self.shortest is None else max(route.length - self.shortest, 0) / 1000,
            "overhang_m": under[-1][1] / 1000 if under else 0,
            "fouls": tuple(node for node, _ in under),
        }
        route.note(session.evaluate("route", route=fact))

    def _horizon_by_rules(self) -> Horizon | None:
        """The horizon that the rules' limit on detours allows.

        There is none with bookings, which need the soonest that any way could reach them. Nor is there with a fetch,
        since coupling moves the leading end without running.
        """
        extras = [_most_mm(ceiling) for ceiling in self.ceilings if ceiling.field == "detour_m"]
        if not extras or self.builder.site.bookings or self.builder.fetch:
            return None
        return Horizon(max(min(extras), 0), self.shortest or 0)

    def _length_limit(self) -> int | None:
        bases = {"length_m": 0, "detour_m": self.shortest}
        limits = [
            base + _most_mm(ceiling) for ceiling in self.ceilings if (base := bases.get(ceiling.field)) is not None
        ]
        return min(limits, default=None)

    def _looks_ahead(self) -> list[Callable[[Progress, StepArc], bool]]:
        """Tests of whether a route is sure to break a ceiling. The rules still evaluate each whole route."""
        return [test for test in map(self._look_ahead, self.ceilings) if test]

    def _look_ahead(self, ceiling: Ceiling) -> Callable[[Progress, StepArc], bool] | None:
        pace = self.builder.pace
        # What one millimetre, one reversal and one segment add, and how many of that make the field's unit.
        rates = {
            "length_m": (1, 0, 0, 1000),
            "duration_s": (1, pace.reversal_mm, 0, pace.mm_per_s),
            "reversals": (0, 1, 0, 1),
            "segment_count": (0, 0, 1, 1),
        }
        if ceiling.field not in rates:
            return None
        run, turn, stop, unit = rates[ceiling.field]
        most = ceiling.most * unit + (100 if run else 0)  # rounding must never refuse what the rule allows

        def least(move: Move) -> int:
            return run * move.length + turn * move.reversals + stop * min(move.segments, 1)

        left = self.graph.distances(least, to_goal=True)
        return lambda p, arc: (
            run * p.length + turn * p.reversals + stop * p.segments + least(arc.move) + left[arc.target] > most
        )

    def _judge_bookings(self) -> None:
        """Evaluate the rules on each booking, with the soonest time that the consist could be there."""
        builder, site, pace = self.builder, self.builder.site, self.builder.pace
        soonest = self.graph.distances(lambda m: m.length + m.reversals * pace.reversal_mm, to_goal=False)
        for place, distance in zip(self.graph.places, soonest, strict=True):
            if place.entered and distance < UNREACHED:
                time = site.now + distance / pace.mm_per_s
                for key in (place.course >> 1, site.network.toward[place.course ^ 1]):
                    if key in site.bookings or key in site.holds:
                        builder.earliest[key] = min(builder.earliest.get(key, time), time)
        booked: dict[tuple[int, int], list[Ruling]] = {}
        held: dict[tuple[int, str], list[tuple[Hold, Ruling]]] = {}
        for index, leg in enumerate(builder.legs):
            for track, bookings in site.bookings.items():
                for booking in bookings:
                    fact = booking_fact(booking, int(builder.earliest.get(track, site.now)))
                    if ruling := leg.evaluate("booking", 2 * track, booking=fact):
                        booked.setdefault((index, track), []).append(ruling)
            for node, hold in ((node, hold) for node, its in site.holds.items() for hold in its):
                fact = booking_fact(hold.booking, int(builder.earliest.get(node, site.now)), node, hold.locked_for)
                if ruling := leg.evaluate("booking", 2 * site.network.index[hold.booking.track], booking=fact):
                    held.setdefault((index, node), []).append((hold, ruling))
                    for name in site.layout.tracks_at[node]:  # so that no cached step passes it
                        booked.setdefault((index, site.network.index[name]), [])
        if booked:
            self.builder = replace(builder, booked=booked, held=held)
            self.graph = StepGraph(self.builder)


def _most_mm(ceiling: Ceiling) -> int:
    return math.floor(round(min(max(ceiling.most, -1), 1e12) * 1000, 6))
