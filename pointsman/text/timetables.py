"""An imported timetable as text."""

from collections.abc import Iterator

from kb.errors import listed
from pointsman.text import Data, table

_ROWS = {
    "stations": "stations",
    "trains": "trains",
    "end_to_end": "  from end to end",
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
    if data["graph"]:
        yield f"Drew the train graph in {data['graph']}."
