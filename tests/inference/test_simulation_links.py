"""Stock that turns round, joins and divides, and connections."""

import random

import pytest

import pointsman
from inference.checkers.simulation import check_simulation
from kb.errors import CheckError, InputError
from tests.support.simulation import (
    SIX,
    by_id,
    clashes,
    junction,
    plain_line,
    random_line,
    random_station,
    scenario,
    simulated,
    single_line,
    traffic_of,
    train,
    visits,
)


def shuttle(*others, **more):
    out = train("Out", SIX, "W", {"track": "E", "arrive": SIX + 420})
    back = train("Back", SIX + 900, "E", "W", formed_from="Out", **more)
    return scenario(single_line(1), [out, back, *others])


def times(done, name):
    return [(call["arrive_s"], call["depart_s"]) for call in by_id(done)[name]["calls"]]


def test_delay_passes_on_with_the_stock():
    assert simulated(shuttle()).total_delay_s == 0
    done = simulated(shuttle(), late="Out=10")
    (appears, leaves), _ = times(done, "Back")
    assert (appears, leaves) == (times(done, "Out")[-1][0], pytest.approx(appears + 300))
    assert [cause["text"] for cause in by_id(done)["Back"]["causes"]] == ["its stock from Out at E"]
    assert times(simulated(shuttle(turnround_s=60), late="Out=10"), "Back")[0][1] == pytest.approx(appears + 60)
    assert times(simulated(shuttle(), late="Back=4"), "Back")[0][1] == SIX + 900 + 240


def test_the_next_train_leaves_from_where_the_stock_stands():
    out, back = traffic_of(shuttle()).journeys
    assert back.motion[0][0] == out.gone_s and back.motion[-1][1] == 400 - 150 + 8400 + 400


def test_a_follower_is_held_where_it_will_not_shut_the_stock_in():
    done = simulated(shuttle(train("Next", SIX + 120, "W", "E")))
    assert visits(done, "Next")["L1"]["enter_s"] >= visits(done, "Back")["L1"]["leave_s"]
    assert by_id(done)["Back"]["delay_s"] < 10 and not done.assumptions


def test_stock_is_moved_away_sooner_than_lock_the_line():
    """The other train is in the single line before anything is known of the stock."""
    trains = [train("In", SIX + 60, "b2", "b3"), train("Out", SIX + 900, "b3", "b0", formed_from="In")]
    plan = plain_line(4)
    plan.signals["back"] = {"track": "b3", "toward": "n3"}
    done = simulated(scenario(plan, [*trains, train("Other", SIX, "b0", {"track": "b1", "dwell_s": 200}, "b3")]))
    assert done.status == "found" and "its stock was taken off b3" in done.assumptions[0].what


def joined(*others, **more):
    trains = [train("A1", SIX, "A", "C"), train("B1", SIX + 300, "B", "C"), *others]
    return scenario(junction(), [*trains, train("AB", SIX + 900, "C", "D", formed_from=["A1", "B1"], **more)])


def test_a_joined_train_waits_for_both_portions_and_keeps_the_platform_for_them():
    done = simulated(joined(train("Other", SIX + 30, "A", "D")), late="B1=15")
    assert times(done, "AB")[0][1] == pytest.approx(times(done, "B1")[-1][0] + 300)
    assert visits(done, "Other")["C"]["enter_s"] > times(done, "AB")[0][1]


def test_a_divided_train_leaves_portion_by_portion():
    portions = [
        train(name, SIX + leaves, "C", name[0], formed_from="In") for name, leaves in (("B2", 700), ("A2", 600))
    ]
    done = simulated(scenario(junction(), [train("In", SIX, "D", "C"), *portions]), late="In=20")
    assert times(done, "In")[-1][0] + 300 <= times(done, "A2")[0][1] < times(done, "B2")[0][1]
    assert done.status == "found" and not clashes(done)


def test_the_checker_holds_a_train_to_its_stock():
    free = shuttle().with_only(one.model_copy(update={"formed_from": ()}) for one in shuttle().trains)
    with pytest.raises(CheckError, match="left too soon"):
        check_simulation(shuttle(turnround_s=900), traffic_of(free))
    between = train("Between", SIX + 500, "L1", "E")
    extra = scenario(single_line(1), [between]).trains
    with pytest.raises(CheckError, match="while the stock of Back stood there"):
        check_simulation(shuttle(between), traffic_of(free.changed(trains=free.trains + extra)))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"formed_from": "Oot"}, "Did you mean Out?"),
        ({"formed_from": "Third"}, "would come from itself"),
        ({"formed_from": ["Out", "Back"]}, "but not all of their stock"),
        ({"turnround_s": 5}, "is formed from no train"),
    ],
)
def test_stock_that_cannot_be_there_is_refused(more, message):
    with pytest.raises(InputError) as refusal:
        simulated(shuttle(train("Third", SIX + 2000, "W", "E", **more)))
    assert message in str(refusal.value)


