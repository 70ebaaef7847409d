"""Dial's algorithm beside scipy and networkx, a failure on a city's track, and how many routes are reasonable."""

import os
import random
import statistics
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, permutations
from pathlib import Path

import networkx as nx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pointsman
from inference.rerouting.ways import ways_round
from kb.model.links import LinkNetwork
from pointsman import Layout
from pointsman.api.rerouting import load_network
from solvers.dial.graph import Graph
from solvers.dial.solve import DialProblem, RouteProblem, Settings, dial, likeliest_routes

PAIRS = 100
YEN_PAIRS = 5  # it takes seconds for each
STATION = Path(__file__).parents[1] / "tests" / "cases" / "dial" / "yeongdeungpo.csv"


def timed(work: Callable[[], object]) -> float:
    """Milliseconds of CPU time."""
    start = time.process_time()
    work()
    return (time.process_time() - start) * 1000


def solve(graph: Graph, origin: int, goal: int) -> object:
    settings = Settings(theta=0.5, ways=5)
    for choice in dial(DialProblem(graph, origin, goal), settings).answers:
        routes = likeliest_routes(RouteProblem(choice, lambda route: route), settings).answers
        return choice.shares, choice.count, [(route, choice.probability(route)) for route in routes]
    return None


def roads(network: LinkNetwork) -> None:
    nodes, zones, rules = network.nodes, set(network.zones), pointsman.load_rules()
    tails, heads, costs = zip(*((nodes[link.start], nodes[link.end], link.cost) for link in network.links), strict=True)
    graph = Graph(len(nodes), tails, heads, costs)
    graph.through[[nodes[zone] for zone in zones]] = False
    forward = csr_array((costs, (graph.tail, graph.head)), (len(nodes), len(nodes)))
    backward = forward.T.tocsr()
    reroute = partial(pointsman.reroute, network, rules=rules, audit=False)
    jobs: dict[str, Callable[[str, str], object]] = {
        "two scipy Dijkstras": lambda a, b: (dijkstra(forward, indices=nodes[a]), dijkstra(backward, indices=nodes[b])),
        "arc probabilities and five routes": lambda a, b: solve(graph, nodes[a], nodes[b]),
        "reroute, with rules, checks and explanation": reroute,
        "the same, as JSON": lambda a, b: reroute(a, b).to_dict(),
    }
    rng = random.Random(1)
    pairs = [rng.sample(network.zones, 2) for _ in range(PAIRS + 1)]
    times = [[timed(partial(job, *pair)) for job in jobs.values()] for pair in pairs]
    means = [statistics.mean(column) for column in zip(*times[1:], strict=True)]
    print(f"{network.name}, {len(costs):,} links, mean of {PAIRS} pairs of zones; first reroute {times[0][2]:.0f} ms")
    for name, mean in zip(jobs, means, strict=True):
        print(f"  {name}: {mean:.2f} ms ({mean / means[0]:.2f}x)")
    yen = 0.0
    for origin, goal in pairs[1 : YEN_PAIRS + 1]:
        peer = nx.DiGraph()
        peer.add_weighted_edges_from(
            link[:3] for link in network.links if link.start == origin or link.start not in zones
        )
        yen += timed(partial(list, islice(nx.shortest_simple_paths(peer, origin, goal, "weight"), 5))) / YEN_PAIRS
    ours = [statistics.mean(column) for column in zip(*times[1 : YEN_PAIRS + 1], strict=True)]
    print(f"  networkx shortest_simple_paths, first {YEN_PAIRS} pairs: {yen:.0f} ms,", end=" ")
    print(f"or {yen / ours[1]:.0f} times the solver and {yen / ours[2]:.0f} times reroute", flush=True)


