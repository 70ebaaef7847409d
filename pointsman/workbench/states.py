"""The state of each layout in the folder. Changes from several people are merged, one condition at a time."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kb.errors import some
from kb.formats.document import Document, as_typed, read_document
from kb.formats.layouts import read_state, write_state
from kb.model.layout import Layout
from kb.model.links import LinkNetwork
from kb.model.state import ALL_CLEAR, STATE_FORMAT, State
from pointsman.api.layouts import load_state
from pointsman.workbench.folder import Folder
from pointsman.workbench.replies import RequestError

_SETS, _TABLES = ("blocked", "failed_points", "failed_signals", "reserved"), ("occupied", "points")
_WORDS = {"occupied": "the wagons on {}", "points": "points {}", "now": "the time"}

Conditions = dict[tuple[str, str], Any]  # by the state's key and the name under it


def state_name(layout: str) -> str:
    return f"{layout}.state.yaml"


def state_from(given: Mapping[str, Any]) -> State:
    return Document("state", as_typed({"format": STATE_FORMAT, **given})).validate(State, STATE_FORMAT)


def fitted(state: State, network: Layout | LinkNetwork) -> State:
    if isinstance(network, Layout):
        return load_state(state, network)
    for name in state.blocked:
        network.closure(name, "blocked")
    return state


def state_in(path: Path, network: Layout | LinkNetwork | None) -> State:
    """With a layout, it is checked against that, and a fault is given at its line."""
    if isinstance(network, Layout):
        return read_state(path, network)
    return read_document(path).validate(State, STATE_FORMAT)


def shared_state(folder: Folder, layout: str, network: Layout | LinkNetwork | None = None) -> State:
    return state_in(path, network) if (path := _path(folder, layout)).exists() else ALL_CLEAR


def change_state(
    folder: Folder, layout: str, network: Layout | LinkNetwork, before: State, after: State, *, force: bool = False
) -> State:
    """Make the changes that lead from `before` to `after`, and keep whatever else has changed meanwhile."""
    was, wanted = _conditions(before), _conditions(after.on(network) if isinstance(network, Layout) else after)
    changed = [key for key in {**was, **wanted} if was.get(key) != wanted.get(key)]
    with folder.locked():
        now = _conditions(shared_state(folder, layout))
        clashes = [key for key in changed if now.get(key) not in (was.get(key), wanted.get(key))]
        if clashes and not force:
            cause = f"Someone else has changed {some(_WORDS[key].format(name) for key, name in clashes)} meanwhile"
            raise RequestError(412, cause, "Look at the state again first.")
        state = fitted(_state(now | {key: wanted.get(key) for key in changed}), network)
        if changed:
            write_state(state, _path(folder, layout))
    return state


def _path(folder: Folder, layout: str) -> Path:
    return folder.locate(state_name(folder.existing(layout).relative_to(folder.root).as_posix()))


def _conditions(state: State) -> Conditions:
    data = state.to_data()
    found: Conditions = {(key, json.dumps(item)): item for key in _SETS for item in data.get(key, ())}
    found |= {(key, name): value for key in _TABLES for name, value in data.get(key, {}).items()}
    return found | {("now", ""): data.get("now")}


def _state(conditions: Conditions) -> State:
    kept = [(key, name, value) for (key, name), value in conditions.items() if value is not None]
    data: dict[str, Any] = {one: [value for key, _, value in kept if key == one] for one in _SETS}
    data |= {one: {name: value for key, name, value in kept if key == one} for one in _TABLES}
    return state_from(data | {"now": conditions["now", ""]})
