"""What a train locks beyond its route and beside it: its overlap, and the points that protect its flanks.

Each lock ends when the train has passed, or has stood for a while. So only a train that stands in an overlap can keep
another waiting for ever. If it is held up itself, the other is let in without the overlap in the end, as a signaller
would caution it, and that is recorded. Distances are in millimetres.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import NamedTuple

from kb.model.interlocking import Flank, InterlockingRoute, Overlap, TrainLocks
from kb.model.simulation import Cause, Waiver
from solvers.simulation.blocks import Blocks, Cell
from solvers.simulation.interlocking import Interlocking
from solvers.simulation.itinerary import SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.problem import Settings
from solvers.simulation.refusal import RouteRefusal

Lies = dict[str, frozenset[int]]  # by node: those that will do


class _Zone(NamedTuple):
    """What one lock takes."""

    part: str  # overlap or flank
    lies: Lies
    spans: tuple[tuple[int, int, int], ...] = ()  # in both directions: the course, and from where to where
    nodes: frozenset[str] = frozenset()

    def meets(self, cell: Cell) -> int | None:
        """How far short of the end of a cell a train is past this zone, or `None` if the cell is clear of it."""
        if passage := cell.passage:
            lies = self.lies.get(passage.node)
            return 0 if passage.node in self.nodes or (lies and passage.lie not in lies) else None
        shared = (
            far for way, near, far in self.spans if way == cell.course and max(near, cell.start) < min(far, cell.end)
        )
        return min((max(cell.end - far, 0) for far in shared), default=None)


@dataclass
class _Lock:
    train: MovingTrain
    zone: _Zone
    clear_at: float  # where on its odometer the train gives it up. An overlap is kept until the next route
    until: float = inf  # when that is given


class SideLocks:
    """The overlaps and flanks that are locked."""

    def __init__(self, interlocking: Interlocking, table: TrainLocks, settings: Settings) -> None:
        self.interlocking, self.table, self.settings = interlocking, table, settings
        self.blocks: Blocks = interlocking.blocks
        self.locks: list[_Lock] = []
        self.waivers: list[Waiver] = []
        self._ending = defaultdict[str, list[InterlockingRoute]](list)  # by signal
        self._flanks: dict[tuple[int, int], Lies] = {}  # by the courses before and after a junction
        for route in table.routes:
            self._ending[route.end] += [route] * bool(route.overlaps and settings.overlaps)
            courses = (self.blocks.network.course(one.track, one.toward) for one in route.way.stretches)
            ways = dict(zip(route.way.nodes, pairwise(courses), strict=True))
            for flank in route.flanks or () if settings.flanks else ():
                before, onto = ways[flank.junction]
                for way in ((before, onto), (onto ^ 1, before ^ 1)):
                    self._flanks.setdefault(way, self._protecting([flank]))
        self._stopped_since: dict[MovingTrain, float] = {}
        self._offered: list[_Lock] = []
        self._waiver: Waiver | None = None

    def refusal(self, moving: MovingTrain, route: SignalRoute, now: float) -> RouteRefusal | None:
        """Why a route cannot be given for the sake of locks. If it can, `lock` takes those that were found."""
        self.locks = [lock for lock in self.locks if self._released(lock) > now]
        others = [lock for lock in self.locks if lock.train is not moving]
        for lock in others:
            if any(lock.zone.meets(cell) is not None for cell in (*(route.behind or ()), *route.cells)):
                return self._wait_for(lock, route.cells[0] if route.cells else route.to.body[-1])
        under = () if route.behind else moving.holding.body  # it may have given their locks up while it stood
        self._offered, self._waiver, at = [], None, moving.at - sum(cell.end - cell.start for cell in under)
        for cell in (*under, *route.cells):
            at += cell.end - cell.start
            if cell.passage and (lies := self._flanks.get((cell.passage.before, cell.passage.onto))):
                self._offered.append(_Lock(moving, _Zone("flank", lies), at + moving.planner.itinerary.length))
        refusals = (self._against(lock.zone, moving, others, now) for lock in self._offered)
        refusal = next(filter(None, refusals), None) or self._choose_overlap(moving, route, others, now)
        return refusal and self._unless_waived(refusal, moving, now)

    def lock(self, moving: MovingTrain, ready: float) -> None:
        """The route that was last asked about is given. Once its points are `ready`, it takes the overlap's place."""
        for lock in self.locks:
            if lock.train is moving and lock.clear_at == inf:
                lock.until = min(lock.until, ready)
        self.locks += self._offered
        self.waivers += [self._waiver] if self._waiver else []
        self._stopped_since.pop(moving, None)

    def _choose_overlap(
        self, moving: MovingTrain, route: SignalRoute, others: Sequence[_Lock], now: float
    ) -> RouteRefusal | None:
        """Take the first that is free, of those for the route's full speed."""
        refusals = []
        for overlap in self._overlaps_after(moving, route):
            zone = self._zone(overlap)
            if not (refusal := self._against(zone, moving, others, now)):
                self._offered.append(_Lock(moving, zone, inf))
                return None
            refusals.append(refusal)
        return min(refusals, key=lambda one: one.until, default=None)

    def _overlaps_after(self, moving: MovingTrain, route: SignalRoute) -> list[Overlap]:
        """Of the table's routes to the signal ahead, the train is on the fastest that its points agree with."""
        if not route.cells:
            return []
        last = route.to.body[-1]
        ahead = [self.blocks.signal_ahead(last)]
        if post := self.blocks.guarding_end(last.course):  # a train may have had to draw past it
            ahead.append(post.signal)
        ahead += (cell.first_signal for onward in route.to.routes[:1] if not onward.behind for cell in onward.cells[:2])
        cells = [cell for one in (*moving.routes[-1:], route) for cell in one.junctions]
        lies = {cell.passage.node: cell.passage.lie for cell in cells if cell.passage}
        fitting = [
            one.overlaps
            for one in self._ending.get(next(filter(None, ahead), ""), ())
            if all(node not in lies or lies[node] in own for node, own in self._lies(one.way.points).items())
        ]
        overlaps = max(fitting, key=lambda own: own[0].required_m, default=())
        return [one for one in overlaps if one.speed_kmh == overlaps[0].speed_kmh]

    def _against(self, zone: _Zone, moving: MovingTrain, others: Sequence[_Lock], now: float) -> RouteRefusal | None:
        """Why a zone cannot be locked now: another train has locked it, or has a route through it."""
        for lock in others:
            theirs = lock.zone
            wanted_otherwise = [
                node for node, lies in zone.lies.items() if lies.isdisjoint(theirs.lies.get(node, lies))
            ]
            shared = () if self.table.overlaps_may_share else self._shared(zone, theirs)
            if place := next(iter([*wanted_otherwise, *shared]), None):
                cause = Cause("train", lock.train.id, f"{place}, for its {theirs.part}")
                return RouteRefusal(cause, self._released(lock), [lock.train])
        blocks = self.blocks
        resources = [blocks.of_node[node] for node in sorted({*zone.lies, *zone.nodes}) if node in blocks.of_node]
        resources += (cell.resource for way, _, _ in zone.spans for cell in blocks.cells[way])
        for other in dict.fromkeys(filter(None, map(self.interlocking.holders.__getitem__, resources))):
            if other is not moving and other.journey.gone_s > now:
                for place, cell in self._last_in(zone, other):
                    if (free := other.clears(place)) > now:
                        cause = Cause("train", other.id, f"{self._name(cell)}, in the {zone.part}")
                        return RouteRefusal(cause, free, [other], queueing=True)
        return None

    def _shared(self, one: _Zone, other: _Zone) -> Iterator[str]:
        yield from sorted(one.nodes & other.nodes)
        for course, near, far in one.spans:
            if any(way == course and max(near, low) < min(far, high) for way, low, high in other.spans):
                yield self.blocks.network.track(course)

    def _last_in(self, zone: _Zone, train: MovingTrain) -> Iterator[tuple[int, Cell]]:
        """Where on its odometer a train is clear of a zone, if its routes go there, with the last cell that does."""
        at = train.at
        for route in reversed(train.routes):
            for cell in reversed((*(route.behind or ()), *route.cells)):
                if (short := zone.meets(cell)) is not None:
                    yield at - short + train.planner.itinerary.length, cell
                    return
                at -= cell.end - cell.start
            if route.behind:
                return

    def _released(self, lock: _Lock) -> float:
        train = lock.train
        time, _, speed = train.brake
        has_stood = time + speed / train.braking + self.settings.release_s
        passed = train.clears(int(lock.clear_at)) if lock.clear_at < inf else lock.until
        return min(train.journey.gone_s, has_stood, passed)

    def _wait_for(self, lock: _Lock, first: Cell) -> RouteRefusal:
        zone = lock.zone
        place = min(zone.nodes or zone.lies or [self._name(first)])
        return RouteRefusal(
            Cause("train", lock.train.id, f"{place}, for its {zone.part}"), self._released(lock), [lock.train]
        )

    def _unless_waived(self, refusal: RouteRefusal, moving: MovingTrain, now: float) -> RouteRefusal | None:
        if refusal.until < inf:
            return refusal
        due = self._stopped_since.setdefault(moving, max(now, moving.brake[0])) + self.settings.caution_after_s
        if now < due or not refusal.trains[0].ledger.waits:
            return refusal._replace(until=due if now < due else now + max(self.settings.caution_after_s, 1))
        self._waiver = Waiver(moving.id, refusal.cause.name, refusal.cause.place, now)
        return None

    def _zone(self, overlap: Overlap) -> _Zone:
        network, spans = self.blocks.network, list[tuple[int, int, int]]()
        for track, toward, near, far in overlap.way.stretches:
            course = network.course(track, toward)
            spans += (course, near, far), (course ^ 1, network.length[course] - far, network.length[course] - near)
        lies = self._protecting(overlap.flanks) if self.settings.flanks else {}
        return _Zone("overlap", lies, tuple(spans), frozenset(overlap.way.nodes))

    def _protecting(self, flanks: Iterable[Flank]) -> Lies:
        lies = self.blocks.network.lies
        points = (one for flank in flanks for one in flank.by if one.kind == "points")
        return {one.id: frozenset(map(lies(one.id).index, one.positions)) for one in points}

    def _lies(self, points: Iterable[tuple[str, str | tuple[str, str]]]) -> Lies:
        return {node: frozenset([self.blocks.network.lies(node).index(position)]) for node, position in points}

    def _name(self, cell: Cell) -> str:
        return self.blocks.names[cell.resource]
