"""Advice in a disruption."""

import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from inference.advice.decide import AdviceRequest, AdviseDecision, decide
from inference.advice.decisive import decisive
from inference.engine.decision import Progress
from inference.simulation.simulator import Simulator
from kb.errors import refuse
from kb.formats.document import read_document
from kb.formats.files import PathLike
from kb.formats.outputs import check_output
from kb.formats.scenario import write_scenario
from kb.language.rulebook import Rulebook
from kb.model.scenario import Scenario
from kb.units import check_seed, check_time_limit, time_option
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook
from pointsman.api.simulation import simulator_of
from pointsman.api.stopping import interruptible, paced
from solvers.time_limit import TimeLimit

MAX_PLANS = 100


def advise(
    scenario: Scenario | PathLike,
    output: PathLike | None = None,
    *,
    block: Iterable[str] = (),
    fail_points: Iterable[str] = (),
    late: Iterable[str] = (),
    k: int = 5,
    now: str | None = None,
    time_limit_s: float = 25,
    seed: int = 0,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> AdviseDecision:
    """Say what to do about a scenario's incidents.

    The best plans, and doing nothing, are each simulated, checked and explained. The best is the decision's `plan`.
    At the time limit, or on Ctrl-C, it returns the best plan so far.

    Args:
        scenario: A layout with its trains and incidents, as a `Scenario` or a file.
        output: A .yaml file to write the best plan to, as a scenario.
        block: Further tracks or platforms that are closed, each as `NAME` or `NAME@HH:MM-HH:MM`.
        fail_points: Further points that fail, in the same form.
        late: Trains that come late, each as `TRAIN=MINUTES`.
        k: How many plans to rank, besides doing nothing.
        now: The time now, as `HH:MM`. No action is advised that was due before it.
        time_limit_s: The longest that it may take.
        seed: The seed of the search.
        progress: Called a few times a second with the best plan's figures. It may raise `KeyboardInterrupt` to stop.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> decision = pointsman.advise(pointsman.example("disruption.yaml"), audit=False)
        >>> decision.actions[0].text
        'Send 2U01 by the other line (D1) from U0 to U2.'
    """
    check_time_limit(time_limit_s)
    check_seed(seed)
    if not 1 <= k <= MAX_PLANS:
        raise refuse(f"k cannot be {k}", f"Ask for 1 to the limit of {MAX_PLANS} plans.")
    began, asked = time.monotonic(), AdviceRequest(k, _time(now), seed)
    book = rulebook(rules, without, params, attributes, day)
    simulator = simulator_of(scenario, book, 0, block, fail_points, late)
    check_names(book, "advise", simulator.scenario.layout)
    if output is not None:
        _check_output(Path(output), scenario, book)
    time_limit = TimeLimit(0.95 * time_limit_s - (time.monotonic() - began))  # the rest is to explain and log it
    with interruptible(time_limit):
        decision = decide(simulator, book, asked, time_limit, progress and paced(progress, time_limit, began))
        decision = replace(decision, decisive=decisive(decision, simulator.scenario, book, asked, time_limit))
    decision = replace(decision, request=decision.request | {"time_limit_s": time_limit_s})
    decision = logged(decision, audit, book, lambda: {"scenario": as_input(simulator.scenario)})
    if output is not None:
        write_scenario(decision.plan, output)
    return decision


def replay_advise(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> AdviseDecision:
    """Decide logged advice again. It takes the same steps as it did then, however long they take now."""
    simulator = Simulator(Scenario.model_validate(inputs["scenario"]), rules)
    asked = AdviceRequest(request["k"], _time(request["now"]), request.get("seed", 0))
    # A record with no seed counted the steps of a search without the dispatching solver.
    steps = TimeLimit(replay=request["work"]) if "seed" in request else TimeLimit(request["time_limit_s"])
    decision = decide(simulator, rules, asked, steps)
    time_limit = TimeLimit(request["time_limit_s"])
    decision = replace(decision, decisive=decisive(decision, simulator.scenario, rules, asked, time_limit))
    return replace(decision, request=decision.request | {"time_limit_s": request["time_limit_s"]})


def _check_output(output: Path, scenario: Scenario | PathLike, rules: Rulebook) -> None:
    """Refuse an output that cannot be written, or that would replace an input, before the work is done."""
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
