"""Rules that once loaded and then did nothing, or the wrong thing."""

import pytest

import pointsman
from pointsman import InputError
from tests.support.commands import run
from tests.support.stations import ROOT, shunt

CASES = ROOT / "tests" / "cases" / "faults" / "rules"
STATION, GOODS, VALLEY = (CASES / name for name in ("station.yaml", "goods.scenario.yaml", "valley-timetable.yaml"))


def deciding(decision):
    return [one.rule for one in decision.decisive]


def assumed(decision):
    return " ".join(one.to_dict()["text"] for one in decision.assumptions)


def insert(rules):
    return pointsman.insert(VALLEY, CASES / "express.requests.yaml", rules=rules, audit=False)


@pytest.fixture(scope="module")
def waterloo(osm_folder):
    return pointsman.load_layout(next(osm_folder.glob("*waterloo*")))


def test_dangerous_goods_keep_off_the_barred_track_in_a_disruption():
    decision = pointsman.advise(GOODS, rules=CASES / "dangerous-goods.yaml", audit=False)
    assert round(decision.delay_after_s) == 26 * 60 + 1
    assert "6U02" not in [action.train for action in decision.actions if "D1" in action.via]
    assert deciding(decision) == ["DG"]


def test_booked_trains_keep_off_the_bridge():
    decision = pointsman.simulate(GOODS, rules=CASES / "bridge.yaml", occupations=True, audit=False)
    assert "D1" not in [one["track"] for train in decision.trains for one in train["occupations"]]
    assert (
        deciding(decision) == deciding(pointsman.advise(GOODS, rules=CASES / "bridge.yaml", audit=False)) == ["BRIDGE"]
    )


def test_a_ban_that_changes_the_route_comes_first_and_can_be_found(waterloo, tmp_path):
    log = pointsman.AuditLog(tmp_path / "log.sqlite")
    decision = pointsman.shunt(waterloo, "5", "19", length_m=240, rules=CASES / "waterloo-ban.yaml", audit=log)
    free = shunt(waterloo, "5", "19", length_m=240)
    assert deciding(decision) == ["XO"]
    assert f"{round(decision.routes[0].length_m - free.routes[0].length_m)} m shorter" in decision.decisive[0].text
    assert decision.options[0].why.startswith("Ties with route 2")
    assert [one["id"] for one in log.decisions(rule="XO")] == [decision.id]
    assert run("audit", "show", decision.id, "--audit", log.path).output.count("Without XO") == 1


def test_a_refusal_names_the_ban_as_well_as_the_failure(waterloo):
    rules = CASES / "waterloo-ban.yaml"
    decision = pointsman.reroute(waterloo, "5", "tq9kr", length_m=200, block=["tvajj"], rules=rules, audit=False)
    assert (decision.status, sorted(deciding(decision))) == ("impossible", ["BLOCKED-TRACK", "XO"])


def test_a_refusal_leads_with_what_the_smallest_remedy_removes(waterloo):
    decision = shunt(waterloo, "5", "19", length_m=300)
    [ban], lacking = decision.obstacles, 300 - decision.remedies[0]["length_m"]
    assert lacking - 1 < ban.values["start.shortfall_m"] <= lacking
    assert deciding(decision) == [ban.rule]


def test_an_edge_of_the_layout_is_called_that():
    assert "edge of the layout" in " ".join(shunt(STATION, "West", "East", length_m=2000).summary)


def test_every_track_stood_on_is_judged():
    options = {"length_m": 150, "rules": CASES / "tunnel.yaml", "attributes": {"track:eA.tags": "tunnel"}, "k": 20}
    routes = shunt(STATION, "1T", "2T", **options).routes
    beyond_it = [route.segments[0].length_m for route in routes if route.segments[0].tracks == ("eA", "East")]
    assert 60 + 150 in beyond_it
    assert min(beyond_it) == 60 + 150


@pytest.mark.parametrize(
    ("rules", "departs", "said"),
    [("headway", 11, ""), ("headway-misnamed", 6, "headway_min"), ("headway-wrong-type", 6, "nearest is 'Local'")],
)
def test_a_headway_binds_or_the_answer_says_why_not(rules, departs, said):
    decision = insert(CASES / f"{rules}.yaml")
    assert decision.accepted[0].times[0].depart == 7 * 3600 + departs * 60
    assert said in assumed(decision)
    assert deciding(decision) == ["T03"] * (not said)
    report = pointsman.rules_check(CASES / f"{rules}.yaml", timetable=VALLEY)
    assert [said in problem["text"] for problem in report["problems"]] == [True] * bool(said)


def test_the_longest_headway_holds(own):
    rules = own(
        *(
            f"id: H{m}, when: leader.type == 'Local', then: {{conclude: {{spacing.headway_min: {m}}}}}"
            for m in (8, 10, 9)
        )
    )
    decision = insert(rules)
    assert (decision.accepted[0].times[0].depart, deciding(decision)) == (7 * 3600 + 13 * 60, ["H10"])


