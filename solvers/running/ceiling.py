"""Every limit on a run from one stop to the next, merged into one speed profile."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

from kb.model.line import Stretch
from kb.model.stock import Driver, Stock


class Limit(NamedTuple):
    """A speed that the front of the train keeps to between two places."""

    start: float
    end: float
    speed: float  # m/s


class Span(NamedTuple):
    """A part of the profile with one limit, one gradient, and one place ahead to brake for."""

    end: float
    limit: float  # m/s
    permille: float
    coasting: bool
    target: float  # where the speed must be down...
    target_speed: float  # ...to this,
    braking: float  # at this rate, in m/s²


def ceiling(
    stretches: Sequence[Stretch],
    start: float,
    end: float,
    stock: Stock,
    driver: Driver,
    extra: Iterable[Limit] = (),
    exit_speed: float = 0,
) -> list[Span]:
    """The profile from `start` to at most `exit_speed` at `end`. A stretch's limit holds until the tail has left it."""
    limits, braking = [*_over_the_train(stretches, stock.length_m), *extra], driver.brake(stock)
    edges = {edge for limit in limits for edge in limit[:2]}
    edges.update(b.start_m for a, b in pairwise(stretches) if (a.permille, a.coasting) != (b.permille, b.coasting))
    places = [start, *sorted(edge for edge in edges if start < edge < end), end]
    speeds = [driver.top_speed(stock)] * (len(places) - 1)
    for first, last, speed in limits:
        for index in range(bisect_left(places, first), min(bisect_left(places, last), len(speeds))):
            if speed < speeds[index]:
                speeds[index] = speed
    starts = [stretch.start_m for stretch in stretches]
    spans: list[Span] = []
    target, target_speed = end, exit_speed
    for index in reversed(range(len(speeds))):
        under, limit = stretches[max(bisect_right(starts, places[index]) - 1, 0)], speeds[index]
        if stock.brake_force and (rate := driver.brake(stock, under.permille)) != braking:
            # The same braking curve goes on at another slope, as if to another place.
            target, braking = places[index + 1] + (target - places[index + 1]) * braking / rate, rate
        span = Span(places[index + 1], limit, under.permille, under.coasting, target, target_speed, braking)
        if not spans or spans[-1][1:] != span[1:]:
            spans.append(span)
        # Of all the drops ahead, the one whose braking curve lies lowest binds.
        drops = index > 0 and limit < speeds[index - 1]
        if drops and limit**2 < target_speed**2 + 2 * braking * (target - places[index]):
            target, target_speed = places[index], limit
    return spans[::-1]


def most_speed(spans: Sequence[Span], s: float) -> float:
    """The highest speed at `s` from which the train can keep to the profile."""
    span = next((span for span in spans if span.end > s), spans[-1])
    return min(span.limit, sqrt(span.target_speed**2 + 2 * span.braking * max(span.target - s, 0)))


def _over_the_train(stretches: Sequence[Stretch], length: float) -> list[Limit]:
    limits: list[Limit] = []
    for stretch in stretches:
        speed = stretch.speed_kmh / 3.6
        first = limits.pop().start if limits and limits[-1].speed == speed else stretch.start_m
        limits.append(Limit(first, stretch.end_m + length, speed))
    return limits
