"""The part of a layout that a job may use, and the stretch of each track on which wagons can be left."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush

from inference.marshalling.standing import Line, line_on
from inference.shunting.search.move_builder import ROAD
from kb.model.fouling import Clearances
from kb.model.layout import Layout
from kb.model.network import Network
from kb.model.state import State

_JUST_CLEAR = 1000  # mm that wagons are left beyond a fouling point, if there is room
_LOOP_SLACK = 1_000_000  # mm by which the other side of a loop may be more than twice as long


@dataclass(frozen=True)
class Road:
    """A track that wagons stand on or may be left on. Each pair is for its `from` end and its `to` end."""

    name: str
    course: int  # in from its `from` end
    length: int
    line: Line  # as the job begins
    kept_free: tuple[int, int]  # no wagon is left within this of the end
    set_back: tuple[int, int]  # nor within this, if there is room
    ends: tuple[str, str]  # buffers, boundary, toe or open
    sure_room: int  # what is left if wagons stand well back from each junction that has no fouling point

    @property
    def capacity(self) -> int:
        return max(self.length - sum(self.kept_free), 0)

    @property
    def buffers(self) -> int:
        """The end that no track goes on from, or -1."""
        return next((end for end, kind in enumerate(self.ends) if kind in ("buffers", "boundary")), -1)


def road_of(layout: Layout, state: State, name: str, stand_back: int) -> Road:
    """Its room is the longest stretch that is clear of fouling points, derailers and level crossings."""
    network, clearances = layout.derived(Network), layout.derived(Clearances)
    course = 2 * network.index[name]
    length, points = network.length[course], [clearances.behind(course + end) for end in (0, 1)]
    low, high = (max(point.at, 0) if point else 0 for point in points)
    pieces = (one for one in layout.equipment.values() if one.track == name) if layout.equipment else ()
    cuts = sorted((round(one.at_m * 1000), ROAD * (one.kind == "level_crossing")) for one in pieces)
    starts = [low, *(max(at + width, low) for at, width in cuts)]
    stops = [*(min(at - width, length - high) for at, width in cuts), length - high]
    start, stop = max(zip(starts, stops, strict=True), key=lambda stretch: stretch[1] - stretch[0])
    kept_free, set_back, sure_room = (start, length - stop), [], length
    for end in (0, 1):
        outward = course + (end ^ 1)
        unsized = len(network.passages[outward]) > 1 and layout.clearance(network.toward[outward]) is None
        signals = [length - post.at for post in network.posts[outward] if post.bounds and 4 * post.at > 3 * length]
        set_back.append(max(kept_free[end] + _JUST_CLEAR, stand_back * unsized, *signals[-1:]))
        sure_room -= max(kept_free[end], stand_back * unsized)
    ends = _kind_of_end(network, course + 1), _kind_of_end(network, course)
    line = line_on(layout, state, name)
    return Road(name, course, length, line, kept_free, (set_back[0], set_back[1]), ends, sure_room)


def _kind_of_end(network: Network, outward: int) -> str:
    if not network.passages[outward]:
        return "boundary" if network.layout.node_kind(network.toward[outward]) == "boundary" else "buffers"
    switch = network.layout.switches.get(network.toward[outward])
    return "toe" if switch and switch.toe == network.track(outward) else "open"


def is_crossover(network: Network, road: Road) -> bool:
    """It branches off at both ends, and is no loop: no other way near by joins the same two places."""
    into, out_of = (network.ways_in(road.course + end) for end in (0, 1))
    if "toe" in road.ends or not all(any(way.lie is not None for _, way in ways) for ways in (into, out_of)):
        return False
    beyond, seen = {course ^ 1 for course, _ in out_of}, {road.course}
    heap = sorted((0, course) for course, _ in into)
    while heap and heap[0][0] <= 2 * road.length + _LOOP_SLACK:
        distance, course = heappop(heap)
        for onto in (way.onto for way in network.passages[course] if way.connected and way.onto not in seen):
            if onto in beyond:
                return False
            seen.add(onto)
            heappush(heap, (distance + network.length[onto], onto))
    return True


def tracks_near(network: Network, needed: Collection[str], within: int) -> tuple[list[str], bool]:
    """The tracks near those that the job needs, nearest first, and whether they are all that the rails lead to.

    Where those are far apart, the track between them is near too.
    """
    first, apart = next(iter(needed)), 0
    missing = {name for name in needed if network.parts[name] == network.parts[first]}
    for distance, name in _by_distance(network, [first]):
        missing.discard(name)
        if not missing:
            apart = distance
            break
    near: list[str] = []
    for distance, name in _by_distance(network, needed):
        if distance > within + apart // 2:
            return near, False
        near.append(name)
    return near, True


def _by_distance(network: Network, tracks: Collection[str]) -> Iterator[tuple[int, str]]:
    """Each track, with the length of those between it and the nearest of these."""
    heap, seen = sorted((0, False, network.index[name]) for name in tracks), set()
    while heap:
        distance, is_other, track = heappop(heap)
        if track not in seen:
            seen.add(track)
            yield distance, network.names[track]
            for passage in (*network.passages[2 * track], *network.passages[2 * track + 1]):
                heappush(heap, (distance + network.length[2 * track] * is_other, True, passage.onto >> 1))
