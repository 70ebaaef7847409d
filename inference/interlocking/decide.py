"""A layout, from the rules' calls to a checked and explained interlocking table."""

from dataclasses import dataclass, field, replace
from typing import Any

from inference.checkers.interlocking import check_interlocking_route
from inference.engine.decision import Decision, Progress, distinct, warning_lines
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part
from inference.engine.rule_doubts import doubts
from inference.engine.session import firings
from inference.engine.solver_calls import run_job
from inference.interlocking import explain
from inference.interlocking.comparison import compare_table
from inference.interlocking.conflicts import RouteConflicts
from inference.interlocking.solvers import ClosedWay, open_table
from kb.language.rulebook import Rulebook
from kb.model.ground_names import GroundNames
from kb.model.interlocking import InterlockingRoute
from kb.model.layout import Layout
from kb.model.route_tables import Published
from kb.units import counted
from solvers.result import Status


@dataclass(frozen=True, kw_only=True)
class InterlockingDecision(Decision):
    """The result of `interlocking`: every route of a layout, with what it locks and what it conflicts with."""

    layout: Layout = field(repr=False)
    routes: dict[str, InterlockingRoute] = field(repr=False)  # by id
    conflicts: dict[str, RouteConflicts] = field(repr=False)
    approaches: tuple[InterlockingRoute, ...] = field(repr=False)  # to the main signals at which no route ends
    closed: tuple[ClosedWay, ...] = field(repr=False)
    left_out: tuple[tuple[str, str], ...]  # the kind and start of routes that were too many to list
    comparison: dict[str, Any] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"]["names"] = self.layout.derived(GroundNames).codes_in(self.summary)
        closed = {(kind, start, ban.rule, ban.because): None for kind, start, ban in self.closed}
        return data | {
            "layout": self.layout.name,
            "summary": self.summary[0],
            "routes": [explain.route_data(id, one, self.conflicts.get(id)) for id, one in self.routes.items()],
            "approaches": [
                {"signal": one.end, "overlaps": [explain.overlap_data(o, n) for n, o in enumerate(one.overlaps)]}
                for one in self.approaches
            ],
            "closed": [dict(zip(("kind", "start", "rule", "because"), one, strict=True)) for one in closed],
            "left_out": [{"kind": kind, "start": start} for kind, start in self.left_out],
            "comparison": self.comparison,
        }


def derive(layout: Layout, rules: Rulebook, limit: int, progress: Progress | None = None) -> InterlockingDecision:
    """Run the sub engines that the rules call, and check each route."""
    solvers = open_table(layout, rules, limit, progress)
    session = solvers.rulings.session
    refusals = firings([session.ruling], "forbid")
    log = run_job(session, solvers.by_name, forbidden=bool(refusals))
    routes = {} if solvers.gave_up else solvers.routes
    for id, route in routes.items():
        check_interlocking_route(layout, id, route)

    status: Status = "gave_up" if solvers.gave_up or solvers.left_out else "found" if routes else "impossible"
    practice = str(session.context["interlocking"].get("practice") or "")
    summary = list(explain.summary(solvers, practice))
    if refusals or not log.calls:
        summary = [f"No table is made: {refusals[0] if refusals else 'no rule called for routes'}."]
    fired = (*distinct(log.fired), *solvers.rulings.fired.values())
    reads = {name: session.reads("overlap", name) for name in ("speed_kmh", "gradient_permille")}
    return InterlockingDecision(
        command="interlocking",
        status=status,
        request={"layout": layout.name, "practice": practice, "limit": limit},
        summary=(*summary, *warning_lines(log.fired)),
        fired=fired,
        calls=tuple(log.calls),
        assumptions=tuple(explain.assumptions(layout, [*routes.values(), *solvers.approaches], reads)),
        layout=layout,
        routes=routes,
        conflicts=solvers.conflicts,
        approaches=tuple(solvers.approaches),
        closed=tuple(solvers.closed),
        left_out=tuple(solvers.left_out),
    )


def decide(
    layout: Layout, rules: Rulebook, limit: int, published: Published, progress: Progress | None = None
) -> InterlockingDecision:
    """The table, with the rules of the user's that decided it. It is made before `published` is looked at."""
    table = derive(layout, rules, limit, progress)
    search = DecisiveSearch(rules, ["interlocking"], lambda lifted, _: _first(derive(layout, lifted, limit)))
    table = replace(
        table,
        decisive=search.run(lambda: _first(table)),
        assumptions=(*table.assumptions, *doubts(rules, "interlocking", layout, (), {})),
    )
    if not table.routes or published == Published():
        return table
    return replace(table, comparison=compare_table(layout, table.routes, table.approaches, table.conflicts, published))


def _first(table: InterlockingDecision) -> FirstAnswer:
    parts = {}
    for id, route in table.routes.items():
        held = sorted({one.id for flank in route.flanks or () for one in flank.by})
        rivals = tuple(table.conflicts[id].usual) if id in table.conflicts else ()
        overlap = f"an overlap of {route.overlaps[0].required_m:g} m" if route.overlaps else "no overlap"
        words = f"has {overlap}, {counted(len(held), 'protection')} and {counted(len(rivals), 'conflict')}"
        parts[f"route {id}"] = Part((route.way, tuple(one.way for one in route.overlaps), tuple(held), rivals), words)
    return FirstAnswer(parts, table.fired)
