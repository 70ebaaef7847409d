"""What follows column generation: annealing to find better plans, and CP-SAT to prove them or tighten the bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from solvers.insertion.incumbent import Incumbent
from solvers.time_limit import Stage

_SMALL = 14  # trains in a group that CP-SAT is given before any annealing
_PROVABLE = 70  # in a larger group, it brings the bound no lower than column generation does
_FIRST_EFFORT = 0.1
_COOLING_STEPS = (6, 18, 36, 36, 72)  # the last is kept from then on. The first is short, to have a good plan early
_PROOF_TURNS = {2: 0.4, 5: 1.6, 14: 6.4}  # the effort that CP-SAT is given after each of these coolings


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
    tell: Callable[[str], None]

    def steps(self) -> Iterator[str | None]:
        """Take one step at a time, and yield the name of its method, or `None` if the clock stopped it."""
        yield from self._prove(_SMALL, _FIRST_EFFORT)
        for turn in count():
            yield from self._anneal(_COOLING_STEPS[min(turn, len(_COOLING_STEPS) - 1)], self.seed * 1000 + turn)
            if turn in _PROOF_TURNS:
                yield from self._prove(_PROVABLE, _PROOF_TURNS[turn])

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
        incumbent = self.incumbent
        trains = np.concatenate([incumbent.problem.groups[group] for group in incumbent.open_groups()])
        best = incumbent.part(trains)
        for _ in cool(best, steps, seed):
            incumbent.adopt(trains, best)
            yield "annealing"
