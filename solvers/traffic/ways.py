"""The quickest way over a layout through a train's calls, and whether the train fits where it stops."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from kb.line import Line, Stop, Stretch, TimingPoint, curve_permille
from kb.network import Network, Passage
from kb.stock import Stock
from kb.units import figure, millimetres
from solvers.traffic.pace import Estimator, Pace, Reach

_TURN_S = 300  # what a reversal is reckoned to take, in choosing between ways


class Waypoint(NamedTuple):
    track: str
    stops: bool


class Hop(NamedTuple):
    """From one waypoint to the next. `courses` begins with the one and ends with the other."""

    courses: tuple[int, ...]
    reverses: bool = False  # it sets off the other way from how it came


class Headshunt(NamedTuple):
    """The room to reverse with the head at the end of a course."""

    room: int  # mm
    behind: str
    kind: str  # signal or switch


class WayError(Exception):
    """A train cannot reach, or stand at, the waypoint with this index."""

    def __init__(self, index: int, cause: str, remedy: str) -> None:
        super().__init__(index, cause, remedy)
        self.index, self.cause, self.remedy = index, cause, remedy


# The penalty for going from a course through a passage, or None if that is not allowed.
Toll = Callable[[int, Passage], float | None]
# Why a train may not reverse at the end of a course, or nothing if it may.
TurnBan = Callable[[int, Headshunt], str]


class _Arrival(NamedTuple):
    """A way so far. The least penalty wins, and then the least time."""

    penalty: float
    seconds: float
    course: int
    pace: Pace
    hops: tuple[Hop, ...] = ()
    reversed: bool = False  # at the last waypoint


def quickest_way(
    network: Network, stock: Stock, waypoints: Sequence[Waypoint], toll: Toll, turn_ban: TurnBan
) -> tuple[Hop, ...]:
    """The hops between `waypoints`. The train may set off either way, and reverses only where it stops."""
    estimator = Estimator(stock)

    @cache
    def steps(course: int, pace: Pace) -> list[tuple[int, float, float, Pace]]:
        prices = [(passage.onto, toll(course, passage)) for passage in network.passages[course]]
        return [(to, price, *estimator.over(pace, _reaches(network, to))) for to, price in prices if price is not None]

    def standing(course: int) -> Pace:
        return estimator.standing(_reaches(network, course)[-1][1])

    first = 2 * network.index[waypoints[0].track]
    reached = [_Arrival(0, 0, course, standing(course)) for course in (first, first + 1)]
    for index, (start, goal) in enumerate(pairwise(waypoints), 1):
        barred = {}
        for one in [*reached] if index > 1 and start.stops else ():
            seconds = one.seconds + _TURN_S + network.length[one.course] / 1000 / one.pace.limit
            turned = _Arrival(one.penalty, seconds, one.course ^ 1, standing(one.course ^ 1), one.hops, reversed=True)
            if why := turn_ban(one.course, headshunt(network, one.course)):
                barred[why] = turned
            else:
                reached.append(turned)
        reached = _search(steps, reached, network.index[goal.track])
        if not reached:
            for why, turned in barred.items():
                if _search(steps, [turned], network.index[goal.track]):
                    raise WayError(index - 1, f"cannot reverse: {why}", "Reverse it on another track.")
            remedy = "Check the tracks and their order. A train reverses only at a stop, so add one if it must."
            raise WayError(index, f"cannot reach {goal.track} from {start.track}", remedy)
        if goal.stops:
            reached = [
                one._replace(seconds=one.seconds + estimator.stopping_s(one.pace), pace=standing(one.course))
                for one in reached
            ]
    hops = min(reached).hops
    _check_fit(network, stock, waypoints, hops)
    _check_own_tail(network, stock, hops)
    return hops


def _search(
    steps: Callable[[int, Pace], list[tuple[int, float, float, Pace]]], starts: list[_Arrival], goal: int
) -> list[_Arrival]:
    """Dijkstra's search, to each direction of the track `goal`."""
    waiting = [(one.penalty, one.seconds, one.course, -1, start, one.pace) for start, one in enumerate(starts)]
    heapify(waiting)
    came: dict[int, int] = {}
    found: list[_Arrival] = []
    while waiting and len(found) < 2:
        penalty, seconds, course, before, start, pace = heappop(waiting)
        if course in came:
            continue
        came[course] = before
        if course >> 1 == goal and before >= 0:
            courses = [course]
            while came[courses[-1]] >= 0:
                courses.append(came[courses[-1]])
            hop = Hop(tuple(courses[::-1]), starts[start].reversed)
            found.append(_Arrival(penalty, seconds, course, pace, (*starts[start].hops, hop)))
        for onto, price, taken, then in steps(course, pace):
            if onto not in came:
                heappush(waiting, (penalty + price, seconds + taken, onto, course, start, then))
    return found


def _reaches(network: Network, course: int) -> list[Reach]:
    track, toward = network.layout.tracks[network.track(course)], network.toward[course]
    if track.profile:
        return track.reaches(toward)
    return [(track.length_m, track.speed_kmh, -track.gradient_permille if course & 1 else track.gradient_permille)]


