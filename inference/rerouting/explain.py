"""A rerouting decision in sentences, each read off what the rules and the solver gave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from inference.engine.decision import Firing
from inference.rerouting import obstacles
from inference.rerouting.routing_graph import NamedArc, RoutingGraph
from inference.rerouting.solvers import Candidate, ReroutingSolvers
from kb.errors import listed, some
from kb.model.rerouting import JourneyRequest, Way, exact
from kb.units import counted, figure, percent
from solvers.dial.choice import Choice, Fault
from solvers.dial.graph import Path

_NAMES_SHOWN = 6
_MAX_DIGITS = 4000  # Python will not write or read a whole number of many more


@dataclass(frozen=True)
class Unreasonable:
    """An arc that fails Dial's test."""

    arc: NamedArc
    fault: Fault
    unit: str

    def __str__(self) -> str:
        r_from, r_to, s_from, s_to = (figure(value) + self.unit for value in self.fault[2:])
        what = {
            "origin": "leads no further from the origin",
            "goal": "leads no nearer to the goal",
            "loop": "would close a loop that costs nothing",
        }[self.fault.test]
        return f"the arc {self.arc} {what} (r goes from {r_from} to {r_to}, and s from {s_from} to {s_to})"

    def to_dict(self) -> dict[str, Any]:
        figures = {name: exact(getattr(self.fault, name)) for name in Fault._fields[2:]}
        return {**self.arc.to_dict(), "test": self.fault.test, **figures}


@dataclass(frozen=True)
class FailureEffect:
    """What the failures change: how things would stand without them."""

    failures: tuple[str, ...]
    path_count: int
    best: Way | None
    closed_by: tuple[Firing, ...]  # the bans that `best` now has
    text: str

    def to_dict(self) -> dict[str, Any]:
        return {
            "failures": list(self.failures),
            "path_count_before": plain_count(self.path_count),
            "best_before": self.best and self.best.to_dict(),
            "closed_by": [firing.to_dict() for firing in self.closed_by],
            "text": self.text,
        }


@dataclass(frozen=True)
class WhyNot:
    """The answer to "why not by these places?": the way by them, and what stands against it."""

    places: tuple[str, ...]
    text: str
    way: Way | None = None
    probability: float | None = None
    bans: tuple[Firing, ...] = ()
    unreasonable: tuple[Unreasonable, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "by": list(self.places),
            "text": self.text,
            "route": self.way and self.way.to_dict() | {"probability": self.probability},
            "bans": [firing.to_dict() for firing in self.bans],
            "unreasonable": [arc.to_dict() for arc in self.unreasonable],
        }


def plain_count(count: int) -> int | str:
    """A count that JSON can hold exactly: as its digits in quotes, if there are thousands of them."""
    return count if count.bit_length() < _MAX_DIGITS * math.log2(10) else str(Decimal(count))


def routes_counted(count: int) -> str:
    return counted(count, "reasonable route") if count < 10**15 else f"about {Decimal(count):.2e} reasonable routes"


def said(fired: Sequence[Firing]) -> str:
    more = f"; and {len(fired) - _NAMES_SHOWN} more" if len(fired) > _NAMES_SHOWN else ""
    return "; ".join(map(str, fired[:_NAMES_SHOWN])) + more


def headline(search: ReroutingSolvers, journey: JourneyRequest) -> str:
    trip, choice = f"from {journey.origin} to {journey.goal}", search.choice
    if search.offered and choice:
        shown = len(search.offered)
        part = "" if shown == choice.count else f", of which {shown} {'is' if shown == 1 else 'are'} offered"
        count = routes_counted(choice.count)
        return f"{count[0].upper()}{count[1:]} {trip}{part} (theta {choice.theta:g})."
    if search.outside:
        tried = "" if search.reasonable.complete else " that was tried"
        return f"Every reasonable route {trip}{tried} is banned, but there is a way outside the reasonable set."
    if search.status == "gave_up":
        why = "rules ban each route that was tried" if search.settings else "no rule calls the solver"
        bans = f": {said(search.obstacles)}" if search.obstacles else ""
        return f"No route {trip} was found, though there may be one, since {why}{bans}."
    if search.obstacles:
        return f"There is no route {trip}: {said(search.obstacles)}."
    if not search.sought:
        return f"There is no route {trip}."
    return f"There is no route {trip}, and no failure or rule is to blame. {search.routing.unjoined}."


