"""Reads the explanation off the record of the search: a tree of incident, goal, rule, call, result and verdict."""

from collections.abc import Iterator
from typing import Any

from inference.advice.changes import Change, ordered
from inference.advice.evaluator import PlanEvaluator, Score
from inference.advice.instructions import instruction
from inference.advice.search_log import Attempt, CallRecord, GoalRecord, SearchLog
from inference.engine.decision import spell_values
from kb.errors import some
from kb.facts.advice import BY_DISPATCH
from kb.units import counted, span

Data = dict[str, Any]

_NOTES = 3
_METHODS = dict.fromkeys(("way_round", "way_past", "other_platform", "skip_call"), "Dial's method") | {
    "draw_clear": "shunting",
    "relief": "shunting and insertion",
    "traffic": "the simulator",
    "withdraw": "the simulator",
}
_METHODS |= dict.fromkeys(("dispatch", *BY_DISPATCH), "the dispatching solver")


def tree(log: SearchLog, evaluator: PlanEvaluator) -> list[Data]:
    """One root for each incident, and one each for other delay, for the whole plan, and for what was taken back."""
    roots = []
    for number, incident in enumerate(evaluator.drafter.scenario.incidents):
        hit = [*log.hits.get(number, ())]
        told = f" hits {some(hit)}" if hit else " hits no train" if number in log.hits else ""
        goals = [_goal(goal, evaluator) for goal in log.goals if goal.incident == number]
        roots.append(_node("incident", sentence(f"{incident}{told}"), goals, incident=number + 1, trains=hit))
    if goals := [_goal(goal, evaluator) for goal in log.goals if goal.incident is None]:
        roots.append(_node("incident", "Other traffic is in the way.", goals, incident=None, trains=[]))
    if calls := [_rule(made, evaluator) for goal in log.replannings for made in goal.calls]:
        roots.append(_node("goal", f"{log.replannings[0].title}.", calls, remedy="dispatch", trains=[]))
    if calls := [_rule(made, evaluator) for made in log.withdrawals]:
        roots.append(_node("goal", f"{log.withdrawals[0].firing.title}.", calls, remedy="withdraw", trains=[]))
    if verdicts := [_verdict(attempt, evaluator) for attempt in log.left_out]:
        roots.append(_node("goal", "Last, leave out what is worth nothing.", verdicts, remedy="withdraw", trains=[]))
    return roots


def _node(kind: str, text: str, children: list[Data], **more: Any) -> Data:
    """One node of the tree. `helped` is true on the path to each verdict that made the plan better."""
    return {
        "kind": kind,
        "text": text,
        "helped": any(child["helped"] for child in children),
        **more,
        "children": children,
    }


def _goal(goal: GoalRecord, evaluator: PlanEvaluator) -> Data:
    children = [*(_rule(made, evaluator) for made in goal.calls), *(_goal(later, evaluator) for later in goal.next)]
    text = f"{some(goal.trains)}: {goal.title[:1].lower()}{goal.title[1:]}."
    return _node("goal", text, children, remedy=goal.remedy, trains=list(goal.trains))


def _rule(made: CallRecord, evaluator: PlanEvaluator) -> Data:
    verdicts = [_verdict(attempt, evaluator) for attempt in made.attempts]
    result = _node("result", _found(made), verdicts, status=made.status, count=made.count)
    method = f", by {_METHODS[made.solver]}" if made.solver in _METHODS else ""
    text = made.solver + (f" ({spell_values(made.settings)})" if made.settings else "") + method
    call = _node("call", text, [result], solver=made.solver, settings=made.settings)
    return _node("rule", str(made.firing), [call], rule=made.firing.rule, values=made.firing.values)


def _found(made: CallRecord) -> str:
    if made.solver in ("traffic", "withdraw", "dispatch", *BY_DISPATCH):
        found = f"{counted(len(made.attempts), 'plan')} tried, {made.count or 'none'} better"
        found = found if made.attempts else "the plan has this already"
    else:
        found = counted(made.count, "proposal") if made.count else "nothing"
    notes = [*dict.fromkeys(made.notes)][:_NOTES]
    found = "gave up" if made.status == "gave_up" and not made.attempts else found
    return found + (f": {'; '.join(notes)}" if notes else "")


