"""In rerouting, the rules decide: each shipped rule makes a difference, and a user's rules bind."""

import pytest

import pointsman
from pointsman import CheckError, InputError
from tests.support.stations import ROOT, state

EXAMPLES = ROOT / "kb" / "examples"
LINE, ROADS = EXAMPLES / "double-track.yaml", EXAMPLES / "roads.tntp"
STANDING = state(now="08:00", reserved=[{"track": "U1", "from": "07:58", "until": "08:02"}])

JOBS = {
    "THETA-DEFAULT": (LINE, "U5", "U6", {}),
    "THETA-ASKED": (LINE, "U5", "U6", {"theta": 1}),
    "REROUTE": (LINE, "U5", "U6", {}),
    "LOAD-DEMAND": (ROADS, None, None, {"trips": EXAMPLES / "roads-trips.csv"}),
    "OTHER-WAYS": (LINE, "U1", "U3", {}),
    "FIND-CUT": (LINE, "U1", "U6", {"block": ["U5"]}),
    "THROUGH-ZONE": (ROADS, "1", "2", {}),
    "CROSSOVER": (LINE, "U1", "U6", {"block": ["U3"]}),
    "WRONG-WAY": (LINE, "U1", "U6", {"block": ["U3"]}),
    "MEETS-TRAIN": (LINE, "U1", "U6", {"state": EXAMPLES / "double-track-state.yaml"}),
    "IN-THE-WAY": (LINE, "U1", "U6", {"state": STANDING}),
}


def reroute(network, origin, goal, **options):
    return pointsman.reroute(network, origin, goal, audit=False, **options)


@pytest.fixture
def rules(write):
    return lambda *texts: write("format: rules/1\nrules:\n" + "".join(f"  - {{{text}}}\n" for text in texts))


@pytest.mark.parametrize("rule", JOBS)
def test_leaving_a_rule_out_changes_the_answer(rule):
    def answer(**without):
        data = reroute(*JOBS[rule][:3], **JOBS[rule][3], **without).to_dict()
        routes = [(r["cost"], r["warnings"]) for key in ("routes", "outside") for r in data.get(key, ())]
        return data["status"], routes, data["explanation"]["obstacles"]

    assert answer(without=[rule]) != answer()


@pytest.mark.parametrize(
    ("rule", "job"),
    [
        ("CT3", (LINE, "P1", "P2", {})),
        ("BLOCKED-TRACK", (LINE, "U1", "U6", {"block": ["U3"]})),
        ("BLOCKED-NODE", (LINE, "U1", "U6", {"block": ["b1"]})),
        ("FAILED-POINTS", (LINE, "U1", "U6", {"state": state(failed_points=["c1"])})),
        ("FAILED-SIGNAL", (LINE, "U1", "U6", {"state": state(failed_signals=["S3"])})),
        ("OCCUPIED", (LINE, "U1", "U6", {"state": state(occupied={"P1": {"length_m": 90}})})),
        ("BLOCKED-LINK", (ROADS, "1", "2", {"block": ["4:6"]})),
    ],
)
def test_without_a_locked_rule_the_checker_objects(rule, job):
    book = pointsman.load_rules()
    reroute(*job[:3], **job[3], rules=book)
    with pytest.raises(CheckError):
        reroute(*job[:3], **job[3], rules=book.with_rules(r for r in book.rules if r.id != rule))


def test_crossovers_cost_double_and_the_wrong_line_half_as_much_again():
    def cost(**options):
        return reroute(LINE, "U1", "U5", block="U3", cost="length", **options).routes[0].way.cost

    plain = 2 * 110 + 3320 + 1000
    assert cost(without=["CROSSOVER", "WRONG-WAY"]) == plain
    assert (cost(without=["WRONG-WAY"]), cost(without=["CROSSOVER"])) == (plain + 220, plain + 1660)
    assert cost(params={"CROSSOVER.factor": 3, "WRONG-WAY.factor": 1}) == plain + 440


def test_the_default_theta_is_a_parameter():
    assert reroute(LINE, "U5", "U6").theta == 0.5
    assert reroute(LINE, "U5", "U6", params={"THETA-DEFAULT.theta": 0}).routes[1].probability == 0.5


def test_a_rule_closes_a_track_to_this_train_and_is_named(rules):
    own = rules("""id: SHORT, when: ['track.id == "P1"', consist.length_m > 100], then: forbid, because: too long""")
    line, book = pointsman.load_layout(LINE), pointsman.load_rules(own)
    assert [reroute(line, "U5", "U6", rules=book, length_m=m).path_count for m in (100, 101, 100)] == [2, 1, 2]
    decision = reroute(line, "U5", "U6", rules=book, length_m=101, why_not=["P1"])
    assert decision.summary[-2:] == (
        "Other ways are closed: too long [SHORT].",
        "The way by P1 is closed: too long [SHORT].",
    )


