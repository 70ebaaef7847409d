"""The physics against closed forms, and the driver against what no driver may do."""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kb.model.line import Line, Stop, Stretch
from kb.model.stock import FLAT_OUT, GRAVITY, Driver, Stock
from solvers.running import solve
from solvers.running.solve import RunningProblem, Settings

SIMPLE = Stock(length_m=200, max_speed_kmh=108, accel_ms2=0.5, brake_ms2=0.6, mass_t=100)
UNIT = Stock(
    length_m=100,
    max_speed_kmh=140,
    brake_ms2=0.7,
    mass_t=150,
    rotating_mass=1.08,
    effort=((0, 140_000), (40, 140_000), (80, 70_000), (140, 38_000)),
    resistance=(2500, 30, 6),
)
BRAKED = UNIT.model_copy(update={"brake_force": 80_000})


def line(*parts, stops=()):
    """From (length, km/h) or (length, km/h, ‰)."""
    stretches, at = [], 0
    for length, *rest in parts:
        stretches.append(Stretch(at, at + length, *rest))
        at += length
    return Line("test", tuple(stretches), tuple(stops))


def travel(stock, route, driver=FLAT_OUT, *step):
    [trip] = solve.travel(RunningProblem(stock, route, driver), Settings(*step)).answers
    return trip


def stall(route):
    result = solve.travel(RunningProblem(SIMPLE, route), Settings())
    assert result.status == "impossible"
    return result.hindrance


def close(value):
    return pytest.approx(value, rel=1e-4)


def test_accelerate_hold_and_brake():
    trip = travel(SIMPLE, line((5000, 200)))
    assert trip.time_s == close(5000 / 30 + 30 / (2 * 0.5) + 30 / (2 * 0.6))
    assert trip.used_kwh[-1] == close(0.5 * 100_000 * 30**2 / 3.6e6)
    assert [piece.mode for piece in trip.pieces] == ["accelerate", "hold", "brake", "stand"]


def test_a_run_too_short_to_reach_the_limit():
    assert travel(SIMPLE, line((400, 200))).time_s == close(math.sqrt(2 * 400 * (1 / 0.5 + 1 / 0.6)))


def test_a_gradient_takes_from_the_acceleration_and_adds_to_the_energy():
    trip, a = travel(SIMPLE, line((5000, 200, 10))), 0.5 - GRAVITY * 0.01
    assert trip.time_s == close(5000 / 30 + 30 / (2 * a) + 30 / (2 * 0.6))
    assert trip.used_kwh[-1] == close(100_000 * (30**2 / 2 + GRAVITY * 0.01 * (5000 - 750)) / 3.6e6)


def test_a_limit_holds_until_the_tail_has_left_it():
    slow = (1000 + 200) * (1 / 10 - 1 / 30) + (30 - 10) ** 2 / (2 * 30) * (1 / 0.5 + 1 / 0.6)
    assert travel(SIMPLE, line((3000, 200), (1000, 36), (3000, 200))).time_s == close(7000 / 30 + 30 + 25 + slow)


@pytest.mark.parametrize("s", [50, 1000, 6000, 20_000])
def test_a_steady_pull_against_the_air(s):
    pull, air, mass = 60_000, 40, 200_000
    stock = Stock(length_m=1, max_speed_kmh=500, brake_ms2=1, mass_t=200, effort=((0, pull),), resistance=(0, 0, air))
    top = math.sqrt(pull / air)
    time = mass / (air * top) * math.acosh(math.exp(air * s / mass))
    assert travel(stock, line((30_000, 500))).passing(s) == (
        close(time),
        close(top * math.tanh(air * top * time / mass)),
    )


@pytest.mark.parametrize("time", [20, 100, 400])
def test_an_effort_that_falls_with_speed(time):
    stock = Stock(length_m=1, max_speed_kmh=500, brake_ms2=1, mass_t=200, effort=((0, 150_000), (144, 0)))
    tau = 200_000 * 40 / 150_000
    speed = 40 * (1 - math.exp(-time / tau))
    assert travel(stock, line((30_000, 500))).passing(40 * time - tau * speed) == (close(time), close(speed))


def test_coasting_against_the_air():
    stock = UNIT.model_copy(update={"resistance": (0, 0, 8), "max_speed_kmh": 108})
    trip = travel(stock, line((20_000, 200)).with_coasting([(5000, 12_000)]))
    assert trip.passing(12_000)[1] == close(30 * math.exp(-8 * 7000 / (150_000 * 1.08)))
    assert {piece.mode for piece in trip.pieces if 5000 <= piece.s < 12_000} == {"coast"}


def test_a_train_slows_to_its_balancing_speed_on_a_bank():
    stock = Stock(length_m=1, max_speed_kmh=100, brake_ms2=1, mass_t=1000, effort=((0, 300_000), (100, 50_000)))
    balance = (300_000 - 1000 * GRAVITY * 20) / 2500 / 3.6
    assert travel(stock, line((9000, 100), (30_000, 100, 20))).passing(38_000)[1] == close(balance)


