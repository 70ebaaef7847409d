"""Faults that were found on real track. Each file is in tests/cases/faults/track."""

import json
import re

import pytest

import pointsman
from pointsman import InputError
from tests.support.commands import run
from tests.support.stations import ROOT

CASES = ROOT / "tests" / "cases" / "faults" / "track"
UNIT = ROOT / "kb" / "examples" / "regional-unit.yaml"


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def shunt(layout, origin, goal, **options):
    return pointsman.shunt(layout, origin, goal, audit=False, **options)


def reroute(layout, origin, goal, **options):
    return pointsman.reroute(layout, origin, goal, audit=False, **options)


def changed(name, **keys):
    return pointsman.Layout.model_validate(pointsman.load_layout(name).to_data() | keys)


def blamed(decision):
    assert decision.status == "impossible"
    return {ban.rule for ban in decision.obstacles}


def assumed(answer):
    return " ".join(one["text"] for one in answer.to_dict()["explanation"]["assumptions"])


@pytest.mark.parametrize("ask", [shunt, reroute])
@pytest.mark.parametrize("curves", [[], [["A", "D"], ["C", "B"]]], ids=["diamond", "slip"])
def test_a_rake_across_a_crossing_closes_it(ask, curves):
    layout = changed("diamond.yaml", crossings={"X": {"paths": [["A", "B"], ["C", "D"], *curves]}})
    assert blamed(ask(layout, "C", "D", state="diamond.state.yaml")) == {"VEHICLES-ACROSS"}


def test_a_train_booked_on_both_sides_holds_the_junction():
    decision = shunt("diamond.yaml", "C", "D", state="diamond-booked.state.yaml")
    assert "BOOKED-JUNCTION" in blamed(decision)
    assert [remedy["now"] for remedy in decision.remedies] == ["08:10"]
    assert reroute("diamond.yaml", "C", "D", state="diamond-booked.state.yaml").to_dict()["routes"][0]["wait_s"] == 600


@pytest.mark.parametrize("ask", [shunt, reroute])
def test_wagons_near_the_points(ask):
    def past(**keys):
        return ask(changed("foul.yaml", **keys), "lead", "A", length_m=100, state="foul.state.yaml")

    assert blamed(past(clearance_m=42)) == {"VEHICLES-FOUL"}
    assert "NEAR-VEHICLES" in past().to_dict()["routes"][0]["warnings"][0]
    assert past(clearance_m=0).to_dict()["routes"][0]["warnings"] == []
    assert past(clearance_m=1).status == "found"


def test_wagons_that_stand_foul_can_be_fetched_and_then_foul_nothing():
    job = {"state": "foul.state.yaml", "fetch": ["B"], "without": ["CT1"]}
    decision = shunt(changed("foul.yaml", clearance_m=42), "lead", "A", **job)
    assert [segment.ends_with for segment in decision.routes[0].segments] == ["coupling", "reversal", "arrival"]


@pytest.mark.parametrize(("length_m", "run_m", "foul"), [(100, 142, False), (158, 200, False), (159, 200, True)])
def test_a_job_ends_clear_of_the_points_or_says_so(length_m, run_m, foul):
    [option] = shunt(changed("foul.yaml", clearance_m=42), "lead", "A", length_m=length_m).options
    assert (option.route.length_m, any("foul of P1" in warning for warning in option.warnings)) == (run_m, foul)


@pytest.mark.parametrize(("length_m", "status"), [(170, "found"), (171, "impossible")])
def test_a_slip_is_thrown_only_once_its_blades_are_clear(length_m, status):
    slip = {"paths": [["A", "B"], ["C", "D"], ["A", "D"], ["C", "B"]], "clearance_m": 30}
    assert shunt(changed("diamond.yaml", crossings={"X": slip}), "A", "C", length_m=length_m).status == status


def test_the_neck_comes_before_the_main_line():
    first, second = shunt("mainline.osm", "Y1", "Y2", length_m=200).options
    assert [option.route.segments[0].end_track for option in (first, second)] == ["NECK", "MAINW"]
    assert (first.warnings, "running line" in second.warnings[0]) == ([], True)


@pytest.mark.parametrize("then", ["forbid", "{penalty: 5}"])
def test_a_ban_or_a_price_on_one_place_to_draw_up_finds_the_other(own, then):
    rules = own(f'id: N, for: shunt, about: reversal, when: track.id == "NECK", then: {then}, because: noise')
    assert shunt("mainline.osm", "Y1", "Y2", length_m=200, rules=rules).routes[0].segments[0].end_track == "MAINW"


