"""Finds the few rules, among hundreds, that could match a fact. Experta has no index of its own."""

from collections.abc import Mapping, Sequence
from typing import Any

from inference.engine.experta_adapter import value_of
from kb.language.bound_rule import BoundRule
from kb.language.expression import Expression, Scope
from kb.language.syntax import Node

Read = tuple[str, str]


class RuleIndex:
    """Indexes rules by the names that their first condition asks for, as in `track.id == "2T"`.

    Only the first condition is used. Skipping a rule on a later one would hide an error in an earlier one, which must
    stop the decision.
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
        for (fact, field), by_name in self._filed.items():
            value: Any = facts[fact][field]
            for name in by_name if value is None else (value,) if isinstance(value, str) else value:
                numbers.update(by_name.get(name["id"] if isinstance(name, dict) else name, ()))
        candidates = (self._rules[number] for number in sorted(numbers))
        return tuple(rule for rule, tests in candidates if all(value_of(rule, test, facts) for test in tests))


def _asked_for(test: Node, rule: BoundRule) -> tuple[Read, list[str]] | None:
    """The field that a test reads, and the names that it must equal or contain. `None` for any other kind of test."""
    if test.op == "and":
        return _asked_for(test.parts[0], rule)
    if test.op in ("==", "in"):
        for field, other in (test.parts, reversed(test.parts)):
            if field.op == "field" and field.value[0] != "params" and (names := rule.names_in(other)):
                return field.value, names
    return None
