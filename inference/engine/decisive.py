"""Finds the rules and failures without which the first answer would have been another, by solving again without them.

A rule is not taken out for this, but muted: it still fires, to no effect. So one run with many rules muted shows which
of them object to the answer that it finds, and only those need a run of their own.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from inference.engine.decision import Decisive, Firing, distinct
from inference.engine.session import rule_engine
from kb.errors import InputError, listed, some
from kb.language.rulebook import Rulebook
from kb.language.vocabulary import TIMINGS

MOST_SOLVES = 24  # for one decision
_FEW = 4  # suspects, each of which is tried alone
_EFFECTS = ("forbid", "penalty", *TIMINGS)
_PARTS_TOLD = 2


class Suspect(NamedTuple):
    """A rule that may have decided. For a failure, it is the rule that objects to that."""

    rule: str
    key: str = ""  # of the state, for a failure,
    name: str = ""  # and the name under it


class Part(NamedTuple):
    """One train's or trip's share of an answer. Two are the same if their `key` is."""

    key: Hashable
    words: str  # as in "arrives at 07:11"


@dataclass(frozen=True)
class FirstAnswer:
    """As much of a decision as is needed to tell it from another."""

    parts: Mapping[str, Part]
    fired: Sequence[Firing] = ()  # on the answer itself
    sure: bool = True  # no budget or time limit cut its search short
    places: frozenset[str] = frozenset()  # where a failure would be in its way
    figures: Mapping[str, float] = field(default_factory=dict)

    def differs_from(self, other: "FirstAnswer") -> bool:
        return {name: part.key for name, part in self.parts.items()} != {n: p.key for n, p in other.parts.items()}


def changed_parts(first: FirstAnswer, other: FirstAnswer) -> str:
    """What the `other` answer has in place of the first, part by part."""
    absent = Part(None, "does not run")
    pairs = {
        name: (first.parts.get(name, absent), other.parts.get(name, absent)) for name in {**first.parts, **other.parts}
    }
    changed = [(name, now, then) for name, (now, then) in pairs.items() if now.key != then.key]
    told = [f"{name} {then.words} (now it {now.words})" for name, now, then in changed if now.words != then.words]
    told = told[:_PARTS_TOLD] or [f"{changed[0][0]} goes another way, or at other times"]
    more = len(changed) - len(told)
    return listed([*told, *[f"{more:,} more differ{'s' * (more == 1)}"] * bool(more)])


Solve = Callable[[Rulebook, Sequence[Suspect]], FirstAnswer]  # with these rules, and these failures mended


class DecisiveSearch:
    """Tries one decision again without each suspect. `jobs` are those whose rules it consults.

    With `exact`, `solve` finds the very best answer, and gives every rule that fires on it.
    """

    def __init__(
        self,
        rules: Rulebook,
        jobs: Sequence[str],
        solve: Solve,
        compare: Callable[[FirstAnswer, FirstAnswer], str] = changed_parts,
        *,
        exact: bool = False,
    ) -> None:
        self.rules, self.jobs, self.solve, self.compare, self.exact = rules, jobs, solve, compare, exact
        self._answers: dict[frozenset[Suspect], FirstAnswer | None] = {}

    def run(self, first_answer: Callable[[], FirstAnswer], others: Iterable[Suspect] = ()) -> tuple[Decisive, ...]:
        """`others` are failures and shipped rules to try, besides the user's rules."""
        own, unmutable = _own_rules(self.rules, tuple(self.jobs))
        others = sorted(set(others))
        fired = set[str]().union(*(rule_engine(self.rules, job).ever_fired for job in self.jobs)) if own else set()
        if not others and fired.isdisjoint(own):
            return ()
        self.first = first_answer()
        on_first = {firing.rule for firing in self.first.fired}
        # Lifting one of these can also help the first answer, so each is tried alone, unless there is a crowd.
        alone = [Suspect(rule) for rule in own if rule in on_first or rule in unmutable & fired]
        if not self.exact and len(fired.intersection(own)) <= _FEW:
            alone = [Suspect(rule) for rule in own if rule in fired]
        crowd = [one for one in alone if one.rule not in unmutable] if len(alone) > _FEW else []
        rest = [one for one in dict.fromkeys([*map(Suspect, own), *others]) if one not in alone]
        rest = [one for one in rest if one.rule not in unmutable]
        if not self.first.sure:
            return tuple(self._unconfirmed([*alone, *rest]))
        found = [entry for one in alone if one not in crowd for entry in self._entries([one])]
        idle = [one for one in alone if one in crowd or self._changes([one]) is False]
        if not self.exact:
            return (*found, *self._among([*idle, *rest], guided=False))
        # What keeps out another way comes before what only slows this one.
        return (*self._keeping_out(rest, bool(alone)), *found, *self._among(idle, guided=False))

    def _keeping_out(self, suspects: list[Suspect], priced: bool) -> Iterator[Decisive]:
        """Tries what does not fire on the first answer. It is `priced` if some of the user's rules do.

        Lifting a booking gives the first answer slack, and mending a failure may take a penalty off it. Either could
        hide what a rule decides, so the rules are also tried without that.
        """
        found = [*self._among([one for one in suspects if one.key != "reserved"], guided=True)]
        named = {entry.rule for entry in found}
        yield from found
        if priced and any(one.key == "occupied" for one in suspects):
            yield from self._among([one for one in suspects if not one.key and one.rule not in named], guided=True)
        yield from self._among([one for one in suspects if one.key == "reserved"], guided=False)

    def _among(self, pool: list[Suspect], *, guided: bool) -> Iterator[Decisive]:
        while pool and (changes := self._changes(pool)) is not False:
            if changes is None:
                yield from self._unconfirmed(pool)
                return
            answer = self._answer(pool)
            assert answer is not None
            fired = {firing.rule for firing in answer.fired}
            objecting = [one for one in pool if (one.name in answer.places if one.key else one.rule in fired)]
            if guided and objecting and not any(one.key for one in pool):
                self._answers[frozenset(objecting)] = answer  # the best of a wider choice is the best of this one
            if not objecting or not self._changes(objecting):
                objecting = self._fewest(pool)
            singles = [one for one in objecting if self._changes([one])]
            groups = [[one] for one in singles] or [self._fewest(objecting)]
            for group in groups:
                yield from self._entries(group)
            pool = [one for one in pool if not any(one in group for group in groups)]

    def _fewest(self, suspects: list[Suspect], beside: Sequence[Suspect] = ()) -> list[Suspect]:
        """Some of them that, with those `beside`, change the answer, and of which none can be left out.

        It is Junker's QuickXplain (2004).
        """
        if len(suspects) == 1:
            return suspects
        one, other = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        for half in (one, other):
            if self._changes([*beside, *half]):
                return self._fewest(half, beside)
        needed = self._fewest(other, [*beside, *one])
        return self._fewest(one, [*beside, *needed]) + needed

    def _changes(self, suspects: Sequence[Suspect]) -> bool | None:
        """It is `None` if that could not be found out."""
        answer = self._answer(suspects)
        return None if answer is None else answer.differs_from(self.first)

    def _answer(self, suspects: Sequence[Suspect]) -> FirstAnswer | None:
        if (key := frozenset(suspects)) not in self._answers:
            answer = None
            if len(self._answers) < MOST_SOLVES:
                ids = frozenset(one.rule for one in suspects if not one.key)
                with suppress(InputError):  # some other rule cannot be evaluated without these
                    rules = _without(self.rules, ids, ids & _own_rules(self.rules, tuple(self.jobs))[1])
                    answer = self.solve(rules, [one for one in suspects if one.key])
            self._answers[key] = answer if answer and answer.sure else None
        return self._answers[key]

    def _entries(self, group: list[Suspect]) -> Iterator[Decisive]:
        if (answer := self._answer(group)) is None or (group[1:] and len(self._answers) > MOST_SOLVES):
            yield from self._unconfirmed(group)
        elif answer.differs_from(self.first):
            reasons = [*answer.fired, *self.first.fired]
            for entry in entries(group, [self._label(one, reasons) for one in group], self.compare(self.first, answer)):
                yield replace(entry, against=() if entry.failure else self._unmuted(entry.rule, answer.fired))

    def _unmuted(self, rule: str, fired: Sequence[Firing]) -> tuple[Firing, ...]:
        """A rule's firings, as they are when it has its effect."""
        kind = next(one.action.kind for job in self.jobs for one in self.rules.bindings[job].rules if one.id == rule)
        return tuple(replace(firing, action=kind) for firing in distinct(fired) if firing.rule == rule)[:_FEW]

    def _unconfirmed(self, suspects: list[Suspect]) -> Iterator[Decisive]:
        """One entry for each of the rules that has fired. Those that fired on the answer come first."""
        fired = set[str]().union(*(rule_engine(self.rules, job).ever_fired for job in self.jobs))
        on_first = {firing.rule for firing in self.first.fired}
        rules = sorted({one.rule for one in suspects} & fired, key=lambda rule: (rule not in on_first, rule))
        for rule in rules[:_FEW]:
            yield Decisive(rule, f"There was no time to confirm what {some(rules, _FEW)} decided.", confirmed=False)

    def _label(self, suspect: Suspect, fired: Iterable[Firing]) -> str:
        if suspect.key:
            return f"{_FAILURES[suspect.key].format(suspect.name)} [{suspect.rule}]"
        title = next(rule.text.title for rule in self.rules.rules if rule.id == suspect.rule)
        reason = next((firing.because for firing in fired if firing.rule == suspect.rule), title)
        return f"{suspect.rule} ({reason})" if reason not in ("", suspect.rule) else suspect.rule


