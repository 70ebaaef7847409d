"""A list of routes as a table: a route table of our own, or a signal engineer's."""

import re

from kb.formats.files import PathLike
from kb.formats.tables import read_table
from kb.model.route_tables import Position, PublishedRoute

_ALIASES = {
    "route": "id",
    "segment": "id",
    "from": "start",
    "entry": "start",
    "signal_start": "start",
    "to": "end",
    "exit": "end",
    "signal_end": "end",
    "switch": "points",
    "switches": "points",
}
_KINDS = dict.fromkeys(("train", "zr", "zu", "zh"), "train") | dict.fromkeys(
    ("shunt", "rr", "ru"), "shunt"
)  # and PlanPro's
_WORDS = {"n": "normal", "r": "reverse", "normal": "normal", "reverse": "reverse"}
_SHORT = re.compile(r"\s*(.+?)[_ ]([NR])\s*(?:[-,;]|$)")  # Sw12_N-Sw13_R
_LONG = re.compile(r"\s*(.+?)(?: (normal|reverse)| for ([^;]+?) / ([^;]+?))\s*(?:[,;]|$)", re.IGNORECASE)


def read_route_list(path: PathLike) -> tuple[PublishedRoute, ...]:
    rows = read_table(path, ("start", "end"), ("id", "points", "kind"), others="ignore", aliases=_ALIASES)
    as_id, as_signal = rows.namer("id"), rows.namer("start", "end")
    return tuple(
        PublishedRoute(
            row.read("id", as_id, f"line {row.line}"),
            (row.read("start", as_signal),),
            (row.read("end", as_signal),),
            row.read("points", _points) if row.text("points", "-") != "-" else {},
            _KINDS.get(row.text("kind", "").casefold(), ""),
        )
        for row in rows
    )


def _points(text: str) -> dict[str, tuple[Position, ...]]:
    points: dict[str, tuple[Position, ...]] = {}
    at = 0
    while at < len(text):
        if not (found := _LONG.match(text, at) or _SHORT.match(text, at)):
            raise ValueError(f"'{text[at:]}' is not a position of points. Write 12 normal; 13 reverse, or 12_N-13_R.")
        points.setdefault(found[1], (_WORDS[found[2].lower()] if found[2] else (found[3], found[4]),))
        at = found.end()
    return points
