"""What each file in the folder is, from its content, so that it goes to the view that can use it."""

import re
import zlib
from functools import lru_cache
from itertools import islice
from pathlib import Path

from kb.errors import InputError
from kb.formats.files import GZIP, HEAD_BYTES, ZIP, opening, read_bytes
from kb.formats.grids import grids
from kb.formats.tables import HEADER_WITHIN, MAX_TABLE_BYTES
from kb.formats.zips import Zip
from pointsman.workbench.folder import stamp_of

_BY_SUFFIX = {".tntp": "network", ".pbf": "layout", ".bz2": "layout", ".planpro": "layout"}
_BY_MEMBER = {"stop_times.txt": "feed", "stop_times.csv": "feed", "content.xml": "layout", "atscm.xml": "guideway"}
# A table is of the first kind whose headings are all in one of its rows.
_BY_HEADINGS = {
    "then": "rules",
    "sectors": "guideway",
    "tick": "trips",
    "from to cost": "network",
    "track position": "wagons",
    "train arrival departure": "plan",
    "type depart": "requests",
    "type arrive from": "requests",
    "열차번호": "feed",
}
_BY_WORDS = {"rolling-stock": "train", "running-path": "path", '"speed limits"': "path", '"min_duration"': "problem"}
_BY_WORDS |= {"<NUMBER OF LINKS>": "network"}
_OWN_FORMAT = re.compile(r"""(?:^format|^\{format|"format")\s*:\s*["']?(\w+)/\d""", re.MULTILINE)


def kind_of(path: Path) -> str:
    """One of our formats' names, a kind in one of the tables above, or `table` for any other; else empty."""
    if path.suffix.lower() == ".txt" and path.with_name("stop_times.txt").exists():
        return "feed"
    return _kind_of(path, stamp_of(path))


@lru_cache(maxsize=4096)
def _kind_of(path: Path, stamp: str) -> str:
    try:
        return _BY_SUFFIX.get(path.suffix.lower()) or _from_content(path)
    except (InputError, zlib.error):
        return {".zip": "feed", ".xlsx": "table"}.get(path.suffix.lower(), "")  # reading it will say what is wrong


def _from_content(path: Path) -> str:
    head = read_bytes(path, HEAD_BYTES)
    if head.startswith(ZIP):
        data = read_bytes(path, limit=4 * MAX_TABLE_BYTES)
        members = {member.name.lower() for member in Zip(data, str(path)).members}
        if "workbook.xml" in members:
            return _of_table(data, path)
        return next(
            (kind for name, kind in _BY_MEMBER.items() if name in members),
            "guideway" if path.suffix == ".atscm" else "feed",
        )
    if head.startswith(GZIP):
        head = zlib.decompressobj(31).decompress(head, HEAD_BYTES)
    text = opening(head)
    if own := _OWN_FORMAT.search(text):
        return {"stock": "train", "line": "path"}.get(own[1], own[1])
    if kind := next((kind for words, kind in _BY_WORDS.items() if words in text), None):
        return kind
    if text.lstrip()[:1] in ("<", "{") or b"OSMHeader" in head[:100]:
        return "layout"
    is_table = path.suffix.lower() in (".csv", ".tsv", ".txt")
    return _of_table(text.rpartition("\n")[0].replace('"', "").encode() or head, path) if is_table else ""


def _of_table(data: bytes, path: Path) -> str:
    lines = (row for grid in grids(data, str(path)) for _, row in islice(grid.lines(), HEADER_WITHIN))
    rows = [{"".join(cell.casefold().split()) for cell in row} for row in lines]
    return next(
        (kind for words, kind in _BY_HEADINGS.items() if any(row >= set(words.split()) for row in rows)), "table"
    )
