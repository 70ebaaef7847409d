"""A line as one train meets it: limits, gradients and curves by distance, with stops and timing points."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from kb.units import figure

Measure = Literal["front", "middle", "rear"]

_SHARPEST_M = 50  # Röckl's formula has a pole at 30 m


class Stretch(NamedTuple):
    """A length of line over which nothing changes. Distances are in the direction of travel."""

    start_m: float
    end_m: float
    speed_kmh: float
    permille: float = 0  # gradient and curve together; positive opposes the motion
    coasting: bool = False  # power is shut off here
    track: str = ""


class Stop(NamedTuple):
    """A place on a line where the train stops."""

    at_m: float
    name: str = ""
    dwell_s: float = 0
    behind: tuple[Stretch, ...] | None = None  # what the train stands on as it leaves, if it has reversed


class TimingPoint(NamedTuple):
    """A place on a line where the train's passing time is given."""

    at_m: float
    name: str
    measure: Measure = "front"  # the part of the train that is timed


@dataclass(frozen=True)
class Line:
    """A line as one train meets it. The run is from 0 m to the end of the last stretch.

    Stretches before 0 m lie under the train as it starts.
    """

    name: str
    stretches: tuple[Stretch, ...]
    stops: tuple[Stop, ...] = ()  # on the way, in order
    points: tuple[TimingPoint, ...] = ()
    origin_m: float = 0  # the kilometre post at 0 m
    falling: bool = False  # the posts count down along the run

    @property
    def length_m(self) -> float:
        return self.stretches[-1].end_m

    @property
    def steepest_fall(self) -> Stretch:
        return min((one for one in self.stretches if one.end_m > 0), key=lambda one: one.permille)

    def place(self, distance_m: float) -> str:
        """A place in words."""
        track = next((stretch.track for stretch in self.stretches if stretch.end_m > distance_m), "")
        return f"{f'on {track} ' if track else ''}at {figure(self.post(max(distance_m, 0)), 0)} m"

    def post(self, distance_m: float) -> float:
        """The position, as the line's own file counts it."""
        return self.origin_m + (-distance_m if self.falling else distance_m)

    def distance(self, post_m: float) -> float:
        return self.origin_m - post_m if self.falling else post_m - self.origin_m

    def with_coasting(self, sections: Iterable[tuple[float, float]]) -> "Line":
        """The same line, with power shut off between each pair of distances."""
        stretches = self.stretches
        for start, end in sections:
            stretches = tuple(
                part._replace(coasting=True) if start <= part.start_m < end else part
                for stretch in stretches
                for part in _cut(stretch, (start, end))
            )
        return replace(self, stretches=stretches)


def _cut(stretch: Stretch, places: Iterable[float]) -> list[Stretch]:
    inside = sorted({place for place in places if stretch.start_m < place < stretch.end_m})
    return [stretch._replace(start_m=a, end_m=b) for a, b in pairwise([stretch.start_m, *inside, stretch.end_m])]


def curve_permille(radius_m: float | None) -> float:
    """Curve resistance on standard gauge, by Röckl's formula.

    >>> curve_permille(705)
    1.0
    """
    if radius_m is None:
        return 0
    radius = max(abs(radius_m), _SHARPEST_M)
    return 650 / (radius - 55) if radius >= 300 else 500 / (radius - 30)
