"""`run` as a user meets it: the published times, the file formats, layouts, outputs and bad input."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml

import pointsman
from kb.errors import InputError
from kb.formats.lines import read_line
from kb.formats.rolling_stock import read_stock
from kb.model.layout import Layout
from kb.model.stock import GRAVITY, Stock
from tests.support.commands import follow, run
from tests.support.simulation import EMU, HAULED, Plan

ROOT = Path(__file__).parents[2]
UNIT, VALLEY = (ROOT / "kb" / "examples" / name for name in ("regional-unit.yaml", "valley-path.yaml"))
LOCOMOTIVE = {
    "id": "loco",
    "vehicle_type": "traction unit",
    "length": 20,
    "mass": 80,
    "speed_limit": 140,
    "base_resistance": 2.5,
    "air_resistance": 6,
    "tractive_effort": [[0, 300_000], [100, 150_000]],
}
WAGON = {"id": "wagon", "vehicle_type": "freight", "length": 15, "mass": 20, "load_limit": 60, "speed_limit": 100}
WAGON |= {"base_resistance": 1.4, "rolling_resistance": 0.7, "air_resistance": 3.2}


@pytest.fixture
def data(field_data):
    return field_data / "running"


@pytest.fixture
def stock_file(write):
    def stock_file(formation, *vehicles):
        return write(yaml.safe_dump({"trains": [{"id": "T", "formation": formation}], "vehicles": vehicles}), "t.yaml")

    return stock_file


@pytest.fixture
def path_file(write):
    def path_file(rows, points=()):
        path = {"id": "p", "characteristic_sections": rows, "points_of_interest": list(points)}
        return write(yaml.safe_dump({"paths": [path]}), "p.yaml")

    return path_file


def resistance(stock, kmh):
    a, b, c = stock.resistance
    return a + b * kmh / 3.6 + c * (kmh / 3.6) ** 2


def test_the_eight_published_times(data):
    rows = list(csv.DictReader((data / "reference_running_times.csv").read_text().splitlines()))
    assert len(rows) == 8
    for row in rows:
        done = pointsman.run(data / "trains" / f"{row['train']}.yaml", data / "paths" / f"{row['path']}.yaml")
        assert done.running_time_s == pytest.approx(float(row["running_time_s"]), rel=0.006)


@pytest.mark.parametrize("path", ["const", "slope", "speed"])
@pytest.mark.parametrize("train", ["local", "longdistance"])
def test_the_published_passing_times(data, train, path):
    rows = csv.DictReader((data / "passing_times" / f"{train}_{path}.csv").read_text().splitlines())
    published = {row["label"]: pytest.approx(float(row["t"]), rel=0.006, abs=2.5) for row in rows}
    done = pointsman.run(data / "trains" / f"{train}.yaml", data / "paths" / f"{path}.yaml").to_dict()
    assert {point["name"]: point["time_s"] for point in done["passing_times"]} == published


def test_the_published_trains_have_the_published_forces(data):
    for name, forces in (("local", (1703.4, 2743.7, 5084.4)), ("longdistance", (9505.5, 17872.9, 35130.6))):
        stock = read_stock(data / "trains" / f"{name}.yaml")
        assert [resistance(stock, kmh) for kmh in (0, 50, 100)] == pytest.approx(forces, abs=0.06)
    assert stock.rotating_mass == pytest.approx(1.067434)


def test_the_other_real_files(data):
    train = data / "trains" / "example_two_units.yaml"
    metro = pointsman.run(train, data / "ttobench" / "CN_Songjiazhuang_Yizhuang.json", dwell_s=30).to_dict()
    assert (metro["length_m"], len(metro["stops"]), metro["modes"]["stand"]["time_s"]) == (22_728, 12, 360)
    curved = read_line(data / "ttobench" / "CH_StGallen_Wil.json")
    assert curved.stretches[0].permille == pytest.approx(11.9 + 650 / (502 - 55))
    newer = pointsman.run(train, data / "paths" / "example_2024.07.yaml").to_dict()
    assert [point["measure"] for point in newer["passing_times"]].count("middle") == 1
    assert read_stock(data / "vehicles" / "siemens_desiro_classic.yaml").length_m == 41.7


def test_a_freight_train_has_no_head_wind_and_no_term_in_speed(stock_file):
    freight = read_stock(stock_file(["loco", *["wagon"] * 10], LOCOMOTIVE, WAGON))
    engine = GRAVITY * 80 * (2.5 + 6 * 0.95**2)
    assert resistance(freight, 80) == pytest.approx(engine + GRAVITY * 800 * (1.4 + 3.2 * 0.8**2))
    assert (freight.mass_t, freight.length_m, freight.max_speed_kmh, freight.brake_ms2) == (880, 170, 100, 0.225)
    assert freight.rotating_mass == pytest.approx((1.09 * 80 + 1.06 * 200) / 280)
    coaches = read_stock(stock_file(["loco", *["wagon"] * 10], LOCOMOTIVE, WAGON | {"vehicle_type": "passenger"}))
    assert resistance(coaches, 80) == pytest.approx(engine + GRAVITY * 800 * (1.4 + 0.7 * 0.8 + 3.2 * 0.95**2))
    assert coaches.brake_ms2 == 0.375


def test_two_coupled_units_run_as_one_does_on_twice_the_energy(stock_file, path_file):
    path = path_file([[0, 120, 5], [8000, 0, 0]])
    one, two = (pointsman.run(stock_file(["loco"] * count, LOCOMOTIVE), path) for count in (1, 2))
    assert (two.running_time_s, two.energy_kwh) == pytest.approx((one.running_time_s, 2 * one.energy_kwh))


def test_falling_kilometre_posts_give_the_time_of_the_mirrored_line(path_file):
    rising = pointsman.run(
        UNIT, path_file([[0, 100, 8], [2000, 50, -4], [3000, 120, 0], [7000, 0, 0]], [[2500, "p", "rear"]])
    )
    rows = [[9000, 100, 8], [7000, 50, -4], [6000, 120, 0], [2000, 0, 0]]
    falling = pointsman.run(UNIT, path_file(rows, [[6500, "p", "rear"]]))
    assert falling.running_time_s == rising.running_time_s
    assert falling.to_dict()["passing_times"] == [rising.to_dict()["passing_times"][0] | {"position_m": 6500}]


def test_a_newer_row_keeps_what_it_leaves_out(path_file):
    rows = [
        {"position": 0, "speed": 80, "resistance": 3},
        {"position": 900, "speed": 50},
        {"position": 2000, "resistance": 9},
    ]
    newer = read_line(path_file([*rows, {"position": 3000, "speed": 50}]))
    assert newer.stretches == read_line(path_file([[0, 80, 3], [900, 50, 3], [2000, 50, 9], [3000, 50, 0]])).stretches


def test_a_ttobench_line_in_other_units(write):
    track = {
        "stops": {"unit": "km", "values": [0, 2, 5]},
        "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20]]},
        "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 0], [1000, -3]]},
        "curvatures": {"values": [[0, "infinity", "infinity"], [4000, -705, -705]]},
    }
    line = read_line(write(json.dumps(track), "line.json"))
    assert [stretch[:4] for stretch in line.stretches] == [
        (0, 1000, 72, 0),
        (1000, 2000, 72, -3),
        (2000, 4000, 72, -3),
        (4000, 5000, 72, pytest.approx(-2)),
    ]
    assert [stop.at_m for stop in line.stops] == [2000]


def test_after_a_reversal_the_gradient_changes_sign_and_no_old_limit_lingers():
    plan = Plan().track("Start", "a", "b", 400, speed_kmh=20).track("Slow", "b", "j", 100, speed_kmh=20)
    plan.track("Neck", "j", "n", 3000, gradient_permille=15).track("Out", "j", "o", 4000).switch(
        "j", "Neck", "Slow", "Out"
    )
    stock, layout = Stock(**HAULED), Layout.model_validate(plan.data())
    whole = pointsman.run(stock, layout, origin="Start", goal="Out", stops=["Neck"])
    back = (
        Plan().track("Under", "x", "y", 280, gradient_permille=-15).track("Neck", "y", "j", 2720, gradient_permille=-15)
    )
    second = pointsman.run(
        stock, Layout.model_validate(back.track("Out", "j", "o", 4000).data()), origin="Under", goal="Out"
    )
    [turn] = whole.to_dict()["stops"]
    assert turn["reverses"] and whole.running_time_s - turn["depart_s"] == pytest.approx(
        second.running_time_s, abs=0.001
    )


@pytest.mark.parametrize("long_m", range(900, 2400, 150))
@pytest.mark.parametrize("origin", ["A", "Far"])
def test_the_way_taken_is_the_quickest_and_via_overrides_it(origin, long_m):
    plan = Plan().track("Far", "f", "a", 500).track("A", "a", "p", 2000).track("B", "q", "b", 2000)
    plan.track("Short", "p", "q", 500, speed_kmh=40).track("Long", "p", "q", long_m)
    layout = Layout.model_validate(plan.switch("p", "A", "Short", "Long").switch("q", "B", "Short", "Long").data())
    free, *bound = (pointsman.run(Stock(**EMU), layout, origin=origin, goal="B", via=v) for v in ([], "Short", "Long"))
    assert bound[1].line.length_m - bound[0].line.length_m == long_m - 500
    assert free.running_time_s == min(one.running_time_s for one in bound)
    assert free.energy_kwh is None  # the four simple figures have no mass


def test_an_allowance_with_its_table_and_picture(tmp_path):
    files = "--csv", tmp_path / "run.csv", "--plot", tmp_path / "run.svg"
    answer = json.loads(run("run", "--train", UNIT, "--path", VALLEY, "--allowance", "7%", *files, "--json").stdout)
    assert answer["running_time_s"] == pytest.approx(answer["flat_out"]["running_time_s"] * 1.07, abs=0.02)
    assert answer["flat_out"]["saved_kwh"] > 10 and answer["modes"]["coast"]["distance_m"] > 2000
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert (rows[-1]["distance_m"], rows[-1]["speed_kmh"]) == ("14000.0", "0.0")
    assert float(rows[-1]["energy_kwh"]) == pytest.approx(answer["energy_kwh"], abs=1e-3)
    assert all(float(row["speed_kmh"]) <= float(row["limit_kmh"]) for row in rows)
    assert "Flat out" in (tmp_path / "run.svg").read_text()


def test_a_stall_names_the_train_the_place_and_the_forces(stock_file, path_file):
    train = stock_file(["loco", *["wagon"] * 20], LOCOMOTIVE, WAGON)
    path = path_file([[0, 80, 0], [5000, 80, 20], [5600, 80, 0], [9000, 80, 0]])
    assert run("run", "--train", train, "--path", path).exit_code == 0
    answer = run("run", "--train", train, "--path", path, "--stop", 5300)
    assert answer.exit_code == 2
    assert "T stalls at 5300 m, on 20 ‰: it pulls 300 kN, against 353.5 kN of gradient" in answer.output


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([[0, 80, 0]], "The path has no length"),
        ([[0, 80, 0], [900, 80, 0], [500, 80, 0], [2000, 80, 0]], "does not lie beyond the one before"),
        ([[0, 0, 0], [900, 80, 0]], "The limit from 0 m is 0 km/h"),
        ([[0, 80], [900, 80, 0]], "the row has 2 values"),
        ([[0, "fast", 0], [900, 80, 0]], "must be a number"),
        ([[0, 80, ".nan"], [900, 80, 0]], "must be a number"),
    ],
)
def test_a_bad_path(path_file, rows, said):
    with pytest.raises(InputError, match=rf"p.yaml:\d+: .*{said}"):
        pointsman.run(UNIT, path_file(rows))


@pytest.mark.parametrize(
    ("formation", "vehicle", "said"),
    [
        (["loko"], LOCOMOTIVE, "the vehicle loko, which is not in the file. Did you mean loco?"),
        (["wagon"], WAGON, "Nothing pulls T"),
        (["loco"], LOCOMOTIVE | {"load_limt": 3}, "unknown key 'load_limt'. Did you mean load_limit?"),
        (["loco"], LOCOMOTIVE | {"tractive_effort": [[9, 1], [3, 1]]}, "speeds do not rise"),
    ],
)
def test_a_bad_train(stock_file, formation, vehicle, said):
    with pytest.raises(InputError, match=rf"t.yaml:\d+: .*{said}"):
        pointsman.run(stock_file(formation, vehicle), VALLEY)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (["--braking", 0], "The share of the brake cannot be 0"),
        (["--allowance", "lots"], "Write it as in 90 or 7%"),
        (["--allowance", "nan"], "The allowance cannot be nan"),
        (["--stop", 15_000], "Give metres, from 0 to 14000"),
        (["--path", UNIT], "neither a railtoolkit path nor a TTOBench line"),
        (["--from", "1T"], "has no tracks to name"),
        (["--csv", VALLEY], "would overwrite an input"),
    ],
)
def test_a_bad_option(more, said):
    answer = run("run", "--train", UNIT, "--path", VALLEY, *more)
    assert answer.exit_code == 2 and said in answer.output


def test_the_manual(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "kb" / "examples", tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    assert follow(ROOT / "docs" / "running.md") == 3


def test_an_end_of_the_route_may_be_listed_among_the_tracks_on_the_way():
    examples, ends = ROOT / "kb" / "examples", {"origin": "A2", "goal": "B2"}
    times = {
        pointsman.run(examples / "regional-unit.yaml", examples / "model-station.yaml", via=via, **ends).running_time_s
        for via in (["1T"], ["A2", "1T", "B2"])
    }
    assert len(times) == 1
