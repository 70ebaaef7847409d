"""Gives each piece a level and each node a place, with straight lines kept straight and every slope the same."""

import math
from itertools import pairwise

from pointsman.diagram.drawing import SPACING
from pointsman.diagram.geometry import Point
from pointsman.diagram.scene import text_width
from pointsman.diagram.schematic.constraints import Spacing
from pointsman.diagram.schematic.flow import DirectedPart
from pointsman.diagram.schematic.order import SweepStep, TrackOrder

RISE = SPACING // 2  # one level. Tracks lie two apart, so that a crossover can pass between them
RUN = 18  # across the page, for each level that a slope climbs
LEAD = 20  # level track between a node and a slope that would otherwise make a sharp corner there
_NODES_APART = 46
_CLEARANCE = 44
_ROAD_M = 100
_PASSES = 3


class Sizes:
    """How much room each piece needs, from what it is to a signaller."""

    def __init__(self, flow: DirectedPart, signals: dict[str, list[str]]) -> None:
        self.flow, layout = flow, flow.layout
        self.runs: list[int] = []  # the least level length; 0 for a mere link between points
        for piece in flow.pieces:
            track, own = layout.tracks[piece.track], signals.get(piece.track, [])
            loose = any(len(layout.tracks_at[node]) == 1 for node in (track.start, track.end))
            room = text_width(piece.track) + 44 + 14 * math.log2(1 + track.length_m / 50) + 30 * min(len(own), 8)
            self.runs.append(round(room) if own or loose or track.platform or track.length_m >= _ROAD_M else 0)
        self.crossovers = frozenset(filter(self._is_crossover, range(len(flow.pieces))))

    def _is_crossover(self, index: int) -> bool:
        """Whether the piece is the turning leg at both its ends."""
        piece = self.flow.pieces[index]
        forks = len(self.flow.sides[piece.left][1]) > 1 and len(self.flow.sides[piece.right][0]) > 1
        short = self.flow.layout.tracks[piece.track].length_m < 2 * _ROAD_M
        return forks and short and all(self.pull(index, node) < 2 for node in (piece.left, piece.right))

    def pull(self, index: int, node: int) -> float:
        """How much a piece wants to lie level with one of its nodes."""
        left, right = self.flow.sides[node]
        if len(left if index in left else right) == 1:
            return 6
        track, name = self.flow.pieces[index].track, self.flow.nodes[node]
        switch = self.flow.layout.switches.get(name or "")
        return 1 + (1.2 if switch and switch.normal == track else 0) + (0.5 if self.runs[index] else 0)


def place(flow: DirectedPart, order: TrackOrder, sizes: Sizes) -> list[list[Point]]:
    """Each piece from left to right, as six points: node, lead, slope, level run, slope, lead."""
    slim, earlier = sizes.crossovers, None
    for _ in range(_PASSES):
        levels = _levels(flow, order, sizes, slim)
        lines, earlier = _placed(flow, order, sizes, slim, levels.solve(like=earlier)), levels
        # A crossover that has to run level for a way is a track like any other, and needs a track's space.
        if not (level := {index for index in slim if lines[index][3][0] - lines[index][2][0] >= _NODES_APART}):
            break
        slim -= level
    return lines


def _placed(
    flow: DirectedPart, order: TrackOrder, sizes: Sizes, slim: frozenset[int], levels: list[int]
) -> list[list[Point]]:
    """Place the pieces. The `slim` ones may pass between two tracks that lie side by side."""
    count = len(flow.nodes)
    nodes, pieces = levels[:count], levels[count : count + len(flow.pieces)]
    leads = {
        (piece, step.node): lead for step in order.steps for piece, lead in _leads(step, sizes, nodes, pieces).items()
    }

    def reach(piece: int, node: int, level: int) -> int:
        """How far from its node a piece's slope is at some level."""
        return leads[piece, node] + RUN * abs(level - nodes[node])

    xs = Spacing(count)
    for index, piece in enumerate(flow.pieces):
        slopes = reach(index, piece.left, pieces[index]) + reach(index, piece.right, pieces[index])
        hump = (pieces[index] - nodes[piece.left]) * (pieces[index] - nodes[piece.right]) > 0
        run = 0 if index in slim and not hump else sizes.runs[index]
        least = max(slopes + max(run, _NODES_APART * hump), RUN * 2 if slopes else _NODES_APART)
        xs.apart(piece.left, piece.right, least, 1 if run else 8 if slopes else 3)
    last: dict[int, tuple[int, int]] = {}  # on each level: the node last there, and how far right of it it reaches
    for step in order.steps:
        node, spans = step.node, {nodes[step.node]: [0]}
        for side, sign in ((step.left, -1), (step.right, 1)):
            for leg in side:
                for level in range(min(nodes[node], pieces[leg]), max(nodes[node], pieces[leg]) + 1):
                    spans.setdefault(level, []).append(sign * reach(leg, node, level))
        joined = {flow.pieces[leg].left for leg in step.left}
        for level, offsets in spans.items():
            if level in last and (before := last[level])[0] not in joined:
                xs.apart(before[0], node, before[1] - min(offsets) + _CLEARANCE)
        last |= {level: (node, max(offsets)) for level, offsets in spans.items()}
    x = xs.solve()

    def end(index: int, node: int, sign: int) -> list[Point]:
        y = nodes[node] * RISE
        top = x[node] + sign * reach(index, node, pieces[index]), pieces[index] * RISE
        return [(x[node], y), (x[node] + sign * leads[index, node], y), top]

    return [[*end(i, piece.left, 1), *end(i, piece.right, -1)[::-1]] for i, piece in enumerate(flow.pieces)]


