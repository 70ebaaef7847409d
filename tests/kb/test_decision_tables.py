"""Rules in CSV files and workbooks."""

import pytest

import pointsman
from kb.language.sources import read_source, sources_in
from pointsman import InputError
from tests.support.samples import as_workbook
from tests.support.stations import ROOT, shunt

STATION = ROOT / "kb" / "examples" / "operator" / "station.yaml"
WORKS = 'id,track.id,consist.length_m,then,because\nW-1,"1T, 2T",> 50,forbid,Works until Friday\n'


def conditions(path):
    [source] = sources_in(path)
    return [rule.text.when for rule in read_source(source).rules]


def problems(path):
    return [problem["text"].removeprefix(f"{path}:") for problem in pointsman.rules_check(path)["problems"]]


def test_a_table_decides_and_replays_from_the_log_alone(write, tmp_path):
    log, table = pointsman.AuditLog(tmp_path / "log.sqlite"), write(WORKS, "works.csv")
    short, long = (pointsman.shunt(STATION, "West", "East", length_m=m, rules=table, audit=log) for m in (50, 51))
    assert ("1T" in short.routes[0].tracks, "3T" in long.routes[0].tracks) == (True, True)
    assert long.decisive[0].text.startswith("Without W-1 (Works until Friday)")
    table.unlink()
    assert log.replay(long.id).same_reasons
    pointsman.write_report(log.show(long.id), page := tmp_path / "report.html")
    assert all(words in page.read_text() for words in ("What decided it", "forbid,Works until Friday"))


def test_a_workbook_with_a_title_is_the_same(write, tmp_path):
    (book := tmp_path / "works.xlsx").write_bytes(as_workbook(WORKS, title=[["Local instructions", "2027"], []]))
    assert (
        conditions(book)
        == conditions(write(WORKS, "works.csv"))
        == [('track.id in ["1T", "2T"]', "consist.length_m > 50")]
    )


@pytest.mark.parametrize(
    ("field", "cell", "condition"),
    [
        ("track.id", "16", 'track.id == "16"'),
        ("track.id", "not 010|2T", 'track.id not in ["010", "2T"]'),
        ("track.id", "V1-V2", 'track.id == "V1-V2"'),
        ("track.tags", "tunnel, bridge", '"tunnel" in track.tags or "bridge" in track.tags'),
        ("track.platform", "No", "not track.platform"),
        ("track.length_m", "≥ 12,5", "track.length_m >= 12.5"),
        ("track.length_m", "1 to 2 km", "1 km <= track.length_m <= 2 km"),
        ("track.length_m", "> 50 and <= 100", "track.length_m > 50 and track.length_m <= 100"),
        ("track.gradient_permille", "-5 .. -2", "-5 <= track.gradient_permille <= -2"),
        ("train.length_m", "20, 40", "train.length_m == 20 or train.length_m == 40"),
        ("job.now", "23:00-7:00", "between(job.now, 23:00, 07:00)"),
    ],
)
def test_cells(write, field, cell, condition):
    table = write(f"{field};then\n{cell};warn\n*;warn\n", "t.csv")
    assert conditions(table) == [(condition,), ()]
    pointsman.load_rules(table)


def test_a_cell_is_read_by_the_type_of_its_attribute(write, tmp_path):
    write("format: rules/2\nattributes: {consist.class: {type: text, default: x}}\n", "attributes.yaml")
    write("train.class,track.id,speed_kmh\n66,1T,5\n", "speeds.csv")
    write("id,from,to\n1,a,b\n", "trips.csv")  # the input of some example
    decision = shunt(STATION, "West", "East", rules=tmp_path, attributes={"consist.class": "66"})
    assert [one.rule for one in decision.decisive] == ["speeds-2"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("track.id,track.length_m,then\n1T,,warn\n2T,long,warn", "3: Cell B3: 'long' is not a number"),
        (
            "track.id,track.lenght_m,then\n1T,> 5,warn",
            "2: Cell B2: Rule t-2: in `track.lenght_m > 5`, track has no field",
        ),
        (
            "track.id,then\n1T,forbit",
            "2: Cell B2: Rule t-2: in 'then', there is no action 'forbit'. Did you mean forbid?",
        ),
        ("track.id,then\n1T,", "2: Cell B2: the row has no action"),
        (
            "track.id,then,becuase\n1T,warn,x",
            "1: Cell C1: the heading 'becuase' names no field or key. Did you mean because",
        ),
        ("id,track.id\nA,1T", "1: The table has conditions, but no column 'then'"),
        ("track.id,track.platform,then\n1T, 2T,yes,warn", "2: Cell D2: 'warn' is under no heading"),
        ("track.id,then\n> 1T,warn", "2: Cell A2: track.id is text, which has no order"),
        ("track.length_m,then\n9-5,warn", "2: Cell A2: the range '9-5' ends before it begins"),
        ("class,axle_load_t\n66,21\n08,heavy", "3: Cell B3: Table t: axle_load_t of 08: it cannot be 'heavy'"),
    ],
)
def test_an_error_gives_the_cell(write, text, problem):
    [found] = problems(write(text, "t.csv"))
    assert found.startswith(problem)


@pytest.mark.parametrize(
    ("ranges", "said"),
    [
        (["< 100", ">= 100"], None),
        (["<= 100", "> 100 and < 200", "200..300"], None),
        (["0..100", "101..200"], "no row covers a consist.length_m between 100 and 101"),
        (["< 100", "> 100"], "no row covers a consist.length_m of exactly 100"),
        (["0..100", "100..200"], "it overlaps rule t-2"),
    ],
)
def test_gaps_and_overlaps(write, ranges, said):
    rows = [f"1T,{cell},{20 - number}" for number, cell in enumerate(ranges)]
    found = problems(write("\n".join(["track.id,consist.length_m,speed_kmh", *rows, "2T,< 150,5"]), "t.csv"))
    assert [said in text for text in found] == ([True] if said else [])


def test_a_value_is_looked_up_in_a_table(write, own, tmp_path):
    write("class;axle_load_t\n66;21,6\n08;17\n", "axle loads.csv")
    rule = "id: X, when: [track.id == '1T', axle_loads(consist.class).axle_load_t > 20 t], then: forbid"
    own(rule, more="attributes: {consist.class: {type: text}}")

    def way(name):
        return shunt(STATION, "West", "East", rules=tmp_path, attributes={"consist.class": name}).routes[0].tracks

    assert ("1T" in way("08"), "1T" in way("66")) == (True, False)
    with pytest.raises(InputError, match="table axle_loads has no axle_load_t for '67'"):
        way("67")


def test_a_table_past_the_limit(write):
    with pytest.raises(InputError, match="past the limit of 10,000 rows"):
        pointsman.load_rules(write("track.id,then\n" + "1T,warn\n" * 10_001, "t.csv"))
