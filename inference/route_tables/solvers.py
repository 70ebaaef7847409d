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
from inference.shunting.solvers import ShuntingSolvers
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import Berth, Route, ShuntingJob
from kb.model.state import State
from solvers.result import Result, Status

_LOOK_AHEAD = 20  # routes read down the ranking. Past these, a search for each failure is quicker

Pair = tuple[Berth, Berth]


@dataclass(frozen=True)
class BookRoute:
    """A route in the book, with the tracks and junctions that it relies on."""

    route: Route
    warnings: tuple[str, ...]
    relies_on: tuple[str, ...]
    cost: int  # as the rules rank it: less is better


@dataclass
class BookEntry:
    """What is known of one pair of berths."""

    origin: Berth
    goal: Berth
    status: Status
    best: BookRoute | None = None
    why: str = ""  # where there is no route
    after: dict[str, BookRoute | Status] = field(default_factory=dict)  # by what has failed

    @property
    def at_risk(self) -> list[str]:
        """What the best route relies on, apart from the berths themselves."""
        ends = self.origin.track, self.goal.track
        return [part for part in (self.best.relies_on if self.best else ()) if part not in ends]


@dataclass(frozen=True)
class BookInputs:
    """The inputs of a route book. It can be pickled, so any process can search with it."""

    layout: Layout
    state: State
    rules: Rulebook
    length_m: float

    def entries(self, pairs: list[Pair]) -> list[BookEntry]:
        """Each pair's best route, with the failures that one search can settle."""
        bottlenecks = Bottlenecks()
        return [self._entry(pair, bottlenecks) for pair in pairs]

    def after_failure(self, failed: str, pairs: list[Pair]) -> list[BookRoute | Status]:
        """Each pair's best route with one more thing blocked. Pairs are done together since they share their steps."""
        inputs = replace(self, state=self.state.model_copy(update={"blocked": (*self.state.blocked, failed)}))
        entries = [inputs._entry(pair, None) for pair in pairs]
        return [entry.best or entry.status for entry in entries]

    def _entry(self, pair: Pair, bottlenecks: Bottlenecks | None) -> BookEntry:
        """Run the main engine, as `shunt` does. With no `bottlenecks`, only the best route is wanted."""
        entry = BookEntry(*pair, "gave_up")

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

        solvers = ShuntingSolvers(
            self.layout, self.state, ShuntingJob(*pair, self.length_m, k=_LOOK_AHEAD), self.rules, search
        )
        call_log = solvers.run(explained=bottlenecks is not None)
        entry.status = solvers.status
        if bottlenecks and not entry.best:
            entry.why = " ".join(f"{ban}." for ban in solvers.obstacles()) or " ".join(
                solvers.refusal(call_log, solvers.obstacles())
            )
        return entry

    def _settle(self, entry: BookEntry, on_every_way: frozenset[str], ranking: Iterator[Progress]) -> None:
        """Find the fallbacks in the ranking: the first route that avoids a failure is the best after it."""
        entry.after = {part: "impossible" for part in entry.at_risk if part in on_every_way}
        pending = [part for part in entry.at_risk if part not in on_every_way]
        with suppress(BudgetSpentError):  # what is left gets a search of its own
            while pending and (route := next(ranking, None)):
                bound_to = relied_on(route)
                if avoided := [part for part in pending if part not in bound_to]:
                    entry.after |= dict.fromkeys(avoided, self._way(route))
                pending = [part for part in pending if bound_to.get(part)]

    def _way(self, route: Progress) -> BookRoute:
        found, builder = option(route), route.builder
        check_route(self.layout, self.state, builder.job, found.route, builder.pace.margin / 1000)
        return BookRoute(found.route, tuple(found.warnings), tuple(relied_on(route)), route.rank(builder.ranking))
