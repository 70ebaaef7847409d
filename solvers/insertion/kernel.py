"""The compiled inner loop of `annealing`: force one train in, and find new paths for those that it displaces."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from solvers.insertion.paths import Flags, Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

BARRED = 1e18
MOST_PUSHES = 12  # in one move
_LEFT_OUT = 0.8  # the share of moves that begin with a train that does not run
_DRAWS = 30


# Nothing here makes an array, so reference counts are left out. With the wrappers, they would double the compiling.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    """For functions that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


class Given(NamedTuple):
    """A `Problem`, as the arrays that the loop reads."""

    cost: Floats
    longest: Ints
    hold: Floats
    rate: Floats  # [train, leg]: the cost of a minute's wait, or below 0 where minutes do not cost alike
    first: Ints
    last: Ints
    profit: Floats
    legs: Ints
    section: Ints
    style: Ints
    start: Ints
    run: Ints
    leg_on: Ints
    gap: Ints
    berth: Ints
    rivals: Ints  # [train]: a list, as long as `rival_count` says
    rival_count: Ints


class Mood(NamedTuple):
    """How bold the moves are, in units of profit."""

    heat: float  # a loss of this size is accepted one time in e
    toll: float  # for each train pushed aside on each leg
    noise: float  # on the cost of a minute
    hope: float  # the most that a train left out could bring


class State(NamedTuple):
    runs: Flags
    nodes: Ints
    value: Floats
    load: Ints  # [section, style, minute]: how many running trains bar it
    room: Ints
    reach: Floats  # the tables of one search for a path
    came: Ints
    path: Ints
    touched: Flags  # what the move in hand has changed, and how each train stood before it
    pushed: Flags
    queue: Ints
    old_runs: Flags
    old_nodes: Ints
    old_value: Floats
    seed: Ints
    work: Ints  # paths sought so far; one that may push counts double


@compiled
def uniform(seed: Ints) -> float:
    """The same numbers on every machine, whatever else uses random numbers (Park and Miller's generator)."""
    seed[0] = seed[0] * 48271 % 2147483647
    return float(seed[0] / 2147483647)


@compiled
def stay(start: Ints, run: Ints, legs: int, nodes: Ints, at: int) -> tuple[int, int]:
    """The slots that a train spends in a station on its way."""
    before, after = max(at - 1, 0), min(at, legs - 1)
    arrive = start[before] + nodes[before] + (run[before] if at else 0)
    leave = start[after] + nodes[after] if at == after else arrive
    return 2 * arrive, 2 * leave + 1


@compiled
def toggle(given: Given, state: State, train: int) -> float:
    """Put a train on its nodes, or take it off if it runs. Return the change in profit."""
    gap, load, nodes = given.gap, state.load, state.nodes[train]
    sign = -1 if state.runs[train] else 1
    state.runs[train], state.touched[train] = sign > 0, True
    for leg in range(given.legs[train]):
        section, own, enter = given.section[train, leg], given.style[train, leg], given.start[train, leg] + nodes[leg]
        for other in range(gap.shape[1]):
            for minute in range(enter - gap[section, other, own] + 1, enter + gap[section, own, other]):
                load[section, other, minute] += sign
    for at in range(given.legs[train] + 1 if len(state.room) else 0):
        if given.berth[train, at] >= 0:
            come, go = stay(given.start[train], given.run[train], given.legs[train], nodes, at)
            for slot in range(come, go):
                state.room[given.berth[train, at], slot] -= sign
    return float(sign * state.value[train])


