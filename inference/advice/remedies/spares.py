"""What the spares can do: a locomotive draws a failed train clear, and a train makes the calls that another misses.

The shunting planner finds their moves, round the incidents and the trains that stand waiting.
"""

from collections.abc import Iterator
from itertools import islice
from math import ceil, inf

from inference.advice.case import Case, Finding, Settings, Task
from inference.advice.changes import Proposal, Relief, Tow, amended
from inference.advice.remedies.paths import clear_path
from inference.advice.remedies.platforms import by_distance
from inference.advice.runs import Stand, entered_by
from inference.advice.trials import Trial, unless_a_rule
from inference.advice.troubles import Encounter, Obstacle
from kb.errors import InputError, Problem
from kb.scenario import Call, Spare, Train
from kb.shunting import Berth, Job, Route
from kb.state import State

_ROUTES = 2


def draw_clear(case: Case, task: Task, settings: Settings) -> Finding:
    """Each spare locomotive, from either end, to each refuge and to the train's own last call."""
    finding = Finding()
    for encounter in task.encounters:
        obstacle = encounter.obstacle
        if not (encounter.own and obstacle.stand and obstacle.incident and obstacle.incident.failed):
            finding.notes.append(f"{encounter.train} has not failed")
            continue
        for spare in _spares(case, "locomotive", encounter.train, finding):
            tows = _tows(case, encounter, obstacle.stand, spare, settings, finding)
            finding.proposals += [Proposal(encounter.train, (tow,)) for tow in dict.fromkeys(tows)]
    if finding.proposals:
        finding.notes.clear()
    return finding


def _spares(case: Case, kind: str, name: str, finding: Finding) -> list[Spare]:
    busy = {c.spare for c in case.bench.best.actions if isinstance(c, Tow | Relief) and c.train != name}
    free = [spare for spare in case.drafter.spares.values() if spare.kind == kind and spare.id not in busy]
    finding.notes += [] if free else [f"no spare {kind} is free"]
    return free


def _tows(
    case: Case, encounter: Encounter, stand: Stand, spare: Spare, settings: Settings, finding: Finding
) -> Iterator[Tow]:
    train, stock = case.bench.best.runs[encounter.train].train, case.scenario.stock
    sets_off = max(spare.ready, ceil(stand.start + settings["prepare_s"]))
    obstacles = [*case.in_force(sets_off, sets_off), encounter.obstacle, *_queue(case.bench.best, train.id, sets_off)]
    head, own_m = stand.strides[-1], stock[spare.stock].length_m
    endings: list[tuple[tuple[Call, ...], int]] = [((), 0)]
    whole_m, clear = own_m + stock[train.stock].length_m, case.state(obstacles, free=encounter.obstacle.tracks)
    routes = (
        _shunt(case, head.track, track, whole_m, clear, finding)[:1] for track in _refuges(case, head.track, whole_m)
    )
    for [route] in islice(filter(None, routes), int(settings["refuges"])):
        endings.append(_to_refuge(case, train.id, stand, route))
    state = case.state(obstacles, free=(spare.track,))
    for track, node, gap_m in _next_to(case, stand, stock[train.stock].length_m):
        takes_s = ceil(settings["couple_s"] + gap_m * 3.6 / settings["approach_kmh"])
        routes_in = [] if track == spare.track else _shunt(case, spare.track, track, own_m, state, finding)
        ways = [_calls(route) for route in routes_in if _arrives_toward(case, route) == node][:1]
        for calls in [()] if track == spare.track else ways:
            approach = (Call(track=spare.track, depart=sets_off), *calls)
            for ending in endings:
                yield Tow(train.id, spare.id, sets_off, approach, head.track, takes_s, settings["tow_kmh"], *ending)


