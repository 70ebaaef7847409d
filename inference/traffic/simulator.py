"""A scenario, run under the rules and checked. This is the quick way to try one plan after another."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

from inference.checkers.traffic import check_traffic
from inference.traffic.dispatcher import Dispatcher
from inference.traffic.services import services_of
from kb.errors import InputError, refuse
from kb.formats.document import Document
from kb.language.rulebook import Rulebook
from kb.scenario import Scenario
from kb.traffic import Traffic
from solvers.traffic.engine import Draws, Engine
from solvers.traffic.service import Settings, TrainError


class CannotRunError(InputError):
    """A train cannot run as the scenario has it. In a plan that is only being tried, that is no fault of the user."""


class Simulator:
    """One scenario under one set of rules. `source` is its file, so that a fault can be given its line."""

    def __init__(self, scenario: Scenario, rules: Rulebook, *, runs: int = 0, source: Document | None = None) -> None:
        self.scenario, self.source = scenario, source or Document("scenario")
        self.dispatcher = Dispatcher(scenario, rules, runs)
        try:
            self.services = services_of(self.dispatcher)
        except TrainError as error:
            raise self._refusal(error) from None

    def run(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        until: float = inf,
        draws: Draws = (),
        check: bool = True,
        progress: Callable[[int], None] | None = None,
    ) -> Traffic:
        """The record of the traffic. `settings` are those of a rule's call, by default of the first."""
        ruling = self.dispatcher.hearing.ruling
        calls = [one for one in (ruling.verdict.fired if ruling else ()) if one.rule.action.target == "traffic"]
        if settings is None and not calls:
            raise refuse("No rule calls the solver 'traffic'", "Keep the rule SIMULATE, or write one in its place.")
        rule = next((one.rule.id for one in calls if settings in (None, one.values)), "")
        chosen = Settings(rule, **(calls[0].values if settings is None else settings))
        try:
            traffic = Engine(self.scenario, self.services, chosen, self.dispatcher, draws).run(until, progress)
        except TrainError as error:
            raise self._refusal(error) from None
        if check:
            check_traffic(self.scenario, traffic, chosen.points_s)
        return traffic

    def _refusal(self, error: TrainError) -> InputError:
        where = ("trains", error.train, *(() if error.call is None else ("calls", error.call)))
        cause = f"Train {self.scenario.trains[error.train].id} {error.cause}"
        return CannotRunError(self.source.problem(where, cause, error.remedy))
