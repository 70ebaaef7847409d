"""Shunting routes."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from inference.shunting.decide import ShuntDecision, decide
from kb.collector import collector_paused
from kb.formats.files import PathLike, typed, typed_names
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import ShuntingJob, find_berth, find_loco_end, find_track
from kb.model.state import State
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook
from pointsman.api.examples import example
from pointsman.api.layouts import load_layout, load_state


def shunt(
    layout: Layout | PathLike,
    origin: str,
    goal: str,
    *,
    length_m: float = 20,
    state: State | PathLike | None = None,
    fetch: Iterable[str] = (),
    k: int = 5,
    why_not: Iterable[str] = (),
    loco: str | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> ShuntDecision:
    """Rank the shunting routes from one track or signal to another.

    Each route is checked and explained, and the decision is logged. If there is no route, the status is `impossible`
    or `gave_up`, and nothing is raised.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        origin: The track to leave, or a signal to leave past.
        goal: The track to arrive on, or a signal to stop at.
        length_m: The length of the consist.
        state: What is blocked, occupied, failed or booked, as a `State` or a file. By default all is clear.
        fetch: Tracks whose wagons are picked up on the way, in order.
        k: How many routes to give.
        why_not: Tracks, in order. The answer says why the best route does not go by them.
        loco: The end of the first track that the locomotive is at: its node, a signal that faces it, `from` or `to`.
            Each move is then hauled or propelled.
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
        >>> decision = pointsman.shunt(pointsman.example("model-station.yaml"), "16", "23", length_m=150, audit=False)
        >>> decision.status, decision.routes[0].reversals
        ('found', 1)
    """
    loaded = load_layout(layout)
    now, book = load_state(state, loaded), rulebook(rules, without, params, attributes, day)
    check_names(book, "shunt", loaded)
    start, end = find_berth(loaded, typed(origin), "from"), find_berth(loaded, typed(goal), "to")
    loco_end = None if loco is None else find_loco_end(loaded, start, typed(loco))
    job = ShuntingJob(start, end, length_m, _tracks(loaded, fetch, "fetch"), k=k, loco=loco_end)
    with collector_paused():
        decision = decide(loaded, now, job, book, _tracks(loaded, why_not, "why-not"))
    return logged(decision, audit, book, lambda: {"layout": loaded.derived(as_input), "state": as_input(now)})


def replay_shunt(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> ShuntDecision:
    """Decide a logged job again, from its record alone. Nothing is logged."""
    layout, state = Layout.model_validate(inputs["layout"]), State.model_validate(inputs["state"])
    asked = {key: request[key] for key in ("length_m", "fetch", "k", "why_not", "loco") if key in request}
    return shunt(layout, request["from"], request["to"], state=state, rules=rules, audit=False, **asked)


def demo() -> ShuntDecision:
    """Shunt 120 m from signal 1 to signal 23 of the model station. The decision is not logged.

    Raises:
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> pointsman.demo().summary[0]
        'The best 3 routes from signal 1 to signal 23.'
    """
    return shunt(example("model-station.yaml"), "1", "23", length_m=120, k=3, audit=False)


def _tracks(layout: Layout, names: Iterable[str], role: str) -> tuple[str, ...]:
    return tuple(find_track(layout, name, role) for name in typed_names(names))
