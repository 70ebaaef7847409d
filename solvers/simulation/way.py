"""A train's way over a layout, and its stretches for the physics."""

from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple, Protocol

from kb.model.limits import limited
from kb.model.line import Stretch, curve_permille
from kb.model.network import Network, Passage
from kb.model.stock import Stock
from kb.units import millimetres
from solvers.simulation.pace import Reach


class Waypoint(NamedTuple):
    """A track that a train must pass, or stop on."""

    track: str
    stops: bool  # the two ends of a way count as stops
    extent: tuple[int, int] | None = None  # of its platform, in millimetres from the track's `from` end
    at_speed: bool = False  # it comes onto the layout here, or leaves it, without stopping


class Hop(NamedTuple):
    """The way from one waypoint to the next: the course of the first, those between, and any other of the second."""

    courses: tuple[int, ...]
    reverses: bool = False  # it sets off the other way from how it came


class ReversingRoom(NamedTuple):
    """The room to reverse with the head at the end of a course."""

    room: int  # mm
    behind: str
    kind: str  # signal or switch


# The penalty for going from a course through a passage, or None if that is not allowed.
Toll = Callable[[int, Passage], float | None]


class Slowing(NamedTuple):
    """A limit that rules set, and the time that they add."""

    speed_kmh: float = inf
    extra_s: float = 0


class Slowings(Protocol):
    """Where the rules slow one kind of train."""

    def along(self, course: int) -> Slowing:
        """On a course that the train enters."""

    def through(self, course: int, onto: int) -> Slowing:
        """At the node between two courses."""


class WayProblem(NamedTuple):
    """A train and its waypoints, with the rules' prices and bans as functions."""

    network: Network
    stock: Stock
    waypoints: Sequence[Waypoint]
    toll: Toll
    turn_ban: Callable[[int, ReversingRoom], str]  # why it may not reverse at the end of a course, or nothing if it may
    slowings: Slowings | None = None
    surcharge: Callable[[int], float] | None = None  # the seconds that a course counts for, beyond its time
    steps: dict[Any, Any] | None = None  # what earlier searches for the same stock, under the same rules, worked out


class PathFailure(NamedTuple):
    """Why a train cannot reach, or stand at, a waypoint."""

    waypoint: int
    cause: str  # it follows the name of the train
    remedy: str
    cut_off: bool = False  # no open way leads there
    train: int = 0  # its index, in a simulation


class PathFailureError(Exception):
    """Ends a simulation, which returns the `failure` as its hindrance."""

    def __init__(self, failure: PathFailure) -> None:
        super().__init__(failure)
        self.failure = failure


def reaches_of(network: Network, course: int) -> list[Reach]:
    track, toward = limited(network.layout, network.track(course)), network.toward[course]
    if track.profile:
        return track.reaches(toward)
    return [(track.length_m, track.speed_kmh, -track.gradient_permille if course & 1 else track.gradient_permille)]


def plain_behind(network: Network, course: int) -> Iterator[int]:
    """`course`, and then the courses that lead to it with no points or crossing between."""
    here = course
    while True:
        yield here
        back = network.passages[here ^ 1]
        if not back or back[0].kind != "joint" or (here := back[0].onto ^ 1) == course:
            return


def stretches_of(network: Network, course: int, start: int, end: int, at: int) -> list[Stretch]:
    """A course from `start` to `end`, for the physics, with `start` placed at `at`. All three are millimetres."""
    name = network.track(course)
    track = network.layout.tracks[name]
    curve, coasting = curve_permille(track.radius_m), "coasting" in track.tags
    stretches, run_m = [], 0.0
    for length_m, speed_kmh, rise in reaches_of(network, course):
        near, far = max(millimetres(run_m), start), min(millimetres(run_m := run_m + length_m), end)
        if near < far or not network.length[course]:
            ends = (at + near - start) / 1000, (at + far - start) / 1000
            stretches.append(Stretch(*ends, speed_kmh, rise + curve, coasting, name))
    return stretches


def stretch_over(network: Network, course: int, onto: int, at: int) -> list[Stretch]:
    """The limit over a slip or a diamond, if it has one. That over a switch is in the profile of its branch."""
    node, tracks = network.toward[course], (network.track(course), network.track(onto))
    limit = network.layout.limit_through(node, *tracks) if node in network.layout.crossings else None
    return [Stretch(at / 1000, at / 1000, limit, 0, False, tracks[1])] if limit else []
