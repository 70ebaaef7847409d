"""Confirms that a plan is the scenario that was given, changed only as its actions say, and that they were carried out.

That its simulation was physically possible is for the simulation checker.
"""

from collections.abc import Iterable, Sequence
from typing import NoReturn

from kb.errors import CheckError
from kb.model.advice import Action
from kb.model.scenario import Call, Scenario, Train
from kb.model.simulation import Journey, Traffic

_CLOSE = 1e-3


def check_advice(given: Scenario, before: Traffic, plan: Scenario, after: Traffic, actions: Sequence[Action]) -> None:
    """Raise `CheckError` unless `plan` is `given` with just these actions.

    `before` and `after` are their simulations.
    """
    if (plan.layout, plan.stock, plan.drivers) != (given.layout, given.stock, given.drivers):
        _fail("it has another layout or other stock")
    if plan.incidents[: len(given.incidents)] != given.incidents:
        _fail("it does not keep the incidents")
    holds = {(a.train, a.where, a.until) for a in actions if a.kind == "hold"}
    starts = {(a.other, a.other_via[0], a.until) for a in actions if a.kind == "relief"}
    added = {(i.hold, i.at, i.until) for i in plan.incidents[len(given.incidents) :] if not i.failed}
    waits = {(a.train, a.until) for a in actions if a.kind in ("reroute", "platform", "skip") and a.until is not None}
    starts |= {(train, track, until) for train, track, until in added if (train, until) in waits and train and track}
    if not holds <= added <= holds | starts or any(i.failed for i in plan.incidents[len(given.incidents) :]):
        _fail("its holds are not those of its actions")
    rescues = {(a.train, a.other) for a in actions if a.kind == "rescue"}
    if {(rescue.train, rescue.by) for rescue in plan.rescues[len(given.rescues) :]} != rescues:
        _fail("its rescues are not those of its actions")
    trains, journeys = {train.id: train for train in plan.trains}, {j.id: j for j in after.journeys}
    helpers = [a.other for a in actions if a.kind in ("rescue", "relief")]
    if len(set(helpers)) < len(helpers) or not set(helpers) <= {spare.id for spare in given.spares}:
        _fail("it uses a spare that there is not")
    if strangers := sorted(trains.keys() - {train.id for train in given.trains} - set(helpers)):
        _fail(f"no action brings in train {strangers[0]}")
    for train, journey in zip(given.trains, before.journeys, strict=True):
        own = [action for action in actions if action.train == train.id]
        if (train.id in trains) == any(action.kind == "cancel" for action in own):
            _fail(f"train {train.id} is dropped, or kept, against what the actions say")
        turns = [a for a in actions if a.kind == "turn_short" and train.id in (a.train, a.other)]
        if turns and train.id in trains:
            turned = _turned(train, trains[train.id], turns, journey)
            _check_calls(turned, trains[train.id], [action for action in own if action not in turns])
        elif train.id in trains:
            _check_calls(train, trains[train.id], own)
            _check_due(train, trains[train.id], journey)
    for order in given.orders:
        times = [
            time for name in order.trains if name in journeys for time in _entered(journeys[name], order.track)[:1]
        ]
        if times != sorted(times):
            _fail(f"it breaks the order that was given for {order.track}")
    for action in actions:
        _check_done(action, given, plan, journeys)


def _turned(booked: Train, planned: Train, turns: list[Action], journey: Journey) -> Train:
    """The train without the calls that its turns take away, and with its new first or last call."""
    calls, first, last = list(booked.calls), 0, len(booked.calls) - 1
    for action in turns:
        track = action.moved[0][1] if action.moved else action.where
        if action.train == booked.id:
            last -= len(action.missed) + len(action.untimed)
            own, new, dropped, told = calls[last], planned.calls[-1], calls[last + 1 :], action.missed
            due = journey.alone[last][0] + 1 if own.due is None else own.due
            times = [time or 0 for call in calls[:last] for time in (call.arrive, call.passes, call.depart)]
            is_right = own.track == action.where and new.arrive is not None and new.arrive <= max(due, *times)
            calls[last] = new
        else:
            stops = [number for number, call in enumerate(calls) if call.passes is None]
            first = stops[min(len(action.other_missed), len(stops) - 1)]
            own, new, dropped, told = calls[first], planned.calls[0], calls[:first], action.other_missed
            is_right = (
                new.depart is not None and own.depart in (None, new.depart) and action.train in booked.formed_from
            )
            calls[first] = new
        if not is_right or new.track != track or tuple(c.track for c in dropped if c.passes is None) != told:
            _fail(f"train {booked.id} is not turned short as its action says")
    return booked.model_copy(update={"calls": tuple(calls[first : last + 1])})


