"""A spare locomotive runs to a failed train, round the trains that stand waiting, and draws it clear."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import ceil, inf

from inference.advice.changes import Proposal, Tow
from inference.advice.context import Finding, RemedyInput, SearchContext, Settings
from inference.advice.evaluator import Trial
from inference.advice.obstacles import Encounter, Obstacle
from inference.advice.remedies.platforms import by_distance
from inference.advice.remedies.spares import calls_of, free_spares, run_alone, shunt
from inference.advice.runs import Stand, TrainRun, entered_by
from kb.model.scenario import Call, Spare
from kb.model.shunting import Route

_MOST_REFUGES = 12  # that the shunting planner is asked about
_SIDINGS = frozenset({"siding", "parking", "refuge"})
_QUEUE_S = 900


def draw_clear(context: SearchContext, task: RemedyInput, settings: Settings) -> Finding:
    """Propose each spare locomotive, coming from either end, drawing the train to each refuge or to its last call."""
    finding = Finding()
    for encounter in task.encounters:
        obstacle = encounter.obstacle
        if not (encounter.own and obstacle.stand and obstacle.incident and obstacle.incident.failed):
            finding.notes.append(f"{encounter.train} has not failed")
            continue
        for spare in free_spares(context, "locomotive", encounter.train, finding):
            tows = _tows(context, encounter, obstacle.stand, spare, settings, finding)
            finding.proposals += [Proposal(encounter.train, (tow,)) for tow in dict.fromkeys(tows)]
    if finding.proposals:
        finding.notes.clear()
    return finding


def _tows(
    context: SearchContext, encounter: Encounter, stand: Stand, spare: Spare, settings: Settings, finding: Finding
) -> Iterator[Tow]:
    train, stock = context.evaluator.best.runs[encounter.train].train, context.scenario.stock
    sets_off = max(spare.ready, ceil(stand.start + settings["prepare_s"]))
    obstacles = [
        *context.in_force(sets_off, sets_off),
        encounter.obstacle,
        *_queue(context.evaluator.best, train.id, sets_off),
    ]
    head, own_m = stand.strides[-1], stock[spare.stock].length_m
    whole_m, clear = own_m + stock[train.stock].length_m, context.state(obstacles, free=encounter.obstacle.tracks)
    routes = (
        shunt(context, head.track, track, whole_m, clear, finding)[:1]
        for track in _refuges(context, head.track, whole_m)
    )
    reached = islice(filter(None, routes), int(settings["refuges"]))
    endings = [_to_refuge(context, train.id, stand, route) for [route] in reached]
    state = context.state(obstacles, free=(spare.track,))
    start = Call(track=spare.track, depart=sets_off)
    for track, node, gap_m in _next_to(context, stand, stock[train.stock].length_m):
        ways = (
            [()] if track == spare.track else map(calls_of, shunt(context, spare.track, track, own_m, state, finding))
        )
        for calls in ways:
            run = run_alone(context, spare, (start, *calls), finding) if calls else None
            if run or not calls:
                back_m = _short_of(run, node) if run else 0
                takes_s = ceil(settings["couple_s"] + (gap_m + back_m) * 3.6 / settings["approach_kmh"])
                tow = Tow(train.id, spare.id, sets_off, (start, *calls), head.track, takes_s, settings["tow_kmh"])
                yield tow
                yield from (replace(tow, calls=ending, made=made) for ending, made in endings)
                break


def _short_of(run: TrainRun, node: str) -> float:
    """How far a locomotive ends its run from one end of its last track. It may be facing the other."""
    last, place = run.strides[-1], run.journey.motion[-1][1]
    return round(last.end_m - place if last.toward == node else place - last.start_m, 3)


def _queue(trial: Trial, failed: str, time: float) -> Iterator[Obstacle]:
    """The trains that stand waiting at this time, and will still be there when a locomotive gets to them."""
    for name, run in trial.runs.items():
        for stand in run.stands() if name != failed else ():
            if stand.start <= time and time + _QUEUE_S < stand.end:
                yield Obstacle(stand.start, stand.end, tuple(stride.track for stride in stand.strides))


def _next_to(context: SearchContext, stand: Stand, length_m: float) -> Iterator[tuple[str, str, float]]:
    """Each track that leads to the train, with the node between them, and the train's distance from that node."""
    head, tail, network = stand.strides[-1], stand.strides[0], context.network
    ends = (
        (network.course(head.track, head.toward), head.end_m - stand.place),
        (network.course(tail.track, tail.toward) ^ 1, stand.place - length_m - tail.start_m),
    )
    for course, gap_m in ends:
        for before, passage in network.ways_in(course ^ 1):
            yield network.track(before), passage.node, max(gap_m, 0)


def _refuges(context: SearchContext, track: str, length_m: float) -> Iterator[str]:
    """The nearest sidings that are long enough, and that no train runs over and no spare train stands on."""
    layout, runs = context.layout, [*context.evaluator.best.runs.values()]
    runs += [context.drafter.alone(run.train) for run in runs if not run.journey.finished]
    used = {stride.track for run in runs if run.train.id in context.drafter.trains for stride in run.strides}
    used |= {spare.track for spare in context.drafter.spares.values() if spare.kind == "train"}

    def fits(name: str) -> bool:
        one = layout.tracks[name]
        aside = _SIDINGS.intersection(one.tags) or "buffer stop" in map(layout.node_kind, (one.start, one.end))
        return bool(aside) and name not in used and one.length_m >= length_m and "no_parking" not in one.tags

    return islice(filter(fits, (name for _, name in by_distance(layout, track))), _MOST_REFUGES)


def _to_refuge(context: SearchContext, name: str, stand: Stand, route: Route) -> tuple[tuple[Call, ...], int]:
    """The train's calls up to where it stands, and then those of the route; and how many are its own."""
    run, tracks = context.evaluator.best.runs[name], context.layout.tracks
    last = max(index for index in range(stand.step + 1) if run.way[index].call is not None)
    made, head = (run.way[last].call or 0) + 1, run.way[stand.step]
    turned = entered_by(context.layout, run.way[last + 1]) != run.way[last].toward if last < stand.step else False
    since = run.strides[last].end_m if turned else -inf
    via = tuple(one.track for one in run.strides[last + 1 : stand.step + 1] if one.end_m > max(since, one.start_m))
    backs = route.stance.toward != head.toward
    first, *rest = calls_of(route, tuple(stride.track for stride in stand.strides))
    first = first.model_copy(update={"via": tuple(t for t in first.via if tracks[t].length_m)})
    if backs and via:
        return (*run.train.calls[:made], Call(track=head.track, via=via[:-1]), first, *rest), made
    return (*run.train.calls[:made], first.model_copy(update={"via": (*via, *first.via)}), *rest), made
