"""The directions in which tracks leave a node, as a layout's coordinates give them."""

import math
from collections.abc import Sequence

from kb.model.layout import Layout

XY = tuple[float, float]

HAIRPIN = "the coordinates contradict the connections, since a move through here would turn back on itself"
_SHARPEST = math.radians(30)  # between two tracks that connect. A diagram may well draw them at a right angle


def line_from(layout: Layout, name: str, node: str) -> list[XY]:
    """A track as it is drawn, from one of its ends. It is empty if an end has no coordinates."""
    track = layout.tracks[name]
    if track.start not in layout.nodes or track.end not in layout.nodes:
        return []
    first, last = layout.nodes[track.start], layout.nodes[track.end]
    return [(first.x, first.y), *track.shape, (last.x, last.y)][:: 1 if node == track.start else -1]


def bearing(line: Sequence[XY], least: float = 0) -> float | None:
    """In radians clockwise from north, to the first point that is more than `least` from the start."""
    far = next((point for point in line if math.dist(line[0], point) > least), None)
    return far and math.atan2(far[0] - line[0][0], far[1] - line[0][1])


def left_to_right(layout: Layout, node: str, track: str) -> list[str]:
    """The tracks that a move from `track` can take at a junction, from the left. It is empty if that is not known."""
    junction = layout.junction(node)
    order = list(junction.clockwise) if junction else []
    if junction and not order and not any(layout.tracks[leg].shape for leg in layout.tracks_at[node]):
        bearings = {bearing(line_from(layout, leg, node)): leg for leg in layout.tracks_at[node]}
        known = sorted(one for one in bearings if one is not None)
        order = [bearings[one] for one in known] if len(known) == len(layout.tracks_at[node]) else []
    if not junction or not order:
        return []
    onward = {leg for path in junction.paths if track in path for leg in path} - {track}
    return [leg for leg in order[order.index(track) :] + order[: order.index(track)] if leg in onward]


def is_hairpin(layout: Layout, node: str) -> bool:
    """Whether two tracks that connect at a junction are drawn leaving it on the same side."""
    if not (junction := layout.junction(node)) or layout.node_kind(node) == "turntable":
        return False
    bearings = {leg: bearing(line_from(layout, leg, node), 2) for leg in layout.tracks_at[node]}
    pairs = ((bearings[one], bearings[other]) for one, other in junction.paths)
    return any(a is not None and b is not None and abs(math.remainder(a - b, math.tau)) < _SHARPEST for a, b in pairs)
