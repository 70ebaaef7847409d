"""Turns rules about a time into spans of ticks, without putting every tick before them.

A rule can change its mind only where one of its comparisons does. Those ticks are worked out from the rule's
conditions, and the rules are asked once for each stretch between them. The verdict is always theirs.
"""

import math
from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple

from inference.engine.session import Facts, Ruling, Session
from kb.errors import InputError
from kb.language.bound_rule import BoundRule
from kb.language.expression import Expression, Names, check
from kb.language.syntax import COMPARISONS, ExpressionError, Node
from kb.units import DAY_S

DAYS_AHEAD = 7  # a closure that recurs daily is followed this far. Nothing is booked over it after that

_STRIDE = 1 << 20  # ticks between the two points that give a slope
_NEVER = 1e15

FactAt = Callable[[int], dict[str, Any]]


class Ban(NamedTuple):
    """A span of ticks in which a rule forbids something."""

    first: int
    end: float  # the tick after its last, or infinity
    ruling: Ruling | None  # `None` is past what is followed


class _Difference(NamedTuple):
    """One side of a comparison less the other. The comparison changes its result where this is zero."""

    difference: Expression
    daily: bool


class TimedBans:
    """Finds the ticks at which the rules forbid `subject`, whose `moving` fields grow with the ticks."""

    def __init__(
        self, session: Session, subject: str, moving: Container[str], only: Container[BoundRule] | None = None
    ) -> None:
        self.session, self.subject, self.moving = session, subject, moving
        self.rules: dict[BoundRule, tuple[list[Expression], list[_Difference]]] = {}
        for rule, tests in open_rules(session, subject).items():
            if rule.action.kind == "forbid" and (only is None or rule in only):
                fixed = [test for test in tests if not self._moves(test.tree)]
                self.rules[rule] = fixed, [gap for test in tests for gap in self._gaps(rule, test, test.tree)]
        self.daily = any(gap.daily for _, gaps in self.rules.values() for gap in gaps)

    def bans(self, fact_at: FactAt, since: int, **beside: dict[str, Any]) -> list[Ban]:
        ticks, followed = self.turns(fact_at, since, beside)
        ends: list[float] = [*ticks[1:], followed]
        bans: list[Ban] = []
        for first, end in zip(ticks, ends, strict=True):
            ruling = self.session.evaluate(self.subject, **beside, **{self.subject: fact_at(first)})
            if not ruling or not ruling.verdict.bans:
                continue
            if bans and bans[-1].end == first and _rules(bans[-1].ruling) == _rules(ruling):
                bans[-1] = bans[-1]._replace(end=end)
            else:
                bans.append(Ban(first, end, ruling))
        return bans if followed == math.inf else [*bans, Ban(int(followed), math.inf, None)]

    def turns(self, fact_at: FactAt, since: int, beside: Facts) -> tuple[list[int], float]:
        """The ticks from `since` at which a verdict could change, and how far ahead that list is complete."""
        near = {**self.session.context, **beside, self.subject: fact_at(since)}
        ticks, followed = {since}, math.inf
        for fixed, gaps in self.rules.values():
            if not gaps or any(outcome(test, near) is False for test in fixed):
                continue
            far = {**near, self.subject: fact_at(since + _STRIDE)}
            for difference, daily in gaps:
                here, there = outcome(difference, near), outcome(difference, far)
                if here is None or there is None or here == there or not math.isfinite(there - here):
                    continue
                slope = (there - here) / _STRIDE
                roots = [-here / slope]
                if daily:
                    day = DAY_S / abs(slope)
                    roots = [roots[0] % day + day * n for n in range(-1, DAYS_AHEAD)]
                    followed = min(followed, since + math.ceil(day * DAYS_AHEAD))
                ticks.update(since + round(root) + n for root in roots if -1 < root < _NEVER for n in (0, 1))
        return sorted(tick for tick in ticks if since <= tick < followed), followed

    def _moves(self, node: Node) -> bool:
        fields = (part.value for part in node.walk() if part.op == "field")
        return any(fact == self.subject and name in self.moving for fact, name in fields)

    def _gaps(self, rule: BoundRule, test: Expression, node: Node) -> Iterator[_Difference]:
        if not self._moves(node) or (node.op == "call" and node.value == "known"):
            return
        daily = node.op == "call" and node.value == "between"
        first, *others = node.parts or [node]
        if node.op in ("and", "or", "not") or (node.op in COMPARISONS and self._is_condition(first)):
            yield from (gap for part in node.parts for gap in self._gaps(rule, test, part))
            return
        if node.op == "in" and others[0].op == "list":
            others = list(others[0].parts)
        elif node.op not in COMPARISONS and not daily:
            raise self._unforeseeable(rule, test)
        names = Names(self.session.engine.binding.types, rule.params)
        for other in others:
            difference = Node("-", parts=(first, other))
            if not self._is_steady(difference):
                raise self._unforeseeable(rule, test)
            yield _Difference(check(test.text, difference, names), daily)

    @staticmethod
    def _is_condition(node: Node) -> bool:
        return node.op in ("and", "or", "not", "in", "bool", *COMPARISONS) or node.value in ("between", "known")

    def _is_steady(self, node: Node) -> bool:
        """Whether it changes by the same amount with each tick."""
        moving = [part for part in node.parts if self._moves(part)]
        scaled = len(moving) == 1 and (node.op == "*" or (node.op == "/" and moving[0] is node.parts[0]))
        steady = not moving or scaled or node.op in ("+", "-", "negative", "unit")
        return steady and all(map(self._is_steady, moving))

    @staticmethod
    def _unforeseeable(rule: BoundRule, test: Expression) -> InputError:
        cause = f"the planner cannot tell ahead at which ticks `{test.text}` holds"
        remedy = "Compare the time itself, or a sum or multiple of it, outside abs(), min(), max() and any()."
        return InputError(rule.rule.problem(("when",), cause, remedy))


def open_rules(session: Session, subject: str) -> dict[BoundRule, tuple[Expression, ...]]:
    """The rules about `subject` that the job has not ruled out, with the conditions that are left."""
    return dict(session.engine.subjects[subject].cache(session.context).open_tests)


def outcome(expression: Expression, facts: Facts) -> Any:
    """An expression's value, or `None` if it has none. If a rule really needs that value, the rule engine raises."""
    try:
        return expression.evaluate(facts)
    except (ExpressionError, ArithmeticError):
        return None


def _rules(ruling: Ruling | None) -> list[BoundRule]:
    return [fired.rule for fired in ruling.verdict.fired] if ruling else []
