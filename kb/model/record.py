"""What the models of our files have in common."""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, model_validator

from kb.units import clock, parse_clock

Where = Sequence[str | int]  # the keys and indexes that lead to a part of a file
# Where a fault is in the file, its cause and its remedy.
Fault = tuple[tuple[str | int, ...], str, str]


def _name(value: Any) -> Any:
    if isinstance(value, str) and not (value := value.strip()):
        raise ValueError("the name is empty. Give one.")
    return value


def seconds_of(value: Any) -> Any:
    return parse_clock(value) if isinstance(value, str) else value


def one_or_many(value: Any) -> Any:
    """Lets `blocked: 2T` stand for `blocked: [2T]`."""
    return (value,) if isinstance(value, str | int) else value


Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(one_or_many)]
Attributes = dict[Name, str | tuple[str, ...]]  # the user's own, as typed: a rule file says what type each has
Clock = Annotated[int, BeforeValidator(seconds_of), PlainSerializer(clock)]


class Record(BaseModel):
    """The base of our files' models. It cannot be changed, and it refuses a key that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        if isinstance(data, dict) and None in data.values():
            known = keys_of(cls)
            return {key: value for key, value in data.items() if value is not None or key not in known}
        return data

    def to_data(self) -> dict[str, Any]:
        """Plain data in the file's own keys, without the values that are defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


class TimetableGuess(Record):
    """A guess that was made for a timetable or a scenario, and the trains or stations that it is about."""

    text: str
    about: Names


@cache
def keys_of(model: type[BaseModel]) -> frozenset[str]:
    """A model's fields, as a file spells them."""
    return frozenset(info.alias or name for name, info in model.model_fields.items())
