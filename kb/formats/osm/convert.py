"""Makes a layout of the mapped railway, and reports each guess."""

from collections import Counter
from operator import attrgetter
from typing import Any, NamedTuple

from kb.errors import refuse
from kb.formats.imported import Guesses, Imported, by_name
from kb.formats.osm.extract import Extract
from kb.formats.osm.geometry import offset
from kb.formats.osm.junctions import junction
from kb.formats.osm.names import OsmNames
from kb.formats.osm.stretches import OsmStretch, link, stretches
from kb.model.layout import LAYOUT_FORMAT, Layout
from kb.units import natural

CREDIT = "© OpenStreetMap contributors, Open Database License 1.0"

_BOARDS = ("sh2", "ra10", "ra11", "ra12", "ne1")  # German boards that are mapped under the keys of signals
_KINDS = {"main": "main", "combined": "main", "shunting": "shunt", "minor": "shunt"}
_SERVICES = {"crossover", "siding", "spur", "yard"}

Ends = dict[str, str]  # the tracks that end at a node, each with which end that is: "from" or "to"


class _Approach(NamedTuple):
    """Where a signal stands, for a move that comes to it from one side."""

    track: str
    toward: str
    offset_m: float


def convert(extract: Extract, name: str) -> Imported:
    return _Converter(extract).convert(name)


def _signal_kind(tags: dict[str, str]) -> str | None:
    for key, kind in _KINDS.items():
        value = tags.get(f"railway:signal:{key}", "no")
        if value != "no" and not value.lower().endswith(_BOARDS):
            block = tags.get(f"railway:signal:{key}:function") == "block"
            return "block" if block and kind == "main" else kind
    return None


