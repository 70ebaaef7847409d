"""A move: a short part of a route, with everything about it that does not depend on what came before."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

from inference.engine.session import Ruling
from inference.shunting.search.ranking import SCALE
from kb.model.network import Passage
from kb.model.shunting import Ending

BAN = 10**13  # what one ban weighs when obstacles are sought; a shortfall adds its millimetres


class Place(NamedTuple):
    """Where the consist's leading end is, with everything else that decides where it can go next."""

    course: int
    offset: int  # a signal at just this offset has not been passed yet
    leg: int = 0  # fetches done
    via: int = 0  # `via` tracks entered
    entered: bool = False  # it has this moment run onto the course
    approach: bool = False  # the next signal begins its segment, rather than ending it
    left: bool = True  # it has been off the track where the job began
    behind: tuple[int, ...] = ()  # the courses under it, tail first, where it has just been placed or coupled
    rebound: tuple[int, ...] = ()  # where it has just reversed through a slip: the courses it may have drawn up on
    wagons: tuple[bool, bool] = (False, False)  # ahead of the locomotive and behind it, where a rule could ask


ORIGIN, GOAL = Place(-1, 0), Place(-2, 0)


class Begin(NamedTuple):
    """An event: the consist is placed on the track, as the job begins."""

    body: tuple[int, ...]
    offset: int
    lies: tuple[tuple[str, int], ...]  # of the points under it


class Advance(NamedTuple):
    """An event: the consist runs this many millimetres."""

    distance: int


class Enter(NamedTuple):
    """An event: the leading end goes through a node, onto the next course."""

    passage: Passage
    tells_apart: bool  # two segments that differ here are different segments


class Pass(NamedTuple):
    """An event: the leading end passes a signal, which may begin a segment."""

    signal: str
    begins: bool


class Halt(NamedTuple):
    """An event: a segment ends."""

    kind: Ending
    name: str
    course: int
    spot: str | int  # equal for two stops at one place facing one way


class Delay(NamedTuple):
    """An event: a rule adds this many seconds."""

    seconds: float


class Couple(NamedTuple):
    """An event: the consist couples to wagons of this `length`."""

    body: tuple[int, ...]  # it must have come this way
    length: int


class Reverse(NamedTuple):
    """An event: the consist changes direction."""


Event = Begin | Advance | Enter | Pass | Halt | Delay | Couple | Reverse


class Move:
    """A list of events with their totals. It is not changed once it is in a graph."""

    __slots__ = (
        "approach", "bans", "course", "entered", "events", "fault", "forced", "left", "leg", "length", "offset",
        "penalty", "reversals", "rulings", "segments", "settings", "tight", "trail", "via", "wagons",
    )  # fmt: skip

    def __init__(self, place: Place) -> None:
        self.course, self.offset, self.leg, self.via, self.entered, self.approach, self.left = place[:7]
        self.trail, self.wagons = place.behind or (self.course,), place.wagons
        self.events: tuple[Event, ...] = ()
        self.rulings: tuple[Ruling, ...] = ()
        self.settings: tuple[tuple[str, int], ...] = ()  # the lies that it needs, in order
        self.forced = False  # the last of them is sure to be a throw
        self.bans = self.penalty = self.segments = self.reversals = self.fault = self.length = 0
        self.tight = 0  # how far its least slack falls short of the cap, in seconds

    def copy(self) -> "Move":
        twin = Move.__new__(Move)
        twin.course, twin.offset, twin.leg, twin.via = self.course, self.offset, self.leg, self.via
        twin.entered, twin.approach, twin.left, twin.trail = self.entered, self.approach, self.left, self.trail
        twin.events, twin.rulings, twin.settings = self.events, self.rulings, self.settings
        twin.forced, twin.bans, twin.penalty, twin.tight = self.forced, self.bans, self.penalty, self.tight
        twin.segments, twin.reversals = self.segments, self.reversals
        twin.fault, twin.length, twin.wagons = self.fault, self.length, self.wagons
        return twin

    @property
    def shortfall(self) -> int:
        """The room that it lacks, where a rule forbids that."""
        return self.bans % BAN

    def stretched(self, extra: int) -> "Move":
        """This reversal for a consist that is `extra` millimetres longer, and so draws up that much further."""
        twin = self.copy()
        twin.length += extra
        if self.shortfall:  # its rulings would quote the wrong figures, so it becomes a mere bound
            twin.bans, twin.events, twin.rulings = self.bans + extra, (), ()
        elif self.events:  # a mere bound has none
            before, run, after = self.split_at_last_run()
            twin.events = (*before, Advance(run.distance + extra), *after)
        return twin

    def split_at_last_run(self) -> tuple[tuple[Event, ...], Advance, tuple[Event, ...]]:
        """A reversal's events before the run that brings it to its stop, that run, and those after it."""
        events = self.events
        last = next(index for index, event in enumerate(events) if isinstance(event, Reverse))
        while not isinstance(events[last], Advance):
            last -= 1
        return events[:last], cast(Advance, events[last]), events[last + 1 :]

    def place(self, behind: tuple[int, ...] = ()) -> Place:
        return Place(
            self.course,
            self.offset,
            self.leg,
            self.via,
            self.entered,
            self.approach,
            self.left,
            behind,
            (),
            self.wagons,
        )

    def lying_wrong(self, lies: Mapping[str, int]) -> list[tuple[str, int]]:
        """The settings that differ from `lies`. A forced setting is left out, since it is always a throw."""
        chosen = self.settings[:-1] if self.forced else self.settings
        return [(node, lie) for node, lie in chosen if lies.get(node, 0) != lie]

    def note(self, ruling: Ruling | None, gravity: int = 0) -> None:
        """Add a ruling's effects. A higher `gravity` makes a ban less likely to be blamed for a refusal."""
        if ruling:
            self.rulings += (ruling,)
            self.penalty += round(ruling.verdict.penalty * SCALE)
            if ruling.verdict.bans:
                self.bans += BAN + gravity
            if ruling.verdict.extra_s:
                self.events += (Delay(ruling.verdict.extra_s),)


@dataclass(slots=True)
class DrawUp:
    """One way to draw up for a reversal, as far as it has been followed."""

    move: Move
    cost: int = 0  # length and throws apart
    done: bool = False
    shortfall: int = 0  # of room, where it can go no further
    onward: "list[DrawUp] | None" = None  # once they have been worked out


class Footprint(NamedTuple):
    """The lies of points that a reversal could need, and the tracks that it could enter."""

    lies: frozenset[tuple[str, int]]
    tracks: frozenset[int]
