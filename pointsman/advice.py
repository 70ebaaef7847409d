"""Advice in a disruption."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from inference.advice.decide import AdviseDecision, Question, decide
from inference.traffic.simulator import Simulator
from kb.errors import refuse
from kb.formats.document import read_document
from kb.formats.files import PathLike, same_file
from kb.formats.scenario import write_scenario
from kb.language.rulebook import Rulebook
from kb.scenario import Scenario
from kb.units import check_time_limit, parse_clock
from pointsman.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook
from pointsman.simulation import scenario_and_source
from pointsman.stopping import interruptible, paced
from solvers.allowance import Allowance

MAX_PLANS = 100


def advise(
    scenario: Scenario | PathLike,
    output: PathLike | None = None,
    *,
    k: int = 5,
    now: str | None = None,
    time_limit_s: float = 25,
    progress: Callable[[dict[str, Any]], None] | None = None,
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
    if output.suffix.lower() not in (".yaml", ".yml") or output.is_dir() or not output.absolute().parent.is_dir():
        raise refuse("The plan cannot be written here", "Name a .yaml file in a folder that exists.", output)
    if not output.exists():
        return
    read = [(source.name, "a rule file") for source in rules.sources]
    if not isinstance(scenario, Scenario):
        data, folder = read_document(scenario).data, Path(scenario).parent
        stock = data["stock"].values() if data.get("stock") else ()
        named = [data["layout"], *(entry.get("file") for entry in stock)]
        read += [(str(folder / name), "a file that the scenario names") for name in named if isinstance(name, str)]
        read.append((str(scenario), "the scenario"))
    for path, what in read:
        if same_file(output, path):
            raise refuse(f"The plan would overwrite {what}", "Give it another name.", output)


def _time(now: str | None) -> int | None:
    try:
        return None if now is None else parse_clock(now)
    except ValueError:
        raise refuse(f"now cannot be '{now}'", "Write HH:MM or HH:MM:SS.") from None
