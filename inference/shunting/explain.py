"""Reads the reasons off the record: why a route won, what another lost on, and what is in the way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from inference.engine.assumptions import Assumption, Reliance, hairpins
from inference.engine.decision import Firing, SolverCall
from inference.shunting.instructions import Instructions
from inference.shunting.itinerary import Option
from inference.shunting.search.ranking import Criterion
from kb.errors import listed
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.shunting import Route, Segment, ShuntingJob
from kb.model.state import State
from kb.units import counted, figure, span
from solvers.result import Result, Status

_UNNOTICED = {"length_m": 0.999, "duration_s": 1, "slack_s": 1}
_NEAR_THE_END_M = 100
_IN_WORDS: dict[str, Callable[[Any], str]] = {
    "penalty": lambda value: f"a penalty of {figure(value, 9)}",
    "segment_count": lambda value: counted(value, "segment"),
    "reversals": lambda value: counted(value, "reversal"),
    "slack_s": lambda value: f"{span(value)} of slack",
    "point_throws": lambda value: counted(value, "point throw"),
    "fault_rate": lambda value: f"a fault rate of {figure(value, 9)}",
    "length_m": lambda value: f"{figure(value)} m",
    "duration_s": lambda value: f"{figure(value)} s",
}


@dataclass(frozen=True)
class Loss:
    """The first criterion on which one route is worse than another."""

    rule: str
    measure: str
    value: float
    best: float  # the other route's value
    text: str


@dataclass(frozen=True)
class Ranked(Option):
    """A route with its rank, and why it won or lost."""

    rank: int
    lost_on: Loss | None  # against the first; `None` for the first, and for a route that ties with it
    why: str
    by: str  # its way in one line
    instructions: Sequence[Sequence[str]]  # the sentences of each segment

    def to_dict(self) -> dict[str, Any]:
        route = self.route.to_dict()
        for segment, sentences in zip(route["segments"], self.instructions, strict=True):
            segment["instruction"] = list(sentences)
        return {
            "rank": self.rank,
            **route,
            "by": self.by,
            "why": self.why,
            "lost_on": self.lost_on and asdict(self.lost_on),
            "warnings": self.warnings,
            "fired": [firing.to_dict() for firing in self.fired],
        }


@dataclass(frozen=True)
class WhyNot:
    """The answer to "why not by these tracks?": the best route by them, or the bans that forbid it."""

    tracks: tuple[str, ...]
    verdict: str  # chosen, ties, loses, forbidden, no_way or gave_up
    option: Option | None  # the best route that the rules allow by those tracks
    lost_on: Loss | None
    bans: tuple[Firing, ...]
    text: tuple[str, ...]
    segments: int | None = None  # of the forbidden way, where a longer one by those tracks is allowed
    remedies: tuple[dict[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "tracks": list(self.tracks),
            "verdict": self.verdict,
            "route": self.option and self.option.route.to_dict(),
            "lost_on": self.lost_on and asdict(self.lost_on),
            "forbidden_by": [firing.to_dict() for firing in self.bans],
            "remedies": list(self.remedies),
            "text": " ".join(self.text),
        }


def bans_on(way: Result[Option]) -> list[Firing]:
    """The bans on a way that was found with the bans lifted."""
    return [ban for option in way.answers for ban in option.firings("forbid")]


def loss(loser: Option, winner: Option, criteria: Sequence[Criterion]) -> Loss | None:
    if loser.route.penalty != winner.route.penalty:
        shared = {str(firing) for firing in winner.firings("penalty")}
        own = [f for f in loser.firings("penalty") if str(f) not in shared] or loser.firings("penalty")
        heaviest = max(own, key=lambda firing: firing.effect["amount"])
        criteria = [Criterion("penalty", heaviest.rule, heaviest.because)]
    for measure, rule, title in criteria:
        value, best = getattr(loser.route, measure), getattr(winner.route, measure)
        if value != best:
            words, label = _IN_WORDS[measure], f"{rule} ({title[:1].lower()}{title[1:]})" if title else rule
            if measure == "penalty":
                label = f"{rule} ({title})"
            return Loss(rule, measure, value, best, f"{label}: {words(value)} against {words(best)}")
    return None


def _verdict(lost: Loss | None, other: str) -> str | None:
    """The words for a tie, which includes a win by less than anyone would notice."""
    if lost is None:
        return f"Ties with {other} on every rule."
    if (gap := abs(lost.value - lost.best)) <= _UNNOTICED.get(lost.measure, 0):
        return f"Ties with {other}: on {lost.rule} they differ by only {_IN_WORDS[lost.measure](round(gap, 2))}."
    return None


def ranked(found: Result[Option], k: int, criteria: Sequence[Criterion], told: Instructions) -> list[Ranked]:
    options = found.answers
    losses = [loss(option, options[0], criteria) for option in options]
    verdicts = [_verdict(lost, "route 1") or f"Loses on {lost and lost.text}." for lost in losses]
    if len(options) == 1:
        alone = "It is the only route that the rules allow." if found.complete else "No other route was found in time."
        verdicts[0] = alone if k > 1 else "The rules rank no route above it. Ask for more with -k to compare."
    elif options and (second := losses[1]) and (tie := _verdict(second, "route 2")):
        verdicts[0] = tie
    elif options and second:
        words = _IN_WORDS[second.measure]
        label = second.text.rpartition(": ")[0].replace("(it ", "(route 2 ")
        verdicts[0] = f"Beats route 2 on {label}: {words(second.best)} against {words(second.value)}."
    elif options:
        verdicts[0] = "Ties with route 2 on every rule, and comes first by the names of its tracks."
    outlines = told.outlines([option.route for option in options])
    return [
        Ranked(option.route, option.fired, rank, lost, why, by, told.moves(option.route))
        for rank, (option, lost, why, by) in enumerate(zip(options, losses, verdicts, outlines, strict=True), 1)
    ]


def of_routes(job: ShuntingJob, options: Sequence[Ranked], complete: bool) -> Iterator[str]:
    routes, ends = counted(len(options), "route"), f"from {job.origin} to {job.goal}"
    if not complete:
        yield f"The best {routes} {ends}. The search reached its budget before it found more."
    elif len(options) < job.k:
        yield f"The rules allow only {routes} {ends}."
    else:
        yield f"The best {routes if len(options) > 1 else 'route'} {ends}."
    yield from (f"Route {option.rank}: {option.why}" for option in options)


def of_refusal(
    job: ShuntingJob,
    status: Status,
    calls: Sequence[SolverCall],
    obstacles: Sequence[Firing],
    unjoined: list[str] | None,
    is_map: bool,
) -> Iterator[str]:
    ends = f"from {job.origin} to {job.goal}"
    searches = [call for call in calls if call.solver == "route_search"]
    if status == "impossible":
        yield f"Impossible: the rules allow no route {ends} for {figure(job.length_m)} m."
    elif searches:
        budget = counted(int(searches[-1].settings["budget"]), "step")
        yield f"Gave up: no route {ends} was found or ruled out in {budget}, the budget in rule {searches[-1].rule}."
    else:
        yield "Gave up: no rule calls a search for this job."
    yield from dict.fromkeys(f"In the way: {ban}." for ban in obstacles)
    if (last := calls[-1] if calls else None) and (last.solver, last.status) == ("obstacle_search", "gave_up"):
        yield f"The search for what is in the way reached its budget, which is set in rule {last.rule}."
    if unjoined:
        yield f"In the way: no track joins {job.origin.track} to {listed(unjoined)}. The layout is in separate parts."
        if is_map:
            yield "They may be joined beyond the edge of the map. If so, import a larger area."
    elif unjoined is not None and status == "impossible":
        yield f"In the way: the layout itself. No way {ends} has a place to reverse where one is needed."


def of_edges(layout: Layout, obstacles: Sequence[Firing]) -> Iterator[str]:
    """Says so where a track is too short only because the map or the layout ends there."""
    for ban in obstacles:
        track = layout.tracks.get(ban.values.get("track.id", "")) if ban.values.get("reversal.shortfall_m") else None
        at_a_boundary = track and any(layout.node_kind(node) == "boundary" for node in (track.start, track.end))
        if at_a_boundary or ban.values.get("start.limit", "").startswith("boundary "):
            edge = "map" if layout.derived(GroundNames).is_map else "layout"
            yield f"The track ends at the edge of the {edge}, so on the ground there may be room."


def assumptions(
    layout: Layout, state: State, job: ShuntingJob, routes: Sequence[Route], bans: Sequence[Firing]
) -> tuple[Assumption, ...]:
    """What the routes rest on, or with none, what the bans in their way do."""
    reliance, berths = Reliance(layout), (job.origin, job.goal)
    for route in routes if layout.guesses or state.occupied or state.failed_points or layout.derived(hairpins) else ():
        tracks = [*route.stance.tracks, *route.tracks]
        ends = [{layout.tracks[name].start, layout.tracks[name].end} for name in tracks]
        nodes = [node for one, other in pairwise(ends) for node in sorted(one & other)]
        settings = [setting.node for segment in route.segments for setting in segment.points]
        reliance.add_way(tracks, [*settings, *nodes], timed=False)
        # A map's route is told by left and right, so its normal branch matters only to the count of throws.
        reliance.add(settings, "lie").add_ends(s.end_track for s in route.segments if _needs_the_room(layout, s))
        slips = (segment.end for segment in route.segments if segment.reverses and segment.end in layout.crossings)
        reliance.add_vehicles_passed(nodes, state).add([*slips, *nodes[-1:]], "clearance")
    named = [value for ban in bans for value in ban.values.values() if isinstance(value, str)]
    reliance.add(named, "way", "clearance").add_ends(name for name in named if name in layout.tracks)
    reliance.add((berth.track for berth in berths if berth.platform), "platform")
    return reliance.assumptions(state, [*(berth.name for berth in berths if not berth.platform), *job.fetch])


def _needs_the_room(layout: Layout, segment: Segment) -> bool:
    """Whether it matters where the rails end on the track that a segment stops on."""
    return segment.reverses or layout.tracks[segment.end_track].length_m < segment.consist_m + _NEAR_THE_END_M


def of_remedies(subject: str, remedies: Sequence[dict[str, Any]], complete: bool) -> Iterator[str]:
    yield from (f"{subject} would be allowed {remedy['text']}." for remedy in remedies)
    if not complete:
        yield "The search for changes that would allow it reached its budget: there may be others, or smaller ones."


def of_closed(closed: Sequence[Firing]) -> Iterator[str]:
    return (f"Another way is closed: {ban}." for ban in closed)


def why_not(
    tracks: tuple[str, ...],
    best: Result[Option],
    way: Result[Option],
    offered: Sequence[Option],
    criteria: Sequence[Criterion],
    rank: int | None = None,
) -> WhyNot:
    """Explain the way by some tracks. `best` is the best allowed route by them, and `way` the best with bans lifted."""
    by, option = f"by {listed(tracks)}", best.answers[0] if best.answers else None
    bans, segments = bans_on(way), way.answers[0].route.segment_count if way.answers and option else None
    lost = loss(option, offered[0], criteria) if option and offered else None
    if option:
        verdict = "chosen" if rank == 1 else "loses" if lost else "ties"
        which = f"Route {rank} goes {by}" if rank else f"The best route {by} is {' '.join(option.route.tracks)}"
        ending = f"It loses on {lost.text}." if lost else "It ties with route 1 on every rule."
        text = [f"{which}.", "It is the best." if rank == 1 else ending]
        bans = bans if segments and segments < option.route.segment_count else []
        text += dict.fromkeys(f"A way {by} with fewer segments is forbidden: {ban}." for ban in bans)
    elif not best.complete:
        verdict, text = "gave_up", [f"The search {by} reached its budget."]
        text += dict.fromkeys(f"The shortest way {by} is forbidden: {ban}." for ban in bans)
    elif bans:
        verdict, text = "forbidden", list(dict.fromkeys(f"The way {by} is forbidden: {ban}." for ban in bans))
    elif not way.complete:
        verdict, text = "gave_up", [f"The rules allow no route {by}. The search for why reached its budget."]
    else:
        verdict, text = "no_way", [f"No way goes {by}, in that order, before it reaches the goal."]
    return WhyNot(tracks, verdict, option, lost, tuple(bans), tuple(text), segments)
