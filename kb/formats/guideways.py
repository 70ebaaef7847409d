"""Tables of guideway arcs, of trips, and of demand between stations."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TypeVar

from kb.errors import MOST_PROBLEMS, InputError, Problem, raise_any, refuse, suggest
from kb.formats import cells
from kb.formats.files import PathLike, read_bytes
from kb.formats.grids import grids
from kb.formats.tables import MAX_TABLE_BYTES, Row, Table, read_table
from kb.model.guideway import Arc, Guideway, Trip

Demand = dict[tuple[str, str], float]  # trips an hour, from one node to another
Thing = TypeVar("Thing")

_ENDS = {"origin": "from", "destination": "to"}


def read_guideway(path: PathLike) -> Guideway:
    optional = ("tags", "barred", "closed_from", "closed_until")
    table = read_table(path, ("from", "to", "sectors"), optional, others="keep", aliases=_ENDS)
    arcs, lines = _each_row(table, partial(_arc, table.namer("from", "to")))
    if not arcs:
        raise refuse("It has no arcs", "Give a row for each one-way arc.", path, table.header_line)
    guideway = Guideway(tuple(arcs), Path(path).stem)
    raise_any(Problem(*fault, table.source, lines[number]) for number, fault in guideway.complaints())
    return guideway


def read_trips(path: PathLike, guideway: Guideway) -> list[Trip]:
    optional = ("kind", "empty", "priority", "tags")
    table = read_table(path, ("id", "from", "to", "tick"), optional, others="keep", aliases=_ENDS)
    as_id, known = table.namer("id"), _nodes(guideway)
    first_seen: dict[str, int] = {}

    def trip(row: Row) -> Trip:
        name = row.read("id", as_id)
        if first_seen.setdefault(name, row.line) != row.line:
            raise row.refuse(f"The id '{name}' is repeated: it is on row {first_seen[name]} too", "Rename one.")
        origin, goal = (known.get(node, node) for node in (row.name("from", known), row.name("to", known)))
        extras = row.text("kind", ""), row.flag("empty", False), row.number("priority", 0), _names(row, "tags")
        found = Trip(name, origin, goal, row.whole("tick", least=0), *extras, {**row.others})
        if problems := [row.problem(*fault) for fault in found.complaints(guideway)]:
            raise InputError(*problems)
        return found

    return _each_row(table, trip)[0]


def read_demand(path: PathLike, guideway: Guideway) -> Demand:
    """A matrix of trips an hour: a row for each origin, under a header of destinations."""
    known, demand = _nodes(guideway), Demand()
    matrix = _matrix(path, known)
    destinations = [name for name in matrix.columns if name]
    for name in destinations:
        if name not in known:
            raise refuse(f"The guideway has no node '{name}'", suggest(name, guideway.nodes), path, matrix.header_line)
    for row in matrix:
        if (origin := known.get(row.name("", known, ""))) is None:
            raise row.refuse(f"The guideway has no node '{row.cells['']}'", suggest(row.cells[""], guideway.nodes))
        for name in destinations:
            if (origin, known[name]) in demand:
                raise row.refuse(f"The demand from {origin} is given twice", "Give each origin one row.")
            demand[origin, known[name]] = row.number(name, 0.0, least=0)
    return {pair: rate for pair, rate in demand.items() if rate}


def _matrix(path: PathLike, known: dict[str, str]) -> Table:
    """A matrix as a table, with the origins in the column "". `read_table` cannot find a header that is only names."""
    readings = grids(read_bytes(path, limit=MAX_TABLE_BYTES), str(path))
    headers = [(grid, *found) for grid in readings if (found := _matrix_header(grid.lines(), known))]
    if not headers:
        raise refuse("No row names the guideway's nodes", "Give a matrix, with destinations across the top.", path, 1)
    grid, line, header = max(headers, key=lambda reading: len(reading[2]))
    below = (row for at, row in grid.lines() if at > line)
    filled = min((place for row in below for place, cell in enumerate(row) if cell.strip()), default=0)
    corner = min(filled, next(place for place, name in enumerate(header) if place and name in known) - 1)
    names = [(name, place) for place, name in enumerate(header) if name and place > corner]
    if len(columns := dict(names)) < len(names):
        raise refuse("A destination is repeated", "Give each of them one column.", path, line)
    return Table(str(path), grid, line, {"": corner, **columns}, {corner, *columns.values()}, set())


def _nodes(guideway: Guideway) -> dict[str, str]:
    """Each node, under every name that it has."""
    return {name: name for name in guideway.nodes} | dict(guideway.aliases)


def _matrix_header(lines: Iterable[tuple[int, list[str]]], known: dict[str, str]) -> tuple[int, list[str]] | None:
    try:
        for line, row in lines:
            names = [cells.name_among(cells.unguarded(cell.strip()), known) for cell in row]
            if any(name in known for name in names[1:]):
                return line, names
    except InputError:
        pass  # this is not the file's delimiter
    return None


def _arc(as_node: Callable[[str], str], row: Row) -> Arc:
    ends = row.read("from", as_node), row.read("to", as_node)
    closure = row.whole("closed_from", None, least=0), row.whole("closed_until", None, least=0)
    sectors, tags, barred = row.whole("sectors", least=1), _names(row, "tags"), _names(row, "barred")
    return Arc(*ends, sectors, tags, barred, *closure, {**row.others})


def _names(row: Row, column: str) -> tuple[str, ...]:
    return row.read(column, cells.names, ())


def _each_row(table: Table, read: Callable[[Row], Thing]) -> tuple[list[Thing], list[int]]:
    """What each row holds, and its number. Faults are gathered, so that one run shows them all."""
    things, lines = [], []
    problems: list[Problem] = []
    for row in table:
        try:
            things.append(read(row))
            lines.append(row.line)
        except InputError as error:
            problems += error.problems
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems:
        raise InputError(*problems)
    return things, lines
