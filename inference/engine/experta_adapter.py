"""The one module that imports Experta. It compiles our rules into Experta's, and mends Experta's faults.

Working memory holds the railway's facts, such as a `Track`, a `Passage` and a `Consist`, with the fields that the rules
read. A condition on one field is part of that fact's pattern. One that relates several is a test on their join. What a
rule concludes is a `Conclusion`, which the rules that read it match, so chaining is Experta's own.
"""

import bisect
import collections
import collections.abc
import logging
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from inspect import Parameter, Signature
from typing import Any, NamedTuple

from kb.errors import InputError, refuse
from kb.language.bound_rule import BoundRule
from kb.language.expression import Expression, Scope
from kb.language.spelling import Read
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import Output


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
    from experta import AS, NOT, TEST, Fact, InitialFact, KnowledgeEngine, L, P, Rule
    from experta.abstract import Strategy
    from experta.matchers.rete.check import FeatureCheck, WhereCheck

# Experta logs every match at INFO, which would flood a caller who has turned that level on.
if not logging.getLogger("experta.watchers").level:
    logging.getLogger("experta.watchers").setLevel(logging.WARNING)

_BUILDING = threading.Lock()  # Experta interns the parts of its networks in shared dicts


class Fired(NamedTuple):
    """A rule that fired, with the values of its action."""

    rule: BoundRule
    values: Mapping[str, Any]


@cache
def fact_class(name: str) -> Any:
    """The Experta fact for one of ours, such as `Track` for `track`."""
    return type(name.capitalize(), (Fact,), {})


class Conclusion(Fact):  # type: ignore[misc]
    """The Experta fact that holds the value of a field that rules conclude."""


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
            for check in (WhereCheck, FeatureCheck):
                check._instances.clear()  # or it would keep every rule ever compiled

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


class _Held:
    """Wraps a list of facts. Experta hashes what it holds, and this hashes by identity."""

    __slots__ = ("items",)

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = items


