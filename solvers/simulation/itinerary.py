"""A train's way as the signaller sees it: the places where it can be held, and the routes between them.

It branches where the train may take any track of a passing loop. Distances are in millimetres.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise
from operator import and_, or_

from kb.model.stock import Stock
from kb.units import millimetres
from solvers.simulation.blocks import Blocks, Cell
from solvers.simulation.room import stops_short
from solvers.simulation.way import Hop, Slowings, Toll, Waypoint, plain_behind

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


@dataclass(eq=False, slots=True)
class _Place:
    cell: Cell
    order: int
    onward: list["_Place"] = field(default_factory=list)
    waypoint: int | None = None  # at its end
    clear_at: "_Place | None" = None  # the place on this course that ended at the fouling point, once that is passed


class Itinerary:
    """The holding points on one train's way, and the routes between them."""

    def __init__(
        self,
        blocks: Blocks,
        stock: Stock,
        waypoints: Sequence[Waypoint],
        hops: Sequence[Hop],
        toll: Toll,
        slowings: Slowings | None = None,
    ) -> None:
        self.slowings = slowings
        self.blocks, self.stock, self.waypoints, self._toll = blocks, stock, waypoints, toll
        self.network = blocks.network
        self.length = millimetres(stock.length_m)
        self._count = 0
        self._turns: dict[int, tuple[Cell, ...]] = {}  # what it stands on after reversing at a waypoint
        self.outside = HoldingPoint(-1)
        self.holding_points = [self.outside]
        self._join(self._lay_out(hops))
        for holding in sorted(self.holding_points, key=lambda holding: -holding.order):
            if routes := holding.routes:
                holding.may = reduce(or_, (route.needs | route.to.may for route in routes))
                holding.must = reduce(and_, (route.needs | route.to.must for route in routes))
                holding.usual = routes[0].needs | routes[0].to.usual

    def _lay_out(self, hops: Sequence[Hop]) -> _Place:
        """Every cell that the head may run over, from the one that it starts at the end of."""
        cells = self.blocks.cells[hops[0].courses[0]]
        since = next((n for n, cell in enumerate(cells) if cell.last_clear), len(cells) - 1)
        last = self._place(cells[since], [])
        for cell in cells[since + 1 :]:
            last = self._place(cell, [last])
        first, last = self._mark(last, 0, hops)
        for index, hop in enumerate(hops):
            courses, here = hop.courses, 1
            if hop.reverses:
                last, here = self._reverse(last, courses, index)
            while here < len(courses):
                tracks = self._loop(courses, here)
                ends = [self._run(last, courses[here - 1], track) for track in tracks]
                last, here = ends[0], here + len(tracks[0])
                if len(tracks) > 1:  # the tracks of a loop come together again
                    joins = [self._through(end, t[-1], courses[here]) for end, t in zip(ends, tracks, strict=True)]
                    last, here = self._along(courses[here], joins), here + 1
            _, last = self._mark(last, index + 1, hops)
        return first

    def _mark(self, end: _Place, waypoint: int, hops: Sequence[Hop]) -> tuple[_Place, _Place]:
        """Put a waypoint on the course that ends at `end`. Returns its place, and the one that the way goes on from."""
        is_last = waypoint == len(hops)
        reverses = not is_last and hops[waypoint].reverses
        place, clear = end, end.clear_at
        if clear and clear.waypoint is None and self.waypoints[waypoint].stops:
            place = clear if stops_short(self.network, end.cell.course, self.length, reverses=reverses) else end
        place.waypoint = waypoint
        if is_last or reverses:
            place.onward.clear()
        return place, place if reverses else end

    def _reverse(self, last: _Place, courses: tuple[int, ...], waypoint: int) -> tuple[_Place, int]:
        """Turn the train round.

        Returns the last place of the course that it is then on, and the next course's index.
        """
        behind, left, here = [], self.length, 1
        # Of the course that the head is on, the cells that lie ahead of it.
        beyond = self.network.length[courses[0]] - last.cell.end
        cells = [cell for cell in self.blocks.cells[courses[0]] if cell.start >= beyond]
        while left > 0:
            if not cells:
                cells, here = list(self.blocks.cells[courses[here]]), here + 1
            cell = cells.pop(0)
            if cell.end - cell.start > left:
                cells.insert(0, replace(cell, start=cell.start + left, first_signal=""))
                cell = replace(cell, end=cell.start + left, signal="", last_clear=False)
            behind.append(cell)
            left -= cell.end - cell.start
        self._turns[waypoint] = tuple(behind)
        for cell in cells:
            last = self._place(cell, [last])
        return last, here

    def _loop(self, courses: tuple[int, ...], here: int) -> list[tuple[int, ...]]:
        """The course at `here`. If a passing loop begins there, and no waypoint is in it, each track of the loop."""
        network, before = self.network, courses[here - 1]
        if network.passage(before, courses[here]).kind != "joint":
            own = self._plain_ahead(courses[here])
            if own == courses[here : here + len(own)] and here + len(own) < len(courses):
                after = courses[here + len(own)]
                others = [self._plain_ahead(p.onto) for p in network.passages[before] if p.onto != own[0]]
                open_ = [track for track in others if self._leads((before, *track, after))]
                if open_:
                    return [own, *open_]
        return [(courses[here],)]

    def _plain_ahead(self, course: int) -> tuple[int, ...]:
        return tuple(back ^ 1 for back in plain_behind(self.network, course ^ 1))

    def _leads(self, courses: tuple[int, ...]) -> bool:
        return all(
            any(p.onto == onto and self._toll(course, p) is not None for p in self.network.passages[course])
            for course, onto in pairwise(courses)
        )

    def _run(self, last: _Place, before: int, courses: tuple[int, ...]) -> _Place:
        for course in courses:
            last, before = self._along(course, [self._through(last, before, course)]), course
        return last

    def _through(self, last: _Place, course: int, onto: int) -> _Place:
        passage = self.network.passage(course, onto)
        return last if passage.kind == "joint" else self._place(self.blocks.junction(course, passage), [last])

    def _along(self, course: int, ends: list[_Place]) -> _Place:
        for cell in self.blocks.cells[course]:
            ends = [self._place(cell, ends)]
        return ends[0]

    def _place(self, cell: Cell, after: list[_Place]) -> _Place:
        self._count += 1
        place = _Place(cell, self._count)
        for earlier in after:
            earlier.onward.append(place)
            if earlier.cell.course == cell.course and not cell.passage:
                place.clear_at = earlier if earlier.cell.last_clear else earlier.clear_at
        return place

    def _join(self, first: _Place) -> None:
        """Make the holding points, and the routes between them."""
        known: dict[tuple[_Place, tuple[Cell, ...]], HoldingPoint] = {}
        waiting: list[tuple[_Place, HoldingPoint]] = []

        def holding_point_at(place: _Place, body: tuple[Cell, ...]) -> HoldingPoint:
            if (place, body) not in known:
                stop = place.waypoint if self._stops(place) else None
                known[place, body] = holding = HoldingPoint(place.order, body, stop=stop)
                if place.onward:  # at the end it leaves the layout, and holds nothing
                    holding.holds = _mask([*body, *self._overlap(holding)], self._fouled_by(body))
                    waiting.append((place, holding))
                self.holding_points.append(holding)
            return known[place, body]

        behind = plain_behind(self.network, first.cell.course)
        cells = [cell for course in reversed([*behind]) for cell in self.blocks.cells[course]]
        start = self._under(cells[: cells.index(first.cell) + 1])
        self.outside.routes.append(self._route(self.outside, holding_point_at(first, start), [], start))
        while waiting:
            place, holding = waiting.pop()
            turned = self._turns.get(-1 if holding.stop is None else holding.stop)
            for run in self._runs(place):
                body = self._under([*(turned or holding.body), *(step.cell for step in run)])
                holding.routes.append(self._route(holding, holding_point_at(run[-1], body), run, turned))

    def _runs(self, start: _Place) -> Iterator[list[_Place]]:
        """Each way from `start` to the next place where the train can be held."""
        runs, left = [[place] for place in reversed(start.onward)], _MOST_CHOICES
        while runs and left:
            run = runs.pop()
            while not self._can_wait(run[-1]):
                runs += [[*run, other] for other in run[-1].onward[:0:-1]]
                run.append(run[-1].onward[0])
            left -= 1
            yield run

    def _stops(self, place: _Place) -> bool:
        return place.waypoint is not None and self.waypoints[place.waypoint].stops

    def _can_wait(self, place: _Place) -> bool:
        cell = place.cell
        at_signal = cell.signal and not place.clear_at
        if at_signal or self._stops(place) or any(after.cell.first_signal for after in place.onward):
            return True
        at_junction = cell.last_clear or (place.onward[0].cell.passage and not place.clear_at)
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
        return self.blocks.rest_of_block(holding.body[-1].course)

    def _route(
        self, start: HoldingPoint, to: HoldingPoint, run: list[_Place], behind: tuple[Cell, ...] | None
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
        signal = ((behind or start.body)[-1].signal or cells[0].first_signal) if cells else ""
        caution = layout.signals[signal].caution_kmh if signal and to.stop is None else None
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
