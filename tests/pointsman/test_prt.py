import io
import json
import os
import re
import subprocess
import sys
import zipfile
from itertools import permutations
from pathlib import Path

import pytest

import pointsman
from kb.errors import InputError
from kb.formats.atscm import read_atscm
from kb.formats.guideways import read_demand
from kb.formats.table_writers import write_table
from kb.formats.tables import read_table
from kb.model.guideway import Trip
from pointsman.api.prt import load_guideway, prt_study
from tests.support.commands import follow, run
from tests.support.prt import guideway_of, trips_of

ROOT = Path(__file__).parents[2]
GRID = ROOT / "tests" / "cases" / "prt" / "guideway.csv", ROOT / "tests" / "cases" / "prt" / "trips.csv"
ARCS, TRIPS = "from,to,sectors\na,b,2\nb,c,3\n", "id,from,to,tick\nv1,a,c,0\n"
DRAWING = """<atscm><nodes><station id="0" name="West" x="0" y="0"/><node id="1" x="30" y="40"/>
<station id="7" name="East" x="30" y="140"/></nodes>
<tracks><track source="0" target="1"/><track source="1" target="7"/><track source="7" target="0"/></tracks>
<odm><d lambda="60" source="0" target="7"/><d lambda="0" source="7" target="0"/></odm></atscm>"""


def zipped(xml):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("atscm.xml", xml)
    return buffer.getvalue()


def test_the_json_and_its_replay():
    result = run("prt", *GRID, "--json", "--why", "v299", "--max-wait", 1)
    data = json.loads(result.stdout)
    assert (result.exit_code, data["status"], len(data["trips"]) + len(data["unserved"])) == (0, "found", 300)
    for trip in data["trips"]:
        assert (trip["nodes"][0], trip["nodes"][-1]) == (trip["from"], trip["to"])
        assert (trip["wait"], trip["travel"]) == (trip["depart"] - trip["tick"], trip["arrive"] - trip["depart"])
    assert data["why"][0]["id"] == "v299"
    replay = pointsman.AuditLog().replay(data["decision"]).to_dict()
    assert replay["same"]


def test_the_answer_is_the_same_in_any_process():
    line = [sys.executable, "-c", "from pointsman.cli import main; main()", "prt", *GRID, "--json", "--no-audit"]
    outputs = {
        subprocess.run(
            line, env=os.environ | {"PYTHONHASHSEED": seed}, cwd=ROOT, capture_output=True, check=True
        ).stdout
        for seed in ("1", "2")
    }
    assert len(outputs) == 1


