"""Column generation (Kim and Rim, 2014), with the Lagrangian bound at every round.

The restricted master's value is no bound. But under any prices of the rows, no plan earns more than the rows are
worth together with what each train would earn on its best path after paying for them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.insertion.cliques import Cliques
from solvers.insertion.incumbent import Incumbent
from solvers.insertion.master import Master
from solvers.insertion.paths import Floats, Ints, cheapest
from solvers.time_limit import Stage

_MOST_PIVOTS = 1500  # past this, a round of the simplex method costs more than it brings
_GAIN = 1e-6
_MEMORY = 0.03  # the weight of the newest round in the running mean of the paths
_LEAST_STEP = 1e-4


class Priced(NamedTuple):
    """The result of pricing: a bound, and each train's best path with its gain."""

    bound: float
    gain: Floats  # [train]: its profit less its cost and its tolls
    nodes: Ints


class ColumnGeneration:
    """Improves the bound and the plan of one group of trains, until it is proved or the rounds are spent."""

    def __init__(
        self, incumbent: Incumbent, group: int, stage: Stage, rounds: int, tell: Callable[[str], None]
    ) -> None:
        self.incumbent, self.group, self.stage, self.rounds, self.tell = incumbent, group, stage, rounds, tell
        self.trains = incumbent.problem.groups[group]
        self.plan = incumbent.part(self.trains)
        self.problem = self.plan.problem
        self.cliques = Cliques(self.problem)
        self.master = Master(self.cliques)

    def run(self) -> None:
        solved = self._by_simplex()
        if solved and self._is_open() and self.stage.allows_step():
            self._by_branching()
        if not solved:
            self._by_volume()

    def _is_open(self) -> bool:
        return self.group in self.incumbent.open_groups()

    def _may_price(self) -> bool:
        self.rounds -= 1
        return self.rounds >= 0 and self._is_open() and self.stage.allows_step()

    def _price(self, prices: Floats) -> Priced:
        network = self.problem.network
        cost, nodes = cheapest(network._replace(cost=network.cost + self.cliques.tolls(prices)))
        gain = self.problem.profit - cost
        return Priced(float(np.maximum(gain, 0).sum() + (prices * self.cliques.capacity).sum()), gain, nodes)

    def _note(self, priced: Priced) -> None:
        self.incumbent.tighten(self.group, priced.bound)
        self.stage.count()
        self.tell("pricing")

    def _by_simplex(self) -> bool:
        """Generate columns with the simplex method. Returns whether the relaxation was solved."""
        master = self.master
        master.add(np.flatnonzero(self.plan.runs), self.plan.nodes[self.plan.runs])
        while master.pivots < _MOST_PIVOTS and self._may_price():
            if (duals := master.relax(self.stage)) is None:
                self.stage.abandon()
                return False
            of_trains, of_cliques = duals
            priced = self._price(of_cliques)
            self._note(priced)
            better = np.flatnonzero(priced.gain > of_trains + _GAIN)
            if not master.add_broken_rows() + master.add(better, priced.nodes[better]):
                return True
        return False

    def _by_branching(self) -> None:
        if (plan := self.master.whole_plan(self.stage)) is None:
            self.stage.abandon()
            return
        plan.settle()
        self.incumbent.adopt(self.trains, plan)
        self.stage.count()
        self.tell("integer master")

    def _by_volume(self) -> None:
        """Where the master is too large to solve each round, move the prices by the volume algorithm instead.

        It raises the price of the rows that a running mean of the best paths overloads (Barahona and Anbil, 2000).
        """
        prices, step, idle = np.zeros(self.cliques.capacity.shape), 0.1, 0
        best = self._price(prices)
        mean, target = self._overload(best), self.plan.values().sum()
        while step > _LEAST_STEP and self._may_price():
            direction = np.where((prices > 0) | (mean > 0), mean, 0)
            trial = np.maximum(0, prices + step * (best.bound - target) / max((direction**2).sum(), 1) * direction)
            priced = self._price(trial)
            self._note(priced)
            overload = self._overload(priced)
            mean += _MEMORY * (overload - mean)
            idle += 1
            if priced.bound < best.bound:
                best, prices, idle = priced, trial, 0
                step *= 1.1 if (overload * direction).sum() > 0 else 1
            elif idle % 10 == 0 or not prices.any():
                step *= 0.66

    def _overload(self, priced: Priced) -> Floats:
        trains = np.flatnonzero(priced.gain > 0)
        used = self.cliques.used_by(trains, priced.nodes[trains])
        return self.cliques.load(*used, np.ones(len(trains))) - self.cliques.capacity
