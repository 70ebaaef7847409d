"""Drives a train under its speed profile, in the six modes of Choi and Gu.

A run is a chain of pieces, each at one acceleration. A piece is cut exactly where it meets the limit, the
braking curve or the point to coast from, so no step size can cause overspeed or an overrun.
"""

from collections.abc import Callable, Sequence
from math import inf, sqrt
from typing import Literal, NamedTuple

from kb.model.stock import Driver
from solvers.running.ceiling import Span
from solvers.running.forces import Forces

Mode = Literal["accelerate", "approach", "hold", "coast", "ease", "brake", "stand"]

STEP_MS = 0.33  # the most that the speed changes in one step, where the forces depend on it
_STEP_S = 25  # the longest step, for each m/s of that,
_LEAST_SHARE = 0.005  # unless the speed would change by less than this share of it
_CLOSE = 1e-7  # two speeds, or two places, as near as this are the same
_BALANCED = 1e-7  # m/s²
_CRAWL, _FEEBLE = 0.05, 1e-4  # a train this slow (m/s) that gains less than this (m/s²) has stalled


class Piece(NamedTuple):
    """A part of a run at one acceleration, given by how it begins. It lasts until the next one begins."""

    t: float
    s: float
    v: float
    a: float
    mode: Mode
    permille: float = 0

    def time_at(self, s: float) -> float:
        run = s - self.s
        if run <= 0:
            return self.t
        squared = self.v * self.v + 2 * self.a * run
        return self.t + 2 * run / (self.v + (sqrt(squared) if squared > 0 else 0))

    def speed_at(self, s: float) -> float:
        return _speed(self.v, self.a, s - self.s)


class Stall(NamedTuple):
    """The place where a train cannot go any further, and why."""

    at_m: float
    permille: float
    forces: str  # why, in figures


class StallError(Exception):
    """Ends a drive that stalls. The solvers return its `stall` as their hindrance."""

    def __init__(self, stall: Stall) -> None:
        super().__init__(stall)
        self.stall = stall


def drive(
    forces: Forces, driver: Driver, spans: Sequence[Span], s: float, v: float = 0, step: float = STEP_MS
) -> list[Piece]:
    """The run from place `s` and speed `v` at time 0. Its last piece is at the end of the spans, and has no length."""
    cab = _Drive(forces, driver, s, v, step)
    for span in spans:
        if span.end > s:
            cab.cover(span)
    runs_on = spans and spans[-1].target_speed
    return [*cab.pieces, Piece(cab.t, cab.s, cab.v, 0, "hold") if runs_on else Piece(cab.t, cab.s, 0, 0, "stand")]


