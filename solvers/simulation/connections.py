"""Holds a train for passengers from another, if they can be aboard before the longest hold is over."""

from collections.abc import Sequence
from math import inf

from kb.model.simulation import Cause
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.refusal import RouteRefusal

_DOUBT_S = 60  # of a running train's delay, which is only reckoned


def held_for_connection(moving: MovingTrain, trains: Sequence[MovingTrain], now: float) -> RouteRefusal | None:
    """Why a train may not leave its stop yet."""
    if not moving.service.feeders or moving.holding.stop is None:
        return None
    call = moving.service.calls[moving.holding.stop]
    booked = moving.service.train.calls[call]
    due = moving.journey.alone[call][1] if booked.depart is None else booked.depart
    for index, its_call, change_s, hold_s in moving.service.feeders.get(call, ()):
        feeder, limit = trains[index], due + hold_s
        arrives = feeder.journey.arrivals.get(its_call, inf)
        aboard = (_earliest(feeder, its_call, now) if arrives == inf else arrives) + change_s
        if aboard <= limit and now < (until := min(arrives + change_s, limit)):
            return RouteRefusal(Cause("connection", feeder.id, booked.track), until, [feeder])
    return None


def _earliest(moving: MovingTrain, call: int, now: float) -> float:
    """A time before which a train cannot be at a call. It may make up time wherever it is booked to stand or dawdle."""
    journey, calls = moving.journey, moving.service.train.calls
    ahead = (n for n in range(call) if n not in journey.departures)
    slack = sum(journey.alone[n][1] - journey.alone[n][0] - calls[n].dwell_s for n in ahead)
    late = 0 if moving.timed else moving.delay(now) - slack - _DOUBT_S
    return max(journey.alone[call][0] + max(late, 0) - _DOUBT_S * (late <= 0), now)
