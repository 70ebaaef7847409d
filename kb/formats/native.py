"""Our own layout and state files."""

from collections.abc import Iterable

from kb.errors import raise_any
from kb.formats.document import Document, dump_document, read_document
from kb.formats.files import PathLike, write_text
from kb.layout import LAYOUT_FORMAT, Layout
from kb.model import Fault
from kb.state import STATE_FORMAT, State


def layout_from(document: Document) -> Layout:
    layout = document.validate(Layout, LAYOUT_FORMAT)
    raise_faults(document, layout.faults())
    return layout


def read_state(path: PathLike, layout: Layout) -> State:
    document = read_document(path)
    state = document.validate(State, STATE_FORMAT)
    raise_faults(document, state.faults(layout))
    return state


def write_layout(layout: Layout, path: PathLike) -> None:
    write_text(path, dump_document(layout.to_data()))


def raise_faults(document: Document, faults: Iterable[Fault]) -> None:
    raise_any(document.problem(*fault) for fault in faults)