def why(route: Candidate, best: Candidate, unit: str) -> str:
    """Why a route has its rank."""
    if route is best:
        sentence = "No route on offer is cheaper"
    else:
        extra = round(route.way.cost - best.way.cost, 9)
        amount = figure(extra) if extra >= 0.001 else f"{extra:g}"
        sentence = f"It costs {f'{amount}{unit} more than' if extra > 0 else 'the same as'} route 1"
        if unit and 0 < extra < 1:  # under a second or a metre
            sentence = f"It ties with route 1, to within {amount}{unit}"
        sentence += _instead(route.way, best.way)
    totals: dict[str, float] = {}
    for firing in route.said("penalty"):
        totals[firing.rule] = totals.get(firing.rule, 0) + firing.effect["amount"]
    penalties = [f"{figure(total)}{unit} [{rule}]" for rule, total in totals.items()]
    return f"{sentence}." + (f" Its cost includes {listed(penalties)}." if penalties else "")


def _instead(way: Way, best: Way) -> str:
    ours, theirs = set(way.places), set(best.places)
    added, dropped = [p for p in way.places if p not in theirs], [p for p in best.places if p not in ours]
    if added:
        return f", going by {some(added)}" + (f" instead of {some(dropped)}" if dropped else "")
    return f", leaving out {some(dropped)}" if dropped else ", by another way between the same places"


def unreasonable(search: ReroutingSolvers, steps: Path) -> tuple[Unreasonable, ...]:
    assert search.choice is not None
    routing = search.routing
    return tuple(
        Unreasonable(routing.arcs(np.array([steps[fault.place]], np.int32), np.zeros(1))[0], fault, routing.unit)
        for fault in search.choice.faults(routing.path(steps))
    )


def change(search: ReroutingSolvers, intact: RoutingGraph, before: Choice | None) -> FailureEffect:
    routing, unit, failures = search.routing, search.routing.unit, tuple(search.routing.failures)
    lead = f"But for the {'failure' if len(failures) == 1 else 'failures'} ({some(failures)}), there would be"
    if before is None:
        return FailureEffect(failures, 0, None, (), f"{lead} no route either.")
    steps = intact.steps(next(before.routes()))
    best, bans = intact.way(steps), routing.bans_on(steps)
    text = f"{lead} {routes_counted(before.count)}, the cheapest costing {figure(best.cost)}{unit}."
    if now := [*search.offered, *search.outside]:
        text += f" That one is closed: {said(bans)}." if bans else " That one is still open."
    if now and bans:
        extra = round(now[0].way.cost - best.cost, 9)
        text += f" The way round costs {f'{figure(extra)}{unit} more' if extra > 0 else 'no more'}"
        text += f"{_instead(now[0].way, best)}."
    return FailureEffect(failures, before.count, best, tuple(bans), text)


def why_not(search: ReroutingSolvers, places: tuple[str, ...]) -> WhyNot:
    """What stands against the way by these tracks or nodes, in order."""
    routing, by = search.routing, f"by {', '.join(places)}"
    for rank, offer in enumerate(search.offered, 1):
        passed = iter(offer.way.places)
        if all(place in passed for place in places):
            return WhyNot(places, f"The way {by} is offered, as route {rank}.", offer.way, offer.probability)
    if (steps := obstacles.way_by(routing, places)) is None:
        return WhyNot(places, f"No way leads {by}, in that order and with no reversal, whatever the rules say.")
    if bans := routing.bans_on(steps):
        return WhyNot(places, f"The way {by} is closed: {said(bans)}.", routing.way(steps), None, tuple(bans))
    route = search.evaluate(routing.path(steps))
    lead = f"The cheapest way {by} costs {figure(route.way.cost)}{routing.unit}"
    if bans := route.said("forbid"):
        return WhyNot(places, f"{lead}, and is banned: {said(bans)}.", route.way, route.probability, tuple(bans))
    if route.probability is not None:
        text = f"{lead}. It is reasonable, at {percent(route.probability)}, but not among the first {search.k}."
        return WhyNot(places, text, route.way, route.probability)
    faults = unreasonable(search, steps)
    return WhyNot(places, f"{lead}, but is not reasonable{because(faults)}.", route.way, unreasonable=faults)


def because(faults: Sequence[Unreasonable]) -> str:
    return f": {faults[0]}" if faults else ""
