"""A consist with no job. It takes the steps of a shunting search, under the same rules, but toward no goal."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from inference.director import Outcome, direct
from inference.judge import Hearing, judge_of
from inference.record import Firing
from inference.shunting.bounds import PlainBounds
from inference.shunting.driver import Driver
from inference.shunting.graph import FINISH, START, Arc, Graph
from inference.shunting.move import GOAL, ORIGIN, Begin, Move, Place
from inference.shunting.progress import Progress
from inference.shunting.ranking import Pace, Ranking
from inference.shunting.site import Leg, Site
from inference.shunting.steps import Step, steps_on
from inference.shunting.sub_engine import Partial, Search, SubEngine
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.shunting import Berth, Job
from kb.units import millimetres
from solvers.labels import UNREACHED

_STANDING_STILL = Pace(1, 0, 0, 0)  # where no rule calls the search, and so none gives its settings


def hear(site: Site, rules: Rulebook, length_m: float, origin: Berth | None, goal: Berth | None = None) -> Hearing:
    """The shunting rules for one consist. An end of the job that is not given reads as empty."""
    job = {
        "from": origin.name if origin else "",
        "to": goal.name if goal else "",
        "start_track": origin.track if origin else "",
        "goal_track": goal.track if goal else "",
        "fetch": (),
        "now": site.state.now,
    }
    layout = layout_fact(site.layout) | {"reverse_at": "anywhere" if site.anywhere else "signals"}
    return judge_of(rules, "shunt").hear(job=job, consist={"length_m": length_m}, layout=layout)


def job_bans(hearing: Hearing) -> list[Firing]:
    return hearing.ruling.firings("forbid") if hearing.ruling else []


def pace_of(settings: Mapping[str, Any]) -> Pace:
    return Pace(settings["speed_kmh"], settings["reverse_s"], settings["couple_s"], millimetres(settings["margin_m"]))


def called_pace(hearing: Hearing) -> Pace:
    """The pace that the rules call the route search with."""
    paces = []

    def note(settings: Mapping[str, Any]) -> Outcome:
        paces.append(pace_of(settings))
        return Outcome("found", 1, 0)

    direct(hearing, {"route_search": note, "obstacle_search": lambda _: Outcome("impossible", 0, 0)})
    return paces[0] if paces else _STANDING_STILL


@dataclass
class Rover(Driver):
    """No track is its start or its goal."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.start_track = self.goal_track = -1


def rover(site: Site, hearing: Hearing, pace: Pace = _STANDING_STILL) -> Rover:
    nowhere = Berth(site.network.names[0])
    job = Job(nowhere, nowhere, hearing.context["consist"]["length_m"])
    return Rover(site, job, [Leg(site, hearing, ())], pace, Ranking(["length_m"], pace))


def line_ends(site: Site) -> dict[str, int]:
    """Each buffer stop and boundary, with the course that leads away from it."""
    network = site.network
    return {network.toward[course]: course ^ 1 for course, onward in enumerate(network.passages) if not onward}


def segments_from(driver: Rover, place: Place, budget: int) -> Iterator[Progress]:
    """From the sub engine, shortest first. A forbidden one ends at its first ban. May raise `BudgetSpentError`."""
    graph = _Onward(driver, place)
    search = Search(graph, driver.ranking, _Unbounded(driver.ranking, []), budget, lenient=True)
    engine = SubEngine(search, Partial(Progress(driver), START, b""))
    while partial := engine.next_segment((UNREACHED, b"")):
        yield partial.progress


class _Unbounded(PlainBounds):
    """Every end is as good as another."""

    def through(self, arc: Arc, progress: Progress) -> int:
        return progress.cost + self.ranking.cost(arc.move)


class _Onward(Graph):
    """The steps on from one place, up to where each segment ends."""

    def __init__(self, driver: Rover, first: Place) -> None:
        self.driver, self.out = driver, _Arcs(driver, first)


class _Arcs(dict[int, list[Arc]]):
    """The arcs from each node, made when the search first comes to it."""

    def __init__(self, driver: Rover, first: Place) -> None:
        super().__init__()
        self.driver, self.places, self.nodes = driver, [ORIGIN, GOAL], {ORIGIN: START, GOAL: FINISH}
        begin = Move(first)
        begin.events = (Begin((first.course,), first.offset, ()),)
        begin.note(driver.legs[0].track(first.course)[1] if first.entered else None)
        self[START] = [self._arc(START, 0, Step(begin, first))]

    def __missing__(self, source: int) -> list[Arc]:
        self[source] = [self._arc(source, *step) for step in enumerate(self._steps(self.places[source]))]
        return self[source]

    def _arc(self, source: int, choice: int, step: Step) -> Arc:
        target = GOAL if step.move.bans or step.move.segments else step.target
        if target not in self.nodes:
            self.nodes[target] = len(self.places)
            self.places.append(target)
        return Arc(source, self.nodes[target], step.move, None, choice.to_bytes(2))

    def _steps(self, place: Place) -> list[Step]:
        driver, network = self.driver, self.driver.network
        if (steps := steps_on(driver, place)) or network.passages[place.course]:
            return steps
        move = Move(place)
        driver.run(move, network.length[place.course], off_the_end=True)
        driver.stop(move, "signal", network.toward[place.course])  # the end of the line stops it as a signal would
        return [Step(move, GOAL)]
