"""What is wrong under a plan: where each incident lies, the trains that meet it, and who waits for whom."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

from inference.advice.changes import Detour
from inference.advice.drafting import Drafter
from inference.advice.evaluator import Fact, Trial, rival_in
from inference.advice.runs import Stand, TrainRun, Way, entered_by
from kb.model.layout import Layout
from kb.model.network import Network
from kb.model.scenario import Incident


class Obstacle(NamedTuple):
    """A place that is out of use for a time: tracks, or points that are stuck as they lie."""

    start: float
    end: float
    tracks: tuple[str, ...] = ()
    points: str = ""
    lie: int = 0
    incident: Incident | None = None
    stand: Stand | None = None  # of the train that is held there

    @property
    def passable(self) -> bool:
        return bool(self.incident and self.incident.slow)

    def spans(self, layout: Layout, way: Way) -> Iterator[tuple[int, int]]:
        """For each place where a way meets it, the last step before it and the first after it.

        Either index may lie beyond the ends of the way.
        """
        if self.points:
            network = layout.derived(Network)
            for index, (step, onto) in enumerate(pairwise(way)):
                if entered_by(layout, onto) == self.points:
                    courses = network.course(step.track, self.points), network.course(onto.track, onto.toward)
                    if network.passage(*courses).lie != self.lie:
                        yield index, index + 1
        for shut, group in groupby(range(len(way)), lambda index: way[index].track in self.tracks):
            if shut:
                steps = list(group)
                yield steps[0] - 1, steps[-1] + 1


class Encounter(NamedTuple):
    """A train and an obstacle, which lies between two steps of its booked way."""

    train: str
    obstacle: Obstacle
    before: int
    after: int
    due: float

    @property
    def own(self) -> bool:
        return bool(self.obstacle.incident and self.obstacle.incident.hold == self.train)

    @property
    def place(self) -> str:
        return self.obstacle.points or self.obstacle.tracks[-1]


def obstacle_of(incident: Incident, trial: Trial) -> Obstacle | None:
    """The obstacle that an incident makes in a trial. `None` for a late train, or a hold that stops nothing."""
    if incident.points:
        throws = [t for t in trial.traffic.throws if t.node == incident.points and t.start_s < incident.start]
        lie = max(throws, key=lambda throw: throw.end_s).lie if throws else 0
        return Obstacle(incident.start, incident.end, (), incident.points, lie, incident)
    if incident.late:
        return None
    if not incident.hold:
        return Obstacle(incident.start, incident.end, (incident.subject,), incident=incident)
    stands = [
        (overlap, stand)
        for stand in trial.runs[incident.hold].stands()
        if incident.at in (None, stand.strides[-1].track)
        and (overlap := min(stand.end, incident.end) - max(stand.start, incident.start)) > 0
    ]
    if not stands:
        return None
    stand = max(stands)[1]
    tracks = tuple(stride.track for stride in stand.strides)
    return Obstacle(stand.start, stand.end, tracks, incident=incident, stand=stand)


def incident_fact(incident: Incident | None, obstacle: Obstacle | None) -> Fact:
    if incident is None:
        return {"kind": "none", "subject": "", "name": "other traffic", "from": 0, "until": None}
    start, end = obstacle[:2] if obstacle else (incident.start, incident.end)
    return {
        "kind": "failure" if incident.failed else incident.kind,
        "subject": incident.subject,
        "name": str(incident),
        "from": start,
        "until": None if end == inf else end,
    }


def encounters(obstacle: Obstacle, name: str, drafter: Drafter) -> Iterator[Encounter]:
    booked = drafter.booked(name)
    if obstacle.stand and obstacle.incident and obstacle.incident.hold == name:
        index = booked.find(obstacle.tracks[-1]) or 0
        yield Encounter(name, obstacle, index - 1, index + 1, obstacle.start)
        return
    for before, after in obstacle.spans(drafter.layout, booked.way):
        yield Encounter(name, obstacle, before, after, booked.enters(before + 1))


def avoids(detour: Detour, encounter: Encounter) -> bool:
    inset = not encounter.obstacle.points  # points lie between two steps, and tracks are the steps between
    return detour.start <= encounter.after - inset and detour.end > encounter.before + inset


def diverted(encounter: Encounter, trial: Trial) -> bool:
    return any(isinstance(c, Detour) and c.train == encounter.train and avoids(c, encounter) for c in trial.actions)


def stops_there(encounter: Encounter, drafter: Drafter) -> bool:
    return any(drafter.booked(encounter.train).stops(n) for n in range(encounter.before + 1, encounter.after))


def reached(encounter: Encounter, trial: Trial, booked: TrainRun) -> float:
    """When the train comes to the place; or if it goes round, when it is past the last track before that."""
    if encounter.own:
        return encounter.obstacle.start
    run = trial.runs[encounter.train]
    for index in range(encounter.before + 1, -1, -1):
        track, toward, *_ = booked.way[index]
        if (found := run.find(track, toward)) is not None:
            time = run.enters(found) if index > encounter.before else run.leaves(found)
            return time + (0 if index > encounter.before else encounter.due - booked.leaves(index))
    return encounter.due if run.journey.motion else inf


def encounter_fact(encounter: Encounter, trial: Trial, drafter: Drafter) -> Fact:
    booked = drafter.booked(encounter.train)
    time = reached(encounter, trial, booked)
    return {
        "place": encounter.place,
        "due": encounter.due,
        "reached": None if time == inf else time,
        "own": encounter.own,
        "stops_there": stops_there(encounter, drafter),
        "diverted": diverted(encounter, trial),
    }


class Wait(NamedTuple):
    """The time that one train loses to another, and the place where it loses most."""

    train: str
    rival: str
    place: str  # a track or a node
    lost_s: float


def waits_of(run: TrainRun) -> dict[str, Wait]:
    """A train's waits, by the train that it waits for."""
    lost: dict[str, list[tuple[float, str]]] = {}
    for cause, seconds in run.lost.items():
        if cause.place and rival_in(cause) not in ("", run.train.id):
            lost.setdefault(rival_in(cause), []).append((seconds, cause.place))
    return {
        rival: Wait(run.train.id, rival, max(losses)[1], round(sum(seconds for seconds, _ in losses), 3))
        for rival, losses in lost.items()
    }


