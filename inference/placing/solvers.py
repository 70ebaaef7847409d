"""Turns the workings of a timetable into trains that can run on a layout."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from inference.engine.decision import Progress
from inference.placing.additions import completed
from inference.placing.assignment import assigned
from inference.placing.calls import calls_of, with_made_up_times
from inference.placing.explain import guesses_for
from inference.placing.platforms import ChosenPlaces, PlacingRules, PlatformChooser
from inference.placing.sections import shared_platforms
from inference.placing.stations import StationMatcher
from inference.placing.stock_links import earlier_workings, formed
from inference.placing.workings import Working, coupled
from inference.simulation.dispatcher import RuleDispatcher
from inference.simulation.services import Services
from kb.formats.corridor.feed import backwards
from kb.formats.train_types import TypeStock
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.scenario import SCENARIO_FORMAT, Call, Scenario, Train
from solvers.simulation.way import PathFailure, PathFailureError

_CLEAR_M = 10  # that a train which shares a platform leaves of its half


class PlacingProblem(NamedTuple):
    """A timetable's trains, with its stations as the layout has them."""

    layout: Layout
    types: Mapping[Working, TypeStock]  # for every working, in order of time
    matcher: StationMatcher


class Placer:
    """Makes the `scenario`. It also holds the places that were `chosen`, and why each other train is `not_placed`."""

    def __init__(self, problem: PlacingProblem, rules: Rulebook, progress: Progress) -> None:
        layout, self._types, matcher = problem
        self._rules, self._progress = rules, progress
        self._stock = {kind.name: kind.stock for kind in self._types.values()}
        self.not_placed = _not_to_place(list(self._types))
        workings = [working for working in self._types if working not in self.not_placed]
        dispatcher = RuleDispatcher(self._scenario(layout, [self._train(one, (Call(),)) for one in workings]), rules)
        self.ruled = PlacingRules(dispatcher)
        settings = self.ruled.platforms
        earlier = earlier_workings(workings, settings["stable_s"])
        self.chosen = self._choose(workings, earlier, matcher, PlatformChooser(dispatcher, settings))
        shared = shared_platforms(layout, self.chosen)
        lacking = (place.platform for one in self.chosen.values() for place in one.places if not place.mapped)
        layout = completed(layout, lacking, shared.divided, self.ruled.blocks)
        untimed = {
            one: self._train(one, calls_of(one, its, shared.parts, settings)) for one, its in self.chosen.items()
        }
        trains = self._timed(layout, untimed)
        guesses = guesses_for(trains, self.chosen, self._types, self._stock, matcher)
        self.scenario = self._scenario(layout, formed(trains, earlier)).changed(guesses=guesses)

    def _choose(
        self,
        workings: list[Working],
        earlier: dict[Working, Working],
        matcher: StationMatcher,
        chooser: PlatformChooser,
    ) -> dict[Working, ChosenPlaces]:
        found = {}
        for done, (working, places) in enumerate(assigned(workings, earlier, matcher, chooser), 1):
            self._progress({"stage": "Platforms", "done": done, "total": len(workings)})
            found[working] = places
        self.not_placed |= {working: why for working, why in found.items() if isinstance(why, str)}
        return {working: places for working in workings if isinstance(places := found[working], ChosenPlaces)}

    def _train(self, working: Working, calls: tuple[Call, ...]) -> Train:
        """A train that is booked to share a platform is no longer than its part of that."""
        name, stock, priority, _ = self._types[working]
        room_m = min((call.part_m[1] - call.part_m[0] - _CLEAR_M for call in calls if call.part_m), default=math.inf)
        if room_m < stock.length_m:
            name = f"{name} of {math.floor(room_m)} m"
            self._stock[name] = stock.model_copy(update={"length_m": float(math.floor(room_m))})
        return Train(id=working.id, stock=name, priority=priority, calls=calls)

    def _scenario(self, layout: Layout, trains: list[Train]) -> Scenario:
        stock = {name: self._stock[name] for name in sorted({train.stock for train in trains})}
        return Scenario(format=SCENARIO_FORMAT, layout=layout).changed(stock=stock, trains=trains)

    def _timed(self, layout: Layout, trains: dict[Working, Train]) -> dict[Working, Train]:
        """Run each train alone, as the simulator will. One that cannot run is not placed."""
        services, timed = Services(RuleDispatcher(self._scenario(layout, list(trains.values())), self._rules)), {}
        for index, (working, train) in enumerate(trains.items()):
            self._progress({"stage": "Times", "done": index + 1, "total": len(trains)})
            try:
                if isinstance(service := services.ready(index, train), PathFailure):
                    raise PathFailureError(service)
                calls = with_made_up_times(service, working, self.ruled.platforms)
                timed[working] = train.model_copy(update={"calls": calls})
            except PathFailureError as error:
                self.not_placed[working] = f"it {error.failure.cause}"
        return timed


def _not_to_place(workings: list[Working]) -> dict[Working, str]:
    reasons = {
        one: f"it has the times of {other.id}, and was taken to run coupled to that" for one, other in coupled(workings)
    }
    for working in workings:
        for fault in backwards(working.run):
            reasons[working] = f"its times run backwards{fault.cause.partition('run backwards')[2]}"
    return reasons
