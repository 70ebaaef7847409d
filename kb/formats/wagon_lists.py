"""A list of wagons, in CSV or .xlsx: one row for each, with its track and its position there."""

from typing import Any

from kb.errors import refuse, suggest
from kb.formats import cells
from kb.formats.document import Document
from kb.formats.files import PathLike
from kb.formats.tables import Row, read_table
from kb.model.layout import MAX_LENGTH_M, Layout
from kb.model.platforms import platform_names, track_named
from kb.model.state import MAX_WEIGHT_T, STATE_FORMAT, State

MAX_LISTED_WAGONS = 20_000

_REQUIRED, _OPTIONAL = ("track", "position", "id", "length_m"), ("tags", "weight_t", "offset_m")
_ALIASES = {"length": "length_m", "weight": "weight_t", "offset": "offset_m", "wagon": "id"}


def with_wagons(state: State, path: PathLike, layout: Layout) -> State:
    """The state with these wagons too. Positions count from a track's `from` end, and an `offset_m` begins a rake."""
    table = read_table(path, _REQUIRED, _OPTIONAL, others="ignore", aliases=_ALIASES)
    names, as_id = {*layout.tracks, *platform_names(layout)}, table.namer("id")
    ids = {wagon.id for track in state.occupied for rake in state.rakes(track) for wagon in rake.wagons}
    rows: dict[str, dict[int, Row]] = {}
    for count, row in enumerate(table):
        if count == MAX_LISTED_WAGONS:
            raise row.refuse(f"There are more wagons than the limit of {MAX_LISTED_WAGONS:,}", "List one yard only.")
        track, position, wagon = row.name("track", names), row.whole("position", least=0), row.read("id", as_id)
        if track not in names:
            raise row.refuse(f"The layout has no track '{track}'", suggest(track, names))
        if track_named(layout, track) in state.occupied:
            raise row.refuse(f"The state has vehicles on {track} too", "Give each track in one of the two files.")
        if wagon in ids:
            raise row.refuse(f"Wagon {wagon} is listed twice", "Give each wagon an id of its own.")
        if (other := rows.setdefault(track, {}).setdefault(position, row)) is not row:
            raise row.refuse(f"Position {position} of {track} is on line {other.line} too", "Number each wagon once.")
        ids.add(wagon)
    if not rows:
        raise refuse("There is no wagon under the headings", "Add a row for each.", path, table.header_line)
    occupied: dict[str, list[dict[str, Any]]] = {track: [] for track in rows}
    document = Document(str(path), {"format": STATE_FORMAT, "occupied": occupied})
    document.lines[id(document.data)] = {"occupied": table.header_line}
    document.lines[id(occupied)] = {track: by_position[min(by_position)].line for track, by_position in rows.items()}
    for track, rakes in occupied.items():
        for _, row in sorted(rows[track].items()):
            if (offset_m := _figure(row, "offset_m", 0, MAX_LENGTH_M)) is not None or not rakes:
                rakes.append({"offset_m": offset_m, "wagons": []})
            figures = {"length_m": _figure(row, "length_m", 0.001, MAX_LENGTH_M)}
            figures["weight_t"] = _figure(row, "weight_t", 0, MAX_WEIGHT_T)
            rakes[-1]["wagons"].append(
                {"id": row.read("id", as_id), "tags": row.read("tags", cells.names, ()), **figures}
            )
    listed = document.validate(State, STATE_FORMAT).on(layout)
    document.raise_faults(listed.faults(layout))
    return state.model_copy(update={"format": STATE_FORMAT, "occupied": state.occupied | listed.occupied})


def _figure(row: Row, column: str, least: float, most: int) -> float | None:
    value = row.number(column, least=least) if column in _REQUIRED else row.number(column, None, least=least)
    if value is not None and value > most:
        raise row.refuse(f"{column} cannot be {value:g}", f"The limit is {most:,}.")
    return value
