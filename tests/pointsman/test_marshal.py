"""`marshal` as a user meets it: its plans, its rules, its refusals and its files."""

import json
from dataclasses import replace

import pytest

import pointsman
from inference.checkers.marshalling import check_marshalling
from kb.errors import CheckError
from kb.model.layout import Layout
from kb.model.marshalling import MarshallingJob
from kb.model.shunting import Berth
from kb.model.state import State
from tests.support.commands import run
from tests.support.stations import station
from tests.support.yards import ladder, standing

SIDINGS, WAGONS = pointsman.example("sidings.yaml"), pointsman.example("sidings-wagons.csv")
FAN = ladder(60, (60, 60, 60))


def marshal(wagons, want, layout=FAN, origin="W", **options):
    state = wagons if isinstance(wagons, State) else standing(wagons)
    return pointsman.marshal(layout, origin, want, state=state, **{"length_m": 10, "audit": False} | options)


def listed(decision):
    return [f"{'+' if m.kind == 'pick_up' else '-'}{''.join(m.wagons)} {m.track}" for m in decision.moves]


def ends(decision):
    return {t: "".join(w.id for rake in decision.state.rakes(t) for w in rake.wagons) for t in decision.state.occupied}


def command(*more):
    return run("marshal", SIDINGS, "--wagons", WAGONS, "--from", "Neck", *more)


def test_each_move_says_why_it_is_made():
    decision = marshal({"S2": "abc"}, {"S1": "c"}, put_back=True)
    assert listed(decision) == ["+abc S2", "-c S1", "-ab S2"]
    assert [move.why for move in decision.moves] == ["to reach c", "to finish the train", "to put them back"]
    assert [move.route.segments[0].consist_m for move in decision.moves] == [10, 40, 30]


def test_standing_wagons_are_pushed_only_as_far_as_need_be():
    decision = marshal(standing({"S1": "a", "S2": "b"}, offset_m=4), {"S1": "b,a"})
    assert [move.pushed_m for move in decision.moves] == [0, 7]
    assert decision.state.rakes("S1")[0].offset_m == 1


def test_rakes_with_gaps_are_closed_up_to_be_taken_together():
    rakes = [{"offset_m": at, "wagons": [{"id": name, "length_m": 10}]} for at, name in ((5, "a"), (30, "b"))]
    decision = marshal(State.model_validate({"format": "state/2", "occupied": {"S2": rakes}}), {"S1": "a,b"})
    assert (listed(decision), decision.moves[0].pushed_m) == (["+ab S2", "-ab S1"], 15)


def test_it_runs_round_to_serve_a_siding_that_faces_the_other_way():
    layout = station(
        "W w 0 100, L 0 1 5, S 0 s 80, A 1 2 100, B 1 2 100, M 2 3 5, E 3 e 100, Dock d 3 80",
        "0 W L S, 1 L A B, 2 M A B, 3 E M Dock",
        reverse_at="anywhere",
        clearance_m=0,
    )
    decision = marshal({"S": "ab"}, {"Dock": "a,b"}, layout)
    assert [move.why for move in decision.moves][1:3] == ["to run round them", "to have them from the other end"]
    assert (decision.move_count, decision.proved) == (4, True)


def test_with_no_loop_it_is_impossible_and_says_why():
    layout = station(
        "W w 0 100, L 0 3 5, S 0 s 80, E 3 e 100, Dock d 3 80", "0 W L S, 3 E L Dock", reverse_at="anywhere"
    )
    decision = marshal({"S": "a"}, {"Dock": "a"}, layout)
    assert (decision.status, decision.bound) == ("impossible", None)
    assert "at the wrong end of it, and cannot run round" in decision.summary[0]


def test_no_siding_holds_the_wagons_in_front():
    decision = marshal({"S1": "abcdw"}, {"S2": "w"}, ladder(30, (50, 20)))
    assert decision.summary[0].startswith("Impossible: no siding holds the four wagons in front of w on S1")


def test_a_blocked_track_is_named_as_what_is_in_the_way():
    decision = marshal(standing({"S2": "a"}, blocked=["S1"]), {"S1": "a"})
    assert decision.summary == (
        "Impossible: the locomotive cannot get to S1.",
        "In the way: S1 is blocked [BLOCKED-TRACK].",
    )


