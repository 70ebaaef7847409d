"""Calls the running-time solver, and turns a stall into a message for the user."""

import math

from kb.errors import refuse
from kb.model.stock import LEAST_BRAKE
from kb.units import figure
from solvers.running.drive import Stall
from solvers.running.solve import RunningProblem, Settings, travel
from solvers.running.trip import RunProfile


def run_profile(problem: RunningProblem) -> RunProfile:
    line, name = problem.line, problem.stock.name or "The train"
    fall = line.steepest_fall
    if problem.stock.brake_on(fall.permille) < LEAST_BRAKE:
        cause = f"{name} cannot be held on the fall of {figure(-fall.permille, 1)} ‰ {line.place(fall.start_m)}"
        raise refuse(cause, "Give it more brake force, or less load.")
    result = travel(problem, Settings())
    if isinstance(stall := result.hindrance, Stall):
        cause = f"{name} stalls {line.place(stall.at_m)}, on {figure(stall.permille, 1)} ‰: {stall.forces}"
        raise refuse(cause, "Give it more power or less load, or do not stop it there.")
    if (most := result.answers[0].pieces[0].v) < problem.entry_speed - 1e-6:
        cause = f"{name} cannot come in at {figure(problem.entry_speed * 3.6, 1)} km/h and keep to its limits and stops"
        raise refuse(cause, f"Give an entry speed of at most {math.floor(most * 36 + 1e-6) / 10:g} km/h.")
    return result.answers[0]
