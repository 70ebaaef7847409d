"""The record of the search: which goals were set, what each solver came back with, and how each plan fared."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.advice.changes import Change, Plan
from inference.advice.evaluator import Score
from inference.engine.decision import Firing, SolverCall
from solvers.result import Status


class Attempt(NamedTuple):
    """A plan that was simulated, against the best of that moment."""

    plan: Plan
    best: Plan
    score: Score
    against: Score
    adopted: bool
    among: int | None = None  # it lost already with so few trains, and the scores are of those


@dataclass
class Move:
    """A rule's call of a solver. It stays `gave_up` if time runs out first."""

    firing: Firing
    solver: str
    settings: dict[str, Any]
    status: Status = "gave_up"
    count: int = 0
    notes: list[str] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)


@dataclass
class Goal:
    remedy: str
    title: str
    trains: tuple[str, ...]
    incident: int | None  # its index in the scenario
    moves: list[Move] = field(default_factory=list)
    next: list["Goal"] = field(default_factory=list)  # those that its results led to


@dataclass
class Minutes:
    goals: list[Goal] = field(default_factory=list)
    withdrawals: list[Move] = field(default_factory=list)
    hits: dict[int, dict[str, None]] = field(default_factory=dict)  # the trains that each incident hit
    sources: dict[Change, Goal] = field(default_factory=dict)  # the goal that first proposed each change
    tried: set[Plan] = field(default_factory=set)
    fired: list[Firing] = field(default_factory=list)
    calls: list[SolverCall] = field(default_factory=list)
    cut_short: bool = False

    @property
    def gave_up(self) -> bool:
        """Some remedy may have been missed, for want of time or of a search's budget."""
        return self.cut_short or any(call.status == "gave_up" for call in self.calls)
