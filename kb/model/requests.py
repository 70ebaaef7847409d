"""The requests model (`requests/1`): the extra trains that are asked for."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from kb.errors import suggest
from kb.model.record import Attributes, Clock, Fault, Name, Names, Record
from kb.model.timetable import (
    DAY_MIN,
    Minutes,
    Profit,
    RunMinutes,
    Timetable,
    TrainType,
    repeated,
    type_faults,
    unknown_station,
)
from kb.units import DAY_S, clock, counted

REQUESTS_FORMAT = "requests/1"
LIMITS = ("earlier_min", "later_min", "max_wait_min", "max_delay_min")
LAST_S = 4 * DAY_S

Limit = Annotated[int, Field(ge=0, le=DAY_MIN)]


class Limits(Record):
    """How far a train may depart from what was asked. The defaults are those of Kim and Rim (2014)."""

    earlier_min: Limit = 0  # these two move the time that was asked for
    later_min: Limit = 20
    max_wait_min: Limit = 10  # in one station, beyond the booked stop
    max_delay_min: Limit = 60  # behind the undelayed run, anywhere


class Request(Record):
    """One extra train that is asked for. It gives either `depart` or `arrive`.

    What it leaves out comes from its type and from `defaults`.
    """

    id: Name
    type: Name
    origin: Name = Field(alias="from")
    goal: Name = Field(alias="to")
    depart: Clock | None = None
    arrive: Clock | None = None
    earlier_min: Limit | None = None
    later_min: Limit | None = None
    max_wait_min: Limit | None = None
    max_delay_min: Limit | None = None
    profit: Profit | None = None
    stops_min: dict[Name, Minutes] | None = None
    run_min: tuple[RunMinutes, ...] | None = None  # for each section that it runs over, in running order
    tags: Names = ()
    attributes: Attributes = {}


class Requests(Record):
    """The extra trains that are asked for (`requests/1`), with their default limits and types."""

    format: Literal["requests/1"]
    defaults: Limits = Limits()
    types: dict[Name, TrainType] = {}  # laid over the timetable's
    requests: tuple[Request, ...] = Field(min_length=1)

    def limits(self, request: Request) -> Limits:
        own = {name: value for name in LIMITS if (value := getattr(request, name)) is not None}
        return self.defaults.model_copy(update=own)

    def type_of(self, name: str, timetable: Timetable) -> TrainType:
        kind = timetable.types.get(name, TrainType())
        if (own := self.types.get(name)) is None:
            return kind
        given = {key: value for key, value in own if value != TrainType.model_fields[key].default}
        timing = {"run_min": None, "stock": None} if own.run_min or own.stock else {}
        return kind.model_copy(update=timing | given)

    def faults(self, timetable: Timetable) -> Iterator[Fault]:
        """Everything here that does not fit `timetable`."""
        order = timetable.order()
        types = {*timetable.types, *self.types, *(train.type for train in timetable.trains if train.type)}
        taken = {train.id for train in timetable.trains if not train.day}
        yield from type_faults(self.types, order)
        yield from repeated("requests", "Request", [request.id for request in self.requests])
        for index, request in enumerate(self.requests):
            at, who = ("requests", index), f"Request {request.id}"
            if request.id in taken:
                yield (*at, "id"), f"{who} has the id of a train in the timetable", "Give it another."
            if request.type not in types and request.run_min is None:
                remedy = suggest(request.type, types) or "Describe it under 'types'."
                yield (*at, "type"), f"{who} is of type {request.type}, and there is no such type", remedy
            yield from _time_faults(at, who, request)
            yield from _route_faults(at, who, request, order)


def _time_faults(at: tuple[str, int], who: str, request: Request) -> Iterator[Fault]:
    times = [time for time in (request.depart, request.arrive) if time is not None]
    if len(times) != 1:
        yield at, f"{who} gives {'both depart and' if times else 'neither depart nor'} arrive", "Give one of them."
    elif not 0 <= times[0] <= LAST_S:
        yield at, f"{who} is for {clock(times[0])}", f"Keep it within {clock(LAST_S)}."


def _route_faults(at: tuple[str, int], who: str, request: Request, order: dict[str, int]) -> Iterator[Fault]:
    named = [("from", request.origin), ("to", request.goal), *(("stops_min", name) for name in request.stops_min or ())]
    if strangers := [fault for key, name in named for fault in unknown_station((*at, key), who, name, order)]:
        yield from strangers
        return
    first, last = sorted((order[request.origin], order[request.goal]))
    if first == last:
        yield at, f"{who} begins and ends at {request.origin}", "Name two stations."
    elif request.run_min is not None and len(request.run_min) != last - first:
        given, wanted = counted(len(request.run_min), "running time"), counted(last - first, "section")
        yield (*at, "run_min"), f"{who} has {given} for {wanted}", "Give one for each section that it runs over."
    for name in request.stops_min or ():
        if not first <= order[name] <= last:
            yield (*at, "stops_min"), f"{who} would stop at {name}, which is not on its way", "Remove the stop."
