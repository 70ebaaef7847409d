"""Label-setting shortest paths, for bounding a search. Nodes are numbered from 0 and costs are integers."""

from collections.abc import Iterable, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

UNREACHED = 1 << 2000  # beyond any cost, however many criteria are packed into it


class Bottleneck(NamedTuple):
    """Where a worst-of criterion sits among the summed ones that are packed into a cost.

    A label's rank is `cost + worst * weight`, and `cost // above` is what outranks the bottleneck.
    """

    weight: int = 0
    above: int = 1


# (cost, worst, length)
Label = tuple[int, int, int]


def distances(arcs: Sequence[Iterable[tuple[int, int]]], source: int) -> list[int]:
    """Dijkstra's algorithm. `arcs[node]` gives (next node, cost). O(m log m).

    >>> distances([[(1, 5), (2, 1)], [], [(1, 2)]], 0)
    [0, 3, 1]
    """
    best = [UNREACHED] * len(arcs)
    best[source] = 0
    heap = [(0, source)]
    while heap:
        cost, node = heappop(heap)
        level = [node] if cost == best[node] else []
        for node in level:  # arcs that cost nothing are common, and need not go through the heap
            for onward, step in arcs[node]:
                if (total := cost + step) < best[onward]:
                    best[onward] = total
                    if step:
                        heappush(heap, (total, onward))
                    else:
                        level.append(onward)
    return best


def cheapest_within(
    arcs: Mapping[int, list[tuple[int, int, int]]], source: int, room: Sequence[int]
) -> dict[int, list[Label]]:
    """As `fronts` with no bottleneck, and much quicker. `arcs[node]` gives (next node, cost, length).

    Paths are taken cheapest first, so one is beaten unless it is shorter than all those before it.

    >>> cheapest_within({0: [(1, 1, 9), (1, 5, 2), (1, 6, 3)]}, 0, room=[10, 10])[1]
    [(1, 0, 9), (5, 0, 2)]
    """
    found: dict[int, list[Label]] = {}
    most = list(room)
    most[source] = max(most[source], 0)
    heap = [(0, 0, source)]
    while heap:
        cost, length, node = heappop(heap)
        if length <= most[node]:
            most[node] = length - 1
            found.setdefault(node, []).append((cost, 0, length))
            for onward, step, run in arcs.get(node, ()):
                if (far := length + run) <= most[onward]:
                    heappush(heap, (cost + step, far, onward))
    return found


def fronts(
    arcs: dict[int, list[tuple[int, int, int, int]]],
    source: int,
    room: Sequence[int] | None = None,
    bottleneck: Bottleneck = Bottleneck(),  # noqa: B008
) -> dict[int, list[Label]]:
    """For each node, the paths from `source` that no other beats whatever comes after, best first.

    `arcs[node]` gives (next node, cost, worst, length). A path may be `room[node]` long at a node; with no
    `room`, length is ignored. One label for each node would not do: a dearer path may be the only one short
    enough, and one with a worse bottleneck wins once a later arc caps both. Martins' algorithm (1984).

    >>> fronts({0: [(1, 1, 0, 9), (1, 5, 0, 2), (1, 6, 0, 3)]}, 0, room=[10, 10])[1]
    [(1, 0, 9), (5, 0, 2)]
    """
    weight, above = bottleneck
    found: dict[int, list[Label]] = {}

    def beaten(node: int, cost: int, worst: int, length: int) -> bool:
        for c, w, n in found.get(node, ()):
            if n <= length and ((c <= cost and w <= worst) or c // above < cost // above):
                return True
        return False

    heap = [(0, 0, source, 0, 0)]
    while heap:
        _, length, node, cost, worst = heappop(heap)
        if node in found and beaten(node, cost, worst, length):
            continue
        found.setdefault(node, []).append((cost, worst, length))
        for onward, step, tight, run in arcs.get(node, ()):
            far = 0 if room is None else length + run
            if room is None or far <= room[onward]:
                total, most = cost + step, tight if tight > worst else worst
                if onward not in found or not beaten(onward, total, most, far):
                    heappush(heap, (total + most * weight, far, onward, total, most))
    return found
