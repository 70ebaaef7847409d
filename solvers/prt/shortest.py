"""The paper's method: project onto each of the shortest routes in turn, and take the least TD + TR."""

from collections.abc import Callable, Sequence

from solvers.prt.graph import FAR, Graph, Route, length
from solvers.prt.projection import MAX_DELAY, Ledger, Query, Result, Span


def k_shortest(
    graph: Graph, ledger: Ledger, query: Query, k: int, barred: Callable[[Route], Sequence[Span]] | None = None
) -> Result:
    """The best of the `k` shortest routes. It is proven if no further route could beat it.

    `barred` gives the waits at which a route may not be taken.
    """
    best, best_wait, to_beat, too_far = None, 0, min(query.most_total + 1, FAR), FAR
    tried, complete = 0, True
    for route in graph.routes(query.origin, query.goal):
        travel = length(route)
        if travel >= to_beat or travel > query.most_travel:
            break
        if tried == k:
            complete = False
            break
        tried += 1
        wait = ledger.wait(query, route, barred(route) if barred else ())
        if wait is None or wait > query.most_wait or wait + travel >= to_beat:
            continue
        if wait >= MAX_DELAY:
            too_far = min(too_far, wait + travel)
            continue
        best, best_wait, to_beat = route, wait, wait + travel
        if not wait:
            break
    return Result(best, best_wait, complete and too_far >= to_beat, tried)
