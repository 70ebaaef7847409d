"""Interlocking tables as rows, for CSV and workbooks."""

from collections.abc import Iterator
from typing import Any

from pointsman.text import Data
from pointsman.text.interlocking import described, overlap, points, protections
from pointsman.text.route_sheets import Sheets, comparison_rows
from pointsman.text.route_tables import position

Rows = Iterator[list[Any]]


def interlocking_sheets(data: Data) -> Sheets:
    """A sheet that would have nothing under its header is left out."""
    notes = [*data["explanation"]["summary"], *(one["text"] for one in data["explanation"]["assumptions"])]
    sheets = {
        "Routes": _routes(data),
        "Overlaps": _overlaps(data),
        "Flank protection": _flanks(data),
        "Conflicts": _conflicts(data),
        "Closed": iter([["kind", "start", "rule", "because"], *(list(ban.values()) for ban in data["closed"])]),
        "Comparison": _comparison(data["comparison"]),
        "Notes": iter([["note"], *([note] for note in (*notes, data["notice"]))]),
    }
    return {name: rows for name, found in sheets.items() if len(rows := list(found)) > 1}


def _routes(data: Data) -> Rows:
    plain, lists = ["id", "kind", "start", "end", "length_m"], ["tracks", "sections", "signals", "derailers"]
    yield [*plain, "points", "overlap", "flank", *lists, "conflicts", "rules", "warnings"]
    for route in data["routes"]:
        locks = points(route), "".join(map(overlap, route["overlaps"][:1])), protections(route["flank"])
        joined = ("; ".join(route[key]) for key in (*lists, "conflicts", "rules", "warnings"))
        yield [*(route[key] for key in plain), *locks, *joined]


def _overlaps(data: Data) -> Rows:
    plain = ["id", "speed_kmh", "required_m", "length_m", "cut_by"]
    yield ["route", "signal", *plain, "points", "flank", "sections", "conflicts", "rule", "because"]
    for route in (*data["routes"], *data["approaches"]):
        for one in route["overlaps"]:
            locks = points(one), protections(one["flank"]), "; ".join(one["sections"])
            why = "; ".join(one.get("conflicts", ())), one["rule"], one["because"]
            yield [route.get("id"), route.get("end") or route["signal"], *(one[key] for key in plain), *locks, *why]


def _flanks(data: Data) -> Rows:
    yield ["route", "overlap", "junction", "kind", "id", "position", "rule", "passed_on_by"]
    for route in data["routes"]:
        for part, flanks in ((None, route["flank"]), *((one["id"], one["flank"]) for one in route["overlaps"])):
            for flank in flanks:
                found = [(one["kind"], one["id"], position(one["position"]), one["rule"]) for one in flank["by"]]
                found += (("none", one["id"], f"open to this {one['kind']}", one["waived_by"]) for one in flank["gaps"])
                yield from ([route["id"], part, flank["junction"], *one, "; ".join(flank["passed"])] for one in found)


def _conflicts(data: Data) -> Rows:
    """Each pair once."""
    yield ["route", "other", "cause", "at", "rule"]
    done = set()
    for route in data["routes"]:
        done.add(route["id"])
        yield from ([route["id"], other, *why.values()] for other, why in route["causes"].items() if other not in done)


def _comparison(found: Data | None) -> Rows:
    yield ["result", "in_the_file", "in_the_table", "note"]
    if found:
        yield from comparison_rows(found, "route")
        for key in ("overlaps", "flanks", "conflicts"):
            yield from (
                [result, None, None, described(key, one)] for result, ones in found[key].items() for one in ones
            )
