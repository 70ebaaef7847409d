"""A raw layout: what a file says of a railway, in terms that railML, RailJSON and TORS share.

A reader fills one in, and `assemble` makes a layout of it. A *rail* is the file's own unit of track. It becomes one
track, or several if junctions or buffer stops lie along it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from kb.errors import InputError, refuse
from kb.formats.imported import Guesses
from kb.model.layout import MAX_LENGTH_M, EquipmentKind, SignalKind

UP, DOWN, BOTH = 1, -1, 0  # along a rail: toward its end, toward its beginning, or either

_OVERRUN_M = 1.0  # a position this far off the end of a rail is taken as rounding

Feature = Literal[
    "speed", "gradient", "radius", "electrified", "platform", "station", "label", "tag", "normal", "gauge", "section"
]


class Port(NamedTuple):
    """One side of a place where a rail begins, ends or is cut."""

    rail: str
    at: float
    order: float  # among the cuts at one position
    side: int  # 0 is the piece that begins here, and 1 the piece that ends here


Path = tuple[Port, Port]


class RailSpan(NamedTuple):
    """Something that holds over a part of a rail."""

    low: float
    high: float
    value: Any
    direction: int = BOTH


@dataclass
class Rail:
    """The file's own unit of track, with what holds along it."""

    id: str
    length_m: float
    names: Sequence[str | None] = ()  # best first
    made: bool = False  # it is not in the file: it stands in for a join with no track
    spans: dict[Feature, list[RailSpan]] = field(default_factory=dict)
    points: list[tuple[float, float, float]] = field(default_factory=list)  # position, x and y

    def end(self, side: int) -> Port:
        """The port at its beginning for 0, or at its end for 1."""
        return Port(self.id, self.length_m, math.inf, 1) if side else Port(self.id, 0, -math.inf, 0)

    def cut(self, at: float, order: float) -> Path:
        """The ports below and above a place along it."""
        return Port(self.id, at, order, 1), Port(self.id, at, order, 0)

    def mark(
        self, feature: Feature, value: Any, start: float = 0, end: float = math.inf, direction: int = BOTH
    ) -> None:
        low, high = sorted(min(max(at, 0), self.length_m) for at in (start, end))
        self.spans.setdefault(feature, []).append(RailSpan(low, high, value, direction))


@dataclass
class Junction:
    """Where rails meet. A plain joint has one path."""

    id: str
    paths: list[Path]  # the first is the normal one
    names: Sequence[str | None] = ()
    one_way: list[Path] = field(default_factory=list)  # taken only from the first port to the second
    limits: list[tuple[Path, float]] = field(default_factory=list)  # km/h
    clockwise: list[Port] = field(default_factory=list)  # its ports in their order round it, if the file says
    label: str | None = None  # a further name, which is never its id
    keys: dict[str, Any] = field(default_factory=dict)  # further ones, as a layout has them


class RawEquipment(NamedTuple):
    """A derailer, a level crossing or a limit of shunt, at its position on a rail."""

    id: str
    names: Sequence[str | None]
    rail: str
    at: float
    kind: EquipmentKind
    direction: int = BOTH
    part_of: str = ""  # the id of the derailer that it moves with


class RawSignal(NamedTuple):
    """A signal, at its position on a rail."""

    id: str
    names: Sequence[str | None]
    rail: str
    at: float
    direction: int
    kind: SignalKind
    label: str | None = None  # a further name, which is never its id
    keys: Mapping[str, Any] = {}  # further ones, as a layout has them
    is_mark: bool = False  # it is a route mark


class LineEnd(NamedTuple):
    """A buffer stop, or a boundary if it is `open`."""

    id: str
    names: Sequence[str | None]
    rail: str
    at: float
    open: bool = False
    side: int | None = None  # which end of the rail it is at, if the file says


Settings = Sequence[tuple[str, Sequence[Path]]]  # the ids of junctions, each with the paths that are allowed there


class RawRoute(NamedTuple):
    """One of the file's own routes, by the ids of its signals or stops, and the paths that it allows at junctions."""

    id: str
    starts: Sequence[str]
    ends: Sequence[str]
    settings: Settings
    kind: str = ""


class RawOverlap(NamedTuple):
    """One of the file's own overlaps."""

    id: str
    signal: str
    settings: Settings
    speed_kmh: float | None = None
    required_m: float | None = None
    length_m: float | None = None


class RawFlank(NamedTuple):
    """The file's own flank protection: for one route, or else for the way `over` one switch."""

    points: Settings
    signals: Sequence[str] = ()
    derailers: Sequence[str] = ()
    over: Settings = ()
    route: str = ""


class RawLayout:
    """The rails, junctions, signals and line ends of one file. `line_of` gives an element's line in the file."""

    def __init__(self, source: str, source_format: str, line_of: Callable[[str], int | None]) -> None:
        self.source, self.source_format, self.line_of = source, source_format, line_of
        self.credit = ""
        self.in_degrees = False  # x and y are longitude and latitude
        self.surveyed = False  # the coordinates are those on the ground, not those of a diagram
        self.clearance_m: float | None = None
        self.fouling_points: list[tuple[str, float]] = []  # each on a rail
        self.equipment: list[RawEquipment] = []
        self.rails: dict[str, Rail] = {}
        self.junctions: list[Junction] = []
        self.signals: list[RawSignal] = []
        self.stops: list[LineEnd] = []
        self.detectors: dict[str, tuple[str, float]] = {}  # by id, each on a rail
        self.sections: list[tuple[str, Sequence[str]]] = []  # each name, with the detectors and stops that bound it
        self.claims: list[RawRoute] = []
        self.overlaps: list[RawOverlap] = []
        self.flanks: list[RawFlank] = []
        self.conflicts: list[tuple[str, str]] = []  # of its own routes
        self.read: dict[str, float] = {}
        self.guess = Guesses()

    def refuse(self, element: str, cause: str, remedy: str) -> InputError:
        return refuse(cause, remedy, self.source, self.line_of(element))

    def add_rail(self, id: str, length_m: float, names: Sequence[str | None] = ()) -> Rail:
        if id in self.rails:
            raise self.refuse(id, f"Two tracks have the id {id}", "Give each its own.")
        if not 0 <= length_m <= MAX_LENGTH_M:
            remedy = f"Give a length from 0 to {MAX_LENGTH_M:,} m."
            raise self.refuse(id, f"Track {id} is {length_m:g} m long", remedy)
        rail = self.rails[id] = Rail(id, length_m, names)
        return rail

    def add_leg(self, name: str) -> Path:
        """Add a rail of no length, and return its ends. It is dropped later, unless it alone joins two junctions."""
        rail = Rail(f"\0{len(self.rails)}", 0, (name,), made=True)
        self.rails[rail.id] = rail
        return rail.end(0), rail.end(1)

    def join(self, id: str, one: Port, other: Port) -> None:
        self.junctions.append(Junction(id, [(one, other)]))

    def position(self, element: str, rail: Rail, at: float) -> float:
        """Return `at`, or refuse it if it is not on the rail."""
        if not -_OVERRUN_M <= at <= rail.length_m + _OVERRUN_M:
            cause = f"{element} lies {at:g} m along {rail.id}, which is {rail.length_m:g} m long"
            raise self.refuse(element, cause, "Correct its position, or the length.")
        return min(max(at, 0), rail.length_m)
