"""One rule, with every name and type in it checked against a job's vocabulary."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from kb.errors import Problem, listed, suggest
from kb.language.actions import RuleAction, action
from kb.language.expression import Expression, Names, check
from kb.language.literals import literal
from kb.language.rule import Rule
from kb.language.spelling import Read, Spelling
from kb.language.syntax import ExpressionError, Node, parse
from kb.language.template import Template, template
from kb.language.vocabulary import BOOL, DWELL, NUMBER, Type

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class BoundRule:
    """A rule that has been checked against one job's vocabulary, and is ready to run."""

    rule: Rule
    subject: str  # the fact that it is about
    tests: tuple[Expression, ...]  # all must hold: `when`, then `unless`, then that no special rule overrides it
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

    @cached_property
    def muted(self) -> "BoundRule":
        """The same rule, with no effect."""
        return replace(self, action=replace(self.action, kind="muted"))

    def names(self, types: Mapping[str, Mapping[str, Type]]) -> Names:
        """For checking a part of it again."""
        return Names(types, self.params, {("track", name) for name in types.get("track", ())})

    def with_values(self, node: Node) -> Node:
        """Part of a condition with its parameters filled in, so that it means the same in any rule."""
        if node.op == "field" and node.value[0] == "params":
            written = self.rule.text.params[node.value[1]]
            kind, value = self.params[node.value[1]]
            if not isinstance(written, str):
                return Node("list", parts=tuple(Node("text", item) for item in written))
            return Node("unit", kind.unit, (Node("number", value),)) if kind.unit else Node(kind.kind, value)
        return replace(node, parts=tuple(map(self.with_values, node.parts)))

    def names_in(self, node: Node) -> list[str]:
        """The names that part of a condition spells out, itself or through a parameter."""
        if node.op == "field" and node.value[0] == "params":
            value = self.params[node.value[1]][1]
            return [value] if isinstance(value, str) else list(value) if isinstance(value, tuple) else []
        items = node.parts if node.op == "list" else (node,)
        return [item.value for item in items] if all(item.op == "text" for item in items) else []


class RuleBinder:
    """Checks one rule, and collects its `problems`. The `given` fields are those that no rule concludes."""

    def __init__(
        self, rule: Rule, types: dict[str, dict[str, Type]], spelling: Spelling, given: Container[Read]
    ) -> None:
        self.rule = rule
        self.domain = spelling.domain
        self.problems: list[Problem] = []
        values = {
            name: self.attempt(("params", name), f"in parameter {name}", partial(literal, name, value))
            for name, value in rule.text.params.items()
        }
        self.params = {name: value or (NUMBER, 0) for name, value in values.items()}
        self.names = Names(types, self.params, given, spelling.tree, spelling.elsewhere)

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
            names = replace(names, facts={**names.facts, then.target: {**names.facts[then.target], **made}})
        return template(text.because, names)

    def subject(self, deciding: list[Expression], then: RuleAction, because: Template) -> str:
        """The one fact that has, beside it, every other fact that the rule reads."""
        job, facts, about = (
            self.domain.context[0],
            self.domain.facts,
            self.domain.fact_named(self.rule.text.about or ""),
        )
        context = {fact.name for fact in self.domain.context}
        if about and about not in facts:
            raise ExpressionError(
                f"there is no fact '{about}' for it to be about",
                self.names.elsewhere(about, "") or suggest(about, facts),
            )
        named = {fact for part in (*deciding, *because.expressions) for fact, _ in part.reads}
        named = (named | {about or job.name, then.target if then.kind == "conclude" else job.name}) - context
        fitting = [facts[name] for name in sorted(named) if named <= {name, *facts[name].beside}]
        if named and not fitting and not about:  # it may read only what is beside its subject
            hosts = [fact for fact in facts.values() if named <= set(fact.beside)]
            fitting = [] if hosts[1:] else hosts
        if named and not fitting:
            cause = f"it reads {listed(sorted(named))}, which are never judged together"
            wide = [name for name, fact in facts.items() if "tracks" in fact.fields and name in named]
            hint = f" For its tracks, write any(... for t in {wide[0]}.tracks)." if wide and "track" in named else ""
            if hint and any(("segment", "propelled") in part.reads for part in deciding):
                raise ExpressionError(cause, "Write run.propelled, which is known on each track.")
            raise ExpressionError(cause, f"Write one rule for each.{hint}")
        subject = fitting[0] if fitting else job
        if then.kind == DWELL and not about:  # a dwell on a track, or of a train, is at each of its calls
            subject = next((f for f in facts.values() if DWELL in f.actions and named <= {f.name, *f.beside}), subject)
        if then.kind == "allow" and not self.rule.text.overrides:
            raise ExpressionError("'allow' does nothing by itself", "Name the rules that it lifts, under 'overrides'.")
        if then.kind not in (*subject.actions, "allow"):
            cause = f"it is about the {subject.name}, where '{then.kind}' has no meaning"
            takers = [name for name, fact in facts.items() if then.kind in fact.actions and name not in context]
            others = f"make it about the {listed(takers, 'or')}" if takers else "put it under `for` another job"
            raise ExpressionError(cause, f"Use {listed(subject.actions, 'or')}, or {others}.")
        if then.kind == "conclude" and fitting and then.target != subject.name:
            cause = f"it is about the {subject.name}, so it cannot conclude about the {then.target}"
            raise ExpressionError(cause, f"Conclude a field of {subject.name}.")
        return subject.name
