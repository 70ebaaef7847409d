import random

import pytest

import pointsman
from tests.support.stations import MODEL, shunt, state, station, untidy_station

# A siding that trails into the line, with a spur at its far end.
SIDING = (
    "in west w 300, out w east 200, link w v 50, spur v end 90, back v stop 150",
    "w in out link, v spur link back",
)


def check(*parts, length_m=20, **more):
    return pointsman.check_layout(station(*parts, boundaries=["west", "east"], **more), length_m=length_m)


def test_the_model_station_is_sound_and_its_headshunts_are_measured():
    result = pointsman.check_layout(MODEL, params={"SHUNT.margin_m": 5})
    assert result.ok
    assert {h.tracks[0]: h.longest_m for h in result.headshunts} == {"A2": 295, "B2": 295, "S14": 115, "S24": 85}


def test_a_track_behind_a_reversal_needs_a_signal_and_room():
    unsignalled = check(*SIDING)
    assert (unsignalled.unreachable, unsignalled.cannot_leave) == (("back",), ("back",))
    assert [(h.behind, h.length_m, h.longest_m) for h in unsignalled.headshunts if h.end == "end"] == [(None, 90, 0)]
    assert check(*SIDING, "S spur v").ok and check(*SIDING, reverse_at="anywhere", length_m=90).ok
    assert check(*SIDING, "S spur v 10", length_m=81).unreachable == ("back",)


def test_a_one_way_passage_makes_a_trap():
    result = check(*SIDING, "S spur v", one_way=[{"node": "w", "from": "in", "to": "link"}])
    assert (result.unreachable, result.cannot_leave) == ((), ("back", "link", "spur"))


def test_parts_and_idle_signals():
    signals = "S spur v, twin spur v, wrong back stop 5, exit out east, shut in w"
    layout = station(SIDING[0] + ", island p q 40", SIDING[1], signals, boundaries=["west", "east"])
    result = pointsman.check_layout(layout, state=state(blocked=["w"]))
    assert result.parts[1:] == (("island",),)
    assert result.idle_signals == {
        "shut": "every way on is closed: switch w is blocked [BLOCKED-NODE]",
        "twin": "it stands at the same place as S, facing the same way",
        "wrong": "it faces buffer stop stop, 5 m on, so no consist can pass it",
    }


def test_a_rule_can_allow_less_than_there_is_room_for(write):
    rule = "{id: SHORT, title: Short, when: [reversal.needed_m > 72.5], then: forbid, because: it is too long}"
    rules = write(f"format: rules/1\nrules: [{rule}]")
    found = {(h.longest_m, h.limited_by) for h in pointsman.check_layout(MODEL, rules=rules).headshunts}
    assert found == {(72.5, "it is too long [SHORT]")}


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_shunt_takes_the_longest_consist_and_no_longer(reverse_at):
    tracks = "a p w 400, b q w 400, neck w j 30, far j end 70"
    layout = station(tracks, "w neck a b", "S neck w 8", reverse_at=reverse_at)
    [headshunt] = pointsman.check_layout(layout).headshunts
    assert headshunt.longest_m == {"signals": 92, "anywhere": 100}[reverse_at]
    statuses = [shunt(layout, "a", "b", length_m=headshunt.longest_m + more).status for more in (0, 0.001)]
    assert statuses == ["found", "impossible"]


@pytest.mark.parametrize("seed", [*range(24), 63])
def test_reach_agrees_with_shunt(seed):
    rng = random.Random(seed)
    layout = untidy_station(rng, ["signals", "anywhere"][seed % 2])
    gates = {node: at[0] for node, at in layout.tracks_at.items() if len(at) == 1 and layout.tracks[at[0]].length_m}
    # A job begins at its track's signal, so there must be room behind each.
    signals = {name: s for name, s in layout.signals.items() if s.offset_m < layout.tracks[s.track].length_m}
    layout = layout.model_copy(update={"boundaries": tuple(gates)[:2], "signals": signals})
    result = pointsman.check_layout(layout, length_m=5)

    def joined(origin, goal):
        return origin == goal or shunt(layout, origin, goal, length_m=5, k=1, without=["CT1"]).status == "found"

    ways_in = [gates[node] for node in layout.boundaries]
    for part in (part for part in result.parts if set(part) & set(ways_in)):
        for track in part:
            assert (track in result.unreachable) != any(joined(gate, track) for gate in ways_in), track
            if layout.tracks[track].length_m:
                assert (track in result.cannot_leave) != any(joined(track, gate) for gate in ways_in), track
