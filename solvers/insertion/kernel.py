"""The compiled inner loop of `annealing`: force one train in, and find new paths for those that it displaces.

On four tracks it lets a train run beside at most one other. The exact searches go further.
"""

from typing import Any

import numpy as np

from solvers.compiling import Records, compiled, entry, inlined, uniform
from solvers.insertion.arrays import PlanArrays
from solvers.insertion.paths import Ints
from solvers.insertion.routing import BARRED, route

MOST_PUSHES = 12  # in one move
_DRAWS = 30


@compiled
def stay(legs: Records, count: int, at: int) -> tuple[int, int]:
    """The slots in which a train with `count` legs reaches and leaves a station on its way."""
    arrive = legs[at - 1].leave if at else legs[0].enter
    return 2 * arrive, 2 * (legs[at].enter if at < count else arrive)


@compiled
def time_legs(arrays: PlanArrays, number: int) -> None:
    """Set what follows from a train's nodes."""
    legs, variants = arrays.legs[number], arrays.lost.shape[2]
    for at in range(arrays.trains[number].legs):
        leg = legs[at]
        minute, variant = (leg.node // variants, leg.node % variants) if variants > 1 else (leg.node, 0)
        leg.style, leg.enter = arrays.style[number, at, variant], leg.start + minute
        leg.leave = leg.enter + leg.run + arrays.lost[number, at, variant]


@compiled
def toggle(train: Any, legs: Records, gap: Ints, load: Ints, room: Ints) -> float:
    """Put a train on its nodes, or take it off if it runs. Return the change in profit."""
    sign = -1 if train.runs else 1
    train.runs, train.touched = sign > 0, True
    for which in range(gap.shape[3]):
        weight = 2 * sign if which else sign
        for at in range(train.legs):
            section, own, enter = legs[at].section, legs[at].style, legs[at].enter
            for other in range(gap.shape[1]):
                for minute in range(
                    enter - gap[section, other, own, which] + 1, enter + gap[section, own, other, which]
                ):
                    load[section, other, minute] += weight
    for at in range(train.legs + 1 if len(room) else 0):
        if legs[at].berth >= 0:
            come, go = stay(legs, train.legs, at)
            for berth, tail in ((legs[at].berth, legs[at].tail), (legs[at].other_berth, legs[at].other_tail)):
                for slot in range(come, go + tail if berth >= 0 else 0):
                    room[berth, slot] -= sign
    return float(sign * train.value)


@compiled
def in_the_way(arrays: PlanArrays, train: int, other: int) -> bool:
    """Whether a running train clashes with the path just found for `train`."""
    own, count, gap = arrays.legs[train], arrays.trains[train].legs, arrays.gap
    theirs, their_count = arrays.legs[other], arrays.trains[other].legs
    for at in range(count):
        section = own[at].section
        their_at = arrays.leg_on[other, section]
        if their_at >= 0:
            a, b = own[at], theirs[their_at]
            for which in range(gap.shape[3]):
                if -gap[section, b.style, a.style, which] < b.enter - a.enter < gap[section, a.style, b.style, which]:
                    return True
    for at in range(count + 1 if len(arrays.room) else 0):
        for berth, tail in ((own[at].berth, own[at].tail), (own[at].other_berth, own[at].other_tail)):
            for their_at in range(their_count + 1 if berth >= 0 else 0):
                if theirs[their_at].berth == berth or theirs[their_at].other_berth == berth:
                    (come, go), (their_come, their_go) = stay(own, count, at), stay(theirs, their_count, their_at)
                    for slot in range(max(come, their_come), min(go, their_go) + tail):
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
            time_legs(arrays, number)
            for rival in range(train.rivals if profit >= 0 else 0):
                other = arrays.rivals[number, rival]
                if trains[other].runs and in_the_way(arrays, number, other):
                    gain += toggle(trains[other], legs[other], gap, load, room)
                    queue[tail] = other
                    tail += 1
        if profit >= 0:
            train.value = profit
            time_legs(arrays, number)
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
def close(arrays: PlanArrays, keep: bool) -> None:
    """Keep the current move, or undo it."""
    trains, legs, gap, load, room = arrays.trains, arrays.legs, arrays.gap, arrays.load, arrays.room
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
                time_legs(arrays, number)
                toggle(train, own, gap, load, room)
        train.touched = train.has_pushed = False


@entry
def anneal(arrays: PlanArrays, run: Any) -> None:
    """Make moves until the work is done, and keep each plan that beats the best."""
    trains, legs, count = arrays.trains, arrays.legs, len(arrays.trains)
    gain, floor = -1.0, 0.0  # a new plan is a move to be undone, which puts the trains on the line
    while True:
        close(arrays, gain >= floor)
        if run.behind < 0:
            run.behind = 0
            for number in range(count):
                trains[number].best_runs = trains[number].runs
                for at in range(trains[number].legs):
                    legs[number, at].best_node = legs[number, at].node
        if run.work <= 0:
            return
        chosen = int(uniform(run) * count)
        for _ in range(_DRAWS if uniform(run) < run.left_out else 0):
            chosen = int(uniform(run) * count) if trains[chosen].runs else chosen
        floor = run.heat * np.log(uniform(run))
        gain = move(arrays, run, chosen, floor)
        run.behind -= gain if gain >= floor else 0
