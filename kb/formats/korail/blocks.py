"""The tables of a Korail sheet, one for each direction. Each is found by its label for the train numbers.

The conventional workbook has a column for each train, and the KTX workbook has a row.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile

from kb.errors import refuse
from kb.formats.corridor.feed import FeedStop
from kb.formats.workbooks import Cell, Sheet, address
from kb.units import CLOCK, DAY_S, parse_clock

NUMBER, REMARK, ORIGIN, TERMINUS, STOCK, TYPE = "열차번호", "비고", "시발역", "종착역", "편성", "열차종별"
_PART_OF_A_DAY = re.compile(r"[01](\.[0-9]+)?")
_DATE = re.compile(r"^\d{4}-\d\d-\d\d ")
_END_OF_A_LOOP = re.compile(r"\((출발|도착)\)$")  # a loop lists its terminus twice, as departure and as arrival


@dataclass(frozen=True)
class TrainEntry:
    """What one table says of one train."""

    number: str
    type: str
    remark: str
    stops: tuple[FeedStop, ...]
    sheet: str


@dataclass(frozen=True)
class Block:
    """One table of a sheet: its stations, and its trains in one direction."""

    stations: list[str]
    english: dict[str, str]
    entries: list[TrainEntry]
    is_ktx: bool


def word(sheet: Sheet, row: int, column: int) -> str:
    """A cell's text without spaces. Korean names and labels are padded to line up, as in 비 고."""
    return _text(sheet, row, column).replace(" ", "")


def _text(sheet: Sheet, row: int, column: int) -> str:
    """A cell's words or number, but not a time. Many cells that look empty hold 00:00:00, hidden by their format."""
    text = " ".join(sheet.at(row, column).split())
    return "" if CLOCK.fullmatch(text) else text


def blocks(sheet: Sheet, source: str) -> Iterator[Block]:
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if cell and word(sheet, row, column) == NUMBER:
                read = _by_rows if word(sheet, row, column + 1) == STOCK else _by_columns
                if (block := read(sheet, row, column, source)).entries:
                    yield block


def _by_columns(sheet: Sheet, top: int, left: int, source: str) -> Block:
    end = next((r for r in range(top + 1, len(sheet.rows)) if _ends_table(word(sheet, r, left))), len(sheet.rows))
    rows = {row: name for row in range(top + 1, end) if (name := _station(sheet, row, left))}
    width = max(map(len, sheet.rows))
    # After the last train come the label's Chinese and English forms, or the table of the other direction.
    columns = list(takewhile(lambda c: not _is_label(word(sheet, top, c)), range(left + 1, width)))
    above = {word(sheet, row, left): row for row in range(top - 10, top)}
    origin, types = above.get(ORIGIN, -1), above.get(TYPE, top - 1)
    terminus = next((row for row in range(end, end + 4) if word(sheet, row, left) == TERMINUS), -1)
    entries = []
    for column in columns:
        stops = _stops(sheet, {(row, column): name for row, name in rows.items()}, source)
        if stops and (number := _number(sheet, top, column, source)):
            stops = _from_end_to_end(stops, word(sheet, origin, column), word(sheet, terminus, column))
            heading = range(origin, types) if origin >= 0 else ()
            sets_out = max((_seconds(sheet.at(row, column)) or 0 for row in heading), default=0)
            remark = word(sheet, end, column) if word(sheet, end, left).startswith(REMARK) else ""
            entries.append(
                TrainEntry(number, _type(sheet, types, column), remark, _unwrapped(stops, sets_out), sheet.name)
            )
    english = left + len(columns) + 2
    return Block([*rows.values()], _english(sheet, {(r, english): name for r, name in rows.items()}), entries, False)


def _by_rows(sheet: Sheet, top: int, left: int, source: str) -> Block:
    end = next(column for column in count(left + 2) if not (head := word(sheet, top, column)) or _ends_table(head))
    columns = {column: _station(sheet, top, column) for column in range(left + 2, end)}
    entries = []
    for row in takewhile(lambda row: word(sheet, row, left) != NUMBER, range(top + 1, len(sheet.rows))):
        stops = _stops(sheet, {(row, column): name for column, name in columns.items()}, source)
        if stops and (number := _number(sheet, row, left, source)):
            kind, remark = _type(sheet, row, left + 1), word(sheet, row, end)
            entries.append(TrainEntry(number, kind, remark, _unwrapped(stops, 0), sheet.name))
    english = _english(sheet, {(top + 2, column): name for column, name in columns.items()})
    return Block([*columns.values()], english, entries, True)


def _ends_table(label: str) -> bool:
    return label.startswith(REMARK) or label in (TERMINUS, ORIGIN, NUMBER)


def _is_label(text: str) -> bool:
    return bool(text) and not any(map(str.isdigit, text))


def _station(sheet: Sheet, row: int, column: int) -> str:
    return _END_OF_A_LOOP.sub("", word(sheet, row, column))


def _type(sheet: Sheet, row: int, column: int) -> str:
    return word(sheet, row, column).replace("_", "-")  # KTX-산천 is spelt both ways


def _number(sheet: Sheet, row: int, column: int, source: str) -> str:
    if not (number := word(sheet, row, column)):
        cause = f"The train at cell {address(row, column)} has times but no number"
        raise refuse(cause, "Give it one.", source, row + 1)
    return number


def _english(sheet: Sheet, places: dict[Cell, str]) -> dict[str, str]:
    texts = ((name, _text(sheet, *cell)) for cell, name in places.items())
    return {name: text for name, text in texts if text.isascii() and text[:1].isalpha()}


def _stops(sheet: Sheet, places: dict[Cell, str], source: str) -> list[FeedStop]:
    stops = []
    for (row, column), name in places.items():
        if (row, column) in sheet.valueless:
            raise sheet.refuse_valueless((row, column), source)
        text = sheet.at(row, column)
        if time := _seconds(text):  # 00:00:00 means that the train does not call
            stops.append(FeedStop(name, time, time, line=row + 1))
        elif time is None and re.search(r"\d|^#", text):  # mere words name the line that a train leaves by
            cause = f"Cell {address(row, column)} holds '{text}', which is not a time"
            raise refuse(cause, "Write HH:MM, or leave it empty.", source, row + 1)
    return stops


def _seconds(text: str) -> int | None:
    if _PART_OF_A_DAY.fullmatch(text):  # a time that has lost its format
        return round(float(text) * DAY_S)
    try:
        return parse_clock(_DATE.sub("", text))
    except ValueError:
        return None


def _from_end_to_end(stops: list[FeedStop], origin: str, terminus: str) -> list[FeedStop]:
    """The stops in running order. A train that ends on a branch is listed out of order, as 광주 is after 극락강."""
    names = [stop.station for stop in stops]
    if names.count(origin) == 1 and origin != terminus:
        stops = sorted(stops, key=lambda stop: stop.station != origin)
    if names.count(terminus) == 1 and origin != terminus:
        stops = sorted(stops, key=lambda stop: stop.station == terminus)
    return stops


def _unwrapped(stops: list[FeedStop], sets_out: int) -> tuple[FeedStop, ...]:
    """The stops with times that count on past midnight. That may come before this table's first station."""
    unwrapped, last = [], sets_out
    for stop in stops:
        last = stop.depart + DAY_S if stop.depart < last - DAY_S / 2 else stop.depart
        unwrapped.append(stop._replace(arrive=last, depart=last))
    return tuple(unwrapped)
