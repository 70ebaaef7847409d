"""The layout model (`layout/1`): tracks, and what stands where they meet."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field

from kb.errors import listed, suggest
from kb.model.record import Attributes, Fault, Name, Names, Record
from kb.units import counted

LAYOUT_FORMAT = "layout/1"
MAX_LENGTH_M = 10_000_000

Derived = TypeVar("Derived")
ReverseAt = Literal["signals", "anywhere"]
SignalKind = Literal["main", "shunt", "block"]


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

    def other_end(self, node: str) -> str:
        return self.start if node == self.end else self.end

    def reaches(self, toward: str) -> list[tuple[float, float, float]]:
        """The (length, speed limit, gradient) of each part, as a train running toward this end meets them."""
        profile = self.profile if self.profile and not self.profile[0].at_m else (Reach(at_m=0), *self.profile)
        forward, parts = toward == self.end, []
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


class Crossing(Record):
    """A diamond or a slip: the pairs of tracks that connect."""

    paths: tuple[tuple[Name, Name], ...] = Field(min_length=1)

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


class OneWay(Record):
    """A way through a node that may not be taken in the opposite direction."""

    node: Name
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")


class Point(Record):
    """The position of a node, for drawing."""

    x: float
    y: float


class Layout(Record):
    """A station or a line: its tracks, switches, crossings and signals."""

    format: Literal["layout/1"]
    name: str = ""
    credit: str = ""  # whose data this is, and under what licence
    reverse_at: ReverseAt = "signals"
    tracks: dict[Name, Track] = Field(min_length=1)
    switches: dict[Name, Switch] = {}
    crossings: dict[Name, Crossing] = {}
    signals: dict[Name, Signal] = {}
    boundaries: Names = ()
    one_way: tuple[OneWay, ...] = ()
    nodes: dict[Name, Point] = {}

    @property
    def tracks_at(self) -> dict[str, list[str]]:
        """The tracks that end at each node."""
        return self.derived(_tracks_at)

    def node_kind(self, node: str) -> str:
        """One of switch, slip, diamond, joint, boundary and buffer stop."""
        if node in self.switches:
            return "switch"
        if node in self.crossings:
            return "slip" if self.crossings[node].is_slip else "diamond"
        if len(self.tracks_at[node]) == 2:
            return "joint"
        return "boundary" if node in self.derived(_boundaries) else "buffer stop"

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
        """Everything that keeps the parts from fitting together."""
        yield from _track_faults(self)
        yield from _junction_faults(self)
        yield from _signal_faults(self)
        yield from _node_faults(self)
        yield from _one_way_faults(self)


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


def _one_ways(layout: Layout) -> set[tuple[str, str, str]]:
    return {(way.node, way.start, way.end) for way in layout.one_way}


def _track_faults(layout: Layout) -> Iterator[Fault]:
    for name, track in layout.tracks.items():
        if track.start == track.end:
            cause = f"Track {name} begins and ends at {track.end}"
            yield ("tracks", name), cause, "Draw a loop as two tracks joined at a new node."
        if track.normal_toward not in (None, track.start, track.end):
            cause = f"Track {name} does not end at {track.normal_toward}"
            yield ("tracks", name, "normal_toward"), cause, f"Use {track.start} or {track.end}."
        places = [*(reach.at_m for reach in track.profile), track.length_m]
        if track.profile and places != sorted(set(places)):
            cause = f"The profile of track {name} is out of order, or runs past its {track.length_m:g} m"
            yield ("tracks", name, "profile"), cause, "Give each at_m once, rising, and short of the track's end."


def _junction_faults(layout: Layout) -> Iterator[Fault]:
    for node, switch in layout.switches.items():
        legs = [switch.toe, switch.normal, switch.reverse]
        if len(set(legs)) < 3:
            yield ("switches", node), f"Switch {node} names a track twice", "Give three different tracks."
        else:
            yield from _leg_faults(layout, "switches", node, legs)
    for node, crossing in layout.crossings.items():
        where = ("crossings", node)
        if node in layout.switches:
            yield where, f"{node} is both a switch and a crossing", "Keep one of the two."
        elif any(a == b for a, b in crossing.paths):
            yield where, f"A path of crossing {node} names one track twice", "Pair two different tracks."
        elif len(set(map(frozenset, crossing.paths))) < len(crossing.paths):
            yield where, f"Crossing {node} repeats a path", "Give each pair once: it works both ways."
        else:
            yield from _leg_faults(layout, "crossings", node, [t for path in crossing.paths for t in path])


def _leg_faults(layout: Layout, section: str, node: str, legs: list[str]) -> Iterator[Fault]:
    where, what = (section, node), f"{'Switch' if section == 'switches' else 'Crossing'} {node}"
    meeting = layout.tracks_at.get(node)
    if meeting is None:
        yield where, f"{what} is at a node where no track ends", suggest(node, layout.tracks_at)
        return
    remedy = f"The tracks that end at {node} are {listed(meeting)}."
    strangers = [leg for leg in dict.fromkeys(legs) if leg not in meeting]
    for leg in strangers:
        why = "does not end there" if leg in layout.tracks else "is not in the layout"
        yield where, f"{what} names track {leg}, which {why}", remedy
    if not strangers and (left_out := [track for track in meeting if track not in legs]):
        remedy = "Give that track a node of its own, or list its paths under crossings."
        yield where, f"{what} leaves out {listed(left_out)}, which ends there too", remedy


def _signal_faults(layout: Layout) -> Iterator[Fault]:
    for name, signal in layout.signals.items():
        track = layout.tracks.get(signal.track)
        if track is None:
            cause = f"Signal {name} stands on track {signal.track}, which is not in the layout"
            yield ("signals", name, "track"), cause, suggest(signal.track, layout.tracks)
        elif signal.toward not in (track.start, track.end):
            cause = f"Signal {name} faces {signal.toward}, which is not an end of {signal.track}"
            yield ("signals", name, "toward"), cause, f"Use {track.start} or {track.end}."
        elif signal.offset_m > track.length_m:
            cause = f"Signal {name} stands {signal.offset_m:g} m back on a track of {track.length_m:g} m"
            yield ("signals", name, "offset_m"), cause, "Put it on the track before."


def _node_faults(layout: Layout) -> Iterator[Fault]:
    for node, meeting in layout.tracks_at.items():
        if len(meeting) > 2 and node not in layout.switches and node not in layout.crossings:
            cause = f"{listed(meeting)} meet at {node}, which is neither a switch nor a crossing"
            yield ("tracks", meeting[-1]), cause, "Add it under switches or crossings."
    for index, node in enumerate(layout.boundaries):
        if node not in layout.tracks_at:
            yield ("boundaries", index), f"No track ends at boundary {node}", suggest(node, layout.tracks_at)
        elif (count := len(layout.tracks_at[node])) > 1:
            cause = f"Boundary {node} is not a loose end: {counted(count, 'track')} meet there"
            yield ("boundaries", index), cause, "Take it off the list."
    for node in layout.nodes:
        if node not in layout.tracks_at:
            yield ("nodes", node), f"No track ends at node {node}", suggest(node, layout.tracks_at)


def _one_way_faults(layout: Layout) -> Iterator[Fault]:
    for index, way in enumerate(layout.one_way):
        meeting, pair = layout.tracks_at.get(way.node, []), {way.start, way.end}
        if len(pair) < 2 or not pair <= set(meeting):
            cause = f"{way.start} and {way.end} do not meet at {way.node}"
            yield ("one_way", index), cause, "Name a node, and two tracks that end there."
        elif layout.is_wrong_way(way.node, way.start, way.end):
            cause = f"The way from {way.start} to {way.end} at {way.node} is one-way in both directions"
            yield ("one_way", index), cause, "Keep one of the two."