def test_tracks_that_were_left_out_allow_no_proof():
    wagons, nearest = {"S1": "abcdw"}, {"MARSHAL-NEARBY.most_tracks": 3}
    decision = marshal(wagons, {"S2": "w"}, ladder(30, (50, 20, 50)), params=nearest)
    assert decision.status == "gave_up" and "Tracks further off were not tried" in decision.summary[0]
    assert marshal(wagons, {"S2": "w"}, ladder(30, (50, 20, 50))).proved


def test_a_time_limit_leaves_the_best_so_far_and_is_replayed_exactly(tmp_path):
    names, log = [f"W{number}" for number in range(40)], pointsman.AuditLog(tmp_path / "log.sqlite")
    wagons, train = {f"S{number + 2}": names[number::5] for number in range(5)}, names[7::3]

    def stop_at_a_plan(step):
        if step["move_count"]:
            raise KeyboardInterrupt

    decision = marshal(wagons, {"S1": train}, ladder(60, [140] * 6), progress=stop_at_a_plan, audit=log)
    assert decision.cut_short and not decision.proved and 0 < decision.bound < decision.move_count
    assert log.replay(decision.id).same


def test_wagons_are_left_clear_of_fouling_points_and_level_crossings():
    layout = ladder(
        100, (100, 100), clearance_m=20, equipment={"X": {"kind": "level_crossing", "track": "S1", "at_m": 40}}
    )
    assert marshal(standing({"S2": "ab"}, offset_m=30), {"S1": "a,b"}, layout).state.rakes("S1")[0].offset_m == 46


def test_wagons_that_stand_foul_are_moved_first():
    state = standing({"S2": "b"}, offset_m=30)
    state = state.model_copy(update={"occupied": state.occupied | standing({"S1": "a"}, offset_m=5).occupied})
    decision = marshal(state, {"S3": "b"}, ladder(100, (100, 100, 100), clearance_m=20))
    assert listed(decision)[0] == "+a S1" and ends(decision)["S3"] == "b"


def test_a_locomotive_beside_wagons_may_be_at_either_end_unless_it_is_told():
    layout, state = ladder(60, (), (80, 80), 60), standing({"T1": "ab"}, offset_m=30)
    guessed, told = (marshal(state, {"T2": "b"}, layout, "T1", loco=end) for end in (None, "from"))
    assert (guessed.moves[0].route.length_m, told.moves[0].route.reversals) == (0, 2)  # it runs round to get at b
    assert "--loco" in guessed.assumptions[0].what and not told.assumptions


def test_vehicles_with_no_ids_are_never_moved():
    rakes = [{"offset_m": 0, "length_m": 10}, {"offset_m": 20, "wagons": [{"id": "a", "length_m": 10}]}]
    decision = marshal(State.model_validate({"format": "state/2", "occupied": {"S2": rakes}}), {"S1": "a"})
    assert "a is behind vehicles that have no ids" in decision.summary[0]


def test_a_job_that_is_done_takes_no_move():
    decision = marshal({"S1": "ab"}, {"S1": "b,a"}, any_order=True)
    assert (decision.status, decision.move_count, decision.proved) == ("found", 0, True)


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("when: load.wagon_count > 2", lambda d: max(len(move.consist) for move in d.moves) == 2),
        ("when: [load.wagon_count > 1, load.length_m > 25]", lambda d: max(len(m.consist) for m in d.moves) == 2),
        (
            "when: ['\"gas\" in load.tags', load.wagon_count > 1]",
            lambda d: all(m.consist == ("c",) for m in d.moves if "c" in m.consist),
        ),
        ('when: [consist.length_m > 30, track.id == "W"]', lambda d: max(len(move.consist) for move in d.moves) == 2),
    ],
)
def test_rules_bind_the_plan_and_are_named_where_they_decide(own, rule, holds):
    state = standing({"S2": "abcd"}, tags={"c": ["gas"]})
    free, bound = (marshal(state, {"S1": "d"}, rules=rules) for rules in ((), own(f"id: R, {rule}, then: forbid")))
    assert holds(bound) and not holds(free)
    assert [one.rule for one in bound.decisive] == ["R"]


