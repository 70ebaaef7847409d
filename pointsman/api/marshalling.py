"""Making up a train: all the moves of one locomotive."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from inference.engine.decision import Progress
from inference.marshalling.decide import MarshalDecision, decide, explained
from kb.collector import collector_paused
from kb.errors import refuse
from kb.formats import layouts
from kb.formats.files import PathLike, typed, typed_names
from kb.formats.wagon_lists import with_wagons
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.marshalling import MarshallingJob
from kb.model.shunting import find_berth, find_loco_end, find_track
from kb.model.state import State
from kb.units import check_time_limit
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook
from pointsman.api.layouts import load_layout, load_state
from pointsman.api.stopping import compiled_limit, interruptible, paced
from solvers.time_limit import TimeLimit


def marshal(
    layout: Layout | PathLike,
    origin: str,
    want: Mapping[str, Sequence[str] | str],
    *,
    state: State | PathLike | None = None,
    wagons: PathLike | None = None,
    length_m: float = 20,
    loco: str | None = None,
    any_order: bool = False,
    put_back: bool = False,
    time_limit_s: float = 30,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> MarshalDecision:
    """Plan all the moves of one locomotive that put these wagons on these tracks.

    The decision has the `moves`, each with its route and its reason, and a `bound` on their number. It ends once the
    plan is `proved` the shortest. At the time limit, or on Ctrl-C, it returns the best plan so far.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        origin: The track where the locomotive stands.
        want: For each track, the ids of all the wagons that it is to hold, from its `from` end.
        state: Where the wagons stand, and what is blocked, failed or booked, as a `State` or a file.
        wagons: A CSV or .xlsx list of wagons, beside those of the state.
        length_m: The length of the locomotive.
        loco: If wagons stand on its first track, the end that it is at: a node, a signal, `from` or `to`.
        any_order: The order of the wanted wagons does not matter.
        put_back: The other wagons must end on the tracks where they began, in the same order.
        time_limit_s: The longest that it may take. The first call ever also takes some seconds to compile the solver.
        progress: Called now and then with the count of moves and the bound. It may raise `KeyboardInterrupt` to stop.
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
        >>> yard, wagons = pointsman.example("sidings.yaml"), pointsman.example("sidings-wagons.csv")
        >>> decision = pointsman.marshal(yard, "Neck", {"S1": ["W7", "W2"]}, wagons=wagons, audit=False)
        >>> decision.move_count, decision.proved
        (5, True)
    """
    check_time_limit(time_limit_s)
    began, loaded = time.monotonic(), load_layout(layout)
    now, book = load_state(state, loaded), rulebook(rules, without, params, attributes, day)
    now = now if wagons is None else with_wagons(now, wagons, loaded)
    check_names(book, "shunt", loaded)
    job = _job(loaded, origin, want, length_m, loco, any_order, put_back)
    job.check_wagons(now)  # before any wait for the compiler
    time_limit = compiled_limit("marshalling", time_limit_s, began)
    with interruptible(time_limit), collector_paused():
        decision = decide(loaded, now, job, book, time_limit, progress and paced(progress, time_limit, began))
        decision = explained(decision, loaded, now, job, book, time_limit)
    decision = replace(decision, request=decision.request | {"time_limit_s": time_limit_s})
    return logged(decision, audit, book, lambda: {"layout": loaded.derived(as_input), "state": as_input(now)})


def replay_marshal(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> MarshalDecision:
    """Decide a logged job again. It takes the same steps as it did then, however long they take now."""
    layout, state = Layout.model_validate(inputs["layout"]), State.model_validate(inputs["state"])
    job = _job(layout, *(request[key] for key in ("from", "want", "length_m", "loco", "any_order", "put_back")))
    decision = decide(layout, state, job, rules, TimeLimit(replay=request["work"]))
    decision = explained(decision, layout, state, job, rules, TimeLimit(request["time_limit_s"]))
    return replace(decision, request=decision.request | {"time_limit_s": request["time_limit_s"]})


def write_state(state: State, path: PathLike) -> None:
    """Write a state as YAML, such as the one that `marshal` leaves.

    Args:
        state: The state.
        path: The file.

    Raises:
        InputError: The file cannot be written.

    Example:
        >>> import pointsman
        >>> files = map(pointsman.example, ("double-track-state.yaml", "double-track.yaml"))
        >>> pointsman.write_state(pointsman.load_state(*files), "state.yaml")
    """
    layouts.write_state(state, path)


def _job(
    layout: Layout,
    origin: str,
    want: Mapping[str, Sequence[str] | str],
    length_m: float,
    loco: str | None,
    any_order: bool,
    put_back: bool,
) -> MarshallingJob:
    start, trains = find_berth(layout, typed(origin), "from"), dict[str, tuple[str, ...]]()
    for name, ids in want.items():
        if (track := find_track(layout, typed(name), "want")) in trains:
            raise refuse(f"want: {track} is named twice", "List all its wagons at once.")
        trains[track] = tuple(filter(None, typed_names(ids.split(",") if isinstance(ids, str) else ids)))
    end = None if loco is None else find_loco_end(layout, start, typed(loco))
    return MarshallingJob(start, trains, length_m, end, any_order, put_back)
