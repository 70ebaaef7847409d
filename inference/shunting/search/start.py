"""Places the whole consist on the track as the job begins."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from inference.shunting.search.move import Begin, Delay, Move, Place
from inference.shunting.search.move_builder import MoveBuilder
from kb.model.shunting import Stance
from kb.units import millimetres


class _Body(NamedTuple):
    courses: tuple[int, ...]  # tail first
    lies: tuple[tuple[str, int], ...]
    room: int
    limit: str  # what keeps the room from being more


def starts(builder: MoveBuilder) -> Iterator[tuple[Move, Place]]:
    """One move for each way that the consist may face."""
    network, origin, length = builder.network, builder.job.origin, builder.legs[0].length
    if builder.job.stance:
        heads = _as_it_stands(builder, builder.job.stance)
    elif origin.signal:
        course, post = network.post(origin.signal)
        heads = [(_lay(builder, course, post.at), post.at)]
    else:
        exits = ((course, _exit(builder, course)) for course in (2 * builder.start_track, 2 * builder.start_track + 1))
        heads = [(_lay(builder, course, offset), offset) for course, offset in exits]
    for body, offset in heads:
        course, shortfall = body.courses[-1], max(length - body.room, 0)
        fact = {
            "toward": network.toward[course],
            "room_m": (length - shortfall) / 1000,
            "shortfall_m": shortfall / 1000,
            "limit": body.limit,
        }
        move = Move(Place(course, offset, approach=not builder.site.anywhere, left=False, behind=body.courses))
        move.note(builder.legs[0].evaluate("start", course, start=fact), shortfall)
        facings = [move]
        if not origin.signal and not shortfall and builder.fetch[:1] == [builder.start_track]:
            facings.append(move.copy())  # it can set back onto wagons in its own track
            builder.turn_about(facings[1])
        if not offset:
            _judge_signals_beside(builder, move, body)
        for facing in facings:
            if builder.judges_runs:
                facing.wagons = builder.wagons_at_start(facing.trail)
                builder.set_off(facing)
            delays = (event for event in facing.events if isinstance(event, Delay))
            facing.events = (Begin(facing.trail, facing.offset, body.lies), *delays)
            yield facing, facing.place(facing.trail)


def _as_it_stands(builder: MoveBuilder, stance: Stance) -> list[tuple[_Body, int]]:
    """The consist facing each way, with where its head then is."""
    network, length = builder.network, builder.legs[0].length
    courses = network.courses_along(stance.tracks, stance.toward)
    offset = network.length[courses[-1]] - millimetres(stance.short_of_m)
    behind = sum(network.length[course] for course in courses[:-1]) + offset - length
    passages = (network.passage(course, onto) for course, onto in pairwise(courses))
    lies = tuple((passage.node, passage.lie) for passage in passages if passage.lie is not None)
    back = tuple(course ^ 1 for course in reversed(courses))
    facings = (courses, offset), (back, network.length[courses[0]] - behind)
    return [
        (_Body(way, lies, length, ""), head)
        for way, head in facings
        if all(network.passage(course, onto).connected for course, onto in pairwise(way))
    ]


def _judge_signals_beside(builder: MoveBuilder, move: Move, body: _Body) -> None:
    """Evaluate the signals at the end of the track behind.

    A head at the very start of its track has not passed them.
    """
    network = builder.network
    for course in reversed(body.courses[:-1]):
        for post in network.posts[course]:
            if post.at == network.length[course]:
                move.note(builder.legs[0].signal(course, post.signal))
        if network.length[course]:
            return


def _exit(builder: MoveBuilder, course: int) -> int:
    """Where the leading end stands to leave by this end.

    That is at the signal, if signals bound the moves. Otherwise it is at the end of the platform or the fouling point,
    or as near to that as the consist's length allows.
    """
    site, platform, whole = builder.site, builder.job.origin.platform, builder.network.length[course]
    near, end = builder.extent_of(platform, course) if platform else (0, whole)
    behind = max((far for _, far in site.standing.rakes.get(course, ()) if far < end), default=0)
    head = min(max(min(end, whole - builder.clear_from(course ^ 1)), behind + builder.legs[0].length), whole)
    # Even where they do not bound the moves, the job must not begin beyond a failed signal.
    posts = [
        post.at
        for post in builder.network.posts[course]
        if (post.bounds and not site.anywhere) or (post.signal in site.state.failed_signals and post.at <= head)
        if not platform or near <= post.at <= end
    ]
    return posts[-1] if posts else head


def _lay(builder: MoveBuilder, course: int, offset: int) -> _Body:
    """Lay the consist back from its head, following the points as they lie if it can.

    If it fits nowhere, the result is the longest way.
    """
    network, site, length = builder.network, builder.site, builder.legs[0].length
    longest = _Body((course,), (), -1, "")
    stack = [(_Body((course,), (), 0, ""), offset)]
    while stack:
        body, extent = stack.pop()
        rear, node = body.courses[0], network.toward[body.courses[0] ^ 1]
        obstructed = [far for near, far in site.standing.rakes.get(rear, ()) if near < extent]
        room = body.room + max(extent - max(obstructed, default=0), 0)
        if room >= length:
            return body._replace(room=room)
        limit = f"the vehicles on {network.track(rear)}" if obstructed else f"{site.layout.node_kind(node)} {node}"
        longest = max(longest, body._replace(room=room, limit=limit), key=lambda laid: laid.room)
        covered = [network.toward[under] for under in body.courses[:-1]]
        if obstructed or node in site.blocked or node in covered:
            continue
        # Points under the consist must be set for it. Points that the state does not list are assumed to be.
        fixed, lie = node in site.lies or node in site.state.failed_points, site.lies.get(node, 0)
        for before, passage in sorted(network.ways_in(rear), key=lambda way: way[1].lie == lie):
            if passage.lie in (None, lie) or not fixed:
                if network.track(before) in site.blocked or before >> 1 in (c >> 1 for c in body.courses):
                    continue
                lies = body.lies if passage.lie is None else (*body.lies, (node, passage.lie))
                stack.append((_Body((before, *body.courses), lies, room, ""), network.length[before]))
    return longest
