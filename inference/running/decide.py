"""A run as its driver would make it, beside the same run flat out."""

from inference.running.explain import Run
from inference.running.solvers import run_profile
from kb.model.stock import FLAT_OUT
from solvers.running.solve import RunningProblem, Settings, travel_in_time


def decide(problem: RunningProblem, allowance_s: float, allowance_percent: float) -> Run:
    """Work out the run. The allowances are added to this driver's own time."""
    stock, line, driver, *_ = problem
    trip = run_profile(problem)
    flat_out = run_profile(problem._replace(driver=FLAT_OUT)) if driver.coast_m or driver.braking < 1 else trip
    if not allowance_s and not allowance_percent:
        return Run(stock, line, trip, flat_out, exit_speed=problem.exit_speed)
    allowed = trip.time_s * (1 + allowance_percent / 100) + allowance_s
    [slower] = travel_in_time(problem._replace(time_s=allowed), Settings()).answers
    return Run(stock, line, slower, flat_out, allowed, exit_speed=problem.exit_speed)
