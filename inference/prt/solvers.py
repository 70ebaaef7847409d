"""The solvers that rules call for each trip, and the tally of those calls for the record."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from inference.engine.decision import Firing, SolverCall
from inference.engine.session import Hearing, Ruling
from inference.engine.solver_calls import Outcome, checked_call, direct
from kb.errors import listed, refuse
from solvers.prt.graph import FAR, length
from solvers.prt.problem import Problem
from solvers.prt.solve import Launch, Settings, earliest_arrival, k_shortest
from solvers.result import Result, Status

_SOLVERS: dict[str, Callable[[Problem, Settings], Result[Launch]]] = {
    "earliest_arrival": earliest_arrival,
    "k_shortest": k_shortest,
}


@dataclass(slots=True)
class Call:
    """One rule's call, summed over the trips that it is made for."""

    rule: str
    solver: str
    settings: dict[str, int]
    ended: Counter[Status] = field(default_factory=Counter)  # how many trips came to each status
    work: int = 0

    def recorded(self) -> SolverCall:
        status: Status = "found" if self.ended["found"] else "gave_up" if self.ended["gave_up"] else "impossible"
        return SolverCall(self.rule, self.solver, self.settings, status, self.ended["found"], self.work)


class Calls:
    """A rule about the job makes the `first` call, for every trip. Rules about a result make any others."""

    def __init__(self, hearing: Hearing, first: Call) -> None:
        self.hearing, self.first = hearing, first
        self.later: dict[str, Call] = {}  # by rule
        self._settings = _settings(first.settings)
        self._rulings: dict[Status, Ruling | None] = {}  # on the first result, of which the rules see only the status

    @property
    def made(self) -> list[Call]:
        return [call for call in (self.first, *self.later.values()) if call.ended]

    def solve(self, problem: Problem) -> tuple[Result[Launch], list[Firing]]:
        """The best that the calls come to, and what the rules said of their results."""
        result = _SOLVERS[self.first.solver](problem, self._settings)
        status = result.status
        self.first.ended[status] += 1
        self.first.work += result.work
        if status not in self._rulings:
            fact = {"solver": self.first.solver, "status": status, "count": len(result.answers)}
            self._rulings[status] = self.hearing.rule_on("result", result=fact)
        ruling = self._rulings[status]
        return self._follow(ruling, problem, result) if ruling else (result, [])

    def _follow(self, ruling: Ruling, problem: Problem, first: Result[Launch]) -> tuple[Result[Launch], list[Firing]]:
        results = [first]

        def run(solver: str, values: Mapping[str, Any]) -> Outcome:
            results.append(_SOLVERS[solver](problem, _settings(_whole(values))))
            return Outcome.of(results[-1])

        record = direct(self.hearing, {name: partial(run, name) for name in _SOLVERS}, opening=[ruling])
        for made in record.calls:
            call = self.later.setdefault(made.rule, Call(made.rule, made.solver, _whole(made.settings)))
            call.ended[made.status] += 1
            call.work += made.work
            if call.settings["spacing"] > problem.ledger.spacing:
                cause = f"{call.rule} asks for more spacing than {self.first.rule}, which sets it for the whole run"
                raise refuse(cause, "Give both the same.")
        return min(results, key=_rank), record.fired


def first_call(hearing: Hearing) -> Call | None:
    """The call that the rules make on the job, unless one of them forbids it."""
    if not hearing.ruling or hearing.ruling.verdict.bans:
        return None
    calls = [fired for fired in hearing.ruling.verdict.fired if fired.rule.action.kind == "call"]
    if len(calls) > 1:
        cause = f"The rules {listed(call.rule.id for call in calls)} each call a solver"
        raise refuse(cause, "Leave one out, or give yours the id of the shipped rule that it replaces.")
    return Call(calls[0].rule.id, checked_call(hearing, calls[0], _SOLVERS), _whole(calls[0].values)) if calls else None


def _whole(values: Mapping[str, Any]) -> dict[str, int]:
    return {name: math.ceil(value) for name, value in values.items()}


def _settings(values: Mapping[str, int]) -> Settings:
    """All but the spacing, which is the ledger's."""
    return Settings(**{name: value for name, value in values.items() if name != "spacing"})


def _rank(result: Result[Launch]) -> tuple[int, int, bool]:
    if not result.answers:
        return FAR, FAR, not result.complete
    route, wait = result.answers[0]
    return wait + length(route), length(route), not result.complete
