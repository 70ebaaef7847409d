"""A spare train makes the stops that another misses. Shunting brings it out, and insertion finds its path."""

from dataclasses import replace
from math import ceil

from inference.advice.changes import Proposal, Relief, amended, cuts_short
from inference.advice.context import Finding, RemedyInput, SearchContext, Settings
from inference.advice.evaluator import Trial
from inference.advice.obstacles import Encounter
from inference.advice.remedies.paths import clear_path
from inference.advice.remedies.spares import calls_of, free_spares, run_alone, shunt
from kb.errors import Problem
from kb.model.scenario import Call, Spare


def relief(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """Add a relief train to each proposal that cuts a train short. With no proposal, add one to the plan as it is."""
    finding = Finding()
    for encounter in task.encounters:
        if encounter.train not in context.drafter.trains:
            continue
        cutting = [p for p in task.proposals if any(map(cuts_short, p.changes))]
        spares = free_spares(context, "train", encounter.train, finding)
        for base in (cutting or [Proposal(encounter.train, ())]) if spares else ():
            context.step()
            trial = context.evaluator.trial(amended(task.base, base.changes), check=False)
            if isinstance(trial, Problem):
                continue
            for spare in spares:
                if change := _relief(context, encounter, spare, trial, settings, finding):
                    finding.proposals.append(Proposal(encounter.train, (*base.changes, change)))
    return finding


def _relief(
    context: SearchContext, encounter: Encounter, spare: Spare, trial: Trial, settings: Settings, finding: Finding
) -> Relief | None:
    """A relief train from the first missed stop that the spare can reach and go on from."""
    train, drafter = context.drafter.trains[encounter.train], context.drafter
    origins = trial.draft.origins.get(train.id, range(len(train.calls)))
    arrivals = trial.runs[train.id].journey.arrivals if train.id in trial.runs else {}
    made = max((call for index in arrivals if (call := origins[index]) is not None), default=-1)
    ready = max(spare.ready, ceil(encounter.obstacle.start + settings["prepare_s"]))
    obstacles = [*context.in_force(ready, ready), encounter.obstacle]
    state, length = context.state(obstacles, free=(spare.track,)), context.scenario.stock[spare.stock].length_m
    starts = [n for n in range(made + 1, len(train.calls) - 1) if train.calls[n].passes is None]
    if not starts:
        finding.notes.append(f"{train.id} misses no stop but its last")
    for first in starts:
        pickup = train.calls[first]
        routes = (
            [] if pickup.track == spare.track else shunt(context, spare.track, pickup.track, length, state, finding)
        )
        for lead in [()] if pickup.track == spare.track else map(calls_of, routes):
            leaves = max(pickup.depart or 0, int(drafter.booked(train.id).journey.departures[first]))
            joins = pickup.model_copy(update={"via": lead[-1].via if lead else (), "depart": leaves})
            calls = (*((Call(track=spare.track), *lead[:-1]) if lead else ()), joins, *train.calls[first + 1 :])
            if change := _timed(
                context, spare, Relief(train.id, spare.id, ready, calls, first), trial, settings, finding
            ):
                return change
    return None


def _timed(
    context: SearchContext, spare: Spare, own: Relief, trial: Trial, settings: Settings, finding: Finding
) -> Relief | None:
    """The relief train with its times. It sets off when it has a clear path, and no sooner than it needs to."""
    untimed = [c.model_copy(update={"arrive": None, "depart": None, "passes": c.passes and 0}) for c in own.calls]
    if (run := run_alone(context, spare, tuple(untimed), finding)) is None:
        return None
    joins = len(own.calls) - len(context.drafter.trains[own.train].calls) + own.first
    earliest = max(own.sets_off, (own.calls[joins].depart or 0) - run.journey.departures[joins] - 60 * bool(joins))
    obstacles = [one for one in context.in_force(earliest) if not one.stand]  # standing trains are in the timetable
    if (time := clear_path(context, run, 0, earliest, trial, obstacles, settings, finding)) is None:
        return None
    booked = [t for call in own.calls for t in (call.arrive, call.passes, call.depart) if t is not None]
    start = own.calls[0].model_copy(update={"arrive": None, "depart": min(time, *booked)})
    return replace(own, sets_off=time, calls=(start, *own.calls[1:]))
