"""One trip among the booked vehicles, and what it must keep to."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from solvers.prt.graph import FAR, GuidewayGraph, Route
from solvers.prt.projection import Ledger

Span = tuple[int, float]  # from this tick until just before that one, which may be infinite


class RouteBans(Protocol):
    """Bans that can be known only once the whole route is known."""

    def forbid(self, route: Route, wait: int) -> bool: ...

    def waits(self, route: Route) -> Sequence[Span]:
        """The waits at which the route is forbidden."""


class TripProblem(NamedTuple):
    """One trip to route among the booked vehicles, with its limits."""

    graph: GuidewayGraph
    ledger: Ledger
    origin: int
    goal: int
    tick: int  # when the vehicle is ready
    shortest: int  # the travel on the shortest route, or FAR
    closed: Mapping[int, Sequence[Span]]  # when each arc cannot be entered
    bans: RouteBans | None = None
    most_wait: int = FAR
    most_travel: int = FAR
    most_total: int = FAR

    def wait(self, route: Route, barred: Sequence[Span] = ()) -> int | None:
        """TD: the least wait that no vehicle, closure or `barred` span of waits rules out. `None` if there is none."""
        wait = self.ledger.wait(self.origin, route, self.tick)
        if self.closed or barred:
            for first, end in sorted([*self._closed_waits(route), *barred]):
                if first <= wait < end:
                    if end == math.inf:
                        return None
                    wait = int(end) + self.ledger.wait(self.origin, route, self.tick + int(end))
        return wait

    def _closed_waits(self, route: Route) -> list[Span]:
        spans, tick = [], self.tick
        for link in route:
            spans += [(first - tick, end - tick) for first, end in self.closed.get(link.arc, ())]
            tick += link.sectors
        return spans
