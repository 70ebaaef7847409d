"""A DISPLIB problem, from the rules' calls to a checked, explained plan."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from inference.checkers.dispatch import check_dispatch
from inference.dispatch import explain
from inference.dispatch.explain import HoldUp, TrainCost
from inference.dispatch.solvers import DispatchSolvers
from inference.engine.decision import Decision, Firing, Progress, distinct, warning_lines
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part
from inference.engine.firing_sample import FiringSample
from inference.engine.rule_doubts import doubts
from inference.engine.session import Session, firings, rule_engine
from inference.engine.solver_calls import run_job
from kb.language.rulebook import Rulebook
from kb.model.dispatch import DispatchProblem, Event
from solvers.result import Status
from solvers.time_limit import TimeLimit

_CLOSING_S = 25e-6  # for each operation: to check, explain, log and print the plan


@dataclass(frozen=True, kw_only=True)
class DispatchDecision(Decision):
    """The result of `dispatch`: a plan as DISPLIB's events, its cost, and a bound that no plan can beat."""

    problem: DispatchProblem = field(repr=False)
    objective: int | None  # with no plan, there is none
    bound: int | None  # there is none once it is proved that there is no plan
    events: tuple[Event, ...] = field(repr=False)
    trains: tuple[TrainCost, ...] = field(repr=False)
    waits: tuple[HoldUp, ...] = field(repr=False)  # the dearest first
    cut_short: bool  # by the time limit or by Ctrl-C
    history: tuple[dict[str, Any], ...] = field(repr=False)

    @property
    def proved(self) -> bool:
        """Whether no plan costs less."""
        return self.objective is not None and self.objective == self.bound

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("objective", "bound", "proved", "cut_short")}
        lists = {name: [one._asdict() for one in getattr(self, name)] for name in ("events", "trains", "waits")}
        return super().to_dict() | figures | lists | {"history": list(self.history)}


def decide(
    problem: DispatchProblem, rules: Rulebook, time_limit: TimeLimit, seed: int, progress: Progress | None = None
) -> DispatchDecision:
    """Run the solvers, check the plan and explain it."""
    operations = sum(map(len, problem.trains))
    size = {"trains": len(problem.trains), "operations": operations}
    session = rule_engine(rules, "dispatch").session(problem={"name": problem.name, **size})
    refusals, bans = firings([session.ruling], "forbid"), _bans(problem, session)
    allowed = _without(problem, bans)
    time_limit.reserve(_CLOSING_S * operations)
    solvers = DispatchSolvers(allowed, session, time_limit, seed, progress)
    log = run_job(session, solvers.by_name, forbidden=bool(refusals))
    job, figures = solvers.job, solvers.figures()

    status: Status = "found" if job.plan else "impossible" if refusals or job.settled else "gave_up"
    events, trains, waits = list[Event](), list[TrainCost](), list[HoldUp]()
    if job.plan:
        events = job.network.events(job.plan)
        check_dispatch(allowed, events, job.plan.cost, job.bound)
        trains, waits = explain.costs_of(job.network, job.plan)
        summary = list(explain.summary(figures, trains, waits))
    elif refusals or not log.calls:
        summary = [f"No plan is made: {refusals[0] if refusals else 'no rule called a solver'}."]
    else:
        summary = list(explain.no_plan(job.network, {key: str(ban) for key, ban in bans.items()}, job.settled))
    said = firings(session.evaluate("hold_up", hold_up=wait._asdict()) for wait in waits)
    fired = tuple(FiringSample([*log.fired, *distinct(bans.values()), *said]))
    return DispatchDecision(
        command="dispatch",
        status=status,
        request={"problem": problem.name, **size, "seed": seed, "work": time_limit.work},
        summary=(*summary, *warning_lines(fired)),
        fired=fired,
        calls=tuple(log.calls),
        problem=problem,
        objective=figures["objective"],
        bound=figures["bound"],
        events=tuple(events),
        trains=tuple(trains),
        waits=tuple(waits),
        cut_short=time_limit.cut_short and not job.settled,
        history=tuple(solvers.history),
    )


def explained(
    decision: DispatchDecision, problem: DispatchProblem, rules: Rulebook, time_limit: TimeLimit
) -> DispatchDecision:
    """The decision with the rules that decided it, and its doubts about rules."""

    def solve(lifted: Rulebook, _: object) -> FirstAnswer:
        if not (limit := time_limit.what_is_left()).seconds_left():
            return FirstAnswer({}, sure=False)
        return _first(decide(problem, lifted, limit, decision.request["seed"]))

    resources = frozenset(name for train in problem.trains for one in train for name, _ in one.resources)
    return replace(
        decision,
        decisive=DecisiveSearch(rules, ["dispatch"], solve).run(lambda: _first(decision)),
        assumptions=tuple(doubts(rules, "dispatch", None, (), {"use.resource": resources})),
    )


def _first(decision: DispatchDecision) -> FirstAnswer:
    """Plans that cost the same count as the same, since the problem has no other way to tell them apart."""
    words = "is impossible" if decision.objective is None else f"costs {decision.objective:,}"
    return FirstAnswer({"the plan": Part(decision.objective, words)}, decision.fired, not decision.cut_short)


def _bans(problem: DispatchProblem, session: Session) -> dict[tuple[int, int], Firing]:
    """The operations that a rule takes away, by train and number."""

    @cache
    def bans_on(train: int, resource: str) -> list[Firing]:
        return firings([session.evaluate("use", use={"train": train, "resource": resource})], "forbid")

    return {
        (train, number): ban
        for train, operations in enumerate(problem.trains if session.has_rules("use", "forbid") else ())
        for number, operation in enumerate(operations)
        for resource, _ in operation.resources
        for ban in bans_on(train, resource)
    }


def _without(problem: DispatchProblem, bans: dict[tuple[int, int], Firing]) -> DispatchProblem:
    """An operation that is banned is given a deadline that cannot be met."""
    if not bans:
        return problem
    trains = (
        tuple(one._replace(start_ub=-1) if (train, number) in bans else one for number, one in enumerate(operations))
        for train, operations in enumerate(problem.trains)
    )
    return replace(problem, trains=tuple(trains))
