"""Every reader, with its file in every form in which people save one."""

import csv
import io
import json
import re
import unicodedata
import warnings
from functools import cache, partial

import pytest

import pointsman
from pointsman import InputError, InputNote
from tests.support.published import cut
from tests.support.samples import (
    FEED_SAMPLES,
    GTFS,
    JSON_SAMPLES,
    KORAIL_SAMPLE,
    LAYOUT,
    SAMPLES,
    SCENARIO,
    TABLE_SAMPLES,
    TIMETABLE,
    TNTP_SAMPLES,
    XML_SAMPLES,
    YAML_SAMPLES,
    as_workbook,
    zipped,
)

SEOUL = "서울"
decomposed = partial(unicodedata.normalize, "NFD")

# Besides the name, what each clean file must come to.
RIGHT = {
    "layout": "{'010': {'from': 'NO', 'to': 'w' ... '@': {'from': 'w', 'to': 'east', 'length_m': 212.5}",
    "state": "'now': '08:05', 'blocked': ['010'], 'occupied': {'@': {'length_m': 12.5}} ... '25:10', 'train': 'NO'",
    "decision table": """'id': 'NO' ... track.id == "@" ... consist.length_m == 12.5 ... "010" ... 'speed_kmh': '5'""",
    "lookup table": "'010': {'axle_load_t': '12.5', 'note': '@'}, '12': {'axle_load_t': '3'}",
    "layout/2": "'gauge_mm': [1435, 1520] ... 'label': '54B' ... 'number': '01' ... 'derailer'",
    "state/2": "'@': [ ... 'id': '07' ... 'id': 'NO' ... 'offset_m': 100.0",
    "rules": """'id': 'NO' ... 'track.id == "@" and""",
    "scenario": "'length_m': 62.5 ... {'track': '010', 'depart': '08:05'}, {'track': '@', 'arrive': '25:10'}",
    "timetable": "{'id': '@', 'km': 12.5} ... 'until': '25:10' ... ['010', '08:05', '08:05'], ['@', '08:14', '08:15']",
    "DISPLIB": "'start_ub': 0, 'resources': [{'resource': '@'}] ... '010', 'release_time': 30 ... 'increment': 5",
    "requests": "'NO' ... 'from': '010', 'to': '@', 'depart': '08:05' ... 'id': '7' ... 'depart': '25:10'",
    "rolling stock": "'name': '@', 'length_m': 62.5, 'max_speed_kmh': 140.0",
    "running path": "name='@' ... end_m=1400.0, speed_kmh=120.0, permille=2.0 ... at_m=12.5, name='NO'",
    "TTOBench": "name='@' ... end_m=2500.0, speed_kmh=72.0, permille=-3.0",
    "RailJSON": "'length_m': 212.5 ... {'toe': '010', 'normal': '@', 'reverse': 'NO'}",
    "TORS": "'length_m': 212.5 ... {'toe': '010', 'normal': '@', 'reverse': 'NO'}",
    "railML 2": "'length_m': 212.5 ... 'normal': '010.2', 'reverse': '@'} ... {'NO': {'track': '010.1'",
    "railML 3": "{'toe': 'line', 'normal': '@', 'reverse': 'platform2'",
    "PlanPro": "{'toe': 'W1S', 'normal': 'W1L', 'reverse': 'W1R' ... '@': {'track': 'W1S'",
    "OSM": "'@': {'from': '010' ... 'length_m': 222.27 ... 'signals': {'NO':",
    "atscm": "{'from': '@', 'to': '010', 'sectors': 50} ... {('@', 'NO'): 12.5}",
    "TNTP": "'zones': ('1',) ... start='1', end='2', cost=12.5 ... end='12', cost=1.0, length=1.0, toll=50.0",
    "TNTP trips": "{('12', '7'): 12.5, ('12', '8'): 3.0}",
    "arcs": "start='010', end='@', cost=12.5 ... start='12', end='NO'",
    "demand": "{('010', '@'): 12.5, ('NO', '12'): 3.0}",
    "guideway": "{'from': '010', 'to': '@', 'sectors': 2} ... 'closed_from': 40}, {'from': '12', 'to': 'NO'",
    "trips": "id='NO', origin='010', goal='@' ... priority=12.5 ... id='7', origin='12' ... empty=True",
    "demand matrix": "{('010', '@'): 12.5, ('12', '010'): 3.0}",
    "platform plan": "('NO', [('@', 29100, 29100, 'untimed', ''), ('Mid', 29100, 29220, 'call', '12') ... ('010', [",
    "corrections": "'in': { ... '@': { ... 'length_m': 212.5 ... '07': { ... 'platform': True ... }, {})",
    "site": "'rules': ['@', '010'], 'params': {'SHUNT.margin_m': '5'}",
    "wagon list": "'@': ... 'id': '07', 'length_m': 20.0, 'tags': ['wide']}, {'id': 'NO', 'length_m': 12.5} ... '12'",
    "train types": "name='@' ... length_m=112.5 ... electric=True ... name='010' ... length_m=200.0",
    "station matches": "'@': GivenMatch(station='', tracks=('up-3',) ... '010': GivenMatch(station='Ash' ... by='up5'",
    "km": "[('A', 0.0), ('@', 12.5), ('D', 30.0)]",
    "route list": "id='NO', starts=('010',), ends=('@',), points={'12': ('normal',)} ... ends=('12',)",
}
RIGHT["request table"] = RIGHT["requests"]
RIGHT |= dict.fromkeys(FEED_SAMPLES, "{'id': '@', 'km': 11.12 ... 'id': '010' ... ['D', '25:10', '25:10'] ... NO@09:30")


