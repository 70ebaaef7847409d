"""Remedies that drop a part of a train's run, or all of it: turning it short, and cancelling it."""

from collections.abc import Iterator
from itertools import islice

from inference.advice.changes import Cancellation, Proposal, TurnShort
from inference.advice.context import Finding, RemedyInput, SearchContext, Settings
from inference.advice.instructions import instruction
from inference.advice.obstacles import Encounter
from inference.advice.remedies.platforms import other_places
from inference.engine.session import firings
from kb.model.scenario import Train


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


def turn_short(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """End a train at a stop before the obstacle. The train that its stock forms then starts from there."""
    finding, evaluator = Finding(), context.evaluator
    for encounter in (one for one in task.encounters if one.train in context.drafter.trains):
        train, allowed = context.drafter.trains[encounter.train], list[list[TurnShort]]()
        for turns in _turns(context, encounter, settings["near_m"], finding):
            ruling = evaluator.on_action(instruction(turns[0], context.drafter, {}), train, moves_start=False)
            if bans := firings([ruling], "forbid"):
                finding.notes += map(str, bans)
            else:
                allowed.append(turns)
        finding.proposals += [
            Proposal(train.id, (one,)) for some in islice(allowed, int(settings["places"])) for one in some
        ]
    if finding.proposals:
        finding.notes.clear()
    return finding


def _turns(context: SearchContext, encounter: Encounter, near_m: float, finding: Finding) -> Iterator[list[TurnShort]]:
    """For each stop at which it could end, the last first: a turn on the platform of either train."""
    train, way = context.drafter.trains[encounter.train], context.drafter.booked(encounter.train).way
    formed = [other for other in context.scenario.trains if train.id in other.formed_from]
    if formed[1:] or any(other.formed_from[1:] for other in formed):
        finding.notes.append("its stock is to be joined or divided")
        return
    reached = [call for step in way[: encounter.before + 1] for call in step.calls]
    stops = [call for call in reached if 0 < call < len(train.calls) - 1 and train.calls[call].passes is None]
    if not stops:
        finding.notes.append(f"it has no stop before {encounter.place}")
    for last in reversed(stops):
        own = train.calls[last].track
        if not formed:
            yield [TurnShort(train.id, last, own)]
        elif (first := _calls_there(context, train, last, formed[0], near_m)) is None:
            finding.notes.append(f"{formed[0].id}, which it forms, does not stop at {own}")
        else:
            tracks = dict.fromkeys((own, formed[0].calls[first].track))
            yield [TurnShort(train.id, last, track, formed[0].id, first) for track in tracks]


def _calls_there(context: SearchContext, train: Train, last: int, then: Train, near_m: float) -> int | None:
    """The index of the call that `then` makes at the station of one of the train's calls."""
    call = train.calls[last]
    tracks = {call.track, *other_places(context.network, [call], near_m)}
    stops = (number for number, one in enumerate(then.calls[:-1]) if one.passes is None and one.track in tracks)
    return next(stops, None)