def _queue(trial: Trial, failed: str, time: float) -> Iterator[Obstacle]:
    """The trains that stand waiting at this time, and will still be there when a locomotive gets to them."""
    for name, run in trial.runs.items():
        for stand in run.stands() if name != failed else ():
            if stand.start <= time and time + 900 < stand.end:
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
    """The nearest tracks that are long enough, and that no train is booked over and no spare stands on."""
    drafter = case.drafter
    used = {step.track for name in drafter.trains for step in drafter.booked(name).way}
    used |= {spare.track for spare in drafter.spares.values() if spare.kind == "train"}
    tracks = ((name, case.layout.tracks[name]) for _, name in by_distance(case.layout, track))
    fitting = (n for n, t in tracks if n not in used and t.length_m >= length_m and "no_parking" not in t.tags)
    return islice(fitting, 12)


def _shunt(case: Case, origin: str, goal: str, length_m: float, state: State, finding: Finding) -> list[Route]:
    from inference.shunting.work import Work

    if (key := ("shunt", origin, goal, length_m, repr(state))) not in case.kept:
        case.step()
        work = Work(case.layout, state, Job(Berth(origin), Berth(goal), length_m, k=_ROUTES), case.rules)
        work.run()
        case.kept[key] = work.found, [str(ban) for ban in work.obstacles()]
    found, bans = case.kept[key]
    finding.notes += bans
    finding.complete &= not found or found.status != "gave_up"
    return [option.route for option in found.options] if found else []


def _calls(route: Route, beneath: tuple[str, ...] = ()) -> tuple[Call, ...]:
    """A shunting route as the calls after its first: one at each reversal, and one at its end."""
    calls, via = list[Call](), list[str]()
    for segment in route.segments:
        via += segment.tracks
        if segment.reverses or segment is route.segments[-1]:
            on_the_way = (t for t in via if t != segment.end_track and (calls or t not in beneath))
            calls.append(Call(track=segment.end_track, via=tuple(on_the_way)))
            via = []
    return tuple(calls)


def _arrives_toward(case: Case, route: Route) -> str:
    """The node that its leading end faces when it arrives."""
    tracks = case.layout.tracks
    last = route.tracks[-1]
    before = tracks[route.tracks[-2] if route.tracks[1:] else route.stance.tracks[-1]]
    if {before.start, before.end} == {tracks[last].start, tracks[last].end} and not route.tracks[1:]:
        return tracks[last].other_end(route.stance.toward)
    joined = [node for node in (tracks[last].start, tracks[last].end) if node in (before.start, before.end)]
    thrown = [
        setting.node for setting in route.segments[-1].points if setting.node in (tracks[last].start, tracks[last].end)
    ]
    return tracks[last].other_end((thrown or joined or [tracks[last].start])[-1])


def _to_refuge(case: Case, name: str, stand: Stand, route: Route) -> tuple[tuple[Call, ...], int]:
    """The train's calls up to where it stands, and then those of the route; and how many are its own."""
    run, tracks = case.bench.best.runs[name], case.layout.tracks
    last = max(index for index in range(stand.step + 1) if run.way[index].call is not None)
    made, head = (run.way[last].call or 0) + 1, run.way[stand.step]
    turned = entered_by(case.layout, run.way[last + 1]) != run.way[last].toward if last < stand.step else False
    since = run.strides[last].end_m if turned else -inf
    via = tuple(one.track for one in run.strides[last + 1 : stand.step + 1] if one.end_m > max(since, one.start_m))
    backs = route.stance.toward != head.toward
    first, *rest = _calls(route, tuple(stride.track for stride in stand.strides))
    first = first.model_copy(update={"via": tuple(t for t in first.via if tracks[t].length_m)})
    if backs and via:
        return (*run.train.calls[:made], Call(track=head.track, via=via[:-1]), first, *rest), made
    return (*run.train.calls[:made], first.model_copy(update={"via": (*via, *first.via)}), *rest), made


