"""Dispatching problems and their solutions, in the JSON format of DISPLIB."""

import gzip
import json
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from kb.collector import collector_paused
from kb.errors import InputError, listed, refuse, suggest
from kb.formats.files import PathLike, tidy, write_bytes
from kb.formats.jsonfile import JsonFile
from kb.model.dispatch import DelayCost, DispatchProblem, Event, Operation
from kb.units import counted

MAX_OPERATIONS = 500_000
MAX_USES = 5_000_000
MAX_HORIZON_S = 500_000_000_000
MAX_TOTAL_COST = 2 * 10**18

Place = tuple[str | int, ...]  # the keys and numbers that lead to a value

_OPERATION_KEYS = frozenset({"min_duration", "successors", "start_lb", "start_ub", "resources"})
_TERM_KEYS = frozenset({"type", *DelayCost._fields})
_USE_KEYS = frozenset({"resource", "release_time"})


def read_problem(path: PathLike) -> DispatchProblem:
    """A `.json` file, which may be gzipped."""
    with collector_paused():
        file = JsonFile(path)
        name = Path(path).name.removesuffix(".gz").removesuffix(".json")
        return _Reader(file.source, file.line_at).problem(file.data, name)


def problem_from(data: Any, name: str = "") -> DispatchProblem:
    """From what a file would hold."""
    with collector_paused():
        return _Reader(name or "problem", lambda *_: None).problem(data, name)


def write_solution(objective: int, events: Iterable[Event], path: PathLike) -> None:
    lines = ",\n".join(f"  {json.dumps(event._asdict())}" for event in events)
    text = f'{{"objective_value": {objective}, "events": [\n{lines}\n]}}\n'.encode()
    write_bytes(path, gzip.compress(text, mtime=0) if str(path).lower().endswith(".gz") else text)


