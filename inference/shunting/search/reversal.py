"""Reversals: where a consist can turn back, and the ways that it can draw up to do so."""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count, islice
from typing import NamedTuple

from inference.shunting.search.move import DrawUp, Footprint, Move, Place
from inference.shunting.search.move_builder import ROAD, MoveBuilder
from inference.shunting.search.site import is_ban, penalty_of
from kb.model.network import Network, Passage

Charge = Callable[[Move], int]  # the throws in a move

PATIENCE = 60  # tracks tried for one reversal's bound; past that, the bound is just less sharp
QUICK_LOOK = 80  # tracks tried for a shortcut, before it is done the long way


class Reversal(NamedTuple):
    """A chance to reverse, as seen from `place`. The whole consist must draw past one signal or switch."""

    place: Place
    ahead: int  # from the leading end to that point; negative if it is under the consist already
    at: int  # the index in the trail of the course that the point is on
    offset: int  # of the point, on that course
    name: str  # the signal or the switch
    outs: tuple[int, ...] = ()  # past a switch: the courses that it may draw up on
    back: int = -1  # past a switch: the course that it leaves by
    spot: int | None = None  # past a switch: names the place, whichever course it draws up on
    via: int = 0  # `via` tracks entered once it is done
    further: int = 0  # how far it draws on once it is clear, to a track where it may reverse

    def distance(self, builder: MoveBuilder) -> int:
        """How far the consist runs before it stops to reverse."""
        return self.ahead + builder.legs[self.place.leg].length + self.margin(builder) + self.further

    def margin(self, builder: MoveBuilder) -> int:
        """How far past the signal or the junction its tail must be."""
        return builder.pace.margin + (builder.site.clearances.blades(self.name) if self.outs else 0)

    def target(self, builder: MoveBuilder, move: Move) -> Place:
        """Where the reversal leaves the consist."""
        if self.outs and sum(map(_is_laid, builder.network.passages[self.back ^ 1])) > 1:
            return move.place()._replace(rebound=self.outs)
        return move.place()


def _is_laid(passage: Passage) -> bool:
    return passage.connected or passage.wrong_way


def turns(builder: MoveBuilder, place: Place, before: int | None) -> Iterator[Reversal]:
    """The reversals on this course (short of `before`), or under a consist that was just placed or coupled."""
    network, trail = builder.network, place.behind or (place.course,)
    starts = [-place.offset]  # of each course in the trail, from the leading end
    for course in reversed(trail[:-1]):
        starts.insert(0, starts[0] - network.length[course])
    nearest = -builder.legs[place.leg].length + 1 if place.behind else 0
    for index, (course, start) in enumerate(zip(trail, starts, strict=True)):
        length, last = network.length[course], index == len(trail) - 1
        if not builder.site.anywhere:
            posts = {length - post.at: post.signal for post in network.posts[course ^ 1] if post.bounds}
            for offset, signal in sorted(posts.items()):
                if start + offset >= nearest and not (last and before is not None and offset >= before):
                    yield Reversal(place, start + offset, index, offset, signal)
        elif start + length >= nearest:
            for onto, outs in ways_back(network, course).items():
                open_outs = tuple(out for out in outs if last or out == trail[index + 1])
                if open_outs:
                    yield Reversal(
                        place, start + length, index + 1, 0, network.toward[course], open_outs, onto, min(outs)
                    )
    # A slip that it has just come back through can be taken yet another way.
    for back in network.passages[place.course ^ 1] if place.rebound else ():
        if back.connected and (others := set(place.rebound) - {back.onto}):
            sides = ({p.onto for p in network.passages[out ^ 1] if _is_laid(p)} for out in (back.onto, min(others)))
            yield Reversal(place, 0, 0, 0, back.node, (place.course,), back.onto, min(set.intersection(*sides)))


def ways_back(network: Network, course: int) -> dict[int, list[int]]:
    """Each other course that leaves the junction ahead on this side, with the courses beyond that lead back to it."""
    ways: dict[int, list[int]] = {}
    for out in network.passages[course]:
        for back in network.passages[out.onto ^ 1] if out.connected else ():
            if back.connected and back.onto != course ^ 1:
                ways.setdefault(back.onto, []).append(out.onto)
    return ways


