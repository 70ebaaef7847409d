"""A whole list of trips: planned, checked and summed up."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from statistics import fmean
from typing import Any

from inference.checkers.prt import check_run
from inference.engine.assumptions import Assumption
from inference.engine.decision import Decision, Progress
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part
from inference.engine.rule_doubts import doubts
from inference.prt.explain import TripExplanation, explain
from inference.prt.planner import Answer, Refusal, TripPlanner
from kb.errors import refuse, suggest
from kb.facts.words import Words, words_in_guideway
from kb.language.near_words import slips_for
from kb.language.rulebook import Rulebook
from kb.model.guideway import Booking, Guideway, Trip
from kb.model.prt import Service
from kb.units import counted, figure
from solvers.result import Status

MERGES_SHOWN = 10
_PROGRESS_EVERY = 1000  # trips


@dataclass(frozen=True, kw_only=True)
class PrtDecision(Decision):
    """The result of `prt`: a booking for each trip that is served, and a reason for each that is not."""

    trips: tuple[Booking, ...]  # in the order served
    unserved: tuple[Refusal, ...]
    totals: dict[str, Any]
    merges: list[dict[str, Any]]  # the busiest first
    explained: tuple[TripExplanation, ...]
    run: "CheckedTrips" = field(compare=False, repr=False)

    def why(self, trip_id: str) -> TripExplanation:
        """Any trip's candidates, each with TD and TR, and what ruled out each earlier launch."""
        return self.run.why(trip_id)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "spacing": self.run.planner.ledger.spacing,
            "tick_s": self.run.planner.service.tick_s,
            "totals": self.totals,
            "merges": self.merges,
            "trips": [_booked(booking) for booking in self.trips],
            "unserved": [
                _asked(one.trip) | {"status": one.status, "why": one.why, "rules": list(one.rules)}
                for one in self.unserved
            ],
            "why": [why.to_dict() for why in self.explained],
        }


class CheckedTrips:
    """Plans some trips, and has the checker move every vehicle."""

    def __init__(self, planner: TripPlanner, trips: Sequence[Trip], progress: Progress | None = None) -> None:
        self.planner = planner
        self.answers: list[Answer] = []
        for done, request in enumerate(planner.in_order(trips)):
            if progress and not done % _PROGRESS_EVERY:
                progress({"done": done, "total": len(trips)})
            self.answers.append(planner.plan(request))
        self.bookings = tuple(answer for answer in self.answers if isinstance(answer, Booking))
        check_run(planner.guideway, self.bookings, planner.service.spacing)

    def why(self, trip_id: str) -> TripExplanation:
        place = _place(trip_id, [answer.trip.id for answer in self.answers])
        earlier = (answer for answer in self.answers[:place] if isinstance(answer, Booking))
        return explain(self.planner, self.answers[place], earlier)

    def totals(self) -> dict[str, Any]:
        waits = sorted(booking.wait for booking in self.bookings)
        return {
            "trips": len(self.answers),
            "served": len(self.bookings),
            "waited": sum(wait > 0 for wait in waits),
            "detoured": sum(booking.detour > 0 for booking in self.bookings),
            "unproven": sum(not booking.proven for booking in self.bookings),
            "mean_wait": round(fmean(waits or [0]), 3),
            "p95_wait": p95(waits),
            "most_wait": max(waits, default=0),
            "mean_travel": round(fmean([booking.travel for booking in self.bookings] or [0]), 3),
        }

    def merges(self, window: range | None = None) -> list[dict[str, Any]]:
        """The busiest merges. `load` is the share of the ticks in `window`, or in the whole run, that one is held."""
        if not self.bookings:
            return []
        spacing = self.planner.ledger.spacing
        if window is None:
            window = range(min(one.depart for one in self.bookings), max(one.arrive for one in self.bookings) + spacing)
            passed = Counter(chain.from_iterable(booking.nodes for booking in self.bookings))
        else:
            visits = (visit for one in self.bookings for visit in zip(one.nodes, one.ticks, strict=True))
            passed = Counter(node for node, tick in visits if tick in window)
        busiest = sorted((-passed[node], node) for node in self.planner.guideway.merges if passed[node])
        return [
            {"node": node, "vehicles": -count, "load": min(1, round(-count * spacing / len(window), 3))}
            for count, node in busiest[:MERGES_SHOWN]
        ]