class _Reader:
    """Checks each value as it takes it. pydantic could not name the train and the operation of a fault."""

    def __init__(self, source: str, line_at: Callable[..., int | None]) -> None:
        self.source, self.line_at = source, line_at

    def problem(self, data: Any, name: str) -> DispatchProblem:
        if isinstance(data, dict) and "events" in data and "trains" not in data:
            raise refuse("This is a solution", "Name the problem that it solves.", self.source)
        if not isinstance(data, dict) or not {"trains", "objective"} <= data.keys():
            remedy = "It must be a JSON object with 'trains' and 'objective'."
            raise refuse("This is not a DISPLIB problem", remedy, self.source)
        if not (given := self._list(data["trains"], "trains")):
            raise self._fault(("trains",), "has no trains", "Give at least one.")
        if sum(len(self._list(train, "trains", number)) for number, train in enumerate(given)) > MAX_OPERATIONS:
            raise self._fault((), f"has more operations than the limit of {MAX_OPERATIONS:,}", "Split it.")
        trains = tuple(self._train(train, number) for number, train in enumerate(given))
        terms = enumerate(self._list(data["objective"], "objective"))
        problem = DispatchProblem(trains, tuple(self._term(term, number, trains) for number, term in terms), name)
        self._check_size(problem)
        return problem

    def _train(self, given: list[Any], train: int) -> tuple[Operation, ...]:
        if not given:
            raise self._fault(("trains", train), "has no operations", "Give its entry and its exit.")
        operations = tuple(self._operation(one, train, number, len(given)) for number, one in enumerate(given))
        reached = {0}.union(*(operation.successors for operation in operations))
        for number in range(len(given)):
            if number not in reached:
                remedy = "Only a train's first operation may be its entry. Make it a successor, or remove it."
                raise self._fault(("trains", train, number), "is the successor of no other", remedy)
        return operations

    def _operation(self, given: Any, train: int, number: int, count: int) -> Operation:
        at = ("trains", train, number)
        self._object(given, _OPERATION_KEYS, at)
        listing = self._list(given.get("successors", []), *at, "successors")
        successors = tuple(self._whole(one, *at, "successors") for one in listing)
        for successor in successors:
            if successor >= count:
                remedy = f"The train's operations are numbered from 0 to {count - 1}."
                raise self._fault((*at, "successors"), f"has the successor {successor}, which is out of range", remedy)
            if successor <= number:
                remedy = "List each operation before all that can follow it."
                raise self._fault((*at, "successors"), f"has the successor {successor}, which is out of order", remedy)
        if not successors and number < count - 1:
            remedy = "Only a train's last operation may be its exit. Give it a successor, or remove it."
            raise self._fault(at, "has no successors", remedy)
        uses = enumerate(self._list(given.get("resources", []), *at, "resources"))
        return Operation(
            self._whole(given.get("min_duration", 0), *at, "min_duration"),
            successors,
            tuple(self._use(use, (*at, "resources", place)) for place, use in uses),
            self._whole(given.get("start_lb", 0), *at, "start_lb"),
            None if given.get("start_ub") is None else self._whole(given["start_ub"], *at, "start_ub"),
        )

    def _use(self, given: Any, at: Place) -> tuple[str, int]:
        self._object(given, _USE_KEYS, at)
        if type(name := given.get("resource")) not in (str, int) or not str(name).isprintable():
            raise self._fault(at, "has a resource with no name that can be printed", "Give it under 'resource'.")
        return tidy(str(name)), self._whole(given.get("release_time", 0), *at, "release_time")

    def _term(self, given: Any, number: int, trains: tuple[tuple[Operation, ...], ...]) -> DelayCost:
        at = ("objective", number)
        self._object(given, _TERM_KEYS, at)
        if given.get("type", "op_delay") != "op_delay":
            raise self._fault((*at, "type"), f"has the type {_shown(given['type'])}", "The only type is op_delay.")
        if missing := [f"'{key}'" for key in ("train", "operation") if key not in given]:
            raise self._fault(at, f"lacks {listed(missing)}", "Say which operation it prices.")
        term = DelayCost(*(self._whole(given.get(key, 0), *at, key) for key in DelayCost._fields))
        if term.train >= len(trains):
            remedy = f"The trains are numbered from 0 to {len(trains) - 1}."
            raise self._fault((*at, "train"), f"names train {term.train}, which is out of range", remedy)
        if term.operation >= len(trains[term.train]):
            cause = f"names train {term.train}, operation {term.operation}, which is out of range"
            raise self._fault((*at, "operation"), cause, f"It has {counted(len(trains[term.train]), 'operation')}.")
        return term

    def _check_size(self, problem: DispatchProblem) -> None:
        """The solver counts in 64 bits, even in a plan that misses every deadline."""
        operations = [operation for train in problem.trains for operation in train]
        if sum(len(one.resources) + len(one.successors) for one in operations) + len(problem.objective) > MAX_USES:
            cause = f"has more resources, successors and costs than the limit of {MAX_USES:,}"
            raise self._fault((), cause, "Split it.")
        holders = sum(bool(train[-1].resources) for train in problem.trains)
        if (latest := problem.horizon * (1 + holders)) > MAX_HORIZON_S:
            cause = f"has times that add up to more than the limit of {MAX_HORIZON_S:,}"
            raise self._fault((), cause, "Count from the start of the day, in seconds.")
        deadlines = sum(one.start_ub is not None for one in operations) + len(problem.trains) * bool(holders)
        dearest = max((term.coeff + term.increment for term in problem.objective), default=0) + 2
        most = sum(term.at(latest) for term in problem.objective)
        if (most + dearest * latest + 1) * (deadlines + 1) > MAX_TOTAL_COST:
            cause = f"has costs that could add up to more than the limit of {MAX_TOTAL_COST:.0e}"
            raise self._fault((), cause, "Divide every coeff and increment by the same number.")

    def _whole(self, value: Any, *at: str | int) -> int:
        if type(value) is float and value.is_integer():
            value = int(value)
        if type(value) is not int or value < 0:
            raise self._fault(at, f"cannot have {at[-1]} {_shown(value)}", "Give a whole number, 0 or more.")
        return value

    def _list(self, value: Any, *at: str | int) -> list[Any]:
        if not isinstance(value, list | tuple):
            what = at[-1] if isinstance(at[-1], str) else "operations"
            raise self._fault(at, f"cannot have {what} {_shown(value)}", "Give a list, in square brackets.")
        return list(value)

    def _object(self, value: Any, keys: Collection[str], at: Place) -> None:
        if not isinstance(value, dict):
            raise self._fault(at, f"cannot have {_shown(value)} there", f"Give an object with {listed(sorted(keys))}.")
        for key in value:
            if key not in keys:
                remedy = suggest(str(key), keys, f"The keys are {listed(sorted(keys))}.")
                raise self._fault((*at, key), f"has the unknown key {_shown(key)}", remedy)

    def _fault(self, at: Place, cause: str, remedy: str) -> InputError:
        owner = "The problem"
        if len(at) > 1:
            owner = f"Term {at[1]} of the objective" if at[0] == "objective" else f"Train {at[1]}"
            owner += f", operation {at[2]}" if at[0] == "trains" and at[2:] else ""
        return refuse(f"{owner} {cause}", remedy, self.source, self.line_at(*at) if at else None)


def _shown(value: Any) -> str:
    return json.dumps(value, default=repr)[:60]
