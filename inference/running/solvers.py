"""Calls the running-time solver, and turns a stall into a message for the user."""

from kb.errors import refuse
from kb.units import figure
from solvers.running.drive import Stall
from solvers.running.solve import RunningProblem, Settings, travel
from solvers.running.trip import RunProfile


def run_profile(problem: RunningProblem) -> RunProfile:
    result, line = travel(problem, Settings()), problem.line
    if isinstance(stall := result.hindrance, Stall):
        track = next((stretch.track for stretch in line.stretches if stretch.end_m > stall.at_m), "")
        place = f"{f'on {track} ' if track else ''}at {figure(line.post(stall.at_m), 0)} m"
        cause = f"{problem.stock.name or 'The train'} stalls {place}, on {figure(stall.permille, 1)} ‰: {stall.forces}"
        raise refuse(cause, "Give it more power or less load, or do not stop it there.")
    return result.answers[0]
