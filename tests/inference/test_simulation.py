"""The simulator: the worked cases, the faults of other tools, and random lines and stations."""

import random
from itertools import pairwise
from pathlib import Path

import pytest

import pointsman
from kb.errors import InputError
from kb.model.layout import Layout
from kb.model.stock import Stock
from pointsman.api.simulation import load_scenario
from solvers.simulation.open_line import OpenLine
from tests.support.simulation import (
    EMU,
    HAULED,
    SIX,
    Plan,
    by_id,
    clashes,
    junction,
    plain_line,
    random_line,
    random_scenario,
    random_station,
    scenario,
    simulated,
    single_line,
    traffic_of,
    train,
    visits,
)

CASES = Path(__file__).parents[1] / "cases" / "simulation"
START_AND_STOP_S = 100 / 3 / 1.6 + 100 / 3 / 1.4  # what the unit loses at 120 km/h


def took(one):
    return one["calls"][-1]["arrive_s"] - one["calls"][0]["depart_s"]


def most_at_once(decision):
    spans = [(one["calls"][0]["depart_s"], one["calls"][-1]["arrive_s"]) for one in decision.trains]
    return max(sum(start <= time < end for start, end in spans) for time, _ in spans)


def test_the_busy_line_has_no_delay():
    done = pointsman.simulate(CASES / "busy-line.yaml", audit=False)
    assert done.total_delay_s == 0 and len(done.trains) == 300
    assert [took(one) for one in done.trains] == [pytest.approx(199 * 45 + 20 * START_AND_STOP_S + 19 * 30)] * 300


def test_all_arrive_over_the_single_track_and_cross_at_the_loops():
    done = simulated(CASES / "single-track.yaml")
    assert done.status == "found" and all(one["finished"] for one in done.trains) and not clashes(done)
    assert most_at_once(done) >= 4
    assert max(one["calls"][-1]["arrive_s"] for one in done.trains) < SIX + 80 * 60  # one at a time would take 197 min


def test_trains_wait_out_the_closure():
    done = simulated(CASES / "closure.yaml")
    late = [one["id"] for one in done.trains if one["delay_s"]]
    assert late == ["U-1", "U-2", "U-3", "U-4", "U-5"] and not clashes(done)
    assert by_id(done)["U-1"]["delay_s"] == 57 * 60 + 5
    assert all(visits(done, name)["U1"]["enter_s"] >= SIX + 74 * 60 for name in late)


def test_head_and_tail_have_their_own_times():
    done = simulated(scenario(plain_line(4), [train("T", SIX, "b0", "b3")]))
    second = SIX + 45 + 100 / 3 / 1.6
    assert visits(done, "T")["b0"] == {"track": "b0", "enter_s": SIX, "leave_s": round(SIX + (300 / 0.8) ** 0.5, 3)}
    assert visits(done, "T")["b2"] == {"track": "b2", "enter_s": round(second, 3), "leave_s": round(second + 49.5, 3)}


@pytest.mark.parametrize("driver", [{}, {"coast_m": 700, "braking": 0.5}])
@pytest.mark.parametrize("seed", range(8))
def test_a_train_alone_takes_the_time_that_run_gives(seed, driver):
    layout = random_line(seed).layout
    calls = "W", {"track": "L0.0", "dwell_s": 60}, {"track": "E", "dwell_s": 60}, "W"
    given = scenario(layout, [train("T", SIX, *calls, stock="hauled", driver="d")], drivers={"d": driver})
    alone = pointsman.run(Stock(**HAULED), layout, origin="W", goal="W", stops=["L0.0", "E"], dwell_s=60, **driver)
    done = simulated(given)
    assert took(done.trains[0]) == pytest.approx(alone.running_time_s, abs=0.002) and done.total_delay_s == 0


def test_a_following_train_is_kept_a_block_behind():
    done = simulated(
        scenario(plain_line(8), [train("Slow", SIX, "b0", "b7", stock="hauled"), train("Fast", SIX + 60, "b0", "b7")])
    )
    assert not clashes(done) and by_id(done)["Slow"]["delay_s"] == 0
    assert [(cause["kind"], cause["name"]) for cause in by_id(done)["Fast"]["causes"]] == [("train", "Slow")]
    assert visits(done, "Fast")["b7"]["enter_s"] == visits(done, "Slow")["b7"]["leave_s"]


