"""Paths that were once offered and could not run, and what an answer now says that it rests on."""

import csv
import io
import json
import zipfile

import pytest

import pointsman
from kb.formats.feeds import read_feed
from kb.model.track_counts import proved_counts
from pointsman import InputError
from tests.support.commands import run
from tests.support.published import cut, gtfs, gtfs_files
from tests.support.stations import ROOT

FAULTS = ROOT / "tests" / "cases" / "faults" / "timetables"
VALLEY, LINE, TRAINS = map(
    pointsman.example, ("valley-timetable.yaml", "two-track-line.yaml", "two-track-timetable.yaml")
)


def imported(feed, origin, goal, date="2026-03-04", **choices):
    return pointsman.import_timetable(FAULTS / feed, origin=origin, goal=goal, date=date, **choices).timetable


def with_station(timetable, name, **keys):
    stations = tuple(one.model_copy(update=keys) if one.id == name else one for one in timetable.stations)
    return timetable.model_copy(update={"stations": stations})


def slots(timetable, *asked, **choices):
    return pointsman.slots(timetable, *asked, **choices, audit=False).to_dict()


def insert(timetable, requests=None, **choices):
    return pointsman.insert(timetable, requests and FAULTS / requests, **choices, audit=False).to_dict()


def free(answer):
    return [slot["depart"] for slot in answer["slots"] if slot["feasible"]]


def assumed(answer):
    return " ".join(one["text"] for one in answer["explanation"]["assumptions"])


def test_a_train_that_passes_through_is_there_and_the_paths_beside_it_are_marked():
    answer = slots(imported("through.gtfs", "B", "C"), "Local", "B", "C", ("07:55", "08:20"))
    assert "08:10" not in free(answer) and "08:20" in free(answer)
    marked = [slot["depart"] for slot in answer["slots"] if slot["close_to"]]
    assert marked and set(marked) < set(free(answer)) and "08:20" not in marked
    for words in ("are estimates", "no headway", "no track counts", "all times are those of"):
        assert words in assumed(answer)


def test_what_the_user_has_set_is_not_assumed():
    line = with_station(imported("through.gtfs", "B", "C"), "B", tracks_to_next=2).model_copy(update={"headway_min": 4})
    assert "its source" not in assumed(slots(line, "Local", "B", "C", ("12:00", "12:05")))


def test_a_direction_that_was_left_out_is_never_called_free():
    line = imported("oneway.gtfs", "A", "B")
    kind = line.trains[0].type
    for timetable, ends in ((line, "BA"), (with_station(line, "A", tracks_to_next=1), "AB")):
        with pytest.raises(InputError, match="--both-ways"):
            slots(timetable, kind, *ends, ("08:00", "09:00"))
    both = imported("oneway.gtfs", "A", "B", both_ways=True)
    double, single = (
        slots(one, kind, "A", "B", ("00:00", "23:59")) for one in (both, with_station(both, "A", tracks_to_next=1))
    )
    assert set(free(single)) < set(free(double))


def test_two_trains_do_not_cross_at_a_halt():
    assert "Halt: no tracks_both_ways" in assumed(insert(FAULTS / "halt.yaml", "halt.requests.yaml"))
    halt = with_station(pointsman.load_timetable(FAULTS / "halt.yaml"), "Halt", tracks_both_ways=1)
    [refused] = insert(halt, "halt.requests.yaml")["rejected"]
    assert refused["widening"]["times"][0][2] == "08:27"


def test_a_held_freight_loses_time_in_starting_again():
    answer = insert(FAULTS / "restart.yaml", "restart.requests.yaml")
    assert answer["status"] == "impossible"
    line = pointsman.load_timetable(FAULTS / "restart.yaml")
    early = {"id": "F", "type": "Freight", "from": "A", "to": "C", "depart": "07:59", "later_min": 0}
    asked = pointsman.Requests.model_validate({"format": "requests/1", "requests": [early]})
    [train] = pointsman.insert(line.model_copy(update={"trains": line.trains[:1]}), asked, audit=False).accepted
    assert train.times[2].arrive - train.times[1].depart == 600
    assert train.to_dict()["lost_min"] >= 3 and "in braking and starting" in train.why


def test_with_no_line_speeds_stock_is_no_faster_than_the_other_trains():
    answer = insert(imported("linespeed.gtfs", "A", "B"), "linespeed.requests.yaml")
    assert answer["accepted"][0]["times"][-1][1] == "10:00" and "quickest existing train" in assumed(answer)


def test_times_are_local():
    line = imported("zone.gtfs", "A", "B")
    assert "06:05" not in free(slots(line, line.trains[0].type, "A", "B", ("06:00", "06:10")))


