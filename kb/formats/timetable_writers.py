"""Writing a timetable: as our own file, as a table with a row for each train at each station, or as GTFS."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.document import dump_document, flow
from kb.formats.files import PathLike, write_bytes, write_text
from kb.formats.gtfs.writer import gtfs_bytes
from kb.formats.table_writers import write_table
from kb.model.timetable import Timetable
from kb.units import clock

_FORMATS = {".yaml": "YAML", ".yml": "YAML", ".csv": "CSV", ".xlsx": "workbook", ".zip": "GTFS"}


def timetable_format(path: PathLike) -> str:
    """The format that a file's name asks for. Call it before long work, to refuse a wrong name early."""
    if (kind := _FORMATS.get(Path(path).suffix.lower())) is None:
        remedy = "End it in .yaml, .csv, .xlsx or .zip (GTFS)."
        raise refuse("A timetable cannot be saved under this name", remedy, path)
    return kind


def write_timetable(timetable: Timetable, path: PathLike) -> None:
    """Write a timetable, whole or not at all.

    Args:
        timetable: The timetable.
        path: The file to write. Its ending gives the format: .yaml, .csv, .xlsx or .zip (GTFS).

    Raises:
        InputError: The name has another ending, or the file cannot be written.

    Example:
        >>> import pointsman
        >>> timetable = pointsman.load_timetable(pointsman.example("valley-timetable.yaml"))
        >>> pointsman.write_timetable(timetable, "valley.csv")
    """
    match timetable_format(path):
        case "YAML":
            write_text(path, "\n".join(_yaml_lines(timetable)) + "\n")
        case "GTFS":
            write_bytes(path, gtfs_bytes(timetable))
        case _:
            write_table(path, _rows(timetable), "Timetable")


def _yaml_lines(timetable: Timetable) -> Iterator[str]:
    """A line for each station and each time, so that the file is easy to edit and to compare."""
    data = timetable.to_data()
    trains = data.pop("trains", [])
    for key, value in data.items():
        if isinstance(value, list):
            yield from (f"{key}:", *(f"- {flow(item)}" for item in value))
        else:
            yield dump_document({key: value}).rstrip("\n")
    own, others = [train for train in trains if "day" not in train], [train for train in trains if "day" in train]
    yield from ("trains:", *_train_lines(own)) if own else ("trains: []",)
    if others:
        yield "other_days:  # trains of the days either side, which a new train must keep clear of too"
        yield from _train_lines(others)


def _train_lines(trains: list[dict[str, Any]]) -> Iterator[str]:
    for train in trains:
        yield f"- id: {flow(train['id'])}"
        yield from (f"  {key}: {flow(value)}" for key, value in train.items() if key not in ("id", "times"))
        yield "  times:"
        yield from (f'  - [{flow(station)}, "{arrive}", "{depart}"]' for station, arrive, depart in train["times"])


def _rows(timetable: Timetable) -> Iterator[tuple[Any, ...]]:
    yield "train", "type", "new", "day", "station", "km", "arrive", "depart", "activity"
    km = {station.id: station.km for station in timetable.stations}
    for train in timetable.trains:
        for station, arrive, depart in train.times:
            activity = "estimated pass" if station in train.estimated else "pass" if station in train.passes else "call"
            times = clock(arrive), clock(depart)
            yield train.id, train.type, train.new, train.day, station, km[station], *times, activity
