"""Requests for extra trains, from the rules' calls to a checked, explained plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inference.checkers.insertion import InsertionChecker
from inference.engine.decision import Progress, distinct, warning_lines
from inference.engine.solver_calls import run_job
from inference.insertion import explain
from inference.insertion.answers import Accepted, InsertDecision, Rejected, doubt_words
from inference.insertion.doubts import Doubts
from inference.insertion.existing_trains import ExistingTrains, TimedTrain
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from inference.insertion.requests import resolve_requests
from inference.insertion.solvers import InsertionSolvers
from kb.language.rulebook import Rulebook
from kb.model.requests import Requests
from kb.model.timetable import TIMETABLE_FORMAT, Timetable
from solvers.time_limit import TimeLimit


def decide(
    timetable: Timetable,
    asked: Requests,
    rules: Rulebook,
    time_limit: TimeLimit,
    seed: int = 0,
    progress: Progress | None = None,
) -> InsertDecision:
    """Run the solvers, check the plan and explain it. The timetable and the requests must have been checked."""
    requests = resolve_requests(asked, timetable)
    policy = Policy(timetable, rules, "insert", len(requests))
    requests = [policy.retimed(request) for request in requests]
    solvers = InsertionSolvers(Corridor(timetable, policy), requests, time_limit, seed, progress)
    call_log = run_job(policy.session, solvers.by_name, forbidden=policy.forbids_the_job)
    checker = solvers.corridor.checker()
    conflicts = checker.conflicts()
    refused = solvers.refused | _misfits(solvers, checker)
    doubts = Doubts(solvers.corridor, requests)
    accepted, losers = _planned(solvers, checker, doubts)
    refused |= {one.id: one for one in losers}
    rejected = [refused[request.id] for request in requests if request.id in refused]
    fired = [*call_log.fired, *policy.spacings.fired.values(), *(firing for one in rejected for firing in one.fired)]
    fired += [firing for one in accepted for firing in one.fired]
    changes = [change for one in accepted for change in one.changes]
    fired += [firing for change in changes for firing in change.rules]
    blockers = [one.blocked_by for one in rejected] + [change.blocked_by for change in changes]
    profit, bound = solvers.figures()
    return InsertDecision(
        command="insert",
        status="found" if accepted else "gave_up" if solvers.fitting else "impossible",
        request={"timetable": timetable.name, "requests": len(requests), "seed": seed, "work": time_limit.work},
        summary=(
            explain.headline(len(accepted), len(requests), profit, bound, time_limit.cut_short),
            *(f"{one.id} is {doubt_words(one.close_to)}." for one in accepted if one.close_to),
            *(f"{one.id} is refused. {one.why}" for one in rejected),
            *warning_lines(fired),
            *explain.of_conflicts(conflicts),
        ),
        fired=tuple(distinct(fired)),
        calls=tuple(call_log.calls),
        assumptions=doubts.assumptions(blocker.train for group in blockers for blocker in group),
        accepted=tuple(accepted),
        rejected=tuple(rejected),
        profit=profit,
        bound=bound,
        cut_short=time_limit.cut_short,
        history=tuple(solvers.history),
        conflicts=tuple(conflicts),
        timetable=_new_timetable(timetable, asked, accepted),
    )


def _misfits(solvers: InsertionSolvers, checker: InsertionChecker) -> dict[str, Rejected]:
    """Explain the requests that fit nowhere. Each widening is checked against the existing trains alone."""
    for wider, _, path in solvers.widenings.values():
        checker.check(wider, wider.times(path))
    return {
        request.id: explain.fits_nowhere(
            solvers.corridor, request, solvers.widenings.get(request.id), solvers.sought_min.get(request.id)
        )
        for request in solvers.misfits
    }


def _planned(
    solvers: InsertionSolvers, checker: InsertionChecker, doubts: Doubts
) -> tuple[list[Accepted], list[Rejected]]:
    """Explain the requests that fit alone. Each that runs is checked, and then added to the checker's line."""
    corridor, policy, requests = solvers.corridor, solvers.corridor.policy, solvers.fitting
    if solvers.incumbent is None:
        return [], [Rejected(request, "not_tried", "No rule called a solver to place it.") for request in requests]
    plan, timed_trains = solvers.incumbent.plan, list(corridor.existing.timed_trains)
    paths = {
        train: path_of(requests[train], plan.nodes[train], plan.problem.network) for train in np.flatnonzero(plan.runs)
    }
    for train, path in paths.items():
        request, times = requests[train], requests[train].times(path)
        checker.check(request, times)
        checker.add(request, times)
        timed_trains.append(TimedTrain(request.id, policy.spacings.class_of(request), times, requested=True))
    existing, cents = ExistingTrains(corridor.timetable, policy.spacings, timed_trains), plan.values() * solvers.unit
    accepted = [
        explain.accepted(policy, existing, requests[train], path, cents[train]) for train, path in paths.items()
    ]
    accepted = [replace(one, close_to=doubts.note_path(one.request, one.path, existing)) for one in accepted]
    return accepted, [explain.lost(plan, train, requests, existing) for train in np.flatnonzero(~plan.runs).tolist()]


def _new_timetable(timetable: Timetable, requests: Requests, accepted: Sequence[Accepted]) -> Timetable:
    types = timetable.types | {name: requests.type_of(name, timetable) for name in requests.types}
    existing = (train.model_copy(update={"new": False}) for train in timetable.trains)
    trains = (*existing, *(one.train() for one in accepted))
    version = (
        TIMETABLE_FORMAT if any(kind.stop_penalty_min is not None for kind in types.values()) else timetable.format
    )
    return timetable.model_copy(update={"format": version, "types": types, "trains": trains})
