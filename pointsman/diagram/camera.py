"""How a drawing is turned and scaled to fit a picture.

The workbench's camera.js frames a window by the same method. There are two for the reason that svg.py gives.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pointsman.diagram import geometry
from pointsman.diagram.drawing import SPACING
from pointsman.diagram.geometry import Point, Polyline

WIDTH, TALLEST, MARGIN = 1040, 620, 46
_ALIGNED = 0.8  # 1 if all the tracks are parallel
_DOMINANT = 0.45  # the share of the track that, running one way, is to be shown exactly level
_STRETCH = {"map": (1, 8), "schematic": (0.35, 1.7), "graph": (1, 1)}  # the least and the most
_MOST_STRETCH_OF_PART = 3  # more would turn the curves nearby into walls
_MOST_SCALE = 1.5
_MOST_SLOPE = 0.4  # of the track in the picture, but for its steepest quarter


@dataclass(frozen=True)
class Camera:
    """The turn, scale and shift that fit a drawing into a picture."""

    angle: float
    scale: float
    stretch: float  # across the tracks, which in a real station are too close to tell apart
    shift: Point
    width: float
    height: float

    @property
    def room(self) -> float:
        """Pixels between neighbouring tracks."""
        return SPACING * self.scale * self.stretch

    def vector(self, point: Point) -> Point:
        turned = complex(*point) * cmath.rect(self.scale, -self.angle)
        return turned.real, turned.imag * self.stretch

    def point(self, point: Point) -> Point:
        x, y = self.vector(point)
        return x + self.shift[0], y + self.shift[1]


def framing(lines: Sequence[Polyline], style: str, whole: Camera | None = None) -> Camera:
    """A camera that shows these lines with their tracks level.

    If they are a part of what `whole` shows, they get room above and below, and are turned as little as possible from
    it.
    """
    level = grain(lines) if style == "map" else 0
    angle = whole.angle if whole else 0
    if level is not None:
        angle = level + math.pi * round((angle - level) / math.pi)
    turned = Camera(angle, 1, 1, (0, 0), 0, 0)
    left, top, right, bottom = geometry.bounds([turned.vector(point) for line in lines for point in line])
    least, most = (1, 1) if level is None else _STRETCH[style]
    if whole:
        top, bottom, most = top - 2 * SPACING, bottom + 2 * SPACING, min(most, _MOST_STRETCH_OF_PART)
    most = min(most, _unbent(lines, angle)) if style == "map" else most
    across = (TALLEST - 2 * MARGIN) / max(bottom - top, 1)
    scale = min((WIDTH - 2 * MARGIN) / max(right - left, 1), across / least, _MOST_SCALE)
    stretch = max(least, min(across / scale, max(1, 1 / scale), most))
    height = (bottom - top) * scale * stretch + 2 * MARGIN
    shift = (WIDTH - (left + right) * scale) / 2, MARGIN - top * scale * stretch
    return Camera(angle, scale, stretch, shift, WIDTH, height)


def _unbent(lines: Sequence[Polyline], angle: float) -> float:
    """The most that lines can be stretched across a direction before their curves look like an arch."""
    steps = [complex(*b) - complex(*a) for line in lines for a, b in pairwise(line)]
    left = 0.75 * sum(map(abs, steps))
    for slope, length in sorted((abs(math.tan(cmath.phase(step) - angle)), abs(step)) for step in steps):
        if (left := left - length) <= 0 and slope:
            return max(1, _MOST_SLOPE / slope)
        if left <= 0:
            break
    return math.inf


def grain(lines: Sequence[Polyline]) -> float | None:
    """The direction that most of the track runs in, if there is one."""
    steps = [complex(*b) - complex(*a) for line in lines for a, b in pairwise(line) if a != b]
    whole, by_degree = sum(map(abs, steps)), [0j] * 180
    for step in steps:  # squaring makes opposite ways alike
        by_degree[round(math.degrees(cmath.phase(step))) % 180] += step * step / abs(step)
    commonest = max((by_degree[n - 1] + by_degree[n] + by_degree[(n + 1) % 180] for n in range(180)), key=abs)
    if abs(commonest) > _DOMINANT * whole:
        return cmath.phase(commonest) / 2
    return cmath.phase(sum(by_degree)) / 2 if abs(sum(by_degree)) > _ALIGNED * whole else None
