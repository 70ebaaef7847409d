import random
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest

import pointsman
from kb.model.guideway import Arc, Booking, Guideway, Trip
from solvers.prt import projection, sweep
from solvers.prt.graph import GuidewayGraph, NumberedArc, length
from tests.support.prt import Traffic, all_routes, guideway_of, random_case, travel, trips_of

CASES = Path(__file__).parents[1] / "cases" / "prt"


def assert_best(decision, guideway, spacing=1, **limits):
    traffic, routes = Traffic(spacing), cache(lambda *ends: sorted(all_routes(guideway, *ends), key=travel))
    for answer in decision.run.answers:
        best = traffic.best(answer.trip, routes(answer.trip.origin, answer.trip.goal), **limits)
        if isinstance(answer, Booking):
            assert (answer.arrive, answer.travel, answer.proven) == (*best, True), answer
            assert traffic.taken.isdisjoint(zip(answer.nodes, answer.ticks, strict=True))
            traffic.add(answer)
        else:
            assert (best, answer.status) == (None, "impossible"), answer


def test_the_grid():
    decision = pointsman.prt(CASES / "guideway.csv", CASES / "trips.csv", audit=False)
    assert [booking.trip.id for booking in decision.trips] == [f"v{n}" for n in range(300)]
    assert_best(decision, decision.run.planner.guideway)


def test_the_city_against_every_route_short_enough_to_matter():
    decision = pointsman.prt(CASES / "city" / "guideway.csv", CASES / "city" / "trips.csv", audit=False)
    assert (decision.totals["served"], decision.totals["unproven"]) == (20_000, 0)
    network = nx.DiGraph(
        [(a.start, a.end, {"weight": a.sectors, "arc": a}) for a in decision.run.planner.guideway.arcs]
    )
    to_go = cache(partial(nx.single_source_dijkstra_path_length, network.reverse()))

    def within(node, goal, left, passed):
        if node == goal:
            yield ()
            return
        for head, edge in network[node].items():
            if head not in passed and edge["weight"] + to_go(goal)[head] <= left:
                yield from ((edge["arc"], *rest) for rest in within(head, goal, left - edge["weight"], {*passed, head}))

    traffic = Traffic()
    for number, booking in enumerate(decision.trips):
        if not number % 10:
            trip = booking.trip
            routes = within(trip.origin, trip.goal, booking.arrive - trip.tick, {trip.origin})
            assert traffic.best(trip, sorted(routes, key=travel)) == (booking.arrive, booking.travel)
        traffic.add(booking)


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize("spacing", [1, 2, 5])
def test_random_guideways(crowded, spacing):
    for seed in range(20):
        guideway, trips = random_case(random.Random(f"{seed} {spacing}"), crowded)
        assert_best(pointsman.prt(guideway, trips, spacing=spacing, audit=False), guideway, spacing)


def test_a_capped_wait_where_circling_would_pay():
    for seed in range(80):
        guideway, trips = random_case(random.Random(seed), crowded=True)
        decision = pointsman.prt(guideway, trips, max_wait=seed % 6, audit=False)
        assert_best(decision, guideway, longest_wait=seed % 6)


def test_a_loop_is_not_used_to_kill_time():
    # By way of b, c and b again, the last would arrive at tick 4.
    guideway = guideway_of("a b 1, b c 1, c b 1, b z 1, y z 2, x a 1")
    trips = trips_of("y z 0, y z 0, x a 0, x a 0, x a 0, a z 0")
    booking = pointsman.prt(guideway, trips, audit=False).trips[-1]
    assert (booking.nodes, booking.ticks) == (("a", "b", "z"), (4, 5, 6))


def test_a_vehicle_that_shares_a_route_twice_rules_out_a_tick_at_each_join():
    arcs = guideway_of("s a 1, a b 1, c z 1, o a 1, b x 1, x c 1").arcs
    guideway = Guideway((*arcs, Arc("b", "c", 1, barred=("van",))))
    trips = [Trip("van", "o", "z", 0, kind="van"), Trip("car", "s", "z", 0)]
    decision = pointsman.prt(guideway, trips, k=1, audit=False)
    assert decision.trips[0].nodes == ("o", "a", "b", "x", "c", "z")
    [candidate] = decision.why("car").candidates
    assert (candidate.wait, candidate.travel) == (2, 4)
    assert [(one.tick, one.because) for one in candidate.ruled_out] == [
        (0, "van merges at a in tick 1"),
        (1, "van merges at c in tick 4"),
    ]