@pytest.mark.parametrize(
    ("arcs", "trips", "message"),
    [
        (ARCS + "c,d,0\n", TRIPS, "arcs.csv:4: sectors: '0' is too small"),
        (ARCS + "c,d,-1\n", TRIPS, "arcs.csv:4: sectors: '-1' is too small"),
        (ARCS + "c,d,2.5\n", TRIPS, "arcs.csv:4: sectors: '2.5' is not a whole number"),
        (ARCS + "c,d,many\n", TRIPS, "arcs.csv:4: sectors: 'many' is not a number"),
        (ARCS + "c,d,\n", TRIPS, "arcs.csv:4: 'sectors' is empty"),
        (ARCS + "c,d,1e30\n", TRIPS, "arcs.csv:4: sectors cannot be"),
        (ARCS + "a,b,2\n", TRIPS, "arcs.csv:4: The arc from a to b is repeated"),
        ("from,to,sectors,closed_from,closed_until\na,c,1,9,5\n", TRIPS, "arcs.csv:2: The closure ends before"),
        ("from,to,sectors\n", TRIPS, "arcs.csv:1: It has no arcs"),
        (ARCS, TRIPS + "v2,a,cc,0\n", "trips.csv:3: The guideway has no node 'cc'. Did you mean c?"),
        (ARCS, TRIPS + "\nv1,a,b,4\n", "trips.csv:4: The id 'v1' is repeated: it is on row 2 too"),
        (ARCS, TRIPS + "v2,a,b,-4\n", "trips.csv:3: tick: '-4' is too small"),
        (ARCS, "id,from,to,tick,priorty\n", "trips.csv:1: The column 'priorty' is unknown. Did you mean priority?"),
        (TRIPS, ARCS, "arcs.csv:1: The header lacks 'sectors'"),
    ],
)
def test_bad_input_exits_2_with_its_row(arcs, trips, message, write):
    result = run("prt", write(arcs, "arcs.csv"), write(trips, "trips.csv"))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 0", "k cannot be 0"),
        ("--spacing 0", "spacing cannot be 0"),
        ("--tick nan", "tick_s cannot be nan"),
        ("--max-wait -1", "max_wait cannot be -1"),
        ("--length 4", "only partly given"),
        ("--speed 40", "only partly given"),
        ("--spacing 2 --length 4", "Both a spacing and a vehicle"),
        ("--length 4 --speed 0 --braking 2", "speed_kmh cannot be 0"),
        ("--start noon", "start cannot be 'noon'"),
        ("--why v3000", "no trip 'v3000'. Did you mean"),
    ],
)
def test_bad_options(options, message):
    result = run("prt", *GRID, *options.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_trip_with_no_route_leaves_the_rest_served(write):
    arcs = write(ARCS, "arcs.csv")
    result = run("prt", arcs, write("id,from,to,tick\nback,c,a,0\non,a,c,0\n", "trips.csv"), "--json")
    data = json.loads(result.stdout)
    assert (result.exit_code, [trip["id"] for trip in data["trips"]]) == (0, ["on"])
    assert [(one["id"], one["why"]) for one in data["unserved"]] == [("back", "No guideway leads from c to a.")]
    assert run("prt", arcs, write("id,from,to,tick\nback,c,a,0\n", "trips.csv")).exit_code == 1
    assert run("prt", arcs, write("id,from,to,tick\n", "trips.csv")).exit_code == 0


def test_ticks_far_apart_cost_nothing():
    decision = pointsman.prt(guideway_of("a b 2"), trips_of("a b 999999999999, a b 0, a b 999999999999"))
    assert [booking.depart for booking in decision.trips] == [0, 999_999_999_999, 1_000_000_000_000]


def test_the_spacing_follows_from_the_vehicle():
    # 10 m/s: 4 m, and 20 m to stop, and 2 m, are 2.6 s.
    vehicle = {"length_m": 4, "speed_kmh": 36, "braking_ms2": 2.5, "margin_m": 2, "tick_s": 0.5}
    decision = pointsman.prt(guideway_of("a m 1, b m 3, m z 1"), trips_of("b z 0, a z 0"), **vehicle)
    assert [booking.ticks[1] for booking in decision.trips] == [3, 9]


def test_workbooks_and_korean_excel_give_what_clean_files_do(write, tmp_path):
    write_table(tmp_path / "arcs.xlsx", [["Guideway"], [], ["Sectors", "To", "From"], [2, "010", "서울"]])
    with pytest.warns(pointsman.InputNote, match="CP949"):
        decision = pointsman.prt(
            tmp_path / "arcs.xlsx", write("ID;From;To;Tick\r\nNO;서울;010;3,0\r\n".encode("cp949"))
        )
    assert [(one.trip.id, one.nodes, one.ticks) for one in decision.trips] == [("NO", ("서울", "010"), (3, 5))]


def test_a_drawing_is_cut_into_sectors(write):
    path = write(zipped(DRAWING), "town.atscm")
    guideway, demand = read_atscm(path, 18, 0.5)
    assert [(arc.start, arc.end, arc.sectors) for arc in guideway.arcs[:2]] == [("West", "1", 20), ("1", "East", 40)]
    assert demand == {("West", "East"): 60}
    for trips in (write("id,from,to,tick\nv,0,East,0\n", "trips.csv"), [Trip("v", "West", "7", 0)]):
        assert pointsman.prt(path, trips).trips[0].ticks == (0, 50, 150)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DRAWING.encode(), "not a zip"),
        (zipped(DRAWING)[:-30], "damaged or cut short"),
        (zipped(DRAWING[:-3]), "XML is cut off inside <atscm>"),
        (zipped(DRAWING.replace('target="1"', 'target="9"')), ":3: The target '9' of a <track> is no node"),
        (zipped(DRAWING.replace('y="40"', 'y="NaN"')), "y of a <node> cannot be 'NaN'"),
        (zipped(DRAWING.replace('id="7"', 'id="1"')), ":2: A station has the repeated id 1"),
        (zipped("<atscm/>"), "no tracks"),
    ],
    ids=range(7),
)
def test_a_broken_drawing(data, message, write):
    with pytest.raises(InputError, match=message):
        load_guideway(write(data, "town.atscm"))


