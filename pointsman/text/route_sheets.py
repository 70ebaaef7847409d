"""Route tables and route books as rows, for CSV and workbooks."""

from collections.abc import Iterator
from typing import Any

from pointsman.text import Data
from pointsman.text.route_tables import difference, points, position
from pointsman.text.shunting import moves

Sheets = dict[str, list[list[Any]]]  # each with its header first


def table_sheets(data: Data) -> Sheets:
    ends = ["id", "start", "end", "start_kind", "end_kind", "start_track"]
    rows: list[list[Any]] = [[*ends, "tracks", "points", "length_m", "conflicts", "warnings"]]
    for segment in data["segments"]:
        tracks, conflicts, warnings = ("; ".join(segment[key]) for key in ("tracks", "conflicts", "warnings"))
        rows.append(
            [*(segment[key] for key in ends), tracks, points(segment), segment["length_m"], conflicts, warnings]
        )
    sheets: Sheets = {"Segments": rows}
    if data["closed"]:
        sheets["Closed"] = [["start", "rule", "because"], *(list(ban.values()) for ban in data["closed"])]
    if found := data["comparison"]:
        sheets["Comparison"] = [["result", "route", "segment", "note"], *comparison_rows(found)]
    return sheets


def comparison_rows(found: Data, entry: str = "segment") -> Iterator[list[Any]]:
    for route in found["different"]:
        notes = "; ".join(difference(wrong, entry) for wrong in route["points"])
        yield ["different", route["route"], route["segment"], notes]
    yield from (["missing", one["route"], None, f"from {one['start']} to {one['end']}"] for one in found["missing"])
    yield from (["extra", None, id, None] for id in found["extra"])
    yield from (["same", one["route"], one["segment"], None] for one in found["same"])


def book_sheets(data: Data) -> Sheets:
    figures = ["segment_count", "reversals", "point_throws", "length_m", "duration_s"]
    rows: list[list[Any]] = [["from", "to", "choice", "if_failed", "tracks", "points", *figures, "cut_by", "notes"]]
    for pair in data["pairs"]:
        ends = [pair["from"], pair["to"]]
        if not pair["route"]:
            rows.append([*ends, pair["status"], *[None] * (len(figures) + 4), pair["why"]])
            continue
        for route in (pair["route"], *pair["fallbacks"]):
            best = route is pair["route"]
            lies = "; ".join(f"{p['node']} {position(p['position'])}" for s in route["segments"] for p in s["points"])
            way = ["best" if best else "fallback", "; ".join(route.get("best_after", ())), moves(route), lies]
            notes = [*route["warnings"], *(f"gave up on a failure of {part}" for part in pair["undecided"] if best)]
            rows.append(
                [*ends, *way, *(route[key] for key in figures), "; ".join(pair["cut_by"] * best), "; ".join(notes)]
            )
    return {
        "Routes": rows,
        "No route": [["from", "to", "status", "why"], *(list(pair.values()) for pair in data["no_route"])],
        "Weak points": [
            ["id", "kind", "from", "to"],
            *([weak["id"], weak["kind"], *pair] for weak in data["weak_points"] for pair in weak["cuts_off"]),
        ],
    }
