"""A problem and a plan as the compiled loops of `kernel` and `routing` read and write them.

Compiling takes longer with each array that is handed on, so what belongs to a train or to a leg is kept in records.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiling import Records
from solvers.insertion.paths import Flags, Floats, Ints

# A field named `old_` is how things stood before the move in hand, and `best_` how they stand in the best plan.
TRAIN = np.dtype(
    [
        *((name, np.int64) for name in ("legs", "rivals")),  # how many it has
        *((name, np.float64) for name in ("profit", "value", "old_value")),  # the value is less what its path costs
        *((name, np.bool_) for name in ("runs", "old_runs", "best_runs")),
        *((name, np.bool_) for name in ("touched", "has_pushed")),  # in the move in hand
    ],
    align=True,
)
LEG = np.dtype(
    [
        *((name, np.int64) for name in ("section", "start", "run", "stop")),  # as in `InsertionProblem`
        *((name, np.int64) for name in ("berth", "tail", "other_berth", "other_tail")),  # of the station before it
        *((name, np.int64) for name in ("first", "last", "node", "old_node", "best_node")),  # the first two are minutes
        *((name, np.int64) for name in ("style", "enter", "leave")),  # on its node
        ("rate", np.float64),  # the cost of a minute's wait, or below 0 where minutes do not cost alike
    ],
    align=True,
)
# How a run stands. The first four say how bold its moves are, in units of profit.
RUN = np.dtype(
    [
        ("heat", np.float64),  # a loss of this size is accepted one time in e
        ("toll", np.float64),  # for each train pushed aside on each leg
        ("noise", np.float64),  # on the cost of a minute
        ("hope", np.float64),  # the most that a train left out could bring
        ("left_out", np.float64),  # the share of moves that begin with a train that does not run
        ("behind", np.float64),  # how much less this plan earns than the best
        ("seed", np.int64),
        ("work", np.int64),  # the paths still to be sought; one that may push counts double
    ],
    align=True,
)


class PlanArrays(NamedTuple):
    """An `InsertionProblem` and a plan for it, as the arrays that the loop reads and writes."""

    trains: Records
    legs: Records  # [train, leg], with one more for the berth at its goal
    cost: Floats
    longest: Ints
    hold: Floats
    lost: Ints
    style: Ints
    spare: Flags  # [train, leg, node]: on four tracks, no existing train is near. It is empty if there are none
    leg_on: Ints
    gap: Ints
    rivals: Ints  # [train]: a list
    load: Ints  # [section, style, minute]: how many running trains bar it. A margin counts twice
    room: Ints
    reach: Floats  # [leg, node]: the tables of one search for a path
    came_from: Ints
    queue: Ints  # the trains that the move in hand has still to place
