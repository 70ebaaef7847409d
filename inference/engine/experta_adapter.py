"""The one module that imports Experta. It compiles our rules into Experta's, and mends Experta's faults.

Working memory holds one `Situation` (the facts being evaluated) and a `Conclusion` for each field that rules
conclude. A rule that reads a concluded field matches that `Conclusion`, so chaining is Experta's own.
"""

import bisect
import collections
import collections.abc
import logging
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from kb.errors import InputError, refuse
from kb.language.binding import BoundRule
from kb.language.expression import Expression, Scope
from kb.language.syntax import ExpressionError


@contextmanager
def _safe_import() -> Iterator[None]:
    # Experta pins a frozendict that needs collections.Mapping, which Python 3.10 removed. It also calls
    # logging.basicConfig(), which does nothing while the root logger has a handler.
    aliased = not hasattr(collections, "Mapping")
    placeholder = logging.NullHandler()
    if aliased:
        vars(collections)["Mapping"] = collections.abc.Mapping
    logging.root.addHandler(placeholder)
    try:
        yield
    finally:
        logging.root.removeHandler(placeholder)
        if aliased:
            del vars(collections)["Mapping"]


with _safe_import():
    from experta import MATCH, NOT, TEST, Fact, InitialFact, KnowledgeEngine, Rule
    from experta.abstract import Strategy
    from experta.matchers.rete.check import WhereCheck

# Experta logs every match at INFO, which would flood a caller who has turned that level on.
if not logging.getLogger("experta.watchers").level:
    logging.getLogger("experta.watchers").setLevel(logging.WARNING)

_BUILDING = threading.Lock()  # Experta interns the parts of its networks in shared dicts


class Fired(NamedTuple):
    """A rule that fired, with the values of its action."""

    rule: BoundRule
    values: Mapping[str, Any]


class Situation(Fact):  # type: ignore[misc]
    """The Experta fact that holds the facts being evaluated."""


class Conclusion(Fact):  # type: ignore[misc]
    """The Experta fact that says that a concluded field now has its final value."""


class OrderedAgenda(Strategy):  # type: ignore[misc]
    """A total order, with exact removal.

    Experta's own strategy leaves tied activations in the order of their hashes, and looks for a withdrawn
    one only beside where it would sort. With four or more tied, it can miss, and fire it.
    """

    def _update_agenda(self, agenda: Any, added: Iterable[Any], removed: Iterable[Any]) -> None:
        if gone := set(map(self._key, removed)):
            agenda.activations[:] = [waiting for waiting in agenda.activations if waiting.key not in gone]
        for activation in added:
            activation.key = self._key(activation)
            bisect.insort(agenda.activations, activation)

    @staticmethod
    def _key(activation: Any) -> tuple[int, str, tuple[int, ...]]:
        facts = tuple(sorted(fact.__factid__ for fact in activation.facts))
        return activation.rule.salience, activation.rule.__name__, facts


class ExpertaEngine(KnowledgeEngine):  # type: ignore[misc]
    """Experta's engine, over a given list of its rules."""

    __strategy__ = OrderedAgenda

    def __init__(self, rules: Sequence[Any]) -> None:
        self._rules = rules
        with _BUILDING:
            super().__init__()
            WhereCheck._instances.clear()  # or it would keep every rule ever compiled

    def get_rules(self) -> Sequence[Any]:
        return self._rules

    def get_deffacts(self) -> list[Any]:
        return []  # @DefFacts, even Experta's own, is shared by the engines of all threads

    def settle(self, facts: Iterable[Any], budget: int) -> None:
        """Start afresh from `facts`, and fire rules until none is left."""
        self.reset()
        self.facts.declare(InitialFact())
        self.declare(*facts)
        self.run(budget)
        self.strategy.update_agenda(self.agenda, *self.get_activations())
        if self.agenda.activations:
            names = ", ".join(sorted({activation.rule.__name__ for activation in self.agenda.activations}))
            raise refuse(f"Rules were still firing after {budget} steps: {names}", "Break the circle.")


def experta_rule(name: str, salience: int, patterns: Sequence[Any], act: Callable[..., None]) -> Any:
    act.__name__ = name
    return Rule(*patterns, salience=salience)(act)


class FactHolder:
    """Wraps the facts being evaluated. Experta hashes what it holds, and this hashes by identity."""

    __slots__ = ("facts",)

    def __init__(self, facts: Scope) -> None:
        self.facts = facts