def decide(
    guideway: Guideway,
    trips: Sequence[Trip],
    service: Service,
    rules: Rulebook,
    why: Sequence[str] = (),
    progress: Progress | None = None,
) -> PrtDecision:
    for trip_id in why:
        _place(trip_id, [trip.id for trip in trips])
    planner = TripPlanner(guideway, service, rules)
    run = CheckedTrips(planner, trips, progress)
    unserved, totals = tuple(answer for answer in run.answers if isinstance(answer, Refusal)), run.totals()
    status: Status = "found"
    if unserved and not run.bookings:
        status = "gave_up" if any(refusal.status == "gave_up" for refusal in unserved) else "impossible"

    def solve(lifted: Rulebook, _: object) -> FirstAnswer:
        return _first(CheckedTrips(TripPlanner(guideway, service, lifted), trips))

    return PrtDecision(
        command="prt",
        status=status,
        request=service.to_data() | {"why": list(why)},
        summary=_summary(planner, totals, unserved),
        fired=tuple(planner.fired.values()),
        calls=tuple(total.recorded() for total in planner.solvers.log.totals.values()),
        trips=run.bookings,
        unserved=unserved,
        assumptions=tuple(_doubts(rules, words_in_guideway(guideway, trips))),
        decisive=DecisiveSearch(rules, ["prt"], solve).run(lambda: _first(run)),
        totals=totals,
        merges=run.merges(),
        explained=tuple(map(run.why, why)),
        run=run,
    )


def p95(ordered: Sequence[float]) -> float:
    """The 95th percentile of sorted values, by nearest rank."""
    return ordered[(len(ordered) * 95 - 1) // 100] if ordered else 0


def _first(run: CheckedTrips) -> FirstAnswer:
    parts = {
        f"trip {one.trip.id}": Part((one.nodes, one.depart), f"arrives at tick {one.arrive}") for one in run.bookings
    }
    return FirstAnswer(parts, [*run.planner.fired.values()])


def _doubts(rules: Rulebook, words: Words) -> Iterator[Assumption]:
    yield from doubts(rules, "prt", None, (), words)
    for kind in sorted(words["trip.kind"] - words["arc.barred"]):
        for barred in slips_for(kind, words["arc.barred"])[:1]:
            yield Assumption(
                f"kind {kind}", f"it matches no kind that the guideway bars, and the nearest is '{barred}'"
            )


def _place(trip_id: str, ids: list[str]) -> int:
    if trip_id not in ids:
        raise refuse(f"There is no trip '{trip_id}'", suggest(trip_id, ids[:2000]))
    return ids.index(trip_id)


def _summary(planner: TripPlanner, totals: dict[str, Any], unserved: Sequence[Refusal]) -> tuple[str, ...]:
    trips, spacing = counted(totals["trips"], "trip"), counted(planner.ledger.spacing, "tick")
    if not totals["served"]:
        return (f"None of {trips} is served. {unserved[0].why}" if unserved else "There are no trips to serve.",)
    k, (first, *later) = planner.k, planner.solvers.log.totals.values()
    method = "the earliest arrival over all loop-free routes"
    if k:
        method = "its shortest route" if k == 1 else f"the best of its {k} shortest routes"
    lines = [
        f"{totals['served']:,} of {trips} served, with at least {spacing} between any two vehicles.",
        f"Each is given {method}, after the trips before it [{first.rule}].",
        f"Wait in ticks: mean {figure(totals['mean_wait'], 2)}, longest {totals['most_wait']:,}. "
        f"Mean travel: {figure(totals['mean_travel'], 2)}. "
        f"Trips that wait: {totals['waited']:,}; that take a longer route: {totals['detoured']:,}.",
    ]
    lines += [
        f"For {counted(call.ended.total(), 'trip')}, {call.solver} was called next, "
        f"and found a route for {call.ended['found']:,} [{call.rule}]."
        for call in later
    ]
    if totals["unproven"]:
        cause = "k" if k else "the search's budget"
        lines.append(f"For {counted(totals['unproven'], 'trip')}, {cause} left a route untried that may be earlier.")
    warnings = [firing for firing in planner.fired.values() if firing.action == "warn" and firing.subject == "job"]
    return (*lines, *(f"Warning: {warning}." for warning in warnings))


def _asked(trip: Trip) -> dict[str, Any]:
    return {
        "id": trip.id,
        "from": trip.origin,
        "to": trip.goal,
        "tick": trip.tick,
        "kind": trip.kind,
        "empty": trip.empty,
    }


def _booked(booking: Booking) -> dict[str, Any]:
    return _asked(booking.trip) | {
        "nodes": list(booking.nodes),
        "ticks": list(booking.ticks),
        "depart": booking.depart,
        "arrive": booking.arrive,
        "wait": booking.wait,
        "travel": booking.travel,
        "detour": booking.detour,
        "proven": booking.proven,
        "warnings": list(booking.warnings),
    }
