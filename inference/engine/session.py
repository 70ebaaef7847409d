"""The rule engine: evaluates facts against a job's rules, fast enough for a search's inner loop.

A fact is tried only against the rules that could match it. Each verdict is cached by the values of the fields that the
rules read, so Experta runs only for a case that it has not seen.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from inference.engine.decision import Firing, firing
from inference.engine.experta_adapter import Fired, value_of
from inference.engine.verdict_cache import Facts, SubjectRules, Verdict, VerdictCache, attribute_value
from kb.errors import InputError
from kb.language.binding import Binding
from kb.language.bound_rule import BoundRule
from kb.language.expression import check
from kb.language.rulebook import Rulebook
from kb.units import figure

__all__ = [
    "Ceiling",
    "Facts",
    "RuleEngine",
    "Ruling",
    "Session",
    "Verdict",
    "concluded",
    "firings",
    "rule_engine",
    "speed_of",
    "watched",
    "with_params",
]

# Called for every evaluation, with the rules, the subject, the facts and the verdict.
Watcher = Callable[[Binding, str, Facts, Verdict], None]

TrackFinder = Callable[[str], dict[str, Any] | None]  # the fact of the track with a name, if there is one
_WATCHERS: WeakKeyDictionary[Rulebook, Watcher] = WeakKeyDictionary()


class Ruling(NamedTuple):
    """A verdict, with the facts that it was given on."""

    verdict: Verdict
    facts: Facts
    engine: "RuleEngine"

    def firings(self, action: str | None = None) -> list[Firing]:
        wanted = (fired for fired in self.verdict.fired if action in (None, fired.rule.action.kind))
        return [firing(fired, self.facts, self.engine.binding.types) for fired in wanted]

    def only(self, wanted: Callable[[BoundRule], bool]) -> "Ruling | None":
        fired = [one for one in self.verdict.fired if wanted(one.rule)]
        return self._replace(verdict=Verdict.of(fired)) if fired else None


def firings(rulings: Iterable[Ruling | None], action: str | None = None) -> list[Firing]:
    return [one for ruling in rulings if ruling for one in ruling.firings(action)]


def speed_of(ruling: Ruling | None) -> float:
    """The limit that a ruling sets, which is infinite if it sets none."""
    return ruling.verdict.speed_kmh if ruling else math.inf


def concluded(ruling: Ruling | None, field: str, least: float, most: float) -> float | None:
    """The figure that a ruling concludes for a field, if any. It must lie in this range."""
    for fired in ruling.verdict.fired if ruling else ():
        if fired.rule.action.kind == "conclude" and field in fired.values:
            value = fired.values[field]
            if fired.rule.action.values[field].type.kind != "number" or not least <= value <= most:
                remedy = f"Conclude a number from {figure(least)} to {figure(most)}."
                raise InputError(fired.rule.rule.problem(("then",), f"{field} cannot be {value}", remedy))
            return float(value)
    return None


class Ceiling(NamedTuple):
    """A limit that a search can look ahead to: a rule forbids every value of `field` above `most`."""

    field: str
    most: float


@lru_cache(maxsize=32)
def rule_engine(rulebook: Rulebook, job: str) -> "RuleEngine":
    if rulebook.unmuted:
        return rule_engine(rulebook.unmuted, job).muting(rulebook.muted)
    return RuleEngine(rulebook.bindings[job], _WATCHERS.get(rulebook))


def watched(rulebook: Rulebook, watcher: Watcher) -> Rulebook:
    """A copy of the rules with empty caches, whose engines call `watcher` for every fact."""
    twin = replace(rulebook)
    _WATCHERS[twin] = watcher
    return twin


def with_params(rulebook: Rulebook, params: dict[str, object]) -> Rulebook:
    """The rules with further parameters. Whoever watches them goes on watching."""
    changed, watcher = rulebook.changed(params=params), _WATCHERS.get(rulebook)
    return watched(changed, watcher) if watcher else changed


class RuleEngine:
    """The rules of one kind of job, ready to evaluate facts. It may be shared between threads."""

    def __init__(self, binding: Binding, watcher: Watcher | None = None) -> None:
        self.binding, self.watcher = binding, watcher
        self.subjects = {name: SubjectRules(binding, name) for name in binding.domain.facts}
        self.looked_ahead: set[str] = set()  # the rules that have served as ceilings
        self.rules = {name: subject.rules for name, subject in self.subjects.items()}
        self.muted: dict[BoundRule, BoundRule] = {}  # each, and its twin that has no effect
        self.muted_ids: frozenset[str] | None = None  # only an engine that tries a job again has any

    def session(self, track_named: TrackFinder | None = None, /, **context: dict[str, Any]) -> "Session":
        """Begin a job. The `context` facts are those that every rule can read."""
        for field, asked in self.binding.lookups.items():
            name = asked.name or context["job"][asked.job_field or ""]
            track = track_named and track_named(name)
            context["layout"][field] = self.with_attributes("track", track)[asked.field] if track else None
        return Session(self, context)

    def with_attributes(self, name: str, fact: dict[str, Any]) -> dict[str, Any]:
        """A fact that is only read, with the user's attributes added."""
        attributes = (one for one in self.binding.attributes.values() if one.fact == name)
        return fact | {one.key: attribute_value(one, fact) for one in attributes}

    def muting(self, ids: frozenset[str]) -> "RuleEngine":
        """An engine with the same caches, in which these rules fire to no effect."""
        twin = copy(self)
        twin.watcher, twin.muted_ids = None, ids
        twin.muted = {rule: rule.muted for rule in self.binding.rules if rule.id in ids}
        return twin

    @property
    def ever_fired(self) -> set[str]:
        """The rules that have fired, or been looked ahead to, in any job so far."""
        return self.looked_ahead.union(*(subject.ever_fired for subject in self.subjects.values()))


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
        if verdict.fired and (muted := self.engine.muted) and any(one.rule in muted for one in verdict.fired):
            verdict = Verdict.of([Fired(muted.get(rule, rule), values) for rule, values in verdict.fired])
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

    def has_rules(self, subject: str, *actions: str) -> bool:
        """Whether any rule about `subject` could fire in this job. With `actions`, it must have one of them."""
        rules = self.engine.rules[subject] if self.engine.watcher else self._cache(subject).rules
        return any(not actions or (rule.action.kind in actions and rule not in self.engine.muted) for rule in rules)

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
        return self.signature_unmuted(*subjects), self.engine.muted_ids

    def signature_unmuted(self, *subjects: str) -> Hashable:
        """The same, but for which rules are muted."""
        caches = tuple(map(self._cache, subjects))
        quoted = {read for cache in caches for read in cache.quoted}
        job = self.engine.subjects[self._job]
        if not quoted.isdisjoint(job.defaults):  # an explanation gives the grounds of a conclusion too
            quoted.update(read for rule in job.rules if rule.action.kind == "conclude" for read in rule.reads)
        return caches, tuple(self.context[fact][name] for fact, name in sorted(quoted))

    def ceilings(self, subject: str) -> Iterator[Ceiling]:
        """The bans of the form `subject.field > limit`, which a search can use to look ahead."""
        types = self.engine.binding.types
        for rule, tests in self._cache(subject).open_tests.items():
            if rule.action.kind != "forbid" or len(tests) != 1 or tests[0].tree.op not in ("<", "<=", ">", ">="):
                continue
            tree = tests[0].tree
            if rule in self.engine.muted:
                continue
            measure, limit = tree.parts if ">" in tree.op else reversed(tree.parts)
            if measure.op != "field" or measure.value[0] != subject:
                continue
            bound = check(tests[0].text, limit, rule.names(types), types[subject][measure.value[1]])
            if all(fact in self.context for fact, _ in bound.reads):
                most = value_of(rule, bound, self.context)
                self.engine.looked_ahead.add(rule.id)
                yield Ceiling(measure.value[1], math.nextafter(most, -math.inf) if "=" in tree.op else most)

    def _cache(self, subject: str) -> VerdictCache:
        return (self._caches.get(subject) or self._open(subject))[0]

    def _open(self, subject: str) -> tuple[VerdictCache, dict[Hashable, Verdict] | None]:
        cache = self.engine.subjects[subject].cache(self.context)
        opened = self._caches[subject] = cache, cache.kept(self.context)
        return opened
