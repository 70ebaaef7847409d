"""A directed graph as arrays, and its shortest distances."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.dial import kernels

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Path = tuple[int, ...]  # its arcs


class Star(NamedTuple):
    """The arcs at each node. Those of `node` are in the slots from `first[node]` up to `first[node + 1]`."""

    first: Ints
    arcs: Ints
    far: Ints  # the other end
    cost: Floats


class Tree(NamedTuple):
    """The shortest ways from one node, or to it."""

    distance: Floats
    via: Ints  # the arc by which each node was reached
    rank: Ints  # the order in which the nodes were settled


class Graph:
    """A directed graph as arrays. Arcs may be parallel or cost nothing, and one that costs infinity is closed.

    A node that is not `through` may begin or end a route, but a route may not pass through it.
    """

    def __init__(self, size: int, tail: ArrayLike, head: ArrayLike, cost: ArrayLike, through: Flags | None = None):
        self.size = size
        self.tail: Ints = np.asarray(tail, np.int32)
        self.head: Ints = np.asarray(head, np.int32)
        self.cost: Floats = np.asarray(cost, np.float64)
        self.through: Flags = np.ones(size, np.bool_) if through is None else through
        if not (self.cost >= 0).all():
            raise ValueError("an arc's cost must be 0 or more")
        self.work = len(self.cost)  # the size of the job that it is for, which decides whether loops are compiled
        self.leaving, self.entering = self._star(self.tail, self.head), self._star(self.head, self.tail)

    def repriced(self, cost: Floats) -> "Graph":
        """The same arcs at other costs."""
        other = copy(self)
        vars(other).pop("looped", None)
        other.cost = cost
        other.leaving, other.entering = (star._replace(cost=cost[star.arcs]) for star in (self.leaving, self.entering))
        return other

    def tree(self, root: int, *, backward: bool = False, stop: int = -1, through: Flags | None = None) -> Tree:
        """Distances from `root`, or to it. Those beyond the node `stop` are only upper bounds."""
        tree = Tree(np.full(self.size, np.inf), np.empty(self.size, np.int32), np.full(self.size, self.size, np.int32))
        heap = np.empty(len(self.cost) + 2), np.empty(len(self.cost) + 2, np.int32)
        star, through = self.entering if backward else self.leaving, self.through if through is None else through
        kernels.run(kernels.dijkstra, self.work, *star, through, root, stop, *tree, *heap)
        return tree

    def path(self, tree: Tree, root: int, node: int) -> Path:
        """The shortest way to `node`, in a forward tree that reaches it."""
        arcs = []
        while node != root:
            arcs.append(int(tree.via[node]))
            node = int(self.tail[arcs[-1]])
        return tuple(reversed(arcs))

    @cached_property
    def looped(self) -> Flags:
        """The arcs that lie on a loop that costs nothing."""
        free: Flags = self.cost <= 2 * kernels.TIE * self.cost.sum(where=self.cost < np.inf)
        free &= self.through[self.tail] & self.through[self.head]
        left = np.zeros(self.size, np.bool_)
        left[self.tail[free]] = True
        if not left[self.head[free]].any():
            return np.zeros_like(free)
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        joined = coo_array((np.ones(free.sum()), (self.tail[free], self.head[free])), (self.size, self.size))
        _, part = connected_components(joined, connection="strong")
        free &= part[self.tail] == part[self.head]
        return free

    def _star(self, near: Ints, far: Ints) -> Star:
        # numpy sorts 16-bit numbers by radix, several times as fast.
        arcs = np.argsort(near.astype(np.min_scalar_type(self.size)), kind="stable").astype(np.int32)
        first = np.zeros(self.size + 1, np.int32)
        np.cumsum(np.bincount(near, minlength=self.size), out=first[1:])
        return Star(first, arcs, far[arcs], self.cost[arcs])
