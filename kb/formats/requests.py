"""Requests for extra trains: our own YAML, or a table in CSV or .xlsx with one row to a request."""

import re
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats import cells
from kb.formats.document import MAX_YAML_BYTES, Document, parse_document
from kb.formats.files import ZIP, PathLike, decode, opening, read_bytes
from kb.formats.tables import Row, parse_table
from kb.formats.timetable import with_stock
from kb.model.requests import LIMITS, REQUESTS_FORMAT, Requests
from kb.model.timetable import Timetable

_REQUIRED = ("id", "type", "from", "to")
_OPTIONAL = ("depart", "arrive", *LIMITS, "profit", "stops_min", "tags")
_ALIASES = {"origin": "from", "destination": "to", "departure": "depart", "arrival": "arrive", "stops": "stops_min"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_YAML_SUFFIXES = (".yaml", ".yml", ".json")
_YAML_KEY = re.compile(r"^[^\w\n]{0,40}(format|requests)\W? *:", re.MULTILINE)


def read_requests(path: PathLike, timetable: Timetable) -> Requests:
    data, source, suffix = read_bytes(path, limit=MAX_YAML_BYTES), str(path), Path(path).suffix.lower()
    is_table = suffix in _TABLE_SUFFIXES or data.startswith(ZIP)
    if not is_table and (suffix in _YAML_SUFFIXES or _YAML_KEY.search(opening(data))):
        return requests_from(parse_document(decode(data, source), source), timetable)
    return requests_from(_tabled(data, source, timetable), timetable)


def requests_from(document: Document, timetable: Timetable) -> Requests:
    return checked_requests(document.validate(Requests, REQUESTS_FORMAT), timetable, document)


def checked_requests(requests: Requests, timetable: Timetable, document: Document) -> Requests:
    """The requests with their rolling stock read in, or an `InputError` with their faults."""
    document.raise_faults(requests.faults(timetable))
    return requests.model_copy(update={"types": with_stock(requests.types, document)})


def _tabled(data: bytes, source: str, timetable: Timetable) -> Document:
    """A table of requests as the document that it stands for. Its rows serve as the line numbers."""
    table = parse_table(data, source, _REQUIRED, _OPTIONAL, others="keep", aliases=_ALIASES)
    if not (rows := list(table)):
        raise refuse("There is no request under the headings", "Add a row for each train.", source, table.header_line)
    as_id, stations = table.namer("id"), {station.id for station in timetable.stations}
    types = {*timetable.types, *(train.type for train in timetable.trains)}
    requests = [
        {"id": row.read("id", as_id), "type": row.name("type", types), **_request(row, stations)} for row in rows
    ]
    document = Document(source, {"format": REQUESTS_FORMAT, "requests": requests})
    document.lines[id(document.data)] = {"requests": table.header_line}
    document.lines[id(requests)] = {index: row.line for index, row in enumerate(rows)}
    return document


def _request(row: Row, stations: set[str]) -> dict[str, Any]:
    return {
        **{key: row.name(key, stations) for key in ("from", "to")},
        **{key: row.clock(key, None) for key in ("depart", "arrive")},
        **{key: row.whole(key, None, least=0) for key in (*LIMITS, "profit")},
        "stops_min": row.read("stops_min", _stops, None),
        "tags": row.read("tags", cells.names, ()),
        "attributes": row.others,
    }


def _stops(text: str) -> dict[str, float]:
    """
    >>> _stops("Mill Lane=2; Eastgate: 1")
    {'Mill Lane': 2.0, 'Eastgate': 1.0}
    """
    stops = {}
    for part in filter(None, map(str.strip, text.split(";"))):
        if not (match := re.fullmatch(r"(.+?)\s*[=:]\s*(\d+(?:[.,]\d+)?)", part)):
            raise ValueError(f"'{part}' is not a stop. Write station=minutes, with a semicolon between stops.")
        if match[1] in stops:
            raise ValueError(f"{match[1]} is given twice. Keep one.")
        stops[match[1]] = float(match[2].replace(",", "."))
    return stops
