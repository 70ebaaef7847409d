"""The line that a train is to run: one that is given, with stops and coasting added, or its way over a layout."""

import math
from collections.abc import Iterable
from dataclasses import replace

from inference.engine.assumptions import Assumption, Reliance
from kb.errors import refuse
from kb.formats.files import typed_names
from kb.model.layout import Layout
from kb.model.line import Line, Stop
from kb.model.network import Network, Passage
from kb.model.platforms import extent_of, platform_named, platform_on
from kb.model.shunting import find_track
from kb.model.stock import Stock
from kb.units import figure, millimetres
from solvers.simulation.problem import Settings
from solvers.simulation.solve import quickest_way
from solvers.simulation.way import PathFailure, ReversingRoom, Waypoint, WayProblem
from solvers.simulation.whole_line import line_of

Place = str | float  # a position in metres, or on a layout a track


def with_stops(line: Line, positions: Iterable[Place]) -> Line:
    distances = (_distance(line, position) for position in positions)
    stops = {at: Stop(at, f"{figure(line.post(at))} m") for at in distances} | {stop.at_m: stop for stop in line.stops}
    return replace(line, stops=tuple(stops[at] for at in sorted(stops) if 0 < at < line.length_m))


def with_dwell(line: Line, dwell_s: float) -> Line:
    return replace(line, stops=tuple(stop._replace(dwell_s=dwell_s or stop.dwell_s) for stop in line.stops))


def with_coasting(line: Line, sections: Iterable[tuple[float, float]]) -> Line:
    ends = ((_distance(line, one), _distance(line, other)) for one, other in sections)
    return line.with_coasting([(min(both), max(both)) for both in ends])


def _distance(line: Line, position: Place) -> float:
    """The distance along the line to one of its positions."""
    try:
        distance = line.distance(float(position))
    except ValueError:
        distance = math.nan
    if not 0 <= distance <= line.length_m:
        ends = f"{figure(line.post(0))} to {figure(line.post(line.length_m))}"
        raise refuse(f"{position} is not a position on the line", f"Give metres, from {ends}.")
    return distance


def waypoints_of(layout: Layout, origin: str, goal: str, via: Iterable[str], stops: Iterable[Place]) -> list[Waypoint]:
    def tracks(names: Iterable[Place], role: str) -> list[Waypoint]:
        found = ((find_track(layout, name, role), platform_named(layout, name)) for name in typed_names(names))
        return [Waypoint(track, True, extent_of(layout, named or platform_on(layout, track))) for track, named in found]

    passed, called = tracks(via, "via"), tracks(stops, "stop")
    if passed and (missing := [track for track in called if track not in passed]):
        raise refuse(
            f"The stop {missing[0].track} has no place among the --via tracks", "List it there too, in its turn."
        )
    between, [first], [last] = passed or called, tracks(origin, "from"), tracks(goal, "to")
    if between[:1] == [first]:  # an end may be listed again
        between = between[1:]
    if between[-1:] == [last]:
        between = between[:-1]
    return [first, *(one if one in called else Waypoint(one.track, False) for one in between), last]


def quickest_line(layout: Layout, stock: Stock, waypoints: list[Waypoint]) -> tuple[Line, tuple[Assumption, ...]]:
    network = layout.derived(Network)

    gauge = layout.gauge_for(*(waypoint.track for waypoint in waypoints))

    def toll(_: int, passage: Passage) -> float | None:
        track = layout.tracks[network.track(passage.onto)]
        table_m = layout.crossings[passage.node].turntable_m if passage.kind == "turntable" else None
        fits = gauge in (track.gauge_mm or [gauge]) and stock.length_m <= (table_m or math.inf)
        against = "one_way" in track.tags and track.normal_toward == passage.node
        return float(against) if passage.connected and fits and "closed" not in track.tags else None

    def turn_ban(course: int, room: ReversingRoom) -> str:
        if room.room >= millimetres(stock.length_m):
            return ""
        clear = f"{figure(room.room / 1000)} m clear of {room.kind} {room.behind}"
        return f"{network.track(course)} has {clear}, and it is {figure(stock.length_m)} m long"

    result = quickest_way(WayProblem(network, stock, waypoints, toll, turn_ban), Settings())
    if isinstance(failure := result.hindrance, PathFailure):
        raise refuse(f"{stock.name or 'The train'} {failure.cause}", failure.remedy)
    hops = result.answers[0]
    tracks = [network.track(course) for hop in hops for course in hop.courses]
    reliance = Reliance(layout).add_way(
        tracks, (network.toward[c] for hop in hops for c in hop.courses[:-1]), timed=True
    )
    assumptions = reliance.add_ends(tracks[-1:]).assumptions(named=(waypoint.track for waypoint in waypoints))
    return line_of(network, stock, waypoints, hops), assumptions
