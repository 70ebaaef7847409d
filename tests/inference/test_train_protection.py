"""`simulate` locks overlaps and flanks, and `shunt` keeps out of them, where the rules ask."""

import pytest

import pointsman
from tests.support.simulation import by_id, clashes, plain_line, random_scenario, scenario, simulated, train, visits
from tests.support.stations import shunt, station

LOCKS = {"SIMULATE.overlaps": True, "SIMULATE.flanks": True}
STATION = pointsman.example("signalled-station.yaml")
PROTECT = {"PROTECT-TRAINS.wanted": True}


def test_a_train_waits_until_another_is_out_of_its_overlap():
    crossing = pointsman.example("signalled-crossing.yaml")
    assert simulated(crossing).total_delay_s == 0
    [cause] = by_id(simulated(crossing, params=LOCKS))["Down"]["causes"]
    assert (cause["name"], cause["place"]) == ("Up", "W1, in the overlap")


def test_an_overlap_adds_its_own_length_to_the_headway_and_not_a_block():
    line = plain_line(6)
    first, *_, last = line.tracks
    given = scenario(line, [train(name, "08:00", first, last) for name in "AB"])

    def delay_s(**params):
        return simulated(given, params=params).total_delay_s

    usual = delay_s(**LOCKS) - delay_s()
    longer = delay_s(**LOCKS, **{"PRACTICE.name": "british", "GB-OVERLAP.length_m": 1500}) - delay_s()
    assert 0 < usual < longer / 2


def test_points_that_protect_one_train_are_not_moved_for_another():
    tracks = "a w p 900, b p e 900, c v q 900, d q f 900, x p r 80, y q r 80, z r s 300"
    layout = station(tracks, "p a b x, q c d y, r z x y", "A a p 100, C c q 100").to_data()
    given = scenario(layout, [train("One", "08:00", "a", "b"), train("Two", "08:00", "c", "d")])
    assert simulated(given).total_delay_s == 0
    locked = simulated(given, params={"SIMULATE.flanks": True})
    assert by_id(locked)["Two"]["causes"][0]["place"] == "r, for its flank"
    assert visits(locked, "Two")["d"]["enter_s"] >= visits(locked, "One")["a"]["leave_s"]


@pytest.mark.parametrize("practice", ["german", "british"])
def test_locks_never_keep_a_scenario_from_finishing(practice):
    added = []
    for given in map(random_scenario, range(25)):
        locked = simulated(given, params=LOCKS | {"PRACTICE.name": practice})
        assert locked.status == "found" and not clashes(locked)
        added.append(locked.total_delay_s - simulated(given).total_delay_s)
    assert sum(added) > 0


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
