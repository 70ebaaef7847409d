"""Many runs of a scenario under random delays, and what they say of punctuality.

Each delay is drawn from the seed, the run, the train and the place alone. So the result does not depend on how
the runs are shared out, and two scenarios meet the same delays wherever they have the same train.
"""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from math import ceil, log
from typing import Any, NamedTuple

from inference.engine.decision import Progress
from inference.parallel import cores, in_order, pool
from inference.simulation.simulator import Simulator
from kb.errors import InputError, refuse
from kb.language.rulebook import Rulebook
from kb.model.scenario import Scenario

_BATCHES_A_WORKER, _BATCHES_FOR_A_CLUSTER, _CALLS_A_BATCH = 4, 64, 3_000
_LEAST_FOR_A_POOL = 500  # calls in all the runs together: fewer are done before the workers would have started


class Sample(NamedTuple):
    """One run: for each train, its delay, or `None` if it did not finish."""

    delays: tuple[float | None, ...]
    total_delay_s: float


@dataclass(frozen=True)
class Batch:
    """Some of the runs. It holds all that they need as plain data, so any worker can do it, with no shared disk."""

    scenario: dict[str, Any]
    rules: dict[str, Any]
    traffic: dict[str, Any]  # the settings of the two solvers
    chance: dict[str, Any]
    until: float
    seed: int
    total: int
    runs: range

    def samples(self, simulator: Simulator | None) -> list[Sample]:
        if simulator is None:
            scenario, rules = Scenario.model_validate(self.scenario), Rulebook.from_data(self.rules)
            simulator = Simulator(scenario, rules, runs=self.total)
        return [self.one(simulator, run) for run in self.runs]

    def one(self, simulator: Simulator, run: int) -> Sample:
        try:
            traffic = simulator.run(self.traffic, until=self.until, draws=self.draws(simulator.scenario, run))
        except InputError as error:  # a stall, at a signal that only this run stops it at
            raise refuse(f"In random run {run + 1}: {error.problems[0].cause}", error.problems[0].remedy) from None
        delays = tuple(journey.delay_s if journey.finished else None for journey in traffic.journeys)
        return Sample(delays, traffic.total_delay_s)

    def draws(self, scenario: Scenario, run: int) -> list[dict[int, float]]:
        """For each train, the extra seconds by call."""
        drawn = []
        for train in scenario.trains:
            extra, visits = {0: self._delay("entry", run, train.id)}, Counter[str]()
            for index, call in enumerate(train.calls[1:-1], 1):
                if call.passes is None:
                    place = scenario.layout.tracks[call.track].station or call.track
                    visits[place] += 1
                    extra[index] = self._delay("stop", run, train.id, place, visits[place])
            drawn.append(extra)
        return drawn

    def _delay(self, kind: str, *key: object) -> float:
        digest = blake2b(repr((self.seed, *key)).encode(errors="replace"), digest_size=8).digest()
        draw, share = (int.from_bytes(digest) + 1) / 2**64, self.chance[f"{kind}_share"]
        return -self.chance[f"{kind}_mean_s"] * log(draw / share) if draw < share else 0.0


def random_runs(
    simulator: Simulator,
    traffic: Mapping[str, Any],
    chance: Mapping[str, Any],
    *,
    runs: int,
    seed: int,
    until: float,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Sample]:
    """The samples of the runs, in order. They are shared over `executor`, or else over `workers` processes."""
    scenario, rules = simulator.scenario, simulator.dispatcher.rules
    calls = max(sum(len(train.calls) for train in scenario.trains), 1)
    workers = workers or (cores() if runs * calls >= _LEAST_FOR_A_POOL else 1)
    shared = executor is not None or workers > 1
    # A cluster's size is not known, so it gets many batches. None is so long that Ctrl-C would seem to hang.
    count = _BATCHES_FOR_A_CLUSTER if executor else workers * _BATCHES_A_WORKER
    size = min(ceil(runs / count), ceil(_CALLS_A_BATCH / calls)) if shared else 1
    given = (scenario.to_data(), rules.to_data()) if shared else ({}, {})
    batches = [
        Batch(*given, dict(traffic), dict(chance), until, seed, runs, range(first, min(first + size, runs)))
        for first in range(0, runs, size)
    ]
    # Even here the runs have a simulator of their own, so that the record of what fired is the same either way.
    own = None if shared else Simulator(scenario, rules, runs=runs)

    def tell(batches_done: int) -> None:
        if progress:
            progress({"done": min(batches_done * size, runs), "total": runs})

    with pool(executor, min(workers, len(batches))) as sharing:
        done = in_order(sharing, [partial(batch.samples, own) for batch in batches], tell)
    return [sample for samples in done for sample in samples]
