"""Tables as people save them, CSV or .xlsx: the header is found, and each cell's fault names its row.

>>> table = parse_table(b"Arcs of May\\nFrom;Length m\\n010;12,5\\n", "arcs.csv", ["from", "length_m"])
>>> [(row.line, row.text("from"), row.number("length_m")) for row in table]
[(3, '010', 12.5)]
"""

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any, Literal, TypeVar

from kb.errors import InputError, Problem, listed, nearest, note_slip, raise_any, refuse, slips, suggest
from kb.formats import cells
from kb.formats.files import PathLike, read_bytes
from kb.formats.grids import Grid, Lines, grids
from kb.units import figure, parse_clock

MAX_TABLE_BYTES = 50_000_000  # about two million rows
HEADER_WITHIN = 50  # rows

Others = Literal["refuse", "keep", "ignore"]
Value = TypeVar("Value")
Default = TypeVar("Default")

_NEEDED: Any = object()


def read_table(
    path: PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    others: Others = "refuse",
    aliases: Mapping[str, str] | None = None,
) -> "Table":
    """The table in a file, whose header is the row with the `required` columns.

    `others` says what becomes of further columns. Those kept are in `Row.others`, unless one looks like a slip
    for an optional column. `aliases` maps other headings to columns. In a workbook, the table is on the one sheet
    that has its header.
    """
    data = read_bytes(path, limit=MAX_TABLE_BYTES)
    return parse_table(data, str(path), required, optional, others=others, aliases=aliases)


def parse_table(
    data: bytes,
    source: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    others: Others = "refuse",
    aliases: Mapping[str, str] | None = None,
) -> "Table":
    """As `read_table`, from bytes. `source` names it in messages."""
    known = {_key(heading): name for heading, name in (aliases or {}).items()}
    known |= {_key(name): name for name in (*required, *optional)}
    header = _find_header(grids(data, source), known, required, source)
    columns = _columns(header, known, required, others, source)
    headed = {place for place, heading in enumerate(header.headings) if heading}
    return Table(source, header.grid, header.line, columns, headed, {*known.values()})


@dataclass
class Table:
    """A table with its header found. Iterate over it for its rows, as often as you like. Empty rows are left out."""

    source: str
    grid: Grid
    header_line: int
    columns: dict[str, int]  # those that the file has, and where
    headed: set[int]  # where the columns that are ignored are, too
    known: set[str]

    def __iter__(self) -> Iterator["Row"]:
        names = list(self.columns)
        for line, values in self.tuples(*names):
            yield Row(self, line, dict(zip(names, values, strict=True)))

    def tuples(self, *columns: str) -> Iterator[tuple[int, tuple[str, ...]]]:
        """The quick way through a large file: each row's number and the text of some columns, "" where absent."""
        width = max(self.headed) + 1
        nameless = sorted({*range(width)} - self.headed)
        places = [self.columns.get(name, width) for name in columns]
        pick = itemgetter(*places) if len(places) > 1 else lambda row: [row[place] for place in places]
        strip, has_guards = str.strip, self.grid.has_guards
        for line, row in self._body():
            if len(row) != width or nameless:
                self._refuse_strays(line, row, [*nameless, *range(width, len(row))])
                row = (row + [""] * width)[:width]
            values = tuple(map(strip, pick([*row, ""])))
            if any(values) or any(map(strip, row)):
                yield line, tuple(map(cells.unguarded, values)) if has_guards else values

    def _body(self) -> Lines:
        lines = self.grid.lines()
        next(line for line, _ in lines if line == self.header_line)
        return lines

    def _refuse_strays(self, line: int, row: list[str], places: list[int]) -> None:
        for place in places:
            if place < len(row) and row[place].strip():
                remedy = "Give its column a heading, or remove it"
                remedy += ". Put quotes round a cell that holds a comma." if self.grid.delimiter == "," else "."
                raise refuse(
                    f"Cell {place + 1}, '{row[place].strip()}', is under no heading", remedy, self.source, line
                )

    def by_id(self, column: str) -> dict[str, "Row"]:
        """Each row by its id. A row may be repeated whole, but no id may stand for two things."""
        rows: dict[str, Row] = {}
        for row in self:
            if (first := rows.setdefault(row.text(column), row)).cells != row.cells:
                cause = f"The {column} '{row.text(column)}' is repeated: it is on line {first.line} too"
                raise row.refuse(cause, "Give each its own.")
        return rows

    def namer(self, *columns: str) -> Callable[[str], str]:
        """A function that reads the ids in these columns. `12.0` becomes `12`, unless other ids are like `12.1`."""
        found = {text for _, texts in self.tuples(*columns) for text in texts} if self.grid.has_wholes else ()
        return str if not found or any(map(cells.is_decimal_name, found)) else cells.name

    def is_decimal_mark(self, mark: str) -> bool:
        """Whether this mark is surely the decimal mark in this file, so that `1,234` or `1.234` is just over one."""
        if self.grid.sheet is not None:
            return mark == "."
        # Semicolons part the cells where commas mark decimals.
        return (self._marks or {"," if self.grid.delimiter == ";" else "."}) == {mark}

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for _, row in self._body() for cell in row if (mark := cells.decimal_mark_in(cell.strip()))}


