"""The record from which a mimic diagram is played back (`playback/1`)."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from math import inf
from typing import Any

from kb.model.network import Network
from kb.model.scenario import Scenario
from kb.model.simulation import Journey, Traffic

PLAYBACK_FORMAT = "playback/1"

_CLOSE_M = 1e-4


def playback(scenario: Scenario, traffic: Traffic) -> dict[str, Any]:
    network = scenario.layout.derived(Network)
    signals: dict[str, list[tuple[float, str]]] = {}
    for train, journey in zip(scenario.trains, traffic.journeys, strict=True):
        stops = [time for call, time in journey.arrivals.items() if train.calls[call].passes is None]
        stops += [journey.gone_s] * journey.finished
        brake_ms2 = scenario.driver_of(train).brake(scenario.stock[train.stock])
        for name, time, aspect in _aspects(network, journey, {round(journey.place_at(t), 3) for t in stops}, brake_ms2):
            signals.setdefault(name, []).append((round(time, 3), aspect))
    points: dict[str, list[list[Any]]] = {}
    for node, start, end, lie in traffic.throws:
        position = network.lies(node)[lie]
        written = position if isinstance(position, str) else list(position)
        points.setdefault(node, []).extend([[round(start, 3), "moving"], [round(end, 3), written]])
    return {
        "format": PLAYBACK_FORMAT,
        "start_s": min((journey.motion[0][0] for journey in traffic.journeys if journey.motion), default=0),
        "end_s": round(traffic.end_s, 3),
        "trains": [_train(journey) for journey in traffic.journeys if journey.motion],
        "signals": {name: [list(c) for c in sorted(changes, key=lambda c: c[0])] for name, changes in signals.items()},
        "points": points,
        "incidents": [
            {"kind": one.kind, "subject": one.subject, "from_s": one.start, "until_s": one.until, "text": str(one)}
            for one in scenario.incidents
            if not one.late
        ],
    }


def _train(journey: Journey) -> dict[str, Any]:
    return {
        "id": journey.id,
        "length_m": journey.length_m,
        "appears_s": round(journey.motion[0][0], 3),
        "gone_s": round(journey.gone_s, 3) if journey.finished else None,
        "headings": [{"start_m": start, "tracks": list(map(list, strides))} for start, strides in journey.headings],
        "motion": [[round(t, 3), round(s, 3), round(v, 4), round(a, 6), mode] for t, s, v, a, mode in journey.motion],
        "routes": [[round(time, 3), place] for time, place in journey.authorities],
    }


def _aspects(
    network: Network, journey: Journey, stops: set[float], brake_ms2: float
) -> Iterator[tuple[str, float, str]]:
    """The changes of aspect along a train's way.

    A signal shows caution once its route is given. It shows clear once the train need not brake before the next signal,
    or is given the way to its next stop. The head puts it back to stop.
    """
    given = journey.authorities
    places = [place for _, place in given]
    to_a_stop = [number for number, place in enumerate(places) if round(place, 3) in stops]
    for place, signal in _signals_met(network, journey):
        if (route := bisect_right(places, place + _CLOSE_M)) < len(given):
            opened, passed = given[route][0], journey.passes(place)
            braking_m = journey.fastest_between(place, places[route]) ** 2 / (2 * brake_ms2)
            far_enough = max(bisect_left(places, places[route] + braking_m - _CLOSE_M), route + 1)
            enough = min([far_enough, *to_a_stop[bisect_left(to_a_stop, route) :][:1]])
            clear = given[enough][0] if enough < len(given) else inf
            yield signal, opened, "clear" if clear <= opened else "caution"
            if opened < clear < passed:
                yield signal, clear, "clear"
            if passed < inf:  # a second later, or a train that starts from the signal would never show it off
                yield signal, max(passed, opened + 1), "stop"


def _signals_met(network: Network, journey: Journey) -> Iterator[tuple[float, str]]:
    for number, (start, strides) in enumerate(journey.headings):
        turn = journey.headings[number + 1].start_m if number + 1 < len(journey.headings) else inf
        for track, toward, near, _ in strides:
            for post in network.posts[network.course(track, toward)]:
                place = near + post.at / 1000
                if network.layout.signals[post.signal].kind != "shunt" and start - _CLOSE_M <= place < turn - _CLOSE_M:
                    yield place, post.signal
