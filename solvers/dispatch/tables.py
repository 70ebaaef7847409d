"""The records that the compiled search reads and writes.

A *moment* is a second, shifted left by `TICK_BITS`, plus a tick. Moments rise strictly from each event to any that must
follow it. So one train can take a resource in the second in which another leaves it, but two cannot swap.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiling import Records

TICK_BITS = 20
FAR = 1 << 41  # a second after any other
NEVER = FAR << TICK_BITS
NONE = -1
OFF_PATH = -2  # as the `previous` of an operation that its train does not run
MOST_CUT = 6  # trains in one move


def _record(**fields: Any) -> Any:
    """A record type, from the names of the fields of each type."""
    kinds = {"wide": np.int64, "real": np.float64, "index": np.int32, "flag": np.bool_}
    return np.dtype([(name, kinds[kind]) for kind, names in fields.items() for name in names.split()], align=True)


# An operation. One that is `touched` by the move in hand keeps what it had before in its `old_` fields.
#   latest, rate    the last second at which it can start at no cost to its train, and the cost of each second more
#   to_go, soonest  from here to the end of the gap in hand: the least seconds, and the earliest arrival
#   label           the last label that was settled here
#   fresh           its followers must be timed again, even if its own moment stays
#   slack           it could start earlier, but has been left where it was
OPERATION = _record(
    wide="moment earliest duration old_moment cost latest to_go soonest",
    real="rate",
    index="next previous train first_use end_use first_term end_term first_successor end_successor "
    "old_next old_previous label",
    flag="queued fresh touched rerouted slack",
)
# A resource as one operation holds it. The uses that are `linked` make a list for each resource, in order of time,
# between two ends that belong to no train. One that is not linked keeps in `ahead` a hint of where it would go.
USE = _record(wide="release", index="operation train ahead behind head", flag="linked")
TERM = _record(wide="threshold coeff increment")
# A train with a gap in its path runs `before`, its `stand_in` for the gap, and `after`.
#   least  what it costs alone, or less
#   stale  the `latest` and `rate` of its operations are out of date
TRAIN = _record(wide="cost least after_earliest", index="entry exit stand_in before after", flag="stale")
# A way for a train as far as the start of an `operation`, at a `second` and at a `place` among the events of the plan.
#   limit     the place of the next user of anything that it holds. It must go on before that place
#   clear_by  the second by which it must go on, so as to push nobody later
#   free_by   and so as to cost nobody anything. After that, the `rival` pays `rate` for each second
#   paid      what is counted in `cost` for pushing `last_rival`
LABEL = _record(
    wide="second place limit clear_by free_by",
    real="cost rate paid",
    index="operation parent sibling rival last_rival",
)
QUEUED = _record(wide="key item")
# How one train is put back. Seconds and costs are those of the problem.
#   push     the most seconds by which it may make another train later
#   caution  a weight on what that seems to cost, and `nudge` a price on each second of it that seems free
#   haste    a price on each second of its own, and `noise` the most by which a choice of route is mispriced
#   budget   the most that it may add to the cost
MANNER = _record(wide="push", real="caution nudge haste noise budget", index="avoid")
# How a run of the search stands.
#   pace        the seconds for which a usual operation holds a resource, and `rate` the usual cost of a second
#   heat        a loss of this size is accepted one time in e. It falls by the share `cooling` with each step of work
#   usual_cost  of a train that is late
#   work        the steps of timing and routing that are still to be taken
#   keep_times  leave events where they are, even if they could be earlier
RUN = _record(
    wide="cost best least seed work queued touched labels open",
    real="pace rate heat usual_cost cooling",
    flag="keep_times at_best",
)
STEP = _record(wide="moment", index="next")


class Tables(NamedTuple):
    """A problem and a plan for it, with room to work in."""

    run: Any
    manner: Any
    operations: Records  # then a stand-in for each train, and two for the ends of the lists of uses
    successors: Records
    uses: Records
    terms: Records
    trains: Records
    labels: Records
    queue: Records  # a heap of operations to be timed, or of labels
    touched: Records  # a list of operations
    chosen: Records  # a list of trains
    best: Records  # of `STEP`, for each operation
