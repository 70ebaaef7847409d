"""The quickest way for one train, and the simulation of them all."""

from collections.abc import Callable

from kb.model.simulation import Traffic
from solvers.result import Result
from solvers.simulation.event_loop import EventLoop
from solvers.simulation.problem import Settings, SimulationProblem
from solvers.simulation.room import meets_own_tail, misfit
from solvers.simulation.way import Hop, PathFailure, PathFailureError, WayProblem
from solvers.simulation.wayfinder import Wayfinder


def quickest_way(problem: WayProblem, settings: Settings) -> Result[tuple[Hop, ...]]:
    """The quickest hops between the waypoints. If there are none, the hindrance is a `PathFailure`.

    The train may set off either way, and reverses only at a stop.
    """
    network, stock, waypoints, *_ = problem
    wayfinder = Wayfinder(problem, settings.turn_s)
    found = wayfinder.find()
    if isinstance(found, PathFailure):
        return Result([], wayfinder.work, hindrance=found)
    failure = misfit(network, stock, waypoints, found) or meets_own_tail(network, stock, found)
    return Result([] if failure else [found], wayfinder.work, hindrance=failure)


def simulate(
    problem: SimulationProblem, settings: Settings, progress: Callable[[int], None] | None = None
) -> Result[Traffic]:
    """The record of the traffic. `progress` is told how many trains have appeared.

    If trains would wait for ever, the record is the hindrance instead. If one stalls, that is a `PathFailure`.
    """
    try:
        traffic = EventLoop(problem, settings).run(progress)
    except PathFailureError as error:
        return Result([], 0, hindrance=error.failure)
    if traffic.stuck:
        return Result([], traffic.events, complete=not traffic.gave_up, hindrance=traffic)
    return Result([traffic], traffic.events)
