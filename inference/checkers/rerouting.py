"""Checks rerouting answers from the network and its state alone. It holds what is physically possible."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from inference.checkers.clearances import closed_parts, fits_turntable, is_spanned, rakes_of, share_a_gauge
from kb.errors import CheckError
from kb.model.layout import Layout, Track
from kb.model.limits import limited
from kb.model.links import LinkNetwork
from kb.model.rerouting import JourneyEnd, JourneyRequest, LinkRoute, RouteTiming, TrackRoute
from kb.model.state import State

Runs = list[list[float]]  # where the head begins and ends on each track, in metres along it

_SLACK = 1e-3  # a millimetre, or a millisecond


def _need(holds: Any, fault: str) -> None:
    if not holds:
        raise CheckError(f"A route failed its check, and is not offered: {fault}.")


def _close(a: float, b: float, slack: float = 1e-8) -> bool:
    return math.isclose(a, b, rel_tol=1e-9, abs_tol=slack)


def check_flows(tails: Any, heads: Any, flows: Any, demand: Mapping[tuple[int, int], float]) -> None:
    """Check that what goes into each node comes out of it, apart from the trips that begin or end there."""
    _need((flows >= 0).all(), "an arc has a negative flow")
    ends, trips = np.array(list(demand), np.int64).reshape(-1, 2), np.array(list(demand.values()))
    nodes, change = (heads, tails, ends[:, 0], ends[:, 1]), (flows, -flows, trips, -trips)
    balance = np.bincount(np.concatenate(nodes), np.concatenate(change))
    _need((abs(balance) <= 1e-8 * trips.sum()).all(), "flow is not conserved at every node")


def check_odds(routes: Sequence[tuple[float, float]], theta: float, count: int) -> None:
    """Check that routes, each a cost and a probability, are cheapest first and in proportion to exp(-theta * cost)."""
    _need(len(routes) <= count, "there are more routes than were counted")
    total = math.fsum(probability for _, probability in routes)
    _need(total <= 1 + 1e-9 and (len(routes) < count or not count or _close(total, 1)), "the shares do not come to 1")
    for (cost, share), (next_cost, next_share) in pairwise(routes):
        noise = 1e-10 * next_cost
        _need(next_cost >= cost - noise, "the routes are out of order")
        low, high = (share * math.exp(-theta * max(next_cost - cost + error, 0)) for error in (noise, -noise))
        _need(low * (1 - 1e-9) - 1e-300 <= next_share <= high * (1 + 1e-9) + 1e-300, "a share does not fit its cost")


def check_links_open(network: LinkNetwork, blocked: Collection[str], links: Sequence[int]) -> None:
    shut = set(blocked)
    for start, end, *_ in (network.links[number] for number in (links if shut else ())):
        _need(shut.isdisjoint((start, end, f"{start}:{end}")), f"the way from {start} to {end} is blocked")


def check_link_route(network: LinkNetwork, blocked: Collection[str], origin: str, goal: str, route: LinkRoute) -> None:
    links = [network.links[number] for number in route.links]
    _need((route.nodes[0], route.nodes[-1]) == (origin, goal), f"it does not lead from {origin} to {goal}")
    _need([link[:2] for link in links] == list(pairwise(route.nodes)), "its links do not join its nodes")
    _need(len(set(route.nodes)) == len(route.nodes), "it runs in a loop")
    check_links_open(network, blocked, route.links)
    cost = math.fsum([link.cost for link in links])
    _need(route.penalty >= 0 and _close(cost + route.penalty, route.cost), "its cost is wrong")


def check_track_route(layout: Layout, state: State, journey: JourneyRequest, route: TrackRoute) -> None:
    """Drive the train along the route, and see that nothing is in its way and that the figures are true."""
    tracks, nodes = route.tracks, route.nodes
    _need(tracks and len(nodes) == len(tracks) + 1, "its tracks and nodes do not pair up")
    for name, ends in zip(tracks, pairwise(nodes), strict=True):
        track = layout.tracks.get(name)
        _need(track and {track.start, track.end} == set(ends), f"{name} does not join {ends[0]} and {ends[1]}")
    for (here, onto), node in zip(pairwise(tracks), nodes[1:], strict=False):
        _check_passage(layout, state, node, here, onto)
    _need(journey.toward in (None, nodes[1]), f"it does not set out toward {journey.toward}")
    runs = [[0.0, layout.tracks[name].length_m] for name in tracks]
    runs[0][0] = _position(layout, journey.origin, tracks[0], nodes[1], nodes[0], 0.0)
    runs[-1][1] = _position(layout, journey.goal, tracks[-1], nodes[-1], nodes[-1], runs[-1][1])
    if len(tracks) == 1 and journey.origin.kind == "track":
        runs[0][0] = runs[0][1]
    _need(runs[0][0] <= runs[0][1], "its goal is behind it")
    _check_clear(layout, state, journey, route, runs)
    seconds = [_seconds(layout, *run) for run in zip(tracks, nodes[1:], runs, strict=True)]
    metres, slack = math.fsum(end - start for start, end in runs), _SLACK * len(tracks)
    _need(_close(metres, route.length_m, slack), "its length is wrong")
    slack *= max(1, *(3.6 / layout.tracks[name].speed_kmh for name in tracks))
    _need(
        route.ruled_s > -slack and _close(math.fsum(seconds) + route.ruled_s, route.duration_s, slack),
        "its running time is wrong",
    )
    plain = route.duration_s if journey.measure == "time" else route.length_m
    _need(route.penalty >= 0 and _close(plain + route.penalty, route.cost), "its cost is wrong")
    _need((route.timing is None) == (journey.depart is None), "it is not timed as was asked")
    if route.timing:
        _check_timing(layout, state, journey, route, route.timing, runs, slack)


def _position(layout: Layout, place: JourneyEnd, track: str, toward: str, node: str, at_node: float) -> float:
    """How far along its track the head stands, at one end of the journey."""
    if place.kind == "node":
        _need(place.name == node, f"it does not touch node {place.name}")
        return at_node
    signal = layout.signals[place.name] if place.kind == "signal" else None
    _need((signal.track, signal.toward) == (track, toward) if signal else place.name == track, f"it misses {place}")
    return layout.tracks[track].length_m - (signal.offset_m if signal else 0)


def _check_passage(layout: Layout, state: State, node: str, here: str, onto: str) -> None:
    _need(here != onto, f"it reverses on {here}")
    _need(node not in state.blocked, f"{node} is blocked")
    lie = state.points.get(node)
    if switch := layout.switches.get(node):
        paths = [{switch.toe, switch.normal}, {switch.toe, switch.reverse}]
        lying = paths[lie == "reverse"]
    elif crossing := layout.crossings.get(node):
        paths = [set(path) for path in crossing.paths]
        lying = set(lie or paths[0])
    else:
        paths, lying = [{here, onto}], {here, onto}
    _need({here, onto} in paths, f"{node} has no way from {here} to {onto}")
    _need(not layout.is_wrong_way(node, here, onto), f"{node} is one-way, from {onto} to {here}")
    _need(node not in state.failed_points or lying == {here, onto}, f"{node} has failed, and lies the other way")


def _check_clear(layout: Layout, state: State, journey: JourneyRequest, route: TrackRoute, runs: Runs) -> None:
    failed = [(name, layout.signals[name]) for name in state.failed_signals]
    passed: dict[str, float] = {}
    travelled = 0.0
    rakes = rakes_of(layout, state)
    closed = closed_parts(layout, rakes)
    _need(share_a_gauge(layout, route.tracks), "it changes gauge")
    for place, (name, (start, end)) in enumerate(zip(route.tracks, runs, strict=True)):
        track, behind, toward = layout.tracks[name], route.nodes[place], route.nodes[place + 1]
        _need(name not in state.blocked or (place == 0 and journey.origin.kind != "node"), f"{name} is blocked")
        stops = place == len(runs) - 1
        for first, _ in _along(track, toward, rakes.get(name, ())):
            _need(not start - _SLACK / 4 <= first < end - _SLACK, f"vehicles stand on {name}")
        for near, far in _along(track, toward, closed.get(name, ())):
            stops_short = stops and near > _SLACK / 4 and end > track.length_m - _SLACK
            beside = max(near, start) < min(far, end) - _SLACK or (not stops and far > track.length_m - _SLACK / 4)
            _need(stops_short or not beside, f"on {name} it runs beside vehicles that stand foul")
        if place:
            _need(not is_spanned(layout, rakes, behind, {route.tracks[place - 1], name}), f"vehicles stand on {behind}")
            _need(fits_turntable(layout, behind, journey.length_m), f"it is too long for turntable {behind}")
        for signal_name, signal in failed:
            if (signal.track, signal.toward) == (name, toward):
                at = track.length_m - signal.offset_m
                _need(at < start or (stops and at > end - _SLACK), f"signal {signal_name} has failed")
        loop = travelled - passed.get(behind, -math.inf)
        _need(loop >= journey.length_m - _SLACK * len(runs), f"it runs into its own tail at {behind}")
        passed[behind] = travelled
        travelled += track.length_m


def _along(track: Track, toward: str, extents: Sequence[tuple[int, int]]) -> list[tuple[float, float]]:
    """Parts of a track in metres, measured toward one of its ends."""
    metres = [(near / 1000, far / 1000) for near, far in extents]
    return metres if toward == track.end else [(track.length_m - far, track.length_m - near) for near, far in metres]


def _seconds(layout: Layout, track: str, toward: str, run: Sequence[float]) -> float:
    if not limited(layout, track).profile:
        return (run[1] - run[0]) * 3.6 / layout.tracks[track].speed_kmh
    reaches = limited(layout, track).reaches(toward)
    marks = pairwise(accumulate((reach[0] for reach in reaches), initial=0.0))
    covered = (max(min(far, run[1]) - max(near, run[0]), 0) for near, far in marks)
    return sum(metres * 3.6 / reach[1] for metres, reach in zip(covered, reaches, strict=True))


def _check_timing(
    layout: Layout,
    state: State,
    journey: JourneyRequest,
    route: TrackRoute,
    timing: RouteTiming,
    runs: Runs,
    slack: float,
) -> None:
    ways = list(zip(route.tracks, route.nodes[1:], strict=True))
    times = (*timing.enter, timing.arrive)
    _need(len(times) == len(runs) + 1 and times[0] >= timing.depart == journey.depart, "it leaves too early")
    for way, run, (enter, onward) in zip(ways, runs, pairwise(times), strict=True):
        _need(onward >= enter + _seconds(layout, *way, run) - slack, f"it runs too fast on {way[0]}")
    _need(_close(timing.depart + route.duration_s + timing.wait_s, timing.arrive, slack), "its waits do not add up")
    others = [booking for booking in state.reserved if not journey.train or booking.train != journey.train]
    told = {(meeting.train, meeting.track, meeting.start) for meeting in timing.meetings if meeting.wait_s is None}
    for place, track in enumerate(route.tracks):
        bookings = [booking for booking in others if booking.track == track]
        crossing = layout.crossings.get(route.nodes[place + 1]) if place + 1 < len(runs) else None
        across = [
            (one, other)
            for path in (crossing.paths if crossing else ())
            if not {*path} & {*route.tracks[place : place + 2]}
            for one, other in product(others, others)
            if (one.track, other.track, one.train) == (*path, other.train)
        ]
        tail_out, to_go = times[place] + _seconds(layout, *ways[place], runs[place]), journey.length_m
        for later in range(place + 1, len(runs) if bookings or across else 0):
            if to_go <= _SLACK * (later - place):
                break
            start, end = runs[later]
            tail_out = times[later] + _seconds(layout, *ways[later], (start, min(end, start + to_go)))
            to_go -= end - start
        for booking in bookings:
            apart = times[place] >= booking.until - slack or tail_out <= booking.start + slack
            excused = place == 0 and (booking.train, track, booking.start) in told
            _need(apart or excused, f"it is on {track} while that is booked for train {booking.train}")
        for one, other in across:
            start, until = max(one.start, other.start), min(one.until, other.until)
            apart = start > until or times[place + 1] >= until - slack or tail_out <= start + slack
            _need(apart, f"it crosses {route.nodes[place + 1]} while train {one.train} is booked over that")
