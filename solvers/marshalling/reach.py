"""Which places a consist can get to, with the wagons where they stand, and about how long that takes.

A row does not say where on its road a wagon stands. So the answer is hopeful: it takes the wagons to be pushed as far
away as they can be. A `cautious` answer counts only on the room that was there at first, and keeps off booked track.
"""

from typing import Any

import numpy as np

from solvers.compiling import Records, compiled, entry, small
from solvers.marshalling.tables import BANNED, ENDLESS, Scratch, Sorting, TrackTables

_KEPT = 1 << 12
# Where the leading end is on a course. Having just reversed off a slip, it may at once reverse again through it.
_START, _END, _OFF_A_SLIP = 0, 2, 4


def scratch_for(ways: TrackTables, sorting: Sorting) -> Scratch:
    courses = ways.courses.shape[1]
    nodes = 8 * courses
    shapes = nodes, nodes + 1, nodes, (nodes, 3), (courses + 1, 2), _KEPT, (_KEPT, 2 * len(sorting.roads))
    return Scratch(*(np.zeros(shape, np.int64) for shape in shapes))


@entry
def places_from(ways: TrackTables, sorting: Sorting, scratch: Scratch, parts: Records, place: int) -> int:
    """Work out the ways from a place. Returns where they are in `scratch.answers`."""
    return reach(ways, sorting, scratch, parts, place)


@compiled
def reach(ways: TrackTables, sorting: Sorting, scratch: Scratch, parts: Records, place: int) -> int:
    figures, roads = sorting.figures[0], sorting.roads
    enough = figures.loco + parts[0].length + figures.reach
    key = ((parts[0].length * 1009 + parts[0].marks) * 1009 + place) * 2 + figures.cautious + 1
    for road in range(len(roads)):
        load, code = parts[road + 1].length, 0
        if load and figures.cautious:
            code = 1 + (load == roads[road].first_load)
        elif load:
            code = 1 + min(ways.courses[0, roads[road].course].length - load, enough)
        key = (key ^ (key >> 29) ^ code) * 0x2545F4914F6CDD1D
    slot = (key >> 40) & (_KEPT - 1)
    if scratch.keys[slot] != key or not key:
        scratch.keys[slot] = key
        _search(ways, sorting, scratch, parts, place, scratch.answers[slot])
    return int(slot)


@compiled
def _search(ways: TrackTables, sorting: Sorting, scratch: Scratch, parts: Records, place: int, answer: Records) -> None:
    """Bellman and Ford's method. A node is `8 * course`, plus where on that it is, plus 1 if wagons lead."""
    figures, roads, courses = sorting.figures[0], sorting.roads, ways.courses[parts[0].marks]
    length, loaded, occupied, untouched = figures.loco + parts[0].length, int(parts[0].count > 0), 0, 0
    for road in range(len(roads)):
        occupied |= int(parts[road + 1].count > 0) << road
        untouched |= int(parts[road + 1].length == roads[road].first_load) << road
    for node in range(len(scratch.costs)):
        scratch.costs[node] = ENDLESS
    for other in range(len(answer)):
        answer[other] = BANNED
    inward, first = roads[place >> 1].course + (place & 1), 0
    last = _relax(scratch, 0, 8 * (inward ^ 1) + _END, 0)
    if not parts[(place >> 1) + 1].count:
        last = _relax(scratch, last, 8 * inward + _END + loaded, courses[inward].cost)
    while first != last:
        node, first = scratch.queue[first], (first + 1) % len(scratch.queue)
        scratch.queued[node] = 0
        number, where, propelled, cost = node >> 3, node & 6, node & 1, scratch.costs[node]
        course, turned = courses[number], (propelled ^ 1) * loaded
        if where == _END:
            for index in range(course.passages[0], course.passages[1]):
                passage = ways.passages[index]
                if _is_open(passage, length, propelled, figures.cautious, untouched):
                    last = _relax(scratch, last, 8 * passage.onto + propelled, cost + passage.cost)
        elif where == _START:
            if course.through and not (course.road >= 0 and parts[course.road + 1].count):
                last = _relax(scratch, last, node + _END, cost + course.cost)
            if course.road >= 0:
                _arrive(roads[course.road], course, parts, number & 1, length, loaded - propelled, cost, answer)
        for index in range(course.turns[0], course.turns[1]):
            turn, start, target, more = ways.turns[index], number, 8 * (number ^ 1) + _END, 0
            if (turn.out >= 0) != (where != _START):
                continue
            if turn.out >= 0:
                out, back = ways.passages[turn.out], ways.passages[turn.back]
                if not _is_open(out, length, propelled, figures.cautious, untouched):
                    continue
                if not _is_open(back, length, turned, figures.cautious, untouched):
                    continue
                start, target, more = out.onto, 8 * back.onto, out.cost + back.cost
            more += figures.reverse_cost + (length + 2 * turn.clear) * figures.cost_per_m // 1000
            if cost + more < max(scratch.costs[target + turned], scratch.costs[8 * (start ^ 1) + _OFF_A_SLIP + turned]):
                drawing = _draw_up(ways, sorting, scratch, parts, start, turn.clear, propelled, untouched)
                if drawing != BANNED:
                    last = _relax(scratch, last, target + turned, cost + more + drawing)
                    if turn.out >= 0:
                        last = _relax(scratch, last, 8 * (start ^ 1) + _OFF_A_SLIP + turned, cost + more + drawing)
    answer[place] = 0
    for index in range(figures.refusals):
        refusal = ways.refusals[index]
        if refusal.start == place and length >= refusal.length and not refusal.occupied & ~occupied:
            answer[refusal.end] = BANNED


