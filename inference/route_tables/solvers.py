"""The route book's searches for each pair of berths, in pieces that can be pickled and done in any process."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain

from inference.checkers.shunting import check_route
from inference.route_tables.failures import Bottlenecks, relied_on
from inference.shunting.itinerary import Option, option
from inference.shunting.search.planner import Planner
from inference.shunting.search.progress import Progress
from inference.shunting.search.sub_engine import BudgetSpentError
from inference.shunting.solvers import Work
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import Berth, Job, Route
from kb.model.state import State
from solvers.result import Result, Status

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
        return [self._entry(pair, bottlenecks) for pair in pairs]

    def after_failure(self, failed: str, pairs: list[Pair]) -> list[Way | Status]:
        """Each pair's best route with one more thing blocked. Pairs are done together since they share their steps."""
        desk = replace(self, state=self.state.model_copy(update={"blocked": (*self.state.blocked, failed)}))
        entries = [desk._entry(pair, None) for pair in pairs]
        return [entry.best or entry.status for entry in entries]

    def _entry(self, pair: Pair, bottlenecks: Bottlenecks | None) -> Entry:
        """Follow the rules' calls, as `shunt` does. With no `bottlenecks`, the best route is all that is wanted."""
        entry = Entry(*pair, "gave_up")

        def search(planner: Planner, budget: int) -> Result[Option]:
            entry.best, entry.after = None, {}
            routes = planner.ranked(budget)
            try:
                best = next(routes, None)
            except BudgetSpentError:
                return Result([], planner.work, complete=False)
            if best:
                entry.best = self._way(best)
                if bottlenecks:
                    self._settle(entry, bottlenecks.of(planner.whole_graph()), chain([best], routes))
            return Result([option(best)] if best else [], planner.work)

        work = Work(self.layout, self.state, Job(*pair, self.length_m, k=_LOOK_AHEAD), self.rules, search)
        record = work.run(explained=bottlenecks is not None)
        entry.status = work.status
        if bottlenecks and not entry.best:
            entry.why = " ".join(f"{ban}." for ban in work.obstacles()) or " ".join(work.refusal(record))
        return entry

    def _settle(self, entry: Entry, on_every_way: frozenset[str], ranking: Iterator[Progress]) -> None:
        """The first route in the ranking that avoids a failure is the best that survives it."""
        entry.after = {part: "impossible" for part in entry.at_risk if part in on_every_way}
        pending = [part for part in entry.at_risk if part not in on_every_way]
        with suppress(BudgetSpentError):  # what is left gets a search of its own
            while pending and (route := next(ranking, None)):
                bound_to = relied_on(route)
                if avoided := [part for part in pending if part not in bound_to]:
                    entry.after |= dict.fromkeys(avoided, self._way(route))
                pending = [part for part in pending if bound_to.get(part)]

    def _way(self, route: Progress) -> Way:
        found, driver = option(route), route.driver
        check_route(self.layout, self.state, driver.job, found.route, driver.pace.margin / 1000)
        return Way(found.route, tuple(found.warnings), tuple(relied_on(route)), route.rank(driver.ranking))
