"""The solvers that the rules can call in a simulation."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

from inference.engine.assumptions import Assumption
from inference.engine.decision import Progress
from inference.engine.session import firings
from inference.engine.solver_calls import Call, Outcome, run_job
from inference.simulation import explain
from inference.simulation.punctuality import punctuality
from inference.simulation.random_runs import Sample, random_runs
from inference.simulation.simulator import Simulator
from kb.errors import refuse
from kb.model.simulation import Traffic
from kb.units import clock
from solvers.result import Status

Data = dict[str, Any]


@dataclass(frozen=True)
class SimulationRequest:
    """What is asked of a simulation, apart from its scenario."""

    until: int | None = None
    runs: int = 0
    seed: int = 0
    occupations: bool = False
    playback: bool = False


class Execution(NamedTuple):
    """How the work is shared out and reported. None of it changes the answer."""

    workers: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None


class SimulationSolvers:
    """Runs the main engine on one scenario, and holds what the solvers found."""

    def __init__(self, simulator: Simulator, request: SimulationRequest, execution: Execution) -> None:
        self.simulator, self.request, self.execution = simulator, request, execution
        self.until = inf if request.until is None else request.until
        self.traffic: Traffic | None = None
        self.samples: list[Sample] = []
        self.settings: Mapping[str, Any] = {}
        self.punctual_s = 0.0
        session = simulator.dispatcher.session
        self.bans = firings([session.ruling], "forbid")
        solvers = {"traffic": self._traffic, "random_runs": self._random_runs}
        self.call_log = run_job(session, solvers, forbidden=bool(self.bans))
        if self.traffic:
            simulator.dispatcher.note_arrivals(self.traffic.journeys)
        self.random = punctuality(simulator.scenario, self.samples, self.punctual_s) if self.samples else None

    @property
    def status(self) -> Status:
        if self.traffic is None:
            return "impossible" if self.bans else "gave_up"
        return "gave_up" if self.traffic.gave_up else "impossible" if self.traffic.stuck else "found"

    def _traffic(self, call: Call) -> Outcome:
        progress = self.execution.progress
        total = len(self.simulator.services)
        told = (lambda done: progress({"done": done, "total": total})) if progress else None
        self.settings, self.traffic = call.settings, self.simulator.run(call.settings, until=self.until, progress=told)
        return Outcome(self.status, sum(journey.finished for journey in self.traffic.journeys), self.traffic.events)

    def _random_runs(self, call: Call) -> Outcome:
        if self.traffic is None:
            raise refuse("A rule calls random_runs before traffic", "Call it on the result of that.")
        runs, seed = self.request.runs, self.request.seed
        execution = self.execution._asdict()
        if runs:
            self.samples = random_runs(
                self.simulator, self.settings, call.settings, runs=runs, seed=seed, until=self.until, **execution
            )
        self.punctual_s = call.settings["punctual_s"]
        return Outcome("found", runs, runs)

    def data(self, occupations: bool) -> Data:
        scenario, traffic = self.simulator.scenario, self.traffic
        if traffic is None:
            scenario, traffic = scenario.with_only(()), Traffic([], [], [], 0, stuck=False, events=0)
        return explain.traffic_data(scenario, traffic, occupations=occupations) | {"random": self.random}

    def lock_doubts(self) -> Iterator[Assumption]:
        """Where overlaps or flanks were to be locked, and were not."""
        if self.traffic and (locks := self.simulator.locks(self.simulator.settings(self.settings))):
            from inference.interlocking.locks import doubts_about

            yield from doubts_about(locks)
            for train, other, place, time_s in self.traffic.waivers:
                yield Assumption(
                    train, f"at {clock(time_s)} it was cautioned on, though {other} was held up at {place}"
                )

    def summary(self) -> Iterator[str]:
        if self.traffic is None:
            yield f"Nothing was simulated: {self.bans[0] if self.bans else 'no rule calls the solver traffic'}."
            return
        yield from explain.summary(self.simulator.scenario, self.traffic)
        if self.random:
            yield from explain.of_random_runs(self.random)
        elif self.request.runs:
            yield "No rule called for the random runs, so none was made."
