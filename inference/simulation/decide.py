"""A simulation from request to checked, explained decision."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from inference.engine.decision import Decision, Progress, warning_lines
from inference.engine.session import firings
from inference.engine.solver_calls import Outcome, direct
from inference.simulation import explain
from inference.simulation.playback import playback
from inference.simulation.punctuality import difference, punctuality
from inference.simulation.random_runs import Sample, random_runs
from inference.simulation.simulator import Simulator
from kb.errors import refuse
from kb.model.simulation import Traffic
from kb.units import clock, counted, figure, span
from solvers.result import Status

Data = dict[str, Any]


@dataclass(frozen=True)
class Question:
    until: int | None = None
    runs: int = 0
    seed: int = 0
    occupations: bool = False
    playback: bool = False


class Means(NamedTuple):
    """How the work is done. None of it changes the answer."""

    workers: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None


@dataclass(frozen=True, kw_only=True)
class SimulateDecision(Decision):
    traffic: Traffic | None = field(repr=False)  # none if no rule had it run
    answer: Data = field(repr=False)

    @property
    def total_delay_s(self) -> float:
        return float(self.answer["total_delay_s"])

    @property
    def trains(self) -> list[Data]:
        return list(self.answer["trains"])

    def to_dict(self) -> Data:
        return super().to_dict() | self.answer


def decide(simulator: Simulator, question: Question, means: Means, other: Simulator | None = None) -> SimulateDecision:
    """With `other`, that scenario is run in the same way, on the same random draws, and the two are compared."""
    study = _Study(simulator, question, means)
    answer, summary = study.data(question.occupations), list(study.summary())
    answer["comparison"] = None
    if other and study.traffic:
        second = _Study(other, question, means)
        answer["comparison"] = _compared(study, second)
        summary += _comparison_told(answer["comparison"])
    if question.playback:
        answer["playback"] = study.traffic and playback(simulator.scenario, study.traffic)
    fired = (*study.record.fired, *simulator.dispatcher.fired)
    warnings = warning_lines(fired)
    return SimulateDecision(
        command="simulate",
        status=study.status,
        request={"scenario": simulator.scenario.name, "compare": other and other.scenario.name}
        | vars(question)
        | {"until": None if question.until is None else clock(question.until)},
        summary=(*summary, *warnings),
        fired=fired,
        calls=tuple(study.record.calls),
        traffic=study.traffic,
        answer=answer,
    )


class _Study:
    """One scenario, with the solvers that the rules have called on it."""

    def __init__(self, simulator: Simulator, question: Question, means: Means) -> None:
        self.simulator, self.question, self.means = simulator, question, means
        self.until = inf if question.until is None else question.until
        self.traffic: Traffic | None = None
        self.samples: list[Sample] = []
        self.settings: Mapping[str, Any] = {}
        self.punctual_s = 0.0
        hearing = simulator.dispatcher.hearing
        self.bans = firings([hearing.ruling], "forbid")
        solvers = {"traffic": self._traffic, "random_runs": self._random_runs}
        self.record = direct(hearing, solvers, forbidden=bool(self.bans))
        if self.traffic:
            simulator.dispatcher.note_arrivals(self.traffic.journeys)
        self.random = punctuality(simulator.scenario, self.samples, self.punctual_s) if self.samples else None

    @property
    def status(self) -> Status:
        if self.traffic is None:
            return "impossible" if self.bans else "gave_up"
        return "gave_up" if self.traffic.gave_up else "impossible" if self.traffic.stuck else "found"

    def _traffic(self, settings: Mapping[str, Any]) -> Outcome:
        progress = self.means.progress
        total = len(self.simulator.services)
        told = (lambda done: progress({"done": done, "total": total})) if progress else None
        self.settings, self.traffic = settings, self.simulator.run(settings, until=self.until, progress=told)
        return Outcome(self.status, sum(journey.finished for journey in self.traffic.journeys), self.traffic.events)

    def _random_runs(self, settings: Mapping[str, Any]) -> Outcome:
        if self.traffic is None:
            raise refuse("A rule calls random_runs before traffic", "Call it on the result of that.")
        runs, seed = self.question.runs, self.question.seed
        means = self.means._asdict()
        if runs:
            self.samples = random_runs(
                self.simulator, self.settings, settings, runs=runs, seed=seed, until=self.until, **means
            )
        self.punctual_s = settings["punctual_s"]
        return Outcome("found", runs, runs)

    def data(self, occupations: bool) -> Data:
        scenario, traffic = self.simulator.scenario, self.traffic
        if traffic is None:
            scenario, traffic = scenario.changed(trains=()), Traffic([], [], [], 0, stuck=False, events=0)
        return explain.traffic_data(scenario, traffic, occupations=occupations) | {"random": self.random}

    def summary(self) -> Iterator[str]:
        if self.traffic is None:
            yield f"Nothing was simulated: {self.bans[0] if self.bans else 'no rule calls the solver traffic'}."
            return
        yield from explain.summary(self.traffic)
        if random := self.random:
            yield (
                f"Over {random['runs']:,} random runs, {_percent(random['punctuality'])} of trains were at most "
                f"{span(random['punctual_s'])} late, and the mean delay was {_seconds(random['mean_delay_s'])}."
            )
            if unfinished := random["unfinished_runs"]:
                yield f"In {counted(unfinished, 'run')} some trains had not arrived by the end. Those count as late."
        elif self.question.runs:
            yield "No rule called for the random runs, so none was made."


def _compared(first: _Study, second: _Study) -> Data:
    own, theirs = first.data(False), second.data(False)
    delays = {train["id"]: train["delay_s"] for train in own["trains"]}
    both = bool(first.samples and second.samples)

    def compared(train: Data) -> Data:
        change = round(train["delay_s"] - delays[train["id"]], 3) if train["id"] in delays else None
        return {"id": train["id"], "finished": train["finished"], "delay_s": train["delay_s"], "change_s": change}

    return {
        "scenario": second.simulator.scenario.name,
        "status": second.status,
        "summary": list(second.summary()),
        **{key: theirs[key] for key in ("total_delay_s", "causes", "random")},
        "change_s": round(theirs["total_delay_s"] - own["total_delay_s"], 3),
        "random_change": difference(first.samples, second.samples, first.punctual_s) if both else None,
        "trains": [compared(train) for train in theirs["trains"]],
    }


def _comparison_told(comparison: Data) -> Iterator[str]:
    name, change = comparison["scenario"] or "The other scenario", comparison["change_s"]
    if comparison["status"] != "found":
        yield f"{name}: {comparison['summary'][0]}"
        return
    amount = f"{span(abs(change))} {'more' if change > 0 else 'less'}" if round(change) else "the same"
    yield f"{name} has {amount} delay."
    if changes := comparison["random_change"]:
        delay = changes["mean_delay_s"]
        proven = delay["low"] is not None and not delay["low"] <= 0 <= delay["high"]
        yield (
            f"On the same random draws, its punctuality differs by {_percent(changes['punctuality'], ' points')} and "
            f"its mean delay by {_seconds(delay)}{'' if proven else ', which may be chance'}."
        )


def _percent(interval: Data, unit: str = "%") -> str:
    return _told(interval, 100, unit)


def _seconds(interval: Data) -> str:
    return _told(interval, 1, " s")


def _told(interval: Data, scale: float, unit: str) -> str:
    mean, low, high = (None if interval[k] is None else figure(interval[k] * scale, 1) for k in ("mean", "low", "high"))
    return f"{mean}{unit}" + (f" (95% interval {low} to {high})" if low else "")
