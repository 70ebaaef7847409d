"""What every remedy works from: the scenario, the best plan so far, and the time that is left."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from inference.advice.changes import Detour, Plan, Proposal
from inference.advice.evaluator import PlanEvaluator
from inference.advice.obstacles import Encounter, Obstacle, Wait, obstacle_of
from inference.advice.search_log import Attempt
from kb.model.network import Network
from kb.model.state import ALL_CLEAR, State
from solvers.result import Status
from solvers.time_limit import Stage

Settings = Mapping[str, Any]

_TO_CHECK = 4  # times a simulation: the step itself, and then a checked one


class OutOfTimeError(Exception):
    """Ends the search. A replay counts the steps, so it ends at the same one."""


@dataclass
class Finding:
    """What a remedy returns: its proposals, and notes on what it met."""

    proposals: list[Proposal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what it met on the way, such as why there is nothing
    complete: bool = True  # false if a search of its own gave up

    @property
    def status(self) -> Status:
        return "found" if self.proposals else "impossible" if self.complete else "gave_up"


@dataclass(frozen=True)
class RemedyInput:
    """What a remedy works on: a plan, and the trains that are in trouble under it.

    `proposals` are those of the remedy that was called before it.
    """

    base: Plan  # the best plan when the problem was found. Each remedy starts from it, so they are alternatives
    encounters: tuple[Encounter, ...]
    wait: Wait | None = None
    proposals: tuple[Proposal, ...] = ()


def has_time(stage: Stage, evaluator: PlanEvaluator, kept_s: float = 0) -> bool:
    """Whether another step leaves the time to check the best plan, and at least `kept_s`."""
    if stage.seconds_left() < max(kept_s, _TO_CHECK * evaluator.simulation_s):
        stage.abandon()
    return stage.allows_step()


class SearchContext:
    """What all the remedies share: the scenario, the plan evaluator and the time that is left.

    Time is kept back for after the search: `reserve` simulations, and one more for each action.
    """

    def __init__(
        self, evaluator: PlanEvaluator, stage: Stage, reserve: int, on_step: Callable[[], None], seed: int
    ) -> None:
        self.evaluator, self.drafter, self.stage, self.seed = evaluator, evaluator.drafter, stage, seed
        self.scenario, self.layout, self.rules = self.drafter.scenario, self.drafter.layout, self.drafter.rules
        self.network = self.layout.derived(Network)
        self.kept: dict[Any, Any] = {}  # the solvers' answers, which hold for every like train
        self.offered: dict[Detour, None] = {}  # every way that is found, for the dispatching solver
        self.now: int = evaluator.session.context["scenario"]["now"] or 0
        self._reserve, self._on_step = reserve, on_step
        self._most_reserved_s = stage.seconds_left() / 4
        self._obstacles: tuple[Plan, list[Obstacle | None]] | None = None

    def step(self) -> None:
        """Count one step of work, or raise `OutOfTimeError`. Call it before anything that takes a while."""
        self.has_time()
        self.stage.count()

    def has_time(self) -> bool:
        """The same without counting, for use in the course of a long step."""
        self._on_step()
        needed = 1.5 * (self._reserve + len(self.evaluator.best.actions)) * self.evaluator.simulation_s
        if not has_time(self.stage, self.evaluator, min(needed, self._most_reserved_s)):
            raise OutOfTimeError
        return True

    def attempt(self, plan: Plan, window_s: float) -> Attempt:
        """Simulate a plan, and adopt it if it is better.

        In a large scenario it is first tried with only the trains that run within `window_s` of its changes.
        """
        evaluator, before = self.evaluator, self.evaluator.best
        if plan not in evaluator.scores:
            self.step()
            if window_s and (names := evaluator.neighbours(plan, window_s)):
                score, against = evaluator.among(plan, names), evaluator.among(before.draft.plan, names)
                if score.key >= against.key and against.figures:
                    return Attempt(plan, before.draft.plan, score, against, False, len(names))
        score = evaluator.attempt(plan)
        return Attempt(plan, before.draft.plan, score, before.score, evaluator.best is not before)

    @property
    def obstacles(self) -> list[Obstacle | None]:
        """The obstacle that each incident makes under the best plan."""
        best = self.evaluator.best
        if self._obstacles is None or self._obstacles[0] is not best.draft.plan:
            self._obstacles = best.draft.plan, [obstacle_of(incident, best) for incident in self.scenario.incidents]
        return self._obstacles[1]

    def in_force(self, start: float, end: float = inf) -> list[Obstacle]:
        """The obstacles that no train can pass, at some time between these two."""
        return [one for one in self.obstacles if one and not one.passable and one.start <= end and start < one.end]

    def state(self, obstacles: list[Obstacle], *, free: tuple[str, ...] = ()) -> State:
        """The layout with these obstacles on it, as rerouting and shunting take it."""
        blocked = sorted({track for one in obstacles for track in one.tracks}.difference(free))
        lies = {one.points: self.network.lies(one.points)[one.lie] for one in obstacles if one.points}
        return ALL_CLEAR.model_copy(update={"blocked": tuple(blocked), "points": lies, "failed_points": tuple(lies)})
