"""Cheapest paths through the time-space networks of many trains at once.

Where running times are fixed, a train's state is the leg that it begins and its delay so far (Kim and Rim, 2014).
Where stopping costs time, `stopping` does the work.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from solvers.insertion import stopping

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

_BATCH = 50_000  # arcs of one leg that are worked on together: they should fit the processor's cache
_NUDGE = 1e-4  # for a minute of waiting, of which no path has more than two days


class TimeSpaceNetwork(NamedTuple):
    """The networks of many trains, as arrays. Whatever is not allowed costs infinity.

    A *node* is a train beginning a leg in one of a run of minutes. Where stopping costs time, each minute has four
    nodes, one for each *variant* of the leg: add 1 if the train has waited before it, and 2 if it will wait after it.
    """

    cost: Floats  # [train, leg, node]
    longest: Ints  # [train, leg, minute]: the longest wait that may end here
    hold: Floats  # [train, leg, minutes]: the cost of waiting before the leg, which is 0 for no wait
    lost: Ints  # [train, leg, variant]: the minutes that it adds to the leg's running time

    @property
    def variants(self) -> int:
        return int(self.lost.shape[2])

    def only(self, trains: Any) -> "TimeSpaceNetwork":
        return TimeSpaceNetwork(*(table[trains] for table in self))

    def tidy(self) -> "TimeSpaceNetwork":
        """A copy in which ties go to the path with few, short and late waits. The extra costs add up to less than 1."""
        legs, waits = self.hold.shape[1:]
        nudge = _NUDGE * np.outer(np.linspace(2, 1, legs), np.arange(waits))
        nudge[:, 1:] += 0.4 / legs
        return self._replace(hold=self.hold + nudge)


def cheapest(network: TimeSpaceNetwork) -> tuple[Floats, Ints]:
    """Each train's least cost, and its node on each leg. It takes trains x legs x nodes x waits steps."""
    return backtrack(network, forward(network))


def backtrack(network: TimeSpaceNetwork, reach: Floats) -> tuple[Floats, Ints]:
    """Each train's least cost and its nodes, as `cheapest` gives them, from the least cost of reaching each node."""
    if network.variants > 1:
        return stopping.backtrack(network, reach)
    count, legs, _ = reach.shape
    trains, waits = np.arange(count), np.arange(network.hold.shape[2])
    nodes = np.zeros((count, legs), dtype=np.int64)
    nodes[:, -1] = reach[:, -1].argmin(axis=1)
    waited = reach[:, 1:] != reach[:, :-1] + network.cost[:, 1:]
    for leg in range(legs - 1, 0, -1):
        nodes[:, leg - 1] = nodes[:, leg]
        if len(held := waited[trains, leg - 1, nodes[:, leg]].nonzero()[0]):
            here = nodes[held, leg]
            longest = np.minimum(network.longest[held, leg, here], here)[:, None]
            before = reach[held[:, None], leg - 1, np.maximum(here[:, None] - waits, 0)] + network.hold[held, leg]
            nodes[held, leg - 1] -= np.where(waits <= longest, before, np.inf).argmin(axis=1)
    return reach[trains, -1, nodes[:, -1]], nodes


def cost_of(network: TimeSpaceNetwork, nodes: Ints) -> Floats:
    """What each train pays for these nodes."""
    minutes, variant = np.divmod(nodes, network.variants)
    waits = np.diff(minutes, axis=1, prepend=minutes[:, :1])
    waits[:, 1:] -= np.take_along_axis(network.lost, variant[..., None], 2)[:, :-1, 0]
    paid = np.take_along_axis(network.cost, nodes[..., None], 2) + np.take_along_axis(network.hold, waits[..., None], 2)
    return np.asarray(paid.sum(axis=(1, 2)))


def through(network: TimeSpaceNetwork) -> Floats:
    """For each node, the least cost of a whole path through it."""
    if network.variants > 1:
        return stopping.forward(network) + stopping.backward(network)
    cost, longest, hold, _ = network
    rest = np.zeros_like(cost)
    for leg in range(cost.shape[1] - 1, 0, -1):
        onward, before = rest[:, leg] + cost[:, leg], rest[:, leg - 1]
        before[:] = onward
        for wait in range(1, min(hold.shape[2], cost.shape[2])):
            allowed = longest[:, leg, wait:] >= wait
            np.minimum(
                before[:, :-wait], onward[:, wait:] + hold[:, leg, wait, None], out=before[:, :-wait], where=allowed
            )
    return forward(network) + rest


def forward(network: TimeSpaceNetwork) -> Floats:
    """The least cost of reaching each node."""
    if network.variants > 1:
        return stopping.forward(network)
    reach = np.empty_like(network.cost)
    batch = max(1, _BATCH // (network.hold.shape[2] * reach.shape[2]))
    for first in range(0, len(reach), batch):
        _sweep(network.only(slice(first, first + batch)), reach[first : first + batch])
    return reach


def _sweep(network: TimeSpaceNetwork, reach: Floats) -> None:
    # The trains lie along the last axis, so that numpy's inner loops are long.
    cost, longest, hold = (table.transpose(1, 2, 0).copy() for table in network[:3])
    legs, width, count = cost.shape
    most = min(hold.shape[1], width) - 1
    padded = np.full((most + width, count), np.inf)
    began = sliding_window_view(padded, width, axis=0)[::-1].transpose(0, 2, 1)  # [wait, node, train]
    waits, options = np.arange(most + 1)[:, None, None], np.empty(began.shape)
    cramped = (longest.min(axis=(1, 2)) < most).tolist()
    for leg in range(1, legs):
        padded[most:] = cost[leg - 1]
        np.add(began, hold[leg, : most + 1, None], out=options)
        if cramped[leg]:
            options[waits > longest[leg]] = np.inf
        cost[leg] += np.minimum.reduce(options)
    reach[:] = cost.transpose(2, 0, 1)


def longest_stay(full: Flags, leave: Ints, tail: int = 1) -> Ints:
    """How many minutes before `leave` a train may have come into a station: below 0 if it is full even then.

    `full` has two slots to a minute: the instant on the minute, and all that lies between that and the next. A train
    holds its track for `tail` slots from when it leaves.
    """
    last = np.maximum.accumulate(np.where(full, np.arange(len(full)), -len(full)))
    return np.asarray((2 * leave - last[2 * leave + tail - 1] - 1) // 2)