def _verdict(attempt: Attempt, evaluator: PlanEvaluator) -> Data:
    plan, best, score, against, adopted, among = attempt
    added, dropped = ordered(plan - best), ordered(best - plan)
    parts = [told(added, evaluator)] if added else []
    what = " ".join([*parts, f"Take back: {told(dropped, evaluator)}"] if dropped else parts)
    if adopted:
        rule, why = evaluator.lost_on(against, score)
        text = f"{what} Adopted, as the plan before it {why.removeprefix('it ')}."
    else:
        rule, why = evaluator.lost_on(score, against)
        text = f"{what} Rejected{f' among the {among} trains of its time' if among else ''}: {why}."
    return _node("verdict", text, [], lost_on=rule or None, among=among, **figures(score)) | {"helped": adopted}


def figures(score: Score) -> Data:
    keys = ("delay_s", "call_delay_s", "weighted_delay_s", "stranded", "missed_calls", "changes")
    return {key: score.figures.get(key) for key in keys}


def told(changes: list[Change], evaluator: PlanEvaluator) -> str:
    if len(changes) > 2:
        return f"{counted(len(changes), 'action')}, for {some([*dict.fromkeys(c.train for c in changes)])}."
    return " ".join(instruction(change, evaluator.drafter, {}).text for change in changes)


def difference(score: Score, best: Score, evaluator: PlanEvaluator) -> str:
    """A plan in words, by how it differs from the best."""
    if not score.plan:
        return "Do nothing."
    if score is best:
        return f"The advice: {counted(len(score.plan), 'action')}."
    added, dropped = ordered(score.plan - best.plan), ordered(best.plan - score.plan)
    if len(added) == len(score.plan):
        return f"Only: {told(added, evaluator)}"
    instead = {change.train for change in dropped} <= {change.train for change in added}
    parts = [f"{'Instead' if dropped and instead else 'Also'}: {told(added, evaluator)}"] if added else []
    return " ".join(parts + ([f"Without: {told(dropped, evaluator)}"] if dropped and not instead else []))


def summary(best: Score, nothing: Score, log: SearchLog, evaluator: PlanEvaluator) -> Iterator[str]:
    before, after = nothing.figures, best.figures
    was, now = before["call_delay_s"], after["call_delay_s"]
    where = " at all calls" if max(was - before["delay_s"], now - after["delay_s"]) >= 0.5 else ""
    if best.plan and before["stranded"]:
        would = f"{counted(before['stranded'], 'train')} would wait for ever"
        yield f"Take {counted(len(best.plan), 'action')}. If nothing is done, {would}."
    elif best.plan:
        saved = was - now
        share = f", which is {int(100 * saved / was)}% less" if saved > 0 and now >= 0.5 else ""
        yield f"Take {counted(len(best.plan), 'action')}: the delay{where} goes from {span(was)} to {span(now)}{share}."
        if saved <= 0:
            yield f"The rules prefer that, since if nothing is done {evaluator.lost_on(nothing, best)[1]}."
    elif log.cut_short:
        yield "Wait: nothing better was found before time ran out."
    elif before["stranded"] and (log.gave_up or evaluator.nothing.traffic.gave_up):
        yield f"A search gave up at its budget, and {counted(before['stranded'], 'train')} would be left waiting."
    elif before["stranded"]:
        yield f"No remedy was found, and {counted(before['stranded'], 'train')} would wait for ever."
    elif was < 0.5:
        yield "Do nothing: no train is delayed."
    else:
        yield f"Wait: no remedy was found that is better than doing nothing, with {span(was)} of delay{where}."
    if log.cut_short and best.plan:
        yield "The search was cut short, and this is the best plan so far."
    if best.bans:
        yield f"The rules forbid this outcome, and no plan was found that they allow: {best.bans[0]}."


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."
