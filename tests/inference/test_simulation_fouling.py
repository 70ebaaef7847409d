"""Trains keep clear of each other at junctions that have a size."""

import random

import pytest

import pointsman
from inference.checkers.simulation import check_simulation
from kb.errors import CheckError
from kb.model.layout import Layout
from tests.support.simulation import (
    SIX,
    Plan,
    by_id,
    random_line,
    random_station,
    scenario,
    simulated,
    traffic_of,
    train,
)


def sized(given, clearance_m, **more):
    return given.changed(layout=Layout.model_validate(given.layout.to_data() | {"clearance_m": clearance_m} | more))


def loop(length_m, trains):
    plan = Plan().track("W", "w", "p", 1000, "<>").track("E", "q", "e", 1000, "<>")
    plan.track("A", "p", "q", length_m, "<>").track("B", "p", "q", length_m, "<>")
    return scenario(plan.switch("p", "W", "A", "B").switch("q", "E", "A", "B"), trains)


def stopper_and_runner(length_m):
    """A train of 150 m stands in A for ten minutes, and another wants to pass it."""
    stopper = train("Stopper", SIX, "W", {"track": "A", "dwell_s": 600}, "E")
    return loop(length_m, [stopper, train("Runner", SIX + 200, "W", {"track": "E", "via": ["B"]})])


def test_a_train_stops_at_the_fouling_point():
    stopper, _ = traffic_of(sized(stopper_and_runner(400), 42)).journeys
    assert stopper.place_at(stopper.arrivals[1]) == pytest.approx(400 - 42)


@pytest.mark.parametrize(("length_m", "passes"), [(234, True), (233, False), (160, False)])
def test_a_train_that_does_not_fit_between_the_fouling_points_cannot_be_passed(length_m, passes):
    runner = by_id(simulated(sized(stopper_and_runner(length_m), 42)))["Runner"]
    assert (runner["delay_s"] < 10) if passes else (runner["delay_s"] > 400)


def test_a_fouling_point_may_lie_beyond_the_next_junction_by_two_ways():
    assert simulated(sized(random_line(754), 250)).status == "found"


@pytest.mark.parametrize("length_m", [160, 200, 400])
@pytest.mark.parametrize("calls", ["W A E", "A E", "W A W", "A W B", "E B"])
def test_run_stops_where_the_simulator_does(calls, length_m):
    first, *stops, last = calls.split()
    given = sized(loop(length_m, [train("T", SIX, first, *stops, last)]), 42)
    [journey] = traffic_of(given).journeys
    alone = pointsman.run(given.stock["emu"], given.layout, origin=first, goal=last, stops=stops)
    assert alone.to_dict()["length_m"] == pytest.approx(journey.motion[-1][1])


def test_the_checker_sees_a_train_pass_one_that_stands_foul():
    given = stopper_and_runner(200)
    with pytest.raises(CheckError, match="both had track that is foul of q"):
        check_simulation(sized(given, 42), traffic_of(given))


@pytest.mark.parametrize("made", [random_line, random_station])
@pytest.mark.parametrize("seed", range(25))
def test_seeded_traffic_passes_the_checker_and_all_arrives(seed, made):
    draw = random.Random(seed)
    reverse_at = draw.choice(["signals", "signals", "anywhere"])
    done = simulated(sized(made(seed, troubled=seed % 2), draw.choice([10, 15, 42, 80]), reverse_at=reverse_at))
    assert done.status == "found" and all(journey.finished for journey in done.traffic.journeys)
