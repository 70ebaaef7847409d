"""Reads the corrections that lie beside a layout's file, and lays them over it."""

import json
from collections.abc import Sequence
from pathlib import Path

from kb.errors import InputError
from kb.formats.corrections.editing import LayoutEditor
from kb.formats.document import Document, dump_document, read_document
from kb.formats.files import PathLike, write_text
from kb.model.corrections import CORRECTIONS_FORMAT, Correction, Corrections
from kb.model.layout import LAYOUT_FORMAT, Guess, Layout


def read_corrections(path: PathLike) -> tuple[Correction, ...]:
    """There are none if there is no such file."""
    return read_document(path).validate(Corrections, CORRECTIONS_FORMAT).corrections if Path(path).exists() else ()


def write_corrections(corrections: Sequence[Correction], path: PathLike) -> None:
    data = {"format": CORRECTIONS_FORMAT, "corrections": [one.to_data() for one in corrections]}
    write_text(path, dump_document(data, ("corrections",)))


def corrected(layout: Layout, corrections: Sequence[Correction]) -> tuple[Layout, dict[int, str]]:
    """The corrected layout. A correction that does not fit it is left out, and is given with why, by its index.

    Every answer on the layout then says so, since the place that it was meant for may now have another name.
    """
    try:
        return with_corrections(layout, corrections), {}
    except InputError:
        misfits = {}
    for index, correction in enumerate(corrections):
        try:
            layout = with_corrections(layout, [correction])
        except InputError as error:
            misfits[index] = error.problems[0].cause
    guesses = (
        Guess(text=f"correction {index + 1} no longer fits, and is left out. {why}", bears_on="all", at=("the layout",))
        for index, why in misfits.items()
    )
    return layout.model_copy(update={"guesses": (*layout.guesses, *guesses)}), misfits


def with_corrections(layout: Layout, corrections: Sequence[Correction]) -> Layout:
    """Raises `InputError` unless they all fit."""
    if not corrections:
        return layout
    editor = LayoutEditor(json.loads(layout.model_dump_json(by_alias=True, exclude_defaults=True)))
    for correction in corrections:
        editor.make(correction)
    document = Document("", editor.data | {"format": LAYOUT_FORMAT})
    changed = document.validate(Layout, LAYOUT_FORMAT)
    document.raise_faults(changed.faults())
    return changed
