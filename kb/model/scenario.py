"""The scenario model (`scenario/1`): a layout, the trains that run on it, and what goes wrong."""

from collections.abc import Iterator
from math import inf
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from kb.errors import suggest
from kb.model.layout import Layout
from kb.model.platforms import track_named
from kb.model.record import Attributes, Clock, Fault, Name, Names, Record
from kb.model.stock import FLAT_OUT, Driver, Stock
from kb.units import clock, figure

SCENARIO_FORMAT = "scenario/1"

IncidentKind = Literal["block", "points", "hold", "slow"]
_KINDS: tuple[IncidentKind, ...] = ("block", "points", "hold", "slow")


class Call(Record):
    """A stop with the head at the far end of a track, or with `pass`, a time at which to run by that place."""

    track: Name
    arrive: Clock | None = None
    depart: Clock | None = None
    dwell_s: float = Field(default=0, ge=0, le=1e6)  # the least that it stands
    passes: Clock | None = Field(default=None, alias="pass")
    via: Names = ()  # tracks on the way here, in order


class Train(Record):
    """A train in a scenario: its rolling stock, its driver and its calls."""

    id: Name
    stock: Name
    driver: Name | None = None
    priority: float = 0
    tags: Names = ()
    attributes: Attributes = {}
    calls: tuple[Call, ...]


class Incident(Record):
    """One of: a closed track, failed points, a held train, or a temporary speed limit on a track."""

    block: Name | None = None
    points: Name | None = None
    hold: Name | None = None
    slow: Name | None = None
    at: Name | None = None  # the track where a held train waits; without it, wherever it can first stop
    failed: bool = False  # the held train cannot move by itself, and a rescue may end the hold
    speed_kmh: float | None = Field(default=None, ge=1)
    start: Clock = Field(default=0, alias="from")
    until: Clock | None = None  # without it, for good

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError("it must be one incident. Give one of block, points, hold and slow.")
        if (self.slow is None) != (self.speed_kmh is None):
            raise ValueError("slow and speed_kmh go together. Give both or neither.")
        if (self.at or self.failed) and not self.hold:
            raise ValueError(f"only a hold has '{'at' if self.at else 'failed'}'. Leave it out.")
        return self

    @property
    def kind(self) -> IncidentKind:
        return next(kind for kind in _KINDS if getattr(self, kind))

    @property
    def subject(self) -> str:
        """The track, points or train that it happens to."""
        return self.block or self.points or self.hold or self.slow or ""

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
        }[self.kind]
        since = f" from {clock(self.start)}" if self.start else ""
        return what + since + ("" if self.until is None else f" until {clock(self.until)}")


