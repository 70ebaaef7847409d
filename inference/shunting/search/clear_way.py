"""A quick search for a way to reverse at a switch on which no rule fires.

Most reversals on a large layout are never near a good route. Where one has such a clear way, the graph holds only a
bound for it. Its ways to draw up are worked out only if the search reaches it.
"""

from typing import NamedTuple

from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.reversal import QUICK_LOOK, Reversal, footprint


class ClearWay(NamedTuple):
    """The tracks of a clear way to reverse, and the lengths of consist that it holds for."""

    tracks: set[int]
    leeway: range  # how many millimetres longer the consist could be, or shorter, and still have it clear


def clear_way(builder: MoveBuilder, turn: Reversal) -> ClearWay | None:
    lengths, place, leg = builder.network.length, turn.place, builder.legs[turn.place.leg]
    needed, via_to_come = leg.length + builder.pace.margin, place.via < len(builder.via)
    if not turn.outs or place.behind or not leg.signals_clear(place.course):
        return None
    if via_to_come and builder.via[place.via] in footprint(builder, turn).tracks:
        return None  # it matters which way it draws up
    stack: list[tuple[tuple[int, ...], int]] = [((place.course,), turn.ahead + needed + place.offset)]
    for _ in range(QUICK_LOOK):
        if not stack:
            break
        trail, left = stack.pop()
        course = trail[-1]
        if course >> 1 in builder.own_tracks or course in leg.vehicles or (place.leg, course >> 1) in builder.booked:
            continue
        if left > lengths[course]:
            for onto in leg.clear_onward(course):
                if onto not in trail and (len(trail) != turn.at or onto in turn.outs):
                    stack.append(((*trail, onto), left - lengths[course]))
        elif leg.clear_to_reverse(course, turn.name, needed) and _clear_back(builder, turn, trail[turn.at]):
            sooner = all(leg.clear_to_reverse(passed, turn.name, needed) for passed in trail[turn.at : -1])
            shorter, longer = needed if sooner else left, 0 if via_to_come else lengths[course] - left
            return ClearWay({passed >> 1 for passed in trail}, range(1 - shorter, longer + 1))
    return None


def _clear_back(builder: MoveBuilder, turn: Reversal, out: int) -> bool:
    """Whether no rule fires as the consist comes back off `out`, the other way through the switch."""
    leg = builder.legs[turn.place.leg]
    passage = leg.passage(out ^ 1, turn.back)
    return not (passage.ruling or leg.track(turn.back).ruling or (turn.place.leg, turn.back >> 1) in builder.booked)
