"""The positions that a search has met: each is a row, with the place where the consist is."""

from typing import NamedTuple

import numpy as np

from solvers.compiling import Records, compiled, small
from solvers.marshalling.tables import PART

# Going forward, a position is just after its move. Going `backward` from the goal, it is just before.
POSITION = np.dtype(
    [
        ("cost", "i8"),
        ("hash", "i4"),
        ("parent", "i4"),
        ("depth", "i2"),
        ("count", "i2"),
        ("place", "i1"),
        ("backward", "?"),
    ],
    align=True,
)
TALLY = np.dtype([("size", "i8"), ("met", "i8"), ("pruned", "i8"), ("offers", "i8")])
MEETING = np.dtype([("cost", "i8"), ("forward", "i8"), ("backward", "i8")])
NONE = -1

_MOST_BYTES = 400_000_000


class Positions(NamedTuple):
    """A hash table of positions. Those with the same row lie in one run of it, which is how two searches meet."""

    rows: Records
    items: Records
    table: Records  # each index, plus 1
    tally: Records  # just one
    meetings: Records  # the cheapest plans
    parts: Records  # three rows' worth, for the loops to work in
    after: Records
    costs: Records


def positions_for(width: int, roads: int, most: int, plans: int) -> Positions:
    most = min(most, _MOST_BYTES // (width + POSITION.itemsize + 16))
    return Positions(
        np.empty((most, width), np.uint8),
        np.empty(most, POSITION),
        np.zeros(1 << (2 * most).bit_length(), np.int32),
        np.zeros(1, TALLY),
        np.full(plans, NONE, MEETING),
        np.zeros((3, roads + 1), PART),
        np.zeros(width, np.uint8),
        np.zeros(2 * roads, np.int64),
    )


@small
def add(known: Positions, row: Records, place: int, backward: bool, parent: int, count: int, cost: int) -> int:
    """Returns its index, or `NONE` if it was met before, in fewer moves or at no more cost."""
    code, tally = 0, known.tally[0]
    for kind in row:
        code = (code ^ kind) * 0x100000001B3 + 1
    code = ((code ^ (code >> 31)) * 0x2545F4914F6CDD1D >> 33) & 0x7FFFFFFF
    depth, slot = known.items[parent].depth + 1 if parent != NONE else 0, code & (len(known.table) - 1)
    tally.met = 0
    while known.table[slot]:
        index = known.table[slot] - 1
        other = known.items[index]
        if other.hash == code and is_same(known.rows[index], row):
            tally.met |= other.backward != backward
            if other.backward == backward and other.place == place:
                if other.depth < depth or other.cost <= cost:
                    return NONE
                other.cost, other.parent, other.count, tally.met = cost, parent, count, 1
                return int(index)
        slot = (slot + 1) & (len(known.table) - 1)
    index, new = tally.size, known.items[tally.size]
    new.cost, new.hash, new.parent, new.depth, new.count = cost, code, parent, depth, count
    new.place, new.backward, known.table[slot], tally.size = place, backward, index + 1, index + 1
    for at in range(len(row)):
        known.rows[index, at] = row[at]
    return int(index)


@small
def is_same(row: Records, other: Records) -> bool:
    differs = 0
    for at in range(len(row)):
        differs |= row[at] ^ other[at]
    return not differs


@small
def next_twin(known: Positions, index: int, slot: int) -> int:
    """The next slot of the table that has another position with this one's row, or `NONE`. Begin with `NONE`."""
    code, mask = known.items[index].hash, len(known.table) - 1
    slot = (code if slot == NONE else slot + 1) & mask
    while known.table[slot]:
        other = known.table[slot] - 1
        if other != index and known.items[other].hash == code and is_same(known.rows[other], known.rows[index]):
            return slot
        slot = (slot + 1) & mask
    return NONE


@compiled
def note_plan(known: Positions, forward: int, backward: int, cost: int) -> None:
    """Keep a plan, if it is among the cheapest. A `forward` position that is the goal has no `backward` one."""
    worst = known.meetings[0]
    for meeting in known.meetings:
        if meeting.forward == NONE or (meeting.forward == forward and meeting.backward == backward):
            meeting.cost, meeting.forward, meeting.backward = cost, forward, backward
            return
        if meeting.cost > worst.cost:
            worst = meeting
    if cost < worst.cost:
        worst.cost, worst.forward, worst.backward = cost, forward, backward
