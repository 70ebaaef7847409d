"""The main engine of `advise`. It puts facts before the rules and follows their calls, depth first.

It holds no sequence of its own. `find_hits` and `find_waits` turn the best plan so far into facts, a remedy turns a
fact into proposals, and `traffic` tries those in the simulator. What follows each is for the rules to say.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

from inference.advice import obstacles
from inference.advice.changes import Plan, amended, cuts_short
from inference.advice.context import Case, Finding, OutOfTimeError, Settings, Task
from inference.advice.problem_finder import Errand, Lookout
from inference.advice.remedies import detours, paths, regulation, relief, rescue, timing
from inference.advice.search_log import Attempt, Goal, Minutes, Move
from inference.engine.decision import Firing, SolverCall
from inference.engine.session import Ruling
from inference.engine.solver_calls import checked_call
from kb.errors import listed, refuse
from solvers.result import Status

MAX_CHAIN = 40  # calls that follow one from another with no better plan

_REMEDIES: dict[str, Callable[[Case, Task, Settings], Finding]] = {
    "way_round": detours.way_round,
    "other_platform": detours.other_platform,
    "skip_call": detours.skip_call,
    "hold": regulation.hold,
    "reorder": regulation.reorder,
    "rearrange": regulation.rearrange,
    "cancel": regulation.cancel,
    "new_path": paths.new_path,
    "draw_clear": rescue.draw_clear,
    "relief": relief.relief,
}
_FOR_A_GOAL = ("running_time", "traffic")
_FOR_THE_JOB = ("find_hits", "find_waits", "withdraw")


class Engine:
    def __init__(self, case: Case) -> None:
        self.case, self.bench, self.hearing = case, case.bench, case.bench.hearing
        self.minutes = Minutes()
        self.lookout = Lookout(case, self.minutes)
        self._round, self._round_began, self._last = 0, self.bench.best, "nothing"

    def run(self) -> Minutes:
        try:
            self._follow(self.hearing.ruling, None)
        except OutOfTimeError:
            self.minutes.cut_short = True
        return self.minutes

    def _follow(self, ruling: Ruling | None, errand: Errand | None, chain: tuple[str, ...] = ()) -> None:
        """Make each call of a ruling, and follow its result before the next. `chain` has the rules that led here."""
        if ruling is None:
            return
        firings = ruling.firings()
        self.minutes.fired += firings
        for call, firing in zip(ruling.verdict.fired, firings, strict=True):
            if firing.action != "call":
                continue
            if len(chain) >= MAX_CHAIN:
                circle = listed(sorted(set(chain[MAX_CHAIN // 2 :])))
                cause = f"Goals were set {MAX_CHAIN} times with no better plan, and are still being set by {circle}"
                raise refuse(cause, "Add a condition that ends it.")
            allowed = (*_REMEDIES, *(_FOR_A_GOAL if errand.goal else ())) if errand else _FOR_THE_JOB
            solver, before = checked_call(self.hearing, call, allowed), self.bench.best
            if errand:
                result, after = self._pursue(errand, solver, firing, call.values)
            else:
                result, after = self._review(solver, firing, call.values), None
            self._follow(result, after, (*chain, firing.rule) if self.bench.best is before else ())

    def _review(self, solver: str, firing: Firing, settings: Settings) -> Ruling | None:
        """A call for the job as a whole. It has its result once the goals that come of it are worked through."""
        calls, steps = self.minutes.calls, self.case.stage.steps
        place, count = len(calls), 0
        calls.append(SolverCall(firing.rule, solver, dict(settings), "gave_up", 0, 0))
        if solver == "find_hits":
            self._round, self._round_began = self._round + 1, self.bench.best
        if solver == "withdraw":
            count = self._withdraw(firing, settings)
        else:
            for ruling, errand in self.lookout.hits() if solver == "find_hits" else self.lookout.waits(settings):
                self._follow(ruling, errand)
                count += bool(ruling)
        status: Status = "found" if count else "impossible"
        calls[place] = replace(calls[place], status=status, count=count, work=self.case.stage.steps - steps)
        figures = self.bench.best.score.figures
        review = {"solver": solver, "round": self._round, "improved": self.bench.best is not self._round_began}
        review["follows"], self._last = self._last, solver
        return self.hearing.rule_on("review", review=review | {key: figures[key] for key in ("changes", "delay_s")})

    def _withdraw(self, firing: Firing, settings: Settings) -> int:
        """Each action in turn is left out, and stays out if the plan is then better."""
        move = Move(firing, "withdraw", dict(settings), "found")
        for change in self.bench.best.actions:
            plan = self.bench.best.draft.plan
            if change in plan and (attempt := self._attempt(plan - {change}, settings)).adopted:
                if not move.attempts:
                    self.minutes.withdrawals.append(move)
                move.attempts.append(attempt)
                move.count += 1
        return move.count

    def _pursue(self, errand: Errand, solver: str, firing: Firing, settings: Settings) -> tuple[Ruling | None, Errand]:
        """A call for a goal. A remedy sets a new one."""
        task, goal, steps = errand.task, errand.goal, self.case.stage.steps
        if solver in _REMEDIES:
            goal = Goal(solver, firing.title, tuple(one.train for one in task.encounters), errand.incident)
            (errand.goal.next if errand.goal else self.minutes.goals).append(goal)
        assert goal is not None
        goal.moves.append(move := Move(firing, solver, dict(settings)))
        if solver == "traffic":
            self._traffic(task, move)
        else:
            finding = _REMEDIES.get(solver, timing.running_time)(self.case, task, settings)
            task = replace(task, proposals=tuple(finding.proposals))
            for change in (change for proposal in task.proposals for change in proposal.changes):
                self.minutes.sources.setdefault(change, goal)
            move.status, move.count, move.notes = finding.status, len(task.proposals), finding.notes
        work = self.case.stage.steps - steps
        self.minutes.calls.append(SolverCall(firing.rule, solver, dict(settings), move.status, move.count, work))
        errand, first = errand._replace(task=task, goal=goal), task.encounters[0]
        if first.train not in self.bench.best.facts:  # it was a spare, and the plan now does without it
            return None, errand
        goal_fact = {
            "remedy": goal.remedy,
            "about": errand.about,
            "trains": len(goal.trains),
            "diverted": obstacles.diverted(first, self.bench.best),
            "stops_there": obstacles.stops_there(first, self.case.drafter),
            "lost_s": task.wait.lost_s if task.wait else 0,
            "cuts_short": any(cuts_short(change) for proposal in task.proposals for change in proposal.changes),
        }
        result = {"solver": solver, "status": move.status, "count": move.count}
        beside = self.lookout.beside(first.train, errand.incident)
        return self.hearing.rule_on("result", result=result, goal=goal_fact, **beside), errand

    def _traffic(self, task: Task, move: Move) -> None:
        """It has found something if a proposal makes the best plan better."""
        batches = [[proposal] for proposal in task.proposals]
        if move.settings["together"]:
            batches = [[next(own) for _, own in groupby(task.proposals, lambda proposal: proposal.train)]]
        for batch in batches:
            kept = task.base.difference(*(proposal.without for proposal in batch))
            plan = amended(kept, (change for proposal in batch for change in proposal.changes))
            if plan != self.bench.best.draft.plan:
                move.attempts.append(attempt := self._attempt(plan, move.settings))
                move.count += attempt.adopted
        move.status = "found" if move.count else "impossible"

    def _attempt(self, plan: Plan, settings: Settings) -> Attempt:
        attempt = self.case.attempt(plan, settings["window_s"])
        self.minutes.tried.add(plan)
        return attempt