def test_block_signals_along_one_track_let_trains_follow_on_it():
    plan = Plan().track("A", "a", "b", 400, ">").track("Long", "b", "c", 9000, ">").track("B", "c", "d", 400)
    trains = [train("First", SIX, "A", "B"), train("Second", SIX + 150, "A", "B")]
    assert simulated(scenario(plan, trains)).total_delay_s > 100
    plan.signals |= {
        f"s{n}": {"track": "Long", "toward": "c", "offset_m": 1500 * n, "kind": "block"} for n in range(1, 6)
    }
    assert simulated(scenario(plan, trains)).total_delay_s == 0


def test_a_halt_inside_a_block_does_not_divide_it():
    plan = Plan().track("A", "a", "b", 400, ">").track("Halt", "b", "c", 400).track("On", "c", "d", 5000, ">")
    trains = [train(name, SIX, "A", "Halt", "B") for name in ("First", "Second")]
    done = simulated(scenario(plan.track("B", "d", "e", 400), trains))
    assert visits(done, "Second")["Halt"]["enter_s"] == visits(done, "First")["On"]["leave_s"]


def test_a_train_passes_a_caution_no_faster_than_the_signal_allows():
    plan = plain_line(6)
    plan.signals["b2>"]["caution_kmh"] = 36
    clear = scenario(plan, [train("T", SIX, "b0", "b5")])
    assert took(simulated(clear).trains[0]) == pytest.approx(225 + START_AND_STOP_S)
    done = simulated(scenario(plan, clear.trains, incidents=[{"block": "b4", "until": SIX + 900}]), playback=True)
    assert visits(done, "T")["b2"]["leave_s"] - visits(done, "T")["b3"]["enter_s"] == pytest.approx(15, abs=0.002)
    signals = done.to_dict()["playback"]["signals"]
    assert [aspect for _, aspect in signals["b2>"]] == ["caution", "stop"]
    assert [aspect for _, aspect in signals["b0>"]] == ["clear", "stop"]
    assert signals["b3>"][0] == [SIX + 900, "clear"]


def test_a_train_that_is_early_for_a_timed_pass_runs_slower_and_does_not_stop():
    def passing(time, **more):
        given = scenario(plain_line(8), [train("T", SIX, "b0", {"track": "b3", "pass": time}, "b7")])
        return simulated(given, **more)

    slowed, late = passing(SIX + 400), passing(SIX + 100)
    assert slowed.trains[0]["calls"][1]["arrive_s"] == pytest.approx(SIX + 400, abs=0.002) and slowed.total_delay_s == 0
    assert all(speed > 0 for _, _, speed, _, _ in slowed.traffic.journeys[0].motion[2:-1])
    assert late.trains[0]["calls"][1]["delay_s"] == pytest.approx(35 + 100 / 3 / 1.6, abs=0.001)
    assert took(passing(SIX + 400, params={"SIMULATE.keep_pass_times": "false"}).trains[0]) == took(late.trains[0])


def test_dwell_and_booked_departure_each_hold_a_train():
    calls = (
        "b0",
        {"track": "b2", "dwell_s": 40, "depart": SIX + 10},
        {"track": "b4", "dwell_s": 40, "depart": SIX + 900},
        "b7",
    )
    _, first, second, _ = simulated(scenario(plain_line(8), [train("T", SIX, *calls)])).trains[0]["calls"]
    assert first["depart_s"] == pytest.approx(first["arrive_s"] + 40) and second["depart"] == "06:15"


def test_until_ends_it_early_and_changes_nothing_before():
    whole, part = simulated(CASES / "single-track.yaml"), simulated(CASES / "single-track.yaml", until="06:30")
    assert part.status == "found" and part.summary[0].startswith("By 06:30, 2 of 12 trains had arrived")
    for all_of, some in zip(whole.trains, part.trains, strict=True):
        begun = [visit for visit in all_of["occupations"] if visit["enter_s"] < SIX + 1800]
        assert some["occupations"] == [
            v | {"leave_s": v["leave_s"] if v["leave_s"] <= SIX + 1800 else None} for v in begun
        ]


# Faults that other tools have had.


def branch():
    plan = Plan().track("In", "a", "j", 2000, ">").track("Out", "o", "j", 2000).switch("j", "B1", "In", "Out")
    return plan.track("B1", "j", "m", 2000, "<>").track("B2", "m", "n", 2000, "<>").track("End", "n", "stop", 300, "<")


def test_a_second_train_is_held_outside_a_dead_end_branch():
    done = simulated(scenario(branch(), [train(name, SIX, "In", "End", "Out") for name in ("First", "Second")]))
    assert done.status == "found"
    assert by_id(done)["Second"]["occupations"][1]["enter_s"] >= by_id(done)["First"]["occupations"][-2]["leave_s"]
    assert [visit["track"] for visit in done.trains[0]["occupations"]] == ["In", "B1", "B2", "End", "B2", "B1", "Out"]


