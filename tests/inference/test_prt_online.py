import gc
import random
from dataclasses import replace

import pytest

import pointsman
from inference.checkers.prt import BookingChecker, check_run
from inference.prt.planner import Refusal
from kb.errors import CheckError, InputError
from kb.model.guideway import Booking, Trip
from pointsman.api.prt import prt_controller
from solvers.prt.projection import BitLedger
from tests.support.prt import Traffic, all_routes, guideway_of, random_case, travel, trips_of

MERGE = guideway_of("a m 2, b m 2, m z 3")


def test_one_at_a_time_gives_what_the_whole_list_does():
    guideway, trips = random_case(random.Random(3), crowded=False)
    whole = pointsman.prt(guideway, trips, spacing=9, audit=False).run.answers
    controller = prt_controller(guideway, spacing=9)
    assert [controller.request(trip) for trip in sorted(trips, key=lambda trip: trip.tick)] == whole
    assert prt_controller(guideway, spacing=9).request_all(trips) == whole


@pytest.mark.parametrize("spacing", [1, 3])
def test_requests_and_cancellations_against_enumeration(spacing):
    rng = random.Random(spacing)
    guideway, _ = random_case(random.Random(7), crowded=True)
    controller, standing, reasons, tick, cancelled = prt_controller(guideway, spacing=spacing), {}, {}, 0, 0
    for number in range(450):  # enough for the past to be forgotten
        tick += rng.choice([0, 0, 0, 0, 0, 1, 6 * spacing])
        trip, traffic = Trip(f"v{number}", *rng.sample(guideway.nodes, 2), tick), Traffic(spacing)
        standing = {name: booking for name, booking in standing.items() if booking.arrive + spacing > tick}
        for booking in standing.values():
            traffic.add(booking)
        best = traffic.best(trip, sorted(all_routes(guideway, trip.origin, trip.goal), key=travel))
        if isinstance(answer := controller.request(trip), Refusal):
            assert best is None
            continue
        assert (answer.arrive, answer.travel) == best
        standing[trip.id], reasons[trip.id] = answer, controller.why(trip.id)
        assert controller.bookings == [booking for booking in standing.values() if booking.arrive >= tick]
        oldest = controller.bookings[0].trip.id
        assert controller.why(oldest) == reasons[oldest]
        if rng.random() < 0.2:
            name = rng.choice([name for name, booking in standing.items() if booking.depart >= tick])
            assert controller.cancel(name) == standing.pop(name)
            cancelled += 1
    assert cancelled > 50


def test_only_a_waiting_trip_can_be_cancelled():
    controller = prt_controller(MERGE)
    first, second, _ = controller.request_all(trips_of("a z 0, b z 0, z a 0"))
    with pytest.raises(InputError, match="was not served"):
        controller.cancel("v2")
    controller.advance(1)
    with pytest.raises(InputError, match="launched at tick 0"):
        controller.cancel("v0")
    assert controller.cancel("v1") == second
    with pytest.raises(InputError, match="No trip v1"):
        controller.cancel("v1")
    assert controller.bookings == [first]
    assert controller.request(Trip("v1", "a", "z", 1)).depart == 1


@pytest.mark.parametrize(
    ("trip", "words"),
    [
        (Trip("v0", "b", "z", 12), "booked until tick 15"),
        (Trip("x", "a", "z", 9), "it is now 10"),
        (Trip("x", "a", "zz", 12), "no node 'zz'. Did you mean z"),
        (Trip("x", "a", "z", 12.5), "tick cannot be 12.5"),
    ],
)
def test_a_bad_request_changes_nothing(trip, words):
    controller = prt_controller(MERGE)
    booked = controller.request(Trip("v0", "a", "z", 10))
    with pytest.raises(InputError, match=words):
        controller.request(trip)
    with pytest.raises(InputError, match=words):
        controller.request_all([Trip("good", "a", "z", 11), trip])
    assert (controller.now, controller.bookings) == (10, [booked])
    assert controller.request(Trip("v0", "a", "z", 16)).arrive == 21


def test_memory_stays_flat():
    def held():
        gc.collect()
        bits = sum(ticks.bit_length() for ticks in controller._planner.ledger.held)
        return sum(isinstance(thing, Booking) for thing in gc.get_objects()) - others, bits

    others = 0
    controller = prt_controller(MERGE)
    others, _ = held()
    for tick in range(0, 30_000, 3):
        controller.request(Trip(f"v{tick}", "ab"[tick % 2], "z", tick))
    bookings, bits = held()
    assert bookings < 300 and bits < 1000
    assert sum(map(len, controller._watch._passing.values())) < 1000


def booking(name, nodes, *ticks):
    return Booking(Trip(name, nodes[0], "z", 0), tuple(nodes), ticks, 0, True)


GOOD = booking("good", "amz", 1, 3, 6)
FAULTS = {
    "at m in tick 3": booking("bad", "bmz", 1, 3, 6),
    "at m in tick 4": booking("bad", "mz", 4, 7),
    "which no arc does": booking("bad", "bmz", 10, 13, 16),
    "does not run from b to z": booking("bad", "bm", 10, 12),
    "before it is ready": replace(booking("bad", "bmz", 10, 12, 15), trip=Trip("bad", "b", "z", 11)),
    "runs in a loop": booking("bad", "mamz", 10, 11, 13, 16),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_both_checkers_find_each_fault(fault):
    guideway = guideway_of("a m 2, b m 2, m z 3, m a 1")
    check_run(guideway, [GOOD, booking("next", "bmz", 3, 5, 8)], 2)
    with pytest.raises(CheckError, match=fault):
        check_run(guideway, [GOOD, FAULTS[fault]], 2)
    watch = BookingChecker(guideway, 2)
    watch.admit(GOOD)
    with pytest.raises(CheckError, match=fault):
        watch.admit(FAULTS[fault])


def test_the_checker_meets_a_vehicle_again_at_the_end_of_a_very_long_arc():
    guideway = guideway_of("a m 4000000, b m 2, m z 4000000")
    far = booking("far", "amz", 0, 4_000_000, 8_000_000)
    check_run(guideway, [far, booking("near", "bmz", 3_999_999, 4_000_001, 8_000_001)], 1)
    with pytest.raises(CheckError, match="meet at m in tick 4000000"):
        check_run(guideway, [far, booking("near", "bmz", 3_999_998, 4_000_000, 8_000_000)], 1)


def test_a_planner_that_forgets_a_vehicle_is_caught(monkeypatch):
    monkeypatch.setattr(BitLedger, "book", lambda *_: None)
    with pytest.raises(CheckError, match="v0 and v1 meet at m in tick 2"):
        pointsman.prt(MERGE, trips_of("a z 0, b z 0"))
    with pytest.raises(CheckError, match="too close at m"):
        prt_controller(MERGE).request_all(trips_of("a z 0, b z 0"))
    assert pointsman.AuditLog().decisions() == []
