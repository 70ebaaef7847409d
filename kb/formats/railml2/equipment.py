"""What stands and holds along a railML 2 track."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from kb.formats.railml import TRACK_TAGS, RailML, gauge_mm, is_true, known_as
from kb.formats.railml2.topology import TrackElement, further_name, names
from kb.formats.raw_layout import DOWN, UP, Feature, RawEquipment, RawSignal
from kb.formats.xmlfile import Element
from kb.model.layout import EquipmentKind, SignalKind

_WAYS = {"up": (UP,), "down": (DOWN,), "both": (UP, DOWN)}
_STRUCTURES = {"tunnel": "tunnel", "bridge": "bridge", "brigde": "bridge"}  # misspelt in the schema itself
_CHANGES = ("speedChange", "gradientChange", "radiusChange", "electrificationChange", "gaugeChange")
_EQUIPMENT: dict[str, EquipmentKind] = {"derailer": "derailer", "levelCrossing": "level_crossing"}
_KEPT = {*_CHANGES, *_EQUIPMENT, *_STRUCTURES, "platformEdge", "serviceSection", "geoMapping", "signal", "crossSection"}


def equip(file: RailML, way: TrackElement) -> None:
    track, rail = way.track, way.rail
    rail.mark("tag", TRACK_TAGS.get(track.get("type")))
    rail.mark("label", further_name(track))
    rail.mark("normal", {"up": UP, "down": DOWN}.get(track.get("mainDir")))
    for signal in track.iterfind("ocsElements/signals/signal"):
        _signal(file, way, signal)
    _speeds(file, way)
    _changes(way, "gradient", "gradientChange", lambda e: file.number(e, "slope") * (-1 if _is_down(e) else 1))
    _changes(way, "radius", "radiusChange", lambda e: file.number(e, "radius"))
    usual = next((_is_wired(e) for e in _usual(file, way, "electrification")), None)
    _changes(way, "electrified", "electrificationChange", _is_wired, usual)
    gauge = next((gauge_mm(file.optional(e, "value")) for e in _usual(file, way, "gauge")), None)
    _changes(way, "gauge", "gaugeChange", lambda e: gauge_mm(file.optional(e, "value")), gauge)
    for state in track.iterfind("states/state"):
        if is_true(state, "disabled") or state.get("status", "operational") != "operational":
            rail.mark("tag", "closed")
            if {"startDateTime", "endDateTime", "operatingPeriodRef"} & {*state.attrib}:
                file.raw.guess("a track is closed only at some times: took it as always closed", rail.id, "way")
    for element in track.xpath("trackElements/*/*|ocsElements/*/*"):
        if element.tag in _EQUIPMENT:
            place = rail.id, way.at(element), _EQUIPMENT[element.tag]
            file.raw.equipment.append(RawEquipment(known_as(element), names(element), *place))
        elif element.tag == "platformEdge":
            _stretch(way, element, "platform", element.get("name") or True)
            _station(file, way, element)
        elif element.tag in _STRUCTURES:
            _stretch(way, element, "tag", _STRUCTURES[element.tag])
        elif element.tag == "serviceSection" and (parking := is_true(element, "parking")) is not None:
            _stretch(way, element, "tag", "parking" if parking else "no_parking")
        elif element.tag == "serviceSection":
            file.left_out([element])
    for section in track.iterfind("trackTopology/crossSections/crossSection"):
        _station(file, way, section)
    groups = ("trackElements/*/*", "ocsElements/*/*", "trackTopology/borders/*", "trackTopology/mileageChanges/*")
    file.left_out(element for group in groups for element in track.iterfind(group) if element.tag not in _KEPT)
    rail.points = list(_surveyed(file, way))
    file.raw.surveyed |= bool(rail.points)
    rail.points = rail.points or list(_visualised(file, way))


def _is_down(element: Element) -> bool:
    return bool(element.get("dir") == "down")


def _is_wired(element: Element) -> bool:
    return element.get("type") != "none" and is_true(element, "isElectrified") is not False


def _usual(file: RailML, way: TrackElement, path: str) -> Iterator[Element]:
    """The defaults that the track's attribute groups give."""
    for reference in way.track.iterfind("infraAttrGroupRefs/infraAttrGroupRef"):
        yield from file.target(reference, "ref", "infraAttributes").iterfind(path)


