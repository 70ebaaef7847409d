"""A railML 3 interlocking: its detection sections, and the routes, overlaps, flanks and conflicts that it lists.

All but the sections are only compared with, so a fault in one stops nothing.
"""

from collections.abc import Iterator

from kb.formats.railml import RailML, is_true, known_as
from kb.formats.railml3.junctions import Junctions
from kb.formats.raw_layout import Path, RawFlank, RawOverlap, RawRoute
from kb.formats.xmlfile import Element

_SETTINGS = ("facingSwitchInPosition", "trailingSwitchInPosition")
_READ = {"tvdSection", "route", "overlap", "conflictingRoute", "signalIL", "switchIL", "derailerIL"}


def read_interlocking(file: RailML, junctions: Junctions) -> None:
    raw, root = file.raw, file.root
    for section in root.iterfind("interlocking//tvdSection"):
        name = next(filter(None, (one.get("entry", "").strip() for one in section.iterfind("designator"))), None)
        bounds = [one.get("ref", "") for one in section if one.tag.startswith("hasDemarcating")]
        raw.sections.append((known_as(section) if not name or name in dict(raw.sections) else name, bounds))
    used, signal_of = set[Element](), dict[str, str]()
    for route in root.iterfind("interlocking//routes/route"):
        ends = [_asset(file, route.find(f"{end}/refersTo"), route)[0] for end in ("routeEntry", "routeExit")]
        settings = [_setting(file, junctions, setting, route) for setting in route if _is_setting(setting)]
        raw.claims.append(RawRoute(known_as(route), ends[:1], ends[1:], settings, _kind(file, route)))
        signal_of |= dict.fromkeys([known_as(route), *route.xpath("routeExit/hasOverlap/@ref")], ends[1])
        relations = [file.by_id[id] for id in route.xpath("additionalRelation/@ref") if id in file.by_id]
        flank = _flank(file, junctions, route, relations)
        if flank.points or flank.signals or flank.derailers:
            raw.flanks.append(flank)
            used.update(relations)
    for overlap in root.iterfind("interlocking//overlaps/overlap"):
        ids = [known_as(overlap), *overlap.xpath("activeForApproachRoute/@ref")]
        if signal := next(filter(None, map(signal_of.get, ids)), None):
            positions = overlap.iterfind("requiresSwitchInPosition/relatedSwitchAndPosition")
            settings = [_setting(file, junctions, one, overlap) for one in positions if _names_a_position(one)]
            raw.overlaps.append(RawOverlap(ids[0], signal, settings, length_m=file.optional(overlap, "length")))
        else:
            raw.guess("an overlap belongs to no route: left out", ids[0])
    raw.conflicts = list({frozenset(pair): pair for pair in reversed(list(_conflicts(root)))}.values())[::-1]
    assets = root.xpath("interlocking/*[self::assetsForIL or self::assetsForInterlockings]//*[@id][not(../@id)]")
    tops = [one for one in assets if sum("id" in above.attrib for above in one.iterancestors()) <= 1]
    file.left_out(one for one in tops if one.tag not in _READ and one not in used and "assetsFor" not in one.tag)


def _kind(file: RailML, route: Element) -> str:
    types = (file.by_id.get(id) for id in route.xpath("handlesRouteType/@ref"))
    kinds = {"shunt" if one.get("genericRouteType") == "shunting" else "train" for one in types if one is not None}
    return kinds.pop() if len(kinds) == 1 else ""


def _flank(file: RailML, junctions: Junctions, route: Element, relations: list[Element]) -> RawFlank:
    """What a route's relations require, unless they say that it is for something other than its flank."""
    needs = [
        one
        for relation in relations
        for one in relation.iter("relatedSwitchAndPosition", "refersToSignal", "refersToDerailer")
    ]
    needs = [one for one in needs if all("lank" in use for use in one.xpath("ancestor::*/@usage"))]
    own = set(route.xpath("*/refersToSwitch/@ref"))
    switches = [one for one in needs if _names_a_position(one) and own.isdisjoint(one.xpath("refersToSwitch/@ref"))]
    derailing = (one for one in needs if one.getparent().get("inPosition") == "derailingPosition")
    return RawFlank(
        [_setting(file, junctions, one, route) for one in switches if one.tag == "relatedSwitchAndPosition"],
        [_asset(file, one, route)[0] for one in needs if one.tag == "refersToSignal"],
        [_asset(file, one, route)[0] for one in derailing],
        route=known_as(route),
    )


def _conflicts(root: Element) -> Iterator[tuple[str, str]]:
    for conflict in root.iterfind("interlocking//conflictingRoute"):
        for one in conflict.xpath("refersToRoute/@ref"):
            yield from ((str(one), str(other)) for other in conflict.xpath("conflictsWithRoute/@ref"))


def _is_setting(element: Element) -> bool:
    return element.tag in _SETTINGS and _names_a_position(element)


def _names_a_position(element: Element) -> bool:
    return element.get("inPosition") != "indifferent" and not is_true(element, "isNegated")


def _asset(file: RailML, reference: Element | None, route: Element) -> tuple[str, Element | None]:
    """The id of the thing on the track that a reference comes to, and the interlocking's view of it."""
    id = "(none)" if reference is None else reference.get("ref", "(none)")
    view = file.by_id.get(id)
    if view is None:
        file.raw.guess("a route refers to something that is not in the file", f"{known_as(route)} ({id})")
    elif (onward := view.find("refersTo")) is not None:
        id = onward.get("ref", id)
    return id, view


def _setting(file: RailML, junctions: Junctions, setting: Element, route: Element) -> tuple[str, list[Path]]:
    id, view = _asset(file, setting.find("refersToSwitch"), route)
    switch, side = file.by_id.get(id), setting.get("inPosition", "")
    if view is None or switch is None or (junction := junctions.of(switch)) is None:
        return id, []
    # Each end of a slip is a switch to the interlocking, and its position picks one leg.
    legs = [child.get("ref") for child in view if child.tag == f"branch{side.title()}"]
    by_leg = [path for path in junction.paths if any(port.rail in legs for port in path)]
    path = junctions.branch(switch, side)
    return junction.id, [path] if path and (len(junction.paths) == 2 or not by_leg) else by_leg
