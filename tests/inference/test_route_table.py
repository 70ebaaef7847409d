import random
from dataclasses import replace
from itertools import combinations

import pytest

import pointsman
from inference.checkers.route_tables import check_segment
from kb.model.state import ALL_CLEAR
from tests.support.stations import MODEL, leads, state, station, untidy_station


def walk(layout, blocked):
    """Every segment as (start, end, tracks entered, length), with the metres and junctions that it takes."""

    def on(start, track, toward, left, entered, taken, first):
        length = int(layout.tracks[track].length_m)
        here = [(s.offset_m, name) for name, s in layout.signals.items() if (s.track, s.toward) == (track, toward)]
        ahead = max(((back, name) for back, name in here if back <= left - first), default=None)
        backs = range(int(ahead[0]) if ahead else 0, int(left))
        taken = [
            *taken,
            *((track, back if toward == layout.tracks[track].start else length - back - 1) for back in backs),
        ]
        if ahead or len(layout.tracks_at[toward]) == 1:
            metres = sum(isinstance(part, tuple) for part in taken)
            if taken or (ahead and start in layout.signals):
                yield (start, ahead[1] if ahead else toward, tuple(t for t, _ in entered), metres), set(taken)
            return
        for onto in layout.tracks_at[toward]:
            course = onto, layout.tracks[onto].other_end(toward)
            if leads(layout, toward, track, onto) and course not in entered and onto not in blocked:
                junction = [toward] * (layout.node_kind(toward) != "joint")
                yield from on(start, *course, layout.tracks[onto].length_m, [*entered, course], taken + junction, 0)

    for name, signal in layout.signals.items():
        yield from on(name, signal.track, signal.toward, signal.offset_m, [], [], 1)
    for node, (track, *others) in layout.tracks_at.items():
        if not others and track not in blocked:
            course = track, layout.tracks[track].other_end(node)
            yield from on(node, *course, layout.tracks[track].length_m, [course], [], 0)


@pytest.mark.parametrize("seed", range(40))
def test_segments_and_conflicts_are_those_of_a_plain_walk(seed):
    rng = random.Random(seed)
    layout = untidy_station(rng, rng.choice(["signals", "anywhere"]))
    blocked = [track for track in layout.tracks if rng.random() < 0.05]
    expected = dict(walk(layout, blocked))
    table = pointsman.table(layout, state=state(blocked=blocked), length_m=1)
    keys = {id: (s.start, s.end, s.tracks, s.length_m) for id, s in table.segments.items()}
    assert sorted(keys.values()) == sorted(expected)
    for a, b in combinations(keys, 2):
        clash = not expected[keys[a]].isdisjoint(expected[keys[b]])
        assert (b in table.conflicts[a], a in table.conflicts[b]) == (clash, clash)


def test_a_segment_is_what_shunt_calls_one():
    segments = pointsman.table(MODEL).to_dict()["segments"]
    between = [segment for segment in segments if segment["start_kind"] == segment["end_kind"] == "signal"]
    assert len(between) == 13
    for segment in between:
        [step] = pointsman.shunt(MODEL, segment["start"], segment["end"], k=1, audit=False).routes[0].segments
        assert (list(step.tracks), step.length_m) == (segment["tracks"], segment["length_m"])
        assert {setting.node: setting.position for setting in step.points} == segment["points"]


RULES = """
format: rules/1
rules:
  - {id: WORKS, title: Works, when: [track.id == "2T", consist.length_m > 50], then: forbid, because: 2T is short}
  - {id: FAR, title: Far, when: segment.length_m > 530, then: warn, because: it is far}
"""


def test_the_rules_decide_what_is_in_it(write):
    short, long = (pointsman.table(MODEL, rules=write(RULES), length_m=length) for length in (20, 80))
    assert short.segments.keys() - long.segments.keys() == {"14-17", "18-2", "21-17"}
    assert {(ban.rule, ban.because) for ban in long.closed} == {("WORKS", "2T is short")} and not short.closed
    assert all(bool(segment.warnings) == (segment.length_m > 530) for segment in short.segments.values())


def test_a_balloon_loop_needs_its_points_both_ways_and_a_bare_circle_has_no_segment():
    balloon = station("in e w 100, a w j 200, b j w 200", "w in a b")
    first, second = pointsman.table(balloon).to_dict()["segments"]
    assert (first["id"], first["points"], first["points_again"]) == ("e-e", {"w": "normal"}, {"w": "reverse"})
    assert (second["id"], second["conflicts"]) == ("e-e/2", ["e-e"])
    assert pointsman.table(balloon, length_m=450).closed[0].rule == "ROOM-TO-TURN"
    assert pointsman.table(station("a p q 100, b q p 100")).segments == {}


def test_with_too_few_signals_it_gives_up_and_says_why():
    loops = range(40)
    tracks = ", ".join(f"m{i} q{i} p{i} 50, a{i} p{i} q{i + 1} 90, b{i} p{i} q{i + 1} 95" for i in loops)
    switches = ", ".join(f"p{i} m{i} a{i} b{i}, q{i + 1} m{i + 1} a{i} b{i}" for i in loops)
    table = pointsman.table(station(f"{tracks}, m40 q40 end 50", switches), limit=20)
    assert table.status == "gave_up" and "buffer stop end" in table.summary and "too sparse" in table.summary


@pytest.mark.parametrize(
    ("change", "blocked"),
    [
        ({"tracks": ("wA", "1T")}, []),
        ({"tracks": ("wA",)}, []),
        ({"tracks": ("wA", "3T", "eC")}, []),
        ({"length_m": 421}, []),
        ({"end": "4"}, []),
        ({"points": (("51", "normal"), ("53", "reverse"))}, []),
        ({}, ["53"]),
        ({}, ["3T"]),
    ],
)
def test_the_checker_objects(change, blocked):
    segment = pointsman.table(MODEL).segments["21-3"]
    check_segment(MODEL, ALL_CLEAR, segment)
    with pytest.raises(pointsman.CheckError):
        check_segment(MODEL, state(blocked=blocked), replace(segment, **change))
