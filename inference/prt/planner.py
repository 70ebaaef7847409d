"""Books one trip after another, as the rules direct."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Ruling, firings, rule_engine
from inference.prt.access import Access, AccessRules
from inference.prt.routes import RouteRules, TripRoutes
from inference.prt.solvers import PrtSolvers
from inference.prt.timed_bans import DAYS_AHEAD
from kb.facts.prt import PRT, job_fact, trip_fact
from kb.language.rulebook import Rulebook
from kb.model.guideway import Booking, Guideway, Trip
from kb.model.prt import Service
from solvers.prt.graph import FAR, Route
from solvers.prt.problem import TripProblem
from solvers.prt.projection import MAX_DELAY, ledger_for
from solvers.prt.solve import Launch
from solvers.result import Status

_FIRINGS_KEPT = 20  # of each rule


@dataclass(frozen=True)
class Refusal:
    """A trip that is not served. Its status is `impossible`, or `gave_up` if a route may yet exist."""

    trip: Trip
    status: Status
    why: str
    rules: tuple[str, ...] = ()  # those that stand in its way


Answer = Booking | Refusal


class JudgedTrip(NamedTuple):
    """A trip, with its fact and what the rules said of it."""

    trip: Trip
    fact: dict[str, Any]
    ruling: Ruling | None


class TripPlanner:
    """Books trips one after another, each clear of the vehicles that are booked already."""

    def __init__(self, guideway: Guideway, service: Service, rules: Rulebook) -> None:
        self.guideway, self.service = guideway, service
        self.session = rule_engine(rules, PRT.name).session(job=job_fact(service), guideway={"name": guideway.name})
        self.access_rules = AccessRules(guideway, service, self.session, self.note)
        self.routes = RouteRules(self.session, service)
        self._noted: Counter[str] = Counter()

        on_the_job = firings([self.session.ruling])
        self.fired = {(firing.rule, firing.because): firing for firing in on_the_job}
        self._job_bans = [firing for firing in on_the_job if firing.action == "forbid"]
        ranks = [firing.effect for firing in on_the_job if firing.action == "rank"]
        self._ranks = sorted(ranks, key=lambda rank: rank["order"])

        self.solvers = PrtSolvers(self.session)
        self.k, spacing = self.solvers.settings.get("k"), self.solvers.settings.get("spacing", service.spacing)
        self.ledger = ledger_for(len(guideway.nodes), self.access_rules.links, spacing)

    def note(self, ruling: Ruling | None) -> None:
        if ruling and any(self._noted[fired.rule.id] < _FIRINGS_KEPT for fired in ruling.verdict.fired):
            self._keep(ruling.firings())

    def _keep(self, fired: Iterable[Firing]) -> None:
        """Keep the first few firings of each rule for the record."""
        for firing in fired:
            if self._noted[firing.rule] < _FIRINGS_KEPT:
                self._noted[firing.rule] += 1
                self.fired.setdefault((firing.rule, firing.because), firing)

    def evaluate(self, trip: Trip) -> JudgedTrip:
        fact = trip_fact(trip, self.service)
        return JudgedTrip(trip, fact, self.session.evaluate("trip", trip=fact))

    def in_order(self, trips: Iterable[Trip]) -> Iterator[JudgedTrip]:
        """The trips in the order that they are served: by tick, then as the rules rank them, then as given."""
        for _, together in groupby(sorted(trips, key=lambda trip: trip.tick), lambda trip: trip.tick):
            yield from sorted(map(self.evaluate, together), key=self._turn)

    def _turn(self, request: JudgedTrip) -> list[float]:
        turn = [request.ruling.verdict.penalty if request.ruling else 0]
        for rank in self._ranks:
            value = request.fact[rank["measure"].removeprefix("trip.")]
            turn.append(-min(value, rank.get("cap", value)) if PRT.measures[rank["measure"]] == "most" else value)
        return turn

    def plan(self, request: JudgedTrip) -> Answer:
        """Book the trip, or say why not. Requests must come in the order of their ticks."""
        trip, fact, ruling = request
        self.note(ruling)
        if bans := self._job_bans or (ruling and ruling.firings("forbid")):
            return _refusal(trip, "impossible", "It is not allowed", bans)
        if not self.solvers.first:
            return Refusal(trip, "gave_up", "No rule calls a solver.")

        self.ledger.advance(trip.tick)
        access = self.access_rules.access(fact)
        problem, routes = self.problem(request, access)
        result, said = self.solvers.solve(problem)
        if said:
            self._keep(said)
        if routes:
            for on_route in routes.rulings.values():
                self.note(on_route)
        if not result.answers:
            return self._refuse(request, access, problem, result.complete)

        launch = result.answers[0]
        on_route = routes.evaluate(*launch) if routes else None
        warnings: tuple[str, ...] = ()
        if ruling or on_route or said:
            warnings = tuple(str(one) for one in (*firings([ruling, on_route]), *said) if one.action == "warn")
        return self._book(trip, problem, launch, result.complete, warnings)

    def _book(
        self, trip: Trip, problem: TripProblem, launch: Launch, proven: bool, warnings: tuple[str, ...]
    ) -> Booking:
        tick, names = trip.tick + launch.wait, self.guideway.nodes
        nodes, ticks = [problem.origin], [tick]
        for link in launch.route:
            nodes.append(link.head)
            ticks.append(tick := tick + link.sectors)
        self.ledger.book(nodes, ticks)
        detour = tick - ticks[0] - problem.shortest
        return Booking(trip, tuple([names[node] for node in nodes]), tuple(ticks), detour, proven, warnings)

    def cancel(self, booking: Booking) -> None:
        self.ledger.release([self.guideway.index[node] for node in booking.nodes], booking.ticks)

    def problem(self, request: JudgedTrip, access: Access) -> tuple[TripProblem, TripRoutes | None]:
        """What a solver is asked, with the rules about whole routes if there are any."""
        trip, index, graph = request.trip, self.guideway.index, self.access_rules.graph(access.banned)
        origin, goal = index[trip.origin], index[trip.goal]
        shortest = graph.tree(goal).distance[origin]
        if not self.routes.any or shortest == FAR:
            return TripProblem(graph, self.ledger, origin, goal, trip.tick, shortest, access.closed), None
        routes = TripRoutes(self.routes, request.fact, access, shortest)
        ceilings = self.routes.ceilings(request.fact, shortest)
        return TripProblem(
            graph, self.ledger, origin, goal, trip.tick, shortest, access.closed, routes, *ceilings
        ), routes

    def _refuse(self, request: JudgedTrip, access: Access, problem: TripProblem, proven: bool) -> Refusal:
        """Refuse a trip. The reason given is what the rules hold against its shortest route."""
        trip, is_open = request.trip, problem.shortest < FAR
        ends = f"from {trip.origin} to {trip.goal}"
        tree = (problem.graph if is_open else self.access_rules.graph(frozenset())).tree(problem.goal)
        if tree.distance[problem.origin] == FAR:
            return Refusal(trip, "impossible", f"No guideway leads {ends}.")
        route = tree.route(problem.origin)
        wait = problem.wait(route) if is_open else None
        if wait is None:
            rulings = self.closed_for_good(request.fact, access, route)
        else:
            rulings = [TripRoutes(self.routes, request.fact, access, problem.shortest).evaluate(route, wait)]
        for ruling in rulings:
            self.note(ruling)
        bans = firings(rulings, "forbid")
        if wait is None and not bans:
            limit = f"{DAYS_AHEAD} days, and a closure that recurs daily is followed no further"
            return Refusal(trip, "gave_up", f"No route {ends} was found within {limit}.")
        if proven:
            return _refusal(trip, "impossible", f"The rules leave no route {ends}. On the shortest", bans)
        if not bans:
            return Refusal(trip, "gave_up", f"No route {ends} was found within the limit of {MAX_DELAY:,} ticks.")
        limit = f"among the {self.k} shortest" if self.k else "within the search's budget"
        return _refusal(trip, "gave_up", f"No route {ends} was found {limit}. On the shortest", bans)

    def closed_for_good(self, fact: dict[str, Any], access: Access, route: Route) -> list[Ruling | None]:
        """The rulings that shut the trip out of a route, however long it waits."""
        if banned := [link.arc for link in route if link.arc in access.banned]:
            return [ban.ruling for arc in banned for ban in self.access_rules.bans(access.arcs[arc], fact)]
        closed = (self.access_rules.bans(access.arcs[link.arc], fact) for link in route if link.arc in access.closed)
        lasting = (bans for bans in closed if bans and bans[-1].end == math.inf and bans[-1].ruling)
        return [ban.ruling for bans in lasting for ban in bans]


def _refusal(trip: Trip, status: Status, opening: str, bans: list[Firing]) -> Refusal:
    reasons = "; ".join(dict.fromkeys(map(str, bans)))
    return Refusal(trip, status, f"{opening}: {reasons}.", tuple(dict.fromkeys(ban.rule for ban in bans)))
