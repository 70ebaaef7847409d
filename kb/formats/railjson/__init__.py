"""OSRD's RailJSON, version 3: track sections that meet at the ports of switches."""

import re
from collections.abc import Iterator

from kb.errors import listed, refuse, suggest
from kb.formats.files import PathLike
from kb.formats.imported import Imported
from kb.formats.jsonfile import JsonFile
from kb.formats.railjson.schema import Endpoint, Infrastructure, JsonPlace, JsonSignal, JsonSwitch, Zone
from kb.formats.raw_layout import (
    BOTH,
    DOWN,
    UP,
    Feature,
    Junction,
    LineEnd,
    Path,
    Port,
    Rail,
    RawLayout,
    RawRoute,
    RawSignal,
)
from kb.formats.raw_layout.assemble import assemble
from kb.formats.raw_layout.coordinates import along
from kb.model.layout import SignalKind

Groups = dict[str, list[tuple[str, str]]]  # a switch's positions, each with the ports that it connects

_STRAIGHT = [("A1", "B1"), ("A2", "B2")]
_BUILT_IN: dict[str, Groups] = {
    "link": {"STATIC": [("A", "B")]},
    "point_switch": {"A_B1": [("A", "B1")], "A_B2": [("A", "B2")]},
    "crossing": {"STATIC": _STRAIGHT},
    "single_slip_switch": {"STATIC": _STRAIGHT, "A1_B2": [("A1", "B2")]},
    "double_slip_switch": {f"{a}_{b}": [(a, b)] for a, b in (*_STRAIGHT, ("A1", "B2"), ("A2", "B1"))},
}
_DIRECTIONS = {"START_TO_STOP": UP, "STOP_TO_START": DOWN, "BOTH": BOTH}
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


def read(path: PathLike) -> Imported:
    file = JsonFile(path)
    version = file.data.get("version")
    if not re.fullmatch(r"3\.[0-5](\.\d+)?", str(version)):
        cause = f"The RailJSON version is {version}, which Pointsman does not read" if version else "It lacks 'version'"
        raise refuse(cause, "Export it as RailJSON 3.0 to 3.5.", path, file.line_of(version, "version"))
    return assemble(_RailJsonReader(file, RawLayout(file.source, f"RailJSON {version}", file.line_of)).read())


def _names(id: str, label: str | None) -> tuple[str | None, ...]:
    """The names to try for a thing, best first. People know it by its id, unless that is a UUID."""
    return (label,) if _UUID.fullmatch(id) else (id, label)


