"""Faults that were found in running and simulating trains. Each file is in tests/cases/faults/traffic."""

import json
import shutil

import pytest

import pointsman
from pointsman import InputError
from tests.support.commands import run
from tests.support.simulation import SIX, plain_line, scenario, simulated, traffic_of, train, visits
from tests.support.stations import ROOT

CASES = ROOT / "tests" / "cases" / "faults" / "traffic"
LEVEL = ("run", "--train", "goods.train.yaml", "--path", "neutral.path.yaml")


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def test_a_train_that_stops_where_there_is_no_power_stalls():
    assert run(*LEVEL, "--coasting", "3900:4100").exit_code == 0
    result = run(*LEVEL, "--coasting", "3900:4100", "--stop", "4000")
    assert result.exit_code == 2 and "stalls at 4000 m, on 0 ‰: there is no power there" in result.output


def test_a_steep_fall_is_warned_of_unless_the_brake_force_is_known(write):
    [warning] = pointsman.run("goods.train.yaml", "downhill.path.yaml").to_dict()["warnings"]
    assert "The brakes may not hold it on the fall of 40 ‰" in warning
    assert pointsman.run("goods.train.yaml", "neutral.path.yaml").to_dict()["warnings"] == []

    def braked(newtons):
        return write(
            (CASES / "goods.train.yaml").read_text().replace("mass: 22,", f"mass: 22, brake_force: {newtons},")
        )

    answer = pointsman.run(braked(44_000), "downhill.path.yaml").to_dict()
    assert answer["warnings"] == [] and answer["modes"]["brake"]["distance_m"] > 2 * (80 / 3.6) ** 2 / 0.4
    with pytest.raises(InputError, match="cannot be held on the fall of 40 ‰"):
        pointsman.run(braked(30_000), "downhill.path.yaml")


def test_a_run_may_begin_and_end_at_speed():
    answer = json.loads(run(*LEVEL, "--entry-speed", 80, "--exit-speed", 80, "--json").stdout)
    assert answer["running_time_s"] == pytest.approx(8000 / (80 / 3.6))
    assert (answer["entry_speed_kmh"], answer["exit_speed_kmh"]) == (80, 80)
    assert "at most 80 km/h" in run(*LEVEL, "--entry-speed", 90).output
    assert "It leaves at 80 km/h" in run(*LEVEL, "--exit-speed", 90).output
    slower = json.loads(run(*LEVEL, "--entry-speed", 60, "--exit-speed", 50, "--allowance", "5%", "--json").stdout)
    assert (slower["entry_speed_kmh"], slower["exit_speed_kmh"], slower["warnings"]) == (60, 50, [])


def test_delay_counts_at_every_call_so_the_diversion_is_advised():
    done = pointsman.simulate("midway.yaml", audit=False)
    assert done.total_delay_s == 0
    assert done.call_delay_s == pytest.approx(sum(call["delay_s"] for call in done.trains[0]["calls"]), abs=0.01)
    assert done.call_delay_s > 2 * 38 * 60 and "closure of U1" in done.trains[0]["call_causes"][0]["text"]
    advice = pointsman.advise("midway.yaml", audit=False).to_dict()
    assert [action["kind"] for action in advice["actions"]] == ["reroute"]
    assert advice["call_delay_before_s"] == done.call_delay_s and advice["call_delay_after_s"] < 60
    assert "no train is delayed" not in run("advise", "midway.yaml", "--without", "WAY-ROUND").output


@pytest.mark.parametrize(
    ("times", "dwell_s"),
    [
        ('arrive: "08:03", depart: "08:05"', 30),
        ('arrive: "08:03", depart: "08:03:20"', 20),
        ('depart: "08:05"', 30),
        ('arrive: "08:03", depart: "08:05", dwell_s: 0', 0),
        ('arrive: "08:03", depart: "08:05", dwell_s: 45', 45),
    ],
)
def test_a_late_train_still_stops(times, dwell_s, write):
    given = write((CASES / "nodwell.yaml").read_text().replace('arrive: "08:03", depart: "08:05"', times))
    answer = json.loads(run("simulate", given, "--json").stdout)
    stop = answer["trains"][0]["calls"][1]
    assert stop["depart_s"] - stop["arrive_s"] == pytest.approx(dwell_s, abs=0.01)
    assert json.loads(run("audit", "replay", answer["decision"], "--json").stdout)["same"]


def test_an_electric_train_is_not_sent_off_the_wires():
    output = run("advise", "unwired.yaml").output
    assert output.startswith("Wait") and "Xa is not electrified, and the train is electric [UNDER-WIRES]" in output
    assert pointsman.advise("unwired.yaml", without=["UNDER-WIRES"], audit=False).actions


def test_a_train_is_held_short_of_a_section_with_no_power():
    plan = plain_line(2).track("dead", "n2", "n3", 200, tags="coasting").track("b3", "n3", "n4", 900, ">")
    plan.track("b4", "n4", "n5", 900).signals["in"] = {"track": "dead", "toward": "n3", "offset_m": 100}
    done = simulated(scenario(plan, [train("T", SIX, "b0", "b4")], incidents=[{"block": "b3", "until": SIX + 900}]))
    assert visits(done, "T")["b1"]["enter_s"] >= SIX + 900  # even at the signal before it, it would have no speed


def test_signals_show_caution_from_the_braking_distance_on():
    record = pointsman.simulate("shortblocks.yaml", playback=True, audit=False).to_dict()["playback"]
    journey, shown = traffic_of(pointsman.load_scenario("shortblocks.yaml")).journeys[1], {}
    for number in range(1, 21):
        passed = journey.passes(400 * number)
        aspect = [aspect for time, aspect in record["signals"][f"S{number}"] if time < passed - 1e-3][-1]
        brakes = any(
            mode == "brake" and time < journey.reaches(400 * number + 400) for time, *_, mode in journey.motion
        )
        shown[number] = aspect, brakes
    assert ("clear", True) not in shown.values()
    assert shown[1] == ("clear", False) and sum(one == ("caution", True) for one in shown.values()) >= 4


def test_a_run_that_was_logged_before_these_were_mended_says_why_it_differs(tmp_path):
    log = pointsman.AuditLog(shutil.copy(ROOT / "tests" / "stored" / "audit-2-traffic.sqlite", tmp_path))
    signals, stalled = ([why["text"] for why in log.replay(number).corrections] for number in "12")
    assert signals == ["Signals now show caution from the braking distance on."]
    assert stalled[0].startswith("A train drew power where there is none. Train T stalls on b3")
