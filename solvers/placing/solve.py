"""The cheapest choice of one place for each step of a journey, by dynamic programming."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.result import Result

Prices = NDArray[np.float64]


class HopPrices(NamedTuple):
    """From each place of one step to each place of the next: going straight on, and having reversed."""

    onward: Prices
    turned: Prices


class ChoiceProblem(NamedTuple):
    """The price of each place of each step, and of the hops between them. Infinity means that there is no way."""

    places: Sequence[Prices]
    hops: Sequence[HopPrices]


class Settings(NamedTuple):
    """What a reversal is reckoned to cost."""

    reverse_s: float = 0


def cheapest_choice(problem: ChoiceProblem, settings: Settings) -> Result[list[int]]:
    """The index of a place for each step. If there is none, the hindrance is the first step that cannot be reached.

    A train does not reverse at its first step, since it may set off either way.
    """
    best, came, work = problem.places[0], list[NDArray[np.intp]](), 0
    if not np.isfinite(best).any():
        return Result([], work, hindrance=0)
    for step, (hop, prices) in enumerate(zip(problem.hops, problem.places[1:], strict=True), 1):
        between = np.minimum(hop.onward, hop.turned + settings.reverse_s) if step > 1 else hop.onward
        totals, work = best[:, None] + between + prices, work + between.size
        if not np.isfinite(totals).any():
            return Result([], work, hindrance=step)
        came.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    chosen = [int(best.argmin())]
    for before in reversed(came):
        chosen.append(int(before[chosen[-1]]))
    return Result([chosen[::-1]], work)
