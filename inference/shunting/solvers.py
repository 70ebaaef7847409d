"""The searches that the rules can call for one shunting job."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from inference.checkers.shunting import check_route
from inference.engine.assumptions import Assumption
from inference.engine.decision import Firing
from inference.engine.session import Ceiling
from inference.engine.solver_calls import Call, CallLog, Outcome, run_job
from inference.shunting import explain
from inference.shunting.explain import WhyNot
from inference.shunting.itinerary import Option
from inference.shunting.search.planner import Planner
from inference.shunting.search.ranking import ShuntingPace, criteria_of
from inference.shunting.search.site import Site
from inference.shunting.sessions import job_bans, open_sessions
from inference.shunting.variation import ShuntingInputs
from kb.errors import refuse
from kb.language.rulebook import Rulebook
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.shunting import Route, ShuntingJob
from kb.model.state import State
from solvers.result import Result, Status

RouteSearch = Callable[[Planner, int], Result[Option]]  # given the budget


class ShuntingSolvers:
    """The solvers that shunting rules can call, and what they have found so far."""

    def __init__(
        self, layout: Layout, state: State, job: ShuntingJob, rules: Rulebook, search: RouteSearch = Planner.routes
    ):
        self.job, self.search = job, search
        self.sessions = open_sessions(layout, state, job, rules)
        self.bans = job_bans(*self.sessions)
        self.criteria, cap = criteria_of(self.sessions[0])
        self.site = Site(layout, state, cap)
        self.lock_doubts: tuple[Assumption, ...] = ()
        if self.site.bookings and self.sessions[0].context["job"].get("protects_trains"):
            from inference.interlocking.locks import doubts_about, protection_held, train_locks  # few jobs need these

            locks, bookings = train_locks(layout, rules), [one for own in self.site.bookings.values() for one in own]
            self.site.hold_too(protection_held(layout, locks, bookings))
            self.lock_doubts = tuple(doubts_about(locks))
        self.planner: Planner | None = None
        self.budget = 0
        self.found = Result[Option]([], 0, complete=bool(self.bans))
        self.way: Result[Option] | None = None  # the one with fewest bans, once that has been looked for

    def run(self, *, explained: bool = True) -> CallLog:
        """Run the main engine on the job. No obstacle is looked for unless the result is to be `explained`."""
        obstacles = self._obstacle_search if explained else lambda _: Outcome("gave_up", 0, 0)
        solvers = {"route_search": self._route_search, "obstacle_search": obstacles}
        return run_job(self.sessions[0], solvers, forbidden=bool(self.bans))

    @property
    def routes(self) -> list[Route]:
        return [option.route for option in self.found.answers]

    @property
    def status(self) -> Status:
        return self.found.status

    def obstacles(self) -> list[Firing]:
        return self.bans or (explain.bans_on(self.way) if self.way else [])

    def refusal(self, call_log: CallLog, obstacles: Sequence[Firing]) -> list[str]:
        """Why there is no route, in sentences."""
        # Where no ban is to blame, the layout is: these are the job's tracks that no rails join to its start.
        no_way = self.way is not None and self.way.status == "impossible"
        unjoined = self.planner.builder.cut_off if self.planner and no_way else None
        is_map = self.site.layout.derived(GroundNames).is_map
        lines = [*explain.of_refusal(self.job, self.status, call_log.calls, obstacles, unjoined, is_map)]
        return [*lines, *dict.fromkeys(explain.of_edges(self.site.layout, obstacles))]

    def removed_by(self, remedy: Mapping[str, Any], asked: ShuntingInputs) -> list[Firing]:
        """The bans that a shorter consist escapes, which may not be those on the way that has fewest."""
        if not self.planner or remedy.keys() != {"length_m", "text"}:
            return []
        lacking = self.job.length_m - remedy["length_m"]
        for bans in (self.obstacles(), *([ban] for ban in self.planner.near_misses())):
            if (
                bans
                and all(0 < _shortfall_m(ban) <= lacking for ban in bans)
                and max(map(_shortfall_m, bans)) > lacking - 1
            ):
                return bans
        shorter = ShuntingSolvers(
            self.site.layout,
            asked.state,
            replace(self.job, length_m=remedy["length_m"], k=1),
            asked.rules,
            Planner.any_route,
        )
        shorter.run(explained=False)
        ends = tuple(segment.end_track for route in shorter.routes for segment in route.segments if segment.reverses)
        if not ends:
            return []
        planner = self._planner(replace(self.job, via=ends, k=1), self.planner.builder.pace, self.planner.shortest)
        return explain.bans_on(planner.forbidden_way(self.budget))

    def why_not(self, tracks: tuple[str, ...]) -> WhyNot:
        offered = self.found.answers
        for rank, option in enumerate(offered, 1):
            entered = iter(option.route.tracks)
            if all(track in entered for track in self._via(tracks)):
                return explain.why_not(tracks, Result([option], 0), Result([], 0), offered, self.criteria, rank)
        planner, best = self.by(tracks)
        way = self.forbidden_way(planner, fewest_segments=bool(best.answers))
        return explain.why_not(tracks, best, way, offered, self.criteria)

    def by(self, tracks: tuple[str, ...], most_segments: int | None = None) -> tuple[Planner, Result[Option]]:
        """The same search, for a route that enters these tracks in this order."""
        assert self.planner is not None
        job = replace(self.job, via=self._via(tracks), k=1)
        planner = self._planner(job, self.planner.builder.pace, self.planner.shortest)
        if most_segments is not None:
            planner.ceilings.append(Ceiling("segment_count", most_segments))
        return planner, self._checked(planner)

    def forbidden_way(self, planner: Planner, *, fewest_segments: bool) -> Result[Option]:
        """The best way with the bans lifted.

        Where a route by the tracks is allowed, the user may have meant a forbidden one with fewer segments.
        """
        if fewest_segments:
            return planner.forbidden_way(self.budget, ("segment_count", "bans", "length_m"))
        return planner.forbidden_way(self.budget)

    def _route_search(self, call: Call) -> Outcome:
        self.budget, self.way = int(call.settings["budget"]), None
        self.planner = self._planner(self.job, ShuntingPace.of(call.settings))
        self.found = self._checked(self.planner)
        return Outcome.of(self.found)

    def _obstacle_search(self, call: Call) -> Outcome:
        if self.planner is None:
            raise refuse("A rule calls obstacle_search before route_search", "Call it on the result of that.")
        self.way = self.planner.forbidden_way(int(call.settings["budget"]))
        return Outcome.of(Result(explain.bans_on(self.way), self.way.work, self.way.complete))

    def _via(self, tracks: tuple[str, ...]) -> tuple[str, ...]:
        return tracks[1:] if tracks[0] == self.job.origin.track else tracks

    def _planner(self, job: ShuntingJob, pace: ShuntingPace, shortest: int | None = None) -> Planner:
        return Planner(self.site, job, self.sessions, [c.measure for c in self.criteria], pace, shortest)

    def _checked(self, planner: Planner) -> Result[Option]:
        found, builder = self.search(planner, self.budget), planner.builder
        for option in found.answers:
            check_route(self.site.layout, self.site.state, builder.job, option.route, builder.pace.margin / 1000)
        return found


def _shortfall_m(ban: Firing) -> float:
    return float(ban.values.get("reversal.shortfall_m") or ban.values.get("start.shortfall_m") or 0)
