"""The smallest change that would allow a job: it does, and nothing smaller does."""

import random
from datetime import date

import pytest

from pointsman import InputError
from tests.support.stations import MODEL, shunt


def remedies(*job, **options):
    return [remedy["text"] for remedy in shunt(MODEL, *job, **options).remedies]


@pytest.mark.parametrize("seed", range(12))
def test_the_longest_consist_is_that_found_by_trying_every_length(seed):
    rng = random.Random(seed)
    origin, goal = rng.choice([("16", "23"), ("19", "22"), ("14", "23"), ("25", "A2"), ("3", "17"), ("1", "22")])
    state = {"occupied": {track: {"length_m": rng.randint(20, 80)} for track in rng.sample(["A2", "B2", "S19"], 2)}}
    state["occupied"].pop(goal, None)

    def decide(length, **options):
        return shunt(MODEL, origin, goal, length_m=length, state=state, k=1, **options)

    offered = [remedy["length_m"] for remedy in decide(450).remedies if remedy.keys() == {"length_m", "text"}]
    longest = next((m for m in range(449, 0, -1) if decide(m, without=["FIND-OBSTACLE"]).routes), None)
    assert offered == [longest] * bool(longest)


def test_a_later_start_clears_every_booking_in_the_way():
    spans = [("B2", "08:00", "09:40"), ("eA", "09:30", "10:15"), ("eB", "08:00", "12:00"), ("B2", "13:00", "14:00")]
    state = {"now": "08:00", "reserved": [{"track": t, "from": a, "until": b} for t, a, b in spans]}
    assert remedies("14", "B2", state=state, k=1)[0] == "starting at 10:15"


def test_a_locked_rule_is_never_dropped(own):
    assert remedies("16", "23", state={"blocked": ["4T"]}) == ["once 4T is no longer blocked"]
    assert remedies(
        "14",
        "B2",
        rules=own("id: MINE, when: track.id == 'eA', then: forbid, locked: true", more=""),
        state={"blocked": ["A2"]},
    ) == ["once A2 is no longer blocked"]


def test_a_rule_that_is_not_enough_alone_is_not_offered_alone(own):
    rules = own('id: A, when: track.id == "4T", then: forbid', "id: B, when: track.length_m == 340, then: forbid")
    assert remedies("16", "23", rules=rules) == ["without rules A and B"]
    assert remedies("16", "23", rules=rules, length_m=312, state={"blocked": ["4T"]}) == [
        "once 4T is no longer blocked, with a consist 12 m shorter (300 m) and without rules A and B"
    ]


def test_a_ban_on_the_whole_job_gives_its_time_day_and_rule(own):
    rules = own("id: NIGHT, when: 'between(job.now, 22:00, 05:30)', then: forbid, valid_until: 2030-01-09")
    found = shunt(MODEL, "16", "23", rules=rules, state={"now": "23:00"}, day=date(2030, 1, 1)).remedies
    assert [{key: value for key, value in remedy.items() if key != "text"} for remedy in found] == [
        {"now": "05:30", "date": "2030-01-02"},
        {"date": "2030-01-10"},
        {"without": ["NIGHT"]},
    ]


def test_another_kind_of_consist_is_offered(own):
    rules = own(
        "id: W, when: [consist.traction == 'electric', not track.electrified], then: forbid",
        more="attributes: {consist.traction: {one_of: [diesel, electric], default: electric}}",
    )
    assert remedies("16", "23", rules=rules) == ["with consist.traction set to diesel", "without rule W"]


def test_running_out_of_budget_is_said():
    decision = shunt(MODEL, "16", "23", length_m=312, params={"FIND-REMEDY.budget": 1}, state={"blocked": ["4T"]})
    assert (decision.remedies, decision.calls[-1].status) == ((), "gave_up")
    assert "reached its budget" in decision.summary[-1]


def test_the_search_cannot_be_called_on_the_job(own):
    with pytest.raises(InputError, match="nothing to work on"):
        shunt(MODEL, "16", "23", rules=own("id: X, then: {call: {solver: remedy_search, budget: 9}}"))


def test_an_obstacle_search_that_runs_out_blames_nothing():
    job = {"state": {"blocked": ["4T"]}, "params": {"FIND-OBSTACLE.budget": 1}}
    decision = shunt(MODEL, "16", "23", **job)
    assert [call.status for call in decision.calls] == ["impossible", "gave_up"]
    assert decision.summary[1].startswith("The search for what is in the way reached its budget")
    assert not any("the layout itself" in line for line in decision.summary)
