from pathlib import Path

import pytest

import pointsman
from kb.errors import CheckError, InputError, InputNote
from kb.formats.guideways import read_guideway
from kb.model.guideway import Arc, Guideway, Trip
from tests.support.prt import guideway_of, trips_of

ROOT = Path(__file__).parents[2]
TOWN = ROOT / "kb" / "examples" / "prt-guideway.csv", ROOT / "kb" / "examples" / "prt-trips.csv"
LINE = guideway_of("a b 10, b c 10")
OPTIONS = {
    "PRT-K-SHORTEST": {"k": 1},
    "PRT-MAX-WAIT": {"max_wait": 10},
    "PRT-MAX-DETOUR": {"max_detour": 0},
    "PRT-FALLBACK": {"max_wait": 0, "params": {"PRT-EARLIEST.budget": 2}},
}


@pytest.fixture
def rule(write):
    def rule(*when, then="forbid", name="MINE", top=""):
        conditions = "".join(f'\n      - "{condition}"' for condition in when)
        return write(f"format: rules/1\n{top}\nrules:\n  - id: {name}\n    then: {then}\n    when:{conditions}\n")

    return rule


@pytest.mark.parametrize("name", [rule.id for rule in pointsman.load_rules().rules if rule.text.jobs == ("prt",)])
def test_each_shipped_rule_decides_something(name):
    options = OPTIONS.get(name, {})
    assert pointsman.prt(*TOWN, **options).trips != pointsman.prt(*TOWN, without=[name], **options).trips


def test_with_no_solver_called_it_gives_up():
    decision = pointsman.prt(*TOWN, without=["PRT-EARLIEST"])
    assert (decision.status, decision.summary) == ("gave_up", ("None of 12 trips is served. No rule calls a solver.",))


def test_a_rule_chooses_the_solver_and_the_spacing(rule):
    call = "{call: {solver: k_shortest, k: 1, spacing: job.spacing + 3}}"
    decision = pointsman.prt(LINE, trips_of("a c 0, a c 0"), rules=rule("true", then=call, name="PRT-EARLIEST"))
    assert [booking.depart for booking in decision.trips] == [0, 4]
    with pytest.raises(InputError, match="MINE and PRT-EARLIEST each call a solver"):
        pointsman.prt(*TOWN, rules=rule("true", then=call))
    with pytest.raises(CheckError, match="too close"):
        pointsman.prt(*TOWN, spacing=9, rules=rule("true", then=call.replace("+", "-"), name="PRT-EARLIEST"))


def test_a_search_that_gives_up_is_followed_by_the_call_of_a_rule():
    decision = pointsman.prt(*TOWN, **OPTIONS["PRT-FALLBACK"])
    [booking] = [booking for booking in decision.trips if booking.trip.id == "a1"]
    assert (booking.nodes[2], booking.wait, booking.proven) == ("Park", 0, True)
    assert [(call.rule, call.solver) for call in decision.calls][1:] == [("PRT-FALLBACK", "k_shortest")]
    assert "found a route for 1 [PRT-FALLBACK]" in decision.summary[3]
    assert pointsman.AuditLog().replay(decision.id).same


def test_a_rule_about_a_result_can_warn_or_better_it(rule):
    after = "result.solver == 'k_shortest'"
    call = "{call: {solver: earliest_arrival, spacing: 1, budget: 99, routes: 1}}"
    assert pointsman.prt(*TOWN, k=1, rules=rule(after, then=call)).trips == pointsman.prt(*TOWN).trips
    assert "[MINE]" in pointsman.prt(*TOWN, k=1, rules=rule(after, then="warn")).trips[0].warnings[0]
    with pytest.raises(InputError, match="MINE asks for more spacing than PRT-K-SHORTEST"):
        pointsman.prt(*TOWN, k=1, rules=rule(after, then=call.replace("spacing: 1", "spacing: 2")))


def test_rules_order_the_requests_of_one_tick(rule):
    trips = [Trip("empty", "a", "c", 0, empty=True), Trip("full", "a", "c", 0), Trip("later", "a", "c", 1, priority=9)]

    def order(**options):
        return [booking.trip.id for booking in pointsman.prt(LINE, trips, **options).trips]

    assert order() == ["empty", "full", "later"]
    assert order(rules=rule("trip.empty", then="{penalty: 1}")) == ["full", "empty", "later"]
    assert order(rules=rule("true", then="{rank: {order: 5, least: trip.empty}}")) == ["full", "empty", "later"]


