"""Binds written rules to one job's vocabulary: every name and type is checked before any rule runs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

from kb.errors import Problem, listed, suggest
from kb.language.actions import RuleAction, action, concluded
from kb.language.attributes import Attribute
from kb.language.expression import Expression, Names, check
from kb.language.literals import literal
from kb.language.rule import Rule
from kb.language.syntax import ExpressionError, Node, parse
from kb.language.template import Template, template
from kb.language.vocabulary import BOOL, NUMBER, Domain, Type, with_unit

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class BoundRule:
    """A rule that has been checked against one job's vocabulary, and is ready to run."""

    rule: Rule
    subject: str  # the fact that it is about
    tests: tuple[Expression, ...]  # all must hold; `unless` is the last of them
    action: RuleAction
    because: Template
    params: dict[str, tuple[Type, Any]]
    depth: int  # it runs after every rule of lesser depth, whose conclusions it may read

    @property
    def id(self) -> str:
        return self.rule.id

    @property
    def deciding(self) -> list[Expression]:
        """The expressions that settle whether it fires, and to what effect."""
        return [*self.tests, *self.action.values.values()]

    @cached_property
    def reads(self) -> list[tuple[str, str]]:
        expressions = (*self.deciding, *self.because.expressions)
        return list(dict.fromkeys(read for expression in expressions for read in expression.reads))

    def names_in(self, node: Node) -> list[str]:
        """The names that part of a condition spells out, itself or through a parameter."""
        if node.op == "field" and node.value[0] == "params":
            value = self.params[node.value[1]][1]
            return [value] if isinstance(value, str) else list(value) if isinstance(value, tuple) else []
        items = node.parts if node.op == "list" else (node,)
        return [item.value for item in items] if all(item.op == "text" for item in items) else []


@dataclass
class Binding:
    """The rules that fit a domain, and why each of the others does not."""

    domain: Domain
    types: dict[str, dict[str, Type]]  # the domain's fields, the user's attributes, and what rules conclude
    attributes: dict[tuple[str, str], Attribute] = field(default_factory=dict)
    rules: list[BoundRule] = field(default_factory=list)
    misfits: dict[str, list[Problem]] = field(default_factory=dict)


def bind(rules: Sequence[Rule], domain: Domain, attributes: Iterable[Attribute] = ()) -> Binding:
    binding = Binding(domain, domain.types())
    for attribute in attributes:
        if attribute.fact in binding.types:
            binding.attributes[attribute.fact, attribute.name] = attribute
            binding.types[attribute.fact].setdefault(attribute.name, attribute.type)
    by_id = {rule.id: rule for rule in rules if domain.name in (rule.text.jobs or [domain.name])}
    needs = _needs(by_id.values(), domain)
    depths: dict[str, int] = {}
    for name in _in_order(dict(needs), by_id, binding):
        depths[name] = 1 + max((depths.get(other, -1) for other in needs[name]), default=-1)
        binder = _Binder(by_id[name], binding)
        if bound := binder.bind(depths[name]):
            binding.rules.append(bound)
            if bound.action.kind == "conclude":
                for new, value in bound.action.values.items():
                    binding.types[bound.action.target].setdefault(new, with_unit(new, value.type))
        else:
            binding.misfits[name] = _own_problems(binder.problems, needs[name], by_id, binding)
    binding.rules.sort(key=lambda bound: bound.id)
    return binding


def _own_problems(problems: list[Problem], needs: set[str], by_id: dict[str, Rule], binding: Binding) -> list[Problem]:
    """A rule's own problems.

    A field that is missing because the rule that concludes it is broken is not one of them.
    """
    broken = sorted(needs & binding.misfits.keys())
    lost = [f"has no field '{name}'" for maker in broken for _, name in concluded(by_id[maker].text.then)]
    own = [problem for problem in problems if not problem.cause.endswith(tuple(lost))]
    return own or [problem for maker in broken for problem in binding.misfits[maker]]


def _needs(rules: Iterable[Rule], domain: Domain) -> dict[str, set[str]]:
    """For each rule, the rules whose conclusions it reads."""
    rules, facts = sorted(rules, key=lambda rule: rule.id), domain.facts
    makers: dict[str, list[tuple[str, str]]] = {}
    for rule in rules:
        for fact, name in concluded(rule.text.then):
            if fact in facts and name not in facts[fact].fields:
                makers.setdefault(name, []).append((fact, rule.id))
    # A quantifier's item could be any fact, so it waits for every field of that name.
    return {
        rule.id: {
            maker
            for fact, name in (_mentions(rule) if makers else ())
            for made, maker in makers.get(name, ())
            if fact == made or fact not in (*facts, "params")
        }
        for rule in rules
    }


def _mentions(rule: Rule) -> Iterable[tuple[str, str]]:
    braces = [piece.partition("}")[0] for piece in rule.text.because.split("{")[1:]]
    # What a rule says of its own conclusion is no circle: `because` is filled in after it has fired.
    own = concluded(rule.text.then)
    for text in (*rule.text.when, *rule.text.unless, *_texts(rule.text.then), *braces):
        with suppress(ExpressionError):  # reported when the rule is bound
            fields = [node.value for node in parse(text).walk() if node.op == "field"]
            yield from (read for read in fields if text not in braces or read not in own)


