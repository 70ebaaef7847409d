"""What the simulator is given: trains with their ways and times, its settings, and a dispatcher to ask."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from kb.network import Passage
from kb.scenario import Call, Train
from solvers.traffic.pilot import Pilot
from solvers.traffic.ways import WayError


@dataclass(frozen=True)
class Settings:
    rule: str  # that gave them, and answers for the time that points take
    points_s: float
    ahead_s: float
    look_ahead_s: float
    reverse_s: float
    keep_pass_times: bool
    budget: float


class Service(NamedTuple):
    """A train, ready to run."""

    train: Train
    pilot: Pilot
    calls: Mapping[int, int]  # the index of the call at each waypoint that is one

    def call(self, waypoint: int) -> Call:
        return self.train.calls[self.calls[waypoint]]

    @property
    def appears(self) -> float:
        first = self.train.calls[0]
        return max((first.depart or 0) - first.dwell_s, 0) if first.arrive is None else first.arrive


class Claim(NamedTuple):
    """A train's wish for a place that another wants too."""

    train: int
    asked: float  # when it asked, or will ask, for the route
    delay_s: float
    clear_s: float  # how long it would take over the route


class Dispatcher(Protocol):
    """The simulator's questions to the rules. Trains go by their index in the scenario."""

    def first(self, one: Claim, other: Claim, track: str, now: float) -> tuple[int, str]:
        """Which of two trains goes first, and by what rule."""

    def bars_closed(self, train: int, track: str) -> bool:
        """Whether the train must keep off this track while it is closed."""

    def bars_failed(self, train: int, course: int, passage: Passage) -> bool:
        """Whether the train must wait for failed points that do not lie for it."""


class TrainError(Exception):
    """A train cannot run as the scenario has it."""

    def __init__(self, train: int, call: int | None, cause: str, remedy: str) -> None:
        super().__init__(train, call, cause, remedy)
        self.train, self.call, self.cause, self.remedy = train, call, cause, remedy

    @classmethod
    def of(cls, error: WayError, train: int, calls: Mapping[int, int]) -> "TrainError":
        """The same, at the call that the waypoint leads to."""
        return cls(train, calls[min(at for at in calls if at >= error.index)], error.cause, error.remedy)
