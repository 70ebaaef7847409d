"""Plays a list of events, and holds it to the definition of a DISPLIB solution."""

from collections import defaultdict
from collections.abc import Sequence

from kb.errors import CheckError
from kb.model.dispatch import DispatchProblem, Event


def check_dispatch(problem: DispatchProblem, events: Sequence[Event], objective: int, bound: int = 0) -> None:
    """Raise `CheckError` unless the events are a solution that costs `objective`, which is no less than `bound`."""
    running: dict[int, Event] = {}
    holder: dict[str, int] = {}
    free_at: defaultdict[str, dict[int, int]] = defaultdict(dict)  # for others, after each train that has used it
    now = 0
    for event in events:
        time, train, number = event
        _need(0 <= train < len(problem.trains) and 0 <= number < len(problem.trains[train]), event, "does not exist")
        operation = problem.trains[train][number]
        _need(time >= now, event, "is earlier than the event before it")
        _need(time >= operation.start_lb, event, "starts too early")
        _need(operation.start_ub is None or time <= operation.start_ub, event, "starts too late")
        if last := running.get(train):
            ended = problem.trains[train][last.operation]
            _need(number in ended.successors, event, "does not follow the train's last operation")
            _need(time >= last.time + ended.min_duration, event, "cuts the train's last operation short")
            for resource, release in ended.resources:
                holder.pop(resource, None)
                free_at[resource][train] = max(time + release, free_at[resource].get(train, 0))
        else:
            _need(number == 0, event, "is not the train's entry")
        for resource, _ in operation.resources:
            _need(holder.setdefault(resource, train) == train, event, f"takes {resource}, which another train holds")
            free_at[resource] = {other: free for other, free in free_at[resource].items() if free > time}
            _need(free_at[resource].keys() <= {train}, event, f"takes {resource} before it is released")
        running[train], now = event, time

    for train, operations in enumerate(problem.trains):
        if train not in running or running[train].operation != len(operations) - 1:
            raise _refusal(f"train {train} does not reach its exit")
    starts = {(event.train, event.operation): event.time for event in events}
    lateness = ((term, starts.get((term.train, term.operation), -1) - term.threshold) for term in problem.objective)
    cost = sum(term.coeff * late + term.increment for term, late in lateness if late >= 0)
    if cost != objective or bound > cost:
        raise _refusal(f"it costs {cost}, and is said to cost {objective} with a bound of {bound}")


def _need(holds: bool, event: Event, fault: str) -> None:
    if not holds:
        raise _refusal(f"operation {event.operation} of train {event.train}, at {event.time}, {fault}")


def _refusal(fault: str) -> CheckError:
    return CheckError(f"The plan failed its check: {fault}. This is a fault in Pointsman.")
