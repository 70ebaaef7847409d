"""Puts facts before the rules, and keeps Experta out of the inner loop.

Experta does not index its rules, so a fact goes only before those that could match it, and a verdict is
kept by the values of the fields that the rules read.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from inference.experta_adapter import Fired, RuleNetwork, awaited, evaluate
from inference.record import Firing, firing
from kb.errors import InputError
from kb.language.binding import Binding, BoundRule
from kb.language.expression import Expression, Names, check
from kb.language.rulebook import Rulebook

Facts = dict[str, dict[str, Any]]

MAX_PENALTY = 1e12
_MAX_KEPT = 100_000  # verdicts for one subject


class Verdict(NamedTuple):
    fired: tuple[Fired, ...]
    bans: int
    penalty: float


class Ruling(NamedTuple):
    """A verdict, with the facts that it was given on."""

    verdict: Verdict
    facts: Facts
    judge: "Judge"

    def firings(self, action: str | None = None) -> list[Firing]:
        wanted = (fired for fired in self.verdict.fired if action in (None, fired.rule.action.kind))
        return [firing(fired, self.facts, self.judge.binding.types) for fired in wanted]


class Ceiling(NamedTuple):
    """A rule forbids every value of this field above `most`."""

    field: str
    most: float


@lru_cache(maxsize=16)
def judge_of(rulebook: Rulebook, job: str) -> "Judge":
    return Judge(rulebook.bindings[job])


class Judge:
    """One job's rules. It may be shared between threads."""

    def __init__(self, binding: Binding) -> None:
        self.binding = binding
        self.context = {fact.name for fact in binding.domain.context}
        self.rules: dict[str, list[BoundRule]] = {name: [] for name in binding.domain.facts}
        for rule in binding.rules:
            self.rules[rule.subject].append(rule)
        self.network = lru_cache(maxsize=2000)(self._network)
        self.verdicts: Callable[[Hashable], dict[Hashable, Verdict]] = lru_cache(maxsize=200)(lambda _: {})
        self.defaults = {subject: self._defaults(subject) for subject in self.rules}

    def hear(self, **context: dict[str, Any]) -> "Hearing":
        return Hearing(self, context)

    def _network(self, rules: tuple[BoundRule, ...]) -> RuleNetwork:
        return RuleNetwork(rules, self.defaults[rules[0].subject])

    def _defaults(self, subject: str) -> dict[tuple[str, str], Any]:
        """What each field that rules conclude of a subject is when none does: false, or not known."""
        domain = self.binding.domain
        facts = self.context if subject == domain.context[0].name else {subject} - self.context
        return {
            (fact, name): False if kind.kind == "bool" else None
            for fact in facts
            for name, kind in self.binding.types[fact].items()
            if name not in domain.facts[fact].fields
        }


class Hearing:
    """The rules, with the facts of one job before them."""

    def __init__(self, judge: Judge, context: Facts) -> None:
        self.judge = judge
        self.context = context
        self._dockets: dict[str, _Docket] = {}
        self.ruling = self.rule_on(judge.binding.domain.context[0].name)  # on the job as a whole

    def rule_on(self, subject: str, **facts: dict[str, Any]) -> Ruling | None:
        """Judge `subject`, given with the facts beside it. `None` means that no rule fired.

        Conclusions are written into the subject, where rules about other facts can read them.
        """
        docket = self._dockets.get(subject) or self._docket(subject)
        if not docket.rules and not docket.defaults:
            return None
        facts.update(self.context)
        verdict = docket.verdict(facts)
        return Ruling(verdict, facts, self.judge) if verdict.fired else None

    def weighs(self, subject: str) -> set[str]:
        """The fields of `subject` that its verdict turns on."""
        return {name for fact, name in self._docket(subject).fields if fact == subject}

    def reads(self, subject: str, field: str) -> bool:
        """Whether a rule looks at this field. One that is dear to work out can be left out otherwise."""
        return (subject, field) in self._docket(subject).reads

    def signature(self, *subjects: str) -> Hashable:
        """Equal for two hearings that would rule alike on these subjects, and in the same words."""
        return self.judge, *(self._docket(subject).signature for subject in subjects)

    def ceilings(self, subject: str) -> Iterator[Ceiling]:
        """The bans of the form `subject.field > limit`, which a search can use to look ahead."""
        docket = self._docket(subject)
        for rule in docket.rules:
            if rule.action.kind != "forbid" or len(tests := docket.open_tests[rule]) != 1:
                continue
            tree = tests[0].tree
            if tree.op not in ("<", "<=", ">", ">="):
                continue
            figure, limit = tree.parts if ">" in tree.op else reversed(tree.parts)
            bound = check(tests[0].text, limit, Names(self.judge.binding.types, rule.params))
            if figure.op == "field" and all(fact in self.context for fact, _ in bound.reads):
                most = evaluate(rule, bound, self.context)
                yield Ceiling(figure.value[1], math.nextafter(most, -math.inf) if "=" in tree.op else most)

    def _docket(self, subject: str) -> "_Docket":
        if subject not in self._dockets:
            self._dockets[subject] = _Docket(self.judge, subject, self.context)
        return self._dockets[subject]


