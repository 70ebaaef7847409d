"""The main engine of `advise`. It puts facts before the rules and follows their calls, depth first.

It holds no sequence of its own. `find_hits` and `find_waits` turn the best plan so far into facts, a remedy turns a
fact into proposals, and `traffic` tries those in the simulator. What follows each is for the rules to say.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from inference.advice import troubles
from inference.advice.case import Case, Finding, OutOfTimeError, Settings, Task
from inference.advice.changes import Change, Plan, Tow, amended
from inference.advice.proceedings import Attempt, Goal, Minutes, Move
from inference.advice.remedies import detours, paths, regulation, spares, timing
from inference.advice.trials import Fact
from inference.advice.troubles import Encounter, Wait
from inference.director import checked_call
from inference.experta_adapter import Fired
from inference.judge import Ruling
from inference.record import Firing, SolverCall, Status
from kb.errors import listed, refuse

MAX_CHAIN = 40  # calls that follow one from another with no better plan

_REMEDIES: dict[str, Callable[[Case, Task, Settings], Finding]] = {
    "way_round": detours.way_round,
    "other_platform": detours.other_platform,
    "skip_call": detours.skip_call,
    "hold": regulation.hold,
    "reorder": regulation.reorder,
    "cancel": regulation.cancel,
    "new_path": paths.new_path,
    "draw_clear": spares.draw_clear,
    "relief": spares.relief,
}
_FOR_A_GOAL = ("running_time", "traffic")
_FOR_THE_JOB = ("find_hits", "find_waits", "withdraw")

Chain = tuple[str, ...]  # the rules whose calls led here


@dataclass(frozen=True)
class _Errand:
    """A task, with where it stands in the explanation."""

    task: Task
    about: str
    incident: int | None
    facts: dict[str, Fact] = field(default_factory=dict)  # that are read beside its results
    goal: Goal | None = None


class Engine:
    def __init__(self, case: Case) -> None:
        self.case, self.bench, self.hearing = case, case.bench, case.bench.hearing
        self.minutes = Minutes()
        self._round, self._round_began = 0, self.bench.best
        self._seen: set[Hashable] = set()  # a fact that has not changed sets no goal twice
        self._blame: dict[str, int] = {}  # for each train, the incident that hit it last

    def run(self) -> Minutes:
        try:
            self._follow(self.hearing.ruling, None, ())
        except OutOfTimeError:
            self.minutes.cut_short = True
        return self.minutes

    def _follow(self, ruling: Ruling | None, errand: _Errand | None, chain: Chain) -> None:
        for call, firing in self._calls(ruling):
            if len(chain) >= MAX_CHAIN:
                circle = listed(sorted(set(chain[MAX_CHAIN // 2 :])))
                cause = (
                    f"Goals were set {MAX_CHAIN} times over with no better plan, and are still being set by {circle}"
                )
                raise refuse(cause, "Add a condition that ends it.")
            allowed = (*_REMEDIES, *(_FOR_A_GOAL if errand.goal else ())) if errand else _FOR_THE_JOB
            solver, before = checked_call(self.hearing, call, allowed), self.bench.best
            if errand:
                result, after = self._pursue(errand, solver, firing, call.values)
            else:
                result, after = self._review(solver, firing, call.values), None
            self._follow(result, after, (*chain, firing.rule) if self.bench.best is before else ())

    def _calls(self, ruling: Ruling | None) -> Iterator[tuple[Fired, Firing]]:
        firings = ruling.firings() if ruling else []
        self.minutes.fired += firings
        fired = ruling.verdict.fired if ruling else ()
        return ((one, firing) for one, firing in zip(fired, firings, strict=True) if firing.action == "call")

    # The job as a whole.

    def _review(self, solver: str, firing: Firing, settings: Settings) -> Ruling | None:
        calls, steps = self.minutes.calls, self.case.stage.steps
        place = len(calls)
        calls.append(SolverCall(firing.rule, solver, dict(settings), "gave_up", 0, 0))
        if solver == "find_hits":
            self._round, self._round_began = self._round + 1, self.bench.best
            count = sum(map(self._find_hits, range(len(self.case.scenario.incidents))))
        else:
            count = self._find_waits(int(settings["most"])) if solver == "find_waits" else self._withdraw(firing)
        status: Status = "found" if count else "impossible"
        calls[place] = replace(calls[place], status=status, count=count, work=self.case.stage.steps - steps)
        figures = self.bench.best.score.figures
        review = {"solver": solver, "round": self._round, "improved": self.bench.best is not self._round_began}
        return self.hearing.rule_on("review", review=review | {key: figures[key] for key in ("changes", "delay_s")})

    def _find_hits(self, number: int) -> int:
        """First the incident, for all the trains that it hits. Then each train, in the order that they come to it."""
        obstacle, drafter = self.case.obstacles[number], self.case.drafter
        incident, ruling = self._incident(number)
        names = [name for name in drafter.trains if name in self.bench.best.runs]
        met = [one for name in names for one in troubles.encounters(obstacle, name, drafter)] if obstacle else []
        met.sort(key=lambda one: (not one.own, one.due))
        hits = [(one, fact) for one in met if (fact := self._encounter(one, incident)[0]).get("hit")]
        self._blame |= {one.train: number for one, _ in hits}
        self.minutes.hits.setdefault(number, {}).update((one.train, None) for one, _ in hits)
        waiting = {one.train: one for one, fact in hits[::-1] if not fact["own"] and not fact["diverted"]}
        together = tuple(waiting.values())[::-1]
        if len(together) > 1 and self._is_new(number, tuple(waiting)):
            self._follow(ruling, _Errand(Task(together), "incident", number, {"incident": incident}), ())
        else:
            self._calls(ruling and ruling._replace(verdict=ruling.verdict._replace(fired=_no_calls(ruling))))
        for one in met:
            if (obstacle := self.case.obstacles[number]) is None or one.train not in self.bench.best.runs:
                continue
            incident = self._incident(number)[0]  # a rescue shortens a failure
            one = one._replace(obstacle=obstacle)
            if self._is_new(number, one.before, *self._standing(one.train)):
                errand = _Errand(Task((one,)), "encounter", number, {"incident": incident})
                self._follow(self._encounter(one, incident)[1], errand, ())
                self._is_new(number, one.before, *self._standing(one.train))
        return len(hits)

    def _find_waits(self, most: int) -> int:
        """The longest, in the order that they happen: an early change undoes the waits that come of it."""
        runs = self.bench.best.runs
        waits = [wait for run in runs.values() for wait in troubles.waits_of(run).values()]
        fresh = [wait for wait in waits if (*wait[:3], round(wait.lost_s)) not in self._seen]
        chosen = sorted(fresh, key=lambda wait: -wait.lost_s)[:most]
        for name, rival, *_ in sorted(chosen, key=lambda wait: runs[wait.train].journey.alone[0][0]):
            best = self.bench.best
            wait = troubles.waits_of(best.runs[name]).get(rival) if name in best.runs and rival in best.runs else None
            if wait and self._is_new(*wait[:3], round(wait.lost_s)):
                self._on_wait(wait)
        return len(chosen)

    def _on_wait(self, wait: Wait) -> None:
        best, number = self.bench.best, self._blame.get(wait.rival, self._blame.get(wait.train))
        if number is not None:
            self._blame.setdefault(wait.train, number)
        incident = self._incident(number)[0]
        rival = self.bench.train(best.runs[wait.rival].train)
        facts = {"wait": troubles.wait_fact(wait, best), "incident": incident, "rival": rival}
        ruling = self.hearing.rule_on("wait", **facts, **self._of(wait.train))
        task = Task((troubles.encounter_in(wait, best, self.case.drafter),), wait)
        self._follow(ruling, _Errand(task, "wait", number, {"incident": incident}), ())

    def _withdraw(self, firing: Firing) -> int:
        """Each action in turn is left out, and stays out if the plan is then better."""
        move, before = Move(firing, "withdraw", {}), self.bench.best
        for change in before.actions:
            if change in (plan := self.bench.best.draft.plan):
                attempt = self._attempt(plan - {change}, dropped=(change,))
                move.attempts += [attempt] * attempt.adopted
        if move.attempts:
            move.status, move.count = "found", len(move.attempts)
            self.minutes.withdrawals.append(move)
        return len(move.attempts)

    def _incident(self, number: int | None) -> tuple[Fact, Ruling | None]:
        given = (None, None) if number is None else (self.case.scenario.incidents[number], self.case.obstacles[number])
        fact = troubles.incident_fact(*given)
        return fact, self.hearing.rule_on("incident", incident=fact)

    def _encounter(self, encounter: Encounter, incident: Fact) -> tuple[Fact, Ruling | None]:
        fact = troubles.encounter_fact(encounter, self.bench.best, self.case.drafter)
        return fact, self.hearing.rule_on("encounter", encounter=fact, incident=incident, **self._of(encounter.train))

    def _of(self, name: str) -> dict[str, Fact]:
        """A train, and its run under the best plan. A spare that has left the plan had no trouble."""
        best = self.bench.best
        if name not in best.facts:
            best = self.bench.nothing
            name = next(iter(best.facts))
        return {
            "train": self.bench.train(self.case.drafter.trains.get(name) or best.runs[name].train),
            "run": best.facts[name],
        }

    def _standing(self, name: str) -> tuple[str, int, bool]:
        run = self.bench.best.facts[name]
        return name, round(run["delay_s"]), run["stranded"]

    def _is_new(self, *key: Hashable) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new

    # One goal.

    def _pursue(
        self, errand: _Errand, solver: str, firing: Firing, settings: Settings
    ) -> tuple[Ruling | None, _Errand]:
        task, goal, steps = errand.task, errand.goal, self.case.stage.steps
        if solver in _REMEDIES:
            goal = Goal(solver, firing.title, tuple(one.train for one in task.encounters), errand.incident)
            (errand.goal.next if errand.goal else self.minutes.goals).append(goal)
        assert goal is not None
        goal.moves.append(move := Move(firing, solver, dict(settings)))
        if solver == "traffic":
            self._traffic(task, goal, move, together=settings["together"])
        else:
            finding = _REMEDIES.get(solver, timing.running_time)(self.case, task, settings)
            task = replace(task, proposals=tuple(finding.proposals))
            move.status, move.count, move.notes = finding.status, len(task.proposals), finding.notes
        work = self.case.stage.steps - steps
        self.minutes.calls.append(SolverCall(firing.rule, solver, dict(settings), move.status, move.count, work))
        facts = {
            "result": {"solver": solver, "status": move.status, "count": move.count},
            "goal": {
                "remedy": goal.remedy,
                "about": errand.about,
                "trains": len(goal.trains),
                "diverted": troubles.diverted(task.encounters[0], self.bench.best),
                "stops_there": troubles.stops_there(task.encounters[0], self.case.drafter),
                "cuts_short": any(isinstance(c, Tow) and c.calls for one in task.proposals for c in one.changes),
            },
        }
        ruling = self.hearing.rule_on("result", **facts, **errand.facts, **self._of(goal.trains[0]))
        return ruling, replace(errand, task=task, goal=goal)

    def _traffic(self, task: Task, goal: Goal, move: Move, *, together: bool) -> None:
        """It has found something if a proposal makes the best plan better."""
        batches = [proposal.changes for proposal in task.proposals]
        if together:
            firsts = (next(group) for _, group in groupby(task.proposals, lambda proposal: proposal.train))
            batches = [tuple(change for proposal in firsts for change in proposal.changes)]
        for changes in batches:
            if (plan := amended(self.bench.best.draft.plan, changes)) != self.bench.best.draft.plan:
                move.attempts.append(attempt := self._attempt(plan, added=changes))
                if attempt.adopted:
                    move.count += 1
                    self.minutes.sources |= {c: (goal, move) for c in changes if c not in attempt.against.plan}
        move.status = "found" if move.count else "impossible"

    def _attempt(self, plan: Plan, added: tuple[Change, ...] = (), dropped: tuple[Change, ...] = ()) -> Attempt:
        before = self.bench.best
        score = self.case.attempt(plan)
        return Attempt(added, dropped, score, before.score, self.bench.best is not before)


def _no_calls(ruling: Ruling) -> tuple[Fired, ...]:
    return tuple(one for one in ruling.verdict.fired if one.rule.action.kind != "call")
