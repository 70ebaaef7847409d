"""The forces on a train, per unit of its inertia, so that they add up to an acceleration."""

from bisect import bisect_right
from itertools import pairwise

from kb.model.stock import GRAVITY, Stock
from kb.units import figure

_NOMINAL_KG = 1000.0  # for stock with no mass, whose motion does not depend on one


class Forces:
    """The forces on a train, which is a point mass at its front. Speeds are in m/s, and forces in m/s²."""

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.inertia = (stock.mass_t * 1000 if stock.mass_t else _NOMINAL_KG) * stock.rotating_mass  # kg
        self.per_permille = GRAVITY / 1000 / stock.rotating_mass
        self.steady = stock.accel_ms2 is not None  # nothing depends on speed, so a step may be of any length
        self._a, self._b, self._c = (term / self.inertia for term in stock.resistance)
        table = [(kmh / 3.6, newtons / self.inertia) for kmh, newtons in stock.effort] or [(0, stock.accel_ms2 or 0)]
        self._speeds = [speed for speed, _ in table]
        # The effort between two rows is `base + slope * v`. Outside the table the nearest row holds.
        slopes = [(f1 - f0) / (v1 - v0) for (v0, f0), (v1, f1) in pairwise(table)]
        between = [(f - slope * v, slope) for (v, f), slope in zip(table, slopes, strict=False)]
        self._effort = [(table[0][1], 0.0), *between, (table[-1][1], 0.0)]

    def resistance(self, v: float) -> float:
        return self._a + v * (self._b + v * self._c)

    def coasting(self, v: float) -> float:
        """The acceleration on the level with power shut off."""
        return -self._a - v * (self._b + v * self._c)

    def powering(self, v: float) -> float:
        """The acceleration on the level under full power."""
        base, slope = self._effort[bisect_right(self._speeds, v)]
        return base - self._a + v * (slope - self._b - v * self._c)

    def at_a_stand(self, permille: float) -> str:
        """Why the train cannot start here, in figures."""
        pull, drag = self.powering(0) + self._a, self._a + permille * self.per_permille
        if self.stock.mass_t is None:
            return f"it accelerates at {figure(pull)} m/s² on the level, and the gradient takes {figure(drag)} m/s²"
        pull_kn, drag_kn = (figure(force * self.inertia / 1000, 1) for force in (pull, drag))
        return f"it pulls {pull_kn} kN, against {drag_kn} kN of gradient and resistance"
