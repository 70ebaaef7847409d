"""The compiled search for one train's path among the others, which may push some of them aside."""

from typing import Any

from solvers.compiling import compiled, small, uniform
from solvers.insertion.arrays import PlanArrays
from solvers.insertion.paths import Ints
from solvers.insertion.stopping import BRAKES, STARTS

BARRED = 1e18


@small
def is_full(room: Ints, station: Any, slot: int) -> bool:
    """Whether a station, given as the leg after it, has no track in a slot."""
    return bool(room[station.berth, slot] <= 0 or (station.other_berth >= 0 and room[station.other_berth, slot] <= 0))


@compiled
def cannot_leave(room: Ints, station: Any, minute: int) -> bool:
    """Whether a station has no track for a train from this minute until it would be free again."""
    for berth, tail in ((station.berth, station.tail), (station.other_berth, station.other_tail)):
        for slot in range(2 * minute, 2 * minute + tail if berth >= 0 else 0):
            if room[berth, slot] <= 0:
                return True
    return False


@compiled
def route(arrays: PlanArrays, run: Any, train: int, push: float, noise: float) -> float:
    """Give a train that is off the line a cheap path, and return its profit, or else -1.

    Each train in the way costs about `push` on each leg. `noise` varies where it waits and whom it pushes.
    """
    cost, hold, lost, reach, legs = arrays.cost, arrays.hold, arrays.lost, arrays.reach, arrays.legs[train]
    count, variants = arrays.trains[train].legs, lost.shape[2]
    if variants > 1 or len(arrays.spare):
        low, high = sweep(arrays, run, train, push, noise)
    else:
        low, high = sweep_plain(arrays, run, train, push, noise)
    if low < 0:
        return -1.0
    node = low * variants
    for other in range(node, (high + 1) * variants):
        node = other if reach[count - 1, other] < reach[count - 1, node] else node
    profit = float(arrays.trains[train].profit)
    for at in range(count - 1, 0, -1):
        before = arrays.came_from[at, node]
        legs[at].node = node
        wait = node - before
        if variants > 1:
            wait = node // variants - before // variants - lost[train, at - 1, before % variants]
        profit -= cost[train, at, node] + hold[train, at, wait]
        node = before
    legs[0].node = node
    return float(profit - cost[train, 0, node])


@compiled
def sweep(arrays: PlanArrays, run: Any, train: int, push: float, noise: float) -> tuple[int, int]:
    """Fill in `reach` and `came_from`. Return the first and last minute reached on the last leg, or -1 for none."""
    cost, longest, hold, lost, load, room = (
        arrays.cost,
        arrays.longest,
        arrays.hold,
        arrays.lost,
        arrays.load,
        arrays.room,
    )
    reach, came_from, legs, count = arrays.reach, arrays.came_from, arrays.legs[train], arrays.trains[train].legs
    variants, low, high = lost.shape[2], 0, -1
    for at in range(count):
        leg = legs[at]
        toll, tilt = push * (0.5 + uniform(run)), noise * (uniform(run) - 0.5)
        first, last, new_low, new_high = leg.first, leg.last, -1, -1
        if at:
            first, last = max(first, low), min(last, high + lost[train, at - 1, variants - 1] + hold.shape[2] - 1)
        for minute in range(first, last + 1):
            # The best way to be ready: without a wait, and then with one.
            passed, passed_from, waited, waited_from = tilt * minute, -1, BARRED, -1
            crowded = toll if leg.berth >= 0 and cannot_leave(room, leg, leg.start + minute) else 0.0
            slot = 2 * (leg.start + minute) - 1
            passed = BARRED if at else passed + crowded
            for wait in range(min(longest[train, at, minute], minute - low) + 1 if at else 0):
                while leg.berth >= 0 and slot >= 2 * (leg.start + minute - wait - leg.stop):
                    crowded = toll if is_full(room, leg, slot) else crowded
                    slot -= 1
                brakes = BRAKES if wait and variants > 1 else 0
                for variant in range(brakes, min(brakes + 2, variants)):
                    left = minute - wait - lost[train, at - 1, variant]
                    if low <= left <= high:
                        before = left * variants + variant
                        total = reach[at - 1, before] + hold[train, at, wait] + tilt * wait + crowded
                        if brakes and total < waited:
                            waited, waited_from = total, before
                        elif not brakes and total < passed:
                            passed, passed_from = total, before
            for variant in range(variants):
                node = minute * variants + variant
                here = cost[train, at, node] + (waited if variant & STARTS else passed)
                if here < BARRED / 4:
                    others = load[leg.section, arrays.style[train, at, variant], leg.start + minute]
                    here += toll * (
                        others - 1 if others and len(arrays.spare) and arrays.spare[train, at, node] else others
                    )
                    if at == count - 1 and legs[count].berth >= 0:
                        arrive = leg.start + minute + leg.run + lost[train, at, variant]
                        here += toll if cannot_leave(room, legs[count], arrive) else 0
                reach[at, node] = min(here, BARRED)
                came_from[at, node] = waited_from if variant & STARTS else passed_from
                if here < BARRED / 4:
                    new_low, new_high = minute if new_low < 0 else new_low, minute
        if new_low < 0:
            return -1, -1
        low, high = new_low, new_high
    return low, high


