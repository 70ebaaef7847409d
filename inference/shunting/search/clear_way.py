"""A quick look for some way to reverse at a switch on which no rule fires.

Most reversals on a large layout are never near a good route. Where one has a clear way, a bound stands for it in
the graph, and its draw-ups are worked out only if the search comes to it.
"""

from typing import NamedTuple

from inference.shunting.search.move_builder import Driver
from inference.shunting.search.reversal import QUICK_LOOK, Turn, reach


class ClearWay(NamedTuple):
    tracks: set[int]
    leeway: range  # how many millimetres longer the consist could be, or shorter, and still have it clear


def clear_way(driver: Driver, turn: Turn) -> ClearWay | None:
    lengths, place, leg = driver.network.length, turn.place, driver.legs[turn.place.leg]
    needed, via_to_come = leg.length + driver.pace.margin, place.via < len(driver.via)
    if not turn.outs or place.behind or not leg.signals_clear(place.course):
        return None
    if via_to_come and driver.via[place.via] in reach(driver, turn).tracks:
        return None  # it matters which way it draws up
    stack: list[tuple[tuple[int, ...], int]] = [((place.course,), turn.ahead + needed + place.offset)]
    for _ in range(QUICK_LOOK):
        if not stack:
            break
        trail, left = stack.pop()
        course = trail[-1]
        if course >> 1 in driver.own_tracks or course in leg.vehicles or (place.leg, course >> 1) in driver.booked:
            continue
        if left > lengths[course]:
            for onto in leg.clear_onward(course):
                if onto not in trail and (len(trail) != turn.at or onto in turn.outs):
                    stack.append(((*trail, onto), left - lengths[course]))
        elif leg.clear_to_reverse(course, turn.name, needed) and _clear_back(driver, turn, trail[turn.at]):
            sooner = all(leg.clear_to_reverse(passed, turn.name, needed) for passed in trail[turn.at : -1])
            shorter, longer = needed if sooner else left, 0 if via_to_come else lengths[course] - left
            return ClearWay({passed >> 1 for passed in trail}, range(1 - shorter, longer + 1))
    return None


def _clear_back(driver: Driver, turn: Turn, out: int) -> bool:
    """No rule fires as it comes back off `out`, the other way through the switch."""
    leg = driver.legs[turn.place.leg]
    passage = leg.passage(out ^ 1, turn.back)
    return not (passage.ruling or leg.track(turn.back).ruling or (turn.place.leg, turn.back >> 1) in driver.booked)
