"""Dial's algorithm against listing every route, in exact arithmetic."""

import math
import random
import tracemalloc
from fractions import Fraction
from itertools import islice

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.dial import kernels
from solvers.dial.choice import Choice
from solvers.dial.graph import Graph
from solvers.dial.paths import LooplessRoutes
from solvers.dial.solve import DemandProblem, Settings, dial_loading

TENTHS = [Fraction(n, 10) for n in (1, 2, 3, 4, 7, 10)]  # sums of these tie often, and not in binary


def graph_of(arcs, zones=()):
    size = 1 + max(node for arc in arcs for node in arc[:2])
    tails, heads, costs = zip(*arcs, strict=True)
    return Graph(size, tails, heads, [float(c) for c in costs], np.array([n not in zones for n in range(size)]))


def random_arcs(rng, costs=TENTHS):
    """With parallel arcs, loops and zones. The goal is the last node."""
    size = rng.randint(3, 8)
    arcs = [(rng.randrange(size), rng.randrange(size), rng.choice(costs)) for _ in range(rng.randint(size, 4 * size))]
    return [*arcs, (size - 1, 0, 1)], {n for n in range(size) if rng.random() < 0.15}, size - 1


def every_route(arcs, zones, origin, goal, seen=()):
    if origin == goal:
        yield ()
    elif not (seen and origin in zones):
        for number, (tail, head, _) in enumerate(arcs):
            if tail == origin and head not in (*seen, origin):
                yield from ((number, *rest) for rest in every_route(arcs, zones, head, goal, (*seen, origin)))


def cost(arcs, route):
    return sum(arcs[arc][2] for arc in route)


def reasonable_routes(arcs, zones, origin, goal, test):
    def distance(a, b):
        return min((cost(arcs, route) for route in every_route(arcs, zones, a, b)), default=math.inf)

    nodes = {node for arc in arcs for node in arc[:2]}
    r, s = {n: distance(origin, n) for n in nodes}, {n: distance(n, goal) for n in nodes}

    def passes(i, j, c):
        away, toward = r[i] < r[j] or (c == 0 and r[i] == r[j]), s[i] > s[j] or (c == 0 and s[i] == s[j])
        return away and (toward or test == "origin")

    return [route for route in every_route(arcs, zones, origin, goal) if all(passes(*arcs[arc]) for arc in route)]


def logit(arcs, routes, theta):
    least = min((cost(arcs, route) for route in routes), default=0)
    weights = {route: math.exp(-theta * float(cost(arcs, route) - least)) for route in routes}
    return {route: weight / sum(weights.values()) for route, weight in weights.items()}


def assert_agrees(arcs, zones, goal, theta, test):
    choice = Choice(graph_of(arcs, zones), 0, goal, theta, test)
    expected, routes = logit(arcs, reasonable_routes(arcs, zones, 0, goal, test), theta), list(choice.routes())
    assert choice.count == len(routes) == len(expected)
    assert {route: choice.probability(route) for route in routes} == pytest.approx(expected, abs=1e-12)
    assert [cost(arcs, route) for route in routes] == sorted(cost(arcs, route) for route in routes)
    shares = {arc: sum(p for route, p in expected.items() if arc in route) for route in expected for arc in route}
    assert dict(zip(choice.arcs.tolist(), choice.shares, strict=True)) == pytest.approx(shares, abs=1e-12)
    for route in every_route(arcs, zones, 0, goal):
        assert choice.is_reasonable(route) == (route in expected) == (not list(choice.faults(route)))
    return choice.count


@pytest.mark.parametrize("test", ["both", "origin"])
@pytest.mark.parametrize("theta", [0, 0.5, 30, 1e308])
def test_it_agrees_with_enumeration(theta, test):
    counts = [assert_agrees(*random_arcs(random.Random(seed)), theta, test) for seed in range(200)]
    assert counts.count(0) > 10 and sum(count > 2 for count in counts) > 10


@given(st.randoms(use_true_random=False), st.sampled_from(["both", "origin"]))
def test_free_arcs_that_form_no_loop_are_all_kept(rng, test):
    arcs, zones, goal = random_arcs(rng, [0, 0, *TENTHS])
    order = rng.sample(range(goal + 1), goal + 1)
    assert_agrees([(i, j, c if c or order[i] < order[j] else 1) for i, j, c in arcs], zones, goal, 1.5, test)


