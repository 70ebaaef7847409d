"""The solvers that the rules call: a search for a better plan, and a proof that there is none."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from kb.model.dispatch import DispatchProblem
from solvers.dispatch.network import OperationGraph, Schedule
from solvers.dispatch.search import OrderSearch
from solvers.result import Result
from solvers.time_limit import TimeLimit

if TYPE_CHECKING:
    from solvers.dispatch.proof import GroupProof

_WALK_WORK = 1000


class Settings(NamedTuple):
    """The settings of all the solvers. Each reads only those that it needs."""

    share: float = 1  # of the time that is left
    steps: float = 1  # of the search
    effort: float = 1  # for each group of trains, in CP-SAT's own units of work
    meetings: float = 0  # the most pairs of stays in a group that is to be solved exactly
    within: float = 0  # of the best cost, for a plan to count as near the best


class Dispatching:
    """A problem, and its best plan and bound so far. Each solver goes on from the last.

    `on_step` is told the method in hand after each step, and while CP-SAT works.
    """

    def __init__(
        self, problem: DispatchProblem, time_limit: TimeLimit, seed: int, on_step: Callable[[str], None] | None = None
    ) -> None:
        self.network, self.time_limit, self.seed = OperationGraph(problem), time_limit, seed
        self.search = OrderSearch(self.network, seed)
        self.on_step = on_step or (lambda method: None)
        self.proof: GroupProof | None = None

    @property
    def plan(self) -> Schedule | None:
        best = self.search.best
        return best if best and best.cost < self.network.forfeit else None

    @property
    def bound(self) -> int:
        """No plan costs less. It is the network's `forfeit` once it is proved that there is no plan."""
        return min(self.network.forfeit, self.proof.bound if self.proof else sum(self.network.least))

    @property
    def settled(self) -> bool:
        return self.bound >= (self.plan.cost if self.plan else self.network.forfeit)

    def result(self, steps: int) -> Result[Schedule]:
        return Result([self.plan] if self.plan else [], steps, complete=self.settled)


def order_search(problem: Dispatching, settings: Settings) -> Result[Schedule]:
    """Anneal until the plan meets the bound, or the steps or the time are spent."""
    if not problem.search.best and not problem.settled:
        problem.search.make_first_plan()
        problem.on_step("first plan")
    stage = problem.time_limit.stage(settings.share)
    while not problem.settled and stage.steps < settings.steps and stage.allows_step():
        problem.search.step()
        stage.count()
        problem.on_step("search")
    return problem.result(stage.steps)


def exact_proof(problem: Dispatching, settings: Settings) -> Result[Schedule]:
    """Solve each group of trains that delay each other exactly, where it is small enough."""
    stage = problem.time_limit.stage(settings.share)

    def may_wait() -> bool:
        problem.on_step("proof")
        return stage.seconds_left() > 0

    while not problem.settled and stage.allows_step():
        from solvers.dispatch.proof import GroupProof  # CP-SAT is slow to load

        proof = problem.proof.copy() if problem.proof else GroupProof(problem.search, problem.seed)
        groups = proof.open_groups(settings.effort, int(settings.meetings))
        if groups and not proof.solve(groups, settings.effort, may_wait):
            stage.abandon()
            break
        problem.proof = proof  # only now, since a step that is cut short must change nothing
        stage.count()
        problem.on_step("proof")
        if not groups:
            break
    return problem.result(stage.steps)


def near_best(problem: Dispatching, settings: Settings) -> Result[Schedule]:
    """Other plans that cost little more than the best, the cheapest first. Each step of a random walk may find one."""
    best, walker, found = problem.plan, problem.search.spare, dict[bytes, Schedule]()
    if best is None or not settings.within:
        return Result([], 0)
    walker.load(best)
    for _ in range(int(settings.steps)):
        walker.anneal(_WALK_WORK, (1, 1), settings.within)
        if (plan := walker.plan).cost > best.cost + settings.within:
            walker.load(best)
        else:
            found.setdefault(plan.in_order().tobytes(), plan)
    return Result(sorted(found.values(), key=lambda plan: plan.cost), int(settings.steps), complete=False)