def test_failed_points_are_warned_of_with_the_lie_that_is_assumed():
    decision = shunt("failed.yaml", "lead", "A", state="failed.state.yaml")
    assert "P1 have failed" in decision.options[0].warnings[0]
    assert "took them to lie normal" in assumed(decision)


def test_a_derailer_is_taken_off():
    assert "Take off derailer D1." in run("shunt", "derail.osm", "--from", "LEAD", "--to", "2", "--length", 150).stdout


@pytest.mark.parametrize("ask", [shunt, reroute])
@pytest.mark.parametrize("job", [("gauge.osm", "STD", "BROAD"), ("osm-gauge-joint.osm", "L", "M")])
def test_no_train_changes_gauge(ask, job):
    assert blamed(ask(*job)) == {"SAME-GAUGE"}
    with pytest.raises(InputError, match="cannot reach"):
        pointsman.run(UNIT, job[0], origin=job[1], goal=job[2])


def test_mixed_gauge_leads_to_either():
    assert [shunt("gauge.osm", "DUAL", goal).status for goal in ("STD3", "BROAD")] == ["found", "found"]


def test_what_an_editor_deleted_is_left_out():
    assert set(pointsman.load_layout("josm.osm").tracks) == {"LEAD", "1"}


def test_closed_and_one_way_track():
    assert [route["tracks"][1] for route in reroute("disused.osm", "EAST", "WEST").to_dict()["routes"]] == ["NEW"]
    assert blamed(reroute("railml2-closed.railml", "main.1", "branch")) == {"CLOSED-TRACK"}
    right, wrong = reroute("oneway.osm", "EAST", "WEST").to_dict()["routes"]
    assert (right["tracks"][1], right["warnings"], "wrong way" in wrong["warnings"][0]) == ("DOWN", [], True)


def test_scissors_are_read_as_scissors_and_the_answer_says_so():
    decision = shunt("scissors.json", "NW", "SE")
    assert (decision.routes[0].reversals, "read it as scissors" in assumed(decision)) == (0, True)


def test_coordinates_that_contradict_the_connections():
    assert "PD: the coordinates contradict" in assumed(shunt("hairpin.railml", "U.1", "D.1"))
    checked = run("check", "hairpin.railml")
    assert (checked.exit_code, "contradict the connections at PD" in checked.stdout) == (1, True)


@pytest.mark.parametrize(
    "job",
    [("square.osm", "C", "D"), ("kink.osm", "A", "B"), ("turntable.osm", "LEAD", "R2"), ("names.railml", "1A", "3A")],
)
def test_a_way_that_is_there_is_found(job):
    assert shunt(*job).routes[0].segment_count == 1


def test_a_turntable_takes_what_fits():
    assert blamed(shunt("turntable.osm", "LEAD", "R2", length_m=23)) == {"FITS-TURNTABLE"}


def test_files_that_were_refused_are_read(write):
    assert list(pointsman.load_layout("links.json").switches) == ["P"]
    bare = re.sub(r"</?railml[^>]*>", "", (CASES / "names.railml").read_text()).replace(
        'id="i"', 'id="i" version="2.2"'
    )
    assert list(pointsman.load_layout(write(bare, "bare.xml")).signals) == ["sig1", "sig2"]
    for name in ("connector", "connector-spot", "virtual-signal"):
        assert pointsman.load_layout(f"railml33-{name}.railml").boundaries == ("west",)
    assert pointsman.load_layout("railml33-parking.railml").tracks["branch"].tags == ("no_parking",)


@pytest.mark.parametrize(
    ("name", "origin", "straight", "curved"),
    [("osm-diverging.osm", "S", "B", "C"), ("railml33-switch-speed.railml", "line", "main", "branch")],
)
def test_the_limit_over_a_turnout_holds_on_its_branch_alone(name, origin, straight, curved):
    def limits(goal):
        return {
            one["speed_kmh"]
            for one in pointsman.run(UNIT, name, origin=origin, goal=goal).to_dict(profile=True)["limits"]
        }

    assert (min(limits(straight)) > 40, min(limits(curved))) == (True, 40)
    assert (
        reroute(name, origin, curved).routes[0].way.duration_s
        > reroute(name, origin, straight).routes[0].way.duration_s + 2
    )


