"""The checker refuses a route that has been tampered with, and passes all that the search offers."""

import random
from dataclasses import replace

import pytest

from inference.checkers.shunting import check_route
from kb.model.shunting import Berth, ShuntingJob
from pointsman import CheckError
from tests.support.stations import MODEL, random_state, random_station, shunt, state

JOB = ShuntingJob(Berth("1T", "16"), Berth("4T", "23"))
ROUTE = shunt(MODEL, "16", "23").routes[0]
OTHER = {"normal": "reverse", "reverse": "normal"}


def altered(index, **changes):
    return replace(
        ROUTE,
        segments=tuple(replace(s, **changes) if i == index else s for i, s in enumerate(ROUTE.segments)),
    )


@pytest.mark.parametrize(
    ("route", "fault"),
    [
        (altered(0, tracks=("2T",)), "no rails lead"),
        (altered(0, length_m=100), "before all of it is clear"),
        (altered(0, length_m=999), "does not come to rest"),
        (altered(1, points=()), "wrong points"),
        (altered(1, points=[replace(s, position=OTHER[s.position]) for s in ROUTE.segments[1].points]), "position"),
        (altered(1, length_m=400), "does not stop at 23"),
        (replace(ROUTE, point_throws=0), "throws"),
        (replace(ROUTE, fault_rate=1), "fault rate"),
    ],
)
def test_a_wrong_route_is_refused(route, fault):
    with pytest.raises(CheckError, match=fault):
        check_route(MODEL, state(), JOB, route)


@pytest.mark.parametrize("mode", ["signals", "anywhere"])
def test_fetches_margins_and_signals_set_back_pass(mode, seeds=range(250)):
    found = 0
    for seed in seeds:
        rng = random.Random(seed)
        layout = random_station(rng, mode)
        signals = {n: s.model_copy(update={"offset_m": rng.choice([0, 0, 5, 20])}) for n, s in layout.signals.items()}
        layout = layout.model_copy(update={"signals": signals})
        now = random_state(rng, layout, None)
        job = {"length_m": rng.choice([15, 40, 130]), "fetch": list(now.occupied)[:2], "state": now}
        params = {"SHUNT.margin_m": rng.choice([0, 5, 30]), "SHUNT.budget": 3000}
        places = rng.choices([*layout.tracks, *layout.signals], k=2)
        why_not = rng.sample(list(layout.tracks), 1)
        found += len(shunt(layout, *places, params=params, why_not=why_not, **job).routes)  # raises if one fails
    assert found > 100
