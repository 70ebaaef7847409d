"""A yard and its wagons as the searches see them, and a plan as they give it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solvers.compiling import Records
from solvers.marshalling.layers import begin
from solvers.marshalling.positions import NONE, Positions, positions_for
from solvers.marshalling.reach import places_from, scratch_for
from solvers.marshalling.tables import AS_THEY_FACE, BAD, BANNED, PART, Sorting, TrackTables

_MOST_TRIES = 20_000  # in listing the goals

Lists = Sequence[Sequence[int]]  # the kinds of the consist, and then of each road


class Transfer(NamedTuple):
    """A move. A `count` above 0 is picked up, and one below 0 is set down."""

    place: int
    count: int  # type: ignore[assignment]
    hauled: bool  # the locomotive leads in at the road's other end


class PlanOutline(NamedTuple):
    """A plan before its moves have routes."""

    start: int  # the place
    transfers: tuple[Transfer, ...]
    cost: int


class SortingProblem:
    """The tables, the wagons on each road at first, and the places where the locomotive may be taken to begin."""

    def __init__(self, ways: TrackTables, sorting: Sorting, roads: Lists, starts: Sequence[int]) -> None:
        self.ways, self.sorting, self.starts = ways, sorting, starts
        self.first: Lists = [(), *roads]
        self.row = _row(self.first)
        self.scratch, self._refusals = scratch_for(ways, sorting), 0
        self.set_cautious(False)
        self._measure_hauls()
        self.bound = begin(sorting, self.positions(1), self.row[None], starts[0])  # no plan has fewer moves

    def set_cautious(self, cautious: bool, *, refusals: bool = False) -> None:
        """With neither caution nor refusals, every move that has a route is allowed, and so a bound is true."""
        self.sorting.figures["cautious"], self.sorting.figures["refusals"] = cautious, self._refusals * refusals
        self.scratch.keys[:] = 0

    def refuse(self, outline: PlanOutline, number: int) -> bool:
        """Close the way of a move that has no route, and do so more widely the second time. False if too many are."""
        lists = list(self.lists_in(outline))[number]
        start, end = outline.transfers[number - 1].place if number else outline.start, outline.transfers[number].place
        earlier = self.ways.refusals[: self._refusals]
        if len(earlier) == len(self.ways.refusals):
            return False
        again = np.any((earlier["start"] == start) & (earlier["end"] == end))
        occupied = 0 if again else sum(1 << road for road, kinds in enumerate(lists[1:]) if kinds)
        length = self.sorting.figures["loco"][0] + self.length_of(lists[0])
        self.ways.refusals[self._refusals] = start, end, length, occupied
        self._refusals += 1
        return True

    def length_of(self, kinds: Sequence[int]) -> int:
        return int(self.sorting.kinds["length"][list(kinds)].sum())

    def ways_from(self, place: int, length: int = 0, marks: int = 0, roads: Lists = ()) -> list[int]:
        """The answers of `reach`, for this length of wagons. By default the roads are empty."""
        parts = np.zeros(len(self.first), PART)
        parts[0] = 0, length > 0, length, 0, marks
        for number, kinds in enumerate(roads, 1):
            parts[number] = 0, len(kinds), self.length_of(kinds), 0, 0
        slot = places_from(self.ways, self.sorting, self.scratch, parts, place)
        return [int(way) for way in self.scratch.answers[slot]]

    def positions(self, most: int, plans: int = 1) -> Positions:
        """A table that holds the start."""
        roads = len(self.sorting.roads)
        known = positions_for(len(self.row), roads, most + 2 * roads * len(self.row), plans)
        for place in self.starts:
            begin(self.sorting, known, self.row[None], place)
        return known

    def outlines(self, known: Positions) -> list[PlanOutline]:
        """The plans that a search has noted, the cheapest first."""
        found = []
        for cost, forward, backward in sorted(one for one in known.meetings.tolist() if one[1] != NONE):
            start, *before = reversed(list(_chain(known, forward)))
            moves = [*before, *list(_chain(known, backward))[:-1]]
            plain = PlanOutline(start[0], tuple(Transfer(place, count, False) for place, count in moves), cost)
            found.append(plain._replace(transfers=tuple(self._with_hauling(plain))))
        return found

    def lists_in(self, outline: PlanOutline) -> Iterator[Lists]:
        """The wagons before each move."""
        lists = [list(kinds) for kinds in self.first]
        for place, count, _ in outline.transfers:
            yield list(lists)
            step, road = -1 if place & 1 else 1, (place >> 1) + 1
            line, cut = lists[0] + lists[road][::step], len(lists[0]) + count
            lists[0], lists[road] = line[:cut], line[cut:][::step]

    @cached_property
    def goals(self) -> Records | None:
        """Rows that include every goal, unless there are too many to list."""
        sorting, left, found = self.sorting, Counter(kind for kinds in self.first for kind in kinds), list[Any]()
        lengths, bound_for = sorting.kinds["length"].tolist(), sorting.kinds["bound_for"].tolist()
        rooms = np.maximum(sorting.roads["capacity"], sorting.roads["first_load"]).tolist()
        may_end, links = sorting.may_end.tolist(), sorting.links[AS_THEY_FACE].tolist()
        flipped = sorting.roads["flipped"].tolist()
        waiting: list[tuple[tuple[int, ...], int, int, Counter[int]]] = [((0,), 0, rooms[0], left)]
        for _ in range(_MOST_TRIES // (1 + len(left) // 4)):
            if not waiting:
                return np.array(found, np.uint8).reshape(-1, len(self.row))
            row, road, room, left = waiting.pop()
            if not left:
                found.append(row + (0,) * (len(self.row) - len(row)))
            elif road + 1 < len(rooms) and all(bound_for[kind] != road for kind in left):
                waiting.append(((*row, 0), road + 1, rooms[road + 1], left))
            for kind in left:
                link = links[kind][row[-1]] if flipped[road] else links[row[-1]][kind]
                if may_end[kind][road] and lengths[kind] <= room and link != BAD:
                    waiting.append(((*row, kind), road, room - lengths[kind], left - Counter([kind])))
        return None

    def _with_hauling(self, outline: PlanOutline) -> Iterator[Transfer]:
        place = outline.start
        for transfer, (held, *roads) in zip(outline.transfers, self.lists_in(outline), strict=True):
            marks = int(np.bitwise_or.reduce(self.sorting.kinds["marks"][list(held)]))
            way = self.ways_from(place, self.length_of(held), marks, roads)[transfer.place]
            yield transfer._replace(hauled=bool(way & 1))
            place = transfer.place

    def _measure_hauls(self) -> None:
        """The most wagon length that could leave each place for another road, were the yard empty."""
        whole, roads = sum(map(self.length_of, self.first)), self.sorting.roads
        for place in range(2 * len(roads)):
            least = 0
            for marks in range(len(self.sorting.loads)):
                length = most = whole
                while least < most:
                    ways = self.ways_from(place, length, marks)
                    if any(way != BANNED for other, way in enumerate(ways) if other != place):
                        least = length
                    else:
                        most = length - 1
                    length = (least + most + 1) // 2
            roads["haul"][place >> 1, place & 1] = least
        self.sorting.figures["longest_haul"] = roads["haul"].max()


def _row(lists: Lists) -> Records:
    return np.array([kind for kinds in lists for kind in (*kinds, 0)], np.uint8)


def _chain(known: Positions, index: int) -> Iterator[tuple[int, int]]:
    """The place and count of a position, and of those that it came from."""
    while index != NONE:
        item = known.items[index]
        yield int(item["place"]), int(item["count"])
        index = int(item["parent"])
