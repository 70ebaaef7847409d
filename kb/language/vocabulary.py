"""How a job declares the facts that its rules may read, and the things that they may do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["number", "time", "text", "bool", "list", "fact"]

VERDICTS = ("forbid", "warn", "penalty", "conclude")
ACTIONS = (*VERDICTS, "rank", "call")
SPEED, EXTRA, DWELL = TIMINGS = ("speed_kmh", "extra_s", "dwell_s")
TIMED = (*VERDICTS, SPEED, EXTRA)
TRAIN_NAMES = ("consist", "train")  # one fact, in every job that has a train

_UNITS = {"m": "m", "km": "km", "s": "s", "min": "min", "kmh": "km/h", "t": "t", "kwh": "kWh", "permille": "‰"}


@dataclass(frozen=True)
class Type:
    """The type of a value in a rule, with its unit if it is a number."""

    kind: Kind
    unit: str = ""
    item: "Type | None" = None  # of a list
    fact: str = ""  # of a fact
    choices: tuple[str, ...] = ()  # of text, where only these occur

    def __str__(self) -> str:
        if self.kind == "list":
            return f"list of {self.item or 'anything'}"
        plain = {"bool": "true or false", "time": "time of day", "fact": self.fact}.get(self.kind, self.kind)
        return f"{plain} ({self.unit})" if self.unit else plain


NUMBER, TIME, TEXT, BOOL = Type("number"), Type("time"), Type("text"), Type("bool")


def list_of(item: Type | str) -> Type:
    """A list of values, or of the facts with this name."""
    return Type("list", item=Type("fact", fact=item) if isinstance(item, str) else item)


def one_of(*choices: str) -> Type:
    return Type("text", choices=choices)


def with_unit(name: str, kind: Type) -> Type:
    """A number takes its unit from the end of its name, as in `length_m`."""
    _, joint, suffix = name.rpartition("_")
    return Type("number", _UNITS[suffix]) if kind.kind == "number" and joint and suffix in _UNITS else kind


@dataclass(frozen=True)
class Fact:
    """Something that rules can read, with the type and meaning of each field."""

    name: str
    meaning: str
    fields: Mapping[str, tuple[Type, str]]
    beside: tuple[str, ...] = ()  # other facts that a rule about this one can read
    actions: tuple[str, ...] = VERDICTS
    changing: tuple[str, ...] = ()  # fields that change during the job, and so cannot be looked up by name


@dataclass(frozen=True)
class Output:
    """A field that rules conclude for a solver to read. Of several figures, the `strictest` holds."""

    strictest: Callable[[float, float], float] | None = None


@dataclass(frozen=True)
class SolverSetting:
    """A number or choice that a rule hands to a solver."""

    meaning: str
    type: Type = NUMBER
    least: float = 0
    most: float = 1e12
    optional: bool = False  # it came after a release, whose rules do not give it


@dataclass(frozen=True)
class Domain:
    """The vocabulary of one kind of job.

    `context` holds for the whole job, and any rule can read it. A rule that reads nothing else is about
    the job, and the first context fact says what it may do. The `subjects` are evaluated one at a time.
    """

    name: str
    context: tuple[Fact, ...]
    subjects: tuple[Fact, ...]
    measures: Mapping[str, str] = field(default_factory=dict)  # what can be ranked: "least" or "most" wins
    solvers: Mapping[str, Mapping[str, SolverSetting]] = field(default_factory=dict)
    train: str = ""  # the fact that `consist` and `train` both mean
    outputs: Mapping[tuple[str, str], Output] = field(default_factory=dict)
    called_once: tuple[str, ...] = ()  # solvers whose later call takes the place of an earlier one

    def fact_named(self, name: str) -> str:
        return self.train if self.train and name in TRAIN_NAMES else name

    @property
    def facts(self) -> dict[str, Fact]:
        return {fact.name: fact for fact in (*self.context, *self.subjects)}

    def types(self) -> dict[str, dict[str, Type]]:
        return {
            fact.name: {name: with_unit(name, kind) for name, (kind, _) in fact.fields.items()}
            for fact in self.facts.values()
        }
