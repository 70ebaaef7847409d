"""What follows column generation: annealing to find better plans, and CP-SAT to prove them or tighten the bound."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from threading import Event
from typing import TypeVar

import numpy as np

from solvers.insertion.incumbent import Incumbent
from solvers.insertion.paths import Ints
from solvers.insertion.plan import Plan
from solvers.time_limit import Stage

Steps = Iterator[str | None]
Found = TypeVar("Found")

_SMALL = 14  # trains in a group that CP-SAT is given before any annealing
_PROVABLE = 70  # in a larger group, it brings the bound no lower than column generation does
_FIRST_EFFORT = 0.1
_COOLING_STEPS = (6, 18, 36, 36, 72)  # the last is kept from then on. The first is short, to have a good plan early
_PROOF_TURNS = {2: 0.4, 5: 1.6, 14: 6.4}  # the least effort that CP-SAT is given with each of these coolings
_FINE_STEPS = 24
_STEPS_IN_EFFORT = 60  # of annealing, that take about as long as one unit of it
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
    windows: float  # how many the second core replans during each step of annealing. With 0, that core is not used
    fine: float  # the steps of fine cooling that follow each step of a full one
    tell: Callable[[str], None]

    def steps(self) -> Generator[str | None, None, None]:
        """Take one step at a time, and yield the name of its method, or `None` if the clock stopped it."""
        yield from self._prove(_SMALL, _FIRST_EFFORT)
        for turn in count():
            steps, seed = _COOLING_STEPS[min(turn, len(_COOLING_STEPS) - 1)], self.seed * 1000 + turn
            work, effort = self._anneal(steps, seed), _PROOF_TURNS.get(turn, 0)
            if turn < 2:  # these have the machine to themselves, so that even a busy one has a good plan early
                yield from work
                continue
            fine = round(steps * self.fine / _FINE_STEPS)
            work = chain(work, *[self._anneal(_FINE_STEPS, seed * 100 + each, fine=True) for each in range(fine)])
            steps += fine * _FINE_STEPS
            if not self.windows:
                yield from chain(work, self._prove(_PROVABLE, effort) if effort else ())
            elif effort and self._open_groups(_PROVABLE):
                yield from self._beside_proofs(work, max(effort, steps / _STEPS_IN_EFFORT))
            elif self.incumbent.problem.four_track.any():
                yield from work
            else:
                yield from self._beside_windows(work, round(steps * self.windows), seed)

    def _beside_windows(self, work: Steps, windows: int, seed: int) -> Steps:
        from solvers.insertion.windows import improve

        trains = self._open_trains()
        job = partial(improve, self.incumbent.part(trains), windows, seed)
        if plan := (yield from self._beside(work, job, "windows")):
            self._mix_in(trains, plan)
        yield "windows" if plan else None

    def _beside_proofs(self, work: Steps, effort: float) -> Steps:
        from solvers.insertion.exact import prove

        groups = self._open_groups(_PROVABLE)
        parts = [self.incumbent.part(trains) for trains in groups.values()]
        proofs = yield from self._beside(
            work, lambda may_wait: [prove(part, effort, self.seed, may_wait) for part in parts if may_wait()], "cp-sat"
        )
        for (group, trains), proof in zip(groups.items(), proofs or (), strict=False):
            if proof:
                self._mix_in(trains, proof.plan)
                self.incumbent.tighten(group, proof.bound)
        yield "cp-sat" if proofs else None

    def _beside(
        self, work: Steps, job: Callable[[Callable[[], bool]], Found], method: str
    ) -> Generator[str | None, None, Found | None]:
        """Do `work` while the second core does `job`. Return what that finds, or `None` if the clock stops it."""
        stopped = Event()
        with ThreadPoolExecutor(1) as second_core:
            found = second_core.submit(job, lambda: not stopped.is_set())
            try:
                yield from work
                while not found.done() and self._may_wait(method):
                    wait([found], _POLL_S)
                return found.result() if found.done() else None
            finally:
                stopped.set()

    def _mix_in(self, trains: Ints, plan: Plan) -> None:
        from solvers.insertion.crossing import cross

        self.incumbent.adopt(trains, cross(self.incumbent.part(trains), plan))

    def _open_groups(self, largest: int) -> dict[int, Ints]:
        groups = self.incumbent.problem.groups
        return {
            group: groups[group] for group in self.incumbent.open_groups().tolist() if len(groups[group]) <= largest
        }

    def _open_trains(self) -> Ints:
        return np.concatenate([self.incumbent.problem.groups[group] for group in self.incumbent.open_groups()])

    def _may_wait(self, method: str) -> bool:
        self.tell(method)  # whoever is told may answer by stopping the run
        return self.stage.seconds_left() > 0

    def _prove(self, largest: int, effort: float) -> Steps:
        incumbent = self.incumbent
        for group, trains in self._open_groups(largest).items():
            from solvers.insertion.exact import prove

            if proof := prove(incumbent.part(trains), effort, self.seed, partial(self._may_wait, "cp-sat")):
                incumbent.adopt(trains, proof.plan)
                incumbent.tighten(group, proof.bound)
            yield "cp-sat" if proof else None

    def _anneal(self, steps: int, seed: int, *, fine: bool = False) -> Steps:
        from solvers.insertion.annealing import cool
        from solvers.warming import wait_until_compiled

        if not wait_until_compiled("insertion", partial(self._may_wait, "compiling")):
            yield None
        incumbent, trains = self.incumbent, self._open_trains()
        best = incumbent.part(trains)
        for _ in cool(best, steps, seed, fine=fine):
            incumbent.adopt(trains, best)
            yield "annealing"
