"""Where things lie on a layout that has coordinates: the lines near a place, and the ends that lead off the map."""

import math
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import networkx
import numpy as np

from kb.model.bearings import XY, line_from
from kb.model.globe import offset
from kb.model.layout import SIDINGS, Layout, Origin, Platform
from kb.model.network import Network

_HEADING_M = 300  # of track, over which the heading of a line's end is taken
_AHEAD_M = (400, 2500)  # a line that has others this far ahead of its end stops within the map
_AHEAD_COSINE = 0.9


class NearTrack(NamedTuple):
    """The point of a track that is nearest to some place."""

    distance_m: float
    track: str
    at_m: float


class Gateway(NamedTuple):
    """A boundary of the layout."""

    node: str
    outward: int  # the course that leads to it
    point: XY | None
    at_the_edge: bool  # it is a line that leaves the map, and not a siding or a line that the map has lost


class Geography:
    """Get it with `layout.derived(Geography)`."""

    def __init__(self, layout: Layout) -> None:
        self.layout, rows, self._tracks = layout, list[tuple[float, ...]](), list[str]()
        for name, track in layout.tracks.items():
            line = line_from(layout, name, track.start) if is_line(layout, name) else []
            along = [0, *accumulate(math.dist(*leg) for leg in pairwise(line))]
            scale = track.length_m / (along[-1] or 1)
            for (a, b), (near, far) in zip(pairwise(line), pairwise(along), strict=True):
                rows.append((*a, b[0] - a[0], b[1] - a[1], near * scale, (far - near) * scale))
                self._tracks.append(name)
        self._steps = np.array(rows).reshape(-1, 6).T

    def point_of(self, lat_lon: tuple[float, float] | None) -> XY | None:
        origin = self.layout.origin
        return offset(origin, Origin(lat=lat_lon[0], lon=lat_lon[1])) if origin and lat_lon else None

    def middle_of(self, platform: Platform) -> XY | None:
        track = self.layout.tracks[platform.track]
        legs = list(pairwise(line_from(self.layout, platform.track, track.start)))
        left = (platform.from_m + platform.to_m) / 2 / (track.length_m or 1) * sum(math.dist(*leg) for leg in legs)
        for a, b in legs:
            if left <= (length := math.dist(a, b)) or (a, b) == legs[-1]:
                return a[0] + (b[0] - a[0]) * left / (length or 1), a[1] + (b[1] - a[1]) * left / (length or 1)
            left -= length
        return None

    def tracks_near(self, point: XY, within_m: float) -> list[NearTrack]:
        """The lines that pass so near, the nearest first. If there is none, the nearest of all."""
        x, y, east, north, at, length = self._steps
        share = np.clip(((point[0] - x) * east + (point[1] - y) * north) / np.maximum(east**2 + north**2, 1e-9), 0, 1)
        distances = np.hypot(x + share * east - point[0], y + share * north - point[1])
        found: dict[str, NearTrack] = {}
        for step in sorted(
            np.flatnonzero(distances <= max(within_m, distances.min(initial=np.inf))), key=distances.item
        ):
            name = self._tracks[step]
            found.setdefault(name, NearTrack(distances.item(step), name, float(at[step] + share[step] * length[step])))
        return list(found.values())

    @cached_property
    def gateways(self) -> list[Gateway]:
        layout, network, found = self.layout, self.layout.derived(Network), []
        for node in layout.boundaries:
            line = line_from(layout, track := layout.tracks_at[node][0], node)
            edge = is_line(layout, track) and not (line and layout.origin and self._has_lines_ahead(line))
            found.append(Gateway(node, network.course(track, node), line[0] if line else None, edge))
        return found

    def _has_lines_ahead(self, line: list[XY]) -> bool:
        end = line[0]
        back = next((point for point in line if math.dist(point, end) > _HEADING_M), line[-1])
        east, north = self._steps[0] - end[0], self._steps[1] - end[1]
        distances = np.hypot(east, north)
        ahead = (east * (end[0] - back[0]) + north * (end[1] - back[1])) / (math.dist(end, back) or 1)
        in_view = (distances > _AHEAD_M[0]) & (distances < _AHEAD_M[1]) & (ahead > _AHEAD_COSINE * distances)
        # The tracks of one line are seldom cut off at the same place.
        tracks, ends = self.layout.tracks, self.layout.boundaries
        return any(
            {tracks[name].start, tracks[name].end}.isdisjoint(ends)
            for name in {self._tracks[step] for step in np.flatnonzero(in_view)}
        )

    def distances_from(self, node: str) -> dict[str, float]:
        """To the other boundaries: in a straight line on a map, or else along the rails, whichever way points face."""
        points = {one.node: one.point for one in self.gateways if one.point}
        if self.layout.origin and node in points:
            return {other: math.dist(points[node], point) for other, point in points.items()}
        found: dict[str, float] = networkx.single_source_dijkstra_path_length(self._graph, node)
        return found

    @cached_property
    def _graph(self) -> "networkx.MultiGraph[str]":
        graph: networkx.MultiGraph[str] = networkx.MultiGraph()
        graph.add_weighted_edges_from((track.start, track.end, track.length_m) for track in self.layout.tracks.values())
        return graph


def is_line(layout: Layout, name: str) -> bool:
    """Whether passenger trains may be expected on a track."""
    track = layout.tracks[name]
    return "closed" not in track.tags and (bool(track.platform) or SIDINGS.isdisjoint(track.tags))