def table(change=lambda rows: rows, cell=str, **dialect):
    def save(text):
        buffer = io.StringIO()
        csv.writer(buffer, **dialect).writerows(change([list(map(cell, row)) for row in csv.reader(text.splitlines())]))
        return buffer.getvalue()

    return save


def decimal_commas(text):
    return re.sub(r"(?<![\d.\"])(\d+)\.(\d)\b", r"\1,\2", text)


def headed(change):
    return table(lambda rows: [[change(cell) if cell.islower() else cell for cell in rows[0]], *rows[1:]])


ANY = {
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: ("\ufeff" + text).encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR, and no last line end": lambda text: text.replace("\n", "\r").rstrip(),
    "empty lines": lambda text: "\n \n" + text.replace("\n", " \n\n"),
    "decomposed": decomposed,
    "a space of no width": lambda text: text.replace(SEOUL, f"{SEOUL}\u200b"),
    "short times": lambda text: re.sub(r"(?<!:)\b0(\d:\d\d)(:00)?\b", r"\1", text),
    "long times": lambda text: re.sub(r"(?<!:)\b(\d\d:\d\d)\b(?!:)", r"\1:00", text),
    "half days": lambda text: re.sub("08:05(:00)?", "8:05 AM", text),
}
TABLES = {
    "semicolons and decimal commas": table(cell=decimal_commas, delimiter=";"),
    "tabs": table(delimiter="\t"),
    "all in quotes": table(cell=decimal_commas, quoting=csv.QUOTE_ALL),
    "spaces round the cells": table(cell=" {} ".format),
    "headings in capitals": headed(str.upper),
    "headings with spaces": headed(lambda heading: heading.replace("_", " ").title()),
    "another order": table(lambda rows: [[row[0], *row[:0:-1]] for row in rows]),
    "a title": table(lambda rows: [["Draft, for May; do not use"], [], *rows]),
    "empty rows and columns": table(lambda rows: [part for row in rows for part in ([*row, "", ""], [""] * 9)]),
    "whole numbers as decimals": table(cell=lambda cell: re.sub(r"^(0|[1-9]\d*)$", r"\1.0", cell)),
    "a workbook": lambda text: as_workbook(text, [["Draft"], []]),
    "a margin": table(lambda rows: [["", "", *row] for row in rows]),
}
FORMS = [
    (SAMPLES, ANY),
    (TABLE_SAMPLES | FEED_SAMPLES, TABLES),
    (YAML_SAMPLES | TNTP_SAMPLES, {"decimal commas": lambda text: re.sub(r"([16]2)\.5", r"\1,5", text)}),
    (JSON_SAMPLES, {"escaped and decomposed": lambda text: json.dumps(json.loads(decomposed(text)), indent="\t")}),
    (XML_SAMPLES, {"escaped and decomposed": lambda text: decomposed(text).encode("ascii", "xmlcharrefreplace")}),
    (TNTP_SAMPLES, {"spaces, in lower case": lambda text: text.expandtabs().lower()}),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")

    @cache
    def read(reader, content=None, name=SEOUL):
        content = content or SAMPLES[reader].filled(name)
        return SAMPLES[reader].value(content if isinstance(content, bytes) else content.encode(), name, folder)

    return read


@pytest.mark.parametrize("reader", SAMPLES)
def test_the_clean_file(reader, read):
    for part in re.sub(r"(?<!NO)@", SEOUL, RIGHT[reader]).split(" ... "):
        assert part in str(read(reader))


@pytest.mark.parametrize(
    ("reader", "form", "save"),
    [
        pytest.param(reader, form, save, id=f"{reader}-{form}")
        for samples, forms in FORMS
        for reader, sample in samples.items()
        for form, save in forms.items()
        if save(sample.filled(SEOUL)) != sample.filled(SEOUL)
    ],
)
def test_however_it_is_saved(reader, form, save, read):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputNote)
        assert read(reader, save(SAMPLES[reader].filled(SEOUL))) == read(reader)


