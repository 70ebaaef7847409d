"""A train's way as the signaller sees it: the places where it can be held, and the routes between them.

It branches where the train may take any track of a passing loop. Distances are in millimetres.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_
from typing import Protocol

from kb.model.network import Passage
from kb.model.simulation import SET_BACK_M
from kb.model.stock import Stock
from kb.units import millimetres
from solvers.simulation.blocks import Blocks, Cell
from solvers.simulation.places import WayPlace, WayPlaces
from solvers.simulation.restarting import Restarts
from solvers.simulation.way import Hop, Slowings, Waypoint, plain_behind, reaches_of

KEPT = 10**15  # the tail would clear it only this far on: it is held until the next route says otherwise
_MOST_CHOICES = 16  # from one holding point: a row of unsignalled loops would double them at each


@dataclass(eq=False, slots=True)
class HoldingPoint:
    """Where a train waits for its next route: at a signal, at a stop, or before it has appeared on the layout."""

    order: int  # it rises along every way
    body: tuple[Cell, ...] = ()  # what it stands on, tail first
    holds: int = 0
    stop: int | None = None  # the waypoint, if it stops here in any case
    routes: list["SignalRoute"] = field(default_factory=list)  # the quickest first; none at the end
    may: int = 0  # the resources of any way on from here,
    must: int = 0  # of every way,
    usual: int = 0  # and of the quickest
    cut: int = 0  # some that together were found to bar every way, which saves looking again


@dataclass(eq=False, slots=True)
class SignalRoute:
    """The way from one holding point to the next. It is given all at once, and released as the tail clears it."""

    to: HoldingPoint
    cells: tuple[Cell, ...]
    length: int
    takes: tuple[tuple[int, int], ...]  # each resource, and how far the head has run when the tail clears it
    needs: int
    fresh: tuple[int, ...]  # the resources that it does not hold already, in running order
    junctions: tuple[Cell, ...]
    passes: tuple[tuple[int, int], ...]  # each waypoint that it runs by, and how far on
    caution: float | None  # m/s past the signal, while the next route is not given
    behind: tuple[Cell, ...] | None  # what it stands on, if it appears or reverses here
    run_s: float  # at the speed limit


class Permissions(Protocol):
    """What the rules let one kind of train do of its own accord."""

    def may_take(self, course: int, passage: Passage, aside: bool) -> bool:
        """Whether it may go through a passage. With `aside`, that leads onto another track of a loop than its own."""

    def may_stand(self, body: Sequence[Cell], *, can_restart: bool) -> bool:
        """Whether it may be held with its head at the end of these cells."""


class Itinerary:
    """The holding points on one train's way, and the routes between them."""

    def __init__(
        self,
        blocks: Blocks,
        stock: Stock,
        waypoints: Sequence[Waypoint],
        hops: Sequence[Hop],
        permissions: Permissions,
        slowings: Slowings | None = None,
    ) -> None:
        self.slowings = slowings
        self.blocks, self.stock, self.waypoints, self._permissions = blocks, stock, waypoints, permissions
        self.network = blocks.network
        self.length = millimetres(stock.length_m)
        places = WayPlaces(blocks, self.length, waypoints, hops, permissions.may_take)
        self._turns, self.restarts = places.turns, Restarts(self.network, stock, places.courses)
        self.outside = HoldingPoint(-1)
        self.holding_points = [self.outside]
        self._join(places)
        for holding in sorted(self.holding_points, key=lambda holding: -holding.order):
            if routes := holding.routes:
                holding.may = reduce(or_, (route.needs | route.to.may for route in routes))
                holding.must = reduce(and_, (route.needs | route.to.must for route in routes))
                holding.usual = routes[0].needs | routes[0].to.usual

    def _join(self, places: WayPlaces) -> None:
        """Make the holding points, and the routes between them."""
        first = places.first
        known: dict[tuple[WayPlace, tuple[Cell, ...]], HoldingPoint] = {}
        waiting: list[tuple[WayPlace, HoldingPoint]] = []

        def holding_point_at(place: WayPlace, body: tuple[Cell, ...]) -> HoldingPoint:
            if (place, body) not in known:
                stop = place.waypoint if self._stops(place) else None
                known[place, body] = holding = HoldingPoint(place.order, body, stop=stop)
                if place.onward:  # at the end it leaves the layout, and holds nothing
                    holding.holds = _mask([*body, *self._overlap(holding)], self._fouled_by(body))
                    waiting.append((place, holding))
                self.holding_points.append(holding)
            return known[place, body]

        behind = plain_behind(self.network, first.cell.course)
        cells = [cell for course in reversed([*behind]) for cell in places.cells(course)]
        start = self._under(cells[: cells.index(first.cell) + 1])
        self.outside.routes.append(self._route(self.outside, holding_point_at(first, start), [], start))
        while waiting:
            place, holding = waiting.pop()
            turned = self._turns.get(-1 if holding.stop is None else holding.stop)
            for run, body in self._runs(place, turned or holding.body):
                holding.routes.append(self._route(holding, holding_point_at(run[-1], body), run, turned))

    def _runs(self, start: WayPlace, body: tuple[Cell, ...]) -> Iterator[tuple[list[WayPlace], tuple[Cell, ...]]]:
        """Each way from `start` to the next place where the train can be held, and what it would stand on there."""
        runs, left = [[place] for place in reversed(start.onward)], _MOST_CHOICES
        while runs and left:
            run = runs.pop()
            while not (stands_on := self._can_wait(run[-1]) and self._held_on(start, body, run)):
                runs += [[*run, other] for other in run[-1].onward[:0:-1]]
                run.append(run[-1].onward[0])
            left -= 1
            yield run, stands_on

    def _held_on(self, start: WayPlace, body: tuple[Cell, ...], run: list[WayPlace]) -> tuple[Cell, ...]:
        """What the train stands on at the end of a run, or nothing if it is not to be held there."""
        under = self._under([*body, *(place.cell for place in run)])
        if self._stops(run[-1]):
            return under
        if self._stops(start) and self._too_near(self.waypoints[start.waypoint or 0], body, run):
            return ()
        restarts = self.restarts.gets_away(self._to_next_stop(run[-1]))
        return under if self._permissions.may_stand(under, can_restart=restarts) else ()

    def _to_next_stop(self, place: WayPlace) -> Iterator[Cell]:
        while not self._stops(place):
            place = place.onward[0]
            yield place.cell

    def _too_near(self, left: Waypoint, body: tuple[Cell, ...], run: list[WayPlace]) -> bool:
        """A train that comes in at speed needs room to stop. One at a platform waits there for its signal."""
        distance = sum(place.cell.end - place.cell.start for place in run) / 1000
        if left.at_speed:
            fastest = max(kmh for _, kmh, _ in reaches_of(self.network, body[-1].course))
            return distance < (min(fastest, self.stock.max_speed_kmh) / 3.6) ** 2 / (2 * self.stock.brake_ms2)
        if not left.extent or any(place.cell.passage for place in run):
            return False
        return distance <= (left.extent[1] - left.extent[0] - self.length) / 1000 + SET_BACK_M

    def _stops(self, place: WayPlace) -> bool:
        return place.waypoint is not None and self.waypoints[place.waypoint].stops

    def _can_wait(self, place: WayPlace) -> bool:
        cell = place.cell
        at_signal = cell.signal and not place.is_foul
        if at_signal or self._stops(place) or any(after.cell.first_signal for after in place.onward):
            return True
        at_junction = cell.last_clear or (place.onward[0].cell.passage and not place.is_foul)
        if not self.blocks.holds_at_junctions or cell.passage or not at_junction:
            return False
        room = sum(self.network.length[course] for course in plain_behind(self.network, cell.course))
        return room - self.network.length[cell.course] + cell.end >= self.length

    def _fouled_by(self, body: Sequence[Cell]) -> dict[int, int]:
        """Each resource that a train on these cells has by standing foul, and how far it must run to clear it."""
        from_tail = self.blocks.fouled(body, self.length - sum(cell.end - cell.start for cell in body))
        return {resource: end for resource, end in from_tail if end > 0}

    def _under(self, cells: list[Cell]) -> tuple[Cell, ...]:
        """The last of `cells` that the train covers. A tail just at a junction is clear of it."""
        index, left = len(cells), self.length
        while index and left > 0:
            index -= 1
            left -= cells[index].end - cells[index].start
        return tuple(cells[index:])

    def _overlap(self, holding: HoldingPoint) -> list[Cell]:
        """The rest of the block. A train that stops part of the way along a block of plain line holds all of it."""
        if holding.stop is None or holding.stop in self._turns or holding.stop == len(self.waypoints) - 1:
            return []
        return self.blocks.rest_of_block(holding.body[-1])

    def _route(
        self, start: HoldingPoint, to: HoldingPoint, run: list[WayPlace], behind: tuple[Cell, ...] | None
    ) -> SignalRoute:
        layout, cells = self.network.layout, tuple(place.cell for place in run)
        takes = dict.fromkeys((cell.resource for cell in self._overlap(start)), 0)  # given back, unless taken again
        if behind:
            takes |= dict.fromkeys((cell.resource for cell in start.body), 0)
            at = self.length - sum(cell.end - cell.start for cell in behind)
            for cell in behind:
                takes[cell.resource] = at = at + cell.end - cell.start
        fouled = self._fouled_by(behind or ()) | dict(self.blocks.fouled(cells, self.length))
        takes |= fouled
        at, passes, run_s = 0, [], 0.0
        for place in run:
            cell = place.cell
            at += cell.end - cell.start
            takes[cell.resource] = at + self.length
            speed = min(layout.tracks[self.network.track(cell.course)].speed_kmh, self.stock.max_speed_kmh)
            speed = min(speed, self.slowings.along(cell.course).speed_kmh) if self.slowings else speed
            run_s += (cell.end - cell.start) * 0.0036 / speed
            if place.waypoint is not None and not self._stops(place):
                passes.append((place.waypoint, at))
        overlap = self._overlap(to)
        takes |= dict.fromkeys((cell.resource for cell in overlap), KEPT)
        wanted = [*(behind or ()), *cells, *overlap]
        resources = dict.fromkeys([*(cell.resource for cell in wanted), *fouled])
        fresh = tuple(resource for resource in resources if not start.holds >> resource & 1)
        passed = [
            *(cell.signal for cell in (*(behind or start.body)[-1:], *cells)[:-1]),
            *(c.first_signal for c in cells),
        ]
        speeds = (layout.signals[signal].caution_kmh for signal in passed if signal and to.stop is None)
        caution = min(filter(None, speeds), default=None)
        return SignalRoute(
            to=to,
            cells=cells,
            length=at,
            takes=tuple(takes.items()),
            needs=_mask(wanted, fouled),
            fresh=fresh,
            junctions=tuple(cell for cell in cells if cell.passage),
            passes=tuple(passes),
            caution=caution and caution / 3.6,
            behind=behind,
            run_s=run_s,
        )


def _mask(cells: list[Cell], more: Iterable[int]) -> int:
    return reduce(or_, (1 << resource for resource in (*(cell.resource for cell in cells), *more)), 0)


def plain_routes(itineraries: Iterable[Itinerary]) -> Iterator[SignalRoute]:
    """The routes that no other train could take first: all that need them come the same way, behind this train.

    Giving one cannot lead to a deadlock, and settles no conflict.
    """
    sources: dict[int, set[int]] = {}  # for each resource, those from which trains come to it
    sole = []
    for itinerary in itineraries:
        for holding in itinerary.holding_points:
            for route in holding.routes:
                before = (route.behind or holding.body)[-1].resource
                for resource in route.fresh:
                    sources.setdefault(resource, set()).add(before if holding.body else -1)
                    before = resource
            if holding.body and len(holding.routes) == 1:
                sole.append(holding.routes[0])
    return (route for route in sole if all(len(sources[resource]) == 1 for resource in route.fresh))
