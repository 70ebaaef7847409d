"""Advice from request to checked, explained decision."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from math import inf
from typing import Any, NamedTuple

from inference.advice import explain
from inference.advice.changes import Change, trains_in
from inference.advice.context import SearchContext, has_time
from inference.advice.drafting import Drafter
from inference.advice.evaluator import PlanEvaluator, Score, Trial
from inference.advice.search_log import SearchLog
from inference.advice.solvers import AdviceSolvers
from inference.advice.worth import leave_each_out, worth_of
from inference.checkers.advice import check_advice
from inference.engine.decision import Decision, Firing, Progress, warning_lines
from inference.engine.firing_sample import FiringSample
from inference.engine.rule_doubts import doubts
from inference.engine.session import Session, firings, rule_engine
from inference.simulation.decisive import rule_doubts
from inference.simulation.explain import assumptions
from inference.simulation.simulator import Simulator
from kb.errors import CheckError, Problem, listed, some
from kb.facts.common import layout_fact
from kb.facts.words import words_in_scenario
from kb.language.rulebook import Rulebook
from kb.model.advice import Action
from kb.model.ground_names import GroundNames
from kb.model.scenario import Scenario
from kb.units import clock
from solvers.result import Status
from solvers.time_limit import Stage, TimeLimit

Data = dict[str, Any]


class AdviceRequest(NamedTuple):
    """How many plans to rank, the time before which no action may be due, and the seed of the search."""

    k: int = 5
    now: int | None = None
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class AdviseDecision(Decision):
    """The result of `advise`: the best plan, its actions, and the delay before and after."""

    plan: Scenario = field(repr=False)  # the best, with the incidents
    actions: tuple[Action, ...]  # in the order of their times
    delay_before_s: float
    delay_after_s: float
    cut_short: bool  # by the time limit or by Ctrl-C
    answer: Data = field(repr=False)
    tree: list[Data] = field(repr=False)
    names: dict[str, str] = field(default_factory=dict, repr=False)  # on the ground, of a map's codes for its platforms

    def to_dict(self) -> Data:
        data = super().to_dict()
        data["explanation"] |= {"tree": self.tree, "names": self.names}
        plan = {key: value for key, value in self.plan.to_data().items() if key != "layout"}
        delays = {"delay_before_s": self.delay_before_s, "delay_after_s": self.delay_after_s}
        return data | delays | {"cut_short": self.cut_short, **self.answer, "scenario": plan}


def decide(
    simulator: Simulator,
    rules: Rulebook,
    request: AdviceRequest,
    time_limit: TimeLimit,
    progress: Progress | None = None,
) -> AdviseDecision:
    """Search for the best plan, check it and explain it. `simulator` has the scenario as it was given."""
    scenario, traffic = simulator.scenario, simulator.run()
    evaluator = PlanEvaluator(
        Drafter(scenario, rules, traffic), _session(scenario, rules, request.now), simulator.services, traffic
    )

    def on_step() -> None:
        if progress:
            progress({"plans": len(evaluator.scores), **explain.figures(evaluator.best.score)})

    bans = firings([evaluator.session.ruling], "forbid")
    context = SearchContext(evaluator, time_limit.stage(), 2 * request.k, on_step, request.seed)
    log = SearchLog(fired=bans) if bans else AdviceSolvers(context).run()
    tried, stage = len({*evaluator.scores, *log.tried}), time_limit.stage()
    leave_each_out(evaluator, log, stage)
    best, nothing = evaluator.best, evaluator.nothing
    _checked(best.score, evaluator)
    scores = _ranked(evaluator, request.k)
    changes = sorted(best.actions, key=lambda change: _when(best.actions[change]))
    actions = [best.actions[c].to_dict() | worth_of(c, evaluator) | _source(c, best, log) for c in changes]
    ranked = list(_checked_in_time(scores, evaluator, stage))
    said = firings(chain(evaluator.said, *best.rulings.values()))
    refusals = [ban for score in evaluator.scores.values() for ban in score.bans if isinstance(ban, Firing)]
    fired = tuple(FiringSample([*log.fired, *said, *refusals]))
    summary = (
        [f"No advice is given: {bans[0]}."] if bans else explain.summary(best.score, nothing.score, log, evaluator)
    )
    warnings = warning_lines((*log.fired, *said))
    now = None if request.now is None else clock(request.now)
    return AdviseDecision(
        command="advise",
        status="impossible" if bans else _status(best, log),
        request={"scenario": scenario.name, "k": request.k, "now": now, "seed": request.seed, "work": time_limit.work},
        summary=(*summary, *_losses(best, actions), *warnings),
        fired=fired,
        calls=tuple(log.calls),
        assumptions=(
            *dict.fromkeys(
                [
                    *doubts(rules, "advise", None, (), words_in_scenario(scenario)),
                    *rule_doubts(simulator, traffic, best.traffic),
                ]
            ),
            *assumptions(scenario, evaluator.nothing.traffic, best.traffic),
        ),
        plan=best.draft.scenario,
        actions=tuple(best.actions[change] for change in changes),
        delay_before_s=nothing.score.figures["delay_s"],
        delay_after_s=best.score.figures["delay_s"],
        cut_short=time_limit.cut_short,
        answer={
            "actions": actions,
            "plans": [_plan(rank, *both, evaluator) for rank, both in enumerate(ranked, 1)],
            "call_delay_before_s": nothing.score.figures["call_delay_s"],
            "call_delay_after_s": best.score.figures["call_delay_s"],
            "left_s": _left(best, scenario),
            "plans_tried": tried,
            "trains": list(_trains(nothing, best)),
        },
        tree=explain.tree(log, evaluator),
        names=scenario.layout.derived(GroundNames).codes_in(
            track for action in best.actions.values() for pair in action.moved for track in pair
        ),
    )


def _session(scenario: Scenario, rules: Rulebook, now: int | None) -> Session:
    kinds = [spare.kind for spare in scenario.spares]
    job = {"name": scenario.name, "trains": len(scenario.trains), "incidents": len(scenario.incidents), "now": now}
    job |= {"locomotives": kinds.count("locomotive"), "spare_trains": kinds.count("train")}
    return rule_engine(rules, "advise").session(scenario=job, layout=layout_fact(scenario.layout))


def _status(best: Trial, log: SearchLog) -> Status:
    if best.score.bans or (best.score.figures["stranded"] and not best.score.plan):
        return "gave_up" if log.gave_up or best.traffic.gave_up else "impossible"
    return "found"


def _ranked(evaluator: PlanEvaluator, k: int) -> list[Score]:
    """The best `k` that the rules allow, and doing nothing. Of two that tie, the one found first wins."""
    best, nothing = evaluator.best.score, evaluator.nothing.score
    others = {s.plan: s for s in evaluator.scores.values() if not s.bans and s.plan != best.plan}
    ranked = [best, *sorted(others.values(), key=lambda score: score.key)][:k]
    return ranked if any(not score.plan for score in ranked) else [*ranked, nothing]


def _checked_in_time(scores: list[Score], evaluator: PlanEvaluator, stage: Stage) -> Iterator[tuple[Score, Trial]]:
    """Check each plan in turn. A runner-up is left out if there is no time to check it."""
    for score in scores:
        if score is evaluator.best.score or not score.plan:
            yield score, evaluator.best if score.plan else evaluator.nothing
        elif has_time(stage, evaluator):
            yield score, _checked(score, evaluator)
            stage.count()


def _checked(score: Score, evaluator: PlanEvaluator) -> Trial:
    if not score.plan:
        return evaluator.nothing
    trial = evaluator.trial(score.plan, check=True)
    if isinstance(trial, Problem) or trial.score.figures != score.figures:
        raise CheckError("A plan turned out otherwise when it was simulated again. This is a fault in Pointsman.")
    actions = list(trial.actions.values())
    check_advice(evaluator.drafter.scenario, evaluator.nothing.traffic, trial.draft.scenario, trial.traffic, actions)
    return trial


def _when(action: Action) -> float:
    return inf if action.at_s is None else action.at_s


def _source(change: Change, best: Trial, log: SearchLog) -> Data:
    goal = log.sources[change]
    fired = firings(best.rulings[change])
    drops = best.actions[change].missed or best.actions[change].other_missed
    leave = [str(one) for one in fired if one.action == "conclude" and drops]
    blamed = (log.blame[name] for name in trains_in(change) if name in log.blame and goal.remedy == "dispatch")
    incident = next(blamed, goal.incident)
    return {
        "incident": None if incident is None else incident + 1,
        "rule": goal.calls[0].firing.rule,
        "why": str(goal.calls[0].firing),
        "allowed_by": leave,
        "warnings": [str(one) for one in fired if one.action == "warn"],
    }


def _losses(best: Trial, actions: list[Data]) -> Iterator[str]:
    """Sentences for each call that the plan gives up, and for each train that it leaves stranded."""
    for action in actions:
        if (missed := action["missed_calls"]) or action["other_missed_calls"]:
            what = "is cancelled" if action["kind"] == "cancel" else f"does not call at {listed(missed) or 'its end'}"
            if others := action["other_missed_calls"]:
                what += f", and {action['other']} not at {listed(others)}"
            relief = next((a for a in actions if a["kind"] == "relief" and a["train"] == action["train"]), None)
            instead = f" {relief['other']} calls for it from {relief['where']}." if relief else ""
            yield f"{action['train']} {what}. That is allowed, as {'; '.join(action['allowed_by'])}.{instead}"
    if stranded := [name for name, run in best.facts.items() if run["stranded"]]:
        yield f"{some(stranded)} {'are' if stranded[1:] else 'is'} left waiting for ever."


def _plan(rank: int, score: Score, trial: Trial, evaluator: PlanEvaluator) -> Data:
    best = evaluator.best.score
    rule, why = evaluator.lost_on(score, best) if rank > 1 else ("", "the rules rank no plan that was tried above it")
    return {
        "rank": rank,
        "text": explain.difference(score, best, evaluator),
        **explain.figures(score),
        "lost_on": rule or None,
        "why": explain.sentence(why),
        "actions": [action.to_dict() for action in sorted(trial.actions.values(), key=_when)],
    }


def _left(best: Trial, given: Scenario) -> dict[str, float]:
    """The delay at all calls that is left, by what it is put down to. A plan's own holds are for other trains."""
    left, incidents = {"incidents": 0.0, "trains": 0.0}, set(map(str, given.incidents))
    for cause, seconds in (pair for journey in best.traffic.journeys for pair in journey.call_causes.items()):
        if cause.kind != "timetable":
            left["incidents" if cause.name in incidents else "trains"] += seconds
    left["running"] = max(best.score.figures["call_delay_s"] - sum(left.values()), 0)
    return {key: round(seconds, 3) for key, seconds in left.items()}


def _trains(nothing: Trial, best: Trial) -> Iterator[Data]:
    for name in best.facts:
        both = {"before": nothing.runs.get(name), "after": best.runs.get(name)}
        yield (
            {"id": name}
            | {f"delay_{when}_s": run and round(run.journey.delay_s, 3) for when, run in both.items()}
            | {f"finished_{when}": run and run.journey.finished for when, run in both.items()}
            | {"call_delay_before_s": nothing.facts.get(name, {}).get("call_delay_s")}
            | {"call_delay_after_s": both["after"] and best.facts[name]["call_delay_s"]}
            | {"missed_calls": best.facts[name]["missed_calls"]}
        )
