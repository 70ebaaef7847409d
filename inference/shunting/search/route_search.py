"""Chains segments into routes, and asks each sub engine only for what could still win.

Ko (2003) calls this search the main engine. Here it is a solver, which the rules call as `route_search`.
"""

from collections.abc import Callable, Hashable, Iterator
from heapq import heappop, heappush
from typing import NamedTuple

from inference.shunting.search.progress import Progress
from inference.shunting.search.step_cache import FINISH, START
from inference.shunting.search.sub_engine import DeferredReversal, PartialRoute, SearchState, SubEngine
from solvers.labels import UNREACHED


class _Dearer(NamedTuple):
    """The reversals of a route that was given. Their dearer ways come up once the routes at its penalty are spent."""

    deferrals: tuple[DeferredReversal, ...]


def best_routes(search: SearchState, judge_route: Callable[[Progress], None]) -> Iterator[Progress]:
    """Whole routes in order of rank. Raises `BudgetSpentError` if the search may go no further.

    This is A* over routes rather than places, since two routes to one place differ in slack, in how they
    left the points and in what they may still do. `judge_route` puts each whole route before the rules.
    """
    queue: list[tuple[int, bytes, int, SubEngine | PartialRoute | _Dearer]] = []
    given: set[Hashable] = set()
    visited: set[Hashable] = set()
    anywhere = search.graph.builder.site.anywhere

    def enqueue(engine: SubEngine) -> None:
        if engine.leads:
            heappush(queue, (*engine.priority, next(search.serial), engine))

    def arrive(partial: PartialRoute) -> None:
        route, earlier = partial.progress, len(partial.progress.rulings)
        route.finish()
        judge_route(route)
        verdicts = [ruling.verdict for ruling in route.rulings[earlier:]]
        if any(verdict.bans or verdict.penalty for verdict in verdicts):
            search.resume(partial.deferrals)
        if search.lenient:
            heappush(queue, (0, partial.choices, next(search.serial), partial))
        elif not any(verdict.bans for verdict in verdicts):
            heappush(queue, (route.rank(search.ranking), partial.choices, next(search.serial), partial))

    def been_before(partial: PartialRoute) -> bool:
        """Whether a search that ignores bans has stood here already. Nothing else would stop it shunting to and fro."""
        if not search.lenient:
            return False
        route = partial.progress
        return not _is_new((partial.node, route.courses, *(course for course, _, _ in route.body)), visited)

    enqueue(SubEngine(search, PartialRoute(Progress(search.graph.builder), START, b"")))
    while queue:
        *_, item = heappop(queue)
        if isinstance(item, PartialRoute):
            # With `anywhere`, the best way to draw up stands for all that have the same penalty.
            if not anywhere or _is_new(item.progress.outline(), given):
                yield item.progress
            if anywhere and item.deferrals and search.ranking.penalty:
                least = (item.progress.penalty + 1) * search.ranking.penalty
                heappush(queue, (least, b"", next(search.serial), _Dearer(item.deferrals)))
        elif isinstance(item, _Dearer):
            search.resume_dearer(item.deferrals)
        else:
            partial = item.next_segment(queue[0][:2] if queue else (UNREACHED, b""))
            enqueue(item)
            if partial and partial.node == FINISH:
                arrive(partial)
            elif partial and not been_before(partial):
                enqueue(SubEngine(search, partial))
        while search.resumed:
            enqueue(search.resumed.pop())


def _is_new(key: Hashable, seen: set[Hashable]) -> bool:
    """Add `key` to `seen`, and return whether it was new."""
    new = key not in seen
    seen.add(key)
    return new