class RuleNetwork:
    """Rules about one subject, compiled for Experta. `concluded` has the fields that such rules conclude."""

    def __init__(self, rules: Sequence[BoundRule], concluded: Container[tuple[str, str]]) -> None:
        self._fired: list[Fired] = []
        self._made: dict[tuple[str, str], tuple[Any, str]] = {}
        self._concluded = concluded
        self._in_use = threading.Lock()
        compiled = [self._compile(rule) for rule in rules]
        first_read: dict[tuple[str, str], int] = {}
        for rule in sorted(rules, key=lambda rule: -rule.depth):
            first_read |= dict.fromkeys(awaited(rule, concluded), rule.depth)
        compiled += [self._otherwise(field, depth) for field, depth in sorted(first_read.items())]
        self._budget = len(compiled)  # each fires at most once
        self._engine = ExpertaEngine(compiled)

    def run(self, facts: Scope) -> tuple[Fired, ...]:
        """The rules that fire on `facts`. Their conclusions are written into `facts`."""
        with self._in_use:
            self._fired, self._made = [], {}
            self._engine.settle([Situation(holder=FactHolder(facts))], self._budget)
            return tuple(sorted(self._fired, key=lambda fired: (fired.rule.depth, fired.rule.id)))

    def _compile(self, rule: BoundRule) -> Any:
        def holds(test: Expression) -> Any:
            return TEST(lambda holder: value_of(rule, test, holder.facts))

        def act(engine: ExpertaEngine, holder: FactHolder) -> None:
            values = {name: value_of(rule, value, holder.facts) for name, value in rule.action.values.items()}
            self._fired.append(Fired(rule, values))
            if rule.action.kind == "conclude":
                for name, value in values.items():
                    self._conclude(engine, holder, rule, name, value)

        # A condition is one TEST, `or` and all, since Experta's OR would fire once for each branch.
        # Its only argument is the case, so there is no name for Experta to bind silently to None.
        needed = [Conclusion(fact=fact, field=name) for fact, name in awaited(rule, self._concluded)]
        patterns = [Situation(holder=MATCH.holder), *needed, *map(holds, rule.tests)]
        return experta_rule(rule.id, -2 * rule.depth, patterns, act)

    def _conclude(self, engine: ExpertaEngine, holder: FactHolder, rule: BoundRule, name: str, value: Any) -> None:
        fact = rule.action.target
        earlier, maker = self._made.setdefault((fact, name), (value, rule.id))
        if earlier != value:
            cause = f"it concludes that {fact}.{name} is {value}, and rule {maker} that it is {earlier}"
            raise InputError(rule.rule.problem(("then",), cause, "Add a condition that keeps them apart."))
        holder.facts[fact][name] = value
        engine.declare(Conclusion(fact=fact, field=name))

    def _otherwise(self, field: tuple[str, str], reader_depth: int) -> Any:
        """A rule that marks a field as final if no rule concluded it. It fires just before the field's first reader."""
        fact, name = field

        def act(engine: ExpertaEngine, holder: FactHolder) -> None:
            engine.declare(Conclusion(fact=fact, field=name))

        patterns = [Situation(holder=MATCH.holder), NOT(Conclusion(fact=fact, field=name))]
        return experta_rule(f"otherwise {fact}.{name}", 1 - 2 * reader_depth, patterns, act)


def awaited(rule: BoundRule, concluded: Container[tuple[str, str]]) -> list[tuple[str, str]]:
    """The concluded fields that `rule` must wait for, since they decide whether it fires and what it does."""
    return sorted({read for part in rule.deciding for read in part.reads if read in concluded})


def value_of(rule: BoundRule, expression: Expression, facts: Scope) -> Any:
    """The value of one of a rule's expressions. Raises `InputError` if it cannot be evaluated."""
    try:
        return expression.evaluate(facts)
    except (ExpressionError, ArithmeticError) as error:
        raise unevaluable(rule, expression.text, error) from None


def unevaluable(rule: BoundRule, text: str, error: Exception) -> InputError:
    why, remedy = "it divides by zero", "Put a condition before it that rules that case out."
    if isinstance(error, ExpressionError):
        why, remedy = error.cause, error.remedy
    where = ("when", rule.rule.text.when.index(text)) if text in rule.rule.text.when else ()
    return InputError(rule.rule.problem(where, f"`{text}` cannot be evaluated: {why}", remedy))
