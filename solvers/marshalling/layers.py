"""The compiled loops. Each takes positions that are the same number of moves deep, and makes one move more."""

from typing import Any

import numpy as np

from solvers.compiling import Records, compiled, entry, inlined
from solvers.marshalling.estimates import fewest_left, guess_left
from solvers.marshalling.positions import NONE, Positions, add, next_twin, note_plan
from solvers.marshalling.reach import reach
from solvers.marshalling.rows import is_idle, moved, parts_a_block, price, split
from solvers.marshalling.tables import BANNED, Scratch, Sorting, TrackTables

OFFER = np.dtype([("score", "f8"), ("cost", "i8"), ("parent", "i4"), ("count", "i2"), ("place", "i2")])
_wide: Any = np.int64  # or each width of number would have the functions compiled again


@entry
def begin(sorting: Sorting, known: Positions, rows: Records, place: int) -> int:
    """Add the start, or with no place, those that are goals. Returns a bound on the moves from the last of them."""
    left = 0
    for row in rows:
        left = fewest_left(sorting, row, max(place, 0))
        if place != NONE or not left:
            add(known, row, place, place == NONE, NONE, 0, 0)
    return left


@entry
def spread(
    ways: TrackTables, sorting: Sorting, scratch: Scratch, known: Positions, first: int, last: int, most: int
) -> bool:
    """Make every move from these positions. Returns false if there is no room for more.

    Unless `most` is 0, it leaves out those that could not be in a plan of so many moves.
    """
    for index in range(first, last):
        if known.tally[0].size + len(known.costs) * len(known.after) > len(known.items):
            return False
        split(sorting.kinds, known.rows[index], known.parts[0])
        _find_ways(ways, sorting, scratch, known, index)
        if known.items[index].backward:
            _spread_back(ways, sorting, scratch, known, index)
        else:
            _spread_on(ways, sorting, scratch, known, index, most)
    return True


@inlined
def _spread_on(ways: TrackTables, sorting: Sorting, scratch: Scratch, known: Positions, index: int, most: int) -> None:
    here, row, parts, after = known.items[index], known.rows[index], known.parts[0], known.after
    for place in range(len(known.costs)):
        if known.costs[place] == BANNED:
            continue
        for count in range(-parts[0].count, parts[(place >> 1) + 1].count + 1):
            cost = price(sorting, row, parts, place, count) if count else BANNED
            if cost == BANNED:
                continue
            moved(row, parts, place, count, after)
            left = fewest_left(sorting, after, place) if most else 1
            if most and here.depth + 1 + left > most:
                known.tally[0].pruned = 1
                continue
            cost += here.cost + known.costs[place]
            child = add(known, after, place, here.backward, index, count, cost)
            if child != NONE and not left:
                note_plan(known, child, NONE, cost)
            elif child != NONE and known.tally[0].met:
                _meet(ways, sorting, scratch, known, child)


@inlined
def _spread_back(ways: TrackTables, sorting: Sorting, scratch: Scratch, known: Positions, index: int) -> None:
    here, row, parts, before = known.items[index], known.rows[index], known.parts[0], known.after
    for place in range(len(known.costs)):
        if known.costs[place] == BANNED:
            continue
        for count in range(-parts[0].count, parts[(place >> 1) + 1].count + 1):
            if not count:
                continue
            moved(row, parts, place, count, before)
            split(sorting.kinds, before, known.parts[1])
            if known.parts[1, 0].length > sorting.figures[0].longest_haul:
                break
            cost = price(sorting, before, known.parts[1], place, -count)
            if cost != BANNED:
                child = add(known, before, place, here.backward, index, -count, here.cost + known.costs[place] + cost)
                if child != NONE and known.tally[0].met:
                    _meet(ways, sorting, scratch, known, child)


