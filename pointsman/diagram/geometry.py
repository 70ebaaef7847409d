"""Points and polylines on the page, where y runs down."""

import math
from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]
Polyline = Sequence[Point]


def length(line: Polyline) -> float:
    return sum(map(math.dist, line, line[1:]))


def heading(a: Point, b: Point) -> Point:
    """The unit vector from `a` to `b`."""
    span = math.dist(a, b)
    return ((b[0] - a[0]) / span, (b[1] - a[1]) / span) if span else (1, 0)


def cross(a: Point, b: Point) -> float:
    """Positive if `b` points clockwise of `a`, as seen on the page."""
    return a[0] * b[1] - a[1] * b[0]


def along(line: Polyline, distance: float) -> tuple[Point, Point]:
    """The point that far along a line, and the line's heading there."""
    found = None
    for a, b in pairwise(line):
        if span := math.dist(a, b):
            found = a, b, span, distance
            if distance <= span + 1e-9:
                break
            distance -= span
    if found is None:
        return line[0], (1, 0)
    (x, y), end, span, step = found
    dx, dy, step = (end[0] - x) / span, (end[1] - y) / span, max(0, min(step, span))
    return (x + dx * step, y + dy * step), (dx, dy)


def cut(line: Polyline, start: float, end: float) -> list[Point]:
    """The part between two distances along a line, backwards if `end` comes first."""
    if end < start:
        return cut(line, end, start)[::-1]
    points, run = [along(line, start)[0]], 0.0
    for a, b in pairwise(line):
        run += math.dist(a, b)
        if start < run < end:
            points.append(b)
    return [*points, along(line, end)[0]]


def simplified(line: Polyline) -> list[Point]:
    """The line without repeated points. It still has two ends."""
    points = [line[0], *(b for a, b in pairwise(line) if a != b)]
    return points if len(points) > 1 else points * 2


def bounds(points: Polyline) -> tuple[float, float, float, float]:
    """Left, top, right and bottom."""
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)
