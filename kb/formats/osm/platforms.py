"""Finds each platform's station, number and extent, from the stops on a track and the outlines beside it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from kb.formats.imported import Guesses
from kb.formats.osm.extract import Extract, Outline
from kb.formats.osm.stretches import OsmStretch
from kb.model.bearings import XY
from kb.units import natural

_FROM_EDGE_M, _FROM_MIDDLE_M = (
    3.2,
    6,
)  # the furthest that a track is from an outline, and from a platform drawn as a line
_STEP_M, _CELL_M = 8, 40  # an outline is tried at points this far apart, against the track in squares of this size
_SHORTEST_M = 20  # a track that an outline follows for less is only passed by a corner of it
_FROM_STOP_M, _FROM_STATION_M = 150, 600
_UNDRAWN_M = 400
_MODES = {"rail": "train", "narrow_gauge": "train", "subway": "subway", "light_rail": "light_rail", "tram": "tram"}


class _Step(NamedTuple):
    """The track from one mapped node to the next."""

    track: str
    at_m: float
    x: float
    y: float
    east: float
    north: float
    underground: bool


@dataclass
class _Edge:
    """The part of one track that an outline follows."""

    tags: dict[str, str]
    place: XY
    from_m: float
    to_m: float
    claimed: bool = False


class _Found(NamedTuple):
    station: str
    number: str
    track: str
    from_m: float
    to_m: float
    place: XY


def is_stop(tags: Mapping[str, str]) -> bool:
    return tags.get("railway") == "stop" or tags.get("public_transport") == "stop_position"


class PlatformFinder:
    """Finds the platforms of one map. `places` has every node in metres."""

    def __init__(
        self, extract: Extract, stretches: Mapping[str, OsmStretch], places: Mapping[int, XY], railways: Collection[str]
    ) -> None:
        self.extract, self.stretches, self.places = extract, stretches, places
        self.modes = {_MODES.get(railway, "train") for railway in railways}

    def platforms(self, guess: Guesses) -> list[dict[str, Any]]:
        nodes, edges = self.extract.nodes, self._edges()
        found: list[_Found] = []
        called: list[tuple[XY, str]] = []
        for track, stretch in self.stretches.items():
            for node, at in zip(stretch.nodes, stretch.along, strict=True):
                if (tags := nodes[node].tags) and is_stop(tags):
                    near = [e for e in edges.get(track, ()) if e.from_m - _FROM_STOP_M <= at <= e.to_m + _FROM_STOP_M]
                    if not near and node in (stretch.nodes[0], stretch.nodes[-1]) and stretch.length_m < _SHORTEST_M:
                        continue  # it is on the next track too
                    number = tags.get("local_ref") or tags.get("ref") or (near and self._number(track, near[0])) or ""
                    extent = _extent(near, at, stretch.length_m)
                    found.append(_Found(tags.get("name", ""), number, track, *extent, self.places[node]))
                    called += [(self.places[node], tags["name"])] if "name" in tags else []
                    if not near:
                        guess(f"a stop has no platform drawn: took up to {_UNDRAWN_M} m round it", track, "platform")
        stations = [
            (self.places[id], node.tags["name"])
            for id, node in nodes.items()
            if node.tags.get("railway") in ("station", "halt") and "name" in node.tags and self._serves(node.tags)
        ]
        left = [(track, edge) for track, its in edges.items() for edge in its if not edge.claimed]
        for track, edge in sorted(left, key=lambda pair: pair[1].from_m - pair[1].to_m):
            if not any(one.track == track and one.from_m < edge.to_m and edge.from_m < one.to_m for one in found):
                own = edge.tags.get("name", "")
                station = _nearest(called, edge.place) or _nearest(stations, edge.place) or own * (not own.isdigit())
                found.append(_Found(station, self._number(track, edge), track, edge.from_m, edge.to_m, edge.place))
        named = [one._replace(station=one.station or _nearest([*called, *stations], one.place)) for one in found]
        return list(_merged(named, self.stretches))

    def _serves(self, tags: Mapping[str, str]) -> bool:
        """Whether a platform or station may be for the kinds of railway that are read."""
        stated = {mode for mode in (*_MODES.values(), "bus") if tags.get(mode) == "yes" or tags.get("station") == mode}
        return not stated or not stated.isdisjoint(self.modes)

    def _number(self, track: str, edge: _Edge) -> str:
        """An island has two numbers, and the track's own says which is beside it."""
        numbers = [part.strip() for part in (edge.tags.get("local_ref") or edge.tags.get("ref", "")).split(";")]
        own = self.stretches[track].commonest(lambda way: way.track_ref).lstrip("0")
        return own if own in numbers else numbers[0] if len(numbers) == 1 else ""

    def _edges(self) -> dict[str, list[_Edge]]:
        outlines = [
            one for one in self.extract.outlines if one.tags["railway"] != "turntable" and self._serves(one.tags)
        ]
        points = [list(self._points(outline)) for outline in outlines]
        squares = self._squares({_square(x, y) for each in points for x, y, _ in each})
        edges: dict[str, list[_Edge]] = {}
        for outline, each in zip(outlines, points, strict=True):
            underground = any(outline.tags.get(key, "").startswith("-") for key in ("layer", "level"))
            beside: dict[str, list[float]] = {}
            for x, y, reach in each:
                steps = (step for step in squares[_square(x, y)] if step.underground or not underground)
                for track, at in _tracks_beside(steps, x, y, reach):
                    beside.setdefault(track, []).append(at)
            for track, places in beside.items():
                if max(places) - min(places) >= _SHORTEST_M:
                    edges.setdefault(track, []).append(_Edge(outline.tags, each[0][:2], min(places), max(places)))
        return edges

    def _points(self, outline: Outline) -> Iterator[tuple[float, float, float]]:
        """Points round an outline, each with how near a track must be."""
        for ring in outline.rings:
            is_line = outline.tags["railway"] == "platform" and ring[:1] != ring[-1:] and len(outline.rings) == 1
            reach = _FROM_MIDDLE_M if is_line else _FROM_EDGE_M
            for (x0, y0), (x1, y1) in pairwise(self.places[node] for node in ring if node in self.places):
                count = min(math.ceil(math.hypot(x1 - x0, y1 - y0) / _STEP_M), 200) or 1
                yield from ((x0 + (x1 - x0) * n / count, y0 + (y1 - y0) * n / count, reach) for n in range(count + 1))

    def _squares(self, wanted: set[tuple[int, int]]) -> dict[tuple[int, int], list[_Step]]:
        """The steps of track in or near each of these squares."""
        squares: dict[tuple[int, int], list[_Step]] = {square: [] for square in wanted}
        for track, stretch in self.stretches.items() if wanted else ():
            line = [self.places[node] for node in stretch.nodes]
            for index, ((x0, y0), (x1, y1)) in enumerate(pairwise(line)):
                west, south = _square(min(x0, x1) - _FROM_MIDDLE_M, min(y0, y1) - _FROM_MIDDLE_M)
                east, north = _square(max(x0, x1) + _FROM_MIDDLE_M, max(y0, y1) + _FROM_MIDDLE_M)
                covered = ((x, y) for x in range(west, east + 1) for y in range(south, north + 1))
                for square in covered if (east - west + 1) * (north - south + 1) < 10_000 else ():
                    if square in squares:
                        underground = stretch.steps[index].way.underground
                        squares[square].append(
                            _Step(track, stretch.along[index], x0, y0, x1 - x0, y1 - y0, underground)
                        )
        return squares


