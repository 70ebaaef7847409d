"""A drawing from the coordinates that a layout gives."""

import math
import statistics
from collections import deque
from itertools import combinations

from kb.model.layout import Layout
from pointsman.diagram import geometry
from pointsman.diagram.drawing import SPACING, Drawing
from pointsman.diagram.geometry import Point

_PLACED_SHARE = 0.8  # with fewer nodes placed than this, the rest cannot be guessed
_FARTHEST = 1e12
_SAMPLES = 60


def places(layout: Layout) -> dict[str, Point] | None:
    """Every node on the page, or `None` if the coordinates are too few, all alike or absurd."""
    placed = {node: (point.x, -point.y) for node, point in layout.nodes.items()}
    bends = (bend for track in layout.tracks.values() for bend in track.shape)
    if any(abs(x) + abs(y) > _FARTHEST for x, y in (*placed.values(), *bends)):
        return None
    if len(set(placed.values())) < max(2, len(placed) / 2) or len(placed) < _PLACED_SHARE * len(layout.tracks_at):
        return None
    waiting = deque(placed)
    while waiting:
        for node in _neighbours(layout, waiting.popleft()):
            if node not in placed:
                placed[node] = _guess(layout, node, placed)
                waiting.append(node)
    return placed if len(placed) == len(layout.tracks_at) else None


def mapped(layout: Layout, nodes: dict[str, Point]) -> Drawing:
    lines = {
        name: geometry.simplified([nodes[track.start], *((x, -y) for x, y in track.shape), nodes[track.end]])
        for name, track in layout.tracks.items()
    }
    scale = SPACING / _spacing(lines)
    left, top, _, _ = geometry.bounds(list(nodes.values()))
    lines = {name: [((x - left) * scale, (y - top) * scale) for x, y in line] for name, line in lines.items()}
    drawing = Drawing(layout, "map", lines, {})
    _part_twins(drawing)
    for name, line in lines.items():
        whole = geometry.length(line)
        inset = min(SPACING, whole / 8)
        drawing.bodies[name] = inset, whole - inset
    return drawing


def _neighbours(layout: Layout, node: str) -> list[str]:
    return [layout.tracks[track].other_end(node) for track in layout.tracks_at[node]]


def _guess(layout: Layout, node: str, placed: dict[str, Point]) -> Point:
    """A place for a node that has none: between its placed neighbours, or else straight on from the only one."""
    known = [other for other in dict.fromkeys(_neighbours(layout, node)) if other in placed]
    if len(known) > 1:
        return statistics.fmean(placed[n][0] for n in known), statistics.fmean(placed[n][1] for n in known)
    x, y = placed[known[0]]
    switch = layout.switches.get(known[0])
    behind = [layout.tracks[switch.toe].other_end(known[0])] if switch else []
    before = next((placed[n] for n in (*behind, *_neighbours(layout, known[0])) if n in placed), (x - 2, y))
    return x + (x - before[0]) / 2, y + (y - before[1]) / 2


def _spacing(lines: dict[str, list[Point]]) -> float:
    """How far apart neighbouring tracks usually lie, in the file's own unit."""
    import numpy as np

    names = sorted(lines, key=lambda name: -geometry.length(lines[name]))
    rows = [(*a, *b, i) for i, name in enumerate(names) for a, b in zip(lines[name], lines[name][1:], strict=False)]
    pieces = np.array(rows)
    starts, spans = pieces[:, :2], pieces[:, 2:4] - pieces[:, :2]
    squares = np.maximum((spans**2).sum(axis=1), 1e-18)
    longer, gaps = (len(names) + 1) // 2, []
    for index in range(0, longer, max(1, longer // _SAMPLES)):
        whole = geometry.length(lines[names[index]])
        offsets = geometry.along(lines[names[index]], whole / 2)[0] - starts
        shares = np.clip((offsets * spans).sum(axis=1) / squares, 0, 1)
        apart = np.hypot(*(offsets - spans * shares[:, None]).T)[pieces[:, 4] != index]
        if (apart := apart[(apart > whole * 1e-4) & (apart < whole / 2.5)]).size:
            gaps.append(float(apart.min()))
    return statistics.median(gaps) if gaps else geometry.length(lines[names[longer - 1]]) / 5 or 1


def _part_twins(drawing: Drawing) -> None:
    """Curve a track outward if it would hide another, as a loop does when only its switches have positions."""
    layout, lines = drawing.layout, drawing.lines
    for node, meeting in layout.tracks_at.items():
        for pair in combinations([track for track in meeting if len(lines[track]) == 2], 2):
            if math.dist(*(drawing.heading(track, node) for track in pair)) < 1e-4:
                reverse = layout.switches[node].reverse if node in layout.switches else None
                track = max(pair, key=lambda name: (round(geometry.length(lines[name])), name == reverse))
                lines[track] = _bowed(lines[track][0], lines[track][-1])


def _bowed(start: Point, end: Point) -> list[Point]:
    dx, dy = geometry.heading(start, end)
    run, out = min(1.5 * SPACING, math.dist(start, end) / 4), math.copysign(SPACING, dx)
    first = start[0] + dx * run + dy * out, start[1] + dy * run - dx * out
    return [start, first, (end[0] - dx * run + dy * out, end[1] - dy * run - dx * out), end]
