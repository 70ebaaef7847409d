"""An interlocking table set against the routes, overlaps, flanks and conflicts that a file lists."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from inference.interlocking.conflicts import RouteConflicts
from inference.route_tables.comparison import Comparison, Ends, compare, differences, plain
from kb.model.interlocking import Flank, InterlockingRoute, Overlap
from kb.model.layout import Layout
from kb.model.route_tables import Position, Published, PublishedFlank, PublishedOverlap, PublishedRoute

Data = dict[str, Any]
Routes = Mapping[str, InterlockingRoute]

_WITHIN_M = 1


def compare_table(
    layout: Layout,
    routes: Routes,
    approaches: Sequence[InterlockingRoute],
    conflicts: Mapping[str, RouteConflicts],
    published: Published,
) -> Data:
    """The keys of `table`'s comparison for the routes, and the like under `overlaps`, `flanks` and `conflicts`."""
    paired = _compare_routes(layout, routes, published.routes)
    ours = {one["route"]: one["segment"] for one in (*paired.same, *paired.different)}
    beyond, over = defaultdict[str, list[Overlap]](list), _flanks_by_position(routes.values())
    for route in (*routes.values(), *approaches):
        beyond[route.end] += route.overlaps
    further = {
        "overlaps": _sorted(_overlap(one, beyond[one.signal]) for one in published.overlaps),
        "flanks": _sorted(_flank(one, over, routes.get(ours.get(one.route, ""))) for one in published.flanks),
        "conflicts": _sorted(_conflict(pair, ours, conflicts) for pair in published.conflicts),
    }
    agrees = paired.agrees and not any(part["different"] or part["missing"] for part in further.values())
    return paired.to_dict() | further | {"agrees": agrees}


def _compare_routes(layout: Layout, routes: Routes, theirs: Sequence[PublishedRoute]) -> Comparison:
    """Each kind is compared apart, and only if the file has it. One of no stated kind is a train's, if it can be."""
    kinds = defaultdict[tuple[str, str], set[str]](set)
    for route in routes.values():
        kinds[route.start, route.end].add(route.kind)

    def kind_of(route: PublishedRoute) -> str:
        found = {kind for start in route.starts for end in route.ends for kind in kinds.get((start, end), ())}
        return route.kind or max(found, default="train")

    whole = Comparison(len(theirs))
    for kind in ("train", "shunt"):
        own = {id: Ends(one.start, one.end, one.way.points) for id, one in routes.items() if one.kind == kind}
        if listed := [route for route in theirs if kind_of(route) == kind]:
            part = compare(layout, own, listed)
            for key in ("same", "different", "missing", "extra", "not_compared"):
                getattr(whole, key).extend(getattr(part, key))
        else:
            whole.not_compared += own
    return whole


def _sorted(results: Iterable[tuple[str, Data]]) -> dict[str, list[Data]]:
    found: dict[str, list[Data]] = {"same": [], "different": [], "missing": []}
    for result, entry in results:
        found[result].append(entry)
    return found


def _overlap(theirs: PublishedOverlap, ours: Sequence[Overlap]) -> tuple[str, Data]:
    """It is held against ours for the nearest speed that is no lower.

    A planner may make an overlap longer than is required. So points that lie beyond the end of ours are no difference.
    """
    entry: Data = {"overlap": theirs.id, "signal": theirs.signal, "speed_kmh": theirs.speed_kmh}
    entry |= {"file": {"required_m": theirs.required_m, "length_m": theirs.length_m}}
    if not ours:
        return "missing", entry
    speeds = sorted({one.speed_kmh for one in ours})
    speed = next((one for one in speeds if theirs.speed_kmh and one >= theirs.speed_kmh), speeds[-1])

    def wrong(one: Overlap) -> list[Data]:
        longer = (theirs.length_m or 0) > one.way.length_m + _WITHIN_M
        return [point for point in differences(theirs.points, one.way.points) if point["table"] or not longer]

    alike = (one for one in ours if one.speed_kmh == speed)
    nearest = min(alike, key=lambda one: (len(wrong(one)), abs(one.way.length_m - (theirs.length_m or 0))))
    entry |= {"table": {"required_m": nearest.required_m, "length_m": nearest.way.length_m}, "points": wrong(nearest)}
    as_long = theirs.required_m is None or abs(theirs.required_m - nearest.required_m) <= _WITHIN_M
    return "same" if as_long and not entry["points"] else "different", entry


Protections = tuple[tuple[str, str, tuple[Position, ...]], ...]


def _flanks_by_position(routes: Iterable[InterlockingRoute]) -> dict[tuple[str, Position], Protections]:
    """The commonest protection of each way over each set of points. It can differ from one route to another."""
    counts = defaultdict[tuple[str, Position], Counter[Protections]](Counter)
    for route in routes:
        for way, flanks in ((route.way, route.flanks or ()), *((one.way, one.flanks) for one in route.overlaps)):
            positions = dict(way.points)
            for flank in (flank for flank in flanks if flank.junction in positions):
                counts[flank.junction, positions[flank.junction]][_protections([flank])] += 1
    return {key: found.most_common(1)[0][0] for key, found in counts.items()}


def _protections(flanks: Iterable[Flank]) -> Protections:
    return tuple(sorted({one[:3] for flank in flanks for one in flank.by}))


def _flank(
    theirs: PublishedFlank, over: Mapping[tuple[str, Position], Protections], route: InterlockingRoute | None
) -> tuple[str, Data]:
    """A switch's entry must have all that ours has. A route's need not, since such a file seldom lists signals."""
    entry: Data = (
        {"route": theirs.route} if theirs.route else {"junction": theirs.junction, "position": theirs.position}
    )
    entry["file"] = [*_listed((kind, id, (position,)) for kind, id, position in theirs.by)]
    ours = over.get((theirs.junction, theirs.position)) if not route else _protections(route.flanks or ())
    if ours is None:
        return "missing", entry
    has = {(kind, id, position) for kind, id, positions in ours for position in positions}
    same = has.issuperset(theirs.by) and (route or len(ours) == len(set(theirs.by)))
    return "same" if same else "different", entry | {"table": [*_listed(ours)]}


def _listed(protections: Iterable[tuple[str, str, tuple[Position, ...]]]) -> Iterator[Data]:
    return ({"kind": kind, "id": id, "position": plain(positions[0])} for kind, id, positions in protections)


def _conflict(
    pair: tuple[str, str], ours: Mapping[str, str], conflicts: Mapping[str, RouteConflicts]
) -> tuple[str, Data]:
    entry, (one, other) = {"routes": list(pair)}, (ours.get(id, "") for id in pair)
    if one not in conflicts or other not in conflicts:
        return "missing", entry
    return "same" if one == other or other in conflicts[one].usual else "different", entry
