"""Rules really decide: each shipped one matters, and a user's own are obeyed."""

from dataclasses import replace
from datetime import date

import pytest

from pointsman import CheckError, InputError, load_rules
from tests.support.stations import CASES, MODEL, ROOT, ends, shunt, station

BALLOON = station("A a p 500, L1 p j 100, L2 j p 100", "p A L1 L2", "out A p, home A a")
BYPASS = station("A a p 99, N p q 99, F p q 3000, B q b 99", "p A N F, q B N F", reverse_at="anywhere")
LOOPS = {"switches": "p A X Y, q B X Y", "reverse_at": "anywhere"}
TWINS = station("A a p 99, X p q 200, Y p q 100, B q b 99", **LOOPS)
FAULTY = TWINS.model_copy(
    update={"tracks": TWINS.tracks | {"Y": TWINS.tracks["Y"].model_copy(update={"fault_rate": 1})}}
)
EVEN = {"points": {"p": "reverse"}}


def booked(track, start, until):
    return {"now": "08:00", "reserved": [{"track": track, "from": start, "until": until, "train": "1207"}]}


YARD = ROOT / "kb" / "examples" / "goods-yard.yaml"
DIAMOND = ROOT / "tests" / "cases" / "faults" / "track" / "diamond.yaml"

ASHBY = ROOT / "kb" / "examples" / "signalled-station.yaml"
PROTECTED = {"params": {"PROTECT-TRAINS.wanted": True}, "state": booked("1", "07:59", "08:10")}

JOBS = {
    "PROTECT-TRAINS": (ASHBY, "3", "2", PROTECTED),
    "BOOKED-PROTECTION": (ASHBY, "3", "2", PROTECTED | {"without": ["BOOKED-PROTECTION-LONG"]}),
    "BOOKED-PROTECTION-LONG": (ASHBY, "3", "2", PROTECTED | {"without": ["BOOKED-PROTECTION"]}),
    "VEHICLES-FOUL": (YARD, "Neck", "Y1", {"state": {"occupied": {"Fan": {"length_m": 20, "offset_m": 25}}}}),
    "VEHICLES-ACROSS": (DIAMOND, "C", "D", {"state": DIAMOND.with_name("diamond.state.yaml")}),
    "BOOKED-JUNCTION": (
        DIAMOND,
        "C",
        "D",
        {"state": DIAMOND.with_name("diamond-booked.state.yaml"), "without": ["BOOKED-LONG"]},
    ),
    "SAME-GAUGE": (YARD, "Y1", "Dock", {}),
    "FITS-TURNTABLE": (YARD, "Shed", "R1", {"length_m": 40}),
    "ENDS-FOUL": (YARD, "Y1", "Neck", {"length_m": 230}),
    "END-CLEAR": (YARD, "Y1", "Neck", {"length_m": 230}),
    "ON-LEVEL-CROSSING": (YARD, "Y1", "Neck", {"length_m": 150}),
    "CT1": (MODEL, "22", "23", {}),
    "CT2": (MODEL, "16", "23", {"k": 60, "without": ["LOOP"]}),
    "CT3": (MODEL, "16", "2", {}),
    "HR1": (CASES / "yard-1.yaml", "T5", "T14", {"k": 20}),
    "HR2": (MODEL, "14", "B2", {"state": booked("2T", "08:30", "08:40")}),
    "HR3": (TWINS, "A", "B", {}),
    "HR4": (FAULTY, "A", "B", {"state": EVEN}),
    "SHORTEST": (TWINS, "A", "B", {"state": EVEN}),
    "BLOCKED-TRACK": (MODEL, "14", "B2", {"state": {"blocked": ["2T"]}}),
    "BLOCKED-NODE": (MODEL, "14", "B2", {"state": {"blocked": ["61"]}}),
    "FAILED-POINTS": (MODEL, "14", "B2", {"state": {"failed_points": ["54"]}}),
    "FAILED-SIGNAL": (MODEL, "14", "B2", {"state": {"failed_signals": ["17"]}}),
    "OCCUPIED": (MODEL, "14", "B2", {"state": {"occupied": {"2T": {"length_m": 50}}}}),
    "ROOM-TO-REVERSE": (MODEL, "19", "22", {"length_m": 100}),
    "ROOM-TO-START": (MODEL, "25", "A2", {"length_m": 100}),
    "ROOM-TO-TURN": (BALLOON, "out", "home", {"length_m": 250}),
    "BOOKED": (MODEL, "14", "B2", {"state": booked("2T", "07:50", "08:02")}),
    "BOOKED-LONG": (MODEL, "14", "B2", {"state": booked("B2", "08:00", "08:08")}),
    "DETOUR": (BYPASS, "A", "B", {}),
    "LOOP": (MODEL, "16", "23", {"k": 20}),
    "OVERHANG": (MODEL, "A2", "S24", {"length_m": 100}),
    "START-BLOCKED": (MODEL, "A2", "3T", {"state": {"blocked": ["A2"]}}),
    "SHUNT": (MODEL, "16", "23", {}),
    "FIND-REMEDY": (MODEL, "16", "23", {"state": {"blocked": ["B2"]}}),
    "FIND-OBSTACLE": (MODEL, "16", "23", {"state": {"blocked": ["B2"]}}),
}


