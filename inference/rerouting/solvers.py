"""The solvers that rerouting rules can call for one journey, and what they have found so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from inference.checkers.rerouting import check_flows, check_odds
from inference.engine.decision import Firing, distinct
from inference.engine.session import Session, firings
from inference.engine.solver_calls import Call, CallLog, Outcome, run_job
from inference.rerouting import obstacles
from inference.rerouting.routing_graph import RoutingGraph
from kb.errors import refuse
from kb.model.rerouting import Way, exact
from solvers.dial.choice import Choice
from solvers.dial.graph import Path
from solvers.dial.solve import RouteProblem, Settings, dial, likeliest_routes, other_ways
from solvers.result import Result, Status

REFUSED_SHOWN = 5


@dataclass(frozen=True)
class Candidate:
    """A route, with all that the rules say of it."""

    way: Way
    steps: Path
    probability: float | None  # None outside the reasonable set
    fired: tuple[Firing, ...]

    def said(self, action: str) -> list[Firing]:
        return [firing for firing in self.fired if firing.action == action]


class ReroutingSolvers:
    """The solvers for one journey. Its attributes hold what they have found so far."""

    def __init__(self, routing: RoutingGraph, session: Session, k: int) -> None:
        self.routing, self.session, self.k = routing, session, k
        self.settings: Settings | None = None  # once a rule has called dial
        self.choice: Choice | None = None  # if that found a route
        self.margin_s = 0.0
        self.reasonable: Result[Candidate] = Result((), 0, complete=False)
        self.others: Result[Candidate] = Result((), 0, complete=False)
        self.refused: list[Candidate] = []  # banned as a whole, though each step is open
        self.obstacles = firings([session.ruling], "forbid")
        self.forbidden = bool(self.obstacles)
        self.sought = False  # what cuts the journey off was looked for

    @property
    def offered(self) -> Sequence[Candidate]:
        """The reasonable routes, likeliest first."""
        return self.reasonable.answers

    @property
    def outside(self) -> Sequence[Candidate]:
        return self.others.answers

    @property
    def complete(self) -> bool:
        """Whether it is certain that no route that was asked for has been missed."""
        if self.choice and not self.offered:  # there may be a way outside the reasonable set
            return self.reasonable.complete and self.others.complete
        return self.reasonable.complete or self.forbidden

    @property
    def status(self) -> Status:
        return "found" if self.offered or self.outside else "impossible" if self.complete else "gave_up"

    def run(self) -> CallLog:
        solvers = {"dial": self._dial, "other_ways": self._other_ways, "cut_search": self._cut_search}
        return run_job(self.session, solvers, forbidden=self.forbidden)

    def evaluate(self, path: Path) -> Candidate:
        """Evaluate the rules on a path through the graph."""
        assert self.choice is not None
        steps, reasonable = self.routing.steps(path), self.choice.is_reasonable(path)
        way, of_whole, facts = self.routing.review(steps, self.margin_s)
        extra = max(round(way.cost - exact(self.choice.shortest), 9), 0)
        route = {**facts, "nodes": way.nodes, "cost": way.cost, "extra_cost": extra, "reasonable": reasonable}
        added_s = (
            facts["duration_s"] + facts["wait_s"] - self._undisturbed_s if self.session.reads("route", "added_s") else 0
        )
        route |= {"added_s": max(round(added_s, 3), 0), "reversals": 0}
        fired = [*self.routing.fired(steps), *of_whole, *firings([self.session.evaluate("route", route=route)])]
        return Candidate(way, steps, self.choice.probability(path) if reasonable else None, tuple(fired))

    @cached_property
    def _undisturbed_s(self) -> float:
        """The time of the cheapest way with nothing failed."""
        assert self.settings is not None
        intact = self.routing.intact() if self.routing.failures else self.routing
        [choice] = dial(intact.problem, self.settings).answers
        return float(intact.review(intact.steps(next(choice.routes())), 0).facts["duration_s"])

    def _accept(self, path: Path) -> Candidate | None:
        """The route, checked, unless a rule bans it."""
        route = self.evaluate(path)
        if route.said("forbid"):
            self.refused.append(route)
            return None
        self.routing.check(route.way)
        return route

    def _dial(self, call: Call) -> Outcome:
        routing = self.routing
        self.settings, self.margin_s = (
            Settings(call.settings["theta"], call.settings["test"], self.k, call.settings["budget"]),
            call.settings["margin_s"],
        )
        self.reasonable, self.others, self.refused = Result((), 0), Result((), 0, complete=False), []
        for choice in dial(routing.problem, self.settings).answers:
            self.choice = choice
            self.reasonable = likeliest_routes(RouteProblem(choice, self._accept), self.settings)
            tails, heads = routing.graph.tail[choice.arcs], routing.graph.head[choice.arcs]
            check_flows(tails, heads, choice.shares, {(routing.origin, routing.goal): 1.0})
            check_odds([(offer.way.cost, offer.probability or 0) for offer in self.offered], choice.theta, choice.count)
        return Outcome.of(self.reasonable)

    def _other_ways(self, call: Call) -> Outcome:
        self._need_dial("other_ways")
        self.others = Result((), 0)
        if self.choice:
            settings = Settings(ways=int(call.settings["ways"]), budget=call.settings["budget"])
            self.others = other_ways(RouteProblem(self.choice, self._accept), settings)
        return Outcome.of(self.others)

    def _cut_search(self, _: Call) -> Outcome:
        self._need_dial("cut_search")
        self.sought = True
        if not self.choice:
            self.obstacles = obstacles.cut(self.routing)
        elif not self.offered and not self.outside:
            self.obstacles = distinct(ban for route in self.refused[:REFUSED_SHOWN] for ban in route.said("forbid"))
        return Outcome.of(Result(self.obstacles, 1))

    def _need_dial(self, solver: str) -> None:
        if not self.settings:
            raise refuse(f"A rule calls {solver} before dial", "Call it on the result of that.")