def step_of(wait: Wait, run: TrainRun) -> int | None:
    """The step of a run that is at the place of a wait, or just beyond it."""
    if (index := run.find(wait.place)) is not None:
        return index
    return next((n + 1 for n, stride in enumerate(run.strides[:-1]) if stride.toward == wait.place), None)


def wait_fact(wait: Wait, trial: Trial) -> Fact:
    run, rival = trial.runs[wait.train], trial.runs[wait.rival]
    index = step_of(wait, run)
    theirs = {stride.track: stride.toward for stride in rival.strides}
    shared = (one for one in run.strides[index or 0 :] if one.track in theirs)
    return {
        "place": wait.place,
        "lost_s": wait.lost_s,
        "opposing": next((theirs[one.track] != one.toward for one in shared), False),
        "stops_there": any(call.track == wait.place and call.passes is None for call in run.train.calls)
        or (index is not None and run.stops(index)),
    }


def obstacles_in(wait: Wait, run: TrainRun) -> list[Obstacle]:
    """Each track that a train waits for in a wait, in running order."""
    places = (cause.place for cause in run.lost if cause.place and rival_in(cause) == wait.rival)
    steps = {step_of(wait._replace(place=place), run) for place in places}
    return [_obstacle_at(wait, run, index) for index in sorted(index for index in steps if index is not None)]


def _obstacle_at(wait: Wait, run: TrainRun, index: int | None) -> Obstacle:
    end = inf if index is None else run.enters(index)
    track = wait.place if index is None else run.strides[index].track
    return Obstacle(end - wait.lost_s if end < inf else 0, end, (track,))


def encounter_in(wait: Wait, trial: Trial, drafter: Drafter) -> Encounter:
    """A wait as an obstacle to get round. If the train's booked way does not pass there, both steps are -1."""
    run = trial.runs[wait.train]
    obstacle = _obstacle_at(wait, run, step_of(wait, run))
    found = next(encounters(obstacle, wait.train, drafter), None) if wait.train in drafter.trains else None
    return found or Encounter(wait.train, obstacle, -1, -1, obstacle.start)
