"""Which tracks lie beside which."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, product

from kb.model.bearings import XY, line_from
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout

WITHIN_M = 7  # between the centres. Tracks are laid 4 to 6 m apart, and the next but one is 8 m or more
_STEP_M = 4  # between the points of a track that are compared
_LINK_M = 100  # a shorter track in a fan only leads to the next siding


class Neighbours:
    """On a map, the tracks whose centres are near. Elsewhere, those that leave a junction side by side."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._found: dict[str, list[str]] = {}

    def of(self, name: str) -> list[str]:
        if name not in self._found:
            near = self._on_the_map if self.layout.derived(GroundNames).is_map else self._by_junctions
            self._found[name] = sorted(set(near(name)) - self._in_line_with(name) - {name})
        return self._found[name]

    def _by_junctions(self, name: str) -> Iterator[str]:
        layout, track = self.layout, self.layout.tracks[name]
        for node in (track.start, track.end):
            for other in set(layout.tracks_at[node]) - self._onward(name, node) - {name}:
                yield other
                if (link := layout.tracks[other]).length_m < _LINK_M:
                    yield from self._onward(other, link.other_end(node))
            for before in self._onward(name, node):  # and back the way that such a link came
                if (link := layout.tracks[before]).length_m < _LINK_M:
                    far = link.other_end(node)
                    yield from set(layout.tracks_at[far]) - self._onward(before, far) - {before}

    def _on_the_map(self, name: str) -> Iterator[str]:
        for x, y in self._points(name):
            for dx, dy in product((-1, 0, 1), repeat=2):
                near = self._squares.get((int(x // WITHIN_M) + dx, int(y // WITHIN_M) + dy), ())
                yield from (other for other, point in near if math.dist(point, (x, y)) < WITHIN_M)

    def _in_line_with(self, name: str) -> set[str]:
        track = self.layout.tracks[name]
        return self._onward(name, track.start) | self._onward(name, track.end)

    def _onward(self, name: str, node: str) -> set[str]:
        paths = junction.paths if (junction := self.layout.junction(node)) else [self.layout.tracks_at[node]]
        return {other for path in paths if name in path for other in path if other != name}

    def _points(self, name: str) -> Iterator[XY]:
        for (x0, y0), (x1, y1) in pairwise(line_from(self.layout, name, self.layout.tracks[name].start)):
            steps = math.ceil(math.hypot(x1 - x0, y1 - y0) / _STEP_M)
            yield from ((x0 + (x1 - x0) * n / steps, y0 + (y1 - y0) * n / steps) for n in range(steps))

    @cached_property
    def _squares(self) -> dict[tuple[int, int], list[tuple[str, XY]]]:
        squares: dict[tuple[int, int], list[tuple[str, XY]]] = {}
        for name in self.layout.tracks:
            for x, y in self._points(name):
                squares.setdefault((int(x // WITHIN_M), int(y // WITHIN_M)), []).append((name, (x, y)))
        return squares
