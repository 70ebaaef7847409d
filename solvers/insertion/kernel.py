"""The compiled inner loop of `annealing`: force one train in, and find new paths for those that it displaces.

Compiling takes longer with each array that is handed on, so what belongs to a train or to a leg is kept in records.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiling import Records, compiled, entry, inlined, uniform
from solvers.insertion.paths import Floats, Ints

BARRED = 1e18
MOST_PUSHES = 12  # in one move
_LEFT_OUT = 0.8  # the share of moves that begin with a train that does not run
_DRAWS = 30

# A field named `old_` is how things stood before the move in hand, and `best_` how they stand in the best plan.
TRAIN = np.dtype(
    [
        *((name, np.int64) for name in ("legs", "rivals")),  # how many it has
        *((name, np.float64) for name in ("profit", "value", "old_value")),  # the value is less what its path costs
        *((name, np.bool_) for name in ("runs", "old_runs", "best_runs")),
        *((name, np.bool_) for name in ("touched", "has_pushed")),  # in the move in hand
    ],
    align=True,
)
LEG = np.dtype(
    [
        *((name, np.int64) for name in ("section", "style", "start", "run", "berth")),  # as in `Problem`
        *((name, np.int64) for name in ("first", "last", "node", "old_node", "best_node")),
        ("rate", np.float64),  # the cost of a minute's wait, or below 0 where minutes do not cost alike
    ],
    align=True,
)
# How a run stands. The first four say how bold its moves are, in units of profit.
RUN = np.dtype(
    [
        ("heat", np.float64),  # a loss of this size is accepted one time in e
        ("toll", np.float64),  # for each train pushed aside on each leg
        ("noise", np.float64),  # on the cost of a minute
        ("hope", np.float64),  # the most that a train left out could bring
        ("behind", np.float64),  # how much less this plan earns than the best
        ("seed", np.int64),
        ("work", np.int64),  # the paths still to be sought; one that may push counts double
    ],
    align=True,
)


class PlanArrays(NamedTuple):
    """An `InsertionProblem` and a plan for it, as the arrays that the loop reads and writes."""

    trains: Records
    legs: Records  # [train, leg], with one more for the berth at its goal
    cost: Floats
    longest: Ints
    hold: Floats
    leg_on: Ints
    gap: Ints
    rivals: Ints  # [train]: a list
    load: Ints  # [section, style, minute]: how many running trains bar it
    room: Ints
    reach: Floats  # [leg, node]: the tables of one search for a path
    came_from: Ints
    queue: Ints  # the trains that the move in hand has still to place


@compiled
def stay(legs: Records, count: int, at: int) -> tuple[int, int]:
    """The slots that a train with `count` legs spends in a station on its way."""
    leave = legs[at].start + legs[at].node
    arrive = legs[at - 1].start + legs[at - 1].node + legs[at - 1].run if at else leave
    return 2 * arrive, 2 * (leave if at < count else arrive) + 1


@compiled
def toggle(train: Any, legs: Records, gap: Ints, load: Ints, room: Ints) -> float:
    """Put a train on its nodes, or take it off if it runs. Return the change in profit."""
    sign = -1 if train.runs else 1
    train.runs, train.touched = sign > 0, True
    for at in range(train.legs):
        section, own, enter = legs[at].section, legs[at].style, legs[at].start + legs[at].node
        for other in range(gap.shape[1]):
            for minute in range(enter - gap[section, other, own] + 1, enter + gap[section, own, other]):
                load[section, other, minute] += sign
    for at in range(train.legs + 1 if len(room) else 0):
        if legs[at].berth >= 0:
            come, go = stay(legs, train.legs, at)
            for slot in range(come, go):
                room[legs[at].berth, slot] -= sign
    return float(sign * train.value)


@compiled
def route(arrays: PlanArrays, run: Any, train: int, push: float, noise: float) -> float:
    """Give a train that is off the line a cheap path, and return its profit, or else -1.

    Each train in the way costs about `push` on each leg. `noise` varies where it waits and whom it pushes.
    """
    cost, longest, hold, load, room = arrays.cost, arrays.longest, arrays.hold, arrays.load, arrays.room
    reach, came_from, legs, count = arrays.reach, arrays.came_from, arrays.legs[train], arrays.trains[train].legs
    low, high = 0, -1  # the nodes reached on the leg before
    for at in range(count):
        leg = legs[at]
        section, style, start, rate, berth = leg.section, leg.style, leg.start, leg.rate, leg.berth
        toll, tilt = push * (0.5 + uniform(run)), noise * (uniform(run) - 0.5)
        goal = legs[count].berth if at == count - 1 else -1
        arrive, first, last = start, leg.first, leg.last
        if at:
            arrive = legs[at - 1].start + legs[at - 1].run
            first, last = max(first, low), min(last, high + hold.shape[2] - 1)
        new_low, new_high, source, seen, least = -1, -1, -1, low - 1, BARRED
        for node in range(first, last + 1):
            here = cost[train, at, node] + toll * load[section, style, start + node]
            if goal >= 0 and room[goal, 2 * (start + node + leg.run)] <= 0:
                here += toll
            if here >= BARRED / 4:
                reach[at, node] = BARRED
                continue
            oldest, newest = max(node - longest[train, at, node], low), min(node, high)
            if at == 0:
                here += tilt * node + (toll if berth >= 0 and room[berth, 2 * (start + node)] <= 0 else 0)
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
                for before in range(newest, oldest - 1, -1):
                    while berth >= 0 and slot >= 2 * (arrive + before):
                        crowded = toll if room[berth, slot] <= 0 else crowded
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
            return -1.0
        low, high = new_low, new_high
    node = low
    for other in range(low, high + 1):
        node = other if reach[count - 1, other] < reach[count - 1, node] else node
    profit = float(arrays.trains[train].profit)
    for at in range(count - 1, -1, -1):
        before = came_from[at, node] if at else node
        legs[at].node = node
        profit -= cost[train, at, node] + hold[train, at, node - before]
        node = before
    return profit


@compiled
def in_the_way(arrays: PlanArrays, train: int, other: int) -> bool:
    """Whether a running train clashes with the path just found for `train`."""
    own, count = arrays.legs[train], arrays.trains[train].legs
    theirs, their_count = arrays.legs[other], arrays.trains[other].legs
    for at in range(count):
        section = own[at].section
        their_at = arrays.leg_on[other, section]
        if their_at >= 0:
            a, b = own[at], theirs[their_at]
            apart = b.start + b.node - a.start - a.node
            if -arrays.gap[section, b.style, a.style] < apart < arrays.gap[section, a.style, b.style]:
                return True
    for at in range(count + 1 if len(arrays.room) else 0):
        berth = own[at].berth
        for their_at in range(their_count + 1 if berth >= 0 else 0):
            if theirs[their_at].berth == berth:
                (come, go), (their_come, their_go) = stay(own, count, at), stay(theirs, their_count, their_at)
                for slot in range(max(come, their_come), min(go, their_go)):
                    if arrays.room[berth, slot] <= 0:
                        return True
    return False


@inlined
def move(arrays: PlanArrays, run: Any, chosen: int, floor: float) -> float:
    """Force a train in, or onto another path, and return the change in profit. A displaced train may push in turn."""
    trains, legs, queue, gap, load, room = (
        arrays.trains,
        arrays.legs,
        arrays.queue,
        arrays.gap,
        arrays.load,
        arrays.room,
    )
    gain = toggle(trains[chosen], legs[chosen], gap, load, room) if trains[chosen].runs else 0.0
    head, tail, pushes, refilled = 0, 1, 1 + int(uniform(run) * MOST_PUSHES), False
    toll, noise = run.toll * (0.2 + uniform(run)), run.noise * uniform(run) ** 2
    gentle = gain < 0 and uniform(run) < 0.5
    queue[0] = chosen
    while head < tail:
        pick = head + int(uniform(run) * (tail - head))
        number, queue[pick] = queue[pick], queue[head]
        train = trains[number]
        run.work -= 1
        profit = route(arrays, run, number, BARRED, run.noise / 20) if head or gentle else -1.0
        head += 1
        if profit < 0 and pushes > 0 and not train.has_pushed:
            pushes -= 1
            run.work -= 2
            train.has_pushed = train.touched = True
            profit = route(arrays, run, number, toll, noise)
            for rival in range(train.rivals if profit >= 0 else 0):
                other = arrays.rivals[number, rival]
                if trains[other].runs and in_the_way(arrays, number, other):
                    gain += toggle(trains[other], legs[other], gap, load, room)
                    queue[tail] = other
                    tail += 1
        if profit >= 0:
            train.value = profit
            gain += toggle(train, legs[number], gap, load, room)
        if head == tail and not refilled and floor - run.hope < gain <= 0:  # others may fit in the room that is made
            refilled, pushes = True, 0
            for rival in range(trains[chosen].rivals):
                other = arrays.rivals[chosen, rival]
                if not trains[other].runs and not trains[other].touched:
                    queue[tail] = other
                    tail += 1
    return gain


@inlined
def close(trains: Records, legs: Records, gap: Ints, load: Ints, room: Ints, keep: bool) -> None:
    """Keep the current move, or undo it."""
    for number in range(len(trains)):
        train, own = trains[number], legs[number]
        if not train.touched:
            continue
        if keep:
            train.old_runs, train.old_value = train.runs, train.value
            for at in range(train.legs):
                own[at].old_node = own[at].node
        else:
            if train.runs:
                toggle(train, own, gap, load, room)
            train.value = train.old_value
            for at in range(train.legs):
                own[at].node = own[at].old_node
            if train.old_runs:
                toggle(train, own, gap, load, room)
        train.touched = train.has_pushed = False


@entry
def anneal(arrays: PlanArrays, run: Any) -> None:
    """Make moves until the work is done, and keep each plan that beats the best."""
    trains, legs, count = arrays.trains, arrays.legs, len(arrays.trains)
    gain, floor = -1.0, 0.0  # a new plan is a move to be undone, which puts the trains on the line
    while True:
        close(trains, legs, arrays.gap, arrays.load, arrays.room, gain >= floor)
        if run.behind < 0:
            run.behind = 0
            for number in range(count):
                trains[number].best_runs = trains[number].runs
                for at in range(trains[number].legs):
                    legs[number, at].best_node = legs[number, at].node
        if run.work <= 0:
            return
        chosen = int(uniform(run) * count)
        for _ in range(_DRAWS if uniform(run) < _LEFT_OUT else 0):
            chosen = int(uniform(run) * count) if trains[chosen].runs else chosen
        floor = run.heat * np.log(uniform(run))
        gain = move(arrays, run, chosen, floor)
        run.behind -= gain if gain >= floor else 0
