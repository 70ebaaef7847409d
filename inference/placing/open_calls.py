"""Chooses platforms for the calls of a scenario that name only their station."""

from inference.placing.platforms import PlacingRules, PlatformChooser, WantedStop
from inference.placing.stations import StopPlace
from inference.simulation.dispatcher import RuleDispatcher
from inference.simulation.services import CannotRunError
from kb.formats.document import Document
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout, Platform
from kb.model.platforms import platforms_at
from kb.model.record import TimetableGuess
from kb.model.scenario import Call, Scenario, Train

CHOSEN = "no platform was given: chose one"


def with_platforms(scenario: Scenario, rules: Rulebook, source: Document) -> Scenario:
    dispatcher, layout = RuleDispatcher(scenario, rules), scenario.layout
    chooser, trains = PlatformChooser(dispatcher, PlacingRules(dispatcher).platforms), list(scenario.trains)
    wanted = [_wanted(layout, train) for train in trains]
    for stop in (stop for stops in wanted for stop in stops if stop.stops and not stop.places[1:]):
        chooser.book(stop.places[0].platform, stop.start_s, stop.end_s)
    open_ = [index for index, train in enumerate(trains) if not all(call.track for call in train.calls)]
    for index in sorted(open_, key=lambda index: wanted[index][0].start_s):
        train, stops = trains[index], wanted[index]
        if isinstance(chosen := chooser.choose(index, stops), str):
            remedy = "Check its calls, or give their platforms."
            raise CannotRunError(source.problem(("trains", index), f"Train {train.id} cannot run: {chosen}", remedy))
        places, calls = iter(zip(chosen.places, stops, strict=True)), []
        for call in train.calls:
            (platform, _), stop = [next(places) for _ in range(len(call.via) + 1)][-1]
            calls.append(
                call if call.track else call.model_copy(update={"track": platform.track, "platform": platform.number})
            )
            if stop.places[1:]:
                chooser.book(platform, stop.start_s, stop.end_s)
        trains[index] = train.model_copy(update={"calls": tuple(calls)})
    guess = TimetableGuess(text=CHOSEN, about=tuple(trains[index].id for index in open_))
    return scenario.changed(trains=trains, guesses=[*scenario.guesses, guess])


def _wanted(layout: Layout, train: Train) -> list[WantedStop]:
    stops, time = list[WantedStop](), 0
    for call in train.calls:
        stops += [WantedStop(track, _places(layout, Call(track=track)), time, time, stops=False) for track in call.via]
        start = call.due or (time if stops else call.depart or 0)  # with no time of its own, it comes as soon as it can
        time = call.depart or start
        stops.append(
            WantedStop(
                call.station or call.track, _places(layout, call), start - call.dwell_s, time, call.passes is None
            )
        )
    return stops


def _places(layout: Layout, call: Call) -> tuple[StopPlace, ...]:
    if not call.track:
        return tuple(map(StopPlace, platforms_at(layout, call.station)))
    whole = Platform(track=call.track, from_m=0, to_m=layout.tracks[call.track].length_m)
    return (StopPlace(call.beside(layout) or whole),)