def _levels(flow: DirectedPart, order: TrackOrder, sizes: Sizes, slim: frozenset[int]) -> Spacing:
    """The levels of the nodes, and then of the pieces, to be solved for. They count down the page."""
    count = len(flow.nodes)
    ys = Spacing(count + len(flow.pieces) + 2)
    top, bottom = count + len(flow.pieces), count + len(flow.pieces) + 1
    ys.apart(top, bottom, 0, 0.5 + len(flow.pieces) / 25)  # or a long yard would drift down the page

    def stack(upper: int, lower: int) -> None:
        ys.apart(upper, lower, 1 if upper - count in slim or lower - count in slim else 2, 0.02)

    for step in order.steps:
        node, turning = step.node, _turning(flow, step, sizes, slim)
        above, below = ([] if piece is None else [count + piece] for piece in (step.above, step.below))
        for index in (node, *(count + piece for piece in step.right)):
            if not above:  # or else the piece above keeps it in, and the program is solved sooner without
                ys.apart(top, index, 0)
            if not below:
                ys.apart(index, bottom, 0)
        for column in ([node], [count + piece for piece in step.right]):
            for upper, lower in pairwise([*above, *column, *below]):
                stack(upper, lower)
        for side in (step.left, step.right):
            for index, piece in enumerate(side):
                pull, gap = sizes.pull(piece, node), 0
                if piece in turning:
                    gap = 1 if piece in slim or flow.nodes[node] is None or len(turning) == 4 else 2
                elif turning:
                    pull = 6
                if len(side) > 1 and index == 0:
                    ys.apart(count + piece, node, gap, pull)
                elif len(side) > 1 and index == len(side) - 1:
                    ys.apart(node, count + piece, gap, pull)
                else:
                    ys.together(node, count + piece, pull)
    return ys


def _turning(flow: DirectedPart, step: SweepStep, sizes: Sizes, slim: frozenset[int]) -> set[int]:
    """The pieces that must leave a node on a slope: both legs of a turn, and the lesser line of a crossing."""
    if flow.nodes[step.node] is None:
        return {*step.left, *step.right}
    if not len(step.left) == len(step.right) == 2:
        return set()
    lines = [{step.left[0], step.right[1]}, {step.left[1], step.right[0]}]
    if all(piece in slim for piece in (*step.left, *step.right)) and len(flow.paths(step.node)) == 2:
        return lines[0] | lines[1]  # scissors
    return min(lines, key=lambda line: sum(sizes.pull(p, step.node) - (p in slim) for p in line))


def _leads(step: SweepStep, sizes: Sizes, nodes: list[int], pieces: list[int]) -> dict[int, int]:
    """The slope of each node's lead.

    A toe may lie on a slope, as in a ladder, unless a branch would then double back.
    """

    def rise(index: int) -> int:
        piece, here = sizes.flow.pieces[index], nodes[step.node]
        level_at_first = pieces[index] == here and not sizes.runs[index]
        return nodes[piece.left + piece.right - step.node] - here if level_at_first else pieces[index] - here

    leads = {}
    for side, other in ((step.left, step.right), (step.right, step.left)):
        for piece in side:
            sharp = any(rise(piece) * rise(leg) > 0 for leg in other)
            level_leg = len(side) > 1 and pieces[piece] == nodes[step.node] and rise(piece)
            leads[piece] = LEAD if (sharp and len(side) == 1) or level_leg else 0
    return leads
