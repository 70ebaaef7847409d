"""Which train's stock forms which, by a feed's blocks."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from inference.placing.workings import Working
from kb.model.scenario import Train


def earlier_workings(workings: Iterable[Working], stable_s: float) -> dict[Working, Working]:
    """For each working, the one before it in its block. Stock that waits longer than `stable_s` goes to sidings."""
    blocks: dict[tuple[object, ...], list[Working]] = {}
    for working in workings:  # the parts of one train are a block too
        blocks.setdefault((working.run.day, working.run.block or (working.run.key,)), []).append(working)
    pairs = (pair for block in blocks.values() for pair in pairwise(block))
    return {
        later: earlier
        for earlier, later in pairs
        if later.stops[0].depart - earlier.stops[-1].arrive >= 0
        and (earlier.run is later.run or 0 <= _layover_s(earlier, later) <= stable_s)
    }


def formed(trains: Mapping[Working, Train], earlier: Mapping[Working, Working]) -> list[Train]:
    """The trains, each formed from the one before it in its block.

    Stock that is off the layout in between can make up half of the time that it is booked to stand there.
    """
    linked = []
    for working, train in trains.items():
        if not (before := earlier.get(working)) or before not in trains:
            linked.append(train)
            continue
        came, goes = trains[before].calls[-1], train.calls[0]
        update: dict[str, object] = {"formed_from": (before.id,)}
        if before.after or working.before:
            away_s = (goes.passes or goes.depart or 0) - (came.due or 0)
            update["turnround_s"] = max(away_s - (before.run is not working.run) * _layover_s(before, working) / 2, 0)
        else:  # the turnround takes the place of standing there first
            update["calls"] = (goes.model_copy(update={"given_dwell_s": None}), *train.calls[1:])
        linked.append(train.model_copy(update=update))
    return linked


def _layover_s(earlier: Working, later: Working) -> int:
    return later.run.stops[0].depart - earlier.run.stops[-1].arrive
