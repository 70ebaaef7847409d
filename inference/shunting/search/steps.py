"""The steps that can be taken from a place: on, to a stop, to wagons, to the goal, or back."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from inference.shunting.search.clear_way import clear_way
from inference.shunting.search.move import BAN, GOAL, ORIGIN, Advance, Couple, Enter, Move, Place
from inference.shunting.search.move_builder import ROAD, MoveBuilder
from inference.shunting.search.reversal import (
    PATIENCE,
    Reversal,
    as_if_finished,
    draw_ups,
    footprint,
    further_turns,
    judge_reversal,
    turns,
)
from inference.shunting.search.start import starts


class Step(NamedTuple):
    """A move, and the place that it leads to.

    For a reversal, `move` is a bound on the cheapest way to make it, and `turn` gives the real ways.
    """

    move: Move
    target: Place
    turn: Reversal | None = None


class StepsBack(NamedTuple):
    """The steps for one reversal."""

    steps: list[Step]
    tracks: set[int]  # that they depend on
    leeway: range = range(0)  # if there is just one: the millimetres by which its move may be `stretched`


def steps_on(builder: MoveBuilder, place: Place, *, any_turn: bool = False) -> list[Step]:
    """The steps onward from a place. Forbidden ones are kept, so that a refusal can name them.

    Turns that the rails do not have are kept only with `any_turn`.
    """
    if place is ORIGIN:
        return [] if builder.cut_off else [Step(move, target) for move, target in starts(builder)]
    network, leg, move = builder.network, builder.legs[place.leg], Move(place)
    course, length = place.course, network.length[place.course]
    signal = _next_signal(builder, place)
    end = length if signal is None else signal[0]
    rake = leg.standing.ahead(course, place.offset)
    wagons_at = rake[0] if rake and rake[0] <= end else None
    if place.entered and builder.ends_on(course, place.leg):
        return _arrive(builder, move, _resting_place(builder, move, end if wagons_at is None else wagons_at))
    goal_at = builder.goal_ahead(move)
    fetches = builder.fetch[place.leg : place.leg + 1] == [course >> 1]
    if wagons_at is not None and fetches and rake == leg.standing.rakes[course][0]:
        steps = list(_couple(builder, move, wagons_at))
    elif goal_at is not None and goal_at <= end:
        steps = _arrive(builder, move, goal_at)
    elif signal:
        builder.run(move, end)
        builder.stop(move, "signal", signal[1])
        move.entered = False
        steps = [Step(move, move.place())]
    else:
        builder.run(move, length, off_the_end=True)
        steps = []
        for passage, ruling in leg.passages(course):
            if passage.connected or passage.wrong_way or any_turn or not (ruling and ruling.verdict.bans):
                onward = move.copy()
                builder.enter(onward, passage, ruling)
                steps.append(Step(onward, onward.place()))
    return steps


def possible_reversals(builder: MoveBuilder, place: Place) -> list[Reversal]:
    """Where the consist could reverse instead of going on."""
    if place is ORIGIN or (place.entered and builder.ends_on(place.course, place.leg)):
        return []
    signal = _next_signal(builder, place)
    return list(turns(builder, place, signal[0] if signal else None))


def steps_back(builder: MoveBuilder, turn: Reversal) -> StepsBack:
    if clear := clear_way(builder, turn):
        turn = turn._replace(via=turn.place.via) if turn.place.via else turn
        bound = as_if_finished(builder, turn, Move(turn.place))
        bound.penalty = clear.penalty
        return StepsBack([Step(bound, turn.target(builder, bound), turn)], clear.tracks, clear.leeway)
    steps, tracks = _drawn_up(builder, turn)
    leg = builder.legs[turn.place.leg]
    if len(steps) == 1 and (shortfall := steps[0].move.shortfall):
        return StepsBack(steps, tracks, range(1 - shortfall, BAN))
    if leg.has_shortcuts and len(steps) == 1 and not steps[0].turn and not steps[0].move.bans:
        return StepsBack(steps, tracks, _leeway(builder, turn, steps[0].move))
    if steps and all(step.move.bans for step in steps):
        steps += _further_on(builder, turn, tracks, None)
    if leg.prices_standing and (penalty := min((s.move.penalty for s in steps if not s.move.bans), default=0)):
        steps += _further_on(builder, turn, tracks, penalty)
    return StepsBack(steps, tracks)


def _further_on(builder: MoveBuilder, turn: Reversal, tracks: set[int], penalty: int | None) -> list[Step]:
    """The nearest reversal further on that is allowed, and below any `penalty`. It adds to the `tracks` looked at."""
    laters, looked_at = further_turns(builder, turn, free=penalty is not None)
    tracks |= looked_at
    for later in laters:
        steps, reached = _drawn_up(builder, later)
        tracks |= reached
        if better := [s for s in steps if not s.move.bans and (penalty is None or s.move.penalty < penalty)]:
            return better
    return []


def _drawn_up(builder: MoveBuilder, turn: Reversal) -> tuple[list[Step], set[int]]:
    """The cheapest way to reverse, for each number of `via` tracks that drawing up could enter."""
    lies, tracks = footprint(builder, turn)
    only_way = not lies and len(tracks) < PATIENCE  # with no points in reach
    least = most = turn.place.via
    while most < len(builder.via) and builder.via[most] in tracks:
        most += 1

    def fresh_throws(move: Move) -> int:
        return len(move.lying_wrong(builder.site.lies)) + move.forced

    steps = []
    for via in range(least, most + 1):
        counted = turn._replace(via=via) if via else turn
        for move, _ in islice(draw_ups(builder, counted, fresh_throws, PATIENCE, keep=False), 1):
            steps.append(Step(move, turn.target(builder, move), None if only_way and not move.shortfall else counted))
    return steps, set(tracks)


def _leeway(builder: MoveBuilder, turn: Reversal, move: Move) -> range:
    """How much sooner or later a reversal could stop, on the same track and between the same signals."""
    network, course = builder.network, turn.place.course
    stop_at = turn.place.offset + turn.distance(builder)
    for event in move.split_at_last_run()[0]:
        if isinstance(event, Enter):
            course, stop_at = event.passage.onto, stop_at - network.length[course]
    leg = builder.legs[move.leg]
    if course in leg.standing.rakes or not leg.clear_along(course) or stop_at > network.length[course]:
        return range(0)
    marks = [0, *(post.at for post in network.posts[course]), network.length[course]]
    after = bisect_left(marks, stop_at)
    return range(marks[after - 1] - stop_at + 1, marks[after] - stop_at + 1)


def _next_signal(builder: MoveBuilder, place: Place) -> tuple[int, str] | None:
    """The signal on this course that will end the segment."""
    if builder.site.anywhere:
        return None
    begins_at = None
    for at, signal, bounds in builder.network.posts[place.course]:
        if bounds and at >= place.offset and at != begins_at:
            if not place.approach or begins_at is not None:
                return at, signal
            begins_at = at
    return None


def _resting_place(builder: MoveBuilder, move: Move, end: int) -> int:
    """Where the consist is first wholly on the track and clear of the points, or else short of what is in its way.

    It draws on past a level crossing that it would stand on, if there is room.
    """
    leg, network, course = builder.legs[move.leg], builder.network, move.course
    end = min([end, *(foul.near for foul in leg.standing.fouled.get(course, ()) if foul.near)])
    first = head = min(builder.clear_from(course) + leg.length, end)
    for at, _ in network.level_crossings(course):
        if at - ROAD < head < at + ROAD + leg.length:
            head = at + ROAD + leg.length
    beyond = (name for at, name in network.equipment.get(course, ()) if first <= at < head)
    in_the_way = any(network.layout.equipment[name].kind != "level_crossing" for name in beyond)
    in_the_way |= any(first <= post.at < head for post in network.posts[course])
    room = min(end, network.length[course] - builder.clear_from(course ^ 1))
    return head if head <= room and not in_the_way else first


def _arrive(builder: MoveBuilder, move: Move, at: int) -> list[Step]:
    builder.run(move, at)
    builder.stop(move, "arrival", builder.job.goal.name)
    return [Step(move, GOAL)] if move.via == len(builder.via) else []


def _couple(builder: MoveBuilder, move: Move, at: int) -> Iterator[Step]:
    """Run up to the wagons, and then propel them or draw them out."""
    course, before = move.course, builder.legs[move.leg]
    rakes = before.standing.rakes[course]
    far = rakes[-1][1]
    builder.run(move, at)
    builder.roll(move, at := far - sum(end - start for start, end in rakes))  # it pushes the rakes together
    builder.stop(move, "coupling", builder.network.track(course))
    move.events += (Advance(0),)
    for body in builder.bodies(course, at, before.length):
        coupled = move.copy()
        coupled.events += (Couple(body, far - at),)
        coupled.leg, coupled.offset, coupled.trail, coupled.entered = move.leg + 1, far, body, False
        coupled.wagons = builder.judges_runs and bool(builder.job.loco), move.wagons[1]
        if coupled.leg == len(builder.fetch) and course >> 1 == builder.goal_track and not builder.goal_places:
            if coupled.via == len(builder.via):
                yield Step(coupled, GOAL)
            continue
        back = coupled.copy()
        builder.set_off(coupled)
        yield Step(coupled, coupled.place(body))
        _judge_standing_clear(builder, back, far - at)
        builder.reverse(back)
        yield Step(back, back.place(back.trail))


def _judge_standing_clear(builder: MoveBuilder, move: Move, wagons: int) -> None:
    """Evaluate a reversal at the place of coupling. The consist must not stand over a signal that faces back."""
    leg, network = builder.legs[move.leg], builder.network
    needed = leg.length + builder.pace.margin
    start, behind = -move.offset, []
    for index, course in reversed(list(enumerate(move.trail))):
        for post in network.posts[course ^ 1] if not builder.site.anywhere else ():
            if post.bounds and (room := -(start + network.length[course] - post.at)) >= wagons:
                behind.append((room, post.signal))
        start -= network.length[move.trail[index - 1]]
    if behind:
        room, signal = max((pair for pair in behind if pair[0] < needed), default=min(behind))
        shortfall = max(needed - room, 0)
        judge_reversal(builder, move, signal, "signal", shortfall)
