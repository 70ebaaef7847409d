"""Finds the user's rules that load and fire, but do nothing, or not what they seem to."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from kb.errors import Problem, listed, suggest
from kb.facts import DOMAINS
from kb.language.binding import Binding, mentions
from kb.language.bound_rule import BoundRule
from kb.language.logic import formula, implies
from kb.language.rulebook import Rulebook
from kb.language.spelling import Read, own
from kb.language.vocabulary import SPEED, TIMINGS


def without_effect(rules: Rulebook, job: str) -> Iterator[tuple[BoundRule, Problem]]:
    """Each conclusion that nothing reads, and each call that a later one takes the place of."""
    binding = rules.bindings.undated(job)
    for rule in (rule for rule in binding.rules if not rule.rule.shipped):
        if rule.action.kind == "conclude":
            yield from ((rule, problem) for problem in _unread(rule, binding, rules))
        elif rule.action.kind == "call" and (later := _called_again_by(rule, binding)):
            cause = f"its call of {rule.action.target} has no effect, since rule {later.id} calls that again after it"
            remedy = f"Set the parameters of {later.id}, or give your rule that id."
            if SPEED in rule.action.values:
                remedy = f"For a lower speed, write then: {{{SPEED}: {rule.action.values[SPEED].text}}} instead."
            yield rule, rule.rule.problem(("then",), cause, remedy)


def misleading(binding: Binding) -> Iterator[tuple[BoundRule, Problem]]:
    """The shunting rules that do something, but hardly what they seem to."""
    for rule in (rule for rule in binding.rules if binding.domain.name == "shunt" and not rule.rule.shipped):
        amount = rule.action.values["amount"] if rule.action.kind == "penalty" else None
        if amount and amount.type.unit in ("s", "min", "h"):
            cause = "a penalty is not time: any detour that avoids it wins, however long, and no time includes it"
            yield rule, rule.rule.problem(("then",), cause, f"To add time, write then: {{extra_s: {amount.text}}}.")
        if rule.subject == "visit" and not rule.rule.text.about and all(fact != "booking" for fact, _ in rule.reads):
            cause = "a visit is judged only on a track that is booked for a train"
            yield rule, rule.rule.problem(("when",), cause, "For any track, write during(23:00, 07:00).")


def _unread(rule: BoundRule, binding: Binding, rules: Rulebook) -> Iterator[Problem]:
    fact = rule.action.target
    for name in rule.action.values:
        if (fact, name) in _heeded(binding, rule):
            continue
        others = (rules.bindings.undated(job) for job in DOMAINS if name in _mentioned(rules))  # binding them is slow
        twins = ((other, twin) for other in others for twin in other.rules if twin.id == rule.id)
        if not any((twin.action.target, name) in _heeded(other, twin) for other, twin in twins):
            given = binding.domain.facts[fact].fields
            known = sorted(
                n
                for f, n in _heeded(binding, rule)
                if f == fact and n not in given and (f, n) not in binding.attributes
            )
            effect = next((f"Write then: {{{kind}: ...}}." for kind in TIMINGS if kind.split("_")[0] in name), "")
            use = f"Conclude {listed(known, 'or')}, or" if known else "Remove it, or"
            remedy = suggest(name, known, effect or f"{use} write a rule that reads it.")
            yield rule.rule.problem(("then",), f"nothing reads its conclusion {fact}.{name}", remedy)


@lru_cache(maxsize=4)
def _mentioned(rules: Rulebook) -> set[str]:
    """The names of the fields that a rule or a solver may read, in any job."""
    outputs = (read for domain in DOMAINS.values() for read in domain.outputs)
    names = {name for _, name in (*outputs, *(read for rule in rules.rules for read in mentions(rule)))}
    return names | set(map(own, names))


def _heeded(binding: Binding, but: BoundRule) -> set[Read]:
    """The fields that a solver or another rule reads."""
    own_words = {(but.action.target, name) for name in but.action.values}.intersection(but.reads)
    readers = (rule for rule in binding.rules if rule is not but)
    reads = replace(binding, rules=[*readers]).reads if own_words else binding.reads
    return reads | binding.domain.outputs.keys()


def _called_again_by(rule: BoundRule, binding: Binding) -> BoundRule | None:
    """Calls on the job are made in the order of their rules' ids."""
    if rule.action.target not in binding.domain.called_once or rule.subject != binding.domain.context[0].name:
        return None
    same = (
        other for other in binding.rules if (other.subject, other.action.target) == (rule.subject, rule.action.target)
    )
    later = (other for other in same if (other.depth, other.id) > (rule.depth, rule.id))
    return next(
        (other for other in later if implies(formula(rule, binding.types), formula(other, binding.types))), None
    )
