"""A scenario, run under the rules and checked. This is the quick way to try one plan after another."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

from inference.checkers.simulation import check_simulation
from inference.checkers.simulation_locks import Locking
from inference.engine.solver_calls import checked_call
from inference.simulation.dispatcher import RuleDispatcher
from inference.simulation.services import cannot_run, services_of
from inference.simulation.stops import with_ruled_times
from kb.errors import refuse
from kb.formats.document import Document
from kb.language.rulebook import Rulebook
from kb.model.interlocking import TrainLocks
from kb.model.scenario import Scenario
from kb.model.simulation import Traffic
from solvers.simulation.blocks import Blocks
from solvers.simulation.problem import Draws, Settings, SimulationProblem
from solvers.simulation.solve import simulate
from solvers.simulation.way import PathFailure


class Simulator:
    """One scenario under one set of rules. `source` is its file, so that a fault can be given its line."""

    def __init__(self, scenario: Scenario, rules: Rulebook, *, runs: int = 0, source: Document | None = None) -> None:
        self.scenario, self.source = scenario, source or Document("scenario")
        self._rules = rules
        self.dispatcher = RuleDispatcher(scenario, rules, runs)
        self.ruled = with_ruled_times(self.dispatcher)
        self.services = services_of(self.dispatcher, self.ruled, self.source)

    def run(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        until: float = inf,
        draws: Draws = (),
        check: bool = True,
        progress: Callable[[int], None] | None = None,
    ) -> Traffic:
        """Simulate the scenario. The record is returned even if the trains get stuck.

        `settings` are those of a rule's call. By default they are those of the first rule that calls `traffic`.
        """
        chosen = self.settings(settings)
        locks = self.locks(chosen)
        problem = SimulationProblem(self.scenario, self.services, self.dispatcher, draws, until, locks)
        result = simulate(problem, chosen, progress)
        traffic = result.answers[0] if result.answers else result.hindrance
        if isinstance(traffic, PathFailure):
            raise cannot_run(self.source, self.scenario.layout, self.scenario.trains[traffic.train], traffic)
        assert isinstance(traffic, Traffic)
        if check:
            locking = locks and Locking(locks.routes, chosen.overlaps, chosen.flanks, chosen.release_s)
            check_simulation(self.ruled, traffic, chosen.points_s, locking)
        return traffic

    def locks(self, settings: Settings) -> TrainLocks | None:
        if not (settings.overlaps or settings.flanks):
            return None
        from inference.interlocking.locks import train_locks  # most simulations never need it

        return train_locks(self.scenario.layout, self._rules)

    @property
    def blocks(self) -> Blocks:
        return self.scenario.layout.derived(Blocks)

    def settings(self, given: Mapping[str, Any] | None = None) -> Settings:
        session = self.dispatcher.session
        fired = session.ruling.verdict.fired if session.ruling else ()
        calls = [one for one in fired if one.rule.action.target == "traffic"]
        if given is not None:
            return Settings(next((one.rule.id for one in calls if one.values == given), ""), **given)
        if not calls:
            raise refuse("No rule calls the solver 'traffic'", "Keep the rule SIMULATE, or write one in its place.")
        checked_call(session, calls[0], ["traffic"])
        return Settings(calls[0].rule.id, **calls[0].values)
