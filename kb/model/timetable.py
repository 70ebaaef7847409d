"""The timetable model (`timetable/2`): one line of stations, and the trains that run on it either way."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from kb.errors import suggest
from kb.model.record import Attributes, Clock, Fault, Name, Names, Record, TimetableGuess, one_or_many
from kb.units import DAY_S, clock, counted, parse_clock

TIMETABLE_FORMAT = "timetable/2"
DAY_MIN = 1440
MAX_PROFIT = 1_000_000_000
MAX_HEADWAY_MIN = 240
MAX_DAYS_APART = 7
USUAL_HEADWAY_MIN = 3
WHOLE_TIMETABLE = "the timetable"  # what a guess is about, if it is of no one train or station

_LEAST_DOUBT_S, _DOUBT = 30, 0.1


def doubt_s(away_s: float) -> int:
    """How far out a passing time may be, that is estimated so far from the nearest published one."""
    return _LEAST_DOUBT_S + round(_DOUBT * away_s)


class Timing(NamedTuple):
    """A train at a station, in seconds from midnight."""

    station: str
    arrive: int
    depart: int


def _timing(row: Any) -> Timing:
    if not isinstance(row, list | tuple) or len(row) not in (2, 3) or not isinstance(row[0], str):
        raise ValueError("this is not a row of times. Write [station, arrive, depart].")
    times = [parse_clock(time) if isinstance(time, str) else time for time in row[1:] if time not in (None, "")]
    if not times or not all(isinstance(time, int) for time in times):
        raise ValueError(f"{row[0]} has no time. Give one, or leave the row out.")
    return Timing(row[0].strip(), times[0], times[-1])  # one time stands for both


def _written(row: Timing) -> list[str]:
    return [row.station, clock(row.arrive), clock(row.depart)]


def _count(value: Any) -> Any:
    if str(value).strip() not in ("1", "2", "4"):
        raise ValueError(f"a section cannot have {value} tracks. Give 1, 2 or 4, and 2 for three.")
    return int(value)


def _stock(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _not_empty(figures: dict[str, Any]) -> dict[str, Any]:
    if not figures:
        raise ValueError("the rolling stock is empty. Name a file, or give its figures.")
    return figures


Row = Annotated[Timing, PlainValidator(_timing), PlainSerializer(_written)]
Minutes = Annotated[float, Field(ge=0, le=DAY_MIN)]
RunMinutes = Annotated[float, Field(gt=0, le=DAY_MIN)]
Boarding = Annotated[int, Field(ge=0, le=3)]
Profit = Annotated[int, Field(ge=0, le=MAX_PROFIT)]
Stock = Annotated[dict[str, Any], BeforeValidator(_stock), AfterValidator(_not_empty)]


class Station(Record):
    """A station on the line, with the section from it to the next."""

    id: Name
    name: str = ""
    km: float | None = None  # given for all the stations or for none; it may rise or fall along the line
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=180)
    tracks: int | None = Field(default=None, ge=1)  # how many trains of one direction it holds
    tracks_both_ways: int | None = Field(default=None, ge=1)  # and how many of both together
    loop_m: float | None = Field(default=None, ge=0)  # the longest train that can wait clear of the others
    single_track_to_next: bool = False
    tracks_to_next: Annotated[Literal[1, 2, 4], BeforeValidator(_count)] | None = None
    speed_kmh_to_next: float | None = Field(default=None, gt=0)  # these two are for timing rolling stock
    gradient_permille_to_next: float = 0
    tags: Names = ()
    attributes: Attributes = {}

    @property
    def lines(self) -> int:
        """How many tracks lead to the next station."""
        return self.tracks_to_next or (1 if self.single_track_to_next else 2)


class TrainType(Record):
    """A kind of train. If it has neither `run_min` nor `stock`, it runs as its existing trains do."""

    profit: Profit | None = None
    run_min: tuple[RunMinutes, ...] | None = None  # for each section, in the order of the stations
    stock: Stock | None = None
    stops_min: dict[Name, Minutes] | None = None
    stop_penalty_min: Minutes | None = None  # lost in braking and starting, where it waits and was not to stop
    tags: Names = ()
    attributes: Attributes = {}


class Train(Record):
    """A train in a timetable. Its `times` follow the stations in either direction, and may leave out those passed."""

    id: Name
    type: str = ""
    times: tuple[Row, ...] = Field(min_length=2)
    passes: Names = ()  # stations in `times` where it does not call
    estimated: Names = ()  # stations in `times` whose passing times are estimates; it does not call there either
    day: int = Field(
        default=0, ge=-MAX_DAYS_APART, le=MAX_DAYS_APART
    )  # -1 for yesterday's train: its 24:10 is today's 00:10
    doubt_s: int = Field(
        default=0, ge=0, le=DAY_S
    )  # of the estimates before its first published time or after its last
    doubtful: bool = False  # it may take another route
    coupled_to: Names = ()  # trains of its day. It is one with them wherever it has their times
    pickup: dict[Name, Boarding] = {}  # these four are only kept for GTFS, and the first two have its codes
    drop_off: dict[Name, Boarding] = {}
    approximate: Names = ()  # calls whose times are not exact
    untimed: Names = ()  # calls that had no time, and so are `estimated`
    new: bool = False  # added by `insert`
    tags: Names = ()
    attributes: Attributes = {}

    @property
    def calls(self) -> list[Timing]:
        """The rows at which it is booked to stop."""
        return [row for row in self.times if row.station not in self.passes and row.station not in self.estimated]

    def is_estimated(self, station: str) -> bool:
        return station in self.estimated or all(row.station != station for row in self.times)


class Closure(Record):
    """A time during which no new train may be on the line between two stations."""

    between: tuple[Name, Name]
    start: Clock = Field(alias="from")
    until: Clock
    one_way: bool = False  # only for trains that run from the first station toward the second
    reason: str = ""


class Timetable(Record):
    """One line of stations, and the trains that run on it (`timetable/2`)."""

    format: Literal["timetable/2", "timetable/1"]
    name: str = ""
    credit: str = ""  # whose data this is, and under what licence
    date: datetime.date | None = None
    timezone: str = ""
    daily: bool = False  # the same trains and closures come round yesterday and tomorrow
    headway_min: float = Field(default=USUAL_HEADWAY_MIN, gt=0, le=MAX_HEADWAY_MIN)
    assumed: Annotated[
        tuple[Literal["headway", "tracks"], ...], BeforeValidator(one_or_many)
    ] = ()  # its source had none
    left_out: Literal["down", "up"] | None = None  # trains run this way too, and it does not have them
    guesses: tuple[TimetableGuess, ...] = ()
    stations: tuple[Station, ...] = Field(min_length=2)
    types: dict[Name, TrainType] = {}
    closures: tuple[Closure, ...] = ()
    trains: tuple[Train, ...] = ()

    def to_data(self) -> dict[str, Any]:
        data = super().to_data()
        heading = {key: data.pop(key) for key in ("format", "name", "credit", "date", "timezone") if key in data}
        return heading | {"headway_min": self.headway_min} | data  # too weighty to be left to a default

    def order(self) -> dict[str, int]:
        """Each station's place along the line."""
        return {station.id: place for place, station in enumerate(self.stations)}

    def positions(self) -> list[float]:
        """Each station's km, or its place along the line where there are no km."""
        return [place if station.km is None else station.km for place, station in enumerate(self.stations)]

    def recurrences(self) -> range:
        """The offsets, in seconds, at which a daily timetable repeats, as far as any request can reach."""
        return range(-2 * DAY_S, 7 * DAY_S, DAY_S) if self.daily else range(1)

    def full_times(self, train: Train) -> list[Timing]:
        """The train at every station on its way, from today's midnight. Times left out are shared out by distance."""
        order, positions, shift = self.order(), self.positions(), train.day * DAY_S
        rows = [train.times[0]]
        for left, reached in pairwise(train.times):
            here, there = order[left.station], order[reached.station]
            step = 1 if there > here else -1
            for place in range(here + step, there, step):
                whole = positions[there] - positions[here]
                share = (positions[place] - positions[here]) / whole if whole else (place - here) / (there - here)
                time = left.depart + round(share * (reached.arrive - left.depart))
                rows.append(Timing(self.stations[place].id, time, time))
            rows.append(reached)
        return [Timing(row.station, row.arrive + shift, row.depart + shift) for row in rows]

    def own_runs(self, train: Train) -> list[list[Timing]]:
        """Its `full_times`, in the parts that are left without those for which it is coupled to another train."""
        rows = self.full_times(train)
        if not train.coupled_to:
            return [rows]
        others = (
            one for one in self.trains if one.id in train.coupled_to and one.day == train.day and one is not train
        )
        shared = {(*a[::2], *b[:2]) for other in others for a, b in pairwise(self.full_times(other))}
        parts = [[rows[0]]]
        for a, b in pairwise(rows):
            parts += [[]] if (*a[::2], *b[:2]) in shared else []
            parts[-1].append(b)
        return [part for part in parts if part[1:]]

    def doubts(self, train: Train) -> dict[str, int]:
        """How many seconds out each of a train's estimated times may be."""
        rows, published = self.full_times(train), {row.station for row in train.times} - set(train.estimated)
        times, found = [row for row in rows if row.station in published], {}
        for row in (row for row in rows if row.station not in published):
            since = [row.arrive - one.depart for one in times if one.depart <= row.arrive]
            until = [one.arrive - row.arrive for one in times if one.arrive >= row.arrive]
            found[row.station] = doubt_s(min(since + until, default=DAY_S))
            if not (since and until):
                found[row.station] = min(found[row.station], train.doubt_s or doubt_s(600))
        return found

    def faults(self) -> Iterator[Fault]:
        """Every way in which the file's parts contradict each other."""
        order = self.order()
        yield from repeated("stations", "Station", [station.id for station in self.stations])
        yield from self._km_faults()
        for index, station in enumerate(self.stations):
            if station.single_track_to_next and station.lines != 1:
                cause = f"{station.id} has both single_track_to_next and tracks_to_next {station.lines}"
                yield ("stations", index), cause, "Keep one of them."
        yield from type_faults(self.types, order)
        yield from self._coupling_faults()
        yield from repeated("trains", "Train", [(t.id if not t.day else f"{t.id} of day {t.day}") for t in self.trains])
        for index, train in enumerate(self.trains):
            for where, cause, remedy in _train_faults(train, order):
                yield ("trains", index, *where), cause, remedy
        for index, closure in enumerate(self.closures):
            for name in closure.between:
                yield from unknown_station(("closures", index, "between"), "A closure", name, order)
            if closure.between[0] == closure.between[1]:
                yield ("closures", index), f"A closure has {closure.between[0]} at both ends", "Name two stations."
            if closure.until <= closure.start:
                cause = f"A closure ends at {clock(closure.until)}, which is not after it begins"
                yield ("closures", index), cause, "Count on past midnight, as in 28:30."

    def _coupling_faults(self) -> Iterator[Fault]:
        """Each names only earlier trains, so that one of them always stands for all."""
        earlier = set[tuple[int, str]]()
        for index, train in enumerate(self.trains):
            for name in (name for name in train.coupled_to if (train.day, name) not in earlier):
                cause = f"Train {train.id} is coupled to {name}, which is not listed before it"
                yield ("trains", index, "coupled_to"), cause, "Name an earlier train of its day, or remove that."
            earlier.add((train.day, train.id))

    def _km_faults(self) -> Iterator[Fault]:
        without = [index for index, station in enumerate(self.stations) if station.km is None]
        if without and len(without) < len(self.stations):
            cause = f"{self.stations[without[0]].id} has no km, and other stations have"
            yield ("stations", without[0]), cause, "Give km for all of them or for none."
            return
        positions = self.positions()
        sense = 1 if positions[-1] >= positions[0] else -1
        for index, (before, here) in enumerate(pairwise(positions), 1):
            if (here - before) * sense < 0:
                cause = f"{self.stations[index].id}, at km {here:g}, is out of order after km {before:g}"
                yield ("stations", index), cause, "List the stations in their order along the line."