def lacking(rules, name):
    """Locked or not, the rule is taken out of the knowledge base itself."""
    kept = {job: replace(b, rules=[r for r in b.rules if r.id != name]) for job, b in rules.bindings.items()}
    return replace(rules, bindings=kept)


def answer(decision):
    warnings = [firing.because for firing in decision.fired if firing.action == "warn"]
    return (
        decision.status,
        [(route.tracks, route.penalty) for route in decision.routes],
        warnings,
        decision.obstacles,
        decision.remedies,
    )


SHIPPED = [rule for rule in load_rules().rules if rule.document.source.endswith(("/track.yaml", "/shunting.yaml"))]


@pytest.mark.parametrize("rule", SHIPPED, ids=lambda rule: rule.id)
def test_taking_out_a_shipped_rule_changes_an_answer(rule):
    layout, origin, goal, options = JOBS[rule.id]
    options = dict(options)
    rules = load_rules(without=options.pop("without", ()), params=options.pop("params", None))
    before = answer(shunt(layout, origin, goal, rules=rules, **options))
    if rule.text.locked:
        with pytest.raises(CheckError):
            shunt(layout, origin, goal, rules=lacking(rules, rule.id), **options)
    else:
        assert answer(shunt(layout, origin, goal, rules=lacking(rules, rule.id), **options)) != before


def test_a_ban_is_obeyed_and_quoted(own):
    rules = own(
        'id: Y4, when: [track.id == "2T", consist.length_m > 100], then: forbid, because: "not {consist.length_m} m"'
    )
    assert ends(shunt(MODEL, "14", "B2", rules=rules).routes[0]) == "2T B2"
    decision = shunt(MODEL, "14", "B2", rules=rules, length_m=110, why_not=["2T"])
    assert ends(decision.routes[0]) == "1T B2"
    assert decision.why_not.text == (
        "The way by 2T is forbidden: not 110 m [Y4].",
        "That way would be allowed with a consist 10 m shorter (100 m).",
        "That way would be allowed without rule Y4.",
    )


def test_a_penalty_ranks_before_segments(own):
    decision = shunt(
        MODEL, "21", "B2", rules=own('id: P, when: track.id == "wA" or track.id == "2T", then: {penalty: 2}')
    )
    assert ends(decision.routes[0]) == "1T B2"
    assert decision.options[1].lost_on.rule == "P"


