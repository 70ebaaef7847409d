"""Reads the explanation off the record of the search: a tree of incident, goal, rule, call, result and verdict."""

from collections.abc import Iterator
from typing import Any

from inference.advice.changes import Change, ordered
from inference.advice.evaluator import Bench, Score
from inference.advice.instructions import instruction
from inference.advice.search_log import Attempt, Goal, Minutes, Move
from inference.engine.decision import spell_values
from kb.errors import some
from kb.units import counted, span

Data = dict[str, Any]

_NOTES = 3
_METHODS = dict.fromkeys(("way_round", "other_platform", "skip_call"), "Dial's method") | {
    "draw_clear": "shunting",
    "new_path": "insertion",
    "relief": "shunting and insertion",
    "traffic": "the simulator",
    "withdraw": "the simulator",
}


def tree(minutes: Minutes, bench: Bench) -> list[Data]:
    """One root for each incident, one for delay that comes of none, and one for actions that were taken back."""
    roots = []
    for number, incident in enumerate(bench.drafter.scenario.incidents):
        hit = [*minutes.hits.get(number, ())]
        told = f" hits {some(hit)}" if hit else " hits no train" if number in minutes.hits else ""
        goals = [_goal(goal, bench) for goal in minutes.goals if goal.incident == number]
        roots.append(_node("incident", sentence(f"{incident}{told}"), goals, incident=number + 1, trains=hit))
    if goals := [_goal(goal, bench) for goal in minutes.goals if goal.incident is None]:
        roots.append(_node("incident", "Other traffic is in the way.", goals, incident=None, trains=[]))
    if moves := [_rule(move, bench) for move in minutes.withdrawals]:
        roots.append(_node("goal", f"{minutes.withdrawals[0].firing.title}.", moves, remedy="withdraw", trains=[]))
    return roots


def _node(kind: str, text: str, children: list[Data], **more: Any) -> Data:
    """`helped` marks the path to each verdict that made the plan better."""
    return {
        "kind": kind,
        "text": text,
        "helped": any(child["helped"] for child in children),
        **more,
        "children": children,
    }


def _goal(goal: Goal, bench: Bench) -> Data:
    children = [*(_rule(move, bench) for move in goal.moves), *(_goal(later, bench) for later in goal.next)]
    text = f"{some(goal.trains)}: {goal.title[:1].lower()}{goal.title[1:]}."
    return _node("goal", text, children, remedy=goal.remedy, trains=list(goal.trains))


def _rule(move: Move, bench: Bench) -> Data:
    verdicts = [_verdict(attempt, bench) for attempt in move.attempts]
    result = _node("result", _found(move), verdicts, status=move.status, count=move.count)
    method = f", by {_METHODS[move.solver]}" if move.solver in _METHODS else ""
    text = move.solver + (f" ({spell_values(move.settings)})" if move.settings else "") + method
    call = _node("call", text, [result], solver=move.solver, settings=move.settings)
    return _node("rule", str(move.firing), [call], rule=move.firing.rule, values=move.firing.values)


def _found(move: Move) -> str:
    if move.solver in ("traffic", "withdraw"):
        found = f"{counted(len(move.attempts), 'plan')} tried, {move.count or 'none'} better"
        found = found if move.attempts else "the plan has this already"
    else:
        found = counted(move.count, "proposal") if move.count else "nothing"
    notes = [*dict.fromkeys(move.notes)][:_NOTES]
    found = "gave up" if move.status == "gave_up" and not move.attempts else found
    return found + (f": {'; '.join(notes)}" if notes else "")


def _verdict(attempt: Attempt, bench: Bench) -> Data:
    plan, best, score, against, adopted, among = attempt
    added, dropped = ordered(plan - best), ordered(best - plan)
    parts = [told(added, bench)] if added else []
    what = " ".join([*parts, f"Take back: {told(dropped, bench)}"] if dropped else parts)
    if adopted:
        rule, why = bench.lost_on(against, score)
        text = f"{what} Adopted, as the plan before it {why.removeprefix('it ')}."
    else:
        rule, why = bench.lost_on(score, against)
        text = f"{what} Rejected{f' among the {among} trains of its time' if among else ''}: {why}."
    return _node("verdict", text, [], lost_on=rule or None, among=among, **figures(score)) | {"helped": adopted}


def figures(score: Score) -> Data:
    keys = ("delay_s", "weighted_delay_s", "stranded", "missed_calls", "changes")
    return {key: score.figures.get(key) for key in keys}


def told(changes: list[Change], bench: Bench) -> str:
    if len(changes) > 2:
        return f"{counted(len(changes), 'action')}, for {some([*dict.fromkeys(c.train for c in changes)])}."
    return " ".join(instruction(change, bench.drafter, {}).text for change in changes)


def difference(score: Score, best: Score, bench: Bench) -> str:
    """A plan, told by how it differs from the best."""
    if not score.plan:
        return "Do nothing."
    if score is best:
        return f"The advice: {counted(len(score.plan), 'action')}."
    added, dropped = ordered(score.plan - best.plan), ordered(best.plan - score.plan)
    if len(added) == len(score.plan):
        return f"Only: {told(added, bench)}"
    instead = {change.train for change in dropped} <= {change.train for change in added}
    parts = [f"{'Instead' if dropped and instead else 'Also'}: {told(added, bench)}"] if added else []
    return " ".join(parts + ([f"Without: {told(dropped, bench)}"] if dropped and not instead else []))


def summary(best: Score, nothing: Score, minutes: Minutes, bench: Bench) -> Iterator[str]:
    before, after = nothing.figures, best.figures
    if best.plan and before["stranded"]:
        would = f"{counted(before['stranded'], 'train')} would wait for ever"
        yield f"Take {counted(len(best.plan), 'action')}. If nothing is done, {would}."
    elif best.plan:
        saved = before["delay_s"] - after["delay_s"]
        share = f", which is {int(100 * saved / before['delay_s'])}% less" if saved > 0 else ""
        delays = f"from {span(before['delay_s'])} to {span(after['delay_s'])}"
        yield f"Take {counted(len(best.plan), 'action')}: the delay goes {delays}{share}."
        if saved <= 0:
            yield f"The rules prefer that, since if nothing is done {bench.lost_on(nothing, best)[1]}."
    elif minutes.cut_short:
        yield "Wait: nothing better was found before time ran out."
    elif before["stranded"] and (minutes.gave_up or bench.nothing.traffic.gave_up):
        yield f"A search gave up at its budget, and {counted(before['stranded'], 'train')} would be left waiting."
    elif before["stranded"]:
        yield f"No remedy was found, and {counted(before['stranded'], 'train')} would wait for ever."
    elif before["delay_s"] < 0.5:
        yield "Do nothing: no train is delayed."
    else:
        yield f"Wait: no remedy was found that is better than doing nothing, with {span(before['delay_s'])} of delay."
    if minutes.cut_short and best.plan:
        yield "The search was cut short, and this is the best plan so far."
    if best.bans:
        yield f"The rules forbid this outcome, and no plan was found that they allow: {best.bans[0]}."


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."
