"""Every problem with a set of rules, at once."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date
from itertools import groupby
from typing import Any

import pointsman
from kb.errors import Problem
from kb.facts import DOMAINS
from kb.facts.words import words_in_layout, words_in_scenario, words_in_timetable
from kb.formats.files import PathLike
from kb.language import review
from kb.language.near_words import near_misses, words_asked
from kb.language.no_effect import misleading, without_effect
from kb.language.rule import Rule
from kb.language.rulebook import Choices, Rulebook, Settings, draft
from kb.language.sources import Paths, RuleSource, read_source, shipped_sources, sources_in
from kb.language.syntax import ExpressionError
from kb.language.table_files import TableDocument
from kb.language.table_review import gaps_and_overlaps
from kb.model.layout import Layout
from kb.model.scenario import Scenario
from kb.model.timetable import Timetable
from pointsman.api.layouts import load_layout
from pointsman.authoring.examples import example_problems


def rules_check(
    paths: Paths = (),
    *,
    layout: Layout | PathLike | None = None,
    timetable: Timetable | PathLike | None = None,
    scenario: Scenario | PathLike | None = None,
    rules: Paths = (),
    attributes: Settings = None,
    day: date | None = None,
) -> dict[str, Any]:
    """Report every problem in some rule files, each with its line, cause and remedy.

    An error would stop a decision. A warning is about a rule that loads, but cannot do what it was meant to.

    Args:
        paths: The rule files or folders to check. By default they are the shipped ones.
        layout: A layout to check the names of tracks against.
        timetable: A timetable, against which types, tags and stations are checked.
        scenario: A scenario, against which stock, tags and its layout are checked.
        rules: Further rule files that they build on.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.

    Raises:
        InputError: A file cannot be read, or the layout is faulty. A fault in a rule is reported, and not raised.

    Example:
        >>> import pointsman
        >>> pointsman.rules_check(pointsman.example("operator/instructions.yaml"))["errors"]
        0
    """
    return check_sources(
        sources_in(paths),
        layout=layout,
        timetable=timetable,
        scenario=scenario,
        beside=sources_in(rules),
        attributes=attributes,
        day=day,
    )


def check_sources(
    sources: tuple[RuleSource, ...],
    *,
    layout: Layout | PathLike | None = None,
    timetable: Timetable | PathLike | None = None,
    scenario: Scenario | PathLike | None = None,
    beside: tuple[RuleSource, ...] = (),
    attributes: Settings = None,
    day: date | None = None,
) -> dict[str, Any]:
    """Like `rules_check`, for texts that need not be saved yet."""
    checked = sources or shipped_sources()
    everything = tuple(dict.fromkeys((*shipped_sources(), *beside, *checked)))
    book, errors = draft(everything, Choices.of((), None, attributes, day))
    names = [source.name for source in checked]
    own = sorted(
        (rule for rule in book.rules if rule.document.source in names),
        key=lambda rule: (names.index(rule.document.source), rule.index),
    )
    errors += book.bindings.misfits(book.rules)
    errors += [problem for source in checked for problem in example_problems(read_source(source), book)]
    warnings = list(review.idle_rules(book, own))
    bindings = [book.bindings.undated(job) for job in DOMAINS]
    errors += [problem for job in DOMAINS for rule, problem in without_effect(book, job) if rule.rule in own]
    warnings += [problem for binding in bindings for _, problem in misleading(binding)]
    warnings += _of_tables(book, own)
    words: dict[str, frozenset[str]] = {}
    if timetable is not None:
        words |= words_in_timetable(pointsman.load_timetable(timetable))
    if scenario is not None:
        words |= words_in_scenario(trains := pointsman.load_scenario(scenario))
        layout = layout or trains.layout
    if layout is not None:
        loaded, file = load_layout(layout), None if isinstance(layout, Layout) else str(layout)
        words |= {
            field: known for field, known in words_in_layout(loaded).items() if field.endswith(("tags", "station"))
        }
        errors += _against(book, loaded, file)
        warnings += review.undeclared_attributes(book, loaded, file)
    for binding in bindings:
        for miss in near_misses(binding, words, words_asked(binding)):
            (warnings if miss.matches or miss.rule.rule.shipped else errors).append(miss.problem)
    problems = [*_entries(errors, "error"), *_entries(warnings, "warning")]
    problems.sort(key=lambda problem: (problem["file"] or "", problem["line"] or 0))
    counts = {f"{kind}s": sum(one["severity"] == kind for one in problems) for kind in ("error", "warning")}
    written = sum(len(read_source(source).rules) for source in checked)
    return {"ok": not counts["errors"], "files": names, "rule_count": written, **counts, "problems": problems}


def _of_tables(book: Rulebook, own: list[Rule]) -> Iterator[Problem]:
    if rows := [rule for rule in own if isinstance(rule.document, TableDocument)]:
        bound = review.fits(book)
        formulas = review.formulas_of(book, bound)
        for _, table in groupby((rule for rule in rows if bound[rule.id]), lambda rule: rule.document.source):
            yield from gaps_and_overlaps([next(iter(bound[rule.id].values())) for rule in table], formulas)


def _against(book: Rulebook, layout: Layout, file: str | None) -> Iterator[Problem]:
    for job in DOMAINS:
        if "layout" in (binding := book.bindings.undated(job)).types:
            yield from review.strange_names(binding, layout)
    yield from review.strange_settings(book, layout)
    for attribute in (attribute for attribute in book.attributes if attribute.fact == "track"):
        for name, track in layout.tracks.items():
            try:
                attribute.value_for({"attributes": track.attributes})
            except ExpressionError as error:
                yield Problem(f"Attribute {attribute.name} of track {name}: {error.cause}", error.remedy, file)


def _entries(problems: Iterable[Problem], severity: str) -> list[dict[str, Any]]:
    return [{"severity": severity, **asdict(problem), "text": str(problem)} for problem in dict.fromkeys(problems)]
