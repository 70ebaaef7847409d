"""Route tables, route books and layout checks as text."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from kb.units import counted, figure
from pointsman import text
from pointsman.text import Data
from pointsman.text.assumptions import assumed
from pointsman.text.shunting import moves

_NAMES_SHOWN, _PAIRS_SHOWN, _ROWS_SHOWN = 12, 3, 8
_UNLISTED = {
    "segment": "at line ends, where the file has no routes",
    "route": "of a kind that the file does not list, or to the end of a line",
}


def position(lie: Any) -> str:
    return lie if isinstance(lie, str) else f"for {lie[0]} / {lie[1]}"


def points(segment: Data) -> str:
    settings = (*segment["points"].items(), *segment["points_again"].items())
    return "; ".join(f"{node} {position(lie)}" for node, lie in settings)


def difference(wrong: Data, entry: str = "segment") -> str:
    theirs = " or ".join(map(position, wrong["file"])) or "in a position that it does not have"
    ours = f"the table has it {position(wrong['table'])}" if wrong["table"] else f"the {entry} does not pass it"
    return f"the file has {wrong['node']} {theirs}, and {ours}"


def table(data: Data, explain: bool) -> Iterator[str]:
    yield data["summary"]
    if data["segments"] and not explain:
        rows = [(s["id"], figure(s["length_m"], 0), str(len(s["conflicts"])), points(s)) for s in data["segments"]]
        yield from ("", *text.table(("Segment", "Length (m)", "Conflicts", "Points"), rows))
        yield from (f"Warning on {one['id']}: {warning}" for one in data["segments"] for warning in one["warnings"])
        yield "Add --explain for each segment's tracks, and the segments that it conflicts with."
    for segment in data["segments"] if explain else ():
        start, end = (f"{segment[f'{key}_kind']} {segment[key]}" for key in ("start", "end"))
        yield from ("", f"{segment['id']}: {start} to {end}, {figure(segment['length_m'], 1)} m")
        yield from wrapped("Tracks", ", ".join(segment["tracks"]) or f"along {segment['start_track']}")
        yield from wrapped("Points", points(segment))
        yield from wrapped("Conflicts", _some(segment["conflicts"], 40))
        yield from (f"  Warning: {warning}" for warning in segment["warnings"])
    if data["closed"]:
        yield from ("", "The rules close further ways:")
        yield from (f"  From {ban['start']}: {ban['because']} [{ban['rule']}]" for ban in data["closed"])
    if data["comparison"]:
        yield from ("", *comparison_lines(data["comparison"]))
    yield from (*assumed(data), "", data["notice"])


def comparison_lines(data: Data, entry: str = "segment") -> Iterator[str]:
    counts = ", ".join(f"{len(data[key]):,} {key}" for key in ("different", "missing", "extra"))
    yield f"Against the file's {counted(data['routes'], 'route')}: {len(data['same']):,} the same, {counts}."
    for route in data["different"]:
        notes = "; ".join(difference(wrong, entry) for wrong in route["points"])
        yield f"  Different: {route['route']} ({route['segment']}): {notes}."
    for route in data["missing"]:
        yield f"  Missing from the table: {route['route']}, from {route['start']} to {route['end']}."
    yield from (f"  Extra, not in the file: {id}." for id in data["extra"])
    if skipped := data["not_compared"]:
        yield f"  Not compared: {counted(len(skipped), entry)} {_UNLISTED[entry]}."


def book(data: Data, explain: bool) -> Iterator[str]:
    routed = [pair for pair in data["pairs"] if pair["route"]]
    pairs, rows = (None, None) if explain else (_PAIRS_SHOWN, _ROWS_SHOWN)
    yield f"For a consist of {figure(data['length_m'])} m. {data['summary']}"
    for pair in routed[:pairs]:
        yield from ("", f"{pair['from']} to {pair['to']}")
        yield from _route("Best", pair["route"])
        for fallback in pair["fallbacks"]:
            yield from wrapped("If failed", _some(fallback["best_after"], 40, " or "))
            yield from _route("  then", fallback)
        yield from wrapped("Cut off by", ", ".join(pair["cut_by"]))
        yield from wrapped("Gave up on", ", ".join(pair["undecided"]))
    if data["no_route"]:
        yield from ("", "No route:")
        yield from (f"  {pair['from']} to {pair['to']}: {pair['why']}" for pair in data["no_route"][:rows])
    if data["weak_points"]:
        weakest = [
            (weak["id"], weak["kind"], str(len(weak["cuts_off"])), _some([" to ".join(p) for p in weak["cuts_off"]], 4))
            for weak in data["weak_points"][:rows]
        ]
        yield from ("", *text.table(("One failure of", "Kind", "Cuts off", "Pairs"), weakest))
    if not explain and (routed[pairs:] or data["no_route"][rows:] or data["weak_points"][rows:]):
        yield from ("", "This is the start of each list. Add --explain for the whole book, or write it with -o.")
    yield from (*assumed(data), "", data["notice"])


def _route(heading: str, route: Data) -> Iterator[str]:
    figures = f"{counted(route['point_throws'], 'point throw')}, {figure(route['length_m'], 0)} m"
    yield from wrapped(heading, f"{moves(route)}: {figures}")
    for warning in route["warnings"]:
        yield from wrapped("  warning", warning)


def check(data: Data) -> Iterator[str]:
    yield f"For a consist of {figure(data['length_m'])} m. {data['summary']}"
    if len(data["parts"]) > 1:
        yield from ("", f"Not joined to the main part, which has {counted(len(data['parts'][0]), 'track')}:")
        yield from (f"  {_some(part)}" for part in data["parts"][1:])
    for key, heading in (("unreachable", "Cannot be reached:"), ("cannot_leave", "Cannot be left:")):
        if data[key]:
            yield from (
                "",
                heading,
                *textwrap.wrap(", ".join(data[key]), 118, initial_indent="  ", subsequent_indent="  "),
            )
    if data["idle_signals"]:
        yield from (
            "",
            "Governing no move:",
            *(f"  {signal['id']}: {signal['why']}." for signal in data["idle_signals"]),
        )
    if data["hairpins"]:
        yield from ("", f"The coordinates contradict the connections at {_some(data['hairpins'])}.")
        yield "  As it is drawn, a move through there would turn back on itself. Check which way the points face."
    if data["headshunts"]:
        headings = ("Headshunt", "Ends at", "Serves", "Length (m)", "Clear of", "Longest (m)", "Note")
        yield from ("", *text.table(headings, [_headshunt(headshunt) for headshunt in data["headshunts"]]))
    yield from (*assumed(data), "", data["notice"])


def _headshunt(one: Data) -> tuple[str, ...]:
    note = one["limited_by"] if one["behind"] else "no signal would send a consist back"
    end = f"{one['end_kind']} {one['end']}"
    length, longest = figure(one["length_m"], 1), figure(one["longest_m"], 1)
    return _some(one["tracks"], 3), end, one["serves"], length, one["behind"] or "", longest, note


def _some(names: Iterable[str], most: int = _NAMES_SHOWN, between: str = ", ") -> str:
    listed = list(names)
    return between.join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def wrapped(heading: str, words: str) -> list[str]:
    first, rest = f"  {heading:<12}", " " * 14
    return textwrap.wrap(words, 120, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
