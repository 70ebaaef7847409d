"""What a layout says of a timetable's line: its distances, speeds, track counts and loop lengths.

Between two stations, each node is given its place along the line from its distances to both. The tracks that span a
place are then the tracks of the line there. A dead end spans no place, so it is never counted.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from statistics import fmean, median
from typing import Any, NamedTuple

import networkx

from inference.placing.geography import Geography, is_line
from inference.placing.stations import StationMatch, StationMatcher
from kb.errors import refuse, some
from kb.formats.feeds import feed_of
from kb.model.layout import Layout
from kb.model.record import TimetableGuess
from kb.model.timetable import TIMETABLE_FORMAT, WHOLE_TIMETABLE, Station, Timetable

_STATION_WIDTH_M = 100  # from its middle to its furthest track
_DETOUR_M, _DETOUR = 200, 0.02  # a way that is longer than the shortest by more than both together is another line
_SAMPLES = 40  # places at which the tracks of a section are counted
_HERE = ("",)  # the node that stands for a station


class _Section(NamedTuple):
    length_m: float
    speed_kmh: float
    tracks: int
    used: set[str]


def surveyed(timetable: Timetable, layout: Layout) -> Timetable:
    """The timetable with the layout's distances, and with whatever else it does not give itself."""
    matcher = StationMatcher(layout, feed_of(timetable, "timetable").places, {}, _STATION_WIDTH_M)
    graph: networkx.MultiGraph[Any] = networkx.MultiGraph()
    for name, track in layout.tracks.items():
        if is_line(layout, name):
            graph.add_edge(track.start, track.end, name, weight=track.length_m)
    across = {name: _across(layout, matcher, match) for name, match in matcher.matches.items()}
    reach = {name: _distances(layout, graph, points) for name, points in across.items()}
    names = [station.id for station in timetable.stations]
    sections = [
        _section(layout, (across[a], across[b]), (reach[a], reach[b])) if a in across and b in across else None
        for a, b in pairwise(names)
    ]
    if not any(sections):
        remedy = f"Give the map of this line. The layout has {some(sorted(matcher.stations)) or 'no stations'}."
        raise refuse("The layout joins no two neighbouring stations of the timetable", remedy)
    stations = []
    for station, km, *beside in zip(
        timetable.stations, _km(timetable, sections), [None, *sections], [*sections, None], strict=True
    ):
        found = _of_station(layout, across.get(station.id, {}), [one for one in beside if one])
        if (ahead := beside[1]) is not None:
            found["speed_kmh_to_next"] = round(ahead.speed_kmh)
            found |= {} if station.single_track_to_next else {"tracks_to_next": ahead.tracks}
        stations.append(_filled(station, found).model_copy(update={"km": km}))
    guesses = dict.fromkeys([*timetable.guesses, *_guesses(layout, names, sections)])
    return timetable.model_copy(
        update={"format": TIMETABLE_FORMAT, "stations": tuple(stations), "guesses": tuple(guesses)}
    )


def _filled(station: Station, found: Mapping[str, float]) -> Station:
    return station.model_copy(update={key: value for key, value in found.items() if getattr(station, key) is None})


def _across(layout: Layout, matcher: StationMatcher, match: StationMatch) -> dict[str, float]:
    """The tracks that lie side by side in a station, each with the metres along it to the station's middle."""
    geography, mapped = layout.derived(Geography), [place.platform for place in match.places if place.mapped]
    middles = [point for one in mapped if (point := geography.middle_of(one))]
    point = (fmean(x for x, _ in middles), fmean(y for _, y in middles)) if middles else matcher.points[match.name]
    found = {}
    if layout.origin and point:
        width_m = _STATION_WIDTH_M + max((math.dist(point, middle) for middle in middles), default=0)
        near = geography.tracks_near(point, width_m)
        found = {one.track: one.at_m for one in near if 0.01 < one.at_m < layout.tracks[one.track].length_m - 0.01}
    return found or {place.platform.track: (place.platform.from_m + place.platform.to_m) / 2 for place in match.places}


def _distances(layout: Layout, graph: "networkx.MultiGraph[Any]", points: Mapping[str, float]) -> dict[str, float]:
    for name, at_m in points.items():
        graph.add_edge(_HERE, layout.tracks[name].start, weight=at_m)
        graph.add_edge(_HERE, layout.tracks[name].end, weight=layout.tracks[name].length_m - at_m)
    found: dict[str, float] = networkx.single_source_dijkstra_path_length(graph, _HERE)
    graph.remove_node(_HERE)
    return found