def test_conclusions_chain_whatever_their_order(own):
    rules = [
        "id: A, when: [track.narrow, not track.exempt], then: forbid",
        "id: B, when: [track.long, consist.heavy], then: {conclude: track.narrow}",
        "id: C, when: track.length_m >= 400, then: {conclude: track.long}",
        "id: D, when: consist.length_m > 50, then: {conclude: consist.heavy}",
        'id: E, when: track.id == "1T", then: {conclude: track.exempt}',
    ]
    for order in (rules, rules[::-1]):
        assert ends(shunt(MODEL, "14", "B2", rules=own(*order)).routes[0]) == "2T B2"
        assert ends(shunt(MODEL, "14", "B2", rules=own(*order), length_m=60).routes[0]) == "1T B2"


def test_a_rule_replaces_the_shipped_one_with_its_id(own):
    rules = own("id: HR3, then: {rank: {order: 30, least: route.length_m}}")
    assert shunt(TWINS, "A", "B", rules=rules).routes[0].tracks == ["Y", "B"]


def test_rules_judge_whole_routes(own):
    rules = own("id: R, when: any(t.length_m > 410 for t in route.tracks), then: forbid")
    assert all("1T" not in route.tracks for route in shunt(MODEL, "21", "B2", rules=rules).routes)
    refused = shunt(CASES / "yard-large.yaml", "T3", "T4", rules=own("id: R, when: route.reversals > 0, then: forbid"))
    assert (refused.status, refused.obstacles[0].rule) == ("impossible", "R")


def test_a_rule_chooses_what_is_tried_after_giving_up(own):
    settings = "solver: route_search, speed_kmh: 25, reverse_s: 60, couple_s: 60, margin_m: 0, budget: 999"
    again = own(f'id: AGAIN, when: result.status == "gave_up", then: {{call: {{{settings}}}}}')
    assert shunt(MODEL, "1", "23", params={"SHUNT.budget": 3}).status == "gave_up"
    assert shunt(MODEL, "1", "23", params={"SHUNT.budget": 3}, rules=again).status == "found"
    with pytest.raises(InputError, match="still being called by EVER"):
        shunt(
            MODEL,
            "1",
            "23",
            k=1,
            rules=own(f"id: EVER, when: result.count > 0, then: {{call: {{{settings}}}}}"),
        )


def test_a_dated_rule_holds_only_on_its_days(own):
    rules = own("id: W, then: forbid, valid_from: 2030-01-01, valid_until: 2030-01-02")
    days = [shunt(MODEL, "1", "23", rules=rules, day=date(2030, 1, day)).status for day in (2, 3)]
    assert days == ["impossible", "found"]


@pytest.mark.parametrize("condition", ["1 / (track.length_m - 400) > 5", "job.now > 22:00"])
def test_a_rule_that_cannot_be_evaluated_stops_the_decision(own, condition):
    with pytest.raises(InputError, match=r"file.yaml:3: Rule X: .* cannot be evaluated"):
        shunt(MODEL, "14", "B2", rules=own(f"id: X, when: {condition}, then: warn"))


def test_a_booking_closes_a_track_only_while_the_job_would_be_on_it():
    assert shunt(MODEL, "14", "B2", state=booked("B2", "07:00", "08:01")).routes[0].segment_count == 2
    assert shunt(MODEL, "14", "B2", state=booked("B2", "08:00", "09:00")).status == "impossible"
    assert shunt(MODEL, "14", "B2", state=booked("2T", "08:01", "09:00"), k=1, why_not=["2T"]).why_not.bans


def test_why_not_names_the_heuristic_and_both_values():
    lost = shunt(MODEL, "14", "B2", k=1, why_not=["1T"]).why_not.lost_on
    assert (lost.rule, lost.value, lost.best) == ("HR3", 2, 0)


def test_impossible_names_all_that_is_in_the_way():
    decision = shunt(MODEL, "14", "B2", state={"blocked": ["1T", "2T"]})
    assert {ban.because for ban in (*decision.obstacles, *decision.closed)} == {
        "1T is blocked",
        "2T is blocked",
    }
