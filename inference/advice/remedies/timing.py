"""Times each changed way with the running-time solver, so that only the promising ones are simulated."""

from itertools import groupby, pairwise

from inference.advice.case import Case, Finding, Settings, Task
from inference.advice.changes import Detour, Proposal
from inference.advice.runs import Way, reverses
from kb.scenario import Train
from kb.units import span
from solvers.running.drive import StallError
from solvers.running.trip import travel
from solvers.traffic.ways import Hop, Waypoint, line_of


def running_time(case: Case, task: Task, settings: Settings) -> Finding:
    finding, tracks = Finding(), case.layout.tracks
    for name, proposals in groupby(task.proposals, lambda proposal: proposal.train):
        timed: list[tuple[float, Proposal]] = []
        for proposal in proposals:
            detours = [change for change in proposal.changes if isinstance(change, Detour)]
            try:
                extra = _seconds(case, name, detours) - _seconds(case, name, []) if detours else 0
            except StallError as stall:
                finding.notes.append(f"{name} would stall on a gradient of {stall.permille:g} per mille")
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


def _seconds(case: Case, name: str, detours: list[Detour]) -> float:
    """Its running time from rest to rest between its stops, without the time that it stands."""
    train, way = case.drafter.trains[name], case.drafter.way(name, detours)
    stops = tuple(n for n, step in enumerate(way) if step.call is not None and train.calls[step.call].passes is None)
    if (key := ("running_time", train.stock, train.driver, way, stops)) not in case.kept:
        case.step()
        case.kept[key] = _travel_s(case, train, way, stops)
    return float(case.kept[key])


def _travel_s(case: Case, train: Train, way: Way, stops: tuple[int, ...]) -> float:
    network, stock, hops = case.network, case.scenario.stock[train.stock], []
    for start, end in pairwise(stops):
        first, *rest = (network.course(step.track, step.toward) for step in way[start : end + 1])
        turns = reverses(case.layout, way, start)
        hops.append(Hop((first ^ turns, *rest), turns))
    line = line_of(network, stock, [Waypoint(way[index].track, True) for index in stops], hops)
    return travel(stock, line, case.scenario.driver_of(train)).time_s
