"""The two ends of a journey on a layout. Either may lie part of the way along a stretch."""

from collections.abc import Iterator
from typing import NamedTuple

from inference.rerouting.stretches import CourseSpan, Stretches
from kb.errors import listed, refuse
from kb.model.network import Network
from kb.model.rerouting import JourneyEnd, JourneyRequest

SOURCE, SINK = -2, -1  # counted back from the last node of the graph


class EndLeg(NamedTuple):
    """A step that begins or ends the journey."""

    before: int  # a stretch, or SOURCE
    after: int  # a stretch, or SINK
    spans: tuple[CourseSpan, ...]
    turn: int | None = None  # the one that it begins with


def end_legs(plan: Stretches, journey: JourneyRequest) -> tuple[list[EndLeg], list[int]]:
    """The steps out of the origin and into the goal, and the stretches that cannot be run to their end."""
    network, legs = plan.network, []
    if journey.origin == journey.goal and journey.goal.kind == "node":
        raise refuse(f"The journey begins and ends at node {journey.goal}", "Give two different places.")
    stops = {span.course: span.end for span in _berths(network, journey.goal, leaving=False)}

    def cut_short(spans: tuple[CourseSpan, ...]) -> tuple[CourseSpan, ...] | None:
        for place, span in enumerate(spans):
            if stops.get(span.course, -1) >= span.start:
                return *spans[:place], span._replace(end=stops[span.course], left=False)
        return None

    for start in _starts(network, journey):
        stretch = plan.of[start.course]
        if journey.origin.kind == "track" and start.course in stops and journey.goal.kind != "node":
            stop = stops[start.course]  # it is there already
            return [EndLeg(SOURCE, SINK, (CourseSpan(start.course, stop, stop, False, False),))], []
        spans = (start, *plan.spans[stretch][plan.courses[stretch].index(start.course) + 1 :])
        short = cut_short(spans)
        legs.append(EndLeg(SOURCE, SINK, short) if short else EndLeg(SOURCE, stretch, spans))
    last = list(dict.fromkeys(plan.of[course] for course in stops))
    for stretch in last:
        if short := cut_short(plan.spans[stretch]):
            legs += [EndLeg(plan.turns[turn].before, SINK, short, turn) for turn in plan.turns_into[stretch]]
    return legs, last


def _starts(network: Network, journey: JourneyRequest) -> list[CourseSpan]:
    starts = list(_berths(network, journey.origin, leaving=True))
    facing = [span for span in starts if journey.toward in (None, network.toward[span.course])]
    if not facing:
        ends = listed(dict.fromkeys(network.toward[span.course] for span in starts), "or")
        raise refuse(f"toward: a train at {journey.origin} cannot face {journey.toward}", f"Use {ends}.")
    return facing


def _berths(network: Network, place: JourneyEnd, *, leaving: bool) -> Iterator[CourseSpan]:
    """Each way to leave a place (the run to the end of the first track) or to reach it (the run on the last)."""
    if place.kind == "signal":
        course, post = network.post(place.name)
        yield CourseSpan(course, post.at, network.length[course], False) if leaving else CourseSpan(course, 0, post.at)
    elif place.kind == "track":
        for course in (forward := 2 * network.index[place.name], forward + 1):
            length = network.length[course]
            yield CourseSpan(course, length, length, False) if leaving else CourseSpan(course, 0, length)
    else:
        for track in sorted(network.layout.tracks_at[place.name], key=network.index.__getitem__):
            course = network.course(track, place.name) ^ leaving
            yield CourseSpan(course, 0, network.length[course])
