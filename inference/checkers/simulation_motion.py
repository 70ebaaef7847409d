"""For the simulation checker: one train's recorded motion, and whether a real train could have made it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf, sqrt

from inference.checkers.simulation_paths import fail
from kb.model.simulation import Motion
from kb.model.stock import GRAVITY, Stock
from kb.units import clock

CLOSE_M, CLOSE_S, _CLOSE_MS = 2e-3, 1e-3, 5e-3
_SAME_M = 1e-6


def _most_acceleration(stock: Stock, fall_permille: float) -> float:
    """The acceleration with the greatest effort and no resistance, down this gradient."""
    falling = GRAVITY * fall_permille / 1000 / stock.rotating_mass
    if stock.effort and stock.mass_t:
        return falling + max(newtons for _, newtons in stock.effort) / (stock.mass_t * 1000 * stock.rotating_mass)
    return falling + (stock.accel_ms2 or 0)


class RecordedMotion:
    """One train's recorded motion, from which its place and speed at any time can be read."""

    def __init__(self, train: str, rows: Sequence[Motion], stock: Stock, fall_permille: float) -> None:
        self.train, self.rows = train, rows
        self.times, self.places, self.speeds = [r[0] for r in rows], [r[1] for r in rows], [r[2] for r in rows]
        brake, pull = -stock.brake_ms2 - 1e-9, _most_acceleration(stock, fall_permille) + 1e-6
        for (t, s, v, a, mode), (until, place, speed, _, _) in pairwise(rows):
            took = until - t
            if took < -CLOSE_S or abs(s + took * (v + a * took / 2) - place) > CLOSE_M + (place - s) * 1e-5:
                fail(f"train {train} jumped at {clock(until)}")
            if abs(v + a * took - speed) > _CLOSE_MS or speed < 0:
                fail(f"train {train} changed speed in no time at {clock(until)}")
            if a < brake and mode in ("brake", "ease"):  # a bank may slow it more than its brake would
                fail(f"train {train} braked harder than it can at {clock(t)}")
            if a > pull and took > CLOSE_S:
                fail(f"train {train} gained speed faster than it can at {clock(t)}")
        self.check_limits([(0, inf, stock.max_speed_kmh / 3.6, "its stock")])

    def check_limits(self, limits: Iterable[tuple[float, float, float, str]]) -> None:
        """Check the train's speed. Each limit is a speed in m/s that the head keeps to between two places."""
        places = self.places
        for start, end, most, what in limits:
            if start <= min(end, places[-1]):
                first, last = bisect_left(places, start), bisect_right(places, end)
                speed = max(self._speed_by(first, start), self._speed_by(last, end), *self.speeds[first:last])
                if speed > most + _CLOSE_MS:
                    fail(f"train {self.train} ran at {speed * 3.6:.1f} km/h, and {what} allows {most * 3.6:g}")

    def _speed_by(self, index: int, place: float) -> float:
        if not 0 < index < len(self.rows):
            return 0
        _, s, v, a, _ = self.rows[index - 1]
        return sqrt(max(v * v + 2 * a * (place - s), 0))

    def place_at(self, time: float) -> float:
        t, s, v, a, _ = self.rows[max(bisect_right(self.times, time) - 1, 0)]
        return s + (time - t) * (v + a * (time - t) / 2)

    def speed_at(self, time: float) -> float:
        t, _, v, a, _ = self.rows[max(bisect_right(self.times, time) - 1, 0)]
        return v + a * (time - t)

    def overruns(self, times: Iterable[float], places: Iterable[float]) -> float | None:
        """The first of `places` that the head has passed before its time in `times`.

        Both lists must be in rising order.
        """
        starts, ends, ahead = [*self.times, inf], [*self.places, self.places[-1]], -inf
        t = s = v = a = bound = 0.0
        for time, place in zip(times, places, strict=True):
            if time >= ahead:
                index = min(bisect_right(starts, time), len(self.rows))
                ahead, bound = starts[index], ends[index] - CLOSE_M
                t, s, v, a, _ = self.rows[max(index - 1, 0)]
            if bound > place and (ahead == inf or s + (time - t) * (v + a * (time - t) / 2) > place + CLOSE_M):
                return place
        return None

    def reaching(self, places: Iterable[float]) -> list[float]:
        """When the head first reaches each of `places`, which must be in rising order."""
        return self._when(places, -_SAME_M)

    def passing(self, places: Iterable[float]) -> list[float]:
        """When the head goes on beyond each of `places`."""
        return self._when(places, _SAME_M)

    def _when(self, places: Iterable[float], slip: float) -> list[float]:
        found, rows, starts, ahead = [], self.rows, [*self.places, inf], -inf
        t = s = v = a = 0.0
        for place in places:
            if place + slip >= ahead:
                index = bisect_right(starts, place + slip)
                ahead = starts[index]
                t, s, v, a, _ = rows[max(index - 1, 0)]
            if ahead == inf:
                found.append(inf)
            elif place <= s + _SAME_M:
                found.append(t)
            else:
                squared = v * v + 2 * a * (place - s)
                found.append(t + 2 * (place - s) / (v + sqrt(squared) if squared > 0 else v))
        return found
