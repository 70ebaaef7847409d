"""Caches verdicts by the fields that the rules read, so that Experta sees each distinct case only once."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from inference.engine.decision import GROUNDS
from inference.engine.experta_adapter import Fired, RuleNetwork, awaited, value_of
from inference.engine.rule_index import Read, RuleIndex
from kb.errors import InputError, refuse
from kb.language.actions import out_of_range
from kb.language.attributes import Attribute
from kb.language.binding import Binding
from kb.language.bound_rule import BoundRule
from kb.language.expression import Expression
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import DWELL, EXTRA, SPEED

Facts = dict[str, dict[str, Any]]
Tests = tuple[Expression, ...]

_MAX_KEPT = 100_000  # verdicts in one cache


class Verdict(NamedTuple):
    """What the rules say of one fact: those that fired, how many of them forbid it, and their figures."""

    fired: tuple[Fired, ...]
    bans: int
    penalty: float
    speed_kmh: float  # the lowest, or infinite
    extra_s: float  # in all
    dwell_s: float  # the longest

    @classmethod
    def of(cls, fired: Sequence[Fired]) -> "Verdict":
        amounts: dict[str, list[float]] = {"penalty": [], SPEED: [math.inf], EXTRA: [], DWELL: [0]}
        for one in fired:
            if (kind := one.rule.action.kind) in amounts:
                if fault := out_of_range(kind, amount := one.values["amount"]):
                    raise InputError(one.rule.rule.problem(("then",), fault, "Bound it with min() or max()."))
                amounts[kind].append(amount)
        bans = sum(one.rule.action.kind == "forbid" for one in fired)
        timings = min(amounts[SPEED]), sum(amounts[EXTRA]), max(amounts[DWELL])
        return cls(tuple(fired), bans, sum(amounts["penalty"]), *timings)


class SubjectRules:
    """All the rules about one kind of fact, such as `track`."""

    def __init__(self, binding: Binding, name: str) -> None:
        domain = binding.domain
        context = {fact.name for fact in domain.context}
        own = context if name == domain.context[0].name else {name} - context
        self.binding, self.name = binding, name
        self.settled = set() if name in context else context
        self.rules = [rule for rule in binding.rules if rule.subject == name]
        given = own | set(domain.facts[name].beside)
        self.attributes = [attribute for attribute in binding.attributes.values() if attribute.fact in given]
        # What each field that rules conclude is when none does: false, or not known.
        self.defaults: dict[Read, Any] = {
            (fact, field): False if kind.kind == "bool" else None
            for fact in own
            for field, kind in binding.types[fact].items()
            if field not in domain.facts[fact].fields and (fact, field) not in binding.attributes
            if field not in binding.lookups
        }
        self.ever_fired: set[str] = set()
        self.network = lru_cache(maxsize=2000)(lambda rules: RuleNetwork(rules, self.defaults, domain.outputs))
        self._cache = lru_cache(maxsize=200)(lambda open_tests: VerdictCache(self, dict(open_tests)))
        self._splits = [(rule, *self._split(rule)) for rule in self.rules]

    def cache(self, context: Facts) -> "VerdictCache":
        """The cache for the rules that the job's own facts have not ruled out.

        Jobs that leave the same rules share it.
        """
        tests = ((rule, self._open(rule, context) if early else late) for rule, early, late in self._splits)
        return self._cache(tuple(pair for pair in tests if pair[1] is not None))

    def fill(self, facts: Facts) -> None:
        """Add the user's attributes to the facts, and reset the fields that rules conclude."""
        for attribute in self.attributes:
            if fact := facts.get(attribute.fact):
                fact[attribute.key] = attribute_value(attribute, fact)
        for (name, field), value in self.defaults.items():
            facts[name][field] = value
            facts[name][GROUNDS] = {}

    def _split(self, rule: BoundRule) -> tuple[bool, Tests]:
        late = tuple(test for test in rule.tests if not self._is_settled(test))
        return len(late) < len(rule.tests), late

    def _is_settled(self, test: Expression) -> bool:
        return all(fact in self.settled for fact, _ in test.reads)

    def _open(self, rule: BoundRule, context: Facts) -> Tests | None:
        left = []
        for test in rule.tests:
            try:
                if not self._is_settled(test):
                    left.append(test)
                elif not value_of(rule, test, context):
                    return None
            except InputError:
                left.append(test)  # it stops the decision only if the tests before it pass
        return tuple(left)


