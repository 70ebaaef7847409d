"""Rerouting on a network of one-way links."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inference.checkers.rerouting import check_link_route
from inference.engine.decision import Firing
from inference.engine.session import Ruling, Session, firings
from inference.rerouting.routing_graph import NamedArc, PriceCache, Review, RoutingGraph
from kb.model.links import LinkClosure, LinkNetwork
from kb.model.rerouting import LinkRoute, Way, exact
from solvers.dial.graph import Floats, Graph, Ints, Path


class _Prices(NamedTuple):
    graph: Graph
    cost: Floats  # with penalties, whether or not the link is banned
    banned: dict[int, int]  # the number of bans on each link that has any
    noted: frozenset[int]  # the links for which a rule fired, on them or on the node that they leave


class LinkGraph(RoutingGraph):
    """The routing graph of a network of links. Each link is one step."""

    unit = ""
    unjoined = "No links lead there"

    def __init__(
        self, network: LinkNetwork, closures: Sequence[LinkClosure], session: Session, origin: str, goal: str
    ) -> None:
        self.network, self.session, self.ends = network, session, (origin, goal)
        self.origin, self.goal = network.nodes[origin], network.nodes[goal]
        self.failures = [closure.name for closure in closures]
        self._zones = network.derived(_zones)
        self._blocked: dict[int, str] = {}
        base = network.derived(PriceCache).get(session.signature("link", "node"), self._price_all)
        for name, links in closures:
            self._blocked |= dict.fromkeys(links, f"{'node' if name in network.nodes else 'link'} {name}")
        self._prices = self._with_failures(base) if closures else base
        self.graph = self._prices.graph

    @cached_property
    def lenient(self) -> Graph:
        graph = self.graph.repriced(self._prices.cost)
        graph.through = np.ones(graph.size, np.bool_)
        return graph

    @cached_property
    def bans(self) -> Ints:
        bans: Ints = (~self.graph.through[self.graph.tail] & (self.graph.tail != self.origin)).astype(np.int32)
        bans[self.closed] += np.array(list(self._prices.banned.values()), np.int32)
        return bans

    @property
    def closed(self) -> Ints:
        return np.array(list(self._prices.banned), np.int32)

    def intact(self) -> "LinkGraph":
        return LinkGraph(self.network, (), self.session, *self.ends)

    def fired(self, steps: Iterable[int]) -> list[Firing]:
        rulings = []
        for step in filter(self._prices.noted.__contains__, steps):
            start = self.network.links[step].start
            rulings += [None if start == self.ends[0] else self._node(start), self._link(step)]
        return firings(rulings)

    def places(self, step: int) -> tuple[str, ...]:
        link = self.network.links[step]
        return link[:2] if link.start == self.ends[0] else (link.end,)

    def arcs(self, numbers: Ints, shares: Floats) -> list[NamedArc]:
        links, pairs = self.network.links, zip(numbers.tolist(), shares.tolist(), strict=True)
        return [NamedArc(links[number].start, links[number].end, share, number) for number, share in pairs]

    def way(self, steps: Path) -> LinkRoute:
        links, priced = [self.network.links[step] for step in steps], self._prices.cost.data
        cost, plain = math.fsum([priced[step] for step in steps]), math.fsum([link.cost for link in links])
        return LinkRoute((self.ends[0], *[link.end for link in links]), steps, exact(cost), round(cost - plain, 9))

    def review(self, steps: Path, margin_s: float) -> Review:
        return Review(self.way(steps), [], {"tracks": (), "length_m": 0, "duration_s": 0, "wait_s": 0})

    def check(self, way: Way) -> None:
        assert isinstance(way, LinkRoute)
        check_link_route(self.network, self.failures, *self.ends, way)

    def _link(self, number: int) -> Ruling | None:
        link, failure = self.network.links[number], self._blocked.get(number, "")
        fact = {
            "from": link.start,
            "to": link.end,
            "cost": link.cost,
            "length": link.length,
            "toll": link.toll,
            "tags": link.tags,
            "attributes": dict(link.attributes),
            "blocked": bool(failure),
            "failure": failure,
        }
        return self.session.evaluate("link", link=fact)

    def _node(self, name: str) -> Ruling | None:
        return self.session.evaluate("node", node={"id": name, "zone": name in self._zones})

    def _price_all(self) -> _Prices:
        links, nodes = self.network.links, self.network.nodes
        on_nodes = {name: ruling.verdict for name in nodes if (ruling := self._node(name))}
        on_links = {number: ruling.verdict for number in range(len(links)) if (ruling := self._link(number))}
        through = np.array([name not in on_nodes or not on_nodes[name].bans for name in nodes])
        cost = np.array([link.cost for link in links], np.float64)
        cost[list(on_links)] += [verdict.penalty for verdict in on_links.values()]
        banned = {number: verdict.bans for number, verdict in on_links.items() if verdict.bans}
        tails, heads = [nodes[link.start] for link in links], [nodes[link.end] for link in links]
        noted = frozenset(on_links).union(number for number, link in enumerate(links) if link.start in on_nodes)
        return _Prices(Graph(len(nodes), tails, heads, _shut(cost, banned), through), cost, banned, noted)

    def _with_failures(self, base: _Prices) -> _Prices:
        cost, banned = base.cost.copy(), dict(base.banned)
        for number in self._blocked:
            ruling = self._link(number)
            cost[number] = self.network.links[number].cost + (ruling.verdict.penalty if ruling else 0)
            banned[number] = ruling.verdict.bans if ruling else 0
        banned = {number: bans for number, bans in banned.items() if bans}
        return _Prices(base.graph.repriced(_shut(cost, banned)), cost, banned, base.noted.union(self._blocked))


def _shut(cost: Floats, banned: Iterable[int]) -> Floats:
    shut = cost.copy()
    shut[list(banned)] = np.inf
    return shut


def _zones(network: LinkNetwork) -> frozenset[str]:
    return frozenset(network.zones)
