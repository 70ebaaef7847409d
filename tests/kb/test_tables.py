import datetime as dt
import io
import unicodedata
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook

from kb.errors import InputError, InputNote
from kb.formats import grids
from kb.formats.table_writers import csv_bytes, workbook_bytes, write_table
from kb.formats.tables import parse_table

CLEAN = "id,length_m,at\n010,12.5,08:05\n서울,1200,25:10\n"
VALUES = [("010", 12.5, 29_100), ("서울", 1200, 90_600)]


def table(data, **options):
    return parse_table(data.encode() if isinstance(data, str) else data, "t.csv", ["id", "length_m"], ["at"], **options)


def values(data, **options):
    return [(row.text("id"), row.number("length_m"), row.clock("at", None)) for row in table(data, **options)]


def workbook(*sheets, formats=()):
    book, buffer = Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {number + 1}")
        for row in rows:
            sheet.append(row)
        for cell, pattern in formats:
            sheet[cell].number_format = pattern
    book.save(buffer)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR, and no last line end": CLEAN.replace("\n", "\r").rstrip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a quoted decimal comma": CLEAN.replace("12.5", '"12,5"'),
    "grouped digits": CLEAN.replace("1200", '"1,200.0"'),
    "grouped by spaces": CLEAN.replace("1200", "1\N{NO-BREAK SPACE}200"),
    "digits at full width": CLEAN.replace("12.5", "\uff11\uff12\uff0e\uff15").replace(":", "\uff1a"),
    "a sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "other headings": 'At , "Length (m)",ID\n8:05 AM , 12.5, 010\n25:10:00,1.2E+03,서울\n',
    "a title": "Tracks, by id; May\n\n" + CLEAN,
    "empty rows and columns": ",,,\n" + "".join(f",{line},,\n,,, ,\n" for line in CLEAN.splitlines()),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "a workbook": workbook(
        [["Notes"]],
        [
            ["Tracks"],
            [],
            ["ID", "Length m", "At"],
            [10, 12.5, dt.time(8, 5)],
            ["서울", 1200.0, dt.timedelta(hours=25, minutes=10)],
        ],
        formats=[("A4", "000")],
    ),
    "times that lost their format": workbook(
        [["id", "length_m", "at"], ["010", "12,5", 29_100 / 86_400], ["서울", 1200, 90_600 / 86_400]],
        formats=[("C3", "h:mm")],
    ),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_is_saved(how):
    assert values(SAVED[how]) == VALUES


def test_a_guessed_encoding_is_noted():
    with pytest.warns(InputNote, match="CP949"):
        assert values(CLEAN.encode("cp949")) == VALUES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "t.csv:1: It is empty"),
        ("a,1\n", "t.csv:1: It has no header row. Begin with the headings id, length_m."),
        ("Title\nid,at\n", "t.csv:2: The header lacks 'length_m'. It needs id and length_m."),
        ("id,lenght_m\n", "t.csv:1: The column 'lenght_m' is unknown. Did you mean length_m?"),
        ("id,length_m,ID\n", "t.csv:1: The column 'ID' is repeated"),
        ("id,length_m\na,12,5\n", "t.csv:2: Cell 3, '5', is under no heading"),
        ("id,,length_m\na,x,5\n", "t.csv:2: Cell 2, 'x', is under no heading"),
        ('id,length_m\n"a\nb",1\n\nc\n', "t.csv:5: 'length_m' is empty. Fill it in."),
        ('id,length_m\n"a,1\nb,2\n', "t.csv:2: A quote is never closed"),
        ("id,length_m\na,12 m\n", "t.csv:2: length_m: '12 m' is not a number. Write digits, with no unit."),
        ("id,length_m\na,nan\n", "t.csv:2: length_m: 'nan' is not a number"),
        ("id,length_m\na,1e999\n", "t.csv:2: length_m: '1e999' is not a number"),
        ('id,length_m\na,"1,234"\n', "t.csv:2: length_m: '1,234' can be read in two ways. Write 1234 or 1.2340."),
        ("id;length_m\na;2.000\n", "t.csv:2: length_m: '2.000' can be read in two ways"),
        ("id,length_m,at\na,1,8.05\n", "t.csv:2: at: '8.05' is not a time. Write HH:MM or HH:MM:SS."),
        ("id,length_m\na,\0\n", "t.csv:2: It holds a character that is not text"),
        (b"PK\x03\x04 and no more", "t.csv: This zip file or workbook is damaged"),
        (b"\xd0\xcf\x11\xe0", "t.csv: This is an old or password-protected workbook"),
        (workbook([["id", "length_m"], ["a", "=1+1"]]), "t.csv:2: The formula in cell B2 has no value"),
        (workbook([["id", "length_m"], ["a", "#N/A"]]), "t.csv:2: length_m: '#N/A' is not a number"),
        (workbook([["id", "length_m"], ["a", -1e18]], formats=[("B2", "[h]:mm")]), "t.csv: This workbook is damaged"),
        (workbook(*[[["id", "length_m"]]] * 2), "t.csv: The sheets Sheet 1 and Sheet 2 each have such a table"),
    ],
    ids=range(22),
)
def test_a_fault_is_one_message_with_its_row(data, message):
    with pytest.raises(InputError) as raised:
        values(data)
    assert len(raised.value.problems) == 1
    assert str(raised.value).startswith(message)


