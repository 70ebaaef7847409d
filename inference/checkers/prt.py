"""Checks PRT bookings from the guideway alone. It knows nothing of projection."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import sub
from typing import NamedTuple

from kb.errors import CheckError
from kb.model.guideway import Booking, Guideway

# Nothing joins an arc, and all on it have one speed, so a vehicle that is clear at its start stays clear to its end.
_LONGEST_FOLLOWED = 1000  # sectors


class _Leg(NamedTuple):
    """A trip, or its part between two very long arcs."""

    depart: int
    vehicle: int
    first: int  # of the trip's nodes
    last: int


class _Places:
    """A number for every place where a vehicle can be: each node, and each sector between two nodes."""

    def __init__(self, guideway: Guideway) -> None:
        self.names = guideway.nodes
        self.nodes = {name: number for number, name in enumerate(self.names)}
        self.arcs: dict[tuple[str, str, int], range] = {}
        first = len(self.nodes)
        for arc in guideway.arcs:
            self.arcs[arc.start, arc.end, arc.sectors] = range(first, first := first + arc.sectors - 1)

    def steps(self, booking: Booking) -> list[tuple[str, str, int]]:
        """The arcs of a booking, if it is a loop-free run of the trip that was asked for, at one sector a tick."""
        trip, nodes, ticks = booking.trip, booking.nodes, booking.ticks
        steps = list(zip(nodes, nodes[1:], map(sub, ticks[1:], ticks), strict=False))
        if len(nodes) != len(ticks) or nodes[:1] != (trip.origin,) or nodes[-1] != trip.goal:
            raise _failure(f"{trip.id} does not run from {trip.origin} to {trip.goal}")
        if ticks[0] < trip.tick:
            raise _failure(f"{trip.id} is launched before it is ready")
        if len(set(nodes)) < len(nodes):
            raise _failure(f"{trip.id} runs in a loop")
        if not all(map(self.arcs.__contains__, steps)):
            start, end, taken = next(step for step in steps if step not in self.arcs)
            raise _failure(f"{trip.id} goes from {start} to {end} in {taken} ticks, which no arc does")
        return steps

    def legs(self, vehicle: int, booking: Booking) -> Iterator[_Leg]:
        first = 0
        for place, (_, _, sectors) in enumerate(self.steps(booking)):
            if sectors > _LONGEST_FOLLOWED:
                yield _Leg(booking.ticks[first], vehicle, first, place)
                first = place + 1
        yield _Leg(booking.ticks[first], vehicle, first, len(booking.nodes) - 1)

    def visited_by(self, booking: Booking, leg: _Leg) -> Iterator[int]:
        """The vehicle's place in each tick of a leg."""
        nodes, ticks = booking.nodes, booking.ticks
        parts: list[Iterable[int]] = [(self.nodes[nodes[leg.first]],)]
        for n in range(leg.first, leg.last):
            parts += self.arcs[nodes[n], nodes[n + 1], ticks[n + 1] - ticks[n]], (self.nodes[nodes[n + 1]],)
        return chain.from_iterable(parts)


def check_run(guideway: Guideway, bookings: Sequence[Booking], spacing: int) -> None:
    """Move every vehicle a sector a tick. Raise `CheckError` if two meet, or pass a node less than `spacing` apart."""
    places = _Places(guideway)
    nodes, names = set(places.nodes.values()), [booking.trip.id for booking in bookings]
    waiting = sorted((leg for entry in enumerate(bookings) for leg in places.legs(*entry)), reverse=True)
    moving: dict[int, Iterator[int]] = {}
    leaving: dict[int, list[int]] = defaultdict(list)
    last_held: dict[int, tuple[int, int]] = {}
    tick = 0
    while waiting or moving:
        tick = tick + 1 if moving else waiting[-1].depart
        while waiting and waiting[-1].depart == tick:
            leg = waiting.pop()
            moving[leg.vehicle] = places.visited_by(bookings[leg.vehicle], leg)
            leaving[bookings[leg.vehicle].ticks[leg.last]].append(leg.vehicle)
        now: list[int] = list(map(next, moving.values()))
        held = dict(zip(now, moving, strict=True))
        if len(held) < len(now):
            place, other = next(pair for pair in zip(now, moving, strict=True) if held[pair[0]] != pair[1])
            raise _failure(f"{names[other]} and {names[held[place]]} meet at {places.names[place]} in tick {tick}")
        for node in sorted(nodes.intersection(now)) if spacing > 1 else ():
            if node in last_held and tick - last_held[node][0] < spacing:
                raise _too_close(names[last_held[node][1]], names[held[node]], places.names[node], tick)
            last_held[node] = tick, held[node]
        for vehicle in leaving.pop(tick, ()):
            del moving[vehicle]


class BookingChecker:
    """Checks each booking against the others as it is made, since a controller has no finished run to check."""

    def __init__(self, guideway: Guideway, spacing: int) -> None:
        self._places, self._spacing = _Places(guideway), spacing
        self._passing: dict[str, list[int]] = {node: [] for node in guideway.nodes}

    def admit(self, booking: Booking) -> None:
        self._places.steps(booking)
        spacing = self._spacing
        for node, tick in zip(booking.nodes, booking.ticks, strict=True):
            ticks = self._passing[node]
            place = bisect_left(ticks, tick - spacing + 1)
            if place < len(ticks) and ticks[place] < tick + spacing:
                raise _too_close(booking.trip.id, "a booked vehicle", node, tick)
            ticks.insert(place, tick)

    def withdraw(self, booking: Booking) -> None:
        for node, tick in zip(booking.nodes, booking.ticks, strict=True):
            self._passing[node].remove(tick)

    def forget(self, now: int) -> None:
        for ticks in self._passing.values():
            del ticks[: bisect_left(ticks, now - self._spacing)]


def _too_close(first: str, second: str, node: str, tick: int) -> CheckError:
    return _failure(f"{first} and {second} are too close at {node} in tick {tick}")


def _failure(fault: str) -> CheckError:
    return CheckError(f"The plan failed its check, so it is not offered: {fault}.")