RULES = {
    "closed for a time": (
        ["arc.from in ['n0', 'n2']", "visit.leave_tick > 3", "visit.enter_tick < 14"],
        lambda trip, arc, enter: arc.start in ("n0", "n2") and enter + arc.sectors > 3 and enter < 14,
    ),
    "closed for good": (
        ["arc.to == 'n1'", "visit.enter >= 00:00:03"],
        lambda trip, arc, enter: arc.end == "n1" and enter * 0.3 >= 2.9999,
    ),
    "single ticks, for one kind": (
        ["trip.kind == 'van'", "visit.enter_tick in [2, 5, 6] or not 2 * visit.leave_tick != 22"],
        lambda trip, arc, enter: trip.kind == "van" and (enter in (2, 5, 6) or enter + arc.sectors == 11),
    ),
    "by the trip's own tick": (
        ["arc.to == 'n2'", "(visit.enter_tick - trip.tick) / 2 > arc.sectors"],
        lambda trip, arc, enter: arc.end == "n2" and (enter - trip.tick) / 2 > arc.sectors,
    ),
    "by the clock": (
        ["arc.sectors == 1", "between(visit.enter, 23:00, 00:00:06)"],
        lambda trip, arc, enter: arc.sectors == 1 and enter < 20,
    ),
    "at all times": (
        ["trip.kind == 'van' or trip.tick > 3", "arc.from == 'n1'"],
        lambda trip, arc, enter: (trip.kind == "van" or trip.tick > 3) and arc.start == "n1",
    ),
}
ROUTE_RULES = {
    "a node": (["'n1' in route.nodes", "trip.kind == 'van'"], lambda t, r, w: t.kind == "van" and "n1" in r[1]),
    "some waits": (["route.wait > 1", "route.wait <= 4"], lambda t, r, w: 1 < w <= 4),
    "a cap for one kind": (["trip.kind == 'car'", "route.wait_s > 0.9 s"], lambda t, r, w: t.kind == "car" and w > 3),
    "a total": (["route.total >= 12"], lambda t, r, w: w + r[0] >= 12),
    "a travel": (["route.travel > 3"], lambda t, r, w: r[0] > 3),
    "wait against travel": (["route.wait > 2 * route.travel"], lambda t, r, w: w > 2 * r[0]),
    "its arcs": (["count(a.sectors == 1 for a in route.arcs) > 1"], lambda t, r, w: r[2] > 1),
}


def banning(write, conditions):
    when = "".join(f'\n      - "{condition}"' for condition in conditions)
    return write(f"format: rules/1\nrules:\n  - id: MINE\n    for: prt\n    then: forbid\n    when:{when}\n")


def assert_best_under(rules, allowed):
    changed = 0
    for seed in range(8):
        guideway, trips = random_case(random.Random(seed), crowded=True)
        options = {"tick_s": 0.3, "spacing": 1 + seed % 2, "audit": False}
        decision = pointsman.prt(guideway, trips[:25], rules=rules, **options)
        assert_best(decision, guideway, options["spacing"], allowed=allowed, longest_wait=120)
        changed += decision.trips != pointsman.prt(guideway, trips[:25], **options).trips
        for trip in trips[:25:4]:
            assert_explained(decision, trip.id)
    assert changed > 3


@pytest.mark.parametrize("name", RULES)
def test_rules_about_arcs_and_times(name, write):
    conditions, banned = RULES[name]

    def allowed(trip, route, ticks):
        return not any(banned(trip, arc, tick) for arc, tick in zip(route, ticks, strict=False))

    assert_best_under(banning(write, conditions), allowed)


@pytest.mark.parametrize("name", ROUTE_RULES)
def test_rules_about_whole_routes(name, write):
    conditions, banned = ROUTE_RULES[name]

    def allowed(trip, route, ticks):
        figures = travel(route), [trip.origin, *(arc.end for arc in route)], sum(arc.sectors == 1 for arc in route)
        return not banned(trip, figures, ticks[0] - trip.tick)

    assert_best_under(banning(write, conditions), allowed)


