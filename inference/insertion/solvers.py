"""The solvers that the rules can call for one `insert` job, and what they have found so far."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from inference.engine.decision import Progress
from inference.engine.solver_calls import Call, Outcome, Solvers
from inference.insertion import explain
from inference.insertion.answers import Rejected, amount, gap_of
from inference.insertion.networks import Corridor, path_of
from inference.insertion.packing import packing_problem
from inference.insertion.widening import Widening, widen
from kb.model.insertion import ResolvedRequest
from solvers.insertion import solve
from solvers.insertion.incumbent import Incumbent
from solvers.insertion.plan import Plan
from solvers.insertion.problem import InsertionProblem
from solvers.insertion.solve import PackingProblem, Settings
from solvers.result import Result
from solvers.time_limit import TimeLimit

Packer = Callable[[PackingProblem, Settings, solve.Progress], Result[Plan]]

_EXPLAINING = 14  # settling, checking and explaining the last plan take up to this many times as long as the first plan


class InsertionSolvers:
    """The solvers for one `insert` job.

    Each request is in one of `refused`, `misfits` and `fitting`. Those in `fitting` are the trains of the plan.
    """

    def __init__(
        self,
        corridor: Corridor,
        requests: list[ResolvedRequest],
        time_limit: TimeLimit,
        seed: int,
        progress: Progress | None,
    ) -> None:
        self.corridor, self.requests = corridor, requests
        self.time_limit, self.seed, self.progress = time_limit, seed, progress
        self.refused: dict[str, Rejected] = {
            request.id: explain.forbidden(request, bans)
            for request in requests
            if (bans := corridor.policy.bans(request))
        }
        self.misfits: list[ResolvedRequest] = []
        self.fitting = [
            request for request in requests if request.id not in self.refused
        ]  # until `fit_alone` knows better
        self.widenings: dict[str, Widening] = {}
        self.sought_min: dict[str, int] = {}  # how far a widening was looked for
        self.incumbent: Incumbent | None = None
        self.unit = 1  # of its profits, in hundredths
        self.history: list[dict[str, Any]] = []
        self._problem: InsertionProblem | None = None

    @property
    def by_name(self) -> Solvers:
        return {
            "fit_alone": self._fit_alone,
            "widening": self._widening,
            "column_generation": lambda call: self._pack(solve.column_generation, call),
            "neighbourhood_search": lambda call: self._pack(solve.neighbourhood_search, call),
        }

    def figures(self) -> tuple[float, float]:
        """The profit and the bound."""
        if self.incumbent is None:
            return 0, amount(np.maximum(self.corridor.worth(self.fitting), 0).sum())
        return amount(self.incumbent.profit * self.unit), amount(self.incumbent.bound * self.unit)

    def _fit_alone(self, _: Call) -> Outcome:
        self._sort_out()
        return Outcome("found" if self.fitting else "impossible", len(self.fitting), len(self.requests))

    def _sort_out(self) -> None:
        """Keep in `fitting` only the requests that can run alone without a loss.

        Any solver may be first to need this.
        """
        if self._problem is not None or not (tried := self.fitting):
            return
        network, worth = self.corridor.network(tried), self.corridor.worth(tried)
        fits = {fit.train: fit for fit in solve.fit_alone(network, Settings()).answers}
        paying = []
        for train, request in enumerate(tried):
            if train not in fits:
                self.misfits.append(request)
            elif (loss := fits[train].cost - worth[train]) > 0:
                path = path_of(request, fits[train].nodes, network)
                self.refused[request.id] = explain.unprofitable(self.corridor.policy, request, path, loss)
            else:
                paying.append(train)
        self.fitting = [tried[train] for train in paying]
        if paying:
            self._problem, self.unit = packing_problem(self.corridor, self.fitting, network.only(paying))

    def _widening(self, call: Call) -> Outcome:
        self._sort_out()
        stage, most_min = self.time_limit.stage(call.settings["share"]), int(call.settings["most_min"])
        for request in self.misfits:
            if stage.allows_step():
                if widening := widen(self.corridor, request, most_min):
                    self.widenings[request.id] = widening
                self.sought_min[request.id] = most_min
                stage.count()
        found = len(self.widenings)
        return Outcome("gave_up" if stage.cut else "found" if found else "impossible", found, stage.steps)

    def _pack(self, solver: Packer, call: Call) -> Outcome:
        """Improve the plan. The status is `found` only once it is proved the best, and the count is of its trains."""
        self._sort_out()
        if self._problem is None:
            return Outcome("impossible", 0, 0)
        if self.incumbent is None:
            began = time.monotonic()
            self.incumbent = Incumbent(self._problem)
            self.time_limit.reserve(_EXPLAINING * (time.monotonic() - began))
            self._note("one at a time")
        rounds, steps = (int(call.settings.get(name, 0)) for name in ("rounds", "steps"))
        windows, fine = (call.settings.get(name, 0) for name in ("windows", "fine"))
        settings = Settings(call.settings["share"], rounds, steps, self.seed, windows, fine)
        result = solver(PackingProblem(self.incumbent, self.time_limit), settings, self._note)
        return Outcome("found" if result.complete else "gave_up", int(result.answers[0].runs.sum()), result.work)

    def _note(self, method: str) -> None:
        profit, bound = self.figures()
        step = {"step": sum(self.time_limit.work), "method": method, "profit": profit, "bound": bound}
        if not self.history or (profit, bound) != (self.history[-1]["profit"], self.history[-1]["bound"]):
            self.history.append(step)
        if self.progress:
            self.progress(step | {"gap": gap_of(profit, bound)})
