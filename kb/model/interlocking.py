"""The entries of an interlocking table: routes, overlaps and flank protection."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from kb.model.layout import RouteKind
from kb.model.route_tables import Position

Part = Literal["route", "overlap", "flank"]
STOP, ON = "stop", "on"  # the positions in which a signal and a derailer protect


class WayStretch(NamedTuple):
    """A part of a track in one direction, in millimetres from the end at which that direction begins."""

    track: str
    toward: str
    near: int
    far: int


@dataclass(frozen=True)
class LockedWay:
    """The track that a route or an overlap runs over, with a node between each stretch and the next."""

    stretches: tuple[WayStretch, ...]
    points: tuple[tuple[str, Position], ...]  # in the order met
    sections: tuple[str, ...]

    @property
    def length_m(self) -> float:
        return sum(one.far - one.near for one in self.stretches) / 1000

    @property
    def tracks(self) -> list[str]:
        """Those that it enters."""
        return [one.track for one in self.stretches[1:]]

    @property
    def nodes(self) -> list[str]:
        return [one.toward for one in self.stretches[:-1]]


class Protection(NamedTuple):
    """Something that keeps vehicles away from a flank, and the rule that says so."""

    kind: Literal["points", "derailer", "signal"]
    id: str
    positions: tuple[Position, ...]  # any will do. Only a slip has more than one
    rule: str


class Gap(NamedTuple):
    """An end of a line from which nothing keeps vehicles away from a flank."""

    kind: str  # buffer stop or boundary
    id: str
    distance_m: float
    waived_by: str  # the rule that accepts it, if one does


@dataclass(frozen=True)
class Flank:
    """The protection of the legs of a junction that a route or an overlap does not use."""

    junction: str
    by: tuple[Protection, ...]
    gaps: tuple[Gap, ...]
    passed: tuple[str, ...]  # the points, derailers and signals that could not give it
    space: tuple[WayStretch, ...]  # from the junction out to its protection. No vehicle may move there


@dataclass(frozen=True)
class Overlap:
    """The track beyond a route that is kept clear, in case a train that approaches at this speed does not stop."""

    speed_kmh: float
    required_m: float
    way: LockedWay
    cut_by: str  # the buffer stop, derailer or boundary that ends it early, if one does
    short: bool  # it is cut by something that a train would hit
    rule: str
    because: str
    flanks: tuple[Flank, ...] = ()


@dataclass(frozen=True)
class InterlockingRoute:
    """A way from one signal to another, with all that is locked when it is set."""

    kind: RouteKind
    start: str
    end: str
    end_kind: str  # signal, route mark, limit of shunt, buffer stop or boundary
    way: LockedWay
    signals: tuple[str, ...]  # passed on the way
    derailers: tuple[str, ...]  # likewise
    speed_kmh: float  # toward its end
    gradient_permille: float
    rules: tuple[str, ...]  # that begin and end it
    overlaps: tuple[Overlap, ...] = ()  # the usual one first
    flanks: tuple[Flank, ...] | None = None  # None if no rule asks for them
    warnings: tuple[str, ...] = ()


class TrainLocks(NamedTuple):
    """What other commands need of a table to keep clear of trains."""

    routes: tuple[InterlockingRoute, ...] = ()  # the train routes, and the ways to signals that end none
    overlaps_may_share: bool = False  # two overlaps may have the same track
    unknown_at: tuple[str, ...] = ()  # the signals that begin too many routes to be listed


class RouteConflict(NamedTuple):
    """The chief reason that two routes cannot be set together."""

    cause: Literal["opposing moves", "points", "shared track", "overlap", "flank"]
    at: str
    rule: str
