"""Interlocking tables as text."""

from collections.abc import Iterable, Iterator

from kb.errors import some
from kb.units import counted, figure
from pointsman.text import Data, table
from pointsman.text.route_tables import comparison_lines, difference, position, wrapped

_NAMED = 40  # routes that conflict for one cause


def points(way: Data) -> str:
    return "; ".join(f"{node} {position(lie)}" for node, lie in way["points"].items())


def protection(one: Data) -> str:
    return f"{one['id']} {position(one['position'])}" if one["kind"] == "points" else f"{one['kind']} {one['id']}"


def gap(one: Data) -> str:
    return f"{'none needed' if one['waived_by'] else 'NONE'} from {one['kind']} {one['id']}"


def flank(one: Data, *, rules: bool = False) -> str:
    """What protects one junction, and what is left open."""
    cited = [(protection(by), by["rule"]) for by in one["by"]] + [(gap(g), g["waived_by"]) for g in one["gaps"]]
    return ", ".join(f"{words} [{rule}]" if rule and rules else words for words, rule in cited) or "the route itself"


def protections(flanks: Iterable[Data]) -> str:
    """All that protects a way, each thing once, and the junctions that are left open."""
    found = list(flanks)
    open_at = [one["junction"] for one in found if any(not gap["waived_by"] for gap in one["gaps"])]
    held = dict.fromkeys(protection(by).removeprefix("signal ") for one in found for by in one["by"])
    return "; ".join([*held, *(f"NONE at {name}" for name in open_at)])


def overlap(one: Data) -> str:
    length, required = figure(one["length_m"], 0), figure(one["required_m"], 0)
    cut = f", {'cut short by' if one['short'] else 'off the layout at'} {one['cut_by']}" if one["cut_by"] else ""
    needs = f" ({required} m required)" * (length != required)
    return f"{length} m at {figure(one['speed_kmh'], 0)} km/h{needs}{cut}"


def by_cause(route: Data) -> dict[str, list[str]]:
    """The routes that one conflicts with. A conflict that another overlap would avoid says so."""
    groups: dict[str, list[str]] = {}
    usual = set(route["overlaps"][0]["conflicts"]) if route["overlaps"] else set()
    for other, why in route["causes"].items():
        free = [one["id"] for one in route["overlaps"] if other not in one["conflicts"]] if other in usual else []
        cause = f"{why['cause']} at {why['at']} [{why['rule']}]" + f", unless with {' or '.join(free)}" * bool(free)
        groups.setdefault(cause, []).append(other)
    return groups


def interlocking(data: Data, explain: bool) -> Iterator[str]:
    yield from data["explanation"]["summary"]
    for kind in () if explain else ("train", "shunt"):
        if rows := [_row(route) for route in data["routes"] if route["kind"] == kind]:
            headings = (f"{kind.title()} route", "Length (m)", "Overlap (m)", "Conflicts", "Points", "Flank protection")
            yield from ("", *table(*(_without(2, headings, rows) if kind == "shunt" else (headings, rows))))
    for route in data["routes"] if explain else ():
        yield from ("", *_in_full(route))
    for one in data["approaches"] if explain else ():
        yield from ("", f"Beyond signal {one['signal']}, at which no route ends")
        yield from (line for each in one["overlaps"] for line in _overlap_in_full(each))
    if data["closed"] and explain:
        yield from ("", "The rules close further ways:")
        yield from (
            f"  {b['kind'].title()} routes from {b['start']}: {b['because']} [{b['rule']}]" for b in data["closed"]
        )
    yield from _after_the_table(data)


def overview(data: Data, explain: bool) -> Iterator[str]:
    """Without the table itself, which has gone to a file."""
    return interlocking(data, explain) if explain else iter([*data["explanation"]["summary"], *_after_the_table(data)])


def _without(
    column: int, headings: tuple[str, ...], rows: list[tuple[str, ...]]
) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    return headings[:column] + headings[column + 1 :], [row[:column] + row[column + 1 :] for row in rows]


