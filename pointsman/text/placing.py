"""A timetable that has been placed on a layout, as text."""

from collections.abc import Iterator

from kb.errors import some
from pointsman.text import Data, table
from pointsman.text.assumptions import assumed

_REASONS_SHOWN = 8
_HOW = {"table": "your table", "name": "its name", "position": "where it lies", "track": "the tracks that pass it"}


def scenario(data: Data, explain: bool) -> Iterator[str]:
    yield data["explanation"]["summary"][0] + (f" Wrote {data['output']}." if data["output"] else "")
    reasons: dict[str, list[str]] = {}
    for one in data["not_placed"]:
        reasons.setdefault(one["why"], []).append(one["id"])
    commonest = sorted(reasons.items(), key=lambda item: -len(item[1]))
    for why, names in commonest if explain else commonest[:_REASONS_SHOWN]:
        yield f"Not placed: {some(names, len(names) if explain else 3)}, since {why}."
    shown = [one for one in data["stations"] if explain or one["id"] != one["station"] or one["by"] != "name"]
    if shown:
        rows = [
            [one["id"], one["station"], _HOW[one["by"]], _metres(one["distance_m"]), f"{one['calls']:,}"]
            for one in shown
        ]
        yield from ("", *table(["In the timetable", "On the layout", "Matched by", "Off by", "Calls"], rows))
    if explain and (beyond := data["off_the_layout"]):
        yield from (
            "",
            *table(
                ["Off the layout", "By the boundary"], [[one["id"], ", ".join(one["boundaries"])] for one in beyond]
            ),
        )
    yield from assumed(data, None if explain else 4)
    yield from (
        "",
        "Correct a match with --stations, and the stock with --stock."
        + " Add --explain for every match." * (not explain),
    )


def _metres(distance_m: int | None) -> str:
    return "" if distance_m is None else f"{distance_m} m"
