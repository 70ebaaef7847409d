"""The tables of a Korail sheet, one for each direction. Each is found by its label for the train numbers.

The conventional workbook has a column for each train, and the KTX workbook has a row.
"""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile

from kb.errors import refuse
from kb.formats.corridor.feed import Stop
from kb.formats.korail.workbook import Sheet
from kb.units import DAY_S, parse_clock

Cell = tuple[int, int]

NUMBER, REMARK, ORIGIN, TERMINUS, STOCK, TYPE = "열차번호", "비고", "시발역", "종착역", "편성", "열차종별"
_END_OF_A_LOOP = re.compile(r"\((출발|도착)\)$")  # a loop lists its terminus twice, as departure and as arrival


@dataclass(frozen=True)
class Entry:
    """What one table says of one train."""

    number: str
    type: str
    remark: str
    stops: tuple[Stop, ...]
    sheet: str


@dataclass(frozen=True)
class Block:
    stations: list[str]
    english: dict[str, str]
    entries: list[Entry]
    is_ktx: bool


def blocks(sheet: Sheet, source: str) -> Iterator[Block]:
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and sheet.word(row, column) == NUMBER:
                read = _by_rows if sheet.word(row, column + 1) == STOCK else _by_columns
                if (block := read(sheet, row, column, source)).entries:
                    yield block


def _by_columns(sheet: Sheet, top: int, left: int, source: str) -> Block:
    end = next((r for r in range(top + 1, len(sheet.rows)) if _ends_table(sheet.word(r, left))), len(sheet.rows))
    rows = {row: name for row in range(top + 1, end) if (name := _station(sheet, row, left))}
    width = max(map(len, sheet.rows))
    # After the last train come the label's Chinese and English forms, or the table of the other direction.
    columns = list(takewhile(lambda c: not _is_label(sheet.word(top, c)), range(left + 1, width)))
    above = {sheet.word(row, left): row for row in range(top - 10, top)}
    origin, types = above.get(ORIGIN, -1), above.get(TYPE, top - 1)
    terminus = next((row for row in range(end, end + 4) if sheet.word(row, left) == TERMINUS), -1)
    entries = []
    for column in columns:
        stops = _stops(sheet, {(row, column): name for row, name in rows.items()}, source)
        if stops and (number := _number(sheet, top, column, source)):
            stops = _from_end_to_end(stops, sheet.word(origin, column), sheet.word(terminus, column))
            sets_out = max(
                (_seconds(sheet, row, column) or 0 for row in range(origin, types) if origin >= 0), default=0
            )
            remark = sheet.word(end, column) if sheet.word(end, left).startswith(REMARK) else ""
            entries.append(Entry(number, _type(sheet, types, column), remark, _unwrapped(stops, sets_out), sheet.name))
    english = left + len(columns) + 2
    return Block([*rows.values()], _english(sheet, {(r, english): name for r, name in rows.items()}), entries, False)


def _by_rows(sheet: Sheet, top: int, left: int, source: str) -> Block:
    end = next(column for column in count(left + 2) if not (word := sheet.word(top, column)) or _ends_table(word))
    columns = {column: _station(sheet, top, column) for column in range(left + 2, end)}
    entries = []
    for row in takewhile(lambda row: sheet.word(row, left) != NUMBER, range(top + 1, len(sheet.rows))):
        stops = _stops(sheet, {(row, column): name for column, name in columns.items()}, source)
        if stops and (number := _number(sheet, row, left, source)):
            kind, remark = _type(sheet, row, left + 1), sheet.word(row, end)
            entries.append(Entry(number, kind, remark, _unwrapped(stops, 0), sheet.name))
    english = _english(sheet, {(top + 2, column): name for column, name in columns.items()})
    return Block([*columns.values()], english, entries, True)


def _ends_table(word: str) -> bool:
    return word.startswith(REMARK) or word in (TERMINUS, ORIGIN, NUMBER)


def _is_label(word: str) -> bool:
    return bool(word) and not any(map(str.isdigit, word))


def _station(sheet: Sheet, row: int, column: int) -> str:
    return _END_OF_A_LOOP.sub("", sheet.word(row, column))


def _type(sheet: Sheet, row: int, column: int) -> str:
    return sheet.word(row, column).replace("_", "-")  # KTX-산천 is spelt both ways


def _number(sheet: Sheet, row: int, column: int, source: str) -> str:
    if not (number := sheet.word(row, column)):
        raise refuse(f"The train at {_address(row, column)} has times but no number", "Give it one.", source, row + 1)
    return number


def _english(sheet: Sheet, places: dict[Cell, str]) -> dict[str, str]:
    return {name: text for cell, name in places.items() if (text := sheet.text(*cell)).isascii() and text[:1].isalpha()}


def _stops(sheet: Sheet, places: dict[Cell, str], source: str) -> list[Stop]:
    stops = []
    for (row, column), name in places.items():
        try:
            time = _seconds(sheet, row, column, strict=True)
        except ValueError:
            cause = f"{_address(row, column)} holds '{sheet.at(row, column)}', which is not a time"
            raise refuse(cause, "Write HH:MM, or leave it empty.", source, row + 1) from None
        if time:  # 00:00:00, which the cell's format hides, means that the train does not call
            stops.append(Stop(name, time, time, line=row + 1))
    return stops


def _seconds(sheet: Sheet, row: int, column: int, strict: bool = False) -> int | None:
    """The time in a cell. Words, such as the name of the line that a train leaves by, are no time."""
    match cell := sheet.at(row, column):
        case dt.datetime():  # a time past 24:00 is a day into the calendar
            return round((cell - dt.datetime.combine(cell.date(), dt.time())).total_seconds()) or DAY_S
        case dt.time():
            return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6)
        case dt.timedelta():
            return round(cell.total_seconds())
        case int() | float() if 0 <= cell < 2:  # a time that has lost its format is a part of a day
            return round(cell * DAY_S)
    text = sheet.text(row, column) if isinstance(cell, str) else str(cell)
    try:
        return parse_clock(text) if any(map(str.isdigit, text)) else None
    except ValueError:
        if strict:
            raise
        return None


def _from_end_to_end(stops: list[Stop], origin: str, terminus: str) -> list[Stop]:
    """A train that starts or ends up a branch is listed out of its running order, as 광주 is after 극락강."""
    names = [stop.station for stop in stops]
    if names.count(origin) == 1 and origin != terminus:
        stops = sorted(stops, key=lambda stop: stop.station != origin)
    if names.count(terminus) == 1 and origin != terminus:
        stops = sorted(stops, key=lambda stop: stop.station == terminus)
    return stops


def _unwrapped(stops: list[Stop], sets_out: int) -> tuple[Stop, ...]:
    """The clock wraps at midnight, perhaps before the train reaches this table's first station."""
    unwrapped, last = [], sets_out
    for stop in stops:
        last = stop.depart + DAY_S if stop.depart < last - DAY_S / 2 else stop.depart
        unwrapped.append(stop._replace(arrive=last, depart=last))
    return tuple(unwrapped)


def _address(row: int, column: int) -> str:
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"cell {letters}{row + 1}"
