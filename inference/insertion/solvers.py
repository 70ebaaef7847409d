"""The solvers that the rules can call for one `insert` job, and what they have found so far."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from inference.engine.decision import Progress
from inference.engine.solver_calls import Outcome, Solver
from inference.insertion import explain
from inference.insertion.answers import Rejected, amount, gap_of
from inference.insertion.networks import Corridor, path_of
from inference.insertion.widening import Widening, widen
from kb.model.insertion import Wish
from solvers.insertion import solve
from solvers.insertion.incumbent import Standing
from solvers.insertion.problem import Plan, Problem
from solvers.insertion.solve import PackingProblem, Settings
from solvers.result import Result
from solvers.time_limit import Allowance

Packer = Callable[[PackingProblem, Settings, solve.Progress], Result[Plan]]

_EXPLAINING = 14  # settling, checking and explaining the last plan take up to this many times as long as the first plan


class Work:
    """Each request is in one of `refused`, `misfits` and `fitting`. The last are the trains of the plan."""

    def __init__(
        self, corridor: Corridor, wishes: list[Wish], allowance: Allowance, seed: int, progress: Progress | None
    ) -> None:
        self.corridor, self.wishes = corridor, wishes
        self.allowance, self.seed, self.progress = allowance, seed, progress
        self.refused: dict[str, Rejected] = {
            wish.id: explain.forbidden(wish, bans) for wish in wishes if (bans := corridor.policy.bans(wish))
        }
        self.misfits: list[Wish] = []
        self.fitting = [wish for wish in wishes if wish.id not in self.refused]  # until `fit_alone` knows better
        self.widenings: dict[str, Widening] = {}
        self.sought_min: dict[str, int] = {}  # how far a widening was looked for
        self.standing: Standing | None = None
        self.unit = 1  # of its profits, in hundredths
        self.history: list[dict[str, Any]] = []
        self._problem: Problem | None = None

    @property
    def solvers(self) -> dict[str, Solver]:
        return {
            "fit_alone": self._fit_alone,
            "widening": self._widening,
            "column_generation": lambda call: self._pack(solve.column_generation, call),
            "neighbourhood_search": lambda call: self._pack(solve.neighbourhood_search, call),
        }

    def figures(self) -> tuple[float, float]:
        """The profit and the bound."""
        if self.standing is None:
            return 0, amount(np.maximum(self.corridor.worth(self.fitting), 0).sum())
        return amount(self.standing.profit * self.unit), amount(self.standing.bound * self.unit)

    def _fit_alone(self, _: Mapping[str, Any]) -> Outcome:
        self._sort_out()
        return Outcome("found" if self.fitting else "impossible", len(self.fitting), len(self.wishes))

    def _sort_out(self) -> None:
        """Keep in `fitting` only those that can run alone at no loss. Whichever solver is called first needs this."""
        if self._problem is not None or not (tried := self.fitting):
            return
        network, worth = self.corridor.network(tried), self.corridor.worth(tried)
        fits = {fit.train: fit for fit in solve.fit_alone(network, Settings()).answers}
        paying = []
        for train, wish in enumerate(tried):
            if train not in fits:
                self.misfits.append(wish)
            elif (loss := fits[train].cost - worth[train]) > 0:
                path = path_of(wish, fits[train].nodes)
                self.refused[wish.id] = explain.unprofitable(self.corridor.policy, wish, path, loss)
            else:
                paying.append(train)
        self.fitting = [tried[train] for train in paying]
        if paying:
            self._problem, self.unit = self.corridor.problem(self.fitting, network.only(paying))

    def _widening(self, call: Mapping[str, Any]) -> Outcome:
        self._sort_out()
        stage, most_min = self.allowance.stage(call["share"]), int(call["most_min"])
        for wish in self.misfits:
            if stage.allows_step():
                if widening := widen(self.corridor, wish, most_min):
                    self.widenings[wish.id] = widening
                self.sought_min[wish.id] = most_min
                stage.count()
        found = len(self.widenings)
        return Outcome("gave_up" if stage.cut else "found" if found else "impossible", found, stage.steps)

    def _pack(self, solver: Packer, call: Mapping[str, Any]) -> Outcome:
        """The rules are told `found` only once the plan is proved the best, and the count is of its trains."""
        self._sort_out()
        if self._problem is None:
            return Outcome("impossible", 0, 0)
        if self.standing is None:
            began = time.monotonic()
            self.standing = Standing(self._problem)
            self.allowance.reserve(_EXPLAINING * (time.monotonic() - began))
            self._note("one at a time")
        settings = Settings(call["share"], int(call.get("rounds", 0)), int(call.get("steps", 0)), self.seed)
        result = solver(PackingProblem(self.standing, self.allowance), settings, self._note)
        return Outcome("found" if result.complete else "gave_up", int(result.answers[0].runs.sum()), result.work)

    def _note(self, method: str) -> None:
        profit, bound = self.figures()
        step = {"step": sum(self.allowance.work), "method": method, "profit": profit, "bound": bound}
        if not self.history or (profit, bound) != (self.history[-1]["profit"], self.history[-1]["bound"]):
            self.history.append(step)
        if self.progress:
            self.progress(step | {"gap": gap_of(profit, bound)})
