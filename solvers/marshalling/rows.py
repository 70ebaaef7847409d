"""A move on a row: whether it is allowed, and the row after it. A `count` above 0 is picked up, and below, set down."""

from solvers.compiling import Records, small
from solvers.marshalling.tables import AS_THEY_FACE, BAD, BANNED, Sorting


@small
def split(kinds: Records, row: Records, parts: Records) -> None:
    """Find the consist and the roads in a row."""
    at = 0
    for part in parts:
        part.start, length, weight, marks = at, 0, 0, 0
        while row[at]:
            kind = kinds[row[at]]
            length, weight, marks, at = length + kind.length, weight + kind.weight, marks | kind.marks, at + 1
        part.count, part.length, part.weight, part.marks = at - part.start, length, weight, marks
        at += 1


@small
def standing(row: Records, parts: Records, place: int, depth: int) -> int:
    """The wagon that has `depth` others in front of it at a place."""
    part = parts[(place >> 1) + 1]
    return int(row[part.start + (part.count - 1 - depth if place & 1 else depth)])


@small
def price(sorting: Sorting, row: Records, parts: Records, place: int, count: int) -> int:
    """The cost of a move, once the consist is at its place."""
    held, part, road, cost = parts[0], parts[(place >> 1) + 1], sorting.roads[place >> 1], sorting.figures[0].move_cost
    if part.count:
        joining = sorting.joining[row[held.count - 1] if held.count else 0, standing(row, parts, place, 0)]
        if joining == BANNED:
            return BANNED
        cost += joining
    # The locomotive is at the buffers only if it began there, or hauled the wagons in.
    takes_all, leaves_all = road.starts and count == part.count, road.may_shut_in and -count == held.count
    if road.buffers == place & 1 and not takes_all and not leaves_all:
        return BANNED
    if count > 0:
        length, weight, marks = held.length, held.weight, held.marks
        for depth in range(count):
            kind = sorting.kinds[standing(row, parts, place, depth)]
            if not kind.movable:
                return BANNED
            length, weight, marks = length + kind.length, weight + kind.weight, marks | kind.marks
        most = sorting.loads[marks]
        if held.count + count > most.count or length > min(most.length, road.haul[place & 1]) or weight > most.weight:
            return BANNED
        return int(cost)
    length = part.length
    for at in range(held.count + count, held.count):
        leaving = sorting.leaving[row[at], place >> 1]
        if leaving == BANNED:
            return BANNED
        length, cost = length + sorting.kinds[row[at]].length, cost + leaving
    return BANNED if length > road.capacity else int(cost)


@small
def parts_a_block(sorting: Sorting, row: Records, parts: Records, place: int, count: int) -> bool:
    """Whether a move uncouples two wagons that could stay together to the end."""
    if count in (parts[(place >> 1) + 1].count, -parts[0].count):
        return False
    if count > 0:
        near, far = standing(row, parts, place, count - 1), standing(row, parts, place, count)
    else:
        near, far = int(row[parts[0].count + count - 1]), int(row[parts[0].count + count])
    if (place ^ sorting.roads[place >> 1].flipped) & 1:
        near, far = far, near
    return bool(sorting.links[AS_THEY_FACE, near, far] != BAD)


@small
def is_idle(sorting: Sorting, row: Records, parts: Records, road: int) -> bool:
    """Whether every wagon on a road may stay there, and is wanted nowhere."""
    part, idle = parts[road + 1], True
    for at in range(part.start, part.start + part.count):
        idle &= sorting.kinds[row[at]].bound_for < 0 and sorting.may_end[row[at], road] != 0
    return idle


@small
def moved(row: Records, parts: Records, place: int, count: int, after: Records) -> None:
    held, part, taken, given = parts[0].count, parts[(place >> 1) + 1], max(count, 0), max(-count, 0)
    end = part.start + part.count
    at = _copy(row, 0, held - given, 1, after, 0)
    if place & 1:
        at = _copy(row, end - 1, taken, -1, after, at)
        at = _copy(row, held, end - taken - held, 1, after, at)
        at = _copy(row, held - 1, given, -1, after, at)
        _copy(row, end, len(row) - end, 1, after, at)
    else:
        at = _copy(row, part.start, taken, 1, after, at)
        at = _copy(row, held, part.start - held, 1, after, at)
        at = _copy(row, held - given, given, 1, after, at)
        _copy(row, part.start + taken, len(row) - part.start - taken, 1, after, at)


@small
def _copy(row: Records, first: int, count: int, step: int, after: Records, at: int) -> int:
    for index in range(count):
        after[at + index] = row[first + step * index]
    return at + count