@pytest.mark.parametrize("count", [4, 7, 16])
def test_single_track_with_two_loops(count):
    done = simulated(
        scenario(single_line(2), [train(f"T{n}", SIX + n, *"WE"[:: 1 if n % 2 else -1]) for n in range(count)])
    )
    assert done.status == "found" and not clashes(done) and most_at_once(done) >= 2


@pytest.mark.parametrize("signalled", [True, False])
def test_opposing_trains_cross_though_each_starts_where_the_other_ends(signalled):
    plan = single_line(1)
    plan.signals = plan.signals if signalled else {}
    done = simulated(scenario(plan, [train("Up", SIX, "W", "E"), train("Down", SIX, "E", "W")]))
    assert [one["calls"][0]["depart_s"] for one in done.trains] == [SIX, SIX] and done.total_delay_s < 90


@pytest.mark.parametrize(("loop_m", "at_once"), [(149.999, 1), (150, 2)])
def test_trains_cross_only_at_a_loop_that_holds_them(loop_m, at_once):
    done = simulated(
        scenario(single_line(1, loop_m=loop_m), [train("Up", SIX, "W", "E"), train("Down", SIX, "E", "W")])
    )
    assert done.status == "found" and most_at_once(done) == at_once


def test_nothing_is_held_for_a_train_that_ends_inside_a_two_way_section():
    plan = Plan()
    for n in range(6):
        plan.track(f"s{n}", f"n{n}", f"n{n + 1}", 2000, "<>")
    assert simulated(scenario(plan, [train("Up", SIX, "s0", "s2"), train("Down", SIX, "s5", "s3")])).total_delay_s == 0


def headshunt(*pieces):
    plan = Plan().track("A", "a", "j", 400, ">").track("B", "b", "j", 400, ">").switch("j", "H0", "A", "B")
    for n, length_m in enumerate(pieces):
        plan.track(f"H{n}", f"h{n}" if n else "j", f"h{n + 1}", length_m, "" if n else "<")
    return Layout.model_validate(plan.data())


@pytest.mark.parametrize("pieces", [(150,), (149.999,), (60, 50, 40), (60, 50, 39), (155,), (154.9,)])
@pytest.mark.parametrize("margin_m", [0, 5])
def test_the_shunting_planner_and_the_simulator_have_one_margin(pieces, margin_m):
    layout, params = headshunt(*pieces), {"SHUNT.margin_m": margin_m}
    planned = pointsman.shunt(layout, "A", "B", length_m=150, params=params, audit=False).status == "found"
    assert planned == (sum(pieces) >= 150 + margin_m)
    given = scenario(layout, [train("T", SIX, "A", f"H{len(pieces) - 1}", "B")])
    if planned:
        assert simulated(given, params=params).status == "found"
    else:
        with pytest.raises(InputError, match=r"Train T cannot reverse: H\d is [\d.]+ m too short .*ROOM-TO-REVERSE"):
            simulated(given, params=params)


def test_the_margin_is_the_one_that_the_call_gives(own):
    settings = "speed_kmh: 25, reverse_s: 60, couple_s: 60, margin_m: 5, budget: 1000"
    rules = own(f"id: SHUNT, for: shunt, then: {{call: {{solver: route_search, {settings}}}}}")
    with pytest.raises(InputError, match="H0 is 5 m too short"):
        simulated(scenario(headshunt(150), [train("T", SIX, "A", "H0", "B")]), rules=rules)


def test_splitting_a_headshunt_changes_no_time():
    whole = simulated(scenario(headshunt(200), [train("T", SIX, "A", "H0", "B")]))
    split = simulated(scenario(headshunt(70, 70, 60), [train("T", SIX, "A", "H2", "B")]))
    assert took(split.trains[0]) == took(whole.trains[0])
    assert [visit["track"] for visit in split.trains[0]["occupations"]] == ["A", "H0", "H1", "H2", "B"]


def test_a_train_does_not_run_into_its_own_tail():
    plan = (
        Plan()
        .track("A", "a", "j", 400)
        .track("L1", "j", "k", 70)
        .track("L2", "k", "j", 70)
        .switch("j", "A", "L1", "L2")
    )
    with pytest.raises(InputError, match="is 150 m long, and the loop from j is 140 m round"):
        simulated(scenario(plan, [train("T", SIX, "A", {"track": "A", "via": ["L1"]})]))


