"""The sub engines that the rules can call for one table, and what they have found so far."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from inference.engine.decision import Firing, Progress
from inference.engine.session import rule_engine
from inference.engine.solver_calls import Call, MainEngine, Outcome, Solvers
from inference.interlocking.conflicts import MAX_CONFLICTS, RouteConflicts, TooManyConflictsError, conflicts_of
from inference.interlocking.flanks import with_flanks
from inference.interlocking.lineside import Lineside
from inference.interlocking.overlaps import OverlapFinder
from inference.interlocking.routes import RouteFinder, TooManyRoutesError
from inference.interlocking.rulings import Rulings, banning
from kb.language.rulebook import Rulebook
from kb.model.interlocking import InterlockingRoute, Overlap
from kb.model.layout import Layout, RouteKind
from kb.units import figure, natural

MAX_ROUTES = 5000
USUAL_LIMIT = 1000  # of routes from one start


class ClosedWay(NamedTuple):
    """A ban that keeps routes from this start out of the table."""

    kind: str
    start: str
    ban: Firing


@dataclass
class InterlockingSolvers:
    """The sub engines for one table."""

    lineside: Lineside
    rulings: Rulings
    limit: int  # of routes from one start
    report: Progress
    routes: dict[str, InterlockingRoute] = field(default_factory=dict)  # by id
    approaches: list[InterlockingRoute] = field(default_factory=list)  # to the main signals that end no route
    conflicts: dict[str, RouteConflicts] = field(default_factory=dict)
    closed: list[ClosedWay] = field(default_factory=list)
    left_out: list[tuple[RouteKind, str]] = field(default_factory=list)  # the starts that have too many routes
    thinned: list[tuple[str, str]] = field(default_factory=list)  # the ends that have more ways than are listed
    gave_up: str = ""  # why, if the table as a whole passed a limit

    @property
    def by_name(self) -> Solvers:
        return {"routes": self._routes, "conflicts": self._conflicts}

    def _routes(self, call: Call) -> Outcome:
        kind, count, skipped = call.settings["kind"], len(self.routes), len(self.left_out)
        finder = RouteFinder(self.lineside, self.rulings, kind, call.settings["approach_m"], int(call.settings["ways"]))
        starts = finder.starts()
        for done, (start, rule) in enumerate(starts.items()):
            self.report({"stage": f"Finding {kind} routes", "done": done, "total": len(starts)})
            try:
                self._add(start, finder.routes_from(start, rule, self.limit))
            except TooManyRoutesError:
                self.left_out.append((kind, start))
            if len(self.routes) > MAX_ROUTES:
                self.gave_up = f"it has more routes than the limit of {MAX_ROUTES:,}"
                self.left_out += ((kind, later) for later in list(starts)[done + 1 :])
                break
        self.closed += (ClosedWay(kind, start, ban) for (start, _), ban in finder.closed.items())
        self.thinned += finder.thinned
        self.routes = dict(sorted(self.routes.items(), key=lambda one: one[1].kind != "train"))
        if kind == "train":
            ends, signals = {route.end for route in self.routes.values()}, self.lineside.layout.signals
            homes = [name for name in sorted(signals.keys() - ends, key=natural) if signals[name].kind == "main"]
            locked = (self._locked(finder.approach_to(name), flanks=False) for name in homes)
            self.approaches = [one for one in locked if isinstance(one, InterlockingRoute) and one.overlaps]
        found = len(self.routes) - count
        stopped = self.gave_up or len(self.left_out) > skipped
        return Outcome("gave_up" if stopped else "found" if found else "impossible", found, len(starts))

    def _add(self, start: str, found: list[InterlockingRoute]) -> None:
        """Name the routes that the rules allow: `A-B`, `A-B/2` and so on, or for shunt routes `A-B/S` and `A-B/S2`."""
        uses = Counter[str]()
        for route in found:
            if isinstance(locked := self._locked(route), Firing):
                self.closed.append(ClosedWay(route.kind, start, locked))
                continue
            id = ""
            while not id or id in self.routes:
                uses[route.end] += 1
                suffix = "S" * (route.kind == "shunt") + str(uses[route.end]) * (uses[route.end] > 1)
                id = f"{start}-{route.end}" + f"/{suffix}" * bool(suffix)
            self.routes[id] = locked

    def _locked(self, route: InterlockingRoute, *, flanks: bool = True) -> InterlockingRoute | Firing:
        """Run the main engine on one route, which gains what its rules call for. Returns the ban, if there is one."""
        ruling = self.rulings.on("table_route", self._fact(route))
        if ban := banning(ruling):
            return ban
        overlaps, warnings = list[Overlap](), [str(one) for one in ruling.firings("warn")] if ruling else []

        def find_overlaps(call: Call) -> Outcome:
            nonlocal route
            found, doubts = OverlapFinder(self.lineside, self.rulings).beyond(route, **call.settings)
            overlaps.extend(found)
            warnings.extend(doubts)
            route = replace(route, overlaps=_offered(overlaps))
            return Outcome("found" if found else "impossible", len(found), 1)

        def find_flanks(_: Call) -> Outcome:
            nonlocal route
            route = with_flanks(self.lineside, self.rulings, route) if flanks else route
            return Outcome("found", len(route.flanks or ()), 1)

        engine = MainEngine(self.rulings.session)
        calls = engine.calls_in(ruling, {"overlaps": find_overlaps, "flanks": find_flanks})
        engine.make(sorted(calls, key=lambda call: call.solver == "flanks"))  # overlaps have flanks too
        return replace(route, warnings=tuple(dict.fromkeys([*warnings, *_shortfall(route, overlaps)])))

    def _fact(self, route: InterlockingRoute) -> dict[str, Any]:
        signals = self.lineside.signals
        return {
            **{name: getattr(route, name) for name in ("kind", "start", "end", "end_kind", "speed_kmh")},
            "start_virtual": bool(route.start) and not signals[route.start][1].is_real_signal,
            "end_virtual": route.end_kind != "signal" or not signals[route.end][1].is_real_signal,
            "end_tags": self.lineside.layout.tracks[route.way.stretches[-1].track].tags,
            "tracks": tuple(route.way.tracks),
            "length_m": route.way.length_m,
        }

    def _conflicts(self, _: Call) -> Outcome:
        if not self.gave_up and len(self.conflicts) < len(self.routes):
            self.report({"stage": "Finding conflicts", "done": 0, "total": 1})
            try:
                self.conflicts = conflicts_of(self.lineside, self.rulings, self.routes)
            except TooManyConflictsError:
                self.gave_up = f"its {len(self.routes):,} routes pass the limit of {MAX_CONFLICTS:,} conflicts"
        pairs = sum(len(one.usual) for one in self.conflicts.values()) // 2
        return Outcome("gave_up" if self.gave_up else "found", pairs, len(self.routes))


def open_table(layout: Layout, rules: Rulebook, limit: int, progress: Progress | None = None) -> InterlockingSolvers:
    """Put the layout as a whole to the rules."""
    shunt_signals = sum(signal.kind == "shunt" for signal in layout.signals.values())
    whole = {"name": layout.name, "signals": len(layout.signals), "shunt_signals": shunt_signals}
    rulings = Rulings(rule_engine(rules, "interlocking").session(interlocking=whole))
    return InterlockingSolvers(layout.derived(Lineside), rulings, limit, progress or (lambda _: None))


def _offered(overlaps: list[Overlap]) -> tuple[Overlap, ...]:
    """Those for the highest speed first. One that is too short is kept only if there is no other."""
    ordered = sorted(dict.fromkeys(overlaps), key=lambda one: -one.speed_kmh)
    return tuple([one for one in ordered if not one.short] or ordered[-1:])


def _shortfall(route: InterlockingRoute, found: list[Overlap]) -> list[str]:
    if not found or not (fastest := max(found, key=lambda one: one.speed_kmh)).short:
        return []
    room = f"{fastest.cut_by} leaves {figure(fastest.way.length_m, 0)} m for an overlap of {fastest.required_m:g} m"
    usual = route.overlaps[0]
    return [room if usual.short else f"{room}, so trains must approach at {usual.speed_kmh:g} km/h"]
