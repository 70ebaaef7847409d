"""What was guessed in placing a timetable, in words."""

from collections.abc import Iterator, Mapping

from inference.placing.assignment import beyond
from inference.placing.open_calls import CHOSEN
from inference.placing.platforms import ChosenPlaces
from inference.placing.stations import StationMatcher
from inference.placing.workings import Working, booked_places
from kb.formats.train_types import TypeStock
from kb.model.record import TimetableGuess
from kb.model.scenario import Train
from kb.model.stock import Stock
from kb.units import figure


def guesses_for(
    trains: Mapping[Working, Train],
    chosen: Mapping[Working, ChosenPlaces],
    types: Mapping[Working, TypeStock],
    stock: Mapping[str, Stock],
    matcher: StationMatcher,
) -> list[TimetableGuess]:
    found = [(text, name) for working in trains for text, name in _of_places(working, chosen[working], matcher)]
    kinds = sorted({types[working].name for working in trains if types[working].guessed})
    if kinds:
        took = "; ".join(
            f"{name}, {_in_words(next(one.stock for one in types.values() if one.name == name))}" for name in kinds
        )
        found.insert(0, (f"the timetable gives none, so took it by type: {took}", "rolling stock"))
    for working, train in trains.items():
        if train.stock != types[working].name:
            found.append(
                (f"it shares its platform: took it to be {figure(stock[train.stock].length_m)} m long", train.id)
            )
    about: dict[str, dict[str, None]] = {}
    for text, name in found:
        about.setdefault(text, {})[name] = None
    return [TimetableGuess(text=text, about=tuple(names)) for text, names in about.items()]


def _in_words(stock: Stock) -> str:
    return f"{figure(stock.length_m)} m, {figure(stock.max_speed_kmh)} km/h" + ", electric" * stock.electric


def _of_places(working: Working, chosen: ChosenPlaces, matcher: StationMatcher) -> Iterator[tuple[str, str]]:
    for stop in working.stops:
        match = matcher.matches[stop.station]
        if match.how == "position":
            yield f"took it to be {match.station}, which is {figure(match.distance_m or 0, 0)} m away", stop.station
        if match.places[1:] and not booked_places(stop, match):
            yield (
                "the layout lacks a platform that is booked: chose another" if stop.platform else CHOSEN,
                match.station,
            )
        if stop.kind == "untimed":
            yield "the plan gives no time here: took one that the train can keep to", match.station
    for end, boundary in ((working.before, chosen.enters), (working.after, chosen.leaves)):
        if (place := beyond(end, matcher)) and not boundary:
            yield "no way joins its calls to the layout's edge: began or ended its run at a call", working.id
        elif place and not place.boundary:
            way = "the boundary that leads toward it" if place.point else "a near boundary, not knowing where it lies"
            yield f"it is off the layout: took {way}", place.name or f"the unnamed stop of {working.id}"
    for name in (name for name in working.left_out if name not in matcher.matches):
        yield "it was not found on the layout, and has no position: left its calls out", name
    for note in working.run.notes:
        yield f"{note[0].lower()}{note[1:]}", working.id
