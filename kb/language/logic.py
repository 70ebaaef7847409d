"""Reasons about conditions without facts: can they hold, and does one follow from another?

It knows the order of numbers and times, names, lists and logic. Anything else is an unknown that may be true or
false. So "cannot hold" and "follows" are always right, and may miss a case.
"""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from kb.language.bound_rule import BoundRule
from kb.language.expression import Names, check
from kb.language.syntax import COMPARISONS, OPPOSITE, ExpressionError, Node
from kb.language.vocabulary import NUMBER, Type

_BUDGET = 2000  # steps, after which a condition is taken to be possible
_NEVER_NEGATIVE = ("length_m", "speed_kmh", "duration_s", "fault_rate", "count", "reversals", "point_throws")
_MIRROR = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Atom(NamedTuple):
    """`term op value`, where `term` stands for a field, or for a part that is not looked into."""

    term: Hashable
    op: str
    value: Any
    choices: tuple[Any, ...] = ()  # all that the term can be
    least: float = -math.inf


@dataclass(frozen=True)
class Compound:
    """Several formulas, of which all must hold, or at least one."""

    every: bool  # all of the parts hold, or else at least one
    parts: tuple["Formula", ...]


Formula = Atom | Compound

ALWAYS, NEVER = Compound(True, ()), Compound(False, ())


def formula(rule: BoundRule, types: Mapping[str, Mapping[str, Type]]) -> Formula:
    """The formula that holds when the rule fires."""
    reader = _ConditionReader(rule.names(types))
    return Compound(True, tuple(reader.read(test.tree) for test in rule.tests))


def opposite(given: Formula) -> Formula:
    if isinstance(given, Atom):
        return given._replace(op=OPPOSITE[given.op])
    return Compound(not given.every, tuple(map(opposite, given.parts)))


def can_hold(given: Formula) -> bool:
    trials: list[tuple[tuple[Formula, ...], dict[Hashable, tuple[Atom, ...]]]] = [((given,), {})]
    for _ in range(_BUDGET):
        if not trials:
            return False
        waiting, taken = trials.pop()
        if not waiting:
            return True
        first, rest = waiting[0], waiting[1:]
        if isinstance(first, Atom):
            if _agree(atoms := (*taken.get(first.term, ()), first)):
                trials.append((rest, {**taken, first.term: atoms}))
        elif first.every:
            trials.append(((*first.parts, *rest), taken))
        else:
            trials += [((part, *rest), taken) for part in first.parts]
    return True


def implies(narrow: Formula, wide: Formula) -> bool:
    return not can_hold(Compound(True, (narrow, opposite(wide))))


def _agree(atoms: tuple[Atom, ...]) -> bool:
    """Whether one value can satisfy all that is said of a term."""
    first = atoms[0]
    barred = {atom.value for atom in atoms if atom.op in ("!=", "<", ">")}
    wanted = {atom.value for atom in atoms if atom.op == "=="}
    if len(wanted) > 1 or wanted & barred:
        return False
    if isinstance(first.value, str | bool):
        return not first.choices or bool((wanted or set(first.choices)) - barred)
    low = max([first.least, *(atom.value for atom in atoms if atom.op in (">", ">=", "=="))])
    high = min([math.inf, *(atom.value for atom in atoms if atom.op in ("<", "<=", "=="))])
    return bool(low < high or (low == high and low not in barred))


class _ConditionReader:
    def __init__(self, names: Names) -> None:
        self.names = names

    def read(self, node: Node) -> Formula:
        if node.op == "field" and node.value[0] == "params" and not self.constant(node):
            return Atom((node.value, self.term(node)), "==", True, (True, False))  # a rule that is switched off for now
        if (fixed := self.constant(node)) is not None:
            return ALWAYS if fixed else NEVER
        if node.op == "not":
            return opposite(self.read(node.parts[0]))
        if node.op in ("and", "or"):
            return Compound(node.op == "and", tuple(map(self.read, node.parts)))
        if node.op in COMPARISONS:
            return self.comparison(node.op, *node.parts)
        if node.op == "in":
            term = node.parts[0]
            if (items := self.constant(node.parts[1])) is not None and not self.type(term).unit:
                return Compound(False, tuple(self.atom(term, "==", item) for item in items))
        return Atom(self.term(node), "==", True, (True, False))

    def comparison(self, op: str, left: Node, right: Node) -> Formula:
        for term, relation, other in ((left, op, right), (right, _MIRROR[op], left)):
            if (value := self.constant(other, self.type(term))) is not None:
                return self.atom(term, relation, value)
        # Two unknowns are compared by the sign of their difference.
        first, second = self.term(left), self.term(right)
        if first == second:
            return ALWAYS if op in ("==", "<=", ">=") else NEVER
        return Atom((first, second), op, 0) if repr(first) < repr(second) else Atom((second, first), _MIRROR[op], 0)

    def atom(self, node: Node, op: str, value: Any) -> Formula:
        if isinstance(value, bool):
            return self.read(node) if value == (op == "==") else opposite(self.read(node))
        kind = self.type(node)
        floored = node.op == "field" and node.value[1] in _NEVER_NEGATIVE
        return Atom(self.term(node), op, value, kind.choices, 0 if floored else -math.inf)

    def type(self, node: Node) -> Type:
        return check("", node, self.names).type

    def constant(self, node: Node, unit: Type = NUMBER) -> Any:
        if not any(_fields(node)):
            with suppress(ArithmeticError, ExpressionError):
                return check("", node, self.names, unit).evaluate({})
        return None

    def term(self, node: Node) -> Hashable:
        """The tree with its parameters filled in, so that it means the same in any rule."""
        if node.op == "field" and node.value[0] == "params":
            return self.names.params[node.value[1]]
        return node.op, node.value, tuple(map(self.term, node.parts))


def _fields(node: Node) -> Iterator[Node]:
    return (part for part in node.walk() if part.op == "field" and part.value[0] != "params")
