"""The steps that can be taken from a place: on, to a stop, to wagons, to the goal, or back."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from inference.shunting.search.clear_way import clear_way
from inference.shunting.search.move import GOAL, ORIGIN, Couple, Enter, Move, Place, Run
from inference.shunting.search.move_builder import Driver
from inference.shunting.search.reversal import PATIENCE, Turn, as_if_finished, draw_ups, further_turns, reach, turns
from inference.shunting.search.start import starts


class Step(NamedTuple):
    """For a reversal, `move` is the cheapest way to make it, as a bound, and `turn` gives the real ones."""

    move: Move
    target: Place
    turn: Turn | None = None


class StepsBack(NamedTuple):
    """The steps for one reversal."""

    steps: list[Step]
    tracks: set[int]  # that they depend on
    leeway: range = range(0)  # if there is just one: the millimetres by which its move may be `stretched`


def steps_on(driver: Driver, place: Place, *, any_turn: bool = False) -> list[Step]:
    """Forbidden steps are kept, to be named. Turns that the rails lack are kept only with `any_turn`."""
    if place is ORIGIN:
        return [] if driver.cut_off else [Step(move, target) for move, target in starts(driver)]
    network, leg, move = driver.network, driver.legs[place.leg], Move(place)
    course, length = place.course, network.length[place.course]
    signal = _next_signal(driver, place)
    end = length if signal is None else signal[0]
    vehicles = leg.vehicles.get(course)
    wagons_at = vehicles[0] if vehicles and place.offset <= vehicles[0] <= end else None
    if place.entered and driver.ends_on(course, place.leg):
        return _arrive(driver, move, min(leg.length, end if wagons_at is None else wagons_at))
    goal_at = driver.goal_signal_at(move)
    if wagons_at is not None and driver.fetch[place.leg : place.leg + 1] == [course >> 1]:
        steps = list(_couple(driver, move, wagons_at))
    elif goal_at is not None and goal_at <= end:
        steps = _arrive(driver, move, goal_at)
    elif signal:
        driver.run(move, end)
        driver.stop(move, "signal", signal[1])
        move.entered = False
        steps = [Step(move, move.place())]
    else:
        driver.run(move, length, off_the_end=True)
        steps = []
        for passage, ruling in leg.passages(course):
            if passage.connected or passage.wrong_way or any_turn or not (ruling and ruling.verdict.bans):
                onward = move.copy()
                driver.enter(onward, passage, ruling)
                steps.append(Step(onward, onward.place()))
    return steps


def chances(driver: Driver, place: Place) -> list[Turn]:
    """Where the consist could reverse instead of going on."""
    if place is ORIGIN or (place.entered and driver.ends_on(place.course, place.leg)):
        return []
    signal = _next_signal(driver, place)
    return list(turns(driver, place, signal[0] if signal else None))


def steps_back(driver: Driver, turn: Turn) -> StepsBack:
    if clear := clear_way(driver, turn):
        turn = turn._replace(via=turn.place.via) if turn.place.via else turn
        bound = as_if_finished(driver, turn, Move(turn.place))
        return StepsBack([Step(bound, turn.target(driver, bound), turn)], *clear)
    steps, tracks = _drawn_up(driver, turn)
    if len(steps) == 1 and not steps[0].turn and not steps[0].move.rulings:
        return StepsBack(steps, tracks, _leeway(driver, turn, steps[0].move))
    for later in further_turns(driver, turn) if all(step.move.bans for step in steps) else ():
        more, reached = _drawn_up(driver, later)
        tracks |= reached
        if allowed := [step for step in more if not step.move.bans]:
            return StepsBack(steps + allowed, tracks)
    return StepsBack(steps, tracks)


def _drawn_up(driver: Driver, turn: Turn) -> tuple[list[Step], set[int]]:
    """The cheapest way to reverse, for each number of `via` tracks that drawing up could enter."""
    lies, tracks = reach(driver, turn)
    only_way = not lies and len(tracks) < PATIENCE  # with no points in reach
    least = most = turn.place.via
    while most < len(driver.via) and driver.via[most] in tracks:
        most += 1

    def fresh_throws(move: Move) -> int:
        return len(move.lying_wrong(driver.site.lies)) + move.forced

    steps = []
    for via in range(least, most + 1):
        counted = turn._replace(via=via) if via else turn
        for move, _ in islice(draw_ups(driver, counted, fresh_throws, PATIENCE), 1):
            steps.append(Step(move, turn.target(driver, move), None if only_way else counted))
    return steps, tracks


def _leeway(driver: Driver, turn: Turn, move: Move) -> range:
    """How much sooner or later a reversal could stop, on the same track and between the same signals."""
    network, course = driver.network, turn.place.course
    stop_at = turn.place.offset + turn.distance(driver)
    for event in move.split_at_last_run()[0]:
        if isinstance(event, Enter):
            course, stop_at = event.passage.onto, stop_at - network.length[course]
    if course in driver.legs[move.leg].vehicles or stop_at > network.length[course]:
        return range(0)
    marks = [0, *(post.at for post in network.posts[course]), network.length[course]]
    after = bisect_left(marks, stop_at)
    return range(marks[after - 1] - stop_at + 1, marks[after] - stop_at + 1)


def _next_signal(driver: Driver, place: Place) -> tuple[int, str] | None:
    """The signal on this course that will end the segment."""
    if driver.site.anywhere:
        return None
    begins_at = None
    for at, signal, bounds in driver.network.posts[place.course]:
        if bounds and at >= place.offset and at != begins_at:
            if not place.approach or begins_at is not None:
                return at, signal
            begins_at = at
    return None


def _arrive(driver: Driver, move: Move, at: int) -> list[Step]:
    driver.run(move, at)
    driver.stop(move, "arrival", driver.job.goal.name)
    return [Step(move, GOAL)] if move.via == len(driver.via) else []


def _couple(driver: Driver, move: Move, at: int) -> Iterator[Step]:
    """Run up to the wagons, and then propel them or draw them out."""
    course, before = move.course, driver.legs[move.leg]
    far = before.vehicles[course][1]
    driver.run(move, at)
    driver.stop(move, "coupling", driver.network.track(course))
    move.events += (Run(0),)
    for body in driver.bodies(course, at, before.length):
        coupled = move.copy()
        coupled.events += (Couple(body, far - at),)
        coupled.leg, coupled.offset, coupled.trail, coupled.entered = move.leg + 1, far, body, False
        if coupled.leg == len(driver.fetch) and course >> 1 == driver.goal_track and not driver.goal_post:
            if coupled.via == len(driver.via):
                yield Step(coupled, GOAL)
            continue
        yield Step(coupled, coupled.place(body))
        back = coupled.copy()
        _judge_standing_clear(driver, back, far - at)
        driver.reverse(back)
        yield Step(back, back.place(back.trail))


def _judge_standing_clear(driver: Driver, move: Move, wagons: int) -> None:
    """To reverse where it has coupled, the consist must not be standing over a signal that faces back."""
    leg, network = driver.legs[move.leg], driver.network
    needed = leg.length + driver.pace.margin
    start, behind = -move.offset, []
    for index, course in reversed(list(enumerate(move.trail))):
        for post in network.posts[course ^ 1] if not driver.site.anywhere else ():
            if post.bounds and (room := -(start + network.length[course] - post.at)) >= wagons:
                behind.append((room, post.signal))
        start -= network.length[move.trail[index - 1]]
    if behind:
        room, signal = max((pair for pair in behind if pair[0] < needed), default=min(behind))
        shortfall = max(needed - room, 0)
        move.note(leg.reversal(move.course, signal, "signal", needed, shortfall), shortfall)
