"""Reads a CSV file or a workbook of rules: a decision table, or, if it has no action, a table to look values up in."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from kb.errors import InputError, Problem, refuse, suggest
from kb.facts import DOMAINS
from kb.formats import cells
from kb.formats.document import Document
from kb.formats.grids import Grid, grids
from kb.formats.tables import HEADER_WITHIN
from kb.language import table_cells
from kb.language.rule import RULES_FORMAT
from kb.language.vocabulary import TIMINGS, Type
from kb.model.record import Where

SUFFIXES = (".csv", ".tsv", ".xlsx")
MAX_ROWS = 10_000
_EFFECTS = ("then", "penalty", *TIMINGS)
_LISTS = ("for", "overrides")
_DAYS = ("valid_from", "valid_until")
_REMARKS = ("remarks", "remark", "notes", "note", "comments", "comment")  # for people only
_KEYS = ("id", "title", "because", "source", "owner", "about", "when", "unless", *_LISTS, *_DAYS, *_EFFECTS, *_REMARKS)
_FIELD = re.compile(r"(?:[^\W\d]\w*|track\(.*\))\.[^\W\d]\w*")

Rows = list[tuple[int, list[str]]]
Types = Mapping[str, Type]  # by `fact.field`


@dataclass
class TableDocument(Document):
    """A table as the rule file that it stands for. Its problems name the cell."""

    cells: dict[Where, tuple[int, int]] = field(default_factory=dict)  # the row and column of each part

    def line(self, where: Where) -> int | None:
        return self._place(where)[0]

    def problem(self, where: Where, cause: str, remedy: str = "") -> Problem:
        line, column = self._place(where)
        return Problem(cause if column < 0 else f"Cell {_letters(column)}{line}: {cause}", remedy, self.source, line)

    def _place(self, where: Where) -> tuple[int | None, int]:
        parts = (tuple(where[:size]) for size in range(len(where), 0, -1))
        return next((self.cells[part] for part in parts if part in self.cells), (None, -1))


def table_text(data: bytes, source: str) -> str:
    """A table as plain CSV with each row on its own line, which is how the audit log keeps it."""
    readings = [(rows, grid) for grid in grids(data, source) if (rows := _from_header(grid, source))]
    if not readings:
        raise refuse("This table has no headings", "Begin with a row such as id, track.id, then.", source, 1)
    if len(sheets := [grid.sheet for rows, grid in readings if grid.sheet and _decides(rows[0][1])]) > 1:
        raise refuse(f"{len(sheets)} sheets each have a table of rules", "Keep one of them to a workbook.", source)
    rows, grid = max(
        readings, key=lambda reading: (_decides(reading[0][0][1]), len(reading[0][0][1]), -reading[0][0][0])
    )
    text = io.StringIO()
    writer, written = csv.writer(text, delimiter=";" if grid.delimiter == ";" else ",", lineterminator="\n"), 0
    for line, row in rows:
        text.write("\n" * (line - written - 1))
        writer.writerow(row)
        written = line
    return text.getvalue()


def is_decision_table(text: str) -> bool:
    return _decides(rows_of(text)[0][0][1])


def table_name(source: str) -> str:
    return re.sub(r"\W+", "_", Path(source).stem)


def table_document(text: str, source: str, attributes: Types) -> tuple[TableDocument, list[Problem]]:
    """The rule file that a table stands for, and the problems of the rows that are left out of it."""
    ((line, headings), *rows), delimiter = rows_of(text)
    marks = {mark for _, row in rows for cell in row if (mark := cells.decimal_mark_in(cell.lstrip("<>= ")))}
    reader = _TableReader(source, headings, "," if delimiter == ";" and marks != {"."} else ".", attributes)
    reader.read(line, rows)
    return reader.document, reader.problems


class _TableReader:
    def __init__(self, source: str, headings: list[str], decimal_mark: str, attributes: Types) -> None:
        self.document = TableDocument(source, {"format": RULES_FORMAT, "rules": []})
        declared = {_key(name): name for name in attributes}  # only the user's own names may have capitals
        self.headings = [
            heading if "(" in heading and "." in heading else declared.get(_key(heading), _key(heading))
            for heading in headings
        ]
        self.is_decimal_mark, self.attributes = decimal_mark.__eq__, attributes
        self.problems: list[Problem] = []

    def read(self, header_line: int, rows: Rows) -> None:
        decides = _decides(self.headings)
        for column, heading in enumerate(self.headings):
            if heading and heading in self.headings[:column] and not _FIELD.fullmatch(heading):
                self._blame(header_line, column, f"the heading '{heading}' is repeated", "Remove one.")
            elif decides and heading and heading not in _KEYS and not _FIELD.fullmatch(heading):
                remedy = suggest(heading, [*_KEYS, *_field_types()], "Write a field with its fact, as track.id.")
                self._blame(header_line, column, f"the heading '{heading}' names no field or key", remedy)
        if not decides and any(map(_FIELD.fullmatch, self.headings[1:])):
            self._blame(header_line, -1, "The table has conditions, but no column 'then'", "Add one.")
        self.document.cells["tables",] = header_line, -1
        for line, row in () if self.problems else rows:
            filled = {column: cell for column, cell in enumerate(row) if cell}
            if strays := [column for column in filled if not (self.headings[column : column + 1] or [""])[0]]:
                remedy = "Give its column a heading. In CSV, put quotes round a cell that holds a comma."
                self._blame(line, strays[0], f"'{row[strays[0]]}' is under no heading", remedy)
            else:
                (self._add_rule if decides else self._add_values)(line, filled)

    def _add_values(self, line: int, row: dict[int, str]) -> None:
        name, first = table_name(self.document.source), next(n for n, heading in enumerate(self.headings) if heading)
        rows, key = self.document.data.setdefault("tables", {name: {}})[name], cells.name(row.pop(first, ""))
        if not key or key in rows:
            return self._blame(
                line, first, f"'{key}' is repeated" if key else "the key is empty", "Give each row its own."
            )
        rows[key] = {}
        for column, cell in row.items():
            heading = re.sub(r"\W+", "_", self.headings[column]).strip("_")
            rows[key][heading] = (
                cell if cell[:1] == "0" and cell.isdigit() else table_cells.amount(cell, self.is_decimal_mark)
            )
            self.document.cells["tables", name, key, heading] = line, column
        return None

    def _add_rule(self, line: int, row: dict[int, str]) -> None:
        rule: dict[str, Any] = {"id": f"{Path(self.document.source).stem}-{line}"}
        places: dict[Where, int] = {(): -1}
        conditions: list[tuple[str, int]] = []
        for column, cell in row.items():
            if (heading := self.headings[column]) in _REMARKS:
                continue
            try:
                if heading == "when" or heading not in _KEYS:
                    conditions.append((self._condition(heading, cell), column))
                    continue
                if (key := "then" if heading in _EFFECTS else heading) == "then" and key in rule:
                    raise ValueError("the row has an action already. Give each action a row of its own.")
                rule[key], places[key,] = self._value(heading, cell), column
            except ValueError as error:
                cause, _, remedy = str(error).rpartition(". ")
                return self._blame(line, column, cause or remedy, remedy if cause else "")
        if "then" not in rule:
            column = next(n for n, heading in enumerate(self.headings) if heading in _EFFECTS)
            return self._blame(
                line, column, "the row has no action", "Write forbid, warn or speed_kmh: 5, for example."
            )
        # Names come first, since the rule index files a rule under the names in its first condition.
        conditions = sorted(
            (one for one in conditions if one[0]), key=lambda one: not re.search(r'== "|in \["', one[0])
        )
        places |= {("when", number): column for number, (_, column) in enumerate(conditions)}
        rules = self.document.data["rules"]
        self.document.cells.update({("rules", len(rules), *where): (line, column) for where, column in places.items()})
        rules.append(rule | {"when": [text for text, _ in conditions]})
        return None

    def _condition(self, heading: str, cell: str) -> str:
        if heading == "when":
            return cell
        field_name = re.sub(r"^train\.", "consist.", re.sub(r"^track\(.*\)", "track", heading))
        kind = self.attributes.get(field_name) or _field_types().get(field_name)
        return table_cells.condition(heading, kind, cell, self.is_decimal_mark)

    def _value(self, heading: str, cell: str) -> Any:
        if heading == "then":
            return table_cells.effect(cell, self.is_decimal_mark)
        if heading in _EFFECTS:
            return {heading: table_cells.amount(cell, self.is_decimal_mark)}
        if heading in _LISTS:
            return [cells.name(name) for name in cells.names(cell.strip("[]"))]
        return cells.day(cell).isoformat() if heading in _DAYS else cells.name(cell) if heading == "id" else cell

    def _blame(self, line: int, column: int, cause: str, remedy: str) -> None:
        place = TableDocument(self.document.source, cells={("here",): (line, column)})
        self.problems.append(place.problem(("here",), cause, remedy))


@cache
def _field_types() -> dict[str, Type]:
    return {
        f"{'consist' if fact == 'train' else fact}.{name}": kind
        for domain in DOMAINS.values()
        for fact, fields in domain.types().items()
        for name, kind in fields.items()
    }


def _key(heading: str) -> str:
    return re.sub(r"[ -]", "_", heading.casefold())


def _decides(headings: list[str]) -> bool:
    """A table of values may have a column such as `speed_kmh` too, so that alone does not make it one of rules."""
    keys = set(map(_key, headings))
    has_conditions = "when" in keys or any(map(_FIELD.fullmatch, keys))
    return "then" in keys or (has_conditions and not keys.isdisjoint(_EFFECTS))


def _from_header(grid: Grid, source: str) -> Rows:
    """The rows that hold something, without any title above the headings. None if the grid is not a table."""
    try:
        rows = list(islice(_filled(grid), MAX_ROWS + HEADER_WITHIN + 1))
    except InputError:
        if grid.delimiter == "," or grid.sheet:
            raise
        return []  # this is not the file's delimiter
    above = list(enumerate(row for _, row in rows[:HEADER_WITHIN]))
    starts = [n for n, row in above if _decides(row)] or [n for n, row in above if sum(map(bool, row)) > 1]
    if starts and len(rows) - starts[0] > MAX_ROWS + 1:
        raise refuse(f"The table is past the limit of {MAX_ROWS:,} rows", "Give only those that apply here.", source)
    return rows[starts[0] :] if starts else []


def _filled(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    for line, row in grid.lines():
        if any(tidy := [" ".join(cells.unguarded(cell.strip()).split()) for cell in row]):
            while not tidy[-1]:
                tidy.pop()
            yield line, tidy


def rows_of(text: str) -> tuple[Rows, str]:
    """The rows of what `table_text` wrote, and its delimiter."""
    lines = text.split("\n")
    header = next(filter(None, lines))
    delimiter = max(",;", key=lambda mark: len(next(csv.reader([header], delimiter=mark))))
    return [(line, row) for line, row in enumerate(csv.reader(lines, delimiter=delimiter), 1) if row], delimiter


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
