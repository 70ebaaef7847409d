"""A job with something changed: a shorter consist, a later time, a rule left out or a failure mended."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from inference.engine.failures import mended
from kb.errors import listed
from kb.language.rulebook import Rulebook, assemble
from kb.model.shunting import ShuntingJob
from kb.model.state import State
from kb.units import DAY_S, clock, figure

_CLEARED = {
    "blocked": "once {} is no longer blocked",
    "occupied": "once the vehicles on {} are gone",
    "failed_points": "once points {} are repaired",
    "failed_signals": "once signal {} is repaired",
}
FAILURES = tuple(_CLEARED)


class ShuntingInputs(NamedTuple):
    """The parts of a shunting job that a remedy may change."""

    state: State
    job: ShuntingJob
    rules: Rulebook


@dataclass(frozen=True)
class Variation:
    """A set of changes to a job. Combine two with `|`."""

    length_m: float | None = None
    now: int | None = None  # it may pass 24:00
    day: date | None = None
    without: tuple[str, ...] = ()
    attributes: tuple[tuple[str, str], ...] = ()
    cleared: tuple[tuple[str, str], ...] = ()  # a key of the state, and a name under it

    def __or__(self, other: "Variation") -> "Variation":
        return Variation(
            other.length_m or self.length_m,
            self.now if other.now is None else other.now,
            max(filter(None, (self.day, other.day)), default=None),
            self.without + other.without,
            self.attributes + other.attributes,
            self.cleared + other.cleared,
        )

    def of(self, asked: ShuntingInputs) -> ShuntingInputs:
        state, job, rules = asked
        day = self.day or rules.choices.day
        state = mended(state, self.cleared)
        if self.now is not None:
            days = self._days_on(asked)
            state, day = _at(state, self.now, days * DAY_S), day + timedelta(days)
        choices = rules.choices.also(self.without, None, dict(self.attributes), day)
        return ShuntingInputs(
            state, replace(job, length_m=self.length_m or job.length_m), assemble(rules.sources, choices)
        )

    def to_dict(self, asked: ShuntingInputs) -> dict[str, Any]:
        changes = {
            "length_m": self.length_m,
            "now": None if self.now is None else clock(self.now - self._days_on(asked) * DAY_S),
            "date": self._date(asked),
            "without": list(self.without),
            "set": dict(self.attributes),
            "cleared": {key: names for key in FAILURES if (names := [n for k, n in self.cleared if k == key])},
        }
        return {key: value for key, value in changes.items() if value} | {"text": self.text(asked)}

    def text(self, asked: ShuntingInputs) -> str:
        parts = [_CLEARED[key].format(name) for key, name in self.cleared]
        if self.length_m:
            shorter = figure(asked.job.length_m - self.length_m)
            parts.append(f"with a consist {shorter} m shorter ({figure(self.length_m)} m)")
        if self.now is not None:
            days = self._days_on(asked)
            parts.append(f"starting at {clock(self.now - days * DAY_S)}{' the next day' * days}")
        parts += [f"on {self.day}"] * bool(self.day)
        parts += [f"with {name} set to {value}" for name, value in self.attributes]
        parts += [f"without rule{'s' * (len(self.without) > 1)} {listed(self.without)}"] * bool(self.without)
        return listed(parts)

    def _days_on(self, asked: ShuntingInputs) -> int:
        return 0 if self.now is None else min(self.now // DAY_S - (asked.state.now or 0) // DAY_S, 1)

    def _date(self, asked: ShuntingInputs) -> str | None:
        day = (self.day or asked.rules.choices.day) + timedelta(self._days_on(asked))
        return None if day == asked.rules.choices.day else day.isoformat()


def _at(state: State, now: int, back: int) -> State:
    """The state at a later time, with every clock put `back` by a day where that time is tomorrow."""
    bookings = tuple(
        booking.model_copy(update={"start": max(booking.start - back, 0), "until": booking.until - back})
        for booking in state.reserved
        if booking.until > now
    )
    return state.model_copy(update={"now": now - back, "reserved": bookings})
