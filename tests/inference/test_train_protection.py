"""`simulate` locks overlaps and flanks, and `shunt` keeps out of them, where the rules ask."""

from contextlib import suppress

import pytest

import pointsman
from inference.checkers.simulation import check_simulation
from inference.checkers.simulation_locks import Locking
from inference.interlocking.locks import train_locks
from inference.simulation.services import CannotRunError
from kb.errors import CheckError
from pointsman.api.simulation import load_scenario
from tests.support.simulation import (
    by_id,
    clashes,
    plain_line,
    random_line,
    random_scenario,
    random_station,
    resignalled,
    scenario,
    simulated,
    traffic_of,
    train,
    visits,
)
from tests.support.stations import shunt, station

LOCKS = {"SIMULATE.overlaps": True, "SIMULATE.flanks": True}
STATION = pointsman.example("signalled-station.yaml")
PROTECT = {"PROTECT-TRAINS.wanted": True}


def test_a_train_waits_until_another_is_out_of_its_overlap():
    crossing = pointsman.example("signalled-crossing.yaml")
    assert simulated(crossing).total_delay_s == 0
    [cause] = by_id(simulated(crossing, params=LOCKS))["Down"]["causes"]
    assert (cause["name"], cause["place"]) == ("Up", "W2, for its overlap")


@pytest.mark.parametrize(("length_m", "head_m"), [(100, 700), (700, 755)])
def test_a_train_that_calls_keeps_its_overlap_whether_or_not_it_fits_behind_the_signal(length_m, head_m):
    given = load_scenario(pointsman.example("signalled-crossing.yaml"))
    given = given.changed(stock={"unit": given.stock["unit"].model_copy(update={"length_m": length_m})})
    up, down = traffic_of(given, params=LOCKS).journeys
    platform = next(one for one in up.headings[0].strides if one.track == "1")
    assert up.place_at(up.arrivals[1]) - platform.start_m == pytest.approx(head_m)
    assert next(one.enter_s for one in down.occupations() if one.track == "Link") > up.arrivals[1]


def test_an_overlap_adds_its_own_length_to_the_headway_and_not_a_block():
    line = plain_line(6)
    first, *_, last = line.tracks
    given = scenario(line, [train(name, "08:00", first, last) for name in "AB"])

    def delay_s(**params):
        return simulated(given, params=params).total_delay_s

    usual = delay_s(**LOCKS) - delay_s()
    longer = delay_s(**LOCKS, **{"PRACTICE.name": "british", "GB-OVERLAP.length_m": 1500}) - delay_s()
    assert 0 < usual < longer / 2


def test_a_signal_at_the_start_of_a_track_has_its_overlap_locked_for_a_train_that_stops_short_of_it():
    layout = station("a w k 500, b k m 900, c m n 900, d n p 160, e p q 900", "", "A a k 0, D d p 160").to_data()
    standing = train("One", "08:05", {"track": "d", "arrive": "07:50"}, "e")
    one, two = traffic_of(scenario(layout, [standing, train("Two", "08:00", "a", "b", "e")]), params=LOCKS).journeys
    assert two.departures[0] > one.departures[0]


def two_lines_with_one_flank(origin="c", goal="d"):
    tracks = "a w p 900, b p e 900, c v q 900, d q f 900, x p r 400, y q r 80, z r s 300"
    layout = station(tracks, "p a b x, q c d y, r z x y", "A a p 100, C c q 100").to_data()
    return scenario(layout, [train("One", "08:00", "a", "b"), train("Two", "08:00", origin, goal)])


def test_points_that_protect_one_train_are_not_moved_for_another():
    given = two_lines_with_one_flank()
    assert simulated(given).total_delay_s == 0
    locked = simulated(given, params={"SIMULATE.flanks": True})
    assert by_id(locked)["Two"]["causes"][0]["place"] == "r, for its flank"
    assert visits(locked, "Two")["d"]["enter_s"] >= visits(locked, "One")["a"]["leave_s"]


@pytest.mark.parametrize("names", ["AB", "BA"])
def test_each_way_over_a_diamond_locks_its_own_flank_points(names):
    """Points r protect the way from a to b by lying for k, and that from f to h by lying for d."""
    tracks = "a w x 900, b x e 900, c v x 900, d x r 60, k j r 60, z r s 900, f g j 900, h j i 900"
    signals = f"{names[0]} a x 100, {names[1]} c x 100, F f j 100"
    layout = station(tracks, "r z d k, j f h k", signals, crossings={"x": {"paths": [["a", "b"], ["c", "d"]]}})
    given = scenario(layout.to_data(), [train("One", "08:00", "a", "b"), train("Two", "08:00", "f", "h")])
    assert simulated(given).total_delay_s == 0
    assert by_id(simulated(given, params={"SIMULATE.flanks": True}))["Two"]["causes"][0]["place"] == "r, for its flank"


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        (
            load_scenario(pointsman.example("signalled-crossing.yaml")),
            "train Up had no overlap beyond N1 .* for train Down had",
        ),
        (two_lines_with_one_flank(), "trains One and Two needed r both ways"),
        (two_lines_with_one_flank("z", "x"), "train One had no flank protection at p .* train Two had r the other way"),
    ],
)
def test_the_checker_refuses_a_run_that_ignores_the_locks(given, fault):
    locking = Locking(train_locks(given.layout, pointsman.load_rules()).routes, True, True, 60)
    with pytest.raises(CheckError, match=fault):
        check_simulation(given, traffic_of(given), locking=locking)


@pytest.mark.parametrize("practice", ["german", "british"])
def test_locks_never_keep_a_scenario_from_finishing(practice):
    added = []
    for given in map(random_scenario, range(25)):
        locked = simulated(given, params=LOCKS | {"PRACTICE.name": practice})
        assert locked.status == "found" and not clashes(locked)
        added.append(locked.total_delay_s - simulated(given).total_delay_s)
    assert sum(added) > 0


@pytest.mark.parametrize("seed", [*range(12), 102, 356, 2230])
def test_locks_pass_the_checker_wherever_the_signals_stand(seed):
    given = resignalled((random_line, random_station)[seed % 2](seed, troubled=seed % 4 > 1), seed)
    with suppress(CannotRunError):  # a signal may leave a train no room to reverse
        assert not traffic_of(given, params=LOCKS | {"SIMULATE.release_s": 5}).stuck


def booked(*tracks, start="07:59", until="08:10"):
    return {"now": "08:00", "reserved": [{"track": t, "from": start, "until": until, "train": "101"} for t in tracks]}


def test_shunting_keeps_out_of_the_overlap_of_a_train_at_the_platform():
    assert shunt(STATION, "3", "2", state=booked("1")).status == "found"
    refused = shunt(STATION, "3", "2", state=booked("1"), params=PROTECT)
    assert refused.status == "impossible"
    assert any("W2 is locked for the overlap of train 101" in one.because for one in refused.obstacles)
    assert shunt(STATION, "3", "2", state=booked("1", start="08:30", until="08:40"), params=PROTECT).status == "found"


def test_shunting_may_pass_flank_points_only_as_they_lie():
    tracks = "a w p 900, b p e 900, x p r 80, y v r 300, z r s 300"
    layout = station(tracks, "p a b x, r z y x", "A a p 100, Y y r 0, Z z r 0, X x r 0")
    assert shunt(layout, "z", "x", state=booked("a", "b")).status == "found"
    assert shunt(layout, "z", "x", state=booked("a", "b"), params=PROTECT).status == "impossible"
    assert shunt(layout, "z", "y", state=booked("a", "b"), params=PROTECT).status == "found"
