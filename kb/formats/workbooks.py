"""Reading a workbook: each cell as the text that a clean CSV file would have.

calamine gives the values, in a fiftieth of openpyxl's time on Korail's files. It shows neither formats nor formulas,
so what we need of those is looked up in the workbook's XML.
"""

import datetime as dt
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from kb.errors import InputError, refuse
from kb.formats.files import PathLike, check_size, read_bytes, tidy, typed
from kb.formats.zips import Zip
from kb.units import long_clock

MAX_WORKBOOK_BYTES = 100_000_000  # unzipped
MAX_CELLS = 5_000_000  # from A1 to each sheet's furthest value, all of which are held in memory

OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # how an .xls file begins, and a workbook with a password
XLSX_INDEX = PurePosixPath("xl/workbook.xml")

Cell = tuple[int, int]  # its row and column, counting from 0

_INDEXES = {XLSX_INDEX, PurePosixPath("xl/workbook.bin"), PurePosixPath("content.xml")}  # .xlsx, .xlsb and .ods
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^<>]{0,80} )?r="([A-Z]{1,9})(\d{1,12})"[^<>]*+(?<!/)>')
_FAR_ROW = re.compile(rb'<(?:\w+:)?row r="\d{8}')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)")
_ODS_REPEATED = re.compile(rb"-repeated=.(\d{1,18})")
_LAST_ROW = 1_048_576
_FORMULA_END = re.compile(rb"(?:</(?:\w+:)?f|<(?:\w+:)?f\b[^<>]*+(?<=/))>(?!<v>[^<])")  # with no value after it
_ZEROS_FORMAT = re.compile(rb'formatCode="00+"')


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, as rows of text."""

    name: str
    rows: list[list[str]]  # from A1
    valueless: set[Cell] = field(default_factory=set)  # formulas that failed, or were never worked out

    def at(self, row: int, column: int) -> str:
        """The text of a cell. A cell outside the sheet is empty."""
        return self.rows[row][column] if 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row]) else ""

    def refuse_valueless(self, cell: Cell, source: str) -> InputError:
        remedy = "Open the workbook in a spreadsheet, correct any error, and save it."
        return refuse(f"The formula in cell {address(*cell)} has no value", remedy, source, cell[0] + 1)


def address(row: int, column: int) -> str:
    """
    >>> address(0, 27)
    'AB1'
    """
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def is_workbook(path: PathLike) -> bool:
    if not (head := read_bytes(path, len(OLD_EXCEL))).startswith(b"PK"):
        return head == OLD_EXCEL
    members = Zip(read_bytes(path), str(path)).members
    return not _INDEXES.isdisjoint(members) and PurePosixPath("manifest.xml") not in members  # that is PlanPro's


def read_sheets(path: PathLike) -> list[Sheet]:
    return parse_sheets(read_bytes(path, limit=MAX_WORKBOOK_BYTES), str(path))


def parse_sheets(data: bytes, source: str, *, zeros: bool = False) -> list[Sheet]:
    """Read each sheet. With `zeros`, a 10 in the format 000 is 010, as the sheet shows it, which is slower."""
    from python_calamine import CalamineWorkbook

    archive = Zip(data, source) if data.startswith(b"PK") else None
    if archive:
        _check_extent(archive)
    try:
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets[name] = Sheet(typed(name), [list(map(_shown, row)) for row in rows])
        if archive and XLSX_INDEX in archive.members:
            _add_from_xml(archive, sheets, _digits_by_style(archive) if zeros else {})
    except (KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException:  # damage raises all kinds, and a panic in calamine's Rust is not even an Exception
        raise refuse("This workbook is damaged, or has a password", "Save it again as plain .xlsx.", source) from None
    return list(sheets.values())


def _shown(value: Any) -> str:
    match value:
        case str():
            return tidy(value).replace("\r\n", "\n").replace("\r", "\n")
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value:.15g}" if value % 1 else str(int(value))  # 15 are all the digits that a spreadsheet keeps
        case dt.timedelta():
            return long_clock(value.total_seconds())
        case dt.time():
            return _shown(dt.datetime.combine(dt.date.min, value) - dt.datetime.min)
    moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
    if moment.year <= 1904:  # 25:10 in a cell formatted h:mm is a day into the calendar, which a Mac began in 1904
        return _shown(moment - (dt.datetime(1904, 1, 1) if moment.year == 1904 else dt.datetime(1899, 12, 31)))
    return moment.isoformat(" ", "seconds").removesuffix(" 00:00:00")


def _add_from_xml(archive: Zip, sheets: dict[str, Sheet], digits: dict[str, int]) -> None:
    """Add what calamine does not show: errors, formulas with no value, and the leading zeros of ids."""
    for name, part in _sheet_parts(archive):
        if not (digits or b't="e"' in part or _FORMULA_END.search(part)):
            continue
        sheet = sheets[name]
        for (row, column), cell in _xml_cells(part):
            kind, value = cell.get("t", "n"), cell.findtext("{*}v")
            if cell.find("{*}f") is not None and (kind == "e" or (kind == "n" and not value)):
                sheet.valueless.add((row, column))
            elif kind == "e" and value:
                sheet.rows[row][column] = value
            elif kind == "n" and (text := sheet.at(row, column)).isdigit():
                sheet.rows[row][column] = text.zfill(digits.get(cell.get("s"), 0))


def _digits_by_style(archive: Zip) -> dict[str, int]:
    if not _ZEROS_FORMAT.search(styles := _part(archive, "styles.xml")):
        return {}
    codes = {found.get("numFmtId"): found.get("formatCode", "") for found in _elements(styles, "numFmt")}
    cell_styles = (style for style in _elements(styles, "xf") if style.getparent().tag.endswith("cellXfs"))
    formats = [codes.get(style.get("numFmtId"), "") for style in cell_styles]
    return {str(style): len(code) for style, code in enumerate(formats) if re.fullmatch("0{2,30}", code)}


def _sheet_parts(archive: Zip) -> Iterator[tuple[str, bytes]]:
    links = _elements(_part(archive, "_rels/workbook.xml.rels"), "Relationship")
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    for sheet in _elements(_part(archive, "workbook.xml"), "sheet"):
        for link in (value for key, value in sheet.items() if key.endswith("}id")):
            yield sheet.get("name"), _part(archive, targets[link])


def _xml_cells(part: bytes) -> Iterator[tuple[Cell, Any]]:
    """Each cell with its address. A row or a cell that gives no address comes next after the last."""
    row = -1
    for element in _elements(part, "row"):
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            column = _column(cell.get("r", "").rstrip("0123456789").encode()) - 1 if cell.get("r") else column + 1
            yield (row, column), cell


def _part(archive: Zip, name: str) -> bytes:
    member = archive.members.get(XLSX_INDEX.parent / name)
    return archive.read(member, MAX_WORKBOOK_BYTES) if member else b""


def _elements(xml: bytes, tag: str) -> Iterator[Any]:
    """The elements with this tag, one at a time, since a sheet can be too large to hold as a tree."""
    from lxml import etree

    for _, element in etree.iterparse(io.BytesIO(xml), tag=f"{{*}}{tag}", resolve_entities=False):
        yield element
        element.clear()


def _column(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_extent(archive: Zip) -> None:
    """Refuse a workbook that is small on disk but would be vast in memory, before calamine reads it."""

    def too_wide(reach: str) -> InputError:
        cause = f"A sheet {reach}, past the limit of {MAX_CELLS:,} cells"
        return refuse(cause, "Clear the stray cells beyond the tables.", archive.source)

    check_size(archive.source, sum(map(archive.size, archive.members.values())), MAX_WORKBOOK_BYTES, "It unzips")
    cells = 0
    for name in archive.members.values():
        part = archive.read(name, MAX_WORKBOOK_BYTES)  # which also finds a part that is longer than it says
        if name == "content.xml" and _ods_cells(part) > MAX_CELLS:
            raise too_wide("repeats its rows or cells")
        if "worksheets/" not in name:
            continue
        if _FAR_ROW.search(part):
            raise too_wide(f"goes on past row {_LAST_ROW:,}")
        last, width, row = b"", 0, 0
        for letters, digits in (cell.groups() for cell in _FILLED_CELL.finditer(part)):
            row = max(row, int(digits))
            if (len(letters), letters) > (len(last), last):
                last, width = letters, _column(letters)
            if cells + width * row > MAX_CELLS:
                raise too_wide(f"reaches to column {last.decode()} and row {row:,}")
        cells += width * row


def _ods_cells(content: bytes) -> int:
    """The number of cells in an .ods file, counting repeats. Empty ones count only if a filled one follows."""
    cells = rows = height = width = columns = 0
    for tag, attributes in (found.groups() for found in _ODS_TAG.finditer(content)):
        times = int(repeated[1]) if (repeated := _ODS_REPEATED.search(attributes)) else 1
        if tag == b"table":
            cells, rows, height, width = cells + height * width, 0, 0, 0
        elif tag == b"table-row":
            rows, columns = rows + times, 0
        else:
            columns += times
            if b"value" in attributes:
                height, width = rows, max(width, columns)
    return cells + height * width
