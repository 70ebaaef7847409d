"""A table of trips, spread over a network's links."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.checkers.rerouting import check_flows, check_links_open
from inference.engine.decision import Decision, Firing, Progress, distinct
from inference.engine.session import Session, firings
from inference.engine.solver_calls import Call, Outcome, run_job
from inference.rerouting import explain, obstacles
from inference.rerouting.on_links import LinkGraph
from inference.rerouting.routing_graph import NamedArc
from kb.errors import some
from kb.model.links import Demand, LinkClosure, LinkNetwork
from kb.model.rerouting import exact
from kb.units import counted, figure
from solvers.dial.solve import DemandProblem, Settings, dial_loading
from solvers.result import Result, Status

_CUTS_SOUGHT = 20  # pairs


@dataclass(frozen=True, kw_only=True)
class LoadingDecision(Decision):
    """The result of `reroute` for a table of trips: the flow on each link, and the trips that have no route."""

    arcs: tuple[NamedArc, ...]  # every link, in the network's order, with its trips as its `share`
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
    closures: Sequence[LinkClosure],
    demand: Demand,
    session: Session,
    request: dict[str, Any],
    progress: Progress | None = None,
) -> LoadingDecision:
    solvers = LoadingSolvers(network, closures, demand, session, progress)
    by_name = {"dial_loading": solvers.dial_loading, "cut_search": solvers.cut_search}
    call_log = run_job(session, by_name, forbidden=bool(solvers.bans))
    cost = exact(math.fsum(solvers.flow[solvers.used] * solvers.routing.graph.cost[solvers.used]))
    # One firing stands for each rule, since a rule may fire on every link.
    of_links = {f.rule: f for f in reversed(solvers.routing.fired(range(len(network.links))))}
    warnings = [f"Warning: {f}." for f in (*call_log.fired, *of_links.values()) if f.action == "warn"]
    return LoadingDecision(
        command="reroute",
        status=solvers.status,
        request=request,
        summary=(*_summary(solvers, cost), *warnings),
        fired=tuple(distinct([*call_log.fired, *of_links.values(), *solvers.bans])),
        calls=tuple(call_log.calls),
        arcs=tuple(solvers.routing.arcs(np.arange(len(network.links), dtype=np.int32), solvers.flow)),
        theta=solvers.theta,
        trips=solvers.trips,
        total_cost=cost,
        unserved=solvers.unserved,
        obstacles=tuple(solvers.bans),
    )


def _summary(solvers: "LoadingSolvers", cost: float) -> Iterator[str]:
    if solvers.status == "found":
        pairs, links = (
            counted(len(solvers.demand.trips) - len(solvers.unserved), "pair"),
            counted(len(solvers.used), "link"),
        )
        yield (
            f"Loaded {figure(solvers.trips, 1)} trips for {pairs} onto {links} (theta {solvers.theta:g})."
            f" They cost {figure(cost, 1)} in all, or {figure(cost / solvers.trips)} each."
        )
    else:
        yield "No trip was loaded" + (", since no rule calls the solver." if solvers.status == "gave_up" else ".")
    if solvers.unserved and solvers.theta is not None:
        pairs = some([f"{origin} to {goal}" for origin, goal in solvers.unserved])
        yield f"{figure(math.fsum(solvers.unserved.values()), 1)} trips have no route: {pairs}."
    if solvers.bans:
        yield f"In the way: {explain.said(solvers.bans)}."


class LoadingSolvers:
    """The solvers that rules can call for a table of trips, and what they have found so far."""

    def __init__(
        self,
        network: LinkNetwork,
        closures: Sequence[LinkClosure],
        demand: Demand,
        session: Session,
        progress: Progress | None,
    ) -> None:
        self.progress = progress
        self.network, self.closures, self.demand, self.session = network, closures, demand, session
        self.routing = LinkGraph(network, closures, session, *next(iter(demand.trips)))
        self.bans = firings([session.ruling], "forbid")
        self.flow, self.unserved = np.zeros(len(network.links)), demand.trips
        self.theta: float | None = None

    @property
    def status(self) -> Status:
        if len(self.unserved) < len(self.demand.trips):
            return "found"
        return "impossible" if self.bans or self.theta is not None else "gave_up"

    @property
    def trips(self) -> float:
        """The number of trips that are loaded."""
        return exact(math.fsum(trips for pair, trips in self.demand.trips.items() if pair not in self.unserved))

    @property
    def used(self) -> list[int]:
        return [int(link) for link in np.flatnonzero(self.flow)]

    def dial_loading(self, call: Call) -> Outcome:
        nodes, graph = self.network.nodes, self.routing.graph
        wanted: dict[int, dict[int, float]] = {}
        for (origin, goal), trips in self.demand.trips.items():
            wanted.setdefault(nodes[origin], {})[nodes[goal]] = trips
        self.theta = call.settings["theta"]
        result = dial_loading(DemandProblem(graph, wanted), Settings(**call.settings), self.progress)
        self.flow, cut_off = result.answers[0]
        names = list(nodes)
        self.unserved = {(names[origin], names[goal]): wanted[origin].pop(goal) for origin, goal in cut_off}
        served = {(origin, goal): trips for origin, goals in wanted.items() for goal, trips in goals.items()}
        check_flows(graph.tail, graph.head, self.flow, served)
        check_links_open(self.network, self.routing.failures, self.used)
        # The rules count pairs, and a table is not found unless all of it is.
        return Outcome("impossible" if cut_off else "found", len(served), result.work)

    def cut_search(self, _: Call) -> Outcome:
        pairs = list(self.unserved)[:_CUTS_SOUGHT]
        grounds = (LinkGraph(self.network, self.closures, self.session, *pair) for pair in pairs)
        self.bans = distinct(ban for routing in grounds for ban in obstacles.cut(routing))
        return Outcome.of(Result(self.bans, len(pairs)))
