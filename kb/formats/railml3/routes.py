"""The routes that a railML 3 interlocking lists. They are only compared with, so a fault in one stops nothing."""

from collections.abc import Iterator

from kb.formats.railml import RailML, is_true, known_as
from kb.formats.railml3.junctions import Junctions
from kb.formats.raw_layout import Path, RawRoute
from kb.formats.xmlfile import Element

_SETTINGS = ("facingSwitchInPosition", "trailingSwitchInPosition")


def claims(file: RailML, junctions: Junctions) -> Iterator[RawRoute]:
    for route in file.root.iterfind("interlocking//routes/route"):
        ends = [_asset(file, route.find(f"{end}/refersTo"), route)[0] for end in ("routeEntry", "routeExit")]
        settings = [_setting(file, junctions, setting, route) for setting in route if _is_setting(setting)]
        yield RawRoute(known_as(route), ends[:1], ends[1:], settings)


def _is_setting(element: Element) -> bool:
    """Whether the element names one position of a switch."""
    named = element.get("inPosition") != "indifferent" and not is_true(element, "isNegated")
    return element.tag in _SETTINGS and named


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
