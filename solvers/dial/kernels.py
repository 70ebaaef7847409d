"""The inner loops. They are plain Python over flat arrays, so that numba can compile them for a large graph.

Each fills the arrays that it is given and calls no other, which is what lets one text serve both ways.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

Array = Any  # a numpy array when compiled, and a memoryview of one when not

TIE = 1e-13  # sums that differ by less than this share are equal, as 0.1 + 0.2 and 0.3 are
COMPILE_FROM = 4000  # arcs; below it, loading numba would take longer than the work


def run(kernel: Callable[..., int], work: int, *arguments: Any) -> int:
    """Call a kernel, compiled if it is part of a job on `work` arcs or more."""
    if work >= COMPILE_FROM:
        return _compiled(kernel)(*arguments)
    return kernel(*(given.data if isinstance(given, np.ndarray) else given for given in arguments))


@cache
def _compiled(kernel: Callable[..., int]) -> Callable[..., int]:
    from numba import njit

    compiled: Callable[..., int]
    try:
        compiled = njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # there is no folder that it may keep the code in
        compiled = njit(nogil=True)(kernel)
    return compiled


def dijkstra(
    first: Array, arcs: Array, far: Array, cost: Array, through: Array, source: int, stop: int,
    distance: Array, via: Array, rank: Array, keys: Array, nodes: Array,
) -> int:  # fmt: skip
    """Settle every node that is no further than `stop`. `keys` and `nodes` hold the heap."""
    distance[source] = keys[0] = 0.0
    nodes[0] = source
    size, settled, limit = 1, 0, math.inf
    while size and keys[0] <= limit:
        here, node = keys[0], nodes[0]
        size -= 1
        key, hole, child = keys[size], 0, 1
        while child < size:
            child += keys[child + 1] < keys[child]
            if keys[child] >= key:
                break
            keys[hole], nodes[hole] = keys[child], nodes[child]
            hole, child = child, 2 * child + 1
        keys[hole], nodes[hole] = key, nodes[size]
        if here > distance[node]:
            continue
        rank[node] = settled
        settled += 1
        if node == stop:
            limit = here * (1 + 2 * TIE)
        if node != source and not through[node]:
            continue
        for slot in range(first[node], first[node + 1]):
            there, other = here + cost[slot], far[slot]
            if there < distance[other]:
                distance[other], via[other] = there, arcs[slot]
                hole, size = size, size + 1
                while hole > 0:
                    parent = (hole - 1) >> 1
                    if keys[parent] <= there:
                        break
                    keys[hole], nodes[hole] = keys[parent], nodes[parent]
                    hole = parent
                keys[hole], nodes[hole] = there, other
    return settled


def reasonable_arcs(
    first: Array, arcs: Array, tails: Array, cost: Array, through: Array, looped: Array,
    r: Array, rank: Array, s: Array, both: bool, origin: int, goals: Array,
    mark: Array, stack: Array, slots: Array, passed: Array, found: Array,
) -> int:  # fmt: skip
    """List the arcs of the reasonable routes to `goals`, each after all that lead to its tail.

    It is a depth-first search backwards. An arc that costs nothing passes on a tie. Where such arcs form a
    loop, they pass only in the order in which Dijkstra settled their ends, which keeps a shortest route.
    """
    unseen, entered, reached, stranded = 0, 1, 2, 3
    mark[origin], count = reached, 0
    for goal in goals:
        depth = 0 if mark[goal] == unseen and r[goal] < math.inf else -1
        stack[0], slots[0] = goal, first[goal]
        while depth >= 0:
            j, slot = stack[depth], slots[depth]
            mark[j] = entered
            if slot == first[j + 1]:
                mark[j] = stranded
                for slot in range(first[j], first[j + 1]):
                    if passed[slot] and mark[tails[slot]] == reached:
                        found[count] = arcs[slot]
                        count += 1
                        mark[j] = reached
                depth -= 1
                continue
            slots[depth] += 1
            i, c = tails[slot], cost[slot]
            if c == math.inf or mark[i] == entered or not (through[i] or i == origin):
                continue
            gain, tie = r[j] - r[i], TIE * r[j]
            if gain <= tie and (gain < -tie or c > 2 * tie or (looped[arcs[slot]] and rank[i] > rank[j])):
                continue
            if both:
                gain, tie = s[i] - s[j], TIE * s[i]
                if s[i] > s[origin] * (1 + TIE) or (gain <= tie and (gain < -tie or c > 2 * tie)):
                    continue
            passed[slot] = True
            if mark[i] == unseen:
                depth += 1
                stack[depth], slots[depth] = i, first[i]
    return count


def two_passes(
    arcs: Array, tail: Array, head: Array, cost: Array, r: Array, theta: float, origin: int,
    slack: Array, weight: Array, routes: Array, passing: Array, flow: Array, rest: Array, onward: Array,
) -> int:  # fmt: skip
    """Dial's forward and backward pass over `arcs`, in the order that `reasonable_arcs` gives them.

    `weight` is a logarithm, so no count of routes overflows it. `passing` comes in as the demand at each goal,
    and `rest` as 0 there. `rest` and `onward` go out as the least slack still to come, and the arc to take for it.
    """
    weight[origin], routes[origin] = 0.0, 1.0
    for arc in arcs:
        i, j = tail[arc], head[arc]
        lost = r[i] + cost[arc] - r[j]
        slack[arc] = lost if lost > TIE * r[j] else 0.0
        routes[j] += routes[i]
        term = weight[i] - theta * slack[arc]
        high, low = max(term, weight[j]), min(term, weight[j])
        weight[j] = high + math.log1p(math.exp(low - high)) if low > -math.inf else high
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[index]
        i, j = tail[arc], head[arc]
        if passing[j] > 0 and weight[j] > -math.inf:
            flow[index] = passing[j] * math.exp(weight[i] - theta * slack[arc] - weight[j])
            passing[i] += flow[index]
        if slack[arc] + rest[j] <= rest[i]:
            rest[i], onward[i] = slack[arc] + rest[j], arc
    return len(arcs)
