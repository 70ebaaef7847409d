"""A schematic from the layout's connections alone: level tracks, even slopes, and crossings only where needed."""

import statistics
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from kb.model.layout import Layout
from pointsman.diagram import geometry
from pointsman.diagram.drawing import SPACING, Drawing
from pointsman.diagram.geometry import Point
from pointsman.diagram.schematic.constraints import Spacing
from pointsman.diagram.schematic.flow import DirectedPart, flows, map_axis
from pointsman.diagram.schematic.order import Pair, TrackOrder, sweep
from pointsman.diagram.schematic.place import RUN, Sizes, place

_EFFORT = 1500  # pieces placed, over all the trials of one layout
_MOST_TRIALS = 40
_INSET = 8
_INSET_AT_POINTS = 26


def schematic(layout: Layout, on_map: Drawing | None = None) -> Drawing:
    """Draw a layout as a schematic. With a map, each branch leaves on the side that it really does."""
    signals: dict[str, list[str]] = {}
    for name, signal in layout.signals.items():
        signals.setdefault(signal.track, []).append(name)
    drawing, top = Drawing(layout, "schematic", {}, {}), 0.0
    axis = map_axis(on_map) if on_map else 1

    def from_the_top(flow: DirectedPart) -> float:
        if not on_map:
            return -len(flow.pieces)
        return statistics.fmean((complex(*on_map.middle(piece.track)[0]) / axis).imag for piece in flow.pieces)

    for flow in sorted(flows(layout, on_map), key=from_the_top):
        sizes = Sizes(flow, signals)
        lines = _tidiest(flow, sizes, _handed(flow, on_map) if on_map else [])
        if not on_map and _is_upside_down(lines, sizes):
            lines = [[(x, -y) for x, y in line] for line in lines]
        left, highest, _, lowest = geometry.bounds([point for line in lines for point in line])
        _join(flow, [[(x - left, y - highest + top) for x, y in line] for line in lines], drawing)
        top += lowest - highest + 2 * SPACING
    return drawing


def _tidiest(flow: DirectedPart, sizes: Sizes, known: list[Pair]) -> list[list[Point]]:
    """Flip one switch after another, and keep each flip that makes the drawing tidier."""
    # The order is found with the spurs shrunk to nothing, so that none is in the way. Then room is made for them.
    xs = _spread(flow, [1 if index in flow.spurs else len(flow.pieces) * 2 for index in range(len(flow.pieces))], ())

    def placed(order: TrackOrder) -> tuple[tuple[int, float], list[list[Point]]]:
        roomy = sweep(flow, _spread(flow, [run + 2 * RUN for run in sizes.runs], order.nested), order.siblings())
        order = roomy if roomy.crossings <= order.crossings else order
        lines = place(flow, order, sizes)
        return (order.crossings, _untidiness(lines)), lines

    best = sweep(flow, xs, known)
    (score, lines), seen = placed(best), {frozenset(best.siblings())}
    trials, waiting = min(_MOST_TRIALS, _EFFORT // len(flow.layout.tracks)), best.siblings()
    while waiting and len(seen) <= trials:
        turned = waiting.pop()[::-1]
        order = sweep(flow, xs, [*known, turned] if best.crossings else known, [turned, *best.siblings()])
        if (siblings := frozenset(order.siblings())) not in seen:
            seen.add(siblings)
            if order.crossings <= best.crossings and (trial := placed(order))[0] < score:
                best, (score, lines), waiting = order, trial, order.siblings()
    return lines


def _untidiness(lines: list[list[Point]]) -> float:
    """A score for a drawing, from its slopes, bends and width. Lower is easier to read."""
    left, _, right, _ = geometry.bounds([point for line in lines for point in line])
    climbs = sum(abs(a[1] - b[1]) for line in lines for a, b in pairwise(line))
    ways = [[a[1] == b[1] for a, b in pairwise(geometry.simplified(line))] for line in lines]
    return climbs + SPACING * sum(a != b for way in ways for a, b in pairwise(way)) + (right - left) / 4


def _spread(flow: DirectedPart, lengths: Sequence[int], nested: Iterable[Pair]) -> list[int]:
    xs = Spacing(len(flow.nodes))
    for piece, least in zip(flow.pieces, lengths, strict=True):
        xs.apart(piece.left, piece.right, least, 1 if least > 2 * RUN else 4)
    for first, second in sorted(nested):
        xs.apart(first, second, 1)
    return xs.solve()


def _handed(flow: DirectedPart, on_map: Drawing) -> list[Pair]:
    """The pairs of branches whose sides the map shows, the upper first."""
    pairs = []
    for node, sides in zip(flow.nodes, flow.sides, strict=True):
        for side, sign in zip(sides, (-1, 1), strict=True):
            for a, b in combinations(side if node else (), 2):
                lines = [on_map.leaving(flow.pieces[piece].track, node or "") for piece in (a, b)]
                far = min(*map(geometry.length, lines), 8 * SPACING) * 0.9
                first, second = (geometry.heading(line[0], geometry.along(line, far)[0]) for line in lines)
                if turn := sign * geometry.cross(first, second):
                    pairs.append((abs(turn), (a, b) if turn > 0 else (b, a)))
    return [pair for _, pair in sorted(pairs, reverse=True)]


def _is_upside_down(lines: list[list[Point]], sizes: Sizes) -> bool:
    """Whether to flip the drawing, so that its tracks are numbered from the top."""
    roads = [line for line, run in zip(lines, sizes.runs, strict=True) if run][:200]
    beside = [(a, b) for a, b in combinations(roads, 2) if a[2][0] < b[3][0] and b[2][0] < a[3][0]]
    return bool(beside) and statistics.fmean(a[2][1] > b[2][1] for a, b in beside) > 0.5


def _join(flow: DirectedPart, lines: list[list[Point]], drawing: Drawing) -> None:
    """Put each track together from its pieces."""
    legs: dict[str, list[int]] = {}
    for index, piece in enumerate(flow.pieces):
        legs.setdefault(piece.track, []).append(index)
    numbers = {name: number for number, name in enumerate(flow.nodes)}
    for name, own in legs.items():
        node, points, runs = numbers[flow.layout.tracks[name].start], list[Point](), []
        while own:
            index = next(i for i in own if node in (flow.pieces[i].left, flow.pieces[i].right))
            piece = flow.pieces[index]
            line, node = (lines[index], piece.right) if piece.left == node else (lines[index][::-1], piece.left)
            if points:  # blunt the turn, which would look like a switch
                points[-2:] = [_between(points[-3], points[-1])]
                line = [_between(line[0], line[2])] * 2 + line[2:]
            runs += [geometry.length([*points, *line[:3]]), geometry.length([*points, *line[:4]])]
            points += line
            own.remove(index)
        whole, first, last = geometry.length(points), runs[0], runs[-1]
        if last - first < 3 * _INSET:
            first, last = 0, whole
        track, most = flow.layout.tracks[name], (last - first) / 4
        before, after = (
            min(_INSET_AT_POINTS if slope < _INSET and len(flow.layout.tracks_at[end]) > 2 else _INSET, most)
            for end, slope in ((track.start, first), (track.end, whole - last))
        )
        drawing.lines[name], drawing.bodies[name] = geometry.simplified(points), (first + before, last - after)


def _between(a: Point, b: Point) -> Point:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
