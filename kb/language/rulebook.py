"""The rules in force: the shipped ones, with the user's laid over them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Any

from kb.errors import InputError, Problem, suggest
from kb.facts import DOMAINS
from kb.formats.files import typed, typed_names
from kb.language.attributes import Attribute
from kb.language.binding import Binding, bind
from kb.language.literals import Written, as_written
from kb.language.lookup_tables import LookupTable
from kb.language.overlay import Overlay
from kb.language.rule import Rule
from kb.language.sources import Paths, RuleSource, shipped_sources, sources_in

Settings = Mapping[str, object] | None
Tables = Mapping[str, LookupTable]
Pairs = tuple[tuple[str, Written], ...]


@dataclass(frozen=True)
class Choices:
    """The user's choices that apply on top of the rule files: the day, rules left out, parameters and attributes."""

    day: date  # dated rules are in force, or not, as of this day
    without: tuple[str, ...] = ()
    params: Pairs = ()
    attributes: Pairs = ()

    @classmethod
    def of(cls, without: str | Iterable[str], params: Settings, attributes: Settings, day: date | None) -> "Choices":
        left_out = tuple(sorted(set(typed_names(without))))
        return cls(day or date.today(), left_out, _pairs(params), _pairs(attributes))

    def also(self, without: Iterable[str], params: Settings, attributes: Settings, day: date | None) -> "Choices":
        more = Choices.of(without, params, attributes, day or self.day)
        settings = dict(self.params + more.params), dict(self.attributes + more.attributes)
        return Choices.of(self.without + more.without, *settings, more.day)


def _pairs(settings: Settings) -> Pairs:
    return tuple(sorted((typed(name), as_written(value)) for name, value in (settings or {}).items()))


class Bindings(Mapping[str, Binding]):
    """The rules as each job sees them. They are bound to a job when it first asks for them."""

    def __init__(self, rules: Sequence[Rule], attributes: Sequence[Attribute], tables: Tables, day: date) -> None:
        self._rules, self._attributes, self.tables, self._day = rules, attributes, tables, day
        self._undated: dict[str, Binding] = {}
        self._in_force: dict[str, Binding] = {}

    def undated(self, job: str) -> Binding:
        """A job's binding, including the rules that are not in force on the day."""
        if job not in self._undated:
            self._undated[job] = bind(self._rules, DOMAINS[job], self._attributes, self.tables, self._day)
        return self._undated[job]

    def misfits(self, rules: Iterable[Rule]) -> list[Problem]:
        """The problems of rules that do not fit. A rule must fit each job that it names, or else at least one job."""
        problems: list[Problem] = []
        for rule in rules:
            for job in rule.text.jobs:
                if job in DOMAINS:
                    problems += self.undated(job).misfits.get(rule.id, [])
                else:
                    problems.append(rule.problem(("for",), f"there is no job '{job}'", suggest(job, DOMAINS)))
            if not rule.text.jobs and all(rule.id in self.undated(job).misfits for job in DOMAINS):
                problems += min((self.undated(job).misfits[rule.id] for job in DOMAINS), key=_distance)
        return list(dict.fromkeys(problems))

    def __getitem__(self, job: str) -> Binding:
        if job not in self._in_force:
            binding = self.undated(job)
            broken = [rule for rule in self._rules if job in rule.text.jobs and rule.id in binding.misfits]
            if broken:  # a shipped rule that read what a replaced one concluded
                raise InputError(*dict.fromkeys(p for rule in broken for p in binding.misfits[rule.id]))
            self._in_force[job] = replace(binding, rules=[r for r in binding.rules if r.rule.in_force(self._day)])
        return self._in_force[job]

    def __iter__(self) -> Iterator[str]:
        return iter(DOMAINS)

    def __len__(self) -> int:
        return len(DOMAINS)


def _distance(problems: Iterable[Problem]) -> tuple[int, int]:
    """How badly a rule fits a job. It was probably meant for the job that lacks the fewest of its facts."""
    lacking = ["there is no fact" in problem.cause for problem in problems]
    return sum(lacking), len(lacking)


