"""How far a row is from the goal: a true bound on the moves, and a guess that steers the beam search.

Each move makes one coupling and parts one. So it mends at most one of the links that are due, and breaks at most one
of those that are wrong. The first move of a light engine couples only itself, and the last move uncouples only itself.
"""

from solvers.compiling import Records, compiled, small
from solvers.marshalling.tables import AS_THEY_FACE, BAD, EITHER_WAY, GOOD, NEUTRAL, Sorting

# What each fault adds to the guess. They were tuned on seeded yards other than those of the benchmark.
_WRONG, _DUE, _TRIP, _RETURN = 1.0, 0.4, 1.4, 0.6


@compiled
def fewest_left(sorting: Sorting, row: Records, place: int) -> int:
    """No plan from here has fewer moves. It is 0 only at the goal."""
    wrong, due, visits, _ = _faults(sorting, row, place, EITHER_WAY)
    if wrong or due or visits or row[0]:
        return max(wrong + 1, due + (row[0] == 0), visits)
    return 2 if _faults(sorting, row, place, AS_THEY_FACE)[0] else 0


@small
def guess_left(sorting: Sorting, row: Records, place: int) -> float:
    wrong, due, _, trips = _faults(sorting, row, place, AS_THEY_FACE)
    return float(_WRONG * wrong + _DUE * due + _TRIP * trips)


@compiled
def _faults(sorting: Sorting, row: Records, place: int, table: int) -> tuple[int, int, int, float]:
    """The links that are wrong, those still due, the visits that roads need, and the full loads to be drawn out."""
    links, kinds, roads = sorting.links[table], sorting.kinds, sorting.roads
    wrong, due, visits, at, held = 0, sorting.figures[0].links_due, 0, 0, 0
    flipped = (place ^ roads[place >> 1].flipped) & 1
    while row[at]:
        if at:
            link = links[row[at], row[at - 1]] if flipped else links[row[at - 1], row[at]]
            wrong, due = wrong + (link == BAD), due - (link == GOOD)
        held, at = held + kinds[row[at]].length, at + 1
    trips = held / max(roads[place >> 1].haul[place & 1], 1) / 2
    for number in range(len(roads)):
        road, start = roads[number], at + 1
        # The faults lie from `first` to `last`, measured from the `from` end.
        at, length, first, last, present = start, 0, -1, -1, 0
        while row[at]:
            kind, link = row[at], NEUTRAL
            if at > start:
                link = links[kind, row[at - 1]] if road.flipped else links[row[at - 1], kind]
            elif road.buffers == 0:
                link = sorting.at_buffers[number, kind]
            wrong, due = wrong + (link == BAD), due - (link == GOOD)
            stray = not sorting.may_end[kind, number]
            if link == BAD or stray:
                first, last = length if first < 0 else first, length + stray * kinds[kind].length
            present += kinds[kind].bound_for == number
            length, at = length + kinds[kind].length, at + 1
        if road.buffers == 1 and at > start:
            link = sorting.at_buffers[number, row[at - 1]]
            wrong, due = wrong + (link == BAD), due - (link == GOOD)
            if link == BAD:
                first, last = length if first < 0 else first, length
        visits += (first >= 0) + (present < road.due or (first >= 0 and present == at - start))
        if first >= 0:
            near = last / road.haul[0] if road.haul[0] and road.buffers != 0 else 1e3
            far = (length - first) / road.haul[1] if road.haul[1] and road.buffers != 1 else 1e3
            trips += min(near, far) * (1 + _RETURN * present / (at - start))  # those that are due there must come back
    return wrong, due, visits, trips
