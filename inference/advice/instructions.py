"""Puts a change into the words of an instruction, with the time by which the simulation shows that it is needed."""

from collections.abc import Mapping
from math import inf

from inference.advice.changes import Cancellation, Change, Detour, Hold, Precedence, Relief, Tow
from inference.advice.drafting import Drafter
from inference.advice.runs import TrainRun
from kb.errors import listed
from kb.model.advice import Action, ActionKind
from kb.model.scenario import Call
from kb.units import clock, figure

_TRACKS_TOLD = 7

Runs = Mapping[str, TrainRun]


def instruction(change: Change, drafter: Drafter, runs: Runs) -> Action:
    """A change as an action, with the time by which it is needed. With no `runs`, it has no time."""
    name = change.train
    match change:
        case Detour():
            return _detour(change, drafter.booked(name), runs.get(name))
        case Hold(_, track, until):
            text = f"Hold {name} at {track} until {'further notice' if until is None else clock(until)}."
            index = runs[name].find(track) if name in runs else None
            at = None if index is None else _known(runs[name].enters(index))
            return Action("hold", name, track, at, text, until=until)
        case Precedence(_, other, track):
            # The other train must not be given the track at its usual time.
            both = [*(runs[one] for one in (name, other) if one in runs)]
            both += [drafter.booked(other)] if runs and other in drafter.trains else []
            at = _known(min((run.given(run.find(track)) for run in both), default=inf))
            return Action("order", name, track, at, f"Let {name} take {track} before {other}.", other=other)
        case Cancellation():
            calls = drafter.trains[name].calls
            text = f"Cancel {name}, from {calls[0].track} to {calls[-1].track}."
            return Action("cancel", name, calls[0].track, drafter.booked(name).enters(0), text, missed=_stops(calls))
        case Tow():
            return _tow(change, drafter.trains[name].calls)
        case Relief(_, spare, sets_off, calls, first):
            served = _stops(drafter.trains[name].calls[first:])
            text = f"Send {spare} from {calls[0].track} at {clock(sets_off)} to call for {name} at {listed(served)}."
            return Action("relief", name, served[0], sets_off, text, (), spare, _tracks(calls), until=sets_off)


def _detour(detour: Detour, booked: TrainRun, run: TrainRun | None) -> Action:
    name, calls, way = detour.train, booked.train.calls, booked.way
    kept = {call: step.track for step in detour.steps for call in step.calls}
    passed_by = [call for step in way[detour.start : detour.end] for call in step.calls]
    moved = tuple((calls[call].track, track) for call, track in kept.items())
    lost = tuple(calls[call] for call in passed_by if call not in kept)
    missed, untimed = _stops(lost), tuple(call.track for call in lost if call.passes is not None)
    via, where = tuple(step.track for step in detour.steps), way[max(detour.start - 1, 0)].track
    parts = []
    if over := [step.track for step in detour.steps if step.call != 0]:
        rejoins = f" to {way[detour.end].track}" if detour.end < len(way) else ""
        parts.append(f"send {name} {f'from {where} ' if detour.start else ''}over {_brief(over)}{rejoins}")
    elif detour.start:
        parts.append(f"send {name} from {where} straight to {way[detour.end].track}")
    stops = [call for call in kept if calls[call].passes is None]
    for call in kept:
        swap = f"{kept[call]} instead of {calls[call].track}"
        if not call:
            parts.insert(0, f"start {name} from {swap}")
        else:
            parts.append(f"{'stop' if call in stops else 'time'} it at {swap}")
    parts += [f"leave out its stop at {listed(missed)}"] if missed else []
    parts += [f"drop its passing time at {listed(untimed)}"] if untimed else []
    text = ", and ".join(parts)
    first = detour.steps[0] if detour.steps else way[detour.end]
    at = _known(run.given(run.find(first.track, first.toward))) if run else None
    kind: ActionKind = "skip" if missed else "platform" if stops else "reroute"
    until = detour.waits.until if detour.waits else None
    text = f"{text[0].upper()}{text[1:]}."
    return Action(kind, name, where, at, text, via, until=until, moved=moved, missed=missed, untimed=untimed)


def _tow(tow: Tow, calls: tuple[Call, ...]) -> Action:
    left = calls[tow.made :] if tow.calls else ()
    missed, untimed = _stops(left), tuple(call.track for call in left if call.passes is not None)
    by = f" by {_brief(tracks)}" if (tracks := _tracks(tow.approach)[1:]) else ""
    to = f"clear to {tow.calls[-1].track}, where it ends" if tow.calls else f"on to {calls[-1].track}"
    text = (
        f"Send {tow.spare} from {tow.approach[0].track} at {clock(tow.sets_off)}{by} to {tow.train} on {tow.track}, "
        f"and draw that at {figure(tow.speed_kmh)} km/h {to}."
    )
    text += f" It misses its stop{'s' * (len(missed) > 1)} at {listed(missed)}." if missed else ""
    return Action(
        "rescue",
        tow.train,
        tow.track,
        tow.sets_off,
        text,
        via=_tracks(tow.calls[tow.made :]),
        other=tow.spare,
        other_via=_tracks(tow.approach),
        until=tow.sets_off,
        missed=missed,
        untimed=untimed,
    )


def _stops(calls: tuple[Call, ...]) -> tuple[str, ...]:
    return tuple(call.track for call in calls if call.passes is None)


def _tracks(calls: tuple[Call, ...]) -> tuple[str, ...]:
    return tuple(track for call in calls for track in (*call.via, call.track))


def _brief(tracks: list[str] | tuple[str, ...]) -> str:
    if len(tracks) <= _TRACKS_TOLD:
        return listed(tracks)
    return listed([*tracks[:3], f"{len(tracks) - 5} more tracks", *tracks[-2:]])


def _known(time: float) -> float | None:
    return None if time == inf else round(time, 3)
