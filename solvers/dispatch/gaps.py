"""Cutting a stretch out of a train's path, and filling the gap.

While the gap is open, a stand-in that holds no resources takes its place, and runs as fast as the train could alone.
"""

from typing import Any

from solvers.compiling import Records, compiled
from solvers.dispatch.tables import FAR, NONE, OFF_PATH, TICK_BITS, Tables
from solvers.dispatch.timing import enqueue, follower, link, reprice, touch, unlink


@compiled
def measure(operations: Records, successors: Records, before: int, after: int, earliest: int) -> None:
    """Find `to_go` and `soonest` for each operation that the gap could be filled with."""
    operations[after].to_go, operations[after].soonest, operations[after].label = 0, earliest, NONE
    for number in range(after - 1, before - 1, -1):
        operation = operations[number]
        to_go = soonest = FAR
        for at in range(operation.first_successor, operation.end_successor):
            if successors[at] <= after:
                successor = operations[successors[at]]
                to_go, soonest = min(to_go, successor.to_go + operation.duration), min(soonest, successor.soonest)
        operation.to_go, operation.soonest, operation.label = to_go, max(soonest, operation.earliest + to_go), NONE


@compiled
def cut(tables: Tables, train: Any, keep_start: bool, keep_end: bool) -> None:
    """Take out what a train runs between its `before` and its `after`. The ends of the gap may keep their times."""
    run, operations, uses, queue, touched = tables.run, tables.operations, tables.uses, tables.queue, tables.touched
    before, stand_in, after = operations[train.before], operations[train.stand_in], operations[train.after]
    number, leaves = before.next, operations[before.next].moment
    while number != train.after:
        operation = operations[number]
        touch(run, touched, operation, number)
        for at in range(operation.first_use, operation.end_use):
            behind = follower(uses, uses[at])
            if behind.train != NONE:
                enqueue(run, queue, operations[behind.operation], behind.operation)
            behind = uses[uses[at].behind]
            if behind.train == operation.train:
                enqueue(run, queue, operations[behind.operation], behind.operation)
        unlink(uses, operation)
        number, operation.previous, operation.rerouted = operation.next, OFF_PATH, True
        reprice(run, tables.trains, tables.terms, operation)

    touch(run, touched, before, train.before)
    touch(run, touched, stand_in, train.stand_in)
    touch(run, touched, after, train.after)
    before.next = after.previous = train.stand_in
    stand_in.previous, stand_in.next, stand_in.moment = train.before, train.after, leaves
    stand_in.rerouted = stand_in.fresh = train.stale = True

    measure(operations, tables.successors, train.before, train.after, after.earliest)
    stand_in.duration, stand_in.earliest = before.to_go - before.duration, FAR
    for at in range(before.first_successor, before.end_successor):
        stand_in.earliest = min(stand_in.earliest, operations[tables.successors[at]].earliest)
    train.after_earliest, after.earliest = after.earliest, before.soonest
    if keep_start and before.first_use < before.end_use:
        stand_in.earliest = leaves >> TICK_BITS
    if train.after == train.exit:
        after.fresh = True
    elif keep_end:
        after.earliest = after.moment >> TICK_BITS
    enqueue(run, queue, stand_in, train.stand_in)
    enqueue(run, queue, after, train.after)


@compiled
def fill(tables: Tables, train: Any, label: int) -> None:
    """Run the train by the way that ends in a label. Its operations have their places, and are queued to be timed."""
    run, operations, labels = tables.run, tables.operations, tables.labels
    operations[train.stand_in].previous, train.stale = OFF_PATH, True
    operations[train.after].earliest = train.after_earliest
    after_place = labels[label].place
    while labels[label].parent != NONE:
        number, label = labels[label].operation, labels[label].parent
        previous = labels[label].operation
        touch(run, tables.touched, operations[previous], previous)
        operations[number].previous, operations[number].fresh, operations[previous].next = previous, True, number
        if previous != train.before:
            operations[previous].moment, operations[previous].rerouted = labels[label].place, True
    first = number = operations[train.before].next
    while number != train.after:
        link(operations, tables.uses, operations[number])
        number = operations[number].next
    operations[train.after].moment = after_place
    enqueue(run, tables.queue, operations[first], first)