class _Drive:
    def __init__(self, forces: Forces, driver: Driver, s: float, v: float, step: float) -> None:
        self.forces, self.driver, self.step = forces, driver, step
        self.t, self.s, self.v = 0.0, s, v
        self.pieces: list[Piece] = []

    def cover(self, span: Span) -> None:
        """Choose a mode and run a piece in it, until the span ends."""
        end, limit, permille, coasting, target, target_speed, braking = span
        self.permille, self.grade = permille, permille * self.forces.per_permille
        self.braking, habit = braking, self.driver.coast_m
        # From any place and speed, `s + v² / 2b` is where braking would bring the train to rest.
        brake_at = target + target_speed**2 / (2 * braking)
        coast_at = brake_at - habit if habit and target_speed < limit else inf
        cruise_until = min(coast_at, brake_at)
        floor = min(self.driver.coast_above_kmh / 3.6, limit)
        while self.s < end:
            v, rest = self.v, self.s + self.v**2 / (2 * braking)
            if rest >= brake_at - _CLOSE:
                gently = target_speed > 0 and self.driver.braking < 1
                self._run("ease" if gently else "brake", -braking, end, sqrt(max(2 * braking * (brake_at - end), 0)))
            elif v > limit + _CLOSE:
                self._steady("brake", -braking, end, limit, inf, inf)
            elif coasting:
                self._without_power(end, limit, brake_at)
            elif rest < coast_at - _CLOSE:
                self._power(end, limit, cruise_until)
            elif floor - _CLOSE <= v < target_speed - _CLOSE:
                self._approach(span, brake_at)
            else:
                slowest = max(floor, target_speed) if v >= target_speed - _CLOSE else floor
                self._coast(end, slowest, limit, brake_at)

    def _power(self, end: float, top: float, rest_by: float) -> None:
        """Full power up to the speed `top`, which is then held."""
        a = self.forces.powering(self.v) - self.grade
        if self.v < _CRAWL and a < _FEEBLE and (self.v < top - _CLOSE or a < 0):
            raise StallError(Stall(self.s, self.permille, self.forces.at_a_stand(self.permille)))
        if self.v >= top - _CLOSE and a >= 0:
            self._steady("hold", 0, end, 0, inf, rest_by)
        else:
            self._follow("accelerate", self.forces.powering, a, end, 0, top, rest_by)

    def _without_power(self, end: float, limit: float, rest_by: float) -> None:
        if self.v < _CRAWL and self.forces.coasting(self.v) - self.grade < _FEEBLE:
            raise StallError(Stall(self.s, self.permille, "there is no power there"))
        self._coast(end, 0, limit, rest_by)

    def _coast(self, end: float, floor: float, limit: float, rest_by: float) -> None:
        """Coast: use no power unless the speed would fall below `floor`, and no brake unless it would pass `limit`."""
        a = self.forces.coasting(self.v) - self.grade
        if self.v < floor - _CLOSE or (self.v <= floor + _CLOSE and a < 0):
            self._power(end, floor, rest_by)
        elif self.v >= limit - _CLOSE and a > 0:
            self._steady("hold", 0, end, 0, inf, rest_by)
        else:
            self._follow("coast", self.forces.coasting, a, end, floor, limit, rest_by)

    def _approach(self, span: Span, rest_by: float) -> None:
        """Use just enough power to meet the lower limit ahead, where full power would have to be braked away."""
        a = (span.target_speed**2 - self.v**2) / (2 * (span.target - self.s))
        end = min(span.end, self.s + self._stride(a))
        reached = sqrt(self.v**2 + 2 * a * (end - self.s))
        if self.forces.coasting(self.v) - self.grade > a:  # the bank alone does it, so there is no need to brake
            self._coast(span.end, self.v, span.limit, rest_by)
        elif min(self.forces.powering(self.v), self.forces.powering(reached)) - self.grade < a:
            self._power(span.end, span.target_speed, rest_by)
        else:
            self._run("approach", a, end, reached)

    def _follow(
        self, mode: Mode, force: Callable[[float], float], a: float, end: float, low: float, top: float, rest_by: float
    ) -> None:
        """One step under a force that depends on speed, at the acceleration that it has in mid-step."""
        if self.forces.steady or -_BALANCED < a < _BALANCED:
            self._steady(mode, a if self.forces.steady else 0, end, low, top, rest_by)
            return
        v, grade, stride = self.v, self.grade, self._stride(a)
        room = self._room(a, end, low, top, rest_by)[0]
        run = room if room < stride else stride
        guess = _speed(v, a, run)
        last = force(guess) - grade
        if last * a <= 0:  # the forces balance within the step
            balance = _balance(force, grade, v, guess)
            low, top = (low, balance) if a > 0 else (balance, top)
            self._steady(mode, a / 2 if abs(balance - v) > _CLOSE else 0, end, low, top, rest_by)
            return
        middle = force((v + _speed(v, (a + last) / 2, run)) / 2) - grade
        self._steady(mode, middle if middle * a > 0 else a, end if run < stride else self.s + run, low, top, rest_by)

    def _stride(self, a: float) -> float:
        if self.forces.steady:
            return inf
        seconds = 1 / abs(a)
        if seconds > _STEP_S:
            seconds = max(_STEP_S, seconds * _LEAST_SHARE)
        seconds *= self.step
        mean = self.v + a * seconds / 2
        return seconds * (mean if mean > self.v / 2 else self.v / 2)

    def _room(self, a: float, end: float, low: float, top: float, rest_by: float) -> tuple[float, float | None]:
        """How far the train can go at `a` before the mode is chosen again, and its speed if reaching that is why."""
        v, run, speed = self.v, end - self.s, None
        if a:
            bound = top if a > 0 else low
            if (reach := (bound * bound - v * v) / (2 * a)) <= run:
                run, speed = reach, bound
        if a > -self.braking:
            reach = (rest_by - self.s - v * v / (2 * self.braking)) / (1 + a / self.braking)
            if reach < run:
                run, speed = reach, None
        return run, speed

    def _steady(self, mode: Mode, a: float, end: float, low: float, top: float, rest_by: float) -> None:
        run, speed = self._room(a, end, low, top, rest_by)
        if speed is None:
            speed = _speed(self.v, a, run)
        self._run(mode, a, end if end - self.s - run < _CLOSE else self.s + run, speed)

    def _run(self, mode: Mode, a: float, end: float, speed: float) -> None:
        if end > self.s and self.v + speed > 0:
            self.pieces.append(Piece(self.t, self.s, self.v, a, mode, self.permille))
            self.t += 2 * (end - self.s) / (self.v + speed)
        self.s, self.v = end, speed


def _speed(v: float, a: float, run: float) -> float:
    squared = v * v + 2 * a * run
    return sqrt(squared) if squared > 0 else 0.0


def _balance(force: Callable[[float], float], grade: float, near: float, far: float) -> float:
    """The speed between `near` and `far` at which `force` just meets the gradient."""
    gaining = force(near) > grade
    for _ in range(50):
        middle = (near + far) / 2
        near, far = (middle, far) if (force(middle) > grade) == gaining else (near, middle)
    return near