@dataclass(frozen=True, eq=False)
class Rulebook:
    """The rules in force, with the files and choices that they were made from."""

    sources: tuple[RuleSource, ...]
    choices: Choices
    rules: tuple[Rule, ...]  # less those replaced or left out, but with those not in force on the day
    attributes: tuple[Attribute, ...]
    bindings: Bindings = field(repr=False)
    muted: frozenset[str] = frozenset()  # rules that still fire, but to no effect, to see what they decide
    unmuted: "Rulebook | None" = field(default=None, repr=False)  # that it was made from, if any are

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Rulebook":
        choices = Choices.of(data["without"], data["params"], data.get("attributes"), date.fromisoformat(data["date"]))
        return assemble(tuple(RuleSource(**source) for source in data["sources"]), choices)

    def to_data(self) -> dict[str, Any]:
        """Everything that it was made from, as plain data."""
        return {
            "sources": [asdict(source) for source in self.sources],
            "without": list(self.choices.without),
            "params": dict(self.choices.params),
            "attributes": dict(self.choices.attributes),
            "date": self.choices.day.isoformat(),
        }

    def changed(
        self, without: Iterable[str] = (), params: Settings = None, attributes: Settings = None, day: date | None = None
    ) -> "Rulebook":
        """The same files, with further choices."""
        choices = self.choices.also(without, params, attributes, day)
        return self if choices == self.choices else assemble(self.sources, choices)

    @cached_property
    def locked(self) -> frozenset[str]:
        return frozenset(rule.id for rule in self.rules if rule.text.locked)

    @cached_property
    def own(self) -> tuple[Rule, ...]:
        """The user's rules that are in force."""
        return tuple(rule for rule in self.rules if not rule.shipped and rule.in_force(self.choices.day))

    def with_rules(self, rules: Iterable[Rule]) -> "Rulebook":
        """A copy with other rules, which are not checked. It is used to try what one rule does."""
        kept = tuple(sorted(rules, key=lambda rule: rule.id))
        return replace(
            self, rules=kept, bindings=Bindings(kept, self.attributes, self.bindings.tables, self.choices.day)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (self.sources, self.choices)  # bound rules are functions, which do not travel


def load_rules(
    paths: Paths = (),
    *,
    without: str | Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
) -> Rulebook:
    """Read the shipped rules, with your own laid over them.

    Args:
        paths: Your own rule files or folders.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"HR2.cap_min": 60}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day that decides which dated rules are in force. By default it is today.

    Raises:
        InputError: A rule or a choice cannot be used. It has every problem that was found.

    Example:
        >>> import pointsman
        >>> rules = pointsman.load_rules(params={"SHUNT.margin_m": 5})
        >>> pointsman.shunt(pointsman.example("model-station.yaml"), "16", "23", rules=rules, audit=False).status
        'found'
    """
    sources = tuple(dict.fromkeys((*shipped_sources(), *sources_in(paths))))
    return assemble(sources, Choices.of(without, params, attributes, day))


@lru_cache(maxsize=32)
def assemble(sources: tuple[RuleSource, ...], choices: Choices) -> Rulebook:
    """A rulebook from texts. The same texts give the same object, and with it the verdicts cached so far."""
    rulebook, problems = draft(sources, choices)
    if problems:
        raise InputError(*problems)
    return rulebook


def draft(sources: tuple[RuleSource, ...], choices: Choices) -> tuple[Rulebook, list[Problem]]:
    """A rulebook of whatever is sound, and every problem with the rest."""
    overlay = Overlay(sources)
    overlay.set_params(choices.params)
    overlay.set_attributes(choices.attributes)
    overlay.leave_out(choices.without)
    rules = tuple(overlay.rules[name] for name in sorted(overlay.rules))
    attributes = tuple(overlay.attributes.values())
    bindings = Bindings(rules, attributes, overlay.tables, choices.day)
    problems = overlay.problems + bindings.misfits(rule for rule in rules if not rule.shipped)
    for rule in overlay.refused:
        others = [other for other in rules if other.id != rule.id]
        problems += Bindings([*others, rule], attributes, overlay.tables, choices.day).misfits([rule])
    in_order = sorted(dict.fromkeys(problems), key=lambda problem: (problem.file or "", problem.line or 0))
    return Rulebook(sources, choices, rules, attributes, bindings), in_order