def test_trains_of_the_other_route_are_left_out():
    line = imported("bypass.gtfs", "A", "Z", via=["River"])
    assert all("River" in (row.station for row in train.calls) for train in line.trains)
    assert "another route" in assumed(slots(line, line.trains[0].type, "A", "Z", ("08:00", "08:30")))


def with_a_tour(tmp_path, trips, **choices):
    """X lies 110 km off the line from A to D."""
    stops = gtfs_files({})["stops.txt"] + "X,X,50.15,9.55\n"
    return cut(gtfs(tmp_path, trips, stops_txt=stops), **choices)


@pytest.mark.parametrize("all_stations", [False, True])
def test_a_train_that_tours_the_country_between_two_stations_does_not_draw_the_line_after_it(tmp_path, all_stations):
    trips = {"1": "A 08:00, B 08:10, C 08:20, D 08:30", "tour": "B 09:00, X 10:30, C 12:00", "past": "A 10:00, E 10:32"}
    line = with_a_tour(tmp_path, trips | {"on": "D 11:00, E 11:10"}, all_stations=all_stations).timetable
    assert [station.id for station in line.stations] == list("ABCD")
    assert {train.id for train in line.trains if len(train.times) == 4} == {"1", "past"}


def test_a_train_that_goes_far_round_does_not_show_where_the_line_is(tmp_path):
    line = with_a_tour(tmp_path, {"1": "A 08:00, B 08:10, D 08:30", "far": "A 09:00, X 10:30, D 12:00"}).timetable
    assert [station.id for station in line.stations] == list("ABD")


def test_an_answer_says_that_two_routes_may_have_been_taken_for_one(tmp_path):
    line = cut(gtfs(tmp_path, {"1": "A 08:00, B 08:10, D 08:30", "2": "A 09:00, C 09:20, D 09:30"})).timetable
    assert "may be on different routes" in assumed(slots(line, "Local", "A", "D", ("12:00", "12:05")))


@pytest.mark.parametrize("all_stations", [False, True])
@pytest.mark.parametrize(
    ("feed", "date", "origin", "goal"),
    [
        ("db_long_distance_2019.gtfs.zip", "2019-03-13", "Erfurt Hbf", "Frankfurt(Main)Hbf"),
        ("korail_ktx_2026.xlsx", "2026-03-25", "울산", "부산"),
        ("korail_ktx_2026.xlsx", "2026-03-25", "오송", "목포"),
    ],
)
def test_every_train_that_the_feed_runs_from_end_to_end_is_there(field_data, feed, date, origin, goal, all_stations):
    path = field_data / "timetables" / feed
    line = pointsman.import_timetable(path, origin=origin, goal=goal, date=date, all_stations=all_stations)
    runs = [
        [stop.station for stop in run.stops]
        for run in read_feed(path, line.timetable.date, (), (), ()).runs
        if not run.day
    ]
    direct = [run for run in runs if origin in run and goal in run[run.index(origin) :][:12]]
    assert line.kept["end_to_end"] >= len(direct) > 10


@pytest.mark.parametrize(
    ("feed", "origin", "goal", "train"),
    [("conventional", "수원", "평택", "1011"), ("ktx", "천안아산", "광명", "10"), ("ktx", "익산", "정읍", "411")],
)
def test_a_train_that_does_not_call_is_found_where_stations_have_no_positions(field_data, feed, origin, goal, train):
    path = field_data / "timetables" / f"korail_{feed}_2026.xlsx"
    line = pointsman.import_timetable(path, origin=origin, goal=goal, date="2026-03-25")
    assert [one.doubt_s > 0 for one in line.trains if one.id == train] == [True]


def test_high_speed_trains_are_not_put_on_the_rhine_line(field_data):
    path, airport = field_data / "timetables" / "db_long_distance_2019.gtfs.zip", "Frankfurt(M) Flughafen Fernbf"
    line = pointsman.import_timetable(path, origin="Köln Hbf", goal=airport, via=["Koblenz Hbf"], date="2019-03-13")
    whole = [one.times for one in line.trains if len(one.times) == len(line.timetable.stations)]
    assert min(times[-1].arrive - times[0].depart for times in whole) > 90 * 60


def test_a_ktx_by_way_of_suwon_is_not_put_on_the_high_speed_line(field_data):
    path = field_data / "timetables" / "korail_ktx_2026.xlsx"
    line = pointsman.import_timetable(path, origin="부산", goal="서울", via=["광명", "울산"], all_days=True)
    assert [one.times[-1].station for one in line.trains if one.id == "126"] == ["대전"]


def test_coupled_portions_are_one_train():
    line = imported("portions.gtfs", "A", "B")
    assert any(train.coupled_to for train in line.trains) and not insert(line, "portions.requests.yaml")["conflicts"]


