"""Binds written rules to one job's vocabulary: every name and type is checked before any rule runs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import starmap
from typing import Any

from kb.errors import Problem
from kb.language.actions import concluded
from kb.language.attributes import Attribute
from kb.language.bound_rule import BoundRule, RuleBinder
from kb.language.expression import Expression
from kb.language.lookup_tables import LookupTable
from kb.language.reserved import is_reserved
from kb.language.rule import Rule
from kb.language.spelling import Read, Spelling, own
from kb.language.syntax import ExpressionError, Node, TrackLookup, parse, track_lookup
from kb.language.vocabulary import BOOL, SPEED, Domain, Type, with_unit


@dataclass
class Binding:
    """The rules that fit a domain, and why each of the others does not."""

    domain: Domain
    types: dict[str, dict[str, Type]]  # the domain's fields, the user's attributes, and what rules conclude
    attributes: dict[tuple[str, str], Attribute] = field(default_factory=dict)
    rules: list[BoundRule] = field(default_factory=list)
    lookups: dict[str, TrackLookup] = field(default_factory=dict)  # by the field of the layout that holds each
    misfits: dict[str, list[Problem]] = field(default_factory=dict)

    @cached_property
    def reads(self) -> set[Read]:
        """Every field that a rule reads, of a fact or of the items of a list."""
        parts = (part for rule in self.rules for part in (*rule.deciding, *rule.because.expressions))
        return {read for part in parts for read in (*part.reads, *part.item_reads)}


def bind(
    rules: Sequence[Rule],
    domain: Domain,
    attributes: Iterable[Attribute] = (),
    tables: Mapping[str, LookupTable] = {},
    day: date | None = None,
) -> Binding:
    """A rule overrides another only if it is in force on the `day`."""
    binding = Binding(domain, domain.types())
    by_id = {rule.id: rule for rule in rules if domain.name in (rule.text.jobs or [domain.name])}
    owned = _add_attributes(binding, attributes) | _owned_conclusions(by_id.values(), domain)
    spellings = {shipped: Spelling(domain, tables, frozenset(() if shipped else owned)) for shipped in (True, False)}
    given = {(name, f) for name, fact in domain.facts.items() for f in fact.fields if f not in fact.changing}
    given.update(binding.attributes)
    needs, specials = _needs(by_id.values(), spellings), dict[str, list[str]]()
    for rule in (rule for rule in by_id.values() if not day or rule.in_force(day)):
        for general in needs.keys() & set(rule.text.overrides):
            specials.setdefault(general, []).append(rule.id)
            needs[general].add(rule.id)
    depths: dict[str, int] = {}
    bound: dict[str, BoundRule] = {}
    for name in _in_order(dict(needs), by_id, binding):
        depths[name] = 1 + max((depths.get(other, -1) for other in needs[name]), default=-1)
        binder = RuleBinder(by_id[name], binding.types, spellings[by_id[name].shipped], given)
        if one := binder.bind(depths[name]):
            for special in filter(None, map(bound.get, specials.get(name, ()))):
                one = _giving_way(one, special, binding)
            _add_types(binding, one)
            bound[name] = one
        else:
            makers = needs[name].difference(specials.get(name, ()))
            binding.misfits[name] = _own_problems(binder.problems, makers, by_id, binding)
    binding.rules = [bound[name] for name in sorted(bound) if name not in binding.misfits]
    return binding


def _add_attributes(binding: Binding, attributes: Iterable[Attribute]) -> set[Read]:
    """Returns those that are named like another field of their fact."""
    domain, owned = binding.domain, set()
    for attribute in sorted(attributes, key=lambda attribute: attribute.fact not in binding.types):
        if (fact := domain.fact_named(attribute.fact)) not in binding.types:
            continue
        here = replace(attribute, fact=fact)
        if here.name == "tags" and (other := binding.attributes.get((fact, "tags"))):
            here = replace(
                other, default=(*(other.default or ()), *(here.default or ())), by_id={**here.by_id, **other.by_id}
            )
        elif here.name != "tags" and here.name in binding.types[fact]:
            owned.add((attribute.fact, attribute.name))
            here = replace(here, stored_as=own(here.name))
        binding.attributes[fact, here.key] = here
        binding.types[fact].setdefault(here.key, here.type)
    return owned


def _owned_conclusions(rules: Iterable[Rule], domain: Domain) -> set[Read]:
    fields = {name: fact.fields for name, fact in domain.facts.items()}
    made = (read for rule in rules if not rule.shipped for read in concluded(rule.text.then))
    return {read for read in made if read[1] in fields.get(domain.fact_named(read[0]), ()) and not is_reserved(*read)}


def _add_types(binding: Binding, rule: BoundRule) -> None:
    for name, value in rule.action.values.items() if rule.action.kind == "conclude" else ():
        binding.types[rule.action.target].setdefault(name, with_unit(name, value.type))
    for _, name in rule.reads:
        if asked := track_lookup(name):
            binding.types["layout"][name], binding.lookups[name] = binding.types["track"][asked.field], asked


def _giving_way(general: BoundRule, special: BoundRule, binding: Binding) -> BoundRule:
    """The general rule, with the further condition that the special one does not apply."""
    facts, subject = binding.domain.facts, general.subject
    for_the_job = {binding.domain.context[0].name, binding.domain.train}
    if special.subject not in (subject, binding.domain.context[0].name, *facts[subject].beside):
        # A ban on a track is one on each way into it, and a train's speed is its speed on each track.
        narrows = (
            subject in facts[special.subject].beside if subject not in for_the_job else general.action.kind == SPEED
        )
        if (
            not narrows
            or general.action.kind == "conclude"
            or general.action.kind not in facts[special.subject].actions
        ):
            cause = (
                f"it is about the {special.subject}, so it cannot override {general.id}, which is about the {subject}"
            )
            binding.misfits[special.id] = [special.rule.problem(("overrides",), cause, "Make both about one fact.")]
            return general
        subject = special.subject
    tree = Node("not", parts=(Node("and", parts=tuple(special.with_values(test.tree) for test in special.tests)),))
    test = Expression(
        f"unless rule {special.id} applies",
        tree,
        BOOL,
        lambda scope: not all(test.evaluate(scope) for test in special.tests),
        tuple(dict.fromkeys(read for test in special.tests for read in test.reads)),
        tuple(dict.fromkeys(read for test in special.tests for read in test.item_reads)),
    )
    return replace(general, subject=subject, tests=(*general.tests, test))


def _own_problems(problems: list[Problem], needs: set[str], by_id: dict[str, Rule], binding: Binding) -> list[Problem]:
    """A rule's own problems.

    A field that is missing because the rule that concludes it is broken is not one of them.
    """
    broken = sorted(needs & binding.misfits.keys())
    lost = [f"has no field '{name}'" for maker in broken for _, name in concluded(by_id[maker].text.then)]
    own = [problem for problem in problems if not problem.cause.endswith(tuple(lost))]
    return own or [problem for maker in broken for problem in binding.misfits[maker]]


def _needs(rules: Iterable[Rule], spellings: Mapping[bool, Spelling]) -> dict[str, set[str]]:
    """For each rule, the rules whose conclusions it reads."""
    rules, facts = sorted(rules, key=lambda rule: rule.id), spellings[True].domain.facts
    makers: dict[str, list[tuple[str, str]]] = {}
    for rule in rules:
        for fact, name in starmap(spellings[rule.shipped].field, concluded(rule.text.then)):
            if fact in facts and name not in facts[fact].fields:
                makers.setdefault(name, []).append((fact, rule.id))
    # A quantifier's item could be any fact, so it waits for every field of that name.
    return {
        rule.id: {
            maker
            for fact, name in starmap(spellings[rule.shipped].field, mentions(rule) if makers else ())
            for made, maker in makers.get(name, ())
            if fact == made or fact not in (*facts, "params")
        }
        for rule in rules
    }


def mentions(rule: Rule) -> Iterable[tuple[str, str]]:
    """The fields in a rule, as they are written."""
    braces = [piece.partition("}")[0] for piece in rule.text.because.split("{")[1:]]
    # What a rule says of its own conclusion is no circle: `because` is filled in after it has fired.
    own = concluded(rule.text.then)
    for text in (*rule.text.when, *rule.text.unless, *_texts(rule.text.then), *braces):
        with suppress(ExpressionError):  # reported when the rule is bound
            fields = [node.value for node in parse(text).walk() if node.op == "field"]
            yield from (read for read in fields if text not in braces or read not in own)


def _texts(then: Any) -> list[str]:
    """The expressions in a `then`."""
    if not isinstance(then, dict):
        return []
    texts = [value for key, value in then.items() if isinstance(value, str) and key != "conclude"]
    return texts + [text for value in then.values() for text in _texts(value)]


def _in_order(needs: dict[str, set[str]], by_id: dict[str, Rule], binding: Binding) -> list[str]:
    while True:
        try:
            return list(TopologicalSorter({name: sorted(needs[name]) for name in needs}).static_order())
        except CycleError as error:
            circle = error.args[1]
            overriding = all(by_id[name].text.overrides for name in circle)
            cause = "it overrides itself" if overriding else "it waits for its own conclusion"
            cause += f", in a circle: {' > '.join(circle)}"
            for name in set(circle):
                binding.misfits[name] = [by_id[name].problem(("then",), cause, "Break the circle.")]
                del needs[name]
            needs = {name: others.difference(circle) for name, others in needs.items()}
