"""The three searches. Two are exact and give a bound. The beam search finds plans in yards too large for those."""

import math
from typing import NamedTuple

import numpy as np

from solvers.marshalling.layers import OFFER, admit, begin, offer, spread
from solvers.marshalling.positions import NONE, Positions
from solvers.marshalling.problem import Outline, SortingProblem
from solvers.time_limit import Stage

MAX_MOVES = 500
NO_PLAN = MAX_MOVES + 1  # as a bound

_MOVES_IN_A_STEP = 100_000  # about, so that the clock is looked at often
_SPARE_OFFERS = 3  # for each place in the beam, since many offers lead to the same position
_MOVES_FIRST = 1e10  # the cost that a move stands for, where time only breaks ties


class Searched(NamedTuple):
    """What a search found, and a bound if it gives one. It is `complete` if more room or time would add nothing."""

    outlines: list[Outline]
    bound: int
    complete: bool


def two_way_search(problem: SortingProblem, stage: Stage, positions: int, most: int, plans: int) -> Searched:
    """Breadth first, from the start and from every goal, for plans of at `most` so many moves."""
    if (goals := problem.goals) is None:
        return Searched([], 0, False)
    if not len(goals):
        return Searched([], NO_PLAN, True)
    known, bound = problem.positions(positions + len(goals), plans)
    layers = [range(_size(known))]
    begin(problem.sorting, known, goals, NONE)
    layers.append(range(layers[0].stop, _size(known)))
    cut_off = most if most < MAX_MOVES else 0  # with no plan to beat, a bound would only cost time
    for moves in range(1, most + 1):
        side = int(len(layers[1]) < len(layers[0]))
        if (layer := _spread(problem, known, stage, layers[side], cut_off)) is None:
            return Searched([], max(bound, moves), False)
        if found := problem.outlines(known):
            return Searched(found, moves, True)
        if not layer:
            break
        layers[side] = layer
    return Searched([], most + 1, True)


def deepening_search(
    problem: SortingProblem, stage: Stage, positions: int, bound: int, most: int, plans: int
) -> Searched:
    """Breadth first, for a plan of `bound` moves, then of one more, and so on. It drops what cannot be one."""
    for moves in range(bound, most + 1):
        known, _ = problem.positions(positions, plans)
        layer: range | None = range(_size(known))
        while layer:
            if (layer := _spread(problem, known, stage, layer, moves)) is None:
                return Searched([], moves, False)
            if found := problem.outlines(known):
                return Searched(found, len(found[0].transfers), True)
        if not known.tally["pruned"][0]:
            break
    return Searched([], most + 1, True)


def beam_search(
    problem: SortingProblem, stage: Stage, width: int, most: int, *, blocks: bool, by_moves: bool = True
) -> Searched:
    """Keep the `width` most promising positions after each move.

    With `blocks`, wagons stay together where they can, and those that are in nobody's way stay put. Unless it is
    `by_moves`, it goes on past the first plan, for a cheaper one with more moves.
    """
    known, _ = problem.positions(width * min(most + 1, 200) + 1000)
    tables, each = (problem.ways, problem.sorting, problem.scratch, known), len(known.costs) * len(known.after)
    figures, kept = problem.sorting.figures[0], _SPARE_OFFERS * width + 100
    per_move = _MOVES_FIRST if by_moves else 2.0 * float(figures["move_cost"] + figures["reverse_cost"])
    offers, layer, narrowed = np.empty(2 * kept + each, OFFER), range(_size(known)), False
    while layer:
        best = known.meetings[0]
        worst = math.inf if best["forward"] == NONE else float(best["cost"])
        if by_moves and worst < math.inf:
            break
        known.tally["offers"], first = 0, layer.start
        while first < layer.stop:
            if not stage.allows_step():
                return Searched(problem.outlines(known), 0, False)
            last = min(layer.stop, first + 1 + 4 * _MOVES_IN_A_STEP // each)
            first = offer(*tables, first, last, offers, worst, per_move, blocks)
            stage.count()
            if (count := known.tally["offers"][0]) >= 2 * kept or first == layer.stop:
                order = np.argsort(offers["score"][:count], kind="stable")[:kept]
                offers[: len(order)], known.tally["offers"] = offers[order], len(order)
                if count > kept:
                    worst, narrowed = float(offers["score"][kept - 1]), True
        narrowed |= admit(*tables, offers[: known.tally["offers"][0]], width, most)
        layer = range(layer.stop, _size(known))
    return Searched(problem.outlines(known), 0, not narrowed)


def _spread(problem: SortingProblem, known: Positions, stage: Stage, layer: range, most: int) -> range | None:
    """The next layer, unless the room or the time ran out."""
    before, at_once = _size(known), 1 + 4 * _MOVES_IN_A_STEP // (len(known.costs) * len(known.after))
    for first in layer[::at_once]:
        if not stage.allows_step():
            return None
        stage.count()
        if not spread(
            problem.ways, problem.sorting, problem.scratch, known, first, min(first + at_once, layer.stop), most
        ):
            return None
    return range(before, _size(known))


def _size(known: Positions) -> int:
    return int(known.tally["size"][0])
