"""The choice of platforms against trying every one, and its prices against a plain search."""

import random
from itertools import pairwise, product

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kb.model.network import Network
from solvers.placing.prices import WayPrices
from solvers.placing.solve import ChoiceProblem, HopPrices, Settings, cheapest_choice
from tests.support.simulation import random_line, random_station


@given(st.lists(st.integers(1, 4), min_size=1, max_size=5), st.randoms(use_true_random=False))
def test_the_choice_is_the_cheapest_of_all(sizes, draw):
    def prices(*shape):
        return np.array([draw.choice([0, 1, 2, 5, 9, np.inf]) for _ in range(np.prod(shape))], float).reshape(shape)

    places, hops = (
        [prices(size) for size in sizes],
        [HopPrices(prices(*pair), prices(*pair)) for pair in pairwise(sizes)],
    )

    def total(chosen):
        stops = sum(step[one] for step, one in zip(places, chosen, strict=False))
        both = [(hop.onward[pair], hop.turned[pair] + 3) for hop, pair in zip(hops, pairwise(chosen), strict=False)]
        return stops + sum(min(ways) if number else ways[0] for number, ways in enumerate(both))

    least = [min(map(total, product(*map(range, sizes[: count + 1])))) for count in range(len(sizes))]
    found = cheapest_choice(ChoiceProblem(places, hops), Settings(3))
    assert found.hindrance == least.index(np.inf) if least[-1] == np.inf else total(found.answers[0]) == least[-1]


@pytest.mark.parametrize("made", [random_line, random_station])
@pytest.mark.parametrize("seed", range(5))
def test_a_price_is_that_of_the_shortest_way(made, seed):
    network, draw = made(seed).layout.derived(Network), random.Random(seed)
    graph = networkx.DiGraph()
    graph.add_nodes_from(range(len(network.length)))
    ways = [passage for passages in network.passages for passage in passages if passage.connected]
    graph.add_weighted_edges_from((one.before, one.onto, network.length[one.before]) for one in ways)
    spots = [(course, draw.randint(0, network.length[course])) for course in draw.choices(list(graph), k=12)]
    found = WayPrices(network, lambda course: network.length[course], lambda *_: 0).between(spots, spots)
    for (row, (first, start)), (column, (last, end)) in product(enumerate(spots), repeat=2):
        metres = networkx.single_source_dijkstra_path_length(graph, first).get(last, np.inf) + end - start
        assert found[row, column] == pytest.approx(np.inf if first == last and end <= start else metres, abs=4)
