"""The rules decide, the checker objects, and the situations that have broken other tools come out right."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import pointsman
from inference.checkers.insertion import InsertionChecker
from inference.insertion.existing_trains import ExistingTrains
from inference.insertion.requests import resolve_requests
from kb.errors import CheckError, InputError
from kb.model.timetable import Timing
from kb.units import clock
from pointsman.api.insertion import load_timetable
from tests.support.timetables import models

VALLEY = Path(__file__).parents[2] / "kb" / "examples" / "valley-timetable.yaml"
SLOW = {"id": "T", "type": "F", "times": [["A", "08:00"], ["B", "08:10"], ["C", "08:20"], ["D", "08:30"]]}
FAST = {"id": "T", "type": "S", "times": [["A", "08:10"], ["B", "08:15"], ["C", "08:20"], ["D", "08:25"]]}


def case(*asked, trains=(), stations=None, **line):
    types = {"S": {"profit": 100, "run_min": [5, 5, 5]}, "F": {"profit": 60, "run_min": [10, 10, 10]}}
    places = [{"id": name, "km": 10 * at, **(stations or {}).get(name, {})} for at, name in enumerate("ABCD")]
    requests = [{"id": f"X{n}", "type": "S", "from": "A", "to": "D", **own} for n, own in enumerate(asked, 1)]
    return models({"stations": places, "types": types, "trains": trains, **line}, requests)


def shown(train):
    return [(row.station, clock(row.arrive), clock(row.depart)) for row in train.times]


@pytest.fixture
def ruled(write):
    def ruled(job, *rules, attributes=None, **options):
        book = {"format": "rules/1", "rules": [{"id": f"R{n}", **rule} for n, rule in enumerate(rules, 1)]}
        book |= {"attributes": attributes} if attributes else {}
        return pointsman.insert(*job, rules=write(json.dumps(book)), audit=False, **options)

    return ruled


def insert(job, **options):
    return pointsman.insert(*job, audit=False, **options)


OVERTAKEN = {"type": "F", "depart": "08:00", "later_min": 0}  # it must let FAST by at B


def test_a_train_says_for_which_train_it_is_held_and_where():
    [train] = insert(case(OVERTAKEN, trains=[FAST])).accepted
    assert shown(train)[1] == ("B", "08:10", "08:18")
    assert (train.profit, train.why) == (52, "It is held 8 min at B for T between B and C.")


@pytest.mark.parametrize(
    ("rule", "field", "before", "after"),
    [
        ("FIT-ALONE", "status", "found", "gave_up"),
        ("PACK-PATHS", "status", "found", "gave_up"),
        ("MOVE-COST", "profit", 150, 152),
        ("HOLD-COST", "profit", 150, 158),
    ],
)
def test_taking_a_rule_out_changes_the_answer(rule, field, before, after):
    job = case(OVERTAKEN, {"depart": "08:11", "to": "B"}, trains=[FAST])
    assert getattr(insert(job), field) == before
    assert getattr(insert(job, without=[rule]), field) == after


def test_without_their_rules_there_is_no_widening_and_no_search():
    job = case({"depart": "08:10", "later_min": 1}, trains=[FAST])
    assert insert(job).rejected[0].widening["limits"] == {"later_min": 3}
    assert insert(job, without=["FIT-WIDER"]).rejected[0].widening is None
    job = case(
        {"depart": "08:00"}, {"type": "F", "depart": "07:59", "later_min": 0, "max_wait_min": 0}, {"depart": "08:05"}
    )
    few = {"PACK-PATHS.rounds": 1}
    assert insert(job, params=few).profit > insert(job, params=few, without=["PACK-TIGHTER"]).profit


def test_a_rule_sets_profit(ruled):
    job = case({"depart": "08:00", "later_min": 0}, {"type": "F", "depart": "08:00", "later_min": 0})
    assert [train.id for train in insert(job).accepted] == ["X1"]
    decision = ruled(
        job, {"when": 'request.type == "F"', "then": {"conclude": {"request.worth": "request.profit * 2"}}}
    )
    assert ([train.id for train in decision.accepted], decision.profit) == (["X2"], 120)
    assert decision.rejected[0].why == "It fits alone, but lost to X2 between A and B at 08:00."


def test_fractions_of_profit_are_kept():
    decision = insert(case(OVERTAKEN, trains=[FAST]), params={"HOLD-COST.per_minute": 0.35})
    assert (decision.profit, decision.bound) == (57.2, 57.2)


def test_a_rule_sets_the_headway_behind_one_type(ruled):
    rule = {"when": 'leader.type == "S"', "then": {"conclude": {"spacing.headway_min": 7}}}
    job = case({"type": "F", "depart": "08:11"}, {"depart": "09:00"}, {"depart": "09:00"}, trains=[FAST])
    decision = ruled(job, rule)
    assert sorted(shown(train)[0][2] for train in decision.accepted) == ["08:17", "09:00", "09:07"]
    assert "R1" in {firing.rule for firing in decision.fired}
    assert (
        shown(ruled(case({"type": "F", "to": "B", "depart": "08:02"}, trains=[FAST]), rule).accepted[0])[0][2]
        == "08:02"
    )


def test_a_rule_says_when_a_type_may_run(ruled):
    rule = {"when": ['request.type == "F"', 'section.from == "B"', "leg.enter < 08:20"], "then": "forbid"}
    [train] = ruled(case({"type": "F", "depart": "08:00"}), rule | {"because": "the peak is not over"}).accepted
    assert train.why == "It is moved 10 min later at A because the peak is not over [R1]."


@pytest.mark.parametrize("dear", ["shift.minutes < 3", "leg.enter < 08:03"])
def test_a_train_that_is_moved_to_spare_a_penalty_names_it(ruled, dear):
    [train] = ruled(case({"depart": "08:00"}), {"when": dear, "then": {"penalty": 9}, "because": "it is dear"}).accepted
    assert train.why == "It is moved 3 min later at A because it is dear [R1]."


@pytest.mark.parametrize(
    "rule",
    [
        {"when": 'station.id == "B"', "about": "wait"},
        {"when": "wait.minutes > 7"},
        {"when": "08:16 <= standing.time < 08:17"},
        {"when": 'section.to == "D"'},
        {"when": 'station.id == "D"'},
    ],
)
def test_a_rule_says_where_and_when_a_type_may_wait_or_go(ruled, rule):
    [refused] = ruled(case(OVERTAKEN, trains=[FAST]), rule | {"then": "forbid"}).rejected
    assert refused.reason == "fits_nowhere"
    assert refused.blocked_by or [firing.rule for firing in refused.fired] == ["R1"]


def test_a_ban_on_standing_spares_the_minutes_either_side(ruled):
    rule = {"when": "standing.time < 08:10 or standing.time >= 08:18", "then": "forbid"}
    assert ruled(case(OVERTAKEN, trains=[FAST]), rule).profit == 52


def test_a_price_that_grows_with_the_wait_splits_it(ruled):
    closure = {"between": ["C", "D"], "from": "08:00", "until": "08:16"}
    job = case({"depart": "08:00", "later_min": 0}, {"depart": "08:03", "later_min": 0}, closures=[closure])
    decision = ruled(job, {"then": {"penalty": "wait.minutes * wait.minutes"}})
    assert decision.profit == decision.bound == 152
    assert [[change.minutes for change in train.changes] for train in decision.accepted] == [[3, 3], [3, 3]]


def test_a_request_may_be_forbidden_warned_of_or_not_worth_running(ruled):
    job = case(
        {"depart": "08:00", "tags": "wide"}, {"depart": "09:00", "attributes": {"mass_t": "900"}}, {"depart": "10:00"}
    )
    decision = ruled(
        job,
        {"when": '"wide" in request.tags', "then": "forbid", "because": "it is out of gauge"},
        {"when": "request.mass_t > 800", "then": {"penalty": 130}, "because": "it needs a banker"},
        {"when": "request.depart >= 10:00", "then": "warn", "because": "{request.id} needs a crew"},
        attributes={"request.mass_t": {"type": "number", "default": 0}},
    )
    assert [one.why for one in decision.rejected] == [
        "It is forbidden: it is out of gauge [R1].",
        "It fits, but its best path would lose 30: it needs a banker [R2].",
    ]
    assert "Warning: X3 needs a crew [R3]." in decision.summary


def test_a_headway_that_cannot_be_is_refused(ruled):
    with pytest.raises(InputError, match="headway_min cannot be -1"):
        ruled(case({"depart": "08:00"}), {"then": {"conclude": {"spacing.headway_min": -1}}})


def test_on_an_empty_line_a_fixed_arrival_moves_the_departure_and_stretches_no_stop():
    [train] = insert(case({"arrive": "09:00", "later_min": 0, "stops_min": {"B": 2, "C": 1}})).accepted
    assert shown(train) == [
        ("A", "08:42", "08:42"),
        ("B", "08:47", "08:49"),
        ("C", "08:54", "08:55"),
        ("D", "09:00", "09:00"),
    ]


def test_a_path_that_clashes_is_never_returned(monkeypatch):
    seeing = ExistingTrains.blockers
    monkeypatch.setattr(ExistingTrains, "blockers", lambda *arguments: 0 * seeing(*arguments))
    job = case({"depart": "08:04"}, trains=[SLOW])
    with pytest.raises(CheckError, match="X1 overtakes T between A and B at 08:04"):
        insert(job)
    with pytest.raises(CheckError, match="within a headway of T"):
        pointsman.slots(job[0], "F", "A", "D", ("08:01", "08:01"), audit=False)


@pytest.mark.parametrize(
    ("line", "delays", "fault"),
    [
        ({}, [21, 21, 21], "moved by 21 min"),
        ({}, [-1, -1, -1], "moved by -1 min"),
        ({}, [0, 11, 11], "stands at B for 11 min"),
        ({}, [1, 0, 0], "stands at B for -1 min"),
        ({}, [20, 30, 31], "more than 30 min"),
        ({"trains": [FAST]}, [8, 8, 8], "within a headway"),
        ({"trains": [FAST], "stations": {"B": {"tracks": 1}}}, [5, 13, 13], "no track free beside T at B"),
        ({"closures": [{"between": ["D", "B"], "from": "08:14", "until": "09:00"}]}, [0, 0, 0], "C to D is closed"),
        (
            {
                "trains": [{"id": "U", "times": [["B", "08:07"], ["A", "08:12"]]}],
                "stations": {"A": {"single_track_to_next": True}},
            },
            [0, 0, 0],
            "U meets X1 on single track",
        ),
    ],
)
def test_the_checker_objects(line, delays, fault):
    timetable, requests = case({"depart": "08:00", "max_delay_min": 30}, **line)
    [request] = resolve_requests(requests, timetable)
    with pytest.raises(CheckError, match=fault):
        InsertionChecker(timetable).check(request, request.times(delays))


def test_the_checker_objects_to_another_train_than_was_asked_for():
    timetable, requests = case({"depart": "08:00"})
    [request] = resolve_requests(requests, timetable)
    times = request.times([0, 0, 0])
    InsertionChecker(timetable).check(request, times)
    off_the_minute = [Timing(name, arrive + 30, depart + 30) for name, arrive, depart in times]
    for wrong in (times[:-1], off_the_minute, replace(request, run_min=(5, 4, 5)).times([0, 0, 0])):
        with pytest.raises(CheckError):
            InsertionChecker(timetable).check(request, wrong)


@pytest.mark.parametrize(("train", "line"), [({"day": -1}, {}), ({}, {"daily": True})])
def test_yesterdays_train_holds_the_track_after_midnight(train, line):
    late = {"id": "T", "times": [["A", "23:55"], ["B", "24:10"], ["D", "24:20"]]}
    asked = {"from": "B", "depart": "00:10"}
    assert insert(case(asked, trains=[late])).accepted[0].why == "It runs as asked."
    assert shown(insert(case(asked, trains=[late | train], **line)).accepted[0])[0][2] == "00:13"


def test_existing_trains_in_conflict_are_reported_and_stay():
    skipping = {"id": "U", "times": [["A", "08:05"], ["D", "08:20:30"]]}
    timetable, requests = case({"depart": "09:00"}, trains=[SLOW, skipping])
    decision = insert((timetable, requests))
    [conflict] = decision.to_dict()["conflicts"]
    assert (conflict["trains"], conflict["stations"], conflict["estimated"]) == (["U", "T"], ["A", "B"], True)
    assert decision.timetable.trains[:2] == timetable.trains
    assert [train.new for train in decision.timetable.trains] == [False, False, True]


def test_running_times_come_from_run_min_from_trains_or_from_stock():
    timetable = load_timetable(VALLEY)
    asked = [{"id": kind, "type": kind, "from": "Eyam", "to": "Aston", "depart": "14:00"} for kind in timetable.types]
    express, local, freight = resolve_requests(models(timetable.to_data(), asked)[1], timetable)
    assert (express.timed_from, express.run_min, express.stop_min) == ("run_min", (7, 6, 7, 6), (0, 1, 0, 0))
    assert (local.timed_from, local.run_min, local.stop_min) == ("trains", (9, 8, 11, 9), (0, 1, 1, 1))
    # 12, 11, 15 and 12 km at 70 km/h, with 49 s lost in starting and 32 s in stopping.
    assert (freight.timed_from, freight.run_min) == ("stock", (12, 10, 13, 11))


def test_a_type_is_timed_only_where_its_trains_run():
    short = {"id": "T", "type": "R", "times": [["A", "06:00"], ["C", "06:15"]]}
    assert insert(case({"type": "R", "to": "C", "depart": "08:00"}, trains=[short])).accepted[0].request.run_min == (
        8,
        7,
    )
    with pytest.raises(InputError, match="no running time from C to D"):
        insert(case({"type": "R", "depart": "08:00"}, trains=[short]))
