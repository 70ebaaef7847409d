"""The packing problem of several requests: what each earns, and how they keep clear of each other."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inference.insertion.networks import CENTS, Corridor
from inference.insertion.spacings import Berths, Spacings
from kb.model.insertion import ResolvedRequest
from solvers.insertion.paths import Ints, TimeSpaceNetwork
from solvers.insertion.problem import NONE, InsertionProblem


class _Style(NamedTuple):
    down: bool
    run_min: int
    headway_class: int


def packing_problem(
    corridor: Corridor, requests: Sequence[ResolvedRequest], network: TimeSpaceNetwork
) -> tuple[InsertionProblem, int]:
    """The problem for requests that each fit alone, and how many hundredths its unit of profit is."""
    (count, legs, width), spacings = network.longest.shape, corridor.policy.spacings
    section, berth = np.full((count, legs), NONE), np.full((count, legs + 1, 2), NONE)
    start, run, stop = (np.zeros((count, legs), dtype=np.int64) for _ in range(3))
    style, styles = np.zeros_like(network.lost), [dict[_Style, int]() for _ in corridor.timetable.stations[1:]]
    lost = network.lost * np.isfinite(network.cost).reshape(count, legs, width, -1).any(
        axis=2
    )  # else it needs no style
    berths: dict[Berths, int] = {}
    for train, request in enumerate(requests):
        own, kind = len(request.run_min), spacings.class_of(request)
        section[train, :own], run[train, :own], stop[train, :own] = request.sections, request.run_min, request.stop_min
        start[train] = request.depart_min + request.delays.start
        start[train, :own] += request.leaves
        for leg, over in enumerate(request.sections):
            ways = (_Style(request.down, request.run_min[leg] + more, kind) for more in lost[train, leg].tolist())
            style[train, leg] = [styles[over].setdefault(way, len(styles[over])) for way in ways]
        for at, place in enumerate(request.places):
            for which, limit in enumerate(spacings.berths(place, request.down)):
                berth[train, at, which] = berths.setdefault(limit, len(berths))
    gap, tail = _gaps(spacings, styles), np.array([limit.tail for limit in berths], dtype=np.int64)
    margin = int(max(gap.max(), run.max(), stop.max()) + network.lost.max() + tail.max(initial=0)) + 2
    zero = int(start.min()) - margin
    horizon = int((start + run).max()) + width + margin - zero
    room = np.array([corridor.existing.room(limit, zero, horizon) for limit in berths], dtype=np.int64)
    worth = corridor.worth(requests)
    whole = all((part[np.isfinite(part)] % CENTS == 0).all() for part in (worth, network.cost, network.hold))
    unit = CENTS if whole else 1
    problem = InsertionProblem(
        network=network._replace(cost=network.cost / unit, hold=network.hold / unit),
        profit=worth / unit,
        legs=np.array([len(request.run_min) for request in requests]),
        down=np.array([request.down for request in requests]),
        section=section,
        style=style,
        start=start - zero,
        run=run,
        stop=stop,
        gap=gap,
        four_track=np.array([station.lines == 4 for station in corridor.timetable.stations[:-1]]),
        beside=_beside(corridor, requests, network, start),
        berth=berth,
        room=np.maximum(room, 0).reshape(len(berths), 2 * horizon),
        tail=tail,
        horizon=horizon,
    )
    return problem.pruned(), unit


def _gaps(spacings: Spacings, styles: Sequence[dict[_Style, int]]) -> Ints:
    most, has_margins = max(map(len, styles)), spacings.are_ruled("margin")
    gap = np.zeros((len(styles), most, most, 3 if has_margins else 1), dtype=np.int64)
    for section, known in enumerate(styles):
        single = spacings.timetable.stations[section].lines == 1
        for (one, a), (other, b) in product(known.items(), repeat=2):
            opposing, classes = one.down != other.down, (one.headway_class, other.headway_class)
            if single or not opposing:
                headway = math.ceil(spacings.headway_s(section, other.down, *classes, opposing) / 60)
                gap[section, a, b, 0] = headway + (one.run_min if opposing else max(0, one.run_min - other.run_min))
            if opposing and has_margins:  # at the end where `one` departs and `other` arrives
                ends = (section, section + 1) if one.down else (section + 1, section)
                after, before = (math.ceil(seconds / 60) for seconds in spacings.margin_s(*ends, *classes))
                if after:
                    gap[section, (a, b), (b, a), 1 + one.down] = after - other.run_min, before + other.run_min
    return gap


def _beside(
    corridor: Corridor, requests: Sequence[ResolvedRequest], network: TimeSpaceNetwork, start: Ints
) -> NDArray[np.uint64]:
    stations, minutes = corridor.timetable.stations, np.arange(network.longest.shape[2])
    if all(station.lines < 4 for station in stations):
        return np.zeros((len(requests), 0, 0), dtype=np.uint64)
    beside = np.zeros((*network.longest.shape, network.variants), dtype=np.uint64)
    for train, request in enumerate(requests):
        for leg in (leg for leg, section in enumerate(request.sections) if stations[section].lines == 4):
            for variant, run_min in enumerate((request.run_min[leg] + network.lost[train, leg]).tolist()):
                beside[train, leg, :, variant] = corridor.existing.beside(
                    request, leg, run_min, start[train, leg] + minutes
                )
    return beside.reshape(network.cost.shape)