def test_a_tag_or_a_kind_that_just_misses_is_named():
    decision = shunt(
        STATION, "West", "1T", rules=CASES / "out-of-gauge.yaml", attributes={"consist.tags": "out-of-gauge"}
    )
    assert "'out_of_gauge' matches no consist.tags" in assumed(decision)
    assert not shunt(
        STATION, "West", "1T", rules=CASES / "out-of-gauge.yaml", attributes={"consist.tags": "wide"}
    ).assumptions


def test_a_misspelt_kind_of_trip_is_named(write):
    guideway = write("from,to,sectors,barred\na,b,1,freight\na,c,1,\nc,b,1,\n", "guideway.csv")
    decision = pointsman.prt(guideway, write("id,from,to,tick,kind\n1,a,b,0,frieght\n", "trips.csv"), audit=False)
    assert "the nearest is 'freight'" in assumed(decision)


def test_a_second_call_points_to_the_speed_effect(own):
    options = {"attributes": {"consist.propelling": True}}
    assert "speed_kmh: 10" in assumed(shunt(STATION, "West", "East", rules=CASES / "propelling.yaml", **options))
    assert not pointsman.rules_check(CASES / "propelling.yaml")["ok"]
    rules = own("id: S03, when: consist.propelling, then: {speed_kmh: 10}")
    assert round(shunt(STATION, "West", "East", rules=rules, **options).routes[0].duration_s) == 194


def test_a_penalty_is_not_time(own):
    job, state = (STATION, "West", "1T"), CASES / "points.state.yaml"
    assert "not time" in assumed(shunt(*job, state=state, rules=CASES / "hand-points.yaml"))
    assert pointsman.rules_check(CASES / "hand-points.yaml")["warnings"] == 1
    rules = own("id: S05, when: [passage.node == 'd', not passage.lies_right], then: {extra_s: 60 s}")
    route = shunt(*job, state=state, rules=rules).routes[0]
    assert (route.reversals, round(route.duration_s)) == (0, 72)


def test_a_curfew_can_hold_where_the_job_begins(own):
    job, state = (STATION, "3T", "West"), CASES / "night.state.yaml"
    assert "the start track is exempt" in assumed(shunt(*job, state=state, rules=CASES / "curfew.yaml"))
    rules = own("id: S18, when: [track.id == '3T', 'during(23:00, 07:00)'], then: forbid")
    assert shunt(*job, state=state, rules=rules).status == "impossible"
    assert shunt(*job, state={"now": "22:59"}, rules=rules).status == "found"
    assert pointsman.reroute(*job, state=state, rules=rules, audit=False).status == "impossible"


def test_a_curfew_on_visits_points_to_the_plain_way(own):
    rules = own("id: S18, when: [track.id == '3T', visit.leave > 23:00], then: forbid")
    assert "during(" in assumed(shunt(STATION, "West", "3T", rules=rules))


def test_a_job_that_cannot_apply_a_rule_about_its_track_says_so(own):
    def said(track):
        rules = own(f"id: N, when: [track.id == '{track}', 'between(job.now, 23:00, 07:00)'], then: forbid")
        return assumed(pointsman.simulate(GOODS, rules=rules, audit=False))

    assert "simulate cannot apply it" in said("U2")
    assert said("Depot") == ""


@pytest.mark.parametrize(
    ("rule", "remedy"),
    [
        ("for: shunt, when: claim.delay_s > 1, then: forbid", "'claim' belongs to simulate, not to shunt"),
        ("for: shunt, when: train.priority > 1, then: forbid", "--set train.priority"),
        ("when: track.platform, then: {speed: 5}", "Did you mean speed_kmh?"),
        ("when: track.platform, then: {time_s: 5}", "Did you mean extra_s?"),
        ("when: track.platform, then: {speed_kmh: 0}", "use forbid"),
        ("when: track.platform, then: {speed_kmh: 5, extra_s: 3}", "one rule for each"),
        ("when: track.platform, then: {conclude: {track.speed_kmh: 5}}", "write {speed_kmh: 5}"),
        ("when: [track.platform, segment.reverses], then: forbid", "for t in segment.tracks"),
        ("when: [track.platform, segment.propelled], then: forbid", "Write run.propelled"),
        ("when: consist.propelling, then: forbid", "If you mean run.propelled"),
        ("when: passage.thrown, then: forbid", "If you mean throw.node"),
        ("for: shunt, when: route.reversals > 1, then: {extra_s: 5}", "or make it about the track"),
        ("when: track.platform, then: allow", "under 'overrides'"),
        ("when: track.platform, then: allow, overrides: BLOCKED-TRACK", "is locked"),
        ("when: track.platform, then: allow, overrides: NO-PARKIN", "Did you mean NO-PARKING"),
    ],
)
def test_a_mistake_leads_to_the_right_rule(own, rule, remedy):
    with pytest.raises(InputError) as error:
        pointsman.load_rules(own(f"id: X, {rule}"))
    assert remedy in str(error.value)
