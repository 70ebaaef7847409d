"""Advice from request to checked, explained decision."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from math import inf
from typing import Any, NamedTuple

from inference.advice import explain
from inference.advice.changes import Change
from inference.advice.context import Case
from inference.advice.drafting import Drafter
from inference.advice.evaluator import Bench, Score, Trial
from inference.advice.search_log import Minutes
from inference.advice.solvers import Engine
from inference.checkers.advice import check_advice
from inference.engine.decision import Decision, Firing, Progress, warning_lines
from inference.engine.firing_sample import Firings
from inference.engine.session import Hearing, firings, judge_of
from inference.simulation.simulator import Simulator
from kb.errors import CheckError, Problem, listed, some
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.model.advice import Action
from kb.model.scenario import Scenario
from kb.units import clock
from solvers.result import Status
from solvers.time_limit import Allowance, Stage

Data = dict[str, Any]


class Question(NamedTuple):
    k: int = 5
    now: int | None = None


@dataclass(frozen=True, kw_only=True)
class AdviseDecision(Decision):
    plan: Scenario = field(repr=False)  # the best, with the incidents
    actions: tuple[Action, ...]  # in the order of their times
    delay_before_s: float
    delay_after_s: float
    cut_short: bool  # by the time limit or by Ctrl-C
    answer: Data = field(repr=False)
    tree: list[Data] = field(repr=False)

    def to_dict(self) -> Data:
        data = super().to_dict()
        data["explanation"]["tree"] = self.tree
        plan = {key: value for key, value in self.plan.to_data().items() if key != "layout"}
        delays = {"delay_before_s": self.delay_before_s, "delay_after_s": self.delay_after_s}
        return data | delays | {"cut_short": self.cut_short, **self.answer, "scenario": plan}


def decide(
    simulator: Simulator,
    rules: Rulebook,
    question: Question,
    allowance: Allowance,
    progress: Progress | None = None,
) -> AdviseDecision:
    """`simulator` has the scenario as it was given."""
    scenario, traffic = simulator.scenario, simulator.run()
    bench = Bench(Drafter(scenario, rules, traffic), _hearing(scenario, rules, question.now), traffic)

    def on_step() -> None:
        if progress:
            progress({"plans": len(bench.scores), **explain.figures(bench.best.score)})

    bans = firings([bench.hearing.ruling], "forbid")
    case = Case(bench, allowance.stage(), 2 * question.k, on_step)
    minutes = Minutes(fired=bans) if bans else Engine(case).run()
    best, nothing, tried = bench.best, bench.nothing, len({*bench.scores, *minutes.tried})
    _checked(best.score, bench)
    scores = _ranked(bench, question.k)
    changes = sorted(best.actions, key=lambda change: _when(best.actions[change]))
    stage = allowance.stage()
    actions = [best.actions[c].to_dict() | _worth(c, bench, stage) | _source(c, best, minutes) for c in changes]
    ranked = list(_checked_in_time(scores, bench, stage))
    said = firings(chain(bench.said, *best.rulings.values()))
    refusals = [ban for score in bench.scores.values() for ban in score.bans if isinstance(ban, Firing)]
    fired = tuple(Firings([*minutes.fired, *said, *refusals]))
    summary = (
        [f"No advice is given: {bans[0]}."] if bans else explain.summary(best.score, nothing.score, minutes, bench)
    )
    warnings = warning_lines((*minutes.fired, *said))
    now = None if question.now is None else clock(question.now)
    return AdviseDecision(
        command="advise",
        status="impossible" if bans else _status(best, minutes),
        request={"scenario": scenario.name, "k": question.k, "now": now, "work": allowance.work},
        summary=(*summary, *_losses(best, actions), *warnings),
        fired=fired,
        calls=tuple(minutes.calls),
        plan=best.draft.scenario,
        actions=tuple(best.actions[change] for change in changes),
        delay_before_s=nothing.score.figures["delay_s"],
        delay_after_s=best.score.figures["delay_s"],
        cut_short=allowance.cut_short,
        answer={
            "actions": actions,
            "plans": [_plan(rank, *both, bench) for rank, both in enumerate(ranked, 1)],
            "plans_tried": tried,
            "trains": list(_trains(nothing, best)),
        },
        tree=explain.tree(minutes, bench),
    )


def _hearing(scenario: Scenario, rules: Rulebook, now: int | None) -> Hearing:
    kinds = [spare.kind for spare in scenario.spares]
    job = {"name": scenario.name, "trains": len(scenario.trains), "incidents": len(scenario.incidents), "now": now}
    job |= {"locomotives": kinds.count("locomotive"), "spare_trains": kinds.count("train")}
    return judge_of(rules, "advise").hear(scenario=job, layout=layout_fact(scenario.layout))


def _status(best: Trial, minutes: Minutes) -> Status:
    if best.score.bans or (best.score.figures["stranded"] and not best.score.plan):
        return "gave_up" if minutes.gave_up or best.traffic.gave_up else "impossible"
    return "found"


def _ranked(bench: Bench, k: int) -> list[Score]:
    """The best `k` that the rules allow, and doing nothing. Of two that tie, the one found first wins."""
    best, nothing = bench.best.score, bench.nothing.score
    others = {s.plan: s for s in bench.scores.values() if not s.bans and s.plan != best.plan}
    ranked = [best, *sorted(others.values(), key=lambda score: score.key)][:k]
    return ranked if any(not score.plan for score in ranked) else [*ranked, nothing]


def _checked_in_time(scores: list[Score], bench: Bench, stage: Stage) -> Iterator[tuple[Score, Trial]]:
    """A runner-up that there is no time to check is not shown."""
    for score in scores:
        if score is bench.best.score or not score.plan:
            yield score, bench.best if score.plan else bench.nothing
        elif stage.allows_step():
            yield score, _checked(score, bench)
            stage.count()


def _checked(score: Score, bench: Bench) -> Trial:
    if not score.plan:
        return bench.nothing
    trial = bench.trial(score.plan, check=True)
    if isinstance(trial, Problem) or trial.score.figures != score.figures:
        raise CheckError("A plan turned out otherwise when it was simulated again. This is a fault in Pointsman.")
    actions = list(trial.actions.values())
    check_advice(bench.drafter.scenario, bench.nothing.traffic, trial.draft.scenario, trial.traffic, actions)
    return trial


def _when(action: Action) -> float:
    return inf if action.at_s is None else action.at_s


def _worth(change: Change, bench: Bench, stage: Stage) -> Data:
    """What the best plan loses without this action. It is not known if time has run out, or the rest cannot run."""
    best, plan = bench.best.score, bench.best.draft.plan - {change}
    without: Data = {}
    if plan in bench.scores:
        without = bench.scores[plan].figures
    elif stage.allows_step():
        without = bench.attempt(plan, adopt=False).figures
        stage.count()
    keys = {"worth_s": "delay_s", "worth_weighted_s": "weighted_delay_s"}
    keys |= {"frees_trains": "stranded", "saves_calls": "missed_calls"}
    return {key: round(without[name] - best.figures[name], 3) if without else None for key, name in keys.items()}


def _source(change: Change, best: Trial, minutes: Minutes) -> Data:
    goal = minutes.sources[change]
    fired = firings(best.rulings[change])
    leave = [str(one) for one in fired if one.action == "conclude" and best.actions[change].missed]
    return {
        "incident": None if goal.incident is None else goal.incident + 1,
        "rule": goal.moves[0].firing.rule,
        "why": str(goal.moves[0].firing),
        "allowed_by": leave,
        "warnings": [str(one) for one in fired if one.action == "warn"],
    }


def _losses(best: Trial, actions: list[Data]) -> Iterator[str]:
    """No call is given up in silence."""
    for action in actions:
        if missed := action["missed_calls"]:
            what = "is cancelled" if action["kind"] == "cancel" else f"does not call at {listed(missed)}"
            relief = next((a for a in actions if a["kind"] == "relief" and a["train"] == action["train"]), None)
            instead = f" {relief['other']} calls for it from {relief['where']}." if relief else ""
            yield f"{action['train']} {what}. That is allowed, as {'; '.join(action['allowed_by'])}.{instead}"
    if stranded := [name for name, run in best.facts.items() if run["stranded"]]:
        yield f"{some(stranded)} {'are' if stranded[1:] else 'is'} left waiting for ever."


def _plan(rank: int, score: Score, trial: Trial, bench: Bench) -> Data:
    best = bench.best.score
    rule, why = bench.lost_on(score, best) if rank > 1 else ("", "the rules rank no plan that was tried above it")
    return {
        "rank": rank,
        "text": explain.difference(score, best, bench),
        **explain.figures(score),
        "lost_on": rule or None,
        "why": explain.sentence(why),
        "actions": [action.to_dict() for action in sorted(trial.actions.values(), key=_when)],
    }


def _trains(nothing: Trial, best: Trial) -> Iterator[Data]:
    for name in best.facts:
        both = {"before": nothing.runs.get(name), "after": best.runs.get(name)}
        yield (
            {"id": name}
            | {f"delay_{when}_s": run and round(run.journey.delay_s, 3) for when, run in both.items()}
            | {f"finished_{when}": run and run.journey.finished for when, run in both.items()}
            | {"missed_calls": best.facts[name]["missed_calls"]}
        )
