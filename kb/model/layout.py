"""The layout model (`layout/2`): tracks, and what stands where they meet."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field

from kb.model.layout_faults import layout_faults
from kb.model.record import Attributes, Fault, Name, Names, Record, one_or_many

LAYOUT_FORMAT = "layout/2"
MAX_LENGTH_M = 10_000_000
MAX_CLEARANCE_M = 300
USUAL_CLEARANCE_M = 42  # of a 1:12 turnout, to where the centres are 3.5 m apart
SIDINGS = frozenset({"siding", "yard", "spur"})  # the tags of track that is no line

Derived = TypeVar("Derived")
ReverseAt = Literal["signals", "anywhere"]
Side = Literal["left", "right"]  # that trains keep to
SignalKind = Literal["main", "shunt", "block"]
RouteKind = Literal["train", "shunt"]
RouteKinds = Annotated[tuple[RouteKind, ...], BeforeValidator(one_or_many)]
EquipmentKind = Literal["derailer", "level_crossing", "limit_of_shunt"]
# What a guess bears on: where the track leads, which branch is normal, a speed, a line's end, and so on.
Bearing = Literal["way", "lie", "speed", "end", "clearance", "platform", "direction", "blocks", "overlap", "all"]
Clearance = Annotated[float, Field(ge=0, le=MAX_CLEARANCE_M)]
Speed = Annotated[float, Field(gt=0)]


def _flag_or_name(value: Any) -> Any:
    if not isinstance(value, bool | str):
        raise ValueError("this is neither true, false nor a name. Write one of those.")
    words = {"true": True, "yes": True, "false": False, "no": False}
    return words.get(value.lower(), value) if isinstance(value, str) else value


class Reach(Record):
    """A part of a track with one speed limit and gradient. It lasts until the next begins."""

    at_m: float = Field(ge=0)  # from the track's `from` end
    speed_kmh: float | None = Field(default=None, gt=0)  # the track's own, if absent
    back_kmh: float | None = Field(default=None, gt=0)  # toward the `from` end, where that differs
    gradient_permille: float | None = None


class Track(Record):
    """A length of track between two nodes."""

    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    length_m: float = Field(ge=0, le=MAX_LENGTH_M)
    speed_kmh: float = Field(default=100, gt=0)
    gradient_permille: float = 0  # rising from `start` to `end`
    radius_m: float | None = Field(default=None, gt=0)
    fault_rate: float = Field(default=0, ge=0, le=1_000_000)
    electrified: bool | None = None
    platform: Annotated[bool | str, BeforeValidator(_flag_or_name)] = False
    station: Name | None = None
    normal_toward: Name | None = None
    tags: Names = ()
    attributes: Attributes = {}
    shape: tuple[tuple[float, float], ...] = ()  # bends between its ends, for drawing
    label: str = ""  # what people call it, where that is not its name
    profile: tuple[Reach, ...] = ()  # where the limit or gradient varies along it
    gauge_mm: Annotated[tuple[Annotated[int, Field(ge=100, le=10_000)], ...], BeforeValidator(one_or_many)] = ()

    def other_end(self, node: str) -> str:
        return self.start if node == self.end else self.end

    @property
    def whole_profile(self) -> tuple[Reach, ...]:
        """Its profile, beginning at 0 m."""
        return self.profile if self.profile and not self.profile[0].at_m else (Reach(at_m=0), *self.profile)

    def reaches(self, toward: str) -> list[tuple[float, float, float]]:
        """The (length, speed limit, gradient) of each part, as a train running toward this end meets them."""
        profile, forward, parts = self.whole_profile, toward == self.end, []
        for reach, until in zip(profile, [*(r.at_m for r in profile[1:]), self.length_m], strict=True):
            speed = (None if forward else reach.back_kmh) or reach.speed_kmh or self.speed_kmh
            rise = self.gradient_permille if reach.gradient_permille is None else reach.gradient_permille
            parts.append((until - reach.at_m, speed, rise if forward else -rise))
        return parts if forward else parts[::-1]


class Switch(Record):
    """A set of points. The track at its toe leads to its normal and its reverse branch."""

    toe: Name
    normal: Name
    reverse: Name
    clearance_m: Clearance | None = None  # along each branch, to the fouling point
    speed_kmh: Speed | None = None  # over the reverse branch
    straight_kmh: Speed | None = None  # over the normal one
    label: str = ""
    clockwise: Names = ()  # its tracks in their order round it, which tells left from right
    unlocked: bool = False  # it is worked by hand, and the interlocking cannot lock it

    @property
    def paths(self) -> tuple[tuple[str, str], ...]:
        return (self.toe, self.normal), (self.toe, self.reverse)


class Crossing(Record):
    """A diamond, a slip or a turntable: the pairs of tracks that connect, the straight ones first."""

    paths: tuple[tuple[Name, Name], ...] = Field(min_length=1)
    clearance_m: Clearance | None = None  # from its middle along each leg, to the fouling point
    speed_kmh: Speed | None = None  # over the curves of a slip, or over any path of a diamond
    straight_kmh: Speed | None = None
    label: str = ""
    clockwise: Names = ()
    turntable_m: float | None = Field(default=None, gt=0, le=1000)  # the longest consist that a turntable takes

    @property
    def is_slip(self) -> bool:
        """Whether some track leads two ways, so that there are blades to move."""
        legs = [track for path in self.paths for track in path]
        return len(set(legs)) < len(legs)


class Signal(Record):
    """A signal on a track. It governs moves toward one end of that track."""

    track: Name
    toward: Name
    offset_m: float = Field(default=0, ge=0)  # back from the `toward` end
    kind: SignalKind = "main"
    caution_kmh: float | None = Field(default=None, gt=0)
    label: str = ""
    starts: RouteKinds | None = None  # the routes that begin here. If absent, the rules go by its kind
    ends: RouteKinds | None = None
    passable: bool = False  # a train route may run through it, while it shows that it does not apply
    virtual: bool = False  # only the interlocking knows the place, so it stops nothing that runs away
    gradient_permille: float | None = Field(default=None, ge=-200, le=200)  # that governs its overlap, rising toward it


class Platform(Record):
    """The part of a track that a platform stands beside, measured from the track's `from` end."""

    station: str = ""
    number: str = ""
    track: Name
    from_m: float = Field(ge=0)
    to_m: float = Field(ge=0)

    @property
    def name(self) -> str:
        """As it is typed in place of a track."""
        return f"platform:{self.station}/{self.number}"

    def __str__(self) -> str:
        named = self.number if self.number.casefold().startswith("platform") else f"platform {self.number}"
        return (named if self.number else "the platform") + f" at {self.station}" * bool(self.station)