def test_the_airport_meets_its_trip_times_and_demand(field_data):
    folder = field_data / "networks" / "prt"
    guideway, demand = read_atscm(folder / "airport_case_study.atscm", 36, 0.1)
    assert (len(guideway.stations), len(guideway.arcs), len(guideway.merges)) == (15, 61, 3)
    assert demand == read_demand(folder / "airport_case_study_demand_matrix.txt", guideway)
    assert (len(demand), sum(demand.values())) == (88, 458)
    times = read_demand(folder / "airport_case_study_trip_times.txt", guideway)
    alone = [Trip(str(n), *pair, n * 10_000) for n, pair in enumerate(times)]
    bookings = pointsman.prt(folder / "airport_case_study.atscm", alone).trips
    errors = [abs(booking.travel / 10 - seconds) for booking, seconds in zip(bookings, times.values(), strict=True)]
    assert len(errors) == 210 and max(errors) < 5


def test_a_study_finds_the_capacity_of_a_merge(write):
    guideway = guideway_of("a m 5, b m 5, m z 5, z a 9, z b 9")
    demand = write("Trips an hour\n;z;a\na;150;\nb;150,0;0\n", "demand.csv")
    data = prt_study(guideway, demand, scales=[1], hours=0.01)
    assert (data["demand_per_hour"], data["empties_per_hour"]) == (300, 300)
    data = prt_study(guideway, demand, scales=[1, 8], spacing=4, hours=0.5, empties=False)
    light, heavy = (run for run in data["runs"] if run["method"] == "earliest")
    assert light["throughput_per_hour"] == pytest.approx(300, rel=0.2) and light["mean_wait_s"] < 5
    assert heavy["asked_per_hour"] == pytest.approx(2400, rel=0.1) and heavy["mean_wait_s"] > 1000
    assert heavy["throughput_per_hour"] == pytest.approx(3600 / 4, rel=0.02)
    assert (heavy["merges"][0]["node"], heavy["merges"][0]["load"]) == ("m", pytest.approx(1, abs=0.02))


def test_a_study_does_not_depend_on_the_order_of_its_demand():
    guideway = guideway_of("a x 1, b y 1, x m 1, y m 1, m a 1, m b 1")  # x and y are each as near to a as to b
    demand = [(("a", "x"), 600), (("b", "y"), 500), (("a", "y"), 300), (("b", "x"), 100)]
    runs = [prt_study(guideway, dict(order), scales=[1], hours=0.1) for order in permutations(demand)]
    assert all(run == runs[0] for run in runs)


def test_a_study_is_seeded_and_more_routes_help():
    first, again, other = (prt_study(GRID[0], scales=[400], k=2, hours=0.05, seed=seed)["runs"] for seed in (1, 1, 2))
    assert first == again != other
    shortest, some, every = (run["mean_total_s"] for run in first)
    assert shortest > some > every


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (",a,zz\na,0,1\n", ":1: The guideway has no node 'zz'"),
        (",a,z\nq,0,1\n", ":2: The guideway has no node 'q'"),
        (",z\na,1\na,2\n", ":3: The demand from a is given twice"),
        (",z,z\na,1,2\n", ":1: A destination is repeated"),
        (",z\na,-1\n", ":2: z: '-1' is too small"),
        (",a\nz,5\n", "No trip of the demand has a route"),
        (",z\na,1e9\n", "past the limit of 500,000"),
    ],
)
def test_bad_demand(matrix, message, write):
    with pytest.raises(InputError, match=message):
        prt_study(guideway_of("a z 1"), write(matrix, "demand.csv"))


def test_the_manual(tmp_path, monkeypatch):
    (tmp_path / "kb").symlink_to(ROOT / "kb")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "prt.md").read_text()
    assert follow(ROOT / "docs" / "prt.md") == 2
    assert "Earliest arrival" in Path("study.svg").read_text()
    assert len(list(read_table("study.csv", ["scale", "method"], others="ignore"))) == 6
    [code] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(code, {})
    [rules] = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    Path("mine.yaml").write_text(rules)
    town = "kb/examples/prt-guideway.csv", "kb/examples/prt-trips.csv"
    fired = {firing.rule for firing in pointsman.prt(*town, rules="mine.yaml").fired}
    assert fired >= set(re.findall(r"- id: (\S+)", rules))
