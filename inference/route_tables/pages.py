"""The route book's work, in pieces that can be pickled and done in any process. Their results are plain data."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from inference.checkers.shunting import check_route
from inference.director import Outcome, direct
from inference.route_tables.reliance import Bottlenecks, relied_on
from inference.route_tables.roving import hear, job_bans, pace_of
from inference.shunting.decide import decide
from inference.shunting.itinerary import option
from inference.shunting.planner import Planner
from inference.shunting.progress import Progress
from inference.shunting.ranking import HORIZON_S, criteria_of
from inference.shunting.site import Site
from inference.shunting.sub_engine import BudgetSpentError
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.shunting import Berth, Job, Route
from kb.state import State
from solvers.result import Status

_LOOK_AHEAD = 20  # routes read down the ranking. Past these, a search for each failure is quicker

Pair = tuple[Berth, Berth]


@dataclass(frozen=True)
class Way:
    route: Route
    warnings: tuple[str, ...]
    relies_on: tuple[str, ...]
    cost: int  # as the rules rank it: less is better


@dataclass
class Entry:
    """What is known of one pair of berths."""

    origin: Berth
    goal: Berth
    status: Status
    best: Way | None = None
    why: str = ""  # where there is no route
    after: dict[str, Way | Status] = field(default_factory=dict)  # by what has failed

    @property
    def at_risk(self) -> list[str]:
        """What the best route relies on, apart from the berths themselves."""
        ends = self.origin.track, self.goal.track
        return [part for part in (self.best.relies_on if self.best else ()) if part not in ends]


@dataclass(frozen=True)
class Desk:
    """All that a piece of work needs."""

    layout: Layout
    state: State
    rules: Rulebook
    length_m: float

    def entries(self, pairs: list[Pair]) -> list[Entry]:
        """Each pair's best route, with the failures that one search can settle."""
        bottlenecks = Bottlenecks()
        return [self._entry(*pair, bottlenecks) for pair in pairs]

    def after_failure(self, failed: str, pairs: list[Pair]) -> list[Way | Status]:
        """Each pair's best route with one more thing blocked. Pairs are done together since they share a graph."""
        desk = replace(self, state=self.state.model_copy(update={"blocked": (*self.state.blocked, failed)}))
        entries = [desk._search(Job(*pair, self.length_m, k=1), lambda *_: False) for pair in pairs]
        return [entry.best or entry.status for entry in entries]

    def _entry(self, origin: Berth, goal: Berth, bottlenecks: Bottlenecks) -> Entry:
        pending: list[str] = []

        def read_on(entry: Entry, planner: Planner, route: Progress, first: bool) -> bool:
            """The first route in the ranking that avoids a failure is the best that survives it."""
            if first:
                entry.after = dict.fromkeys(sorted(bottlenecks.of(planner.graph) & {*entry.at_risk}), "impossible")
                pending[:] = [part for part in entry.at_risk if part not in entry.after]
            parts = relied_on(route)
            if avoided := [part for part in pending if part not in parts]:
                entry.after |= dict.fromkeys(avoided, self._way(planner, route))
            pending[:] = [part for part in pending if parts.get(part)]
            return bool(pending)

        job = Job(origin, goal, self.length_m, k=_LOOK_AHEAD)
        entry = self._search(job, read_on)
        if entry.best is None:
            refusal = decide(self.layout, self.state, replace(job, k=1), self.rules)
            entry.why = " ".join(map("{}.".format, refusal.obstacles)) or " ".join(refusal.summary[:2])
        return entry

    def _search(self, job: Job, read_on: Callable[[Entry, Planner, Progress, bool], bool]) -> Entry:
        """Follow the rules' calls, as `shunt` does, taking routes for as long as `read_on` asks for more."""
        hearing = hear(Site(self.layout, self.state, HORIZON_S), self.rules, self.length_m, job.origin, job.goal)
        criteria, cap = criteria_of(hearing)
        site, forbidden = Site(self.layout, self.state, cap), bool(job_bans(hearing))
        entry = Entry(job.origin, job.goal, "impossible" if forbidden else "gave_up")

        def route_search(settings: Mapping[str, Any]) -> Outcome:
            planner = Planner(site, job, [hearing], [c.measure for c in criteria], pace_of(settings))
            entry.status, entry.best, entry.after = "gave_up", None, {}
            with suppress(BudgetSpentError):
                for rank, route in enumerate(planner.ranked(int(settings["budget"]))):
                    if not rank:
                        entry.status, entry.best = "found", self._way(planner, route)
                    if not read_on(entry, planner, route, not rank):
                        break
                entry.status = "found" if entry.best else "impossible"
            return Outcome(entry.status, int(entry.best is not None), planner.work)

        solvers = {"route_search": route_search, "obstacle_search": lambda _: Outcome("impossible", 0, 0)}
        direct(hearing, solvers, forbidden=forbidden)
        return entry

    def _way(self, planner: Planner, route: Progress) -> Way:
        found, driver = option(route), planner.driver
        check_route(self.layout, self.state, driver.job, found.route, driver.pace.margin / 1000)
        cost = driver.ranking.cost(route, route.throws) + route.tight * driver.ranking.tight
        return Way(found.route, tuple(dict.fromkeys(map(str, found.firings("warn")))), tuple(relied_on(route)), cost)
