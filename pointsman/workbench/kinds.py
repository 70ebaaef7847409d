"""What each file in the folder is, from its first bytes, so that each picker offers the right ones."""

import re
from pathlib import Path

from kb.errors import InputError
from kb.formats.files import HEAD_BYTES, opening, read_bytes

_BY_SUFFIX = {".tntp": "network", ".atscm": "guideway", ".zip": "feed", ".xlsx": "table"}
_BY_SUFFIX |= dict.fromkeys((".xml", ".railml", ".planpro", ".ppxml", ".osm", ".pbf", ".gz", ".bz2"), "layout")
_BY_COLUMN = {"sectors": "guideway", "tick": "trips", "cost": "network", "depart": "requests"}
_BY_WORDS = {"rolling-stock": "train", "running-path": "path", '"speed limits"': "path"}
_OWN_FORMAT = re.compile(r"""(?:^format|^\{format|"format")\s*:\s*["']?(\w+)/\d""", re.MULTILINE)


def kind_of(path: Path) -> str:
    """One of our formats' names, or network, guideway, trips, train, path, feed or table; else empty."""
    if kind := _BY_SUFFIX.get(path.suffix.lower()):
        return kind
    if path.suffix.lower() == ".txt" and path.with_name("stop_times.txt").exists():
        return "feed"
    try:
        head = read_bytes(path, HEAD_BYTES)
    except InputError:
        return ""
    text = opening(head)
    if own := _OWN_FORMAT.search(text):
        return {"stock": "train", "line": "path"}.get(own[1], own[1])
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        words = set(re.findall(r"\w+", text[:2000].casefold()))
        return next((kind for column, kind in _BY_COLUMN.items() if column in words), "table")
    otherwise = "layout" if path.suffix.lower() == ".json" else ""
    return next((kind for words, kind in _BY_WORDS.items() if words in text), otherwise)
