"""Personal rapid transit: the guideway, and the trips asked of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from kb.errors import InputError, Problem, listed, refuse, suggest
from kb.model.record import Attributes
from kb.units import figure

GUIDEWAY_FORMAT = "guideway/1"
TRIPS_FORMAT = "trips/1"

# A planner keeps a bit for each tick of each booked trip.
MAX_SECTORS = 10_000_000  # in the whole guideway
MAX_SPACING = 100_000
MAX_TICK = 10**12
MAX_K = 10_000

Complaint = tuple[str, str]  # a cause and its remedy


@dataclass(frozen=True, slots=True)
class Arc:
    """A one-way stretch of guideway. A vehicle takes a tick over each of its sectors."""

    start: str
    end: str
    sectors: int
    tags: tuple[str, ...] = ()
    barred: tuple[str, ...] = ()  # kinds of vehicle
    closed_from: int | None = None  # ticks
    closed_until: int | None = None
    attributes: Attributes = field(default_factory=dict)

    def complaints(self) -> Iterator[Complaint]:
        if not is_whole(self.sectors, 1, MAX_SECTORS):
            yield f"sectors cannot be {self.sectors}", f"Give a whole number from 1 to {MAX_SECTORS:,}."
        if self.closed_until is not None and self.closed_until <= (self.closed_from or 0):
            yield "The closure ends before it begins", "Make closed_until later than closed_from."


@dataclass(frozen=True, slots=True)
class Trip:
    """A vehicle that is ready at `tick` to go from one node to another."""

    id: str
    origin: str
    goal: str
    tick: int
    kind: str = ""
    empty: bool = False
    priority: float = 0
    tags: tuple[str, ...] = ()
    attributes: Attributes = field(default_factory=dict)

    def complaints(self, guideway: "Guideway") -> Iterator[Complaint]:
        for name in dict.fromkeys((self.origin, self.goal)):
            if name not in guideway.index:
                yield guideway.no_node(name)
        if not is_whole(self.tick, 0, MAX_TICK):
            yield f"tick cannot be {self.tick}", f"Give a whole number from 0 to {MAX_TICK:,}."


@dataclass(slots=True)
class Booking:
    """A trip with its route. The vehicle is at `nodes[n]` in `ticks[n]`."""

    trip: Trip
    nodes: tuple[str, ...]
    ticks: tuple[int, ...]
    detour: int  # ticks more than the shortest route that the rules allow it
    proven: bool  # no earlier arrival is possible
    warnings: tuple[str, ...] = ()

    @property
    def depart(self) -> int:
        return self.ticks[0]

    @property
    def arrive(self) -> int:
        return self.ticks[-1]

    @property
    def wait(self) -> int:
        """The ticks from when the vehicle is ready until it is launched. The paper calls this TD."""
        return self.ticks[0] - self.trip.tick

    @property
    def travel(self) -> int:
        """The ticks from its launch until it arrives. The paper calls this TR."""
        return self.ticks[-1] - self.ticks[0]


@dataclass(frozen=True, eq=False)
class Guideway:
    """A PRT network of one-way arcs."""

    arcs: tuple[Arc, ...]
    name: str = ""
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # in metres, for drawing
    stations: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # other names by which a file of trips may know nodes
    tick_s: float | None = None  # where the sectors were cut from lengths, the tick and speed that they are for
    speed_kmh: float | None = None

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        ends = (node for arc in self.arcs for node in (arc.start, arc.end))
        return tuple(dict.fromkeys((*ends, *self.positions)))

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.nodes)}

    @cached_property
    def merges(self) -> frozenset[str]:
        """The nodes that two or more arcs lead into."""
        ends = sorted(arc.end for arc in self.arcs)
        return frozenset(node for node, following in pairwise(ends) if node == following)

    def complaints(self) -> Iterator[tuple[int, Complaint]]:
        """Each fault, with the number of its arc."""
        seen, total = set(), 0
        for number, arc in enumerate(self.arcs):
            if faults := list(arc.complaints()):
                yield from ((number, fault) for fault in faults)
                continue
            if (key := (arc.start, arc.end, arc.sectors)) in seen:
                yield number, (f"The arc from {arc.start} to {arc.end} is repeated", "Remove one of the two.")
            if total <= MAX_SECTORS < total + arc.sectors:
                yield number, (f"The guideway passes the limit of {MAX_SECTORS:,} sectors", "Use a longer tick.")
            seen.add(key)
            total += arc.sectors

    def no_node(self, name: str) -> Complaint:
        stations = f"Its stations are {listed(self.stations)}." if self.stations else ""
        return f"The guideway has no node '{name}'", suggest(str(name), self.nodes, stations)

    def check(self) -> None:
        """Check a guideway that was made in Python, as a file of it would be checked."""
        if not self.arcs:
            raise refuse("The guideway has no arcs", "Give it some.")
        for number, (cause, remedy) in self.complaints():
            raise refuse(f"Arc {number + 1}: {cause}", remedy)

    def with_own_names(self, trip: Trip) -> Trip:
        if trip.origin in self.aliases or trip.goal in self.aliases:
            origin, goal = (self.aliases.get(node, node) for node in (trip.origin, trip.goal))
            return replace(trip, origin=origin, goal=goal)
        return trip

    def checked(self, trips: Iterable[Trip]) -> list[Trip]:
        """Check trips that were made in Python, as a file of them would be checked."""
        trips, seen, problems = [self.with_own_names(trip) for trip in trips], set(), []
        for trip in trips:
            problems += [Problem(f"Trip {trip.id}: {cause}", remedy) for cause, remedy in trip.complaints(self)]
            if trip.id in seen:
                problems.append(Problem(f"The id '{trip.id}' is repeated", "Rename one."))
            if problems:
                raise InputError(*problems)
            seen.add(trip.id)
        return trips

    def checked_demand(self, demand: Mapping[tuple[str, str], float]) -> dict[tuple[str, str], float]:
        """Check a table of trips an hour that was made in Python. Pairs with no trips are left out."""
        rates: dict[tuple[str, str], float] = {}
        for pair, rate in demand.items():
            origin, goal = (self.aliases.get(node, node) for node in pair)
            check_range(f"The demand from {origin} to {goal}", rate, 0, 1e9)
            for node in (origin, goal):
                if node not in self.index:
                    raise refuse(*self.no_node(node))
            if rate:
                rates[origin, goal] = rates.get((origin, goal), 0) + rate
        return rates

    def to_data(self) -> dict[str, Any]:
        return {
            "format": GUIDEWAY_FORMAT,
            "name": self.name,
            "arcs": [to_data(arc) for arc in self.arcs],
            "positions": {node: list(place) for node, place in self.positions.items()},
            "stations": list(self.stations),
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Guideway":
        arcs = tuple(Arc(**from_data(arc, "start", "end")) for arc in data["arcs"])
        positions = {node: (x, y) for node, (x, y) in data["positions"].items()}
        return cls(arcs, data["name"], positions, tuple(data["stations"]))


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise refuse(f"{name} cannot be {value:g}", f"Give a number from {figure(least)} to {figure(most)}.")


def to_data(thing: Arc | Trip) -> dict[str, Any]:
    """Plain data in the table's own headings, without what is not given."""
    headings = {"start": "from", "origin": "from", "end": "to", "goal": "to"}
    values = ((part.name, part.default, getattr(thing, part.name)) for part in fields(thing))
    return {headings.get(name, name): value for name, default, value in values if value not in (default, {})}


def from_data(data: Mapping[str, Any], origin: str, goal: str) -> dict[str, Any]:
    """The arguments of an `Arc` or a `Trip`, whose ends are called `origin` and `goal`."""
    names = {"from": origin, "to": goal}
    return {names.get(key, key): tuple(value) if isinstance(value, list) else value for key, value in data.items()}


def is_whole(value: Any, least: int, most: int) -> bool:
    return type(value) is int and least <= value <= most
