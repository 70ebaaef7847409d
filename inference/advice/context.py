"""What every remedy works from: the scenario, the best plan so far, and the time that is left."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from inference.advice.changes import Plan, Proposal
from inference.advice.evaluator import Bench
from inference.advice.obstacles import Encounter, Obstacle, Wait, obstacle_of
from inference.advice.search_log import Attempt
from kb.model.network import Network
from kb.model.state import ALL_CLEAR, State
from solvers.result import Status
from solvers.time_limit import Stage

Settings = Mapping[str, Any]


class OutOfTimeError(Exception):
    """The search ends here. A replay counts the steps, so it ends at the same one."""


@dataclass
class Finding:
    """What a solver comes back with."""

    proposals: list[Proposal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what it met on the way, such as why there is nothing
    complete: bool = True  # false if a search of its own gave up

    @property
    def status(self) -> Status:
        return "found" if self.proposals else "impossible" if self.complete else "gave_up"


@dataclass(frozen=True)
class Task:
    """What a goal is about. `proposals` are those of the goal before it."""

    base: Plan  # the best when the trouble was seen. Every remedy for it changes this, so they are true alternatives
    encounters: tuple[Encounter, ...]
    wait: Wait | None = None
    proposals: tuple[Proposal, ...] = ()


class Case:
    """`reserve` is how many simulations must still fit in once the search is over, besides one for each action."""

    def __init__(self, bench: Bench, stage: Stage, reserve: int, on_step: Callable[[], None]) -> None:
        self.bench, self.drafter, self.stage = bench, bench.drafter, stage
        self.scenario, self.layout, self.rules = self.drafter.scenario, self.drafter.layout, self.drafter.rules
        self.network = self.layout.derived(Network)
        self.kept: dict[Any, Any] = {}  # the solvers' answers, which hold for every like train
        self._reserve, self._on_step = reserve, on_step
        self._most_reserved_s = stage.seconds_left() / 2
        self._obstacles: tuple[Plan, list[Obstacle | None]] | None = None

    def step(self) -> None:
        """Comes before each piece of work that takes a while."""
        bench, stage = self.bench, self.stage
        self._on_step()
        needed = 1.5 * (self._reserve + len(bench.best.actions)) * bench.spent_s / max(bench.simulations, 1)
        if stage.seconds_left() < min(needed, self._most_reserved_s):
            stage.abandon()
        if not stage.allows_step():
            raise OutOfTimeError
        stage.count()

    def attempt(self, plan: Plan, window_s: float) -> Attempt:
        """Simulate a plan, and adopt it if it is better. It is tried first among the trains of its own time."""
        bench, before = self.bench, self.bench.best
        if plan not in bench.scores:
            self.step()
            if window_s and (names := bench.neighbours(plan, window_s)):
                score, against = bench.among(plan, names), bench.among(before.draft.plan, names)
                if score.key >= against.key and against.figures:
                    return Attempt(plan, before.draft.plan, score, against, False, len(names))
        score = bench.attempt(plan)
        return Attempt(plan, before.draft.plan, score, before.score, bench.best is not before)

    @property
    def obstacles(self) -> list[Obstacle | None]:
        """One for each incident, as the best plan leaves it."""
        best = self.bench.best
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