@pytest.mark.parametrize("test", ["both", "origin"])
def test_loops_that_cost_nothing_never_lose_the_shortest_route(test):
    for seed in range(400):
        arcs, zones, goal = random_arcs(random.Random(seed), [0, 0, 0, Fraction(1, 10**20), 1, 2])
        choice, every = Choice(graph_of(arcs, zones), 0, goal, 1, test), list(every_route(arcs, zones, 0, goal))
        routes = list(choice.routes())
        assert len(routes) == choice.count and set(routes) <= set(every) and bool(routes) == bool(every)
        if every:
            assert float(cost(arcs, routes[0])) == pytest.approx(float(min(cost(arcs, r) for r in every)), abs=1e-15)
            assert sum(map(choice.probability, routes)) == pytest.approx(1)
            assert all(list(choice.faults(route)) for route in set(every) - set(routes))


def test_the_compiled_loops_give_what_the_plain_ones_do(monkeypatch):
    def answers():
        for seed in range(100):
            arcs, zones, goal = random_arcs(random.Random(seed), [0, *TENTHS])
            choice = Choice(graph_of(arcs, zones), 0, goal, 0.7, ["both", "origin"][seed % 2])
            yield list(choice.routes()), choice.arcs.tolist(), choice.shares.round(14).tolist()

    plain = list(answers())
    monkeypatch.setattr(kernels, "COMPILE_FROM", 0)
    assert list(answers()) == plain


def ladder(rungs, extra):
    return graph_of([(n, n + 1, c) for n in range(rungs) for c in (1, 1 + extra)])


def test_more_routes_than_a_float_can_count():
    even = Choice(ladder(1500, 1), 0, 1500, 0, "both")
    assert even.count == 2**1500 and even.shares == pytest.approx(0.5, abs=1e-9)
    keen = Choice(ladder(1500, 1), 0, 1500, 9, "both")
    best, second = islice(keen.routes(), 2)
    assert keen.probability(best) == pytest.approx((1 + math.exp(-9)) ** -1500)
    assert keen.probability(second) / keen.probability(best) == pytest.approx(math.exp(-9))


def test_memory_grows_with_the_arcs_and_not_the_routes():
    def peak(rungs):
        graph = ladder(rungs, 0)
        tracemalloc.start()
        choice = Choice(graph, 0, rungs, 1, "both")
        assert len(list(islice(choice.routes(), 5))) == 5 and choice.count == 2**rungs
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1600) < 8 * peak(400)  # a square law would give 16


def test_loopless_routes_are_all_given_in_order():
    for seed in range(300):
        arcs, zones, goal = random_arcs(random.Random(seed), [0, *TENTHS])
        routes = list(LooplessRoutes(graph_of(arcs, zones), 0, goal))
        assert sorted(routes) == sorted(every_route(arcs, zones, 0, goal))
        assert [cost(arcs, route) for route in routes] == sorted(cost(arcs, route) for route in routes)


def test_loopless_routes_match_yens_on_a_grid_and_stop_at_their_budget():
    rng, grid = random.Random(1), nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7)).to_directed()
    arcs = [(a, b, rng.randint(1, 30)) for a, b in grid.edges]
    grid.add_weighted_edges_from(arcs)
    yen = [nx.path_weight(grid, path, "weight") for path in islice(nx.shortest_simple_paths(grid, 0, 48, "weight"), 99)]
    assert [cost(arcs, route) for route in islice(LooplessRoutes(graph_of(arcs), 0, 48), 99)] == yen
    few = LooplessRoutes(graph_of(arcs), 0, 48, searches=1)
    costs = [cost(arcs, route) for route in few]
    assert few.cut_short and costs == yen[: len(costs)] != yen


@pytest.mark.parametrize("test", ["both", "origin"])
def test_a_loading_is_the_sum_of_its_pairs(test):
    for seed in range(60):
        rng = random.Random(seed)
        arcs, zones, last = random_arcs(rng)
        demand = {o: {g: rng.randint(1, 90) for g in rng.sample(range(last + 1), 3)} for o in (0, 1, last)}
        flows, cut_off = [0] * len(arcs), []
        for origin, goal in ((o, g) for o in demand for g in demand[o]):
            shares = logit(arcs, reasonable_routes(arcs, zones, origin, goal, test), 2)
            cut_off += [] if shares else [(origin, goal)]
            for route, share in shares.items():
                for arc in route:
                    flows[arc] += share * demand[origin][goal]
        [loading] = dial_loading(DemandProblem(graph_of(arcs, zones), demand), Settings(2, test)).answers
        assert loading.flow == pytest.approx(flows) and loading.cut_off == cut_off


@pytest.mark.parametrize("price", [-1, math.nan])
def test_a_graph_takes_no_cost_below_nothing(price):
    with pytest.raises(ValueError, match="0 or more"):
        Graph(2, [0], [1], [price])
