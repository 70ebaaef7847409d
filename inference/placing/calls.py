"""A working's calls: with the timetable's own times, and with those that have to be made up."""

import math
from collections.abc import Mapping
from typing import Any

from inference.placing.platforms import ChosenPlaces
from inference.placing.sections import Part
from inference.placing.workings import Working
from kb.formats.corridor.feed import FeedStop
from kb.model.scenario import Call
from solvers.simulation.problem import ReadyTrain


def calls_of(
    working: Working, chosen: ChosenPlaces, parts: Mapping[tuple[Working, int], Part], settings: Mapping[str, float]
) -> tuple[Call, ...]:
    """A boundary has no time yet, and nor has a stop that the timetable gives none for."""
    calls = [_boundary(chosen.enters[1], "from", working.before)] if chosen.enters else []
    for number, (stop, (platform, _)) in enumerate(zip(working.stops, chosen.places, strict=True)):
        keys: dict[str, Any] = {"station": platform.station, "platform": platform.number, "track": platform.track}
        if timed := stop.kind == "call":
            keys |= {"arrive": stop.arrive, "depart": stop.depart}
        if not calls:
            keys |= {"arrive": None, "dwell_s": settings["stand_s"] if timed and not working.before else None}
        elif stop is working.stops[-1] and not chosen.leaves:
            keys["depart"] = None
        elif timed and stop.arrive == stop.depart:
            keys["dwell_s"] = settings["dwell_s"]
        calls.append(Call.model_validate(keys | {"part_m": parts.get((working, number))}))
    return (*calls, _boundary(chosen.leaves[1], "for", working.after)) if chosen.leaves else tuple(calls)


def _boundary(track: str, word: str, stop: FeedStop | None) -> Call:
    return Call(track=track, label=f"{word} {stop.station}" if stop and stop.station else "", passes=0)


def with_made_up_times(service: ReadyTrain, working: Working, settings: Mapping[str, float]) -> tuple[Call, ...]:
    """The train's calls, with times that it can keep to for those before and after the ones that have them."""
    timed = [
        n for n, stop in enumerate(working.stops, service.train.calls[0].passes is not None) if stop.kind == "call"
    ]
    allowance, dwell_s = settings["allowance"], settings["dwell_s"]
    calls, planner, seconds = list(service.train.calls), service.planner, []
    holding = planner.itinerary.outside.routes[0].to
    while holding.routes:
        leg = planner.leg(holding)
        plan = planner.plan(leg, 0, planner.starting_speed(holding, holding.routes[0]))
        seconds.append(math.ceil(plan.duration * (1 + allowance)))
        holding = leg.end
    for index in reversed(range(timed[0])):
        due = calls[index + 1].due
        leaves = max(((calls[index + 1].depart or 0) if due is None else due) - seconds[index], 0)
        calls[index] = _timed(calls[index], max(leaves - round(dwell_s), 0) if index else None, leaves, leaves)
    for index in range(timed[-1] + 1, len(calls)):
        arrives = max(calls[index - 1].depart or 0, calls[index - 1].due or 0) + seconds[index - 1]
        calls[index] = _timed(calls[index], arrives, arrives + round(dwell_s) if calls[index + 1 :] else None, arrives)
    return tuple(calls)


def _timed(call: Call, arrive: int | None, depart: int | None, passes: int) -> Call:
    return call.model_copy(update={"arrive": arrive, "depart": depart} if call.passes is None else {"passes": passes})
