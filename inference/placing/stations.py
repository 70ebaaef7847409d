"""Finds each station of a timetable on a layout: as the user says, or by its name, or by where it lies."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from inference.placing.geography import Geography
from inference.placing.names import StationNames
from kb.formats.corridor.feed import FeedStation
from kb.formats.station_matches import GivenMatch
from kb.model.bearings import XY
from kb.model.layout import Layout, Platform
from kb.model.platforms import stations_of

PLATFORM_M = 400  # of one that the layout lacks

_NAMESAKE_M = 1500  # a station of the same name that is further off is another
_SAME_PLACE_M = 250

How = Literal["table", "name", "position", "track"]


class StopPlace(NamedTuple):
    """A place where a train could call. If it is not `mapped`, it is only a track that passes the station."""

    platform: Platform
    mapped: bool = True


@dataclass(frozen=True, eq=False)
class StationMatch:
    """A station of the timetable, as the layout has it."""

    name: str  # in the timetable
    station: str  # in the layout
    how: How
    distance_m: float | None
    places: tuple[StopPlace, ...]


class StationMatcher:
    """Holds, by the timetable's names, the `matches`, the `points` on the layout's plan and any `boundaries` given."""

    def __init__(
        self, layout: Layout, wanted: Mapping[str, FeedStation], given: Mapping[str, GivenMatch], near_m: float
    ) -> None:
        self.layout, self.geography, self.near_m = layout, layout.derived(Geography), near_m
        self.stations = layout.derived(stations_of)
        self.points = {name: self.geography.point_of(one.point) for name, one in wanted.items()}
        self._middles = {
            station: [point for one in platforms if (point := self.geography.middle_of(one))]
            for station, platforms in self.stations.items()
        }
        names = StationNames(self.stations)
        found = {name: self._as_given(name, given[name]) for name in wanted if name in given}
        found |= {name: self._by_name(one, names) for name, one in wanted.items() if name not in given}
        taken = {match.station for match in found.values() if match}
        found |= {name: self._by_position(name, taken) for name in wanted if not found[name] and name not in given}
        self.matches = {name: match for name in wanted if (match := found[name])}
        self.boundaries = {name: one.by for name, one in given.items() if one.by in layout.boundaries}
        for name, (_, _, by) in given.items():
            self.points[name] = next(iter(self._middles.get(by, ())), self.points.get(name))

    def _distance(self, name: str, station: str) -> float | None:
        point = self.points[name]
        return min((math.dist(point, middle) for middle in self._middles[station] if point), default=None)

    def _as_given(self, name: str, given: GivenMatch) -> StationMatch | None:
        if given.station:
            places = tuple(map(StopPlace, self.stations[given.station]))
            return StationMatch(name, given.station, "table", self._distance(name, given.station), places)
        point = self.points[name]
        along = {one.track: one.at_m for one in self.geography.tracks_near(point, _NAMESAKE_M)} if point else {}
        middles = ((track, along.get(track, self.layout.tracks[track].length_m / 2)) for track in given.tracks)
        places = tuple(StopPlace(self._platform(name, *middle), mapped=False) for middle in middles)
        return StationMatch(name, name, "table", None, places) if places else None

    def _by_name(self, wanted: FeedStation, names: StationNames) -> StationMatch | None:
        alike = names.like(wanted.id) or names.like(wanted.english)
        near = sorted((self._distance(wanted.id, station) or 0, station) for station in alike)
        if not near or near[0][0] > _NAMESAKE_M or (near[1:] and near[0][0] == near[1][0]):
            return None
        return self._at_station(wanted.id, near[0][1], "name")

    def _by_position(self, name: str, taken: set[str]) -> StationMatch | None:
        """A station that no other has by name, or else the tracks that pass."""
        if not (point := self.points[name]):
            return None
        near = (
            (far, one) for one in self.stations if one not in taken and (far := self._distance(name, one)) is not None
        )
        distance, station = min(near, default=(math.inf, ""))
        if distance <= _SAME_PLACE_M:
            return self._at_station(name, station, "position")
        nearest = self.geography.tracks_near(point, 0)[:1]
        if not nearest or nearest[0].distance_m > self.near_m:
            return None
        station = f"{name} (timetable)" if name in self.stations else name
        return StationMatch(name, station, "track", nearest[0].distance_m, tuple(self._passing(station, point, set())))

    def _at_station(self, name: str, station: str, how: How) -> StationMatch:
        """A map may lack some of a station's platforms, so the other tracks that pass are kept in reserve."""
        platforms, point = self.stations[station], self.points[name]
        point = point or next(iter(self._middles[station] if self.layout.origin else ()), None)
        others = self._passing(station, point, {one.track for one in platforms}) if point else ()
        return StationMatch(name, station, how, self._distance(name, station), (*map(StopPlace, platforms), *others))

    def _passing(self, station: str, point: XY, but: set[str]) -> Iterator[StopPlace]:
        for distance_m, track, at_m in self.geography.tracks_near(point, 1.5 * self.near_m):
            if distance_m <= 1.5 * self.near_m and track not in but and self.layout.tracks[track].length_m >= 1:
                yield StopPlace(self._platform(station, track, at_m), mapped=False)

    def _platform(self, station: str, track: str, at_m: float) -> Platform:
        length_m = self.layout.tracks[track].length_m
        near, far = max(at_m - PLATFORM_M / 2, 0), min(at_m + PLATFORM_M / 2, length_m)
        return Platform(station=station, track=track, from_m=math.floor(near), to_m=min(round(far, 1), length_m))
