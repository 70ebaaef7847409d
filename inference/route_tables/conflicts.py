"""Which segments cannot be set at once: those that share some length of track, or a switch or crossing."""

from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence

from kb.route_table import TableSegment


def conflicts(segments: Sequence[TableSegment]) -> Iterator[list[int]]:
    """For each segment in turn, the indexes of the others that it conflicts with."""
    marks: dict[str, set[int]] = {}
    for segment in segments:
        for track, low, high in segment.extents:
            marks.setdefault(track, set()).update((low, high))
    cuts = {track: sorted(places) for track, places in marks.items()}

    def needs(segment: TableSegment) -> Iterator[Hashable]:
        yield from segment.junctions
        for track, low, high in segment.extents:
            yield from ((track, part) for part in range(bisect_left(cuts[track], low), bisect_left(cuts[track], high)))

    users: dict[Hashable, list[int]] = {}
    for index, segment in enumerate(segments):
        for need in needs(segment):
            users.setdefault(need, []).append(index)
    for index, segment in enumerate(segments):
        yield sorted(set[int]().union(*(users[need] for need in needs(segment))) - {index})
