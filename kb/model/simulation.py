"""The record of a simulation: what the checker reads, and what a mimic diagram plays back.

Times are seconds from midnight. A train's places are metres on its odometer, which counts how far its leading
end has come. When it reverses, the other end takes over the count.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, sqrt
from operator import itemgetter
from typing import Literal, NamedTuple

# A signal this close to the end that it faces guards that end. One further back divides its track into blocks.
SET_BACK_M = 200

_PLACE, _TIME = itemgetter(1), itemgetter(0)

# From this time, place (m) and speed (m/s), at this acceleration (m/s²) and in this mode, until the next row.
Motion = tuple[float, float, float, float, str]
# At this time the train is given the route up to this place.
Authority = tuple[float, float]


class Stride(NamedTuple):
    """A track as a train runs over it, with the places of its two ends."""

    track: str
    toward: str
    start_m: float
    end_m: float


class Heading(NamedTuple):
    """A train's way between reversals, from the tracks that it stands on with its head at `start_m`."""

    start_m: float
    strides: tuple[Stride, ...]


class Throw(NamedTuple):
    """One movement of a set of points."""

    node: str
    start_s: float
    end_s: float
    lie: int  # 0 is normal, or a slip's first path


class Cause(NamedTuple):
    """Something that made a train lose time."""

    kind: Literal["incident", "train", "rule", "timetable", "chance", "stock", "connection"]
    name: str  # the incident in words, the other train, or the rule
    place: str = ""
    train: str = ""  # that a rule let go first


class Waiver(NamedTuple):
    """A route that was given without its overlap or flank protection, since a train that was held up stood there."""

    train: str
    other: str
    place: str
    time_s: float


class Occupation(NamedTuple):
    """The time that a train is on one track, from its head entering to its tail leaving."""

    track: str
    enter_s: float
    leave_s: float  # infinite while the train is still there


@dataclass
class Journey:
    """What one train did."""

    id: str
    length_m: float
    headings: tuple[Heading, ...] = ()
    motion: list[Motion] = field(default_factory=list)  # empty if it never appeared
    authorities: list[Authority] = field(default_factory=list)
    choices: dict[int, int] = field(default_factory=dict)  # by authority: which of its routes, if not the quickest
    gone_s: float = inf  # when it stopped at its last call, and left the layout
    arrivals: dict[int, float] = field(default_factory=dict)  # by the index of the call
    departures: dict[int, float] = field(default_factory=dict)
    alone: dict[int, tuple[float, float]] = field(default_factory=dict)  # both times, with the layout to itself
    delay_s: float = 0  # so far, if it has not finished
    causes: dict[Cause, float] = field(default_factory=dict)  # they add up to `delay_s`
    call_delays: dict[int, float] = field(default_factory=dict)  # at each call that it reached late
    call_causes: dict[Cause, float] = field(default_factory=dict)  # they add up to `call_delay_s`
    waits_for: Cause | None = None  # if it was waiting when the simulation ended

    @property
    def finished(self) -> bool:
        return self.gone_s < inf

    @property
    def call_delay_s(self) -> float:
        """Its delay at every call that it has reached, and any that it has on its way to the next."""
        return sum(self.call_delays.values()) + (0 if self.finished else self.delay_s)

    def reaches(self, place: float) -> float:
        """When the head first comes to `place`."""
        motion = self.motion
        index = bisect_left(motion, place - 1e-7, key=_PLACE)
        if index == len(motion):
            return inf
        if not index or motion[index][1] <= place + 1e-7:
            return motion[index][0]
        return _time_at(motion[index - 1], place)

    def passes(self, place: float) -> float:
        """When the head goes on beyond `place`."""
        index = bisect_right(self.motion, place + 1e-7, key=_PLACE)
        return inf if index == len(self.motion) else _time_at(self.motion[max(index - 1, 0)], place)

    def place_at(self, time: float) -> float:
        t, s, v, a, _ = self.motion[max(bisect_right(self.motion, time, key=_TIME) - 1, 0)]
        return s if time <= t or t == self.motion[-1][0] else s + (time - t) * (v + a * (time - t) / 2)

    def fastest_between(self, near: float, far: float) -> float:
        first, last = (bisect_right(self.motion, place, key=_PLACE) for place in (near, far))
        ends = ((self.motion[max(index - 1, 0)], place) for index, place in ((first, near), (last, far)))
        at_ends = (sqrt(max(v * v + 2 * a * (place - s), 0)) for (_, s, v, a, _), place in ends)
        return max(*at_ends, *(row[2] for row in self.motion[first:last]))

    def stood_s(self) -> float:
        """Its longest stand, less any booked stop there. For a train that is left waiting, it is infinite."""
        stands: dict[float, float] = {}
        for (time, place, v, a, _), until in zip(
            self.motion, [*map(_TIME, self.motion[1:]), self.gone_s], strict=False
        ):
            if not v and not a:
                stands[place] = stands.get(place, 0) + until - time
        for call, time in self.arrivals.items():
            if (place := self.place_at(time)) in stands and call in self.alone:
                stands[place] -= max(self.alone[call][1] - self.alone[call][0], 0) if self.alone[call][1] < inf else 0
        return round(max([0.0, *stands.values()]), 3)

    def occupations(self) -> Iterator[Occupation]:
        """Each track from head in to tail out, in running order. One that it reverses on counts once."""
        found: list[Occupation] = []
        standing_on: dict[str, int] = {}
        for number, (start, strides) in enumerate(self.headings):
            turn = self.headings[number + 1].start_m if number + 1 < len(self.headings) else inf
            stood_on, standing_on = standing_on, {}
            for track, _, near, far in strides:
                leave = min(self.reaches(min(far + self.length_m, turn)), self.gone_s)
                if near < start and track in stood_on:
                    index = stood_on[track]
                    found[index] = found[index]._replace(leave_s=leave)
                else:
                    index = len(found)
                    enter = self.motion[0][0] if near < start else self.passes(near)
                    found.append(Occupation(track, min(enter, leave), leave))
                if far + self.length_m > turn + 1e-7:
                    standing_on[track] = index
        return (one for one in found if one.enter_s < inf)


def _time_at(row: Motion, place: float) -> float:
    t, s, v, a, _ = row
    squared = v * v + 2 * a * (place - s)
    return t if place <= s else t + 2 * (place - s) / (v + sqrt(squared) if squared > 0 else v)


class Conflict(NamedTuple):
    """A time when two trains wanted one place, with the rule that said which goes first."""

    time_s: float
    place: str
    first: str
    second: str
    rule: str  # empty if no rule told them apart, and the scenario's order did


class Displacement(NamedTuple):
    """Stock that had to be taken off its track between two trains, since the line would have locked."""

    time_s: float
    train: str  # that it then forms
    track: str


@dataclass
class Traffic:
    """What all the trains did."""

    journeys: list[Journey]
    throws: list[Throw]
    conflicts: list[Conflict]
    end_s: float
    stuck: bool  # some trains can never move again
    events: int
    gave_up: bool = False  # on keeping the scenario's orders safely, so that being stuck proves nothing
    displaced: list[Displacement] = field(default_factory=list)
    waivers: list[Waiver] = field(default_factory=list)

    @property
    def call_delay_s(self) -> float:
        return sum(journey.call_delay_s for journey in self.journeys)

    @property
    def total_delay_s(self) -> float:
        return sum(journey.delay_s for journey in self.journeys)
