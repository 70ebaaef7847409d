"""Finds the few rules, among hundreds, that could match a fact. Experta has no index of its own."""

from collections.abc import Mapping, Sequence
from typing import Any

from inference.engine.experta_adapter import evaluate
from kb.language.binding import BoundRule
from kb.language.expression import Expression, Scope
from kb.language.syntax import Node

Read = tuple[str, str]


class Screen:
    """Rules are filed under the names that their first condition asks for, as in `track.id == "2T"`.

    Only the first condition is used, since one before it might be unevaluable, and that must stop the decision.
    """

    def __init__(self, tests: Mapping[BoundRule, Sequence[Expression]]) -> None:
        self._rules = list(tests.items())
        self._unfiled: list[int] = []
        self._filed: dict[Read, dict[str, list[int]]] = {}
        for number, (rule, own) in enumerate(self._rules):
            if own and (asked := _asked_for(own[0].tree, rule)):
                for name in asked[1]:
                    self._filed.setdefault(asked[0], {}).setdefault(name, []).append(number)
            else:
                self._unfiled.append(number)

    def shortlist(self, facts: Scope) -> tuple[BoundRule, ...]:
        """The rules whose tests all hold."""
        numbers = set(self._unfiled)
        for (fact, field), shelf in self._filed.items():
            value: Any = facts[fact][field]
            for name in shelf if value is None else (value,) if isinstance(value, str) else value:
                numbers.update(shelf.get(name["id"] if isinstance(name, dict) else name, ()))
        candidates = (self._rules[number] for number in sorted(numbers))
        return tuple(rule for rule, tests in candidates if all(evaluate(rule, test, facts) for test in tests))


def _asked_for(test: Node, rule: BoundRule) -> tuple[Read, list[str]] | None:
    """A field, and the names of which it must be, or hold, one."""
    if test.op == "and":
        return _asked_for(test.parts[0], rule)
    if test.op in ("==", "in"):
        for field, other in (test.parts, reversed(test.parts)):
            if field.op == "field" and field.value[0] != "params" and (names := rule.names_in(other)):
                return field.value, names
    return None
