"""Every cell that the head of a train may run over, in order. They branch at a passing loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from kb.model.network import Passage
from solvers.simulation.blocks import Blocks, Cell
from solvers.simulation.room import heads_at
from solvers.simulation.way import Hop, Waypoint, plain_behind


@dataclass(eq=False, slots=True)
class WayPlace:
    """The end of a cell, on one train's way."""

    cell: Cell
    order: int
    onward: list["WayPlace"] = field(default_factory=list)
    waypoint: int | None = None
    before: "WayPlace | None" = None  # on the same course
    is_foul: bool = False  # it lies beyond the fouling point of a junction ahead


class WayPlaces:
    """Lays out a way from its `first` place.

    `may_take` says whether it may go through a passage, where that leads onto another track of a loop or off it again.
    """

    def __init__(
        self,
        blocks: Blocks,
        length: int,
        waypoints: Sequence[Waypoint],
        hops: Sequence[Hop],
        may_take: Callable[[int, Passage, bool], bool],
    ) -> None:
        self.blocks, self.network, self.length, self._may_take = blocks, blocks.network, length, may_take
        self.turns: dict[int, tuple[Cell, ...]] = {}  # what it stands on after reversing at a waypoint
        self.courses: set[int] = set()
        self._count = 0
        self._cut: dict[int, list[Cell]] = {}
        self._heads = heads_at(self.network, length, waypoints, hops)
        for course, head in zip([hops[0].courses[0], *(hop.courses[-1] for hop in hops)], self._heads, strict=True):
            self._cut_at(course, head)
            self._cut_at(course ^ 1, self.network.length[course] - head)
        self.first = self._lay_out(hops)

    def cells(self, course: int) -> list[Cell]:
        return self._cut.get(course) or self.blocks.cells[course]

    def _cut_at(self, course: int, at: int) -> None:
        parts = (cell.cut(at) if cell.start < at < cell.end else (cell,) for cell in self.cells(course))
        self._cut[course] = [cell for part in parts for cell in part]

    def _lay_out(self, hops: Sequence[Hop]) -> WayPlace:
        first, last = self._mark(self._along(hops[0].courses[0], []), 0, hops)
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

    def _mark(self, end: WayPlace, waypoint: int, hops: Sequence[Hop]) -> tuple[WayPlace, WayPlace]:
        """Put a waypoint on the course that ends at `end`. Returns its place, and the one that the way goes on from."""
        is_last = waypoint == len(hops)
        reverses = not is_last and hops[waypoint].reverses
        place = end
        while place.before and place.before.waypoint is None and place.before.cell.end >= self._heads[waypoint]:
            place = place.before
        place.waypoint = waypoint
        if is_last or reverses:
            place.onward.clear()
        return place, place if reverses else end

    def _reverse(self, last: WayPlace, courses: tuple[int, ...], waypoint: int) -> tuple[WayPlace, int]:
        """Turn the train round.

        Returns the last place of the course that it is then on, and the next course's index.
        """
        behind, left, here = [], self.length, 1
        # Of the course that the head is on, the cells that lie ahead of it.
        beyond = self.network.length[courses[0]] - last.cell.end
        cells = [cell for cell in self.cells(courses[0]) if cell.start >= beyond]
        while left > 0:
            if not cells:
                cells, here = list(self.cells(courses[here])), here + 1
            cell = cells.pop(0)
            if cell.end - cell.start > left:
                cell, rest = cell.cut(cell.start + left)
                cells.insert(0, rest)
            behind.append(cell)
            left -= cell.end - cell.start
        self.turns[waypoint] = tuple(behind)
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
                open_ = [track for track in others if self._leads((before, *track)) and self._joins(track[-1], after)]
                if open_:
                    return [own, *open_]
        return [(courses[here],)]

    def _plain_ahead(self, course: int) -> tuple[int, ...]:
        return tuple(back ^ 1 for back in plain_behind(self.network, course ^ 1))

    def _leads(self, courses: tuple[int, ...]) -> bool:
        return all(
            any(p.onto == onto and self._may_take(course, p, True) for p in self.network.passages[course])
            for course, onto in pairwise(courses)
        )

    def _joins(self, course: int, onto: int) -> bool:
        return any(
            passage.onto == onto and self._may_take(course, passage, False) for passage in self.network.passages[course]
        )

    def _run(self, last: WayPlace, before: int, courses: tuple[int, ...]) -> WayPlace:
        for course in courses:
            last, before = self._along(course, [self._through(last, before, course)]), course
        return last

    def _through(self, last: WayPlace, course: int, onto: int) -> WayPlace:
        passage = self.network.passage(course, onto)
        return last if passage.kind == "joint" else self._place(self.blocks.junction(course, passage), [last])

    def _along(self, course: int, ends: list[WayPlace]) -> WayPlace:
        for cell in self.cells(course):
            ends = [self._place(cell, ends)]
        return ends[0]

    def _place(self, cell: Cell, after: list[WayPlace]) -> WayPlace:
        self._count += 1
        self.courses.add(cell.course)
        place = WayPlace(cell, self._count)
        for earlier in after:
            earlier.onward.append(place)
            if earlier.cell.course == cell.course and not cell.passage:
                place.before, place.is_foul = earlier, earlier.is_foul or earlier.cell.last_clear
        return place