def test_a_simulated_train_keeps_to_the_limit_over_a_slip(write):
    def arrival(**limit):
        slip = {"paths": [["A", "B"], ["C", "D"], ["A", "D"]], **limit}
        stock = {"unit": {"length_m": 50, "max_speed_kmh": 80, "accel_ms2": 1, "brake_ms2": 1}}
        layout = changed("diamond.yaml", crossings={"X": slip}).to_data()
        layout["tracks"]["A"]["length_m"] = 900
        layout["tracks"]["S"] = {"from": "s", "to": "a", "length_m": 60}
        trains = [{"id": "T", "stock": "unit", "calls": [{"track": "S", "depart": "08:00"}, {"track": "D"}]}]
        scenario = {"format": "scenario/1", "layout": layout, "stock": stock, "trains": trains}
        answer = pointsman.simulate(write(json.dumps(scenario)), audit=False).to_dict()
        return answer["trains"][0]["calls"][-1]["arrive_s"]

    assert arrival(speed_kmh=10) > arrival() + 15
    assert arrival(straight_kmh=10) == arrival()


def test_limits_along_a_track_by_direction():
    part = pointsman.load_layout("osm-part-speed.osm").tracks["L"]
    assert [(round(length), kmh) for length, kmh, _ in part.reaches(part.end)] == [(50, 250), (19972, 100)]
    track = pointsman.load_layout("osm-speeds.osm").tracks["L"]
    assert [[kmh for _, kmh, _ in track.reaches(end)] for end in (track.end, track.start)] == [
        [160] * 3,
        [160, 30, 160],
    ]


@pytest.mark.parametrize(("incline", "permille"), [("2.5%", 25), ("-12 ‰", -12), ("up", 0)])
def test_an_incline(write, incline, permille):
    tagged = (CASES / "osm-gauge-joint.osm").read_text().replace('k="gauge" v="1668"', f'k="incline" v="{incline}"', 1)
    [track] = pointsman.load_layout(write(tagged, "hill.osm")).tracks.values()
    assert track.reaches(track.end)[0][2] == permille


@pytest.mark.parametrize(
    ("name", "signals"),
    [("osm-deactivated.osm", []), ("osm-ra11.osm", ["W5"]), ("railjson-bapr-distant.json", ["S1", "S2"])],
)
def test_only_signals_that_stop_a_move_are_kept(name, signals):
    assert list(pointsman.load_layout(name).signals) == signals


@pytest.mark.parametrize("name", ["railml33-mileage.railml", "railml33-mileage-miles.railml"])
def test_mileage_reads_as_in_the_version_before(name):
    control, layout = map(pointsman.load_layout, ("railml32-mileage-control.railml", name))
    assert layout.tracks["line"].length_m == pytest.approx(10_000, abs=0.1)
    assert layout.signals["S1"].offset_m == pytest.approx(control.signals["S1"].offset_m, abs=0.1)
    assert layout.tracks["line"].profile[1].at_m == pytest.approx(control.tracks["line"].profile[1].at_m, abs=0.1)


def test_another_kind_of_railway_is_read_on_request(write, tmp_path):
    metro = write((CASES / "mainline.osm").read_text().replace('v="rail"', 'v="subway"'), "metro.osm")
    assert "--railway subway" in run("import", metro, "-o", tmp_path / "out.yaml").output
    assert run("import", metro, "-o", tmp_path / "out.yaml", "--railway", "subway,light_rail").exit_code == 0
    assert len(pointsman.load_layout(tmp_path / "out.yaml").tracks) == 7
    assert "cannot be 'metro'" in run("import", metro, "-o", tmp_path / "out.yaml", "--railway", "metro").output


def test_a_guess_is_kept_in_the_layout_and_listed_only_where_it_is_used(tmp_path):
    pointsman.import_layout("mainline.osm", saved := tmp_path / "yard.yaml")
    assert "no speed limit" not in assumed(shunt(saved, "LEAD", "Y1", k=1))
    assert [one.about for one in shunt(saved, "LEAD", "Y1", k=1).assumptions] == ["3"]
    assert "Y1: no speed limit is mapped" in assumed(reroute(saved, "LEAD", "Y1"))
    assert "Y1: no speed limit is mapped" in assumed(pointsman.run(UNIT, saved, origin="NECK", goal="Y1"))
    run("shunt", saved, "--from", "LEAD", "--to", "Y1", "--html", tmp_path / "page.html")
    for shown in ((tmp_path / "page.html").read_text(), run("audit", "show", 1).stdout):
        assert "the turnout side is not mapped" in shown
