"""The rows of the master problem: sets of nodes of which only so many can be used.

Two trains that pass one point of a section within a headway of each other clash, whether one follows, overtakes or
meets the other. So each point has a row for each window of minutes. Each limited station has one for each slot.
On four tracks, a point's rows hold two trains.
The rows hold for every plan, though a few clashes break none of them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solvers.insertion.paths import Floats, Ints
from solvers.insertion.problem import NONE, InsertionProblem

MOST_POINTS = 8  # in one section


class Cliques:
    """The rows of the master problem, indexed [resource, time].

    Resource 0 is unused. The points along the sections come next, and the stations last.
    """

    def __init__(self, problem: InsertionProblem) -> None:
        self.problem = problem
        self.point = np.zeros((*problem.section.shape, MOST_POINTS), dtype=np.int64)  # [train, leg, point]
        # [train, leg, point, variant]: the minute at which it passes, if it enters in its first.
        self.passes = np.tile(problem.start[..., None, None], (MOST_POINTS, problem.network.variants))
        windows, tracks = [1], [1]
        for section in range(len(problem.gap)):
            self._mark(section, windows)
            tracks += [2 if problem.four_track[section] else 1] * (len(windows) - len(tracks))
        used = max(1, int(self.point.any(axis=(0, 1)).sum()))
        self.point, self.passes = self.point[..., :used], self.passes[:, :, :used]
        self.window = np.array(windows)
        times = problem.horizon * (2 if len(problem.room) else 1)
        self.capacity = np.vstack([np.outer(tracks, np.ones(times)), problem.room.reshape(-1, times)])

    def _mark(self, section: int, windows: list[int]) -> None:
        problem = self.problem
        trains, legs = np.nonzero(problem.section == section)
        down = problem.down[trains]
        together = len(trains) > 0 and self._headway(section, trains, legs) > 0
        for lane in [np.ones_like(down)] if together else [down, ~down]:
            if lane.sum() < 2:
                continue
            own = trains[lane], legs[lane]
            run, forward = problem.run[own][:, None] + problem.network.lost[own], down[lane, None]
            count = min(MOST_POINTS, int(np.ptp(np.where(forward, run, -run))) + 1)
            for point in range(count):
                share = np.where(forward, point, count - 1 - point)
                self.point[(*own, point)] = len(windows)
                self.passes[(*own, point)] += run * share // max(1, count - 1)
                windows.append(self._headway(section, *own))

    def _headway(self, section: int, trains: Ints, legs: Ints) -> int:
        """The least headway among these trains, which is 0 or less if some never meet."""
        style, sample = np.unique(self.problem.style[trains, legs, 0], return_index=True)
        run, down = self.problem.run[trains, legs][sample], self.problem.down[trains][sample]
        lost = np.where(down[:, None] == down, np.maximum(0, run[:, None] - run), run[:, None])
        return int((self.problem.gap[section, ..., 0][np.ix_(style, style)] - lost).min())

    def used_by(self, trains: Ints, nodes: Ints) -> tuple[Ints, Ints]:
        """[path, resource]: the first row that each path uses, and the one after its last."""
        first, after = (np.zeros((len(trains), len(self.capacity)), dtype=np.int32) for _ in range(2))
        paths, point = np.arange(len(trains))[:, None, None], self.point[trains]
        minute, variant = np.divmod(nodes[..., None], self.problem.network.variants)
        after[paths, point] = np.take_along_axis(self.passes[trains], variant[..., None], 3)[..., 0] + minute + 1
        first[paths, point] = after[paths, point] - self.window[point]
        first[:, 0] = after[:, 0] = 0
        for path, train in enumerate(trains if len(self.problem.room) else ()):
            for berth, come, go in self.problem.stays(train, nodes[path], nodes[path]):
                resource = len(self.window) + berth
                first[path, resource], after[path, resource] = come, go
        return first, after

    def load(self, first: Ints, after: Ints, weights: Floats) -> Floats:
        """[resource, time]: how much these paths use each row."""
        resources, times = self.capacity.shape
        rows, each = np.arange(resources) * times, np.repeat(weights, resources)
        opens, shuts = (np.bincount((edge + rows).ravel(), each, resources * times) for edge in (first, after))
        return (opens - shuts).reshape(resources, times).cumsum(axis=1, dtype=float)

    def tolls(self, prices: Floats) -> Floats:
        """[train, leg, node]: what to add to the cost of each node, so that a path pays for the rows that it uses."""
        problem, points = self.problem, len(self.window)
        width, variants = problem.network.longest.shape[2], problem.network.variants
        so_far = np.zeros((len(prices), prices.shape[1] + 1))
        np.cumsum(prices, axis=1, out=so_far[:, 1:])
        passing = so_far[:points, 1:].copy()
        for window in np.unique(self.window):
            alike = np.flatnonzero(self.window == window)
            passing[alike, window - 1 :] -= so_far[alike, :-window]
        strips, tolls = sliding_window_view(passing, width, axis=1), np.zeros((*problem.section.shape, variants, width))
        for point in range(self.point.shape[2]):
            tolls += strips[self.point[..., point, None], self.passes[:, :, point]]
        # A stay pays for the slots up to its end on the leg after it, less those before it on the leg before.
        trains, at, which = np.nonzero(problem.berth != NONE)
        berth, minutes = problem.berth[trains, at, which, None, None], np.arange(width)
        before, after = np.maximum(at - 1, 0), np.minimum(at, problem.legs[trains] - 1)
        run = problem.run[trains, before, None] + problem.network.lost[trains, before]
        arrive = problem.start[trains, before, None] + np.where(at[:, None] > 0, run, 0)
        leave = np.where((at == after)[:, None], problem.start[trains, after, None], arrive)
        np.add.at(
            tolls, (trains, after), so_far[points + berth, 2 * (leave[..., None] + minutes) + problem.tail[berth]]
        )
        np.subtract.at(tolls, (trains, before), so_far[points + berth, 2 * (arrive[..., None] + minutes)])
        return tolls.swapaxes(2, 3).reshape(problem.network.cost.shape)
