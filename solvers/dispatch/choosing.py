"""Which trains a move takes out, and over what time: a train where it waits, and those that are in its way there."""

from math import sqrt
from typing import Any

from solvers.compiling import Records, compiled, inlined, small, uniform
from solvers.dispatch.tables import MOST_CUT, NEVER, NONE, TICK_BITS, Tables
from solvers.dispatch.timing import released


@small
def draw(run: Any, count: int) -> int:
    return int(uniform(run) * count)


@inlined
def choose(tables: Tables) -> tuple[int, int]:
    """Fill `chosen`, and set the ends of each train's gap. Returns how many there are, and the moment in question."""
    run, chosen = tables.run, tables.chosen
    chosen[0] = _first_train(run, tables.trains)
    wanted = 1 if uniform(run) < 0.15 else 2
    while 1 < wanted < MOST_CUT and uniform(run) < 0.4:
        wanted += 1

    count, middle, start, end, near_start, near_end = 1, NONE, 0, NEVER, 0, NEVER
    for _ in range(4 * wanted):
        operation, other = _meeting(tables, chosen[draw(run, count)], near_start, near_end)
        if middle == NONE:
            if operation == NONE:  # it meets nobody, but it may have a better route
                middle = 0
                break
            middle = tables.operations[operation].moment
            back, on = _some_time(run, 2), _some_time(run, 3)
            if uniform(run) < 0.8:
                start, end = middle - back, NEVER if uniform(run) < 0.2 else middle + on
            if start or uniform(run) < 0.5:
                near_start, near_end = max(start, middle - on), middle + on
        is_new = other != NONE and count < wanted
        for at in range(count):
            is_new = is_new and chosen[at] != other
        if is_new:
            chosen[count] = other
            count += 1
        if count == wanted:
            break

    with_gaps = 0
    for at in range(count):
        chosen[with_gaps] = chosen[at]
        with_gaps += _set_gap(tables.operations, tables.trains[chosen[at]], start, end)
    return with_gaps, middle


@compiled
def _some_time(run: Any, least: float) -> int:
    return int(run.pace * 0.6 * (least + 12 * uniform(run))) << TICK_BITS


@inlined
def _first_train(run: Any, trains: Records) -> int:
    """Any train, or any that is late, or one by how late it is."""
    kind, first, total = uniform(run), draw(run, len(trains)), 0.0
    for number in range(len(trains) if kind < 0.6 else 0):
        excess = trains[number].cost - trains[number].least
        if excess > 0:
            weight = excess if kind < 0.2 else 1
            total += weight
            if uniform(run) * total <= weight:
                first = number
    return first


@inlined
def _meeting(tables: Tables, train: int, start: int, end: int) -> tuple[int, int]:
    """An operation of a train between two moments, and a train that it waits for there or runs close to."""
    run, operations, uses = tables.run, tables.operations, tables.uses
    found, other = NONE, NONE
    for by_waits in range(uniform(run) < 0.7, -1, -1):
        total, number = 0.0, tables.trains[train].entry
        while operations[number].next != NONE and operations[number].moment <= end:
            operation = operations[number]
            leaves = operations[operation.next].moment
            for at in range(operation.first_use, operation.end_use if leaves >= start else 0):
                ahead, behind = uses[uses[at].ahead], uses[uses[at].behind]
                if ahead.train != NONE and ahead.train != train:
                    spare = (operation.moment - released(operations, uses, ahead)) >> TICK_BITS
                    weight = _wait(operations, operation) * (spare == 0) if by_waits else _closeness(run, spare)
                    total += weight
                    if weight and uniform(run) * total <= weight:
                        found, other = number, ahead.train
                if behind.train != NONE and behind.train != train and not by_waits:
                    spare = ((operations[behind.operation].moment - leaves) >> TICK_BITS) - uses[at].release
                    weight = _closeness(run, spare)
                    total += weight
                    if uniform(run) * total <= weight:
                        found, other = number, behind.train
            number = operation.next
        if found != NONE:
            break
    return found, other


@small
def _wait(operations: Records, operation: Any) -> float:
    if operation.previous == NONE:
        return 0.0
    previous = operations[operation.previous]
    ready = max(operation.earliest, (previous.moment >> TICK_BITS) + previous.duration)
    return sqrt((operation.moment >> TICK_BITS) - ready)


@small
def _closeness(run: Any, spare: int) -> float:
    return float(1 / (spare / run.pace + 0.3) ** 2)


@inlined
def _set_gap(operations: Records, train: Any, start: int, end: int) -> bool:
    """Set the ends of the gap round the operations that start between two moments. False if there are none."""
    before = train.entry
    while operations[before].next != train.exit and operations[operations[before].next].moment < start:
        before = operations[before].next
    after = operations[before].next
    while after != train.exit and operations[after].moment <= end:
        after = operations[after].next
    train.before, train.after = before, after
    return bool(after != operations[before].next or (before == train.entry and after == train.exit))
