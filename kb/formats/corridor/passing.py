"""When a train passes the stations between two of its published times."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from kb.formats.corridor.feed import FeedTrain, shared_out

Quickest = Mapping[tuple[str, str], int]

STOP_S = 90  # that a train saves by not calling: half on the way in, and half on the way out


def either_way(a: str, b: str) -> tuple[str, str]:
    return (a, b) if a < b else (b, a)


def quickest_hops(runs: Iterable[FeedTrain]) -> Quickest:
    """The least published time between each two stations that some train calls at in turn."""
    quickest: dict[tuple[str, str], int] = {}
    for stops in {run.stops for run in runs if not run.day}:
        for a, b in pairwise(stops):
            if b.arrive >= a.depart and a.station != b.station:
                key = either_way(a.station, b.station)
                quickest[key] = min(quickest.get(key, b.arrive - a.depart), b.arrive - a.depart)
    return quickest


def passing_times(
    start: int, end: int, names: Sequence[str], lengths: Sequence[float], quickest: Quickest
) -> list[int]:
    """The times at all but the first and last of `names`, at a steady speed wherever the line allows it.

    On a slow section, such as the way out of a terminus, it gains on the trains that call only what their stops cost.

    >>> passing_times(0, 1800, "ABC", [1, 5], {}), passing_times(0, 1800, "ABC", [1, 5], {("A", "B"): 600})
    ([300], [555])
    """
    last = len(lengths) - 1
    saved = (STOP_S / 2 * ((at > 0) + (at < last)) for at in range(last + 1))
    least = [max(quickest.get(either_way(*pair), 0) - s, 0) for pair, s in zip(pairwise(names), saved, strict=True)]
    if sum(least) >= end - start or not all(lengths):  # it is simply a faster train
        return shared_out(start, end, lengths)
    slow = [False] * len(lengths)
    while True:
        left = end - start - sum(s for s, is_slow in zip(least, slow, strict=True) if is_slow)
        pace = left / sum(length for length, is_slow in zip(lengths, slow, strict=True) if not is_slow)
        seconds = [max(s, pace * length) for s, length in zip(least, lengths, strict=True)]
        slower = [was or s > pace * length for was, s, length in zip(slow, least, lengths, strict=True)]
        if slower == slow or all(slower):
            return shared_out(start, end, seconds)
        slow = slower
