"""What the rules can read, rank and call when PRT vehicles are routed. Times with no unit are in ticks."""

from typing import Any

from kb.facts.common import RESULT
from kb.language.vocabulary import BOOL, NUMBER, TEXT, TIME, Domain, Fact, SolverSetting, list_of
from kb.model.guideway import MAX_K, MAX_SPACING, Arc, Trip
from kb.model.prt import Service

JOB = Fact(
    "job",
    "How the service is run.",
    {
        "k": (NUMBER, "How many of the shortest routes to try. It is not known unless `-k` is given."),
        "max_wait": (NUMBER, "The longest wait asked for, in ticks, if any."),
        "max_detour": (NUMBER, "The longest detour asked for, in ticks, if any."),
        "spacing": (NUMBER, "The least ticks between two vehicles at a node."),
        "tick_s": (NUMBER, "The length of a tick."),
    },
    actions=("forbid", "warn", "conclude", "rank", "call"),
)

GUIDEWAY = Fact("guideway", "The network.", {"name": (TEXT, "The name of its file, without the ending.")})

TRIP = Fact(
    "trip",
    "A request. Of those in one tick, the one with the least penalty is served first, and then rank rules decide.",
    {
        "id": (TEXT, "Its id."),
        "from": (TEXT, "The node where it begins."),
        "to": (TEXT, "The node where it ends."),
        "goes_nowhere": (BOOL, "Those are the same node."),
        "tick": (NUMBER, "When the vehicle is ready."),
        "time": (TIME, "That tick as a time of day."),
        "kind": (TEXT, "The kind of vehicle, or empty."),
        "empty": (BOOL, "The vehicle carries nobody."),
        "priority": (NUMBER, "Its priority, or 0."),
        "tags": (list_of(TEXT), "Its tags."),
    },
)

ARC = Fact(
    "arc",
    "A one-way stretch of guideway. A ban keeps the trip off it at all times.",
    {
        "from": (TEXT, "The node where it begins."),
        "to": (TEXT, "The node where it ends."),
        "id": (TEXT, "The two, as `a>b`."),
        "sectors": (NUMBER, "The ticks that it takes."),
        "tags": (list_of(TEXT), "Its tags."),
        "barred": (list_of(TEXT), "The kinds of vehicle that the guideway file bars from it."),
        "closed_from": (NUMBER, "The tick from which the file closes it, if it does."),
        "closed_until": (NUMBER, "The tick at which it opens again, if it does."),
    },
    beside=("trip",),
    actions=("forbid", "conclude"),
)

VISIT = Fact(
    "visit",
    "The time that a vehicle would spend on an arc. A ban closes the arc for that time.",
    {
        "enter_tick": (NUMBER, "When it is at the arc's first node."),
        "leave_tick": (NUMBER, "When it is at the last."),
        "enter": (TIME, "The first as a time of day."),
        "leave": (TIME, "The second as a time of day."),
    },
    beside=("arc", "trip"),
    actions=("forbid",),
)

ROUTE = Fact(
    "route",
    "A whole route, with its wait.",
    {
        "nodes": (list_of(TEXT), "Its nodes."),
        "arcs": (list_of("arc"), "Its arcs."),
        "wait": (NUMBER, "TD: the ticks until the launch."),
        "travel": (NUMBER, "TR: the ticks on the way."),
        "total": (NUMBER, "TD + TR."),
        "detour": (NUMBER, "The ticks by which it is longer than the shortest route open to the trip."),
        "wait_s": (NUMBER, "The wait."),
        "travel_s": (NUMBER, "The time on the way."),
        "total_s": (NUMBER, "The two together."),
    },
    beside=("trip",),
    actions=("forbid", "warn"),
)

_SPACING = SolverSetting(
    "The least ticks between vehicles. The call on the job sets it, and the checker refuses less than `job.spacing`.",
    least=1,
    most=MAX_SPACING,
)

PRT = Domain(
    "prt",
    context=(JOB, GUIDEWAY),
    subjects=(TRIP, ARC, VISIT, ROUTE, RESULT),
    measures={"trip.priority": "most", "trip.empty": "least"},
    solvers={
        "earliest_arrival": {
            "spacing": _SPACING,
            "budget": SolverSetting("How many labels it may take for one trip before it gives up.", least=2),
            "routes": SolverSetting(
                "How many routes it tries in turn if a rule forbids its best.", least=1, most=MAX_K
            ),
        },
        "k_shortest": {"spacing": _SPACING, "k": SolverSetting("How many routes it tries.", least=1, most=MAX_K)},
    },
)

# The fields that change with one figure. Rules are asked only at the values where they could change their minds.
BY_ENTRY = frozenset(VISIT.fields)
BY_WAIT = frozenset({"wait", "wait_s"})
BY_TRAVEL = frozenset({"travel", "travel_s", "detour"})
BY_TOTAL = frozenset({"total", "total_s"})


def job_fact(service: Service) -> dict[str, Any]:
    return {name: getattr(service, name) for name in JOB.fields}


def trip_fact(trip: Trip, service: Service) -> dict[str, Any]:
    return {
        "id": trip.id,
        "from": trip.origin,
        "to": trip.goal,
        "goes_nowhere": trip.origin == trip.goal,
        "tick": trip.tick,
        "time": service.start_s + _seconds(trip.tick, service),
        "kind": trip.kind,
        "empty": trip.empty,
        "priority": trip.priority,
        "tags": trip.tags,
        "attributes": trip.attributes,
    }


def arc_fact(arc: Arc) -> dict[str, Any]:
    return {
        "from": arc.start,
        "to": arc.end,
        "id": f"{arc.start}>{arc.end}",
        "sectors": arc.sectors,
        "tags": arc.tags,
        "barred": arc.barred,
        "closed_from": 0 if arc.closed_from is None and arc.closed_until is not None else arc.closed_from,
        "closed_until": arc.closed_until,
        "attributes": arc.attributes,
    }


def visit_fact(sectors: int, service: Service, enter: int) -> dict[str, Any]:
    return {
        "enter_tick": enter,
        "leave_tick": enter + sectors,
        "enter": service.start_s + _seconds(enter, service),
        "leave": service.start_s + _seconds(enter + sectors, service),
    }


def route_times(wait: int, travel: int, shortest: int, service: Service) -> dict[str, Any]:
    """The fields of a route, but for its nodes and arcs."""
    ticks = {"wait": wait, "travel": travel, "total": wait + travel}
    return {**ticks, **{f"{name}_s": _seconds(n, service) for name, n in ticks.items()}, "detour": travel - shortest}


def _seconds(ticks: int, service: Service) -> float:
    return round(ticks * service.tick_s * 1e6) / 1e6  # or three ticks of 0.1 s would be more than 0.3 s
