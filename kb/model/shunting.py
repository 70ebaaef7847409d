"""A shunting job, and the routes that answer it."""

from dataclasses import dataclass
from typing import Any, Literal

from kb.errors import listed, refuse, some, suggest
from kb.model.layout import MAX_LENGTH_M, Layout, Platform
from kb.model.platforms import find_platform
from kb.model.state import State, Vehicles
from kb.units import figure

MAX_ROUTES = 1000
MAX_FETCHES = 20

Ending = Literal["signal", "reversal", "coupling", "arrival"]


@dataclass(frozen=True)
class Berth:
    """Where a job begins or ends: a track, or a signal on one."""

    track: str
    signal: str | None = None
    platform: Platform | None = None
    spot: tuple[str, float] | None = None  # where it stops to couple or uncouple: the node ahead, and how far short

    @property
    def name(self) -> str:
        return self.signal or self.track

    @property
    def typed(self) -> str:
        """As it is typed so that it can mean nothing else."""
        return self.platform.name if self.platform else f"{'signal' if self.signal else 'track'}:{self.name}"

    def __str__(self) -> str:
        return f"signal {self.signal}" if self.signal else str(self.platform or self.track)


def find_berth(layout: Layout, text: str, role: str) -> Berth:
    """The track or signal that `text` names. `track:` or `signal:` before it settles a clash."""
    if platform := find_platform(layout, text, role):
        return Berth(platform.track, platform=platform)
    prefix, _, rest = text.partition(":")
    kind, name = (prefix, rest) if prefix in ("track", "signal") and rest else ("", text)
    tracks = layout.tracks if kind != "signal" else {}
    signals = layout.signals if kind != "track" else {}
    if name in tracks and name in signals:
        raise refuse(f"{role}: {name} is both a track and a signal", f"Write track:{name} or signal:{name}.")
    if name in tracks:
        return Berth(name)
    if name in signals:
        return Berth(signals[name].track, name)
    labelled = [Berth(id) for id, track in tracks.items() if track.label == name]
    labelled += [Berth(signal.track, id) for id, signal in signals.items() if signal.label == name]
    if name and len(labelled) == 1:
        return labelled[0]
    if name and labelled:
        ids = some(berth.name for berth in labelled)
        raise refuse(f"{role}: several tracks or signals are called '{name}'", f"Give the id of one: {ids}.")
    remedy = suggest(name, [*tracks, *signals], "`pointsman tracks LAYOUT` lists them.")
    raise refuse(f"{role}: the layout has no {kind or 'track or signal'} '{name}'", remedy)


def find_track(layout: Layout, text: str, role: str) -> str:
    platform = find_platform(layout, text, role)
    return platform.track if platform else find_berth(layout, f"track:{text.removeprefix('track:')}", role).track


def find_loco_end(layout: Layout, origin: Berth, text: str) -> str:
    """The end of the first track that the locomotive is at. It is named by its node, or a signal that faces it."""
    track = layout.tracks[origin.track]
    signals = {name: signal.toward for name, signal in layout.signals.items() if signal.track == origin.track}
    ends = {"from": track.start, "to": track.end} | signals | {track.start: track.start, track.end: track.end}
    if text not in ends:
        raise refuse(f"loco: '{text}' is at neither end of {origin.track}", f"Use {listed(ends, 'or')}.")
    return ends[text]


def check_length(length_m: float) -> None:
    if not 0.001 <= length_m <= MAX_LENGTH_M:
        remedy = f"Give a length above 0 and up to {MAX_LENGTH_M:,} m."
        raise refuse(f"The consist cannot be {figure(length_m)} m long", remedy)


@dataclass(frozen=True)
class Stance:
    """How the consist stands."""

    tracks: tuple[str, ...]  # from its tail to its head
    toward: str  # the node that it faces
    short_of_m: float  # from its head to that node


@dataclass(frozen=True)
class ShuntingJob:
    """A shunting job: where the consist begins and ends, its length, and what it fetches."""

    origin: Berth
    goal: Berth
    length_m: float = 20
    fetch: tuple[str, ...] = ()  # tracks whose wagons are picked up, in this order
    via: tuple[str, ...] = ()  # tracks that the route must enter, in this order
    k: int = 5
    loco: str | None = None  # the node of the first track that the locomotive is nearer to
    stance: Stance | None = None  # where an earlier move left it. It may set off either way
    coupled: tuple[Vehicles, ...] = ()  # the wagons within its length, for their tags and attributes

    def __post_init__(self) -> None:
        check_length(self.length_m)
        if not 1 <= self.k <= MAX_ROUTES:
            raise refuse(f"k cannot be {self.k}", f"Ask for 1 route at least, and {MAX_ROUTES:,} at most.")
        if len(set(self.fetch)) < len(self.fetch) or len(self.fetch) > MAX_FETCHES:
            cause = f"fetch names a track twice, or more than the limit of {MAX_FETCHES}"
            raise refuse(cause, "Name each track once.")

    def check_wagons(self, state: State) -> None:
        for track in self.fetch:
            if track not in state.occupied:
                raise refuse(f"fetch: no wagons stand on {track}", "List them under `occupied` in the state.")


@dataclass(frozen=True)
class PointSetting:
    """How one switch or slip must lie for a segment."""

    node: str
    position: str | tuple[str, str]  # as in a state file
    throw: bool  # it lies otherwise until then
    at_m: float = 0  # from where the leading end stands as the segment begins
    tracks: tuple[str, ...] = ()  # the one that is left, and the one that is entered


@dataclass(frozen=True)
class Segment:
    """One part of a shunting route, up to a signal, a reversal, a coupling or the goal."""

    start: str | None  # the signal that it begins at, if there is one
    tracks: tuple[str, ...]  # those that the leading end newly enters
    signals: tuple[str, ...]  # passed on the way
    points: tuple[PointSetting, ...]
    length_m: float
    consist_m: float
    ends_with: Ending
    end: str  # the signal stopped at or reversed behind, the switch drawn clear of, or else the track
    end_track: str
    reverses: bool  # the consist then goes back the other way
    propelled: bool | None = None  # the locomotive is not at the leading end; `None` if that is not known
    equipment: tuple[str, ...] = ()  # the derailers, level crossings and limits of shunt that it passes


@dataclass(frozen=True)
class Route:
    """A shunting route: how the consist starts, its segments, and the figures that it is ranked by."""

    stance: Stance
    segments: tuple[Segment, ...]
    reversals: int
    slack_s: float
    point_throws: int
    fault_rate: float
    length_m: float
    duration_s: float
    penalty: float

    @property
    def segment_count(self) -> int:
        return len(self.segments)

    @property
    def tracks(self) -> list[str]:
        return [track for segment in self.segments for track in segment.tracks]

    def to_dict(self) -> dict[str, Any]:
        return {"segment_count": self.segment_count, **_plain(self)}


def _plain(value: Any) -> Any:
    """Like `dataclasses.asdict`, but with lists, and without its deep copies, which cost more than the search."""
    if isinstance(value, tuple):
        return [item if isinstance(item, str) else _plain(item) for item in value]
    return {key: _plain(item) if isinstance(item, tuple | Stance) else item for key, item in vars(value).items()}
