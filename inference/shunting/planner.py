"""One shunting job put to the engines: the best routes, or what is in their way."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from inference.judge import Ceiling, Hearing, Ruling
from inference.record import Firing
from inference.shunting.bounds import PlainBounds, TieredBounds
from inference.shunting.driver import Driver
from inference.shunting.graph import Arc, Graph
from inference.shunting.itinerary import Option, option
from inference.shunting.main_engine import best_routes
from inference.shunting.move import Move
from inference.shunting.progress import Progress
from inference.shunting.ranking import SCALE, Pace, Ranking
from inference.shunting.site import Leg, Site, booking_fact
from inference.shunting.sub_engine import BudgetSpentError, Search
from kb.shunting import Job
from solvers.labels import UNREACHED
from solvers.result import Status


@dataclass(frozen=True)
class Found:
    options: list[Option]
    complete: bool  # the search was not cut short

    @property
    def status(self) -> Status:
        return "found" if self.options else "impossible" if self.complete else "gave_up"


class Planner:
    """`hearings` has one hearing for each leg. `shortest` is what detours are measured from, in mm."""

    def __init__(
        self,
        site: Site,
        job: Job,
        hearings: list[Hearing],
        measures: list[str],
        pace: Pace,
        shortest: int | None = None,
    ) -> None:
        legs = [Leg(site, hearing, job.fetch[:done]) for done, hearing in enumerate(hearings)]
        self.driver = Driver(site, job, legs, pace, Ranking(["bans", "penalty", *measures], pace))
        self.hearing = hearings[-1]
        self.shortest = shortest
        self.work = 0
        self.graph = Graph(self.driver)
        self._bounds: TieredBounds | None = None
        self._last_lead: int | None = None
        if site.bookings:
            self._judge_bookings()

    def routes(self, budget: int) -> Found:
        """The k best routes. If the budget runs out, those found so far are still the best."""
        found = list[Option]()
        try:
            for route in self.ranked(budget):
                found.append(option(route))
        except BudgetSpentError:
            return Found(found, False)
        return Found(found, True)

    def ranked(self, budget: int) -> Iterator[Progress]:
        """Up to k routes, best first, each found only when it is asked for. May raise `BudgetSpentError`."""
        graph = self.graph
        if self.shortest is None and self.hearing.reads("route", "detour_m"):
            by_length = Ranking(["length_m"], self.driver.pace)
            search = Search(graph, by_length, PlainBounds(by_length, graph.length_left), budget)
            shortest = next(self._run(self._limited(search), 1), None)
            if shortest is None:
                return
            self.shortest = shortest.length
        self._bounds = TieredBounds(graph, self.driver.ranking, self._length_limit())
        search = Search(graph, self.driver.ranking, self._bounds, budget - self.work)
        for route in self._run(self._limited(search), self.driver.job.k):
            self._last_lead = search.ranking.cost(route) // search.ranking.lead_unit
            yield route

    def forbidden_way(self, budget: int, measures: tuple[str, ...] = ("bans", "length_m")) -> Option | None:
        """The best way if bans could be lifted, by default the one with fewest. `None` if none is joined up."""
        ranking = Ranking(measures, self.driver.pace)
        for any_turn in (False, True) if measures[0] == "bans" else (False,):
            graph = Graph(self.driver, any_turn=True) if any_turn else self.graph
            left = graph.distances(ranking.cost, to_goal=True, lenient=True)
            search = Search(graph, ranking, PlainBounds(ranking, left), budget, lenient=True)
            with suppress(BudgetSpentError):
                for progress in self._run(search, 1):
                    return option(progress)
        return None

    def near_misses(self) -> list[Firing]:
        """The bans that each alone close a way, nearest first: one that could have been offered."""
        graph, bounds = self.graph, self._bounds
        banned = [arc for arc in graph.arcs if arc.move.bans]
        if bounds and self._last_lead is not None:
            closed = [(bounds.least_lead(arc, bounds.lead(arc.move)), arc) for arc in banned]
            most = self._last_lead
        else:
            so_far, left, most = graph.length_so_far, graph.length_left, UNREACHED - 1
            closed = [(so_far[arc.source] + arc.move.length + left[arc.target], arc) for arc in banned]
        nearest = sorted((pair for pair in closed if pair[0] <= most), key=lambda pair: (pair[0], pair[1].move.bans))
        bans = (firing for _, arc in nearest for ruling in arc.move.rulings for firing in ruling.firings("forbid"))
        return list({str(firing): firing for firing in islice(bans, 40)}.values())

    def _run(self, search: Search, most: int) -> Iterator[Progress]:
        counted = 0
        try:
            for route in islice(best_routes(search, self._judge_route), most):
                self.work, counted = self.work + search.work - counted, search.work
                yield route
        finally:
            self.work += search.work - counted

    def _judge_route(self, route: Progress) -> None:
        driver, hearing = self.driver, self.hearing
        under, tracks = route.points_under(), []
        if hearing.reads("route", "tracks"):
            track = driver.legs[-1].track
            tracks = [track(2 * driver.network.index[name])[0] for name in option(route).route.tracks]
        fact = {
            "tracks": tracks,
            "segment_count": route.segments,
            "reversals": route.reversals,
            "slack_s": driver.site.slack_cap_s - route.tight,
            "point_throws": route.throws,
            "fault_rate": route.fault / SCALE,
            "length_m": route.length / 1000,
            "duration_s": route.clock - driver.site.now,
            "detour_m": 0 if self.shortest is None else max(route.length - self.shortest, 0) / 1000,
            "overhang_m": under[-1][1] / 1000 if under else 0,
            "fouls": tuple(node for node, _ in under),
        }
        route.note(hearing.rule_on("route", route=fact))

    def _length_limit(self) -> int | None:
        bases = {"length_m": 0, "detour_m": self.shortest}
        limits = [
            base + math.floor(round(min(max(ceiling.most, -1), 1e12) * 1000, 6))
            for ceiling in self.hearing.ceilings("route")
            if (base := bases.get(ceiling.field)) is not None
        ]
        return min(limits, default=None)

    def _limited(self, search: Search) -> Search:
        """Lets the search look ahead to the bans on whole routes. The rules still judge each route."""
        tests = map(self._look_ahead, self.hearing.ceilings("route"))
        search.ceilings = [test for test in tests if test]
        return search

    def _look_ahead(self, ceiling: Ceiling) -> Callable[[Progress, Arc], bool] | None:
        pace = self.driver.pace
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
        """Put each booking before the rules, with the soonest that the consist could be there."""
        driver, site, pace = self.driver, self.driver.site, self.driver.pace
        soonest = self.graph.distances(lambda m: m.length + m.reversals * pace.reversal_mm, to_goal=False)
        for place, distance in zip(self.graph.places, soonest, strict=True):
            if place.entered and distance < UNREACHED and (track := place.course >> 1) in site.bookings:
                time = site.now + distance / pace.mm_per_s
                driver.earliest[track] = min(driver.earliest.get(track, time), time)
        booked: dict[tuple[int, int], list[Ruling]] = {}
        for index, leg in enumerate(driver.legs):
            for track, bookings in site.bookings.items():
                for booking in bookings:
                    fact = booking_fact(booking, int(driver.earliest.get(track, site.now)))
                    if ruling := leg.rule_on("booking", 2 * track, booking=fact):
                        booked.setdefault((index, track), []).append(ruling)
        if booked:
            self.driver = replace(driver, booked=booked)
            self.graph = Graph(self.driver)
