"""The search for a way out, against trying every order of moves."""

import random
from functools import cache

import pytest

import pointsman
from inference.simulation.simulator import Simulator
from solvers.simulation.deadlock import DeadlockGuard
from solvers.simulation.escape import Escapes, NoEscape
from tests.support.simulation import random_line, random_station


def moves(state):
    for train, holding in state.items():
        others = sum(place.holds for other, place in state.items() if other != train)
        yield from ((train, route) for route in holding.routes if not route.needs & others)


@cache
def is_safe(holding_points):
    state = dict(enumerate(holding_points))
    after = (frozenset(b for b in {**state, train: route.to}.values() if b.routes) for train, route in moves(state))
    return not holding_points or any(map(is_safe, after))


def outside(seed):
    given = random_line(seed, loops=seed % 3) if seed % 2 else random_station(seed)
    services = Simulator(given.changed(trains=given.trains[:5]), pointsman.load_rules()).services
    return [service.planner.itinerary.outside for service in services]


def test_the_search_agrees_with_trying_every_order():
    verdicts = []
    for seed in range(60):
        draw, trains = random.Random(seed), outside(seed)
        for _ in range(10):
            state = dict(enumerate(trains))
            for _ in range(draw.randint(3, 14)):  # with no care at all
                if possible := list(moves(state)):
                    train, route = draw.choice(possible)
                    state[train] = route.to
            state = {train: holding for train, holding in state.items() if holding.holds}
            found = Escapes(10**7).find(state, set(state), {})
            verdicts.append(is_safe(frozenset(state.values())))
            assert isinstance(found, NoEscape) != verdicts[-1] and getattr(found, "certain", True)
    assert 50 < sum(verdicts) < len(verdicts) - 50


@pytest.mark.parametrize("budget", [1, 10**7])
@pytest.mark.parametrize("seed", range(30))
def test_the_guard_never_leads_into_a_deadlock_and_always_lets_some_train_move(seed, budget):
    draw, state = random.Random(seed), dict(enumerate(outside(seed)))
    guard = DeadlockGuard(list(state.values()), {}, budget)
    while state:
        asked = list(moves(state))
        draw.shuffle(asked)
        for train, route in asked:
            safe = is_safe(frozenset(holding for holding in {**state, train: route.to}.values() if holding.holds))
            if guard.no_escape(train, state[train], route, 0) is None:
                break
            assert budget == 1 or not safe  # given the time, it refuses nothing without need
        else:
            pytest.fail("every train was refused")
        assert safe
        guard.accept()
        state[train] = guard.state[train] = route.to
        if not route.to.routes:
            del state[train], guard.state[train]
