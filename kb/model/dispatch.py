"""A dispatching problem, as DISPLIB states it: trains as graphs of operations over shared resources."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple


class Operation(NamedTuple):
    """A step of a train, such as a run through a block. It ends when the train's next operation starts."""

    min_duration: int
    successors: tuple[int, ...]  # the train goes on by one of them. Each is later in its list
    resources: tuple[tuple[str, int], ...] = ()  # each that it holds, and how long after the end that is released
    start_lb: int = 0
    start_ub: int | None = None


class DelayCost(NamedTuple):
    """What it costs if an operation starts at or after a `threshold`: the `increment`, and `coeff` for each second."""

    train: int
    operation: int
    threshold: int = 0
    coeff: int = 0
    increment: int = 0

    def at(self, time: int) -> int:
        return self.coeff * (time - self.threshold) + self.increment if time >= self.threshold else 0


class Event(NamedTuple):
    """The start of an operation. A plan is a list of these, in the order in which they happen."""

    time: int
    train: int
    operation: int


@dataclass(frozen=True)
class DispatchProblem:
    """Trains, each a list of operations from its entry to its exit, and the costs of delay."""

    trains: tuple[tuple[Operation, ...], ...]
    objective: tuple[DelayCost, ...]
    name: str = ""

    @cached_property
    def horizon(self) -> int:
        """A time after every event, in any plan in which nothing waits without a reason."""
        operations = [operation for train in self.trains for operation in train]
        held = sum(one.min_duration + max((release for _, release in one.resources), default=0) for one in operations)
        return max((one.start_lb for one in operations), default=0) + held + 1

    @property
    def most_cost(self) -> int:
        """No such plan costs more."""
        return sum(term.at(self.horizon) for term in self.objective)

    def to_data(self) -> dict[str, Any]:
        """In DISPLIB's format."""
        return {
            "trains": [list(map(_operation_data, train)) for train in self.trains],
            "objective": [{"type": "op_delay", **term._asdict()} for term in self.objective],
        }


def _operation_data(operation: Operation) -> dict[str, Any]:
    data: dict[str, Any] = {"min_duration": operation.min_duration, "successors": list(operation.successors)}
    if operation.start_lb:
        data["start_lb"] = operation.start_lb
    if operation.start_ub is not None:
        data["start_ub"] = operation.start_ub
    if operation.resources:
        data["resources"] = [
            {"resource": name, "release_time": release} if release else {"resource": name}
            for name, release in operation.resources
        ]
    return data
