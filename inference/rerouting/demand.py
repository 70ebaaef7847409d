"""A table of trips, spread over a network's links."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.checkers.rerouting import check_flows, check_links_open
from inference.engine.decision import Decision, Firing, Progress, distinct
from inference.engine.session import Hearing, firings
from inference.engine.solver_calls import Outcome, direct
from inference.rerouting import explain, obstacles
from inference.rerouting.on_links import LinkGround
from inference.rerouting.routing_graph import Arc
from kb.errors import some
from kb.model.links import Closure, Demand, LinkNetwork
from kb.model.rerouting import exact
from kb.units import counted, figure
from solvers.dial.solve import DemandProblem, Settings, dial_loading
from solvers.result import Result, Status

_CUTS_SOUGHT = 20  # pairs


@dataclass(frozen=True, kw_only=True)
class LoadingDecision(Decision):
    arcs: tuple[Arc, ...]  # every link, in the network's order, with its trips as its `share`
    theta: float | None
    trips: float  # those that were loaded
    total_cost: float
    unserved: dict[tuple[str, str], float]
    obstacles: tuple[Firing, ...]

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"]["obstacles"] = [firing.to_dict() for firing in self.obstacles]
        return data | {
            "theta": self.theta,
            "trips": self.trips,
            "total_cost": self.total_cost,
            "arcs": [arc.to_dict() | {"flow": arc.share} for arc in self.arcs],
            "unserved": [{"from": origin, "to": goal, "trips": n} for (origin, goal), n in self.unserved.items()],
        }


def decide_loading(
    network: LinkNetwork,
    closures: Sequence[Closure],
    demand: Demand,
    hearing: Hearing,
    request: dict[str, Any],
    progress: Progress | None = None,
) -> LoadingDecision:
    work = _Loading(network, closures, demand, hearing, progress)
    solvers = {"dial_loading": work.dial_loading, "cut_search": work.cut_search}
    record = direct(hearing, solvers, forbidden=bool(work.bans))
    cost = exact(math.fsum(work.flow[work.used] * work.ground.graph.cost[work.used]))
    # One firing stands for each rule, since a rule may fire on every link.
    of_links = {f.rule: f for f in reversed(work.ground.fired(range(len(network.links))))}
    warnings = [f"Warning: {f}." for f in (*record.fired, *of_links.values()) if f.action == "warn"]
    return LoadingDecision(
        command="reroute",
        status=work.status,
        request=request,
        summary=(*_summary(work, cost), *warnings),
        fired=tuple(distinct([*record.fired, *of_links.values(), *work.bans])),
        calls=tuple(record.calls),
        arcs=tuple(work.ground.arcs(np.arange(len(network.links), dtype=np.int32), work.flow)),
        theta=work.theta,
        trips=work.trips,
        total_cost=cost,
        unserved=work.unserved,
        obstacles=tuple(work.bans),
    )


def _summary(work: "_Loading", cost: float) -> Iterator[str]:
    if work.status == "found":
        pairs, links = counted(len(work.demand.trips) - len(work.unserved), "pair"), counted(len(work.used), "link")
        yield (
            f"Loaded {figure(work.trips, 1)} trips for {pairs} onto {links} (theta {work.theta:g})."
            f" They cost {figure(cost, 1)} in all, or {figure(cost / work.trips)} each."
        )
    else:
        yield "No trip was loaded" + (", since no rule calls the solver." if work.status == "gave_up" else ".")
    if work.unserved and work.theta is not None:
        pairs = some([f"{origin} to {goal}" for origin, goal in work.unserved])
        yield f"{figure(math.fsum(work.unserved.values()), 1)} trips have no route: {pairs}."
    if work.bans:
        yield f"In the way: {explain.said(work.bans)}."


class _Loading:
    """The solvers that rules can call for a table of trips, and what they have found so far."""

    def __init__(
        self,
        network: LinkNetwork,
        closures: Sequence[Closure],
        demand: Demand,
        hearing: Hearing,
        progress: Progress | None,
    ) -> None:
        self.progress = progress
        self.network, self.closures, self.demand, self.hearing = network, closures, demand, hearing
        self.ground = LinkGround(network, closures, hearing, *next(iter(demand.trips)))
        self.bans = firings([hearing.ruling], "forbid")
        self.flow, self.unserved = np.zeros(len(network.links)), demand.trips
        self.theta: float | None = None

    @property
    def status(self) -> Status:
        if len(self.unserved) < len(self.demand.trips):
            return "found"
        return "impossible" if self.bans or self.theta is not None else "gave_up"

    @property
    def trips(self) -> float:
        """Those that are loaded."""
        return exact(math.fsum(trips for pair, trips in self.demand.trips.items() if pair not in self.unserved))

    @property
    def used(self) -> list[int]:
        return [int(link) for link in np.flatnonzero(self.flow)]

    def dial_loading(self, settings: Mapping[str, Any]) -> Outcome:
        nodes, graph = self.network.nodes, self.ground.graph
        wanted: dict[int, dict[int, float]] = {}
        for (origin, goal), trips in self.demand.trips.items():
            wanted.setdefault(nodes[origin], {})[nodes[goal]] = trips
        self.theta = settings["theta"]
        result = dial_loading(DemandProblem(graph, wanted), Settings(**settings), self.progress)
        self.flow, cut_off = result.answers[0]
        names = list(nodes)
        self.unserved = {(names[origin], names[goal]): wanted[origin].pop(goal) for origin, goal in cut_off}
        served = {(origin, goal): trips for origin, goals in wanted.items() for goal, trips in goals.items()}
        check_flows(graph.tail, graph.head, self.flow, served)
        check_links_open(self.network, self.ground.failures, self.used)
        # The rules count pairs, and a table is not found unless all of it is.
        return Outcome("impossible" if cut_off else "found", len(served), result.work)

    def cut_search(self, _: Mapping[str, Any]) -> Outcome:
        pairs = list(self.unserved)[:_CUTS_SOUGHT]
        grounds = (LinkGround(self.network, self.closures, self.hearing, *pair) for pair in pairs)
        self.bans = distinct(ban for ground in grounds for ban in obstacles.cut(ground))
        return Outcome.of(Result(self.bans, len(pairs)))
