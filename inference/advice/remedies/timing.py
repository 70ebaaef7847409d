"""Times each changed way with the running-time solver, so that only the promising ones are simulated."""

from itertools import groupby, pairwise

from inference.advice.changes import Detour, Proposal
from inference.advice.context import Finding, RemedyInput, SearchContext, Settings
from inference.advice.runs import Way, reverses
from kb.model.scenario import Train
from kb.units import span
from solvers.running import solve
from solvers.running.drive import Stall
from solvers.simulation.way import Hop, Waypoint
from solvers.simulation.whole_line import line_of


def running_time(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    finding, tracks = Finding(), context.layout.tracks
    for name, proposals in groupby(task.proposals, lambda proposal: proposal.train):
        timed: list[tuple[float, Proposal]] = []
        for proposal in proposals:
            detours = [change for change in proposal.changes if isinstance(change, Detour)]
            extra = _extra_s(context, name, detours)
            if isinstance(extra, Stall):
                finding.notes.append(f"{name} would stall on a gradient of {extra.permille:g} per mille")
                continue
            astray_km = sum(tracks[step.track].length_m for detour in detours for step in detour.steps) / 1000
            timed.append((extra + astray_km * settings["astray_s"], proposal._replace(extra_s=round(extra, 3))))
        kept = [proposal for _, proposal in sorted(timed, key=lambda pair: pair[0])[: int(settings["keep"])]]
        finding.proposals += kept
        if kept and len(task.encounters) == 1:
            extra = kept[0].extra_s or 0
            change = f"{span(abs(extra))} {'less' if extra < 0 else 'longer'}" if round(extra) else "no longer"
            finding.notes.append(f"the first takes {change}")
    return finding


def _extra_s(context: SearchContext, name: str, detours: list[Detour]) -> float | Stall:
    if not detours:
        return 0
    if isinstance(diverted := _seconds(context, name, detours), Stall):
        return diverted
    booked = _seconds(context, name, [])
    return booked if isinstance(booked, Stall) else diverted - booked


def _seconds(context: SearchContext, name: str, detours: list[Detour]) -> float | Stall:
    """Its running time from rest to rest between its stops, without the time that it stands."""
    train, way = context.drafter.trains[name], context.drafter.way(name, detours)
    ends = (0, len(train.calls) - 1)
    stops = tuple(
        n for n, step in enumerate(way) if any(train.calls[c].passes is None or c in ends for c in step.calls)
    )
    if len(stops) < 2:  # all its calls are on one track, so there is no way to choose
        return 0
    if (key := ("running_time", train.stock, train.driver, way, stops)) not in context.kept:
        context.step()
        context.kept[key] = _travel_s(context, train, way, stops)
    seconds: float | Stall = context.kept[key]
    return seconds


def _travel_s(context: SearchContext, train: Train, way: Way, stops: tuple[int, ...]) -> float | Stall:
    network, stock, hops = context.network, context.scenario.stock[train.stock], []
    for start, end in pairwise(stops):
        first, *rest = (network.course(step.track, step.toward) for step in way[start : end + 1])
        turns = reverses(context.layout, way, start)
        hops.append(Hop((first ^ turns, *rest), turns))
    line = line_of(network, stock, [Waypoint(way[index].track, True) for index in stops], hops)
    result = solve.travel(solve.RunningProblem(stock, line, context.scenario.driver_of(train)), solve.Settings())
    return result.hindrance if isinstance(result.hindrance, Stall) else result.answers[0].time_s
