"""The traffic checker must object to each kind of wrong record."""

import pytest

from inference.checkers.simulation import check_simulation
from kb.errors import CheckError
from kb.model.scenario import Incident, Order
from kb.model.simulation import Throw
from tests.support.simulation import SIX, junction, scenario, traffic_of, train

TRAINS = [train("One", SIX, "A", {"track": "C", "dwell_s": 30}, "D"), train("Two", SIX + 30, "B", "D")]


def share_a_block(given, traffic):
    second = traffic.journeys[1]
    second.authorities[1] = second.authorities[0][0], second.authorities[1][1]


def pass_a_signal(given, traffic):
    second = traffic.journeys[1]
    second.authorities[1] = second.authorities[1][0] + 5, second.authorities[1][1]


def end_a_route_anywhere(given, traffic):
    traffic.journeys[0].authorities.insert(1, (SIX, 77.0))


def lower_a_limit(given, traffic):
    tracks = given.layout.tracks | {"A": given.layout.tracks["A"].model_copy(update={"speed_kmh": 50})}
    return given.changed(layout=given.layout.model_copy(update={"tracks": tracks}))  # only the tail is ever on A


def weaken_the_stock(field, value):
    return lambda given, _: given.changed(stock={"emu": given.stock["emu"].model_copy(update={field: value})})


def teleport(given, traffic):
    t, s, *rest = traffic.journeys[0].motion[2]
    traffic.journeys[0].motion[2] = (t, s + 1, *rest)


def leave_the_rails(given, traffic):
    [heading] = traffic.journeys[0].headings
    strides = heading.strides[0], heading.strides[1]._replace(track="B", toward="b", end_m=2000)
    traffic.journeys[0].headings = (heading._replace(strides=strides),)


def throw_under_a_train(given, traffic):
    traffic.throws.append(Throw("j", SIX + 2, SIX + 8, 1))


def forget_to_throw(given, traffic):
    traffic.throws.clear()


def throw_too_fast(given, traffic):
    traffic.throws[0] = traffic.throws[0]._replace(start_s=traffic.throws[0].end_s - 1)


def cut_a_dwell(given, traffic):
    traffic.journeys[0].departures[1] -= 1


def skip_a_call(given, traffic):
    del traffic.journeys[0].arrivals[1]


def befall(**incident):
    return lambda given, _: given.changed(incidents=[Incident(**incident)])


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (share_a_block, "trains One and Two both had"),
        (pass_a_signal, "Two passed signal B> at stop"),
        (end_a_route_anywhere, "a route that ends nowhere"),
        (lower_a_limit, "One ran at 55.8 km/h, and A allows 50"),
        (weaken_the_stock("max_speed_kmh", 90), "its stock allows 90"),
        (weaken_the_stock("accel_ms2", 0.1), "gained speed faster than it can"),
        (weaken_the_stock("brake_ms2", 0.5), "braked harder than it can"),
        (teleport, "One jumped"),
        (leave_the_rails, "went from A to B, and no rails do"),
        (throw_under_a_train, "points j moved under train One"),
        (forget_to_throw, "points j lay wrong for train Two"),
        (throw_too_fast, "points j moved in under 6 s"),
        (cut_a_dwell, "One left C early"),
        (skip_a_call, "before its last call"),
        (lambda given, _: given.changed(orders=[Order(track="D", trains=("Two", "One"))]), "One took D before Two"),
        (befall(block="C"), "One entered C at 06:00, despite the closure"),
        (befall(points="j"), "points j moved .* despite the failure"),
        (befall(hold="Two"), "Two went on at .* despite the hold"),
        (befall(slow="C", speed_kmh=60), "the limit of 60 km/h on C allows 60"),
    ],
)
def test_a_spoilt_record_is_refused(spoil, said):
    given = scenario(junction(), TRAINS)
    traffic = traffic_of(given)
    check_simulation(given, traffic, 6)
    with pytest.raises(CheckError, match=said):
        check_simulation(spoil(given, traffic) or given, traffic, 6)
