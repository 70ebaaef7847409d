"""Which track lies above which, found by sweeping from left to right.

Two tracks that never cross keep their order, and a track that passes a node passes all its legs on one side. Those
ties bind the choices at far-apart switches to each other, so the sweep can make each choice as it meets it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from pointsman.diagram.schematic.constraints import Parity
from pointsman.diagram.schematic.flow import DirectedPart

Pair = tuple[int, int]


@dataclass(frozen=True)
class SweepStep:
    """One node as the sweep meets it. Pieces are listed from the top."""

    node: int
    left: list[int]
    right: list[int]
    above: int | None  # the nearest piece that passes over the node
    below: int | None


@dataclass
class TrackOrder:
    """Which piece lies above which, at each node of the sweep."""

    steps: list[SweepStep] = field(default_factory=list)
    crossings: int = 0
    nested: set[Pair] = field(default_factory=set)  # nodes that must stay in this order for a spur to fit its space

    def siblings(self) -> list[Pair]:
        """Each two pieces on one side of a node, the upper first."""
        return [pair for step in self.steps for side in (step.left, step.right) for pair in combinations(side, 2)]


@dataclass(frozen=True)
class _Gap:
    """The space between two neighbouring pieces."""

    opened_at: frozenset[int] = frozenset()
    loose_ends: frozenset[int] = frozenset()


def sweep(flow: DirectedPart, xs: Sequence[int], known: Sequence[Pair], wished: Sequence[Pair] = ()) -> TrackOrder:
    """Order the pieces.

    In each pair the upper is first. A `known` pair is kept even if it costs a crossing, and a `wished` one is not.
    """
    nodes = sorted(range(len(flow.nodes)), key=lambda node: xs[node])
    ties, order = _Ties(flow, nodes, known, wished), TrackOrder()
    active: list[int] = []
    gaps = [_Gap()]
    for node in nodes:
        arriving, leaving = flow.sides[node]
        rows = sorted(active.index(piece) for piece in arriving)
        left = [active[row] for row in rows]
        active = [piece for piece in active if piece not in arriving]
        if rows:
            row = ties.best_row(leaving, active, range(rows[0], rows[-1] - len(rows) + 2))
            order.crossings += rows[-1] - rows[0] + 1 - len(rows)
        else:
            row = ties.best_row(leaving, active, range(len(active) + 1))
        right = ties.stacked(leaving, outward_is_up=2 * row <= len(active))
        for index, other in enumerate(active if not rows else ()):
            ties.settle(other, right[0], index < row)
        above, below = active[row - 1] if row else None, active[row] if row < len(active) else None
        order.steps.append(SweepStep(node, left, right, above, below))
        active[row:row] = right
        _follow_gaps(gaps, order, rows, row)
    return order


def _follow_gaps(gaps: list[_Gap], order: TrackOrder, rows: list[int], row: int) -> None:
    step = order.steps[-1]
    if rows and rows[-1] - rows[0] >= len(rows):  # it crosses something, so nothing is enclosed
        for crossed in reversed(rows):
            del gaps[crossed + 1]
        gaps[row + 1 : row + 1] = [_Gap()] * len(step.right)
        return
    upper, lower = gaps[row], gaps[row + len(rows)]
    order.nested |= {(end, step.node) for gap in gaps[row + 1 : row + len(rows)] for end in gap.loose_ends}
    if not rows:
        order.nested |= {(opener, step.node) for opener in upper.opened_at}
    if step.right:
        between = [_Gap(frozenset({step.node}))] * (len(step.right) - 1)
        gaps[row : row + len(rows) + 1] = [upper, *between, lower]
    else:
        outside = row == 0 or row + len(rows) == len(gaps) - 1
        joined = _Gap(upper.opened_at | lower.opened_at, upper.loose_ends | lower.loose_ends | {step.node})
        gaps[row : row + len(rows) + 1] = [_Gap() if outside else joined]


class _Ties:
    """For two pieces that run side by side, whether the first is above the second."""

    def __init__(self, flow: DirectedPart, nodes: list[int], known: Sequence[Pair], wished: Sequence[Pair]) -> None:
        self.flow, self.parity = flow, Parity()
        for upper, lower in known:
            self.settle(upper, lower, True)
        for node in nodes:
            self._cross_over(node)
        passing: dict[int, None] = {}
        for node in nodes:
            left, right = flow.sides[node]
            for piece in left:
                del passing[piece]
            first, *others = *left, *right
            for other in passing:
                for leg in others:
                    self._alike((first, other), (leg, other))
            passing |= dict.fromkeys(right)
        for upper, lower in wished:
            self.settle(upper, lower, True)

    def settle(self, a: int, b: int, wish: bool) -> bool:
        return self.parity.settle((min(a, b), max(a, b)), wish ^ (a > b)) ^ (a > b)

    def best_row(self, leaving: list[int], active: list[int], rows: range) -> int:
        """Where among the active pieces a node breaks the fewest ties. The outside is preferred."""
        if len(rows) == 1 or not leaving:
            return rows[0]
        # Ties that follow one unknown vote on it. Each step down changes one vote, so the count is kept running.
        votes: dict[Hashable, list[int]] = {}
        cast = []
        for index, other in enumerate(active):
            root, unlike = self.parity.find((min(leaving[0], other), max(leaving[0], other)))
            vote = unlike ^ (index < rows[0]) ^ (other > leaving[0])
            votes.setdefault(root, [0, 0])[vote] += 1
            cast.append((root, vote))

        def outvoted(root: Hashable) -> int:
            return votes[root][1] if root is None else min(votes[root])

        broken = {rows[0]: sum(map(outvoted, votes))}
        for row in rows[1:]:
            root, vote = cast[row - 1]
            before = outvoted(root)
            votes[root][vote] -= 1
            votes[root][not vote] += 1
            broken[row] = broken[row - 1] + outvoted(root) - before
        return min(rows, key=lambda row: (broken[row], min(row, len(active) - row + 0.5)))

    def stacked(self, pieces: list[int], outward_is_up: bool) -> list[int]:
        """Pieces that leave one node, from the top. If nothing binds them, spurs go outside, and the rest by name."""
        wins, spurs = dict.fromkeys(pieces, 0), self.flow.spurs
        for a, b in combinations(pieces, 2):
            wish = (a in spurs) == outward_is_up if (a in spurs) != (b in spurs) else a < b
            wins[a if self.settle(a, b, wish) else b] += 1
        return sorted(pieces, key=lambda piece: -wins[piece])

    def _alike(self, first: Pair, second: Pair) -> None:
        (a, b), (c, d) = first, second
        self.parity.tie((min(a, b), max(a, b)), (min(c, d), max(c, d)), (a > b) ^ (c > d))

    def _cross_over(self, node: int) -> None:
        """At a diamond or a single slip, the track that comes in on top goes out underneath."""
        left, right = self.flow.sides[node]
        paths = [set(path) for path in self.flow.paths(node)]
        if len(left) == len(right) == 2 and len(paths) < 4:
            for c, d in (right, right[::-1]):
                pairs = (left[0], c), (left[1], d)
                if all({self.flow.pieces[piece].track for piece in pair} in paths for pair in pairs):
                    self._alike((left[0], left[1]), (d, c))
