"""Puts what is wrong under the best plan before the rules, one fact at a time.

Each fact is made only when its turn comes, since the goals before it may have changed the plan. A fact that has not
changed since it was last judged is not put again.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from inference.advice import troubles
from inference.advice.case import Case, Settings, Task
from inference.advice.proceedings import Goal, Minutes
from inference.advice.trials import Fact
from inference.advice.troubles import Encounter
from inference.judge import Facts, Ruling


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
        waits = [wait for run in runs.values() for wait in troubles.waits_of(run).values()]
        fresh = [wait for wait in waits if (*wait[:3], round(wait.lost_s)) not in self._seen]
        longest = sorted(fresh, key=lambda wait: -wait.lost_s)[: int(settings["most"])]
        for name, rival, *_ in sorted(longest, key=lambda wait: runs[wait.train].journey.alone[0][0]):
            best = self.bench.best
            wait = troubles.waits_of(best.runs[name]).get(rival) if name in best.runs else None
            if wait and self._is_new(*wait[:3], round(wait.lost_s)):
                if (number := self._blame.get(rival, self._blame.get(name))) is not None:
                    self._blame.setdefault(name, number)
                facts = {"wait": troubles.wait_fact(wait, best), "rival": self.bench.train(best.runs[rival].train)}
                task = Task((troubles.encounter_in(wait, best, self.case.drafter),), wait)
                yield self.hearing.rule_on("wait", **facts, **self.beside(name, number)), Errand(task, "wait", number)

    def beside(self, name: str, number: int | None) -> Facts:
        """A train, its run under the best plan, and an incident as that plan leaves it."""
        best = self.bench.best
        train = self.bench.train(self.case.drafter.trains.get(name) or best.runs[name].train)
        return {"train": train, "run": best.facts[name], "incident": self._incident(number)[0]}

    def _encounters(self, number: int) -> list[Encounter]:
        obstacle, drafter = self.case.obstacles[number], self.case.drafter
        names = [name for name in drafter.trains if name in self.bench.best.runs] if obstacle else []
        met = [one for name in names if obstacle for one in troubles.encounters(obstacle, name, drafter)]
        return sorted(met, key=lambda one: one.due)

    def _hit_by(self, number: int) -> list[Encounter]:
        hits = [one for one in self._encounters(number) if self._encounter(number, one)[0].get("hit")]
        self._blame |= {one.train: number for one in hits}
        self.minutes.hits.setdefault(number, {}).update((one.train, None) for one in hits)
        return hits

    def _on_incident(self, number: int) -> Iterator[Sighting]:
        waiting: dict[str, Encounter] = {}
        for one in self._hit_by(number):
            if not one.own and not troubles.diverted(one, self.bench.best):
                waiting.setdefault(one.train, one)
        ruling = self._incident(number)[1]
        if len(waiting) > 1 and self._is_new(number, tuple(waiting)):
            yield ruling, Errand(Task(tuple(waiting.values())), "incident", number)
        elif ruling:
            self.minutes.fired += [firing for firing in ruling.firings() if firing.action != "call"]

    def _on_encounter(self, number: int, encounter: Encounter) -> Iterator[Sighting]:
        def standing() -> Hashable:
            run = self.bench.best.facts[encounter.train]
            return number, encounter.train, encounter.before, round(run["delay_s"]), run["stranded"]

        obstacle = self.case.obstacles[number]  # a rescue shortens a failure
        if obstacle and encounter.train in self.bench.best.runs and self._is_new(standing()):
            encounter = encounter._replace(obstacle=obstacle)
            yield self._encounter(number, encounter)[1], Errand(Task((encounter,)), "encounter", number)
            self._is_new(standing())

    def _incident(self, number: int | None) -> tuple[Fact, Ruling | None]:
        given = (None, None) if number is None else (self.case.scenario.incidents[number], self.case.obstacles[number])
        fact = troubles.incident_fact(*given)
        return fact, self.hearing.rule_on("incident", incident=fact)

    def _encounter(self, number: int, encounter: Encounter) -> tuple[Fact, Ruling | None]:
        fact = troubles.encounter_fact(encounter, self.bench.best, self.case.drafter)
        return fact, self.hearing.rule_on("encounter", encounter=fact, **self.beside(encounter.train, number))

    def _is_new(self, *key: Hashable) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new
