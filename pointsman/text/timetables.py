"""An imported timetable as text."""

from collections.abc import Iterator

from kb.errors import listed
from pointsman.text import Data, table

_COUNTS_SHOWN = 6
_ROWS = {
    "stations": "stations",
    "trains": "trains",
    "end_to_end": "  from end to end",
    "passing": "  that call at fewer than two stations",
    "calls": "calls",
    "estimated_times": "estimated passing times",
    "other_days_trains": "trains of the days either side",
}


def imported(data: Data) -> Iterator[str]:
    yield f"Wrote {data['output']} from a {data['format'].replace('GTFS', 'GTFS feed')}."
    read, kept = data["read"], data["kept"]
    rows = [(words, f"{read[key]:,}" if key in read else "", f"{kept[key]:,}") for key, words in _ROWS.items()]
    yield from table(("", "in the file", "in the timetable"), rows)
    yield f"Stations: {', '.join(data['stations'])}."
    yield f"Types: {listed(f'{kind} ({count})' for kind, count in data['types'].items())}."
    if more := [one for one in data["proved"] if one["key"] != "tracks_to_next" or one["least"] > 2]:
        yield "The trains show that the line has at least these tracks:"
        yield from (f"  {one['text']}." for one in more[:_COUNTS_SHOWN])
        yield from [f"  And {len(more) - _COUNTS_SHOWN} more, which --json lists."] * bool(more[_COUNTS_SHOWN:])
        yield from ["--fit-tracks writes the counts of the sections into the timetable."] * any(
            one["least"] > 2 for one in more if one["key"] == "tracks_to_next"
        )
    if data["left_out"]:
        yield "The trains of the other direction are left out. --both-ways takes them too."
    if data["graph"]:
        yield f"Drew the train graph in {data['graph']}."
