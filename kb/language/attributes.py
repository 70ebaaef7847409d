"""The user's own attributes of tracks, consists and trains. A rule file declares each, so that it can be checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from kb.errors import listed
from kb.language.literals import Written, converted, literal
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import BOOL, NUMBER, TEXT, TIME, Type, list_of, one_of, with_unit
from kb.model.record import Names, Record

_TYPES = {"number": NUMBER, "time": TIME, "text": TEXT, "flag": BOOL, "list": list_of(TEXT)}


class Declaration(Record):
    """One entry of `attributes`. With no default, the attribute is not known until something gives it."""

    default: Written | None = None
    type: Literal["number", "time", "text", "flag", "list"] | None = None
    one_of: Names = ()
    meaning: str = ""


def default_alone(value: Any) -> Any:
    """Lets `consist.heavy: false` stand for `consist.heavy: {default: false}`."""
    return value if isinstance(value, dict | Declaration) else {"default": value}


Declared = Annotated[Declaration, BeforeValidator(default_alone)]


@dataclass(frozen=True)
class Attribute:
    """One of the user's own attributes, with its type, its default and any values set for single things."""

    fact: str
    name: str
    type: Type
    default: Any
    meaning: str = ""
    by_id: Mapping[str, Any] = field(default_factory=dict)  # set for one track or train, whatever its file says
    stored_as: str = ""  # where the fact has another field with its name

    @property
    def key(self) -> str:
        """The name under which a fact holds it."""
        return self.stored_as or self.name

    @classmethod
    def declared(cls, fact: str, name: str, entry: Declaration) -> "Attribute":
        if entry.one_of:
            kind = one_of(*entry.one_of)
        elif entry.type:
            kind = with_unit(name, _TYPES[entry.type])
        elif entry.default is not None:
            kind = literal(name, entry.default)[0]
        else:
            raise ExpressionError("it has neither a default nor a type", "Give one, as in {type: number}.")
        attribute = cls(fact, name, kind, None, entry.meaning)
        return attribute if entry.default is None else attribute.set(None, entry.default)

    def set(self, thing: str | None, written: Written) -> "Attribute":
        """The same attribute with a new value for one thing, or a new default."""
        value = self.read(written)
        return replace(self, default=value) if thing is None else replace(self, by_id={**self.by_id, thing: value})

    def read(self, written: Written) -> Any:
        value = converted(written, self.type)
        if self.type.choices and value not in self.type.choices:
            raise ExpressionError(f"it cannot be '{value}'", f"Use {listed(self.type.choices, 'or')}.")
        return value

    def value_for(self, fact: Mapping[str, Any]) -> Any:
        """Its value for a fact, which carries under `attributes` what its file says."""
        if self.by_id and fact.get("id") in self.by_id:
            return self.by_id[fact["id"]]
        written = fact.get("attributes", {}).get(self.name)
        return self.default if written is None else self.read(written)
