"""The changes that a plan is made of. Each becomes one action, and can be taken out again by itself."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from inference.advice.runs import Way
from kb.model.scenario import Call


@dataclass(frozen=True)
class Detour:
    """A train leaves its booked way: `steps` replace those from `start` to `end`. A call that they lack is not made."""

    train: str
    start: int
    end: int
    steps: Way
    waits: "Hold | None" = None  # the train stands before the points already, and is told only now


@dataclass(frozen=True)
class Hold:
    """A train waits on a track until a time, or with `None` until further notice."""

    train: str
    track: str
    until: int | None
    since: int = 0  # for a train that has waited on that track before


@dataclass(frozen=True)
class Precedence:
    """`train` takes the track before `other`."""

    train: str
    other: str
    track: str


@dataclass(frozen=True)
class Cancellation:
    """A train does not run."""

    train: str


@dataclass(frozen=True)
class TurnShort:
    """A train ends on `track`, at its call `last`. The train that it `then` forms starts there, at its call `first`."""

    train: str
    last: int
    track: str
    then: str = ""
    first: int = 0


@dataclass(frozen=True)
class Tow:
    """A spare locomotive runs to a failed train, and draws it to a refuge or else on to its own last call."""

    train: str
    spare: str
    sets_off: int
    approach: tuple[Call, ...]  # the locomotive's calls, the last on the track next to the train
    track: str  # that the head of the train stands on
    takes_s: int  # to go in and couple
    speed_kmh: float
    calls: tuple[Call, ...] = ()  # all the train's calls, if it goes to a refuge
    made: int = 0  # how many of those are its own


@dataclass(frozen=True)
class Relief:
    """A spare train makes the calls of `train`, from the one with the index `first`."""

    train: str
    spare: str
    sets_off: int
    calls: tuple[Call, ...]
    first: int


Change = Detour | Hold | Precedence | Cancellation | TurnShort | Tow | Relief
Plan = frozenset[Change]

NOTHING: Plan = frozenset()


class Proposal(NamedTuple):
    """Changes for one train, to be tried together."""

    train: str
    changes: tuple[Change, ...]
    extra_s: float | None = None  # what they add to its running time, once that is known


def ordered(changes: Iterable[Change]) -> list[Change]:
    """The changes in an order that is the same in every process. The order of a set is not."""
    return sorted(changes, key=repr)


def trains_in(change: Change) -> tuple[str, ...]:
    if isinstance(change, Tow | Relief):
        return change.train, change.spare
    if isinstance(change, TurnShort) and change.then:
        return change.train, change.then
    return (change.train, change.other) if isinstance(change, Precedence) else (change.train,)


def cuts_short(change: Change) -> bool:
    return isinstance(change, Cancellation | TurnShort) or (isinstance(change, Tow) and bool(change.calls))


def amended(plan: Plan, changes: Iterable[Change]) -> Plan:
    """The plan with these changes, and without those that they take the place of."""
    for new in changes:
        plan = frozenset({new, *(old for old in plan if not _displaces(new, old))})
    return plan


def _displaces(new: Change, old: Change) -> bool:
    if isinstance(new, Tow | Relief) and isinstance(old, Tow | Relief) and new.spare == old.spare:
        return True
    if new.train != old.train:
        return False
    if isinstance(new, Detour) and isinstance(old, Detour):
        return new.start <= old.end and old.start <= new.end
    if isinstance(new, Tow) and isinstance(old, Relief):
        return True
    return type(new) is type(old) or isinstance(new, Cancellation) or (cuts_short(new) and cuts_short(old))
