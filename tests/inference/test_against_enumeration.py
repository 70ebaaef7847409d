"""The k routes are exactly the k best."""

import random

import pytest

from tests.support.enumeration import Enumeration
from tests.support.stations import random_state, random_station, shunt

K, EXTRA_M = 8, 400
RANKS = {
    "HR1": "segment_count",
    "HR2": "slack_s",
    "HR3": "point_throws",
    "HR4": "fault_rate",
    "SHORTEST": "length_m",
}


def compare(seed, reverse_at):
    """Returns how many routes were compared."""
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
    job = {"length_m": length, "state": state, "params": {"DETOUR.extra_m": EXTRA_M}}
    decision = shunt(layout, origin, goal, k=K, without=without, **job)
    if not decision.complete:
        return 0

    def key(figures):
        return tuple(-figures[m] if m == "slack_s" else figures[m] for m in measures)

    every = Enumeration(layout, state, origin, goal, length, most).routes
    if reverse_at == "anywhere" and every:
        [shortest] = shunt(layout, origin, goal, k=1, without=["LOOP", "HR1", "HR2", "HR3", "HR4"], **job).routes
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
    assert all(r.tracks in [tracks for _, tracks, _ in every] for r in decision.routes if r.segment_count <= most)
    return len(within)


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_random_stations(reverse_at):
    assert sum(compare(seed, reverse_at) for seed in range(400)) > 300
