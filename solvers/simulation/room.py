"""Whether a train has room: to stand at its stops, to reverse, and to go round a loop."""

from collections.abc import Sequence
from itertools import pairwise

from kb.model.fouling import Clearances
from kb.model.network import Network
from kb.model.stock import Stock
from kb.units import figure, millimetres
from solvers.simulation.blocks import Blocks
from solvers.simulation.way import Hop, PathFailure, ReversingRoom, Waypoint, plain_behind

_SIGNAL_WITHIN = 150_000  # of a platform's far end. One further back only divides the platform
_TO_SPARE = 20_000  # a train that is to reverse draws this far clear where it can, for any margin that rules ask


def head_at(network: Network, course: int, waypoint: Waypoint, length: int, *, reverses: bool = False) -> int:
    """Where along a course the head of a train is, at a waypoint that it does not come in at."""
    end = network.length[course]
    if waypoint.extent:
        near, far = (end - waypoint.extent[1], end - waypoint.extent[0]) if course & 1 else waypoint.extent
        return _along_platform(network, course, max(near, 0), min(far, end), length, reverses=reverses)
    return (
        end - _stops_short(network, course, length, reverses=reverses)
        if waypoint.stops and not waypoint.at_speed
        else end
    )


def start_at(network: Network, course: int, waypoint: Waypoint, length: int) -> int:
    """Where the head is at the first waypoint. A train that comes in at speed has just come onto the track."""
    if waypoint.at_speed and not waypoint.extent:
        return min(length, network.length[course])
    return head_at(network, course, waypoint, length)


def heads_at(network: Network, length: int, waypoints: Sequence[Waypoint], hops: Sequence[Hop]) -> list[int]:
    """Where the head is at each waypoint of a way."""
    heads = [start_at(network, hops[0].courses[0], waypoints[0], length)]
    for index, hop in enumerate(hops, 1):
        reverses, course = index < len(hops) and hops[index].reverses, hop.courses[-1]
        head = head_at(network, course, waypoints[index], length, reverses=reverses)
        if hop.reverses and hop_length(network, hop, heads[-1], head, length) <= 0:
            head = network.length[course]  # having reversed, it is past the usual place already
        heads.append(head)
    return heads


def hop_length(network: Network, hop: Hop, start: int, end: int, length: int) -> int:
    """How far the head runs, from `start` on the course that it came by to `end` on the last of the hop."""
    start = network.length[hop.courses[0]] - start + length if hop.reverses else start
    return sum(network.length[course] for course in hop.courses[:-1]) + end - start


def _along_platform(network: Network, course: int, near: int, far: int, length: int, *, reverses: bool) -> int:
    """The head is at the far end of the platform, or short of a signal or fouling point there if the train has room."""
    end, signals = network.length[course], network.layout.signals
    head = min(far, end - network.layout.derived(Blocks).short_of_end.get(course, 0))
    facing = [post.at for post in network.posts[course] if signals[post.signal].kind != "shunt" and post.at <= far]
    if facing and facing[-1] >= max(near + length, far - _SIGNAL_WITHIN):
        head = min(head, facing[-1])
    foul = network.layout.derived(Clearances).behind(course)
    tail = max(min(foul.at if foul else -end, near), end - plain_room(network, course))
    if reverses:
        tail = max(tail, end - _room_behind(network, course).room + _TO_SPARE)
    beside = (min(length, far - near) + 1) // 2  # the least of it that is at the platform, come what may
    return min(max(head, tail + length, near + beside), far - beside + length, end)


def _stops_short(network: Network, course: int, length: int, *, reverses: bool) -> int:
    """How far short of a course's end a train stops: at its signal or the fouling point, unless it needs more room."""
    clearances = network.layout.derived(Clearances)
    if not clearances.behind(course ^ 1):  # a train that runs alone then needs no blocks
        return 0
    blocks, room = network.layout.derived(Blocks), _standing_room(network, course)
    room = min(room, _room_behind(network, course).room) if reverses else room
    short = blocks.short_of_end.get(course, 0)
    if post := blocks.guarding_end(course):
        back, foul = network.length[course] - post.at, clearances.behind(course)
        if back > short and min(room - back - _TO_SPARE * reverses, post.at - foul.at if foul else room) >= length:
            return back
    return short if room - short >= length else 0


def headshunt(network: Network, course: int, waypoint: Waypoint, length: int) -> ReversingRoom:
    """The room to reverse. As in shunting, that is behind a signal, or clear of the points if there is no signal."""
    whole, head = _room_behind(network, course), head_at(network, course, waypoint, length, reverses=True)
    return whole._replace(room=whole.room - network.length[course] + head)


def plain_room(network: Network, course: int) -> int:
    """The plain track from a course's end back to the last junction."""
    return sum(network.length[here] for here in plain_behind(network, course))


def _room_behind(network: Network, course: int) -> ReversingRoom:
    room, signalled, last = 0, None, course
    for last in plain_behind(network, course):
        for post in network.posts[last ^ 1]:
            if post.bounds and network.layout.reverse_at == "signals":
                signalled = ReversingRoom(room + post.at, post.signal, "signal")
        room += network.length[last]
    node = network.toward[last ^ 1]
    return signalled or ReversingRoom(max(room - network.layout.derived(Clearances).blades(node), 0), node, "switch")


def _standing_room(network: Network, course: int) -> int:
    """The length of the platform, or else of the plain track back to a signal or junction, in millimetres."""
    tracks, room = network.layout.tracks, 0
    platform = tracks[network.track(course)].platform
    for here in plain_behind(network, course):
        if here != course and (not tracks[network.track(here)].platform if platform else network.posts[here]):
            break
        room += network.length[here]
    return room


def misfit(network: Network, stock: Stock, waypoints: Sequence[Waypoint], hops: Sequence[Hop]) -> PathFailure | None:
    """The first stop that is too short for the train, or the first waypoint that is no distance from the last."""
    length = millimetres(stock.length_m)
    heads, ahead = heads_at(network, length, waypoints, hops), 1  # how far the head has come since it last stood
    for index, waypoint in enumerate(waypoints):
        course = hops[index - 1].courses[-1] if index else hops[0].courses[0]
        if index:
            ahead += hop_length(network, hops[index - 1], heads[index - 1], heads[index], length)
            if ahead <= 0:
                cause = f"is already at the end of {waypoint.track} when it sets off for it"
                return PathFailure(index, cause, "Name a track further on.")
        if waypoint.stops and not (index and waypoint.at_speed):
            room = (plain_room if waypoint.extent or waypoint.at_speed else _standing_room)(network, course)
            if room < length:
                cause = f"is {figure(stock.length_m)} m long, and {waypoint.track} has room for {figure(room / 1000)} m"
                remedy = f"Stop it on a longer track, or make it {figure((length - room) / 1000)} m shorter."
                return PathFailure(index, cause, remedy)
            ahead = 0
    return None


def meets_own_tail(network: Network, stock: Stock, hops: Sequence[Hop]) -> PathFailure | None:
    length, at = millimetres(stock.length_m), 0
    passed: dict[str, int] = {}
    for index, hop in enumerate(hops, 1):
        passed = {} if hop.reverses else passed
        for course, onto in pairwise(hop.courses):
            node = network.toward[course]
            if node in passed and (loop := at - passed[node]) < length:
                cause = f"is {figure(stock.length_m)} m long, and the loop from {node} is {figure(loop / 1000)} m round"
                return PathFailure(index, cause, "It would run into its own tail, so send it another way.")
            passed[node], at = at, at + network.length[onto]
    return None