@compiled
def route(given: Given, state: State, train: int, push: float, noise: float) -> float:
    """Leave a cheap path in `state.path` and return its profit, or else -1.

    Each train in the way costs about `push` on each leg. `noise` varies where it waits and whom it pushes.
    """
    cost, longest, hold, load, room = given.cost, given.longest, given.hold, state.load, state.room
    reach, came, legs = state.reach, state.came, given.legs[train]
    low, high = 0, -1  # the nodes reached on the leg before
    for leg in range(legs):
        section, style, start = given.section[train, leg], given.style[train, leg], given.start[train, leg]
        toll, tilt = push * (0.5 + uniform(state.seed)), noise * (uniform(state.seed) - 0.5)
        rate, berth = given.rate[train, leg], given.berth[train, leg]
        goal = given.berth[train, legs] if leg == legs - 1 else -1
        arrive = given.start[train, leg - 1] + given.run[train, leg - 1] if leg else start
        first, last = given.first[train, leg], given.last[train, leg]
        if leg:
            first, last = max(first, low), min(last, high + hold.shape[2] - 1)
        new_low, new_high, source, seen, least = -1, -1, -1, low - 1, BARRED
        for node in range(first, last + 1):
            here = cost[train, leg, node] + toll * load[section, style, start + node]
            if goal >= 0 and room[goal, 2 * (start + node + given.run[train, leg])] <= 0:
                here += toll
            if here >= BARRED / 4:
                reach[leg, node] = BARRED
                continue
            oldest, newest = max(node - longest[train, leg, node], low), min(node, high)
            if leg == 0:
                here += tilt * node + (toll if berth >= 0 and room[berth, 2 * (start + node)] <= 0 else 0)
            elif berth < 0 and rate >= 0:
                # The best node to have waited from stays the best until it is too long ago.
                if source < oldest or longest[train, leg, node] > longest[train, leg, node - 1] + 1:
                    seen, least = oldest - 1, BARRED
                for before in range(seen + 1, newest + 1):
                    if reach[leg - 1, before] - (rate + tilt) * before <= least:
                        source, least = before, reach[leg - 1, before] - (rate + tilt) * before
                seen = max(seen, newest)
                here += least + (rate + tilt) * node
            else:
                least, crowded, slot = BARRED, 0.0, 2 * (start + node)
                for before in range(newest, oldest - 1, -1):
                    while berth >= 0 and slot >= 2 * (arrive + before):
                        crowded = toll if room[berth, slot] <= 0 else crowded
                        slot -= 1
                    total = reach[leg - 1, before] + hold[train, leg, node - before] + tilt * (node - before) + crowded
                    if total < least:
                        source, least = before, total
                here += least
            reach[leg, node], came[leg, node] = here, source
            if here < BARRED / 4:
                new_low, new_high = node if new_low < 0 else new_low, node
        if new_low < 0:
            return -1.0
        low, high = new_low, new_high
    node = low
    for other in range(low, high + 1):
        node = other if reach[legs - 1, other] < reach[legs - 1, node] else node
    profit = float(given.profit[train])
    for leg in range(legs - 1, -1, -1):
        before = came[leg, node] if leg else node
        state.path[leg] = node
        profit -= cost[train, leg, node] + hold[train, leg, node - before]
        node = before
    return profit


@compiled
def in_the_way(given: Given, state: State, train: int, other: int) -> bool:
    """Whether a running train clashes with the path just found for `train`."""
    for leg in range(given.legs[train]):
        section = given.section[train, leg]
        theirs = given.leg_on[other, section]
        if theirs >= 0:
            a, b = given.style[train, leg], given.style[other, theirs]
            apart = given.start[other, theirs] + state.nodes[other, theirs] - given.start[train, leg] - state.path[leg]
            if -given.gap[section, b, a] < apart < given.gap[section, a, b]:
                return True
    for at in range(given.legs[train] + 1 if len(state.room) else 0):
        berth = given.berth[train, at]
        for their_at in range(given.legs[other] + 1 if berth >= 0 else 0):
            if given.berth[other, their_at] == berth:
                come, go = stay(given.start[train], given.run[train], given.legs[train], state.path, at)
                their_come, their_go = stay(
                    given.start[other], given.run[other], given.legs[other], state.nodes[other], their_at
                )
                for slot in range(max(come, their_come), min(go, their_go)):
                    if state.room[berth, slot] <= 0:
                        return True
    return False


