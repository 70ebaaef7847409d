"""The solvers that the rules can call for one `dispatch` job, and how the plan and the bound came together."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from inference.engine.decision import Progress
from inference.engine.session import Session
from inference.engine.solver_calls import Call, FollowUp, Outcome, Solvers
from kb.model.dispatch import DispatchProblem
from solvers.dispatch.network import Schedule
from solvers.dispatch.solve import Dispatching, Settings, exact_proof, order_search
from solvers.result import Result
from solvers.time_limit import TimeLimit


class DispatchSolvers:
    """Each solver's result goes back to the rules as the fact `search`."""

    def __init__(
        self, problem: DispatchProblem, session: Session, time_limit: TimeLimit, seed: int, progress: Progress | None
    ) -> None:
        self.session, self.time_limit, self.progress = session, time_limit, progress
        self.job = Dispatching(problem, time_limit, seed, self._note)
        self.history: list[dict[str, Any]] = []
        self._rounds = Counter[str]()

    @property
    def by_name(self) -> Solvers:
        return {
            "order_search": lambda call: self._run(order_search, call),
            "exact_proof": lambda call: self._run(exact_proof, call),
        }

    def figures(self) -> dict[str, int | None]:
        """There is no objective without a plan, and no bound once it is proved that there is none."""
        plan, bound = self.job.plan, self.job.bound
        return {"objective": plan.cost if plan else None, "bound": bound if plan or not self.job.settled else None}

    def _run(self, solver: Callable[[Dispatching, Settings], Result[Schedule]], call: Call) -> Outcome:
        result = solver(self.job, Settings(**call.settings))
        self._rounds[call.solver] += 1
        search = {"solver": call.solver, "round": self._rounds[call.solver], "settled": result.complete}
        ruling = self.session.evaluate("search", search=search | self.figures())
        return Outcome(result.status, len(result.answers), result.work, FollowUp(ruling, self.by_name, improved=False))

    def _note(self, method: str) -> None:
        figures = self.figures()
        step = {"step": sum(self.time_limit.work), "method": method, **figures}
        if self.job.plan and not (self.history and figures.items() <= self.history[-1].items()):
            self.history.append(step)
        if self.progress:
            self.progress(step)
