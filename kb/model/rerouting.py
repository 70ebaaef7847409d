"""A request for the ways round a failure, and the ways that answer it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

from kb.errors import listed, refuse, suggest
from kb.model.layout import MAX_LENGTH_M, Layout
from kb.model.platforms import find_platform
from kb.model.state import State
from kb.units import clock

MAX_ROUTES = 10_000
MAX_DEPART_S = 999 * 3600

Measure = Literal["time", "length"]
Test = Literal["both", "origin"]

_LISTED = "`pointsman tracks LAYOUT` lists them."


@dataclass(frozen=True)
class JourneyEnd:
    """Where a journey begins or ends. In a network of links, it is always a node."""

    kind: Literal["track", "signal", "node"]
    name: str

    def __str__(self) -> str:
        return f"signal {self.name}" if self.kind == "signal" else self.name

    def tracks_in(self, layout: Layout) -> list[str]:
        if self.kind == "node":
            return layout.tracks_at[self.name]
        return [layout.signals[self.name].track if self.kind == "signal" else self.name]


def find_place(layout: Layout, text: str, role: str) -> JourneyEnd:
    """The track or signal that `text` names, or else the node. `track:`, `signal:` or `node:` settles a clash."""
    if platform := find_platform(layout, text, role):
        return JourneyEnd("track", platform.track)
    known: dict[Any, Any] = {"track": layout.tracks, "signal": layout.signals, "node": layout.tracks_at}
    prefix, _, rest = text.partition(":")
    name, kinds = (rest, [prefix]) if prefix in known and rest else (text, list(known))
    fitting = [kind for kind in kinds if name in known[kind]]
    if fitting[:2] == ["track", "signal"]:
        raise refuse(f"{role}: {name} is both a track and a signal", f"Write track:{name} or signal:{name}.")
    if not fitting:
        remedy = suggest(name, [n for kind in kinds for n in known[kind]], _LISTED)
        raise refuse(f"{role}: the layout has no {listed(kinds, 'or')} '{name}'", remedy)
    kind: Any = fitting[0]
    return JourneyEnd(kind, name)


def with_blocked(layout: Layout, state: State, names: Collection[str]) -> State:
    """The state with these tracks and nodes blocked as well."""
    names = [platform.track if (platform := find_platform(layout, name, "block")) else name for name in names]
    for name in names:
        if name not in layout.tracks and name not in layout.tracks_at:
            hint = "List a signal under failed_signals in a state file." if name in layout.signals else ""
            remedy = hint or suggest(name, [*layout.tracks, *layout.tracks_at], _LISTED)
            raise refuse(f"block: the layout has no track or node '{name}'", remedy)
    return state.model_copy(update={"blocked": (*state.blocked, *names)})


@dataclass(frozen=True)
class Method:
    """How Dial's algorithm chooses among routes. A value of `None` is left to the rules."""

    theta: float | None = None
    test: Test = "both"

    def __post_init__(self) -> None:
        if self.theta is not None and not 0 <= self.theta < math.inf:
            remedy = "Give a finite number: 0 makes all reasonable routes equally likely, and more favours the cheap."
            raise refuse(f"theta cannot be {self.theta:g}", remedy)
        if self.test not in ("both", "origin"):
            raise refuse(f"test cannot be '{self.test}'", "Use both or origin.")


@dataclass(frozen=True)
class JourneyRequest:
    """A journey to reroute: its ends, its train, and how many routes are wanted."""

    origin: JourneyEnd
    goal: JourneyEnd
    method: Method = Method()
    k: int = 5
    # On a layout only:
    toward: str | None = None  # the end of its track that the train faces
    measure: Measure = "time"
    length_m: float = 20
    depart: int | None = None
    train: str = ""  # bookings in this name are its own

    def __post_init__(self) -> None:
        if not 1 <= self.k <= MAX_ROUTES:
            raise refuse(f"k cannot be {self.k}", f"Ask for 1 to {MAX_ROUTES:,} routes.")
        if self.measure not in ("time", "length"):
            raise refuse(f"cost cannot be '{self.measure}'", "Use time or length.")
        if not 0 <= self.length_m <= MAX_LENGTH_M:
            raise refuse(f"The length cannot be {self.length_m:g} m", f"Give 0 to {MAX_LENGTH_M:,} m.")
        if self.depart is not None and not 0 <= self.depart <= MAX_DEPART_S:
            raise refuse(f"depart cannot be {self.depart} s from midnight", "Give a time of day, as HH:MM.")


@dataclass(frozen=True)
class Meeting:
    """A booked train that a route would run into."""

    train: str
    track: str
    start: int  # of the booking
    until: int
    wait_s: float | None  # before entering `track`. None if it is there from the start, so that no wait helps

    def to_dict(self) -> dict[str, Any]:
        wait = None if self.wait_s is None else round(self.wait_s, 3)
        times = {"from": clock(self.start), "until": clock(self.until)}
        return {"train": self.train, "track": self.track, **times, "wait_s": wait}


@dataclass(frozen=True)
class RouteTiming:
    """A route's run among the booked trains, in seconds from midnight."""

    depart: int
    enter: tuple[float, ...]  # when its head enters each of its tracks, after any wait
    arrive: float
    meetings: tuple[Meeting, ...]

    @property
    def wait_s(self) -> float:
        return sum(meeting.wait_s or 0 for meeting in self.meetings)


@dataclass(frozen=True)
class LinkRoute:
    """A route through a network of links."""

    nodes: tuple[str, ...]
    links: tuple[int, ...]  # places in the network's list, which tell parallel links apart
    cost: float  # with the rules' penalties
    penalty: float

    @property
    def places(self) -> tuple[str, ...]:
        return self.nodes

    def to_dict(self) -> dict[str, Any]:
        links = [link + 1 for link in self.links]
        return {"nodes": list(self.nodes), "links": links, "cost": self.cost, "penalty": self.penalty}


@dataclass(frozen=True)
class TrackRoute:
    """A route over a layout. It runs over `tracks[n]` from `nodes[n]` to `nodes[n + 1]`.

    The first track is the one that it starts on.
    """

    tracks: tuple[str, ...]
    nodes: tuple[str, ...]
    cost: float  # in seconds or metres, with the rules' penalties
    penalty: float
    length_m: float  # the distance run
    duration_s: float  # at the speed limits, with no wait
    timing: RouteTiming | None = None  # where the time of departure is known
    ruled_s: float = 0  # the part of its duration that rules add

    @property
    def places(self) -> tuple[str, ...]:
        return self.tracks

    def to_dict(self) -> dict[str, Any]:
        timing = self.timing
        return {
            "tracks": list(self.tracks),
            "nodes": list(self.nodes),
            "cost": self.cost,
            "penalty": self.penalty,
            "length_m": self.length_m,
            "duration_s": round(self.duration_s, 3),
            "meets": [meeting.to_dict() for meeting in timing.meetings] if timing else [],
            "wait_s": round(timing.wait_s, 3) if timing else None,
            "arrive": clock(timing.arrive) if timing else None,
        }


Way = LinkRoute | TrackRoute


def exact(total: float) -> float:
    """A sum without the noise of binary fractions.

    >>> exact(0.1 + 0.2)
    0.3
    """
    return float(f"{total:.15g}")
