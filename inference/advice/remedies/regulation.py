"""Remedies that leave every way as it is: hold a train, change the order of two, or cancel one."""

from collections.abc import Iterator
from itertools import combinations, islice, pairwise, product
from math import ceil, inf
from typing import TypeGuard

from inference.advice.changes import Cancellation, Change, Hold, Precedence, Proposal, amended, trains_in
from inference.advice.context import Finding, RemedyInput, SearchContext, Settings
from inference.advice.evaluator import Trial
from inference.advice.obstacles import Wait, step_of, wait_fact, waits_of
from inference.advice.remedies.platforms import loop_mates
from inference.advice.runs import TrainRun


def hold(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """Hold a train where others can pass it, until it can reach the obstacle just as that clears."""
    finding = Finding()
    for encounter in task.encounters:
        if encounter.before == encounter.after or encounter.own:
            continue
        booked, end = context.drafter.booked(encounter.train), encounter.obstacle.end
        holding_points = [index for index in booked.holding_points if index <= encounter.before]
        # It waits at the last of them anyway. An earlier one helps only if others can pass it there, or turn off.
        forks = [
            n
            for n in range(max(holding_points, default=0))
            if context.layout.node_kind(booked.way[n].toward) != "joint"
        ]
        holding_points = [index for index in holding_points if index <= max(forks, default=-1)]
        aside = [n for n in holding_points if booked.stops(n) or loop_mates(context.network, booked.way[n].track)]
        for index in [*dict.fromkeys([*aside[::-1], *holding_points[::-1]])][: int(settings["places"])]:
            until = None if end == inf else ceil(end - (encounter.due - booked.leaves(index)))
            if until is None or until > booked.leaves(index):
                change = Hold(encounter.train, booked.way[index].track, until)
                finding.proposals.append(Proposal(encounter.train, (change,)))
    if not finding.proposals:
        finding.notes.append("it has no earlier place to wait where others could get by")
    return finding


def reorder(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """Let the waiting train go first. After another remedy, do that for the waits that its first proposal causes."""
    base: tuple[Change, ...] = ()
    trial = context.evaluator.best
    waits = [task.wait] if _still_run(task.wait, trial) else []
    if not waits and task.proposals:
        context.step()
        name, base = task.proposals[0].train, task.proposals[0].changes
        if isinstance(tried := context.evaluator.trial(amended(task.base, base), check=False), Trial):
            trial = tried
            waits = [wait for run in trial.runs.values() for wait in waits_of(run).values() if name in wait[:2]]
    finding, most = Finding(), int(settings["places"])
    for wait in sorted(waits, key=lambda wait: -wait.lost_s)[:most]:
        tracks = [*islice(dict.fromkeys(_places_to_pass(context, trial, wait)), most)]
        options: list[tuple[Precedence, ...]] = [(Precedence(wait.train, wait.rival, track),) for track in tracks]
        options += _by_flights(trial, wait, tracks[0], settings["flight_s"]) if tracks else ()
        finding.proposals += [Proposal(wait.train, (*base, *option)) for option in dict.fromkeys(options)]
        if not tracks:
            finding.notes.append(f"{wait.train} has no place to get ahead of {wait.rival}")
    if not waits:
        finding.notes.append("no train waits for another")
    return finding


def rearrange(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """Swap trains that are near a wait in place and time: one pair, two pairs, or one pair in place of an action.

    A wait is blamed on its direct cause, but the cure may be a change between two other trains.
    """
    best, wait = context.evaluator.best, task.wait
    if not _still_run(wait, best):
        return Finding(notes=["no train waits for another"])
    track, near = _thereabouts(best, wait, settings["within_s"], int(settings["trains"]))
    swaps = [
        Precedence(later, earlier, place)
        for earlier, later in combinations(near, 2)
        for place in islice(_places_to_pass(context, best, Wait(later, earlier, track, 0)), 1)
    ]
    given = [change for change in best.actions if change in task.base and set(near).issuperset(trains_in(change))]
    proposals = [
        *(Proposal(wait.train, (swap,)) for swap in swaps),
        *(Proposal(wait.train, (swap,), without=(old,)) for swap, old in product(swaps, given)),
        *(Proposal(wait.train, both) for both in combinations(swaps, 2)),
    ]
    return Finding(proposals, [] if proposals else [f"no two trains can change places at {track}"])


def _thereabouts(trial: Trial, wait: Wait, within_s: float, most: int) -> tuple[str, list[str]]:
    """The track that the train is waiting for, and the trains that use it nearest in time, in their order."""
    run = trial.runs[wait.train]
    here = step_of(wait, run)
    if here is None:
        return wait.place, []
    index = next((step for step in run.holding_points if step >= here), here)
    track, wanted = run.strides[index].track, run.enters(index) - wait.lost_s
    enters = {name: one.enters(n) for name, one in trial.runs.items() if (n := one.find(track)) is not None}
    off = {name: abs(time - wanted) for name, time in enters.items() if abs(time - wanted) <= within_s}
    return track, sorted(sorted(off, key=off.__getitem__)[:most], key=enters.__getitem__)


def _still_run(wait: Wait | None, trial: Trial) -> TypeGuard[Wait]:
    """Whether both trains of the wait still run. An earlier remedy may have cancelled one."""
    return wait is not None and wait.train in trial.runs and wait.rival in trial.runs


def _by_flights(trial: Trial, wait: Wait, track: str, flight_s: float) -> Iterator[tuple[Precedence, ...]]:
    """Orders that keep flights together. A *flight* is a group of trains that follow each other closely.

    On a single line it seldom pays to split one. So the train goes before the whole flight that it waits for, either
    alone or with the flight that it leads.
    """
    passing = [
        (run.enters(n), run.strides[n].toward, name) for name, run in trial.runs.items() if (n := run.find(track))
    ]
    flights: list[list[str]] = []
    for (before, way, _), (time, toward, name) in pairwise([(-inf, "", ""), *sorted(passing)]):
        if way != toward or time - before > flight_s:
            flights.append([])
        flights[-1].append(name)
    for theirs, own in pairwise(flights):
        if wait.rival in theirs and own[0] == wait.train:
            for moved in (own[:1], own):
                given = [
                    c for c in trial.actions if isinstance(c, Precedence) and c.train in theirs and c.other in moved
                ]
                undone = (Precedence(old.other, old.train, old.track) for old in given)
                behind = (Precedence(theirs[-1], name, track) for name in own[len(moved) :][:1])
                yield tuple(dict.fromkeys((*undone, Precedence(moved[-1], theirs[0], track), *behind)))


def _places_to_pass(context: SearchContext, trial: Trial, wait: Wait) -> Iterator[str]:
    """Tracks that both trains must take, and on which either could be first; the nearest to the wait first."""
    run, rival = trial.runs[wait.train], trial.runs[wait.rival]
    if (here := step_of(wait, run)) is None:
        return

    def shared(index: int) -> int | None:
        track = run.strides[index].track
        bound = all(any(track in (c.track, *c.via) for c in one.train.calls) for one in (run, rival))
        return rival.find(track) if bound or not loop_mates(context.network, track) else None

    ahead = next((n for n in range(here, len(run.strides)) if shared(n) is not None), None)
    if ahead is not None and wait_fact(wait, trial)["opposing"]:
        yield run.strides[ahead].track
        return
    for index in range(here if ahead is None else ahead, -1, -1):
        if (theirs := shared(index)) is not None and _come_apart(context, run, index, rival, theirs):
            yield run.strides[index].track


def _come_apart(context: SearchContext, run: TrainRun, index: int, rival: TrainRun, theirs: int) -> bool:
    """Whether two trains come onto a track by different ways, or could."""
    if not index or not theirs:
        return True
    before = run.strides[index - 1].track
    return before != rival.strides[theirs - 1].track or bool(loop_mates(context.network, before))


def cancel(context: SearchContext, task: RemedyInput, _: Settings) -> Finding:
    """Cancel a train that has not set off when the obstacle arises, unless an incident or another train names it."""
    held = {incident.train for incident in context.scenario.incidents}
    held.update(name for train in context.scenario.trains for name in train.formed_from)
    proposals = [
        Proposal(one.train, (Cancellation(one.train),))
        for one in task.encounters
        if one.train in context.drafter.trains
        and one.train not in held
        and context.drafter.booked(one.train).enters(0) >= one.obstacle.start
    ]
    return Finding(proposals, [] if proposals else ["it is on its way already"])
