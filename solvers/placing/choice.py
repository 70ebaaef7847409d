"""The cheapest choice of one place for each step of a journey, by dynamic programming."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Prices = NDArray[np.float64]


def cheapest_choice(places: Sequence[Prices], hops: Sequence[Prices]) -> list[int] | int:
    """The index of a place for each step, or else the first step that cannot be reached.

    `places` has the price of each place of each step, and `hops` that from each place of a step to each of the next.

    >>> cheapest_choice([np.array([0.0, 1]), np.array([5.0, 0])], [np.array([[0, np.inf], [9, 2]])])
    [1, 1]
    """
    best, came = places[0], list[NDArray[np.intp]]()
    if not np.isfinite(best).any():
        return 0
    for step, (hop, prices) in enumerate(zip(hops, places[1:], strict=True), 1):
        totals = best[:, None] + hop + prices
        if not np.isfinite(totals).any():
            return step
        came.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    chosen = [int(best.argmin())]
    for before in reversed(came):
        chosen.append(int(before[chosen[-1]]))
    return chosen[::-1]
