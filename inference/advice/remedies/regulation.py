"""Remedies that leave every way as it is: hold a train, change the order of two, or cancel one."""

from collections.abc import Iterator
from itertools import islice
from math import ceil, inf

from inference.advice.case import Case, Finding, Settings, Task
from inference.advice.changes import Cancellation, Hold, Precedence, Proposal
from inference.advice.remedies.platforms import loop_mates
from inference.advice.runs import Run
from inference.advice.troubles import Wait, step_of, wait_fact


def hold(case: Case, task: Task, settings: Settings) -> Finding:
    """Keep a train back where others can pass it, until it can run up to the obstacle as that clears."""
    finding = Finding()
    for encounter in task.encounters:
        if encounter.before == encounter.after or encounter.own:
            continue
        booked, end = case.drafter.booked(encounter.train), encounter.obstacle.end
        berths = [index for index in booked.berths if index <= encounter.before][:-1]  # it waits at the last anyway
        aside = [n for n in berths if booked.stops(n) or loop_mates(case.network, booked.way[n].track)]
        for index in [*dict.fromkeys([*aside[::-1], *berths[::-1]])][: int(settings["places"])]:
            until = None if end == inf else ceil(end - (encounter.due - booked.leaves(index)))
            if until is None or until > booked.leaves(index):
                change = Hold(encounter.train, booked.way[index].track, until)
                finding.proposals.append(Proposal(encounter.train, (change,)))
    if not finding.proposals:
        finding.notes.append("it has no earlier place to wait")
    return finding


def reorder(case: Case, task: Task, settings: Settings) -> Finding:
    """Let the train that waits go first."""
    if (wait := task.wait) is None:
        return Finding(notes=["it waits for no train"])
    tracks = islice(dict.fromkeys(_places_to_pass(case, wait)), int(settings["places"]))
    proposals = [Proposal(wait.train, (Precedence(wait.train, wait.rival, track),)) for track in tracks]
    return Finding(proposals, [] if proposals else [f"it has no place to get ahead of {wait.rival}"])


def _places_to_pass(case: Case, wait: Wait) -> Iterator[str]:
    """Tracks that both trains must take, and on which either could be first; the nearest to the wait first."""
    best = case.bench.best
    run, rival = best.runs[wait.train], best.runs[wait.rival]
    if (here := step_of(wait, run)) is None:
        return

    def shared(index: int) -> int | None:
        track = run.strides[index].track
        bound = all(any(track in (c.track, *c.via) for c in one.train.calls) for one in (run, rival))
        return rival.find(track) if bound or not loop_mates(case.network, track) else None

    ahead = next((n for n in range(here, len(run.strides)) if shared(n) is not None), None)
    if ahead is not None and wait_fact(wait, best)["opposing"]:
        yield run.strides[ahead].track
        return
    for index in range(here if ahead is None else ahead, -1, -1):
        if (theirs := shared(index)) is not None and _come_apart(case, run, index, rival, theirs):
            yield run.strides[index].track


def _come_apart(case: Case, run: Run, index: int, rival: Run, theirs: int) -> bool:
    """Whether two trains come onto a track by different ways, or could."""
    if not index or not theirs:
        return True
    before = run.strides[index - 1].track
    return before != rival.strides[theirs - 1].track or bool(loop_mates(case.network, before))


def cancel(case: Case, task: Task, _: Settings) -> Finding:
    """Only a train that has not set off when the obstacle arises, and that no incident befalls."""
    held = {incident.hold for incident in case.scenario.incidents}
    proposals = [
        Proposal(one.train, (Cancellation(one.train),))
        for one in task.encounters
        if one.train in case.drafter.trains
        and one.train not in held
        and case.drafter.booked(one.train).enters(0) >= one.obstacle.start
    ]
    return Finding(proposals, [] if proposals else ["it is on its way already"])
