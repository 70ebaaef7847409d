"""A route among the booked trains: whom it meets, where, and how long it waits."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from inference.rerouting.stretches import CourseSpan
from inference.rerouting.track_costs import TrackCosts
from kb.model.fouling import holds
from kb.model.rerouting import JourneyRequest, Meeting, RouteTiming
from kb.model.state import Booking
from kb.units import millimetres

_INSTANT = 1e-6  # s; an overlap shorter than this is rounding


def timing_of(
    costs: TrackCosts, journey: JourneyRequest, spans: Sequence[CourseSpan], margin_s: float
) -> RouteTiming | None:
    """The earliest run in which no part of the train is on a track while that is booked.

    The train waits in front of a booked track. That keeps it longer on the tracks behind, where it may meet another
    train, so waits are added until there is no clash. A wait is never removed, since only coming later ends a clash.
    """
    if (depart := journey.depart) is None:
        return None
    seconds = costs.times(spans)
    tracks = [costs.network.track(span.course) for span in spans]
    booked: dict[str, list[Booking]] = {track: [] for track in tracks}
    others = [b for b in costs.state.reserved if not (journey.train and b.train == journey.train)]
    others.sort(key=lambda booking: (booking.start, booking.until, booking.train))
    for booking in others:
        if booking.track in booked:
            booked[booking.track].append(booking)
    held_junctions = holds(costs.layout, others)
    clear = tail_clear(costs, spans, millimetres(journey.length_m))
    held: list[list[Booking]] = [[] for _ in spans]  # the trains waited for, in front of each track

    def clashes(place: int, run: RouteTiming) -> list[Booking]:
        head_on, later = clear[place]
        enters, leaves = run.enter[place] + _INSTANT, run.enter[head_on] + later - _INSTANT
        found = [b for b in booked[tracks[place]] if enters < b.until + margin_s and leaves > b.start - margin_s]
        for hold in held_junctions.get(costs.network.toward[spans[place].course ^ 1], ()) if place else ():
            head_on, later = clear[place - 1]  # its tail is then off the junction
            b = hold.booking
            during = enters < b.until + margin_s and run.enter[head_on] + later + _INSTANT > b.start - margin_s
            found += [b] if during and hold.concerns(*tracks[place - 1 : place + 1]) else []
        return found

    first = 0 if spans[0].entered else 1  # it cannot wait in front of the track that it stands on
    while True:
        run = _run(depart, seconds, held, margin_s)
        place = next((place for place in range(first, len(spans)) if clashes(place, run)), None)
        if place is None:
            break
        held[place].append(clashes(place, run)[0])
    in_the_way = [Meeting(b.train, b.track, b.start, b.until, None) for b in (clashes(0, run) if first else ())]
    return replace(run, meetings=(*in_the_way, *run.meetings))


def _run(depart: int, seconds: Sequence[float], held: Sequence[list[Booking]], margin_s: float) -> RouteTiming:
    """Time a run over tracks that take these `seconds`, waiting before each until its bookings in `held` are over."""
    now, enter, meetings = float(depart), [], []
    for run_s, bookings in zip(seconds, held, strict=True):
        for booking in bookings:
            wait = max(booking.until + margin_s - now, 0)
            meetings.append(Meeting(booking.train, booking.track, booking.start, booking.until, wait))
            now += wait
        enter.append(now)
        now += run_s
    return RouteTiming(depart, tuple(enter), now, tuple(meetings))


def tail_clear(costs: TrackCosts, spans: Sequence[CourseSpan], length: int) -> list[tuple[int, float]]:
    """For each track, where the head is when the tail leaves it: the index of its track, and the seconds along that."""
    ends = list(accumulate(span.end - span.start for span in spans))
    clear, times = [], costs.times(spans)
    for place, end in enumerate(ends):
        head = min(end + length, ends[-1])
        head_on = len(ends) - 1 if end + length > ends[-1] else bisect_left(ends, head, place)
        span = spans[head_on]
        added = times[head_on] - costs.seconds(span)  # taken as spent on entering the track
        clear.append((head_on, added + costs.seconds(span._replace(end=span.end - (ends[head_on] - head)))))
    return clear
