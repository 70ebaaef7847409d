"""`scenario`: a timetable placed on a layout."""

import json

import pytest

import pointsman
from kb.formats.layouts import write_layout
from pointsman import InputError
from tests.support.commands import run
from tests.support.placing import DAY, STOPS, feed, mapped_line, wrong_line_share
from tests.support.simulation import by_id, simulated

LINE = mapped_line()
EAST = ["Farwest 07:40 07:40", "Ash 08:00 08:01", "Mid Hbf 08:05 08:10", "Cedar 08:13 08:13", "Fareast 08:40 08:40"]
WEST = ["Fareast 07:30 07:30", "Cedar 08:00 08:01", "Mid Hbf 08:05 08:06", "Ash 08:10 08:11"]
HEADER = "train,arrival,departure,platform,previous_stop,next_stop\n"


@pytest.fixture
def placed(tmp_path):
    return lambda trips, **more: pointsman.scenario(LINE, feed(tmp_path, trips), date=DAY, **more)


@pytest.fixture
def planned(write):
    return lambda rows, **more: pointsman.scenario(LINE, write(HEADER + rows, "plan.csv"), station="Mid Hbf", **more)


def tracks(placement, name):
    return [call.track for train in placement.scenario.trains if train.id == name for call in train.calls]


def assumed(answer):
    return " ".join(one["text"] for one in answer.to_dict()["explanation"]["assumptions"])


def test_each_train_keeps_to_its_line_and_runs_to_time(placed):
    placement = placed({"E": EAST, "W": WEST})
    assert tracks(placement, "E") == ["up-0", "up-0", "up-3", "up-4", "up-4"]
    assert tracks(placement, "W") == ["down-4", "down-4", "down-3", "down-0"]
    assert [(one["id"], one["station"], one["by"]) for one in placement.stations] == [
        ("Ash", "Ash", "name"),
        ("Cedar", "Cedar", "track"),
        ("Mid Hbf", "Mid Hauptbahnhof", "name"),
    ]
    done = simulated(placement.scenario)
    assert done.call_delay_s == 0 and wrong_line_share(placement.scenario, done.traffic) == 0
    assert all(journey.motion[0][2] > 20 for journey in done.traffic.journeys)
    cedar = by_id(done)["E"]["calls"][3]
    assert cedar["depart_s"] - cedar["arrive_s"] >= 30


def test_each_guess_travels_with_the_scenario(placed, tmp_path):
    placement = placed({"E": EAST}, output=tmp_path / "made.yaml")
    for answer in (placement, pointsman.simulate(tmp_path / "made.yaml", audit=False)):
        for guess in (
            "RB, 110 m",
            "Farwest: it is off the layout",
            "chose one",
            "has no platform",
            "blocks of about 1000 m",
        ):
            assert guess in assumed(answer)
    assert pointsman.load_scenario(tmp_path / "made.yaml") == placement.scenario


def test_a_rule_sets_the_spacing_of_blocks(placed):
    def signals(**more):
        return len(placed({"E": EAST}, **more).scenario.layout.signals)

    assert signals(params={"ASSUME-BLOCKS.spacing_m": 500}) > signals() > signals(without=["ASSUME-BLOCKS"]) == 0


def test_trains_that_would_clash_get_a_platform_each_but_not_on_the_wrong_line(placed):
    fast = ["Farwest 07:50 07:50", "Ash 08:02 08:03", "Mid Hbf 08:07 08:08", "Fareast 08:30 08:30"]
    placement = placed({"E": EAST, "F": fast})
    assert tracks(placement, "F")[1:3] == ["up-0", "loop"]


def test_a_block_passes_its_delay_on(placed):
    trips = {"In/7": [*EAST[:2], "Mid Hbf 08:05 08:05"], "Out/7": ["Mid Hbf 08:15 08:15", "Ash 08:20 08:20"]}
    placement = placed(trips)
    assert (
        placement.scenario.trains[1].formed_from == ("In",)
        and tracks(placement, "In")[-1] == tracks(placement, "Out")[0]
    )
    assert simulated(placement.scenario).total_delay_s == 0
    assert by_id(simulated(placement.scenario, late="In=10"))["Out"]["causes"][0]["kind"] == "stock"


