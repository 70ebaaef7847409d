"""Turns every track to run from left to right, so that a train never changes direction on the page."""

import cmath
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from kb.model.layout import Layout
from kb.model.network import Network
from pointsman.diagram.camera import grain
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.schematic.constraints import Parity


@dataclass(frozen=True)
class TrackPiece:
    """A track, or one leg of a track that has to turn back, as in a balloon loop or a circle."""

    track: str
    left: int
    right: int


@dataclass
class DirectedPart:
    """One connected part of a layout, as a graph with no cycle. Nodes and pieces go by their index."""

    layout: Layout
    nodes: list[str | None]  # `None` is a turn
    pieces: list[TrackPiece] = field(default_factory=list)

    @cached_property
    def sides(self) -> list[tuple[list[int], list[int]]]:
        """For each node, the pieces on its left and those on its right."""
        sides: list[tuple[list[int], list[int]]] = [([], []) for _ in self.nodes]
        for index, piece in enumerate(self.pieces):
            sides[piece.right][0].append(index)
            sides[piece.left][1].append(index)
        return sides

    @cached_property
    def spurs(self) -> set[int]:
        """The pieces that lead only to loose ends."""
        meeting = [{*left, *right} for left, right in self.sides]
        spurs, loose = set(), [node for node, pieces in enumerate(meeting) if len(pieces) == 1]
        while loose:
            if meeting[node := loose.pop()]:
                spurs.add(index := meeting[node].pop())
                other = self.pieces[index].left + self.pieces[index].right - node
                meeting[other].discard(index)
                if len(meeting[other]) == 1:
                    loose.append(other)
        return spurs

    def paths(self, node: int) -> list[tuple[str, str]]:
        name = self.nodes[node]
        return [] if name is None else paths(self.layout, name)

    def turn(self) -> int:
        self.nodes.append(None)
        return len(self.nodes) - 1


def paths(layout: Layout, node: str) -> list[tuple[str, str]]:
    """The pairs of tracks that connect at a node."""
    if switch := layout.switches.get(node):
        return [(switch.toe, switch.normal), (switch.toe, switch.reverse)]
    if crossing := layout.crossings.get(node):
        return list(crossing.paths)
    first, *rest = layout.tracks_at[node]
    return [(first, other) for other in rest]


def flows(layout: Layout, on_map: Drawing | None) -> Iterator[DirectedPart]:
    """Each unconnected part."""
    network, rightward = layout.derived(Network), _rightward(layout, on_map)
    parts: dict[int, list[str]] = {}
    for name in network.names:
        parts.setdefault(network.parts[name], []).append(name)
    for names in parts.values():
        ends = list(
            dict.fromkeys(end for name in names for end in (layout.tracks[name].start, layout.tracks[name].end))
        )
        flow, index = DirectedPart(layout, [*ends]), {node: number for number, node in enumerate(ends)}
        for name in names:
            track = layout.tracks[name]
            a, b = index[track.start], index[track.end]
            match rightward[name, track.start], rightward[name, track.end]:
                case True, False:
                    flow.pieces.append(TrackPiece(name, a, b))
                case False, True:
                    flow.pieces.append(TrackPiece(name, b, a))
                case True, True:
                    flow.pieces += [TrackPiece(name, a, turn := flow.turn()), TrackPiece(name, b, turn)]
                case _:
                    flow.pieces += [TrackPiece(name, turn := flow.turn(), a), TrackPiece(name, turn, b)]
        _open_circles(flow)
        yield flow


def _rightward(layout: Layout, on_map: Drawing | None) -> dict[tuple[str, str], bool]:
    """For each end of each track, whether the track leaves that node to the right."""
    ties = Parity()
    for node in layout.tracks_at:
        for a, b in paths(layout, node):
            ties.tie((a, node), (b, node), True)
    # Shortest first, so that a turn falls in a long track rather than among the points.
    for name, track in sorted(layout.tracks.items(), key=lambda item: (item[1].length_m, item[0])):
        ties.tie((name, track.start), (name, track.end), True)
    for node, crossing in layout.crossings.items():
        for (a, _), (b, _) in zip(crossing.paths, crossing.paths[1:], strict=False):
            (ax, ay), (bx, by) = (on_map.heading(track, node) if on_map else (1, 0) for track in (a, b))
            ties.tie((a, node), (b, node), ax * bx + ay * by < 0)
    votes: Counter[object] = Counter()
    axis = map_axis(on_map) if on_map else 1
    for name, track in layout.tracks.items():
        root, unlike = ties.find((name, track.start))
        run = ((complex(*on_map.lines[name][-1]) - complex(*on_map.lines[name][0])) / axis).real if on_map else 1
        votes[root] += round(-run if unlike else run)
    found = {(name, node): ties.find((name, node)) for name, t in layout.tracks.items() for node in (t.start, t.end)}
    return {end: (votes[root] >= 0) ^ unlike for end, (root, unlike) in found.items()}


def map_axis(on_map: Drawing) -> complex:
    """The direction on the map that is shown as rightward."""
    return cmath.rect(1, grain(list(on_map.lines.values())) or 0)


def _open_circles(flow: DirectedPart) -> None:
    """Send the longest track of each circle back to the left, between two turns."""
    while circle := _circle(flow):
        index = max(circle, key=lambda i: flow.layout.tracks[flow.pieces[i].track].length_m)
        piece, west, east = flow.pieces[index], flow.turn(), flow.turn()
        flow.pieces[index] = TrackPiece(piece.track, piece.left, east)
        flow.pieces += [TrackPiece(piece.track, west, east), TrackPiece(piece.track, west, piece.right)]


def _circle(flow: DirectedPart) -> list[int]:
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for piece in flow.pieces:
        sorter.add(piece.right, piece.left)
    try:
        sorter.prepare()
    except CycleError as error:
        steps = set(pairwise(error.args[1]))
        return [index for index, piece in enumerate(flow.pieces) if (piece.left, piece.right) in steps]
    return []
