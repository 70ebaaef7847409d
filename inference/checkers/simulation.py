"""Confirms from the record alone that a simulation was physically possible. It shares no code with the simulator.

No two trains held one block or junction, or were foul of one junction. None went beyond the routes that it was given,
was too fast or jumped. No points moved under a train or lay wrong for one. Calls, orders, incidents and locks
were kept to.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import partial
from itertools import chain, pairwise
from math import inf

from inference.checkers.simulation_links import Use, check_links
from inference.checkers.simulation_locks import LockCheck, Locking
from inference.checkers.simulation_motion import CLOSE_M, CLOSE_S, RecordedMotion
from inference.checkers.simulation_paths import FOUL_OF_JUNCTION, JUNCTION, MeasuredPath, fail
from kb.model.platforms import platforms_on
from kb.model.scenario import Incident, Scenario, Train
from kb.model.simulation import Journey, Stride, Throw, Traffic
from kb.units import clock


def check_simulation(scenario: Scenario, traffic: Traffic, points_s: float = 0, locking: Locking | None = None) -> None:
    """Raises `CheckError` at the first thing that could not have happened."""
    measured_paths: dict[tuple[int, float], MeasuredPath] = {}
    uses: dict[tuple[str, int], list[Use]] = defaultdict(list)
    traced = []
    for train, journey in zip(scenario.trains, traffic.journeys, strict=True):
        if journey.motion:
            stock = scenario.stock[train.stock]
            if (key := (id(journey.headings), stock.length_m)) not in measured_paths:
                measured_paths[key] = MeasuredPath(scenario.layout, train.id, journey.headings, stock.length_m)
            measured = measured_paths[key]
            trace = RecordedMotion(train.id, journey.motion, stock, measured.fall_permille)
            trace.check_limits(measured.limits)
            _check_authority(journey, measured, trace)
            _check_calls(train, journey, measured, trace)
            for incident in scenario.incidents:
                if incident.late == train.id:
                    _check_late(incident, train, journey)
                elif incident.hold == train.id:
                    _check_hold(incident, _rescue(scenario, traffic, incident), journey, measured, trace)
                else:
                    _check_track_incident(incident, journey, measured, trace, was_there=bool(train.formed_from))
            _note_uses(journey, measured, trace, uses)
            traced += [(journey, trace)] if locking else []
        elif journey.finished:
            fail(f"train {train.id} finished without having run")
    for (name, part), held in uses.items():
        held.sort()
        until, holder = -inf, ""
        for start, end, train_id, _ in held:
            if start < until - CLOSE_S and train_id != holder:
                had = "had track that is foul of" if part == FOUL_OF_JUNCTION else "had"
                fail(f"trains {holder} and {train_id} both {had} {name} at {clock(start)}")
            if end > until:
                until, holder = end, train_id
    _check_points(scenario, traffic.throws, uses, points_s)
    _check_orders(scenario, uses)
    check_links(scenario, traffic, uses)
    if locking:
        LockCheck(scenario.layout, locking, uses, traffic.waivers).check(traced)


def _check_authority(journey: Journey, measured: MeasuredPath, trace: RecordedMotion) -> None:
    """Check that the train never runs beyond the routes that it was given, which would pass a signal at stop."""
    given = journey.authorities
    if not given or given[0][0] > trace.times[0] + CLOSE_S:
        fail(f"train {journey.id} appeared on track that it had not been given")
    places = [place for _, place in given]
    if (place := trace.overruns([*(time for time, _ in given[1:]), inf], places)) is not None:
        signal = measured.signals.get(round(place * 1000))
        what = f"signal {signal[0]} at stop" if signal else "the end of its route"
        fail(f"train {journey.id} passed {what} at {clock(trace.passing([place])[0])}")
    # A run that was cut short may hold the route to a stop that it has not reached.
    measured.follow(places, chain(map(trace.place_at, journey.arrivals.values()), places[-1:] * (not journey.finished)))
    if measured.cautions:
        stops = {round(trace.place_at(time) * 1000) for time in journey.arrivals.values()}
        for place, name, speed in measured.cautions:
            beyond, [passed] = bisect_right(places, place + CLOSE_M), trace.passing([place])
            if passed < inf and round(places[beyond] * 1000) not in stops and places[beyond] < trace.places[-1]:
                cleared = given[beyond + 1][0] if beyond + 1 < len(given) else inf
                if cleared > passed + CLOSE_S:
                    trace.check_limits([(place, place, speed, f"signal {name} at caution")])


def _check_calls(train: Train, journey: Journey, measured: MeasuredPath, trace: RecordedMotion) -> None:
    if journey.finished and (len(journey.arrivals) < len(train.calls) or trace.times[-1] > journey.gone_s + CLOSE_S):
        fail(f"train {train.id} left the layout before its last call")
    if trace.speeds[0] and train.calls[0].passes is None:
        fail(f"train {train.id} did not appear at rest")
    if journey.finished and trace.speeds[-1] and train.calls[-1].passes is None:
        fail(f"train {train.id} did not stop at its last call")
    if len(journey.headings) > 1:
        stops = [trace.place_at(time) for call, time in journey.arrivals.items() if train.calls[call].passes is None]
        if any(all(abs(turn - stop) > CLOSE_M for stop in stops) for turn, _ in journey.headings[1:]):
            fail(f"train {train.id} reversed where it has no stop")
    stride, arrivals, departures = 0, journey.arrivals, journey.departures
    for index, call in enumerate(train.calls):
        if (arrived := arrivals.get(index)) is None:
            break
        place = trace.place_at(arrived)
        for track in call.via:
            stride = measured.find(track, stride)
        key = (
            stride,
            round(place * 1000),
            call.track,
            call.station,
            call.part_m,
            call.passes is None,
            index or train.formed_from,
        )
        if key not in measured.calls:
            measured.calls[key] = measured.find(call.track, stride, partial(_is_at, measured, train, index, place))
        stride = measured.calls[key]
        if stride < 0:
            fail(f"train {train.id} did not come to its place on {call.track} the way that it was booked")
        if (left := departures.get(index)) is not None and call.passes is None:
            if left < max(call.depart or 0, arrived + call.dwell_s) - CLOSE_S:
                fail(f"train {train.id} left {call.track} early, at {clock(left)}")
            if trace.speed_at(arrived) > 1e-3 or trace.place_at(left) > place + CLOSE_M:
                fail(f"train {train.id} did not stand at {call.track}")


def _is_at(measured: MeasuredPath, train: Train, index: int, place: float, stride: Stride) -> bool:
    """Whether a head at `place` makes a call on this stride."""
    call = train.calls[index]
    if not index and (call.passes is not None or train.formed_from):  # it comes in, or stands where its stock was left
        return stride.start_m - CLOSE_M <= place <= stride.end_m + CLOSE_M
    if call.part_m:
        return measured.covers(stride, place, *call.part_m)
    if (call.station or call.passes is None) and platforms_on(measured.layout, call.track):
        # A train that has reversed on the track may be past the platform already.
        return measured.beside(stride, place, call.station) or (
            stride in measured.turned_on and measured.at_end(stride, place)
        )
    return measured.at_end(stride, place)


def _check_late(incident: Incident, train: Train, journey: Journey) -> None:
    first = train.calls[0]
    due = (first.depart or 0) if first.due is None else first.due
    if journey.departures.get(0, inf) < due + (incident.by_s or 0) - CLOSE_S:
        fail(f"train {train.id} left at {clock(journey.departures[0])}, despite {incident}")


def _rescue(scenario: Scenario, traffic: Traffic, hold: Incident) -> tuple[float, float]:
    """When a rescue lets a failed train go on, and at what speed."""
    for rescue in scenario.rescues:
        if hold.failed and rescue.train == hold.hold:
            came = next((journey.gone_s for journey in traffic.journeys if journey.id == rescue.by), 0)
            return max(rescue.start, came) + rescue.takes_s, rescue.speed_kmh / 3.6
    return inf, inf


def _check_hold(
    hold: Incident, rescue: tuple[float, float], journey: Journey, measured: MeasuredPath, trace: RecordedMotion
) -> None:
    freed, speed = rescue
    for (_, place), (given, until) in pairwise(journey.authorities):
        [left] = trace.passing([place])
        if (
            hold.at in (None, measured.track_at(place))
            and hold.start + CLOSE_S <= left < min(hold.end, freed) - CLOSE_S
        ):
            fail(f"train {journey.id} went on at {clock(left)}, despite {hold}")
        if freed < hold.end and given >= max(freed, hold.start):
            trace.check_limits([(place, until, speed, "its rescue")])


def _check_track_incident(
    incident: Incident, journey: Journey, measured: MeasuredPath, trace: RecordedMotion, *, was_there: bool
) -> None:
    def during(time: float) -> bool:
        return incident.start + CLOSE_S <= time < incident.end - CLOSE_S

    for near, far, turn, appears in measured.entries.get(incident.block or incident.slow or "", ()):
        entered = trace.times[0] if appears else trace.passing([near])[0]
        if during(entered) and incident.block and not (appears and was_there):
            fail(f"train {journey.id} entered {incident.block} at {clock(entered)}, despite {incident}")
        if during(entered) and incident.speed_kmh and not appears:
            trace.check_limits([(near, min(far + journey.length_m, turn), incident.speed_kmh / 3.6, str(incident))])


def _note_uses(
    journey: Journey, measured: MeasuredPath, trace: RecordedMotion, uses: dict[tuple[str, int], list[Use]]
) -> None:
    """Note when the train holds each block and junction: from being given the route until its tail has cleared."""
    times, name, gone = [*(time for time, _ in journey.authorities), inf], journey.id, journey.gone_s
    for (key, given, handed_over, lie), cleared in zip(measured.blocks, trace.reaching(measured.clear_at), strict=True):
        if (start := times[given]) < inf:
            if handed_over:  # it reverses there, and the next heading takes the block over
                cleared = times[handed_over]
            uses[key].append((start, cleared if cleared < gone else gone, name, lie))


def _check_orders(scenario: Scenario, uses: dict[tuple[str, int], list[Use]]) -> None:
    for order in scenario.orders:
        blocks = [held for (name, part), held in uses.items() if name == order.track and part >= 0]
        given: dict[str, float] = {}
        for start, _, train, _ in sorted(use for held in blocks for use in held):
            given.setdefault(train, start)
        for first, second in pairwise(train for train in order.trains if train in given):
            if given[second] < given[first] - CLOSE_S:
                fail(f"train {second} took {order.track} before {first}, against the order")


def _check_points(
    scenario: Scenario, throws: list[Throw], uses: dict[tuple[str, int], list[Use]], points_s: float
) -> None:
    moved: dict[str, list[Throw]] = defaultdict(list)
    for throw in sorted(throws, key=lambda throw: throw.end_s):
        moved[throw.node].append(throw)
        if throw.end_s - throw.start_s < points_s - CLOSE_S:
            fail(f"points {throw.node} moved in under {points_s:g} s, at {clock(max(throw.start_s, 0))}")
        for incident in scenario.incidents:
            overlap = min(throw.end_s, incident.end) - max(throw.start_s, incident.start)
            if incident.points == throw.node and overlap > CLOSE_S:
                fail(f"points {throw.node} moved at {clock(throw.end_s)}, despite {incident}")
    for node, own in moved.items():
        if any(after.start_s < before.end_s - CLOSE_S for before, after in pairwise(own)):
            fail(f"points {node} moved two ways at once")
    for (node, part), held in uses.items():
        if part == JUNCTION:
            own = moved[node]
            ends = [throw.end_s for throw in own]
            for start, end, train, lie in held:
                done = bisect_left(ends, start + CLOSE_S)
                if done < len(own) and own[done].start_s < end - CLOSE_S:
                    fail(f"points {node} moved under train {train}, at {clock(max(own[done].start_s, start))}")
                if lie >= 0 and lie != (own[done - 1].lie if done else 0):
                    fail(f"points {node} lay wrong for train {train} at {clock(start)}")
