"""What each action of the best plan is worth: what would be lost if it alone were left out."""

from typing import Any

from inference.advice.changes import Change
from inference.advice.context import has_time
from inference.advice.evaluator import PlanEvaluator, Score
from inference.advice.search_log import Attempt, SearchLog
from kb.errors import listed
from kb.units import span
from solvers.time_limit import Stage

_FIGURES = {
    "worth_s": "delay_s",
    "worth_calls_s": "call_delay_s",
    "worth_weighted_s": "weighted_delay_s",
    "frees_trains": "stranded",
    "saves_calls": "missed_calls",
}
_TRAINS_TOLD = 3


def leave_each_out(evaluator: PlanEvaluator, log: SearchLog, stage: Stage) -> None:
    """Simulate the whole plan without each action. One that is worth less than nothing stays out."""
    began = None
    while began is not evaluator.best:
        began = evaluator.best
        for change in began.actions:
            best, plan = evaluator.best, evaluator.best.draft.plan - {change}
            if plan not in evaluator.scores and has_time(stage, evaluator):
                score = evaluator.attempt(plan)
                stage.count()
                if evaluator.best is not best:
                    log.left_out.append(Attempt(plan, best.draft.plan, score, best.score, adopted=True))


def worth_of(change: Change, evaluator: PlanEvaluator) -> dict[str, Any]:
    """It is not known if time ran out, or if the rest of the plan cannot run without it."""
    best = evaluator.best.score
    without = evaluator.scores.get(evaluator.best.draft.plan - {change})
    if without is None or not without.figures:
        return dict.fromkeys([*_FIGURES, "worth_why"])
    worth = {key: round(without.figures[name] - best.figures[name], 3) for key, name in _FIGURES.items()}
    is_in_seconds = worth["frees_trains"] <= 0 and worth["saves_calls"] <= 0
    return worth | {"worth_why": _why(worth["worth_calls_s"], without, evaluator) if is_in_seconds else None}


def _why(worth_s: float, without: Score, evaluator: PlanEvaluator) -> str | None:
    """For a worth that would surprise."""
    best, nothing = evaluator.best.score, evaluator.nothing.score.figures
    lost = {name: delay_s - best.delays.get(name, 0) for name, delay_s in without.delays.items()}
    worst = [name for name in sorted(lost, key=lambda name: -lost[name])[:_TRAINS_TOLD] if lost[name] >= 1]
    losses = listed(f"{name} would lose {span(lost[name])}" for name in worst)
    if worth_s <= -0.5:
        return f"It adds {span(-worth_s)} of delay in all, but the rules weigh more what it saves" + (
            f": without it, {losses}." if losses else "."
        )
    if worth_s > nothing["call_delay_s"] + 0.5 and not nothing["stranded"]:
        return (
            f"That is more than the whole delay, since the other actions count on it and would do harm alone: {losses}."
        )
    return None
