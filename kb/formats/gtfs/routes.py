"""A feed's routes and trips, and the filters that choose among them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from kb.errors import listed, refuse, some, suggest
from kb.formats import cells
from kb.formats.corridor.names import folded
from kb.formats.gtfs.archive import Archive

RAIL_TYPES = frozenset({2, *range(100, 118)})

_BASIC_TYPES = {
    **{0: "tram", 1: "metro", 2: "rail", 3: "bus", 4: "ferry", 5: "cable tram", 6: "aerial lift", 7: "funicular"},
    **{11: "trolleybus", 12: "monorail"},
}
_EXTENDED_TYPES = {  # by hundreds
    **{1: "rail", 2: "coach", 3: "suburban rail", 4: "urban rail", 5: "metro", 6: "underground", 7: "bus"},
    **{8: "trolleybus", 9: "tram", 10: "water", 11: "air", 12: "ferry", 13: "aerial lift", 14: "funicular", 15: "taxi"},
}
_FROM_TO = re.compile(r"\s(-+|\N{EN DASH}|\N{EM DASH}|to|<>|<->|/)\s|[→↔]")
_TYPE_AND_NUMBER = re.compile(r"([^\W\d_]{1,6}) ?(\d{1,6})")
_BUSES = ("bus", "sev")
_LONGEST_TYPE = 24
_TRIPS_OF_A_CATEGORY = 3


@dataclass(frozen=True)
class GtfsRoute:
    """A row of routes.txt."""

    id: str
    short_name: str
    long_name: str
    type: int
    agency: str

    @property
    def name(self) -> str:
        """Its long name where that is a name, such as Bullet, and not a list of places."""
        is_name = len(self.long_name) <= _LONGEST_TYPE and not _FROM_TO.search(self.long_name)
        return (is_name and self.long_name) or self.short_name or self.long_name or self.id


@dataclass(frozen=True)
class GtfsTrip:
    """A row of trips.txt, with the train's number and type."""

    id: str
    number: str
    type: str
    route: GtfsRoute
    service: str
    is_numbered: bool
    block: str

    @property
    def is_bus(self) -> bool:
        """It is filed under rail, and named as a bus."""
        return self.route.type in RAIL_TYPES and self.type.casefold() in _BUSES


def read_routes(archive: Archive) -> dict[str, GtfsRoute]:
    names = ["route_short_name", "route_long_name", "agency_id"]
    routes = {}
    for id, row in archive.table("routes.txt", ["route_id", "route_type"], names).by_id("route_id").items():
        short, long, agency = (row.text(name, "") for name in names)
        routes[id] = GtfsRoute(id, short, long, row.whole("route_type"), agency)
    return routes


def read_trips(archive: Archive, routes: dict[str, GtfsRoute]) -> dict[str, GtfsTrip]:
    optional = ["block_id", "trip_headsign", "trip_short_name"]
    table = archive.table("trips.txt", ["route_id", "service_id", "trip_id"], optional)
    rows = list(table.tuples("trip_id", "route_id", "service_id", *optional))
    names = Counter(name for _, (*_, name) in rows if name)
    routes_are_trains = _are_trains(route.name for route in routes.values() if route.type in RAIL_TYPES)
    signs = [sign for _, (*_, sign, _) in rows if sign]
    signs_are_numbers = bool(signs) and sum(map(str.isdecimal, signs)) > 0.9 * len(signs)
    signs_are_trains, names_are_trains = _are_trains(signs), _are_trains(names)
    # Some feeds put the category, such as IC, where the train's number belongs.
    wordy = sum(count for name, count in names.items() if not any(map(str.isdigit, name)))
    are_categories = wordy > 0.9 * names.total() and names.total() >= _TRIPS_OF_A_CATEGORY * len(names)
    trips: dict[str, GtfsTrip] = {}
    for line, (key, route, service, block, sign, name) in rows:
        if not key:
            raise refuse("'trip_id' is empty", "Fill it in.", table.source, line)
        if (route := cells.name_among(route, routes)) not in routes:
            cause = f"Trip {key} is on route '{route}', which routes.txt lacks"
            raise refuse(cause, suggest(route, routes, "Add the route."), table.source, line)
        number, kind = ("", name) if are_categories else (cells.name(name), "")
        texts = ((name, names_are_trains), (routes[route].name, routes_are_trains), (sign, signs_are_trains))
        if both := next(filter(None, (_TYPE_AND_NUMBER.fullmatch(text) for text, are in texts if are)), None):
            kind, number = both[1], number or both[2]
        number = number or (cells.name(sign) if signs_are_numbers else "")
        trip = GtfsTrip(
            key,
            number or key,
            kind or routes[route].name,
            routes[route],
            cells.name(service),
            bool(number),
            cells.name(block),
        )
        if trips.setdefault(key, trip) != trip:
            raise refuse(f"Trip {key} is listed twice", "Give each trip its own trip_id.", table.source, line)
    return trips


def _are_trains(names: Iterable[str]) -> bool:
    """Whether these are mostly a type and a train's number, as in ICE 1672. A line, such as RE 5, has a short one."""
    found = [_TYPE_AND_NUMBER.fullmatch(name) for name in set(names)]
    return sum(len(both[2]) > 2 for both in found if both) > 0.6 * len(found)


def check_types(trips: dict[str, GtfsTrip], types: frozenset[int], archive: Archive) -> None:
    found = Counter(trip.route.type for trip in trips.values())
    if not found:
        raise refuse("The feed has no trips", "Give the whole feed.", archive.source("trips.txt"))
    if types.isdisjoint(found):
        wanted = "rail trips" if types == RAIL_TYPES else f"trips of route type {listed(map(str, sorted(types)), 'or')}"
        has = listed(f"{type_name(kind)}: {found[kind]:,}" for kind in sorted(found))
        remedy = f"Its trips by route type are {has}. Choose among these with --route-type."
        raise refuse(f"The feed has no {wanted}", remedy, archive.path)


def type_name(kind: int) -> str:
    return f"{kind} ({_BASIC_TYPES.get(kind) or _EXTENDED_TYPES.get(kind // 100, 'other')})"


def chosen_routes(
    routes: dict[str, GtfsRoute], names: Sequence[str], types: frozenset[int], archive: Archive
) -> set[str]:
    """The ids of the routes with these ids or names, or of all routes of these types."""
    if not names:
        return {route.id for route in routes.values() if route.type in types}
    chosen = set()
    for name in names:
        parts = [name] if _matching(routes, name) else name.split(",")
        for part in map(str.strip, parts):
            if not (found := _matching(routes, part)):
                known = [route for route in routes.values() if route.type in types]
                everything = f"Its routes are {some((f'{route.id} ({route.name})' for route in known), 20)}."
                remedy = suggest(part, {route.name for route in known}, everything)
                raise refuse(f"The feed has no route '{part}'", remedy, archive.path)
            if not (usable := {route.id for route in found if route.type in types}):
                cause = f"Route {part} is of type {type_name(found[0].type)}, which is left out"
                raise refuse(cause, f"Add --route-type {found[0].type}.", archive.path)
            chosen |= usable
    return chosen


def _matching(routes: dict[str, GtfsRoute], name: str) -> list[GtfsRoute]:
    if name in routes:
        return [routes[name]]
    words = folded(name)
    return [route for route in routes.values() if words and words in map(folded, (route.short_name, route.long_name))]
