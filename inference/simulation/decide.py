"""A simulation from request to checked, explained decision."""

from dataclasses import dataclass, field
from typing import Any

from inference.engine.decision import Decision, warning_lines
from inference.simulation import explain
from inference.simulation.decisive import decisive, rule_doubts
from inference.simulation.playback import playback
from inference.simulation.punctuality import difference
from inference.simulation.simulator import Simulator
from inference.simulation.solvers import Execution, SimulationRequest, SimulationSolvers
from kb.model.ground_names import GroundNames
from kb.model.simulation import Traffic
from kb.units import clock

Data = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class SimulateDecision(Decision):
    """The result of `simulate`: each train's times, its delay and the causes."""

    traffic: Traffic | None = field(repr=False)  # none if no rule had it run
    answer: Data = field(repr=False)
    names: dict[str, str] = field(default_factory=dict, repr=False)  # on the ground, of a map's codes

    @property
    def total_delay_s(self) -> float:
        return float(self.answer["total_delay_s"])

    @property
    def call_delay_s(self) -> float:
        """The delay summed over every booked call."""
        return float(self.answer["call_delay_s"])

    @property
    def trains(self) -> list[Data]:
        return list(self.answer["trains"])

    def to_dict(self) -> Data:
        data = super().to_dict()
        data["explanation"]["names"] = self.names
        return data | self.answer


def decide(
    simulator: Simulator, request: SimulationRequest, execution: Execution, other: Simulator | None = None
) -> SimulateDecision:
    """Simulate and explain a scenario.

    With `other`, that is run too, on the same random draws, and they are compared.
    """
    first = SimulationSolvers(simulator, request, execution)
    answer, summary = first.data(request.occupations), list(first.summary())
    answer["comparison"] = None
    if other and first.traffic:
        second = SimulationSolvers(other, request, execution)
        answer["comparison"] = _compared(first, second)
        summary += explain.of_comparison(answer["comparison"])
    if request.playback:
        answer["playback"] = first.traffic and playback(simulator.scenario, first.traffic)
    fired = (*first.call_log.fired, *simulator.dispatcher.fired)
    warnings = warning_lines(fired)
    return SimulateDecision(
        command="simulate",
        status=first.status,
        request={"scenario": simulator.scenario.name, "compare": other and other.scenario.name}
        | vars(request)
        | {"until": None if request.until is None else clock(request.until)},
        summary=(*summary, *warnings),
        fired=fired,
        calls=tuple(first.call_log.calls),
        assumptions=(
            *dict.fromkeys(rule_doubts(simulator, first.traffic)),
            *explain.assumptions(simulator.scenario, first.traffic),
            *first.lock_doubts(),
        ),
        decisive=decisive(first),
        traffic=first.traffic,
        answer=answer,
        names=simulator.scenario.layout.derived(GroundNames).codes_in(summary),
    )


def _compared(first: SimulationSolvers, second: SimulationSolvers) -> Data:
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
        **{key: theirs[key] for key in ("total_delay_s", "call_delay_s", "causes", "random")},
        "change_s": round(theirs["total_delay_s"] - own["total_delay_s"], 3),
        "random_change": difference(first.samples, second.samples, first.punctual_s) if both else None,
        "trains": [compared(train) for train in theirs["trains"]],
    }