def test_an_effort_that_ends_at_once_is_not_hunted():
    stock = Stock(length_m=1, max_speed_kmh=200, brake_ms2=1, mass_t=10, effort=((72, 1e4), (72.001, 0)))
    trip = travel(stock, line((50_000, 200, 1)))
    assert trip.passing(40_000)[1] == close(20) and len(trip.pieces) < 500


def test_a_stall_is_where_the_speed_runs_out():
    assert stall(line((3000, 200), (9000, 200, 70))).at_m == close(3000 + 30**2 / (2 * (GRAVITY * 0.07 - 0.5)))


def test_a_bank_that_can_be_rushed_is_too_steep_to_restart_on():
    parts = (3000, 200), (500, 200, 70), (3000, 200)
    travel(SIMPLE, line(*parts))
    assert stall(line(*parts, stops=[Stop(3200)])).at_m == 3200


def test_a_realistic_driver_uses_all_six_modes():
    route = line((300, 40), (1000, 120), (900, 80), (5000, 140), (800, 60), (5000, 120))
    flat_out, driven = travel(UNIT, route), travel(UNIT, route, Driver(coast_m=1000, braking=0.6))
    assert {piece.mode for piece in flat_out.pieces} == {"accelerate", "hold", "brake", "stand"}
    assert {piece.mode for piece in driven.pieces} == {
        "accelerate",
        "approach",
        "hold",
        "coast",
        "ease",
        "brake",
        "stand",
    }
    assert driven.passing(1300)[1] == close(80 / 3.6)  # it comes up to the limit just as that begins
    assert "ease" not in {piece.mode for piece in driven.pieces if piece.s < 1300}
    assert driven.time_s > flat_out.time_s and driven.used_kwh[-1] < flat_out.used_kwh[-1]


PARTS = st.lists(
    st.tuples(st.floats(1, 3000), st.sampled_from([15, 40, 60, 100, 160]), st.sampled_from([0, 5, 25, -30])),
    min_size=1,
    max_size=8,
)
ENDS = st.sampled_from([0, 0, 10, 50])
DRIVERS = st.builds(Driver, coast_m=st.sampled_from([0, 300, 5000]), braking=st.sampled_from([1, 0.5, 0.1]))


@settings(max_examples=150)
@given(
    PARTS, DRIVERS, st.sampled_from([SIMPLE, UNIT, BRAKED]), st.sampled_from([0.25, 3, 1000]), st.booleans(), ENDS, ENDS
)
def test_no_step_size_causes_overspeed_or_an_overrun(parts, driver, stock, step, coasting, enters, leaves):
    route = line(*parts).with_coasting([(200, 2500)] * coasting)
    result = solve.travel(RunningProblem(stock, route, driver, 0, enters, leaves), Settings(step))
    if result.hindrance:
        assert coasting and 200 <= result.hindrance.at_m < 2500
        return
    [trip] = result.answers
    assert trip.pieces[-1].s == route.length_m and trip.pieces[-1].v <= leaves + 1e-3 * bool(leaves)
    for piece, after in pairwise(trip.pieces):
        assert piece.speed_at(after.s) == pytest.approx(after.v, abs=2e-3)
        assert piece.mode not in ("ease", "brake") or piece.a >= -stock.brake_on(piece.permille) * driver.braking
        for stretch in route.stretches:
            first, last = max(piece.s, stretch.start_m), min(after.s, stretch.end_m + stock.length_m)
            if first <= last:
                limit = min(stretch.speed_kmh, stock.max_speed_kmh) / 3.6
                assert max(piece.speed_at(first), piece.speed_at(last)) <= limit + 1e-3


@settings(max_examples=12)
@given(PARTS, st.sampled_from([1.02, 1.1, 1.6]))
def test_an_allowance_is_used_and_saves_energy(parts, factor):
    route = line(*parts)
    flat_out = travel(UNIT, route)
    [slower] = solve.travel_in_time(RunningProblem(UNIT, route, time_s=flat_out.time_s * factor), Settings()).answers
    assert -0.5 < slower.time_s - flat_out.time_s * factor <= 0
    assert slower.used_kwh[-1] <= flat_out.used_kwh[-1] * 1.001


def test_a_fall_takes_from_a_brake_force():
    stock = SIMPLE.model_copy(update={"brake_force": 50_000})
    falling = 0.5 - GRAVITY * 0.02
    trip = travel(stock, line((5000, 108), (500, 108, -20)))
    assert trip.passing(5000)[1] == close(math.sqrt(2 * falling * 500))
    assert next(piece.s for piece in trip.pieces if piece.mode == "brake") == close(5000 - (900 - 1000 * falling))
