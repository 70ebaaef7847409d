"""Angles and bends of mapped track."""

import math


def turn(a: float, b: float) -> float:
    """Degrees clockwise from bearing `a` to bearing `b`, from -180 to 180."""
    return (b - a + 180) % 360 - 180


def is_hairpin(a: float, b: float) -> bool:
    """Whether two tracks leave a node on the same side, so that no train can run from one to the other."""
    return abs(turn(a, b)) < 90


def bends(points: list[tuple[float, float]], tolerance_m: float = 1.5) -> list[int]:
    """The indexes of the inner points that a drawing needs (Douglas and Peucker, 1973)."""
    kept, spans = [], [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        (ax, ay), (bx, by) = points[first], points[last]
        east, north = bx - ax, by - ay
        inner = enumerate(points[first + 1 : last], first + 1)
        off, index = max([(abs(east * (ay - y) - (ax - x) * north), i) for i, (x, y) in inner])
        if off / (math.hypot(east, north) or 1) > tolerance_m:
            kept.append(index)
            spans += [(first, index), (index, last)]
    return sorted(kept)
