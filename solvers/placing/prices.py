"""The cheapest ways between places on a layout, at fixed prices."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from kb.model.network import Network
from solvers.simulation.way import Toll

Spot = tuple[int, int]  # a course, and millimetres along it

_LEAST = 1e-6  # a sparse graph has no arc where the price is 0


class WayPrices:
    """`along` gives the price of a whole course, and `toll` that of going on to the next."""

    def __init__(self, network: Network, along: Callable[[int], float], toll: Toll) -> None:
        self._length = np.maximum(network.length, 1)
        self._along = np.array([along(course) for course in range(len(network.length))])
        arcs = [
            (price + self._along[passage.onto] + _LEAST, course, passage.onto)
            for course, passages in enumerate(network.passages)
            for passage in passages
            if passage.connected and (price := toll(course, passage)) is not None
        ]
        prices, starts, ends = zip(*arcs, strict=True) if arcs else ((), (), ())
        self._graph = csr_matrix((prices, (starts, ends)), shape=(len(network.length),) * 2)
        self._rows: dict[int, NDArray[np.float32]] = {}

    def between(self, starts: Sequence[Spot], ends: Sequence[Spot]) -> NDArray[np.float64]:
        """The price from each start to each end, which is infinite where there is no way."""
        if new := sorted({course for course, _ in starts} - self._rows.keys()):
            self._rows |= dict(zip(new, dijkstra(self._graph, indices=new).astype(np.float32), strict=True))
        (first, first_at), (last, last_at) = (
            np.array(spots, dtype=np.int64).reshape(-1, 2).T for spots in (starts, ends)
        )
        prices = np.array([self._rows[course][last] for course in first], dtype=np.float64).reshape(
            len(first), len(last)
        )
        prices += self._rest(first, first_at)[:, None] - self._rest(last, last_at)
        prices[(first[:, None] == last) & (first_at[:, None] >= last_at)] = np.inf
        return prices

    def way(self, start: int, end: int) -> list[int]:
        """The courses of the cheapest way, or none."""
        _, before = dijkstra(self._graph, indices=start, return_predecessors=True)
        courses = [end]
        while courses[-1] != start and courses[-1] >= 0:
            courses.append(int(before[courses[-1]]))
        return courses[::-1] if courses[-1] == start else []

    def _rest(self, courses: NDArray[np.int64], at: NDArray[np.int64]) -> NDArray[np.float64]:
        rest: NDArray[np.float64] = self._along[courses] * (1 - at / self._length[courses])
        return rest
