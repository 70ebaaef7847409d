"""What railML 3 lays over its net elements: signals, line ends, limits, wires, platforms and stations."""

from typing import Any

from kb.formats.railml import TRACK_TAGS, RailML, gauge_mm, is_true, known_as
from kb.formats.railml3.elements import Elements, names
from kb.formats.raw_layout import BOTH, DOWN, UP, Feature, LineEnd, RawEquipment, RawSignal
from kb.formats.xmlfile import Element
from kb.model.layout import EquipmentKind, SignalKind

_KINDS: dict[str, SignalKind] = {"shunting": "shunt", "barrage": "shunt", "block": "block"}
_STOPPING = ("isTrainMovementSignal", "isEtcsSignal")
_READ_ELSEWHERE = ("switchIS", "crossing")


def equip(file: RailML, elements: Elements) -> None:
    _Equipment(file, elements).read()


def _name(asset: Element) -> str | None:
    return next((name.strip() for name in names(asset) if name and name.strip()), None)


class _Equipment:
    def __init__(self, file: RailML, elements: Elements) -> None:
        self.file, self.elements, self.raw, self.guess = file, elements, file.raw, file.raw.guess
        self.interlocked = {
            file.target(file.child(signal, "refersTo"), "ref", "signalIS"): signal
            for signal in file.root.iter("signalIL")
            if signal.find("refersTo") is not None  # a virtual one stands nowhere
        }
        with_function = sum("function" in signal.attrib for signal in self.interlocked.values())
        self.functions_given = with_function > len(self.interlocked) / 2
        self.bounding = {id for _, ids in self.raw.sections for id in ids}

    def read(self) -> None:
        readers = {
            "signalIS": self.signal,
            "bufferStop": self.line_end,
            "border": self.line_end,
            "track": self.track,
            "speedSection": self.speed,
            "electrificationSection": self.wires,
            "platform": self.platform,
            "platformEdge": self.platform,
            "operationalPoint": self.station,
            "overCrossing": self.structure,
            "underCrossing": self.structure,
            "serviceSection": self.service,
            "gradientCurve": self.gradient,
            "horizontalCurve": self.curve,
            "derailerIS": self.equipment,
            "levelCrossingIS": self.equipment,
            "trackGauge": self.gauge,
            "trainDetectionElement": self.detector,
        }
        for asset in self.file.root.xpath("infrastructure/functionalInfrastructure/*/*|infrastructure/geometry/*/*"):
            if asset.tag in readers:
                readers[asset.tag](asset)
            elif asset.tag not in _READ_ELSEWHERE:
                self.file.left_out([asset])
        for state in self.file.root.iter("elementState"):
            if state.get("value") != "operational":
                owner = state.get("refersToElement") or known_as(state.getparent())
                self.close(self.file.by_id.get(owner), owner)

    def close(self, element: Element | None, id: str) -> None:
        if id in self.raw.rails:
            self.raw.rails[id].mark("tag", "closed")
        elif element is not None and element.tag == "track":
            self.cover(element, "tag", "closed")
        else:
            self.guess("an element is not marked as operational: read it as if it were", id, "way")

    def equipment(self, asset: Element) -> None:
        kind: EquipmentKind = "derailer" if asset.tag == "derailerIS" else "level_crossing"
        if spot := self.elements.spot(asset):
            self.raw.equipment.append(RawEquipment(known_as(asset), names(asset), spot.rail.id, spot.at, kind))
        else:
            self.guess(f"a <{asset.tag}> has no place on the Micro level: left out", known_as(asset))

    def gauge(self, gauge: Element) -> None:
        self.cover(gauge, "gauge", gauge_mm(self.file.optional(gauge, "value")))

    def detector(self, detector: Element) -> None:
        spot, is_clearance = self.elements.spot(detector), detector.get("type", "").lower().endswith("clearancepoint")
        if spot and is_clearance:
            self.raw.fouling_points.append((spot.rail.id, spot.at))
        if spot and known_as(detector) in self.bounding:
            self.raw.detectors[known_as(detector)] = spot.rail.id, spot.at
        elif not (spot and is_clearance):
            self.file.left_out([detector])

    def cover(self, asset: Element, feature: Feature, value: Any) -> None:
        stretches = list(self.elements.stretches(asset))
        for rail, start, end, _, direction in stretches:
            rail.mark(feature, value, start, end, direction)
        if not stretches and (spot := self.elements.spot(asset)):
            spot.rail.mark(feature, value, spot.at, spot.at)
        elif not stretches and asset.find("ownsPlatformEdge") is None:
            self.guess(f"a <{asset.tag}> has no place on the Micro level: left out", known_as(asset))

    def kind(self, signal: Element) -> SignalKind | None:
        interlocked, movement = self.interlocked.get(signal), signal.find("isTrainMovementSignal")
        uses = [child.tag for child in signal if child.tag.startswith("is") and child.tag != "isValid"]
        stated = (None if e is None else e.get(key) for e, key in ((interlocked, "function"), (movement, "type")))
        function = next(filter(None, stated), None)
        if function in ("distant", "repeater"):
            why = "a distant signal or repeater stops nothing"
        elif function:
            return _KINDS.get(function, "main")
        elif not any(use in _STOPPING for use in uses) and (uses or self.functions_given):
            why = "a board, or a signal with no function, stops nothing"
        elif self.interlocked and interlocked is None:
            why = "a signal is not in the interlocking, so no route begins or ends there"
        else:
            return "main"
        self.guess(f"{why}: left out", known_as(signal))
        return None

    def signal(self, signal: Element) -> None:
        id, spot, kind = self.file.id(signal), self.elements.spot(signal), self.kind(signal)
        if kind and spot is None:
            self.guess("a signal has no place on the Micro level: left out", id)
        elif kind and spot:
            if spot.direction == BOTH:
                self.guess("a signal applies both ways, or does not say: made one for each direction", id)
            for direction in (UP, DOWN) if spot.direction == BOTH else (spot.direction,):
                self.raw.signals.append(RawSignal(id, names(signal), spot.rail.id, spot.at, direction, kind))

    def line_end(self, end: Element) -> None:
        if end.tag == "border" and not is_true(end, "isOpenEnd"):
            self.guess("a border does not end the track: left out", known_as(end))
        elif spot := self.elements.spot(end):
            self.raw.stops.append(LineEnd(self.file.id(end), names(end), spot.rail.id, spot.at, end.tag == "border"))
        else:
            self.guess(f"a <{end.tag}> has no place on the Micro level: left out", known_as(end))

    def track(self, track: Element) -> None:
        main = {"normal": UP, "reverse": DOWN}.get(track.get("mainDirection"))
        for rail, start, end, sense, _ in self.elements.stretches(track):
            rail.mark("label", _name(track), start, end)
            rail.mark("tag", TRACK_TAGS.get(track.get("type")), start, end)
            rail.mark("normal", main and main * sense, start, end)

    def speed(self, section: Element) -> None:
        file, id = self.file, known_as(section)
        profiles = [file.target(ref, "ref", "speedProfile") for ref in section.iterfind("validForSpeedProfile")]
        if is_true(section, "isTemporary"):
            self.guess("a speed limit is temporary: left out", id)
        elif profiles and all(is_true(profile, "isBasicSpeedProfile") is False for profile in profiles):
            self.guess("a speed limit is for some trains only: left out", id)
        elif (limit := file.optional(section, "maxSpeed") or 0) > 0:
            self.cover(section, "speed", limit)
        else:
            self.guess("a speed limit is not above 0: left out", id)

    def wires(self, section: Element) -> None:
        self.cover(section, "electrified", section.get("contactLineType") != "none")

    def platform(self, platform: Element) -> None:
        if platform.find("ownsPlatformEdge") is None or platform.find("linearLocation") is not None:
            self.cover(platform, "platform", _name(platform) or True)

    def station(self, point: Element) -> None:
        name, rails = _name(point) or known_as(point), [stretch.rail for stretch in self.elements.stretches(point)]
        for location in point.iterfind("spotLocation"):
            id = self.file.target(location, "netElementRef", "netElement", "netConnector").get("id")
            rails += [self.raw.rails[id]] if id in self.raw.rails else self.elements.parts(id)
        for rail in rails:
            rail.mark("station", name)

    def structure(self, structure: Element) -> None:
        # A bridge that crosses over the railway is not one that the track is on.
        kind = structure.get("constructionType")
        if (structure.tag, kind) in (("overCrossing", "tunnel"), ("underCrossing", "bridge")):
            self.cover(structure, "tag", kind)
        else:
            self.file.left_out([structure])

    def service(self, section: Element) -> None:
        key = "allowsRollingstockParking" if "allowsRollingstockParking" in section.attrib else "allowsParking"
        if (parking := is_true(section, key)) is None:
            self.file.left_out([section])
        else:
            self.cover(section, "tag", "parking" if parking else "no_parking")

    def gradient(self, curve: Element) -> None:
        stretches = list(self.elements.stretches(curve))
        if (gradient := self.file.optional(curve, "gradient")) is None or not stretches:
            self.guess("a gradient curve has no constant gradient, or no extent: left out", known_as(curve))
            return
        for rail, start, end, sense, direction in stretches:
            rail.mark("gradient", gradient * (direction or sense), start, end)

    def curve(self, curve: Element) -> None:
        if radius := self.file.optional(curve, "radius"):
            self.cover(curve, "radius", radius)
