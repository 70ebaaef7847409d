"""The dispatching solver on a scenario: its times are the simulator's, and its plans need few instructions."""

from dataclasses import replace

import pytest

import pointsman
from inference.advice.replanning.blocking import as_run, quickest_routes, routes_taken, unhindered
from inference.checkers.advice import check_advice
from inference.simulation.simulator import Simulator
from kb.errors import CheckError
from kb.model.scenario import Incident
from pointsman.api.simulation import load_scenario
from tests.support import disruptions
from tests.support.commands import run
from tests.support.simulation import (
    SIX,
    random_line,
    random_station,
    scenario,
    simulated,
    single_line,
    traffic_of,
    train,
)

TURN_SHORT = pointsman.example("turn-short.yaml")
MAY_TURN = {"train:2U01.tags": "may_turn_short"}


def advised(given, **more):
    return pointsman.advise(given, audit=False, time_limit_s=10_000, **more)


def texts(advice):
    return [action.text for action in advice.actions]


def verdicts(tree):
    for node in tree:
        yield from [node] if node["kind"] == "result" else verdicts(node["children"])


@pytest.mark.parametrize("seed", range(12))
def test_a_train_alone_has_the_blocking_times_that_the_simulator_gives_it(seed):
    given = (random_line, random_station)[seed % 2](seed)
    for one in given.trains[:3]:
        simulator = Simulator(given.with_only([one]), pointsman.load_rules())
        [service], [journey] = simulator.services, simulator.run().journeys
        routes = routes_taken(service, journey)
        assert routes == tuple(quickest_routes(service.planner.itinerary.outside))
        for ran, alone in zip(as_run(service, routes, journey), unhindered(service, routes), strict=True):
            assert ran.run_s == pytest.approx(alone.run_s, abs=0.01) and ran.clears == pytest.approx(
                alone.clears, abs=0.01
            )


def test_the_simulator_keeps_to_a_schedule():
    told = [node["text"] for node in verdicts(advised(pointsman.example("disruption.yaml")).tree)]
    assert any("the simulator kept to its times within 2 s" in text for text in told), told


def test_times_that_the_simulator_disagrees_with_are_corrected():
    """Only the other line is slow, which the solver learns once a train has been sent that way."""
    given = disruptions.small(2)
    given = given.changed(incidents=[*given.incidents, Incident(slow="D1", speed_kmh=30)])
    least, _ = disruptions.try_everything(given)
    assert advised(given, without=["WEIGH-ACTIONS"]).delay_after_s == pytest.approx(least, abs=1)


def test_a_slow_train_is_put_in_a_loop_for_a_fast_one():
    trains = [train("Goods", SIX, "W", "E", stock="slow"), train("Fast", SIX + 240, "W", "E")]
    given = scenario(single_line(2), trains)
    given = given.changed(stock=given.stock | {"slow": given.stock["emu"].model_copy(update={"max_speed_kmh": 30})})
    advice = advised(given, params={"WEIGH-DELAY.per_priority": 1})
    assert advice.delay_after_s < advice.delay_before_s / 2 and len(advice.actions) <= 2


def test_a_turnround_moves_to_another_platform_as_a_whole():
    given = load_scenario(pointsman.example("disruption.yaml"))
    comes = {"id": "A", "stock": "emu", "calls": [{"track": "U1", "depart": "07:00"}, {"track": "B1"}]}
    goes = {
        "id": "B",
        "stock": "emu",
        "formed_from": "A",
        "calls": [{"track": "B1", "depart": "07:20"}, {"track": "D0"}],
    }
    advice = advised(disruptions.scenario(given.layout, [comes, goes], [{"block": "B1", "until": "08:00"}]))
    assert texts(advice) == ["Stop A at B3 instead of B1.", "Start B from B3 instead of B1."]
    assert not [firing for firing in advice.fired if firing.rule == "WEIGH-NEW-START"]


def test_a_train_that_is_stranded_waits_where_others_can_pass():
    given = load_scenario(pointsman.example("no-way-round.yaml")).changed(incidents=[Incident(block="U4")])
    advice = advised(given, without=["THEN-OVERTAKE", "THEN-SKIP"])
    assert {one["id"]: one["finished_after"] for one in advice.answer["trains"]} == {"A": False, "B": True}


def test_a_held_train_is_not_sent_round_its_own_hold():
    given = disruptions.busy(trains=10, sections=5).changed(incidents=[Incident(hold="U-1", at="U2", until=SIX + 3000)])
    assert not [action for action in advised(given).actions if action.train == "U-1" and "D2" in action.via]