@dataclass(slots=True)
class Row:
    """One row of a table. An empty cell or a missing column gives `default`, and is refused if there is no default."""

    table: Table
    line: int
    cells: dict[str, str]

    @property
    def others(self) -> dict[str, str]:
        """The filled cells of the columns kept by `others="keep"`, by heading in lower case with underscores."""
        return {name: text for name, text in self.cells.items() if text and name not in self.table.known}

    def problem(self, cause: str, remedy: str = "") -> Problem:
        return Problem(cause, remedy, self.table.source, self.line)

    def refuse(self, cause: str, remedy: str = "") -> InputError:
        return InputError(self.problem(cause, remedy))

    def text(self, column: str, default: Default = _NEEDED) -> str | Default:
        return self.read(column, str, default)

    def name(self, column: str, known: Container[str], default: Default = _NEEDED) -> str | Default:
        """An id from the row. If it means one of the `known` ids, it is spelt as that is."""
        return self.read(column, lambda text: cells.name_among(text, known), default)

    def number(self, column: str, default: Default = _NEEDED, *, least: float | None = None) -> float | Default:
        return self.read(column, lambda text: self._number(text, least), default)

    def whole(self, column: str, default: Default = _NEEDED, *, least: int | None = None) -> int | Default:
        def parse(text: str) -> int:
            if (value := self._number(text, least)) != int(value):
                raise ValueError(f"'{text}' is not a whole number. Round it.")
            return int(value)

        return self.read(column, parse, default)

    def clock(self, column: str, default: Default = _NEEDED) -> int | Default:
        """Seconds from midnight."""
        return self.read(column, parse_clock if self.table.grid.sheet is None else cells.workbook_clock, default)

    def day(self, column: str, default: Default = _NEEDED) -> date | Default:
        return self.read(column, cells.day, default)

    def flag(self, column: str, default: Default = _NEEDED) -> bool | Default:
        return self.read(column, cells.flag, default)

    def read(self, column: str, parse: Callable[[str], Value], default: Default = _NEEDED) -> Value | Default:
        """A cell through `parse`, whose `ValueError` reads "what is wrong. What to do."."""
        if not (text := self.cells.get(column)):
            if default is _NEEDED:
                raise self.refuse(f"'{column}' is empty", "Fill it in.")
            return default
        try:
            return parse(text)
        except ValueError as error:
            cause, _, remedy = str(error).rpartition(". ")
            raise self.refuse(f"{column}: {cause or remedy}", remedy if cause else "") from None

    def _number(self, text: str, least: float | None) -> float:
        plain = len(text) < 16 and text.isascii() and text.isdigit()
        value = float(text) if plain else cells.number(text, self.table.is_decimal_mark)
        if least is not None and value < least:
            raise ValueError(f"'{text}' is too small. Give {figure(least)} or more.")
        return value


@dataclass(frozen=True)
class _Header:
    grid: Grid
    line: int
    headings: list[str]
    found: set[str]


def _key(heading: str) -> str:
    """A heading in a form for comparing: `Length (m)`, `length_m` and `LengthM` are the same."""
    return re.sub(r"[\W_]+", "", heading.casefold())


def _find_header(readings: list[Grid], known: dict[str, str], required: Sequence[str], source: str) -> _Header:
    """The first row that has every required column, or else the row that comes nearest."""

    def nearness(row: _Header) -> tuple[int, int]:
        return len(row.found.intersection(required)), len(row.found)

    headers, faults = [], []
    for grid in readings:
        rows = []
        try:
            for line, row in islice(((n, row) for n, row in grid.lines() if "".join(row).strip()), HEADER_WITHIN):
                found = {known[key] for key in map(_key, row) if key in known}
                rows.append(_Header(grid, line, [cells.unguarded(cell.strip()) for cell in row], found))
                if found and found.issuperset(required):
                    break
        except InputError as error:
            faults.append(error)  # perhaps only because this is not the file's delimiter
        if rows:
            headers.append(max(rows, key=nearness))
    best = max(headers, key=nearness, default=None)
    if best is None or not best.found:
        if faults:
            raise faults[0]
        cause = "It is empty" if best is None else "It has no header row"
        raise refuse(cause, f"Begin with the headings {', '.join(required or known.values())}.", source, 1)
    sheets = [row.grid.sheet for row in headers if row.grid.sheet and row.found.issuperset(required or best.found)]
    if len(sheets) > 1:
        raise refuse(f"The sheets {listed(sheets)} each have such a table", "Keep one of them to a workbook.", source)
    return best


def _columns(
    header: _Header, known: dict[str, str], required: Sequence[str], others: Others, source: str
) -> dict[str, int]:
    columns: dict[str, int] = {}
    absent = [name for name in dict.fromkeys(known.values()) if name not in header.found]
    faults, meant = [], set()
    for place, heading in enumerate(header.headings):
        name = known.get(_key(heading))
        if name is None and heading:
            name = re.sub(r"\W+", "_", heading.casefold()).strip("_") or heading
            close = [column for column in absent if slips(_key(heading), [_key(column)])]
            if others == "ignore":
                note_slip(name, (column for column in absent if column not in required), source, header.line)
                continue
            if others == "refuse" or close:
                meant |= {*(close or nearest(name, absent))}
                remedy = suggest(name, close or absent, f"The columns are {listed(dict.fromkeys(known.values()))}.")
                faults.append((f"The column '{heading}' is unknown", remedy))
                continue
        if name in columns:
            faults.append((f"The column '{heading}' is repeated", "Rename or remove one of them."))
        elif name:
            columns[name] = place
    if lacking := [f"'{name}'" for name in required if name in absent and name not in meant]:
        faults.append((f"The header lacks {listed(lacking)}", f"It needs {listed(required)}."))
    raise_any(Problem(cause, remedy, source, header.line) for cause, remedy in faults)
    return columns