def repeated(key: str, what: str, names: Sequence[str]) -> Iterator[Fault]:
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            yield (key, index), f"{what} {name} is listed twice", "Rename or remove one of them."
        seen.add(name)


def unknown_station(where: tuple[str | int, ...], who: str, name: str, order: Mapping[str, int]) -> Iterator[Fault]:
    if name not in order:
        yield where, f"{who} names {name}, and the line has no such station", suggest(name, order)


def type_faults(types: Mapping[str, TrainType], order: Mapping[str, int]) -> Iterator[Fault]:
    for name, kind in types.items():
        if kind.run_min is not None and len(kind.run_min) != len(order) - 1:
            given, wanted = counted(len(kind.run_min), "running time"), counted(len(order) - 1, "section")
            yield ("types", name, "run_min"), f"Type {name} has {given} for {wanted}", "Give one for each section."
        if kind.run_min is not None and kind.stock is not None:
            yield ("types", name), f"Type {name} has both run_min and stock", "Keep one of them."
        for station in kind.stops_min or ():
            yield from unknown_station(("types", name, "stops_min", station), f"Type {name}", station, order)


def _train_faults(train: Train, order: Mapping[str, int]) -> Iterator[Fault]:
    who = f"Train {train.id}"
    strangers = [f for i, row in enumerate(train.times) for f in unknown_station(("times", i), who, row.station, order)]
    if strangers:
        yield from strangers
        return
    timed = {row.station for row in train.times}
    for key in ("passes", "estimated"):
        for name in getattr(train, key):
            if name not in timed:
                yield (key,), f"{who} lists {name} under {key}, but has no time there", suggest(name, timed)
    sense = 1 if order[train.times[1].station] > order[train.times[0].station] else -1
    backwards = "Correct the time, and count on past midnight, as in 24:20."
    for index, row in enumerate(train.times):
        before = train.times[index - 1]
        if index and (order[row.station] - order[before.station]) * sense <= 0:
            cause = f"{who} reaches {row.station} after {before.station}, against its direction"
            yield ("times", index), cause, "List its stations in running order, and a return run as another train."
        elif index and row.arrive < before.depart:
            cause = (
                f"{who}'s times run backwards: it leaves {before.station} at {clock(before.depart)} "
                f"and reaches {row.station} at {clock(row.arrive)}"
            )
            yield ("times", index), cause, backwards
        elif row.depart < row.arrive:
            cause = (
                f"{who}'s times run backwards: it reaches {row.station} at {clock(row.arrive)} "
                f"and leaves at {clock(row.depart)}"
            )
            yield ("times", index), cause, backwards
