"""A spare locomotive runs to a failed train, round the trains that stand waiting, and draws it clear."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import ceil, inf

from inference.advice.changes import Proposal, Tow
from inference.advice.context import Case, Finding, Settings, Task
from inference.advice.evaluator import Trial
from inference.advice.obstacles import Encounter, Obstacle
from inference.advice.remedies.platforms import by_distance
from inference.advice.remedies.spares import calls_of, free_spares, run_alone, shunt
from inference.advice.runs import Stand, entered_by
from kb.model.scenario import Call, Spare
from kb.model.shunting import Route

_MOST_REFUGES = 12  # that the shunting planner is asked about
_SIDINGS = frozenset({"siding", "parking", "refuge"})
_QUEUE_S = 900


def draw_clear(case: Case, task: Task, settings: Settings) -> Finding:
    """Each spare locomotive, from either end, to each refuge and to the train's own last call."""
    finding = Finding()
    for encounter in task.encounters:
        obstacle = encounter.obstacle
        if not (encounter.own and obstacle.stand and obstacle.incident and obstacle.incident.failed):
            finding.notes.append(f"{encounter.train} has not failed")
            continue
        for spare in free_spares(case, "locomotive", encounter.train, finding):
            tows = _tows(case, encounter, obstacle.stand, spare, settings, finding)
            finding.proposals += [Proposal(encounter.train, (tow,)) for tow in dict.fromkeys(tows)]
    if finding.proposals:
        finding.notes.clear()
    return finding


def _tows(
    case: Case, encounter: Encounter, stand: Stand, spare: Spare, settings: Settings, finding: Finding
) -> Iterator[Tow]:
    train, stock = case.bench.best.runs[encounter.train].train, case.scenario.stock
    sets_off = max(spare.ready, ceil(stand.start + settings["prepare_s"]))
    obstacles = [*case.in_force(sets_off, sets_off), encounter.obstacle, *_queue(case.bench.best, train.id, sets_off)]
    head, own_m = stand.strides[-1], stock[spare.stock].length_m
    whole_m, clear = own_m + stock[train.stock].length_m, case.state(obstacles, free=encounter.obstacle.tracks)
    routes = (
        shunt(case, head.track, track, whole_m, clear, finding)[:1] for track in _refuges(case, head.track, whole_m)
    )
    reached = islice(filter(None, routes), int(settings["refuges"]))
    endings = [_to_refuge(case, train.id, stand, route) for [route] in reached]
    state = case.state(obstacles, free=(spare.track,))
    start = Call(track=spare.track, depart=sets_off)
    for track, node, gap_m in _next_to(case, stand, stock[train.stock].length_m):
        ways = [()] if track == spare.track else map(calls_of, shunt(case, spare.track, track, own_m, state, finding))
        for calls in ways:
            run = run_alone(case, spare, (start, *calls), finding) if calls else None
            if run or not calls:
                # It ends its run at the far end of that track, which may be the end away from the train.
                back_m = case.layout.tracks[track].length_m if run and run.way[-1].toward != node else 0
                takes_s = ceil(settings["couple_s"] + (gap_m + back_m) * 3.6 / settings["approach_kmh"])
                tow = Tow(train.id, spare.id, sets_off, (start, *calls), head.track, takes_s, settings["tow_kmh"])
                yield tow
                yield from (replace(tow, calls=ending, made=made) for ending, made in endings)
                break


def _queue(trial: Trial, failed: str, time: float) -> Iterator[Obstacle]:
    """The trains that stand waiting at this time, and will still be there when a locomotive gets to them."""
    for name, run in trial.runs.items():
        for stand in run.stands() if name != failed else ():
            if stand.start <= time and time + _QUEUE_S < stand.end:
                yield Obstacle(stand.start, stand.end, tuple(stride.track for stride in stand.strides))


def _next_to(case: Case, stand: Stand, length_m: float) -> Iterator[tuple[str, str, float]]:
    """Each track that leads to the train, with the node between, and how far the train is from that."""
    head, tail, network = stand.strides[-1], stand.strides[0], case.network
    ends = (
        (network.course(head.track, head.toward), head.end_m - stand.place),
        (network.course(tail.track, tail.toward) ^ 1, stand.place - length_m - tail.start_m),
    )
    for course, gap_m in ends:
        for before, passage in network.ways_in(course ^ 1):
            yield network.track(before), passage.node, max(gap_m, 0)


def _refuges(case: Case, track: str, length_m: float) -> Iterator[str]:
    """The nearest sidings that are long enough, and that no train runs over and no spare train stands on."""
    layout, runs = case.layout, [*case.bench.best.runs.values()]
    runs += [case.drafter.alone(run.train) for run in runs if not run.journey.finished]
    used = {stride.track for run in runs if run.train.id in case.drafter.trains for stride in run.strides}
    used |= {spare.track for spare in case.drafter.spares.values() if spare.kind == "train"}

    def fits(name: str) -> bool:
        one = layout.tracks[name]
        aside = _SIDINGS.intersection(one.tags) or "buffer stop" in map(layout.node_kind, (one.start, one.end))
        return bool(aside) and name not in used and one.length_m >= length_m and "no_parking" not in one.tags

    return islice(filter(fits, (name for _, name in by_distance(layout, track))), _MOST_REFUGES)


def _to_refuge(case: Case, name: str, stand: Stand, route: Route) -> tuple[tuple[Call, ...], int]:
    """The train's calls up to where it stands, and then those of the route; and how many are its own."""
    run, tracks = case.bench.best.runs[name], case.layout.tracks
    last = max(index for index in range(stand.step + 1) if run.way[index].call is not None)
    made, head = (run.way[last].call or 0) + 1, run.way[stand.step]
    turned = entered_by(case.layout, run.way[last + 1]) != run.way[last].toward if last < stand.step else False
    since = run.strides[last].end_m if turned else -inf
    via = tuple(one.track for one in run.strides[last + 1 : stand.step + 1] if one.end_m > max(since, one.start_m))
    backs = route.stance.toward != head.toward
    first, *rest = calls_of(route, tuple(stride.track for stride in stand.strides))
    first = first.model_copy(update={"via": tuple(t for t in first.via if tracks[t].length_m)})
    if backs and via:
        return (*run.train.calls[:made], Call(track=head.track, via=via[:-1]), first, *rest), made
    return (*run.train.calls[:made], first.model_copy(update={"via": (*via, *first.via)}), *rest), made
