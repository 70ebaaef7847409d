"""The scenario model (`scenario/2`): a layout, the trains that run on it, and what goes wrong."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from kb.model.layout import Layout, Platform
from kb.model.platforms import (
    extent_of,
    platform_named,
    platform_on,
    platforms_at,
    station_on,
    stations_of,
    track_named,
)
from kb.model.record import Attributes, Clock, Fault, Name, Names, Record, TimetableGuess
from kb.model.scenario_faults import scenario_faults
from kb.model.stock import FLAT_OUT, Driver, Stock
from kb.units import clock, figure, millimetres, span

SCENARIO_FORMAT = "scenario/2"

IncidentKind = Literal["block", "points", "hold", "slow", "late"]
_KINDS: tuple[IncidentKind, ...] = ("block", "points", "hold", "slow", "late")


class Call(Record):
    """A stop on a track or at a platform, or with `pass`, a time at which to run by that place.

    A train that passes its first or last call comes onto the layout, or leaves it, at speed.
    """

    station: str = ""
    platform: str = ""  # its number
    track: Name = ""  # it is filled in from the station and platform
    label: str = ""  # what people call a place that is no station, such as where a boundary leads
    part_m: tuple[float, float] | None = None  # the part of the platform that it uses, from the track's `from` end
    arrive: Clock | None = None
    depart: Clock | None = None
    given_dwell_s: float | None = Field(default=None, ge=0, le=1e6, alias="dwell_s")
    passes: Clock | None = Field(default=None, alias="pass")
    via: Names = ()  # tracks on the way here, in order

    @property
    def dwell_s(self) -> float:
        """The least that it stands."""
        return self.given_dwell_s or 0

    @property
    def due(self) -> int | None:
        """When it is booked to get there."""
        return self.arrive if self.passes is None else self.passes

    def beside(self, layout: Layout) -> Platform | None:
        """The platform that the call is at. A pass is at one only if it names the station."""
        return platform_on(layout, self.track, self.station) if self.station or self.passes is None else None

    def extent(self, layout: Layout) -> tuple[int, int] | None:
        """Where along its track the call is made, in millimetres, if that is known."""
        if self.part_m:
            return millimetres(self.part_m[0]), millimetres(self.part_m[1])
        return extent_of(layout, self.beside(layout))

    def on_track(self, layout: Layout) -> "Call":
        """This call with its track, where its station and platform leave no choice."""
        known: dict[str, Any] = {"via": tuple(track_named(layout, name) for name in self.via)}
        if platform := platform_named(layout, self.track):
            known |= {"station": platform.station, "platform": platform.number, "track": platform.track}
        elif self.station and (found := platforms_at(layout, self.station, self.platform)):
            known["station"] = found[0].station
            if not self.track and (self.platform or len({one.track for one in found}) == 1):
                known["track"] = found[0].track
        return self.model_copy(update=known)

    def moved_to(self, layout: Layout, track: str) -> "Call":
        """The same call on another track."""
        if track == self.track:
            return self
        platform = platform_on(layout, track, self.station) if self.station else None
        names = (
            {"station": platform.station, "platform": platform.number} if platform else {"station": "", "platform": ""}
        )
        return self.model_copy(update=names | {"track": track, "part_m": None})


class Train(Record):
    """A train in a scenario: its rolling stock, its driver and its calls."""

    id: Name
    stock: Name
    driver: Name | None = None
    priority: float = 0
    tags: Names = ()
    attributes: Attributes = {}
    formed_from: Names = ()  # the trains whose stock it is made of
    turnround_s: float | None = Field(default=None, ge=0, le=1e6)  # the least from their arrival to its departure
    calls: tuple[Call, ...]

    def stops_at(self, layout: Layout, place: str) -> list[int]:
        """The indexes of its stops at a station, or on a track."""
        stops = ((number, call) for number, call in enumerate(self.calls) if call.passes is None)
        return [
            number for number, call in stops if place in (call.track, call.station or station_on(layout, call.track))
        ]


class Incident(Record):
    """One of: a closed track, failed points, a held train, a temporary speed limit, or a train that comes late."""

    block: Name | None = None
    points: Name | None = None
    hold: Name | None = None
    slow: Name | None = None
    late: Name | None = None
    by_s: float | None = Field(default=None, ge=0, le=1e6)  # how late
    at: Name | None = None  # the track where a held train waits; without it, wherever it can first stop
    failed: bool = False  # the held train cannot move by itself, and a rescue may end the hold
    speed_kmh: float | None = Field(default=None, ge=1)
    start: Clock = Field(default=0, alias="from")
    until: Clock | None = None  # without it, for good

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError("it must be one incident. Give one of block, points, hold, slow and late.")
        if (self.slow is None) != (self.speed_kmh is None):
            raise ValueError("slow and speed_kmh go together. Give both or neither.")
        if (self.late is None) != (self.by_s is None) or (self.late and (self.start or self.until is not None)):
            raise ValueError("late goes with by_s, and with no other time. Give just those two.")
        if (self.at or self.failed) and not self.hold:
            raise ValueError(f"only a hold has '{'at' if self.at else 'failed'}'. Leave it out.")
        return self

    @property
    def kind(self) -> IncidentKind:
        return next(kind for kind in _KINDS if getattr(self, kind))

    @property
    def subject(self) -> str:
        """The track, points or train that it happens to."""
        return self.block or self.points or self.slow or self.train

    @property
    def train(self) -> str:
        return self.hold or self.late or ""

    @property
    def end(self) -> float:
        return inf if self.until is None else self.until

    def __str__(self) -> str:
        what = {
            "block": f"the closure of {self.block}",
            "points": f"the failure of points {self.points}",
            "hold": f"the {'failure of' if self.failed else 'hold on'} {self.hold}"
            + (f" at {self.at}" if self.at else ""),
            "slow": f"the limit of {figure(self.speed_kmh or 0)} km/h on {self.slow}",
            "late": f"{self.late} coming {span(self.by_s or 0)} late",
        }[self.kind]
        since = f" from {clock(self.start)}" if self.start else ""
        return what + since + ("" if self.until is None else f" until {clock(self.until)}")


class Order(Record):
    """An order in which some trains must take a track, whatever the rules would choose."""

    track: Name
    trains: Names = Field(min_length=2)


class Connection(Record):
    """Passengers change from one train to another. The second may be held for them."""

    feeder: Name = Field(alias="from")
    to: Name
    at: Name  # a station, or a track that both stop on
    change_s: float = Field(default=120, ge=0, le=1e6)
    hold_s: float | None = Field(default=None, ge=0, le=1e6)  # the most past its time. Without it, the rules say

    def calls(self, layout: Layout, feeder: Train, train: Train) -> tuple[int, int] | None:
        """The index of the call at which they alight, and of the one at which they board."""
        alight = [number for number in feeder.stops_at(layout, self.at) if number]
        board = [number for number in train.stops_at(layout, self.at) if number < len(train.calls) - 1]
        return (alight[0], board[-1]) if alight and board else None


class Spare(Record):
    """Stock that stands by. It takes no part until a plan runs it, as a train of the same id."""

    id: Name
    stock: Name
    track: Name
    ready: Clock = 0
    kind: Literal["locomotive", "train"] = "locomotive"


class Rescue(Record):
    """Ends a train's failure `takes_s` after `from`, or after the train `by` has ended its run if that is later."""

    train: Name
    by: Name
    start: Clock = Field(default=0, alias="from")
    takes_s: float = Field(ge=0, le=1e6)
    speed_kmh: float = Field(ge=1)  # the most that it then runs at, to the end of its run


