"""A published timetable as every reader hands it over: stations, and trains that know nothing of any corridor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal, NamedTuple

Kind = Literal["call", "pass", "estimated"]

NEIGHBOURS = (-2, -1, 0, 1)  # the days whose trains can meet those of day 0: a sleeper may run for two nights
_EARTH_KM = 6371.0


@dataclass(frozen=True)
class FeedStation:
    """A station as a feed gives it."""

    id: str
    english: str = ""
    codes: tuple[str, ...] = ()  # the feed's own ids for it
    point: tuple[float, float] | None = None  # latitude and longitude


class FeedStop(NamedTuple):
    """A train's times at one station."""

    station: str
    arrive: int  # seconds from the midnight that begins the train's own day
    depart: int
    kind: Kind = "call"
    along: float | None = None  # the distance run so far, in the feed's own unit
    line: int | None = None  # in the file


@dataclass(frozen=True)
class FeedTrain:
    """One train on one day."""

    number: str  # what people call it, which need not be unique
    key: str  # what the feed calls it
    type: str
    route: str
    stops: tuple[FeedStop, ...]
    source: str
    day: int = 0
    notes: tuple[str, ...] = ()  # guesses made in reading it, which are told only if it is on the corridor


@dataclass
class Feed:
    """A published timetable: its stations, and the trains of the days that were asked for."""

    format: str
    places: dict[str, FeedStation]
    runs: list[FeedTrain]
    read: dict[str, int]  # objects in the file, by kind
    filtered: list[FeedTrain] = field(default_factory=list)  # the day's other trains, which the user's filter left out
    listings: list[list[str]] = field(default_factory=list)  # stations as a printed table lists them
    credit: str = ""
    timezone: str = ""
    warnings: list[str] = field(default_factory=list)


def straight_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    """The great-circle distance.

    >>> round(straight_km((0, 0), (1, 0)), 1)
    111.2
    """
    (lat1, lon1), (lat2, lon2) = map(math.radians, a), map(math.radians, b)
    haversine = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * _EARTH_KM * math.asin(min(1, math.sqrt(haversine)))


def shared_out(start: int, end: int, lengths: Sequence[float]) -> list[int]:
    """The times at the joints between these lengths, for a steady speed from `start` to `end`.

    >>> shared_out(0, 600, [1, 2, 3])
    [100, 300]
    """
    if sum(lengths) <= 0:
        lengths = [1] * len(lengths)
    whole = sum(lengths)
    return [start + round((end - start) * run / whole) for run in accumulate(lengths[:-1])]
