"""Gives each working of a timetable its platforms, and its ways onto and off the layout."""

import math
from collections.abc import Iterator, Mapping

from inference.placing.platforms import Beyond, ChosenPlaces, PlatformChooser, WantedStop
from inference.placing.stations import StationMatcher
from inference.placing.workings import Working, booked_places
from kb.formats.corridor.feed import FeedStop

_STRAIGHT_MS = 25  # about how fast a train gets from station to station, in a straight line


def assigned(
    workings: list[Working], earlier: Mapping[Working, Working], matcher: StationMatcher, chooser: PlatformChooser
) -> Iterator[tuple[Working, ChosenPlaces | str]]:
    """Each working with its places, or with why it has none. `earlier` has the working whose stock each takes over.

    Given platforms are booked first. Trains whose way is not known come last, so that they go as the others do.
    """
    later, chosen = {before: working for working, before in earlier.items()}, dict[Working, ChosenPlaces]()
    wanted = {working: _wanted(working, later.get(working), matcher, chooser.settings) for working in workings}
    for stop in (stop for stops in wanted.values() for stop in stops if len(stop.places) == 1):
        chooser.book(stop.places[0].platform, stop.start_s, stop.end_s)
    ends = {working: (beyond(working.before, matcher), beyond(working.after, matcher)) for working in workings}
    for index, working in sorted(
        enumerate(workings), key=lambda one: sum(not end.point for end in ends[one[1]] if end)
    ):
        stops, found, before = wanted[working], None, earlier.get(working)
        stays = before and before in chosen and not (before.after or working.before) and chosen[before].places[-1]
        if stays and stays in stops[0].places:  # its stock should not have to be moved
            found = chooser.choose(index, [stops[0]._replace(places=(stays,)), *stops[1:]], *ends[working])
        if not isinstance(found, ChosenPlaces):
            found = chooser.choose(index, stops, *ends[working])
        if isinstance(found, ChosenPlaces) and not (found.places[1:] or found.enters or found.leaves):
            found = f"it calls only at {stops[0].name}, and no way leads off the layout from there"
        if isinstance(found, ChosenPlaces):
            chosen[working] = found
            for stop, place in zip(stops, found.places, strict=True):
                if stop.places[1:]:
                    chooser.book(place.platform, stop.start_s, stop.end_s)
        yield working, found


def beyond(stop: FeedStop | None, matcher: StationMatcher) -> Beyond | None:
    return stop and Beyond(stop.station, matcher.points.get(stop.station), matcher.boundaries.get(stop.station, ""))


def _wanted(
    working: Working, later: Working | None, matcher: StationMatcher, settings: Mapping[str, float]
) -> list[WantedStop]:
    """Each stop, with the time for which it may have its platform. A train with time in hand comes early."""
    stops = []
    for before, stop in zip((None, *working.stops), working.stops, strict=False):
        match, start_s = matcher.matches[stop.station], stop.arrive - settings["dwell_s"]
        here, there = matcher.points[stop.station], before and matcher.points[before.station]
        if before and here and there:
            start_s = min(start_s, before.depart + math.dist(here, there) / _STRAIGHT_MS)
        elif not before and not working.before:
            start_s = stop.depart - settings["stand_s"]
        stops.append(WantedStop(match.station, booked_places(stop, match) or match.places, start_s, stop.depart))
    if later and not working.after and not later.before:
        stops[-1] = stops[-1]._replace(end_s=later.stops[0].depart)
    return stops