class Order(Record):
    """An order in which some trains must take a track, whatever the rules would choose."""

    track: Name
    trains: Names = Field(min_length=2)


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

    format: Literal["scenario/1"]
    name: str = ""
    layout: Layout
    stock: dict[Name, Stock] = {}
    drivers: dict[Name, Driver] = {}
    trains: tuple[Train, ...] = ()
    incidents: tuple[Incident, ...] = ()
    orders: tuple[Order, ...] = ()
    spares: tuple[Spare, ...] = ()
    rescues: tuple[Rescue, ...] = ()

    def driver_of(self, train: Train) -> Driver:
        return self.drivers[train.driver] if train.driver else FLAT_OUT

    def changed(self, **parts: Any) -> "Scenario":
        """A copy with other trains, incidents or orders. It shares the layout, and all that is known about it."""
        return self.model_copy(update={key: tuple(v) if isinstance(v, list) else v for key, v in parts.items()})

    def on_tracks(self) -> "Scenario":
        """This scenario with tracks in place of the platforms that it names."""

        def on_track(part: Any, *keys: str) -> Any:
            names = {key: track_named(self.layout, name) for key in keys if (name := getattr(part, key))}
            via = {"via": tuple(track_named(self.layout, name) for name in part.via)} if isinstance(part, Call) else {}
            return part.model_copy(update=names | via)

        if not self.layout.platforms:
            return self
        return self.changed(
            trains=[t.model_copy(update={"calls": tuple(on_track(c, "track") for c in t.calls)}) for t in self.trains],
            incidents=[on_track(incident, "block", "slow", "at") for incident in self.incidents],
            orders=[on_track(order, "track") for order in self.orders],
            spares=[on_track(spare, "track") for spare in self.spares],
        )

    def faults(self) -> Iterator[Fault]:
        """Every name that refers to nothing, and every time that is out of order."""
        ids: set[str] = set()
        for index, train in enumerate(self.trains):
            where = ("trains", index)
            if train.id in ids:
                yield (*where, "id"), f"There are two trains {train.id}", "Give each an id of its own."
            ids.add(train.id)
            for key, name, known in (("stock", train.stock, self.stock), ("driver", train.driver, self.drivers)):
                if name and name not in known:
                    cause = f"Train {train.id} has the {key} {name}, which the scenario does not describe"
                    yield (*where, key), cause, suggest(name, known, "Describe it.")
            for place, cause, remedy in _call_faults(train, self.layout):
                yield (*where, "calls", *place), f"Train {train.id} {cause}", remedy
        yield from self._incident_faults(ids)
        yield from self._rescue_faults(ids)
        for index, order in enumerate(self.orders):
            if order.track not in self.layout.tracks:
                cause = f"An order names {order.track}, and the layout has no such track"
                yield ("orders", index), cause, suggest(order.track, self.layout.tracks)
            for name in dict.fromkeys(order.trains):
                if name not in ids:
                    yield ("orders", index), f"An order names {name}, and there is no such train", suggest(name, ids)
                elif order.trains.count(name) > 1:
                    yield ("orders", index), f"An order names {name} twice", "List each train once."

    def _rescue_faults(self, ids: set[str]) -> Iterator[Fault]:
        spares: set[str] = set()
        for index, spare in enumerate(self.spares):
            if spare.id in spares:
                yield ("spares", index), f"There are two spares {spare.id}", "Give each an id of its own."
            spares.add(spare.id)
            for what, name, known in (("stock", spare.stock, self.stock), ("track", spare.track, self.layout.tracks)):
                if name not in known:
                    cause = f"Spare {spare.id} names {name}, and there is no such {what}"
                    yield ("spares", index), cause, suggest(name, known)
        failed = {incident.subject for incident in self.incidents if incident.failed}
        for index, rescue in enumerate(self.rescues):
            if rescue.train not in failed:
                cause = f"A rescue names {rescue.train}, and no such train is waiting for one"
                yield ("rescues", index), cause, "Name a train that has a hold with failed: true, and name it once."
            failed.discard(rescue.train)
            if rescue.by not in (helpers := (ids | spares) - {rescue.train}):
                cause = f"{rescue.train} is to be rescued by {rescue.by}, which is no other train or spare"
                yield ("rescues", index), cause, suggest(rescue.by, helpers)

    def _incident_faults(self, ids: set[str]) -> Iterator[Fault]:
        layout = self.layout
        movable = {*layout.switches, *(node for node, crossing in layout.crossings.items() if crossing.is_slip)}
        known = {"track": layout.tracks.keys(), "train": ids, "switch or slip": movable}
        for index, incident in enumerate(self.incidents):
            what = {"points": "switch or slip", "hold": "train"}.get(incident.kind, "track")
            for name, kind in ((incident.subject, what), (incident.at, "track")):
                if name and name not in known[kind]:
                    cause = f"An incident names {name}, and there is no such {kind}"
                    yield ("incidents", index), cause, suggest(name, known[kind])
            if incident.end < incident.start:
                cause = f"An incident ends at {clock(incident.end)}, before it begins at {clock(incident.start)}"
                yield ("incidents", index), cause, "Count on past midnight, as in 24:20."


def _call_faults(train: Train, layout: Layout) -> Iterator[Fault]:
    calls, latest, before = train.calls, 0, ""
    if len(calls) < 2:
        yield (), "has nowhere to go", "Give it two calls or more."
    for index, call in enumerate(calls):
        for track in (*call.via, call.track):
            if track not in layout.tracks:
                yield (index,), f"names {track}, and the layout has no such track", suggest(track, layout.tracks)
        if call.track == before and not call.via:
            yield (index,), f"calls at {before} twice in a row", "Make one call of the two."
        before = call.track
        if call.via and not index:
            yield (index,), f"starts at {call.track}, so it has no way there", "Put via on the call that it leads to."
        if call.passes is not None:
            if index in (0, len(calls) - 1):
                yield (index,), f"cannot pass {call.track}, an end of its run", "Write depart or arrive."
            elif call.arrive is not None or call.depart is not None or call.dwell_s:
                yield (index,), f"both passes {call.track} and stops there", "Keep pass, or the other times."
        for time in (call.arrive, call.passes, call.depart):
            if time is not None:
                if time < latest:
                    cause = f"is due at {call.track} at {clock(time)}, before its earlier time of {clock(latest)}"
                    yield (index,), cause, "Count on past midnight, as in 24:20."
                latest = time