def _lasting(
    way: TrackElement, changes: list[Element], direction: int
) -> Iterator[tuple[Element | None, float, float]]:
    """Each change with how far it holds, after `None` for the part before the first."""
    placed = sorted(((way.at(change), change) for change in changes), key=lambda pair: pair[0] * direction)
    first, last = (0, way.rail.length_m)[::direction]
    for (start, change), (end, _) in pairwise([(first, None), *placed, (last, None)]):
        if start != end or not way.rail.length_m:
            yield change, start, end


def _changes(way: TrackElement, feature: Feature, tag: str, value: Callable[[Element], Any], usual: Any = None) -> None:
    """Read a feature that is the same both ways. If the file gives it for each direction, the `up` one is used."""
    changes = way.track.findall(f"trackElements/*/{tag}")
    up = [change for change in changes if not _is_down(change)]
    for change, start, end in _lasting(way, up or changes, UP if up else DOWN):
        if (found := usual if change is None else value(change)) is not None:
            way.rail.mark(feature, found, start, end)


def _speeds(file: RailML, way: TrackElement) -> None:
    usual = min(filter(None, (file.optional(e, "vMax") for e in _usual(file, way, "speeds/speed"))), default=None)
    series: dict[tuple[int, str | None], list[Element]] = {}
    for change in way.track.iterfind("trackElements/speedChanges/speedChange"):
        for direction in _WAYS.get(change.get("dir"), (UP, DOWN)):
            series.setdefault((direction, change.get("profileRef")), []).append(change)
    for direction in {UP, DOWN} - {direction for direction, _ in series} if usual else ():
        way.rail.mark("speed", usual, direction=direction)
    for (direction, _), changes in series.items():
        for change, start, end in _lasting(way, changes, direction):
            limit = usual if change is None or change.get("vMax") == "end" else file.number(change, "vMax")
            if limit is not None and limit > 0:
                way.rail.mark("speed", limit, start, end, direction)
            elif limit is not None:
                file.raw.guess("a speed limit is not above 0: left out", known_as(change))


def _stretch(way: TrackElement, element: Element, feature: Feature, value: Any) -> None:
    start = way.at(element)
    way.rail.mark(feature, value, start, start + (way.file.optional(element, "length") or 0))


def _station(file: RailML, way: TrackElement, element: Element) -> None:
    if element.get("ocpRef"):
        point = file.target(element, "ocpRef", "ocp")
        _stretch(way, element, "station", point.get("name", "").strip() or known_as(point))


def _kind(signal: Element) -> SignalKind | None:
    kind, function = signal.get("type"), signal.get("function")
    if kind == "shunting":
        return "shunt"
    if kind in ("main", "combined") or (not kind and function in ("exit", "home", "intermediate", "blocking")):
        return "block" if function == "blocking" else "main"
    return None


def _signal(file: RailML, way: TrackElement, signal: Element) -> None:
    id, kind, directions = known_as(signal), _kind(signal), _WAYS.get(signal.get("dir"), ())
    if kind is None:
        file.raw.guess("a distant signal, repeater, board or signal of no type stops nothing: left out", id)
    elif not directions:
        file.raw.guess("a signal has no direction: left out", id)
    else:
        place, label = (way.rail.id, way.at(signal)), further_name(signal)
        file.raw.signals += [RawSignal(id, names(signal), *place, direction, kind, label) for direction in directions]


def _on_centre_line(way: TrackElement) -> Iterator[Element]:
    """The elements that are drawn on the track itself, not beside it as signals are."""
    yield from way.ends
    for path in ("trackTopology/connections", "trackElements/geoMappings", "ocsElements/trainDetectionElements"):
        yield from way.track.iterfind(f"{path}/*")


def _along(way: TrackElement, element: Element) -> float:
    return 0 if element is way.ends[0] else way.at(element)


def _surveyed(file: RailML, way: TrackElement) -> Iterator[tuple[float, float, float]]:
    for element in _on_centre_line(way):
        for place in element.iterfind("geoCoord"):
            try:
                x, y = map(float, place.get("coord", "").split()[:2])
            except ValueError:
                x = y = math.nan
            if math.isfinite(x + y):
                yield _along(way, element), x, y
            else:
                file.raw.guess("coordinates are not two numbers: left out", known_as(element))


def _visualised(file: RailML, way: TrackElement) -> Iterator[tuple[float, float, float]]:
    for element in _on_centre_line(way):
        for drawn in file.referring("trackElementVis", "ref").get(element.get("id"), [])[:1]:
            for place in drawn.iterfind("position"):
                yield _along(way, element), file.number(place, "x"), -file.number(place, "y")  # a screen's y runs down