def relief(case: Case, task: Task, settings: Settings) -> Finding:
    """For each proposal that cuts a train short, or else for the train as it stands: the same with a relief train."""
    finding, best = Finding(), case.bench.best
    for encounter in task.encounters:
        if encounter.train not in case.drafter.trains:
            continue
        cutting = [p for p in task.proposals if any(isinstance(c, Tow) and c.calls for c in p.changes)]
        spares = _spares(case, "train", encounter.train, finding)
        for base in (cutting or [Proposal(encounter.train, ())]) if spares else ():
            case.step()
            trial = case.bench.trial(amended(best.draft.plan, base.changes), check=False)
            for spare in () if isinstance(trial, Problem) else spares:
                assert isinstance(trial, Trial)
                if change := _relief(case, encounter, spare, trial, settings, finding):
                    finding.proposals.append(Proposal(encounter.train, (*base.changes, change)))
    return finding


def _relief(
    case: Case, encounter: Encounter, spare: Spare, trial: Trial, settings: Settings, finding: Finding
) -> Relief | None:
    """From the first stop that the train misses, and that the spare can get to and go on from."""
    train, drafter = case.drafter.trains[encounter.train], case.drafter
    origins = trial.draft.origins.get(train.id, range(len(train.calls)))
    arrivals = trial.runs[train.id].journey.arrivals if train.id in trial.runs else {}
    made = max((call for index in arrivals if (call := origins[index]) is not None), default=-1)
    ready = max(spare.ready, ceil(encounter.obstacle.start + settings["prepare_s"]))
    obstacles = [*case.in_force(ready, ready), encounter.obstacle]
    state, length = case.state(obstacles, free=(spare.track,)), case.scenario.stock[spare.stock].length_m
    starts = [n for n in range(made + 1, len(train.calls) - 1) if train.calls[n].passes is None]
    finding.notes += [] if starts else [f"{train.id} misses no stop but its last"]
    for first in starts:
        pickup = train.calls[first]
        routes = [] if pickup.track == spare.track else _shunt(case, spare.track, pickup.track, length, state, finding)
        for lead in [()] if pickup.track == spare.track else map(_calls, routes):
            leaves = max(pickup.depart or 0, int(drafter.booked(train.id).journey.departures[first]))
            joins = pickup.model_copy(update={"via": lead[-1].via if lead else (), "depart": leaves})
            calls = (*((Call(track=spare.track), *lead[:-1]) if lead else ()), joins, *train.calls[first + 1 :])
            if change := _timed(case, Relief(train.id, spare.id, ready, calls, first), trial, settings, finding):
                return change
    return None


def _timed(case: Case, draft: Relief, trial: Trial, settings: Settings, finding: Finding) -> Relief | None:
    """It sets off when it has a clear path, and no sooner than it need."""
    drafter, stock = case.drafter, case.drafter.spares[draft.spare].stock
    untimed = tuple(call.model_copy(update={"depart": None}) for call in draft.calls)
    joins = len(draft.calls) - len(drafter.trains[draft.train].calls) + draft.first
    try:
        run = drafter.alone(Train(id=draft.spare, stock=stock, calls=tuple(map(_unbooked, untimed))))
    except InputError as error:
        finding.notes.append(unless_a_rule(error).cause)
        return None
    earliest = max(draft.sets_off, (draft.calls[joins].depart or 0) - run.journey.departures[joins] - 60 * bool(joins))
    time = clear_path(case, run, 0, earliest, trial, case.in_force(earliest)[:0], settings, finding)
    if time is None:
        return None
    booked = [t for call in draft.calls for t in (call.arrive, call.passes, call.depart) if t is not None]
    start = draft.calls[0].model_copy(update={"arrive": None, "depart": min(time, *booked)})
    return Relief(draft.train, draft.spare, time, (start, *draft.calls[1:]), draft.first)


def _unbooked(call: Call) -> Call:
    return call.model_copy(update={"arrive": None, "passes": None if call.passes is None else 0})
