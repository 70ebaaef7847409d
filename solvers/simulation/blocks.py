"""A layout cut up for signalling.

A *resource* is what one train at a time may hold: a track, a part of one between signals, a junction, or all the
track that lies foul of a junction. Resources are numbered, so that a set of them is the bits of an integer.
"""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from kb.model.fouling import Clearances
from kb.model.layout import Layout
from kb.model.network import Network, Passage, Post
from kb.model.simulation import SET_BACK_M


@dataclass(frozen=True, eq=False, slots=True)
class Cell:
    """A part of a course with no signal inside it, or the junction at its end. Distances are in millimetres."""

    resource: int
    course: int
    start: int
    end: int
    signal: str = ""  # at its end
    first_signal: str = ""  # at the very start of its course
    passage: Passage | None = None  # if it is a junction
    last_clear: bool = False  # it ends at the fouling point of a junction ahead

    def cut(self, at: int) -> tuple["Cell", "Cell"]:
        return replace(self, end=at, signal="", last_clear=False), replace(self, start=at, first_signal="")


class Blocks:
    """A layout's cells and resources. Get it with `layout.derived(Blocks)`, so that it is built once."""

    def __init__(self, layout: Layout) -> None:
        self.network, clearances = layout.derived(Network), layout.derived(Clearances)
        self.short_of_end: dict[int, int] = {}  # by course: from the fouling point ahead to its end, if that is on it
        self.names: list[str] = []  # of each resource's track or node
        self.of_track: dict[str, int] = {}
        self.cells: list[list[Cell]] = []  # by course
        for track in range(len(self.network.names)):
            self._cut(2 * track, clearances)
        self.first_junction = len(self.names)  # the resources before it are plain track
        self.of_node = {node: self._resource(node) for node in sorted([*layout.switches, *layout.crossings])}
        self.foul_of = {node: self._resource(node) for node in sorted(clearances.of)}
        # By course: where each foul part ends and begins, and its resource. The one that ends last comes last.
        self._foul: dict[int, list[tuple[int, int, int]]] = {}
        for node, course, reach in clearances.foul_parts():
            length = self.network.length[course]
            insort(self._foul.setdefault(course, []), (reach, 0, self.foul_of[node]))
            insort(self._foul.setdefault(course ^ 1, []), (length, length - reach, self.foul_of[node]))
        # Where the signals are few, a train may also be held short of any junction.
        signalled = any(signal.kind != "shunt" for signal in layout.signals.values())
        self.holds_at_junctions = layout.reverse_at == "anywhere" or not signalled
        self._junctions: dict[tuple[int, int], Cell] = {}

    def junction(self, course: int, passage: Passage) -> Cell:
        key, end = (course, passage.onto), self.network.length[course]
        if key not in self._junctions:
            self._junctions[key] = Cell(self.of_node[passage.node], course, end, end, passage=passage)
        return self._junctions[key]

    def fouled(self, cells: Iterable[Cell], at: int) -> Iterator[tuple[int, int]]:
        """For cells that begin at `at`: the resource of each junction that they lie foul of, and where that ends."""
        for cell in cells if self._foul else ():
            for far, near, resource in self._foul.get(cell.course, ()):
                if max(near, cell.start) < min(far, cell.end):
                    yield resource, at + min(far, cell.end) - cell.start
            at += cell.end - cell.start

    def guarding_end(self, course: int) -> Post | None:
        """The last signal for trains on a course, if it is too near the end to make a block of what lies beyond it."""
        network = self.network
        near = (post for post in network.posts[course][::-1] if network.length[course] - post.at <= SET_BACK_M * 1000)
        return next((post for post in near if network.layout.signals[post.signal].kind != "shunt"), None)

    def signal_ahead(self, last: Cell) -> str:
        """The next signal for trains from the end of a cell on, or nothing if a junction comes first."""
        network, course, at = self.network, last.course, last.end
        while True:
            for post in network.posts[course]:
                if post.at >= at and network.layout.signals[post.signal].kind != "shunt":
                    return post.signal
            onward, at = network.passages[course], 0
            if not onward or onward[0].kind != "joint" or (course := onward[0].onto) == last.course:
                return ""

    def rest_of_block(self, last: Cell) -> list[Cell]:
        """The plain line from the end of a cell to the next signal, or nothing if a junction comes first."""
        cells, here = [last], last.course
        for cell in self.cells[here]:
            if cell.end > last.end and not cells[-1].signal:
                cells.append(cell)
        while not cells[-1].signal:
            onward = self.network.passages[here]
            if not onward or onward[0].kind != "joint" or (here := onward[0].onto) == last.course:
                return []
            for cell in self.cells[here]:
                if cell.first_signal or cells[-1].signal:
                    return cells[1:]
                cells.append(cell)
        return cells[1:]

    def _resource(self, name: str) -> int:
        self.names.append(name)
        return len(self.names) - 1

    def _cut(self, course: int, clearances: Clearances) -> None:
        network = self.network
        name, length, signals = network.track(course), network.length[course], network.layout.signals
        ahead, back = (
            {post.at: post.signal for post in network.posts[c] if signals[post.signal].kind != "shunt"}
            for c in (course, course ^ 1)
        )
        divides = {at for at in ahead if length - at > SET_BACK_M * 1000}
        divides |= {length - at for at in back if length - at > SET_BACK_M * 1000}
        marks = [*ahead, *(length - at for at in back)]
        for way in (course, course ^ 1):
            if (point := clearances.behind(way ^ 1)) and 0 < point.at < min(length, SET_BACK_M * 1000):
                mark = length - point.at if way == course else point.at
                if not any(at >= mark if way == course else at <= mark for at in divides - {0, length}):
                    self.short_of_end[way] = point.at
                    marks.append(mark)
        places = sorted({at for at in marks if 0 < at < length})
        first = resource = self._resource(name)
        forward, backward = [], []
        for start, end in pairwise([0, *places, length]):
            if start and start in divides:
                resource = self._resource(name)
            entry = ahead.get(0, "") if length and not start else ""
            forward.append(Cell(resource, course, start, end, ahead.get(end, ""), entry))
            entry = back.get(0, "") if length and end == length else ""
            backward.append(
                Cell(resource, course ^ 1, length - end, length - start, back.get(length - start, ""), entry)
            )
        self.cells += [self._with_fouling_point(forward), self._with_fouling_point(backward[::-1])]
        self.of_track[name] = (2 << resource) - (1 << first)

    def _with_fouling_point(self, cells: list[Cell]) -> list[Cell]:
        """A train waits at the fouling point for a signal that stands beyond it."""
        if not (short := self.short_of_end.get(cells[0].course)):
            return cells
        end = cells[-1].end - short
        signal = next((cell.signal for cell in cells if cell.end >= end and cell.signal), "")
        return [replace(cell, last_clear=True, signal=signal) if cell.end == end else cell for cell in cells]
