"""The main engine: the one loop through which every job calls its sub engines and solvers.

The loop holds no sequence of its own. It makes the calls that the rules ask for, gives each result back to the rules
as a fact, and makes the calls that follow from that.
"""

import math
from collections import deque
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.engine.decision import Firing, SolverCall
from inference.engine.experta_adapter import Fired
from inference.engine.session import Ruling, Session
from kb.errors import InputError, listed, refuse
from kb.units import figure
from solvers.result import Result, Status

MAX_CALLS = 20  # that follow from one fact
MAX_CHAIN = 40  # depth first: calls that follow one from another with no better answer

Solvers = Mapping[str, Callable[["Call"], "Outcome"]]  # by the names that rules call them


class Call(NamedTuple):
    """A rule's call of a solver, checked and ready to be made."""

    firing: Firing
    solver: str
    settings: Mapping[str, Any]
    solvers: Solvers  # those that can be called at this point
    chain: tuple[str, ...]  # the rules whose calls led to this one


class FollowUp(NamedTuple):
    """What the rules said of a result, where a solver has more to tell them than the plain `result` fact."""

    ruling: Ruling | None
    solvers: Solvers  # those that the ruling may call
    improved: bool  # the call gave a better answer, so the rules are not going round in a circle


class Outcome(NamedTuple):
    """What a solver reports to the main engine."""

    status: Status
    answers: int
    work: int
    follow_up: FollowUp | None = None

    @classmethod
    def of(cls, result: Result[Any]) -> "Outcome":
        return cls(result.status, len(result.answers), result.work)


@dataclass
class CallLog:
    """The rules that fired on a job and on its results, and the calls that were made."""

    fired: list[Firing] = field(default_factory=list)
    calls: list[SolverCall] = field(default_factory=list)

    def add(self, call: Call, outcome: Outcome, place: int) -> None:
        """Log a call at `place`, which puts a sub engine's call before those that it led to."""
        self.calls.insert(place, SolverCall(call.firing.rule, call.solver, dict(call.settings), *outcome[:3]))


class MainEngine:
    """Makes the calls that one session's rules ask for, and logs them.

    Calls are made in the order that they were asked for. With `depth_first`, all that follows from one call is done
    before the next. A sub engine may itself `run` the engine on the facts that it finds.
    """

    def __init__(self, session: Session, log: CallLog | None = None, *, depth_first: bool = False) -> None:
        self.session, self.log, self.depth_first = session, log or CallLog(), depth_first
        self._on_results: dict[tuple[str, Status, int], Ruling | None] = {}

    def run(self, ruling: Ruling | None, solvers: Solvers, *, forbidden: bool = False) -> CallLog:
        """Make the calls in a ruling, and all that follow from them. A job that is `forbidden` calls nothing."""
        if forbidden:
            self.log.fired += ruling.firings() if ruling else []
        else:
            self.make(self.calls_in(ruling, solvers))
        return self.log

    def calls_in(self, ruling: Ruling | None, solvers: Solvers, chain: tuple[str, ...] = ()) -> list[Call]:
        """Log what fired in a ruling, and return the calls among that."""
        pairs = list(zip(ruling.verdict.fired, ruling.firings(), strict=True)) if ruling else []
        self.log.fired += [firing for _, firing in pairs]
        return [
            Call(firing, checked_call(self.session, fired, solvers), fired.values, solvers, chain)
            for fired, firing in pairs
            if firing.action == "call"
        ]

    def make(self, calls: Iterable[Call]) -> None:
        """The main loop. It ends when no call is left, or names the rules that would keep it going for ever."""
        waiting = deque(calls)
        made: list[str] = []
        while waiting:
            call = waiting.popleft()
            if len(call.chain) >= MAX_CHAIN or (len(made) >= MAX_CALLS and not self.depth_first):
                raise _endless(call.chain or made)
            made.append(call.firing.rule)
            place = len(self.log.calls)
            outcome = call.solvers[call.solver](call)
            self.log.add(call, outcome, place)
            if later := self._calls_after(call, outcome):
                waiting = deque([*later, *waiting] if self.depth_first else [*waiting, *later])

    def _calls_after(self, call: Call, outcome: Outcome) -> list[Call] | None:
        status, count, _, follow_up = outcome
        if follow_up:
            chain = () if follow_up.improved else (*call.chain, call.firing.rule)
            return self.calls_in(follow_up.ruling, follow_up.solvers, chain)
        if (key := (call.solver, status, count)) not in self._on_results:  # PRT asks this for every trip
            result = {"solver": call.solver, "status": status, "count": count}
            self._on_results[key] = self.session.evaluate("result", result=result)
        return self.calls_in(ruling, call.solvers) if (ruling := self._on_results[key]) else None


def run_job(session: Session, solvers: Solvers, *, forbidden: bool = False) -> CallLog:
    """Run the main engine on what the rules say of a job as a whole."""
    return MainEngine(session).run(session.ruling, solvers, forbidden=forbidden)


def _endless(rules: Sequence[str]) -> InputError:
    callers = listed(sorted(set(rules[len(rules) // 2 :])))
    cause = f"Solvers were called {len(rules)} times with no end in sight, and are still being called by {callers}"
    return refuse(cause, "Add a condition that ends it.")


def checked_call(session: Session, call: Fired, solvers: Container[str]) -> str:
    """The name of the solver that a rule calls. It must be one of `solvers`, with its settings in range."""
    solver = call.rule.action.target
    if solver not in solvers:
        cause = f"it calls {solver} where that has nothing to work on"
        raise InputError(call.rule.rule.problem(("then",), cause, "Call it on the fact that the shipped rule does."))
    for name, setting in session.engine.binding.domain.solvers[solver].items():
        if setting.optional and name not in call.values:
            continue
        value = call.values[name]
        if setting.type.kind == "number" and not (math.isfinite(value) and setting.least <= value <= setting.most):
            most = f"to {figure(setting.most)}" if math.isfinite(setting.most) else "up, and finite"
            remedy = f"Keep it from {figure(setting.least)} {most}."
            raise InputError(call.rule.rule.problem(("then",), f"{name} cannot be {figure(value)}", remedy))
        if setting.type.choices and value not in setting.type.choices:
            remedy = f"Use {listed(setting.type.choices, 'or')}."
            raise InputError(call.rule.rule.problem(("then",), f"{name} cannot be {value}", remedy))
    return solver