@compiled
def sweep_plain(arrays: PlanArrays, run: Any, train: int, push: float, noise: float) -> tuple[int, int]:
    """`sweep` where running times are fixed and each direction has one track. It is several times as quick."""
    cost, longest, hold, load, room = arrays.cost, arrays.longest, arrays.hold, arrays.load, arrays.room
    reach, came_from, legs, count = arrays.reach, arrays.came_from, arrays.legs[train], arrays.trains[train].legs
    low, high = 0, -1  # the nodes reached on the leg before
    for at in range(count):
        leg = legs[at]
        section, style, start, rate, berth = leg.section, arrays.style[train, at, 0], leg.start, leg.rate, leg.berth
        toll, tilt = push * (0.5 + uniform(run)), noise * (uniform(run) - 0.5)
        goal = legs[count].berth if at == count - 1 else -1
        arrive, first, last = start, leg.first, leg.last
        if at:
            arrive = legs[at - 1].start + legs[at - 1].run
            first, last = max(first, low), min(last, high + hold.shape[2] - 1)
        new_low, new_high, source, seen, least = -1, -1, -1, low - 1, BARRED
        for node in range(first, last + 1):
            here = cost[train, at, node] + toll * load[section, style, start + node]
            if goal >= 0 and cannot_leave(room, legs[count], start + node + leg.run):
                here += toll
            if here >= BARRED / 4:
                reach[at, node] = BARRED
                continue
            oldest, newest = max(node - longest[train, at, node], low), min(node, high)
            if at == 0:
                here += tilt * node + (toll if berth >= 0 and cannot_leave(room, leg, start + node) else 0)
            elif berth < 0 and rate >= 0:
                # The best node to have waited from stays the best until it is too long ago.
                if source < oldest or longest[train, at, node] > longest[train, at, node - 1] + 1:
                    seen, least = oldest - 1, BARRED
                for before in range(seen + 1, newest + 1):
                    total = reach[at - 1, before] - (rate + tilt) * before
                    if total <= least:
                        source, least = before, total
                seen = max(seen, newest)
                here += least + (rate + tilt) * node
            else:
                least, crowded, slot = BARRED, 0.0, 2 * (start + node)
                if berth >= 0 and max(leg.tail, leg.other_tail) > 1 and cannot_leave(room, leg, start + node):
                    crowded = toll
                for before in range(newest, oldest - 1, -1):
                    while berth >= 0 and slot >= 2 * (arrive + before):
                        crowded = toll if is_full(room, leg, slot) else crowded
                        slot -= 1
                    wait = node - before
                    total = reach[at - 1, before] + hold[train, at, wait] + tilt * wait + crowded
                    if total < least:
                        source, least = before, total
                here += least
            reach[at, node], came_from[at, node] = here, source
            if here < BARRED / 4:
                new_low, new_high = node if new_low < 0 else new_low, node
        if new_low < 0:
            return -1, -1
        low, high = new_low, new_high
    return low, high