def test_a_penalty_on_one_turn_adds_to_that_route_alone(rules):
    own = rules("""id: SLOW, when: ['passage.from == "P1"'], then: {penalty: 10}""")
    decision = reroute(LINE, "U5", "U6", rules=own)
    assert [(o.way.tracks[1], o.way.cost, o.way.penalty) for o in decision.routes] == [("P2", 75.12, 0), ("P1", 82, 10)]
    assert "10 s [SLOW]" in decision.routes[1].why


def test_a_ban_on_whole_routes_leaves_the_shares_as_they_are(rules):
    own = rules("id: NO-WAIT, when: route.wait_s > 60, then: forbid")
    now = state(now="08:00", reserved=[{"track": "P1", "from": "08:00", "until": "08:10"}])
    decision = reroute(LINE, "U5", "U6", rules=own, state=now, theta=0)
    assert [(o.way.tracks[1], o.probability) for o in decision.routes] == [("P2", 0.5)] and decision.path_count == 2
    assert [ban.rule for ban in decision.closed] == ["NO-WAIT"]


def test_giving_up_is_not_impossible(rules):
    own, grid = rules("id: NONE, when: route.cost > 0, then: forbid"), ROOT / "tests" / "cases" / "dial" / "grid5.csv"
    assert reroute(grid, "1", "25", rules=own).status == "impossible"
    assert reroute(grid, "1", "25", rules=own, params={"OTHER-WAYS.budget": 20}).status == "gave_up"
    assert reroute(grid, "1", "25", rules=own, without=["OTHER-WAYS"]).status == "gave_up"


def test_reasonable_routes_that_were_never_tried_are_not_called_banned(rules, write):
    own, params = rules("id: DEAR, when: route.cost < 3, then: forbid"), {"REROUTE.budget": 1}
    arcs = "from,to,cost\na,z,2\na,b,1.5\nb,z,1.5\n"
    assert reroute(write(arcs, "arcs.csv"), "a", "z", rules=own).routes[0].way.cost == 3
    assert reroute(write(arcs, "arcs.csv"), "a", "z", rules=own, params=params).status == "gave_up"
    decision = reroute(write(arcs + "a,c,9\nc,z,9\n", "more.csv"), "a", "z", rules=own, params=params)
    assert (decision.outside[0].way.cost, decision.complete) == (18, False)
    assert decision.summary[0].startswith("Every reasonable route from a to z that was tried is banned")


def test_a_solver_for_the_other_kind_of_job_is_refused_at_its_rule(rules):
    own = rules("id: LOAD, for: reroute, then: {call: {solver: dial_loading, theta: 1, test: both}}")
    with pytest.raises(InputError, match=r"file.yaml:3: .*nothing to work on"):
        reroute(ROADS, "1", "2", rules=own)


def test_rules_choose_what_is_tried_next(rules, write):
    again = rules(
        "id: RELAX, for: reroute, when: ['result.solver == \"other_ways\"', result.count > 0],"
        " then: {call: {solver: dial, theta: 0, test: origin, margin_s: 0, budget: 9}}"
    )
    decision = reroute(write("from,to,cost\na,c,5\na,b,1\nb,c,6\n", "arcs.csv"), "a", "c", rules=again)
    assert [call.solver for call in decision.calls] == ["dial", "other_ways", "dial"]
    assert [offer.probability for offer in decision.routes] == [0.5, 0.5] and not decision.outside


def test_a_rule_can_refuse_the_job_or_give_a_generalised_cost(rules):
    decision = reroute(ROADS, "1", "2", rules=rules("id: TOLL, then: {penalty: 0.1 * link.toll}"))
    assert [offer.way.cost for offer in decision.routes] == [6, 10]
    decision = reroute(ROADS, "1", "2", rules=rules("""id: SHUT, when: 'job.to == "2"', then: forbid"""))
    assert (decision.status, decision.calls, decision.obstacles[0].rule) == ("impossible", (), "SHUT")


def test_a_negative_or_endless_theta_in_a_rule_is_refused(rules):
    with pytest.raises(InputError, match="theta cannot be -1"):
        reroute(ROADS, "1", "2", params={"THETA-DEFAULT.theta": -1})
    overflow = " * ".join(["1000000000000"] * 27)
    with pytest.raises(InputError, match="theta cannot be inf"):
        reroute(ROADS, "1", "2", rules=rules(f"id: THETA-DEFAULT, then: {{conclude: {{job.theta: {overflow}}}}}"))