class _RailJsonReader:
    def __init__(self, file: JsonFile, raw: RawLayout) -> None:
        self.file, self.raw, self.guess = file, raw, raw.guess
        self.data = data = file.validate(Infrastructure)
        self.types = _BUILT_IN | {
            kind.id: {name: [(way.src, way.dst) for way in ways] for name, ways in kind.groups.items()}
            for kind in (*data.switch_types, *data.extended_switch_types)
        }
        self.positions: dict[str, dict[str, list[Path]]] = {}  # of each switch
        self.linked: dict[Port, Port] = {}  # across plain joints
        self.detectors: dict[str, list[tuple[float, str]]] = {}  # on each section

    def read(self) -> RawLayout:
        data, raw = self.data, self.raw
        for what in ("switches", "signals", "buffer_stops", "detectors"):
            self.file.need_distinct(what, (thing.id for thing in getattr(data, what)))
        self.add_tracks()
        switched = {(end.track, end.endpoint) for switch in data.switches for end in switch.ports.values()}
        for link in data.track_section_links:
            if {(end.track, end.endpoint) for end in (link.src, link.dst)} <= switched:
                continue  # older files give each way through a switch as a link too
            self.add_switch(JsonSwitch(id=link.id, switch_type="link", ports={"A": link.src, "B": link.dst}))
        for switch in data.switches:
            self.add_switch(switch)
        for signal in data.signals:
            if signal.is_distant:
                self.guess("a distant signal stops nothing: left out", signal.id)
                continue
            kind: SignalKind = "main" if signal.bounds_routes else "block"
            at, direction = self.position(signal.id, signal), _DIRECTIONS[signal.direction]
            names, keys = _names(signal.id, signal.label), {} if signal.bounds_routes else {"starts": (), "ends": ()}
            raw.signals.append(RawSignal(signal.id, names, signal.track, at, direction, kind, keys=keys))
        raw.stops = [LineEnd(stop.id, (), stop.track, self.position(stop.id, stop)) for stop in data.buffer_stops]
        for detector in data.detectors:
            self.detectors.setdefault(detector.track, []).append((self.position(detector.id, detector), detector.id))
            self.guess("a layout has no place for detectors: left out", detector.id)
        self.add_zones()
        raw.claims = list(self.claims())
        for key in sorted(self.file.data.keys() - {*Infrastructure.model_fields, "catenaries", "version"}):
            if self.file.data[key]:
                self.guess("a layout has no place for this part of the file: left out", key)
        shapes = [(len(j.paths), len({port for path in j.paths for port in path})) for j in raw.junctions]
        raw.read = {
            "tracks": len(data.track_sections),
            "switches": sum(2 * paths > ports for paths, ports in shapes),
            "double_slips": shapes.count((4, 4)),
            "crossings": shapes.count((2, 4)),
            "signals": len(data.signals),
            "buffer_stops": len(data.buffer_stops),
            "routes": len(data.routes),
        }
        return raw

    def rail(self, owner: str, track: str) -> Rail:
        if track not in self.raw.rails:
            cause = f"{owner} refers to the track section {track}, which is not in the file"
            raise self.raw.refuse(owner, cause, suggest(track, self.raw.rails, "Add it to track_sections."))
        return self.raw.rails[track]

    def position(self, owner: str, place: JsonPlace) -> float:
        return self.raw.position(owner, self.rail(owner, place.track), place.position)

    def port(self, owner: str, end: Endpoint) -> Port:
        return self.rail(owner, end.track).end(end.endpoint == "END")

    def add_tracks(self) -> None:
        for section in self.data.track_sections:
            rail = self.raw.add_rail(section.id, section.length, _names(section.id, section.label))
            rail.points = along([(point[0], point[1]) for point in section.line if len(point) > 1], section.length)
            rail.mark("label", section.label)
            for slope in section.slopes:
                rail.mark("gradient", slope.gradient, slope.begin, slope.end)
            for curve in section.curves:
                rail.mark("radius", curve.radius, curve.begin, curve.end)
            if section.loading_gauge_limits:
                self.guess("a layout has no place for loading gauges: left out", section.id)
            if self.data.electrifications:
                rail.mark("electrified", False)  # except where one of them covers it
        points = (point for rail in self.raw.rails.values() for point in rail.points)
        self.raw.surveyed = True
        self.raw.in_degrees = all(abs(x) <= 180 and abs(y) <= 90 for _, x, y in points)

    def add_switch(self, switch: JsonSwitch) -> None:
        id, groups = switch.id, self.types.get(switch.switch_type)
        if groups is None:
            cause = f"Switch {id} is of the type {switch.switch_type}, which is neither built in nor in the file"
            raise self.raw.refuse(id, cause, suggest(switch.switch_type, self.types))
        needed = sorted({port for ways in groups.values() for way in ways for port in way})
        if needed != sorted(switch.ports) or not needed:
            cause = f"Switch {id} has the ports {listed(sorted(switch.ports)) or '(none)'}"
            raise self.raw.refuse(id, cause, f"A {switch.switch_type} connects {listed(needed) or 'none'}.")
        ports = {name: self.port(id, end) for name, end in switch.ports.items()}
        if len(set(ports.values())) < len(ports):
            raise self.raw.refuse(id, f"Switch {id} has two ports on one track end", "Give each port its own.")
        self.positions[id] = {name: [(ports[a], ports[b]) for a, b in ways] for name, ways in groups.items()}
        paths = list({frozenset(path): path for paths in self.positions[id].values() for path in paths}.values())
        self.raw.junctions.append(Junction(id, paths, _names(id, switch.label)))
        if len(paths) == 1:
            self.linked |= dict([paths[0], paths[0][::-1]])

    def add_zones(self) -> None:
        for section in self.data.speed_sections:
            if section.speed_limit_by_tag or section.on_routes:
                self.guess("a speed section has limits for some trains or routes only: left those out", section.id)
            if section.speed_limit and not section.on_routes:
                self.cover(section, "speed", section.speed_limit * 3.6)
        for zone in self.data.electrifications:
            self.cover(zone, "electrified", True)
        for zone in self.data.neutral_sections:
            self.cover(zone, "electrified", True)
            self.guess("electric trains coast through a neutral section: took it as electrified", zone.id)
        for point in self.data.operational_points:
            for part in point.parts:
                at = self.position(point.id, part)
                self.raw.rails[part.track].mark("station", (point.name or "").strip() or point.id, at, at)

    def cover(self, zone: Zone, feature: Feature, value: float) -> None:
        for part in zone.track_ranges:
            direction = _DIRECTIONS[part.applicable_directions]
            self.rail(zone.id, part.track).mark(feature, value, part.begin, part.end, direction)

    def detector_of(self, signal: JsonSignal) -> tuple[str, int] | None:
        """The first detector at or beyond a signal, and the direction that a train passes it in."""
        rail, at, direction = self.raw.rails[signal.track], signal.position, _DIRECTIONS[signal.direction]
        for _ in range(len(self.linked) + 1):
            ahead = [((far - at) * direction, id) for far, id in self.detectors.get(rail.id, ())]
            if found := min((pair for pair in ahead if pair[0] >= 0), default=None):
                return found[1], direction
            if not (port := self.linked.get(rail.end(direction == UP))):
                break
            rail, at, direction = self.raw.rails[port.rail], port.at, DOWN if port.side else UP
        return None

    def claims(self) -> Iterator[RawRoute]:
        """The file's own routes. They run between detectors, and each detector is matched to its signal."""
        signals: dict[tuple[str, int], list[str]] = {}
        for signal in self.data.signals if self.data.routes else ():
            if signal.bounds_routes and (detector := self.detector_of(signal)):
                signals.setdefault(detector, []).append(signal.id)
        known = {point.id for point in (*self.data.detectors, *self.data.buffer_stops)} | self.positions.keys()
        for route in self.data.routes:
            for id in [id for id in (route.entry, route.exit, *route.switches_directions) if id not in known]:
                self.guess("a route refers to something that is not in the file", f"{route.id} ({id})")
            starts = signals.get((route.entry, _DIRECTIONS[route.entry_point_direction]), [route.entry])
            ends = [id for direction in (UP, DOWN) for id in signals.get((route.exit, direction), ())]
            settings = [(id, self.positions.get(id, {}).get(lie, [])) for id, lie in route.switches_directions.items()]
            yield RawRoute(route.id, starts, ends or [route.exit], settings)
