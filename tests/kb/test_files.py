"""Layouts and states: bad input, and files as people save them."""

import unicodedata

import pytest

import pointsman
from kb.formats.lines import is_line
from pointsman import InputError, InputNote, import_layout, load_layout, load_state
from tests.support.samples import zipped
from tests.support.stations import MODEL, MODEL_FILE

TEXT = MODEL_FILE.read_text()
ODD = """format: layout/1
name: 서울
tracks:
  010: {from: NO, to: '13:46', length_m: 5}
  'null': {from: NO, to: 역, length_m: 1}
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("normal: wA", "normal: wX", r":29: Switch 51 names track wX, which is not in the layout"),
        ("length_m: 420", "length_m: -420", r":17: tracks.1T.length_m cannot be '-420'"),
        ("length_m: 420", "length_m: nan", r":17: .* finite"),
        ("length_m: 420", "length_m: 420,5", r":17: .* decimals with a point"),
        ("length_m: 420", "lenght_m: 420", r":17: .* unknown key 'lenght_m'. Did you mean length_m"),
        ("  2T:  {", "  1T:  {", r":18: '1T' is repeated: it is on line 17"),
        ("length_m: 420}", "length_m: 420", r":18: The YAML is broken"),
        ("  2T:  {", "\t2T:  {", r":18: .* indented with a tab"),
        ("  2T:  {", "\u2028" * 99 + "  2T: ]", r"The YAML is broken"),
        ("layout/1", "layout/99", r":9: The format is layout/99"),
        ('  "65": {toe: 4T, normal: eD, reverse: S19}\n', "", r"meet at 65, which is neither"),
        ('A2, toward: "51"', 'A2, toward: "52"', r":39: Signal 21 faces 52"),
        ("Model station", "[" * 99, r"limit of 50 levels"),
    ],
)
def test_a_bad_layout_gives_line_and_cause(write, old, new, message):
    with pytest.raises(InputError, match=message) as raised:
        load_layout(write(TEXT.replace(old, new)))
    assert all(problem.file and problem.remedy for problem in raised.value.problems)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("blocked: [2t]", "Did you mean 2T"),
        ("occupied: {S24: {length_m: 91}}", "do not fit"),
        ("points: {54: left}", "cannot lie like this"),
        ("now: 8.00", "not a time"),
        ("reserved: [{track: 1T, from: 9:00, until: 9:40}]", "the time is not given"),
    ],
)
def test_a_bad_state_gives_line_and_cause(write, line, message):
    with pytest.raises(InputError, match=f"file.yaml:2: .*{message}"):
        load_state(write(f"format: state/1\n{line}\n"), MODEL)


def test_ids_stay_as_typed_through_saving_and_loading(write, tmp_path):
    layout = import_layout(write(ODD), tmp_path / "out.yaml").layout
    assert [(name, t.start, t.end) for name, t in layout.tracks.items()] == [
        ("010", "NO", "13:46"),
        ("null", "NO", "역"),
    ]
    assert load_layout(tmp_path / "out.yaml") == layout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings_line_ends_and_decomposed_names(write, encoding):
    saved = unicodedata.normalize("NFD", ODD).replace("\n", "\r\n").encode(encoding)
    assert load_layout(write(saved, "saved.yaml")) == load_layout(write(ODD))


@pytest.mark.parametrize(
    ("name", "encoding", "shown"),
    [
        ("서울", "cp949", "서울"),
        ("서울驛 경부線 始發驛 大田역", "cp949", "서울驛"),
        ("Köln Süd", "cp1252", "Köln"),
        ("Þýðing \u2014\u2014\u2014\u2014\u2014\u2014\u2014\u2014 jäääär", "cp1252", "Þýðing"),
        ("Köln Süd „Fuß“", "cp1252", "Köln"),  # its last two bytes are a letter in UTF-8
    ],
)
def test_a_legacy_code_page_is_read_with_a_note(write, name, encoding, shown):
    with pytest.warns(InputNote, match=f"If '{shown}' on line 10 is wrong"):
        assert load_layout(write(TEXT.replace("Model station", name).encode(encoding))).name == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Москва Товарная", "cp1251"),
        ("Θεσσαλονίκη", "cp1253"),
        ("北京 上海", "gbk"),
        ("北京西 广州南 杭州东 济南西 成都东", "gbk"),
        ("東京", "cp932"),
        ("新宿", "cp932"),
        ("センター", "cp932"),
    ],
)
def test_another_code_page_is_refused_rather_than_garbled(write, name, encoding):
    path = write(TEXT.replace("Model station", name).encode(encoding))
    with pytest.raises(InputError, match=r":10: .*UTF-8.*Save it as UTF-8.*--encoding"):
        load_layout(path)
    with pointsman.text_encoding(encoding):
        assert load_layout(path).name == name


def test_no_break_spaces_are_spaces(write):
    assert load_layout(write(TEXT.replace(": ", ":\N{NO-BREAK SPACE}"))) == MODEL


def test_a_stray_byte_in_utf8_is_refused_at_its_line(write):
    with pytest.raises(InputError, match=":6: This line is not text"):
        load_layout(write(ODD.encode() + b"# caf\xe9\n"))


def test_a_layout_is_not_taken_for_a_line_by_its_comments(write):
    assert not is_line(write(f"# speed limits: see the sectional appendix\n{TEXT}"))


@pytest.mark.parametrize(
    ("content", "output", "message"),
    [
        (zipped({"station.yaml": TEXT}), None, "This is a zip file or a workbook"),
        ('{"generator": "Overpass API", "elements": []}', None, "not a layout file. Give railML"),
        (TEXT, "out.xlsx", "cannot be saved under this name"),
    ],
    ids=["zip", "JSON", "output"],
)
def test_a_file_of_the_wrong_kind_is_called_what_it_is(write, tmp_path, content, output, message):
    with pytest.raises(InputError, match=message):
        import_layout(write(content), output and tmp_path / output)
