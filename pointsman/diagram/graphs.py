"""Networks that are only nodes and arcs: a road-style network to reroute on, or a PRT guideway."""

import math
import statistics
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pointsman.diagram import geometry
from pointsman.diagram.drawing import SPACING
from pointsman.diagram.geometry import Point
from pointsman.diagram.scene import Mark, Scene, Stroke

Arc = tuple[str, str]

_PIVOTS = 60
_MOST_SMOOTHED = 700  # nodes; smoothing takes time in their square
_MOST_ARROWS = 5000
_ARC_LENGTH = 2 * SPACING
_LANE = 5  # each way of a two-way arc keeps this far to its right
_CORNERS = ((4, -4), (4, 4), (-4, -4), (-4, 4))


def arrange(arcs: Sequence[Arc], given: Mapping[str, Sequence[float]] | None = None) -> dict[str, Point]:
    """A place for each node: those `given`, if all have one, or else so that every arc is about as long."""
    nodes = list(dict.fromkeys(node for arc in arcs for node in arc))
    if given and all(node in given for node in nodes):
        places = {node: (given[node][0], given[node][1]) for node in nodes}
    else:
        places = dict(zip(nodes, _by_stress(nodes, arcs), strict=True))
    usual = statistics.median([math.dist(places[a], places[b]) for a, b in arcs if places[a] != places[b]] or [1])
    return {node: (x * _ARC_LENGTH / usual, y * _ARC_LENGTH / usual) for node, (x, y) in places.items()}


def arc_line(places: Mapping[str, Point], arc: Arc, two_way: bool) -> list[Point]:
    start, end = places[arc[0]], places[arc[1]]
    if not two_way:
        return [start, end]
    dx, dy = geometry.heading(start, end)
    lane = geometry.cut([start, end], 3 * _LANE, max(3 * _LANE, math.dist(start, end) - 3 * _LANE))
    return [start, *((x - dy * _LANE, y + dx * _LANE) for x, y in lane), end]


def graph_scene(places: Mapping[str, Point], arcs: Sequence[Arc], stations: Collection[str] = ()) -> Scene:
    scene, known = Scene(), set(arcs)
    for node in sorted(places, key=lambda node: node not in stations):
        kind, symbol, room = ("name", "berth", 1) if node in stations else ("points", "node", 8)
        text_room = 1 if node in stations else 40 if stations else 16
        scene.marks.append(
            Mark(kind, places[node], (1, 0), symbol, node, f"node:{node}", _CORNERS, (0, 0), room, text_room)
        )
    for arc in dict.fromkeys(arcs):
        line = arc_line(places, arc, arc[::-1] in known)
        at, way = geometry.along(line, geometry.length(line) * 0.55)
        scene.lines.append(Stroke("arc", line))
        if len(arcs) <= _MOST_ARROWS:
            scene.marks.append(Mark("tip", at, way, "tip", room=10))
    return scene


def _by_stress(nodes: list[str], arcs: Sequence[Arc]) -> list[Point]:
    """Pivot MDS (Brandes and Pich), then stress majorization, with the first node on the left."""
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    index, count = {node: number for number, node in enumerate(nodes)}, len(nodes)
    graph = coo_array((np.ones(len(arcs)), np.array([[index[a], index[b]] for a, b in arcs]).T), shape=(count, count))

    def hops(sources: Any) -> Any:
        found = shortest_path(graph.tocsr(), "D", directed=False, unweighted=True, indices=sources)
        return np.where(np.isfinite(found), found, found[np.isfinite(found)].max() + 2)

    squares = hops(np.linspace(0, count - 1, min(count, _PIVOTS)).astype(int)).T ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    left, values, _ = np.linalg.svd(centred, full_matrices=False)
    second = min(1, count - 1)
    points = left[:, 0] * values[0] + 1j * left[:, second] * values[second]  # places are complex numbers from here on
    points = points / (abs(points).max() or 1) * math.sqrt(squares.max()) / 2
    if 1 < count <= _MOST_SMOOTHED:
        points += np.exp(2.4j * np.arange(count)) / 10  # parts the nodes that the pivots cannot tell apart
        wanted = hops(np.arange(count))
        weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
        inverse = np.linalg.inv(np.diag(weights.sum(1)) - weights + 1 / count)
        for _ in range(max(25, 6000 // count)):
            apart = points[:, None] - points
            points = inverse @ (weights * wanted * apart / np.maximum(abs(apart), 1e-9)).sum(1)
    steps = np.array([points[index[b]] - points[index[a]] for a, b in arcs])
    square = np.mean(np.exp(4j * np.angle(steps)))  # large if the arcs form a grid
    points = points * np.exp(-1j * np.angle(square) / 4 * (abs(square) > 0.5))
    first = points[0] - points.mean()
    flip_x, flip_y = -1 if first.real > 0 else 1, -1 if first.imag > 0 else 1
    return [(float(point.real) * flip_x, float(point.imag) * flip_y) for point in points]
