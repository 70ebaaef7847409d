import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from solvers.labels import UNREACHED, Bottleneck, distances, fronts

NODE, SMALL = st.integers(0, 5), st.integers(0, 9)
ARCS = st.lists(st.tuples(NODE, NODE, st.integers(0, 2), SMALL, SMALL, SMALL), min_size=5, max_size=16)


@given(ARCS, st.integers(0, 25), SMALL)
def test_fronts_hold_the_best_path_whatever_bottleneck_follows(arcs, room, later):
    graph, onward = nx.MultiDiGraph(), {}
    graph.add_nodes_from(range(6))
    for key, (a, b, high, low, worst, length) in enumerate(arcs):
        graph.add_edge(a, b, key, figures=(high * 10_000 + low, worst, length))
        onward.setdefault(a, []).append((b, high * 10_000 + low, worst, length))
    paths = [[graph.edges[edge]["figures"] for edge in path] for path in nx.all_simple_edge_paths(graph, 0, 5)]
    short = [path for path in paths if sum(arc[2] for arc in path) <= room]
    ranks = [sum(arc[0] for arc in path) + 100 * max(later, *(arc[1] for arc in path)) for path in short]
    labels = fronts(onward, 0, [room] * 6, Bottleneck(100, 10_000)).get(5, [])
    assert min((cost + 100 * max(later, worst) for cost, worst, _ in labels), default=None) == min(ranks, default=None)
    cheapest = min((sum(arc[0] for arc in path) for path in paths), default=UNREACHED)
    assert distances([[arc[:2] for arc in onward.get(node, [])] for node in range(6)], 0)[5] == cheapest
