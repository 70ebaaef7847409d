"""Cheapest paths where a wait costs time in braking and starting, so that each minute of a leg has four variants.

A variant that will wait after its leg leads only to one that has waited before the next, and the wait is a minute or
more. The other two lead straight on.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

if TYPE_CHECKING:
    from solvers.insertion.paths import Floats, Ints, TimeSpaceNetwork

VARIANTS = 4
STARTS, BRAKES = 1, 2  # the two bits of a variant


def forward(network: TimeSpaceNetwork) -> Floats:
    """The least cost of reaching each node."""
    count, legs, width = network.longest.shape
    reach = network.cost.reshape(count, legs, width, VARIANTS).copy()
    most = network.hold.shape[2] - 1
    waits, stopped = np.arange(most, 0, -1), np.full((count, most + width), np.inf)
    since = sliding_window_view(stopped, most + 1, axis=1)[..., :-1]  # [train, minute, wait]
    for leg in range(1, legs):
        arrived = shifted(reach[:, leg - 1], -network.lost[:, leg - 1])
        stopped[:, most:] = np.minimum(arrived[..., BRAKES], arrived[..., BRAKES + STARTS])
        allowed = waits <= network.longest[:, leg, :, None]
        waited = np.min(since + network.hold[:, leg, None, :0:-1], axis=2, where=allowed, initial=np.inf)
        reach[:, leg, :, ::2] += np.minimum(arrived[..., 0], arrived[..., STARTS])[..., None]
        reach[:, leg, :, STARTS::2] += waited[..., None]
    return reach.reshape(network.cost.shape)


def backward(network: TimeSpaceNetwork) -> Floats:
    """The least cost of going on from each node to the goal."""
    count, legs, width = network.longest.shape
    cost, rest = network.cost.reshape(count, legs, width, VARIANTS), np.zeros((count, legs, width, VARIANTS))
    for leg in range(legs - 1, 0, -1):
        onward = rest[:, leg] + cost[:, leg]
        passing, starting, waiting = (
            onward[..., ::2].min(2),
            onward[..., STARTS::2].min(2),
            np.full((count, width), np.inf),
        )
        for wait in range(1, min(network.hold.shape[2], width)):
            later = starting[:, wait:] + network.hold[:, leg, wait, None]
            np.minimum(waiting[:, :-wait], later, out=waiting[:, :-wait], where=network.longest[:, leg, wait:] >= wait)
        rest[:, leg - 1] = shifted(np.stack([passing, passing, waiting, waiting], axis=2), network.lost[:, leg - 1])
    return rest.reshape(network.cost.shape)


def backtrack(network: TimeSpaceNetwork, reach: Floats) -> tuple[Floats, Ints]:
    """Each train's least cost and its nodes."""
    count, legs, _ = reach.shape
    trains, waits = np.arange(count), np.repeat(np.arange(network.hold.shape[2]), 2)
    each, nodes = trains[:, None], np.zeros((count, legs), dtype=np.int64)
    nodes[:, -1] = reach[:, -1].argmin(axis=1)
    for leg in range(legs - 1, 0, -1):
        minute, waited = nodes[:, leg, None] // VARIANTS, nodes[:, leg, None] & STARTS
        variant = BRAKES * waited + np.arange(len(waits)) % 2  # [train, option]
        before = (minute - waits - network.lost[each, leg - 1, variant]) * VARIANTS + variant
        allowed = (before >= 0) & (waits >= waited) & (waits <= waited * network.longest[each, leg, minute])
        before = np.maximum(before, 0)
        paid = np.where(allowed, reach[each, leg - 1, before] + network.hold[each, leg, waits], np.inf)
        nodes[:, leg - 1] = before[trains, paid.argmin(axis=1)]
    return reach[trains, -1, nodes[:, -1]], nodes


def shifted(table: Floats, by: Ints) -> Floats:
    """[train, minute, variant]: the table's entry `by[train, variant]` minutes on, or infinity beyond its ends."""
    width = table.shape[1]
    minutes = np.arange(width)[:, None] + by[:, None]
    inside = (minutes >= 0) & (minutes < width)
    return np.where(inside, np.take_along_axis(table, minutes * inside, axis=1), np.inf)
