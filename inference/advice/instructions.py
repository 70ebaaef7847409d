"""Puts a change into the words of an instruction, with the time by which the simulation shows that it is needed."""

from collections.abc import Mapping
from math import inf

from inference.advice import wording
from inference.advice.changes import Cancellation, Change, Detour, Hold, Precedence, Relief, Tow, TurnShort
from inference.advice.drafting import Drafter
from inference.advice.runs import TrainRun
from kb.errors import listed
from kb.model.advice import Action, ActionKind
from kb.model.layout import Layout
from kb.model.scenario import Call
from kb.units import clock, figure

Runs = Mapping[str, TrainRun]


def instruction(change: Change, drafter: Drafter, runs: Runs) -> Action:
    """A change as an action, with the time by which it is needed. With no `runs`, it has no time."""
    name, layout = change.train, drafter.layout
    match change:
        case Detour():
            return _detour(change, drafter, runs.get(name))
        case Hold(_, track, until, since):
            ends = "further notice" if until is None else clock(until)
            text = f"Hold {name} at {wording.track_name(layout, track)} until {ends}."
            index = runs[name].find(track) if name in runs else None
            at = None if index is None else _known(max(runs[name].enters(index), since))
            return Action("hold", name, track, at, text, until=until)
        case Precedence(_, other, track):
            # The other train must not be given the track at its usual time.
            both = [*(runs[one] for one in (name, other) if one in runs)]
            both += [drafter.booked(other)] if runs and other in drafter.trains else []
            at = _known(min((run.given(run.find(track)) for run in both), default=inf))
            text = f"Let {name} {wording.going_first(layout, track)} before {other}."
            return Action("order", name, track, at, text, other=other)
        case Cancellation():
            calls = drafter.trains[name].calls
            text = f"Cancel {name}, from {wording.place(layout, calls[0])} to {wording.place(layout, calls[-1])}."
            return Action("cancel", name, calls[0].track, drafter.booked(name).enters(0), text, missed=_stops(calls))
        case TurnShort():
            return _turn(change, drafter, runs.get(name))
        case Tow():
            return _tow(change, drafter.trains[name].calls, layout)
        case Relief(_, spare, sets_off, calls, first):
            served = _stops(drafter.trains[name].calls[first:])
            text = f"Send {spare} from {calls[0].track} at {clock(sets_off)} to call for {name} at {listed(served)}."
            return Action("relief", name, served[0], sets_off, text, (), spare, _tracks(calls), until=sets_off)


def _detour(detour: Detour, drafter: Drafter, run: TrainRun | None) -> Action:
    name, layout = detour.train, drafter.layout
    calls, way = drafter.trains[name].calls, drafter.booked(name).way
    kept = {call: step.track for step in detour.steps for call in step.calls}
    passed_by = [call for step in way[detour.start : detour.end] for call in step.calls]
    moved = tuple((calls[call].track, track) for call, track in kept.items())
    lost = tuple(calls[call] for call in passed_by if call not in kept)
    missed, untimed = _stops(lost), tuple(call.track for call in lost if call.passes is not None)
    via, where = tuple(step.track for step in detour.steps), way[max(detour.start - 1, 0)].track
    stops = [call for call in kept if calls[call].passes is None]
    parts = [f"send {name} {by}"] if (by := wording.way_of(detour, drafter)) else []
    for call in stops:
        stop, it = wording.moved_stop(layout, calls[call], kept[call]), "it" if parts else name
        if not call:
            parts = [f"start {name} from {stop}", *(part.replace(name, "it", 1) for part in parts)]
        else:
            parts.append(f"stop {it} at {stop}" if parts or "platform" not in stop else f"send {name} to {stop}")
    parts += [f"leave out its stop at {_places(layout, lost)}"] if missed else []
    text = ", and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
    first = detour.steps[0] if detour.steps else way[detour.end]
    at = _known(run.given(run.find(first.track, first.toward))) if run else None
    kind: ActionKind = "skip" if missed else "platform" if stops else "reroute"
    until = detour.waits.until if detour.waits else None
    text = f"{text[0].upper()}{text[1:]}."
    return Action(kind, name, where, at, text, via, until=until, moved=moved, missed=missed, untimed=untimed)


def _turn(turn: TurnShort, drafter: Drafter, run: TrainRun | None) -> Action:
    layout, calls = drafter.layout, drafter.trains[turn.train].calls
    old, left = calls[turn.last], calls[turn.last + 1 :]
    passed_by = drafter.trains[turn.then].calls[: turn.first] if turn.then else ()
    where = wording.place(layout, old.moved_to(layout, turn.track))
    text = (
        f"Turn {turn.train} short at {where}, to form {turn.then} from there."
        if turn.then
        else f"End {turn.train} at {where}."
    )
    at = None
    if run and run.journey.finished:  # on its own platform, it can be told for as long as it would have stood there
        leaves = max(drafter.journeys[turn.train].departures.get(turn.last, inf), run.journey.gone_s)
        at = _known(leaves if turn.track == old.track else run.given(len(run.strides) - 1))
    return Action(
        "turn_short",
        turn.train,
        old.track,
        at,
        text,
        other=turn.then,
        moved=((old.track, turn.track),) * (old.track != turn.track),
        missed=_stops(left),
        untimed=tuple(call.track for call in left if call.passes is not None),
        other_missed=_stops(passed_by),
    )


def _tow(tow: Tow, calls: tuple[Call, ...], layout: Layout) -> Action:
    left = calls[tow.made :] if tow.calls else ()
    missed, untimed = _stops(left), tuple(call.track for call in left if call.passes is not None)
    by = f" by {wording.roads(layout, tracks)}" if (tracks := _tracks(tow.approach)[1:]) else ""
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


def _places(layout: Layout, calls: tuple[Call, ...]) -> str:
    return listed(wording.place(layout, call) for call in calls if call.passes is None)


def _known(time: float) -> float | None:
    return None if time == inf else round(time, 3)
