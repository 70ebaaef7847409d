"""How wait and throughput change as demand rises, for each way of choosing routes."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from inference.engine.decision import Progress
from inference.prt.decide import CheckedTrips, p95
from inference.prt.planner import TripPlanner
from kb.errors import refuse
from kb.language.rulebook import Rulebook
from kb.model.guideway import Guideway, Trip, check_range
from kb.model.prt import Service
from solvers.prt.demand import Rates, draw, empty_running
from solvers.prt.graph import FAR

STUDY_FORMAT = "prt-study/1"
MAX_TRIPS = 500_000  # in one run
MAX_SCALES = 100


@dataclass(frozen=True)
class Experiment:
    """The demands and settings that a study tries."""

    scales: Sequence[float]  # multiples of the demand
    k: int
    hours: float  # measured, after the guideway has filled
    seed: int
    empties: bool

    def __post_init__(self) -> None:
        check_range("The number of scales", len(self.scales), 1, MAX_SCALES)
        for scale in self.scales:
            check_range("scale", scale, 0.001, 1_000_000)
        check_range("hours", self.hours, 0.001, 1000)


def study(
    guideway: Guideway,
    demand: Mapping[tuple[str, str], float],
    service: Service,
    rules: Rulebook,
    experiment: Experiment,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Each method serves the same seeded trips at each scale, and every run is checked."""
    methods = {"shortest": 1, "k_shortest": experiment.k, "earliest": None}
    services = {name: replace(service, k=k) for name, k in methods.items()}
    graph = TripPlanner(guideway, service, rules).access_rules.graph(frozenset())
    loaded = {(guideway.index[a], guideway.index[b]): rate for (a, b), rate in demand.items()}
    by_goal = sorted(loaded, key=lambda pair: pair[1])  # so that each tree is grown once
    lengths = {(origin, goal): graph.tree(goal).distance[origin] for origin, goal in by_goal}
    possible = {pair: rate for pair, rate in loaded.items() if lengths[pair] < FAR}
    if not possible:
        raise refuse("No trip of the demand has a route", "Give demand between nodes that the guideway joins.")
    empty = empty_running(graph, possible) if experiment.empties else {}
    # Nothing is measured until the longest trip could have ended, or an empty guideway would flatter the figures.
    warm_up = max(lengths[pair] for pair in possible)
    window = range(warm_up, warm_up + max(1, round(experiment.hours * 3600 / service.tick_s)))
    scales, hours = sorted(set(experiment.scales)), window.stop * service.tick_s / 3600
    if (most := scales[-1] * (sum(loaded.values()) + sum(empty.values())) * hours) > MAX_TRIPS:
        cause = f"That is about {most:,.0f} trips to a run, past the limit of {MAX_TRIPS:,}"
        raise refuse(cause, "Use fewer hours, or a lower scale.")

    runs: list[dict[str, Any]] = []
    for scale in scales:
        trips = _trips(guideway, {False: loaded, True: empty}, scale, hours, service.tick_s, experiment.seed)
        for method, chosen in services.items():
            if progress:
                progress({"done": len(runs), "total": len(scales) * len(methods)})
            run = CheckedTrips(TripPlanner(guideway, chosen, rules), trips)
            runs.append({"scale": scale, "method": method, **_figures(run, window, service.tick_s)})
    return {
        "format": STUDY_FORMAT,
        "guideway": guideway.name,
        "k": experiment.k,
        "hours": experiment.hours,
        "seed": experiment.seed,
        "tick_s": service.tick_s,
        "spacing": service.spacing,
        "demand_per_hour": round(sum(loaded.values()), 3),
        "empties_per_hour": round(sum(empty.values()), 3),
        "runs": runs,
    }


def _trips(
    guideway: Guideway, flows: Mapping[bool, Rates], scale: float, hours: float, tick_s: float, seed: int
) -> list[Trip]:
    """Draw random trips. `flows` has the rates of loaded vehicles under `False`, and of empty ones under `True`."""
    drawn = sorted(
        (*trip, empty)
        for empty, rates in flows.items()
        for trip in draw({pair: rate * scale for pair, rate in rates.items()}, hours, random.Random(f"{seed} {empty}"))
    )
    names = guideway.nodes
    return [
        Trip(f"v{number}", names[origin], names[goal], int(second / tick_s), empty=empty)
        for number, (second, origin, goal, empty) in enumerate(drawn)
    ]


def _figures(run: CheckedTrips, window: range, tick_s: float) -> dict[str, Any]:
    """The figures for loaded vehicles. Waits are of the trips asked for in the window, whenever they are launched."""
    hours = len(window) * tick_s / 3600
    asked = [answer for answer in run.answers if not answer.trip.empty and answer.trip.tick in window]
    served = [booking for booking in run.bookings if not booking.trip.empty and booking.trip.tick in window]
    arrived = sum(not booking.trip.empty and booking.arrive in window for booking in run.bookings)
    waits = sorted(booking.wait * tick_s for booking in served) or [0]
    travel = fmean([booking.travel * tick_s for booking in served] or [0])
    return {
        "asked_per_hour": round(len(asked) / hours, 1),
        "throughput_per_hour": round(arrived / hours, 1),
        "unserved": len(asked) - len(served),
        "detoured": sum(booking.detour > 0 for booking in served),
        "mean_wait_s": round(fmean(waits), 2),
        "p95_wait_s": round(p95(waits), 2),
        "mean_travel_s": round(travel, 2),
        "mean_total_s": round(fmean(waits) + travel, 2),
        "merges": run.merges(window),
    }
