"""Steps kept from earlier jobs, and the part of a layout left unexplored, change no answer."""

import random

import pytest

from pointsman import State
from tests.support.stations import random_state, shunt, station, untidy_station


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_a_job_is_answered_alike_whatever_came_before(reverse_at):
    routes = 0
    for seed in range(25):
        rng = random.Random(seed)
        layout, state = untidy_station(rng, reverse_at), None
        tracks = list(layout.tracks)
        for _ in range(8):
            if state is None or rng.random() < 0.5:
                data = random_state(rng, layout, None).to_data()
                standing = {t: cars for t, cars in data.get("occupied", {}).items() if layout.tracks[t].length_m}
                state = State.model_validate(data | {"occupied": standing})
            job = rng.choice(tracks), rng.choice(tracks)
            options = {"length_m": rng.randint(1, 120), "state": state, "k": 3, "params": {"SHUNT.budget": 2000}}
            decision = shunt(layout, *job, **options)
            assert decision.to_dict() == shunt(layout.model_copy(), *job, **options).to_dict(), f"seed {seed}"
            routes += len(decision.routes)
    assert routes > 50


@pytest.mark.parametrize(("long_m", "ban"), [(5000, "route.length_m < 1000"), (500, "route.length_m < 300")])
def test_a_far_way_is_found_when_the_near_one_is_forbidden_as_a_whole(own, long_m, ban):
    """The detour is measured from the shortest route that is allowed, so the search must look further."""
    layout = station(
        f"a w 1 100, near 1 2 100, far 1 3 {long_m}, on 3 4 100, up 4 2 100, b 2 e 100",
        "1 a near far, 2 b near up",
        reverse_at="anywhere",
    )
    decision = shunt(layout, "a", "b", rules=own(f"id: X, when: '{ban}', then: forbid"))
    assert [route.tracks for route in decision.routes] == [["far", "on", "up", "b"]]
