"""The rules that decided a simulation, and those that may not have done what was meant."""

from collections.abc import Iterator

from inference.engine.assumptions import Assumption
from inference.engine.decision import Decisive
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part
from inference.engine.rule_doubts import doubts, exempt_start
from inference.simulation.simulator import Simulator
from inference.simulation.solvers import Execution, SimulationRequest, SimulationSolvers
from kb.facts.words import words_in_scenario
from kb.language.rulebook import Rulebook
from kb.model.simulation import Journey, Traffic
from kb.units import clock


def decisive(first: SimulationSolvers) -> tuple[Decisive, ...]:
    scenario, request = first.simulator.scenario, SimulationRequest(first.request.until)

    def solve(rules: Rulebook, _: object) -> FirstAnswer:
        return _first(SimulationSolvers(Simulator(scenario, rules), request, Execution()))

    return DecisiveSearch(first.simulator.dispatcher.rules, ["simulate"], solve).run(lambda: _first(first))


def rule_doubts(simulator: Simulator, *runs: Traffic | None) -> Iterator[Assumption]:
    scenario, dispatcher = simulator.scenario, simulator.dispatcher
    journeys = [journey for run in runs if run and dispatcher.rules.own for journey in run.journeys]
    used = {track for journey in journeys for track in _tracks(journey)}
    yield from doubts(dispatcher.rules, "simulate", scenario.layout, used, words_in_scenario(scenario))
    for number, train in enumerate(scenario.trains if dispatcher.rules.own else ()):
        course = 2 * dispatcher.network.index[train.calls[0].track]
        yield from exempt_start(train.calls[0].track, dispatcher.along(number, course)[0], "simulate")


def _first(solved: SimulationSolvers) -> FirstAnswer:
    journeys = solved.traffic.journeys if solved.traffic else ()
    return FirstAnswer({journey.id: _part(journey) for journey in journeys}, [*solved.simulator.dispatcher.fired])


def _part(journey: Journey) -> Part:
    times = tuple(round(time, 3) for time in (*journey.arrivals.values(), *journey.departures.values()))
    words = f"arrives at {clock(round(journey.gone_s))}" if journey.finished else "does not arrive"
    return Part((_tracks(journey), times), words)


def _tracks(journey: Journey) -> tuple[str, ...]:
    return tuple(stride.track for heading in journey.headings for stride in heading.strides)
