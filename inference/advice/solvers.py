"""The sub engines and solvers that the rules can call in `advise`.

`find_hits` and `find_waits` turn the best plan so far into facts, and the main engine follows the calls on each.
A remedy turns a fact into proposals, and `traffic` tries those in the simulator. `dispatch` chooses among all the ways
that the remedies have found, and puts the trains in order. The rules say what follows each.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from inference.advice import obstacles
from inference.advice.changes import Detour, Plan, amended, cuts_short
from inference.advice.context import Finding, OutOfTimeError, RemedyInput, SearchContext, Settings
from inference.advice.evaluator import Fact
from inference.advice.problem_finder import Goal, ProblemFinder
from inference.advice.remedies import curtailing, detours, relief, rescue, timing
from inference.advice.search_log import Attempt, CallRecord, GoalRecord, SearchLog
from inference.engine.session import Ruling
from inference.engine.solver_calls import Call, FollowUp, MainEngine, Outcome, Solvers
from kb.facts.advice import BY_DISPATCH

if TYPE_CHECKING:
    from inference.advice.replanning.replanner import Replanner

_REMEDIES: dict[str, Callable[[SearchContext, RemedyInput, Settings], Finding]] = {
    "way_round": detours.way_round,
    "other_platform": detours.other_platform,
    "skip_call": detours.skip_call,
    "way_past": detours.way_past,
    "cancel": curtailing.cancel,
    "turn_short": curtailing.turn_short,
    "draw_clear": rescue.draw_clear,
    "relief": relief.relief,
}
_REPLANS = {"steps": 8, "trains": 300, "others": 8, "within_s": 60}  # for a rule that asks for one of `BY_DISPATCH`
_FOR_A_GOAL = ("running_time", "traffic")


class AdviceSolvers:
    """The solvers of one `advise` job. They run depth first, so that each goal is finished before the next is set."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.evaluator, self.session = context, context.evaluator, context.evaluator.session
        self.log = SearchLog()
        self.engine = MainEngine(self.session, self.log, depth_first=True)
        self.finder = ProblemFinder(context, self.log)
        self._for_the_job = dict.fromkeys(("find_hits", "find_waits", "withdraw", "dispatch"), self._review)
        self._replanner: Replanner | None = None
        self._has_replanned = False  # for a goal, since the last call for the job
        self._round, self._round_began, self._last = 0, self.evaluator.best, "nothing"

    def run(self) -> SearchLog:
        try:
            self.engine.run(self.session.ruling, self._for_the_job)
        except OutOfTimeError:
            self.log.cut_short = True
        return self.log

    def _for_goal(self, goal: Goal) -> Solvers:
        """Any remedy can be called for a goal. Its proposals can be timed and simulated once a remedy has made some."""
        return dict.fromkeys(
            (*_REMEDIES, *BY_DISPATCH, *(_FOR_A_GOAL if goal.record else ())), partial(self._pursue, goal)
        )

    def _review(self, call: Call) -> Outcome:
        """A call for the job as a whole. It has its result once the goals that come of it are finished."""
        before, steps, place = self.evaluator.best, self.context.stage.steps, len(self.log.calls)
        self._has_replanned = False
        if call.solver == "find_hits":
            self._round, self._round_began = self._round + 1, before
        try:
            count = {"withdraw": self._withdraw, "dispatch": self._dispatch}.get(call.solver, self._set_goals)(call)
        except OutOfTimeError:
            self.log.add(call, Outcome("gave_up", 0, 0), place)
            raise
        ruling, self._last = self.session.evaluate("review", review=self._standing(call.solver)), call.solver
        follow_up = FollowUp(ruling, self._for_the_job, self.evaluator.best is not before)
        return Outcome("found" if count else "impossible", count, self.context.stage.steps - steps, follow_up)

    def _standing(self, solver: str) -> Fact:
        best, began, replanner = self.evaluator.best, self._round_began, self._replanner
        figures = best.score.figures
        lost = (s for run in best.runs.values() for cause, s in run.lost.items() if cause.kind != "timetable")
        return {key: figures[key] for key in ("changes", "delay_s", "call_delay_s", "stranded")} | {
            "solver": solver,
            "follows": self._last,
            "round": self._round,
            "improved": best is not began,
            "gain_s": round(abs(began.score.figures["weighted_delay_s"] - figures["weighted_delay_s"]), 2),
            "lost_s": round(sum(lost), 3),
            "stock_moves": sum(self.context.drafter.moves_stock(change, best.draft) for change in best.actions),
            "new_ways": len(self.context.offered) - (replanner.ways_known if replanner else 0),
            "disagreement_s": replanner.disagreement_s if replanner else 0,
        }

    def _set_goals(self, call: Call) -> int:
        """Run the main engine on each problem that is found. Returns how many of them a rule fired on."""
        count = 0
        for ruling, goal in self.finder.hits() if call.solver == "find_hits" else self.finder.waits(call.settings):
            self.engine.run(ruling, self._for_goal(goal))
            count += bool(ruling)
        return count

    def _dispatch(self, call: Call) -> int:
        self.log.replannings.append(record := GoalRecord("dispatch", call.firing.title, (), None))
        record.calls.append(made := CallRecord(call.firing, call.solver, dict(call.settings)))
        self._replan(record, call.settings)
        return made.count

    def _replan(self, record: GoalRecord, settings: Settings) -> None:
        from inference.advice.replanning.replanner import Replanner  # numba is slow to load

        self._replanner = self._replanner or Replanner(self.context)
        try:
            self._replanner.replan(settings, record.calls[-1])
        finally:
            for change in self.evaluator.best.actions:
                self.log.sources.setdefault(change, record)

    def _withdraw(self, call: Call) -> int:
        """Leave each action out in turn. It stays out if the plan is then better."""
        made = CallRecord(call.firing, "withdraw", dict(call.settings), "found")
        for change in self.evaluator.best.actions:
            plan = self.evaluator.best.draft.plan
            if change in plan and (attempt := self._attempt(plan - {change}, call.settings)).adopted:
                if not made.attempts:
                    self.log.withdrawals.append(made)
                made.attempts.append(attempt)
                made.count += 1
        return made.count

    def _pursue(self, goal: Goal, call: Call) -> Outcome:
        """A call for a goal. A remedy sets a new goal, below that one."""
        task, record, before, steps = goal.task, goal.record, self.evaluator.best, self.context.stage.steps
        if call.solver not in _FOR_A_GOAL:
            trains = tuple(one.train for one in task.encounters)
            record = GoalRecord(call.solver, call.firing.title, trains, goal.incident)
            (goal.record.next if goal.record else self.log.goals).append(record)
        assert record is not None
        record.calls.append(made := CallRecord(call.firing, call.solver, dict(call.settings)))
        if call.solver == "traffic":
            self._simulate(task, made)
        elif call.solver in BY_DISPATCH:
            task, made.status = replace(task, proposals=()), "impossible"
            if not self._has_replanned:  # it is for all the trains, so once is enough
                self._has_replanned = True
                self._replan(record, _REPLANS)
        else:
            finding = _REMEDIES.get(call.solver, timing.running_time)(self.context, task, call.settings)
            task = replace(task, proposals=tuple(finding.proposals))
            for change in (change for proposal in task.proposals for change in proposal.changes):
                self.log.sources.setdefault(change, record)
                if isinstance(change, Detour):
                    self.context.offered[change] = None
            made.status, made.count, made.notes = finding.status, len(task.proposals), finding.notes
        goal, work = goal._replace(task=task, record=record), self.context.stage.steps - steps
        ruling = self._on_result(goal, record, made)
        follow_up = FollowUp(ruling, self._for_goal(goal), self.evaluator.best is not before)
        return Outcome(made.status, made.count, work, follow_up)

    def _on_result(self, goal: Goal, record: GoalRecord, made: CallRecord) -> Ruling | None:
        task, first, best = goal.task, goal.task.encounters[0], self.evaluator.best
        if first.train not in best.facts:  # it was a spare, and the plan now does without it
            return None
        goal_fact = {
            "remedy": record.remedy,
            "about": goal.about,
            "trains": len(record.trains),
            "diverted": obstacles.diverted(first, best),
            "stops_there": obstacles.stops_there(first, self.context.drafter),
            "lost_s": task.wait.lost_s if task.wait else 0,
            "cuts_short": any(cuts_short(change) for proposal in task.proposals for change in proposal.changes),
        }
        result = {"solver": made.solver, "status": made.status, "count": made.count}
        beside = self.finder.beside(first.train, goal.incident)
        return self.session.evaluate("result", result=result, goal=goal_fact, **beside)

    def _simulate(self, task: RemedyInput, made: CallRecord) -> None:
        """Simulate the proposals. The status is `found` if one of them makes the best plan better."""
        batches = [[proposal] for proposal in task.proposals]
        if made.settings["together"]:
            batches = [[next(own) for _, own in groupby(task.proposals, lambda proposal: proposal.train)]]
        for batch in batches:
            plan = amended(task.base, (change for proposal in batch for change in proposal.changes))
            if batch and plan != self.evaluator.best.draft.plan:
                made.attempts.append(attempt := self._attempt(plan, made.settings))
                made.count += attempt.adopted
        made.status = "found" if made.count else "impossible"

    def _attempt(self, plan: Plan, settings: Settings) -> Attempt:
        attempt = self.context.attempt(plan, settings["window_s"])
        self.log.tried.add(plan)
        return attempt