def test_a_train_is_held_short_of_a_bank_that_it_could_not_start_on():
    plan = (
        plain_line(3)
        .track("b3", "n3", "n4", 200, ">", gradient_permille=45)
        .track("b4", "n4", "n5", 100, gradient_permille=45)
    )
    given = scenario(plan.track("b5", "n5", "n6", 900), [train("Ore", SIX, "b0", "b5", stock="hauled")])
    assert simulated(given).status == "found"
    held = simulated(scenario(plan, given.trains, incidents=[{"block": "b5", "until": SIX + 900}]))
    assert visits(held, "Ore")["b2"]["enter_s"] >= SIX + 900 > visits(held, "Ore")["b1"]["enter_s"]
    assert {firing.because for firing in held.fired if firing.rule == "ROOM-TO-RESTART"} == {
        f"a train that was held on {track} would stall" for track in ("b2", "b3")
    }
    with pytest.raises(InputError, match=r"Ore stalls on b3, 0 m along it, on 45 ‰: it pulls 280 kN, against 320.9 kN"):
        simulated(scenario(plan, [train("Ore", SIX, "b0", "b2", "b5", stock="hauled")]))


# Rules.


def first_over_c(trains, rules=None, write=None, **more):
    files = [write(f"format: rules/1\nrules:\n{rules}")] if rules else []
    done = simulated(scenario(junction(), trains), rules=files, **more)
    return min(done.trains, key=lambda one: visits(done, one["id"])["C"]["enter_s"])["id"], done


def test_priority_holds_a_train_for_one_that_has_yet_to_come():
    trains = [train("Goods", SIX, "A", "D"), train("Express", SIX + 60, "B", "D", priority=1)]
    first, done = first_over_c(trains)
    assert first == "Express" and by_id(done)["Express"]["delay_s"] == 0
    assert "giving way to Express at C [TRAIN-PRIORITY]" in [cause["text"] for cause in by_id(done)["Goods"]["causes"]]
    assert first_over_c(trains, without=["TRAIN-PRIORITY"])[0] == "Goods"
    assert first_over_c([trains[0], train("Express", SIX + 300, "B", "D", priority=1)])[1].total_delay_s == 0


@pytest.mark.parametrize("order", [1, -1])
def test_the_rules_choose_among_the_trains_that_waited_out_a_closure(order):
    trains = [train("Goods", SIX, "A", "D"), train("Express", SIX + 60, "B", "D", priority=1)][::order]
    given = scenario(junction(), trains, incidents=[{"block": "C", "until": SIX + 600}])
    for without, first in (([], "Express"), (["TRAIN-PRIORITY"], "Goods")):
        assert visits(simulated(given, without=without), first)["C"]["enter_s"] <= SIX + 606


def test_first_come_is_a_rule():
    trains = [train("Listed first", SIX + 30, "A", "D"), train("Asks first", SIX, "B", "D")]
    assert first_over_c(trains)[0] == "Asks first"
    assert first_over_c(trains, without=["FIRST-COME"])[0] == "Listed first"


@pytest.mark.parametrize(
    "rule",
    [
        "{id: MINE, when: '\"goods\" in train.tags and claim.waited_s < 600', then: {penalty: 5}}",
        "{id: MINE, when: ['claim.delay_s < 600', 'rival.id == \"Other\"', 'track.id == \"C\"'], then: forbid}",
        "{id: MINE, then: {rank: {order: 5, most: train.max_speed_kmh}}}",
    ],
)
def test_a_users_rule_changes_who_goes_first(write, rule):
    trains = [
        train("Goods", SIX, "A", "D", stock="hauled", tags=["goods"], priority=9),
        train("Other", SIX + 60, "B", "D"),
    ]
    assert first_over_c(trains)[0] == "Goods"
    first, done = first_over_c(trains, f"  - {rule}", write)
    assert first == "Other" and done.to_dict()["conflicts"][0]["rule"] == "MINE"
    assert "MINE" in {firing.rule for firing in done.fired}


def test_a_long_wait_ends_the_giving_way():
    trains = [train("Local", SIX, "A", "D"), train("Express", SIX + 1260, "B", "D", priority=1)]
    given = scenario(junction(), trains, incidents=[{"block": "C", "until": SIX + 1200}])
    assert visits(simulated(given), "Local")["C"]["enter_s"] == SIX + 1200
    assert visits(simulated(given, without=["LONG-WAIT"]), "Local")["C"]["enter_s"] > SIX + 1260


def test_rules_that_go_round_in_a_circle_lock_nothing(write):
    beats = " or ".join(f'(train.id == "T{n}" and rival.id == "T{(n + 1) % 3}")' for n in range(3))
    rules = write(f"format: rules/1\nrules:\n  - {{id: CIRCLE, about: claim, when: '{beats}', then: forbid}}")
    trains = [train(f"T{n}", SIX, "b0", "b3") for n in range(3)]
    assert simulated(scenario(plain_line(4), trains), rules=rules).status == "found"