class Scenario(Record):
    """A layout with its trains and incidents. It is complete: the layout and stock that its file names are read in."""

    format: Literal["scenario/2", "scenario/1"]
    name: str = ""
    credit: str = ""  # whose timetable this is
    layout: Layout
    stock: dict[Name, Stock] = {}
    drivers: dict[Name, Driver] = {}
    trains: tuple[Train, ...] = ()
    incidents: tuple[Incident, ...] = ()
    orders: tuple[Order, ...] = ()
    connections: tuple[Connection, ...] = ()
    spares: tuple[Spare, ...] = ()
    rescues: tuple[Rescue, ...] = ()
    guesses: tuple[TimetableGuess, ...] = ()

    def driver_of(self, train: Train) -> Driver:
        return self.drivers[train.driver] if train.driver else FLAT_OUT

    def changed(self, **parts: Any) -> "Scenario":
        """A copy with other trains, incidents or orders. It shares the layout, and all that is known about it."""
        return self.model_copy(update={key: tuple(v) if isinstance(v, list) else v for key, v in parts.items()})

    def on_tracks(self) -> "Scenario":
        """This scenario with the track of each platform that it names."""
        layout = self.layout

        def on_track(part: Any, *keys: str) -> Any:
            return part.model_copy(
                update={key: track_named(layout, name) for key in keys if (name := getattr(part, key))}
            )

        if not layout.derived(stations_of) and not layout.platforms:
            return self
        return self.changed(
            trains=[
                t.model_copy(update={"calls": tuple(call.on_track(layout) for call in t.calls)}) for t in self.trains
            ],
            incidents=[on_track(incident, "block", "slow", "at") for incident in self.incidents],
            orders=[on_track(order, "track") for order in self.orders],
            spares=[on_track(spare, "track") for spare in self.spares],
        )

    def with_only(self, trains: Iterable[Train]) -> "Scenario":
        """A copy with these trains, and without all that concerns any other."""
        kept = {train.id: train for train in trains}
        for name, train in kept.items():
            if not kept.keys() >= set(train.formed_from):
                kept[name] = train.model_copy(update={"formed_from": (), "turnround_s": None})
        orders = ((order.track, tuple(name for name in order.trains if name in kept)) for order in self.orders)
        return self.changed(
            trains=list(kept.values()),
            incidents=[one for one in self.incidents if not one.train or one.train in kept],
            orders=[Order(track=track, trains=names) for track, names in orders if names[1:]],
            connections=[one for one in self.connections if one.feeder in kept and one.to in kept],
        )

    def faults(self) -> Iterator[Fault]:
        """Every name that refers to nothing, and every time that is out of order."""
        return scenario_faults(self)
