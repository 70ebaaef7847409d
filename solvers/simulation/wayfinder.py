"""Seeks the quickest way from waypoint to waypoint. At each it keeps the best arrival in either direction."""

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import inf
from typing import NamedTuple

from kb.model.layout import Layout
from kb.model.network import Network
from kb.units import millimetres
from solvers.simulation.pace import Estimator, Pace
from solvers.simulation.room import head_at, headshunt, hop_length, start_at
from solvers.simulation.way import Hop, PathFailure, Waypoint, WayProblem, reaches_of


class _Arrival(NamedTuple):
    """A way so far. The least penalty wins, and then the least time."""

    penalty: float
    seconds: float
    course: int
    pace: Pace
    hops: tuple[Hop, ...] = ()
    reversed: bool = False  # at the last waypoint


class _Step(NamedTuple):
    onto: int
    penalty: float
    seconds: float
    pace: Pace


class Wayfinder:
    """Finds one train's quickest way between its waypoints. `turn_s` is the time allowed for a reversal."""

    def __init__(self, problem: WayProblem, turn_s: float) -> None:
        self.problem, self.network, self.turn_s = problem, problem.network, turn_s
        self.estimator = Estimator(problem.stock)
        self.flow = self.network.layout.derived(Connectivity)
        self.length = millimetres(problem.stock.length_m)
        self.work = 0  # courses reached
        self._steps: dict[tuple[int, Pace], list[_Step]] = {} if problem.steps is None else problem.steps
        self._trusts_neighbours = True

    def find(self) -> tuple[Hop, ...] | PathFailure:
        """Two waypoints on tracks that meet show which way the train runs there, unless that leads nowhere."""
        if isinstance(found := self._find(), PathFailure):
            self._trusts_neighbours = False
            return self._find()
        return found

    def _find(self) -> tuple[Hop, ...] | PathFailure:
        waypoints = self.problem.waypoints
        reached = [_Arrival(0, 0, course, self._standing(course)) for course in self._courses(waypoints[0].track)]
        for index, (start, goal) in enumerate(pairwise(waypoints), 1):
            may_turn = reached if index > 1 and start.stops else ()
            turns = [(self._turn_ban(one.course, start), self._turned(one)) for one in may_turn]
            reached = self._hop([*reached, *(turned for ban, turned in turns if not ban)], index)
            if not reached:
                for ban, turned in turns:
                    if ban and self._hop([turned], index):
                        return PathFailure(index - 1, f"cannot reverse: {ban}", "Reverse it on another track.")
                remedy = "Check the tracks and their order. A train reverses only at a stop, so add one if it must."
                return PathFailure(index, f"cannot reach {goal.track} from {start.track}", remedy, cut_off=True)
            if goal.stops:
                reached = [self._stopped(one) for one in reached]
        return min(reached).hops

    def _courses(self, track: str) -> tuple[int, int]:
        forward = 2 * self.network.index[track]
        return forward, forward + 1

    def _standing(self, course: int) -> Pace:
        _, speed_kmh, _ = reaches_of(self.network, course)[-1]
        return self.estimator.standing(speed_kmh)

    def _stopped(self, one: _Arrival) -> _Arrival:
        return one._replace(seconds=one.seconds + self.estimator.stopping_s(one.pace), pace=self._standing(one.course))

    def _turn_ban(self, course: int, waypoint: Waypoint) -> str:
        return self.problem.turn_ban(course, headshunt(self.network, course, waypoint, self.length))

    def _turned(self, one: _Arrival) -> _Arrival:
        seconds = one.seconds + self.turn_s + self.network.length[one.course] / 1000 / one.pace.limit
        return _Arrival(one.penalty, seconds, one.course ^ 1, self._standing(one.course ^ 1), one.hops, reversed=True)

    def _hop(self, starts: Sequence[_Arrival], index: int) -> list[_Arrival]:
        """The ways on to a waypoint. It may lie further along the track that the train is on."""
        network, (start, goal), along = self.network, self.problem.waypoints[index - 1 : index + 1], list[_Arrival]()
        for one in sorted(starts) if start.track == goal.track else ():
            course, hop = one.course, Hop((one.course,), one.reversed)
            came_by = course ^ one.reversed
            head = (
                head_at(network, came_by, start, self.length, reverses=one.reversed)
                if index > 1
                else start_at(network, course, start, self.length)
            )
            if hop_length(network, hop, head, head_at(network, course, goal, self.length), self.length) > 0:
                along.append(one._replace(hops=(*one.hops, hop), reversed=False))
        return along or self._search(starts, index)

    def _search(self, starts: Sequence[_Arrival], index: int) -> list[_Arrival]:
        """Dijkstra's search, to each direction of a waypoint's track that could be of use."""
        waypoint, is_last = self.problem.waypoints[index], index == len(self.problem.waypoints) - 1
        waiting = [(one.penalty, one.seconds, one.course, -1, start, one.pace) for start, one in enumerate(starts)]
        heapify(waiting)
        came: dict[int, int] = {}
        found, goals = list[_Arrival](), set(self._courses(waypoint.track))
        useless = inf, inf
        while waiting and goals and waiting[0][:2] <= useless:
            penalty, seconds, course, before, start, pace = heappop(waiting)
            if course in came:
                continue
            came[course] = before
            if course in goals and before >= 0:
                goals.remove(course)
                hop = Hop(_traced(came, course), starts[start].reversed)
                found.append(one := _Arrival(penalty, seconds, course, pace, (*starts[start].hops, hop)))
                if is_last:
                    useless = penalty, self._stopped(one).seconds
                elif self._trusts_neighbours and not waypoint.stops and self._has_neighbour(hop, index):
                    break  # the other direction might be sought all over the layout
                elif waypoint.stops and not self._turn_ban(course, waypoint):
                    useless = penalty, self._turned(self._stopped(one)).seconds
            if any(self.flow.may_lead(course, goal) for goal in goals):
                for onto, price, taken, then in self._onward(course, pace):
                    if onto not in came:
                        heappush(waiting, (penalty + price, seconds + taken, onto, course, start, then))
        self.work += len(came)
        return found

    def _has_neighbour(self, hop: Hop, index: int) -> bool:
        network, following = self.network, self.problem.waypoints[index + 1].track
        onward = (network.track(passage.onto) for passage in network.passages[hop.courses[-1]] if passage.connected)
        return len(hop.courses) == 2 or following in onward

    def _onward(self, course: int, pace: Pace) -> list[_Step]:
        if (course, pace) not in self._steps:
            self._steps[course, pace] = [
                _Step(passage.onto, price, *self._over(course, passage.onto, pace))
                for passage in self.network.passages[course]
                if (price := self.problem.toll(course, passage)) is not None
            ]
        return self._steps[course, pace]

    def _over(self, course: int, onto: int, pace: Pace) -> tuple[float, Pace]:
        reaches = reaches_of(self.network, onto)
        surcharge = self.problem.surcharge(onto) if self.problem.surcharge else 0
        if not (slowings := self.problem.slowings):
            seconds, then = self.estimator.over(pace, reaches)
            return seconds + surcharge, then
        node, track = slowings.through(course, onto), slowings.along(onto)
        reaches = [(0, node.speed_kmh, 0)] * (node.speed_kmh < inf) + reaches
        seconds, then = self.estimator.over(pace, ((m, min(kmh, track.speed_kmh), rise) for m, kmh, rise in reaches))
        return seconds + node.extra_s + track.extra_s + surcharge, then


