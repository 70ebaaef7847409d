"""The rules in force, and the facts that rules can read."""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from kb.errors import refuse, suggest
from kb.facts import DOMAINS
from kb.language.binding import Binding
from kb.language.bound_rule import BoundRule
from kb.language.prose import sentence
from kb.language.review import fits
from kb.language.rule import Rule
from kb.language.rulebook import Rulebook
from kb.language.vocabulary import NUMBER, Fact, Type, with_unit
from pointsman.api.deciding import Rules, Settings, rulebook


def rules_list(
    rules: Rules = (),
    *,
    job: str | None = None,
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
) -> dict[str, Any]:
    """List the rules, each as a sentence, with its source and the rule that it replaced.

    Args:
        rules: Your own rule files or folders, or the result of `load_rules`.
        job: Only the rules of this job, such as `shunt`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> "HR1" in [rule["id"] for rule in pointsman.rules_list(job="shunt")["rules"]]
        True
    """
    book, wanted = rulebook(rules, without, params, attributes, day), _jobs(job)
    bound, files = fits(book), [source.name for source in book.sources]
    in_order = sorted(book.rules, key=lambda rule: (files.index(rule.document.source), rule.index))
    return {
        "date": book.choices.day.isoformat(),
        "rules": [_rule(rule, bound[rule.id], book) for rule in in_order if bound[rule.id].keys() & wanted],
        "without": list(book.choices.without),
    }


def rules_fields(job: str | None = None, *, rules: Rules = (), attributes: Settings = None) -> dict[str, Any]:
    """List every fact and field that a rule can read, with its type and unit, and what a rule can rank by and call.

    Args:
        job: Only those of this job, such as `shunt`.
        rules: Your own rule files or folders, whose attributes and conclusions are then listed too.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> [fact["name"] for fact in pointsman.rules_fields("shunt")["jobs"][0]["facts"]][:3]
        ['job', 'consist', 'layout']
    """
    book = rulebook(rules, (), None, attributes, None)
    return {"jobs": [_job(book.bindings.undated(name)) for name in _jobs(job)]}


def _jobs(job: str | None) -> list[str]:
    if job is not None and job not in DOMAINS:
        raise refuse(f"There is no job '{job}'", suggest(job, DOMAINS))
    return [job] if job else list(DOMAINS)


def _rule(rule: Rule, jobs: Mapping[str, BoundRule], book: Rulebook) -> dict[str, Any]:
    job, bound = next(iter(jobs.items()))
    text = rule.text
    return {
        "id": rule.id,
        "title": text.title,
        "sentence": sentence(bound, book.bindings.undated(job).types),
        "jobs": list(jobs),
        "about": bound.subject,
        "action": bound.action.kind,
        **text.model_dump(mode="json", exclude={"id", "title", "jobs", "about"}),
        "in_force": rule.in_force(book.choices.day),
        "shipped": rule.shipped,
        "file": rule.document.source,
        "line": rule.problem((), "").line,
        "replaces": rule.replaces or None,
    }


def _job(binding: Binding) -> dict[str, Any]:
    domain = binding.domain
    solvers = {
        solver: [
            {"name": name, **_type(with_unit(name, one.type)), "meaning": one.meaning}
            | (
                {"least": one.least, "most": one.most if math.isfinite(one.most) else None}
                if one.type == NUMBER
                else {}
            )
            for name, one in settings.items()
        ]
        for solver, settings in domain.solvers.items()
    }
    facts = [_fact(fact, binding) for fact in domain.facts.values()]
    return {"job": domain.name, "facts": facts, "measures": dict(domain.measures), "solvers": solvers}


def _fact(fact: Fact, binding: Binding) -> dict[str, Any]:
    fields = []
    for name, kind in binding.types[fact.name].items():
        if name in fact.fields:
            origin, meaning = "given", fact.fields[name][1]
        elif attribute := binding.attributes.get((fact.name, name)):
            origin, meaning = "attribute", attribute.meaning or "An attribute of your own."
        else:
            makers = [r.id for r in binding.rules if r.action.target == fact.name and name in r.action.values]
            origin, meaning = "concluded", f"Concluded by {', '.join(makers)}."
        fields.append({"name": f"{fact.name}.{name}", **_type(kind), "origin": origin, "meaning": meaning})
    return {
        "name": fact.name,
        "meaning": fact.meaning,
        "always": fact in binding.domain.context,
        "beside": list(fact.beside),
        "actions": list(fact.actions),
        "fields": fields,
    }


def _type(kind: Type) -> dict[str, Any]:
    return {"type": str(Type(kind.kind, item=kind.item, fact=kind.fact)), "unit": kind.unit, "choices": [*kind.choices]}
