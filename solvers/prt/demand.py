"""Random trips from a demand matrix, and the empty running that it needs."""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate

from solvers.prt.graph import FAR, GuidewayGraph

Rates = Mapping[tuple[int, int], float]  # trips an hour

_PARTS = 1000  # of a trip an hour, since the simplex method is exact only in whole numbers


def empty_running(graph: GuidewayGraph, rates: Rates) -> Rates:
    """The flows of empty vehicles that keep every station supplied, with the least travel."""
    import networkx as nx

    lacking: dict[int, int] = defaultdict(int)
    for (origin, goal), rate in sorted(rates.items()):  # the order settles ties between flows
        lacking[origin] += round(rate * _PARTS)
        lacking[goal] -= round(rate * _PARTS)
    network = nx.DiGraph()
    network.add_nodes_from(["spare", "short"])
    for goal, short in lacking.items():
        if short < 0:
            network.add_edge("spare", goal, capacity=-short)
        elif short:
            network.add_edge(goal, "short", capacity=short)
            distance = graph.tree(goal).distance
            spare = (node for node in lacking if lacking[node] < 0 and distance[node] < FAR)
            network.add_weighted_edges_from((node, goal, distance[node]) for node in spare)
    flows = nx.max_flow_min_cost(network, "spare", "short")
    moves = ((a, b, flow) for a in flows for b, flow in flows[a].items() if a != "spare" and b != "short")
    return {(origin, goal): flow / _PARTS for origin, goal, flow in moves if flow}


def draw(rates: Rates, hours: float, rng: random.Random) -> Iterator[tuple[float, int, int]]:
    """Poisson arrivals: the second, origin and goal of each."""
    pairs, per_second = sorted(rates), sum(rates.values()) / 3600
    weights = list(accumulate(rates[pair] for pair in pairs))
    second = 0.0
    while per_second and (second := second + rng.expovariate(per_second)) < hours * 3600:
        yield second, *rng.choices(pairs, cum_weights=weights)[0]
