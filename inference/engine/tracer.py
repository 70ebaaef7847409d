"""Traces a job as it is decided, to say which rules fired anywhere in it, and why one did not."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from inference.engine.decision import Firing, firing, spell_values, spelt, values_read
from inference.engine.session import Facts, Verdict, rule_engine, watched
from kb.language.binding import Binding
from kb.language.bound_rule import BoundRule
from kb.language.expression import Expression
from kb.language.rulebook import Rulebook
from kb.language.syntax import ExpressionError

_MOST_KEPT = 1000
_LABELS = ("id", "node", "place", "train", "end", "behind", "solver")  # the fields that name a fact


@dataclass(frozen=True)
class Miss:
    """The first of a rule's conditions that one fact failed."""

    fact: str
    number: int  # among the conditions, from 1; `unless` counts as the last
    condition: str
    line: int | None
    values: dict[str, Any]

    def __str__(self) -> str:
        values = f": {spell_values(self.values)}" if self.values else ""
        if self.condition.startswith("unless "):
            return f"For {self.fact}, the exception `{self.condition.removeprefix('unless ')}` held{values}."
        return f"For {self.fact}, condition {self.number}, `{self.condition}`, failed{values}."


class Tracer:
    """Counts every firing in a job. Decide the job with this object's `rules`.

    If `rule` is given, it also keeps that rule's firings and misses, on the facts that mention `at`.
    """

    def __init__(self, rules: Rulebook, rule: str | None = None, at: str | None = None) -> None:
        self.rules = watched(rules, self._saw)
        self.fired: Counter[str] = Counter()
        self.jobs: set[str] = set()  # whose rules were consulted
        self.firings: dict[str, Firing] = {}  # of the rule that is followed
        self._rule, self._at = rule, at
        self._bound: dict[str, BoundRule | None] = {}
        self._misses: dict[int, dict[str, Miss]] = {}

    def looked_ahead(self) -> set[str]:
        """The bans that a search kept to in advance, so that they had no need to fire."""
        return {rule for job in self.jobs for rule in rule_engine(self.rules, job).looked_ahead}

    def misses(self) -> list[Miss]:
        """The misses that got furthest through the rule's conditions."""
        return list(self._misses[max(self._misses)].values()) if self._misses else []

    def _saw(self, binding: Binding, subject: str, facts: Facts, verdict: Verdict) -> None:
        self.fired.update(fired.rule.id for fired in verdict.fired)
        if (job := binding.domain.name) not in self.jobs:
            self.jobs.add(job)
            self._bound[job] = next((rule for rule in binding.rules if rule.id == self._rule), None)
        rule = self._bound[job]
        if rule is None or rule.subject != subject:
            return
        about = {name: facts[name] for name in (subject, *binding.domain.facts[subject].beside) if name in facts}
        if self._at is not None and not any(_mentions(fact, self._at) for fact in about.values()):
            return
        if fired := next((one for one in verdict.fired if one.rule is rule), None):
            if len(self.firings) < _MOST_KEPT:
                made = firing(fired, facts, binding.types)
                self.firings[str(made)] = made
        else:
            self._miss(rule, _label(subject, about), facts, binding)

    def _miss(self, rule: BoundRule, label: str, facts: Facts, binding: Binding) -> None:
        index = next((n for n, test in enumerate(rule.tests) if not _holds(test, facts)), len(rule.tests) - 1)
        test, kept = rule.tests[index], self._misses.setdefault(index, {})
        if len(kept) < _MOST_KEPT:
            values = values_read(rule, test.reads, facts, binding.types)
            values = {name: value for name, value in values.items() if name.partition(".")[2] in test.text}
            where = ("when", index) if index < len(rule.rule.text.when) else ("unless",)
            line = rule.rule.problem(where, "").line
            context = {fact.name for fact in binding.domain.context}
            # A first condition on the job alone fails alike for every fact.
            label = "this job" if not index and all(fact in context for fact, _ in test.reads) else label
            miss = Miss(label, index + 1, test.text, line, values)
            kept[str(miss)] = miss


def _holds(test: Expression, facts: Facts) -> bool:
    try:
        return bool(test.evaluate(facts))
    except (ExpressionError, ArithmeticError):  # never reached in the job: a later condition on the job ruled it out
        return True


def _mentions(fact: dict[str, Any], name: str) -> bool:
    listed = (item.get("id") if isinstance(item, dict) else item for item in fact.get("tracks") or ())
    return name in (value for value in fact.values() if isinstance(value, str)) or name in listed


def _label(subject: str, about: Facts) -> str:
    """As in `signal 16 on 1T`, or `track 1T with train 1207`."""
    own = next(filter(None, map(about.get(subject, {}).get, _LABELS)), None)
    beside = (
        f" on {fact['id']}" if name == "track" else f" with {name} {fact['id']}"
        for name, fact in about.items()
        if name != subject and "id" in fact
    )
    return (f"{subject} {spelt(own)}" if own else f"the {subject}") + next(beside, "")
