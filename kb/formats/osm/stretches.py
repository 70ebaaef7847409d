"""Joins mapped ways into stretches of track from one junction or end to the next."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from kb.formats.osm.extract import Extract, Way
from kb.formats.osm.geometry import bearing, is_hairpin, offset

# The neighbours of each node, with the way that leads to each and whether that is the way's own direction.
Links = dict[int, dict[int, tuple[Way, bool]]]

_SPEED = re.compile(r"([0-9]+(?:\.[0-9]+)?)\s*(mph|km/h|kmh)?")


@dataclass
class Stretch:
    nodes: list[int]
    ways: list[tuple[Way, bool]]  # for each pair of nodes
    along: list[float]  # metres from its first node to each

    @property
    def length_m(self) -> float:
        return self.along[-1]

    def commonest(self, key: str) -> str:
        """The value of a tag that covers most of its length."""
        lengths: Counter[str] = Counter()
        for (way, _), (near, far) in zip(self.ways, pairwise(self.along), strict=True):
            if value := way.tags.get(key):
                lengths[value] += round((far - near) * 100)
        return max(sorted(lengths), key=lengths.__getitem__, default="")

    def speeds_kmh(self) -> set[float]:
        keys = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
        written = {way.tags[key] for way, _ in self.ways for key in keys if key in way.tags}
        matches = filter(None, map(_SPEED.fullmatch, written))
        return {round(float(m[1]) * (1.609344 if m[2] == "mph" else 1), 1) for m in matches} - {0}

    def attributes(self) -> dict[str, Any]:
        tags = {self.commonest("service")} & {"crossover", "siding", "spur", "yard"}
        tags |= {key for key in ("bridge", "tunnel") for way, _ in self.ways if way.tags.get(key, "no") != "no"}
        speed = min(self.speeds_kmh(), default=None)
        return {"speed_kmh": speed, "electrified": electrified(self.ways[0][0]), "tags": sorted(tags)}

    def normally_forward(self) -> bool | None:
        """Whether trains normally run in its own direction, where every way that says agrees."""
        said = ((way.tags.get("railway:preferred_direction"), forward) for way, forward in self.ways)
        senses = {(value == "forward") == forward for value, forward in said if value in ("forward", "backward")}
        return senses.pop() if len(senses) == 1 else None


def electrified(way: Way) -> bool | None:
    return way.tags["electrified"] != "no" if "electrified" in way.tags else None


def link(extract: Extract) -> Links:
    """A way is broken where one of its nodes is missing from the file, never bridged."""
    links: Links = {}
    for way in extract.ways:
        for a, b in pairwise(way.nodes):
            if a != b and a in extract.nodes and b in extract.nodes:
                links.setdefault(a, {}).setdefault(b, (way, True))
                links.setdefault(b, {}).setdefault(a, (way, False))
    return links


def stretches(extract: Extract, links: Links) -> Iterator[Stretch]:
    def cuts(node: int) -> bool:
        here, wiring = extract.nodes[node], {electrified(way) for way, _ in links[node].values()}
        if len(links[node]) != 2 or len(wiring) > 1 or here.tags.get("railway") == "buffer_stop":
            return True
        a, b = (extract.nodes[other] for other in links[node])
        return here[:2] not in (a[:2], b[:2]) and is_hairpin(bearing(here, a), bearing(here, b))

    ends = set(filter(cuts, links))
    walked: set[tuple[int, int]] = set()
    for start in (*sorted(ends), *sorted(links.keys() - ends)):  # what is left after the ends is circles
        for first in sorted(links[start]):
            if (start, first) in walked:
                continue
            nodes = [start, first]
            while nodes[-1] not in ends and nodes[-1] != start:
                nodes.append(next(node for node in links[nodes[-1]] if node != nodes[-2]))
            walked.update(pairwise(nodes), pairwise(reversed(nodes)))
            half = len(nodes) // 2
            for part in (nodes[: half + 1], nodes[half:]) if nodes[-1] == start else (nodes,):
                spans = (math.hypot(*offset(extract.nodes[a], extract.nodes[b])) for a, b in pairwise(part))
                yield Stretch(part, [links[a][b] for a, b in pairwise(part)], [0, *accumulate(spans)])
