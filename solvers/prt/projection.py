"""The booked vehicles, and the wait that they impose on a route.

Vehicles on one arc all came through its first node, at one speed, so keeping them `spacing` ticks apart at the
nodes keeps them apart everywhere.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence

from solvers.prt.graph import NumberedArc, Route

MAX_DELAY = 1 << 20  # ticks: no trip is made to wait longer, since a search takes a bit for each

_FORGET_EVERY = 128  # ticks
_SPARSE_FROM = 1000  # sectors to the average arc


class BitLedger:
    """The booked vehicles, as a bit for each tick at each node. A vehicle holds a node for `spacing` ticks."""

    def __init__(self, size: int, spacing: int, now: int = 0) -> None:
        self.held = [0] * size  # bit 0 is the tick `base`
        self.base = now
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
        """The tick from which every node is free."""
        return self.base + max(self.held).bit_length()

    def free(self, node: int, tick: int, wanted: int) -> int:
        """Those of the `wanted` ticks, as bits from `tick` on, at which a vehicle could pass a node."""
        offset = tick - self.base
        taken = self.held[node] >> offset if offset >= 0 else self.held[node] << -offset
        if self.spacing > 1:  # two holds of one length overlap only if one covers the other's first or last tick
            taken |= taken >> (self.spacing - 1)
        return wanted ^ (wanted & taken)

    def wait(self, origin: int, route: Route, tick: int) -> int:
        """The first wait that is left, once each node's ticks are projected back onto the route's start."""
        held, offset = self.held, tick - self.base
        taken = held[origin] >> offset
        for link in route:
            offset += link.sectors
            taken |= held[link.head] >> offset
        if self.spacing > 1:
            taken |= taken >> (self.spacing - 1)
        return (taken ^ (taken + 1)).bit_length() - 1


class ListLedger:
    """The booked vehicles, as a sorted list of ticks for each node.

    It is for long arcs, which would take too many bits.
    """

    def __init__(self, size: int, spacing: int, now: int = 0) -> None:
        self.passed: list[list[int]] = [[] for _ in range(size)]
        self.now = now
        self.spacing = spacing

    def advance(self, now: int) -> None:
        self.now = now

    def book(self, nodes: Iterable[int], ticks: Iterable[int]) -> None:
        for node, tick in zip(nodes, ticks, strict=True):
            passed = self.passed[node]
            del passed[: bisect_left(passed, self.now - self.spacing)]
            insort(passed, tick)

    def release(self, nodes: Iterable[int], ticks: Iterable[int]) -> None:
        for node, tick in zip(nodes, ticks, strict=True):
            self.passed[node].remove(tick)

    def horizon(self) -> int:
        return max((passed[-1] + self.spacing for passed in self.passed if passed), default=self.now)

    def free(self, node: int, tick: int, wanted: int) -> int:
        for other in self._near(node, tick, tick + wanted.bit_length()):
            wanted &= ~((1 << other - tick + self.spacing) - (1 << max(0, other - tick - self.spacing + 1)))
        return wanted

    def wait(self, origin: int, route: Route, tick: int) -> int:
        offsets = [(origin, 0)]
        for link in route:
            offsets.append((link.head, offsets[-1][1] + link.sectors))
        launch, tried = tick, None
        while launch != tried:
            tried = launch
            for node, offset in offsets:
                while others := self._near(node, launch + offset, launch + offset + 1):
                    launch = others[-1] + self.spacing - offset
        return launch - tick

    def _near(self, node: int, first: int, end: int) -> list[int]:
        """The ticks of the vehicles that rule out some tick from `first` until just before `end`."""
        passed = self.passed[node]
        return passed[bisect_left(passed, first - self.spacing + 1) : bisect_left(passed, end + self.spacing - 1)]


Ledger = BitLedger | ListLedger


def ledger_for(size: int, links: Sequence[NumberedArc], spacing: int, now: int = 0) -> Ledger:
    """An empty ledger of the kind that is quicker on these links. Both give the same answers."""
    sparse = sum(link.sectors for link in links) >= _SPARSE_FROM * len(links)
    return (ListLedger if sparse else BitLedger)(size, spacing, now)
