"""The solvers that rerouting rules can call for one journey, and what they have found so far."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from inference.checkers.rerouting import check_flows, check_odds
from inference.director import Outcome, Proceedings, direct
from inference.judge import Hearing, judge_of
from inference.record import Firing
from inference.rerouting import obstacles
from inference.rerouting.ground import Ground, distinct, firings
from kb.errors import refuse
from kb.language.rulebook import Rulebook
from kb.rerouting import Journey, Method, Way, exact
from solvers.dial.choice import Choice
from solvers.dial.graph import Path
from solvers.dial.paths import SearchesSpentError, loopless_routes
from solvers.result import Status


@dataclass(frozen=True)
class Candidate:
    """A route, with all that the rules say of it."""

    way: Way
    steps: Path
    probability: float | None  # None outside the reasonable set
    fired: tuple[Firing, ...]

    def said(self, action: str) -> list[Firing]:
        return [firing for firing in self.fired if firing.action == action]


def hear(
    rules: Rulebook, layout: dict[str, Any], method: Method, journey: Journey | None, cost: str, now: int | None
) -> Hearing:
    """The rules, with a request before them. With no `journey`, it is to load a table of trips."""
    job = {
        "kind": "routes" if journey else "demand",
        "from": journey.origin.name if journey else "",
        "to": journey.goal.name if journey else "",
        "k": journey.k if journey else 0,
        "cost": cost,
        "asked_theta": method.theta,
        "test": method.test,
        "now": now,
        "depart": journey.depart if journey else None,
    }
    consist = {"id": journey.train if journey else "", "length_m": journey.length_m if journey else 0}
    return judge_of(rules, "reroute").hear(job=job, consist=consist, layout=layout)


class Search:
    def __init__(self, ground: Ground, hearing: Hearing, k: int) -> None:
        self.ground, self.hearing, self.k = ground, hearing, k
        self.choice: Choice | None = None
        self.margin_s = 0.0
        self.offered: list[Candidate] = []  # reasonable, likeliest first
        self.outside: list[Candidate] = []
        self.refused: list[Candidate] = []  # banned as a whole, though each step is open
        self.obstacles = firings([hearing.ruling], "forbid")
        self.complete = bool(self.obstacles)  # false while routes that were asked for may have been missed
        self.sought = False  # what cuts the journey off was looked for

    @property
    def status(self) -> Status:
        return "found" if self.offered or self.outside else "impossible" if self.complete else "gave_up"

    def run(self) -> Proceedings:
        solvers = {
            "dial": self._dial,
            "other_ways": self._other_ways,
            "cut_search": self._cut_search,
            "dial_loading": self._dial_loading,
        }
        return direct(self.hearing, solvers, forbidden=bool(self.obstacles))

    def judge(self, path: Path) -> Candidate:
        """Put a route through the graph before the rules."""
        assert self.choice is not None
        steps, reasonable = self.ground.steps(path), self.choice.is_reasonable(path)
        way, of_whole, facts = self.ground.review(steps, self.margin_s)
        extra = max(round(way.cost - exact(self.choice.shortest), 9), 0)
        route = {**facts, "nodes": way.nodes, "cost": way.cost, "extra_cost": extra, "reasonable": reasonable}
        fired = [*self.ground.fired(steps), *of_whole, *firings([self.hearing.rule_on("route", route=route)])]
        return Candidate(way, steps, self.choice.probability(path) if reasonable else None, tuple(fired))

    def _dial(self, settings: Mapping[str, Any]) -> Outcome:
        ground = self.ground
        self.choice = choice = Choice(ground.graph, ground.origin, ground.goal, settings["theta"], settings["test"])
        self.margin_s, self.outside, self.refused = settings["margin_s"], [], []
        self.offered, tried, self.complete = self._take(choice.routes(), self.k, settings["budget"])
        if choice.count:
            tails, heads = ground.graph.tail[choice.arcs], ground.graph.head[choice.arcs]
            check_flows(tails, heads, choice.shares, {(ground.origin, ground.goal): 1.0})
        check_odds([(offer.way.cost, offer.probability or 0) for offer in self.offered], choice.theta, choice.count)
        outcome = Outcome(self.status, len(self.offered), tried)
        if choice.count and not self.offered:
            self.complete = False  # there may be a way outside the reasonable set
        return outcome

    def _other_ways(self, settings: Mapping[str, Any]) -> Outcome:
        ground, choice = self.ground, self._after_dial("other_ways")
        routes = loopless_routes(ground.graph, ground.origin, ground.goal, settings["budget"])
        self.outside, tried, complete = self._take(routes, int(settings["ways"]), settings["budget"], outside=True)
        if not self.offered and choice.count:
            self.complete = complete
        return Outcome("found" if self.outside else "impossible" if complete else "gave_up", len(self.outside), tried)

    def _cut_search(self, _: Mapping[str, Any]) -> Outcome:
        self.sought = True
        if self._after_dial("cut_search").shortest == math.inf:
            self.obstacles = obstacles.cut(self.ground)
        elif not self.offered and not self.outside:
            self.obstacles = distinct(ban for route in self.refused[:5] for ban in route.said("forbid"))
        return Outcome("found" if self.obstacles else "impossible", len(self.obstacles), 1)

    def _dial_loading(self, _: Mapping[str, Any]) -> Outcome:
        raise refuse("A rule calls dial_loading, but there is no table of trips", 'Add `job.kind == "demand"` to it.')

    def _after_dial(self, solver: str) -> Choice:
        if self.choice is None:
            raise refuse(f"A rule calls {solver} before dial", "Call it on the result of that.")
        return self.choice

    def _take(
        self, paths: Iterable[Path], wanted: int, budget: float, *, outside: bool = False
    ) -> tuple[list[Candidate], int, bool]:
        """The first routes that no rule bans, how many were tried, and whether the budget was enough."""
        assert self.choice is not None
        taken: list[Candidate] = []
        tried = 0
        try:
            for tried, path in enumerate(paths, 1):
                if tried - len(taken) > budget:
                    return taken, tried - 1, False
                if outside and self.choice.is_reasonable(path):
                    continue
                if (route := self.judge(path)).said("forbid"):
                    self.refused.append(route)
                    continue
                self.ground.check(route.way)
                taken.append(route)
                if len(taken) == wanted:
                    break
        except SearchesSpentError:
            return taken, tried, False
        return taken, tried, True
