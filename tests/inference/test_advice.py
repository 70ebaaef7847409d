"""The advice is right: it helps, it is what the simulator says, and it is near the best that there is."""

import json
import shutil
from functools import cache

import pytest

import pointsman
from inference.advice.changes import Precedence
from inference.advice.decide import _session
from inference.advice.drafting import Drafter
from inference.advice.evaluator import PlanEvaluator
from inference.simulation.simulator import Simulator
from kb.model.scenario import Incident, Order
from pointsman.api.simulation import load_scenario
from tests.support import disruptions
from tests.support.simulation import random_scenario, random_station, resignalled, scenario, single_line
from tests.support.simulation import train as made_train
from tests.support.stations import ROOT

CLOSURE = ROOT / "tests" / "cases" / "simulation" / "closure.yaml"
EXAMPLES = ROOT / "kb" / "examples"


def advised(scenario, **more):
    return pointsman.advise(scenario, audit=False, time_limit_s=10_000, **more)


def simulated(scenario):
    return pointsman.simulate(scenario, audit=False, occupations=True)


def tracks(decision, name):
    return [one["track"] for train in decision.trains if train["id"] == name for one in train["occupations"]]


def nodes(tree):
    for node in tree:
        yield node
        yield from nodes(node["children"])


@cache
def example(name):
    return advised(EXAMPLES / name)


@pytest.fixture(scope="module")
def closure():
    return advised(CLOSURE)


def test_trains_go_round_the_closure_on_the_other_line(closure):
    assert closure.delay_before_s == simulated(CLOSURE).total_delay_s
    assert closure.delay_after_s < 0.05 * closure.delay_before_s
    assert [(a.train, a.where, a.via[2]) for a in closure.actions] == [(f"U-{n}", "U0", "D1") for n in (1, 2, 3, 4)]
    after = simulated(closure.plan)
    assert all(train["finished"] for train in after.trains)
    assert ["D1" in tracks(after, f"U-{n}") for n in range(8)] == [0 < n < 5 for n in range(8)]


def test_the_plan_keeps_the_incidents_and_the_times_that_trains_were_due(closure):
    given = load_scenario(CLOSURE)
    alone = simulated(given.changed(incidents=()))
    assert closure.plan.incidents == given.incidents
    for train, run in zip(closure.plan.trains, alone.trains, strict=True):
        assert 0 <= train.calls[-1].arrive - run["calls"][-1]["arrive_s"] < 1


def test_each_action_is_worth_what_is_lost_without_it(closure):
    booked = {train.id: train.calls[1].via for train in load_scenario(CLOSURE).trains}
    for action in closure.to_dict()["actions"]:
        name = action["train"]
        trains = [disruptions.sent(train, booked[name]) if train.id == name else train for train in closure.plan.trains]
        lost = simulated(closure.plan.changed(trains=trains)).total_delay_s - closure.delay_after_s
        assert action["worth_s"] == pytest.approx(lost, abs=0.002)


def test_plans_are_ranked_and_each_says_why_it_lost(closure):
    best, *others = closure.to_dict()["plans"]
    costs = [plan["weighted_delay_s"] for plan in (best, *others)]
    assert costs == sorted(costs)
    assert (best["delay_s"], best["lost_on"]) == (closure.delay_after_s, None)
    assert {plan["lost_on"] for plan in others} == {"LEAST-DELAY"}
    assert (others[-1]["actions"], others[-1]["delay_s"]) == ([], closure.delay_before_s)


def test_the_tree_goes_from_the_incident_down_to_a_verdict(closure):
    node, kinds = closure.tree[0], []
    while node:
        kinds.append(node["kind"])
        node = next((child for child in node["children"] if child["helped"]), None)
    assert kinds == ["incident", "goal", "rule", "call", "result", "verdict"]
    in_tree = [(node["rule"], node["children"][0]["solver"]) for node in nodes(closure.tree) if node["kind"] == "rule"]
    made = [(call.rule, call.solver) for call in closure.calls if not call.solver.startswith(("find", "withdraw"))]
    assert in_tree == made


@pytest.mark.parametrize("seed", range(8))
def test_variations_of_the_closure_lose_most_of_their_delay(seed):
    given = disruptions.closure(seed)
    advice = advised(given)
    assert advice.delay_after_s <= min(0.2 * advice.delay_before_s, disruptions.shortest_way_round(given) + 0.01)


