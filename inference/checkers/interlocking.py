"""Walks a route of an interlocking table and all that it locks, from the layout alone.

It confirms that no vehicle can come to the side of the route or of an overlap, but past a protection that is listed
or from a gap that is listed. Vehicles that are in the listed space already are for train detection to find.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from kb.errors import CheckError
from kb.model.interlocking import Flank, InterlockingRoute, LockedWay, Overlap, Protection
from kb.model.layout import Layout
from kb.model.route_tables import Position


class _FaultError(Exception):
    pass


def check_interlocking_route(layout: Layout, name: str, route: InterlockingRoute) -> None:
    """Raise `CheckError` unless the route can be set with each of its overlaps, and is then protected as it says."""
    try:
        _check_way(layout, route.way)
        _check_ends(layout, route)
        for overlap in route.overlaps:
            _check_overlap(layout, route, overlap)
        if route.flanks is not None:
            _check_flanks(layout, route, route.way, route.flanks, [route.way])
            for overlap in route.overlaps:
                _check_flanks(layout, route, overlap.way, overlap.flanks, [route.way, overlap.way])
    except _FaultError as fault:
        raise CheckError(f"Route {name} failed its independent check, so no table is given: {fault}.") from None


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise _FaultError(fault)


def _mm(metres: float) -> int:
    return round(metres * 1000)


def _paths(layout: Layout, node: str) -> dict[Position, set[str]]:
    """The pairs of tracks that a node joins, by its position."""
    if switch := layout.switches.get(node):
        return {"normal": {switch.toe, switch.normal}, "reverse": {switch.toe, switch.reverse}}
    if crossing := layout.crossings.get(node):
        return {path: set(path) for path in crossing.paths}
    return {"": set(layout.tracks_at[node])}


def _check_way(layout: Layout, way: LockedWay) -> None:
    points = []
    for one, other in pairwise(way.stretches):
        node = one.toward
        lies = [lie for lie, path in _paths(layout, node).items() if path == {one.track, other.track}]
        _require(lies and one.track != other.track, f"no rails lead from {one.track} to {other.track} at {node}")
        _require(not layout.is_wrong_way(node, one.track, other.track), f"it takes {node} the wrong way")
        whole = one.far == _mm(layout.tracks[one.track].length_m) and not other.near
        _require(whole and layout.tracks[other.track].other_end(node) == other.toward, f"it is broken at {node}")
        if node in layout.switches or (node in layout.crossings and layout.crossings[node].is_slip):
            points.append((node, lies[0]))
    _require(tuple(points) == way.points, "it lists the wrong points")


def _check_ends(layout: Layout, route: InterlockingRoute) -> None:
    first, last = route.way.stretches[0], route.way.stretches[-1]
    ends = [(route.start, first, first.near)] + [(route.end, last, last.far)] * (
        route.end_kind in ("signal", "route mark")
    )
    for name, stretch, at in ends:
        signal = layout.signals.get(name) or layout.route_marks[name]
        there = at == _mm(layout.tracks[signal.track].length_m) - _mm(signal.offset_m)
        _require(there and (signal.track, signal.toward) == stretch[:2], f"it does not begin or end at {name}")
    if route.end_kind in ("buffer stop", "boundary"):
        _require(last.toward == route.end and len(layout.tracks_at[route.end]) == 1, "it ends at no end of a line")


def _check_overlap(layout: Layout, route: InterlockingRoute, overlap: Overlap) -> None:
    _check_way(layout, overlap.way)
    last, first = route.way.stretches[-1], overlap.way.stretches[0]
    _require((*last[:2], last.far) == first[:3], "an overlap does not begin where the route ends")
    off_the_map = overlap.way.stretches[-1].toward == overlap.cut_by and overlap.cut_by in layout.boundaries
    _require(overlap.way.length_m >= overlap.required_m or overlap.short or off_the_map, "an overlap is too short")
    lies = {node: {lie} for node, lie in route.way.points}
    held = [one for flank in (*(route.flanks or ()), *overlap.flanks) for one in flank.by if one.kind == "points"]
    for node, positions in [*((n, (lie,)) for n, lie in overlap.way.points), *((p.id, p.positions) for p in held)]:
        lies[node] = lies.get(node, set(positions)) & set(positions)
        _require(lies[node], f"it needs {node} both ways")


def _check_flanks(
    layout: Layout, route: InterlockingRoute, way: LockedWay, flanks: Sequence[Flank], own: Sequence[LockedWay]
) -> None:
    listed, lies = {flank.junction: flank for flank in flanks}, {n: {lie} for one in own for n, lie in one.points}
    for one in (one for flank in flanks for one in flank.by):
        if one.kind == "points":
            lies[one.id] = lies.get(one.id, set(one.positions)) & set(one.positions)
            _require(lies[one.id], f"it needs {one.id} both ways")
        else:
            needed = route.derailers if one.kind == "derailer" else (route.start, *route.signals)
            _require(one.id not in needed, f"it runs past {one.id}, which is to protect it")
    for before, after in pairwise(way.stretches):
        node = before.toward
        for leg in (leg for leg in layout.tracks_at[node] if leg not in (before.track, after.track)):
            _require(node in listed, f"the flank of {node} is not listed")
            gaps = {gap.id for gap in listed[node].gaps}
            for source in _sources(layout, node, leg, listed[node].by, own):
                _require(source in gaps, f"a vehicle from {source} can reach it at {node}")


def _sources(layout: Layout, node: str, leg: str, by: Sequence[Protection], own: Sequence[LockedWay]) -> Iterator[str]:
    """The ends of lines from which a vehicle can come along `leg` to `node`, with these protections in place."""
    points = {one.id: one.positions for one in by if one.kind == "points"}
    guarded = {move for one in by if one.kind != "points" for move in layout.derived(_stoppers).get(one[:2], ())}
    own_tracks = {stretch.track for way in own for stretch in way.stretches}
    own_nodes = {name for way in own for name in way.nodes}
    waiting, seen = [(leg, node)], {(leg, node)}
    while waiting:
        track, toward = waiting.pop()
        behind = layout.tracks[track].other_end(toward)
        if (track, toward) in guarded or track in own_tracks or behind in own_nodes:
            continue
        if len(layout.tracks_at[behind]) == 1:
            yield behind
        paths = _paths(layout, behind)
        feeders = {other for lie in points.get(behind, paths) if track in paths[lie] for other in paths[lie]} - {track}
        waiting += [(other, behind) for other in sorted(feeders) if (other, behind) not in seen]
        seen.update((other, behind) for other in feeders)


def _stoppers(layout: Layout) -> dict[tuple[str, str], list[tuple[str, str]]]:
    """For each signal and derailer, the tracks and directions in which it can stop a vehicle."""
    found = {("signal", name): [(one.track, one.toward)] for name, one in layout.signals.items() if not one.virtual}
    for name, piece in layout.equipment.items():
        track = layout.tracks[piece.track]
        ends = [piece.toward] if piece.toward else [track.start, track.end]
        found.setdefault((piece.kind, piece.part_of or name), []).extend((piece.track, end) for end in ends)
    return found
