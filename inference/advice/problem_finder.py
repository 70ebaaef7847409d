"""Puts what is wrong under the best plan before the rules, one fact at a time.

Each fact is made only when its turn comes, since the goals before it may have changed the plan.
It is not put again unless the plan has since changed for the trains of its time.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from inference.advice import obstacles
from inference.advice.changes import Plan
from inference.advice.context import Case, Settings, Task
from inference.advice.evaluator import Fact
from inference.advice.obstacles import Encounter
from inference.advice.search_log import Goal, Minutes
from inference.engine.session import Facts, Ruling

_SOON_S = 600  # a train that is gone this long before an incident has nothing to do with it


class Errand(NamedTuple):
    """A task, with where it stands in the explanation."""

    task: Task
    about: str
    incident: int | None  # its index in the scenario
    goal: Goal | None = None


Sighting = tuple[Ruling | None, Errand]


class Lookout:
    def __init__(self, case: Case, minutes: Minutes) -> None:
        self.case, self.bench, self.hearing, self.minutes = case, case.bench, case.bench.hearing, minutes
        self._seen: set[Hashable] = set()
        self._blame: dict[str, int] = {}  # for each train, the incident that its trouble is put down to

    def hits(self) -> Iterator[Sighting]:
        """The largest things first: each held train and each incident, and then each train as it comes to one."""
        incidents = self.case.scenario.incidents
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

    def waits(self, settings: Settings) -> Iterator[Sighting]:
        """The longest, in the order that they happen: an early change undoes the waits that come of it."""
        runs = self.bench.best.runs
        waits = [wait for run in runs.values() for wait in obstacles.waits_of(run).values()]
        fresh = [wait for wait in waits if (wait.rival, *self._setting(wait.train)) not in self._seen]
        longest = sorted(fresh, key=lambda wait: -wait.lost_s)[: int(settings["most"])]
        for name, rival, *_ in sorted(longest, key=lambda wait: runs[wait.train].span):
            best = self.bench.best
            wait = obstacles.waits_of(best.runs[name]).get(rival) if name in best.runs else None
            if wait and self._is_new(rival, *self._setting(name)):
                if (number := self._blame.get(rival, self._blame.get(name))) is not None:
                    self._blame.setdefault(name, number)
                facts = {"wait": obstacles.wait_fact(wait, best), "rival": self.bench.train(best.runs[rival].train)}
                task = Task(best.draft.plan, (obstacles.encounter_in(wait, best, self.case.drafter),), wait)
                yield self.hearing.rule_on("wait", **facts, **self.beside(name, number)), Errand(task, "wait", number)
                self._is_new(rival, *self._setting(name))

    def beside(self, name: str, number: int | None) -> Facts:
        """A train, its run under the best plan, and an incident as that plan leaves it."""
        best = self.bench.best
        train = self.bench.train(self.case.drafter.trains.get(name) or best.runs[name].train)
        return {"train": train, "run": best.facts[name], "incident": self._incident(number)[0]}

    def _encounters(self, number: int) -> list[Encounter]:
        obstacle, drafter, met = self.case.obstacles[number], self.case.drafter, list[Encounter]()
        if obstacle is None:
            return []
        for name, run in self.bench.best.runs.items():
            appears, gone = run.span
            if name in drafter.trains and appears < obstacle.end and gone + _SOON_S >= obstacle.start:
                if self._is_new(name):  # its run alone is yet to be simulated
                    self.case.step()
                met += obstacles.encounters(obstacle, name, drafter)
        return sorted(met, key=lambda one: one.due)

    def _hit_by(self, number: int) -> list[Encounter]:
        hits = [one for one in self._encounters(number) if self._encounter(number, one)[0].get("hit")]
        self._blame |= {one.train: number for one in hits}
        self.minutes.hits.setdefault(number, {}).update((one.train, None) for one in hits)
        return hits

    def _on_incident(self, number: int) -> Iterator[Sighting]:
        waiting: dict[str, Encounter] = {}
        for one in self._hit_by(number):
            if not one.own and not obstacles.diverted(one, self.bench.best):
                waiting.setdefault(one.train, one)
        ruling = self._incident(number)[1]
        if len(waiting) > 1 and self._is_new(number, tuple(waiting)):
            yield ruling, Errand(Task(self.bench.best.draft.plan, tuple(waiting.values())), "incident", number)
        elif ruling:
            self.minutes.fired += [firing for firing in ruling.firings() if firing.action != "call"]

    def _on_encounter(self, number: int, encounter: Encounter) -> Iterator[Sighting]:
        name, which = encounter.train, (number, encounter.before)
        obstacle = self.case.obstacles[number]  # a rescue shortens a failure
        if obstacle and name in self.bench.best.runs and self._is_new(which, *self._setting(name)):
            encounter = encounter._replace(obstacle=obstacle)
            task = Task(self.bench.best.draft.plan, (encounter,))
            yield self._encounter(number, encounter)[1], Errand(task, "encounter", number)
            self._is_new(which, *self._setting(name))

    def _incident(self, number: int | None) -> tuple[Fact, Ruling | None]:
        given = (None, None) if number is None else (self.case.scenario.incidents[number], self.case.obstacles[number])
        fact = obstacles.incident_fact(*given)
        return fact, self.hearing.rule_on("incident", incident=fact)

    def _encounter(self, number: int, encounter: Encounter) -> tuple[Fact, Ruling | None]:
        fact = obstacles.encounter_fact(encounter, self.bench.best, self.case.drafter)
        return fact, self.hearing.rule_on("encounter", encounter=fact, **self.beside(encounter.train, number))

    def _setting(self, name: str) -> tuple[str, Plan]:
        """A train, with the changes to those that are on the layout while it is."""
        best = self.bench.best
        start, end = best.runs[name].span if name in best.runs else (0, 0)
        spans = {change: best.runs[change.train].span for change in best.actions if change.train in best.runs}
        return name, frozenset(change for change, (appears, gone) in spans.items() if appears <= end and gone >= start)

    def _is_new(self, *key: Hashable) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new