class _Docket:
    """The rules about one subject that the job's own facts have not already ruled out."""

    def __init__(self, judge: Judge, subject: str, context: Facts) -> None:
        self.judge = judge
        self.defaults = judge.defaults[subject]
        settled = set() if subject in context else context.keys()
        tests = {rule: _open_tests(rule, context, set(settled)) for rule in judge.rules[subject]}
        self.open_tests = {rule: left for rule, left in tests.items() if left is not None}
        self.rules = list(self.open_tests)
        self.reads = {read for rule in self.rules for read in rule.reads}
        deciding = [e for rule, left in self.open_tests.items() for e in (*left, *rule.action.values.values())]
        fields = sorted({read for expression in deciding for read in expression.reads} - self.defaults.keys())
        self.fields = [read for read in fields if read[0] not in settled]
        self.screens = {rule: [] if awaited(rule, self.defaults) else self.open_tests[rule] for rule in self.rules}
        given = tuple((read, context[read[0]][read[1]]) for read in sorted(self.reads) if read[0] in settled)
        self.signature = (subject, tuple(self.rules), given)
        lists_facts = any(_lists_facts(judge, read) for read in self.fields)
        key = subject, tuple(self.rules), tuple(fields), tuple(pair for pair in given if pair[0] in fields)
        self.kept = None if lists_facts else judge.verdicts(key)

    def verdict(self, facts: Facts) -> Verdict:
        for (fact, name), value in self.defaults.items():
            facts[fact][name] = value
        if self.kept is None:
            return self._decide(facts)
        key = tuple([facts[fact][name] for fact, name in self.fields])
        verdict = self.kept.get(key)
        if verdict is None:
            if len(self.kept) > _MAX_KEPT:
                self.kept.clear()
            verdict = self.kept[key] = self._decide(facts)
        elif self.defaults:
            for fired in verdict.fired:
                if fired.rule.action.kind == "conclude":
                    facts[fired.rule.action.target].update(fired.values)
        return verdict

    def _decide(self, facts: Facts) -> Verdict:
        shortlist = tuple(
            rule for rule, tests in self.screens.items() if all(evaluate(rule, test, facts) for test in tests)
        )
        fired = self.judge.network(shortlist).run(facts) if shortlist else ()
        bans = sum(one.rule.action.kind == "forbid" for one in fired)
        return Verdict(fired, bans, sum(_amount(one) for one in fired if one.rule.action.kind == "penalty"))


def _open_tests(rule: BoundRule, context: Mapping[str, Any], settled: set[str]) -> list[Expression] | None:
    """The tests that the context does not settle, or `None` if it fails one."""
    left = []
    for test in rule.tests:
        if not all(fact in settled for fact, _ in test.reads):
            left.append(test)
            continue
        try:
            if not evaluate(rule, test, context):
                return None
        except InputError:
            left.append(test)  # it stops the decision only if the tests before it pass
    return left


def _lists_facts(judge: Judge, read: tuple[str, str]) -> bool:
    item = judge.binding.types[read[0]][read[1]].item
    return item is not None and item.kind == "fact"


def _amount(fired: Fired) -> float:
    amount: float = fired.values["amount"]
    if not 0 <= amount <= MAX_PENALTY:
        cause = f"its penalty came to {amount:g}, outside 0 to {MAX_PENALTY:,.0f}"
        raise InputError(fired.rule.rule.problem(("then",), cause, "Bound it with min() or max()."))
    return amount
