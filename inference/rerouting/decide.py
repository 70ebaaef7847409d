"""A journey round a failure, from request to checked, explained decision."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from inference.engine.decision import Decision, Firing, distinct, warning_lines
from inference.engine.decisive import Suspect
from inference.engine.failures import shipped_bans
from inference.rerouting import explain, obstacles
from inference.rerouting.decisive import SearchAgain, decisive
from inference.rerouting.explain import FailureEffect, Unreasonable, WhyNot
from inference.rerouting.routing_graph import NamedArc
from inference.rerouting.solvers import REFUSED_SHOWN, Candidate, ReroutingSolvers
from kb.errors import some
from kb.language.rulebook import Rulebook
from kb.model.rerouting import JourneyRequest, Way
from kb.units import figure, percent
from solvers.dial.solve import dial


@dataclass(frozen=True)
class Offer:
    """A route that is offered. Outside the reasonable set, it has no probability."""

    way: Way
    probability: float | None  # its share of all reasonable routes, offered or not
    why: str
    fired: tuple[Firing, ...]
    probability_before: float | None = None  # with no failure, if it would then be reasonable
    unreasonable: tuple[Unreasonable, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        if self.probability is None:
            standing: dict[str, Any] = {"reasonable": False, "unreasonable": [a.to_dict() for a in self.unreasonable]}
        else:
            standing = {"reasonable": True, "probability": self.probability}
            standing["probability_before"] = self.probability_before
        return {
            **self.way.to_dict(),
            **standing,
            "why": self.why,
            "rules": sorted({firing.rule for firing in self.fired}),
            "warnings": [str(firing) for firing in distinct(self.fired) if firing.action == "warn"],
        }


@dataclass(frozen=True, kw_only=True)
class RerouteDecision(Decision):
    """The result of `reroute` for one journey: the routes, each with its probability, or what cuts it off."""

    routes: tuple[Offer, ...]  # the likeliest reasonable routes
    outside: tuple[Offer, ...]  # other ways round, where the test leaves no choice
    path_count: int  # of all reasonable routes
    arcs: tuple[NamedArc, ...]  # each that is on a reasonable route, with its probability as its `share`
    theta: float | None
    cost_unit: str  # s, m, or empty for a network's own
    complete: bool  # false if the budget ran out before k routes were found or ruled out
    obstacles: tuple[Firing, ...]  # with no route: the bans that cut it off
    closed: tuple[Firing, ...]  # bans that each close some other way
    change: FailureEffect | None
    why_not: WhyNot | None
    names: dict[str, str]  # a description for each made-up code in its sentences
    outlines: tuple[str, ...]  # each way in one line: the routes, and then those outside

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"] |= {
            "obstacles": [firing.to_dict() for firing in self.obstacles],
            "closed": [firing.to_dict() for firing in self.closed],
            "names": self.names,
            "outlines": list(self.outlines),
            "change": self.change and self.change.to_dict(),
            "why_not": self.why_not and self.why_not.to_dict(),
        }
        return data | {
            "complete": self.complete,
            "theta": self.theta,
            "cost_unit": self.cost_unit,
            "path_count": explain.plain_count(self.path_count),
            "routes": [{"rank": rank, **offer.to_dict()} for rank, offer in enumerate(self.routes, 1)],
            "outside": [offer.to_dict() for offer in self.outside],
            "arcs": [arc.to_dict() | {"probability": arc.share} for arc in self.arcs],
        }


def decide(
    again: SearchAgain,
    rules: Rulebook,
    failures: Callable[[Sequence[Firing]], Iterable[Suspect]],
    journey: JourneyRequest,
    request: dict[str, Any],
    via: tuple[str, ...] = (),
) -> RerouteDecision:
    """`again` sets up the search, and `failures` gives those of the state, given the bans that are known."""
    call_log = (search := again(rules, ())).run()
    routing, choice = search.routing, search.choice
    routes, change = _against_no_failure(search)
    outside = [_outsider(search, route) for route in search.outside]
    closed = _closed(search, change)
    refused = search.refused[:REFUSED_SHOWN] if search.status == "found" else []
    answer = explain.why_not(search, via) if via and search.settings else None
    summary = [
        explain.headline(search, journey),
        *_route_lines(routes, outside, routing.unit),
        *([change.text] if change else []),
        *(_refused_line(route, routing.unit) for route in refused),
        *([f"Other ways are closed: {explain.said(closed)}."] if closed else []),
        *([] if search.complete or not routes else ["The budget ran out, so there may be more routes to offer."]),
        *warning_lines(call_log.fired),
        *([answer.text] if answer else []),
    ]
    closed += [ban for route in refused for ban in route.said("forbid")]
    fired = [*call_log.fired, *(f for offer in (*routes, *outside) for f in offer.fired), *search.obstacles, *closed]
    fired += [*(change.closed_by if change else ()), *(answer.bans if answer else ())]
    bans = [firing for firing in fired if firing.action == "forbid"]
    deciding = decisive(search, rules, again, [*failures(bans), *shipped_bans(bans, rules.locked)])
    fired += [firing for one in deciding for firing in one.against]
    ways = [offer.way for offer in (*routes, *outside)]
    assumptions = (*routing.doubts(rules, ways), *routing.assumptions(ways, search.obstacles))
    sentences = [*summary, *(f.because for f in fired), *map(" ".join, assumptions), *(one.text for one in deciding)]
    return RerouteDecision(
        command="reroute",
        status=search.status,
        request=request,
        summary=tuple(summary),
        fired=tuple({(f.rule, f.because, repr(f.values)): f for f in fired}.values()),
        calls=tuple(call_log.calls),
        assumptions=assumptions,
        decisive=deciding,
        names=routing.names_in(sentences),
        outlines=tuple(map(routing.outline, ways)),
        routes=tuple(routes),
        outside=tuple(outside),
        path_count=choice.count if choice else 0,
        arcs=tuple(routing.arcs(choice.arcs, choice.shares)) if choice else (),
        theta=search.settings.theta if search.settings else None,
        cost_unit=routing.unit.strip(),
        complete=search.complete,
        obstacles=tuple(search.obstacles),
        closed=tuple(distinct(closed)),
        change=change,
        why_not=answer,
    )


def _against_no_failure(search: ReroutingSolvers) -> tuple[list[Offer], FailureEffect | None]:
    """The reasonable routes, each with the probability that it had before, and what the failures have changed."""
    routing, change = search.routing, None
    odds_before = [route.probability for route in search.offered]
    if routing.failures and search.settings:
        intact = routing.intact()
        before = next(iter(dial(intact.problem, search.settings).answers), None)
        change = explain.change(search, intact, before)
        paths = (intact.path(route.steps) for route in search.offered)
        odds_before = [before.probability(path) if before and before.is_reasonable(path) else None for path in paths]
    offers = [
        Offer(route.way, route.probability, explain.why(route, search.offered[0], routing.unit), route.fired, odds)
        for route, odds in zip(search.offered, odds_before, strict=True)
    ]
    return offers, change


def _closed(search: ReroutingSolvers, change: FailureEffect | None) -> list[Firing]:
    """The bans on ways that might have been offered. Those that `change` names are left out."""
    if search.status != "found":
        return []
    told = {str(ban) for ban in (change.closed_by if change else ())}
    within = search.offered[-1].way.cost if len(search.offered) == search.k else math.inf
    return [ban for ban in obstacles.near_misses(search.routing, within) if str(ban) not in told]


def _outsider(search: ReroutingSolvers, route: Candidate) -> Offer:
    faults = explain.unreasonable(search, route.steps)
    why = f"It is outside the reasonable set{explain.because(faults)}."
    if search.offered:
        why += " " + explain.why(route, search.offered[0], search.routing.unit)
    return Offer(route.way, None, why, route.fired, unreasonable=faults)


def _route_lines(routes: list[Offer], outside: list[Offer], unit: str) -> Iterator[str]:
    """One sentence for each route, in order. The text form relies on that."""
    for rank, offer in enumerate([*routes, *outside], 1):
        name = "Another way" if offer.probability is None else f"Route {rank} ({percent(offer.probability)})"
        warnings = "".join(f" Warning: {firing}." for firing in distinct(offer.fired) if firing.action == "warn")
        yield f"{name} costs {figure(offer.way.cost)}{unit}. {offer.why}{warnings}"


def _refused_line(route: Candidate, unit: str) -> str:
    by, bans = some(route.way.places[1:-1] or route.way.places), explain.said(route.said("forbid"))
    return f"The route by {by} costs {figure(route.way.cost)}{unit}, and is banned: {bans}."
