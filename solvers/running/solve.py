"""One train's run over a line: as its driver would make it, or in a given time."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from kb.model.line import Line, Stop
from kb.model.stock import FLAT_OUT, Driver, Stock
from solvers.result import Result
from solvers.running.ceiling import Span, ceiling, most_speed
from solvers.running.drive import STEP_MS, Piece, StallError, drive
from solvers.running.forces import Forces
from solvers.running.trip import RunProfile

_ON_TIME_S, _SAME_MS = 0.01, 1e-3
_HALVINGS = 32


class RunningProblem(NamedTuple):
    """A train, its driver and the line that it is to run."""

    stock: Stock
    line: Line
    driver: Driver = FLAT_OUT
    time_s: float = 0  # that `travel_in_time` is to take
    entry_speed: float = 0  # m/s. It is less if the line allows no more,
    exit_speed: float = 0  # and so is this, or if the train cannot reach it


class Settings(NamedTuple):
    """How finely a run is worked out."""

    step_ms: float = STEP_MS  # the most that the speed changes in one step


def travel(problem: RunningProblem, settings: Settings) -> Result[RunProfile]:
    """The run, with each of the line's stops. Its hindrance is a `Stall`."""
    stock, line, driver, _, entry_speed, exit_speed = problem
    forces, clock = Forces(stock), 0.0
    spans: list[Span] = []
    pieces: list[Piece] = []
    stretches, ends = list(line.stretches), [stretch.end_m for stretch in line.stretches]
    for start, end in pairwise([Stop(0), *line.stops, Stop(line.length_m)]):
        if start.behind is not None:
            stretches = [*start.behind, *(stretch for stretch in line.stretches if stretch.end_m > start.at_m)]
            ends = [stretch.end_m for stretch in stretches]
        near = stretches[bisect_left(ends, start.at_m - stock.length_m) : bisect_left(ends, end.at_m) + 1]
        leg = ceiling(near, start.at_m, end.at_m, stock, driver, (), exit_speed * (end.at_m == line.length_m))
        speed = 0 if pieces or not entry_speed else min(entry_speed, most_speed(leg, 0))
        try:
            run = drive(forces, driver, leg, start.at_m, speed, step=settings.step_ms)
        except StallError as error:
            return Result([], len(pieces), hindrance=error.stall)
        pieces += [piece._replace(t=piece.t + clock) for piece in run] if clock else run
        spans += leg
        clock = pieces[-1].t + end.dwell_s
    return Result([RunProfile(forces, driver, spans, pieces)], len(pieces))


def travel_in_time(problem: RunningProblem, settings: Settings) -> Result[RunProfile]:
    """The run that comes nearest to `time_s`. It coasts early, and cruises slower to use what coasting cannot."""
    stock, line, driver, time_s, *_ = problem
    quickest = travel(problem, settings)
    if not quickest.answers:
        return quickest
    best, work = quickest.answers[0], quickest.work

    def slow_down(base: Driver, habit: str, quick: float, slow: float) -> None:
        """Bisects a habit, between a value that is quick enough and one that may not be."""
        nonlocal best, work
        for _ in range(_HALVINGS):
            if best.time_s >= time_s - _ON_TIME_S:
                return
            middle = (quick + slow) / 2
            tried = travel(problem._replace(driver=base.model_copy(update={habit: middle})), settings)
            work += tried.work
            # It may stall, having given away the speed for a bank, or fall short of the speeds at its ends.
            if not tried.answers or tried.answers[0].time_s > time_s or not _same_ends(tried.answers[0], best):
                slow = middle
            else:
                quick, best = middle, max(tried.answers[0], best, key=lambda trip: trip.time_s)

    top_speed = driver.top_speed(stock)
    slow_down(driver, "coast_m", driver.coast_m, driver.coast_m + line.length_m + top_speed**2 / driver.brake(stock))
    sooner_m = best.driver.coast_m - driver.coast_m
    for share in (1, 0.9, 0.5, 0):  # the time can leap where a mode changes, and coasting less steps back from that
        coasting = driver.model_copy(update={"coast_m": driver.coast_m + sooner_m * share})
        slow_down(coasting, "cruise_kmh", top_speed * 3.6, 1)
    return Result([best], work)


def _same_ends(one: RunProfile, other: RunProfile) -> bool:
    return all(abs(one.pieces[end].v - other.pieces[end].v) < _SAME_MS for end in (0, -1))
