"""A whole run over a line: its stops, its time, its energy, and the use of a time allowance."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import sqrt

from kb.line import Line, Stop
from kb.stock import FLAT_OUT, Driver, Stock
from solvers.running.ceiling import Span, ceiling
from solvers.running.drive import STEP_MS, Piece, StallError, drive
from solvers.running.forces import Forces

_JOULES_PER_KWH = 3.6e6
_ON_TIME_S = 0.01


@dataclass(frozen=True)
class Trip:
    forces: Forces
    driver: Driver
    spans: list[Span]
    pieces: list[Piece]  # each stop is a piece in the mode `stand`, and so is the end

    @property
    def time_s(self) -> float:
        return self.pieces[-1].t

    @cached_property
    def used_kwh(self) -> list[float]:
        """The traction work at the wheel as each piece begins. Braking gives none back."""
        resistance, per_permille, used = self.forces.resistance, self.forces.per_permille, [0.0]
        scale = self.forces.inertia / _JOULES_PER_KWH
        for (_, start, v, a, mode, permille), (_, end, reached, _, _, _) in pairwise(self.pieces):
            pull = a + resistance(sqrt((v * v + reached * reached) / 2)) + permille * per_permille
            used.append(used[-1] + pull * (end - start) * scale if pull > 0 and mode != "coast" else used[-1])
        return used

    def passing(self, s: float) -> tuple[float, float]:
        """The time and speed at which the front first reaches `s`."""
        index = bisect_left(self.pieces, s, key=lambda piece: piece.s)
        if index < len(self.pieces) and self.pieces[index].s == s:
            return self.pieces[index].t, self.pieces[index].v
        return self.pieces[index - 1].time_at(s), self.pieces[index - 1].speed_at(s)


def travel(stock: Stock, line: Line, driver: Driver = FLAT_OUT, step: float = STEP_MS) -> Trip:
    """The run from rest to rest, with each of the line's stops. Raises `StallError`."""
    forces, spans, pieces, clock = Forces(stock), [], [], 0.0
    stretches, ends = list(line.stretches), [stretch.end_m for stretch in line.stretches]
    for start, end in pairwise([Stop(0), *line.stops, Stop(line.length_m)]):
        if start.behind is not None:
            stretches = [*start.behind, *(stretch for stretch in line.stretches if stretch.end_m > start.at_m)]
            ends = [stretch.end_m for stretch in stretches]
        leg = ceiling(
            stretches[bisect_left(ends, start.at_m - stock.length_m) : bisect_left(ends, end.at_m) + 1],
            start.at_m,
            end.at_m,
            length=stock.length_m,
            top_speed=driver.top_speed(stock),
            braking=stock.brake_ms2 * driver.braking,
        )
        run = drive(forces, driver, leg, start.at_m, step=step)
        pieces += [piece._replace(t=piece.t + clock) for piece in run] if clock else run
        spans += leg
        clock = pieces[-1].t + end.dwell_s
    return Trip(forces, driver, spans, pieces)


def travel_in(time_s: float, stock: Stock, line: Line, driver: Driver = FLAT_OUT) -> Trip:
    """The run that takes `time_s`. It coasts early, and cruises slower to use what coasting cannot."""

    def attempt(base: Driver, habit: str) -> Callable[[float], Trip | None]:
        def trip(value: float) -> Trip | None:
            try:
                return travel(stock, line, base.model_copy(update={habit: value}))
            except StallError:  # it gave away the speed that it needed for a bank
                return None

        return trip

    farthest = driver.coast_m + line.length_m + driver.top_speed(stock) ** 2 / stock.brake_ms2 / driver.braking
    best = _slowest(attempt(driver, "coast_m"), driver.coast_m, farthest, time_s, travel(stock, line, driver))
    earliest = best.driver.coast_m
    for share in (1, 0.9, 0.5, 0):  # the time can leap where a mode changes, and coasting less steps back from that
        base = driver.model_copy(update={"coast_m": driver.coast_m + (earliest - driver.coast_m) * share})
        best = _slowest(attempt(base, "cruise_kmh"), driver.top_speed(stock) * 3.6, 1, time_s, best)
    return best


def _slowest(attempt: Callable[[float], Trip | None], quick: float, slow: float, time_s: float, best: Trip) -> Trip:
    """Bisects between a setting that is quick enough and one that may not be."""
    for _ in range(32):
        if best.time_s >= time_s - _ON_TIME_S:
            break
        middle = (quick + slow) / 2
        trip = attempt(middle)
        if trip and trip.time_s <= time_s:
            quick, best = middle, trip if trip.time_s >= best.time_s else best
        else:
            slow = middle
    return best