@small
def _relax(scratch: Scratch, last: int, node: int, cost: int) -> int:
    """Returns the new end of the queue."""
    if cost < scratch.costs[node]:
        scratch.costs[node] = cost
        if not scratch.queued[node]:
            scratch.queued[node], scratch.queue[last] = 1, node
            return (last + 1) % len(scratch.queue)
    return last


@small
def _is_open(passage: Any, length: int, propelled: int, cautious: int, untouched: int) -> bool:
    return bool(
        length <= passage.longest[propelled] and not (cautious and passage.booked | passage.fouled_by & untouched)
    )


@small
def _arrive(
    road: Any, course: Any, parts: Records, end: int, length: int, hauled: int, cost: int, answer: Records
) -> None:
    """Wagons that are hauled in are left from the far end, so the road must be empty and the locomotive have room."""
    if hauled:
        end, cost = end ^ 1, cost + course.cost
        if parts[course.road + 1].count or length > road.capacity + road.beyond[end]:
            return
    place = 2 * course.road + end
    if answer[place] == BANNED or 2 * cost + hauled < answer[place]:
        answer[place] = 2 * cost + hauled


@compiled
def _draw_up(
    ways: TrackTables,
    sorting: Sorting,
    scratch: Scratch,
    parts: Records,
    start: int,
    clear: int,
    propelled: int,
    untouched: int,
) -> int:
    """What it costs, beyond the plain run, to draw the whole consist `clear` into a course and those after it."""
    figures, courses, stack, least = sorting.figures[0], ways.courses[parts[0].marks], scratch.stack, scratch.least
    length, best, top = figures.loco + parts[0].length, ENDLESS, 1
    least[-1, 1] += 1
    stack[0, 0], stack[0, 1], stack[0, 2] = start, clear + length, 0
    while top and best:
        top -= 1
        course, needed, cost = courses[stack[top, 0]], stack[top, 1], stack[top, 2]
        room, load = course.room, parts[course.road + 1].length if course.road >= 0 else 0
        if load and figures.cautious:
            room = min(room, sorting.roads[course.road].gap[stack[top, 0] & 1] * (untouched >> course.road & 1))
        elif load:
            room = min(room, course.length - load)
        left = needed - course.length
        if course.reversing == BANNED:  # all of it must draw on past this track
            cost += 2 * max(length - left, 0) * figures.cost_per_m // 1000
            left = max(left, length)
        elif needed <= room:
            best = min(best, cost + course.reversing)
            continue
        if load or not course.through or cost >= best:
            continue
        for index in range(course.passages[0], course.passages[1]):
            passage = ways.passages[index]
            is_new = least[passage.onto, 1] != least[-1, 1] or left < least[passage.onto, 0]
            if is_new and _is_open(passage, length, propelled, figures.cautious, untouched):
                if top == len(stack):
                    return int(cost)  # to hope for room keeps the bound true
                least[passage.onto, 0], least[passage.onto, 1] = left, least[-1, 1]
                stack[top, 0], stack[top, 1], stack[top, 2] = passage.onto, left, cost + passage.cost
                top += 1
    return BANNED if best == ENDLESS else best
