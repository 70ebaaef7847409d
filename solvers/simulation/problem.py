"""What the simulator is given: trains with their ways and times, its settings, and a dispatcher to ask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Protocol

from kb.model.interlocking import TrainLocks
from kb.model.network import Passage
from kb.model.scenario import Call, Scenario, Train
from solvers.simulation.run_planner import RunPlanner


@dataclass(frozen=True)
class Settings:
    """The simulator's settings. A rule's call gives all but the last.

    By default nothing takes time, and no train looks ahead.
    """

    rule: str = ""  # that gave them, and answers for the time that points take
    points_s: float = 0
    ahead_s: float = 0
    look_ahead_s: float = 0
    reverse_s: float = 0
    keep_pass_times: bool = False
    budget: float = 1
    overlaps: bool = False
    flanks: bool = False
    release_s: float = 60
    caution_after_s: float = 180
    turn_s: float = 300  # what a reversal is reckoned to take, in choosing between ways


class Feeder(NamedTuple):
    """A train that another may be held for."""

    train: int
    call: int
    change_s: float
    hold_s: float


class ReadyTrain(NamedTuple):
    """A train, ready to run."""

    train: Train
    planner: RunPlanner
    calls: Mapping[int, int]  # the index of the call at each waypoint that is one
    turn_s: Mapping[int, float] = {}  # the time that rules add where it reverses, by waypoint
    feeders: Mapping[int, Sequence[Feeder]] = {}  # the trains that it may be held for, by the index of its call
    stays_on: str = ""  # the track where its stock stands from its last trains until this one, if that is not moved

    def call(self, waypoint: int) -> Call:
        return self.train.calls[self.calls[waypoint]]

    @property
    def appears(self) -> float:
        first = self.train.calls[0]
        return max((first.depart or 0) - first.dwell_s, 0) if first.due is None else first.due


class Claim(NamedTuple):
    """A train's request for a place that another train wants too."""

    train: int
    asked: float  # when it asked, or will ask, for the route
    delay_s: float
    clear_s: float  # how long it would take over the route


class Dispatcher(Protocol):
    """The questions that the simulator asks the rules. Trains are given by their index in the scenario."""

    def first(self, one: Claim, other: Claim, track: str, now: float) -> tuple[int, str]:
        """Which of two trains goes first, and by what rule."""

    def bars_closed(self, train: int, track: str) -> bool:
        """Whether the train must keep off this track while it is closed."""

    def bars_failed(self, train: int, course: int, passage: Passage) -> bool:
        """Whether the train must wait for failed points that do not lie for it."""


Draws = Sequence[Mapping[int, float]]  # for each train, the extra seconds at some of its calls


class SimulationProblem(NamedTuple):
    """A scenario to simulate, with its trains' ways and a dispatcher to ask."""

    scenario: Scenario
    services: Sequence[ReadyTrain]  # one for each train
    dispatcher: Dispatcher
    draws: Draws = ()
    until: float = inf
    locks: TrainLocks | None = None  # where overlaps or flanks are to be locked
