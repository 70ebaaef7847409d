"""A quick estimate of running time, a track at a time, for choosing between ways."""

from collections.abc import Iterable
from math import sqrt
from typing import NamedTuple

from kb.model.stock import Stock
from solvers.running.forces import Forces

Reach = tuple[float, float, float]  # length, km/h and ‰

_FEEBLEST = 0.02  # m/s²: whether the train would stall is for the real run to find


class Pace(NamedTuple):
    """A train's speed at the end of a track, and the lower limit that its tail may still be under."""

    speed: float = 0  # m/s
    limit: float = 0  # that its tail is still under,
    tail_m: float = 0  # and for how far


class Estimator:
    """Estimates one kind of train's running time, a track at a time."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self.forces = stock, Forces(stock)

    def standing(self, speed_kmh: float) -> Pace:
        return Pace(0, min(speed_kmh, self.stock.max_speed_kmh) / 3.6, self.stock.length_m)

    def stopping_s(self, pace: Pace) -> float:
        """What a stop adds."""
        return pace.speed / (2 * self.stock.brake_ms2)

    def over(self, pace: Pace, reaches: Iterable[Reach]) -> tuple[float, Pace]:
        """The seconds over some track, with what braking for it lost on the track before."""
        (speed, behind, tail_m), stock, seconds = pace, self.stock, 0.0
        for length_m, kmh, permille in reaches:
            limit = min(kmh, stock.max_speed_kmh) / 3.6
            if speed > limit:
                seconds += (speed - limit) ** 2 / (2 * stock.brake_ms2 * speed)
                speed = limit
            held_m = min(tail_m, length_m)
            for run_m, top in ((held_m, min(limit, behind)), (length_m - held_m, limit)):
                if run_m:
                    a = max(self.forces.powering((speed + top) / 2) - permille * self.forces.per_permille, _FEEBLEST)
                    reached = min(sqrt(speed**2 + 2 * a * run_m), top)
                    seconds += (reached - speed) / a + (run_m - (reached**2 - speed**2) / (2 * a)) / top
                    speed = reached
            tail_m -= held_m
            if limit <= behind or not tail_m:
                behind, tail_m = limit, stock.length_m
        return seconds, Pace(speed, behind, tail_m)
