"""Layouts and states: reading, importing and listing them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.document import Document
from kb.formats.files import PathLike, typed
from kb.formats.imported import Imported
from kb.formats.layouts import read_layout, read_state, write_layout
from kb.formats.outputs import check_output
from kb.model.layout import Layout, ReverseAt
from kb.model.state import ALL_CLEAR, State
from kb.units import natural


def load_layout(layout: Layout | PathLike) -> Layout:
    """A checked layout, from a file in any format that `import_layout` reads."""
    if not isinstance(layout, Layout):
        return read_layout(layout).layout
    layout.derived(_check)
    return layout


def load_state(state: State | PathLike | None, layout: Layout | PathLike) -> State:
    """A state, checked against its layout. With none, all is clear and all points lie normal."""
    if state is None:
        return ALL_CLEAR
    if not isinstance(state, State):
        return read_state(state, load_layout(layout))
    Document("state").raise_faults(state.faults(load_layout(layout)))
    return state


def import_layout(file: PathLike, output: PathLike | None = None, *, reverse_at: ReverseAt | None = None) -> Imported:
    """Read a layout, and write it to `output` as `layout/1`. The result says what was kept and guessed."""
    if reverse_at not in (None, "signals", "anywhere"):
        raise refuse(f"reverse_at cannot be '{reverse_at}'", "Use signals or anywhere.")
    if output is not None:
        if Path(output).suffix.lower() in (".csv", ".xlsx", ".zip"):  # as a timetable may be
            raise refuse("A layout cannot be saved under this name", "End it in .yaml.", output)
        check_output(output, [("the file that the layout is read from", file)])
    imported = read_layout(file)
    if reverse_at:
        imported = replace(imported, layout=imported.layout.model_copy(update={"reverse_at": reverse_at}))
    if output is not None:
        write_layout(imported.layout, output)
    return imported


def tracks(layout: Layout | PathLike, match: str = "") -> dict[str, Any]:
    """A layout's tracks and signals: those whose name, station or tags hold `match`."""
    loaded, wanted = load_layout(layout), typed(match).casefold()
    signals = {name: loaded.signals[name] for name in sorted(loaded.signals, key=natural)}
    on_track: dict[str, list[str]] = {}
    for name, signal in signals.items():
        on_track.setdefault(signal.track, []).append(name)
    rows = {}
    for name in sorted(loaded.tracks, key=natural):
        track, own = loaded.tracks[name], on_track.get(name, [])
        if any(wanted in text.casefold() for text in (name, track.label, track.station or "", *track.tags, *own)):
            rows[name] = {"id": name, **track.model_dump(mode="json", by_alias=True, exclude={"shape"}), "signals": own}
    shown = [{"id": name, **s.model_dump(exclude_none=True)} for name, s in signals.items() if s.track in rows]
    return {"name": loaded.name, "reverse_at": loaded.reverse_at, "tracks": list(rows.values()), "signals": shown}


def _check(layout: Layout) -> None:
    Document(layout.name or "layout").raise_faults(layout.faults())
