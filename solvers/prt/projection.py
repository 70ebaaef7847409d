"""The booked vehicles, and the wait that they impose on a route."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from solvers.prt.graph import FAR, Route

MAX_DELAY = 1 << 20  # ticks: nothing is booked further ahead than this, since every tick takes a bit

Span = tuple[int, float]  # from this tick until just before that one, which may be infinite

_FORGET_EVERY = 128  # ticks


class Query(NamedTuple):
    """One trip, and what it must keep to."""

    origin: int
    goal: int
    tick: int
    closed: Mapping[int, Sequence[Span]]  # when each arc cannot be entered
    most_wait: int = FAR
    most_travel: int = FAR
    most_total: int = FAR


class Result(NamedTuple):
    route: Route | None
    wait: int
    proven: bool  # nothing better was left untried. With no route, that means that there is none
    work: int


class Ledger:
    """The ticks for which each node is held. A vehicle holds a node for `spacing` ticks from when it gets there.

    Vehicles on one arc all came through its first node, at one speed, so keeping them apart at the nodes keeps
    them apart everywhere.
    """

    def __init__(self, size: int, spacing: int) -> None:
        self.held = [0] * size  # bit 0 is the tick `base`
        self.base = 0
        self.spacing = spacing

    def advance(self, now: int) -> None:
        """Forget the ticks before `now`."""
        if (gone := now - self.base) >= _FORGET_EVERY:
            self.held = [ticks >> gone for ticks in self.held]
            self.base = now

    def book(self, nodes: Iterable[int], ticks: Iterable[int]) -> None:
        held, base, run = self.held, self.base, (1 << self.spacing) - 1
        for node, tick in zip(nodes, ticks, strict=True):
            held[node] |= run << (tick - base)

    def release(self, nodes: Iterable[int], ticks: Iterable[int]) -> None:
        for node, tick in zip(nodes, ticks, strict=True):
            self.held[node] &= ~(((1 << self.spacing) - 1) << (tick - self.base))

    def horizon(self) -> int:
        """From this tick on, every node is free."""
        return self.base + max(self.held).bit_length()

    def project(self, origin: int, route: Route, tick: int) -> int:
        """The waits that booked vehicles rule out, as bits: each node's ticks, moved back to the route's start."""
        held, offset = self.held, tick - self.base
        taken = held[origin] >> offset
        for link in route:
            offset += link.sectors
            taken |= held[link.head] >> offset
        # Two holds of one length overlap only if one covers the other's first or last tick.
        return taken | taken >> (self.spacing - 1)

    def wait(self, query: Query, route: Route, barred: Sequence[Span] = ()) -> int | None:
        """TD: the least wait that no vehicle, closure or `barred` span of waits rules out. `None` is never."""
        taken = self.project(query.origin, route, query.tick)
        wait = lowest_clear(taken)
        if query.closed or barred:
            for first, end in sorted([*closed_waits(query, route), *barred]):
                if first <= wait < end:
                    if end == math.inf:
                        return None
                    wait = int(end) + lowest_clear(taken >> int(end))
        return wait


def closed_waits(query: Query, route: Route) -> list[Span]:
    spans, tick = [], query.tick
    for link in route:
        spans += [(first - tick, end - tick) for first, end in query.closed.get(link.arc, ())]
        tick += link.sectors
    return spans


def lowest_clear(bits: int) -> int:
    return (bits ^ (bits + 1)).bit_length() - 1
