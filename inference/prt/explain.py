"""Why a trip got its route and launch tick: each candidate's TD and TR, and what ruled out each earlier tick."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import islice, pairwise
from typing import Any, NamedTuple

from inference.engine.session import Ruling, firings
from inference.prt.planner import Answer, Refusal, TripPlanner
from inference.prt.routes import TripRoutes
from inference.prt.timed_bans import DAYS_AHEAD
from kb.model.guideway import Booking
from kb.units import counted
from solvers.prt.graph import FAR, Route, length
from solvers.prt.projection import ledger_for

SHORTEST_SHOWN = 5
MOST_SHOWN = 20  # of the k shortest


@dataclass(frozen=True)
class RuledOut:
    """Launch ticks that one vehicle, or one rule, rules out."""

    tick: int
    last_tick: int
    because: str
    vehicle: str | None = None
    node: str | None = None  # the first at which the two would meet
    at: int | None = None  # when that vehicle is there
    rule: str | None = None


@dataclass(frozen=True)
class ComparedRoute:
    """A route that a trip could have taken, with its wait (TD) and travel time (TR)."""

    nodes: tuple[str, ...]
    wait: int | None  # TD, or `None` if it can never be launched
    travel: int  # TR
    total: int | None
    chosen: bool
    why: str
    ruled_out: tuple[RuledOut, ...]


@dataclass(frozen=True)
class TripExplanation:
    """Why one trip got its route and launch tick."""

    id: str
    summary: str
    candidates: tuple[ComparedRoute, ...]

    def to_dict(self) -> dict[str, Any]:
        candidates = [asdict(candidate) for candidate in self.candidates]
        lists = [{**one, "nodes": list(one["nodes"]), "ruled_out": list(one["ruled_out"])} for one in candidates]
        return {"id": self.id, "summary": self.summary, "candidates": lists}


class _Obstacle(NamedTuple):
    first: int  # launch ticks
    end: float
    cause: dict[str, Any]


def explain(planner: TripPlanner, answer: Answer, earlier: Iterable[Booking]) -> TripExplanation:
    """Explain a trip's answer. `earlier` are the trips that were booked when it was asked for."""
    inquiry = _TripExplainer(planner, answer, earlier)
    return TripExplanation(answer.trip.id, _summary(answer), tuple(map(inquiry.candidate, inquiry.routes())))


def _summary(answer: Answer) -> str:
    trip = answer.trip
    asked = f"{trip.id}, from {trip.origin} to {trip.goal} at tick {trip.tick},"
    if isinstance(answer, Refusal):
        return f"{asked} is not served. {answer.why}"
    proof = "No route that the rules allow arrives earlier." if answer.proven else "A route not tried may be earlier."
    times = f"TD {answer.wait} + TR {answer.travel} = {answer.wait + answer.travel}"
    return f"{asked} is launched at {answer.depart} and arrives at {answer.arrive}: {times}. {proof}"


