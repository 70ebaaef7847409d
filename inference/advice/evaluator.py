"""Simulates each plan, evaluates the rules on the outcome, and keeps the best."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import Any, NamedTuple

from inference.advice.changes import NOTHING, Change, Plan, Relief, Tow, ordered, trains_in
from inference.advice.drafting import Draft, Drafter
from inference.advice.instructions import instruction
from inference.advice.runs import TrainRun
from inference.engine.decision import Firing
from inference.engine.session import Ruling, Session, firings
from inference.simulation.services import CannotRunError
from inference.simulation.simulator import Simulator
from kb.errors import Problem
from kb.facts.simulation import train_fact
from kb.model.advice import Action
from kb.model.scenario import Train
from kb.model.simulation import Cause, Journey, Traffic
from kb.units import span
from solvers.simulation.problem import ReadyTrain

Fact = dict[str, Any]

_LONG = 30  # trains


class Score(NamedTuple):
    """The rank and figures of a plan. It is kept for every plan that was tried."""

    key: tuple[float, ...]  # the least wins
    plan: Plan
    figures: Fact
    bans: tuple[Firing | str, ...]  # why the rules forbid it, or why it cannot run
    delays: Mapping[str, float] = {}  # of each late train, at all its calls


@dataclass(frozen=True)
class Trial:
    """A simulated plan in full: its traffic, its actions, what the rules said, and its score."""

    draft: Draft
    services: Sequence[ReadyTrain]
    traffic: Traffic
    runs: dict[str, TrainRun]
    facts: dict[str, Fact]  # each train's `run`
    actions: dict[Change, Action]
    rulings: dict[Change | None, list[Ruling]]  # on each action, and on the rest
    score: Score


class PlanCriterion(NamedTuple):
    """A rank rule, and the figure of a plan that it ranks by."""

    rule: str
    field: str


def rival_in(cause: Cause) -> str:
    """The train that a loss is put down to, if any."""
    return cause.name if cause.kind == "train" else cause.train


class PlanEvaluator:
    """Scores plans, and holds the `best` so far. `traffic` is what happens if nothing is done."""

    def __init__(self, drafter: Drafter, session: Session, services: Sequence[ReadyTrain], traffic: Traffic) -> None:
        self.drafter, self.session = drafter, session
        self.criteria = [
            PlanCriterion(rule.id, rule.action.target.removeprefix("plan.")) for rule, _ in session.ranks()
        ]
        self.said: list[Ruling] = []  # of the trains
        self._trains: dict[str, Fact] = {}
        self._stranded = {journey.id for journey in traffic.journeys if not journey.finished}
        self.best = self.nothing = self._judged(drafter.draft(NOTHING), services, traffic)
        self.scores = {NOTHING: self.nothing.score}
        self._screened: dict[tuple[Plan, frozenset[str]], Score] = {}
        self.simulation_s = 0.0  # that a plan has taken of late

    def train(self, train: Train) -> Fact:
        if train.id not in self._trains:
            fact = self._trains[train.id] = train_fact(self.drafter.scenario, train)
            self.said += filter(None, [self.session.evaluate("train", train=fact)])
        return self._trains[train.id]

    def attempt(self, plan: Plan) -> Score:
        """Score a plan. It becomes the best if the rules rank it higher."""
        if plan not in self.scores:
            self.tried(plan)
        return self.scores[plan]

    def tried(self, plan: Plan) -> Trial | None:
        """The same, for a caller that needs more than the score. `None` if the plan cannot run."""
        began, trial = time.monotonic(), self.trial(plan, check=False)
        took = time.monotonic() - began
        self.simulation_s = (took + (self.simulation_s or took)) / 2
        if isinstance(trial, Problem):
            self.scores[plan] = _unrunnable(plan, trial)
            return None
        self.scores[plan] = trial.score
        if trial.score.key < self.best.score.key:
            self.best = trial
        return trial

    def neighbours(self, plan: Plan, window_s: float) -> frozenset[str] | None:
        """The trains that run within `window_s` of those for which this plan differs from the best.

        `None` if the whole scenario is nearly as quick to run, or if a spare is involved.
        """
        best = self.best
        if len(best.runs) < _LONG or any(isinstance(change, Tow | Relief) for change in plan ^ best.draft.plan):
            return None
        spans = {name: run.span for name, run in best.runs.items()}
        changed = [spans.get(name, (0, inf)) for change in plan ^ best.draft.plan for name in trains_in(change)]
        start, end = min(span[0] for span in changed) - window_s, max(span[1] for span in changed) + window_s
        near = {name for name, (appears, gone) in spans.items() if appears <= end and gone >= start}
        helped = (trains_in(change) for change in best.draft.plan if isinstance(change, Tow | Relief))
        whole = 2 * len(near) > len(spans) or self.drafter.scenario.rescues or any(map(near.intersection, helped))
        return None if whole else frozenset(near)

    def among(self, plan: Plan, names: frozenset[str]) -> Score:
        """How a plan fares with only these trains on the layout."""
        plan = frozenset(change for change in plan if names.issuperset(trains_in(change)))
        if (plan, names) not in self._screened:
            trial = self.trial(plan, check=False, only=names)
            self._screened[plan, names] = _unrunnable(plan, trial) if isinstance(trial, Problem) else trial.score
        return self._screened[plan, names]

    def trial(self, plan: Plan, *, check: bool, only: frozenset[str] | None = None) -> Trial | Problem:
        """The outcome, or why the plan cannot run at all."""
        try:
            draft = self.drafter.draft(plan)
            if only is not None:
                near = draft.scenario.with_only(train for train in draft.scenario.trains if train.id in only)
                draft = draft._replace(scenario=near.changed(rescues=()))
            for _, cause, remedy in draft.scenario.faults():
                return Problem(cause, remedy)
            simulator = Simulator(draft.scenario, self.drafter.rules)
            traffic = simulator.run(check=check)
        except CannotRunError as error:
            return error.problems[0]
        trial = self._judged(draft, simulator.services, traffic)
        for tow in ordered(draft.plan):
            if isinstance(tow, Tow) and not _reached(tow, trial.runs):
                return Problem(f"{tow.spare} would not get to {tow.train} on {tow.track}")
        for order in trial.actions.values():
            if order.kind == "order" and _is_idle(order, trial.runs):
                return Problem(f"{order.other} would follow {order.train} onto {order.where}, where that does not go")
        return trial

    def lost_on(self, loser: Score, winner: Score) -> tuple[str, str]:
        """The rule that puts one plan below another, and how."""
        if loser.bans and loser.key[:2] > winner.key[:2]:
            return "", f"{'it is forbidden' if loser.figures else 'it cannot run'}: {loser.bans[0]}"
        for rule, field in self.criteria:
            if (own := loser.figures[field]) != (other := winner.figures[field]):
                what = field.removesuffix("_s").replace("_", " ")
                if field.endswith("_s"):
                    return rule, f"it has {span(max(own - other, 1))} more {what} [{rule}]"
                return rule, f"it has {own} {what}{' trains' * (field == 'stranded')}, not {other} [{rule}]"
        return "", "it is no better"

    def _judged(self, draft: Draft, services: Sequence[ReadyTrain], traffic: Traffic) -> Trial:
        session, trains = self.session, self.drafter.trains
        every_call = ("run", "call_delay_s") in session.engine.binding.reads
        pairs = zip(draft.scenario.trains, traffic.journeys, strict=True)
        runs = {train.id: TrainRun(train, journey, every_call=every_call) for train, journey in pairs}
        facts = dict(self._runs(draft, runs))
        general = [
            session.evaluate("run", run=fact, train=self.train(trains.get(name) or runs[name].train))
            for name, fact in facts.items()
        ]
        actions = {change: instruction(change, self.drafter, runs) for change in ordered(draft.plan)}
        rulings: dict[Change | None, list[Ruling]] = {}
        for change, action in actions.items():
            train = trains.get(action.train) or runs[action.train].train
            ruling = self.on_action(action, train, moves_start=self.drafter.moves_stock(change, draft))
            rulings[change] = [ruling] if ruling else []
        on_actions = [ruling for some in rulings.values() for ruling in some]
        figures = {
            "stranded": sum(fact["stranded"] for fact in facts.values()),
            "weighted_delay_s": round(sum(r.verdict.penalty for r in (*general, *on_actions) if r), 2),
            "delay_s": round(traffic.total_delay_s, 3),
            "call_delay_s": round(sum(fact["call_delay_s"] for fact in facts.values()), 3),
            "worst_delay_s": max((fact["delay_s"] for fact in facts.values()), default=0),
            "missed_calls": sum(fact["missed_calls"] for fact in facts.values()),
            "changes": len(actions),
        }
        rulings[None] = [ruling for ruling in (*general, session.evaluate("plan", plan=dict(figures))) if ruling]
        # A forbidden action is never advised. A forbidden outcome may be all that can be had.
        banned = [[r for r in some if r.verdict.bans] for some in (on_actions, rulings[None])]
        key = (*map(len, banned), *(figures[field] for _, field in self.criteria))
        bans = tuple(firings(chain(*banned), "forbid"))
        delays = {name: fact["call_delay_s"] for name, fact in facts.items() if fact["call_delay_s"]}
        score = Score(key, draft.plan, figures, bans, delays)
        return Trial(draft, services, traffic, runs, facts, actions, rulings, score)

    def _runs(self, draft: Draft, runs: dict[str, TrainRun]) -> Iterator[tuple[str, Fact]]:
        trains, due = self.drafter.trains, self.drafter.due
        reads_stands = ("run", "stood_s") in self.session.engine.binding.reads
        holds_up: dict[str, float] = defaultdict(float)
        for run in runs.values():
            for cause, seconds in run.journey.causes.items():
                holds_up[rival_in(cause)] += seconds
        relieved = {c.train: c.first for c in draft.plan if isinstance(c, Relief) and runs[c.spare].journey.finished}
        for name in {**runs, **draft.origins}:
            journey = runs[name].journey if name in runs else None
            delay, missed = journey.delay_s if journey else 0, 0
            if name in trains and (name in draft.origins or not (journey and journey.finished)):
                calls = trains[name].calls
                origins = draft.origins.get(name, range(len(calls)))
                made = {origins[index] for index in journey.arrivals} if journey else set()
                missed = sum(c.passes is None and n not in made for n, c in enumerate(calls[: relieved.get(name)]))
            if name in due and journey and journey.finished:
                last = draft.origins.get(name, [None])[-1] or -1
                delay = max(journey.gone_s - due[name][last], 0)  # a plan's `arrive` is whole seconds, and this is not
            stranded = bool(journey and not journey.finished)
            fact: Fact = {"delay_s": round(delay, 3), "stranded": stranded, "missed_calls": missed}
            fact |= {"call_delay_s": round(self._on_the_way_s(draft, journey) + delay, 3) if journey else 0}
            fact |= {"arrives": journey.gone_s if journey and journey.finished else None}
            fact |= {"stood_s": journey.stood_s() if journey and reads_stands else 0}
            yield name, fact | {"holds_up_s": round(holds_up[name], 3)}

    def _on_the_way_s(self, draft: Draft, journey: Journey) -> float:
        """The delay at the calls before the last. One with no booked time is due when it was before any change."""
        due, last = self.drafter.due.get(journey.id), len(journey.alone) - 1
        if due is None or journey.id not in draft.origins:
            return sum(delay for call, delay in journey.call_delays.items() if call < last)
        origins = (
            (draft.origins[journey.id][call], time) for call, time in journey.arrivals.items() if 0 < call < last
        )
        return journey.call_delays.get(0, 0) + sum(
            max(time - due[call], 0) for call, time in origins if call is not None
        )

    def on_action(self, action: Action, train: Train, *, moves_start: bool) -> Ruling | None:
        stops = {call.track for call in train.calls if call.passes is None} if action.moved else ()
        places = {action.where} if action.kind == "turn_short" else {old for old, _ in action.moved} or {action.where}
        stopping = (call.beside(self.drafter.layout) for call in train.calls if call.track in places)
        fact = {
            "kind": action.kind,
            "place": action.where,
            "station": next((one.station for one in stopping if one and one.station), ""),
            "at": action.at_s,
            "tracks": (*action.via, *action.other_via),
            "moved_calls": sum(old in stops for old, _ in action.moved),
            "moves_start": moves_start,
            "missed_calls": len(action.missed) + len(action.other_missed),
            "blocked_s": self._blocked_s(train) if self.session.reads("action", "blocked_s") else 0,
            "else_stranded": action.train in self._stranded,
        }
        return self.session.evaluate("action", action=fact, train=self.train(train))

    def _blocked_s(self, train: Train) -> float:
        """Of the incidents that have begun when the train would end its run, and are not over when it starts."""
        run = self.drafter.alone(train)
        places = {place for step in run.way for place in (step.track, step.toward)}
        start, end = run.span
        met = (one for one in self.drafter.scenario.incidents if one.start < end and start < one.end)
        return max((one.end - one.start for one in met if (one.block or one.points or one.at) in places), default=0)


def _unrunnable(plan: Plan, problem: Problem) -> Score:
    return Score((inf,), plan, {}, (problem.cause,))


def _is_idle(order: Action, runs: dict[str, TrainRun]) -> bool:
    """Whether the train that is to go first goes another way, so that nobody could carry the order out."""
    if not {order.train, order.other} <= runs.keys():
        return False
    first, second = (
        any(one.track == order.where for one in runs[name].journey.occupations()) for name in (order.train, order.other)
    )
    return second and not first


def _reached(tow: Tow, runs: dict[str, TrainRun]) -> bool:
    """Whether the locomotive gets to the failed train in time.

    Other changes may have moved the time or place of the failure, or blocked the locomotive's way.
    """
    arrived = max(runs[tow.spare].journey.gone_s if tow.spare in runs else 0, tow.sets_off)
    stands = runs[tow.train].stands()
    there = (stand for stand in stands if stand.strides[-1].track == tow.track)
    return any(stand.start <= tow.sets_off and arrived + tow.takes_s <= stand.end + 1 for stand in there)
