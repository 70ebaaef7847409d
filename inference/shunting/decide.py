"""A shunting job from request to checked, explained decision."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from inference.checkers.shunting import check_route
from inference.director import Outcome, direct
from inference.judge import Hearing, judge_of
from inference.record import Decision, Firing
from inference.shunting import explain
from inference.shunting.explain import Ranked, WhyNot
from inference.shunting.itinerary import Option
from inference.shunting.planner import Found, Planner
from inference.shunting.ranking import Pace, criteria_of
from inference.shunting.site import Site
from kb.errors import refuse
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.shunting import Job, Route
from kb.state import State
from kb.units import millimetres

_CLOSED_SHOWN = 5


@dataclass(frozen=True, kw_only=True)
class ShuntDecision(Decision):
    options: tuple[Ranked, ...]  # best first, each with why it won or lost
    complete: bool  # false if the budget ran out before k routes were found or ruled out
    obstacles: tuple[Firing, ...]  # with no route: the bans on the way that has fewest
    closed: tuple[Firing, ...]  # bans that each close some other way
    why_not: WhyNot | None

    @property
    def routes(self) -> list[Route]:
        return [option.route for option in self.options]

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"] |= {
            "obstacles": [firing.to_dict() for firing in self.obstacles],
            "closed": [firing.to_dict() for firing in self.closed],
            "why_not": self.why_not and self.why_not.to_dict(),
        }
        return data | {"complete": self.complete, "routes": [option.to_dict() for option in self.options]}


def decide(layout: Layout, state: State, job: Job, rules: Rulebook, why_not: tuple[str, ...] = ()) -> ShuntDecision:
    job.check_wagons(state)
    work = _Work(layout, state, job, rules)
    bans = [ban for hearing in work.hearings if hearing.ruling for ban in hearing.ruling.firings("forbid")]
    solvers = {"route_search": work.route_search, "obstacle_search": work.obstacle_search}
    record = direct(work.hearings[0], solvers, forbidden=bool(bans))
    found = work.found or Found([], complete=bool(bans))
    options = explain.ranked(found.options, work.criteria)
    obstacles = bans or (work.way.firings("forbid") if work.way else [])
    closed = work.planner.near_misses() if work.planner and (options or work.sought) else []
    if options:  # that a route may not end up where it began is true of every job, and no news
        closed = [ban for ban in closed if not ban.values.get("stop.back_at_start")]
    closed = [ban for ban in closed if str(ban) not in map(str, obstacles)][:_CLOSED_SHOWN]
    answer = work.why_not(why_not, found) if why_not and work.planner else None
    later_legs = [
        f for h in work.hearings[1:] if h.ruling for f in h.ruling.firings() if f.action in ("warn", "forbid")
    ]
    said = [*record.fired, *later_legs]
    fired = [
        *said,
        *(f for o in options for f in o.fired),
        *obstacles,
        *closed,
        *(answer.bans if answer else ()),
    ]
    if options:
        summary = explain.of_routes(job, options, found.complete)
    else:
        summary = explain.of_refusal(job, found.status, record.calls, obstacles, work.unjoined())
    warnings = dict.fromkeys(f"Warning: {firing}." for firing in said if firing.action == "warn")
    return ShuntDecision(
        command="shunt",
        status=found.status,
        request=_request(layout, job, why_not),
        summary=(*summary, *warnings, *explain.of_closed(closed), *(answer.text if answer else ())),
        fired=tuple({(f.rule, f.because, repr(f.values)): f for f in fired}.values()),
        calls=tuple(record.calls),
        options=tuple(options),
        complete=found.complete,
        obstacles=tuple(obstacles),
        closed=tuple(closed),
        why_not=answer,
    )


def _request(layout: Layout, job: Job, why_not: tuple[str, ...]) -> dict[str, Any]:
    origin, goal = (f"{'signal' if berth.signal else 'track'}:{berth.name}" for berth in (job.origin, job.goal))
    return {
        "layout": layout.name,
        "from": origin,
        "to": goal,
        "length_m": job.length_m,
        "fetch": list(job.fetch),
        "k": job.k,
        "why_not": list(why_not),
    }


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
    lengths = [millimetres(job.length_m)]
    for track in job.fetch:
        lengths.append(lengths[-1] + millimetres(state.occupied[track].length_m))
    judge = judge_of(rules, "shunt")
    return [judge.hear(job=dict(facts), consist={"length_m": mm / 1000}, layout=layout_fact(layout)) for mm in lengths]


class _Work:
    """The solvers that shunting rules can call, and what they have found so far."""

    def __init__(self, layout: Layout, state: State, job: Job, rules: Rulebook) -> None:
        self.job = job
        self.hearings = _hearings(layout, state, job, rules)
        self.criteria, cap = criteria_of(self.hearings[0])
        self.site = Site(layout, state, cap)
        self.planner: Planner | None = None
        self.found: Found | None = None
        self.budget = 0
        self.sought = False  # an obstacle was looked for
        self.way: Option | None = None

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
        assert self.planner is not None
        via = tracks[1:] if tracks[0] == self.job.origin.track else tracks
        for rank, option in enumerate(found.options, 1):
            entered = iter(option.route.tracks)
            if all(track in entered for track in via):
                return explain.why_not(tracks, Found([option], True), None, found.options, self.criteria, rank)
        planner = self._planner(self.job.through(via), self.planner.driver.pace, self.planner.shortest)
        best = self._checked(planner)
        if best.options:  # a way with fewer segments may be the one that was meant
            way = planner.forbidden_way(self.budget, ("segment_count", "bans", "length_m"))
        else:
            way = planner.forbidden_way(self.budget)
        return explain.why_not(tracks, best, way, found.options, self.criteria)

    def _planner(self, job: Job, pace: Pace, shortest: int | None = None) -> Planner:
        return Planner(self.site, job, self.hearings, [c.measure for c in self.criteria], pace, shortest)

    def _checked(self, planner: Planner) -> Found:
        found, pace = planner.routes(self.budget), planner.driver.pace
        for option in found.options:
            check_route(self.site.layout, self.site.state, planner.driver.job, option.route, pace.margin / 1000)
        return found
