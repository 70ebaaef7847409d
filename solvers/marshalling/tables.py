"""The arrays that describe a yard and its wagons to the compiled loops."""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiling import Records

BANNED = -1  # in place of a cost
ENDLESS = 10**12  # in place of a limit
GOOD, NEUTRAL, BAD = -1, 0, 1  # two wagons side by side: they must end so, they may, or they must be parted
AS_THEY_FACE, EITHER_WAY = 0, 1  # the two tables of such links


def _record(*names: str, pairs: tuple[str, ...] = ()) -> np.dtype[Any]:
    return np.dtype([*((name, np.int64) for name in names), *((name, np.int64, 2) for name in pairs)])


# A track in one direction. It is open for `room`, and `through` says whether that takes a consist off its far end.
COURSE = _record("length", "road", "room", "through", "cost", "reversing", pairs=("passages", "turns"))
# `longest` is for a consist that is hauled, and one that is propelled. `fouled_by` has a bit for each road.
PASSAGE = _record("onto", "cost", "fouled_by", "booked", pairs=("longest",))
# A reversal, `clear` beyond a switch by the passages `out` and `back`. Behind a signal on the course, both are -1.
TURN = _record("out", "back", "clear")
# By end: whether the locomotive could ever work there, the room `beyond` its capacity, the `gap` to its
# wagons at first, and the most wagon length that can leave.
ROAD = _record(
    *("course", "capacity", "first_load", "flipped", "buffers", "may_shut_in", "starts", "due"),
    pairs=("beyond", "gap", "haul", "is_worked"),
)
KIND = _record("length", "weight", "marks", "movable", "bound_for")
LOAD = _record("count", "length", "weight")  # the most that the locomotive takes
# A way that the route search refused. It is closed to this length and more, while these roads are occupied.
REFUSAL = _record("start", "end", "length", "occupied")
# `reach` is the most that any reversal needs besides the consist's own length.
FIGURES = _record(
    *("loco", "reverse_cost", "move_cost", "cost_per_m", "links_due", "longest_haul", "reach", "cautious", "refusals")
)
PART = _record("start", "count", "length", "weight", "marks")  # of a row: the consist, or a road


class TrackTables(NamedTuple):
    """The track. Rules may treat consists differently by the *marks* of their wagons, so each set has its courses."""

    courses: Records  # by marks and course
    passages: Records
    turns: Records
    refusals: Records


class Sorting(NamedTuple):
    """The roads, the wagons, and where each may be. Kind 0 is the locomotive."""

    figures: Records  # just one
    roads: Records
    kinds: Records
    loads: Records  # by marks
    leaving: Records  # by kind and road: the cost of setting it down there
    may_end: Records  # by kind and road
    joining: Records  # by two kinds: the cost of bringing them together
    links: Records  # by table and two kinds
    at_buffers: Records  # by road and kind: the link of that wagon with the buffer stop


class Scratch(NamedTuple):
    """Where the loops work out which places a consist can get to, and keep the answers."""

    costs: Records  # by node
    queue: Records
    queued: Records
    stack: Records
    least: Records  # by course: the least room still needed there, and the search that found that
    keys: Records
    answers: Records  # by key and place: twice the cost, plus 1 if the wagons are hauled in