def _pieces(
    layout: Layout, across: tuple[Mapping[str, float], ...], reach: tuple[Mapping[str, float], ...]
) -> Iterator[tuple[str, tuple[float, ...], tuple[float, ...]]]:
    """Each line track, cut at the two stations, with the distances from each end of the piece to both."""
    for name, track in layout.tracks.items():
        if is_line(layout, name) and all(track.start in far and track.end in far for far in reach):
            cuts = sorted([0, *(points[name] for points in across if name in points), track.length_m])
            ends = [
                tuple(
                    min(
                        far[track.start] + at,
                        far[track.end] + track.length_m - at,
                        abs(at - points.get(name, math.inf)),
                    )
                    for far, points in zip(reach, across, strict=True)
                )
                for at in cuts
            ]
            yield from ((name, *piece) for piece in pairwise(ends))


def _section(
    layout: Layout, across: tuple[Mapping[str, float], ...], reach: tuple[Mapping[str, float], ...]
) -> _Section | None:
    pieces = list(_pieces(layout, across, reach))
    if not (length_m := min((sum(end) for _, *ends in pieces for end in ends), default=0)):
        return None
    spans = [
        (name, min(both := [length_m * end[0] / sum(end) for end in ends]), max(both))
        for name, *ends in pieces
        if max(map(sum, ends)) <= length_m * (1 + _DETOUR) + _DETOUR_M
    ]
    places = ((sample + 0.5) / _SAMPLES * length_m for sample in range(_SAMPLES))
    cuts = [[name for name, near, far in spans if near <= place < far] for place in places]
    paces = [1 / median(_speed_kmh(layout, name) for name in cut) for cut in cuts if cut]
    tracks = min(map(len, cuts))
    used = {name for name, near, far in spans if far - near > 0.01}
    return _Section(length_m, 1 / fmean(paces), 4 if tracks >= 4 else 2 if tracks >= 2 else 1, used) if paces else None


def _speed_kmh(layout: Layout, name: str) -> float:
    track = layout.tracks[name]
    hours = sum(length_m / speed_kmh for length_m, speed_kmh, _ in track.reaches(track.end))
    return track.length_m / hours if hours else track.speed_kmh


def _of_station(layout: Layout, across: Mapping[str, float], beside: list[_Section]) -> dict[str, float]:
    """Only the tracks that lead on both ways count."""
    if not beside or not (through := [name for name in across if all(name in one.used for one in beside)]):
        return {}
    single, running = any(one.tracks == 1 for one in beside), min(one.tracks for one in beside)
    found: dict[str, float] = {"tracks": len(through) if single else math.ceil(len(through) / 2)}
    if single or len(through) % 2:
        found["tracks_both_ways"] = len(through)
    if loops := sorted((_clear_m(layout, name) for name in through), reverse=True)[running:]:
        found["loop_m"] = math.floor(loops[0])
    return found


def _clear_m(layout: Layout, name: str) -> float:
    """The length between the fouling points of the junctions on either side of a track."""
    length_m, seen = layout.tracks[name].length_m, {name}
    for node in (layout.tracks[name].start, layout.tracks[name].end):
        while len(tracks := layout.tracks_at[node]) == 2 and (onward := [one for one in tracks if one not in seen]):
            seen.add(onward[0])
            length_m, node = length_m + layout.tracks[onward[0]].length_m, layout.tracks[onward[0]].other_end(node)
        length_m -= layout.clearance(node) or 0
    return max(length_m, 0)


def _km(timetable: Timetable, sections: list[_Section | None]) -> list[float | None]:
    """A section that is not on the layout keeps its length. If it has none, no station has a km."""
    own = timetable.positions()
    if timetable.stations[0].km is None and not all(sections):
        return [None] * len(own)
    sense = 1 if own[-1] >= own[0] else -1
    steps = (sense * one.length_m / 1000 if one else b - a for one, (a, b) in zip(sections, pairwise(own), strict=True))
    return [round(km, 3) for km in accumulate(steps, initial=own[0])]


def _guesses(layout: Layout, names: list[str], sections: list[_Section | None]) -> Iterator[TimetableGuess]:
    about, doubted = (
        (WHOLE_TIMETABLE,),
        {name for guess in layout.guesses if guess.bears_on == "speed" for name in guess.at},
    )
    yield TimetableGuess(
        text="took distances, speeds and tracks from a layout, with each section at its mean speed", about=about
    )
    words = [(f"{a} to {b}", one) for (a, b), one in zip(pairwise(names), sections, strict=True)]
    if off := [name for name, one in words if not one]:
        yield TimetableGuess(text=f"the layout does not have {some(off)}: kept what the timetable gives", about=about)
    if guessed := [name for name, one in words if one and len(one.used & doubted) > len(one.used) / 4]:
        yield TimetableGuess(text=f"the layout's speeds are largely guesses from {some(guessed)}", about=about)