def test_closures_longer_than_the_first_sweep(write, monkeypatch):
    monkeypatch.setattr(sweep, "_FIRST_WIDTH", 1)
    test_rules_about_arcs_and_times("closed for a time", write)
    test_rules_about_arcs_and_times("closed for good", write)


@pytest.mark.parametrize("spacing", [1, 3])
def test_the_ledger_for_long_arcs_gives_the_same_answers(spacing, write, monkeypatch):
    rules = banning(write, RULES["closed for a time"][0])

    def answers():
        for seed in range(15):
            guideway, trips = random_case(random.Random(seed), crowded=seed % 3)
            options = {"spacing": spacing, "max_wait": 9 if seed % 2 else None, "rules": rules}
            controller = pointsman.prt_controller(guideway, **options)
            for number, trip in enumerate(sorted(trips, key=lambda trip: trip.tick)):
                yield (answer := controller.request(trip)), controller.why(trip.id)
                if isinstance(answer, Booking) and not number % 5:
                    controller.cancel(trip.id)

    with_bits = list(answers())
    monkeypatch.setattr(projection, "_SPARSE_FROM", 0)
    assert list(answers()) == with_bits


def assert_explained(decision, trip_id):
    """Every tick before each candidate's launch has a cause, and each vehicle that is named really is there."""
    answers = {answer.trip.id: answer for answer in decision.run.answers}
    answer, order, spacing = answers[trip_id], list(answers), decision.to_dict()["spacing"]
    candidates = decision.why(trip_id).candidates
    if isinstance(answer, Booking):
        first = candidates[0]
        assert (first.chosen, first.nodes, first.wait, first.travel) == (True, answer.nodes, answer.wait, answer.travel)
        assert all(other.why.startswith(("It ", "Forbidden")) for other in candidates[1:])
    else:
        assert all(candidate.why.startswith("Forbidden") for candidate in candidates)
    for candidate in candidates:
        assert not candidate.why.endswith(": .")
        ticks = [tick for one in candidate.ruled_out for tick in range(one.tick, one.last_tick + 1)]
        assert ticks == list(range(answer.trip.tick, answer.trip.tick + (candidate.wait or 0)))
        for one in candidate.ruled_out:
            assert one.because
            if one.vehicle:
                other = answers[one.vehicle]
                assert order.index(one.vehicle) < order.index(trip_id)
                assert other.ticks[other.nodes.index(one.node)] == one.at
            if one.vehicle and candidate.chosen:
                offset = answer.ticks[answer.nodes.index(one.node)] - answer.depart
                assert max(abs(tick + offset - one.at) for tick in (one.tick, one.last_tick)) < spacing


def test_every_trip_is_explained():
    for seed in range(12):
        guideway, trips = random_case(random.Random(seed), crowded=True)
        decision = pointsman.prt(guideway, trips, spacing=1 + seed % 3, audit=False)
        for trip in trips:
            assert_explained(decision, trip.id)


def test_routes_come_in_order_of_length_and_none_is_missed():
    for seed in range(150):
        guideway, trips = random_case(random.Random(seed), crowded=False)
        index, (origin, goal) = guideway.index, (trips[0].origin, trips[0].goal)
        links = [NumberedArc(n, index[arc.start], index[arc.end], arc.sectors) for n, arc in enumerate(guideway.arcs)]
        found = list(GuidewayGraph(len(index), links).routes(index[origin], index[goal]))
        assert all(length(a) <= length(b) for a, b in pairwise(found))
        expected = [[guideway.arcs.index(arc) for arc in route] for route in all_routes(guideway, origin, goal)]
        assert sorted([link.arc for link in route] for route in found) == sorted(expected)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_k_shortest(k):
    compared = missed = 0
    for seed in range(25):
        guideway, trips = random_case(random.Random(seed), crowded=True)
        traffic = Traffic()
        for booking in pointsman.prt(guideway, trips, k=k, audit=False).trips:
            routes = sorted(all_routes(guideway, booking.trip.origin, booking.trip.goal), key=travel)
            if len(routes) <= k or travel(routes[k - 1]) < travel(routes[k]):  # else a tie says which are the k
                assert traffic.best(booking.trip, routes[:k]) == (booking.arrive, booking.travel)
                compared += 1
            if traffic.best(booking.trip, routes)[0] < booking.arrive:
                assert not booking.proven
                missed += 1
            traffic.add(booking)
    assert compared > 500 and missed
