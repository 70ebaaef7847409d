"""The times of a plan, as longest paths that are brought up to date after each change. A change can be undone."""

from typing import Any

from solvers.compiling import Records, compiled, small
from solvers.dispatch import heap
from solvers.dispatch.tables import FAR, NONE, OFF_PATH, TICK_BITS, Tables


@small
def later(moment: int, seconds: int) -> int:
    return ((moment >> TICK_BITS) + seconds) << TICK_BITS if seconds else moment + 1


@small
def price(terms: Records, operation: Any, second: int) -> int:
    cost = 0
    for number in range(operation.first_term, operation.end_term):
        term = terms[number]
        if second >= term.threshold:
            cost += term.coeff * (second - term.threshold) + term.increment
    return cost


@small
def reprice(run: Any, trains: Records, terms: Records, operation: Any) -> None:
    cost = price(terms, operation, operation.moment >> TICK_BITS) if operation.previous != OFF_PATH else 0
    train = trains[operation.train]
    run.cost += cost - operation.cost
    train.cost += cost - operation.cost
    operation.cost, train.stale = cost, True


@small
def touch(run: Any, touched: Records, operation: Any, number: int) -> None:
    """Note how an operation stands, before the move in hand first changes it."""
    if not operation.touched:
        operation.touched, operation.old_moment = True, operation.moment
        operation.old_next, operation.old_previous = operation.next, operation.previous
        touched[run.touched] = number
        run.touched += 1


@small
def enqueue(run: Any, queue: Records, operation: Any, number: int) -> None:
    """Ask for an operation to be timed again. Its present moment puts it after all that it depends on."""
    if not operation.queued:
        operation.queued = True
        heap.push(queue, run.queued, operation.moment, number)
        run.queued += 1


@small
def follower(uses: Records, use: Any) -> Any:
    """The next use of the same resource by another train, or the end of the list."""
    behind = uses[use.behind]
    while behind.train == use.train:
        behind = uses[behind.behind]
    return behind


@small
def released(operations: Records, uses: Records, use: Any) -> int:
    """When a train has released a resource, after this use and those of its own that come straight before."""
    train, moment = use.train, 0
    while use.train == train and train != NONE:
        moment = max(moment, later(operations[operations[use.operation].next].moment, use.release))
        use = uses[use.ahead]
    return moment


@small
def last_before(operations: Records, uses: Records, use: Any, place: int) -> int:
    """The last use of the same resource that starts at or before a place. `use` is not linked."""
    at: int = use.ahead
    if not uses[at].linked:
        at = uses[at].ahead if uses[uses[at].ahead].linked else use.head
    while operations[uses[at].operation].moment > place:
        at = uses[at].ahead
    while operations[uses[uses[at].behind].operation].moment <= place:
        at = uses[at].behind
    use.ahead = at
    return at


@small
def link(operations: Records, uses: Records, operation: Any) -> None:
    """Give an operation its turn at each resource, by its moment."""
    for number in range(operation.first_use, operation.end_use):
        use = uses[number]
        ahead = uses[last_before(operations, uses, use, operation.moment)]
        use.behind, use.linked = ahead.behind, True
        ahead.behind = uses[use.behind].ahead = number


@small
def unlink(uses: Records, operation: Any) -> None:
    for number in range(operation.first_use, operation.end_use):
        use = uses[number]
        uses[use.ahead].behind, uses[use.behind].ahead, use.linked = use.behind, use.ahead, False


@compiled
def settle(tables: Tables, most: int) -> bool:
    """Time the operations in the queue, and all that depend on them. Give up if the cost passes `most`."""
    run, operations, uses, queue = tables.run, tables.operations, tables.uses, tables.queue
    while run.queued:
        run.queued -= 1
        number = heap.pop(queue, run.queued)
        operation = operations[number]
        fresh, operation.fresh, operation.queued = operation.fresh, False, False
        if operation.previous == OFF_PATH or most < 0:
            continue
        run.work -= 1
        previous, moment = operations[operation.previous], operation.earliest << TICK_BITS
        if operation.previous != NONE:
            moment = max(moment, later(previous.moment, previous.duration))
        for at in range(operation.first_use, operation.end_use):
            ahead = uses[uses[at].ahead]
            if ahead.train != operation.train:
                moment = max(moment, released(operations, uses, ahead))
        if moment == operation.moment and not fresh:
            continue
        touch(run, tables.touched, operation, number)
        operation.slack = moment < operation.moment and run.keep_times and not fresh
        if operation.slack:
            continue
        operation.moment = moment
        if operation.first_term < operation.end_term:
            reprice(run, tables.trains, tables.terms, operation)
            if run.cost > most:
                most = NONE  # the rest of the queue is only emptied
        if operation.next != NONE:
            enqueue(run, queue, operations[operation.next], operation.next)
        for at in range(previous.first_use, previous.end_use):
            behind = follower(uses, uses[at])
            if behind.train != NONE:
                enqueue(run, queue, operations[behind.operation], behind.operation)
    return most >= 0


@compiled
def take_up_slack(tables: Tables) -> None:
    """Queue the operations that were left later than they need be."""
    tables.run.keep_times = False
    for at in range(tables.run.touched):
        operation = tables.operations[tables.touched[at]]
        if operation.slack:
            enqueue(tables.run, tables.queue, operation, tables.touched[at])


@compiled
def keep(tables: Tables) -> None:
    """End the move in hand, and leave the plan as it is."""
    for at in range(tables.run.touched):
        operation = tables.operations[tables.touched[at]]
        operation.touched = operation.rerouted = operation.slack = False
    tables.run.touched = 0


@compiled
def undo(tables: Tables) -> None:
    """Put the plan back as it was before the move in hand. `keep` must follow."""
    run, operations, uses, touched = tables.run, tables.operations, tables.uses, tables.touched
    for at in range(run.touched):
        operation = operations[touched[at]]
        if operation.rerouted:
            tables.trains[operation.train].stale = True
            if operation.previous != OFF_PATH:
                unlink(uses, operation)
        operation.moment, operation.next = operation.old_moment, operation.old_next
        operation.previous = operation.old_previous
        if operation.first_term < operation.end_term:
            reprice(run, tables.trains, tables.terms, operation)
    for at in range(run.touched):
        operation = operations[touched[at]]
        if operation.rerouted and operation.previous != OFF_PATH:
            link(operations, uses, operation)


@compiled
def find_slack(operations: Records, terms: Records, train: Any, pace: float) -> None:
    """Work out how much later each operation of a train can start at no cost to that train."""
    latest, rate, number = FAR, 0.0, train.exit
    while number != NONE:
        operation = operations[number]
        second = operation.moment >> TICK_BITS
        latest -= operation.duration
        for at in range(operation.first_term, operation.end_term):
            term = terms[at]
            is_paid = second >= term.threshold
            own_rate = term.coeff + (0.0 if is_paid else term.increment / pace)
            free_until = second if is_paid else term.threshold - (term.increment > 0)
            if own_rate and free_until < latest + pace:
                rate = own_rate + (rate if latest < free_until + pace else 0.0)
                latest = min(latest, free_until)
        operation.latest, operation.rate, number = latest, rate, operation.previous
    train.stale = False
