"""Runs the solvers that rules call, and hands each result back to the rules as a fact."""

import math
from collections import deque
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.engine.decision import Firing, SolverCall
from inference.engine.experta_adapter import Fired
from inference.engine.session import Hearing, Ruling
from kb.errors import InputError, listed, refuse
from kb.units import figure
from solvers.result import Result, Status

MAX_CALLS = 20


class Outcome(NamedTuple):
    """What the rules are told of a solver's result."""

    status: Status
    answers: int
    work: int

    @classmethod
    def of(cls, result: Result[Any]) -> "Outcome":
        return cls(result.status, len(result.answers), result.work)


Solver = Callable[[Mapping[str, Any]], Outcome]


@dataclass
class Proceedings:
    """What the rules said of the job and of each result, and the calls that followed."""

    fired: list[Firing] = field(default_factory=list)
    calls: list[SolverCall] = field(default_factory=list)


def direct(
    hearing: Hearing, solvers: Mapping[str, Solver], *, forbidden: bool = False, opening: Sequence[Ruling | None] = ()
) -> Proceedings:
    """Follow the rules' calls until none is left: those on the job, or else those in the `opening` rulings.

    A job that a rule has `forbidden` calls nothing.
    """
    record = Proceedings()
    waiting: deque[Fired] = deque()

    def note(ruling: Ruling | None) -> None:
        if ruling:
            calls = [fired for fired in ruling.verdict.fired if fired.rule.action.kind == "call"]
            waiting.extend([] if forbidden else calls)
            record.fired += ruling.firings()

    for ruling in opening or [hearing.ruling]:
        note(ruling)
    while waiting:
        if len(record.calls) >= MAX_CALLS:
            callers = listed(sorted({call.rule for call in record.calls[MAX_CALLS // 2 :]}))
            cause = f"Solvers were called {MAX_CALLS} times, and are still being called by {callers}"
            raise refuse(cause, "Add a condition that ends it.")
        call = waiting.popleft()
        solver = checked_call(hearing, call, solvers)
        status, answers, work = solvers[solver](call.values)
        record.calls.append(SolverCall(call.rule.id, solver, dict(call.values), status, answers, work))
        note(hearing.rule_on("result", result={"solver": solver, "status": status, "count": answers}))
    return record


def checked_call(hearing: Hearing, call: Fired, solvers: Container[str]) -> str:
    """The solver that is called, if it is one of `solvers` and its settings are in range."""
    solver = call.rule.action.target
    if solver not in solvers:
        cause = f"it calls {solver} where that has nothing to work on"
        raise InputError(call.rule.rule.problem(("then",), cause, "Call it on the fact that the shipped rule does."))
    for name, setting in hearing.judge.binding.domain.solvers[solver].items():
        value = call.values[name]
        if setting.type.kind == "number" and not (math.isfinite(value) and setting.least <= value <= setting.most):
            most = f"to {figure(setting.most)}" if math.isfinite(setting.most) else "up, and finite"
            remedy = f"Keep it from {figure(setting.least)} {most}."
            raise InputError(call.rule.rule.problem(("then",), f"{name} cannot be {figure(value)}", remedy))
        if setting.type.choices and value not in setting.type.choices:
            remedy = f"Use {listed(setting.type.choices, 'or')}."
            raise InputError(call.rule.rule.problem(("then",), f"{name} cannot be {value}", remedy))
    return solver
