"""A state file for a network of links, where only `blocked` and `now` have a meaning."""

from kb.errors import InputError
from kb.formats.document import Document, read_document
from kb.formats.files import PathLike
from kb.model.links import LinkClosure, LinkNetwork
from kb.model.state import ALL_CLEAR, STATE_FORMAT, State

_FOR_LAYOUTS = ("occupied", "points", "failed_points", "failed_signals", "reserved")


def read_link_state(given: State | PathLike | None, network: LinkNetwork) -> tuple[State, list[LinkClosure]]:
    """The state, and what it closes."""
    if given is None or isinstance(given, State):
        document, state = Document("state"), given or ALL_CLEAR
    else:
        document = read_document(given)
        state = document.validate(State, STATE_FORMAT)
    for key in _FOR_LAYOUTS:
        if getattr(state, key):
            cause = f"A network of links has no tracks, points or signals, so '{key}' has no meaning"
            raise document.refuse([key], cause, "List its nodes and links under 'blocked'.")
    closures = []
    for index, name in enumerate(state.blocked):
        try:
            closures.append(network.closure(name, "blocked"))
        except InputError as error:
            raise document.refuse(("blocked", index), error.problems[0].cause, error.problems[0].remedy) from None
    return state, closures
