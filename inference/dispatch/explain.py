"""Who waits for whom in a plan, where, and at what cost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kb.units import counted, percent
from solvers.dispatch.network import OperationGraph, Schedule
from solvers.dispatch.tables import FAR, TICK_BITS
from solvers.dispatch.waits import waits


class HoldUp(NamedTuple):
    """A wait of one train for another. Its `cost` is what it adds, on top of the train's earlier waits."""

    train: int
    operation: int  # that starts late
    resource: str
    waits_for: int
    time: int  # at which it could have started
    seconds: int
    cost: int


class TrainCost(NamedTuple):
    """A train's share of a plan. `unhindered_cost` is what the same route would cost with no waits."""

    train: int
    cost: int
    unhindered_cost: int
    waited_s: int
    exit: int


def costs_of(network: OperationGraph, plan: Schedule) -> tuple[list[TrainCost], list[HoldUp]]:
    """Each train's cost, and each wait, the dearest first."""
    steps, seconds = network.steps, (plan.steps["moment"] >> TICK_BITS).tolist()
    paths, waiting = defaultdict(list), {wait.operation: wait for wait in waits(network, plan)}
    for number in plan.in_order().tolist():
        paths[steps[number].train].append(number)
    trains, hold_ups = [], []
    for train, path in sorted(paths.items()):
        starts: dict[int, int] = {}
        cost = unhindered = _put_off(network, path, 0, starts)
        own = [(place, waiting[number]) for place, number in enumerate(path) if number in waiting]
        is_free = sum(steps[number].cost_at(seconds[number]) for number in path) == unhindered
        for place, (number, lost, resource, held_by) in own:
            more = 0 if is_free else _put_off(network, path[place:], seconds[number], starts)
            where = steps[number].own_number, network.resources[resource]
            hold_ups.append(HoldUp(train, *where, steps[held_by].train, seconds[number] - lost, lost, more))
            cost += more
        trains.append(TrainCost(train, cost, unhindered, sum(wait.seconds for _, wait in own), seconds[path[-1]]))
    return trains, sorted(hold_ups, key=lambda one: (-one.cost, one.time, one.train))


def _put_off(network: OperationGraph, path: Sequence[int], second: int, starts: dict[int, int]) -> int:
    """Start a path no sooner than this, and run the rest of it with no waits. Returns what that adds to its cost."""
    more = 0
    for number in path:
        step = network.steps[number]
        if (second := max(second, step.earliest)) <= starts.get(number, -1):
            break
        more += step.cost_at(second) - step.cost_at(starts.get(number, -1))
        starts[number], second = second, second + step.duration
    return more


def summary(figures: Mapping[str, Any], trains: Sequence[TrainCost], hold_ups: Sequence[HoldUp]) -> Iterator[str]:
    objective, bound = figures["objective"], figures["bound"]
    if objective == bound:
        yield f"The plan costs {objective:,}, which is proved the least."
    elif not bound:
        yield f"The best plan found costs {objective:,}. It is not known how near that is to the least."
    else:
        gap = percent((objective - bound) / objective)
        yield f"The best plan found costs {objective:,}. None costs less than {bound:,}, which is {gap} below."
    waiting, alone = {one.train for one in hold_ups}, sum(train.unhindered_cost for train in trains)
    if not waiting:
        yield "No train waits for another."
        return
    yield (
        f"{len(waiting):,} of {counted(len(trains), 'train')} {'waits' if len(waiting) == 1 else 'wait'} for others, "
        f"for {sum(one.seconds for one in hold_ups):,} s in all. That costs {objective - alone:,}."
        + f" The other {alone:,} would be paid on these routes even with no waits."
        * bool(alone)
    )


def no_plan(network: OperationGraph, barred: Mapping[tuple[int, int], str], proved: bool) -> Iterator[str]:
    """`barred` has the reason for each operation that a rule takes away."""
    if not proved:
        yield "No plan was found, and it is not proved that there is none. Allow more time."
        return
    stuck = [train for train in network.trains if network.soonest[train[-1]] >= FAR]
    if not stuck:
        yield "There is no plan. Each train can run alone, but in every order they deadlock or miss a start_ub."
        return
    yield f"There is no plan, since {counted(len(stuck), 'train')} cannot run even alone."
    for train in stuck[:10]:
        yield _why_stuck(network, train, barred)


def _why_stuck(network: OperationGraph, train: range, barred: Mapping[tuple[int, int], str]) -> str:
    """The furthest operation that the train can get to, but not start."""
    ready = {train[0]: 0}
    for number in (number for number in train if network.soonest[number] < FAR):
        step = network.steps[number]
        for successor in step.successors:
            ready[successor] = min(ready.get(successor, FAR), network.soonest[number] + step.duration)
    number = max(number for number in ready if network.soonest[number] >= FAR)
    step = network.steps[number]
    late = f"it cannot start before {max(ready[number], step.earliest):,}, and its start_ub is {step.deadline:,}"
    return f"Train {step.train} gets no further than operation {step.own_number}: {barred.get(step[:2], late)}."