def test_a_rule_keeps_a_wagon_off_a_track(own):
    rule = own('id: R, when: [wagon.id == "a", track.id != "S3"], then: forbid')
    assert ends(marshal({"S1": "a"}, {"S1": ""}, rules=rule)) == {"S3": "a"}
    assert ends(marshal({"S1": "a"}, {"S1": ""})) == {"S2": "a"}


def test_a_barrier_wagon_is_put_between_two_that_may_not_be_neighbours(own):
    rule = own("id: R, when: ['\"gas\" in wagon.tags', '\"pipes\" in neighbour.tags', pair.in_train], then: forbid")
    state = standing({"S2": "abc"}, tags={"a": ["gas"], "b": ["pipes"]})
    assert ends(marshal(state, {"S1": "a,b,c"}, any_order=True, rules=rule))["S1"][1] == "c"
    refused = marshal(state, {"S1": "a,b,c"}, rules=rule)
    assert (refused.status, refused.summary[0]) == ("impossible", "Impossible: a may not be next to b on S1.")


def test_the_locomotive_keeps_a_wagon_between_itself_and_a_dangerous_one(own):
    rule = own("id: R, when: ['\"gas\" in wagon.tags', neighbour.is_locomotive], then: forbid")
    decision = marshal(standing({"S2": "a", "S3": "b"}, tags={"a": ["gas"]}), {"S1": "a"}, rules=rule)
    assert listed(decision)[:3] == ["+b S3", "+a S2", "-a S1"]


def test_a_wagon_that_may_not_be_moved_is_not_pushed_either(own):
    decision = marshal({"S2": "ab", "S3": "x"}, {"S1": "b"}, rules=own('id: R, when: wagon.id == "x", then: forbid'))
    assert "S3" not in {move.track for move in decision.moves}
    assert (
        marshal({"S2": "xb"}, {"S1": "b"}, rules=own('id: R, when: wagon.id == "x", then: forbid')).status
        == "impossible"
    )


def test_ranking_by_time_first_takes_more_moves_where_they_are_quicker(own):
    slow, layout = own('id: R, when: track.id == "S4", then: {extra_s: 3000}'), ladder(60, (20, 10, 10, 20))
    by_moves, by_time = (
        marshal({"S1": "ab"}, {"S1": ""}, layout, rules=slow, params={"LEAST-TIME.order": order}) for order in (30, 5)
    )
    assert by_moves.move_count < by_time.move_count and by_time.duration_s < by_moves.duration_s


def test_the_clock_runs_on_from_move_to_move_so_a_booking_binds():
    booked = {"now": "08:00", "reserved": [{"track": "S2", "from": "08:02", "until": "09:00"}]}
    decision = marshal(standing({"S2": "a", "S3": "bc"}, **booked), {"S1": "c,a"})
    assert listed(decision)[0] == "+a S2" and "S2" not in ends(decision)
    assert decision.state.now == 8 * 3600 + sum(round(move.duration_s) for move in decision.moves)


def test_the_final_state_is_written_and_needs_no_more_moves(tmp_path):
    done = json.loads(command("--want", "S1=W7,W2", "-o", tmp_path / "after.yaml", "--json").stdout)
    assert (done["move_count"], done["proved"]) == (5, True)
    assert {"kind", "track", "wagons", "route", "why"} <= done["moves"][0].keys()
    again = run("marshal", SIDINGS, "--state", tmp_path / "after.yaml", "--from", "Neck", "--want", "S1=W7,W2")
    assert "no move is needed" in again.output


