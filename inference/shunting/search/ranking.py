"""The order of routes that the rules ask for, packed into one integer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from inference.engine.session import Session
from kb.units import DAY_S, millimetres
from solvers.labels import Bottleneck

SCALE = 10**9  # penalties and fault rates are summed as whole numbers, so that equal sums tie
HORIZON_S = DAY_S  # slack where nothing is booked and no rule caps it
_FIELD = 1 << 96  # room for one criterion


@dataclass(frozen=True)
class ShuntingPace:
    """The speed, times and margin with which a rule calls the route search."""

    speed_kmh: float
    reverse_s: float
    couple_s: float
    margin: int  # mm

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "ShuntingPace":
        """From the settings that a rule calls `route_search` with."""
        margin = millimetres(settings["margin_m"])
        return cls(settings["speed_kmh"], settings["reverse_s"], settings["couple_s"], margin)

    @property
    def mm_per_s(self) -> float:
        return self.speed_kmh * 1000 / 3.6

    @property
    def reversal_mm(self) -> int:
        """The distance that takes as long as one reversal."""
        return round(self.reverse_s * self.mm_per_s)


class Criterion(NamedTuple):
    """A rank rule, and the measure of a route that it ranks by."""

    measure: str  # an attribute of Route
    rule: str
    title: str


class Tally(Protocol):
    """The summed measures of a move or a route."""

    bans: int
    penalty: int
    segments: int
    reversals: int
    fault: int
    length: int


def criteria_of(session: Session) -> tuple[list[Criterion], float]:
    """The rank rules that fired, in their order, and the cap on slack."""
    criteria: dict[str, Criterion] = {}
    cap = float(HORIZON_S)
    for rule, values in session.ranks():
        measure = rule.action.target.removeprefix("route.")
        if measure not in criteria:  # a second rank by it could break no tie
            criteria[measure] = Criterion(measure, rule.id, rule.rule.text.title)
            cap = min(max(values.get("cap", cap), 0), HORIZON_S)
    return list(criteria.values()), cap


class Ranking:
    """Packs the measures into one cost, and the lowest wins.

    Each measure has digits of its own, so it only breaks the ties of the measures before it.
    """

    def __init__(self, measures: Sequence[str], pace: ShuntingPace) -> None:
        self.measures = tuple(measures)
        weight: dict[str, int] = {measure: _FIELD**place for place, measure in enumerate(reversed(measures))}
        self.bans = weight.get("bans", 0)
        self.penalty = weight.get("penalty", 0)
        self.segments = weight.get("segment_count", 0)
        self.throws = weight.get("point_throws", 0)
        self.fault = weight.get("fault_rate", 0)
        self.duration = weight.get("duration_s", 0)
        self.length = weight.get("length_m", 0) + self.duration
        self.reversals = weight.get("reversals", 0) + self.duration * pace.reversal_mm
        self.tight = weight.get("slack_s", 0)
        self.bottleneck = Bottleneck(self.tight, self.tight * _FIELD) if self.tight else Bottleneck()
        # The *lead* is `cost // lead_unit`: all that outranks both slack and throws.
        self.lead_unit = max(self.tight, self.throws) * _FIELD or 1

    def cost(self, tally: Tally, throws: int = 0) -> int:
        """The cost of every summed measure. Slack is a minimum and not a sum, so callers add `tight * self.tight`."""
        cost = tally.length * self.length  # the weights are huge and most measures are 0, so the tests save time
        if tally.bans:
            cost += tally.bans * self.bans
        if tally.penalty:
            cost += tally.penalty * self.penalty
        if tally.segments:
            cost += tally.segments * self.segments
        if tally.reversals:
            cost += tally.reversals * self.reversals
        if tally.fault:
            cost += tally.fault * self.fault
        return cost + throws * self.throws if throws else cost
