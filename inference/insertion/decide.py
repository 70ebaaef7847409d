"""Requests for extra trains, from the rules' calls to a checked, explained plan."""

from collections.abc import Sequence

import numpy as np

from inference.checkers.insertion import Checker
from inference.engine.decision import Progress, distinct, warning_lines
from inference.engine.solver_calls import direct
from inference.insertion import explain, wording
from inference.insertion.answers import Accepted, InsertDecision, Rejected
from inference.insertion.existing_trains import Runner, Traffic
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from inference.insertion.requests import wishes_of
from inference.insertion.solvers import Work
from kb.language.rulebook import Rulebook
from kb.model.requests import Requests
from kb.model.timetable import Timetable
from solvers.time_limit import Allowance


def decide(
    timetable: Timetable,
    requests: Requests,
    rules: Rulebook,
    allowance: Allowance,
    seed: int = 0,
    progress: Progress | None = None,
) -> InsertDecision:
    """Both files must be free of faults."""
    wishes = wishes_of(requests, timetable)
    policy = Policy(timetable, rules, "insert", len(wishes))
    work = Work(Corridor(timetable, policy), wishes, allowance, seed, progress)
    record = direct(policy.hearing, work.solvers, forbidden=policy.forbids_the_job)
    checker = work.corridor.checker()
    conflicts = checker.conflicts()
    refused = work.refused | _misfits(work, checker)
    accepted, losers = _planned(work, checker)
    refused |= {one.id: one for one in losers}
    rejected = [refused[wish.id] for wish in wishes if wish.id in refused]
    fired = [*record.fired, *policy.spacings.values(), *(firing for one in rejected for firing in one.fired)]
    fired += [firing for one in accepted for firing in one.fired]
    fired += [firing for one in accepted for change in one.changes for firing in change.rules]
    profit, bound = work.figures()
    return InsertDecision(
        command="insert",
        status="found" if accepted else "gave_up" if work.fitting else "impossible",
        request={"timetable": timetable.name, "requests": len(wishes), "seed": seed, "work": allowance.work},
        summary=(
            wording.headline(len(accepted), len(wishes), profit, bound, allowance.cut_short),
            *(f"{one.id} is refused. {one.why}" for one in rejected),
            *warning_lines(fired),
            *wording.of_conflicts(conflicts),
        ),
        fired=tuple(distinct(fired)),
        calls=tuple(record.calls),
        accepted=tuple(accepted),
        rejected=tuple(rejected),
        profit=profit,
        bound=bound,
        cut_short=allowance.cut_short,
        history=tuple(work.history),
        conflicts=tuple(conflicts),
        timetable=_new_timetable(timetable, requests, accepted),
    )


def _misfits(work: Work, checker: Checker) -> dict[str, Rejected]:
    """Those that fit nowhere. Each widening is checked beside the existing trains alone."""
    for wider, _, path in work.widenings.values():
        checker.check(wider, wider.times(path))
    return {
        wish.id: explain.fits_nowhere(work.corridor, wish, work.widenings.get(wish.id), work.sought_min.get(wish.id))
        for wish in work.misfits
    }


def _planned(work: Work, checker: Checker) -> tuple[list[Accepted], list[Rejected]]:
    """Those that fit alone. Each that runs is checked, and then added to the checker's line."""
    corridor, wishes = work.corridor, work.fitting
    if work.standing is None:
        return [], [Rejected(wish, "not_tried", "No rule called a solver to place it.") for wish in wishes]
    plan, runners = work.standing.plan, list(corridor.traffic.runners)
    paths = {train: path_of(wishes[train], plan.nodes[train]) for train in np.flatnonzero(plan.runs)}
    for train, path in paths.items():
        wish, times = wishes[train], wishes[train].times(path)
        checker.check(wish, times)
        checker.add(wish, times)
        runners.append(Runner(wish.id, corridor.policy.class_of(wish), times, requested=True))
    traffic, cents = Traffic(corridor.timetable, corridor.policy, runners), plan.values() * work.unit
    accepted = [explain.accepted(traffic, wishes[train], path, cents[train]) for train, path in paths.items()]
    return accepted, [explain.lost(plan, train, wishes, traffic) for train in np.flatnonzero(~plan.runs).tolist()]


def _new_timetable(timetable: Timetable, requests: Requests, accepted: Sequence[Accepted]) -> Timetable:
    types = timetable.types | {name: requests.type_of(name, timetable) for name in requests.types}
    existing = (train.model_copy(update={"new": False}) for train in timetable.trains)
    return timetable.model_copy(update={"types": types, "trains": (*existing, *(one.train() for one in accepted))})