@compiled
def _find_ways(ways: TrackTables, sorting: Sorting, scratch: Scratch, known: Positions, index: int) -> bool:
    """Put in `known.costs` the cost of getting to each place, or going backward, from each. False if there is none.

    Two moves running at one place could be one. Nor is a way needed that the same row had after fewer moves.
    """
    here, costs, slot, other = known.items[index], known.costs, NONE, index
    while True:
        twin, own = known.items[other], other == index
        if own or (twin.backward == here.backward and twin.depth < here.depth):
            at = _wide(twin.place)
            onward = 0 if here.backward else reach(ways, sorting, scratch, known.parts[0], at)
            for place in range(len(costs)):
                if not own and costs[place] == BANNED:
                    continue
                if not here.backward:
                    way = scratch.answers[onward, place]
                elif not sorting.roads[place >> 1].is_worked[place & 1]:
                    way = BANNED
                else:
                    way = 0 if at == NONE else scratch.answers[reach(ways, sorting, scratch, known.parts[0], place), at]
                if own:
                    costs[place] = BANNED if place == at and here.depth else way >> 1
                elif way != BANNED:
                    costs[place] = BANNED
        slot = next_twin(known, index, slot)
        if slot == NONE:
            break
        other = known.table[slot] - 1
    any_way = False
    for cost in costs:
        any_way |= cost != BANNED
    return any_way


@compiled
def _meet(ways: TrackTables, sorting: Sorting, scratch: Scratch, known: Positions, index: int) -> None:
    """Note a plan for each position of the other search that has this row, if the consist can get between the two."""
    slot = next_twin(known, index, _wide(NONE))
    split(sorting.kinds, known.rows[index], known.parts[2])
    while slot != NONE:
        other, slot = known.table[slot] - 1, next_twin(known, index, slot)
        one, two = (other, index) if known.items[index].backward else (index, other)
        start, end = known.items[one], known.items[two]
        if not start.backward and end.backward and (start.place != end.place or not start.depth):
            answer = scratch.answers[reach(ways, sorting, scratch, known.parts[2], _wide(start.place))]
            way = 0 if end.place == NONE else answer[end.place]
            if way != BANNED:
                note_plan(known, one, two, start.cost + way // 2 + end.cost)


@entry
def offer(
    ways: TrackTables,
    sorting: Sorting,
    scratch: Scratch,
    known: Positions,
    first: int,
    last: int,
    offers: Records,
    worst: float,
    per_move: float,
    blocks: bool,
) -> int:
    """Score the moves from these positions, and keep those below the `worst`. Returns how far it got."""
    tally, parts, after = known.tally[0], known.parts[0], known.after
    for index in range(first, last):
        if tally.offers + len(known.costs) * len(after) > len(offers):
            return index
        here, row = known.items[index], known.rows[index]
        split(sorting.kinds, row, parts)
        _find_ways(ways, sorting, scratch, known, index)
        for place in range(len(known.costs)):
            if known.costs[place] == BANNED:
                continue
            most = 0 if blocks and is_idle(sorting, row, parts, place >> 1) else parts[(place >> 1) + 1].count
            for count in range(-parts[0].count, most + 1):
                cost = price(sorting, row, parts, place, count) if count else BANNED
                if cost == BANNED:
                    continue
                # A block is parted only where one wagon more would be too many.
                more = count + (1 if count > 0 else -1)
                is_needless = blocks and parts_a_block(sorting, row, parts, place, count)
                if is_needless and price(sorting, row, parts, place, more) != BANNED:
                    continue
                moved(row, parts, place, count, after)
                cost += here.cost + known.costs[place]
                score = guess_left(sorting, after, place) * per_move + cost
                if score < worst:
                    new, tally.offers = offers[tally.offers], tally.offers + 1
                    new.score, new.cost, new.parent, new.count, new.place = score, cost, index, count, place
    return last


@entry
def admit(
    ways: TrackTables, sorting: Sorting, scratch: Scratch, known: Positions, offers: Records, width: int, most: int
) -> bool:
    """Add the first `width` of the offers that are new and lead somewhere. Returns whether any were left over."""
    end = min(known.tally[0].size + width, len(known.items))
    for one in offers:
        if known.tally[0].size == end:
            return True
        parent, place, count = _wide(one.parent), _wide(one.place), _wide(one.count)
        split(sorting.kinds, known.rows[parent], known.parts[0])
        moved(known.rows[parent], known.parts[0], place, count, known.after)
        left = fewest_left(sorting, known.after, place)
        if known.items[parent].depth + 1 + left > most:
            continue
        size = known.tally[0].size
        child = add(known, known.after, place, known.items[parent].backward, parent, count, one.cost)
        if child != NONE and not left:
            note_plan(known, child, NONE, one.cost)
        elif child == size:
            split(sorting.kinds, known.after, known.parts[0])
            if not _find_ways(ways, sorting, scratch, known, child):  # a dead end takes none of the width
                end = min(end + 1, len(known.items))
    return False
