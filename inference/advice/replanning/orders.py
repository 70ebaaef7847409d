"""The instructions that make the simulator keep to a schedule. Where it does so by itself, none is given."""

from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from math import floor, inf
from typing import NamedTuple

from inference.advice.changes import Change, Detour, Hold, Precedence
from inference.advice.evaluator import Trial
from inference.advice.replanning.blocking import routes_taken
from inference.advice.replanning.problem import Grant
from solvers.simulation.blocks import Blocks

Visit = tuple[str, int]  # a train, and how often it has had the same resource before


class Lapse(NamedTuple):
    """A place where the simulator does not keep to the schedule, and an instruction that would mend that."""

    time: float
    rank: float  # of those for one time, the least is the best
    trains: tuple[str, ...]
    change: Change


class Intended:
    """A schedule, as each train's detours and each resource's order of trains. Nothing happens from `never` on."""

    def __init__(self, blocks: Blocks, timed: Iterable[tuple[int, Grant]], never: float) -> None:
        self.blocks, self.never = blocks, never
        self.detours: dict[Detour, int] = {}
        self.loops: dict[Detour, int] = {}
        self.turns = defaultdict[int, dict[Visit, tuple[int, Hold | None]]](dict)  # with the hold that keeps to each
        self.arrivals: dict[str, float] = {}
        self._visits = Counter[tuple[str, int]]()
        before: dict[str, int] = {}
        stood = set[tuple[str, str]]()
        for time, (name, blocking, branch) in timed:
            if branch.detour and time < never:
                (self.loops if branch.is_loop else self.detours).setdefault(branch.detour, time)
            hold = None
            if blocking.start.body:
                track = blocks.network.track(blocking.start.body[-1].course)
                hold = Hold(name, track, time if time < never else None, before[name] * ((name, track) in stood))
                stood.add((name, track))
            for resource in blocking.route.fresh:
                self.turns[resource][name, self._visits[name, resource]] = time, hold
                self._visits[name, resource] += 1
            before[name], self.arrivals[name] = time + 1, time + blocking.run_s

    @property
    def outline(self) -> Hashable:
        """It is equal for two schedules that differ only in their times."""
        return frozenset(self.detours), frozenset((resource, *visits) for resource, visits in self.turns.items())

    def lapses(self, trial: Trial) -> list[Lapse]:
        """In order of time."""
        taken, visits = defaultdict[int, dict[Visit, float]](dict), Counter[tuple[str, int]]()
        for service, journey in zip(trial.services, trial.traffic.journeys, strict=True):
            for route, (time, _) in zip(routes_taken(service, journey), journey.authorities, strict=True):
                for resource in route.fresh:
                    taken[resource][journey.id, visits[journey.id, resource]] = time
                    visits[journey.id, resource] += 1
        found = [one for resource in self.turns for one in self._out_of_turn(resource, taken[resource], trial)]
        for detour, time in self.loops.items():
            if trial.runs[detour.train].find(detour.steps[0].track) is None:
                found.append(Lapse(time, 0, (detour.train,), detour))
        return sorted(found, key=lambda one: one[:2])

    def _out_of_turn(self, resource: int, taken: dict[Visit, float], trial: Trial) -> Iterator[Lapse]:
        """Each train that came too soon, with the last of those that should have gone before it."""
        ahead, latest = list[Visit](), -inf
        for visit, (time, hold) in self.turns[resource].items():
            if taken.get(visit, inf) < latest:
                first = next(one for one in reversed(ahead) if taken.get(one, inf) > taken[visit])
                yield from self._mends(resource, first, visit, taken[visit], hold)
            if time < self.never and (visit in taken or not trial.runs[visit[0]].journey.finished):
                ahead.append(visit)
                latest = max(latest, taken.get(visit, inf))

    def _mends(self, resource: int, first: Visit, second: Visit, time: float, hold: Hold | None) -> Iterator[Lapse]:
        """An order is for all of each train's use of a track. Trains that cross, or that come back, need a hold."""
        trains, name = (first[0], second[0]), self.blocks.names[resource]
        is_through = first[1] + 1 == self._visits[first[0], resource] and not second[1]
        if resource < self.blocks.first_junction and is_through:
            yield Lapse(time, -self.blocks.network.layout.tracks[name].length_m, trains, Precedence(*trains, name))
        if hold and (hold.until is None or hold.until > floor(time)):
            yield Lapse(time, inf, trains, hold)


def first_mends(lapses: Sequence[Lapse], tried: Container[Change]) -> list[Change]:
    """Those for the lapses that do not follow from an earlier one."""
    changes, upset = list[Change](), set[str]()
    for *_, trains, change in lapses:
        if change not in tried:
            if upset.isdisjoint(trains):
                changes.append(change)
            upset.update(trains)
    return changes
