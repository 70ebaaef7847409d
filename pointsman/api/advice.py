"""Advice in a disruption."""

import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from inference.advice.decide import AdviseDecision, Question, decide
from inference.engine.decision import Progress
from inference.simulation.simulator import Simulator
from kb.errors import refuse
from kb.formats.document import read_document
from kb.formats.files import PathLike
from kb.formats.outputs import check_output
from kb.formats.scenario import write_scenario
from kb.language.rulebook import Rulebook
from kb.model.scenario import Scenario
from kb.units import check_time_limit, time_option
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook
from pointsman.api.simulation import scenario_and_source
from pointsman.api.stopping import interruptible, paced
from solvers.time_limit import Allowance

MAX_PLANS = 100


def advise(
    scenario: Scenario | PathLike,
    output: PathLike | None = None,
    *,
    k: int = 5,
    now: str | None = None,
    time_limit_s: float = 25,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> AdviseDecision:
    """What to do about a scenario's incidents: the `k` best plans and doing nothing, simulated, checked and explained.

    The best plan is the decision's `plan`, and is written to `output` as a scenario. With `now`, no action may be
    due before then. The time limit and Ctrl-C give the best plan so far. Bad input raises `InputError`.
    """
    check_time_limit(time_limit_s)
    if not 1 <= k <= MAX_PLANS:
        raise refuse(f"k cannot be {k}", f"Ask for 1 to the limit of {MAX_PLANS} plans.")
    began, question = time.monotonic(), Question(k, _time(now))
    book = rulebook(rules, without, params, attributes, day)
    simulator = _simulator(scenario, book)
    if output is not None:
        _check_output(Path(output), scenario, book)
    allowance = Allowance(0.95 * time_limit_s - (time.monotonic() - began))  # the rest is to explain and log it
    with interruptible(allowance):
        decision = decide(simulator, book, question, allowance, progress and paced(progress, allowance, began))
    decision = replace(decision, request=decision.request | {"time_limit_s": time_limit_s})
    decision = logged(decision, audit, book, lambda: {"scenario": as_input(simulator.scenario)})
    if output is not None:
        write_scenario(decision.plan, output)
    return decision


def advise_again(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> AdviseDecision:
    """Logged advice, decided once more. It takes the steps that it took then, however long they take now."""
    simulator = Simulator(Scenario.model_validate(inputs["scenario"]), rules)
    question = Question(request["k"], _time(request["now"]))
    decision = decide(simulator, rules, question, Allowance(replay=request["work"]))
    return replace(decision, request=decision.request | {"time_limit_s": request["time_limit_s"]})


def _simulator(scenario: Scenario | PathLike, rules: Rulebook) -> Simulator:
    scenario, source = scenario_and_source(scenario)
    for job in ("advise", "simulate"):
        check_names(rules, job, scenario.layout)
    return Simulator(scenario, rules, source=source)


def _check_output(output: Path, scenario: Scenario | PathLike, rules: Rulebook) -> None:
    """Before the work is done."""
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise refuse("The plan cannot be saved under this name", "Name a .yaml file.", output)
    spared: list[tuple[str, object]] = [("the scenario", scenario)]
    spared += [("a rule file", source.name) for source in rules.sources]
    if output.exists() and not isinstance(scenario, Scenario):
        data, folder = read_document(scenario).data, Path(scenario).parent
        named = [data["layout"], *(entry.get("file") for entry in (data.get("stock") or {}).values())]
        spared += [("a file that the scenario names", folder / name) for name in named if isinstance(name, str)]
    check_output(output, spared)


def _time(now: str | None) -> int | None:
    return None if now is None else time_option("now", now)
