"""A rule as it is written, and the files that hold rules."""

from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from kb.errors import Problem
from kb.formats.document import Document
from kb.language.attributes import Declared
from kb.language.literals import Written
from kb.model.record import Name, Names, Record

RULES_FORMAT = "rules/2"


def condition_lines(value: Any) -> Any:
    items = [value] if isinstance(value, str | dict) else value
    if isinstance(items, list) and not all(isinstance(item, str) for item in items):
        raise ValueError("a condition is one line of text. Quote it if it holds ': ' or begins with [.")
    return items


Conditions = Annotated[tuple[str, ...], BeforeValidator(condition_lines)]


class RuleText(Record):
    """One entry of `rules`."""

    id: Name
    title: str = ""
    jobs: Names = Field(default=(), alias="for")
    about: Name | None = None
    params: dict[Name, Written] = {}
    when: Conditions = ()
    unless: Conditions = ()
    then: Any
    overrides: Names = ()
    because: str = ""
    source: str = ""
    owner: str = ""
    valid_from: date | None = None
    valid_until: date | None = None
    locked: bool = False


class Expected(Record):
    """What an example should come to."""

    status: Literal["found", "impossible", "gave_up"] | None = None
    route: Names = ()  # the tracks of the best route, in order
    fires: Names = ()
    silent: Names = ()
    says: Names = ()  # words in the explanation
    answer: dict[Name, Any] = {}  # values in the JSON, by their path


class Example(Record):
    """One entry of `examples`. Its one further key is a command, with that command's arguments."""

    model_config = ConfigDict(extra="allow")

    title: str = ""
    expect: Expected


class RuleFile(Record):
    """A rule file (`rules/2`): attributes, parameters, tables, rules and their examples."""

    format: Literal["rules/1", "rules/2"]
    attributes: dict[Name, Declared] = {}  # fact.name: what it is
    params: dict[Name, Written] = {}  # RULE.name: value, for rules in any file
    tables: dict[Name, dict[Name, dict[Name, Written]]] = {}  # by name, key and column
    rules: tuple[RuleText, ...] = ()
    examples: tuple[Example, ...] = ()


@dataclass(frozen=True)
class Rule:
    """A written rule, and where it stands."""

    text: RuleText
    document: Document = field(compare=False)
    index: int
    shipped: bool
    replaces: str = field(default="", compare=False)  # the place of the rule that it is laid over

    @property
    def id(self) -> str:
        return self.text.id

    @property
    def place(self) -> str:
        return f"{self.document.source}:{self.document.line(('rules', self.index))}"

    def in_force(self, day: date) -> bool:
        return (self.text.valid_from or day) <= day <= (self.text.valid_until or day)

    def problem(self, where: tuple[str | int, ...], cause: str, remedy: str = "") -> Problem:
        return self.document.problem(("rules", self.index, *where), f"Rule {self.id}: {cause}", remedy)
