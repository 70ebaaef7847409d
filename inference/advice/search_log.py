"""The record of the search: which goals were set, what each solver came back with, and how each plan fared."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.advice.changes import Change, Plan
from inference.advice.evaluator import Score
from inference.engine.decision import Firing
from inference.engine.solver_calls import CallLog
from solvers.result import Status


class Attempt(NamedTuple):
    """A plan that was simulated, compared with the best plan at that moment."""

    plan: Plan
    best: Plan
    score: Score
    against: Score
    adopted: bool
    among: int | None = None  # if it lost in a trial with only some trains: how many. The scores are then theirs


@dataclass
class CallRecord:
    """A rule's call of a solver, and what came of it. The status stays `gave_up` if time runs out first."""

    firing: Firing
    solver: str
    settings: dict[str, Any]
    status: Status = "gave_up"
    count: int = 0
    notes: list[str] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)


@dataclass
class GoalRecord:
    """A remedy that was tried for some trains, with its calls and the goals that followed."""

    remedy: str
    title: str
    trains: tuple[str, ...]
    incident: int | None  # its index in the scenario
    calls: list[CallRecord] = field(default_factory=list)
    next: list["GoalRecord"] = field(default_factory=list)  # those that its results led to


@dataclass
class SearchLog(CallLog):
    """The main engine's log, with the tree of goals from which the explanation is read."""

    goals: list[GoalRecord] = field(default_factory=list)
    withdrawals: list[CallRecord] = field(default_factory=list)
    replannings: list[GoalRecord] = field(default_factory=list)  # of all the trains together
    left_out: list[Attempt] = field(default_factory=list)  # the actions that were found to be worth nothing at the end
    blame: dict[str, int] = field(default_factory=dict)  # for each train, the incident that its trouble is put down to
    hits: dict[int, dict[str, None]] = field(default_factory=dict)  # the trains that each incident hit
    sources: dict[Change, GoalRecord] = field(default_factory=dict)  # the goal that first proposed each change
    tried: set[Plan] = field(default_factory=set)
    cut_short: bool = False

    @property
    def gave_up(self) -> bool:
        """Whether a remedy may have been missed, because time or a search's budget ran out."""
        return self.cut_short or any(call.status == "gave_up" for call in self.calls)
