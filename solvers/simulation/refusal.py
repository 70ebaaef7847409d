"""Why a train is not given a route."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from kb.model.simulation import Cause
from solvers.simulation.moving_train import MovingTrain


class RouteRefusal(NamedTuple):
    """Why a train is not given a route, and when it should ask again."""

    cause: Cause
    until: float = inf  # when it is worth asking again, if nothing else happens
    trains: Sequence[MovingTrain] = ()  # whose next move may end it
    queueing: bool = False  # it is only that the train ahead has not cleared
    in_force: bool = False  # it is an incident that has begun
