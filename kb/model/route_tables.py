"""A route table's segments, and the routes that a file publishes to compare them with."""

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