def test_a_train_in_its_fourth_day_is_there():
    assert -3 in {train.day for train in imported("gtfs-4day", "Aston", "Crewe", "2026-03-05").trains}


@pytest.mark.parametrize(
    ("feed", "date"), [("gtfs-dst", "2026-03-29"), ("gtfs-setdown", "2026-03-04"), ("gtfs-blank", "2026-03-04")]
)
def test_what_was_read_is_written(feed, date, tmp_path):
    def rows(text):
        keys = ("arrival_time", "departure_time", "pickup_type", "drop_off_type")
        return {
            tuple((row.get(key) or "").replace("0", "") for key in keys) for row in csv.DictReader(io.StringIO(text))
        }

    pointsman.write_timetable(imported(feed, "Aston", "Crewe", date), tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert rows(archive.read("stop_times.txt").decode()) == rows((FAULTS / feed / "stop_times.txt").read_text())


def test_counts_that_the_trains_contradict_are_reported():
    line = pointsman.load_timetable(FAULTS / "halt.yaml")
    back = line.trains[0].model_validate(
        {"id": "2", "times": [["C", "08:00"], ["Halt", "08:10", "08:14"], ["A", "08:24"]]}
    )
    line = with_station(line.model_copy(update={"trains": (*line.trains, back)}), "Halt", tracks_both_ways=1)
    assert [count[:4] for count in proved_counts(line)] == [("Halt", "tracks_both_ways", 2, ("1", "2"))]
    answer = insert(line, type="Local", origin="A", goal="C", depart="12:00")
    assert answer["status"] == "found" and "tracks_both_ways 2, as 1 and 2 are there together" in assumed(answer)


def test_one_train_needs_no_file():
    one = ("insert", VALLEY, "--type", "express", "--from", "Aston", "--to", "Eyam", "--no-audit", "--json")
    [train] = json.loads(run(*one, "--depart", "06:00").stdout)["accepted"]
    assert train["times"] == json.loads(run(*one, "--arrive", "06:27").stdout)["accepted"][0]["times"]
    for wrong in (
        (),
        ("--depart", "6 o'clock"),
        ("--depart", "06:00", "--arrive", "07:00"),
        ("--depart", "06:00", VALLEY),
    ):
        assert run(*one, *wrong).exit_code == 2


def test_a_layout_gives_the_line():
    line = pointsman.insert(
        TRAINS, type="Local", origin="Brook", goal="Castle", depart="12:00", layout=LINE, audit=False
    ).timetable
    brook, castle = line.stations
    assert (brook.tracks_to_next, brook.speed_kmh_to_next, brook.tracks_both_ways, brook.loop_m) == (2, 120, 3, 300)
    assert castle.km == (150 + 2500 + 260 + 2500 + 150) / 1000
    with pytest.raises(InputError, match="joins no two"):
        insert(FAULTS / "halt.yaml", "halt.requests.yaml", layout=LINE)


def test_confirm_finds_a_headway_that_the_signals_do_not_allow(tmp_path):
    tight = pointsman.load_timetable(TRAINS).model_copy(update={"headway_min": 0.5})
    pointsman.write_timetable(tight, path := tmp_path / "tight.yaml")
    one = (
        "--type",
        "Local",
        "--from",
        "Brook",
        "--to",
        "Castle",
        "--layout",
        LINE,
        "--confirm",
        "--no-audit",
        "--json",
    )
    clear, close = (
        json.loads(run("insert", path, *one, "--depart", time).stdout)["confirmation"] for time in ("07:15", "07:29")
    )
    assert clear["confirmed"] and not clear["delayed"]
    assert [train["id"] for train in close["delayed"]] == ["L3"]
    run("insert", path, *one, "--depart", "07:29", "--html", page := tmp_path / "plan.html")
    assert close["delayed"][0]["text"] in page.read_text()


def test_siegburg_to_limburg_has_its_trains(field_data):
    feed = field_data / "timetables" / "db_long_distance_2019.gtfs.zip"
    cut = pointsman.import_timetable(feed, origin="Siegburg", goal="Limburg", date="2019-03-13")
    assert (len(cut.trains), {train.type for train in cut.trains}) == (40, {"ICE"})


def test_a_link_whose_time_is_infinite_is_closed(write):
    links = "1 2 9 1 inf 0 0 0 0 1 ;\n1 3 9 1 1 0 0 0 0 1 ;\n3 2 9 1 1 0 0 0 0 1 ;\n"
    path = write(f"<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n{links}", "roads.tntp")
    with pytest.warns(pointsman.InputNote, match="closed"):
        assert len(pointsman.load_network(path).links) == 2
