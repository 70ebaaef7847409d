"""Distances and bearings on the WGS 84 ellipsoid, over the short spans between mapped nodes."""

import math

from kb.formats.osm.extract import OsmNode

_RADIUS_M = 6_378_137
_ECCENTRICITY_2 = 0.00669438


def offset(origin: OsmNode, node: OsmNode) -> tuple[float, float]:
    """Metres east and north from `origin` to `node`."""
    latitude = math.radians((origin.lat + node.lat) / 2)
    w = 1 - _ECCENTRICITY_2 * math.sin(latitude) ** 2
    east = math.radians((node.lon - origin.lon + 180) % 360 - 180) * _RADIUS_M * math.cos(latitude) / w**0.5
    return east, math.radians(node.lat - origin.lat) * _RADIUS_M * (1 - _ECCENTRICITY_2) / w**1.5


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