@pytest.mark.parametrize("seed", [0, 22, 25, 32])
def test_it_finds_the_best_of_every_order_and_route(seed):
    """These need a flight moved, two orders changed, a detour with an order, and a detour taken back."""
    given = disruptions.small(seed)
    least, _ = disruptions.try_everything(given)
    assert least < disruptions.shortest_way_round(given) - 30
    assert advised(given, without=["WEIGH-ACTIONS"]).delay_after_s == pytest.approx(least, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_any_advice_is_no_worse_than_nothing_and_simulates_as_it_says(seed, tmp_path):
    given = disruptions.anything(seed) if seed % 8 else random_station(seed, troubled=True)
    advice = advised(given, output=tmp_path / "plan.yaml")
    data = json.loads(json.dumps(advice.to_dict(), allow_nan=False))
    best, nothing = data["plans"][0], next(plan for plan in data["plans"] if not plan["actions"])
    assert (best["stranded"], best["weighted_delay_s"]) <= (nothing["stranded"], nothing["weighted_delay_s"])
    assert simulated(tmp_path / "plan.yaml").total_delay_s == advice.delay_after_s
    for action in data["actions"]:
        assert (action["frees_trains"], action["worth_weighted_s"]) > (0, 0)
        assert bool(action["missed_calls"]) == bool(action["allowed_by"])
        assert not action["missed_calls"] or any(action["allowed_by"][0] in line for line in advice.summary)


def test_a_train_goes_round_two_closures_though_neither_detour_pays_alone():
    given = disruptions.closure(0)
    closed = [Incident(block=track, start=21_000, until=28_000) for track in ("U1", "U3")]
    advice = advised(given.changed(trains=given.trains[:1], incidents=closed))
    assert [action.via[2] for action in advice.actions] == ["D1", "D3"]


def test_asked_late_it_sends_the_waiting_train_round_now(closure):
    advice = advised(CLOSURE, now="06:20")
    first = advice.actions[0]
    assert (first.train, first.until, first.at_s >= 22_800) == ("U-1", 22_800, True)
    assert closure.delay_after_s + 100 < advice.delay_after_s == simulated(advice.plan).total_delay_s < 1000


def test_a_timed_pass_moves_to_the_track_abreast():
    given = disruptions.closure(0)
    calls = [{"track": "U0", "depart": "06:00"}, {"track": "U1", "pass": "06:01"}, {"track": "U4"}]
    train = {"id": "A", "stock": "emu", "calls": calls}
    advice = advised(disruptions.scenario(given.layout, [train], [{"block": "U1", "until": "07:00"}]))
    assert [(call.track, call.passes) for call in advice.plan.trains[0].calls[1:2]] == [("D1", 21_660)]
    assert (advice.actions[0].kind, advice.actions[0].moved) == ("reroute", (("U1", "D1"),))


def test_a_stop_moves_to_the_other_line_when_the_way_round_passes_it_by():
    given = load_scenario(EXAMPLES / "disruption.yaml")
    advice = advised(given.changed(trains=given.trains[:1], incidents=[Incident(block="U3", until=30_000)]))
    assert [(action.kind, action.moved) for action in advice.actions] == [("platform", (("B1", "B2"),))]


def test_a_train_that_turns_back_at_a_blocked_platform_turns_at_the_next():
    given = load_scenario(EXAMPLES / "disruption.yaml")
    train = {"id": "A", "stock": "emu", "calls": [{"track": "U1", "depart": "07:00"}, {"track": "B1"}, {"track": "D0"}]}
    advice = advised(disruptions.scenario(given.layout, [train], [{"block": "B1", "until": "08:00"}]))
    assert tracks(simulated(advice.plan), "A")[3:6] == ["Ur", "B3", "Ur"]


def test_an_order_in_the_scenario_holds_but_lets_a_train_go_another_way(closure):
    given = load_scenario(CLOSURE)
    advice = advised(given.changed(orders=[Order(track="U1", trains=("U-0", "U-1", "U-5"))]))
    assert advice.delay_after_s == closure.delay_after_s
    assert advice.plan.orders == (Order(track="U1", trains=("U-0", "U-5")),)


def test_a_failed_train_is_drawn_clear_and_a_relief_train_makes_its_stops():
    advice = example("failed-train.yaml")
    after = {train["id"]: train for train in simulated(advice.plan).trains}
    assert [call["track"] for call in after["2U01"]["calls"]] == ["U0", "B1", "Refuge"]
    assert [call["track"] for call in after["5Z01"]["calls"]] == ["Depot", "C1", "U6"]
    assert after["2U01"]["calls"][1]["depart_s"] >= after["0Z99"]["calls"][-1]["arrive_s"] + 300 - 0.01
    assert after["5Z01"]["calls"][0]["depart"] == "07:17"  # once the locomotive has gone by
    assert [action["rule"] for action in advice.to_dict()["actions"]] == ["DRAW-CLEAR", "RELIEF-TRAIN"]
    assert "2U01 does not call at C1 and U6" in advice.summary[1]


def test_a_train_that_is_only_held_is_not_rescued():
    given = load_scenario(EXAMPLES / "failed-train.yaml")
    advice = advised(given.changed(incidents=[given.incidents[0].model_copy(update={"failed": False})]))
    assert [(action.kind, action.train) for action in advice.actions] == [("platform", "2U03")]


def test_with_no_remedy_the_advice_is_to_wait():
    advice = example("no-remedy.yaml")
    assert (advice.status, advice.actions, advice.summary[0][:5]) == ("found", (), "Wait:")
    assert advice.delay_after_s == advice.delay_before_s > 0
    assert advice.plan == load_scenario(EXAMPLES / "no-remedy.yaml")


def test_trains_that_would_wait_for_ever_are_not_dropped():
    given = load_scenario(EXAMPLES / "no-remedy.yaml").changed(incidents=[Incident(block="U4")])
    advice = advised(given)
    assert (advice.status, advice.plan) == ("impossible", given)
    assert "A and B are left waiting for ever." in advice.summary
    assert pointsman.advise(given, time_limit_s=0, audit=False).status == "gave_up"


def test_between_them_the_examples_have_rules_call_every_railway_solver():
    names = ("disruption.yaml", "failed-train.yaml", "no-way-round.yaml", "no-remedy.yaml")
    found = {call.solver for name in names for call in example(name).calls if call.status == "found"}
    assert found >= {"way_round", "other_platform", "running_time", "traffic", "draw_clear", "relief", "dispatch"}


def test_a_long_scenario_tries_changes_among_a_few_trains_and_comes_to_the_same():
    given = disruptions.busy(trains=40, sections=5, headway_s=900).changed(
        incidents=[Incident(block="U2", start=25_000, until=28_000)]
    )
    each = {"TRY-PLANS.many_trains": 100}
    quick = advised(given, params=each)
    whole = advised(given, params=each | {"TRY-PLANS.window_s": 0, "WITHDRAW.window_s": 0})
    assert [any(node.get("among") for node in nodes(one.tree)) for one in (quick, whole)] == [True, False]
    assert quick.plan == whole.plan


@pytest.mark.parametrize(
    ("case", "layout", "actions"),
    [
        ("eidsvoll-points", "railml2/eidsvoll.railml", [("reroute", "N1"), ("reroute", "N2")]),
        ("eidsvoll-failure", "railml2/eidsvoll.railml", [("rescue", "N1"), ("reroute", "N2")]),
        ("hersfeld-platform", "osm/bad-hersfeld.osm.gz", [("platform", "RB1"), ("platform", "RB3")]),
    ],
)
@pytest.mark.filterwarnings("ignore::kb.errors.InputNote")
def test_on_imported_stations(field_data, tmp_path, case, layout, actions):
    shutil.copy(field_data / "layouts" / layout, tmp_path)
    given = shutil.copy(ROOT / "tests" / "cases" / "advice" / f"{case}.yaml", tmp_path)
    advice = advised(given, output=tmp_path / "plan.yaml")
    after = simulated(tmp_path / "plan.yaml")
    assert [(action.kind, action.train) for action in advice.actions] == actions
    assert (after.status, after.total_delay_s) == ("found", advice.delay_after_s)
    assert advice.delay_after_s < 800


def test_a_plan_with_an_order_that_never_applies_is_not_ranked():
    """A goes round the closure by the other track of the loop, and B waits for it to end."""
    trains = [made_train("A", "08:00", "W", "E"), made_train("B", "08:10", "W", "P1a", "E")]
    given = scenario(single_line(1), trains, incidents=[{"block": "P1a", "from": "07:00", "until": "09:00"}])
    simulator = Simulator(given, rules := pointsman.load_rules())
    traffic = simulator.run()
    evaluator = PlanEvaluator(Drafter(given, rules, traffic), _session(given, rules, None), simulator.services, traffic)
    on_its_way, beside_it = (evaluator.attempt(frozenset([Precedence("A", "B", track)])) for track in ("L1", "P1a"))
    assert (on_its_way.bans, beside_it.bans) == ((), ("B would follow A onto P1a, where that does not go",))


@pytest.mark.parametrize("seed", [19, 410, 689])
def test_the_two_tracks_of_a_loop_may_have_their_signals_in_different_places(seed):
    advice = pointsman.advise(resignalled(random_scenario(seed), seed), time_limit_s=600, audit=False)
    assert advice.status == "found" and not advice.to_dict()["cut_short"]
