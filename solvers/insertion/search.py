"""What follows column generation: annealing to find better plans, and CP-SAT to prove them or tighten the bound."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from itertools import count
from threading import Event

import numpy as np

from solvers.insertion.incumbent import Incumbent
from solvers.insertion.paths import Ints
from solvers.time_limit import Stage

_SMALL = 14  # trains in a group that CP-SAT is given before any annealing
_PROVABLE = 70  # in a larger group, it brings the bound no lower than column generation does
_FIRST_EFFORT = 0.1
_COOLING_STEPS = (6, 18, 36, 36, 72)  # the last is kept from then on. The first is short, to have a good plan early
_PROOF_TURNS = {2: 0.4, 5: 1.6, 14: 6.4}  # the effort that CP-SAT is given after each of these coolings
_STEPS_IN_EFFORT = 40  # of annealing, that take about as long as one unit of it
_POLL_S = 0.05


def prepare(incumbent: Incumbent) -> None:
    """If annealing will be needed and is not compiled yet, start compiling it while other work goes on."""
    if any(len(incumbent.problem.groups[group]) > _SMALL for group in incumbent.open_groups()):
        from solvers.warming import start_compiling

        start_compiling("insertion")


@dataclass
class NeighbourhoodSearch:
    """Improves the incumbent by annealing and CP-SAT. Each library is loaded only when it is first needed."""

    incumbent: Incumbent
    stage: Stage
    seed: int
    windows: float  # how many the second core replans during each step of annealing
    tell: Callable[[str], None]

    def steps(self) -> Generator[str | None, None, None]:
        """Take one step at a time, and yield the name of its method, or `None` if the clock stopped it."""
        yield from self._prove(_SMALL, _FIRST_EFFORT)
        for turn in count():
            steps, seed = _COOLING_STEPS[min(turn, len(_COOLING_STEPS) - 1)], self.seed * 1000 + turn
            # The first two have the machine to themselves, so that even a busy one has a good plan early.
            yield from self._beside_windows(self._anneal(steps, seed), steps if turn > 1 else 0, seed)
            if effort := _PROOF_TURNS.get(turn):
                yield from self._beside_windows(self._prove(_PROVABLE, effort), effort * _STEPS_IN_EFFORT, seed + 500)

    def _beside_windows(self, work: Iterator[str | None], steps: float, seed: int) -> Iterator[str | None]:
        """Do work of about so many steps while the second core improves a copy of the plan. Keep the best of each."""
        incumbent, count = self.incumbent, round(steps * self.windows)
        if not count or incumbent.problem.four_track.any():
            yield from work
            return
        from solvers.insertion.crossing import cross
        from solvers.insertion.windows import improve

        trains, stopped = self._open_trains(), Event()
        with ThreadPoolExecutor(1) as second_core:
            improved = second_core.submit(improve, incumbent.part(trains), count, seed, lambda: not stopped.is_set())
            try:
                yield from work
                while not improved.done() and self._may_wait("windows"):
                    wait([improved], _POLL_S)
                if done := improved.done():
                    incumbent.adopt(trains, cross(incumbent.part(trains), improved.result()))
                yield "windows" if done else None
            finally:
                stopped.set()

    def _open_trains(self) -> Ints:
        return np.concatenate([self.incumbent.problem.groups[group] for group in self.incumbent.open_groups()])

    def _may_wait(self, method: str) -> bool:
        self.tell(method)  # whoever is told may answer by stopping the run
        return self.stage.seconds_left() > 0

    def _prove(self, largest: int, effort: float) -> Iterator[str | None]:
        incumbent = self.incumbent
        for group in incumbent.open_groups().tolist():
            if len(trains := incumbent.problem.groups[group]) <= largest:
                from solvers.insertion.exact import prove

                if proof := prove(incumbent.part(trains), effort, self.seed, partial(self._may_wait, "cp-sat")):
                    incumbent.adopt(trains, proof.plan)
                    incumbent.tighten(group, proof.bound)
                yield "cp-sat" if proof else None

    def _anneal(self, steps: int, seed: int) -> Iterator[str | None]:
        from solvers.insertion.annealing import cool
        from solvers.warming import wait_until_compiled

        if not wait_until_compiled("insertion", partial(self._may_wait, "compiling")):
            yield None
        incumbent, trains = self.incumbent, self._open_trains()
        best = incumbent.part(trains)
        for _ in cool(best, steps, seed):
            incumbent.adopt(trains, best)
            yield "annealing"
