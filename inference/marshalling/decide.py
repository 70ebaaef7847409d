"""A marshalling job, from the rules' calls to a checked, explained switch list."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from inference.checkers.marshalling import check_marshalling
from inference.engine.decision import Decision, Firing, Progress, distinct, warning_lines
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part
from inference.engine.firing_sample import FiringSample
from inference.engine.rule_doubts import doubts
from inference.engine.session import firings
from inference.engine.solver_calls import CallLog, run_job
from inference.marshalling import explain
from inference.marshalling.plans import SwitchList, verdicts
from inference.marshalling.solvers import MarshallingSolvers
from inference.marshalling.wagon_rules import WagonRules
from inference.marshalling.yard import Yard
from inference.shunting.instructions import Instructions
from kb.facts.words import words_in_state, words_in_wagons
from kb.language.rulebook import Rulebook
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.marshalling import MarshallingJob, WagonMove
from kb.model.shunting import Stance
from kb.model.state import State
from kb.units import clock, counted, span
from solvers.marshalling.solve import NO_PLAN
from solvers.time_limit import TimeLimit

_OTHERS_TOLD = 3
_BANS_TOLD = 4
_STARTS_TRIED = 4


@dataclass(frozen=True)
class ExplainedMove(WagonMove):
    """A move of the switch list, with its reason and its route in words."""

    why: str
    by: str  # its way in one line
    instructions: Sequence[Sequence[str]]  # the sentences of each segment
    warnings: Sequence[str]
    stance: Stance  # afterwards, facing away from the locomotive

    def to_dict(self) -> dict[str, Any]:
        route = self.route.to_dict()
        for segment, sentences in zip(route["segments"], self.instructions, strict=True):
            segment["instruction"] = list(sentences)
        plain = ("kind", "track", "end", "why", "by", "pushed_m", "duration_s")
        return {name: getattr(self, name) for name in plain} | {
            **{name: list(getattr(self, name)) for name in ("wagons", "consist", "warnings")},
            "route": route,
            "stance": asdict(self.stance) | {"tracks": list(self.stance.tracks)},
            "standing": [
                {"offset_m": rake.offset_m, "length_m": rake.length_m, "wagons": [wagon.id for wagon in rake.wagons]}
                for rake in self.state.rakes(self.track)
            ],
        }


@dataclass(frozen=True, kw_only=True)
class MarshalDecision(Decision):
    """The result of `marshal`: the switch list, a bound that no plan can beat, and the state that it leaves."""

    moves: tuple[ExplainedMove, ...] = field(repr=False)
    move_count: int | None  # with no plan, there is none
    bound: int | None  # there is none once it is proved that there is no plan
    duration_s: float | None
    state: State | None = field(repr=False)  # after the last move, without the locomotive
    others: tuple[dict[str, Any], ...]  # plans that lost, each with why
    obstacles: tuple[Firing, ...]  # with no plan: the bans in the way
    cut_short: bool  # by the time limit or by Ctrl-C
    names: dict[str, str] = field(repr=False)  # a description for each made-up code in its sentences

    @property
    def proved(self) -> bool:
        """Whether no plan has fewer moves."""
        return self.move_count is not None and self.move_count == self.bound

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"] |= {"obstacles": [ban.to_dict() for ban in self.obstacles], "names": self.names}
        figures = {name: getattr(self, name) for name in ("move_count", "proved", "bound", "duration_s", "cut_short")}
        return data | figures | {"moves": [move.to_dict() for move in self.moves], "others": list(self.others)}


def decide(
    layout: Layout,
    state: State,
    job: MarshallingJob,
    rules: Rulebook,
    limit: TimeLimit,
    progress: Progress | None = None,
) -> MarshalDecision:
    """Run the solvers, check the plan and explain it."""
    yard = Yard(WagonRules(layout, state, job, rules))
    solvers, refusals = MarshallingSolvers(yard, rules, limit, progress), firings([yard.rules.session.ruling], "forbid")
    log = run_job(solvers.session, solvers.by_name, forbidden=bool(refusals))
    status, plans = "impossible" if refusals else solvers.status, solvers.plans
    bound = None if status == "impossible" else solvers.bound if yard.whole else solvers.sure_bound
    plan, moves, others, obstacles = plans[0] if plans else None, [], list[dict[str, Any]](), list[Firing]()
    if plan:
        assert bound is not None
        check_marshalling(layout, state, job, plan.moves, bound, solvers.router.pace.margin / 1000)
        moves, summary = list(_explained(yard, plan)), list(explain.headline(yard, plan, bound, solvers.bound))
        lost = zip(plans[1 : 1 + _OTHERS_TOLD], verdicts(plans, solvers.criteria), strict=False)
        others = [{**other.figures, "why": why} for other, why in lost]
        summary += [f"Another plan has {counted(one['move_count'], 'move')}. {one['why']}" for one in others]
    else:
        summary, obstacles = ([f"Impossible: {refusals[0]}."], refusals) if refusals else _no_plan(solvers, log)
    fired = tuple(FiringSample([*log.fired, *(plan.fired if plan else obstacles)]))
    assumptions = tuple(dict.fromkeys(explain.assumptions(yard, plan)))
    summary += warning_lines(fired)
    told = [*summary, *(f"{move.track} {move.by}" for move in moves), *map(" ".join, assumptions)]
    return MarshalDecision(
        command="marshal",
        status=status,
        request=_request(layout, job) | {"work": limit.work},
        summary=tuple(summary),
        fired=fired,
        calls=tuple(log.calls),
        assumptions=assumptions,
        moves=tuple(moves),
        move_count=solvers.move_count,
        bound=bound,
        duration_s=plan.figures["duration_s"] if plan else None,
        state=plan.situations[-1].state if plan else None,
        others=tuple(others),
        obstacles=tuple(obstacles),
        cut_short=limit.cut_short and not solvers.settled,
        names=layout.derived(GroundNames).codes_in(told),
    )


def explained(
    decision: MarshalDecision, layout: Layout, state: State, job: MarshallingJob, rules: Rulebook, limit: TimeLimit
) -> MarshalDecision:
    """The decision with the rules that decided it, its doubts about rules, and any later start that would do."""

    def solve(lifted: Rulebook, _: object) -> FirstAnswer:
        left = limit.what_is_left()
        return _first(decide(layout, state, job, lifted, left)) if left.seconds_left() else FirstAnswer({}, sure=False)

    used = {track for move in decision.moves for track in move.route.tracks}
    of_rules = (
        *doubts(rules, "marshal", layout, used, words_in_wagons(state)),
        *doubts(rules, "shunt", layout, used, words_in_state(state, list(state.occupied))),
    )
    return replace(
        decision,
        summary=(*decision.summary, *(() if decision.status == "found" else _later(layout, state, job, rules, limit))),
        decisive=DecisiveSearch(rules, ["marshal", "shunt"], solve).run(lambda: _first(decision)),
        assumptions=tuple(dict.fromkeys((*of_rules, *decision.assumptions))),
    )


def _later(layout: Layout, state: State, job: MarshallingJob, rules: Rulebook, limit: TimeLimit) -> list[str]:
    """The locomotive does not wait for a booked train, but the whole job may be done once that has gone."""
    ends = sorted({one.until for one in state.reserved if state.now is not None and one.until > state.now})

    def begun_at(now: int) -> str:
        if not (left_s := limit.seconds_left()):
            return ""
        later = decide(layout, state.model_copy(update={"now": now}), job, rules, TimeLimit(left_s / _STARTS_TRIED))
        return f"If it begins at {clock(now)}, the job {_takes(later)}." if later.status == "found" else ""

    if not ends or not (after_all := begun_at(ends[-1])):
        return []
    return [next(filter(None, map(begun_at, ends[:-1][: _STARTS_TRIED - 1])), after_all)]


def _takes(decision: MarshalDecision) -> str:
    return f"takes {counted(decision.move_count or 0, 'move')} and {span(decision.duration_s or 0)}"


def _first(decision: MarshalDecision) -> FirstAnswer:
    if decision.move_count is None or decision.duration_s is None:
        part = Part(None, "has no plan")
    else:
        part = Part((decision.move_count, round(decision.duration_s)), _takes(decision))
    return FirstAnswer({"the job": part}, decision.fired, not decision.cut_short)


def _request(layout: Layout, job: MarshallingJob) -> dict[str, Any]:
    return {
        "layout": layout.name,
        "from": job.origin.typed,
        "want": {track: list(wagons) for track, wagons in job.want.items()},
        **{key: getattr(job, key) for key in ("length_m", "loco", "any_order", "put_back")},
    }


def _explained(yard: Yard, plan: SwitchList) -> Iterator[ExplainedMove]:
    for after, why in zip(plan.situations[1:], explain.purposes(yard, plan), strict=True):
        assert after.move is not None and after.stance is not None
        words, route = Instructions(yard.layout, after.move.job), after.move.route
        warnings = [str(firing) for firing in distinct(after.fired) if firing.action == "warn"]
        by, sentences = explain.way(yard, after.move), words.moves(route)
        yield ExplainedMove(
            **vars(after.move), why=why, by=by, instructions=sentences, warnings=warnings, stance=after.stance
        )


def _no_plan(solvers: MarshallingSolvers, log: CallLog) -> tuple[list[str], list[Firing]]:
    """Why there is no plan, and the bans in the way."""
    yard, bans = solvers.yard, [ban for one in solvers.hindrances for ban in one.bans]
    reasons = [one.text for one in solvers.hindrances] or ["every way to move the wagons was tried, and none ends so"]
    if solvers.status == "impossible":
        lines = [f"Impossible: {reasons[0]}.", *(f"Also, {reason}." for reason in reasons[1:])]
    elif solvers.bound == NO_PLAN:
        nearby = f"the {counted(len(yard.roads), 'track')} that rule MARSHAL-NEARBY allows"
        lines = [f"Gave up: there is no plan on {nearby}, since {reasons[0]}. Tracks further off were not tried."]
    else:
        cause = "no plan was found, and it is not proved that there is none" if log.calls else "no rule calls a search"
        lines = [f"Gave up: {cause}." + " Allow more time." * solvers.time_limit.cut_short]
        for state, job, refused in solvers.failures[:1]:
            bans += refused
            if job:
                (routes := solvers.router.solvers(state, job)).run()
                none = "none has the locomotive at the right end" if routes.routes else "none was found"
                lines.append(f"The first plan needed a route from {job.origin} to {job.goal}, and {none}.")
                bans += routes.obstacles()
    bans = distinct(bans)[:_BANS_TOLD]
    return [*lines, *(f"In the way: {ban}." for ban in bans)], bans
