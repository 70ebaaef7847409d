"""A rule as it is written, and the files that hold rules."""

from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from kb.errors import Problem
from kb.formats.document import Document
from kb.model import Name, Names, Record

RULES_FORMAT = "rules/1"


def _conditions(value: Any) -> Any:
    items = [value] if isinstance(value, str | dict) else value
    if isinstance(items, list) and not all(isinstance(item, str) for item in items):
        raise ValueError("a condition is one line of text. Quote it if it holds ': ' or begins with [.")
    return items


Conditions = Annotated[tuple[str, ...], BeforeValidator(_conditions)]


class RuleText(Record):
    """One entry of `rules`."""

    id: Name
    title: str = ""
    jobs: Names = Field(default=(), alias="for")
    about: Name | None = None
    params: dict[Name, str | tuple[str, ...]] = {}
    when: Conditions = ()
    unless: Conditions = ()
    then: Any
    because: str = ""
    source: str = ""
    owner: str = ""
    valid_from: date | None = None
    valid_until: date | None = None
    locked: bool = False


class RuleFile(Record):
    format: Literal["rules/1"]
    params: dict[Name, str | tuple[str, ...]] = {}  # RULE.name: value, for rules in any file
    rules: tuple[RuleText, ...] = ()


@dataclass(frozen=True)
class Rule:
    """A written rule, and where it stands."""

    text: RuleText
    document: Document = field(compare=False)
    index: int
    shipped: bool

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
