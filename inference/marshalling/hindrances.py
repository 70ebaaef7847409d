"""What rules a job out without any search: a ban on the train itself, a track out of reach, or too little room."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import islice, pairwise
from typing import NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import firings
from inference.marshalling.roads import road_of
from inference.marshalling.routing import Router
from inference.marshalling.sorting import SortingTables
from inference.marshalling.standing import Vehicle, length_of
from kb.errors import some
from kb.model.shunting import Berth, ShuntingJob
from kb.units import figure
from solvers.marshalling.tables import BANNED

_MOST_TOLD = 3
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")


class Hindrance(NamedTuple):
    """Why there is no plan. It holds `anywhere` if the tracks that were left out could not change it."""

    text: str
    bans: Sequence[Firing] = ()
    anywhere: bool = False


def hindrances(tables: SortingTables, router: Router) -> list[Hindrance]:
    """Those of the first sort that has any. Each is a proof."""
    finder = _HindranceFinder(tables, router)
    sorts = finder.bans(), finder.out_of_reach(), finder.not_carried(), finder.buried(), finder.left_over()
    return next((told for sort in sorts if (told := list(islice(sort, _MOST_TOLD)))), [])


class _HindranceFinder:
    def __init__(self, tables: SortingTables, router: Router) -> None:
        self.tables, self.router, self.yard, self.problem = tables, router, tables.yard, tables.problem
        self.sorting, self.roads, self.ways_from = self.problem.sorting, self.yard.roads, cache(self.problem.ways_from)
        # Each wagon that cannot stay where it is, with its road and the road that it is bound for, or -1.
        self.leavers = [
            (vehicle, number, int(self.sorting.kinds["bound_for"][self._kind(vehicle)]))
            for number, road in enumerate(self.roads)
            for _, vehicle in road.line
            if not self.sorting.may_end[self._kind(vehicle), number]
        ]
        self.reached = list(self.yard.starts)
        for place in self.reached:
            self.reached += [other for other in self._onward(place, 0, 0) if other not in self.reached]

    def bans(self) -> Iterator[Hindrance]:
        rules = self.yard.rules
        for vehicle, _, bound_for in self.leavers:
            if bans := firings([rules.moving(vehicle)], "forbid"):
                yield Hindrance(f"{vehicle.id} may not be moved", bans, anywhere=True)
            elif bans := firings([rules.taking([vehicle])], "forbid") if not self._takes(vehicle) else []:
                yield Hindrance(f"the locomotive may not take {vehicle.id}", bans, anywhere=True)
            elif bound_for >= 0:
                said = (rules.leaving(vehicle, self.roads[bound_for], at_end=at_end) for at_end in (False, True))
                if bans := firings(said, "forbid"):
                    yield Hindrance(f"{vehicle.id} may not be left on {self.roads[bound_for].name}", bans[:1], True)
        for name in () if self.yard.job.any_order else self.yard.job.want:
            for one, other in pairwise(self.yard.groups[self.yard.number[name]]):
                if bans := firings(rules.pairing(one, other, in_train=True), "forbid"):
                    yield Hindrance(f"{one.id} may not be next to {other.id} on {name}", bans[:1], anywhere=True)

    def out_of_reach(self) -> Iterator[Hindrance]:
        needed = dict.fromkeys(road for _, *roads in self.leavers for road in roads if road >= 0)
        for road in (self.roads[n] for n in needed if 2 * n not in self.reached and 2 * n + 1 not in self.reached):
            job = ShuntingJob(Berth(self.roads[0].name), Berth(road.name), self.yard.job.length_m, k=1)
            solvers = self.router.solvers(self.yard.without_wagons, job)
            solvers.run()
            text = f"the locomotive cannot get to {road.name}"
            yield Hindrance(text, solvers.obstacles(), anywhere=solvers.status == "impossible")

    def not_carried(self) -> Iterator[Hindrance]:
        told = set()
        for vehicle, home, bound_for in self.leavers:
            if (home, bound_for) in told or self._gets_there(vehicle, home, vehicle.length):
                continue
            told.add((home, bound_for))
            goal = self.roads[bound_for].name if bound_for >= 0 else "any track where it may stay"
            if (haul := self._haul(home)) < vehicle.length:
                cause = f"it is {_metres(vehicle.length)} long, and only {_metres(haul)} of wagons can be drawn clear"
            elif self._gets_there(vehicle, home, 1):
                cause = f"at {_metres(vehicle.length)}, it is too long for the tracks on the way"
            else:
                cause = "the locomotive would be at the wrong end of it, and cannot run round"
            if self.sorting.may_end[self._kind(vehicle)].any():
                yield Hindrance(f"{vehicle.id} cannot be brought from {self.roads[home].name} to {goal}: {cause}")
            else:
                text = f"{vehicle.id} must leave {self.roads[home].name}, and there is no track where it may stay"
                yield Hindrance(text, list(islice(self._bans_on_staying(vehicle), _MOST_TOLD)))

    def _bans_on_staying(self, vehicle: Vehicle) -> Iterator[Firing]:
        """One for each track that it would fit on, the nearest first."""
        yard = self.yard
        for name in (name for name in yard.area if name not in yard.job.want):
            if vehicle.length <= (road := road_of(yard.layout, yard.state, name, yard.rules.stand_back)).capacity:
                yield from firings((yard.rules.leaving(vehicle, road, at_end=end) for end in (False, True)), "forbid")[
                    :1
                ]

    def _gets_there(self, vehicle: Vehicle, home: int, length: int) -> bool:
        return any(self.sorting.may_end[self._kind(vehicle), road] for road in self._roads_for(vehicle, home, length))

    def _roads_for(self, vehicle: Vehicle, home: int, length: int) -> list[int]:
        """Where a wagon could be left if it had this length, were the yard otherwise empty."""
        roads, kind = [home], self._kind(vehicle)
        marks = [one for one in self.tables.marks.sets if not self.tables.marks.of(vehicle) & ~one]
        for road in roads:
            places = (place for place in (2 * road, 2 * road + 1) if place in self.reached)
            onward = {to for place in places for one in marks for to in self._onward(place, length, one)}
            fitting = {to >> 1 for to in onward if self._may_leave(kind, to) and length <= self.roads[to >> 1].capacity}
            roads += sorted(fitting.difference(roads))
        return roads

    @cached_property
    def _usable(self) -> set[int]:
        """The roads that any wagon could be on."""
        alike = {(self._kind(one), home): one for home, road in enumerate(self.roads) for _, one in road.line}
        return {road for (_, home), one in alike.items() for road in self._roads_for(one, home, 1)}

    def buried(self) -> Iterator[Hindrance]:
        """As a wagon is picked up, all that stood in front of it are in the consist or on other roads."""
        for vehicle, home, _ in self.leavers:
            vehicles = [one for _, one in self.roads[home].line]
            at = next(at for at, one in enumerate(vehicles) if one is vehicle)
            sides = [side for end, side in enumerate((vehicles[:at], vehicles[:at:-1])) if self._opens(home, end)]
            if sides and all(pinned := [next((one for one in side if not self._moves(one)), None) for side in sides]):
                assert pinned[0] is not None
                bans = firings([self.yard.rules.moving(pinned[0])], "forbid")
                blocker = pinned[0].id or "vehicles that have no ids"
                yield Hindrance(f"{vehicle.id} is behind {blocker}, which may not be moved", bans)
            elif sides and (front := min(sides, key=length_of)):
                others = self._usable - {home}
                spare = sum(self._room(n) - self.sorting.roads["first_load"][n] for n in others)
                room = spare + self._haul(home) - vehicle.length
                if length_of(front) > room:
                    wagons = f"the {_wagons(front)} in front of {vehicle.id}"
                    sums = f"they come to {_metres(length_of(front))}, and there is room for {_metres(max(room, 0))}"
                    yield Hindrance(
                        f"no siding holds {wagons} on {self.roads[home].name}: {sums}, the headshunt included"
                    )
                    return

    def left_over(self) -> Iterator[Hindrance]:
        spare = [one for one in self.yard.vehicles if one.id not in self.yard.rules.wanted_on]
        roads = [n for n in sorted(self._usable) if any(self.sorting.may_end[self._kind(one), n] for one in spare)]
        if length_of(spare) > (room := sum(map(self._room, roads))):
            names = (
                f"{some(self.roads[n].name for n in roads)} can hold {_metres(room)}" if roads else "no track is left"
            )
            yield Hindrance(f"the {_wagons(spare)} not wanted come to {_metres(length_of(spare))}, and {names}")

    def _kind(self, vehicle: Vehicle) -> int:
        return self.tables.kind_of[id(vehicle)]

    def _moves(self, vehicle: Vehicle) -> bool:
        return bool(self.sorting.kinds["movable"][self._kind(vehicle)])

    def _takes(self, vehicle: Vehicle) -> bool:
        loads, own = self.sorting.loads, self.tables.marks.of(vehicle)
        most = (loads[marks] for marks in self.tables.marks.sets if not own & ~marks)
        return any(
            one["count"] and vehicle.length <= one["length"] and vehicle.weight_kg <= one["weight"] for one in most
        )

    def _onward(self, place: int, length: int, marks: int) -> list[int]:
        return [other for other, way in enumerate(self.ways_from(place, length, marks)) if way != BANNED]

    def _opens(self, road: int, end: int) -> bool:
        return 2 * road + end in self.reached

    def _may_leave(self, kind: int, place: int) -> bool:
        road = self.sorting.roads[place >> 1]
        can_get_out = road["buffers"] != place & 1 or road["may_shut_in"]
        return bool(can_get_out and self.sorting.leaving[kind, place >> 1] != BANNED)

    def _haul(self, road: int) -> int:
        hauls = (self.sorting.roads["haul"][road, end] for end in (0, 1) if self._opens(road, end))
        return int(min(max(hauls, default=0), self.sorting.loads["length"].max()))

    def _room(self, road: int) -> int:
        return int(max(self.sorting.roads["capacity"][road], self.sorting.roads["first_load"][road]))


def _metres(length: int) -> str:
    return f"{figure(length / 1000)} m"


def _wagons(vehicles: Sequence[Vehicle]) -> str:
    count = len(vehicles)
    return "wagon" if count == 1 else f"{_NUMBERS[count] if count < len(_NUMBERS) else count} wagons"