def _row(route: Data) -> tuple[str, ...]:
    usual = route["overlaps"][:1]
    length = "".join(figure(one["length_m"], 0) + " short" * one["short"] for one in usual)
    counts = figure(route["length_m"], 0), length or "-", str(len(route["conflicts"]))
    return route["id"], *counts, points(route), protections(route["flank"])


def _in_full(route: Data) -> Iterator[str]:
    ends = f"from {route['start']} to {route['end_kind']} {route['end']}"
    yield f"{route['id']}: {route['kind']} route {ends}, {figure(route['length_m'], 1)} m [{', '.join(route['rules'])}]"
    yield from wrapped("Tracks", ", ".join(route["tracks"]) or f"along {route['start_track']}")
    yield from wrapped("Points", points(route))
    for key in ("signals", "derailers", "sections"):
        yield from wrapped(key.title(), ", ".join(route[key]))
    yield from _flanks_in_full("Flank", route["flank"])
    yield from (line for one in route["overlaps"] for line in _overlap_in_full(one))
    for cause, others in by_cause(route).items():
        yield from wrapped("Conflicts", f"{cause}: {some(others, _NAMED)}")


def _overlap_in_full(one: Data) -> Iterator[str]:
    yield from wrapped(f"Overlap {one['id']}", f"{overlap(one)}: {one['because']} [{one['rule']}]")
    yield from wrapped("  points", points(one))
    yield from _flanks_in_full("  flank", one["flank"])


def _flanks_in_full(heading: str, flanks: Iterable[Data]) -> Iterator[str]:
    for one in flanks:
        passed = f" (passed on by {some(one['passed'], 12)})" * bool(one["passed"])
        yield from wrapped(heading, f"{one['junction']}: {flank(one, rules=True)}{passed}")


def _after_the_table(data: Data) -> Iterator[str]:
    warned: dict[str, list[str]] = {}
    for route in data["routes"]:
        for warning in route["warnings"]:
            warned.setdefault(warning, []).append(route["id"])
    yield from [""] * bool(warned)
    yield from (f"Warning on {some(ids)}: {warning}." for warning, ids in warned.items())
    if found := data["comparison"]:
        yield from ("", *compared(found))


def compared(found: Data) -> Iterator[str]:
    yield from comparison_lines(found, "route")
    for key, noun in (("overlaps", "overlap"), ("flanks", "flank entry"), ("conflicts", "conflict")):
        if total := sum(map(len, found[key].values())):
            counts = f"{len(found[key]['same']):,} the same, " + ", ".join(
                f"{len(found[key][result]):,} {result}" for result in ("different", "missing")
            )
            yield f"Against its {counted(total, noun, 'flank entries' * (key == 'flanks'))}: {counts}."
        for result, heading in (("different", "Different"), ("missing", "Missing from the table")):
            yield from (f"  {heading}: {described(key, one)}." for one in found[key][result])


def described(key: str, one: Data) -> str:
    """One of a file's overlaps, flank entries or conflicts, with what the table has for it."""
    if key == "conflicts":
        return f"the conflict of {' and '.join(one['routes'])}"
    if key == "flanks":
        name = f"route {one['route']}" if "route" in one else f"{one['junction']} {position(one['position'])}"
        sides = (
            f"the {side} has {', '.join(map(protection, one[side])) or 'none'}"
            for side in ("file", "table")
            if side in one
        )
        return f"the flank of {name}: {', and '.join(sides)}"
    given = [side for side in ("file", "table") if side in one and one["file"]["required_m"] is not None]
    lengths = ", and ".join(f"the {side} requires {figure(one[side]['required_m'], 0)} m" for side in given)
    notes = "; ".join(filter(None, [lengths, *(difference(wrong, "overlap") for wrong in one.get("points", ()))]))
    return f"overlap {one['overlap']} beyond {one['signal']}" + f": {notes}" * bool(notes)
