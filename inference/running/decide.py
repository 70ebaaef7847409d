"""A run as its driver would make it, beside the same run flat out."""

from inference.running.explain import Run
from kb.errors import refuse
from kb.model.line import Line
from kb.model.stock import Driver, Stock
from kb.units import figure
from solvers.running.drive import Stall
from solvers.running.solve import Problem, Settings, travel, travel_in_time
from solvers.running.trip import Trip


def decide(stock: Stock, line: Line, driver: Driver, allowance_s: float, allowance_percent: float) -> Run:
    """The allowances are on top of this driver's own time."""
    problem = Problem(stock, line, driver)
    trip = _trip(problem)
    flat_out = _trip(Problem(stock, line)) if driver.coast_m or driver.braking < 1 else trip
    if not allowance_s and not allowance_percent:
        return Run(stock, line, trip, flat_out)
    allowed = trip.time_s * (1 + allowance_percent / 100) + allowance_s
    [slower] = travel_in_time(problem._replace(time_s=allowed), Settings()).answers
    return Run(stock, line, slower, flat_out, allowed)


def _trip(problem: Problem) -> Trip:
    result, line = travel(problem, Settings()), problem.line
    if isinstance(stall := result.hindrance, Stall):
        track = next((stretch.track for stretch in line.stretches if stretch.end_m > stall.at_m), "")
        place = f"{f'on {track} ' if track else ''}at {figure(line.post(stall.at_m), 0)} m"
        cause = f"{problem.stock.name or 'The train'} stalls {place}, on {figure(stall.permille, 1)} ‰: {stall.forces}"
        raise refuse(cause, "Give it more power or less load, or do not stop it there.")
    return result.answers[0]
