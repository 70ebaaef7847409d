"""Runs the examples that are kept beside rules."""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from inference.engine.tracer import Tracer
from kb.errors import InputError, PointsmanError, Problem, listed, refuse, suggest
from kb.language.rule import Example, Expected
from kb.language.rulebook import Choices, Rulebook, assemble
from kb.language.sources import Paths, ReadFile, RuleSource, read_source, shipped_folder, shipped_sources, sources_in
from pointsman.api.arguments import checked
from pointsman.audit.answers import as_logged, best_route, brief
from pointsman.jobs import JOBS

_CHOICES = ("without", "params", "attributes", "day")
_ABSENT = object()


def rules_test(paths: Paths = (), *, rules: Paths = (), day: date | None = None) -> dict[str, Any]:
    """Run the examples in some rule files, and name the rules that no example fires. Nothing is logged.

    Args:
        paths: The rule files or folders to test. By default they are the shipped ones.
        rules: Further rule files that they build on.
        day: The day for dated rules. By default it is today.

    Raises:
        InputError: A rule or an example is wrongly written. An example that fails is reported, and not raised.

    Example:
        >>> import pointsman
        >>> pointsman.rules_test(pointsman.example("operator/instructions.yaml"))["failed"]
        0
    """
    return run_examples(sources_in(paths) or sources_in(shipped_folder()), beside=sources_in(rules), day=day)


def run_examples(
    sources: tuple[RuleSource, ...], *, beside: tuple[RuleSource, ...] = (), day: date | None = None
) -> dict[str, Any]:
    """Like `rules_test`, for texts that need not be saved yet.

    An example's files are looked for beside its rule file.
    """
    everything = tuple(dict.fromkeys((*shipped_sources(), *beside, *sources)))
    book, files = assemble(everything, Choices.of((), None, None, day)), list(map(read_source, sources))
    if problems := [problem for read in files for problem in example_problems(read, book)]:
        raise InputError(*problems)
    fired: set[str] = set()
    results = [_run(read, index, book, fired) for read in files for index in range(len(read.file.examples))]
    failed = sum(not result["passed"] for result in results)
    return {
        "ok": not failed,
        "passed": len(results) - failed,
        "failed": failed,
        "examples": results,
        "unreached": [rule.id for read in files for rule in read.rules if rule.id not in fired],
    }


def example_problems(read: ReadFile, book: Rulebook) -> Iterator[Problem]:
    """What can be found wrong with a file's examples without running them."""
    known = {rule.id for source in book.sources for rule in read_source(source).rules}
    for index, example in enumerate(read.file.examples):
        keys, expect = example.model_extra or {}, example.expect
        faults: list[tuple[tuple[str, ...], str, str]] = []
        for key in keys.keys() - JOBS.keys():
            faults.append(((key,), f"has an unknown key '{key}'", suggest(key, [*JOBS, "title", "expect"])))
        if not faults and (len(keys) != 1 or not isinstance(next(iter(keys.values())), dict)):
            faults.append(((), "needs one job", "Write it as shunt: {layout: station.yaml, from: 1T, to: 4T}."))
        if expect == Expected():
            faults.append((("expect",), "expects nothing", f"Give {listed(Expected.model_fields, 'or')}."))
        for key, names in (("fires", expect.fires), ("silent", expect.silent)):
            for name in () if "rules" in _arguments(example) else set(names) - known:
                faults.append((("expect", key), f"names rule {name}, and there is none", suggest(name, known)))
        for where, cause, remedy in sorted(faults):
            yield read.document.problem(("examples", index, *where), f"Example {index + 1} {cause}", remedy)


def _arguments(example: Example) -> dict[str, Any]:
    return next((given for given in (example.model_extra or {}).values() if isinstance(given, dict)), {})


def _run(read: ReadFile, index: int, book: Rulebook, fired: set[str]) -> dict[str, Any]:
    example = read.file.examples[index]
    try:
        answer, tracer = _decide(example, Path(read.source.name).parent, book)
        faults = list(_unmet(example.expect, answer, tracer))
        fired.update(tracer.fired)
    except PointsmanError as error:
        faults = str(error).splitlines()
    place = {"file": read.source.name, "line": read.document.line(("examples", index))}
    return {"title": example.title or f"Example {index + 1}", **place, "passed": not faults, "faults": faults}


def _decide(example: Example, folder: Path, book: Rulebook) -> tuple[dict[str, Any], Tracer]:
    function = JOBS[next(iter(example.model_extra or {}))].function()
    arguments = checked(function, _arguments(example), folder.joinpath)
    if writes := [name for name in arguments if name in ("output", "graph", "html")]:
        raise refuse(f"An example writes no file, so it cannot give '{writes[0]}'", "Remove it.")
    book = assemble(tuple(dict.fromkeys((*book.sources, *sources_in(arguments.pop("rules", ()))))), book.choices)
    tracer = Tracer(book.changed(**{name: arguments.pop(name) for name in _CHOICES if name in arguments}))
    return as_logged(function(**arguments, rules=tracer.rules, audit=False).to_dict()), tracer


def _unmet(expect: Expected, answer: dict[str, Any], tracer: Tracer) -> Iterator[str]:
    summary = answer["explanation"]["summary"]
    if expect.status not in (None, answer["status"]):
        yield f"The status is {answer['status']}, not {expect.status}. {summary[0]}"
    if expect.route and (way := best_route(answer)) != list(expect.route):
        yield f"The best route is {brief(way)}, not {brief(list(expect.route))}."
    yield from (f"{rule} did not fire." for rule in expect.fires if not tracer.fired[rule])
    yield from (f"{rule} fired." for rule in expect.silent if tracer.fired[rule])
    said = " ".join([*summary, *(firing["because"] for firing in answer["explanation"]["fired"])])
    yield from (f"The explanation does not say '{words}'." for words in expect.says if words not in said)
    for path, wanted in expect.answer.items():
        if (found := _at(answer, path)) is _ABSENT:
            yield f"The answer has no {path}."
        elif not _matches(found, wanted):
            yield f"{path} is {brief(found)}, not {brief(wanted)}."


def _at(value: Any, path: str) -> Any:
    for key in path.split("."):
        items = {str(n): item for n, item in enumerate(value, 1)} if isinstance(value, list) else value
        value = items.get(key, _ABSENT) if isinstance(items, dict) else _ABSENT
    return value


def _matches(found: Any, wanted: Any) -> bool:
    """Whether a value is the one that an example wants, which is still text.

    Of a mapping, only its keys are compared.
    """
    if isinstance(wanted, Mapping):
        return isinstance(found, dict) and all(k in found and _matches(found[k], v) for k, v in wanted.items())
    if isinstance(wanted, list):
        return isinstance(found, list) and len(found) == len(wanted) and all(map(_matches, found, wanted))
    if isinstance(found, bool):
        return str(wanted).lower() == str(found).lower()
    if isinstance(found, int | float) and wanted is not None:
        try:
            return math.isclose(found, float(wanted), rel_tol=1e-9, abs_tol=1e-9)
        except ValueError:
            return False
    return bool(found == wanted)
