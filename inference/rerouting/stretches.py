"""A layout as stretches: the track from one junction to the next, in one direction.

Joints and diamonds offer no choice, so they end no stretch, and cutting a track in two changes nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kb.model.layout import Layout
from kb.model.network import Network, Passage


class CourseSpan(NamedTuple):
    """A run along one course, between two distances from its start in millimetres."""

    course: int
    start: int
    end: int
    entered: bool = True  # false on the track where the train stands as it begins
    left: bool = True  # false on the track where it stops


class Turn(NamedTuple):
    """A way through a junction. It may be one that the rails do not have, which a rule then forbids."""

    before: int  # a stretch
    after: int
    passage: Passage


class Stretches:
    """A layout's stretches and turns, numbered. Get it with `layout.derived(Stretches)`, so that it is built once."""

    def __init__(self, layout: Layout) -> None:
        self.network = network = layout.derived(Network)
        self.courses = list(_chains(network))
        self.of = {course: stretch for stretch, courses in enumerate(self.courses) for course in courses}
        self.spans = [
            tuple(CourseSpan(course, 0, network.length[course]) for course in chain) for chain in self.courses
        ]
        self.turns: list[Turn] = []
        self.ending_at: dict[str, list[int]] = {}
        self.turns_from: list[dict[int, int]] = [{} for _ in self.courses]  # by the stretch after
        self.turns_into: list[list[int]] = [[] for _ in self.courses]
        for before, courses in enumerate(self.courses):
            self.ending_at.setdefault(network.toward[courses[-1]], []).append(before)
            for passage in network.passages[courses[-1]]:
                if self.courses[after := self.of[passage.onto]][0] == passage.onto:
                    self.turns_from[before][after] = len(self.turns)
                    self.turns_into[after].append(len(self.turns))
                    self.turns.append(Turn(before, after, passage))
        self.before = np.array([turn.before for turn in self.turns], np.int32)
        self.after = np.array([turn.after for turn in self.turns], np.int32)
        self.connected = np.array([turn.passage.connected for turn in self.turns], np.bool_)

    def on_track(self, track: str) -> tuple[int, int]:
        forward = 2 * self.network.index[track]
        return self.of[forward], self.of[forward + 1]


def _chains(network: Network) -> Iterator[tuple[int, ...]]:
    follows = {
        course: passage.onto
        for course, passages in enumerate(network.passages)
        for passage in passages
        if passage.connected and passage.lie is None
    }
    courses, inner, seen = range(len(network.toward)), set(follows.values()), set()
    # What is left after the chains that have a beginning is circles, each cut where it is first met.
    for course in sorted(courses, key=inner.__contains__):
        chain = []
        while course not in seen:
            seen.add(course)
            chain.append(course)
            course = follows.get(course, course)
        if chain:
            yield tuple(chain)