def draw_ups(
    builder: MoveBuilder, turn: Reversal, charge: Charge, patience: int = -1, *, keep: bool = True
) -> Iterator[tuple[Move, bool]]:
    """Each way to make the reversal, cheapest first, without regard to slack.

    A long consist in a throat has thousands. After `patience` tries, the last item is a bound, marked `False`, that
    costs no more than any of the rest. With `keep`, what is worked out is kept for the next call.
    """
    ranking, order = builder.ranking, count()
    dead_ends: list[DrawUp] = []
    heap = [(0, 0, _beginning(builder, turn) if keep else DrawUp(Move(turn.place)))]
    while heap:
        way = heappop(heap)[2]
        if way.done:
            if way.move.via == turn.via:
                yield way.move, True
            continue
        if not patience:
            yield as_if_finished(builder, turn, way.move), False
            return
        patience -= 1
        if way.onward is None:
            way.onward = list(_draw_on(builder, turn, way.move.copy()))
        for further in way.onward:
            if further.shortfall:
                dead_ends.append(further)
            else:  # ties go to the newest, so that they are settled depth first
                heappush(heap, (further.cost + charge(further.move) * ranking.throws, -next(order), further))
    # Last comes the way that is least short of room, for the rules to refuse.
    for way in sorted(dead_ends, key=lambda way: way.shortfall):
        move = way.move.copy()
        _finish(builder, turn, move, turn.distance(builder) - way.shortfall - move.length + move.offset, way.shortfall)
        if move.via == turn.via:
            yield move, True
            return


def _beginning(builder: MoveBuilder, turn: Reversal) -> DrawUp:
    """The ways to draw up that have been worked out so far, by this job or by others that are no different there."""
    shared = (
        turn.place.left and not turn.place.behind and builder.own_tracks.isdisjoint(footprint(builder, turn).tracks)
    )
    known = builder.shared_draw_ups if shared else builder.own_draw_ups
    return known.get(turn) or known.setdefault(turn, DrawUp(Move(turn.place)))


def _draw_on(builder: MoveBuilder, turn: Reversal, move: Move) -> Iterator[DrawUp]:
    """Run to the end of the course and on to each next one, or finish the reversal if that is far enough."""
    leg, ranking, total = builder.legs[turn.place.leg], builder.ranking, turn.distance(builder)

    def priced(move: Move, done: bool) -> DrawUp:
        return DrawUp(move, ranking.cost(move) - move.length * ranking.length, done)  # all run as far in the end

    course, clear_at = move.course, move.offset + total - move.length
    obstructed = course in leg.standing.rakes and leg.standing.ahead(course, move.offset)
    end = obstructed[0] if obstructed else builder.network.length[course]
    goal = builder.goal_ahead(move)
    if goal is not None and goal < clear_at and goal <= end:
        return  # it would have arrived
    onward = [
        (passage, ruling)
        for passage, ruling in ([] if obstructed or clear_at <= end else leg.passages(course))
        if passage.connected and passage.onto not in move.trail[len(turn.place.behind) :]  # a circle
        if len(move.trail) != turn.at or passage.onto in turn.outs
    ]
    if onward:
        builder.run(move, end, off_the_end=True)
    elif len(move.trail) > turn.at and (shortfall := max(clear_at - end, 0)) <= total - turn.ahead:
        if not shortfall:
            _finish(builder, turn, move, clear_at, 0)
        yield DrawUp(move, shortfall=shortfall) if shortfall else priced(move, True)
    for passage, ruling in reversed(onward):
        if not builder.ends_on(passage.onto, move.leg):
            further = move.copy()
            builder.enter(further, passage, ruling, tells_apart=not turn.outs)
            yield priced(further, False)


def as_if_finished(builder: MoveBuilder, turn: Reversal, move: Move) -> Move:
    """An unfinished draw-up, with the least that finishing it could add."""
    network, margin, bound = builder.network, turn.margin(builder) + turn.further, move.copy()
    bound.length = turn.ahead + builder.legs[move.leg].length + 2 * margin
    bound.segments, bound.reversals, bound.via, bound.tight = move.segments + 1, 1, turn.via, 0
    bound.entered, bound.approach, bound.wagons = bool(turn.outs), not turn.outs, move.wagons[::-1]
    if turn.outs:
        bound.course, bound.offset, bound.left = turn.back, 0, True
    else:
        bound.course = move.trail[turn.at] ^ 1
        bound.offset = network.length[bound.course] - turn.offset
    return bound


def further_turns(builder: MoveBuilder, turn: Reversal, *, free: bool) -> tuple[list[Reversal], set[int]]:
    """The same reversal made further on, nearest first, where the rules forbid the consist to stand where it would.

    With `free`, it avoids the places that have a penalty too. Also gives the tracks that were looked at.
    """
    network, place, leg = builder.network, turn.place, builder.legs[turn.place.leg]
    length, margin, found = leg.length, turn.margin(builder), set()
    # Each course, with where it starts and where the tail could first be, both measured from the switch.
    waiting = [(place.course, -place.offset - turn.ahead, margin)]
    for course, start, tail in islice(waiting, QUICK_LOOK if turn.outs else 0):
        end = start + network.length[course]
        for near, far in _no_standing(builder, turn, course, free):
            tail = max(tail, start + far) if start + near < tail + length else tail
        if tail + length > end:
            onward = (p.onto for p in network.passages[course] if p.connected)
            waiting += [(onto, end, tail) for onto in onward if len(waiting) > 1 or end or onto in turn.outs]
        elif tail > margin:
            found.add(tail - margin)
    return [turn._replace(further=further) for further in sorted(found)], {course >> 1 for course, _, _ in waiting}


