"""The three searches. Two are exact and give a bound. The beam search finds plans in yards too large for those."""

import math
from typing import NamedTuple

import numpy as np

from solvers.marshalling.layers import OFFER, admit, begin, offer, spread
from solvers.marshalling.positions import NONE, Positions
from solvers.marshalling.problem import PlanOutline, SortingProblem
from solvers.result import Result
from solvers.time_limit import Stage

MAX_MOVES = 500
NO_PLAN = MAX_MOVES + 1  # as a bound

_MOVES_IN_A_STEP = 400_000  # at most, so that the clock is looked at often
_SPARE_OFFERS = 3  # for each place in the beam, since many offers lead to the same position
_MOVES_FIRST = 1e10  # the cost that a move stands for, where time only breaks ties


class Settings(NamedTuple):
    """The settings of all the searches. A result is complete if more room or time would add nothing."""

    stage: Stage
    size: int  # the positions that an exact search may hold, or the width of a beam
    most: int = MAX_MOVES  # the moves of a plan that is known already
    plans: int = 1  # to give, of those with fewest moves
    blocks: bool = False  # wagons stay together where they can, and those that are in nobody's way stay put
    by_moves: bool = True  # otherwise a beam goes on past the first plan, for a cheaper one with more moves


def two_way_search(problem: SortingProblem, settings: Settings) -> Result[PlanOutline]:
    """Breadth first, from the start and from every goal. It raises the problem's bound as it goes."""
    stage, most = settings.stage, settings.most
    if (goals := problem.goals) is None:
        return Result([], 0, complete=False)
    known = problem.positions(settings.size + len(goals), settings.plans)
    layers = [range(_size(known))]
    begin(problem.sorting, known, goals, NONE)
    layers.append(range(layers[0].stop, _size(known)))
    cut_off = most if most < MAX_MOVES else 0  # with no plan to beat, a bound would only cost time
    for moves in range(1, most + 1):
        problem.bound, side = max(problem.bound, moves), int(len(layers[1]) < len(layers[0]))
        if (layer := _spread(problem, known, stage, layers[side], cut_off)) is None:
            break
        if found := problem.outlines(known):
            return Result(found, stage.steps)
        if not layer:
            problem.bound = most if cut_off else NO_PLAN
            return Result([], stage.steps)
        layers[side] = layer
    return Result([], stage.steps, complete=False)


def deepening_search(problem: SortingProblem, settings: Settings) -> Result[PlanOutline]:
    """Breadth first, for a plan that meets the bound, dropping what cannot be one. With none, the bound rises."""
    stage, most = settings.stage, settings.most
    for moves in range(problem.bound, most + 1):
        problem.bound, known = moves, problem.positions(settings.size, settings.plans)
        layer: range | None = range(_size(known))
        while layer:
            if (layer := _spread(problem, known, stage, layer, moves)) is None:
                return Result([], stage.steps, complete=False)
            if found := problem.outlines(known):
                return Result(found, stage.steps)
        if not known.tally["pruned"][0]:
            problem.bound = most if most < MAX_MOVES else NO_PLAN
            return Result([], stage.steps)
    return Result([], stage.steps, complete=False)


def beam_search(problem: SortingProblem, settings: Settings) -> Result[PlanOutline]:
    """Keep the most promising positions after each move."""
    stage, width, most, _, blocks, by_moves = settings
    known = problem.positions(width * min(most + 1, 200) + 1000)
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
                return Result(problem.outlines(known), stage.steps, complete=False)
            last = min(layer.stop, first + 1 + _MOVES_IN_A_STEP // each)
            first = offer(*tables, first, last, offers, worst, per_move, blocks)
            stage.count()
            if (count := known.tally["offers"][0]) >= 2 * kept or first == layer.stop:
                order = np.argsort(offers["score"][:count], kind="stable")[:kept]
                offers[: len(order)], known.tally["offers"] = offers[order], len(order)
                if count > kept:
                    worst, narrowed = float(offers["score"][kept - 1]), True
        narrowed |= admit(*tables, offers[: known.tally["offers"][0]], width, most)
        layer = range(layer.stop, _size(known))
    return Result(problem.outlines(known), stage.steps, complete=not narrowed)


def _spread(problem: SortingProblem, known: Positions, stage: Stage, layer: range, most: int) -> range | None:
    """The next layer, unless the room or the time ran out."""
    before, at_once = _size(known), 1 + _MOVES_IN_A_STEP // (len(known.costs) * len(known.after))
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