def connecting(**more):
    plan = plain_line(3).track("c0", "m0", "m1", 300, ">").track("c1", "m1", "m2", 3000)
    for track in ("b2", "c0"):
        plan.tracks[track] |= {"platform": True, "station": "Junction"}
    trains = [train("Main", SIX, "b0", "b2"), train("Branch", SIX + 300, "c0", "c1")]
    return scenario(plan, trains, connections=[{"from": "Main", "to": "Branch", "at": "Junction", **more}])


@pytest.mark.parametrize(("late", "made", "held"), [(0, True, False), (2, True, True), (20, False, False)])
def test_a_connection_is_held_only_if_that_makes_it(late, made, held):
    done = simulated(connecting(), late=f"Main={late}")
    aboard = times(done, "Main")[-1][0] + 120
    assert times(done, "Branch")[0][1] == pytest.approx(aboard if held else SIX + 300)
    assert done.to_dict()["connections"] == [{"from": "Main", "to": "Branch", "at": "Junction", "made": made}]
    assert ("1 connection is missed: Main to Branch at Junction." in done.summary) != made


def test_the_rules_say_how_long_a_connection_is_held():
    def made(given, **more):
        return simulated(given, late="Main=10", **more).to_dict()["connections"][0]["made"]

    assert not made(connecting()) and made(connecting(hold_s=900))
    assert made(connecting(), params={"HOLD-CONNECTION.hold_s": 900})
    with pytest.raises(CheckError, match="without the passengers from Main"):
        check_simulation(connecting(hold_s=900, change_s=400), traffic_of(connecting(change_s=400)))
    with pytest.raises(InputError, match="Nobody can change from Main to Branch at b1"):
        simulated(connecting(at="b1"))


@pytest.mark.parametrize("made", [random_line, random_station])
@pytest.mark.parametrize("seed", range(30))
def test_seeded_workings_pass_the_checker_and_all_arrive(made, seed):
    data, draw = made(seed, troubled=seed % 2).to_data(), random.Random(seed)
    trains, data["connections"] = data["trains"], []
    for one in trains[:5]:
        way_back = [{"track": call["track"]} for call in reversed(one["calls"])]
        sources = [one["id"]]
        if draw.random() < 0.3:
            trains.append(one | {"id": f"{one['id']}+"})
            sources.append(trains[-1]["id"])
        for portion in range(draw.choice([1, 1, 2])):
            leaves = SIX + draw.randint(600, 3000)
            trains.append(train(f"{one['id']}/{portion}", leaves, *way_back, stock=one["stock"], formed_from=sources))
        data["connections"].append(
            {"from": one["id"], "to": trains[-1]["id"], "at": way_back[0]["track"], "change_s": 400}
        )
    done = simulated(pointsman.Scenario.model_validate(data))
    assert done.status == "found"
    for one in done.trains:
        assert sum(cause["delay_s"] for cause in one["causes"]) == pytest.approx(one["delay_s"], abs=0.02)


def test_advice_copes_with_stock_and_connections():
    advice = pointsman.advise(
        shuttle(train("Next", SIX + 120, "W", "E")), block="P1a@06:00-07:00", late="Out=5", audit=False
    )
    assert advice.status == "found"
    assert simulated(advice.plan).call_delay_s == pytest.approx(advice.answer["call_delay_after_s"], abs=3)


@pytest.mark.parametrize(
    "kept_back",
    [
        {"orders": [{"track": "C", "trains": ["Local", "Express"]}]},
        {"incidents": [{"hold": "Express", "until": SIX + 900}]},
    ],
)
def test_a_train_does_not_give_way_to_one_that_is_kept_back(kept_back):
    trains = [train("Local", SIX, "A", "C"), train("Express", SIX, "B", "C", priority=2)]
    assert by_id(simulated(scenario(junction(), trains)))["Local"]["delay_s"] > 0
    assert by_id(simulated(scenario(junction(), trains, **kept_back)))["Local"]["delay_s"] == 0
