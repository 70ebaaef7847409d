"""File readers. A layout's format is recognised by its content, not by its name."""

from importlib import import_module

from kb.formats.document import read_document
from kb.formats.files import PathLike, read_bytes
from kb.formats.imported import Imported, census
from kb.formats.native import layout_from
from kb.layout import LAYOUT_FORMAT

# Each has `recognises(head: bytes) -> bool` and `read(path) -> Imported`.
READERS = ("kb.formats.osm",)

HEAD_BYTES = 65_536


def read_layout(path: PathLike) -> Imported:
    """Read a layout in any format that we know."""
    head = read_bytes(path, HEAD_BYTES)
    for reader in map(import_module, READERS):
        if reader.recognises(head):
            imported: Imported = reader.read(path)
            return imported
    layout = layout_from(read_document(path))
    return Imported(layout, LAYOUT_FORMAT, census(layout))
