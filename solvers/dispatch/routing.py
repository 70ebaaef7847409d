"""A label search for one train's way through the gap in its path, among the other trains.

A label has a real time, and a place in the order of the plan's events. The train must go on before the next user of
everything that it holds, in that order, which rules out deadlock. In real time it may overrun, and so push that user
later. A push is priced by the slack of the train that is pushed.
"""

from typing import Any

from solvers.compiling import Records, compiled, inlined, small, uniform
from solvers.dispatch import heap
from solvers.dispatch.gaps import measure
from solvers.dispatch.tables import FAR, NEVER, NONE, TICK_BITS, Tables
from solvers.dispatch.timing import find_slack, last_before, price, released

_MOST_TURNS = 60  # tried at one resource from one label
_FINE = 1000  # parts of the usual cost of a second, by which labels are told apart
_DEAREST = 1e18


@compiled
def route(tables: Tables, train: Any) -> int:
    """The label that ends a cheap way through the train's gap, or `NONE`."""
    run, manner, operations, labels = tables.run, tables.manner, tables.operations, tables.labels
    measure(operations, tables.successors, train.before, train.after, train.after_earliest)
    find_slack(operations, tables.terms, train, run.pace)
    before, start = operations[train.before], labels[0]
    _begin(start, train.before, NONE, before.moment >> TICK_BITS, before.moment)
    start.cost, start.paid, start.last_rival = 0, 0, NONE
    for at in range(before.first_use, before.end_use):
        _mind(tables, start, tables.uses[at], tables.uses[tables.uses[at].behind])
    heap.push(tables.queue, 0, 0, 0)
    run.labels = run.open = 1
    salt = int(uniform(run) * 2**30)

    while run.open:
        run.open -= 1
        number = heap.pop(tables.queue, run.open)
        label = labels[number]
        if label.operation == train.after:
            return number
        operation = operations[label.operation]
        if _is_beaten(labels, operation, label, run.rate):
            continue
        label.sibling, operation.label = operation.label, number
        has_choice = operation.end_successor - operation.first_successor > 1
        for at in range(operation.first_successor, operation.end_successor):
            successor = tables.successors[at]
            if successor <= train.after and operations[successor].to_go < FAR and successor != manner.avoid:
                toll = manner.noise * ((salt ^ successor) * 2654435761 >> 20 & 255) / 256 if has_choice else 0.0
                _extend(tables, train, number, successor, toll)
    return NONE


@inlined
def _extend(tables: Tables, train: Any, parent: int, number: int, toll: float) -> None:
    """Go on to an operation, at each turn that the train could take among the users of its resources."""
    run, operations, uses, push = tables.run, tables.operations, tables.uses, tables.manner.push
    last, operation = tables.labels[parent], operations[number]
    is_end = number == train.after
    earliest = train.after_earliest if is_end else operation.earliest
    ready = max(last.second + operations[last.operation].duration, earliest)
    limit = min(last.limit, NEVER if is_end or train.after == train.exit else operations[train.after].moment)
    place = max(last.place, min((ready - push) << TICK_BITS, limit) - 1)
    for _ in range(_MOST_TURNS):
        if run.labels == len(tables.labels) or ready - push > last.clear_by:
            return
        run.work -= 2
        label = tables.labels[run.labels]
        _begin(label, number, parent, ready, last.place)
        for at in range(operation.first_use, operation.end_use):
            use = uses[at]
            ahead = uses[use.ahead if is_end else last_before(operations, uses, use, place)]
            if ahead.train != NONE and ahead.train != use.train:
                label.place = max(label.place, operations[operations[ahead.operation].next].moment)
                label.second = max(label.second, released(operations, uses, ahead) >> TICK_BITS)
            if not is_end:
                _mind(tables, label, use, uses[ahead.behind])
        to_come = _to_come(tables, train, operation, label.second)
        if label.place >= limit or label.second - push > last.clear_by or to_come > tables.manner.budget:
            return
        if label.place < label.limit and label.second + operation.duration - push <= label.clear_by:
            label.cost = last.cost + toll + (0 if is_end else price(tables.terms, operation, label.second))
            _pay_for_pushing(tables.manner, label, last)
            _offer(tables, train, label, to_come)
        place = max(label.limit, label.place)
        if place >= limit:
            return


@small
def _begin(label: Any, operation: int, parent: int, second: int, place: int) -> None:
    label.operation, label.parent, label.second, label.place = operation, parent, second, place
    label.limit, label.clear_by, label.free_by, label.rival, label.rate = NEVER, FAR, FAR, NONE, 0


@small
def _mind(tables: Tables, label: Any, use: Any, behind: Any) -> None:
    """Limit a label by the next user of one of its resources."""
    operation = tables.operations[behind.operation]
    label.limit = min(label.limit, operation.moment)
    if behind.train != NONE and behind.train != use.train:
        label.clear_by = min(label.clear_by, (operation.moment >> TICK_BITS) - use.release)
        if tables.trains[behind.train].stale:
            find_slack(tables.operations, tables.terms, tables.trains[behind.train], tables.run.pace)
        if operation.latest - use.release < label.free_by:
            label.free_by, label.rival, label.rate = operation.latest - use.release, behind.train, operation.rate


@inlined
def _to_come(tables: Tables, train: Any, operation: Any, second: int) -> float:
    """The least that the train adds to its cost beyond the gap, if it starts this operation then."""
    after, arrival = tables.operations[train.after], max(second + operation.to_go, operation.soonest)
    if train.after == train.exit:
        return float(price(tables.terms, after, arrival) - after.cost)
    return float(max(0, arrival - after.latest) * after.rate)


@inlined
def _pay_for_pushing(manner: Any, label: Any, last: Any) -> None:
    """A train that is pushed at one place after another is only as late as the worst push makes it."""
    label.last_rival, label.paid = last.last_rival, last.paid
    if label.second > last.clear_by:
        harm = max(0, label.second - last.free_by) * last.rate + (label.second - last.clear_by) * manner.nudge
        paid = last.paid if last.rival == last.last_rival else 0.0
        label.last_rival, label.paid = last.rival, max(paid, harm * manner.caution)
        label.cost += label.paid - paid


@inlined
def _offer(tables: Tables, train: Any, label: Any, to_come: float) -> None:
    run, manner, operation = tables.run, tables.manner, tables.operations[label.operation]
    if label.cost / max(1.0, manner.caution) + to_come > manner.budget:
        return
    if not _is_beaten(tables.labels, operation, label, run.rate):
        lost = max(label.second + operation.to_go, operation.soonest) - tables.operations[train.before].soonest
        promise = (label.cost + to_come + manner.haste * lost) * _FINE / run.rate
        tie = 10 * (train.after - label.operation) + 100 * uniform(run)  # go deep first, and vary among equal routes
        heap.push(tables.queue, run.open, int(min(promise + tie, _DEAREST)), run.labels)
        run.open += 1
        run.labels += 1


@small
def _is_beaten(labels: Records, operation: Any, label: Any, margin: float) -> bool:
    """Whether a settled label has the same turn at the operation, no later and hardly dearer."""
    number = operation.label
    while number != NONE:
        other = labels[number]
        if other.limit == label.limit and other.second <= label.second and other.cost <= label.cost + margin:
            return True
        number = other.sibling
    return False
