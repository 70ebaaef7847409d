"""The rule engine: evaluates facts against a job's rules, fast enough for a search's inner loop.

A fact is tried only against the rules that could match it. Each verdict is cached by the values of the fields that the
rules read, so Experta runs only for a case that it has not seen.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from inference.engine.decision import Firing, firing
from inference.engine.experta_adapter import Fired, value_of
from inference.engine.verdict_cache import Facts, SubjectRules, Verdict, VerdictCache
from kb.errors import InputError
from kb.language.binding import Binding
from kb.language.expression import Names, check
from kb.language.rulebook import Rulebook

__all__ = ["Ceiling", "Facts", "RuleEngine", "Ruling", "Session", "Verdict", "firings", "rule_engine", "watched"]

# Called for every evaluation, with the rules, the subject, the facts and the verdict.
Watcher = Callable[[Binding, str, Facts, Verdict], None]

_WATCHERS: WeakKeyDictionary[Rulebook, Watcher] = WeakKeyDictionary()


class Ruling(NamedTuple):
    """A verdict, with the facts that it was given on."""

    verdict: Verdict
    facts: Facts
    engine: "RuleEngine"

    def firings(self, action: str | None = None) -> list[Firing]:
        wanted = (fired for fired in self.verdict.fired if action in (None, fired.rule.action.kind))
        return [firing(fired, self.facts, self.engine.binding.types) for fired in wanted]


def firings(rulings: Iterable[Ruling | None], action: str | None = None) -> list[Firing]:
    return [one for ruling in rulings if ruling for one in ruling.firings(action)]


class Ceiling(NamedTuple):
    """A limit that a search can look ahead to: a rule forbids every value of `field` above `most`."""

    field: str
    most: float


@lru_cache(maxsize=32)
def rule_engine(rulebook: Rulebook, job: str) -> "RuleEngine":
    return RuleEngine(rulebook.bindings[job], _WATCHERS.get(rulebook))


def watched(rulebook: Rulebook, watcher: Watcher) -> Rulebook:
    """A copy of the rules with empty caches, whose engines call `watcher` for every fact."""
    copy = replace(rulebook)
    _WATCHERS[copy] = watcher
    return copy


class RuleEngine:
    """The rules of one kind of job, ready to evaluate facts. It may be shared between threads."""

    def __init__(self, binding: Binding, watcher: Watcher | None = None) -> None:
        self.binding, self.watcher = binding, watcher
        self.subjects = {name: SubjectRules(binding, name) for name in binding.domain.facts}
        self.looked_ahead: set[str] = set()  # the rules that have served as ceilings
        self.rules = {name: subject.rules for name, subject in self.subjects.items()}

    def session(self, **context: dict[str, Any]) -> "Session":
        """Begin a job. The `context` facts are those that every rule can read."""
        return Session(self, context)


class Session:
    """One job's use of the rule engine. It holds the facts that stay the same throughout the job."""

    def __init__(self, engine: RuleEngine, context: Facts) -> None:
        self.engine = engine
        self.context = context
        self._caches: dict[str, tuple[VerdictCache, dict[Hashable, Verdict] | None]] = {}
        self._job = engine.binding.domain.context[0].name
        self.ruling = self.evaluate(self._job)  # on the job as a whole

    def evaluate(self, subject: str, **facts: dict[str, Any]) -> Ruling | None:
        """Run the rules about `subject`, given with the facts beside it. Returns `None` if no rule fired.

        Conclusions are written into the subject's fact, where rules about other facts can read them.
        """
        cache, kept = self._caches.get(subject) or self._open(subject)
        about, watcher = cache.subject, self.engine.watcher
        if not (cache.rules or about.defaults or about.attributes or watcher):
            return None
        facts.update(self.context)
        if about.defaults or about.attributes:
            about.fill(facts)
        verdict = cache.verdict(facts, kept)
        if watcher:
            watcher(self.engine.binding, subject, facts, verdict)
        return Ruling(verdict, facts, self.engine) if verdict.fired else None

    def ranks(self) -> list[Fired]:
        """The rank rules that fired on the job, in their order."""
        fired = self.ruling.verdict.fired if self.ruling else ()
        ranks = sorted((one for one in fired if one.rule.action.kind == "rank"), key=lambda one: one.values["order"])
        for before, one in pairwise(ranks):
            if before.values["order"] == one.values["order"]:
                cause = f"it has the same order as rule {before.rule.id}"
                raise InputError(one.rule.rule.problem(("then",), cause, "Give each rank rule an order of its own."))
        return ranks

    def weighs(self, subject: str) -> set[str]:
        """The fields of `subject` that its verdict depends on."""
        return {name for fact, name in self._cache(subject).fields if fact == subject}

    def reads(self, subject: str, field: str) -> bool:
        """Whether any rule reads this field. A field that is costly to work out can be left out if none does."""
        if self.engine.watcher:  # it may ask about a rule that this job has ruled out
            return any((subject, field) in rule.reads for rule in self.engine.rules[subject])
        return (subject, field) in self._cache(subject).reads

    def signature(self, *subjects: str) -> Hashable:
        """A key that is equal for two sessions with the same verdicts on these subjects, in the same words."""
        caches = tuple(map(self._cache, subjects))
        quoted = {read for cache in caches for read in cache.quoted}
        job = self.engine.subjects[self._job]
        if not quoted.isdisjoint(job.defaults):  # an explanation gives the grounds of a conclusion too
            quoted.update(read for rule in job.rules if rule.action.kind == "conclude" for read in rule.reads)
        return self.engine, caches, tuple(self.context[fact][name] for fact, name in sorted(quoted))

    def ceilings(self, subject: str) -> Iterator[Ceiling]:
        """The bans of the form `subject.field > limit`, which a search can use to look ahead."""
        types = self.engine.binding.types
        for rule, tests in self._cache(subject).open_tests.items():
            if rule.action.kind != "forbid" or len(tests) != 1 or tests[0].tree.op not in ("<", "<=", ">", ">="):
                continue
            tree = tests[0].tree
            figure, limit = tree.parts if ">" in tree.op else reversed(tree.parts)
            if figure.op != "field" or figure.value[0] != subject:
                continue
            bound = check(tests[0].text, limit, Names(types, rule.params), types[subject][figure.value[1]])
            if all(fact in self.context for fact, _ in bound.reads):
                most = value_of(rule, bound, self.context)
                self.engine.looked_ahead.add(rule.id)
                yield Ceiling(figure.value[1], math.nextafter(most, -math.inf) if "=" in tree.op else most)

    def _cache(self, subject: str) -> VerdictCache:
        return (self._caches.get(subject) or self._open(subject))[0]

    def _open(self, subject: str) -> tuple[VerdictCache, dict[Hashable, Verdict] | None]:
        cache = self.engine.subjects[subject].cache(self.context)
        opened = self._caches[subject] = cache, cache.kept(self.context)
        return opened
