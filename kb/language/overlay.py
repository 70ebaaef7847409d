"""Lays rule files over one another, and then the user's choices over them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from kb.errors import Problem, suggest
from kb.facts import DOMAINS
from kb.language.attributes import Attribute, Declaration
from kb.language.literals import Written, converted, literal
from kb.language.lookup_tables import CellError, LookupTable
from kb.language.reserved import is_reserved
from kb.language.rule import Rule
from kb.language.sources import ReadFile, RuleSource, read_source
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import TEXT, TRAIN_NAMES, list_of

MAX_RULES = 10_000
_MOST_REFUSED = 20  # each is bound afresh, to find its other faults too

# Rules and parameters that a release shipped, with the rule that now does their work. Naming one is no fault.
RETIRED = dict.fromkeys(
    ("THEN-ORDER", "THEN-REARRANGE", "THEN-HOLD", "THEN-NEW-PATH", "CHANGE-ORDER.places", "CHANGE-ORDER.flight_s"),
    "CHANGE-ORDER",
)

_ATTRIBUTE = re.compile(r"(?P<fact>\w+)(?::(?P<thing>.+))?\.(?P<name>[^\W\d]\w*)")
_NOWHERE = Problem("")  # the place of something given on the command line


class Overlay:
    """The rules and attributes that are left once each file has been laid over those before it."""

    def __init__(self, sources: Sequence[RuleSource]) -> None:
        self.files = sorted(map(read_source, sources), key=lambda read: _layer(read.source))
        self.problems: list[Problem] = []
        self.rules: dict[str, Rule] = {}
        self.refused: list[Rule] = []  # for their id
        self.attributes: dict[tuple[str, str], Attribute] = {}
        self.tables: dict[str, LookupTable] = {}
        self._table_sources: dict[str, RuleSource] = {}
        if sum(len(read.rules) for read in self.files) > MAX_RULES:
            self._blame(_NOWHERE, f"The rules are past the limit of {MAX_RULES:,}", "Give only those that apply here.")
            return
        layers: dict[object, int] = {}
        declared: dict[object, tuple[int, str]] = {}
        for read in self.files:
            self._declare(read, declared)
            self._add_tables(read)
        for read in self.files:
            rules, problems = read.rules_with(self.attributes.values())
            self.problems += problems
            for rule in rules:
                self._lay(rule, _layer(read.source), layers)
        self._check_overrides()

    def set_params(self, given: Iterable[tuple[str, Written]]) -> None:
        settings: dict[str, tuple[Written, Problem, int]] = {}
        for read in self.files:
            for name, value in read.file.params.items():
                place, layer = read.document.problem(("params", name), ""), _layer(read.source)
                if name in settings and settings[name][0] != value and settings[name][2] == layer:
                    self._blame(place, f"{name} is set to another value in {settings[name][1].file}", "Set it once.")
                settings[name] = value, place, layer
        settings |= {name: (value, _NOWHERE, 0) for name, value in given}
        for name, (value, place, _) in settings.items():
            self._set_param(name, value, place)

    def set_attributes(self, given: Iterable[tuple[str, Written]]) -> None:
        for setting, value in given:
            if not (match := _ATTRIBUTE.fullmatch(setting)):
                remedy = "Write it as consist.traction, or as track:2T.axle_load_t for one track."
                self._blame(_NOWHERE, f"'{setting}' does not name an attribute", remedy)
                continue
            key = match["fact"], match["name"]
            try:
                attribute = self._declared(*key) or self._undeclared(*key, match["thing"], value)
                if match["thing"] and "id" not in _fields(match["fact"]):
                    raise ExpressionError(f"a {match['fact']} has no name", f"Write {'.'.join(key)}.")
                self.attributes[attribute.fact, attribute.name] = attribute.set(match["thing"], value)
            except ExpressionError as error:
                self._blame(_NOWHERE, f"{setting} cannot be set: {error.cause}", error.remedy)

    def knows(self, setting: str) -> bool:
        """Whether there is anything for this attribute to be set for."""
        match = _ATTRIBUTE.fullmatch(setting)
        return bool(match and (self._declared(match["fact"], match["name"]) or self._is_read(match["name"])))

    def leave_out(self, without: Iterable[str]) -> None:
        for name in without:
            if name in RETIRED and name not in self.rules:
                continue
            if name not in self.rules:
                self._blame(_NOWHERE, f"There is no rule {name} to leave out", suggest(name, self.rules))
            elif self.rules[name].text.locked:
                self._blame(_NOWHERE, f"Rule {name} is locked, and cannot be left out", "Change the input instead.")
            else:
                del self.rules[name]

    def _lay(self, rule: Rule, layer: int, layers: dict[object, int]) -> None:
        earlier, text = self.rules.get(rule.id), rule.text
        if text.valid_from and text.valid_until and text.valid_until < text.valid_from:
            self.problems.append(rule.problem(("valid_until",), "it ends before it begins", "Correct the dates."))
        if earlier and layers[rule.id] == layer:
            self.problems.append(rule.problem(("id",), f"its id is used at {earlier.place} too", "Rename one."))
        elif earlier and earlier.shipped and earlier.text.locked:
            cause = "the shipped rule with this id is locked, and cannot be replaced"
            self.problems.append(rule.problem(("id",), cause, "Give yours another id."))
        else:
            self.rules[rule.id] = replace(rule, replaces=earlier.place) if earlier else rule
            layers[rule.id] = layer
            return
        self.refused += [rule] if len(self.refused) < _MOST_REFUSED else []

    def _declare(self, read: ReadFile, declared: dict[object, tuple[int, str]]) -> None:
        for setting, entry in read.file.attributes.items():
            place, match = read.document.problem(("attributes", setting), ""), _ATTRIBUTE.fullmatch(setting)
            try:
                if not match or match["thing"]:
                    raise ExpressionError("it needs a fact and a name", "Write it as consist.traction.")
                key = match["fact"], match["name"]
                _fields(match["fact"])
                if is_reserved(*key):
                    raise ExpressionError("Pointsman gives that field itself", "Use a new name.")
                attribute = Attribute.declared(*key, entry)
                layer, file = declared.get(key, (None, ""))
                if layer == _layer(read.source) and attribute != replace(self.attributes[key], meaning=entry.meaning):
                    raise ExpressionError(f"it is declared otherwise in {file}", "Declare it once.")
                self.attributes[key], declared[key] = attribute, (_layer(read.source), read.source.name)
            except ExpressionError as error:
                self._blame(place, f"Attribute {setting}: {error.cause}", error.remedy)

    def _add_tables(self, read: ReadFile) -> None:
        for name, rows in read.file.tables.items():
            earlier = self._table_sources.get(name)
            if name == "track" or not name.isidentifier() or (earlier and earlier.layer == read.source.layer):
                cause = f"it is in {earlier.name} too" if earlier else "a rule could not use that name"
                self.problems.append(read.document.problem(("tables", name), f"Table {name}: {cause}", "Rename it."))
                continue
            try:
                self.tables[name], self._table_sources[name] = LookupTable.of(name, rows), read.source
            except CellError as error:
                where, cause = (
                    ("tables", name, error.key, error.column),
                    f"{error.column} of {error.key}: {error.cause}",
                )
                self.problems.append(read.document.problem(where, f"Table {name}: {cause}", error.remedy))

    def _check_overrides(self) -> None:
        for rule, name in ((one, name) for one in self.rules.values() for name in one.text.overrides):
            if name in RETIRED and name not in self.rules:
                continue
            if name not in self.rules:
                cause, remedy = f"there is no rule {name} to override", suggest(name, self.rules, "Give its file too.")
            elif self.rules[name].text.locked:
                cause, remedy = f"rule {name} is locked, and cannot be overridden", "Change the input instead."
            else:
                continue
            self.problems.append(rule.problem(("overrides",), cause, remedy))

    def _declared(self, fact: str, name: str) -> Attribute | None:
        spellings = (fact, *TRAIN_NAMES) if fact in TRAIN_NAMES else (fact,)
        return next((self.attributes[one, name] for one in spellings if (one, name) in self.attributes), None)

    def _undeclared(self, fact: str, name: str, thing: str | None, value: Written) -> Attribute:
        """Declare an attribute that is only set, as long as some rule reads it."""
        fields = _fields(fact)
        if name == "tags" and name in fields:
            return Attribute(fact, name, list_of(TEXT), ())
        if is_reserved(fact, name):
            raise ExpressionError("Pointsman gives that field itself", "Change it where it comes from.")
        if not self._is_read(name):
            own = [".".join(key) for key in self.attributes]
            raise ExpressionError("no rule reads it", suggest(f"{fact}.{name}", own, "Give the rules with --rules."))
        attribute = Attribute.declared(fact, name, Declaration(default=value))
        return replace(attribute, default=False if attribute.type.kind == "bool" else None) if thing else attribute

    def _is_read(self, name: str) -> bool:
        mention = re.compile(rf"\.\s*{name}\b")
        return name == "tags" or any(mention.search(r.source.text) for r in self.files if not r.source.shipped)

    def _set_param(self, setting: str, value: Written, place: Problem) -> None:
        owner, _, name = setting.rpartition(".")
        rule = self.rules.get(owner)
        if rule is None or name not in rule.text.params:
            if setting in RETIRED or (owner in RETIRED and rule is None):
                return None
            known = [f"{rule.id}.{name}" for rule in self.rules.values() for name in rule.text.params]
            return self._blame(place, f"No rule has the parameter {setting}", suggest(setting, known))
        try:
            wanted = literal(name, rule.text.params[name])[0]
            new = converted(value, wanted)
        except ExpressionError as error:
            return self._blame(place, f"{setting} {error.cause.removeprefix('it ')}", error.remedy)
        if wanted.kind in ("list", "bool"):
            value = new if wanted.kind == "list" else str(new).lower()
        elif literal(name, value)[0].kind != wanted.kind:
            value = f'"{value}"'  # a name such as 16 stays text
        text = rule.text.model_copy(update={"params": {**rule.text.params, name: value}})
        self.rules[owner] = replace(rule, text=text)
        return None

    def _blame(self, place: Problem, cause: str, remedy: str) -> None:
        self.problems.append(replace(place, cause=cause, remedy=remedy))


def _layer(source: RuleSource) -> int:
    return -1 if source.shipped else source.layer


def _fields(fact: str) -> set[str]:
    """The fields that a fact has in any job. Raises `ExpressionError` if there is no such fact."""
    facts = [domain.facts[fact] for domain in DOMAINS.values() if fact in domain.facts]
    if not facts:
        known = {name for domain in DOMAINS.values() for name in domain.facts}
        raise ExpressionError(f"there is no fact '{fact}'", suggest(fact, known))
    return {name for known_fact in facts for name in known_fact.fields}
