"""The wagons of a yard as tables for the search: where each must end, and what the rules allow on the way."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from inference.engine.session import Ruling
from inference.marshalling.marks import Marks, most_allowed
from inference.marshalling.roads import Road
from inference.marshalling.standing import Vehicle, length_of, seen_from
from inference.marshalling.ways import WayTables
from inference.marshalling.yard import Yard
from inference.shunting.search.site import is_ban
from solvers.compiling import Records
from solvers.marshalling.problem import SortingProblem
from solvers.marshalling.tables import BAD, BANNED, FIGURES, GOOD, KIND, LOAD, NEUTRAL, ROAD, Sorting


class SortingTables:
    """Makes the search's problem. Wagons are of one kind if they have the same size, goal and verdicts."""

    def __init__(self, yard: Yard, marks: Marks, track: WayTables) -> None:
        self.yard, self.marks, self.track, self.rules = yard, marks, track, yard.rules
        self.flipped, can_turn = track.directions()
        self.vehicles = vehicles = yard.vehicles
        self._index = {id(vehicle): number for number, vehicle in enumerate(vehicles)}
        self.bound_for = np.full(len(vehicles), -1)
        for road, group in yard.groups.items():
            self.bound_for[self._numbers(group)] = road
        self.movable = [bool(vehicle.wagon) and not is_ban(self.rules.moving(vehicle)) for vehicle in vehicles]
        leaving, may_end = self._leaving()
        (joining, links), at_buffers = self._pairs(), self._at_buffers(may_end)
        sizes = [
            (one.length, one.weight_kg * ("weight_t" in self.rules.session.weighs("load")), marks.of(one), moves, road)
            for one, moves, road in zip(vehicles, self.movable, self.bound_for.tolist(), strict=True)
        ]
        kinds: dict[Hashable, int] = {}
        tables = leaving, may_end, at_buffers.T, joining[1:], links, links.T
        firsts = [kinds.setdefault((size, *(one[n].tobytes() for one in tables)), n) for n, size in enumerate(sizes)]
        kept = list(kinds.values())
        self.kind_of = {id(one): kept.index(first) + 1 for one, first in zip(vehicles, firsts, strict=True)}
        links, padded = np.pad(links[np.ix_(kept, kept)], (1, 0)), [0, *(n + 1 for n in kept)]
        sorting = Sorting(
            self._figures(),
            np.array([self._road(number, road) for number, road in enumerate(yard.roads)], ROAD),
            np.array([(0, 0, 0, 0, -1), *(sizes[n] for n in kept)], KIND),
            np.array([self._load(one) for one in marks.sets], LOAD),
            np.pad(leaving[kept], ((1, 0), (0, 0))),
            np.pad(may_end[kept], ((1, 0), (0, 0))),
            joining[np.ix_(padded, padded)],
            np.array([links, np.minimum(links, links.T) if can_turn or not yard.whole else links]),
            np.pad(at_buffers[:, kept], ((0, 0), (1, 0))),
        )
        roads = [[self.kind_of[id(vehicle)] for _, vehicle in road.line] for road in yard.roads]
        self.problem = SortingProblem(track.ways, Sorting(*map(np.ascontiguousarray, sorting)), roads, yard.starts)

    def _numbers(self, vehicles: Iterable[Vehicle]) -> list[int]:
        return [self._index[id(vehicle)] for vehicle in vehicles]

    def _is_train(self, road: int) -> bool:
        return self.yard.roads[road].name in self.yard.job.want

    def _cost(self, rulings: Sequence[Ruling | None]) -> int:
        return BANNED if any(map(is_ban, rulings)) else self.track.cost_of(*rulings)

    def _leaving(self) -> tuple[Records, Records]:
        """A wagon may always stay on the track where it began, unless that is wanted for a train."""
        leaving, may_end = np.zeros((2, len(self.vehicles), len(self.yard.roads)), np.int64)
        for column, road in enumerate(self.yard.roads):
            at_home = self._numbers(vehicle for _, vehicle in road.line)
            is_pinned = not all(self.movable[number] for number in at_home)  # more wagons might push it
            for number, vehicle in enumerate(self.vehicles):
                leaving[number, column] = BANNED if is_pinned else self._cost([self.rules.leaving(vehicle, road)])
                if self.bound_for[number] == column or (self.bound_for[number] < 0 and not self._is_train(column)):
                    allowed = leaving[number, column] != BANNED and not is_ban(
                        self.rules.leaving(vehicle, road, at_end=True)
                    )
                    may_end[number, column] = allowed or number in at_home
        return leaving, may_end

    def _pairs(self) -> tuple[Records, Records]:
        """The cost of joining, with the locomotive first, and the links, in the direction of the first track."""
        count, rules = len(self.vehicles), self.rules
        joining, links = np.zeros((count + 1, count + 1), np.int64), np.full((count, count), NEUTRAL, np.int64)
        judges = rules.session.has_rules("pair")
        for number, one in enumerate([None, *self.vehicles] if judges else ()):
            joining[number, 1:] = joining[1:, number] = [self._cost(rules.pairing(one, two)) for two in self.vehicles]
        links[np.ix_(self.bound_for >= 0, self.bound_for >= 0)] = BAD
        for road, group in self.yard.groups.items():
            numbers = self._numbers(group)[:: -1 if self.flipped[self.yard.roads[road].course >> 1] else 1]
            if numbers and not self._is_train(road):  # wagons from a train's track may end beside these
                links[numbers[:-1], :] = links[:, numbers[1:]] = BAD
            else:
                links[numbers, :] = links[:, numbers] = BAD
            in_any_order = self.yard.job.any_order and self._is_train(road)
            for a, b in [(a, b) for a in numbers for b in numbers] if in_any_order else pairwise(numbers):
                said = rules.pairing(self.vehicles[a], self.vehicles[b], in_train=True) if self._is_train(road) else []
                links[a, b] = BAD if any(map(is_ban, said)) else GOOD
        return joining, links

    def _at_buffers(self, may_end: Records) -> Records:
        links = np.where(may_end.T, NEUTRAL, BAD)
        for road, group in self.yard.groups.items():
            numbers = self._numbers(group)[:: -1 if self.yard.roads[road].buffers == 1 else 1]
            links[road, numbers[1:]] = BAD
            if self._is_train(road):
                links[road, numbers if self.yard.job.any_order else numbers[:1]] = GOOD
        return links

    def _figures(self) -> Records:
        figures, pace, yard = np.zeros(1, FIGURES), self.track.pace, self.yard
        figures["loco"], figures["cost_per_m"] = self.track.shortest, round(3600 / pace.speed_kmh)
        figures["reverse_cost"], figures["move_cost"] = round(1000 * pace.reverse_s), round(1000 * pace.couple_s)
        figures["reach"] = self.track.ways.turns["clear"].max(initial=0)
        figures["links_due"] = sum(
            len(group) - 1 + (self._is_train(road) and yard.roads[road].buffers >= 0)
            for road, group in yard.groups.items()
            if group
        )
        return figures

    def _road(self, number: int, road: Road) -> tuple[Any, ...]:
        group, own = self.yard.groups.get(number, []), [vehicle for _, vehicle in road.line]
        judged = [vehicle for vehicle in group or self.vehicles if road.buffers >= 0]
        starts = not number and road.buffers in self.yard.starts
        may_shut_in = any(not is_ban(self.rules.leaving(one, road, shuts_in=True)) for one in judged)
        return (
            *(self.track.local[road.course], road.capacity, length_of(own), self.flipped[road.course >> 1]),
            *(road.buffers, may_shut_in, starts, len(group)),
            [road.kept_free[end] + self.track.room_beyond(road.course + (end ^ 1)) for end in (0, 1)],
            [seen_from(road.line, end, road.length)[0][0] if own else road.length for end in (0, 1)],
            (0, 0),  # the search measures the hauls
            [end != road.buffers or may_shut_in or starts for end in (0, 1)],
        )

    def _load(self, marks: int) -> tuple[int, int, int]:
        """Each limit is found with the other figures at their least. A rule on two together is judged in routing."""
        figures = [(1, vehicle.length, vehicle.weight_kg) for vehicle in self.vehicles] or [(1, 1, 0)]
        least, most = [list(map(total, zip(*figures, strict=True))) for total in (min, sum)]

        def limit(place: int) -> int:
            def allows(value: int) -> bool:
                count, length, weight = (value if other == place else least[other] for other in range(3))
                return not is_ban(self.rules.load(count, length, weight, self.marks.tags(marks)))

            return most_allowed(allows, least[place], most[place])

        return limit(0), min(limit(1), self.track.longest_consist(marks) - self.track.shortest), limit(2)
