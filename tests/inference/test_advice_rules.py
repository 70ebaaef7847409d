"""The rules decide what is tried and what wins. Nothing here changes any Python."""

from functools import cache

import pytest

import pointsman
from kb.errors import InputError
from kb.model.scenario import Incident
from pointsman.api.simulation import load_scenario
from tests.support import disruptions
from tests.support.stations import ROOT

EXAMPLES = ROOT / "kb" / "examples"
BROKEN_RAIL, FAILED, NO_WAY_ROUND = (EXAMPLES / f"{n}.yaml" for n in ("disruption", "failed-train", "no-way-round"))


def advised(scenario, **more):
    return pointsman.advise(scenario, audit=False, time_limit_s=10_000, **more)


@cache
def done(scenario, *without):
    return [action.text for action in advised(scenario, without=without).actions]


@pytest.mark.parametrize(
    ("scenario", "rules"),
    [
        (BROKEN_RAIL, "FIND-HITS"),
        (BROKEN_RAIL, "ALL-ROUND WAY-ROUND"),
        (BROKEN_RAIL, "OTHER-PLATFORM"),
        (BROKEN_RAIL, "TIME-WAYS"),
        (BROKEN_RAIL, "TRY-PLANS"),
        (BROKEN_RAIL, "FIND-WAITS"),
        (BROKEN_RAIL, "CHANGE-ORDER"),
        (BROKEN_RAIL, "LEAST-DELAY"),
        (BROKEN_RAIL, "WEIGH-DELAY"),
        (FAILED, "DRAW-CLEAR"),
        (FAILED, "RELIEF-TRAIN"),
        (FAILED, "MAY-END-EARLY"),
        (FAILED, "WEIGH-MISSED-CALLS"),
        (NO_WAY_ROUND, "THEN-OVERTAKE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_taking_a_rule_out_changes_the_advice(scenario, rules):
    assert done(scenario, *rules.split()) != done(scenario)


def test_the_solver_finds_two_swaps_that_pay_only_together():
    given = disruptions.small(1076)
    with_it, without = (advised(given, without=more).delay_after_s for more in ([], ["CHANGE-ORDER"]))
    assert round(with_it) == 787 < without - 100  # trying every order and route gives 787


def test_the_place_of_a_wait_is_not_said_to_be_blocked():
    told = str(advised(disruptions.small(1032)).tree)
    assert "no open way avoids D1" in told and "D1 is blocked" not in told


def test_a_remedy_whose_search_gave_up_is_no_proof_that_there_is_none():
    given = load_scenario(FAILED)
    stranded = given.changed(incidents=[one.model_copy(update={"until": None}) for one in given.incidents])
    only_rescue = ["ALL-ROUND", "WAY-ROUND", "OTHER-PLATFORM", "FIND-WAITS", "RELIEF-TRAIN"]
    assert advised(stranded, without=only_rescue).status == "found"
    assert advised(stranded, without=only_rescue, params={"SHUNT.budget": 1}).status == "gave_up"
    assert advised(stranded.changed(spares=[]), without=only_rescue).status == "impossible"


def test_the_settings_of_the_simulator_are_checked_here_too():
    with pytest.raises(InputError, match="points_s cannot be -5"):
        advised(BROKEN_RAIL, params={"SIMULATE.points_s": -5})


def test_a_ban_on_an_action_keeps_a_train_off_the_other_line(own):
    rules = own(
        "id: NO-FREIGHT, when: ['train.stock == \"freight\"', '\"D1\" in action.tracks'], then: forbid, "
        "because: '{train.id} may not run wrong line'"
    )
    advice = advised(BROKEN_RAIL, rules=rules)
    assert [action.train for action in advice.actions if "D1" in action.via] == ["2U01"]
    assert "6U02 may not run wrong line" in [firing.because for firing in advice.fired]


def test_a_ban_on_a_track_binds_the_advice_as_it_does_every_job(own):
    advice = advised(BROKEN_RAIL, rules=own("id: NO-XA, when: 'track.id == \"Xa\"', then: forbid"))
    assert advice.actions
    assert not [action for action in advice.actions if "Xa" in action.via]


def test_priority_decides_who_waits():
    given = load_scenario(BROKEN_RAIL)
    trains = [train.model_copy(update={"priority": 4 * (train.id == "6U02")}) for train in given.trains]
    assert "Let 2D01 take D1 before 6U02." in done(BROKEN_RAIL)
    assert "order" not in [action.kind for action in advised(given.changed(trains=trains)).actions]


def test_a_stop_is_skipped_only_by_leave():
    given = load_scenario(BROKEN_RAIL)
    closed = [Incident(block=track) for track in ("B1", "B3")]
    layout = given.layout.model_copy(
        update={
            "tracks": given.layout.tracks | {"B2": given.layout.tracks["B2"].model_copy(update={"platform": False})}
        }
    )
    given = given.changed(
        layout=type(layout).model_validate(layout.to_data()), trains=given.trains[:1], incidents=closed
    )
    assert [(action.kind, action.missed) for action in advised(given).actions] == [("skip", ("B1",))]
    assert advised(given, without=["MAY-SKIP"]).status == "impossible"
    with pytest.raises(InputError, match="locked"):
        advised(given, without=["NEEDS-LEAVE"])


def test_an_outcome_that_the_rules_forbid_is_not_passed_off_as_good(own):
    rules = own("id: CAP, when: plan.worst_delay_s > 10 min, then: forbid, because: a train is over 10 min late")
    assert advised(BROKEN_RAIL, rules=rules).status == "found"
    refused = advised(NO_WAY_ROUND, rules=rules)
    assert (refused.status, "over 10 min late [CAP]" in refused.summary[1]) == ("impossible", True)


def test_rules_that_keep_setting_each_other_goals_are_stopped_and_named(own):
    rules = own(
        "id: PING, for: advise, when: 'result.solver == \"turn_short\"', then: {call: cancel}",
        "id: PONG, when: 'result.solver == \"cancel\"', for: advise, "
        "then: {call: {solver: turn_short, places: 1, near_m: 0}}",
    )
    with pytest.raises(InputError, match=r"Solvers were called 40 times .* by PING and PONG\. Add a condition"):
        advised(NO_WAY_ROUND, rules=rules)


def test_so_are_rounds_that_never_end(own):
    rules = own("id: AGAIN, when: 'review.follows == \"find_waits\"', then: {call: find_hits}")
    with pytest.raises(InputError, match="by AGAIN, FIND-WAITS and WITHDRAW"):
        advised(NO_WAY_ROUND, rules=rules)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("for: advise, then: {call: cancel}", "calls cancel where that has nothing to work on"),
        ("when: encounter.hit, then: {call: {solver: traffic, together: true, window_s: 0}}", "nothing to work on"),
        ("when: encounter.hit, then: {call: {solver: way_round, ways: 0}}", "ways cannot be 0"),
        ("then: {rank: {order: 20, least: plan.changes}}", "same order as rule LEAST-DELAY"),
        ("when: 1 / plan.changes > 2, then: warn", "MINE"),
    ],
)
def test_a_rule_that_makes_no_sense_stops_the_decision(own, rule, words):
    with pytest.raises(InputError, match=words):
        advised(NO_WAY_ROUND, rules=own(f"id: MINE, {rule}"))
