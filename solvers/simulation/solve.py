"""The quickest way for one train, and the simulation of them all."""

from collections.abc import Callable

from kb.model.simulation import Traffic
from solvers.result import Result
from solvers.simulation.event_loop import Engine
from solvers.simulation.problem import Problem, Settings
from solvers.simulation.room import meets_own_tail, misfit
from solvers.simulation.way import Hitch, HitchError, Hop, WayProblem
from solvers.simulation.wayfinder import Wayfinder


def quickest_way(problem: WayProblem, settings: Settings) -> Result[tuple[Hop, ...]]:
    """The hops between the waypoints, or a `Hitch`. The train may set off either way, and reverses only at a stop."""
    network, stock, waypoints, *_ = problem
    wayfinder = Wayfinder(problem, settings.turn_s)
    found = wayfinder.find()
    if isinstance(found, Hitch):
        return Result([], wayfinder.work, hindrance=found)
    hitch = misfit(network, stock, waypoints, found) or meets_own_tail(network, stock, found)
    return Result([] if hitch else [found], wayfinder.work, hindrance=hitch)


def simulate(problem: Problem, settings: Settings, progress: Callable[[int], None] | None = None) -> Result[Traffic]:
    """The record of the traffic. `progress` is told how many trains have appeared.

    If trains would wait for ever, the record is the hindrance instead. If one stalls, that is a `Hitch`.
    """
    try:
        traffic = Engine(problem, settings).run(progress)
    except HitchError as error:
        return Result([], 0, hindrance=error.hitch)
    if traffic.stuck:
        return Result([], traffic.events, complete=not traffic.gave_up, hindrance=traffic)
    return Result([traffic], traffic.events)
