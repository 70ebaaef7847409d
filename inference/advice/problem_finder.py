"""Finds what is wrong under the best plan, and evaluates the rules on each problem in turn.

Each fact is made only when its turn comes, since the goals before it may have changed the plan. A problem is not raised
again unless the plan has changed for the trains that run at the same time.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from inference.advice import obstacles
from inference.advice.changes import Plan
from inference.advice.context import RemedyInput, SearchContext, Settings
from inference.advice.evaluator import Fact
from inference.advice.obstacles import Encounter
from inference.advice.search_log import GoalRecord, SearchLog
from inference.engine.session import Facts, Ruling

_SOON_S = 600  # a train that is gone this long before an incident has nothing to do with it


class Goal(NamedTuple):
    """One problem to be solved, with its place in the explanation."""

    task: RemedyInput
    about: str
    incident: int | None  # its index in the scenario
    record: GoalRecord | None = None  # once a remedy has been called for it


RuledGoal = tuple[Ruling | None, Goal]


class ProblemFinder:
    """The sub engine that turns hit trains and waiting trains into goals."""

    def __init__(self, context: SearchContext, log: SearchLog) -> None:
        self.context, self.evaluator, self.session, self.log = (
            context,
            context.evaluator,
            context.evaluator.session,
            log,
        )
        self._seen: set[Hashable] = set()

    def hits(self) -> Iterator[RuledGoal]:
        """The problems that incidents cause, largest first: held trains, whole incidents, and then single trains."""
        incidents = self.context.scenario.incidents
        numbers = sorted(range(len(incidents)), key=lambda number: incidents[number].start)
        for number in numbers:
            self._hit_by(number)
        for number in numbers:
            for own in [one for one in self._encounters(number) if one.own]:
                yield from self._on_encounter(number, own)
            yield from self._on_incident(number)
        met = [(number, one) for number in numbers for one in self._encounters(number) if not one.own]
        for number, one in sorted(met, key=lambda pair: pair[1].due):
            yield from self._on_encounter(number, one)

    def waits(self, settings: Settings) -> Iterator[RuledGoal]:
        """The longest waits, in the order that they happen, since an early change may remove the later ones."""
        runs = self.evaluator.best.runs
        waits = [wait for run in runs.values() for wait in obstacles.waits_of(run).values()]
        fresh = [wait for wait in waits if (wait.rival, *self._setting(wait.train)) not in self._seen]
        longest = sorted(fresh, key=lambda wait: -wait.lost_s)[: int(settings["most"])]
        for name, rival, *_ in sorted(longest, key=lambda wait: runs[wait.train].span):
            best = self.evaluator.best
            wait = obstacles.waits_of(best.runs[name]).get(rival) if name in best.runs else None
            if wait and self._is_new(rival, *self._setting(name)):
                if (number := self.log.blame.get(rival, self.log.blame.get(name))) is not None:
                    self.log.blame.setdefault(name, number)
                facts = {"wait": obstacles.wait_fact(wait, best), "rival": self.evaluator.train(best.runs[rival].train)}
                task = RemedyInput(best.draft.plan, (obstacles.encounter_in(wait, best, self.context.drafter),), wait)
                yield self.session.evaluate("wait", **facts, **self.beside(name, number)), Goal(task, "wait", number)
                self._is_new(rival, *self._setting(name))

    def beside(self, name: str, number: int | None) -> Facts:
        """The facts that go with a goal: a train, its run under the best plan, and the incident."""
        best = self.evaluator.best
        train = self.evaluator.train(self.context.drafter.trains.get(name) or best.runs[name].train)
        return {"train": train, "run": best.facts[name], "incident": self._incident(number)[0]}

    def _encounters(self, number: int) -> list[Encounter]:
        obstacle, drafter, met = self.context.obstacles[number], self.context.drafter, list[Encounter]()
        if obstacle is None:
            return []
        for name, run in self.evaluator.best.runs.items():
            appears, gone = run.span
            if name in drafter.trains and appears < obstacle.end and gone + _SOON_S >= obstacle.start:
                if self._is_new(name):  # its run alone is yet to be simulated
                    self.context.step()
                met += obstacles.encounters(obstacle, name, drafter)
        return sorted(met, key=lambda one: one.due)

    def _hit_by(self, number: int) -> list[Encounter]:
        hits = [one for one in self._encounters(number) if self._encounter(number, one)[0].get("hit")]
        self.log.blame |= {one.train: number for one in hits}
        self.log.hits.setdefault(number, {}).update((one.train, None) for one in hits)
        return hits

    def _on_incident(self, number: int) -> Iterator[RuledGoal]:
        waiting: dict[str, Encounter] = {}
        for one in self._hit_by(number):
            if not one.own and not obstacles.diverted(one, self.evaluator.best):
                waiting.setdefault(one.train, one)
        ruling = self._incident(number)[1]
        if len(waiting) > 1 and self._is_new(number, tuple(waiting)):
            yield ruling, Goal(RemedyInput(self.evaluator.best.draft.plan, tuple(waiting.values())), "incident", number)
        elif ruling:
            self.log.fired += [firing for firing in ruling.firings() if firing.action != "call"]

    def _on_encounter(self, number: int, encounter: Encounter) -> Iterator[RuledGoal]:
        name, which = encounter.train, (number, encounter.before)
        obstacle = self.context.obstacles[number]  # a rescue shortens a failure
        if obstacle and name in self.evaluator.best.runs and self._is_new(which, *self._setting(name)):
            encounter = encounter._replace(obstacle=obstacle)
            task = RemedyInput(self.evaluator.best.draft.plan, (encounter,))
            yield self._encounter(number, encounter)[1], Goal(task, "encounter", number)
            self._is_new(which, *self._setting(name))

    def _incident(self, number: int | None) -> tuple[Fact, Ruling | None]:
        given = (
            (None, None)
            if number is None
            else (self.context.scenario.incidents[number], self.context.obstacles[number])
        )
        fact = obstacles.incident_fact(*given)
        return fact, self.session.evaluate("incident", incident=fact)

    def _encounter(self, number: int, encounter: Encounter) -> tuple[Fact, Ruling | None]:
        fact = obstacles.encounter_fact(encounter, self.evaluator.best, self.context.drafter)
        return fact, self.session.evaluate("encounter", encounter=fact, **self.beside(encounter.train, number))

    def _setting(self, name: str) -> tuple[str, Plan]:
        """A train, with the changes to the trains that are on the layout at the same time."""
        best = self.evaluator.best
        start, end = best.runs[name].span if name in best.runs else (0, 0)
        spans = {change: best.runs[change.train].span for change in best.actions if change.train in best.runs}
        return name, frozenset(change for change, (appears, gone) in spans.items() if appears <= end and gone >= start)

    def _is_new(self, *key: Hashable) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new