def memory() -> None:
    for rungs in (10_000, 100_000):
        tails = [node for node in range(rungs) for _ in range(2)]
        graph = Graph(rungs + 1, tails, [node + 1 for node in tails], [1, 2] * rungs)
        solve(graph, 0, 1)
        tracemalloc.start()
        solve(graph, 0, rungs)
        print(f"A ladder of {2 * rungs:,} arcs and 2^{rungs} routes: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


def journeys(layout: Layout) -> Iterator[tuple[str, str, tuple[str, ...], int]]:
    """Seeded pairs of tracks of 150 m or more that a route joins, with the best route and the count."""
    rng, berths = random.Random(1), sorted(name for name, track in layout.tracks.items() if track.length_m >= 150)
    rules = pointsman.load_rules(without=["FIND-CUT"])
    while True:
        origin, goal = rng.sample(berths, 2)
        decision = pointsman.reroute(layout, origin, goal, k=1, rules=rules, audit=False)
        if decision.status == "found":
            yield origin, goal, decision.routes[0].way.tracks, decision.path_count


def failures(layout: Layout) -> None:
    """A track of the best route fails, and then one of the best way round. The second answer is timed."""
    rng, rules, graph = random.Random(1), pointsman.load_rules(), nx.MultiGraph()
    graph.add_weighted_edges_from((track.start, track.end, track.length_m) for track in layout.tracks.values())
    reroute = partial(pointsman.reroute, layout, rules=rules, audit=False)
    first = timed(lambda: reroute(*list(layout.tracks)[:2]))
    times: dict[str, list[float]] = {}
    for origin, goal, tracks, _ in islice((job for job in journeys(layout) if len(job[2]) > 2), PAIRS):
        block = [rng.choice(tracks[1:-1])]
        if (rounds := reroute(origin, goal, block=block).routes) and len(rounds[0].way.tracks) > 2:
            block.append(rng.choice(rounds[0].way.tracks[1:-1]))
        else:
            block.append(rng.choice(tracks[1:-1]))
        jobs = {
            "networkx shortest_path": partial(
                nx.shortest_path, graph, layout.tracks[origin].start, layout.tracks[goal].start, "weight"
            ),
            "reroute, as JSON": lambda a=origin, b=goal, shut=block: reroute(a, b, block=shut).to_dict(),
            "ways_round": partial(ways_round, layout, rules, origin, None, goal, block),
        }
        for name, job in jobs.items():
            times.setdefault(name, []).append(timed(job))
    print(f"{layout.name}, {len(layout.tracks):,} tracks, a further failure on {PAIRS} journeys; first {first:.0f} ms")
    peer = statistics.median(times["networkx shortest_path"])
    for name, taken in times.items():
        middle, slow = statistics.median(taken), statistics.quantiles(taken, n=20, method="inclusive")[-1]
        print(f"  {name}: median {middle:.1f} ms ({middle / peer:.1f}x), p95 {slow:.1f} ms, worst {max(taken):.1f} ms")


def census(name: str, network: Layout | LinkNetwork, pairs: list[tuple[str, str]]) -> None:
    """The paper's last experiment, and how much of the probability five routes hold."""
    decisions = [pointsman.reroute(network, *pair, audit=False) for pair in pairs]
    counts = Counter(min(decision.path_count, 6) for decision in decisions)
    held = [sum(offer.probability for offer in decision.routes) for decision in decisions]
    spread = ", ".join(f"{'more' if count > 5 else count}: {counts[count]}" for count in range(1, 7))
    print(f"{name}: pairs by reasonable routes: {spread}; most {max(d.path_count for d in decisions):,};", end=" ")
    print(f"five hold {statistics.mean(held):.1%} on average, and {min(held):.1%} at least", flush=True)


def main() -> None:
    station = load_network(STATION)
    joined = [pair for pair in permutations(station.nodes, 2) if pointsman.reroute(station, *pair, audit=False).routes]
    census(f"Yeongdeungpo, {PAIRS} of {len(joined)} pairs", station, random.Random(1).sample(joined, PAIRS))
    memory()
    if data := os.environ.get("POINTSMAN_FIELD_DATA"):
        roads(load_network(Path(data, "networks", "ChicagoRegional_net.tntp")))
        failures(cologne := load_network(Path(data, "layouts", "osm", "cologne.osm.pbf")))
        for layout in (load_network(Path(data, "layouts", "osm", "helsinki.osm.pbf")), cologne):
            census(layout.name, layout, [job[:2] for job in islice(journeys(layout), PAIRS)])
