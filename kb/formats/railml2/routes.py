"""The routes that railML 2.5 lists. They are only compared with, so a fault in one stops nothing."""

from collections.abc import Iterator

from kb.formats.railml import RailML, is_true, known_as
from kb.formats.raw_layout import Path, RawFlank, RawRoute


def claims(file: RailML, courses: dict[str, dict[str, Path]]) -> Iterator[RawRoute]:
    """The file's own routes. `courses` has each switch's paths, by whether they go straight, left or right."""
    for route in file.root.iterfind("infrastructure/routes/route"):
        id, ends = known_as(route), [route.get(key, "(none)") for key in ("entryRef", "exitRef")]
        on_path = (found for found in route.iterfind("switchAndPosition") if not is_true(found, "flankProtection"))
        positions = {found.get("switchRef", "(none)"): found.get("switchPosition") for found in on_path}
        for reference in (*ends, *positions):
            if reference not in file.by_id:
                file.raw.guess("a route refers to something that is not in the file", f"{id} ({reference})")
        settings: list[tuple[str, list[Path]]] = []
        for switch, position in positions.items():
            if path := courses.get(switch, {}).get(position):
                settings.append((switch, [path]))
            elif switch in file.by_id:
                what = "a route sets a slip, or a course that its switch does not have: that is not compared"
                file.raw.guess(what, f"{id} ({switch})")
            else:
                settings.append((switch, []))
        yield RawRoute(id, ends[:1], ends[1:], settings)
        beside = ((one.get("switchRef"), one.get("switchPosition")) for one in route.iterfind("switchAndPosition"))
        flank = [
            (ref, [courses[ref][way]]) for ref, way in beside if ref not in positions and way in courses.get(ref, {})
        ]
        file.raw.flanks += [RawFlank(flank, route=id)] * bool(flank)
