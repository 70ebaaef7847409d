"""Shunting routes."""

from collections.abc import Iterable
from datetime import date
from importlib.resources import as_file, files
from typing import Any

from inference.shunting.decide import ShuntDecision, decide
from kb.formats.files import PathLike, typed, typed_names
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import Job, find_berth, find_track
from kb.model.state import State
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, collector_paused, logged, rulebook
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
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> ShuntDecision:
    """The `k` best routes from one track or signal to another, checked, explained and logged.

    No route is a result, with the status `impossible` or `gave_up`. Bad input raises `InputError`.
    """
    loaded = load_layout(layout)
    now, book = load_state(state, loaded), rulebook(rules, without, params, attributes, day)
    check_names(book, "shunt", loaded)
    start, end = find_berth(loaded, typed(origin), "from"), find_berth(loaded, typed(goal), "to")
    job = Job(start, end, length_m, _tracks(loaded, fetch, "fetch"), k=k)
    with collector_paused():
        decision = decide(loaded, now, job, book, _tracks(loaded, why_not, "why-not"))
    return logged(decision, audit, book, lambda: {"layout": loaded.derived(as_input), "state": as_input(now)})


def shunt_again(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> ShuntDecision:
    """A logged job, decided once more."""
    layout, state = Layout.model_validate(inputs["layout"]), State.model_validate(inputs["state"])
    asked = {key: request[key] for key in ("length_m", "fetch", "k", "why_not")}
    return shunt(layout, request["from"], request["to"], state=state, rules=rules, audit=False, **asked)


def demo() -> ShuntDecision:
    """A job on the shipped model station. It is not logged."""
    with as_file(files("kb") / "examples" / "model-station.yaml") as layout:
        return shunt(layout, "1", "23", length_m=120, k=3, audit=False)


def _tracks(layout: Layout, names: Iterable[str], role: str) -> tuple[str, ...]:
    return tuple(find_track(layout, name, role) for name in typed_names(names))
