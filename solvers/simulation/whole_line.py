"""A whole way as one line, for a train that runs alone. Distances are in millimetres until they are in the line."""

from collections.abc import Sequence
from itertools import pairwise

from kb.model.line import Line, Stop, Stretch, TimingPoint
from kb.model.network import Network
from kb.model.stock import Stock
from kb.units import millimetres
from solvers.simulation.room import heads_at
from solvers.simulation.way import Hop, Waypoint, plain_behind, stretch_over, stretches_of


def line_of(network: Network, stock: Stock, waypoints: Sequence[Waypoint], hops: Sequence[Hop]) -> Line:
    """A way as a line, timed at the end of each track or where the train stops on it."""
    length, first = millimetres(stock.length_m), hops[0].courses[0]
    heads = heads_at(network, length, waypoints, hops)
    at = network.length[first] - heads[0]
    stretches: list[Stretch] = []
    for course in plain_behind(network, first):
        if at > -length:
            at -= network.length[course]
            stretches[:0] = stretches_of(network, course, 0, min(network.length[course], -at), at)
    stops, points, rested = [], [], 0
    for number, hop in enumerate(hops, 1):
        behind, head = [], heads[number - 1]
        at = rested - (network.length[hop.courses[0]] - head + length if hop.reverses else head)
        for index, (before, course) in enumerate(pairwise((-1, *hop.courses)), 1):
            stretches += stretch_over(network, before, course, at) if before >= 0 and at >= rested else []
            end = heads[number] if index == len(hop.courses) else network.length[course]
            under, leaves = min(max(rested - at, 0), end), before < 0 and not hop.reverses
            behind += stretches_of(network, course, 0, under, at) if at < rested else []
            if at + under >= rested and not (leaves and under == end):
                stretches += stretches_of(network, course, under, end, at + under)
                if not leaves or len(hop.courses) == 1:
                    points.append(TimingPoint((at + end) / 1000, network.track(course)))
            at += end
        if (left := waypoints[number - 1]).stops and number > 1:
            stops.append(Stop(rested / 1000, left.track, behind=tuple(behind) if hop.reverses else None))
        rested = at
    return Line(f"{waypoints[0].track} to {waypoints[-1].track}", tuple(stretches), tuple(stops), tuple(points))
