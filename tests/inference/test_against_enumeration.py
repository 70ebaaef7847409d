"""The k routes are exactly the k best."""

import random

import pytest

from pointsman import Layout, State
from tests.support.enumeration import Enumeration
from tests.support.stations import random_state, random_station, shunt

K, EXTRA_M = 8, 400
PENALTIES = ["LOOP", "END-CLEAR", "RUNNING-LINE", "REVERSE-IN-YARD"]
RANKS = {
    "HR1": "segment_count",
    "HR2": "slack_s",
    "HR3": "point_throws",
    "HR4": "fault_rate",
    "SHORTEST": "length_m",
}


def set_back(layout, spared):
    """The layout with signals 10 m back from the ends of long tracks, and the same with those tracks cut at them."""
    whole, cut = layout.to_data(), layout.to_data()
    for name, signal in layout.signals.items():
        track, node, stub = signal.track, signal.toward, f"{signal.track}/{name}"
        if track in spared or layout.tracks[track].length_m < 40:
            continue
        whole["signals"][name]["offset_m"], cut["signals"][name]["toward"] = 10, name
        whole["tracks"][track]["fault_rate"] = cut["tracks"][track]["fault_rate"] = 0
        cut["tracks"][track]["to" if node == layout.tracks[track].end else "from"] = name
        cut["tracks"][track]["length_m"] -= 10
        cut["tracks"][stub] = {"from": name, "to": node, "length_m": 10}
        if switch := cut.get("switches", {}).get(node):
            switch |= {leg: stub for leg in switch if switch[leg] == track}
        elif crossing := cut.get("crossings", {}).get(node):
            crossing["paths"] = [[stub if leg == track else leg for leg in path] for path in crossing["paths"]]
    return Layout.model_validate(whole), Layout.model_validate(cut)


def with_size(rng, layout, state):
    """The station with clearances and running lines, and its vehicles as one rake or two, some of them foul."""
    data, rakes = layout.to_data() | {"clearance_m": 15}, {}
    for name, track in data["tracks"].items():
        track["tags"] = ["running_line"] * (rng.random() < 0.35)
        if name in state.occupied:
            near, far = rng.choice([5, 15]), track["length_m"] - rng.choice([5, 14, 30])
            several = [{"offset_m": near, "length_m": 10}, {"offset_m": far - 10, "length_m": 10}]
            rakes[name] = several if track["length_m"] >= 100 else {"length_m": 10}
    return Layout.model_validate(data), State.model_validate(state.to_data() | {"occupied": rakes})


def compare(seed, reverse_at, extras=False, sized=False):
    """Returns how many routes were compared. The `extras` are a margin, a fetch and signals set back."""
    rng, most = random.Random(seed), {"signals": 6, "anywhere": 4}[reverse_at]
    layout, length = random_station(rng, reverse_at), rng.choice([20, 20, 60, 100])
    homes = [name for name, track in layout.tracks.items() if track.length_m >= length]
    if not homes:
        return 0
    home = rng.choice(homes)
    origin = rng.choice([home, *(name for name, signal in layout.signals.items() if signal.track == home)])
    goal, state = rng.choice([*layout.tracks, *layout.signals]), random_state(rng, layout, home)
    without = rng.choice([[], [], [], ["HR1"], ["HR2"], ["HR3"]])
    measures = ["penalty", *(measure for rule, measure in RANKS.items() if rule not in without)]
    if sized:
        layout, state = with_size(rng, layout, state)
    margin, fetch, cut = 0, None, layout
    if extras:
        ends = {home, layout.signals[goal].track if goal in layout.signals else goal}
        margin, fetch = rng.choice([0, 5]), rng.choice([None, *(t for t in layout.tracks if t not in ends)][:3])
        switches = {
            node: lie for node, lie in state.points.items() if node in layout.switches
        }  # cutting renames slips' legs
        wagons = {track: {"length_m": 10} for track in (*state.occupied, fetch) if track}
        state = State.model_validate(state.to_data() | {"points": switches, "occupied": wagons})
        layout, cut = set_back(layout, {*ends, *state.occupied, *state.blocked, *(b.track for b in state.reserved)})
    params = {"DETOUR.extra_m": EXTRA_M, "SHUNT.margin_m": margin}
    job = {"length_m": length, "state": state, "fetch": [fetch] if fetch else [], "params": params}
    decision = shunt(layout, origin, goal, k=K, without=[*without, "FIND-REMEDY"], **job)
    if not decision.complete:
        return 0

    def key(figures):
        return tuple(-figures[m] if m == "slack_s" else figures[m] for m in measures)

    every = Enumeration(cut, state, origin, goal, length, most, margin, fetch).routes
    if reverse_at == "anywhere" and every:
        [shortest] = shunt(layout, origin, goal, k=1, without=[*PENALTIES, "HR1", "HR2", "HR3", "HR4"], **job).routes
        assert shortest.length_m <= min(figures["length_m"] for _, _, figures in every)
        every = [route for route in every if route[2]["length_m"] <= shortest.length_m + EXTRA_M]
    best = {}
    for same_route, _, figures in every:
        best[same_route] = min(best.get(same_route, key(figures)), key(figures))
    found = [key(route.to_dict()) for route in decision.routes]
    within = [key(route.to_dict()) for route in decision.routes if route.segment_count <= most]
    expected = sorted(best.values())
    assert found == sorted(found)
    assert within == expected[: len(within)], f"seed {seed}"
    assert all(len(found) == K and left_out >= found[-1] for left_out in expected[len(within) :]), f"seed {seed}"
    ways = [tracks for _, tracks, _ in every]
    assert extras or all(route.tracks in ways for route in decision.routes if route.segment_count <= most)
    return len(within)


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_random_stations(reverse_at):
    assert sum(compare(seed, reverse_at) for seed in range(400)) > 300


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_margins_fetches_and_signals_set_back(reverse_at):
    # 502 comes back through a slip that it drew up over, and 876 reverses at one from two sides.
    assert sum(compare(seed, reverse_at, extras=True) for seed in (*range(150), 502, 876)) > 100


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_clearances_rakes_and_running_lines(reverse_at):
    assert sum(compare(seed, reverse_at, sized=True) for seed in range(1000, 1300)) > 200
