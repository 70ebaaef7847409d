"""Joins mapped ways into stretches of track from one junction or end to the next."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from kb.formats.osm.extract import Extract
from kb.formats.osm.geometry import bends
from kb.formats.osm.ways import OsmWay
from kb.model.globe import offset

UNMAPPED_KMH = 100
_SLIP_M, _MOST_SLIPS = 1, 20  # a step between two nodes that is shorter than this gives no direction


class OsmEdge(NamedTuple):
    """The piece of a way from one node to the next."""

    way: OsmWay
    forward: bool  # that is the way's own direction
    east_m: float
    north_m: float


Links = dict[int, dict[int, OsmEdge]]  # the neighbours of each node


class OsmStretch:
    """The mapped track from one junction or end to the next."""

    def __init__(self, nodes: list[int], links: Links) -> None:
        self.nodes = nodes
        self.steps = [links[a][b] for a, b in pairwise(nodes)]
        self.along = [0, *accumulate([math.hypot(step.east_m, step.north_m) for step in self.steps])]  # metres
        self.length_m = self.along[-1]
        self.ways = list({step.way.id: step.way for step in self.steps}.values())

    def commonest(self, tag: Callable[[OsmWay], str]) -> str:
        """The value of a tag that covers most of its length."""
        if len(values := set(map(tag, self.ways)) - {""}) < 2:
            return min(values, default="")
        lengths = dict.fromkeys(sorted(values), 0)
        for step, (near, far) in zip(self.steps, pairwise(self.along), strict=True):
            if value := tag(step.way):
                lengths[value] += round((far - near) * 100)
        return max(lengths, key=lengths.__getitem__)

    def normally_forward(self) -> bool | None:
        """Whether trains normally run in its own direction, where every way that says agrees."""
        senses = {s.way.normally_forward == s.forward for s in self.steps if s.way.normally_forward is not None}
        return senses.pop() if len(senses) == 1 else None

    def bend_nodes(self) -> list[int]:
        """Those of its inner nodes that a drawing needs."""
        east = accumulate([step.east_m for step in self.steps], initial=0.0)
        north = accumulate([step.north_m for step in self.steps], initial=0.0)
        return [self.nodes[index] for index in bends(list(zip(east, north, strict=True)))]

    def limits(self) -> dict[str, Any]:
        """A track's keys for its lowest limit and mean gradient, with the whole profile if either varies."""
        profile, rise = list[dict[str, float]](), 0.0
        for step, (near, far) in zip(self.steps, pairwise(self.along), strict=True):
            way, sense = step.way, 1 if step.forward else -1
            on, back = (limit or UNMAPPED_KMH for limit in (way.forward_kmh, way.backward_kmh)[::sense])
            reach = {"speed_kmh": on, "gradient_permille": sense * way.rise_permille or 0}
            reach |= {"back_kmh": back} if back != on else {}
            rise += sense * way.rise_permille * (far - near)
            if not profile or (reach | {"at_m": profile[-1]["at_m"]} != profile[-1] and far - near > 0.02):
                profile.append({"at_m": round(near, 2)} | reach)
        lowest = min(min(reach["speed_kmh"], reach.get("back_kmh", math.inf)) for reach in profile)
        keys = {"speed_kmh": lowest, "gradient_permille": round(rise / (self.length_m or 1), 3) or 0}
        places = [*(reach["at_m"] for reach in profile), round(self.length_m, 2)]
        varies = (profile[1:] or "back_kmh" in profile[0]) and len(set(places)) == len(places)
        return keys | {"profile": profile} if varies else keys


def bearing(links: Links, node: int, neighbour: int) -> float:
    """The direction in which the track leaves a node, in degrees from north. A slip of the mapper's hand is skipped."""
    east = north = 0.0
    for _ in range(_MOST_SLIPS):
        east, north = east + links[node][neighbour].east_m, north + links[node][neighbour].north_m
        if math.hypot(east, north) >= _SLIP_M or len(links[neighbour]) != 2:
            break
        node, neighbour = neighbour, next(other for other in links[neighbour] if other != node)
    return math.degrees(math.atan2(east, north))


def link(extract: Extract) -> Links:
    """Link the nodes of each way. A way is broken where one of its nodes is missing from the file."""
    nodes, links = extract.nodes, defaultdict[int, dict[int, OsmEdge]](dict)
    for way in extract.ways:
        for a, b in pairwise(way.nodes):
            if a != b and a in nodes and b in nodes and b not in links[a]:
                east, north = offset(nodes[a], nodes[b])
                links[a][b], links[b][a] = OsmEdge(way, True, east, north), OsmEdge(way, False, -east, -north)
    return dict(links)


def stretches(extract: Extract, links: Links) -> Iterator[OsmStretch]:
    def is_end(node: int) -> bool:
        if len(links[node]) != 2 or extract.nodes[node].tags.get("railway") == "buffer_stop":
            return True
        if node in extract.deleted:  # so that the tracks on either side keep their ids
            return True
        a, b = links[node].values()
        on_one_side = a.east_m * b.east_m + a.north_m * b.north_m > 0  # so no train runs from one to the other
        regauged = bool(a.way.gauges and b.way.gauges) and a.way.gauges != b.way.gauges
        return on_one_side or regauged or a.way.electrified != b.way.electrified

    def walk(start: int, first: int) -> list[int]:
        nodes = [start, first]
        while nodes[-1] not in ends and nodes[-1] != start:
            one, other = links[nodes[-1]]
            nodes.append(other if one == nodes[-2] else one)
        return nodes

    ends = set(filter(is_end, links))
    passed: set[int] = set()
    arrivals: set[tuple[int, int]] = set()
    for start in (*sorted(ends), *sorted(links.keys() - ends)):  # what is left after the ends is circles
        for first in sorted(links[start]) if start not in passed else ():
            if (start, first) not in arrivals:
                nodes = walk(start, first)
                passed.update(nodes[1:-1])
                arrivals.add((nodes[-1], nodes[-2]))
                half = len(nodes) // 2  # a track cannot begin and end at one node
                for part in (nodes[: half + 1], nodes[half:]) if nodes[-1] == start else (nodes,):
                    yield OsmStretch(part, links)
