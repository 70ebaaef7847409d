"""The two kinds of constraint that a schematic is solved from."""

from collections.abc import Hashable
from math import inf


class Parity:
    """Yes-or-no unknowns, tied in pairs as alike or unlike. The unknown `None` stands for no."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, tuple[Hashable, bool]] = {}

    def find(self, key: Hashable) -> tuple[Hashable, bool]:
        """The unknown that `key` follows, and whether it is unlike it."""
        path, unlike = [], False
        while key in self._parents:
            path.append((key, unlike))
            key, step = self._parents[key]
            unlike ^= step
        for passed, before in path:
            self._parents[passed] = key, unlike ^ before
        return key, unlike

    def tie(self, a: Hashable, b: Hashable, unlike: bool) -> bool:
        """Tie two unknowns. Returns false, and changes nothing, if earlier ties contradict it."""
        (first, flipped), (second, other) = self.find(a), self.find(b)
        if first == second:
            return flipped ^ other == unlike
        if first is None:
            first, second = second, first
        self._parents[first] = second, flipped ^ other ^ unlike
        return True

    def settle(self, key: Hashable, wish: bool) -> bool:
        """The value of `key`, which is `wish` unless it is already bound."""
        return wish if self.tie(key, None, wish) else not wish


class Spacing:
    """Positions on one axis, kept apart by least gaps and drawn together by weights.

    Every constraint is a difference of two positions, so whole gaps give whole positions.
    """

    def __init__(self, count: int) -> None:
        self._costs = [0.0] * count
        self._gaps: dict[tuple[int, int], float] = {}
        self._basis: object = None

    def apart(self, low: int, high: int, gap: float, pull: float = 0) -> None:
        self._gaps[low, high] = max(gap, self._gaps.get((low, high), gap))
        self._costs[low] -= pull
        self._costs[high] += pull

    def together(self, a: int, b: int, pull: float) -> None:
        """Draw two positions together, whichever is the higher."""
        below = len(self._costs)
        self._costs.append(0)
        self.apart(below, a, 0, pull)
        self.apart(below, b, 0, pull)

    def solve(self, like: "Spacing | None" = None) -> list[int]:
        """The positions. `like` is a solved problem that differs in a few gaps and weights, and is a quicker start."""
        import highspy

        columns, rows, model = len(self._costs), len(self._gaps), highspy.HighsLp()
        model.num_col_, model.num_row_, model.col_cost_ = columns, rows, self._costs
        model.col_lower_, model.col_upper_ = [0] * columns, [inf] * columns
        model.row_lower_, model.row_upper_ = list(self._gaps.values()), [inf] * rows
        matrix = model.a_matrix_
        matrix.format_, matrix.start_ = highspy.MatrixFormat.kRowwise, list(range(0, 2 * rows + 1, 2))
        matrix.index_, matrix.value_ = [index for pair in self._gaps for index in pair], [-1, 1] * rows
        solver = highspy.Highs()
        for option, value in {"output_flag": False, "solver": "simplex", "presolve": "off"}.items():
            solver.setOptionValue(option, value)
        solver.passModel(model)
        if like:
            solver.setBasis(like._basis)
        solver.run()
        self._basis = solver.getBasis()
        return [round(value) for value in solver.getSolution().col_value]
