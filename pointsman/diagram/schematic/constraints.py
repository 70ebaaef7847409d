"""The two kinds of constraint that a schematic is solved from."""

from collections.abc import Hashable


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
        """False, and nothing changes, if earlier ties say otherwise."""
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

    def solve(self) -> list[int]:
        import numpy as np
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

        count = len(self._gaps)
        cells = np.repeat(np.arange(count), 2), np.array(list(self._gaps)).ravel()
        matrix = coo_array((np.tile([1.0, -1.0], count), cells), shape=(count, len(self._costs)))
        gaps = -np.array(list(self._gaps.values()), dtype=float)
        return [round(value) for value in linprog(self._costs, matrix, gaps, method="highs-ds").x]