_FAILURES = {
    "blocked": "the block on {}",
    "occupied": "the vehicles on {}",
    "failed_points": "the failure of points {}",
    "failed_signals": "the failure of signal {}",
    "reserved": "the bookings of {}",
}


def entries(group: Sequence[Suspect], labels: Sequence[str], instead: str) -> Iterator[Decisive]:
    """One entry for each of the suspects that decide together."""
    text = f"Without {some(labels, 2 * _FEW)}{' together' * (len(group) > 1)}, {instead}."
    for one in group:
        together = tuple(dict.fromkeys(other.rule for other in group if other != one))
        yield Decisive(one.rule, text, together=together, failure=one.name or None)


@lru_cache(maxsize=64)
def _own_rules(rules: Rulebook, jobs: tuple[str, ...]) -> tuple[tuple[str, ...], frozenset[str]]:
    """The user's rules that can change an answer, and those of them that cannot be muted, as others rest on them."""
    own, unmutable = set[str](), set[str]()
    for binding in map(rules.bindings.__getitem__, jobs if rules.own else ()):
        heeded = {read for rule in binding.rules if rule.rule.shipped for read in rule.reads}.union(
            binding.domain.outputs
        )
        for rule in (rule for rule in binding.rules if not rule.rule.shipped):
            concluded = [(rule.action.target, name) for name in rule.action.values] * (rule.action.kind == "conclude")
            if rule.rule.text.overrides or not heeded.isdisjoint(concluded):
                unmutable.add(rule.id)
            elif rule.action.kind in _EFFECTS:
                own.add(rule.id)
    return tuple(sorted(own | unmutable)), frozenset(unmutable)


@lru_cache(maxsize=32)
def _without(rules: Rulebook, ids: frozenset[str], taken_out: frozenset[str]) -> Rulebook:
    if taken_out:
        return _without(
            rules.with_rules(one for one in rules.rules if one.id not in taken_out), ids - taken_out, frozenset()
        )
    return replace(rules, muted=ids, unmuted=rules)  # even with none muted, so that no tracer sees this run