class RuleNetwork:
    """Rules about one subject, compiled for Experta.

    `concluded` has the fields that such rules conclude, each with the value that it has if none does.
    """

    def __init__(
        self, rules: Sequence[BoundRule], concluded: Mapping[Read, Any], outputs: Mapping[Read, Output]
    ) -> None:
        self._fired: list[Fired] = []
        self._made: dict[Read, tuple[Any, str]] = {}  # each conclusion, and the rule that made it
        self._concluded, self._outputs = concluded, outputs
        self._slots: dict[str, dict[str, str]] = {}  # by fact: the fields that are read, and Experta's name for each
        self._in_use = threading.Lock()
        compiled = [self._compile(rule) for rule in rules]
        first_read: dict[Read, int] = {}
        for rule in sorted(rules, key=lambda rule: -rule.depth):
            first_read |= dict.fromkeys(awaited(rule, concluded), rule.depth)
        compiled += [self._otherwise(field, depth) for field, depth in sorted(first_read.items())]
        self._budget = len(compiled)  # each fires at most once
        self._engine = ExpertaEngine(compiled)

    def run(self, facts: Scope) -> tuple[Fired, ...]:
        """The rules that fire on `facts`. One whose figure gave way to a stricter is left out."""
        declared = [
            fact_class(name)(**{slot: _declarable(facts[name][field]) for field, slot in slots.items()})
            for name, slots in self._slots.items()
        ]
        with self._in_use:
            self._fired, self._made = [], {}
            self._engine.settle(declared, self._budget)
            holding = filter(None, map(self._as_it_holds, self._fired))
            return tuple(sorted(holding, key=lambda fired: (fired.rule.depth, fired.rule.id)))

    def _compile(self, rule: BoundRule) -> Any:
        constraints, joins = self._split(rule)
        waits = {f"concluded_{number}": read for number, read in enumerate(awaited(rule, self._concluded))}
        fields: dict[str, dict[str, str]] = {}
        for fact, name in (read for part in rule.deciding for read in part.reads if read not in self._concluded):
            slots = self._slots.setdefault(fact, {})
            plain = name.isidentifier() and "__" not in name  # Experta reads a double underscore as a path
            fields.setdefault(fact, {})[name] = slots.setdefault(name, name if plain else f"field{len(slots)}")
        patterns = []
        for fact, slots in fields.items():
            wanted = {slot: constraints[fact, name] for name, slot in slots.items() if (fact, name) in constraints}
            patterns.append(getattr(AS, fact) << fact_class(fact)(**wanted))
        for variable, (fact, name) in waits.items():
            wanted = {"value": constraints[fact, name]} if (fact, name) in constraints else {}
            patterns.append(getattr(AS, variable) << Conclusion(fact=fact, field=name, **wanted))

        def scope(matched: Mapping[str, Any]) -> Scope:
            facts = {
                fact: {n: _value(matched[fact][slot]) for n, slot in slots.items()} for fact, slots in fields.items()
            }
            for variable, (fact, name) in waits.items():
                facts.setdefault(fact, {})[name] = matched[variable]["value"]
            return facts

        def joined(**matched: Any) -> bool:
            facts = scope(matched)
            return all(value_of(rule, test, facts) for test in joins)

        def act(engine: ExpertaEngine, **matched: Any) -> None:
            facts = scope(matched)
            values = {name: value_of(rule, value, facts) for name, value in rule.action.values.items()}
            self._fired.append(Fired(rule, values))
            for name, value in values.items() if rule.action.kind == "conclude" else ():
                self._conclude(engine, rule, name, value)

        # Experta passes a test the variables that its signature names. An `or` stays inside one test, since
        # Experta's OR would fire once for each branch.
        variables = [Parameter(name, Parameter.KEYWORD_ONLY) for name in (*fields, *waits)]
        vars(joined)["__signature__"] = Signature(variables)
        return experta_rule(
            rule.id, -2 * rule.depth, [*(patterns or [InitialFact()]), *[TEST(joined)] * bool(joins)], act
        )

    def _split(self, rule: BoundRule) -> tuple[dict[Read, Any], list[Expression]]:
        """A rule's conditions, as a constraint on each field and as tests on the join.

        After the first condition on a conclusion they keep their order, since one may guard the next.
        """
        constraints: dict[Read, Any] = {}
        joins: list[Expression] = []
        in_order = False
        for test in rule.tests:
            is_flag = len(test.reads) == 1 and self._concluded.get(test.reads[0]) is False and not joins
            in_order = in_order or any(read in self._concluded for read in test.reads)
            if len(test.reads) == 1 and (is_flag or not in_order):
                [read], constraint = test.reads, _constraint(rule, test)
                constraints[read] = constraints[read] & constraint if read in constraints else constraint
            else:
                joins.append(test)
        return constraints, joins

    def _conclude(self, engine: ExpertaEngine, rule: BoundRule, name: str, value: Any) -> None:
        fact = rule.action.target
        if (fact, name) in self._made:
            earlier, maker = self._made[fact, name]
            strictest = self._outputs.get((fact, name), Output()).strictest
            if earlier["value"] != value and not strictest:
                cause = f"it concludes that {fact}.{name} is {value}, and rule {maker} that it is {earlier['value']}"
                remedy = "Add a condition that keeps them apart, or name the other under 'overrides'."
                raise InputError(rule.rule.problem(("then",), cause, remedy))
            if not strictest or strictest(earlier["value"], value) == earlier["value"]:
                return
            engine.retract(earlier)
        self._made[fact, name] = engine.declare(Conclusion(fact=fact, field=name, value=value)), rule.id

    def _as_it_holds(self, fired: Fired) -> Fired | None:
        if fired.rule.action.kind != "conclude":
            return fired
        fact = fired.rule.action.target
        values = {name: value for name, value in fired.values.items() if self._made[fact, name][0]["value"] == value}
        return Fired(fired.rule, values) if values else None

    def _otherwise(self, field: Read, reader_depth: int) -> Any:
        """A rule that gives a field its default if no rule concluded it. It fires just before its first reader."""
        fact, name = field

        def act(engine: ExpertaEngine) -> None:
            engine.declare(Conclusion(fact=fact, field=name, value=self._concluded[field]))

        patterns = [InitialFact(), NOT(Conclusion(fact=fact, field=name))]
        return experta_rule(f"otherwise {fact}.{name}", 1 - 2 * reader_depth, patterns, act)


def _constraint(rule: BoundRule, test: Expression) -> Any:
    """A condition on one field, as part of a pattern."""
    tree, [(fact, name)] = test.tree, test.reads
    if tree.op == "field" or (tree.op == "not" and tree.parts[0].op == "field"):
        return L(tree.op == "field")
    if tree.op == "==" and [part.op for part in tree.parts] == ["field", "text"]:
        return L(tree.parts[1].value)
    return P(lambda value: value_of(rule, test, {fact: {name: _value(value)}}))


def _declarable(value: Any) -> Any:
    return (
        _Held(value)
        if isinstance(value, list) or (isinstance(value, tuple) and value and isinstance(value[0], dict))
        else value
    )


def _value(declared: Any) -> Any:
    return declared.items if isinstance(declared, _Held) else declared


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
