"""One shunting job before the rules, with the searches that they can call."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from inference.checkers.shunting import check_route
from inference.director import Outcome, Proceedings, direct
from inference.judge import Hearing, judge_of
from inference.record import Firing
from inference.shunting import explain
from inference.shunting.explain import WhyNot
from inference.shunting.itinerary import Option
from inference.shunting.planner import Found, Planner
from inference.shunting.ranking import Pace, criteria_of
from inference.shunting.remedies import Trial
from inference.shunting.site import Site
from inference.shunting.variation import Question
from kb.errors import InputError, refuse
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.shunting import Job, Route
from kb.state import State
from kb.units import millimetres
from solvers.result import Status


def _hearings(layout: Layout, state: State, job: Job, rules: Rulebook) -> list[Hearing]:
    """One for each leg, since the consist grows with each fetch."""
    facts = {
        "from": job.origin.name,
        "to": job.goal.name,
        "start_track": job.origin.track,
        "goal_track": job.goal.track,
        "fetch": job.fetch,
        "now": state.now,
    }
    length, attributes = millimetres(job.length_m), dict[str, Any]()
    consists = [{"length_m": length / 1000, "attributes": attributes}]
    for wagons in (state.occupied[track] for track in job.fetch):
        length, attributes = length + millimetres(wagons.length_m), attributes | wagons.attributes
        consists.append({"length_m": length / 1000, "attributes": attributes})
    judge = judge_of(rules, "shunt")
    return [judge.hear(job=dict(facts), consist=consist, layout=layout_fact(layout)) for consist in consists]


class Work:
    """The solvers that shunting rules can call, and what they have found so far."""

    def __init__(self, layout: Layout, state: State, job: Job, rules: Rulebook) -> None:
        self.job = job
        self.hearings = _hearings(layout, state, job, rules)
        self.bans = [ban for hearing in self.hearings if hearing.ruling for ban in hearing.ruling.firings("forbid")]
        self.criteria, cap = criteria_of(self.hearings[0])
        self.site = Site(layout, state, cap)
        self.planner: Planner | None = None
        self.found: Found | None = None
        self.budget = 0
        self.sought = False  # an obstacle was looked for
        self.way: Option | None = None

    def run(self, *, explained: bool = True) -> Proceedings:
        """Follow the rules' calls. Unless the result is to be `explained`, no obstacle is looked for."""
        obstacles = self.obstacle_search if explained else lambda _: Outcome("gave_up", 0, 0)
        solvers = {"route_search": self.route_search, "obstacle_search": obstacles}
        return direct(self.hearings[0], solvers, forbidden=bool(self.bans))

    @property
    def routes(self) -> list[Route]:
        return [option.route for option in self.found.options] if self.found else []

    @property
    def status(self) -> Status:
        return self.found.status if self.found else "impossible" if self.bans else "gave_up"

    def obstacles(self) -> list[Firing]:
        return self.bans or (self.way.firings("forbid") if self.way else [])

    def by(self, tracks: tuple[str, ...]) -> tuple[Planner, Found]:
        """The best route that enters these tracks in this order."""
        assert self.planner is not None
        planner = self._planner(self.job.through(self._via(tracks)), self.planner.driver.pace, self.planner.shortest)
        return planner, self._checked(planner)

    def route_search(self, settings: Mapping[str, Any]) -> Outcome:
        margin = millimetres(settings["margin_m"])
        pace = Pace(settings["speed_kmh"], settings["reverse_s"], settings["couple_s"], margin)
        self.budget, self.sought, self.way = int(settings["budget"]), False, None
        self.planner = self._planner(self.job, pace)
        self.found = self._checked(self.planner)
        return Outcome(self.found.status, len(self.found.options), self.planner.work)

    def obstacle_search(self, settings: Mapping[str, Any]) -> Outcome:
        if self.planner is None:
            raise refuse("A rule calls obstacle_search before route_search", "Call it on the result of that.")
        before, self.sought = self.planner.work, True
        self.way = self.planner.forbidden_way(int(settings["budget"]))
        bans = len(self.way.firings("forbid")) if self.way else 0
        return Outcome("found" if bans else "impossible", bans, self.planner.work - before)

    def unjoined(self) -> list[str] | None:
        """Where no ban is to blame: the tracks of the job that no rails join to its start."""
        return self.planner.driver.cut_off if self.planner and self.sought and not self.way else None

    def why_not(self, tracks: tuple[str, ...], found: Found) -> WhyNot:
        for rank, option in enumerate(found.options, 1):
            entered = iter(option.route.tracks)
            if all(track in entered for track in self._via(tracks)):
                return explain.why_not(tracks, Found([option], True), None, found.options, self.criteria, rank)
        planner, best = self.by(tracks)
        way = self.forbidden_way(planner, fewest_segments=bool(best.options))
        return explain.why_not(tracks, best, way, found.options, self.criteria)

    def forbidden_way(self, planner: Planner, *, fewest_segments: bool) -> Option | None:
        """Where a route by the tracks is allowed, a way with fewer segments may be the one that was meant."""
        if fewest_segments:
            return planner.forbidden_way(self.budget, ("segment_count", "bans", "length_m"))
        return planner.forbidden_way(self.budget)

    def _via(self, tracks: tuple[str, ...]) -> tuple[str, ...]:
        return tracks[1:] if tracks[0] == self.job.origin.track else tracks

    def _planner(self, job: Job, pace: Pace, shortest: int | None = None) -> Planner:
        return Planner(self.site, job, self.hearings, [c.measure for c in self.criteria], pace, shortest)

    def _checked(self, planner: Planner) -> Found:
        found, pace = planner.routes(self.budget), planner.driver.pace
        for option in found.options:
            check_route(self.site.layout, self.site.state, planner.driver.job, option.route, pace.margin / 1000)
        return found


def trial(layout: Layout, question: Question, explained: bool, way: WhyNot | None = None) -> Trial:
    """Whether a varied job has a route, or has one by the `way` that was asked about."""
    try:
        work = Work(layout, question.state, replace(question.job, k=1), question.rules)
        work.run(explained=explained)
        planners, found, bans = [work.planner] if work.planner else [], work.found, work.obstacles()
        if way and found and found.options:
            planner, found = work.by(way.tracks)
            planners.append(planner)
            if way.segments:
                found = Found([o for o in found.options if o.route.segment_count <= way.segments], found.complete)
            sought = explained and not found.options
            lifted = work.forbidden_way(planner, fewest_segments=bool(way.segments)) if sought else None
            bans = lifted.firings("forbid") if lifted else []
    except InputError:  # a rule cannot be evaluated on the varied job, so the change is not confirmed
        return Trial(False, (), 1)
    steps = 1 + sum(planner.work + len(planner.graph.arcs) for planner in planners)
    return Trial(bool(found and found.options), tuple(bans), steps, not found or found.complete)