@pytest.mark.parametrize(
    ("name", "encoding", "note"), [("서울똠", "cp949", "CP949"), ("Köln\u2019s", "cp1252", "Windows-1252")]
)
@pytest.mark.parametrize("reader", [reader for reader, sample in SAMPLES.items() if "@" in sample.text])
def test_a_code_page_is_read_with_a_note(reader, name, encoding, note, read):
    with pytest.warns(InputNote, match=note):
        assert read(reader, SAMPLES[reader].filled(name).encode(encoding), name) == read(reader, None, name)


@pytest.mark.parametrize("reader", XML_SAMPLES)
def test_xml_is_read_as_it_declares(reader, read):
    saved = SAMPLES[reader].filled("Łódź").replace("UTF-8", "ISO-8859-2").encode("iso-8859-2")
    assert read(reader, saved, "Łódź") == read(reader, None, "Łódź")


KEYS = [
    (YAML_SAMPLES, r"\b(?!loop|unit|Local)[a-z_]{4,}(?=:)"),
    (JSON_SAMPLES, r'(?<=")[a-zA-Z_ ]{4,}(?=":)'),
    (TNTP_SAMPLES, r"FIRST THRU NODE|NUMBER OF LINKS|TOTAL OD FLOW"),
    (TABLE_SAMPLES | FEED_SAMPLES, r"[a-z_]{4,}"),
    (XML_SAMPLES, r'(?<= )(?!version|encoding|xmlns)[a-zA-Z]{4,}(?==")'),
]


@pytest.mark.parametrize(
    ("reader", "keys"), [(reader, keys) for samples, keys in KEYS for reader in samples if reader != "lookup table"]
)
def test_a_misspelt_key_changes_nothing_in_silence(reader, keys, read, tmp_path):
    text, silent = SAMPLES[reader].filled(SEOUL), []
    within = text.index("\n") + 1 if reader in TABLE_SAMPLES | FEED_SAMPLES else len(text)
    for key in re.finditer(keys, text[:within]):
        misspelt = text[: key.end() - 2] + text[key.end() - 1] + text[key.end() - 2 :]
        with warnings.catch_warnings():
            warnings.simplefilter("error", InputNote)
            try:
                if SAMPLES[reader].value(misspelt.encode(), SEOUL, tmp_path) != read(reader):
                    silent.append(key[0])
            except (InputError, InputNote):
                pass
    assert not silent


