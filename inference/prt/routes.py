"""The rules about whole routes: ceilings that a search can keep to, and a ruling on what it finds."""

from collections.abc import Callable
from functools import partial
from typing import Any

from inference.engine.session import Ruling, Session
from inference.prt.access import Access
from inference.prt.timed_bans import Ban, TimedBans, open_rules, outcome
from kb.facts.prt import BY_TOTAL, BY_TRAVEL, BY_WAIT, route_times
from kb.model.prt import Service
from solvers.prt.graph import FAR, Route, length
from solvers.prt.problem import Span

_KEPT_CEILINGS = 20_000


class RouteRules:
    """The rules about whole routes, and the limits that a search can take from them."""

    def __init__(self, session: Session, service: Service) -> None:
        self.session, self.service = session, service
        rules = open_rules(session, "route")
        self.any = bool(rules)
        self.by_wait = TimedBans(session, "route", BY_WAIT | BY_TOTAL)
        # A rule that reads one figure of a route, and nothing else of it, may set a ceiling on that figure.
        reads = {
            rule: {name for test in tests for fact, name in test.reads if fact == "route"}
            for rule, tests in rules.items()
        }
        bans = {rule: names for rule, names in reads.items() if names and rule.action.kind == "forbid"}
        self._figures = [
            TimedBans(session, "route", figure, only=[rule for rule, names in bans.items() if names <= figure])
            for figure in (BY_WAIT, BY_TRAVEL, BY_TOTAL)
        ]
        ceiling_rules = [rule for figure in self._figures for rule in figure.rules]
        self._fields = sorted({name for rule in ceiling_rules for fact, name in rule.reads if fact == "trip"})
        self._kept: dict[tuple[Any, ...], tuple[int, ...]] = {}

    def ceilings(self, trip: dict[str, Any], shortest: int) -> tuple[int, ...]:
        """The most wait, travel and total that no rule forbids outright."""
        key = shortest, *[trip[name] for name in self._fields]
        if key not in self._kept:
            if len(self._kept) >= _KEPT_CEILINGS:
                self._kept.clear()
            times = partial(route_times, shortest=shortest, service=self.service)
            growing = (lambda n: times(n, shortest), lambda n: times(0, n), lambda n: times(n, 0))
            self._kept[key] = tuple(map(partial(self._ceiling, trip), self._figures, growing))
        return self._kept[key]

    def _ceiling(self, trip: dict[str, Any], figure: TimedBans, fact_at: Callable[[int], dict[str, Any]]) -> int:
        most = FAR
        for value in reversed(figure.turns(fact_at, 0, {"trip": trip})[0]):
            facts = {**self.session.context, "trip": trip, "route": fact_at(value)}
            holding = [rule.id for rule in figure.rules if all(outcome(test, facts) for test in rule.tests)]
            if not holding:
                break
            self.session.engine.looked_ahead.update(holding)
            most = value - 1
        return most


class TripRoutes:
    """What the rules about whole routes say of the routes of one trip."""

    def __init__(self, rules: RouteRules, trip: dict[str, Any], access: Access, shortest: int) -> None:
        self.rules, self.trip, self.access, self.shortest = rules, trip, access, shortest
        self.rulings: dict[tuple[Route, int], Ruling | None] = {}  # on each route and wait that was asked about

    def evaluate(self, route: Route, wait: int) -> Ruling | None:
        if (route, wait) not in self.rulings:
            ruling = self.rules.session.evaluate("route", trip=self.trip, route=self._fact(route, wait))
            self.rulings[route, wait] = ruling
        return self.rulings[route, wait]

    def forbid(self, route: Route, wait: int) -> bool:
        ruling = self.evaluate(route, wait)
        return bool(ruling and ruling.verdict.bans)

    def bans(self, route: Route) -> list[Ban]:
        """The waits at which the rules forbid a route."""
        return self.rules.by_wait.bans(partial(self._fact, route), 0, trip=self.trip)

    def waits(self, route: Route) -> list[Span]:
        return [(ban.first, ban.end) for ban in self.bans(route)]

    def _fact(self, route: Route, wait: int) -> dict[str, Any]:
        arcs = tuple([self.access.arcs[link.arc] for link in route])
        nodes = self.trip["from"], *[arc["to"] for arc in arcs]
        return {"nodes": nodes, "arcs": arcs, **route_times(wait, length(route), self.shortest, self.rules.service)}
