"""Whether a train has room: to stand at its stops, to reverse, and to go round a loop."""

from collections.abc import Sequence
from itertools import pairwise

from kb.model.fouling import Clearances
from kb.model.network import Network
from kb.model.stock import Stock
from kb.units import figure, millimetres
from solvers.simulation.blocks import Blocks
from solvers.simulation.way import Hop, PathFailure, ReversingRoom, Waypoint, plain_behind


def stops_short(network: Network, course: int, length: int, *, reverses: bool) -> int:
    """How far short of a course's end a train stops: at the fouling point, unless it needs the room beyond that."""
    if not network.layout.derived(Clearances).behind(course ^ 1):  # a train that runs alone then needs no blocks
        return 0
    if not (short := network.layout.derived(Blocks).short_of_end.get(course, 0)):
        return 0
    room = min(_standing_room(network, course), _room_behind(network, course).room if reverses else length + short)
    return short if room - short >= length else 0


def headshunt(network: Network, course: int, length_m: float) -> ReversingRoom:
    """The room to reverse. As in shunting, that is behind a signal, or clear of the points if there is no signal."""
    whole = _room_behind(network, course)
    return whole._replace(room=whole.room - stops_short(network, course, millimetres(length_m), reverses=True))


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
    ahead = 1  # how far the head has come since it last stood
    for index, waypoint in enumerate(waypoints):
        course = hops[index - 1].courses[-1] if index else hops[0].courses[0]
        if index:
            hop = hops[index - 1]
            ahead += sum(network.length[c] for c in hop.courses[1:])
            if hop.reverses:
                short = stops_short(network, hop.courses[0] ^ 1, length, reverses=True)
                ahead += network.length[hop.courses[0]] - short - length
            if ahead <= 0:
                cause = f"is already at the end of {waypoint.track} when it sets off for it"
                return PathFailure(index, cause, "Name a track further on.")
        if waypoint.stops:
            if (room := _standing_room(network, course)) < length:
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