def test_a_rule_refuses_a_trip_or_the_job(rule):
    decision = pointsman.prt(*TOWN, rules=rule("trip.kind == 'freight'"))
    assert (decision.unserved[0].trip.id, decision.unserved[0].rules, len(decision.trips)) == ("f1", ("MINE",), 10)
    assert decision.why("f1").candidates == ()
    assert pointsman.prt(*TOWN, rules=rule("job.spacing < 2")).status == "impossible"


def test_a_nightly_closure_recurs(rule):
    nightly = rule("arc.id == 'b>c'", "between(visit.enter, 23:00, 05:00)")
    day, evening = 86_400, 3600 - 10  # from a start at 22:00, the first launch that would come to b too late
    trips = [Trip(f"v{n}", "a", "c", tick) for n, tick in enumerate([evening - 1, evening, 30 * day + evening])]
    decision = pointsman.prt(LINE, trips, start="22:00", rules=nightly)
    assert [booking.wait for booking in decision.trips] == [0, 6 * 3600, 6 * 3600]
    [ruled_out] = decision.why("v2").candidates[0].ruled_out
    assert (ruled_out.rule, ruled_out.last_tick - ruled_out.tick + 1) == ("MINE", 6 * 3600)


def test_a_trip_beyond_the_nights_that_are_followed_is_not_called_impossible(rule):
    nightly = rule("arc.id == 'b>c'", "between(visit.enter, 23:00, 05:00)")
    decision = pointsman.prt(guideway_of("a b 730000, b c 10"), trips_of("a c 0"), rules=nightly)
    assert decision.status == "gave_up"
    assert "7 days" in decision.unserved[0].why


def test_a_closure_past_the_limit_is_not_called_impossible(rule):
    decision = pointsman.prt(LINE, trips_of("a c 0"), rules=rule("visit.enter_tick < 5000000000"))
    assert decision.status == "gave_up"
    assert "limit of 1,048,576 ticks" in decision.unserved[0].why


def test_a_condition_that_cannot_be_foreseen_is_refused(rule):
    with pytest.raises(InputError, match=r"file.yaml:\d+: .*cannot tell ahead"):
        pointsman.prt(*TOWN, rules=rule("abs(visit.enter_tick - 50) < 5"))


def test_a_condition_with_no_value_stops_the_decision(rule):
    for condition in ("visit.enter_tick < arc.closed_until", "route.wait > job.max_wait"):
        with pytest.raises(InputError, match="is not known"):
            pointsman.prt(*TOWN, rules=rule(condition))


def test_further_columns_are_attributes(rule, write):
    guideway = write("from,to,sectors,Height m\na,b,1,2.5\na,c,1,\nc,b,1,\n", "guideway.csv")
    trips = write("id,from,to,tick,height_m\nlow,a,b,0,2\nhigh,a,b,5,3\n", "trips.csv")
    top = "attributes: {arc.height_m: 9, trip.height_m: 2}"
    decision = pointsman.prt(guideway, trips, rules=rule("trip.height_m > arc.height_m", top=top))
    assert [booking.nodes for booking in decision.trips] == [("a", "b"), ("a", "c", "b")]
    assert pointsman.AuditLog().replay(decision.id).to_dict()["same"]
    with pytest.warns(InputNote, match="height_m, which no rule file declares"):
        pointsman.prt(guideway, trips)


def test_a_kind_in_another_case_is_noted():
    with pytest.warns(InputNote, match="bars 'freight', and some trips are 'Freight'"):
        pointsman.prt(TOWN[0], [Trip("f", "Airport", "Centre", 0, kind="Freight")])


def test_a_spent_budget_gives_a_sound_route_that_is_not_proven():
    decision = pointsman.prt(*TOWN, params={"PRT-EARLIEST.budget": 2})
    booking = decision.trips[3]
    assert (booking.trip.id, booking.wait, booking.proven) == ("a1", 3, False)
    assert "budget" in decision.summary[-1]


def test_a_crowd_for_one_station_does_not_try_every_route():
    city = read_guideway(ROOT / "tests" / "cases" / "prt" / "city" / "guideway.csv")
    decision = pointsman.prt(city, [Trip(node, node, "n10_10", 0) for node in city.nodes], audit=False)
    assert decision.totals["most_wait"] > 200
    assert (decision.totals["unproven"], decision.calls[0].work < 100_000) == (0, True)


def test_a_shut_bridge_does_not_try_every_route():
    city = read_guideway(ROOT / "tests" / "cases" / "prt" / "city" / "guideway.csv")
    guideway = Guideway((*city.arcs, Arc("n10_10", "island", 5, closed_until=50_000)))
    decision = pointsman.prt(guideway, trips_of("n0_0 island 0"), audit=False)
    assert (decision.trips[0].arrive, decision.trips[0].detour, decision.trips[0].proven) == (50_005, 0, True)