def _no_standing(builder: MoveBuilder, turn: Reversal, course: int, free: bool) -> list[tuple[int, int]]:
    """The parts of a course on which the rules forbid this reversal, or, if it is to be `free`, price it."""
    leg, whole = builder.legs[turn.place.leg], builder.network.length[course]

    def forbidden(level_crossing: str) -> bool:
        stand = "reversal", min(whole, leg.length), builder.pace.reverse_s, level_crossing
        ruling = leg.stand(course, *stand) if "stand" in leg.judges else None
        return is_ban(ruling) or (free and penalty_of(ruling) > 0)

    said = leg.on_reversing(course, turn.name, leg.length + turn.margin(builder))
    if whole and (said.bans or (free and said.priced) or forbidden("")):
        return [(0, whole)]
    return [(at - ROAD, at + ROAD) for at, name in builder.network.level_crossings(course) if forbidden(name)]


def has_dearer_ways(builder: MoveBuilder, turn: Reversal) -> bool:
    """Whether the rules may put different penalties on the ways to draw up."""
    leg, tracks = builder.legs[turn.place.leg], footprint(builder, turn).tracks
    courses = [course for track in tracks for course in (2 * track, 2 * track + 1)]
    needed = leg.length + turn.margin(builder)
    if not leg.has_shortcuts or len({leg.on_reversing(course, turn.name, needed) for course in courses}) > 1:
        return True
    rulings = [ruling for c in courses for p, ruling in leg.passages(c) if p.connected and p.onto >> 1 in tracks]
    rulings += [leg.track(course).ruling for course in courses]
    return any(one and one.verdict.penalty for one in rulings) or not all(map(leg.clear_along, courses))


def judge_reversal(builder: MoveBuilder, move: Move, behind: str, kind: str, shortfall: int) -> None:
    """Evaluate a reversal with each track that the consist stands on. A rule fires only for the first of them."""
    leg = builder.legs[move.leg]
    needed = leg.length + builder.pace.margin + (builder.site.clearances.blades(behind) if kind == "switch" else 0)
    ruling = leg.reversal(move.course, behind, kind, needed, shortfall)
    move.note(ruling, shortfall)
    if shortfall or move.offset >= leg.length:
        return
    fired = {one.rule.id for one in ruling.verdict.fired} if ruling else set()
    for course, _, _ in builder.under(move):
        if kind == "switch" and fired >= leg.on_reversing(course, behind, needed).rules:
            continue
        if ruling := leg.reversal(course, behind, kind, needed, 0):
            move.note(ruling.only(lambda rule: rule.id not in fired))
            fired.update(one.rule.id for one in ruling.verdict.fired)


def _finish(builder: MoveBuilder, turn: Reversal, move: Move, stop_at: int, shortfall: int) -> None:
    """Stop, reverse, and come back to the signal, or through the switch."""
    builder.run(move, stop_at)
    judge_reversal(builder, move, turn.name, "switch" if turn.outs else "signal", shortfall)
    builder.roll(move, stop_at + shortfall)  # as if there were room: refusing it is up to the rules
    builder.stop(move, "reversal", turn.name, turn.spot)
    ahead = builder.reverse(move)
    for course in ahead[: max(len(ahead) - turn.at, 0)]:  # the margin may have taken it off short tracks
        settings, approach = move.settings, move.approach
        builder.enter_next(move, course, tells_apart=False)
        move.settings, move.approach, move.entered = settings, approach, False
    if turn.outs:
        settings = move.settings
        builder.enter_next(move, turn.back)
        move.forced = move.settings != settings
    else:
        builder.run(move, builder.network.length[move.course] - turn.offset)
        move.entered = False


def footprint(builder: MoveBuilder, turn: Reversal) -> Footprint:
    """Every lie that some way of making the reversal could need, and every track that it could enter."""
    return builder.footprints.get(turn) or builder.footprints.setdefault(turn, _footprint(builder, turn))


def _footprint(builder: MoveBuilder, turn: Reversal) -> Footprint:
    network, place = builder.network, turn.place
    lies: set[tuple[str, int]] = set()
    most: dict[int, int] = {}
    stack = [(place.course, turn.distance(builder) + place.offset)]
    while stack:
        course, left = stack.pop()
        left -= network.length[course]
        for passage in network.passages[course] if left > 0 else ():
            if passage.connected:
                if passage.lie is not None:
                    lies.add((passage.node, passage.lie))
                if left > most.get(passage.onto, 0):
                    most[passage.onto] = left
                    stack.append((passage.onto, left))
    for out in turn.outs:
        if (back := network.passage(out ^ 1, turn.back)).lie is not None:
            lies.add((back.node, back.lie))
    courses = (*most, *place.behind, place.course, turn.back)
    return Footprint(frozenset(lies), frozenset(course >> 1 for course in courses if course >= 0))
