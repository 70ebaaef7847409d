"""A timetable and a layout, from request to scenario."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.engine.assumptions import Assumption, explanation_of
from inference.engine.decision import NOTICE, Firing, Progress
from inference.placing.geography import Geography
from inference.placing.names import StationNames
from inference.placing.platforms import ChosenPlaces, PlacingRules
from inference.placing.solvers import Placer, PlacingProblem
from inference.placing.stations import StationMatch, StationMatcher
from inference.placing.workings import Window, Working, check_platforms, workings_of
from inference.simulation.dispatcher import RuleDispatcher
from kb.errors import CheckError, InputError, listed, refuse, some, suggest
from kb.formats.corridor.feed import Feed
from kb.formats.station_matches import GivenMatch
from kb.formats.train_types import TrainTypes
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.platforms import stations_of
from kb.model.scenario import SCENARIO_FORMAT, Scenario
from kb.units import clock, counted, figure

Data = dict[str, Any]


class PlacingRequest(NamedTuple):
    """Which of a timetable's trains are wanted, and what the user adds to it."""

    source: str
    name: str
    window: Window | None
    station: str | None
    types: TrainTypes
    given: Mapping[str, GivenMatch]


@dataclass(frozen=True)
class Placement:
    """The result of `scenario`: the scenario, and how the timetable was fitted to the layout."""

    scenario: Scenario = field(repr=False)
    not_placed: dict[str, str]  # why, by the id of each train that is left out
    stations: list[Data] = field(repr=False)
    off_the_layout: list[Data] = field(repr=False)
    assumptions: tuple[Assumption, ...] = field(repr=False)
    fired: tuple[Firing, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def placed(self) -> list[str]:
        """The ids of the trains in the scenario."""
        return [train.id for train in self.scenario.trains]

    @property
    def status(self) -> str:
        return "found" if self.placed else "impossible"

    def to_dict(self) -> Data:
        """The object that `--json` prints."""
        placed, left = len(self.placed), len(self.not_placed)
        count = f"{placed:,} of {counted(placed + left, 'train')}" if left else counted(placed, "train")
        return {
            "status": self.status,
            "placed": self.placed,
            "not_placed": [{"id": name, "why": why} for name, why in self.not_placed.items()],
            "stations": self.stations,
            "off_the_layout": self.off_the_layout,
            "warnings": list(self.warnings),
            "explanation": {
                "summary": [f"Placed {count}, at {counted(len(self.stations), 'station')}."],
                "fired": [firing.to_dict() for firing in self.fired],
                **explanation_of(self.assumptions),
            },
            "notice": NOTICE,
        }


def decide(layout: Layout, feed: Feed, request: PlacingRequest, rules: Rulebook, progress: Progress) -> Placement:
    """Raises `InputError` if none of the trains that are asked for calls on the layout."""
    near_m = PlacingRules(RuleDispatcher(Scenario(format=SCENARIO_FORMAT, layout=layout), rules)).platforms["near_m"]
    served = {stop.station: feed.places[stop.station] for run in feed.runs for stop in run.stops if stop.station}
    matcher = StationMatcher(layout, served, request.given, near_m)
    if request.station and feed.format == "platform plan" and request.station not in matcher.matches:
        raise _unknown_station(request.station, layout.derived(stations_of))
    if not matcher.matches:
        raise _off_the_map(layout, matcher, request.source)
    workings = workings_of(feed, matcher.matches, request.window)
    if request.station:
        wanted = _stations_named(request.station, matcher.matches)
        workings = [
            one for one in workings if any(stop.station in wanted and stop.kind == "call" for stop in one.stops)
        ]
    if not workings:
        raise _no_trains(feed, matcher.matches, request)
    if feed.format == "platform plan":  # a feed is not the user's to correct
        check_platforms(workings, matcher.matches)
    types = {working: request.types.of(working.run) for working in workings}
    placer = Placer(PlacingProblem(layout, types, matcher), rules, progress)
    scenario = placer.scenario.changed(name=request.name, credit=feed.credit)
    for _, cause, _ in scenario.faults():
        raise CheckError(f"The scenario that was made is at fault: {cause}. Please report this.")
    calls = Counter(stop.station for working in workings for stop in working.stops)
    added = scenario.layout.guesses[len(layout.guesses) :]
    return Placement(
        scenario,
        {working.id: placer.not_placed[working] for working in workings if working in placer.not_placed},
        [_station(matcher.matches[name], count) for name, count in sorted(calls.items())],
        _off_the_layout(placer.chosen),
        (
            *(Assumption(name, guess.text) for guess in scenario.guesses for name in guess.about),
            *(Assumption(name, guess.text) for guess in added for name in guess.at),
        ),
        tuple(placer.ruled.fired),
        tuple(feed.warnings),
    )


def _station(match: StationMatch, calls: int) -> Data:
    distance_m = None if match.distance_m is None else round(match.distance_m)
    return {"id": match.name, "station": match.station, "by": match.how, "distance_m": distance_m, "calls": calls}


def _off_the_layout(chosen: Mapping[Working, ChosenPlaces]) -> list[Data]:
    used: dict[str, dict[str, None]] = {}
    for working, found in chosen.items():
        for stop, boundary in ((working.before, found.enters), (working.after, found.leaves)):
            if stop and stop.station and boundary:
                used.setdefault(stop.station, {})[boundary[0]] = None
    return [{"id": name, "boundaries": list(nodes)} for name, nodes in sorted(used.items())]


def _stations_named(name: str, matches: Mapping[str, StationMatch]) -> set[str]:
    """The timetable's stations that have this name, or that the layout gives it."""
    names = {*matches, *(match.station for match in matches.values())}
    if not (alike := StationNames(names).like(name)):
        raise _unknown_station(name, names)
    stations = {match.station for match in matches.values() if match.name in alike or match.station in alike}
    return {match.name for match in matches.values() if match.station in stations}


def _unknown_station(name: str, known: Iterable[str]) -> InputError:
    return refuse(
        f"There is no station '{name}' on the layout", suggest(name, known) or "The layout names no stations."
    )


def _off_the_map(layout: Layout, matcher: StationMatcher, source: str) -> InputError:
    geography, stations = layout.derived(Geography), layout.derived(stations_of)
    points = ((name, point) for name, point in matcher.points.items() if point)
    near = sorted((one.distance_m, name) for name, point in points for one in geography.tracks_near(point, 0)[:1])
    if near:
        remedy = f"The nearest are {listed(f'{name} ({figure(far / 1000, 1)} km off)' for far, name in near[:3])}."
    else:
        remedy = f"The timetable has {some(matcher.points)}."
        remedy += " The layout does not say where it lies, so only names were compared." * (not layout.origin)
    remedy += (
        f" The layout has {some(sorted(stations)) or 'no stations'}. Give the right map, or match them with --stations."
    )
    return refuse("None of the timetable's stations is on the layout", remedy, source)


def _no_trains(feed: Feed, matches: Mapping[str, StationMatch], request: PlacingRequest) -> InputError:
    times = [time for working in workings_of(feed, matches, None) for time in working.times]
    cause = f"No train calls {f'at {request.station}' if request.station else 'on the layout'}"
    if request.window and times:
        cause += f" between {clock(request.window[0])} and {clock(request.window[1])}"
        return refuse(
            cause, f"The trains are on the layout from {clock(min(times))} to {clock(max(times))}.", request.source
        )
    return refuse(f"{cause} on that day", f"Try another date. The layout has {some(sorted(matches))}.", request.source)