@pytest.mark.parametrize("seed", range(6))
def test_asked_late_it_changes_nothing_that_has_happened(seed):
    given, now = disruptions.small(seed), SIX + 420
    advice = advised(given, now="06:07")
    for before, after in zip(traffic_of(given).journeys, traffic_of(advice.plan).journeys, strict=True):
        assert after.place_at(now) == pytest.approx(before.place_at(now))
        tracks = [[one.track for one in run.occupations() if one.enter_s < now] for run in (before, after)]
        assert tracks[0] == tracks[1]


def test_a_ban_on_orders_binds_the_solver(own):
    rules = own("id: NO-ORDERS, when: 'action.kind == \"order\"', then: forbid")
    advice = advised(pointsman.example("disruption.yaml"), rules=rules)
    assert advice.actions and "order" not in [action.kind for action in advice.actions]


@pytest.mark.parametrize(
    "call",
    [
        "{solver: reorder, places: 2, flight_s: 360}",
        "{solver: rearrange, trains: 4, within_s: 900}",
        "{solver: hold, places: 3}",
        "{solver: new_path, headway_min: 2, window_min: 30}",
    ],
)
def test_a_rule_that_names_a_remedy_which_the_solver_does_still_works(call, own):
    rules = own(f"id: CHANGE-ORDER, for: advise, when: wait.lost_s > 20, then: {{call: {call}}}")
    assert "Let 2D01 take D1 before 6U02." in texts(advised(pointsman.example("disruption.yaml"), rules=rules))


def test_a_rule_that_is_no_longer_shipped_can_still_be_named(own):
    rules = own("id: MINE, overrides: THEN-ORDER, when: plan.changes > 99, then: warn")
    params = {"CHANGE-ORDER.places": 1, "THEN-HOLD.places": 1}
    advice = advised(pointsman.example("no-remedy.yaml"), rules=rules, without=["THEN-REARRANGE"], params=params)
    assert str(advice.assumptions).count("it has no effect, since CHANGE-ORDER does that work") == 3


def test_a_worth_that_exceeds_the_whole_delay_is_explained():
    answer = advised(pointsman.example("disruption.yaml")).to_dict()
    whys = [(one["worth_calls_s"] > answer["call_delay_before_s"], bool(one["worth_why"])) for one in answer["actions"]]
    assert whys == [(True, True), *[(False, False)] * 3]
    assert "2U01 would lose 245 min" in answer["actions"][0]["worth_why"]


def test_it_says_what_delay_is_left_and_why():
    answer = advised(pointsman.example("disruption.yaml")).answer
    assert sum(answer["left_s"].values()) == pytest.approx(answer["call_delay_after_s"], abs=3)
    assert answer["left_s"]["incidents"] == 0 < answer["left_s"]["trains"] < answer["left_s"]["running"]


def test_an_action_that_adds_delay_for_a_train_that_matters_shows_its_weighted_worth(tmp_path):
    trains = [train("Local", SIX, "W", "E", stock="slow"), train("Express", SIX + 400, "W", "E", priority=10)]
    given = scenario(single_line(1), trains)
    given = given.changed(stock=given.stock | {"slow": given.stock["emu"].model_copy(update={"max_speed_kmh": 30})})
    pointsman.write_scenario(given, tmp_path / "given.yaml")
    output = run("advise", tmp_path / "given.yaml").output
    assert " weighted  " in output and "the rules weigh more what it saves: without it, Express would lose" in output


def test_a_train_is_turned_short_only_by_leave():
    assert not advised(TURN_SHORT).actions
    advice = advised(TURN_SHORT, attributes=MAY_TURN)
    assert texts(advice) == ["Turn 2U01 short at B1, to form 2D02 from there."]
    calls = [[call["track"] for call in one["calls"]] for one in simulated(advice.plan).trains]
    assert calls == [["U0", "B1"], ["B1", "D0"]] and advice.answer["plans"][0]["missed_calls"] == 2


@pytest.mark.parametrize(("now", "turned"), [("07:04", True), ("07:10", False)])
def test_a_train_can_be_turned_until_it_leaves_the_station(now, turned):
    assert bool(advised(TURN_SHORT, attributes=MAY_TURN, now=now).actions) == turned


def test_a_train_that_forms_no_other_just_ends_early():
    given = load_scenario(TURN_SHORT)
    assert texts(advised(given.changed(trains=given.trains[:1]), attributes=MAY_TURN)) == ["End 2U01 at B1."]


@pytest.mark.parametrize("fields", [{"other_missed": ()}, {"missed": ("U6",)}, {"where": "B3"}])
def test_the_checker_refuses_a_turn_that_is_not_as_told(fields):
    given, advice = load_scenario(TURN_SHORT), advised(TURN_SHORT, attributes=MAY_TURN)
    with pytest.raises(CheckError, match="not turned short as its action says"):
        check_advice(
            given, traffic_of(given), advice.plan, traffic_of(advice.plan), [replace(advice.actions[0], **fields)]
        )
