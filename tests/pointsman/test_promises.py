"""A program written against a release keeps working, and what was stored with one still opens.

Nothing in tests/stored is ever changed or removed. A new format version adds its own sample.
"""

import re

import pytest

import pointsman
from pointsman import InputError
from tests.support.promises import PINNED, commands, surface
from tests.support.stations import ROOT

STORED = ROOT / "tests" / "stored"


def test_names_arguments_flags_keys_and_routes():
    pinned, now = set(PINNED.read_text().splitlines()), surface()
    eased = {"command pointsman insert needs 2", "needs insert (timetable, requests)"}  # needing less breaks nothing
    assert sorted(pinned - now - eased) == [], "These were promised."
    assert sorted(now - pinned) == [], "Pin these with: python -m tests.support.promises"


def test_each_command_has_an_example_of_itself():
    leaves = {" ".join(path): one.help for path, one in commands() if not hasattr(one, "commands")}
    assert [name for name, text in leaves.items() if f"Example: pointsman {name}" not in text] == []


def stored(kind):
    return STORED / f"{kind}-1.yaml"


READERS = {
    "layout": pointsman.load_layout,
    "state": lambda path: pointsman.load_state(path, stored("layout")),
    "rules": pointsman.load_rules,
    "timetable": pointsman.load_timetable,
    "requests": lambda path: pointsman.load_requests(path, pointsman.load_timetable(stored("timetable"))),
    "scenario": pointsman.load_scenario,
}


def test_the_stored_station_gives_its_answer():
    assert pointsman.rules_test(stored("rules"))["examples"][0]["faults"] == []


def test_the_stored_timetable_gives_its_answer():
    decision = pointsman.insert(stored("timetable"), stored("requests"), audit=False)
    assert (decision.profit, len(decision.accepted), len(decision.rejected)) == (3500 + 2800 - 8, 2, 3)
    assert [one.wish.id for one in decision.accepted] == [one.id for one in decision.accepted]


def test_the_stored_timetable_with_track_counts_gives_its_answer():
    decision = pointsman.slots(STORED / "timetable-2.yaml", "Freight", "A", "B", ("08:00", "08:00"), audit=False)
    assert decision.totals["undelayed"] == 1  # beside two coupled portions, on four tracks


def test_the_stored_scenario_gives_its_answer():
    first, second = pointsman.simulate(stored("scenario"), audit=False).to_dict()["trains"]
    assert "07:10" < first["calls"][-1]["arrive"] < second["calls"][-1]["arrive"] < "07:20"


@pytest.mark.parametrize("kind", READERS)
def test_a_file_from_a_newer_version_is_refused_by_name(kind, write):
    READERS[kind](stored(kind))
    newer = write(re.sub(rf"(?m)^format: {kind}/1", f"format: {kind}/99\nnew_key: 1", stored(kind).read_text()))
    with pytest.raises(InputError, match=f"The format is {kind}/99, and this version of Pointsman reads {kind}/"):
        READERS[kind](newer)


def test_the_stored_yard_and_its_state_give_their_answer():
    layout, state = STORED / "layout-2.yaml", STORED / "state-2.yaml"
    decision = pointsman.shunt(layout, "Neck", "platform:Fenwick/1", state=state, fetch=["Y2"], audit=False)
    assert [segment.consist_m for segment in decision.routes[0].segments] == [20, 68, 68]


def test_the_stored_speeds_and_times_give_their_answer():
    route = pointsman.shunt(STORED / "layout-2.yaml", "Lead", "Y2", rules=STORED / "rules-2.yaml", audit=False).routes[
        0
    ]
    assert route.duration_s == pytest.approx(route.length_m * 0.36 + 60)


def test_the_stored_shuttle_gives_its_answer():
    out, back = pointsman.simulate(STORED / "scenario-2.yaml", audit=False).trains
    assert back["calls"][0]["depart_s"] == pytest.approx(out["calls"][-1]["arrive_s"] + 240, abs=0.01)