class _TripExplainer:
    def __init__(self, planner: TripPlanner, answer: Answer, earlier: Iterable[Booking]) -> None:
        self.planner, self.answer, self.trip = planner, answer, answer.trip
        self.request = planner.evaluate(self.trip)
        self.access = planner.access_rules.evaluate_arcs(self.request.fact)
        guideway, spacing = planner.guideway, planner.ledger.spacing
        since = self.trip.tick - spacing
        ledger = ledger_for(len(guideway.nodes), planner.access_rules.links, spacing, since)
        self.passing: dict[str, list[tuple[int, Booking]]] = {}
        for booking in (booking for booking in earlier if booking.arrive > since):
            for node, tick in zip(booking.nodes, booking.ticks, strict=True):
                if tick > since:
                    ledger.book([guideway.index[node]], [tick])
                    self.passing.setdefault(node, []).append((tick, booking))
        self.problem = planner.problem(self.request, self.access)[0]._replace(ledger=ledger)
        self.rules = TripRoutes(planner.routes, self.request.fact, self.access, self.problem.shortest)
        self.chosen = self._route_of(answer) if isinstance(answer, Booking) else None

    def routes(self) -> list[Route]:
        """The routes to compare: the chosen one, the shortest open ones, and the shortest of all if that is closed."""
        ruling = self.request.ruling
        if not self.planner.solvers.first or (ruling and ruling.verdict.bans):
            return []
        origin, goal = self.problem.origin, self.problem.goal
        shown = min(self.planner.k or SHORTEST_SHOWN, MOST_SHOWN)
        routes = [] if self.chosen is None else [self.chosen]
        routes += islice(self.problem.graph.routes(origin, goal), shown)
        whole = self.planner.access_rules.graph(frozenset()).tree(goal)
        if whole.distance[origin] < self.problem.shortest:
            routes.append(whole.route(origin))
        return list(dict.fromkeys(routes))

    def candidate(self, route: Route) -> ComparedRoute:
        planner, fact, travel = self.planner, self.request.fact, length(route)
        nodes = self.trip.origin, *(planner.guideway.nodes[link.head] for link in route)
        barred = self.problem.shortest == FAR or any(link.arc in self.access.banned for link in route)
        wait = None if barred else self.problem.wait(route)
        if wait is None:
            reasons = _reasons(planner.closed_for_good(fact, self.access, route))
            why = f"Forbidden: {reasons}." if reasons else f"A daily closure is followed for only {DAYS_AHEAD} days."
            return ComparedRoute(nodes, None, travel, None, False, why, ())
        bans = self.rules.bans(route)
        allowed = self.problem.wait(route, [(ban.first, ban.end) for ban in bans])
        if allowed is None:
            why = f"Forbidden: {_reasons([self.rules.evaluate(route, wait)])}."
        else:
            wait, why = allowed, self._verdict(route, allowed + travel)
        obstacles = [_ruled(ban.first + self.trip.tick, ban.end + self.trip.tick, ban.ruling) for ban in bans]
        obstacles += [*self._closures(route), *self._vehicles(route, nodes, wait)]
        ruled_out = tuple(_covering(obstacles, self.trip.tick, self.trip.tick + wait))
        return ComparedRoute(nodes, wait, travel, wait + travel, route == self.chosen, why, ruled_out)

    def _verdict(self, route: Route, total: int) -> str:
        if route == self.chosen:
            return "Chosen."
        if isinstance(self.answer, Booking) and (later := total - self.answer.wait - self.answer.travel) >= 0:
            if later:
                return f"It would arrive {counted(later, 'tick')} later."
            if further := length(route) - self.answer.travel:
                return f"It would arrive in the same tick, after {counted(further, 'tick')} more of travel."
            return "It is as good, and was found later."
        return "The search stopped at its limit before it came to this."

    def _closures(self, route: Route) -> Iterator[_Obstacle]:
        offset = 0
        for link in route:
            if link.arc in self.access.closed:
                for first, end, ruling in self.planner.access_rules.bans(self.access.arcs[link.arc], self.request.fact):
                    yield _ruled(first - offset, end - offset, ruling)
            offset += link.sectors

    def _vehicles(self, route: Route, nodes: tuple[str, ...], wait: int) -> Iterator[_Obstacle]:
        """Each booked vehicle, projected back onto the route's start from each node that they share."""
        spacing, offset = self.problem.ledger.spacing, 0
        for node, sectors in zip(nodes, (0, *(link.sectors for link in route)), strict=True):
            offset += sectors
            for tick, other in self.passing.get(node, ()):
                if self.trip.tick - spacing < tick - offset < self.trip.tick + wait + spacing:
                    because = f"{other.trip.id} {_doing(other, node, offset)} {node} in tick {tick}"
                    cause = {"because": because, "vehicle": other.trip.id, "node": node, "at": tick}
                    yield _Obstacle(tick - offset - spacing + 1, tick - offset + spacing, cause)

    def _route_of(self, booking: Booking) -> Route:
        index, out = self.planner.guideway.index, self.problem.graph.out
        return tuple(
            next(link for head, sectors, link in out[index[a]] if (head, sectors) == (index[b], end - start))
            for (a, start), (b, end) in pairwise(zip(booking.nodes, booking.ticks, strict=True))
        )


def _doing(other: Booking, node: str, offset: int) -> str:
    """What another vehicle does at a node that lies `offset` ticks along our route."""
    if node == other.nodes[0]:
        return "is launched from"
    if node == other.nodes[-1]:
        return "arrives at"
    return "merges at" if offset else "passes"


def _reasons(rulings: Iterable[Ruling | None]) -> str:
    return "; ".join(dict.fromkeys(map(str, firings(rulings, "forbid"))))


def _ruled(first: int, end: float, ruling: Ruling | None) -> _Obstacle:
    rule = ruling.firings("forbid")[0].rule if ruling else None
    return _Obstacle(first, end, {"because": _reasons([ruling]), "rule": rule})


def _covering(obstacles: list[_Obstacle], tick: int, end: int) -> Iterator[RuledOut]:
    """A cause for every tick up to `end`. Where there are several, it is the first in `obstacles`."""
    waiting = sorted(enumerate(obstacles), key=lambda entry: -entry[1].first)
    begun: list[tuple[int, _Obstacle]] = []
    while tick < end:
        while waiting and waiting[-1][1].first <= tick:
            begun.append(waiting.pop())
        begun = [entry for entry in begun if entry[1].end > tick]
        _, obstacle = min(begun, key=lambda entry: entry[0])
        after = int(min(obstacle.end, end))
        yield RuledOut(tick, after - 1, **obstacle.cause)
        tick = after
