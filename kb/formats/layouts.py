"""Layouts and their states. A layout's format is recognised by its content, not by its name."""

import os
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from kb.collector import collector_paused
from kb.errors import InputNote, refuse
from kb.formats import osm
from kb.formats.document import Document, dump_document, read_document
from kb.formats.files import HEAD_BYTES, PathLike, on_disk, opening, read_bytes, write_text
from kb.formats.imported import Imported, census
from kb.model.layout import LAYOUT_FORMAT, Layout, Side
from kb.model.state import STATE_FORMAT, State
from kb.units import counted

# What begins a file of each format, and the module that has its `read(path) -> Imported`. Only that one is loaded.
# A JSON file may have its keys in any order, so any that is peculiar to the format will do.
_RAILJSON_KEYS = (
    "track_sections|operational_points|buffer_stops|speed_sections|detectors|(extended_)?switch_types?"
    "|electrifications|neutral_sections|entry_point|logical_signals"
)
_SIGNS = {
    r'\{.*"format"\s*:\s*"layout/': None,
    r"PK\x03\x04|(?=<).*?<(\w+:)?PlanPro_Schnittstelle\b": "planpro",
    r"(?=<).*?<(\w+:)?railML\b": "railml3",
    r"(?=<).*?<(\w+:)?railml\b": "railml2",
    r"(<[?!][^>]*>\s*)*<(\w+:)?infrastructure\b": "railml2",
    rf'\{{.*"({_RAILJSON_KEYS})"\s*:': "railjson",
    r'\{.*"(trackParts|relatedTrackParts|fromTrackPartId)"\s*:': "tors",
}
_GIVE_A_LAYOUT = (
    "Give railML, RailJSON, PlanPro, a TORS location, OpenStreetMap as XML or PBF, "
    "or YAML that begins with 'format: layout/2'."
)


def corrections_beside(layout: PathLike) -> Path:
    return Path(f"{on_disk(layout)}.corrections.yaml")


def read_layout(path: PathLike, railways: Collection[str] = (), keep: Side | None = None) -> Imported:
    """Read a layout in any format that we know, with the corrections that lie beside its file."""
    imported, beside = read_uncorrected(path, railways, keep), corrections_beside(path)
    if not os.path.isfile(beside):  # noqa: PTH113 - unlike a Path, it takes a name that is too long
        return imported
    from kb.formats.corrections import corrected, read_corrections

    layout, misfits = corrected(imported.layout, corrections := read_corrections(beside))
    notes = [
        f"{beside}: correction {index + 1} no longer fits, and is left out. {why}." for index, why in misfits.items()
    ]
    for note in [f"{beside} makes {counted(len(corrections), 'correction')} to the layout."] * bool(
        corrections
    ) + notes:
        warnings.warn(note, InputNote, stacklevel=2)
    return replace(imported, layout=layout)


@collector_paused()
def read_uncorrected(path: PathLike, railways: Collection[str] = (), keep: Side | None = None) -> Imported:
    head, path = read_bytes(path, HEAD_BYTES), on_disk(path)
    if osm.recognises(head):
        return osm.read(path, railways, keep)
    if railways or keep:
        flag = "--railway" if railways else "--keep"
        raise refuse(f"This is no OpenStreetMap file, and {flag} is for those", "Leave it out.", path)
    text = re.sub(r"\A(\s*//.*)*", "", opening(head)).lstrip()  # JSON with a comment is JSON at fault, not YAML
    if module := next((module for sign, module in _SIGNS.items() if re.match(sign, text, re.DOTALL)), None):
        imported: Imported = import_module(f"kb.formats.{module}").read(path)
        return imported
    if text.startswith("<") and not text.startswith("<<"):
        root = re.search(r"<([\w:.-]{1,60})", text)
        cause = f"This XML begins with <{root[1]}>, so it is not a layout" if root else "This XML has no element"
        raise refuse(cause, _GIVE_A_LAYOUT, path)
    document = read_document(path)
    if not isinstance(document.data, dict) or not {"format", "tracks"} & document.data.keys():
        raise refuse("This is not a layout file", _GIVE_A_LAYOUT, path, 1)
    layout = layout_from(document)
    return Imported(layout, layout.format, census(layout))


def layout_from(document: Document) -> Layout:
    layout = document.validate(Layout, LAYOUT_FORMAT)
    document.raise_faults(layout.faults())
    return layout


def write_layout(layout: Layout, path: PathLike) -> None:
    write_text(path, dump_document(layout.to_data()))


def write_state(state: State, path: PathLike) -> None:
    write_text(path, dump_document(state.to_data()))


def read_state(path: PathLike, layout: Layout) -> State:
    document = read_document(path)
    state = document.validate(State, STATE_FORMAT).on(layout)
    document.raise_faults(state.faults(layout))
    return state
