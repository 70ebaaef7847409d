"""The layout itself as a scene: tracks, points, signals, ends and their names."""

import math
from collections.abc import Iterator
from itertools import combinations

from kb.model.ground_names import GroundNames
from kb.model.layout import Track
from pointsman.diagram import geometry
from pointsman.diagram.drawing import SPACING, Drawing
from pointsman.diagram.geometry import Point
from pointsman.diagram.scene import BESIDE, Mark, Scene, Stroke

_ROAD_M = 180
_ALONG = (0, 0), (22, 0), (-22, 0), (80, 0), (-80, 0)
_END_SYMBOLS = {"buffer stop": "buffer", "boundary": "boundary", "joint": "joint"}


def furniture(drawing: Drawing) -> Scene:
    layout = drawing.layout
    tracks = [
        Stroke("track platform" if track.platform else "track", drawing.lines[name], f"track:{name}")
        for name, track in layout.tracks.items()
    ]
    wedges = [wedge for node in (*layout.switches, *layout.crossings) for wedge in _wedges(drawing, node)]
    by_length = sorted(layout.tracks.items(), key=lambda item: (not item[1].platform, -item[1].length_m))
    signalled = {signal.track for signal in layout.signals.values()}
    names = [_track_name(drawing, name, track, name in signalled) for name, track in by_length]
    signals = [signal_mark(drawing, name) for name in layout.signals]
    nodes = [_node_mark(drawing, node) for node in layout.tracks_at]
    roads, links = ([mark for mark in names if ("link" in mark.kind) == is_link] for is_link in (False, True))
    return Scene([*wedges, *tracks], [*_stations(drawing), *roads, *signals, *nodes, *links])


def signal_place(drawing: Drawing, name: str) -> tuple[Point, Point]:
    """Where a signal stands, and the way that the moves which it governs run."""
    signal = drawing.layout.signals[name]
    track = drawing.layout.tracks[signal.track]
    forward = signal.toward == track.end
    at, (dx, dy) = drawing.place(signal.track, track.length_m - signal.offset_m if forward else signal.offset_m)
    return at, (dx, dy) if forward else (-dx, -dy)


def signal_mark(drawing: Drawing, name: str) -> Mark:
    kind = drawing.layout.signals[name].kind
    at, way = signal_place(drawing, name)
    spots = (-20, -6), (-20, -12), (4, -6)
    return Mark("signal", at, way, kind, name, f"signal:{name}", spots, (-8, -13), room=13, text_room=15)


def toe_way(drawing: Drawing, node: str) -> tuple[Point, float]:
    """A node's heading, from the toe if it is a switch; and which side is free of a branch, as 1 for the right."""
    switch = drawing.layout.switches.get(node)
    if not switch:
        headings = [drawing.heading(track, node) for track in drawing.layout.tracks_at[node]]
        return max(headings, key=lambda way: abs(way[0])), -1
    toe, *legs = (drawing.heading(track, node) for track in (switch.toe, switch.normal, switch.reverse))
    straight, turning = sorted(legs, key=lambda leg: leg[0] * toe[0] + leg[1] * toe[1])
    return straight, -1 if geometry.cross(straight, turning) > 0 else 1


def _track_name(drawing: Drawing, name: str, track: Track, signalled: bool) -> Mark:
    at, way = drawing.middle(name)
    ends = drawing.layout.tracks_at[track.start], drawing.layout.tracks_at[track.end]
    whole = geometry.length(drawing.lines[name])
    if track.platform or signalled or 1 in map(len, ends) or (track.length_m >= _ROAD_M and whole > 2 * SPACING):
        room = 5 if track.platform else 9
        ground = drawing.layout.derived(GroundNames)
        platform = ground.is_map and ground.is_code(name) and ground.platform_of(name)
        text = f"Pl. {platform.number}" if platform and platform.number else name
        return Mark("name", at, way, "", text, f"track:{name}", _ALONG, room=room, text_room=room, span=whole + 1)
    return Mark("name link", at, way, text=name, id=f"track:{name}", room=30, span=max(1, whole - SPACING / 2))


def _node_mark(drawing: Drawing, node: str) -> Mark:
    kind, at = drawing.layout.node_kind(node), drawing.node(node)
    if kind in _END_SYMBOLS:
        dx, dy = drawing.heading(drawing.layout.tracks_at[node][0], node)
        return Mark("end", at, (-dx, -dy), _END_SYMBOLS[kind], id=f"node:{node}", room=20 if kind == "joint" else 7)
    way, free = toe_way(drawing, node)
    spots = (0, 5 * free), (-2, 5 * free), (2, 5 * free), (-5, -5 * free)
    return Mark("points", at, way, kind, node, f"node:{node}", spots, room=13, text_room=19)


def _wedges(drawing: Drawing, node: str) -> Iterator[Stroke]:
    """Fill the angle between two branches of one toe: no train turns there, and the tip points to the toe."""
    layout = drawing.layout
    if switch := layout.switches.get(node):
        forks = [[switch.normal, switch.reverse]]
    else:
        forks = [sorted({*a} ^ {*b}) for a, b in combinations(layout.crossings[node].paths, 2) if {*a} & {*b}]
    for fork in forks:
        legs = [drawing.leaving(track, node) for track in fork]
        opening = math.dist(*(drawing.heading(track, node) for track in fork))
        far = min(SPACING / 3.4 / max(opening, 0.12), *(geometry.length(leg) / 3 for leg in legs))
        yield Stroke("wedge", [legs[0][0], *(geometry.along(leg, far)[0] for leg in legs)])


def _stations(drawing: Drawing) -> Iterator[Mark]:
    """Each station's name over its tracks, the largest first. People find their way round a region by these."""
    middles: dict[str, list[Point]] = {}
    for name, track in drawing.layout.tracks.items():
        if track.station:
            middles.setdefault(track.station, []).append(drawing.middle(name)[0])
    for station, points in sorted(middles.items(), key=lambda item: -len(item[1])) if len(middles) > 1 else ():
        top = min(points, key=lambda point: point[1])
        yield Mark("station", top, text=station, id=f"station:{station}", spots=((0, -22), *BESIDE), room=1e-3)
