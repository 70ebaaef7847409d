"""Books one trip after another, as the rules direct."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from inference.director import checked_call
from inference.judge import Ruling, judge_of
from inference.prt.access import Access, Gatekeeper
from inference.prt.routes import RouteRules
from inference.record import Firing, SolverCall
from kb.errors import listed, refuse
from kb.facts.transit import PRT, job_fact, trip_fact
from kb.guideway import Booking, Guideway, Service, Trip
from kb.language.rulebook import Rulebook
from solvers.prt.earliest import earliest_arrival
from solvers.prt.graph import FAR, Graph, Route
from solvers.prt.projection import MAX_DELAY, Ledger, Query, Result
from solvers.prt.shortest import k_shortest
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


class Request(NamedTuple):
    """A trip, with its fact and what the rules said of it."""

    trip: Trip
    fact: dict[str, Any]
    ruling: Ruling | None


class Planner:
    def __init__(self, guideway: Guideway, service: Service, rules: Rulebook) -> None:
        self.guideway, self.service = guideway, service
        self.hearing = judge_of(rules, PRT.name).hear(job=job_fact(service), guideway={"name": guideway.name})
        self.gatekeeper = Gatekeeper(guideway, service, self.hearing, self.note)
        self.routes = RouteRules(self.hearing, service)
        self.served = self.work = 0
        self._noted: Counter[str] = Counter()

        ruling = self.hearing.ruling
        on_the_job = ruling.firings() if ruling else []
        self.fired = {(firing.rule, firing.because): firing for firing in on_the_job}
        self.job_bans = [firing for firing in on_the_job if firing.action == "forbid"]
        self.call = self._call(ruling) if ruling and not self.job_bans else None
        self.settings: dict[str, int] = self.call.settings if self.call else {}
        self.ledger = Ledger(len(guideway.nodes), self.settings.get("spacing", service.spacing))
        ranks = [firing.effect for firing in on_the_job if firing.action == "rank"]
        self._ranks = sorted(ranks, key=lambda rank: rank["order"])

    def _call(self, ruling: Ruling) -> SolverCall | None:
        """The job's rules choose a solver once, and it is then run for each trip as that comes."""
        calls = [fired for fired in ruling.verdict.fired if fired.rule.action.kind == "call"]
        if len(calls) > 1:
            cause = f"The rules {listed(call.rule.id for call in calls)} each call a solver"
            raise refuse(cause, "Leave one out, or give yours the id of the shipped rule that it replaces.")
        for call in calls:
            solver = checked_call(self.hearing, call, PRT.solvers)
            settings = {name: math.ceil(value) for name, value in call.values.items()}
            return SolverCall(call.rule.id, solver, settings, "found", 0, 0)
        return None

    def calls(self, status: Status) -> tuple[SolverCall, ...]:
        return (replace(self.call, status=status, count=self.served, work=self.work),) if self.call else ()

    def note(self, ruling: Ruling | None) -> None:
        """Keep the first few firings of each rule for the record."""
        if ruling and any(self._noted[fired.rule.id] < _FIRINGS_KEPT for fired in ruling.verdict.fired):
            for firing in ruling.firings():
                if self._noted[firing.rule] < _FIRINGS_KEPT:
                    self._noted[firing.rule] += 1
                    self.fired.setdefault((firing.rule, firing.because), firing)

    def hear(self, trip: Trip) -> Request:
        fact = trip_fact(trip, self.service)
        return Request(trip, fact, self.hearing.rule_on("trip", trip=fact))

    def in_order(self, trips: Iterable[Trip]) -> Iterator[Request]:
        """By tick, then as the rules rank them, and then as given."""
        for _, together in groupby(sorted(trips, key=lambda trip: trip.tick), lambda trip: trip.tick):
            yield from sorted(map(self.hear, together), key=self._turn)

    def _turn(self, request: Request) -> list[float]:
        turn = [request.ruling.verdict.penalty if request.ruling else 0]
        for rank in self._ranks:
            value = request.fact[rank["measure"].removeprefix("trip.")]
            turn.append(-min(value, rank.get("cap", value)) if PRT.measures[rank["measure"]] == "most" else value)
        return turn

    def plan(self, request: Request) -> Answer:
        """Book the trip, or say why not. Requests must come in the order of their ticks."""
        trip, fact, ruling = request
        warnings: list[Firing] = []
        if ruling or not self.call:
            self.note(ruling)
            if bans := self.job_bans or (ruling.firings("forbid") if ruling else []):
                return _refusal(trip, "impossible", "It is not allowed", bans)
            if not self.call:
                return Refusal(trip, "gave_up", "No rule calls a solver.")
            warnings += ruling.firings("warn") if ruling else []

        self.ledger.advance(trip.tick)
        access = self.gatekeeper.access(fact)
        graph, query, shortest = self.question(request, access)
        result = self._solve(graph, query)
        if self.routes.any and result.route is not None:
            result, verdict = self._allowed(result, fact, access, graph, query, shortest)
            self.note(verdict)
            warnings += verdict.firings("warn") if verdict else []
        route, wait, proven, work = result
        self.work += work
        if route is None:
            return self._refuse(request, access, proven)

        tick, names = trip.tick + wait, self.guideway.nodes
        nodes, ticks = [query.origin], [tick]
        for link in route:
            nodes.append(link.head)
            ticks.append(tick := tick + link.sectors)
        self.ledger.book(nodes, ticks)
        self.served += 1
        way = tuple([names[node] for node in nodes])
        said = tuple(map(str, warnings)) if warnings else ()
        return Booking(trip, way, tuple(ticks), tick - ticks[0] - shortest, proven, said)

    def cancel(self, booking: Booking) -> None:
        self.ledger.release([self.guideway.index[node] for node in booking.nodes], booking.ticks)

    def question(self, request: Request, access: Access) -> tuple[Graph, Query, int]:
        """What the solver is asked, and the length of the shortest route."""
        trip, index, graph = request.trip, self.guideway.index, self.gatekeeper.graph(access.banned)
        origin, goal = index[trip.origin], index[trip.goal]
        shortest = graph.tree(goal).distance[origin]
        ceilings = self.routes.ceilings(request.fact, shortest) if self.routes.any and shortest < FAR else ()
        return graph, Query(origin, goal, trip.tick, access.closed, *ceilings), shortest

    def _solve(self, graph: Graph, query: Query) -> Result:
        if "k" in self.settings:
            return k_shortest(graph, self.ledger, query, self.settings["k"])
        return earliest_arrival(graph, self.ledger, query, self.settings["budget"])

    def _allowed(
        self, result: Result, fact: dict[str, Any], access: Access, graph: Graph, query: Query, shortest: int
    ) -> tuple[Result, Ruling | None]:
        """The result if the rules allow it, or else the best that they do, found by trying routes in turn."""
        rule_on = partial(self.routes.rule_on, fact, access, shortest)
        verdict = rule_on(result.route or (), result.wait)
        if not verdict or not verdict.verdict.bans:
            return result, verdict
        self.note(verdict)
        self.work += result.work
        most = self.settings.get("k") or self.settings["routes"]
        bans = partial(self.routes.bans, fact, access, shortest)
        result = k_shortest(graph, self.ledger, query, most, lambda route: [ban[:2] for ban in bans(route)])
        return result, None if result.route is None else rule_on(result.route, result.wait)

    def _refuse(self, request: Request, access: Access, proven: bool) -> Refusal:
        """The reason is what the rules hold against the shortest route."""
        trip, fact, _ = request
        graph, query, shortest = self.question(request, access)
        ends = f"from {trip.origin} to {trip.goal}"
        tree = (graph if shortest < FAR else self.gatekeeper.graph(frozenset())).tree(query.goal)
        if tree.distance[query.origin] == FAR:
            return Refusal(trip, "impossible", f"No guideway leads {ends}.")
        route = tree.route(query.origin)
        wait = self.ledger.wait(query, route) if shortest < FAR else None
        if wait is None:
            rulings = self.closed_for_good(fact, access, route)
        else:
            rulings = [self.routes.rule_on(fact, access, shortest, route, wait)]
        for ruling in rulings:
            self.note(ruling)
        bans = [firing for ruling in rulings if ruling for firing in ruling.firings("forbid")]
        if proven:
            return _refusal(trip, "impossible", f"The rules leave no route {ends}. On the shortest", bans)
        if not bans:
            return Refusal(trip, "gave_up", f"No route {ends} was found within the limit of {MAX_DELAY:,} ticks.")
        limit = f"among the {self.settings['k']} shortest" if "k" in self.settings else "within the search's budget"
        return _refusal(trip, "gave_up", f"No route {ends} was found {limit}. On the shortest", bans)

    def closed_for_good(self, fact: dict[str, Any], access: Access, route: Route) -> list[Ruling | None]:
        """The rulings that shut the trip out of a route, however long it waits."""
        lasting = [link.arc for link in route if link.arc in access.banned]
        if not lasting:
            closed = (link.arc for link in route if link.arc in access.closed)
            lasting = [arc for arc in closed if access.closed[arc][-1][1] == math.inf]
        return [ban.ruling for arc in lasting for ban in self.gatekeeper.bans(access.arcs[arc], fact)]


def _refusal(trip: Trip, status: Status, opening: str, bans: list[Firing]) -> Refusal:
    reasons = "; ".join(dict.fromkeys(map(str, bans)))
    return Refusal(trip, status, f"{opening}: {reasons}.", tuple(dict.fromkeys(ban.rule for ban in bans)))
