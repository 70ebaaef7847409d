"""Distances on the WGS 84 ellipsoid, over the span of one map."""

import math
from typing import Protocol

_RADIUS_M = 6_378_137
_ECCENTRICITY_2 = 0.00669438


class OnGlobe(Protocol):
    """A place in degrees."""

    @property
    def lat(self) -> float: ...

    @property
    def lon(self) -> float: ...


def offset(origin: OnGlobe, node: OnGlobe) -> tuple[float, float]:
    """Metres east and north from `origin` to `node`."""
    latitude = math.radians((origin.lat + node.lat) / 2)
    w = 1 - _ECCENTRICITY_2 * math.sin(latitude) ** 2
    east = math.radians((node.lon - origin.lon + 180) % 360 - 180) * _RADIUS_M * math.cos(latitude) / w**0.5
    return east, math.radians(node.lat - origin.lat) * _RADIUS_M * (1 - _ECCENTRICITY_2) / w**1.5
