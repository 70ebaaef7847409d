"""Layouts and states: reading, importing and listing them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.document import Document
from kb.formats.files import PathLike, typed, typed_names
from kb.formats.imported import Imported
from kb.formats.layouts import read_layout, read_state, write_layout
from kb.formats.outputs import check_output
from kb.model.layout import Layout, ReverseAt, Side
from kb.model.platforms import platforms_on
from kb.model.state import ALL_CLEAR, State
from kb.units import natural


def load_layout(layout: Layout | PathLike) -> Layout:
    """Read and check a layout. Load it once if you ask many questions of it, since later answers are then quicker.

    Args:
        layout: A file in any format that `import_layout` reads, or a `Layout` to check.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> pointsman.load_layout(pointsman.example("model-station.yaml")).tracks["1T"].length_m
        420.0
    """
    if not isinstance(layout, Layout):
        return read_layout(layout).layout
    layout.derived(_check)
    return layout


def load_state(state: State | PathLike | None, layout: Layout | PathLike) -> State:
    """Read a state, and check it against its layout.

    Args:
        state: A state file, or a `State` to check. With `None`, all is clear and all points lie normal.
        layout: The layout that it describes, or its file.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> files = map(pointsman.example, ("double-track-state.yaml", "double-track.yaml"))
        >>> pointsman.load_state(*files).blocked
        ('U3',)
    """
    if state is None:
        return ALL_CLEAR
    if not isinstance(state, State):
        return read_state(state, load_layout(layout))
    state = state.on(loaded := load_layout(layout))
    Document("state").raise_faults(state.faults(loaded))
    return state


def import_layout(
    file: PathLike,
    output: PathLike | None = None,
    *,
    reverse_at: ReverseAt | None = None,
    railway: Iterable[str] = (),
    keep: Side | None = None,
) -> Imported:
    """Make a layout from another tool's file. The result has the `layout`, and says what was kept and guessed.

    Args:
        file: OpenStreetMap, railML 2 or 3, RailJSON, TORS, or one of our own layouts.
        output: A .yaml file to write the layout to.
        reverse_at: Where consists may reverse: at `signals` or `anywhere`. By default the reader chooses.
        railway: The kinds of OpenStreetMap track to read, such as `subway` and `light_rail`. By default, `rail`.
        keep: The side that trains keep to, `left` or `right`, where OpenStreetMap gives a double line no direction.
            By default it is the side that the rest of the map shows.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> list(pointsman.import_layout(pointsman.example("junction.railml")).layout.switches)
        ['W1']
    """
    if reverse_at not in (None, "signals", "anywhere"):
        raise refuse(f"reverse_at cannot be '{reverse_at}'", "Use signals or anywhere.")
    if keep not in (None, "left", "right"):
        raise refuse(f"Trains cannot keep '{keep}'", "Use left or right.")
    if output is not None:
        if Path(output).suffix.lower() in (".csv", ".xlsx", ".zip"):  # as a timetable may be
            raise refuse("A layout cannot be saved under this name", "End it in .yaml.", output)
        check_output(output, [("the file that the layout is read from", file)])
    imported = read_layout(file, [kind.strip() for given in typed_names(railway) for kind in given.split(",")], keep)
    if reverse_at:
        imported = replace(imported, layout=imported.layout.model_copy(update={"reverse_at": reverse_at}))
    if output is not None:
        write_layout(imported.layout, output)
    return imported


def tracks(layout: Layout | PathLike, match: str = "") -> dict[str, Any]:
    """List a layout's tracks and signals, as the JSON of the command does.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        match: Only the tracks that have this text in their name, signals, station or tags.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> [track["id"] for track in pointsman.tracks(pointsman.example("model-station.yaml"), "S1")["tracks"]]
        ['S14', 'S19']
    """
    loaded, wanted = load_layout(layout), typed(match).casefold()
    signals = {name: loaded.signals[name] for name in sorted(loaded.signals, key=natural)}
    on_track: dict[str, list[str]] = {}
    for name, signal in signals.items():
        on_track.setdefault(signal.track, []).append(name)
    rows = {}
    for name in sorted(loaded.tracks, key=natural):
        track, own = loaded.tracks[name], on_track.get(name, [])
        words = (name, track.label, track.station or "", *track.tags, *own)
        if any(wanted in text.casefold() for text in (*words, *(one.name for one in platforms_on(loaded, name)))):
            rows[name] = {"id": name, **track.model_dump(mode="json", by_alias=True, exclude={"shape"}), "signals": own}
    shown = [{"id": name, **s.model_dump(exclude_none=True)} for name, s in signals.items() if s.track in rows]
    platforms = [{"name": one.name, **one.model_dump()} for one in loaded.platforms if one.track in rows]
    listed = {"tracks": list(rows.values()), "signals": shown, "platforms": platforms}
    return {"name": loaded.name, "reverse_at": loaded.reverse_at, **listed}


def _check(layout: Layout) -> None:
    Document(layout.name or "layout").raise_faults(layout.faults())