def test_a_block_passes_its_delay_on_from_off_the_layout(placed):
    back = ["Fareast 08:50 08:50", "Cedar 09:20 09:20", "Ash 09:30 09:30"]
    scenario = placed({"E/7": EAST, "Back/7": back}).scenario
    assert simulated(scenario).total_delay_s == 0 < by_id(simulated(scenario, late="E=30"))["Back"]["delay_s"]


def test_a_train_that_cannot_be_placed_is_listed_and_the_rest_are_placed(placed, write):
    stock = write("type,length_m,max_speed_kmh,accel_ms2,brake_ms2\nLong,9000,100,0.5,0.5\n", "table.csv")
    trips = {"E": EAST, "Long1": WEST, "Twin": EAST, "Back": ["Ash 09:00 09:00", "Cedar 08:50 08:50"]}
    placement = placed(trips, stock=stock)
    assert placement.placed == ["E"]
    assert "no track at Cedar has room" in placement.not_placed["Long1"]
    assert "coupled" in placement.not_placed["Twin"] and "run backwards" in placement.not_placed["Back"]


def test_a_rule_that_closes_the_way_is_named(placed, write):
    rules = write('format: rules/2\nrules:\n  - {id: WORKS, when: \'track.id in ["up-2", "down-2"]\', then: forbid}')
    placement = placed({"E": EAST}, rules=rules)
    assert placement.status == "impossible" and "[WORKS]" in placement.not_placed["E"]


def test_only_the_trains_that_are_asked_for_are_taken(placed):
    trips = {"E": EAST, "Late": ["Ash 10:00 10:00", "Mid Hbf 10:05 10:05"]}
    assert placed(trips, between=["09:00", "10:02"]).placed == ["Late"]
    assert placed(trips, station="cedar").placed == ["E"]


def test_the_user_corrects_a_match(placed, planned, write):
    table = write("station,place\nCedar,off\nMid Hbf,loop\n", "table.csv")
    placement = placed({"E": EAST}, stations=table)
    assert tracks(placement, "E") == ["up-0", "up-0", "loop", "up-4"]
    for by, track in (("up5", "up-4"), ("Ash", "down-0")):
        table = write(f"station,by\nYonder,{by}\n", "table.csv")
        assert tracks(planned("RE 1,,08:00,,,Yonder\n", stations=table), "RE 1")[-1] == track


def test_a_stop_is_one_station_however_it_is_typed(planned):
    rows = "RE 1,,08:00,3,,Yonder\nRE 2,,08:10,3,,{}\n"
    assert planned(rows.format("YONDER.")).scenario == planned(rows.format("Yonder")).scenario


def test_a_column_of_remarks_in_the_user_s_tables_is_ignored(placed, write):
    stations = write("station,place,Remarks\nMid Hbf,loop,works\n", "stations.csv")
    stock = write("type,length_m,max_speed_kmh,accel_ms2,brake_ms2,Remarks\n*,77,100,1,1,hired\n", "stock.csv")
    placement = placed({"E": EAST}, stations=stations, stock=stock)
    assert "loop" in tracks(placement, "E") and [one.length_m for one in placement.scenario.stock.values()] == [77]


def test_a_plan_keeps_its_ids_and_platforms(planned):
    rows = "RE 1,08:00,08:02,3 A-C,Ash,Yonder\nRE 2,08:10,08:12,Gleis 1,Yonder,Ash\nS 3,,08:20,2,,Yonder\n"
    done = simulated((placement := planned(rows)).scenario)
    calls = [call for train in done.trains for call in train["calls"] if call["station"] == "Mid Hauptbahnhof"]
    assert (placement.placed, [call["platform"] for call in calls]) == (["RE 1", "RE 2", "S 3"], ["3", "1", "2"])
    assert done.call_delay_s == 0 and wrong_line_share(placement.scenario, done.traffic) == 0


def test_two_trains_share_a_platform_by_its_sections(planned):
    rows = "ICE 1,08:00,08:10,2 {},Ash,Yonder\nRE 2,08:04,08:14,2,Ash,Yonder\n"
    assert simulated(planned(rows.format("D-G")).scenario).call_delay_s < 30
    assert simulated(planned(rows.format("")).scenario).call_delay_s > 6 * 60