@pytest.mark.parametrize(
    ("reader", "once", "twice"),
    [
        *((reader, r"\n( *)(\w+: [^{\[\n]+)\n", r"\n\1\2\n\1\2\n") for reader in ("layout", "state", "rules")),
        *((reader, r"(format|schema_version).*\n", r"\g<0>\g<0>") for reader in YAML_SAMPLES),
        *((reader, r'"(id|resource)": "[^"]+"', r"\g<0>, \g<0>") for reader in JSON_SAMPLES),
        *((reader, r' id="[^"]+"', r"\g<0>\g<0>") for reader in XML_SAMPLES),
        *((reader, r"<(FIRST|TOTAL).*\n", r"\g<0>\g<0>") for reader in TNTP_SAMPLES),
        *((reader, r"(,\w+).*(?=\n)", r"\g<0>\1") for reader in TABLE_SAMPLES),
        ("GTFS stops.txt", "stop_lon", "stop_lat"),
        ("GTFS stops.txt", "\nB,", "\nA,"),
        ("GTFS routes.txt", "r,Local,,2\n", r"\g<0>r,Bus,,3\n"),
        ("atscm", "<d .*/>", r"\g<0>\g<0>"),
        ("request table", "later_min\n(.*),5", r"stops_min\n\1,010=1; 010=2"),
    ],
)
def test_a_repeated_key_is_refused(reader, once, twice, read):
    with pytest.raises(InputError, match=r"repeated|redefined|duplicate|twice"):
        read(reader, re.sub(once, twice, SAMPLES[reader].filled(SEOUL), count=1))


@pytest.mark.parametrize("place", ["feed/{}.txt", "a\\b\\{}.txt", "{}.csv", "{}.TXT"])
def test_a_feed_zipped_with_its_folder(place, read, write):
    files = {place.format(name.removesuffix(".txt")): text.replace("@", SEOUL) for name, text in GTFS.items()}
    feed = write(zipped(files | {"__MACOSX/stops.txt": b"\0"}), "feed.zip")
    assert cut(feed, all_stations=True).timetable.to_data() == read("GTFS stops.txt")


@pytest.mark.parametrize(
    "save",
    [str, decomposed, "Draft\n\n{}".format, table(cell=" {} ".format), lambda text: text.replace("08:05", "오전 8:05")],
)
def test_a_korail_workbook(save, tmp_path):
    trains = KORAIL_SAMPLE.value(as_workbook(save(KORAIL_SAMPLE.filled(SEOUL))), SEOUL, tmp_path)["trains"]
    assert [(train["id"], train["type"]) for train in trains[:2]] == [("1", "무궁화"), ("3", "ITX-마음")]
    assert [row[:2] for row in trains[0]["times"]] == [["A", "08:05"], [SEOUL, "08:15"], ["D", "08:30"]]
    assert trains[1]["times"][-1] == ["D", "25:10", "25:10"]


def test_names_such_as_12_0_stay_beside_such_as_12_1(write):
    network = pointsman.load_network(write("from,to,cost\n12.0,12.1,1\n12.1,12,1\n", "arcs.csv"))
    assert [link[:2] for link in network.links] == [("12.0", "12.1"), ("12.1", "12")]


@pytest.mark.parametrize(("stored", "named"), [(decomposed(SEOUL), f"a/{SEOUL}"), (SEOUL, decomposed(f"a\\{SEOUL}"))])
def test_a_file_is_found_however_its_name_is_spelt(stored, named, write, tmp_path, read):
    (tmp_path / "a").mkdir()
    write(LAYOUT.replace("@", SEOUL), f"a/{stored}.yaml")
    scenario = re.sub(r"layout:\n(  .*\n)+", lambda _: f"layout: {named}.yaml\n", SCENARIO.replace("@", SEOUL))
    assert SAMPLES["scenario"].read(write(scenario), SEOUL) == read("scenario")


def test_a_further_column_that_no_rule_reads_is_noted(write):
    timetable = write(TIMETABLE.replace("@", SEOUL))
    requests = write(f"id,type,from,to,depart,max wait\nX,Local,010,{SEOUL},06:00,0\n", "requests.csv")
    with pytest.warns(InputNote, match="The requests have max_wait, which no rule file declares"):
        pointsman.insert(timetable, requests, audit=False)
    with pytest.warns(InputNote, match="The links have fare, which no rule file declares"):
        pointsman.reroute(write("from,to,cost,fare\na,b,1,2\n", "arcs.csv"), "a", "b", audit=False)
