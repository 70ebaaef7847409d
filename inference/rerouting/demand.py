"""A table of trips, spread over a network's links."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.checkers.rerouting import check_flows, check_links_open
from inference.director import Outcome, direct
from inference.judge import Hearing
from inference.record import Decision, Firing
from inference.rerouting import explain, obstacles
from inference.rerouting.ground import Arc, distinct, firings
from inference.rerouting.on_links import LinkGround
from kb.errors import refuse
from kb.links import Closure, Demand, LinkNetwork
from kb.rerouting import exact
from kb.units import counted, figure
from solvers.dial.choice import load
from solvers.result import Status

Progress = Callable[[dict[str, Any]], None] | None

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
    progress: Progress = None,
) -> LoadingDecision:
    work = _Loading(network, closures, demand, hearing, progress)
    solvers = {"dial_loading": work.dial_loading, "cut_search": work.cut_search}
    record = direct(hearing, solvers | dict.fromkeys(("dial", "other_ways"), _no_journey), forbidden=bool(work.bans))
    served = len(demand.trips) - len(work.unserved)
    trips, used = exact(demand.total - math.fsum(work.unserved.values())), np.flatnonzero(work.flow)
    cost = exact(math.fsum(work.flow[used] * work.ground.graph.cost[used]))
    status: Status = "found" if served else "impossible" if work.bans or work.theta is not None else "gave_up"
    if served:
        summary = [
            f"Loaded {figure(trips, 1)} trips for {counted(served, 'pair')} onto {counted(len(used), 'link')}"
            f" (theta {work.theta:g}). They cost {figure(cost, 1)} in all, or {figure(cost / trips)} each."
        ]
    else:
        summary = ["No trip was loaded" + (", since no rule calls the solver." if status == "gave_up" else ".")]
    if work.unserved and work.theta is not None:
        pairs = explain.some([f"{origin} to {goal}" for origin, goal in work.unserved])
        summary.append(f"{figure(demand.total - trips, 1)} trips have no route: {pairs}.")
    if work.bans:
        summary.append(f"In the way: {explain.said(work.bans)}.")
    # One firing stands for each rule, since a rule may fire on every link.
    of_links = {f.rule: f for f in reversed(work.ground.fired(range(len(network.links))))}
    summary += [f"Warning: {f}." for f in (*record.fired, *of_links.values()) if f.action == "warn"]
    return LoadingDecision(
        command="reroute",
        status=status,
        request=request,
        summary=tuple(summary),
        fired=tuple(distinct([*record.fired, *of_links.values(), *work.bans])),
        calls=tuple(record.calls),
        arcs=tuple(work.ground.arcs(np.arange(len(network.links), dtype=np.int32), work.flow)),
        theta=work.theta,
        trips=trips,
        total_cost=cost,
        unserved=work.unserved,
        obstacles=tuple(work.bans),
    )


class _Loading:
    def __init__(
        self, network: LinkNetwork, closures: Sequence[Closure], demand: Demand, hearing: Hearing, progress: Progress
    ) -> None:
        self.progress = progress or (lambda _: None)
        self.network, self.closures, self.demand, self.hearing = network, closures, demand, hearing
        self.ground = LinkGround(network, closures, hearing, *next(iter(demand.trips)))
        self.bans = firings([hearing.ruling], "forbid")
        self.flow, self.unserved = np.zeros(len(network.links)), demand.trips
        self.theta: float | None = None

    def dial_loading(self, settings: Mapping[str, Any]) -> Outcome:
        nodes, graph = self.network.nodes, self.ground.graph
        wanted: dict[int, dict[int, float]] = {}
        for (origin, goal), trips in self.demand.trips.items():
            wanted.setdefault(nodes[origin], {})[nodes[goal]] = trips
        self.theta = settings["theta"]
        self.flow, cut_off = load(
            graph,
            wanted,
            settings["theta"],
            settings["test"],
            lambda n: self.progress({"done": n, "total": len(wanted)}),
        )
        names = list(nodes)
        self.unserved = {(names[origin], names[goal]): wanted[origin].pop(goal) for origin, goal in cut_off}
        served = {(origin, goal): trips for origin, goals in wanted.items() for goal, trips in goals.items()}
        check_flows(graph.tail, graph.head, self.flow, served)
        check_links_open(self.network, self.ground.failures, np.flatnonzero(self.flow).tolist())
        return Outcome("impossible" if cut_off else "found", len(served), len(self.demand.trips))

    def cut_search(self, _: Mapping[str, Any]) -> Outcome:
        pairs = list(self.unserved)[:_CUTS_SOUGHT]
        grounds = (LinkGround(self.network, self.closures, self.hearing, *pair) for pair in pairs)
        self.bans = distinct(ban for ground in grounds for ban in obstacles.cut(ground))
        return Outcome("found" if self.bans else "impossible", len(self.bans), len(pairs))


def _no_journey(_: Mapping[str, Any]) -> Outcome:
    raise refuse("A rule asks for routes, but a table of trips is being loaded", 'Add `job.kind == "routes"` to it.')
