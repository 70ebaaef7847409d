"""A published timetable as every reader hands it over: stations, and trains that know nothing of any corridor."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from kb.errors import Problem
from kb.units import DAY_S, clock

Kind = Literal["call", "pass", "estimated", "untimed"]  # an untimed stop has the times of the stop beside it

NEIGHBOURS = (-2, -1, 0, 1)  # the days whose trains can meet those of day 0: a sleeper may run for two nights
APPROXIMATE, EXACT, BLANK = 0, 1, 2  # a time in GTFS
_EARTH_KM = 6371.0


@dataclass(frozen=True)
class FeedStation:
    """A station as a feed gives it."""

    id: str
    english: str = ""
    codes: tuple[str, ...] = ()  # the feed's own ids for it
    point: tuple[float, float] | None = None  # latitude and longitude
    timezone: str = ""  # if it is not the feed's


class FeedStop(NamedTuple):
    """A train's times at one station."""

    station: str
    arrive: int  # seconds from the midnight that begins the train's own day
    depart: int
    kind: Kind = "call"
    along: float | None = None  # the distance run so far, in the feed's own unit
    line: int | None = None  # in the file
    platform: str = ""
    gtfs: tuple[int, int, int] = (0, 0, EXACT)  # its pickup_type, drop_off_type and timepoint
    doubt_s: int = 0  # of a time that is estimated for a train that only passes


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
    short_route: str = ""  # such as S5
    block: str = ""  # trains with the same one use the same stock, one after another
    doubtful: bool = False  # it is taken to pass along the corridor, but may not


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
    left_out_at: Callable[[Sequence[str]], list[int]] = lambda _: []  # the other route types that serve some stations


def named_trains(runs: list[FeedTrain]) -> Iterator[tuple[str, FeedTrain]]:
    """Name each train by its number, or by the feed's key where others of its day have the same number."""
    keys: dict[tuple[int, str], set[str]] = {}
    for run in runs:
        keys.setdefault((run.day, run.number), set()).add(run.key)
    taken = set()
    for run in runs:
        name = stem = run.number if len(keys[run.day, run.number]) == 1 else run.key
        part = 1
        while (run.day, name) in taken:
            part += 1
            name = f"{stem}/{part}"
        taken.add((run.day, name))
        yield name, run


def moved(run: FeedTrain, seconds: int) -> FeedTrain:
    if not seconds:
        return run
    if run.stops[0].depart + seconds < 0:  # the clocks have put it before its own midnight
        run, seconds = replace(run, day=run.day - 1), seconds + DAY_S
    stops = (stop._replace(arrive=max(0, stop.arrive + seconds), depart=stop.depart + seconds) for stop in run.stops)
    return replace(run, stops=tuple(stops))


def backwards(run: FeedTrain) -> Iterator[Problem]:
    """The first place where a train's times run backwards, if there is one."""
    events = [(t, verb, stop) for stop in run.stops for t, verb in ((stop.arrive, "reaches"), (stop.depart, "leaves"))]
    for (before, did, left), (after, does, stop) in pairwise(events):
        if after < before:
            cause = (
                f"The times of train {run.number} run backwards: it {did} {left.station} at {clock(before)} "
                f"and {does} {stop.station} at {clock(after)}"
            )
            remedy = "Count on past midnight, as in 24:20:00." if before - after > DAY_S / 2 else "Correct the time."
            yield Problem(cause, remedy, run.source, stop.line)
            return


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
