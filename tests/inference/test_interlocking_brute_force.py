"""Interlocking tables of random layouts, against plain enumeration and against vehicles that are let loose."""

import os
import random
from functools import cache
from itertools import combinations

import pytest

import pointsman
from kb.model.layout import Layout
from tests.support.stations import leads, random_station, untidy_station

SEEDS = range(int(os.environ.get("POINTSMAN_SEEDS", 60)))
EVERY_WAY = {"TRAIN-ROUTES.ways": 10_000, "SHUNT-ROUTES.ways": 10_000}


@cache
def case(seed, practice="german"):
    draw = random.Random(seed)
    data = (untidy_station if seed % 2 else random_station)(draw, "signals").to_data()
    for signal in data.get("signals", {}).values():
        signal["kind"] = draw.choice(["main", "main", "shunt"])
    data["equipment"] = {
        f"d{name}": {"kind": "derailer", "track": name, "at_m": track["length_m"] / 4}
        for name, track in data["tracks"].items()
        if draw.random() < 0.1
    }
    layout = Layout.model_validate(data | {"clearance_m": draw.choice([None, 15])})
    return layout, pointsman.interlocking(layout, practice=practice, params=EVERY_WAY, audit=False)


def train_routes(layout):
    """Every way from a main signal to the next, or to a line's end. Signals stand at the ends of tracks here."""
    main = {(one.track, one.toward): name for name, one in layout.signals.items() if one.kind == "main"}
    derailed = {one.track for one in layout.equipment.values()}
    waiting = [(name, (), (), *place) for place, name in main.items()]
    while waiting:
        start, tracks, nodes, track, node = waiting.pop()
        if tracks and ((track, node) in main or len(layout.tracks_at[node]) == 1):
            yield start, main.get((track, node), node), tracks
        elif node not in nodes:
            for onto in layout.tracks_at[node]:
                if leads(layout, node, track, onto) and onto not in derailed:
                    waiting.append((start, (*tracks, onto), (*nodes, node), onto, layout.tracks[onto].other_end(node)))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_train_routes_are_all_the_ways_between_main_signals(seed):
    layout, table = case(seed)
    ours = [(one.start, one.end, tuple(one.way.tracks)) for one in table.routes.values() if one.kind == "train"]
    assert sorted(ours) == sorted(train_routes(layout))


def lets_through(layout, node, position, track, onto):
    if switch := layout.switches.get(node):
        return {track, onto} == {switch.toe, getattr(switch, position)}
    return {track, onto} == set(position)


def test_no_vehicle_that_is_let_loose_reaches_a_side_of_a_route():
    protected = 0
    for layout, table in map(case, SEEDS):
        both_ways = layout.model_copy(update={"one_way": ()})  # a runaway obeys no rule
        for route in table.routes.values():
            by = [one for flank in route.flanks for one in flank.by]
            lies = {one.id: one.positions[0] for one in by if one.kind == "points"}
            stopped = {(layout.signals[o.id].track, layout.signals[o.id].toward) for o in by if o.kind == "signal"}
            closed = {layout.equipment[one.id].track for one in by if one.kind == "derailer"}
            closed |= {stretch.track for stretch in route.way.stretches}
            gaps = {gap.id for flank in route.flanks for gap in flank.gaps}
            ends = [(at[0], end) for end, at in layout.tracks_at.items() if len(at) == 1 and end not in gaps]
            moves = [(track, layout.tracks[track].other_end(end)) for track, end in ends]
            for track, node in moves:  # it grows
                if track in closed or (track, node) in stopped:
                    continue
                assert node not in route.way.nodes, (route, track)
                for onto in layout.tracks_at[node]:
                    move = onto, layout.tracks[onto].other_end(node)
                    is_set = node not in lies or lets_through(layout, node, lies[node], track, onto)
                    moves += [move] * (leads(both_ways, node, track, onto) and is_set and move not in moves)
            protected += len(by)
    assert protected > 10 * len(SEEDS)


def share_track(layout, one, other):
    def extents(way):
        for track, toward, near, far in way.stretches:
            length = round(layout.tracks[track].length_m * 1000)
            yield (track, near, far) if toward == layout.tracks[track].end else (track, length - far, length - near)

    junctions = {node for node in one.nodes if layout.junction(node)}
    pairs = ((a, b) for a in extents(one) for b in extents(other) if a[0] == b[0])
    return bool(junctions & set(other.nodes)) or any(max(a[1], b[1]) < min(a[2], b[2]) for a, b in pairs)


def settings(route, ways, flanks):
    """What each thing must do, as far as these parts go."""
    yield from ((node, {position}) for way in ways for node, position in way.points)
    yield from ((one.id, set(one.positions)) for flank in flanks for one in flank.by)
    yield from ((name, {"passed"}) for name in (route.start, *route.signals, *route.derailers) if route.way in ways)


def must_conflict(layout, one, other):
    """By British practice, in which no overlap shares track with anything."""

    def parts(route, onward):
        replaced = onward.kind == "train" and onward.start == route.end
        usual = () if replaced else route.overlaps[:1]
        return [route.way, *(o.way for o in usual)], [*route.flanks, *(f for o in usual for f in o.flanks)]

    own, theirs = parts(one, other), parts(other, one)
    if any(share_track(layout, a, b) for a in own[0] for b in theirs[0]):
        return True
    return any(a == b and not x & y for a, x in settings(one, *own) for b, y in settings(other, *theirs))


@pytest.mark.parametrize("seed", SEEDS)
def test_routes_conflict_just_where_they_want_the_same_thing(seed):
    layout, table = case(seed, "british")
    for (a, one), (b, other) in combinations(list(table.routes.items())[:40], 2):
        listed, must = b in table.conflicts[a].usual, must_conflict(layout, one, other)
        assert listed == (a in table.conflicts[b].usual)
        assert listed == must or (listed and layout.clearance_m), (a, b)  # fouling points add a few
