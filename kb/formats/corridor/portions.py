"""Coupled portions. A feed lists each as a train of its own, at the same times as the other."""

from collections.abc import Sequence
from itertools import pairwise

from kb.formats.corridor.feed import FeedStop, FeedTrain


def coupled_to(named: Sequence[tuple[str, FeedTrain]]) -> list[tuple[str, ...]]:
    """For each train, the earlier ones of its day with which it leaves one station and reaches the next."""
    first: dict[object, list[tuple[str, FeedStop, FeedStop]]] = {}
    found = []
    for name, run in named:
        others = []
        for a, b in pairwise(run.stops):
            alike = first.setdefault((run.day, a.station, a.depart, b.station, b.arrive), [])
            together = [other for other, c, d in alike if _may_share(a, c) and _may_share(b, d)]
            others += together[:1]
            alike += [] if together else [(name, a, b)]
        found.append(tuple(dict.fromkeys(others)))
    return found


def _may_share(one: FeedStop, other: FeedStop) -> bool:
    """Two trains at different platforms are side by side."""
    return not one.platform or not other.platform or one.platform == other.platform