def _texts(then: Any) -> list[str]:
    """The expressions in a `then`."""
    if not isinstance(then, dict):
        return []
    texts = [value for key, value in then.items() if isinstance(value, str) and key != "conclude"]
    return texts + [text for value in then.values() for text in _texts(value)]


def _in_order(needs: dict[str, set[str]], by_id: dict[str, Rule], binding: Binding) -> list[str]:
    while True:
        try:
            return list(TopologicalSorter({name: sorted(needs[name]) for name in needs}).static_order())
        except CycleError as error:
            circle = error.args[1]
            cause = f"it waits for its own conclusion, in a circle: {' > '.join(circle)}"
            for name in set(circle):
                binding.misfits[name] = [by_id[name].problem(("then",), cause, "Break the circle.")]
                del needs[name]
            needs = {name: others.difference(circle) for name, others in needs.items()}


class _Binder:
    def __init__(self, rule: Rule, binding: Binding) -> None:
        self.rule = rule
        self.domain = binding.domain
        self.problems: list[Problem] = []
        values = {
            name: self.attempt(("params", name), f"in parameter {name}", partial(literal, name, value))
            for name, value in rule.text.params.items()
        }
        self.params = {name: value or (NUMBER, 0) for name, value in values.items()}
        self.names = Names(binding.types, self.params, binding.attributes)

    def bind(self, depth: int) -> BoundRule | None:
        text = self.rule.text
        when = [self.condition("when", index, line) for index, line in enumerate(text.when)]
        unless = [self.condition("unless", index, line) for index, line in enumerate(text.unless)]
        then = self.attempt(("then",), "in 'then'", lambda: action(text.then, self.domain, self.names))
        because = self.attempt(("because",), "in 'because'", lambda: self.because(then))
        if self.problems or then is None or because is None:
            return None
        tests = [test for test in when if test]
        if exceptions := [test for test in unless if test]:
            tree = Node("not", parts=(Node("and", parts=tuple(test.tree for test in exceptions)),))
            tests.append(check(f"unless {' and '.join(text.unless)}", tree, self.names))
        deciding = [*tests, *then.values.values()]
        subject = self.attempt((), "as a whole", lambda: self.subject(deciding, then, because))
        if subject is None:
            return None
        return BoundRule(self.rule, subject, tuple(tests), then, because, self.params, depth)

    def attempt(self, where: tuple[str | int, ...], label: str, make: Callable[[], Part]) -> Part | None:
        try:
            return make()
        except ExpressionError as error:
            self.problems.append(self.rule.problem(where, f"{label}, {error.cause}", error.remedy))
        except ZeroDivisionError:
            self.problems.append(self.rule.problem(where, f"{label}, it divides by zero", "Correct it."))
        return None

    def condition(self, key: str, index: int, text: str) -> Expression | None:
        def make() -> Expression:
            test = check(text, parse(text), self.names)
            if test.type != BOOL:
                raise ExpressionError(f"it gives {test.type}, not true or false", "Compare it with something.")
            return test

        return self.attempt((key, index), f"in `{text if len(text) < 80 else text[:77] + '...'}`", make)

    def because(self, then: RuleAction | None) -> Template:
        text, names = self.rule.text, self.names
        if not text.because:
            return Template((text.title or text.id,))
        if then and then.kind == "conclude":
            made = {name: value.type for name, value in then.values.items()}
            names = Names({**names.facts, then.target: {**names.facts[then.target], **made}}, names.params)
        return template(text.because, names)

    def subject(self, deciding: list[Expression], then: RuleAction, because: Template) -> str:
        """The one fact that has, beside it, every other fact that the rule reads."""
        job, facts, about = self.domain.context[0], self.domain.facts, self.rule.text.about
        context = {fact.name for fact in self.domain.context}
        if about and about not in facts:
            raise ExpressionError(f"there is no fact '{about}' for it to be about", suggest(about, facts))
        named = {fact for part in (*deciding, *because.expressions) for fact, _ in part.reads}
        named = (named | {about or job.name, then.target if then.kind == "conclude" else job.name}) - context
        fitting = [facts[name] for name in sorted(named) if named <= {name, *facts[name].beside}]
        if named and not fitting:
            cause = f"it reads {listed(sorted(named))}, which are never judged together"
            raise ExpressionError(cause, "Write one rule for each.")
        subject = fitting[0] if fitting else job
        if then.kind not in subject.actions:
            cause = f"it is about the {subject.name}, where '{then.kind}' has no meaning"
            raise ExpressionError(cause, f"Use {listed(subject.actions, 'or')}, or read other facts.")
        if then.kind == "conclude" and fitting and then.target != subject.name:
            cause = f"it is about the {subject.name}, so it cannot conclude about the {then.target}"
            raise ExpressionError(cause, f"Conclude a field of {subject.name}.")
        return subject.name