def test_a_plan_runs_on_past_midnight(planned):
    trains = planned("A,23:58,00:01,2,Ash,Yonder\nB,00:10,00:11,2,Ash,Yonder\n").scenario.trains
    assert [(train.calls[1].arrive, train.calls[1].depart) for train in trains] == [(86_280, 86_460), (87_000, 87_060)]


def test_one_of_our_timetables_is_placed_with_its_own_stock(write):
    timetable = write(
        "format: timetable/1\nstations: [{id: Ash}, {id: Halt}, {id: Mid Hbf}]\n"
        "types: {Local: {stock: {length_m: 55, max_speed_kmh: 100, accel_ms2: 1, brake_ms2: 1}}}\n"
        "trains: [{id: '1', type: Local, times: [[Ash, 08:00], [Halt, 08:02], [Mid Hbf, 08:05]]}]\n"
    )
    placement = pointsman.scenario(LINE, timetable)
    assert placement.scenario.stock["Local"].length_m == 55 and tracks(placement, "1") == ["up-0", "up-3"]
    assert "Halt: it was not found on the layout" in assumed(placement) and "rolling stock" not in assumed(placement)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "from 2026-03-04 to 2026-03-06"),
        (["--date", "2026-03-05"], "such as 2026-03-04 or 2026-03-06"),
        (["--date", "2027-01-01"], "covers 2026-03-04 to 2026-03-06"),
        (["--date", DAY, "--between", "12:00", "13:00"], "on the layout from 08:00 to 08:13"),
        (["--date", DAY, "--between", "13:00", "12:00"], "Count on past midnight"),
        (["--date", DAY, "--station", "Ceder"], "Did you mean Cedar?"),
        (["--date", DAY, "--route-type", "3"], "no trips of route type 3"),
        (["--date", DAY, "--without", "CHOOSE-PLATFORMS"], "Keep CHOOSE-PLATFORMS"),
    ],
)
def test_a_request_that_cannot_be_met_exits_2_and_writes_nothing(options, message, tmp_path):
    write_layout(LINE, tmp_path / "line.yaml")
    result = run(
        "scenario", tmp_path / "line.yaml", feed(tmp_path, {"E": EAST}), "-o", tmp_path / "made.yaml", *options
    )
    assert result.exit_code == 2 and message in result.output and not (tmp_path / "made.yaml").exists()


def test_a_feed_that_lies_off_the_map_is_refused_with_the_nearest_names(tmp_path):
    with pytest.raises(
        InputError, match=r"None of the timetable's stations is on the layout. The nearest are .* \(50 km"
    ):
        pointsman.scenario(LINE, feed(tmp_path, {"E": EAST}, STOPS, north_m=50_000), date=DAY)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "A,08:00,08:01,2,,\nB,08:00,08:01,7,,\n",
            "line 3: Train B is at platform 7, which Mid Hauptbahnhof does not have. Use 1, 2 or 3",
        ),
        ("A,,,2,,\n", "neither an arrival nor a departure"),
        ("A,08:05,08:01,2,,\n", "departs before it arrives"),
        ("A,eight,,2,,\n", "arrival"),
        ("", "no trains"),
    ],
)
def test_a_plan_that_is_at_fault_is_refused(planned, rows, message):
    with pytest.raises(InputError) as refusal:
        planned(rows)
    assert message.removeprefix("line 3: ") in str(refusal.value)
    assert refusal.value.problems[0].line == (3 if "line 3" in message else 2 if rows else None)


def test_the_command_prints_what_it_did(tmp_path):
    write_layout(LINE, tmp_path / "line.yaml")
    asked = (
        "scenario",
        tmp_path / "line.yaml",
        feed(tmp_path, {"E": EAST, "Twin": EAST}),
        "--date",
        DAY,
        "-o",
        tmp_path / "s.yaml",
    )
    assert run(*asked).stdout.startswith("Placed 1 of 2 trains, at 3 stations.")
    answer = json.loads(run(*asked, "--json").stdout)
    assert (answer["placed"], [one["id"] for one in answer["not_placed"]]) == (["E"], ["Twin"])
    run("simulate", tmp_path / "s.yaml", "--late", "E=5", "--html", tmp_path / "s.html")
    page = (tmp_path / "s.html").read_text()
    assert "As booked and as run" in page and "The platforms at Ash" in page and "Valley Rail" in page
