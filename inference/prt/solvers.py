"""The solvers that the rules call for each trip, and the totals of those calls for the record."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from inference.engine.decision import Firing, SolverCall
from inference.engine.session import Session
from inference.engine.solver_calls import Call, CallLog, MainEngine, Outcome
from kb.errors import listed, refuse
from solvers.prt.graph import FAR, length
from solvers.prt.problem import TripProblem
from solvers.prt.solve import Launch, Settings, earliest_arrival, k_shortest
from solvers.result import Result, Status

_SOLVERS: dict[str, Callable[[TripProblem, Settings], Result[Launch]]] = {
    "earliest_arrival": earliest_arrival,
    "k_shortest": k_shortest,
}


@dataclass(slots=True)
class CallTotal:
    """One rule's call, summed over the trips that it is made for."""

    rule: str
    solver: str
    settings: dict[str, int]
    ended: Counter[Status] = field(default_factory=Counter)  # how many trips came to each status
    work: int = 0

    def recorded(self) -> SolverCall:
        status: Status = "found" if self.ended["found"] else "gave_up" if self.ended["gave_up"] else "impossible"
        return SolverCall(self.rule, self.solver, self.settings, status, self.ended["found"], self.work)


@dataclass
class CallTotals(CallLog):
    """A log that keeps one total for each rule, since a run may have thousands of trips."""

    totals: dict[str, CallTotal] = field(default_factory=dict)

    def add(self, call: Call, outcome: Outcome, place: int) -> None:
        if (total := self.totals.get(rule := call.firing.rule)) is None:
            total = self.totals[rule] = CallTotal(rule, call.solver, _whole(call.settings))
        total.ended[outcome.status] += 1
        total.work += outcome.work


class PrtSolvers:
    """The solvers that PRT rules can call.

    A rule about the job asks for the `first` call, which is made for every trip. Rules about a result ask for any
    others. `first` is `None` if no rule calls a solver, or if one forbids the job.
    """

    def __init__(self, session: Session) -> None:
        self.log = CallTotals()
        self._engine = MainEngine(session, self.log)
        allowed = session.ruling if session.ruling and not session.ruling.verdict.bans else None
        self._calls = self._engine.calls_in(allowed, dict.fromkeys(_SOLVERS, self._solve))
        if len(self._calls) > 1:
            cause = f"The rules {listed(call.firing.rule for call in self._calls)} each call a solver"
            raise refuse(cause, "Leave one out, or give yours the id of the shipped rule that it replaces.")
        self.first = self._calls[0] if self._calls else None
        self.settings = _whole(self.first.settings) if self.first else {}
        self._first_settings = _solver_settings(self.settings)

    def solve(self, problem: TripProblem) -> tuple[Result[Launch], list[Firing]]:
        """The best result that the calls give for one trip, and what the rules said of their results."""
        self._problem, self.log.fired = problem, []
        self._engine.make(self._calls)
        return self._best, self.log.fired

    def _solve(self, call: Call) -> Outcome:
        if call is self.first:
            self._best = result = _SOLVERS[call.solver](self._problem, self._first_settings)
            return Outcome(result.status, len(result.answers), result.work)
        if (settings := _whole(call.settings))["spacing"] > self.settings["spacing"]:
            first = self._calls[0].firing.rule
            cause = f"{call.firing.rule} asks for more spacing than {first}, which sets it for the whole run"
            raise refuse(cause, "Give both the same.")
        result = _SOLVERS[call.solver](self._problem, _solver_settings(settings))
        self._best = min(self._best, result, key=_rank)
        return Outcome.of(result)


def _whole(values: Mapping[str, Any]) -> dict[str, int]:
    return {name: math.ceil(value) for name, value in values.items()}


def _solver_settings(values: Mapping[str, int]) -> Settings:
    """The spacing is left out, since the ledger keeps it."""
    return Settings(**{name: value for name, value in values.items() if name != "spacing"})


def _rank(result: Result[Launch]) -> tuple[int, int, bool]:
    if not result.answers:
        return FAR, FAR, not result.complete
    route, wait = result.answers[0]
    return wait + length(route), length(route), not result.complete
