"""A time limit that counts steps of work, so that a run which the clock cut short can be replayed exactly."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass


class TimeLimit:
    """The time that a run may take. With `replay`, each stage instead takes the number of steps that it took before."""

    def __init__(self, seconds: float = math.inf, replay: Sequence[int] | None = None) -> None:
        self.began = time.monotonic()
        self.ends = self.began + seconds
        self.replay = replay
        self.stages: list[Stage] = []
        self.stopped = False

    def stop(self) -> None:
        """End the run soon. This may be called from a signal handler or from another thread."""
        self.stopped = True

    def reserve(self, seconds: float) -> None:
        """Keep `seconds` back for what follows the last stage, but no more than a fifth of the time that is left."""
        self.ends -= min(seconds, max(0, self.ends - time.monotonic()) / 5)

    def seconds_left(self) -> float:
        return 0 if self.stopped else max(0, self.ends - time.monotonic())

    def what_is_left(self) -> "TimeLimit":
        """A limit for further work that is no part of the answer, and so is not counted for a replay."""
        return TimeLimit(self.seconds_left())

    def stage(self, share: float = 1) -> "Stage":
        """The next stage, with this share of the time that is left."""
        if self.replay is None:
            now = time.monotonic()
            stage = Stage(self, now + share * (self.ends - now), math.inf)
        else:
            number = len(self.stages)
            stage = Stage(self, math.inf, self.replay[number] if number < len(self.replay) else 0)
        self.stages.append(stage)
        return stage

    @property
    def work(self) -> list[int]:
        return [stage.steps for stage in self.stages]

    @property
    def cut_short(self) -> bool:
        return any(stage.cut for stage in self.stages)


@dataclass
class Stage:
    """One part of a run, with its own deadline and count of steps.

    Ask `allows_step` before a step, and `count` the step only if it ran to its end. An unfinished step must change
    nothing.
    """

    time_limit: TimeLimit
    ends: float
    most: float
    steps: int = 0
    cut: bool = False

    def seconds_left(self) -> float:
        if self.time_limit.stopped and self.time_limit.replay is None:
            return 0
        return max(0, self.ends - time.monotonic())

    def allows_step(self) -> bool:
        self.cut = self.cut or self.steps >= self.most or not self.seconds_left()
        return not self.cut

    def count(self) -> None:
        self.steps += 1

    def abandon(self) -> None:
        """Mark the stage as cut short, when the clock stopped a step part of the way through."""
        self.cut = True