def test_the_page_draws_the_yard_after_each_move(tmp_path, write):
    wagons = write("track,position,id,length\nS2,1,<b>,14\n", "wagons.csv")
    run("marshal", SIDINGS, "--wagons", wagons, "--from", "Neck", "--want", "S1=<b>", "--html", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "The yard after move 2" in page and "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("wants", "message"),
    [
        (["S1=W7,W9"], "there is no wagon 'W9' among the 8"),
        (["S1=W7,W7"], "W7 is wanted twice on S1"),
        (["S1=W7", "S2=W7"], "on both S1 and S2"),
        (["S1=W7", "S1=W2"], "S1 is named twice"),
        (["S2=W1,W2,W3,W4,W5,W6,W7"], "the 7 wagons come to 112 m, and S2 holds 100 m clear, of its 130 m"),
        (["S9=W1"], "no track 'S9'"),
        (["S1"], "Write TRACK=ID,ID"),
    ],
)
def test_bad_requests(wants, message):
    done = command(*(word for want in wants for word in ("--want", want)))
    assert done.exit_code == 2 and message in done.output


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S2,1,a,14\nS2,2,a,14", "3: Wagon a is listed twice"),
        ("S2,1,a,14\nS2,1,b,14", "3: Position 1 of S2 is on line 2 too"),
        ("S7,1,a,14", "2: The layout has no track 'S7'"),
        ("S2,1,a,14\nS2,2,b,0", "3:"),
        ("S3,1,b,14\nS2,1,a,140", "3: The vehicles on S2 do not fit its 130 m"),
    ],
)
def test_bad_wagon_lists(write, rows, message):
    wagons = write(f"track,position,id,length\n{rows}\n", "wagons.csv")
    done = run("marshal", SIDINGS, "--wagons", wagons, "--from", "Neck", "--want", "S1=a")
    assert done.exit_code == 2 and f"wagons.csv:{message}" in done.output


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda moves: moves[:-1], "ends with wagons on the locomotive"),
        (lambda moves: [moves[0], moves[2]], "jumped"),
        (lambda moves: [replace(moves[0], wagons=("a", "c", "b")), *moves[1:]], "takes other wagons"),
        (lambda moves: [moves[0], replace(moves[1], wagons=("b",)), moves[2]], "not at its end"),
        (lambda moves: [moves[0], replace(moves[1], pushed_m=70), moves[2]], "not all on S1"),
        (lambda moves: [moves[0], replace(moves[1], pushed_m=-5), moves[2]], "foul of"),
        (lambda moves: [moves[0], replace(moves[1], track="S3"), moves[2]], "not on S3"),
        (lambda moves: [], "not as wanted"),
    ],
)
def test_the_checker_refuses_a_spoilt_plan(spoil, fault):
    layout, state = ladder(80, (70, 70, 70), clearance_m=10), standing({"S2": "abc"}, offset_m=20)
    moves, job = marshal(state, {"S1": "c"}, layout).moves, MarshallingJob(Berth("W"), {"S1": ("c",)}, 10)
    check_marshalling(layout, state, job, moves, 3)
    with pytest.raises(CheckError, match=fault):
        check_marshalling(layout, state, job, spoil(moves), 0)


def test_a_job_that_only_bookings_prevent_is_told_when_it_can_begin():
    layout = pointsman.example("signalled-station.yaml")
    times = (("08:05", "08:15"), ("08:16", "08:30"), ("10:00", "10:10"))
    reserved = [{"track": "1", "from": start, "until": until, "train": "101"} for start, until in times]

    def asked(now):
        state = standing({"2": ["W0"]}, offset_m=None, now=now, reserved=reserved)
        return pointsman.marshal(layout, "3", {"1": ["W0"]}, state=state, audit=False)

    assert asked("08:00").summary[-1].startswith("If it begins at 08:30, the job takes 2 moves")
    assert [asked(now).status for now in ("08:15", "08:30")] == ["gave_up", "found"]


def test_a_wagon_with_nowhere_to_stay_is_told_the_rule_for_each_track():
    layout = ladder(100, (100, 100)).to_data()
    layout["tracks"]["S2"]["tags"] = ["running_line"]
    state = standing({"S1": ["A", "B"]})
    decision = pointsman.marshal(Layout.model_validate(layout), "W", {"S1": ["B"]}, state=state, audit=False)
    assert decision.summary[0] == "Impossible: A must leave S1, and there is no track where it may stay."
    assert "In the way: S2 is a running line [LEAVE-RUNNING-LINE]." in decision.summary
