"""Ways round an obstacle or past another train: between two stops, by other platforms, or leaving a stop out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from inference.advice.changes import Detour, Hold, Proposal
from inference.advice.context import Finding, RemedyInput, SearchContext, Settings
from inference.advice.obstacles import Encounter, avoids, diverted, encounters, obstacles_in, reached, stops_there
from inference.advice.remedies.diversion import DetourSearch, Option
from inference.advice.runs import reverses
from kb.errors import listed

_NEAR_S = 1200  # another incident counts if it is in force this long after a train is due


def _between_stops(search: DetourSearch) -> list[Option]:
    encounter, stops = search.encounter, search.stops
    if there := [index for index in stops if encounter.before < index < encounter.after]:
        search.finding.notes.append(f"it stops at {listed(search.way[index].track for index in there)}")
        return []
    return search.between(max(s for s in stops if s <= encounter.before), min(s for s in stops if s >= encounter.after))


def _by_other_platforms(search: DetourSearch) -> list[Option]:
    """Ways that move the stops at the obstacle to other platforms.

    If there is none, a stop next to them is moved too.
    """
    encounter, stops = search.encounter, search.stops
    there = [index for index in stops if encounter.before < index < encounter.after]
    before = [index for index in stops if index <= encounter.before][-1:]
    after = [index for index in stops if index >= encounter.after][:1]
    for moved in dict.fromkeys(map(tuple, (there, there + after, before + there, before + there + after))):
        if moved and (options := [*filter(None, search.by_platforms([*moved]))]):
            return options
    return []


def _leaving_stops_out(search: DetourSearch) -> list[Option]:
    """Ways that leave stops out. The train keeps its first and last calls, and the stops at which it reverses."""
    encounter, way = search.encounter, search.way
    fixed = [0, *(index for index in search.stops if reverses(search.context.layout, way, index)), len(way) - 1]
    if any(encounter.before < index < encounter.after for index in fixed):
        search.finding.notes.append("it begins, ends or reverses there")
        return []
    return search.between(max(s for s in fixed if s <= encounter.before), min(s for s in fixed if s >= encounter.after))


Method = Callable[[DetourSearch], list[Option]]


def _options(
    context: SearchContext, encounter: Encounter, settings: Settings, method: Method, finding: Finding
) -> list[Option]:
    """The ways that also avoid the other incidents of that time. If there is none, those that avoid this incident."""
    if encounter.before == encounter.after or encounter.own:
        finding.notes.append("it stands there" if encounter.own else f"{encounter.place} is not on its booked way")
        return []
    own = encounter.obstacle
    others = [one for one in context.in_force(encounter.due, encounter.due + _NEAR_S) if one != own]
    others = [one for one in others if not (one.incident and one.incident.hold == encounter.train)]
    for obstacles in ([own, *others], [own]) if others and own.incident else ([own, *others],):
        if options := [
            *filter(None, method(DetourSearch(context, encounter, settings, context.state(obstacles), finding)))
        ]:
            return [*dict.fromkeys(options)]
    return []


def _also_in_the_way(context: SearchContext, encounter: Encounter) -> Iterator[Encounter]:
    """The other incidents that the train would meet. Going round one gains nothing if it then waits at the next."""
    best, drafter = context.evaluator.best, context.drafter
    for obstacle in context.in_force(0):
        for other in encounters(obstacle, encounter.train, drafter) if obstacle != encounter.obstacle else ():
            late = reached(other, best, drafter.booked(other.train)) if other.before < encounter.before else other.due
            met = not other.own and other.due < obstacle.end and late + 60 >= obstacle.start
            if met and not diverted(other, best):
                yield other


def _solver(method: Method) -> Callable[[SearchContext, RemedyInput, Settings], Finding]:
    def solve(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
        finding = Finding()
        for encounter in task.encounters:
            options = _options(context, encounter, settings, method, finding)
            for other in _also_in_the_way(context, encounter) if options else ():
                further = _options(context, other, settings, _between_stops, Finding())
                further = further or _options(context, other, settings, method, Finding())
                options = [_joined(option, other, further) for option in options]
            options = [tuple(_from_now(context, detour) for detour in option) for option in options]
            finding.proposals += [Proposal(encounter.train, option) for option in dict.fromkeys(options)]
        if finding.proposals:
            finding.notes.clear()
        return finding

    return solve


def way_past(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """Ways for each of two trains round the first tracks on which one waits for the other."""
    finding, wait, runs = Finding(), task.wait, context.evaluator.best.runs
    if not wait or not runs.keys() >= {wait.train, wait.rival}:
        return Finding(notes=["no train waits for another"])
    for obstacle in obstacles_in(wait, runs[wait.train])[: int(settings["places"])]:
        for name in filter(context.drafter.trains.__contains__, (wait.train, wait.rival)):
            for encounter in encounters(obstacle, name, context.drafter):
                method = _by_other_platforms if stops_there(encounter, context.drafter) else _between_stops
                for option in _options(context, encounter, settings, method, finding):
                    finding.proposals.append(Proposal(name, tuple(_from_now(context, detour) for detour in option)))
    finding.proposals = list(dict.fromkeys(finding.proposals))
    if finding.proposals:
        finding.notes.clear()
    return finding


def _from_now(context: SearchContext, detour: Detour) -> Detour:
    """The detour as it would be made now, for a train that should have gone round already but is still waiting."""
    now, booked = context.now, context.drafter.booked(detour.train)
    holding_points = [index for index in booked.holding_points if index < detour.start]
    if not now or not holding_points or booked.given(holding_points[-1] + 1) >= now:
        return detour
    run = context.evaluator.nothing.runs[detour.train]
    if run.given(run.find(*booked.way[holding_points[-1] + 1][:2])) < now:
        return detour
    return replace(detour, waits=Hold(detour.train, booked.way[holding_points[-1]].track, now))


def _joined(option: Option, other: Encounter, further: list[Option]) -> Option:
    """`option`, extended to go round `other` too, by the shortest of the `further` options that does not overlap it."""
    apart = [more for more in further if all(a.end < b.start or b.end < a.start for a, b in product(option, more))]
    if not apart or any(avoids(detour, other) for detour in option):
        return option
    return (*option, *min(apart, key=lambda more: sum(detour.end - detour.start for detour in more)))


way_round, other_platform, skip_call = map(_solver, (_between_stops, _by_other_platforms, _leaving_stops_out))