def plain_behind(network: Network, course: int) -> Iterator[int]:
    """`course`, and then the courses that lead to it with no points or crossing between."""
    here = course
    while True:
        yield here
        back = network.passages[here ^ 1]
        if not back or back[0].kind != "joint" or (here := back[0].onto ^ 1) == course:
            return


def headshunt(network: Network, course: int) -> Headshunt:
    """As in shunting, a train reverses behind a signal, or clear of the points where there is none to use."""
    room, signalled, last = 0, None, course
    for last in plain_behind(network, course):
        for post in network.posts[last ^ 1]:
            if post.bounds and network.layout.reverse_at == "signals":
                signalled = Headshunt(room + post.at, post.signal, "signal")
        room += network.length[last]
    return signalled or Headshunt(room, network.toward[last ^ 1], "switch")


def _standing_room(network: Network, course: int) -> int:
    """The length of the platform, or else of the plain track back to a signal or junction, in millimetres."""
    tracks, room = network.layout.tracks, 0
    platform = tracks[network.track(course)].platform
    for here in plain_behind(network, course):
        if here != course and (not tracks[network.track(here)].platform if platform else network.posts[here]):
            break
        room += network.length[here]
    return room


def _check_fit(network: Network, stock: Stock, waypoints: Sequence[Waypoint], hops: Sequence[Hop]) -> None:
    length = millimetres(stock.length_m)
    ahead = 1  # how far the head has come since it last stood
    for index, waypoint in enumerate(waypoints):
        course = hops[index - 1].courses[-1] if index else hops[0].courses[0]
        if index:
            hop = hops[index - 1]
            ahead += sum(network.length[c] for c in hop.courses[1:])
            ahead += network.length[hop.courses[0]] - length if hop.reverses else 0
            if ahead <= 0:
                cause = f"is already at the end of {waypoint.track} when it sets off for it"
                raise WayError(index, cause, "Name a track further on.")
        if waypoint.stops:
            if (room := _standing_room(network, course)) < length:
                cause = f"is {figure(stock.length_m)} m long, and {waypoint.track} has room for {figure(room / 1000)} m"
                remedy = f"Stop it on a longer track, or make it {figure((length - room) / 1000)} m shorter."
                raise WayError(index, cause, remedy)
            ahead = 0


def _check_own_tail(network: Network, stock: Stock, hops: Sequence[Hop]) -> None:
    length, at = millimetres(stock.length_m), 0
    passed: dict[str, int] = {}
    for index, hop in enumerate(hops, 1):
        passed = {} if hop.reverses else passed
        for course, onto in pairwise(hop.courses):
            node = network.toward[course]
            if node in passed and (loop := at - passed[node]) < length:
                cause = f"is {figure(stock.length_m)} m long, and the loop from {node} is {figure(loop / 1000)} m round"
                raise WayError(index, cause, "It would run into its own tail, so send it another way.")
            passed[node], at = at, at + network.length[onto]


def stretches_of(network: Network, course: int, start: int, end: int, at: int) -> list[Stretch]:
    """A course from `start` to `end`, for the physics, with `start` placed at `at`. All three are millimetres."""
    name = network.track(course)
    track = network.layout.tracks[name]
    curve, coasting = curve_permille(track.radius_m), "coasting" in track.tags
    stretches, run_m = [], 0.0
    for length_m, speed_kmh, rise in _reaches(network, course):
        near, far = max(millimetres(run_m), start), min(millimetres(run_m := run_m + length_m), end)
        if near < far or not network.length[course]:
            ends = (at + near - start) / 1000, (at + far - start) / 1000
            stretches.append(Stretch(*ends, speed_kmh, rise + curve, coasting, name))
    return stretches


def line_of(network: Network, stock: Stock, waypoints: Sequence[Waypoint], hops: Sequence[Hop]) -> Line:
    """A way as a line, timed at the end of each track."""
    length, at = millimetres(stock.length_m), 0
    stretches: list[Stretch] = []
    for course in plain_behind(network, hops[0].courses[0]):
        if at > -length:
            at -= network.length[course]
            stretches[:0] = stretches_of(network, course, 0, network.length[course], at)
    stops, points, at = [], [], 0
    for waypoint, hop in zip(waypoints, hops, strict=False):
        rested, behind = at, []
        at -= length if hop.reverses else 0
        for course in hop.courses if hop.reverses else hop.courses[1:]:
            under = min(max(rested - at, 0), network.length[course])
            behind += stretches_of(network, course, 0, under, at) if at < rested else []
            if at + under >= rested:
                stretches += stretches_of(network, course, under, network.length[course], at + under)
                points.append(TimingPoint((at + network.length[course]) / 1000, network.track(course)))
            at += network.length[course]
        if waypoint.stops and hop is not hops[0]:
            stops.append(Stop(rested / 1000, waypoint.track, behind=tuple(behind) if hop.reverses else None))
    return Line(f"{waypoints[0].track} to {waypoints[-1].track}", tuple(stretches), tuple(stops), tuple(points))
