"""Every train's route and order, for a problem in the format of DISPLIB."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from inference.dispatch.decide import DispatchDecision, decide, explained
from inference.engine.decision import Progress
from kb.errors import refuse
from kb.formats import displib
from kb.formats.files import PathLike
from kb.language.rulebook import Rulebook
from kb.units import check_seed, check_time_limit
from pointsman.api.deciding import Audit, Rules, Settings, logged, rulebook
from pointsman.api.stopping import compiled_limit, interruptible, paced
from pointsman.audit.store import Input
from solvers.time_limit import TimeLimit


def dispatch(
    problem: Mapping[str, Any] | PathLike,
    *,
    time_limit_s: float = 60,
    seed: int = 0,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> DispatchDecision:
    """Choose every train's route and order, for the least cost of delay.

    The decision has the plan's `events`, its `objective`, a `bound` that no plan can beat, and who `waits` for whom.
    It ends once the plan is proved the best. At the time limit, or on Ctrl-C, it returns the best plan so far.

    Args:
        problem: A DISPLIB file, which may be gzipped, or what such a file holds.
        time_limit_s: The longest that it may take. The first call ever also takes some seconds to compile the solver.
        seed: The seed of the search.
        progress: Called a few times a second with the objective and bound. It may raise `KeyboardInterrupt` to stop.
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
        >>> decision = pointsman.dispatch(pointsman.example("crossing-loops.json"), audit=False)
        >>> decision.objective, decision.proved
        (1800, True)
    """
    check_time_limit(time_limit_s)
    check_seed(seed)
    began = time.monotonic()
    loaded = displib.problem_from(dict(problem)) if isinstance(problem, Mapping) else displib.read_problem(problem)
    book = rulebook(rules, without, params, attributes, day)
    time_limit = compiled_limit("dispatch", time_limit_s, began)
    with interruptible(time_limit):
        decision = decide(loaded, book, time_limit, seed, progress and paced(progress, time_limit, began))
        decision = explained(decision, loaded, book, time_limit)
    decision = replace(decision, request=decision.request | {"time_limit_s": time_limit_s})
    return logged(decision, audit, book, lambda: {"problem": Input.of(loaded.to_data())})


def replay_dispatch(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> DispatchDecision:
    """Decide a logged job again. It takes the same steps as it did then, however long they take now."""
    problem = displib.problem_from(inputs["problem"], request["problem"])
    decision = decide(problem, rules, TimeLimit(replay=request["work"]), request["seed"])
    decision = explained(decision, problem, rules, TimeLimit(request["time_limit_s"]))
    return replace(decision, request=decision.request | {"time_limit_s": request["time_limit_s"]})


def write_solution(decision: DispatchDecision, path: PathLike) -> None:
    """Write a plan as a DISPLIB solution.

    Args:
        decision: What `dispatch` returned.
        path: The file. It is gzipped if its name ends in `.gz`.

    Raises:
        InputError: The decision has no plan, or the file cannot be written.

    Example:
        >>> import pointsman
        >>> decision = pointsman.dispatch(pointsman.example("crossing-loops.json"), audit=False)
        >>> pointsman.write_solution(decision, "solution.json")
    """
    if decision.objective is None:
        raise refuse("There is no plan to write", "Look at the decision's status first.", path)
    displib.write_solution(decision.objective, decision.events, path)