class _Converter:
    def __init__(self, extract: Extract) -> None:
        self.extract, self.nodes, self.links = extract, extract.nodes, link(extract)
        if not self.links:
            remedy = "Export the ways tagged railway=rail, with their nodes. Trams and subways are not read."
            raise refuse("It holds no railway track", remedy, extract.source)
        self.origin = self.nodes[min(self.links)]
        self.names = OsmNames()
        self.guess = Guesses()
        self.stretches: dict[str, OsmStretch] = {}
        self.boundaries: list[str] = []
        # The sections of the layout, in the file's own keys.
        self.tracks: dict[str, dict[str, Any]] = {}
        self.switches: dict[str, dict[str, str]] = {}
        self.crossings: dict[str, dict[str, Any]] = {}
        self.signals: dict[str, dict[str, Any]] = {}
        self.places: dict[str, dict[str, float]] = {}

    def convert(self, name: str) -> Imported:
        # Longest first, so that a track number goes to the track itself rather than to a piece of its throat.
        for stretch in sorted(stretches(self.extract, self.links), key=lambda s: (-s.length_m, s.nodes)):
            self.add_track(stretch)
        ends: dict[int, Ends] = {}
        for track, stretch in self.stretches.items():
            ends.setdefault(stretch.nodes[0], {})[track] = "from"
            ends.setdefault(stretch.nodes[-1], {})[track] = "to"
        for node in sorted(ends):
            self.add_node(node, ends[node])
        for node, approaches in sorted(self.approaches().items()):
            self.add_signal(node, approaches)
        self.account(ends)
        return Imported(self.layout(name), "OpenStreetMap", self.census(), self.guess.warnings())

    def layout(self, name: str) -> Layout:
        head = {"format": LAYOUT_FORMAT, "name": name, "credit": CREDIT, "reverse_at": "anywhere"}
        junctions = {"switches": by_name(self.switches), "crossings": by_name(self.crossings)}
        rest = {"tracks": by_name(self.tracks), "signals": by_name(self.signals), "nodes": by_name(self.places)}
        return Layout.model_validate(head | junctions | rest | {"boundaries": sorted(self.boundaries, key=natural)})

    def add_track(self, stretch: OsmStretch) -> None:
        tagged = filter(None, [self.nodes[node].tags for node in stretch.nodes])
        stops = [t for t in tagged if t.get("railway") == "stop" or t.get("public_transport") == "stop_position"]
        name = self.names.give(self.number(stretch, stops), "t", stretch.nodes[:2])
        speeds = {speed for way in stretch.ways for speed in way.speeds_kmh}
        structures = {structure for way in stretch.ways for structure in way.structures}
        self.stretches[name] = stretch
        self.tracks[name] = track = {
            "length_m": round(stretch.length_m, 2),
            "electrified": stretch.ways[0].electrified,
            "platform": bool(stops),
            "station": next(filter(None, (tags.get("name") for tags in stops)), None),
            "tags": sorted(structures | ({stretch.commonest(attrgetter("service"))} & _SERVICES)),
            "shape": [self.place(node) for node in stretch.bend_nodes()],
        }
        if speeds:
            track["speed_kmh"] = min(speeds)
        else:
            self.guess("no speed limit is mapped: took 100 km/h", name)
        if len(speeds) > 1:
            self.guess("the speed limit varies along the track: took the lowest", name)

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
            self.guess("a buffer stop has track on both sides: cut the track there", name)
        elif len(ends) > 1:
            joined = self.add_junction(name, ends, tags) or joined
        elif not buffer:
            self.guess("the track ends with no buffer stop mapped: took it as a boundary", name)
        for track, end in ends.items():
            own = self.tracks[track][end] = name if track in joined else self.names.give("", "e", (node, track))
            self.places[own] = {"x": x, "y": y}
            if not buffer and (track not in joined or len(joined) == 1):
                self.boundaries.append(own)
            if self.stretches[track].normally_forward() == (end == "to"):
                self.tracks[track]["normal_toward"] = own

    def add_junction(self, name: str, ends: Ends, tags: dict[str, str]) -> set[str]:
        """Add a junction, and return the tracks that it joins."""
        found = junction({track: self.stretches[track].bearing(end == "from") for track, end in ends.items()}, tags)
        if found.guess:
            self.guess(found.guess, name)
        if len(found.paths) == 2 and len(found.legs) == 3:
            (toe, normal), (_, reverse) = found.paths
            self.switches[name] = {"toe": toe, "normal": normal, "reverse": reverse}
        elif len(found.paths) > 1:
            self.crossings[name] = {"paths": found.paths}
        return found.legs

    def approaches(self) -> dict[int, dict[int, _Approach]]:
        """For each signal's node, by the neighbour that a move comes from."""
        signals = {id for id, node in self.nodes.items() if node.tags.get("railway") == "signal"}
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
        kind, direction = _signal_kind(tags), tags.get("railway:signal:direction")
        if kind is None:
            return self.guess("a distant signal, board or signal of no mapped kind stops nothing: left out", label)
        if direction not in ("forward", "backward", "both"):
            return self.guess("a signal has no mapped direction: left out", label)
        arriving = {before: self.links[before][node].forward for before in approaches}
        faced = [b for b, forward in arriving.items() if direction == "both" or forward == (direction == "forward")]
        if direction != "both" and len(faced) != 1:
            return self.guess("a signal's direction is ambiguous, or leads in from off the map: left out", label)
        for before in faced:
            name = self.names.give(tags.get("ref", ""), "s", (node, before))
            self.signals[name] = approaches[before]._asdict() | {"kind": kind}
        return None

    def account(self, ends: dict[int, Ends]) -> None:
        for node in sorted(self.links):
            if self.nodes[node].tags.get("railway") in ("switch", "railway_crossing") and len(ends.get(node, ())) < 3:
                self.guess("a switch or crossing has fewer than three legs: not kept as a junction", f"node {node}")
        for way in self.extract.ways:
            if not all(node in self.nodes for node in way.nodes):
                self.guess("a way names nodes that are not in the file: broke it at the gap", f"way {way.id}")

    def census(self) -> dict[str, float]:
        tags = [node.tags for node in self.nodes.values()]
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
        east, north = offset(self.origin, self.nodes[node])
        return round(east, 1), round(north, 1)
