"""The failures in a state, as suspects for what decided an answer."""

from collections.abc import Container, Iterable, Iterator, Sequence

from inference.engine.decision import Firing
from inference.engine.decisive import Suspect
from kb.model.layout import Layout
from kb.model.state import State

_RULES = {"occupied": "OCCUPIED", "failed_points": "FAILED-POINTS", "failed_signals": "FAILED-SIGNAL"}


def failures_in(layout: Layout, state: State, bans: Sequence[Firing], wanted: Container[str] = ()) -> Iterator[Suspect]:
    """Each under the locked rule that objects to it. The wagons on the `wanted` tracks are no failure."""
    for name in state.blocked:
        yield Suspect("BLOCKED-TRACK" if name in layout.tracks else "BLOCKED-NODE", "blocked", name)
    for key, rule in _RULES.items():
        for name in getattr(state, key):
            if key != "occupied":
                yield Suspect(rule, key, name)
            elif name not in wanted:
                named = (
                    ban.rule for ban in bans if name in map(ban.values.get, ("obstacle.place", "passage.vehicles_on"))
                )
                yield Suspect(next(named, rule), key, name)


def shipped_bans(bans: Iterable[Firing], locked: Container[str]) -> Iterator[Suspect]:
    """The rules among these that close a place, and that the user could lift."""
    closing = (ban for ban in bans if ban.subject in ("track", "equipment", "link", "reversal"))
    return (Suspect(ban.rule) for ban in closing if ban.rule not in locked)


def mended(state: State, failures: Iterable[tuple[str, str]]) -> State:
    """The state without these failures, each given by its key and its name."""
    for key, name in failures:
        held = getattr(state, key)
        if key == "occupied":
            rest: object = {track: rakes for track, rakes in held.items() if track != name}
        else:
            rest = tuple(one for one in held if (one.track if key == "reserved" else one) != name)
        state = state.model_copy(update={key: rest})
    return state