def _square(x: float, y: float) -> tuple[int, int]:
    return int(x // _CELL_M), int(y // _CELL_M)


def _tracks_beside(steps: Iterator[_Step], x: float, y: float, reach: float) -> Iterator[tuple[str, float]]:
    """The nearest track to a point, and the place on it. Beside a line there may be one more, on the other side."""
    near = []
    for track, at_m, x0, y0, east, north, _ in steps:
        share = min(max(((x - x0) * east + (y - y0) * north) / (east * east + north * north or 1), 0), 1)
        dx, dy = x0 + share * east - x, y0 + share * north - y
        if (gap := math.hypot(dx, dy)) <= reach:
            near.append((gap, dx, dy, track, at_m + share * math.hypot(east, north)))
    if near:
        first = min(near)
        opposite = [one for one in near if one[1] * first[1] + one[2] * first[2] < 0] if reach > _FROM_EDGE_M else []
        yield from (one[3:] for one in (first, *sorted(opposite)[:1]))


def _extent(edges: list[_Edge], stop_m: float, length_m: float) -> tuple[float, float]:
    for edge in edges:
        edge.claimed = True
    if edges:
        return min(edge.from_m for edge in edges), max(edge.to_m for edge in edges)
    start = max(min(stop_m - _UNDRAWN_M / 2, length_m - _UNDRAWN_M), 0)
    return start, start + _UNDRAWN_M


def _nearest(named: Sequence[tuple[XY, str]], place: XY) -> str:
    distance, name = min(((math.dist(place, at), name) for at, name in named), default=(math.inf, ""))
    return name if distance <= _FROM_STATION_M else ""


def _merged(found: list[_Found], stretches: Mapping[str, OsmStretch]) -> Iterator[dict[str, Any]]:
    """One platform for the stops and outlines that have the same station, number and track."""
    extents: dict[tuple[str, str, str], list[float]] = {}
    for station, number, track, *ends, _ in found:
        extents.setdefault((station, number, track), []).extend(ends)
    for station, number, track in sorted(extents, key=lambda key: (key[0], natural(key[1]), key[2])):
        ends = extents[station, number, track]
        near, far = round(min(ends), 1), min(round(max(ends), 1), round(stretches[track].length_m, 2))
        if near < far:
            yield {"station": station, "number": number, "track": track, "from_m": near, "to_m": far}
