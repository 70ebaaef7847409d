"""Works out each junction's fouling points, and the order of its tracks, from real coordinates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise

from kb.formats.imported import Guesses
from kb.model.bearings import XY, bearing
from kb.model.layout import USUAL_CLEARANCE_M, Crossing, Layout, Switch

APART_M = 3.5  # between the centres of two tracks at the fouling point
_LEAST_M, _MOST_M = 10, 100  # outside these, the coordinates are at fault
_MOST_WAYS = 8  # that are followed from one leg, through the junctions beyond it

Lines = Mapping[str, Sequence[XY]]  # each track in metres, from its `from` end
Way = list[tuple[float, float, float]]  # the distance along it, x and y


def with_clearances(layout: Layout, lines: Lines, guess: Guesses, otherwise: float | None = None) -> Layout:
    """The layout with each junction measured. One that cannot be measured gets `otherwise`, unless it has its own."""

    def measured(node: str, junction: Switch | Crossing) -> Switch | Crossing:
        legs, found = layout.tracks_at[node], dict[str, object]()
        clearance = 0.0
        if all(leg in lines for leg in legs):
            ways = {leg: list(_ways(layout, lines, node, leg)) for leg in legs}
            bearings = {leg: bearing([point[1:] for point in way], 2) for leg, (way, *_) in ways.items()}
            if None not in bearings.values() and len(set(bearings.values())) == len(legs) and not junction.clockwise:
                found["clockwise"] = tuple(sorted(legs, key=lambda leg: bearings[leg] or 0))
            apart = [pair for pair in combinations(legs, 2) if not {pair, pair[::-1]} & set(junction.paths)]
            each = [_parting(one, other) for a, b in apart for one in ways[a] for other in ways[b]]
            clearance = max(filter(None, each), default=0)
            if clearance < _LEAST_M and layout.node_kind(node) != "diamond":  # no blades turn so sharply
                clearance = 0
        if junction.clearance_m is None and clearance:
            found["clearance_m"] = min(max(math.ceil(clearance), _LEAST_M), _MOST_M)
            if clearance >= _MOST_M:
                guess(
                    f"tracks stay closer than {APART_M} m: took the fouling point as {_MOST_M} m on", node, "clearance"
                )
        elif junction.clearance_m is None and otherwise:
            found["clearance_m"] = otherwise
            guess(f"the fouling point cannot be measured: took it as {USUAL_CLEARANCE_M} m on", node, "clearance")
        return junction.model_copy(update=found)

    sections: dict[str, Mapping[str, Switch | Crossing]] = {"switches": layout.switches, "crossings": layout.crossings}
    return layout.model_copy(
        update={key: {node: measured(node, one) for node, one in section.items()} for key, section in sections.items()}
    )


def _ways(layout: Layout, lines: Lines, node: str, leg: str) -> Iterator[Way]:
    """Each way that leads from a node by one leg, as far as a fouling point could be."""
    stack: list[tuple[Way, str, str]] = [([], node, leg)]
    for _ in range(4 * _MOST_WAYS):
        if not stack:
            return
        way, node, name = stack.pop()
        track = layout.tracks[name]
        for x, y in lines[name] if track.start == node else reversed(lines[name]):
            way.append((way[-1][0] + math.hypot(x - way[-1][1], y - way[-1][2]) if way else 0, x, y))
            if way[-1][0] >= _MOST_M:
                yield way
                break
        else:
            far = track.other_end(node)
            paths = junction.paths if (junction := layout.junction(far)) else [layout.tracks_at[far]]
            onward = [other for path in paths if name in path for other in path if other != name and other in lines]
            stack += [(list(way), far, other) for other in onward]
            if not onward:
                yield way
    yield from (way for way, _, _ in stack[:1])


def _parting(one: Way, other: Way) -> float | None:
    """How far along two ways they are first far enough apart, or `None` if one ends before that."""
    end = min(one[-1][0], other[-1][0])
    marks = sorted({point[0] for point in (*one, *other) if point[0] <= end})
    before = gap_before = 0.0
    for at, here, there in zip(marks, _points_at(one, marks), _points_at(other, marks), strict=False):
        if (gap := math.dist(here, there)) >= APART_M:
            return before + (at - before) * (APART_M - gap_before) / (gap - gap_before)
        before, gap_before = at, gap
    return _MOST_M if end >= _MOST_M else None


def _points_at(way: Way, marks: list[float]) -> Iterator[XY]:
    index = 0
    for (near, x0, y0), (far, x1, y1) in pairwise(way):
        while index < len(marks) and marks[index] <= far:
            share = (marks[index] - near) / (far - near or 1)
            yield x0 + (x1 - x0) * share, y0 + (y1 - y0) * share
            index += 1
