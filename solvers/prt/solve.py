"""A route and a wait for one trip. A result is `complete` if no earlier arrival is possible."""

from typing import NamedTuple

from solvers.prt.graph import FAR, Route, length
from solvers.prt.problem import RouteBans, TripProblem
from solvers.prt.projection import MAX_DELAY
from solvers.prt.sweep import Sweep
from solvers.result import Result


class Settings(NamedTuple):
    """The settings of both solvers here. Each reads only those that it needs."""

    k: int = 1  # how many of the shortest routes to try
    budget: int = FAR  # labels, after which the best route so far is given
    routes: int = 1  # how many to try in turn, if the earliest arrival is by one that is forbidden


class Launch(NamedTuple):
    """A route, and how many ticks the vehicle waits before it takes it."""

    route: Route
    wait: int


def earliest_arrival(problem: TripProblem, settings: Settings) -> Result[Launch]:
    """The least TD + TR over all loop-free routes, with ties going to less travel."""
    return _allowed(problem, _of_all_routes(problem, settings.budget), settings.routes)


def k_shortest(problem: TripProblem, settings: Settings) -> Result[Launch]:
    """The paper's method: project onto each of the `k` shortest routes in turn, and take the least TD + TR."""
    return _allowed(problem, _of_the_shortest(problem, settings.k), settings.k)


def _allowed(problem: TripProblem, best: Result[Launch], routes: int) -> Result[Launch]:
    """The best launch that the rules allow.

    Bans on whole routes are costly, so they are searched with only if needed.
    """
    if not (problem.bans and best.answers and problem.bans.forbid(*best.answers[0])):
        return best
    allowed = _of_the_shortest(problem, routes, problem.bans)
    return allowed._replace(work=best.work + allowed.work)


def _of_all_routes(problem: TripProblem, budget: int) -> Result[Launch]:
    shortest = problem.shortest
    if shortest == FAR or shortest > problem.most_travel or shortest > problem.most_total or problem.most_wait < 0:
        return Result((), 0)
    tree = problem.graph.tree(problem.goal)
    route = tree.route(problem.origin)
    wait = problem.wait(route)
    if wait is not None and (wait > problem.most_wait or wait + shortest > problem.most_total):
        wait = None
    if wait is not None and wait < MAX_DELAY and wait <= tree.least_detour[problem.origin]:
        return Result((Launch(route, wait),), 1)  # any other route would lose more on the way

    search = Sweep(problem, tree, budget)
    complete = search.run(route, wait)
    answers = (Launch(search.best.route, search.best.delay - search.best.detour),) if search.best else ()
    return Result(answers, search.work, complete)


def _of_the_shortest(problem: TripProblem, k: int, bans: RouteBans | None = None) -> Result[Launch]:
    best: tuple[Launch, ...] = ()
    to_beat = min(problem.most_total + 1, FAR)
    too_far = FAR  # the least total among the waits that are too long to book
    tried, complete = 0, True
    for route in problem.graph.routes(problem.origin, problem.goal):
        travel = length(route)
        if travel >= to_beat or travel > problem.most_travel:
            break
        if tried == k:
            complete = False
            break
        tried += 1
        wait = problem.wait(route, bans.waits(route) if bans else ())
        if wait is None or wait > problem.most_wait or wait + travel >= to_beat:
            continue
        if wait >= MAX_DELAY:
            too_far = min(too_far, wait + travel)
            continue
        best, to_beat = (Launch(route, wait),), wait + travel
        if not wait:
            break
    return Result(best, tried, complete and too_far >= to_beat)