def _check_calls(booked: Train, planned: Train, actions: list[Action]) -> None:
    if planned.model_copy(update={"calls": booked.calls}) != booked:
        _fail(f"train {booked.id} is not the train that it was")
    moved = [pair for action in actions for pair in action.moved]
    dropped = [track for action in actions for track in (*action.missed, *action.untimed)]
    left = list(planned.calls)
    for call in booked.calls:
        last = call is booked.calls[-1]
        if (
            left
            and _same(call, left[0], last=last)
            and (left[0].track == call.track or (call.track, left[0].track) in moved)
        ):
            del left[0]
        elif call.track in dropped:
            dropped.remove(call.track)
        else:
            _fail(f"train {booked.id} loses its call at {call.track}, or its times there, and no action says so")
    if left and not any(action.kind == "rescue" and action.missed for action in actions):
        _fail(f"train {booked.id} has a call at {left[0].track} that no action gives it")


def _same(one: Call, other: Call, *, last: bool) -> bool:
    times = ("dwell_s", "passes") if last else ("dwell_s", "passes", "arrive", "depart")
    return all(getattr(one, key) == getattr(other, key) for key in times)


def _check_due(booked: Train, planned: Train, journey: Journey) -> None:
    """Check that delay is counted from the time that the train was due, which a plan rounds up to a whole second."""
    due = booked.calls[-1].due
    if planned.calls != booked.calls:
        times = [time or 0 for call in booked.calls[:-1] for time in (call.arrive, call.passes, call.depart)]
        latest = max(journey.alone[len(booked.calls) - 1][0] + 1, *times) if due is None else due
        if (arrive := planned.calls[-1].due) is None or arrive > latest:
            _fail(f"train {booked.id} is due later than it was, which hides delay")


def _check_done(action: Action, given: Scenario, plan: Scenario, journeys: dict[str, Journey]) -> None:
    own, other = journeys.get(action.train), journeys.get(action.other)
    for journey, via in ((own, action.via), (other, action.other_via)):
        if journey and journey.finished and not _runs_over(journey, via):
            _fail(f"train {journey.id} did not go the way that it was sent")
    if action.kind == "order" and own and other:
        first, second = (_entered(journey, action.where) for journey in (own, other))
        if second and not (first and first[0] <= second[0] + _CLOSE):
            _fail(f"train {other.id} took {action.where} before {own.id}")
    if action.kind in ("rescue", "relief"):
        spare = next(spare for spare in given.spares if spare.id == action.other)
        left = other.departures.get(0) if other else action.until
        if action.other_via[0] != spare.track or (left is not None and left < spare.ready - _CLOSE):
            _fail(f"{spare.id} sets off from where it is not, or before it is ready")
    if action.kind == "rescue" and own:
        tracks, beside = plan.layout.tracks, plan.layout.tracks[action.other_via[-1]]
        coupled = max(other.gone_s if other else 0, action.until or 0)
        beneath = [tracks[track] for track, enter, leave in own.occupations() if enter <= coupled <= leave]
        if not any({track.start, track.end} & {beside.start, beside.end} for track in beneath):
            _fail(f"{action.other} did not come up to train {own.id}")


def _runs_over(journey: Journey, via: Iterable[str]) -> bool:
    tracks = (stride.track for heading in journey.headings for stride in heading.strides)
    return all(track in tracks for track in via)


def _entered(journey: Journey, track: str) -> list[float]:
    return [one.enter_s for one in journey.occupations() if one.track == track]


def _fail(cause: str) -> NoReturn:
    raise CheckError(f"A plan failed its check, so it is not offered: {cause}. This is a fault in Pointsman.")
