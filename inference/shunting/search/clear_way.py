"""A quick search for a way to reverse at a switch which no rule forbids.

Most reversals on a large layout are never near a good route. Where one has such a clear way, the graph holds only a
bound for it. Its ways to draw up are worked out only if the search reaches it.
"""

from collections.abc import Iterable
from heapq import heappop, heappush
from typing import NamedTuple

from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.reversal import QUICK_LOOK, Reversal, footprint
from inference.shunting.search.site import is_ban, penalty_of
from solvers.labels import UNREACHED


class ClearWay(NamedTuple):
    """The tracks of a clear way to reverse, and the lengths of consist that it holds for."""

    tracks: set[int]
    leeway: range  # how many millimetres longer the consist could be, or shorter, and still have it clear
    penalty: int  # no way to make the reversal has less


class _Floor(NamedTuple):
    """A penalty that no way to reverse is below, unless the consist is much `shorter` or `longer`."""

    penalty: int
    courses: Iterable[int]  # that it depends on
    shorter: int
    longer: int


def clear_way(builder: MoveBuilder, turn: Reversal) -> ClearWay | None:
    place, leg = turn.place, builder.legs[turn.place.leg]
    needed, via_to_come = leg.length + turn.margin(builder), place.via < len(builder.via)
    if not turn.outs or place.behind or not leg.has_shortcuts or not leg.clear_along(place.course):
        return None
    if via_to_come and builder.via[place.via] in footprint(builder, turn).tracks:
        return None  # it matters which way it draws up
    # Only a way at the least penalty will do. A lower bound than the truth would mislead the search badly.
    for lowest in (_lowest_within_reach, _lowest_at_this_length):
        if (floor := lowest(builder, turn, needed)) and (way := _way_at(builder, turn, needed, floor)):
            return way._replace(leeway=range(way.leeway.start, 1)) if via_to_come else way
    return None


def _way_at(builder: MoveBuilder, turn: Reversal, needed: int, floor: _Floor) -> ClearWay | None:
    lengths, place, leg, least = builder.network.length, turn.place, builder.legs[turn.place.leg], floor.penalty
    stack: list[tuple[tuple[int, ...], int, int]] = [((place.course,), turn.ahead + needed + place.offset, 0)]
    for _ in range(QUICK_LOOK):
        if not stack:
            break
        trail, left, penalty = stack.pop()
        course = trail[-1]
        if (
            course >> 1 in builder.own_tracks
            or course in leg.standing.rakes
            or (place.leg, course >> 1) in builder.booked
        ):
            continue
        if left > lengths[course]:
            if (
                left - lengths[course] < leg.length
                and lengths[course]
                and leg.on_reversing(course, turn.name, needed).closed
            ):
                continue  # it would still stand on this track
            for onto, price in leg.clear_onward(course):
                if penalty + price <= least and onto not in trail and (len(trail) != turn.at or onto in turn.outs):
                    stack.append(((*trail, onto), left - lengths[course], penalty + price))
            continue
        stop = leg.on_reversing(course, turn.name, needed)
        if not stop.bans and penalty + stop.penalty + _back(builder, turn, trail[turn.at]) == least:
            sooner = all(leg.on_reversing(passed, turn.name, needed) == stop for passed in trail[turn.at : -1])
            shorter, longer = min(needed if sooner else left, floor.shorter), min(lengths[course] - left, floor.longer)
            return ClearWay({passed >> 1 for passed in (*trail, *floor.courses)}, range(1 - shorter, longer + 1), least)
    return None


def _back(builder: MoveBuilder, turn: Reversal, out: int) -> int:
    """The penalty on coming back off `out`, the other way through the switch. It is huge if that may be forbidden."""
    leg = builder.legs[turn.place.leg]
    rulings = leg.passage(out ^ 1, turn.back).ruling, leg.track(turn.back).ruling
    closed = any(map(is_ban, rulings)) or (turn.place.leg, turn.back >> 1) in builder.booked
    return UNREACHED if closed else sum(map(penalty_of, rulings))


def _lowest_within_reach(builder: MoveBuilder, turn: Reversal, needed: int) -> _Floor:
    """The least penalty on going through the switch and back, and on stopping anywhere within reach of it."""
    network, leg = builder.network, builder.legs[turn.place.leg]
    least, most, spare = UNREACHED, dict[int, int](), UNREACHED
    for out in turn.outs:
        passages = [leg.passage(out ^ 1, turn.back), *([leg.passage(turn.place.course, out)] if turn.at else [])]
        fixed = sum(penalty_of(ruling) + penalty_of(leg.track(passage.onto).ruling) for passage, ruling in passages)
        reach, waiting = {out: needed}, [out]
        while waiting and least > fixed:
            least = min(least, fixed + leg.on_reversing(course := waiting.pop(), turn.name, needed).penalty)
            if least > fixed and (left := reach[course] - network.length[course]) <= 0:
                spare = min(spare, -left)
            for passage in network.passages[course] if least > fixed and left > 0 else ():
                if passage.connected and left > reach.get(passage.onto, 0):
                    reach[passage.onto] = left
                    waiting.append(passage.onto)
        most |= reach
    return _Floor(least, most, UNREACHED, spare)


def _lowest_at_this_length(builder: MoveBuilder, turn: Reversal, needed: int) -> _Floor | None:
    """The least penalty on a whole way. It holds only while each way would stop on the same track."""
    lengths, place, leg = builder.network.length, turn.place, builder.legs[turn.place.leg]
    least, shorter, longer, tried = UNREACHED, UNREACHED, UNREACHED, set[int]()
    heap = [(0, turn.ahead + needed + place.offset, 1, place.course, False)]
    for _ in range(QUICK_LOOK):
        if not heap or heap[0][0] >= least:
            return _Floor(least, tried, shorter, longer)
        penalty, left, depth, course, back_paid = heappop(heap)
        tried.add(course)
        if depth > turn.at and not back_paid:
            penalty += penalty_of(leg.passage(course ^ 1, turn.back).ruling) + penalty_of(leg.track(turn.back).ruling)
        if left <= lengths[course]:
            least = min(least, penalty + leg.on_reversing(course, turn.name, needed).penalty)
            longer = min(longer, lengths[course] - left)
            continue
        shorter = min(shorter, left - lengths[course])
        for passage, ruling in leg.passages(course):
            if passage.connected and (depth != turn.at or passage.onto in turn.outs):
                price = penalty_of(ruling) + penalty_of(leg.track(passage.onto).ruling)
                heappush(heap, (penalty + price, left - lengths[course], depth + 1, passage.onto, depth > turn.at))
    return None
