"""OpenStreetMap: `.osm`, `.osm.gz`, `.osm.bz2` and `.osm.pbf`."""

import re
from collections.abc import Collection
from pathlib import Path

from kb.errors import listed, refuse
from kb.formats.files import GZIP, HEAD_BYTES, PathLike, opening, read_bytes, tidy
from kb.formats.imported import Imported
from kb.formats.osm.railways import RAILWAYS
from kb.model.layout import Side


def recognises(head: bytes) -> bool:
    return _container(head) is not None


def read(path: PathLike, railways: Collection[str] = (), keep: Side | None = None) -> Imported:
    """Read the track of these kinds of railway, or else of `rail`."""
    for kind in railways:
        if kind not in RAILWAYS:
            raise refuse(f"--railway cannot be '{kind}'", f"Use {listed(RAILWAYS, 'or')}.")
    # Imported here, so that reading a layout of our own does not load pyosmium.
    from kb.formats.osm.convert import convert
    from kb.formats.osm.extract import extract

    name = re.sub(r"(\.(osm|xml|pbf|gz|bz2))+$", "", tidy(Path(path).name), flags=re.IGNORECASE)
    container, railways = _container(read_bytes(path, HEAD_BYTES)) or "osm", railways or ["rail"]
    return convert(extract(path, container, railways), name, railways, keep)


def _container(head: bytes) -> str | None:
    """pyosmium's name for the file's format."""
    if b"OSMHeader" in head[:32]:
        return "pbf"
    if head.startswith(GZIP):
        return "osm.gz"
    if re.match(rb"BZh[1-9]1AY", head):
        return "osm.bz2"
    text = opening(head)
    return "osm" if text.lstrip().startswith("<") and re.search(r"<osm[\s>]", text) else None
