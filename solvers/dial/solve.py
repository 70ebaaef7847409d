"""How trips spread over the reasonable routes, and the routes themselves, one by one."""

import math
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from kb.model.rerouting import Test
from solvers.dial.choice import Choice, Passes
from solvers.dial.graph import Floats, Graph, Path
from solvers.dial.paths import LooplessRoutes
from solvers.result import Result

Route = TypeVar("Route")

_KEPT_DISTANCES = 25_000_000  # while loading demand: 200 MB


class Settings(NamedTuple):
    """The settings of all the solvers here. Each reads only those that it needs."""

    theta: float = 0
    test: Test = "both"
    ways: int = 1  # how many routes are wanted
    budget: float = math.inf  # how many may be passed over on the way to those


class DialProblem(NamedTuple):
    """One trip between two nodes of a graph."""

    graph: Graph
    origin: int
    goal: int


class RouteProblem(NamedTuple, Generic[Route]):
    """The result of `dial`, and a test that accepts or refuses each route that is drawn from it."""

    choice: Choice
    accept: Callable[[Path], Route | None]  # makes an answer of a route, or turns it down


class DemandProblem(NamedTuple):
    """A graph, and the trips to load onto it."""

    graph: Graph
    demand: Mapping[int, Mapping[int, float]]  # trips, by origin and then by goal


class Loading(NamedTuple):
    """The flow on each arc, and the pairs that could not be loaded."""

    flow: Floats  # on each arc
    cut_off: list[tuple[int, int]]  # the pairs that no route joins


def dial(problem: DialProblem, settings: Settings) -> Result[Choice]:
    """How one trip spreads over its reasonable routes. If there is any route at all, at least one is reasonable.

    >>> [choice] = dial(DialProblem(Graph(2, [0, 0], [1, 1], [3, 4]), 0, 1), Settings(theta=math.log(3))).answers
    >>> choice.count, [round(choice.probability(route), 2) for route in choice.routes()]
    (2, [0.75, 0.25])
    """
    choice = Choice(*problem, settings.theta, settings.test)
    return Result([choice] if choice.shortest < math.inf else [], len(choice.arcs))


def likeliest_routes(problem: RouteProblem[Route], settings: Settings) -> Result[Route]:
    """The first reasonable routes that are accepted."""
    return _accepted(problem.choice.routes(), problem.accept, settings)


def other_ways(problem: RouteProblem[Route], settings: Settings) -> Result[Route]:
    """The cheapest routes outside the reasonable set that are accepted."""
    choice, accept = problem
    routes = LooplessRoutes(choice.graph, choice.origin, choice.goal, settings.budget)
    result = _accepted(routes, lambda path: None if choice.is_reasonable(path) else accept(path), settings)
    return result._replace(complete=False) if routes.cut_short else result


def _accepted(paths: Iterable[Path], accept: Callable[[Path], Route | None], settings: Settings) -> Result[Route]:
    answers: list[Route] = []
    tried = 0
    for path in paths:
        if tried - len(answers) + 1 > settings.budget:
            return Result(answers, tried, complete=False)
        tried += 1
        if (answer := accept(path)) is not None:
            answers.append(answer)
            if len(answers) == settings.ways:
                break
    return Result(answers, tried)


def dial_loading(
    problem: DemandProblem, settings: Settings, progress: Callable[[dict[str, int]], None] | None = None
) -> Result[Loading]:
    """The trips on each arc, with the pairs that could not be loaded. `progress` is told how many origins are done.

    The origin-only test loads all of an origin's goals in one pair of passes. The other needs a pair for each.
    """
    graph, demand, both = copy(problem.graph), problem.demand, settings.test == "both"
    pairs = sum(map(len, demand.values()))
    graph.work *= 1 + (pairs if both else len(demand)) // 100
    loading = Loading(np.zeros(len(graph.cost)), [])

    @lru_cache(maxsize=_KEPT_DISTANCES // graph.size)
    def distances_to(goal: int) -> Floats:
        return graph.tree(goal, backward=True).distance

    for done, (origin, wanted) in enumerate(demand.items()):
        if progress:
            progress({"done": done, "total": len(demand)})
        r = graph.tree(origin)
        loading.cut_off.extend((origin, goal) for goal in wanted if r.distance[goal] == math.inf)
        served = {goal: trips for goal, trips in wanted.items() if r.distance[goal] < math.inf}
        batches = ((distances_to(goal), {goal: trips}) for goal, trips in served.items()) if both else [(None, served)]
        for s, batch in batches:
            passes = Passes(graph, origin, r, s, batch, settings.theta)
            loading.flow[passes.arcs] += passes.flow
    return Result([loading], pairs)