@compiled
def move(given: Given, state: State, chosen: int, floor: float, mood: Mood) -> float:
    """Force a train in, or onto another path, and return the change in profit. A displaced train may push in turn."""
    runs, queue, rivals = state.runs, state.queue, given.rivals[chosen]
    gain = toggle(given, state, chosen) if runs[chosen] else 0.0
    head, tail, pushes, refilled = 0, 1, 1 + int(uniform(state.seed) * MOST_PUSHES), False
    toll, noise = mood.toll * (0.2 + uniform(state.seed)), mood.noise * uniform(state.seed) ** 2
    gentle = gain < 0 and uniform(state.seed) < 0.5
    queue[0] = chosen
    while head < tail:
        pick = head + int(uniform(state.seed) * (tail - head))
        train, queue[pick] = queue[pick], queue[head]
        state.work[0] += 1
        profit = route(given, state, train, BARRED, mood.noise / 20) if head or gentle else -1.0
        head += 1
        if profit < 0 and pushes > 0 and not state.pushed[train]:
            pushes -= 1
            state.pushed[train] = True
            state.work[0] += 2
            state.touched[train] = True
            profit = route(given, state, train, toll, noise)
            for rival in range(given.rival_count[train] if profit >= 0 else 0):
                other = given.rivals[train, rival]
                if runs[other] and in_the_way(given, state, train, other):
                    gain += toggle(given, state, other)
                    queue[tail] = other
                    tail += 1
        if profit >= 0:
            for leg in range(len(state.path)):
                state.nodes[train, leg] = state.path[min(leg, given.legs[train] - 1)]
            state.value[train] = profit
            gain += toggle(given, state, train)
        if head == tail and not refilled and floor - mood.hope < gain <= 0:  # others may fit in the room that is made
            refilled, pushes = True, 0
            for rival in range(given.rival_count[chosen]):
                if not runs[rivals[rival]] and not state.touched[rivals[rival]]:
                    queue[tail] = rivals[rival]
                    tail += 1
    return gain


@compiled
def close(given: Given, state: State, keep: bool) -> None:
    """Keep the move in hand, or undo it."""
    for train in range(len(state.runs)):
        if not state.touched[train]:
            continue
        if not keep:
            if state.runs[train]:
                toggle(given, state, train)
            state.value[train] = state.old_value[train]
            for leg in range(len(state.path)):
                state.nodes[train, leg] = state.old_nodes[train, leg]
            if state.old_runs[train]:
                toggle(given, state, train)
        state.old_runs[train], state.old_value[train] = state.runs[train], state.value[train]
        for leg in range(len(state.path)):
            state.old_nodes[train, leg] = state.nodes[train, leg]
        state.touched[train], state.pushed[train] = False, False


@entry
def anneal(
    given: Given, state: State, best_runs: Flags, best_nodes: Ints, behind: float, work: int, mood: Mood
) -> None:
    """Make moves until the work is done, and keep each plan that beats the best, which it is now `behind`."""
    count = len(state.runs)
    for train in range(count):
        if state.old_runs[train]:
            toggle(given, state, train)
            state.touched[train] = False
    while state.work[0] < work:
        chosen = int(uniform(state.seed) * count)
        for _ in range(_DRAWS if uniform(state.seed) < _LEFT_OUT else 0):
            chosen = int(uniform(state.seed) * count) if state.runs[chosen] else chosen
        floor = mood.heat * np.log(uniform(state.seed))
        gain = move(given, state, chosen, floor, mood)
        close(given, state, gain >= floor)
        behind -= gain if gain >= floor else 0
        if behind < 0:
            behind = 0
            for train in range(count):
                best_runs[train] = state.runs[train]
                for leg in range(len(state.path)):
                    best_nodes[train, leg] = state.nodes[train, leg]
