"""Makes a layout of the mapped railway, and reports each guess."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from operator import attrgetter
from statistics import fmean
from typing import Any, NamedTuple

from kb.errors import listed, refuse
from kb.formats.clearances import with_clearances
from kb.formats.imported import Guesses, Imported, by_name
from kb.formats.normal_directions import with_normal_directions
from kb.formats.osm.extract import Extract
from kb.formats.osm.junctions import junction
from kb.formats.osm.names import OsmNames
from kb.formats.osm.platforms import PlatformFinder, is_stop
from kb.formats.osm.stretches import UNMAPPED_KMH, OsmStretch, bearing, link, stretches
from kb.formats.osm.ways import speed_kmh
from kb.model.bearings import XY
from kb.model.globe import offset
from kb.model.layout import LAYOUT_FORMAT, USUAL_CLEARANCE_M, Layout, Side
from kb.units import natural

CREDIT = "© OpenStreetMap contributors, Open Database License 1.0"

_BOARDS = ("sh2", "ra10", "ra12", "ne1")  # German boards that are mapped under the keys of signals
_KINDS = {"main": "main", "combined": "main", "shunting": "shunt", "minor": "shunt"}
_EQUIPMENT = {"derail": "derailer", "level_crossing": "level_crossing"}
_TURNTABLE_M = 22
_SERVICES = {"crossover", "siding", "spur", "yard"}

Ends = dict[str, str]  # the tracks that end at a node, each with which end that is: "from" or "to"


class _Approach(NamedTuple):
    """Where a signal stands, for a move that comes to it from one side."""

    track: str
    toward: str
    offset_m: float


def convert(extract: Extract, name: str, railways: Collection[str], keep: Side | None) -> Imported:
    return _Converter(extract, railways).convert(name, keep)


def _signal_kind(tags: dict[str, str], *, in_use: bool) -> str | None:
    for key, kind in _KINDS.items():
        value = tags.get(f"railway:signal:{key}", "no")
        if in_use and tags.get(f"railway:signal:{key}:deactivated") == "yes":
            continue
        if value != "no" and not value.lower().endswith(_BOARDS):
            block = tags.get(f"railway:signal:{key}:function") == "block"
            return "block" if block and kind == "main" else kind
    return None


def _shows(tags: dict[str, str], board: str) -> bool:
    return any(tags.get(f"railway:signal:{key}", "").lower().endswith(board) for key in _KINDS)


class _Converter:
    def __init__(self, extract: Extract, railways: Collection[str]) -> None:
        self.extract, self.nodes, self.links, self.railways = extract, extract.nodes, link(extract), railways
        if not self.links:
            remedy = f"Export the ways tagged railway={listed(railways, 'or')}, with their nodes."
            remedy = (
                f"Read what it has with --railway {','.join(sorted(extract.unread))}." if extract.unread else remedy
            )
            raise refuse("It holds no railway track", remedy, extract.source)
        self.origin = origin = self.nodes[min(self.links)]
        self.metres = {id: offset(origin, node) for id, node in self.nodes.items()}
        self.names, self.equipment_names = OsmNames(), OsmNames()
        self.pits = list(self.turntable_pits())
        self.guess = Guesses()
        self.stretches: dict[str, OsmStretch] = {}
        self.boundaries: list[str] = []
        # The sections of the layout, in the file's own keys.
        self.tracks: dict[str, dict[str, Any]] = {}
        self.switches: dict[str, dict[str, Any]] = {}
        self.crossings: dict[str, dict[str, Any]] = {}
        self.signals: dict[str, dict[str, Any]] = {}
        self.equipment: dict[str, dict[str, Any]] = {}
        self.places: dict[str, dict[str, float]] = {}

    def convert(self, name: str, keep: Side | None) -> Imported:
        # Longest first, so that a track number goes to the track itself rather than to a piece of its throat.
        for stretch in sorted(stretches(self.extract, self.links), key=lambda s: (-s.length_m, s.nodes)):
            self.add_track(stretch)
        ends: dict[int, Ends] = {}
        for track, stretch in self.stretches.items():
            ends.setdefault(stretch.nodes[0], {})[track] = "from"
            ends.setdefault(stretch.nodes[-1], {})[track] = "to"
        for node in sorted(ends):
            self.add_node(node, ends[node])
        self.mark_crossovers(ends)
        # Wait signals come last, so that they take no other signal's id.
        for node, sides in sorted(self.approaches().items(), key=lambda n: (self.only_waits(n[0]), n[0])):
            (self.add_signal if self.nodes[node].tags["railway"] == "signal" else self.add_equipment)(node, sides)
        self.account(ends)
        lines = {track: [self.metres[node] for node in one.nodes] for track, one in self.stretches.items()}
        layout = with_clearances(self.layout(name), lines, self.guess, USUAL_CLEARANCE_M)
        layout = with_normal_directions(layout, lines, self.guess, keep)
        return Imported(self.guess.stored_in(layout), "OpenStreetMap", self.census(), self.guess.warnings())

    def layout(self, name: str) -> Layout:
        platforms = PlatformFinder(self.extract, self.stretches, self.metres, self.railways).platforms(self.guess)
        for platform in platforms:
            track = self.tracks[platform["track"]]
            track["platform"], track["station"] = True, track["station"] or platform["station"] or None
        sections = ("tracks", "switches", "crossings", "signals", "equipment")
        data: dict[str, Any] = {key: by_name(getattr(self, key)) for key in sections}
        data |= {"nodes": by_name(self.places), "boundaries": sorted(self.boundaries, key=natural)}
        head = {"format": LAYOUT_FORMAT, "name": name, "credit": CREDIT, "reverse_at": "anywhere"}
        data["origin"] = {"lat": self.origin.lat, "lon": self.origin.lon}
        return Layout.model_validate(head | data | {"platforms": platforms})

    def add_track(self, stretch: OsmStretch) -> None:
        tagged = filter(None, [self.nodes[node].tags for node in stretch.nodes])
        stops = list(filter(is_stop, tagged))
        name = self.names.give(self.number(stretch, stops), "t", stretch.nodes[:2])
        marks = {mark for way in stretch.ways for mark in way.marks}
        number = stretch.commonest(attrgetter("track_ref"))
        self.stretches[name] = stretch
        self.tracks[name] = stretch.limits() | {
            "length_m": round(stretch.length_m, 2),
            "electrified": stretch.ways[0].electrified,
            "platform": bool(stops),
            "station": next(filter(None, (tags.get("name") for tags in stops)), None),
            "tags": sorted(marks | ({stretch.commonest(attrgetter("service"))} & _SERVICES)),
            "shape": [self.place(node) for node in stretch.bend_nodes()],
            "label": number if number != name else "",
            "gauge_mm": next(filter(None, (way.gauges for way in stretch.ways)), ()),
        }
        mapped = [bool(limit) for way in stretch.ways for limit in (way.forward_kmh, way.backward_kmh)]
        if not all(mapped):
            what = "part of a track has no speed limit mapped" if any(mapped) else "no speed limit is mapped"
            self.guess(f"{what}: took {UNMAPPED_KMH} km/h", name, "speed")
        if "one_way" in marks and stretch.normally_forward() is None:
            self.guess("the ways of a track are one-way against each other: took it as two-way", name, "way")

    def mark_crossovers(self, ends: dict[int, Ends]) -> None:
        """A crossover that leaves a running line is a part of it."""
        waiting = [track for track, keys in self.tracks.items() if "running_line" in keys["tags"]]
        for track in waiting:
            for other in (*ends[self.stretches[track].nodes[0]], *ends[self.stretches[track].nodes[-1]]):
                if "crossover" in (tags := self.tracks[other]["tags"]) and "running_line" not in tags:
                    tags.append("running_line")
                    waiting.append(other)

    def number(self, stretch: OsmStretch, stops: list[dict[str, str]]) -> str:
        """The track's mapped number, or its platform's.

        If that is absent or taken, the names of the points at its ends.
        """
        platform = next(filter(None, (tags.get("local_ref") or tags.get("ref") for tags in stops)), "")
        number = stretch.commonest(attrgetter("track_ref")) or platform
        if not number or number in self.names.taken:
            ends = [self.nodes[node].tags for node in (stretch.nodes[0], stretch.nodes[-1])]
            points = [tags.get("ref", "").split(";")[0] for tags in ends if tags.get("railway") == "switch"]
            if len(points) == 2 and all(points):
                return "-".join(sorted(points, key=natural))
        return number

    def add_node(self, node: int, ends: Ends) -> None:
        tags, (x, y) = self.nodes[node].tags, self.place(node)
        buffer = tags.get("railway") == "buffer_stop" and len(ends) < 3
        prefix = "p" if len(ends) > 2 else "e" if buffer or len(ends) == 1 else "j"
        name = self.names.give(tags.get("ref", "") if len(ends) > 2 else "", prefix, node)
        joined = {next(iter(ends))}  # each track that is not among these gets a node of its own
        if buffer and len(ends) == 2:
            self.guess("a buffer stop has track on both sides: cut the track there", name, "end")
        elif len(ends) > 1:
            joined = self.add_junction(name, node, ends) or joined
        elif not buffer:
            self.guess("the track ends with no buffer stop mapped: took it as a boundary", name, "end")
        for track, end in ends.items():
            own = self.tracks[track][end] = name if track in joined else self.names.give("", "e", (node, track))
            if own != name and not buffer:
                self.guess("a track ends beside others that it cannot lead to: took it as a boundary", own, "end")
            self.places[own] = {"x": x, "y": y}
            if not buffer and (track not in joined or len(joined) == 1):
                self.boundaries.append(own)
            if self.stretches[track].normally_forward() == (end == "to"):
                self.tracks[track]["normal_toward"] = own

    def add_junction(self, name: str, node: int, ends: Ends) -> set[str]:
        """Add a junction, and return the tracks that it joins."""
        tags, pit = self.nodes[node].tags, [2 * r for at, r in self.pits if math.dist(at, self.metres[node]) < r / 2]
        neighbours = {track: self.stretches[track].nodes[1 if end == "from" else -2] for track, end in ends.items()}
        bearings = {track: bearing(self.links, node, neighbour) for track, neighbour in neighbours.items()}
        found = junction(bearings, {"railway": "turntable"} if pit else tags)
        if found.guess:
            self.guess(found.guess, name, found.bears_on)
        keys: dict[str, Any] = {
            "speed_kmh": speed_kmh(tags.get("railway:maxspeed:diverging", "")),
            "straight_kmh": speed_kmh(tags.get("railway:maxspeed:straight", "")),
            "label": ref if (ref := tags.get("ref", "")) != name else "",
        }
        if pit or tags.get("railway") == "turntable":
            if not (size := speed_kmh(tags.get("diameter", "").removesuffix("m")) or max(pit, default=0)):
                self.guess(f"a turntable has no size mapped: took {_TURNTABLE_M} m", name, "way")
            size = min(round(size or _TURNTABLE_M, 1), 100)
            keys |= {"turntable_m": size, "clearance_m": size / 2}
        if len(found.paths) == 2 and len(found.legs) == 3:
            (toe, normal), (_, reverse) = found.paths
            self.switches[name] = {"toe": toe, "normal": normal, "reverse": reverse} | keys
        elif len(found.paths) > 1:
            self.crossings[name] = {"paths": found.paths} | keys
        return found.legs

    def turntable_pits(self) -> Iterator[tuple[XY, float]]:
        """The middle and the radius of each turntable that is drawn as a circle."""
        for outline in self.extract.outlines:
            rim = [self.metres[node] for ring in outline.rings for node in ring[1:] if node in self.metres]
            if outline.tags["railway"] == "turntable" and len(rim) > 3:
                middle = fmean(x for x, _ in rim), fmean(y for _, y in rim)
                yield middle, fmean(math.dist(middle, point) for point in rim)

    def approaches(self) -> dict[int, dict[int, _Approach]]:
        """For the node of each signal and piece of equipment, by the neighbour that a move comes from."""
        signals = {id for id, node in self.nodes.items() if node.tags.get("railway") in ("signal", *_EQUIPMENT)}
        found: dict[int, dict[int, _Approach]] = {}
        for name, stretch in self.stretches.items():
            track, nodes = self.tracks[name], stretch.nodes
            for index in [index for index, node in enumerate(nodes) if node in signals]:
                sides, at = found.setdefault(nodes[index], {}), stretch.along[index]
                if index > 0:
                    sides[nodes[index - 1]] = _Approach(name, track["to"], round(stretch.length_m - at, 2))
                if index < len(nodes) - 1:
                    sides[nodes[index + 1]] = _Approach(name, track["from"], round(at, 2))
        return found

    def add_signal(self, node: int, approaches: dict[int, _Approach]) -> None:
        tags, label = self.nodes[node].tags, f"node {node}"
        kind, direction = _signal_kind(tags, in_use=True), tags.get("railway:signal:direction")
        is_dead, is_limit = not kind and _signal_kind(tags, in_use=False), _shows(tags, "ra10")
        if not (kind or is_dead or is_limit):
            return self.guess("a distant signal, board or signal of no mapped kind stops nothing: left out", label)
        if direction not in ("forward", "backward", "both"):
            return self.guess("a signal has no mapped direction: left out", label)
        arriving = {before: self.links[before][node].forward for before in approaches}
        faced = [b for b, forward in arriving.items() if direction == "both" or forward == (direction == "forward")]
        if direction != "both" and len(faced) != 1:
            return self.guess("a signal's direction is ambiguous, or leads in from off the map: left out", label)
        for before in faced:
            if is_limit:
                self.add_equipment(node, {before: approaches[before]})
            if kind or is_dead:  # a dead one keeps its id, so that no other takes that over
                name = self.names.give(ref := tags.get("ref", ""), "s", (node, before))
            if kind:
                self.signals[name] = approaches[before]._asdict() | {"kind": kind, "label": ref * (ref != name)}
        return self.guess("a signal is out of use: left out", label) if is_dead else None

    def only_waits(self, node: int) -> bool:
        tags = self.nodes[node].tags
        others = {key: value for key, value in tags.items() if not value.lower().endswith("ra11")}
        return len(others) < len(tags) and not _signal_kind(others, in_use=False)

    def add_equipment(self, node: int, approaches: dict[int, _Approach]) -> None:
        tags, (before, (name, toward, offset_m)) = self.nodes[node].tags, min(approaches.items())
        kind, track = _EQUIPMENT.get(tags["railway"], "limit_of_shunt"), self.tracks[name]
        at_m = min(round(track["length_m"] - offset_m, 2) if toward == track["to"] else offset_m, track["length_m"])
        place = {"kind": kind, "track": name, "at_m": max(at_m, 0), "toward": toward if "limit" in kind else None}
        self.equipment[self.equipment_names.give(tags.get("ref", ""), "q", (node, before))] = place

    def account(self, ends: dict[int, Ends]) -> None:
        for node in sorted(self.links):
            if self.nodes[node].tags.get("railway") in ("switch", "railway_crossing") and len(ends.get(node, ())) < 3:
                self.guess("a switch or crossing has fewer than three legs: not kept as a junction", f"node {node}")
        for kind, count in sorted(self.extract.unread.items()):
            self.guess("another kind of railway is read only with --railway: left out", f"{kind} ({count:,} ways)")
        if not any("running_line" in track["tags"] for track in self.tracks.values()):
            self.guess("no way has usage=main or branch, so shunting is not kept off running lines", "usage")
        for way in self.extract.ways:
            if not all(node in self.nodes for node in way.nodes):
                self.guess("a way names nodes that are not in the file: broke it at the gap", f"way {way.id}")

    def census(self) -> dict[str, float]:
        tags = [
            self.nodes[node].tags
            for node in {node for way in self.extract.ways for node in way.nodes} & self.nodes.keys()
        ]
        kinds = Counter(tag.get("railway") for tag in tags)
        return {
            "tracks": len(self.extract.ways),
            "switches": kinds["switch"],
            "double_slips": sum(tag.get("railway:switch") == "double_slip" for tag in tags),
            "crossings": kinds["railway_crossing"],
            "signals": kinds["signal"],
            "buffer_stops": kinds["buffer_stop"],
            "length_m": round(sum(stretch.length_m for stretch in self.stretches.values()), 1),
        }

    def place(self, node: int) -> tuple[float, float]:
        east, north = self.metres[node]
        return round(east, 1), round(north, 1)