def test_the_rest_of_the_file_settles_a_doubtful_number():
    assert values("id;length_m\na;1,234\n")[0][1] == values("id,length_m\na,1.234\n")[0][1] == 1.234
    assert values("id\tlength_m\na\t1,234\nb\t2,5\n")[0][1] == 1.234


def test_a_formula_gives_the_value_that_was_saved_with_it():
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([["id", "length_m"], ["a", "=1+1"]]))) as old,
        zipfile.ZipFile(saved, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v></v>", b"<v>2</v>").replace(b"<v/>", b"<v>2</v>"))
    assert values(saved.getvalue()) == [("a", 2, None)]


def test_further_columns_are_kept_or_ignored_only_on_request():
    data = "name,length_m,Axle load,x\na,1,22,\n"
    assert [row.others for row in table(data, others="keep", aliases={"name": "id"})] == [{"axle_load": "22"}]
    assert [row.cells for row in table(data, others="ignore", aliases={"name": "id"})] == [{"id": "a", "length_m": "1"}]


def test_days_flags_and_whole_numbers():
    [row] = parse_table(b"a,b,c,d,e\n2026. 3. 1.,20260301,01/02/2026,Yes,3.0\n", "t.csv", "abcde")
    assert (row.day("a"), row.day("b"), row.flag("d"), row.whole("e")) == (*[dt.date(2026, 3, 1)] * 2, True, 3)
    with pytest.raises(InputError, match="Write YYYY-MM-DD"):
        row.day("c")


def test_a_large_file_is_read_in_pieces(monkeypatch):
    monkeypatch.setattr(grids, "_CHUNK", 7)
    rows = list(table("id,length_m\n" + '"a\nb",1\n' * 50).tuples("at", "id"))
    assert rows == [(line, ("", "a\nb")) for line in range(2, 102, 2)]


TEXTS = st.text("=+-@\t\n'\",; a1가", min_size=1).filter(
    lambda text: text == text.strip() or text[0] == "\t" != text[-1] == "a"
)


@given(st.lists(st.tuples(TEXTS, st.floats(allow_nan=False, allow_infinity=False)), max_size=4))
def test_csv_is_read_back_as_written(rows):
    assert values(csv_bytes([("id", "length_m"), *rows])) == [(*row, None) for row in rows]


def test_text_is_never_a_formula():
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1"]
    assert csv_bytes([[*texts, -1]]) == b"'=1+1,'+1,'-1,'@SUM(A1),'\t=1,\"'\r=1\",-1\r\n"
    book = load_workbook(io.BytesIO(workbook_bytes({"a/b": [[*texts, "#N/A", "\a"]], "A/B": [[-1, True]]})))
    assert book.sheetnames == ["a b", "A B 2"]
    assert {cell.data_type for cell in book["a b"][1]} == {"s"}
    assert [cell.value for cell in book["a b"][1][:4]] == texts[:4]
    assert [cell.value for cell in book["A B 2"][1]] == [-1, True]


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_failed_write_leaves_the_old_file(name, write, tmp_path):
    def rows():
        yield ["id"]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_table(write("old", name), rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
