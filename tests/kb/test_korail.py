import pytest
from openpyxl import load_workbook

from kb.formats.korail.reader import running_days
from pointsman import InputError
from tests.support.published import cut, stations, times, workbook
from tests.support.samples import zipped

MAIN = """
시발역   | 가     | 가       | 가      | 먼곳   | 始發驛 |         | | 시발역   | 라
         |        |          |         | 23:40  |        |         | |          |
열차종별 | 무궁화 | ITX-마음 | 무궁화  | 무궁화 |        |         | | 열차종별 | 무궁화
열차번호 | 1      | 3        | 5       | 7      | 列車番號 | Train | | 열차번호 | 2
가       | 08:00  | 23:50    | 10:00   | 00:00  | 加     | Ga      | | 라       | 12:00
나       | 08:10:15 | 00:00  | '10:10  | 00:05  | 羅     | Na      | | 마       | 00:00
다       | 00:00  |          | 옆선 경유 |      | 多     | Da      | | 나       | 12:20
라       | 08:30  | 00:20    | 00:00   | 00:25  | 喇     | Ra      | | 가       | 12:30
비 고    | 00:00  |          |         | 토일   |        |         | | 비 고    |
"""
BRANCH = """
시발역   | 가     | 가     | 너
         | 10:00  | 11:00  | 14:00
열차종별 | 무궁화 | 무궁화 | 무궁화
열차번호 | 5      | 9      | 11
가(출발) |        | 11:00  |
나       | 10:10  | 11:10  |
거       | 10:30  |        | 14:10
너       |        |        | 14:00
더       | 10:50  | 11:50  | 14:30
비 고    |        |        |
"""
KTX = """
| 열차번호 | 편성     | 가    | 나    | 다    | 라    | 비고   | | 열차번호 | 편성 | 라    | 가    | 비고(정차역)
|          |          | 加    | 羅    | 多    | 喇    |        | |
|          |          | Ga    | Na    | Da    | Ra    |        | |
| 1        | KTX-산천 | 08:00 | 08:10 |       | 08:30 | 매일   | | 2        | KTX  | 09:00 | 09:30 | 매일
| 3        | KTX_산천 | 23:50 | 00:00 |       | 00:20 | 금토일 | |
"""


@pytest.fixture
def book(tmp_path):
    return workbook(tmp_path / "book.xlsx", 보는방법=MAIN.replace("| 1  ", "| 99 "), 본선=MAIN, 옆선=BRANCH)


def test_zero_times_and_words_are_no_calls_and_the_clock_wraps(book):
    imported = cut(book, "Ga", "라역", sheets=["본선"], all_days=True)
    assert times(imported) == {
        "1": "가 08:00, 나 08:10:15, 라 08:30",
        "5": "가 10:00, 나 10:10",
        "3": "가 23:50, 나 ~24:00:08, 라 24:20",
        "7": "나 24:05, 라 24:25",  # it set out before midnight, from beyond the table
    }
    assert any("1 more train on this corridor (1 of 옆선)" in warning for warning in imported.warnings)


def test_empty_rows_in_the_heading_change_nothing(tmp_path):
    plain, spaced = (
        cut(workbook(tmp_path / "book.xlsx", 본선=sheet), "가", "라", all_days=True).timetable
        for sheet in (MAIN, MAIN.replace("\n열차", "\n|\n열차"))
    )
    assert spaced == plain


def test_a_stray_cell_far_from_the_tables_is_refused_before_it_fills_memory(book):
    spoilt = load_workbook(book)
    spoilt["본선"]["ZZ9000"] = "x"
    spoilt.save(book)
    with pytest.raises(InputError, match="column ZZ and row 9,000, past the limit"):
        cut(book, "가", "라")


def test_listed_stations_are_kept_on_request(book):
    assert stations(cut(book, "가", "라", all_stations=True)) == "가 나 다 라"
    assert stations(cut(book, "라", "가", all_stations=True)) == "라 마 나 가"


def test_a_date_picks_its_weekday_and_that_of_yesterday(book):
    monday = cut(book, "가", "라", date="2026-03-02")
    assert [*times(monday)] == ["1", "5", "9", "3"]
    assert [train.id for train in monday.timetable.trains if train.day == -1] == ["3", "7"]


def test_a_train_on_two_sheets_is_one_train(book):
    found = times(cut(book, "가", "더"))
    assert found["5"] == "가 10:00, 나 10:10, 거 10:30, 더 10:50"
    assert "5/2" not in found


def test_a_train_listed_out_of_order_runs_from_its_stated_origin(book):
    assert times(cut(book, "너", "더"))["11"] == "너 14:00, 거 14:10, 더 14:30"


def test_the_ktx_workbook_has_a_row_for_each_train(tmp_path):
    imported = cut(workbook(tmp_path / "ktx.xlsx", 본선=KTX), "ga", "ra", all_days=True, both_ways=True)
    assert (stations(imported), imported.to_dict()["types"]) == ("가 나 라", {"KTX-산천": 2, "KTX": 1})
    assert times(imported)["3"] == "가 23:50, 나 ~24:00, 라 24:20"


def test_distances_are_read_off_triangles_of_either_hand(book, tmp_path):
    triangles = "가|5|9\n|나|4\n||다\n|\n|||다\n|||6|라"
    imported = cut(book, "가", "라", km=workbook(tmp_path / "km.xlsx", 거리=triangles))
    assert [station.km for station in imported.timetable.stations] == [0, 5, 15]


@pytest.mark.parametrize(
    ("remark", "days"),
    [("월~금", {0, 1, 2, 3, 4}), ("토,일요일운행", {5, 6}), ("중앙선경유", set(range(7))), ("공휴일운휴", None)],
)
def test_running_days(remark, days):
    assert running_days(remark) == days


@pytest.mark.parametrize(
    ("sheet", "choices", "said"),
    [
        (MAIN.replace("08:30", "07:30"), {}, r"\[본선\]:8: The times of train 1 run backwards"),
        (MAIN.replace("08:30", "'8시반"), {}, "Cell B8 holds '8시반', which is not a time"),
        (MAIN.replace("08:30", "#REF!"), {}, "Cell B8 holds '#REF!'"),
        (MAIN.replace("08:30", "=B7+1"), {}, "The formula in cell B8 has no value"),
        (MAIN, {"sheets": ["본"]}, "Did you mean 본선"),
        (MAIN, {"routes": ["1"]}, "Use --sheet instead"),
        ("name|km\n가|0", {}, "not a Korail timetable"),
    ],
)
def test_a_faulty_workbook_is_refused(tmp_path, sheet, choices, said):
    with pytest.raises(InputError, match=said):
        cut(workbook(tmp_path / "book.xlsx", 본선=sheet), "가", "라", **choices)


def test_the_repeats_of_an_ods_file_count_toward_the_limit(write):
    def ods(value):
        cell = f'<table:table-cell table:number-columns-repeated="1024" {value}/>'
        row = f'<table:table-row table:number-rows-repeated="1048000">{cell}</table:table-row>'
        content = f'<office:document-content><table:table table:name="a">{row}</table:table></office:document-content>'
        parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<a/>"}
        return write(zipped(parts | {"content.xml": content}), "book.ods")

    with pytest.raises(InputError, match="past the limit of 5,000,000 cells"):
        cut(ods('office:value-type="float" office:value="1"'))
    with pytest.raises(InputError, match="not a Korail timetable"):  # every such file ends in empty repeats
        cut(ods(""))