class VerdictCache:
    """The verdicts of a set of rules about one subject. `open_tests` has the conditions that are left of each rule."""

    def __init__(self, subject: SubjectRules, open_tests: Mapping[BoundRule, Tests]) -> None:
        self.subject, self.open_tests = subject, open_tests
        self.rules = tuple(open_tests)
        self.reads = {read for rule in self.rules for read in rule.reads}
        deciding = [e for rule, left in open_tests.items() for e in (*left, *rule.action.values.values())]
        fields = sorted({read for expression in deciding for read in expression.reads} - subject.defaults.keys())
        self.fields = [read for read in fields if read[0] not in subject.settled]
        self.quoted = [read for read in sorted(self.reads) if read[0] in subject.settled]
        self._given = [read for read in fields if read[0] in subject.settled]
        self._verdicts: Callable[[Hashable], dict[Hashable, Verdict]] = lru_cache(maxsize=50)(lambda _: {})
        self._by_shortlist: dict[tuple[BoundRule, ...], Verdict] = {}
        types = subject.binding.types
        # A list of facts, such as a route's tracks, is too long to be a key.
        self._keyed = not any((item := types[fact][name].item) and item.kind == "fact" for fact, name in fields)

    def kept(self, context: Facts) -> dict[Hashable, Verdict] | None:
        """The verdicts cached for jobs like this one, or `None` if this subject's cannot be cached."""
        return self._verdicts(tuple(context[fact][name] for fact, name in self._given)) if self._keyed else None

    def verdict(self, facts: Facts, kept: dict[Hashable, Verdict] | None) -> Verdict:
        if kept is None:
            verdict = self._decide(facts)
        elif (found := kept.get(key := tuple([facts[fact][name] for fact, name in self.fields]))) is not None:
            verdict = found
        else:
            if len(kept) > _MAX_KEPT:
                kept.clear()
            verdict = kept[key] = self._decide(facts)
        if self.subject.defaults:
            _conclude(verdict.fired, facts)
        return verdict

    @cached_property
    def _indexed(self) -> dict[BoundRule, Sequence[Expression]]:
        return {rule: _until_awaited(rule, tests, self.subject) for rule, tests in self.open_tests.items()}

    @cached_property
    def _index(self) -> RuleIndex:
        return RuleIndex(self._indexed)

    @cached_property
    def _plain(self) -> set[BoundRule]:
        """The rules whose effect is the same for every fact that the index finds them for."""
        return {
            rule
            for rule, tests in self.open_tests.items()
            if len(self._indexed[rule]) == len(tests) and not any(v.reads for v in rule.action.values.values())
        }

    def _decide(self, facts: Facts) -> Verdict:
        shortlist = self._index.shortlist(facts)
        if (verdict := self._by_shortlist.get(shortlist)) is None:
            fired = self.subject.network(shortlist).run(facts) if shortlist else ()
            verdict = Verdict.of(fired)
            self.subject.ever_fired.update(one.rule.id for one in fired)
            if self._plain.issuperset(shortlist) and len(self._by_shortlist) < _MAX_KEPT:
                self._by_shortlist[shortlist] = verdict
        return verdict


def _until_awaited(rule: BoundRule, tests: Tests, subject: SubjectRules) -> Sequence[Expression]:
    """The tests that can be tried before any rule has concluded anything."""
    waits = set(awaited(rule, subject.defaults))
    return tests[: next((n for n, test in enumerate(tests) if waits.intersection(test.reads)), len(tests))]


def _conclude(fired: Sequence[Fired], facts: Facts) -> None:
    for one in fired:
        if one.rule.action.kind == "conclude":
            fact = facts[one.rule.action.target]
            fact.update(one.values)
            for name in one.values:
                fact[GROUNDS].setdefault(name, (one, facts))


def attribute_value(attribute: Attribute, fact: dict[str, Any]) -> Any:
    try:
        value = attribute.value_for(fact)
    except ExpressionError as error:
        owner = f"{attribute.fact} {fact['id']}" if "id" in fact else f"the {attribute.fact}"
        raise refuse(f"Attribute {attribute.name} of {owner}: {error.cause}", error.remedy) from None
    # Tags that are set add to those in the file.
    return tuple(dict.fromkeys((*fact.get("tags", ()), *(value or ())))) if attribute.name == "tags" else value
