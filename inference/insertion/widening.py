"""The smallest widening of a request's limits that lets it into the timetable."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inference.insertion.networks import Corridor, path_of
from kb.model.insertion import ResolvedRequest
from kb.model.requests import LIMITS, Limits
from kb.model.timetable import DAY_MIN
from solvers.insertion.paths import TimeSpaceNetwork, cheapest
from solvers.insertion.stopping import shifted

_FIRST_REACH_MIN = 12


class Widening(NamedTuple):
    """Wider limits under which a request fits, with the path that it then gets."""

    request: ResolvedRequest  # with the wider limits
    changes: dict[str, int]  # the limits that differ, with their new values
    path: list[int]  # found by solving again under them, beside the existing trains


def widen(corridor: Corridor, request: ResolvedRequest, most_min: int) -> Widening | None:
    """The widening that adds the fewest minutes to the four limits together.

    None is widened by more than `most_min`.
    """
    reach, best = min(_FIRST_REACH_MIN, most_min), None
    while True:
        options = [limits for path in _paths(corridor, request, reach) for limits in _needed(request, path)]
        best = min(options, key=_total, default=None)
        if reach == most_min or (best and _total(best) - _total(request.limits) <= reach):
            break
        reach = min(most_min, _total(best) - _total(request.limits) if best else 4 * reach)
    if best is None:
        return None
    wider = replace(request, limits=best)
    [cost], [nodes] = cheapest(network := corridor.network([wider]).tidy())
    changes = {name: value for name, value in best if value != getattr(request.limits, name)}
    return Widening(wider, changes, path_of(wider, nodes, network)) if np.isfinite(cost) else None


def _total(limits: Limits) -> int:
    return sum(getattr(limits, name) for name in LIMITS)


def _needed(request: ResolvedRequest, path: Sequence[int]) -> Iterator[Limits]:
    """The narrowest limits that include the request's own and allow this path. An early start has two such."""
    own, shift = request.limits, request.shift(path)
    least = Limits(
        earlier_min=max(own.earlier_min, -shift),
        later_min=max(own.later_min, shift),
        max_wait_min=max(own.max_wait_min, *request.waits(path)),
        max_delay_min=max(own.max_delay_min, request.delay(path)),
    )
    for name in ("earlier_min", "max_delay_min"):
        yield least.model_copy(update={name: max(getattr(least, name), -path[0])})


def _paths(corridor: Corridor, request: ResolvedRequest, reach: int) -> Iterator[list[int]]:
    """Paths within `reach` of the limits. One of them needs the smallest widening."""
    own = request.limits
    wide = replace(request, limits=Limits(**{name: min(value + reach, DAY_MIN) for name, value in own}))
    cost, longest, hold, lost = corridor.network([wide])
    delays = np.array(wide.delays)
    late, early = np.maximum(delays - own.later_min, 0), np.maximum(-delays - own.earlier_min, 0)
    behind, ahead = np.maximum(delays - own.max_delay_min, 0), np.maximum(-delays - own.max_delay_min, 0)
    nudge = 1e-4 * np.abs(delays)
    # The minutes to add to the limits for each delay on the first leg, and on the last.
    ends = [(late + early + nudge, behind)]
    if request.wants_arrival:
        ends = [(early, late + behind + nudge), (ahead, late + behind + early + nudge)]
    for first, last in ends:
        table = np.where(np.isfinite(cost), 0.0, np.inf)
        table[0, 0] += first.repeat(lost.shape[2])
        table[0, -1] += shifted(np.tile(last[:, None], (1, 1, lost.shape[2])).astype(float), lost[:, -1]).ravel()
        network = TimeSpaceNetwork(table, longest, np.where(np.isfinite(hold), 0.0, np.inf), lost)
        for nodes in _over_waits(network, own.max_wait_min, wide.limits.max_wait_min):
            yield path_of(wide, nodes, network)


def _over_waits(network: TimeSpaceNetwork, least: int, most: int) -> Iterator[np.ndarray]:
    """The cheapest paths under each limit on waiting that makes a difference.

    A longer limit never costs more, so the limits are found by bisection.
    """
    costs: dict[int, float] = {}
    spans = [(least, most)]
    while spans:
        low, high = spans.pop()
        for limit in {low, high} - costs.keys():
            [cost], [nodes] = cheapest(network._replace(hold=network.hold[..., : limit + 1]))
            costs[limit] = np.floor(cost)
            if np.isfinite(cost):
                yield nodes
        best = min(limit + cost for limit, cost in costs.items())
        if high - low > 1 and low + 1 + costs[high] < best:
            spans += [((low + high) // 2, high), (low, (low + high) // 2)]