def _traced(came: dict[int, int], course: int) -> tuple[int, ...]:
    courses = [course]
    while came[courses[-1]] >= 0:
        courses.append(came[courses[-1]])
    return tuple(reversed(courses))


class Connectivity:
    """A quick test that one course cannot lead to another.

    Without it, such a search would run to the end of the line.
    """

    def __init__(self, layout: Layout) -> None:
        network = layout.derived(Network)
        onward = [[passage.onto for passage in passages if passage.connected] for passages in network.passages]
        back = [[before for before, _ in network.ways_in(course)] for course in range(len(onward))]
        self._stream = [-1] * len(onward)  # on a line with no turning loop, each direction is one
        for first in range(len(onward)):
            waiting = [first]
            while waiting:
                if self._stream[course := waiting.pop()] < 0:
                    self._stream[course] = first
                    waiting += onward[course] + back[course]
        self._depth = [inf] * len(onward)  # it rises along every way, and stays infinite from a circle on
        ways_in = [len(courses) for courses in back]
        ready = [course for course, count in enumerate(ways_in) if not count]
        for depth, course in enumerate(ready):
            self._depth[course] = depth
            for onto in onward[course]:
                ways_in[onto] -= 1
                if not ways_in[onto]:
                    ready.append(onto)

    def may_lead(self, course: int, goal: int) -> bool:
        return self._stream[course] == self._stream[goal] and self._depth[course] <= self._depth[goal]
