"""Closes each train's record when the simulation ends: its way, its times, its delay and the causes."""

from collections.abc import Sequence
from math import inf

from kb.model.simulation import Cause, Heading, Journey, Stride
from solvers.simulation.itinerary import Itinerary, SignalRoute
from solvers.simulation.moving_train import MovingTrain

TIMETABLE = Cause("timetable", "a booked time that it could not keep even alone")

_NOTHING_S = 1e-6


def close_journeys(moving_trains: Sequence[MovingTrain], last_event: float, until: float, stuck: bool) -> float:
    """Finish each train's record. Returns when the simulation ends: `until`, or sooner if every train is at rest."""
    ways: dict[tuple[SignalRoute, ...], tuple[Heading, ...]] = {}
    for moving in moving_trains:
        moving.log_motion(inf)
        if routes := tuple(moving.routes):
            if (way := ways.get(routes)) is None:
                way = ways[routes] = _headings(moving.planner.itinerary, routes)
            moving.journey.headings = way
    at_rest = max([last_event, *(moving.journey.motion[-1][0] for moving in moving_trains if moving.routes)])
    end = min(at_rest, until) if stuck or all(moving.journey.finished for moving in moving_trains) else until
    for moving in moving_trains:
        _time_passes(moving)
        if moving.journey.gone_s <= end:
            _reckon_arrival(moving)
        else:
            _reckon_so_far(moving, end)
            _cut(moving.journey, end)
        _reckon_calls(moving)
    return end


def _headings(itinerary: Itinerary, routes: Sequence[SignalRoute]) -> tuple[Heading, ...]:
    network, at = itinerary.network, 0
    headings: list[tuple[float, list[Stride]]] = []
    for route in routes:
        if route.behind:
            headings.append((at / 1000, []))
            at, course = at - sum(cell.end - cell.start for cell in route.behind), -1
        for cell in (*(route.behind or ()), *route.cells):
            if cell.course != course:
                course, start = cell.course, at - cell.start
                ends = start / 1000, (start + network.length[course]) / 1000
                headings[-1][1].append(Stride(network.track(course), network.toward[course], *ends))
            at += cell.end - cell.start
    return tuple(Heading(start, tuple(strides)) for start, strides in headings)


def _time_passes(moving: MovingTrain) -> None:
    journey, calls, at = moving.journey, moving.service.calls, 0
    if len(journey.arrivals) < len(calls):
        for route in moving.routes:
            for waypoint, offset in route.passes:
                if waypoint in calls:
                    journey.arrivals[calls[waypoint]] = journey.reaches((at + offset) / 1000)
                    if (time := journey.passes((at + offset) / 1000)) < inf:
                        journey.departures[calls[waypoint]] = time
            at += route.length


def _reckon_arrival(moving: MovingTrain) -> None:
    """Count the delay at the last call: against its booked time, or else against the train running alone."""
    journey, ledger, calls = moving.journey, moving.ledger, moving.service.train.calls
    alone = journey.alone[len(calls) - 1][0]
    due = alone if calls[-1].due is None else calls[-1].due
    if journey.gone_s - due > _NOTHING_S:
        journey.delay_s = journey.gone_s - due
        ledger.charge(TIMETABLE, alone - due)
        ledger.settle(journey.delay_s)
        journey.causes = ledger.lost


def _reckon_calls(moving: MovingTrain) -> None:
    """Count the delay at each call that the train has reached, and what it is put down to."""
    journey, calls = moving.journey, moving.service.train.calls
    lost = dict[Cause, float]() if journey.finished else dict(journey.causes)
    for index, time in journey.arrivals.items():
        alone, booked = journey.alone[index][0], calls[index].due
        counts = index or calls[0].arrive is not None  # a late start shows at the next call
        if counts and (delay := time - (due := alone if booked is None else booked)) > _NOTHING_S:
            journey.call_delays[index] = delay
            # A pass has no account of its own, and takes that of the next stop at which the train was late.
            causes = next((causes for call, causes in moving.lost_at.items() if call >= index), journey.causes)
            own = min(delay, max(alone - due, 0)) if causes else delay
            for cause, seconds in ((TIMETABLE, own), *_shared(delay - own, causes)):
                lost[cause] = lost.get(cause, 0) + seconds
    journey.call_causes = {cause: seconds for cause, seconds in lost.items() if seconds > _NOTHING_S}


def _shared(seconds: float, causes: dict[Cause, float]) -> list[tuple[Cause, float]]:
    total = sum(causes.values())
    return [(cause, seconds * lost / total) for cause, lost in causes.items()]


def _reckon_so_far(moving: MovingTrain, end: float) -> None:
    journey, ledger = moving.journey, moving.ledger
    if not moving.routes and not ledger.waits and moving.asked < end:  # it is far back in the queue to appear
        moving.queue()
    if ledger.waits:
        journey.waits_for = ledger.waits[-1][1]
    delay = moving.delay(end) if moving.service.appears < end else 0
    ledger.charge_waits(delay - sum(ledger.lost.values()), moving.brake[0], end)
    ledger.settle(delay)
    journey.delay_s, journey.causes = sum(ledger.lost.values()), ledger.lost


def _cut(journey: Journey, end: float) -> None:
    """Drop all that lies after `end`, and say where the train is then."""
    journey.gone_s = inf
    journey.arrivals = {call: time for call, time in journey.arrivals.items() if time <= end}
    journey.departures = {call: time for call, time in journey.departures.items() if time <= end}
    journey.authorities = [authority for authority in journey.authorities if authority[0] <= end]
    if journey.motion:
        journey.motion = [row for row in journey.motion if row[0] <= end]
        t, s, v, a, mode = journey.motion[-1]
        if t < end:
            journey.motion.append((end, s + (end - t) * (v + a * (end - t) / 2), max(v + a * (end - t), 0), a, mode))
        journey.headings = tuple(h for h in journey.headings if h.start_m < journey.motion[-1][1] or not h.start_m)