class Equipment(Record):
    """A derailer, a level crossing or a limit of shunt, measured from its track's `from` end."""

    kind: EquipmentKind
    track: Name
    at_m: float = Field(ge=0)
    toward: Name | None = None  # if it concerns only the moves toward this end
    part_of: Name | None = None  # the derailer that it moves with


class SectionPart(Record):
    """The part of a track that is in a detection section, measured from the track's `from` end."""

    track: Name
    from_m: float = Field(ge=0)
    to_m: float = Field(ge=0)


class Guess(Record):
    """Something that an importer had to guess, and the tracks and nodes that it guessed it for."""

    text: str
    bears_on: Bearing = "way"
    at: Names


class OneWay(Record):
    """A way through a node that may not be taken in the opposite direction."""

    node: Name
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")


class Point(Record):
    """The position of a node, for drawing."""

    x: float
    y: float


class Origin(Record):
    """Where on the globe a map's `nodes` are measured from, in metres east and north."""

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


class Layout(Record):
    """A station or a line: its tracks, switches, crossings and signals."""

    format: Literal["layout/2", "layout/1"]
    name: str = ""
    credit: str = ""  # whose data this is, and under what licence
    reverse_at: ReverseAt = "signals"
    clearance_m: Clearance | None = None  # of each junction that gives none. With 0, lengths are clear lengths
    tracks: dict[Name, Track] = Field(min_length=1)
    switches: dict[Name, Switch] = {}
    crossings: dict[Name, Crossing] = {}
    signals: dict[Name, Signal] = {}
    route_marks: dict[Name, Signal] = {}  # places with no signal, where only train routes begin or end
    sections: dict[Name, tuple[SectionPart, ...]] = {}  # of train detection
    platforms: tuple[Platform, ...] = ()
    equipment: dict[Name, Equipment] = {}
    boundaries: Names = ()
    one_way: tuple[OneWay, ...] = ()
    origin: Origin | None = None
    nodes: dict[Name, Point] = {}
    guesses: tuple[Guess, ...] = ()

    @property
    def tracks_at(self) -> dict[str, list[str]]:
        """The tracks that end at each node."""
        return self.derived(_tracks_at)

    def node_kind(self, node: str) -> str:
        """One of switch, slip, diamond, joint, boundary and buffer stop."""
        if node in self.switches:
            return "switch"
        if crossing := self.crossings.get(node):
            return "turntable" if crossing.turntable_m else "slip" if crossing.is_slip else "diamond"
        if len(self.tracks_at[node]) == 2:
            return "joint"
        return "boundary" if node in self.derived(_boundaries) else "buffer stop"

    def junction(self, node: str) -> Switch | Crossing | None:
        return self.switches.get(node) or self.crossings.get(node)

    def clearance(self, node: str) -> float | None:
        """From a junction to its fouling points, in metres. It is `None` where the layout does not say."""
        if not (junction := self.junction(node)):
            return None
        return self.clearance_m if junction.clearance_m is None else junction.clearance_m

    def limit_through(self, node: str, track: str, onto: str) -> float | None:
        """The speed limit over a junction from one track to another, if it has one."""
        junction = self.junction(node)
        if not junction or not (junction.speed_kmh or junction.straight_kmh):
            return None
        if self.node_kind(node) in ("diamond", "turntable"):
            return junction.straight_kmh or junction.speed_kmh
        # A path is a curve if an earlier one has one of its tracks.
        earliest = next((set(path) for path in junction.paths if track in path or onto in path), None)
        return junction.straight_kmh if earliest == {track, onto} else junction.speed_kmh

    def gauge_for(self, *tracks: str) -> int | None:
        """The gauge of a train that begins on the first track. The others settle a doubt, and then the commonest."""
        gauges = self.derived(_gauges)
        for track in tracks:
            gauges = [gauge for gauge in gauges if gauge in self.tracks[track].gauge_mm] or gauges
        return gauges[0] if gauges else None

    def is_wrong_way(self, node: str, track: str, onto: str) -> bool:
        """Whether the way from `track` to `onto` at this node may be taken only in the other direction."""
        return bool(self.one_way) and (node, onto, track) in self.derived(_one_ways)

    def derived(self, build: Callable[["Layout"], Derived]) -> Derived:
        """`build(self)`, worked out once and kept for as long as the layout is."""
        kept = self.__dict__.get("_derived")
        if kept is None or kept.owner != id(self):  # a copy starts afresh: it may have been changed
            kept = self.__dict__["_derived"] = _DerivedCache(id(self))
        if build not in kept:
            kept[build] = build(self)
        found: Derived = kept[build]
        return found

    def faults(self) -> Iterator[Fault]:
        """Every way in which the parts contradict each other."""
        return layout_faults(self)


class _DerivedCache(dict[Any, Any]):
    def __init__(self, owner: int) -> None:
        super().__init__()
        self.owner = owner

    def __reduce__(self) -> tuple[Any, ...]:
        return _DerivedCache, (0,)  # caches do not travel to other processes


def _boundaries(layout: Layout) -> frozenset[str]:
    return frozenset(layout.boundaries)


def _tracks_at(layout: Layout) -> dict[str, list[str]]:
    meeting: dict[str, list[str]] = {}
    for name, track in layout.tracks.items():
        for node in dict.fromkeys((track.start, track.end)):
            meeting.setdefault(node, []).append(name)
    return meeting


def _gauges(layout: Layout) -> list[int]:
    """Commonest first."""
    counts = Counter(gauge for track in layout.tracks.values() for gauge in track.gauge_mm)
    return sorted(counts, key=lambda gauge: (-counts[gauge], gauge))


def _one_ways(layout: Layout) -> set[tuple[str, str, str]]:
    return {(way.node, way.start, way.end) for way in layout.one_way}
