"""The rules in force: the shipped ones, with the user's laid over them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from kb.errors import InputError, Problem, refuse, suggest
from kb.facts import DOMAINS
from kb.formats.document import parse_document
from kb.formats.files import PathLike, read_text
from kb.language.binding import Binding, bind, parameter
from kb.language.rule import RULES_FORMAT, Rule, RuleFile

Written = str | tuple[str, ...]


@dataclass(frozen=True)
class RuleSource:
    """The text of one rule file. A rulebook is made from these alone, so the audit log can keep them."""

    name: str
    text: str
    shipped: bool = False


@dataclass(frozen=True, eq=False)
class Rulebook:
    sources: tuple[RuleSource, ...]
    without: tuple[str, ...]
    params: tuple[tuple[str, Written], ...]
    day: date  # dated rules are in force, or not, as of this day
    rules: tuple[Rule, ...]  # less those replaced or left out, but with those not in force on `day`
    bindings: Mapping[str, Binding] = field(repr=False)

    def to_data(self) -> dict[str, Any]:
        """The choices that made this rulebook from its sources."""
        return {"without": list(self.without), "params": dict(self.params), "date": self.day.isoformat()}


def load_rules(
    paths: PathLike | Iterable[PathLike] = (),
    *,
    without: str | Iterable[str] = (),
    params: Mapping[str, object] | None = None,
    day: date | None = None,
) -> Rulebook:
    """The shipped rules, with those in `paths` (files or folders) laid over them.

    `without` leaves rules out, `params` sets parameters as `{"HR2.cap_min": 60}`, and `day` (today by
    default) decides which dated rules are in force. Raises `InputError` with every problem found.
    """
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    found = {file.resolve(): file for path in given for file in _files(Path(path))}
    sources = (*shipped_sources(), *(RuleSource(str(file), read_text(file)) for file in found.values()))
    left_out = tuple(sorted({without} if isinstance(without, str) else set(without)))
    settings = tuple(sorted((name, _written(value)) for name, value in (params or {}).items()))
    return assemble(sources, left_out, settings, day or date.today())


@lru_cache(maxsize=1)
def shipped_sources() -> tuple[RuleSource, ...]:
    entries = sorted((files("kb") / "rules").iterdir(), key=lambda entry: entry.name)
    return tuple(
        RuleSource(f"kb/rules/{entry.name}", entry.read_text("utf-8"), shipped=True)
        for entry in entries
        if entry.name.endswith(".yaml")
    )


@lru_cache(maxsize=16)
def assemble(
    sources: tuple[RuleSource, ...],
    without: tuple[str, ...],
    params: tuple[tuple[str, Written], ...],
    day: date,
) -> Rulebook:
    """A rulebook from texts. The same texts give the same object, and with it the verdicts cached so far."""
    problems: list[Problem] = []
    written, settings = _read(sources, problems)
    rules = _lay_over(written, problems)
    _set_params(rules, settings | {name: (value, Problem("")) for name, value in params}, problems)
    _leave_out(rules, without, problems)
    kept = tuple(rules[name] for name in sorted(rules))
    bindings = {name: bind(kept, domain) for name, domain in DOMAINS.items()}
    problems += _misfits(kept, bindings)
    if problems:
        raise InputError(*sorted(problems, key=lambda problem: (problem.file or "", problem.line or 0)))
    for binding in bindings.values():
        binding.rules = [bound for bound in binding.rules if bound.rule.in_force(day)]
    return Rulebook(sources, without, params, day, kept, bindings)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() in (".yaml", ".yml")
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    )
    if not found:
        raise refuse("This folder holds no rule files", "Their names end in .yaml or .yml.", path)
    return found


def _written(value: object) -> Written:
    if isinstance(value, list | tuple):
        return tuple(map(str, value))
    return f"{value:f}" if isinstance(value, float) else str(value)


# A parameter's new value, and the place to blame if it is wrong.
_Settings = dict[str, tuple[Written, Problem]]


def _read(sources: Sequence[RuleSource], problems: list[Problem]) -> tuple[list[Rule], _Settings]:
    rules: list[Rule] = []
    settings: _Settings = {}
    for source in sources:
        try:
            document = parse_document(source.text, source.name)
            file = document.validate(RuleFile, RULES_FORMAT)
        except InputError as error:
            problems += error.problems
            continue
        rules += [Rule(text, document, index, source.shipped) for index, text in enumerate(file.rules)]
        for name, value in file.params.items():
            place = document.problem(("params", name), "")
            if name in settings and settings[name][0] != value:
                cause = f"{name} is set to another value in {settings[name][1].file}"
                problems.append(replace(place, cause=cause, remedy="Set it once."))
            settings[name] = value, place
    return rules, settings


def _lay_over(written: list[Rule], problems: list[Problem]) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    for rule in sorted(written, key=lambda rule: not rule.shipped):
        earlier, text = rules.get(rule.id), rule.text
        if earlier and earlier.shipped == rule.shipped:
            problems.append(rule.problem(("id",), f"its id is used at {earlier.place} too", "Rename one."))
        elif earlier and earlier.text.locked:
            cause = "the shipped rule with this id is locked, and cannot be replaced"
            problems.append(rule.problem(("id",), cause, "Give yours another id."))
        else:
            rules[rule.id] = rule
        if text.valid_from and text.valid_until and text.valid_until < text.valid_from:
            problems.append(rule.problem(("valid_until",), "it ends before it begins", "Correct the dates."))
    return rules


def _set_params(rules: dict[str, Rule], settings: _Settings, problems: list[Problem]) -> None:
    known = [f"{rule.id}.{name}" for rule in rules.values() for name in rule.text.params]
    for setting, (value, place) in settings.items():
        if setting not in known:
            cause = f"No rule has the parameter {setting}"
            problems.append(replace(place, cause=cause, remedy=suggest(setting, known)))
            continue
        owner, _, name = setting.rpartition(".")
        rule = rules[owner]
        wanted = parameter(name, rule.text.params[name])[0]
        if wanted.kind == "list" and isinstance(value, str):
            value = tuple(item.strip() for item in value.split(",") if item.strip())
        if parameter(name, value)[0].kind != wanted.kind:
            cause, remedy = f"{setting} cannot be '{value}'", f"Give it as: {wanted}."
            problems.append(replace(place, cause=cause, remedy=remedy))
        else:
            text = rule.text.model_copy(update={"params": {**rule.text.params, name: value}})
            rules[owner] = replace(rule, text=text)


def _leave_out(rules: dict[str, Rule], without: Sequence[str], problems: list[Problem]) -> None:
    for name in without:
        if name not in rules:
            problems.append(Problem(f"There is no rule {name} to leave out", suggest(name, rules)))
        elif rules[name].text.locked:
            problems.append(Problem(f"Rule {name} is locked, and cannot be left out", "Change the input instead."))
        else:
            del rules[name]


def _misfits(rules: Sequence[Rule], bindings: Mapping[str, Binding]) -> list[Problem]:
    """A rule must fit each job that it names, or at least one job if it names none."""
    problems: list[Problem] = []
    for rule in rules:
        for job in rule.text.jobs:
            if job in bindings:
                problems += bindings[job].misfits.get(rule.id, [])
            else:
                problems.append(rule.problem(("for",), f"there is no job '{job}'", suggest(job, bindings)))
        if not rule.text.jobs:
            fewest = min((binding.misfits.get(rule.id, []) for binding in bindings.values()), key=len)
            problems += fewest
    return list(dict.fromkeys(problems))