def test_a_users_rule_about_a_track_binds_here_too(write):
    rule = "{id: SHORT, when: ['track.id == \"P1a\"', train.length_m > 200], then: forbid, because: too long}"
    rules = write(f"format: rules/1\nrules:\n  - {rule}")
    trains = [train("Unit", SIX, "W", "E"), train("Long", SIX + 1800, "W", "E", stock="hauled")]
    done = simulated(scenario(single_line(1), trains), rules=rules)
    assert "P1a" in visits(done, "Unit") and "P1b" in visits(done, "Long")
    with pytest.raises(InputError, match=r"cannot reach P1a from W, and rules close some ways: too long \[SHORT\]"):
        simulated(scenario(single_line(1), [train("Long", SIX, "W", "P1a", stock="hauled")]), rules=rules)


def test_a_train_reverses_only_where_the_layout_allows():
    plan = branch()
    plan.tracks["End"]["tags"] = ["no_reversing"]
    given = scenario(plan, [train("T", SIX, "In", "End", "Out")])
    with pytest.raises(InputError, match="reversing is not allowed on End"):
        simulated(given)
    assert simulated(given, without=["NO-TURNING-BACK"]).status == "found"


def test_nothing_runs_unless_a_rule_calls_it():
    done = simulated(CASES / "closure.yaml", without=["SIMULATE"])
    assert (done.status, done.trains) == ("gave_up", [])


# Random and real.


@pytest.mark.parametrize("troubled", [False, True])
@pytest.mark.parametrize("made", [random_line, random_station])
@pytest.mark.parametrize("seed", range(20))
def test_more_trains_than_the_layout_holds_all_arrive(seed, made, troubled):
    done = simulated(made(seed, troubled=troubled))
    assert done.status == "found" and not clashes(done)
    for journey in done.traffic.journeys:
        assert journey.finished and sum(journey.causes.values()) == pytest.approx(journey.delay_s, abs=1e-3)
    for one in done.trains:  # no teleporting
        assert all(a["enter_s"] <= b["enter_s"] <= a["leave_s"] for a, b in pairwise(one["occupations"]))


@pytest.mark.parametrize("seed", range(10))
def test_a_search_that_always_gives_up_costs_time_and_never_locks(seed):
    traffic = traffic_of(random_scenario(seed), params={"SIMULATE.budget": 1})
    assert not traffic.stuck and all(journey.finished for journey in traffic.journeys)


def test_a_morning_at_a_real_station(field_data):
    layout = pointsman.load_layout(field_data / "layouts" / "railml2" / "eidsvoll.railml")
    long = [name for name, track in layout.tracks.items() if track.length_m >= 200]
    ways = []
    for origin in long:
        for goal in long:
            try:
                ways.append(
                    (origin, goal, pointsman.run(Stock(**EMU), layout, origin=origin, goal=goal).running_time_s)
                )
            except InputError:
                continue
    done = simulated(scenario(layout, [train(f"T{n}", SIX + 40 * n, *way[:2]) for n, way in enumerate(ways)]))
    assert len(ways) > 20 and done.status == "found" and most_at_once(done) >= 3
    for one, (_, _, alone), n in zip(done.trains, ways, range(len(ways)), strict=True):
        assert one["calls"][1]["arrive_s"] == pytest.approx(SIX + 40 * n + alone + one["delay_s"], abs=0.003)


def test_another_plan_on_the_same_layout_is_not_coloured_by_the_last():
    given = load_scenario(CASES / "closure.yaml")
    before = traffic_of(given).total_delay_s
    assert traffic_of(given.changed(incidents=[])).total_delay_s == 0
    assert traffic_of(given).total_delay_s == before


@pytest.mark.parametrize("seed", range(20))
def test_giving_a_clear_run_at_once_changes_nothing(seed, monkeypatch):
    draw = random.Random(seed)
    calls = "b0", "b6", {"track": "b13", "dwell_s": 90}, "b20"
    trains = [
        train(f"T{n}", SIX + draw.randint(0, 1800), *calls, stock=draw.choice(["emu", "emu", "hauled"]))
        for n in range(8)
    ]
    given = scenario(plain_line(21, draw.choice([400, 1500])), trains)
    quick = simulated(given, playback=True).to_dict()
    monkeypatch.setattr(OpenLine, "_run_clear", lambda *_: False)
    assert simulated(given, playback=True).to_dict() == quick
