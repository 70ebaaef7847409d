"""For the checkers: what standing vehicles close, and what fits where, measured again from the layout."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from kb.model.layout import MAX_CLEARANCE_M, Layout
from kb.model.state import State

Extents = Mapping[str, Sequence[tuple[int, int]]]  # by track, in millimetres from its `from` end


def rakes_of(layout: Layout, state: State) -> dict[str, list[tuple[int, int]]]:
    return {name: [one.extent_mm(layout.tracks[name].length_m) for one in state.rakes(name)] for name in state.occupied}


def closed_parts(layout: Layout, rakes: Extents) -> dict[str, list[tuple[int, int]]]:
    """The parts of each track that are beside vehicles which stand foul of a junction."""
    closed: dict[str, list[tuple[int, int]]] = {}
    for node in _nodes_near(layout, rakes):
        parts = _to_fouling_points(layout, node)
        for leg, own in parts.items():
            if any(near < high and low < far for name, low, high in own for near, far in rakes.get(name, ())):
                for name, low, high in (part for other in _beside(layout, node, leg) for part in parts[other]):
                    closed.setdefault(name, []).append((low, high))
    return closed


def foul_parts(layout: Layout) -> dict[str, list[tuple[str, int, int]]]:
    """By track: each junction that a part of it lies foul of, and that part."""
    found: dict[str, list[tuple[str, int, int]]] = {}
    for node in layout.tracks_at:
        for leg, parts in _to_fouling_points(layout, node).items():
            for name, low, high in parts if _beside(layout, node, leg) - {leg} else ():
                found.setdefault(name, []).append((node, low, high))
    return found


def is_spanned(layout: Layout, rakes: Extents, node: str, way: set[str]) -> bool:
    """Whether vehicles stand across a junction, on another way through it than this one."""

    def touches(name: str) -> bool:
        track = layout.tracks[name]
        at = 0 if track.start == node else round(track.length_m * 1000)
        return any(at in extent for extent in rakes.get(name, ()))

    junction = layout.junction(node)
    return any(set(path) != way and all(map(touches, path)) for path in (junction.paths if junction else ()))


def share_a_gauge(layout: Layout, tracks: Iterable[str]) -> bool:
    known = [set(gauges) for track in tracks if (gauges := layout.tracks[track].gauge_mm)]
    return not known or bool(set.intersection(*known))


def fits_turntable(layout: Layout, node: str, length_m: float) -> bool:
    return not ((crossing := layout.crossings.get(node)) and crossing.turntable_m and length_m > crossing.turntable_m)


def _to_fouling_points(layout: Layout, node: str) -> dict[str, list[tuple[str, int, int]]]:
    """By leg: the parts of tracks from a node to its fouling point. It is empty if the node has no clearance."""
    if not (clearance := layout.clearance(node)):
        return {}
    return {leg: list(_within(layout, node, leg, round(clearance * 1000))) for leg in layout.tracks_at[node]}


def _beside(layout: Layout, node: str, leg: str) -> set[str]:
    """The legs of a junction that are in no path with this one."""
    paths = junction.paths if (junction := layout.junction(node)) else ()
    return set(layout.tracks_at[node]).difference(*(path for path in paths if leg in path))


def _nodes_near(layout: Layout, tracks: Iterable[str]) -> dict[str, float]:
    near = {node: 0.0 for name in tracks for node in (layout.tracks[name].start, layout.tracks[name].end)}
    waiting = list(near)
    while waiting:
        for track in map(layout.tracks.__getitem__, layout.tracks_at[node := waiting.pop()]):
            other, distance = track.other_end(node), near[node] + track.length_m
            if distance < near.get(other, MAX_CLEARANCE_M):
                near[other] = distance
                waiting.append(other)
    return near


def _within(layout: Layout, node: str, leg: str, reach: int) -> Iterator[tuple[str, int, int]]:
    """Each part of a track that the rails lead to from a node by one leg, within a distance."""
    waiting, most = [(node, leg, reach)], {(node, leg): reach}
    while waiting:
        node, name, left = waiting.pop()
        track = layout.tracks[name]
        length, far = round(track.length_m * 1000), track.other_end(node)
        yield (name, 0, min(left, length)) if track.start == node else (name, max(length - left, 0), length)
        paths = junction.paths if (junction := layout.junction(far)) else [layout.tracks_at[far]]
        for onto in (other for path in paths if name in path for other in path if other != name):
            if left - length > most.get((far, onto), 0):
                most[far, onto] = left - length
                waiting.append((far, onto, left - length))
