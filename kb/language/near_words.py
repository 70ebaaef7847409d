"""Finds a word in a rule that misses a word in the inputs by a slip of the pen, so that the rule does not fire."""

import re
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from kb.errors import Problem
from kb.facts.words import Words
from kb.language.binding import Binding
from kb.language.bound_rule import BoundRule
from kb.language.review import named_in

_KINDS = ("tags", "vehicle_tags", "kind", "type")  # a stray one of these matters even if another is spelt right
_MOST_COMPARED = 2000  # words of one field. With more, only case and punctuation are looked at


class NearMiss(NamedTuple):
    """A rule that asks for one word where the inputs have another."""

    rule: BoundRule
    condition: int
    field: str
    asked: str
    given: str
    matches: bool  # some other input has the word that it asks for

    @property
    def problem(self) -> Problem:
        if self.matches:
            cause = f"some {self.field} is '{self.given}', which does not match its '{self.asked}'"
        else:
            cause = f"'{self.asked}' matches no {self.field} in the inputs, and the nearest is '{self.given}'"
        where = ("when", self.condition) if self.condition < len(self.rule.rule.text.when) else ("unless",)
        return self.rule.rule.problem(where, cause, "Spell them alike.")


def near_misses(binding: Binding, words: Words, asked: "Asked") -> Iterator[NearMiss]:
    """`asked` is the result of `words_asked` for the binding."""
    for field, by_word in asked.items():
        given = words.get(field, frozenset()) | _set_for(binding, field)
        for word, (rule, condition) in by_word.items() if given else ():
            matches = word in given
            if (matches and not field.endswith(_KINDS)) or (rule.rule.shipped and not field.endswith(_KINDS)):
                continue
            if near := next((other for other in slips_for(word, given) if other not in by_word), None):
                yield NearMiss(rule, condition, field, word, near, matches)


Asked = Mapping[str, Mapping[str, tuple[BoundRule, int]]]


def words_asked(binding: Binding) -> Asked:
    """By field and word, the first rule and condition that asks for it. The user's rules come first."""
    asked: dict[str, dict[str, tuple[BoundRule, int]]] = {}
    for rule in sorted(binding.rules, key=lambda rule: rule.rule.shipped):
        for number, test in enumerate(rule.tests):
            for field, word in named_in(test.tree, rule, {}):
                asked.setdefault(field, {}).setdefault(word, (rule, number))
    return asked


def slips_for(word: str, known: frozenset[str]) -> list[str]:
    """The other words that differ from this one only in case, punctuation or a letter or two. Numbers must agree.

    >>> slips_for("frieght", frozenset({"freight", "night"})), slips_for("Class 66", frozenset({"Class 67"}))
    (['freight'], [])
    """
    folded, by_folded = _folded(word), _by_folded(known)
    near = [*by_folded.get(folded, ())]
    for other in by_folded if len(folded) > 3 and len(by_folded) <= _MOST_COMPARED else ():
        if abs(len(other) - len(folded)) < 2 and other != folded and _digits(other) == _digits(folded):
            near += by_folded[other] if SequenceMatcher(None, folded, other).ratio() >= 0.8 else ()
    return [other for other in near if other != word]


def _set_for(binding: Binding, field: str) -> frozenset[str]:
    """The words that `--set` or a declaration gives to a field."""
    fact, _, name = field.partition(".")
    attribute = binding.attributes.get((fact, name))
    values = (attribute.default, *attribute.by_id.values()) if attribute else ()
    return frozenset(
        word for value in values for word in (value if isinstance(value, tuple) else [value]) if isinstance(word, str)
    )


@lru_cache(maxsize=64)
def _by_folded(known: frozenset[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for word in sorted(known):
        found.setdefault(_folded(word), []).append(word)
    return found


def _folded(word: str) -> str:
    return re.sub(r"[\W_]+", "", word.casefold())


def _digits(word: str) -> str:
    return re.sub(r"\D+", "", word)
