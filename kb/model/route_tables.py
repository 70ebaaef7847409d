"""A route table's segments, and what a file publishes to compare a table with."""

from dataclasses import dataclass
from typing import NamedTuple

Position = str | tuple[str, str]  # as in a state file: normal, reverse, or the two tracks of a slip


class Extent(NamedTuple):
    """The part of a track that a segment runs over, in millimetres from the track's `from` end."""

    track: str
    low: int
    high: int


@dataclass(frozen=True)
class TableSegment:
    """A way from a signal or the end of a line to the next of either."""

    start: str
    start_kind: str  # signal, buffer stop or boundary
    end: str
    end_kind: str
    start_track: str
    tracks: tuple[str, ...]  # those that it enters
    points: tuple[tuple[str, Position], ...]  # in the order met
    junctions: tuple[str, ...]  # those points, and the diamonds
    signals: tuple[str, ...]  # passed on the way
    extents: tuple[Extent, ...]
    length_m: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class PublishedRoute:
    """A route as a file lists it, in the layout's names. Where the file leaves a choice, each is given."""

    id: str
    starts: tuple[str, ...]
    ends: tuple[str, ...]
    points: dict[str, tuple[Position, ...]]
    kind: str = ""  # train or shunt, if the file says


class PublishedOverlap(NamedTuple):
    """An overlap as a file lists it."""

    id: str
    signal: str
    points: dict[str, tuple[Position, ...]]
    speed_kmh: float | None = None
    required_m: float | None = None
    length_m: float | None = None


class PublishedFlank(NamedTuple):
    """The protection that a file gives either one way over a switch, or one route as a whole."""

    by: tuple[tuple[str, str, Position], ...]  # the kind, id and position of each
    junction: str = ""
    position: Position = ""
    route: str = ""


@dataclass(frozen=True)
class Published:
    """What a file lists of an interlocking. It is only ever compared with."""

    routes: tuple[PublishedRoute, ...] = ()
    overlaps: tuple[PublishedOverlap, ...] = ()
    flanks: tuple[PublishedFlank, ...] = ()
    conflicts: tuple[tuple[str, str], ...] = ()  # the ids of two routes
