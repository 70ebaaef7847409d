"""Puts facts before the rules, and keeps Experta out of the inner loop.

A fact goes only before the rules that could match it, and a verdict is kept by the values of the fields that the
rules read.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from inference.engine.decision import Firing, firing
from inference.engine.experta_adapter import Fired, evaluate
from inference.engine.verdict_cache import Docket, Facts, Subject, Verdict
from kb.errors import InputError
from kb.language.binding import Binding
from kb.language.expression import Names, check
from kb.language.rulebook import Rulebook

__all__ = ["Ceiling", "Facts", "Hearing", "Judge", "Ruling", "Verdict", "firings", "judge_of", "watched"]

# Told of every ruling: the rules, the subject, the facts and the verdict.
Watcher = Callable[[Binding, str, Facts, Verdict], None]

_WATCHERS: WeakKeyDictionary[Rulebook, Watcher] = WeakKeyDictionary()


class Ruling(NamedTuple):
    """A verdict, with the facts that it was given on."""

    verdict: Verdict
    facts: Facts
    judge: "Judge"

    def firings(self, action: str | None = None) -> list[Firing]:
        wanted = (fired for fired in self.verdict.fired if action in (None, fired.rule.action.kind))
        return [firing(fired, self.facts, self.judge.binding.types) for fired in wanted]


def firings(rulings: Iterable[Ruling | None], action: str | None = None) -> list[Firing]:
    return [one for ruling in rulings if ruling for one in ruling.firings(action)]


class Ceiling(NamedTuple):
    """A rule forbids every value of this field above `most`."""

    field: str
    most: float


@lru_cache(maxsize=32)
def judge_of(rulebook: Rulebook, job: str) -> "Judge":
    return Judge(rulebook.bindings[job], _WATCHERS.get(rulebook))


def watched(rulebook: Rulebook, watcher: Watcher) -> Rulebook:
    """The same rules, with nothing kept from earlier jobs, so that `watcher` sees every fact."""
    copy = replace(rulebook)
    _WATCHERS[copy] = watcher
    return copy


class Judge:
    """One job's rules. It may be shared between threads."""

    def __init__(self, binding: Binding, watcher: Watcher | None = None) -> None:
        self.binding, self.watcher = binding, watcher
        self.subjects = {name: Subject(binding, name) for name in binding.domain.facts}
        self.looked_ahead: set[str] = set()  # the rules that have served as ceilings
        self.rules = {name: subject.rules for name, subject in self.subjects.items()}

    def hear(self, **context: dict[str, Any]) -> "Hearing":
        return Hearing(self, context)


class Hearing:
    """The rules, with the facts of one job before them."""

    def __init__(self, judge: Judge, context: Facts) -> None:
        self.judge = judge
        self.context = context
        self._dockets: dict[str, tuple[Docket, dict[Hashable, Verdict] | None]] = {}
        self._job = judge.binding.domain.context[0].name
        self.ruling = self.rule_on(self._job)  # on the job as a whole

    def rule_on(self, subject: str, **facts: dict[str, Any]) -> Ruling | None:
        """Judge `subject`, given with the facts beside it. `None` means that no rule fired.

        Conclusions are written into the subject, where rules about other facts can read them.
        """
        docket, kept = self._dockets.get(subject) or self._open(subject)
        about, watcher = docket.subject, self.judge.watcher
        if not (docket.rules or about.defaults or about.attributes or watcher):
            return None
        facts.update(self.context)
        if about.defaults or about.attributes:
            about.fill(facts)
        verdict = docket.verdict(facts, kept)
        if watcher:
            watcher(self.judge.binding, subject, facts, verdict)
        return Ruling(verdict, facts, self.judge) if verdict.fired else None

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
        """The fields of `subject` that its verdict turns on."""
        return {name for fact, name in self._docket(subject).fields if fact == subject}

    def reads(self, subject: str, field: str) -> bool:
        """Whether a rule looks at this field. One that is dear to work out can be left out otherwise."""
        if self.judge.watcher:  # it may ask about a rule that this job has ruled out
            return any((subject, field) in rule.reads for rule in self.judge.rules[subject])
        return (subject, field) in self._docket(subject).reads

    def signature(self, *subjects: str) -> Hashable:
        """Equal for two hearings that would rule alike on these subjects, and in the same words."""
        dockets = tuple(map(self._docket, subjects))
        quoted = {read for docket in dockets for read in docket.quoted}
        job = self.judge.subjects[self._job]
        if not quoted.isdisjoint(job.defaults):  # an explanation gives the grounds of a conclusion too
            quoted.update(read for rule in job.rules if rule.action.kind == "conclude" for read in rule.reads)
        return self.judge, dockets, tuple(self.context[fact][name] for fact, name in sorted(quoted))

    def ceilings(self, subject: str) -> Iterator[Ceiling]:
        """The bans of the form `subject.field > limit`, which a search can use to look ahead."""
        types = self.judge.binding.types
        for rule, tests in self._docket(subject).open_tests.items():
            if rule.action.kind != "forbid" or len(tests) != 1 or tests[0].tree.op not in ("<", "<=", ">", ">="):
                continue
            tree = tests[0].tree
            figure, limit = tree.parts if ">" in tree.op else reversed(tree.parts)
            if figure.op != "field" or figure.value[0] != subject:
                continue
            bound = check(tests[0].text, limit, Names(types, rule.params), types[subject][figure.value[1]])
            if all(fact in self.context for fact, _ in bound.reads):
                most = evaluate(rule, bound, self.context)
                self.judge.looked_ahead.add(rule.id)
                yield Ceiling(figure.value[1], math.nextafter(most, -math.inf) if "=" in tree.op else most)

    def _docket(self, subject: str) -> Docket:
        return (self._dockets.get(subject) or self._open(subject))[0]

    def _open(self, subject: str) -> tuple[Docket, dict[Hashable, Verdict] | None]:
        docket = self.judge.subjects[subject].docket(self.context)
        opened = self._dockets[subject] = docket, docket.kept(self.context)
        return opened
