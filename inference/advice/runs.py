"""A train's run, read off the simulator's record: its way, and when it was where."""

from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import NamedTuple

from kb.model.layout import Layout
from kb.model.scenario import Train
from kb.model.simulation import Journey, Stride

_CLOSE_M = 0.01


class WayStep(NamedTuple):
    """A track on a train's way. A track that it reverses on is listed once, as it was entered."""

    track: str
    toward: str
    call: int | None = None  # the index of its last call
    earlier: tuple[int, ...] = ()  # and of those before that, where a long track has several stations

    @property
    def calls(self) -> tuple[int, ...]:
        return () if self.call is None else (*self.earlier, self.call)


Way = tuple[WayStep, ...]


class Stand(NamedTuple):
    """A time for which a train is at rest, and where it stands."""

    start: float
    end: float
    step: int  # that its head is on
    strides: tuple[Stride, ...]  # beneath it, tail first
    place: float  # of its head, on the odometer


def entered_by(layout: Layout, step: WayStep) -> str:
    return layout.tracks[step.track].other_end(step.toward)


def reverses(layout: Layout, way: Way, index: int) -> bool:
    return index + 1 < len(way) and entered_by(layout, way[index + 1]) != way[index].toward


class TrainRun:
    """One train's run in a simulation. Its `way` goes as far as the train was given routes."""

    def __init__(self, train: Train, journey: Journey, *, every_call: bool = False) -> None:
        self.train, self.journey = train, journey
        # What its delay is put down to. If delay counts at `every_call`, so does what it made up before its end.
        self.lost = journey.causes or (journey.call_causes if every_call else {})

    @property
    def span(self) -> tuple[float, float]:
        """From when it is due to appear until it is gone."""
        return self.journey.alone[0][0], self.journey.gone_s

    @cached_property
    def strides(self) -> list[Stride]:
        if not self.journey.headings:
            return []
        first, *later = self.journey.headings
        start = next(n for n, one in enumerate(first.strides) if one.track == self.train.calls[0].track)
        return [*first.strides[start:], *(stride for heading in later for stride in heading.strides[1:])]

    @cached_property
    def way(self) -> Way:
        journey, calls, steps, call = self.journey, self.train.calls, [], 0
        for track, toward, start_m, end_m in self.strides:
            first = call
            while call in journey.arrivals and calls[call].track == track:
                back_again = call > first and not calls[call].via  # it may have reversed on the track
                if not (back_again or start_m - _CLOSE_M < journey.place_at(journey.arrivals[call]) < end_m + _CLOSE_M):
                    break
                call += 1
            steps.append(WayStep(track, toward, call - 1 if call > first else None, tuple(range(first, call - 1))))
        return tuple(steps)

    def stops(self, index: int) -> bool:
        """Whether a step is one of its two ends, or has a stop."""
        calls = self.train.calls
        return any(calls[call].passes is None or call in (0, len(calls) - 1) for call in self.way[index].calls)

    def find(self, track: str, toward: str | None = None) -> int | None:
        """The first step on this track."""
        return next((n for n, s in enumerate(self.strides) if s.track == track and toward in (None, s.toward)), None)

    def enters(self, index: int) -> float:
        return self.journey.passes(self.strides[index].start_m) if index else self.journey.motion[0][0]

    def leaves(self, index: int) -> float:
        """When its head goes on from the end of a step."""
        return min(self.journey.passes(self.strides[index].end_m), self.journey.gone_s)

    def given(self, index: int | None) -> float:
        """When it was given the route onto a step."""
        if index is None:
            return inf
        start = self.strides[index].start_m if index else -inf
        return next((time for time, place in self.journey.authorities if place > start + _CLOSE_M), inf)

    def step_at(self, place: float) -> int:
        """The step that its head is on. Going back along a track that it reversed on, that is still the same one."""
        return max((n for n, one in enumerate(self.strides) if one.start_m < place - _CLOSE_M), default=0)

    @cached_property
    def holding_points(self) -> list[int]:
        """The steps on which it could have been held: those where one of its routes ended."""
        ends = self.journey.authorities[:-1] if self.journey.finished else self.journey.authorities
        return list(dict.fromkeys(self.step_at(place) for _, place in ends))

    def stands(self) -> Iterator[Stand]:
        journey = self.journey
        halts: dict[float, tuple[float, float]] = {}
        ends = [*(row[0] for row in journey.motion[1:]), journey.gone_s]
        for (time, place, v, a, _), until in zip(journey.motion, ends, strict=False):
            if not v and not a and until > time:
                halts[place] = halts.get(place, (time, until))[0], until
        for place, (start, end) in halts.items():
            heading = next((h for h in journey.headings[::-1] if h.start_m < place - _CLOSE_M), journey.headings[0])
            tail = place - journey.length_m
            under = [s for s in heading.strides if s.end_m > tail + _CLOSE_M and s.start_m < place - _CLOSE_M]
            yield Stand(start, end, self.step_at(place), tuple(under), place)
