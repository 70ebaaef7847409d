"""Makes a layout of the mapped railway, and reports each guess."""

from collections import Counter
from typing import Any

from kb.errors import refuse
from kb.formats.imported import Guesses, Imported
from kb.formats.osm.extract import Extract
from kb.formats.osm.geometry import bearing, bends, offset
from kb.formats.osm.junctions import junction
from kb.formats.osm.names import Names
from kb.formats.osm.stretches import Stretch, link, stretches
from kb.layout import LAYOUT_FORMAT, Layout
from kb.units import natural

CREDIT = "© OpenStreetMap contributors, Open Database License 1.0"

_BOARDS = ("sh2", "ra10", "ra11", "ra12", "ne1")  # German boards that are mapped under the keys of signals
_KINDS = {"main": "main", "combined": "main", "shunting": "shunt", "minor": "shunt"}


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
        self.names = Names()
        self.guess = Guesses()
        self.stretches: dict[str, Stretch] = {}
        self.data: dict[str, Any] = {key: {} for key in ("tracks", "switches", "crossings", "signals", "nodes")}
        self.boundaries: list[str] = []

    def convert(self, name: str) -> Imported:
        # Longest first, so that a track number goes to the track itself rather than to a piece of its throat.
        for stretch in sorted(stretches(self.extract, self.links), key=lambda s: (-s.length_m, s.nodes)):
            self.add_track(stretch)
        ends: dict[int, dict[str, str]] = {}
        for track, stretch in self.stretches.items():
            ends.setdefault(stretch.nodes[0], {})[track] = "from"
            ends.setdefault(stretch.nodes[-1], {})[track] = "to"
        for node in sorted(ends):
            self.add_node(node, ends[node])
        self.add_signals()
        self.account(ends)
        sections = {key: {n: part[n] for n in sorted(part, key=natural)} for key, part in self.data.items()}
        head = {"format": LAYOUT_FORMAT, "name": name, "credit": CREDIT, "reverse_at": "anywhere"}
        layout = Layout.model_validate(head | sections | {"boundaries": sorted(self.boundaries, key=natural)})
        return Imported(layout, "OpenStreetMap", self.census(), self.guess.warnings())

    def add_track(self, stretch: Stretch) -> None:
        tagged = (self.nodes[node].tags for node in stretch.nodes)
        stops = [t for t in tagged if t.get("railway") == "stop" or t.get("public_transport") == "stop_position"]
        platform = next(filter(None, (tags.get("local_ref") or tags.get("ref") for tags in stops)), "")
        number = stretch.commonest("railway:track_ref") or platform
        if not number or number in self.names.taken:
            # A signaller knows such a piece by the points at its ends.
            ends = [self.nodes[node].tags for node in (stretch.nodes[0], stretch.nodes[-1])]
            points = [tags.get("ref", "").split(";")[0] for tags in ends if tags.get("railway") == "switch"]
            if len(points) == 2 and all(points):
                number = "-".join(sorted(points, key=natural))
        name = self.names.give(number, "t", stretch.nodes[:2])
        shape = bends([self.place(node) for node in stretch.nodes])
        track = {"length_m": round(stretch.length_m, 2), "platform": bool(stops), "shape": shape}
        track["station"] = next(filter(None, (tags.get("name") for tags in stops)), None)
        self.stretches[name], self.data["tracks"][name] = stretch, track | stretch.attributes()
        if not (speeds := stretch.speeds_kmh()):
            self.guess("no speed limit is mapped: took 100 km/h", name)
        elif len(speeds) > 1:
            self.guess("the speed limit varies along the track: took the lowest", name)

    def add_node(self, node: int, ends: dict[str, str]) -> None:
        tags = self.nodes[node].tags
        buffer = tags.get("railway") == "buffer_stop" and len(ends) < 3
        prefix = "p" if len(ends) > 2 else "e" if buffer or len(ends) == 1 else "j"
        name = self.names.give(tags.get("ref", "") if len(ends) > 2 else "", prefix, node)
        joined = set(ends)
        if buffer and len(ends) == 2:
            joined = {next(iter(ends))}
            self.guess("a buffer stop has track on both sides: cut the track there", name)
        elif len(ends) > 1:
            joined = self.add_junction(node, name, ends) or {next(iter(ends))}
        elif not buffer:
            self.guess("the track ends with no buffer stop mapped: took it as a boundary", name)
        for track, end in ends.items():
            own = name if track in joined else self.names.give("", "e", (node, track))
            self.data["tracks"][track][end] = own
            if not buffer and (track not in joined or len(joined) == 1):
                self.boundaries.append(own)
            self.data["nodes"][own] = dict(zip("xy", self.place(node), strict=True))
            if self.stretches[track].normally_forward() == (end == "to"):
                self.data["tracks"][track]["normal_toward"] = own

    def add_junction(self, node: int, name: str, ends: dict[str, str]) -> set[str]:
        here, bearings = self.nodes[node], {}
        for track, end in ends.items():
            along = [self.nodes[other] for other in self.stretches[track].nodes[:: 1 if end == "from" else -1]]
            bearings[track] = bearing(here, next((other for other in along if other[:2] != here[:2]), here))
        found = junction(bearings, here.tags)
        if found.guess:
            self.guess(found.guess, name)
        if len(found.paths) == 2 and len(found.legs) == 3:
            (toe, normal), (_, reverse) = found.paths
            self.data["switches"][name] = {"toe": toe, "normal": normal, "reverse": reverse}
        elif len(found.paths) > 1:
            self.data["crossings"][name] = {"paths": found.paths}
        return found.legs

    def add_signals(self) -> None:
        # For each signal's node and each neighbour that a move could come from: the track and the end faced.
        approaches: dict[int, dict[int, dict[str, Any]]] = {}
        for track, stretch in self.stretches.items():
            data, last = self.data["tracks"][track], len(stretch.nodes) - 1
            for index, node in enumerate(stretch.nodes):
                if self.nodes[node].tags.get("railway") != "signal":
                    continue
                sides = (-1, "to", stretch.length_m - stretch.along[index]), (1, "from", stretch.along[index])
                for step, end, back in sides:
                    if 0 <= index + step <= last:
                        place = {
                            "track": track,
                            "toward": data[end],
                            "offset_m": min(round(back, 2), data["length_m"]),
                        }
                        approaches.setdefault(node, {})[stretch.nodes[index + step]] = place
        for node in sorted(approaches):
            self.add_signal(node, approaches[node])

    def add_signal(self, node: int, approaches: dict[int, dict[str, Any]]) -> None:
        tags, label = self.nodes[node].tags, f"node {node}"
        kind, direction = _signal_kind(tags), tags.get("railway:signal:direction")
        if kind is None:
            return self.guess("a distant signal, board or signal of no mapped kind stops nothing: left out", label)
        if direction not in ("forward", "backward", "both"):
            return self.guess("a signal has no mapped direction: left out", label)
        arriving = {before: self.links[before][node][1] for before in approaches}
        faced = [b for b, forward in arriving.items() if direction == "both" or forward == (direction == "forward")]
        if direction != "both" and len(faced) != 1:
            return self.guess("a signal's direction is ambiguous, or leads in from off the map: left out", label)
        for before in faced:
            name = self.names.give(tags.get("ref", ""), "s", (node, before))
            self.data["signals"][name] = approaches[before] | {"kind": kind}
        return None

    def account(self, ends: dict[int, dict[str, str]]) -> None:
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
