"""Who waits for whom in a plan, and what each wait costs."""

from collections.abc import Iterator
from typing import NamedTuple

from solvers.dispatch.network import OperationGraph, Schedule
from solvers.dispatch.tables import NONE, TICK_BITS


class ResourceWait(NamedTuple):
    """An operation that starts late because another train has yet to release a resource."""

    operation: int
    seconds: int
    resource: int
    held_by: int  # the other train's operation


def waits(network: OperationGraph, plan: Schedule) -> Iterator[ResourceWait]:
    """In order of time."""
    seconds, following = (plan.steps["moment"] >> TICK_BITS).tolist(), plan.steps["next"].tolist()
    ready: dict[int, int] = {}
    holders: dict[int, tuple[int, int]] = {}  # when each resource is free, and after which operation
    for number in plan.in_order().tolist():
        step, second = network.steps[number], seconds[number]
        if (lost := second - max(step.earliest, ready.get(step.train, 0))) > 0:
            held = ((*holders[resource], resource) for resource in step.uses if resource in holders)
            _, other, resource = max(one for one in held if network.steps[one[1]].train != step.train)
            yield ResourceWait(number, lost, resource, other)
        ready[step.train] = second + step.duration
        for resource, release in step.uses.items():
            free = seconds[following[number]] + release
            if free >= holders.get(resource, (0, 0))[0]:
                holders[resource] = free, number


def delaying(network: OperationGraph, plan: Schedule) -> set[tuple[int, int]]:
    """The pairs of trains of which the first waits for the second, where that adds to some train's cost."""
    steps, seconds, following = network.steps, (plan.steps["moment"] >> TICK_BITS).tolist(), plan.steps["next"].tolist()
    waiting = {wait.operation: wait for wait in waits(network, plan)}
    order = plan.in_order().tolist()
    previous = {following[number]: number for number in order if following[number] != NONE}
    matters = [
        n for n in order if steps[n].terms and steps[n].cost_at(seconds[n]) > steps[n].cost_at(network.soonest[n])
    ]
    seen, pairs = set(matters), set()
    while matters:
        number, causes = matters.pop(), []
        if wait := waiting.get(number):
            pairs.add((steps[number].train, steps[wait.held_by].train))
            causes.append(following[wait.held_by])
        if number in previous and seconds[number] > steps[number].earliest:
            causes.append(previous[number])
        matters += [cause for cause in causes if cause not in seen]
        seen.update(causes)
    return pairs
