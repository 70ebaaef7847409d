"""The compiled loops: make a first plan train by train, and anneal by taking trains out and putting them back."""

from math import exp, log
from typing import Any

from solvers.compiling import Records, compiled, entry, inlined, uniform
from solvers.dispatch.choosing import choose, draw
from solvers.dispatch.gaps import cut, fill
from solvers.dispatch.routing import route
from solvers.dispatch.tables import FAR, NEVER, NONE, OFF_PATH, TICK_BITS, Tables
from solvers.dispatch.timing import enqueue, keep, link, settle, take_up_slack, undo

ANY_COST = 1 << 62
_CHOOSING = 60  # the work that is counted for choosing a move


@entry
def load(tables: Tables, in_order: Records) -> None:
    """Link and time a plan whose paths are set. `in_order` has its operations, in the order of their moments."""
    for number in in_order:
        operation = tables.operations[number]
        link(tables.operations, tables.uses, operation)
        operation.fresh = True
        enqueue(tables.run, tables.queue, operation, number)
    settle(tables, ANY_COST)
    keep(tables)


@entry
def place_all(tables: Tables, order: Records, waits: Records) -> int:
    """Route the trains in order, in a plan that has only their entries and exits. Returns how many found a way.

    A train that is yet to be routed holds its entry until it could leave, and for its seconds in `waits` more.
    """
    run, manner = tables.run, tables.manner
    for number in order:
        train = tables.trains[number]
        train.before, train.after = train.entry, train.exit
        cut(tables, train, False, False)
        tables.operations[train.stand_in].earliest += waits[number]
    for at in range(len(order) + 1):
        settle(tables, ANY_COST)
        keep(tables)
        if at < len(order):
            for push in (int(3 * run.pace), FAR >> 1):
                manner.push = push
                label = route(tables, tables.trains[order[at]])
                if label != NONE:
                    break
            if label == NONE:
                return at
            fill(tables, tables.trains[order[at]], label)
    return len(order)


@entry
def anneal(tables: Tables) -> None:
    """Make moves until the run's work is done. `best` is then the best plan, if that costs less than `run.best` did."""
    run = tables.run
    run.at_best = run.cost < run.best
    run.best = min(run.best, run.cost)
    while run.work > 0 and run.best > run.least:
        work, run.work = run.work, run.work - _CHOOSING
        if not _move(tables, run.cost - int(run.heat * log(uniform(run)))):
            undo(tables)
        elif run.cost < run.best:
            run.best, run.at_best = run.cost, True
        elif run.cost > run.best and run.at_best:
            _save_best(tables)
        keep(tables)
        run.heat *= exp(run.cooling * (run.work - work))
    if run.at_best:
        _save_best(tables)


@inlined
def _move(tables: Tables, most: int) -> bool:
    """Cut a few trains and put them back one by one. True if the plan then costs no more than `most`."""
    run, chosen, trains = tables.run, tables.chosen, tables.trains
    count, middle = choose(tables)
    tables.manner.avoid = _branch_near(tables, trains[chosen[0]], middle) if count and uniform(run) < 0.2 else NONE
    keep_ends, run.keep_times = uniform(run) < 0.8, uniform(run) < 0.7
    for at in range(count):
        cut(tables, trains[chosen[at]], uniform(run) < 0.4, keep_ends)
    first = uniform(run) < 0.4  # the train that waited goes first
    for at in range(first + 1, count):
        other = first + draw(run, at + 1 - first)
        chosen[at], chosen[other] = chosen[other], chosen[at]

    # Times that are kept may yet fall, so the cost may pass its limit by a little until they do.
    margin = int(max(run.usual_cost, run.pace * run.rate)) if keep_ends or run.keep_times else 0
    pushes, fits = uniform(run) < 0.95, settle(tables, ANY_COST)
    for at in range(count):
        train = trains[chosen[at]]
        if fits:
            _choose_manner(run, tables.manner, train, pushes, most + margin - run.cost)
            label = route(tables, train)
            fits = label != NONE
        if fits:
            fill(tables, train, label)
            fits = settle(tables, most + margin + int(run.pace * run.rate)) and run.cost <= most + margin
        tables.operations[train.after].earliest = train.after_earliest
    if fits:
        take_up_slack(tables)
        settle(tables, ANY_COST)
    run.keep_times = False
    return fits and run.cost <= most


@inlined
def _choose_manner(run: Any, manner: Any, train: Any, pushes: bool, spare: int) -> None:
    usual = run.pace * run.rate
    manner.push = int(run.pace * (0.5 + 6 * uniform(run) * uniform(run))) if pushes else 0
    manner.caution, manner.nudge = exp(2 * uniform(run) - 1), run.rate * 0.3 * uniform(run)
    manner.haste = run.rate * (0.02 + uniform(run) * uniform(run) * (0.3 if train.after == train.exit else 1))
    manner.noise = usual * 0.3 * uniform(run) * uniform(run) if uniform(run) < 0.3 else 0.0
    manner.budget = spare + 1 + 10 * manner.noise + 0.2 * usual * pushes


@inlined
def _branch_near(tables: Tables, train: Any, middle: int) -> int:
    """An operation in the gap that the train chose among others, near a moment. Avoiding it forces a new route."""
    operations, found, count = tables.operations, NONE, 0
    near = int(3 * tables.run.pace) << TICK_BITS if middle else NEVER
    previous = operations[train.before]
    while previous.next != train.after:
        operation = operations[previous.next]
        if previous.end_successor - previous.first_successor > 1 and abs(operation.moment - middle) < near:
            count += 1
            if not draw(tables.run, count):
                found = previous.next
        previous = operation
    return found


@compiled
def _save_best(tables: Tables) -> None:
    """Save the plan as it was before the move in hand. That is put off until a move leaves it for a worse one."""
    for number in range(len(tables.best)):
        operation, step = tables.operations[number], tables.best[number]
        step.moment, step.next, previous = operation.moment, operation.next, operation.previous
        if operation.touched:
            step.moment, step.next, previous = operation.old_moment, operation.old_next, operation.old_previous
        if previous == OFF_PATH:
            step.next = OFF_PATH
    tables.run.at_best = False
