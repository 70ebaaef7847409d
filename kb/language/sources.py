"""Finds rule files and reads them, keeping whatever is sound so that all problems are found at once."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from kb.errors import InputError, Problem, refuse
from kb.formats.document import MAX_YAML_BYTES, Document, parse_document
from kb.formats.files import PathLike, check_reach, check_size, on_disk, read_bytes, read_text
from kb.language.attributes import Attribute
from kb.language.rule import RULES_FORMAT, Rule, RuleFile, RuleText
from kb.language.table_files import SUFFIXES, is_decision_table, table_document, table_name, table_text
from kb.language.vocabulary import Type

Paths = PathLike | Iterable[PathLike]

MAX_RULE_BYTES = 2_000_000  # in one file

_OTHER_FORMAT = re.compile(
    r"""^format:\s*["']?(layout|state|scenario|timetable|requests|site|corrections)/""", re.MULTILINE
)


@dataclass(frozen=True)
class RuleSource:
    """The text of one rule file. A rulebook is made from these alone, so the audit log can keep them."""

    name: str
    text: str
    shipped: bool = False
    layer: int = 0  # among the user's files, a rule replaces one with its id in a lower layer


class ReadFile(NamedTuple):
    """A rule file that has been read: its sound rules, and the problems with the rest."""

    source: RuleSource
    document: Document
    file: RuleFile
    rules: tuple[Rule, ...]
    problems: tuple[Problem, ...]

    def rules_with(self, attributes: Iterable[Attribute]) -> tuple[tuple[Rule, ...], tuple[Problem, ...]]:
        """Its rules and problems. What a cell of a table means depends on the type of its column's attribute."""
        if not _is_table(self.source.name):
            return self.rules, self.problems
        types = ((f"{'consist' if one.fact == 'train' else one.fact}.{one.name}", one.type) for one in attributes)
        read = read_source(self.source, tuple(types))
        return read.rules, read.problems


def shipped_folder() -> Path:
    return Path(str(files("kb") / "rules"))


@lru_cache(maxsize=1)
def shipped_sources() -> tuple[RuleSource, ...]:
    entries = sorted(shipped_folder().glob("*.yaml"))
    return tuple(RuleSource(f"kb/rules/{entry.name}", entry.read_text("utf-8"), shipped=True) for entry in entries)


def sources_in(paths: Paths) -> tuple[RuleSource, ...]:
    """The rule files at these paths. An exact copy of a shipped file counts as that file."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    shipped = {source.text: source for source in shipped_sources()}
    found = {Path(source.name).resolve(): source for path in given for source in _sources_at(Path(on_disk(path)))}
    return tuple(dict.fromkeys(shipped.get(source.text, source) for source in found.values()))


def _sources_at(path: Path) -> list[RuleSource]:
    check_reach(path)
    if not path.is_dir():
        return [_table_at(path) if _is_table(str(path)) else RuleSource(str(path), read_text(path, MAX_RULE_BYTES))]
    inside = [
        file for file in sorted(path.rglob("*")) if not any(p.startswith(".") for p in file.relative_to(path).parts)
    ]
    found = [
        RuleSource(str(file), read_text(file, MAX_YAML_BYTES))
        for file in inside
        if file.suffix.lower() in (".yaml", ".yml")
    ]
    # The layouts and states of its examples may lie in the same folder.
    rules = [source for source in found if not _OTHER_FORMAT.search(source.text)]
    rules += _tables_among([file for file in inside if _is_table(str(file)) and not file.name.startswith("~$")], rules)
    if not rules:
        raise refuse("This folder holds no rule files", "Their names end in .yaml, .yml, .csv or .xlsx.", path)
    for source in rules:
        check_size(source.name, len(source.text), MAX_RULE_BYTES)
    return rules


def _is_table(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def _table_at(path: Path) -> RuleSource:
    text = table_text(read_bytes(path, limit=MAX_RULE_BYTES), str(path))
    check_size(str(path), len(text), MAX_RULE_BYTES)
    return RuleSource(str(path), text)


def _tables_among(paths: list[Path], others: list[RuleSource]) -> list[RuleSource]:
    """The decision tables, and the tables that a rule looks up. The rest may be the inputs of examples."""
    tables = []
    for path in paths:
        try:
            tables.append(_table_at(path))
        except InputError:
            if _may_hold_rules(path):
                raise
    deciding = [table for table in tables if is_decision_table(table.text)]
    texts = [source.text for source in (*others, *deciding)]
    return [one for one in tables if one in deciding or any(f"{table_name(one.name)}(" in text for text in texts)]


def _may_hold_rules(path: Path) -> bool:
    """Whether a table that cannot be read might be one of rules, and so must not be passed over."""
    with suppress(OSError), path.open("rb") as file:
        return path.suffix.lower() == ".xlsx" or b"then" in file.read(10_000).lower()
    return False


@lru_cache(maxsize=256)
def read_source(source: RuleSource, attributes: tuple[tuple[str, Type], ...] = ()) -> ReadFile:
    document, problems = Document(source.name), tuple[Problem, ...]()
    try:
        if _is_table(source.name):
            document, faults = table_document(source.text, source.name, dict(attributes))
            problems = tuple(faults)
        else:
            document = parse_document(source.text, source.name)
        file = document.validate(RuleFile, RULES_FORMAT)
        texts = dict(enumerate(file.rules))
    except InputError as error:
        problems += error.problems
        file, texts = _sound_parts(document.data)
    rules = tuple(Rule(text, document, index, source.shipped) for index, text in texts.items())
    return ReadFile(source, document, file, rules, problems)


def _sound_parts(data: Any) -> tuple[RuleFile, dict[int, RuleText]]:
    """What is left of a faulty file without the keys that are at fault."""
    if not isinstance(data, dict) or data.get("format") not in ("rules/1", RULES_FORMAT):
        return RuleFile(format="rules/1"), {}
    entries = data["rules"] if isinstance(data.get("rules"), list) else []
    texts = {index: _sound(RuleText, entry) for index, entry in enumerate(entries)}
    return _sound(RuleFile, {**data, "rules": []}), {index: text for index, text in texts.items() if text}


def _sound(model: type[RuleFile | RuleText], data: Any) -> Any:
    while isinstance(data, dict):
        try:
            return model.model_validate(data)
        except ValidationError as error:
            faulty = {fault["loc"][0] for fault in error.errors() if fault["loc"]} & data.keys()
            data = {key: value for key, value in data.items() if key not in faulty} if faulty else None
    return None
