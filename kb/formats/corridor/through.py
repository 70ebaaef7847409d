"""Which way a train takes between two calls: along the corridor, or by another route.

A feed does not say. But the hops of all its trains outline the network, and a hop's time shows which way it fits.
"""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from heapq import heappop, heappush
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import networkx as nx

from kb.formats.corridor.feed import Feed, FeedStop, FeedTrain, straight_km
from kb.formats.corridor.line import StationOrder
from kb.formats.corridor.passing import STOP_S, Quickest, either_way, passing_times, quickest_hops
from kb.model.timetable import doubt_s

LEFT_THE_LINE = ""  # stands for a station, where a train takes another route between two of the corridor's

_ROUNDABOUT, _WINDING = 1.4, 1.25  # times the straight distance: too far to be a hop's way, and far enough to doubt
_IN_LINE = 1.1
_TOO_FAST, _FAST, _SLOW = 0.4, 0.6, 2.5  # times the expected time: it cannot be that way, and it may not be
_CLEARLY = 0.15  # by which one way must fit better than another


class _Way(NamedTuple):
    length: float = 0  # in km, or in seconds where stations have no positions
    seconds: float = 0  # calling everywhere
    hops: int = 0

    def then(self, other: "_Way") -> "_Way":
        return _Way(self.length + other.length, self.seconds + other.seconds, self.hops + other.hops)

    @property
    def expected_s(self) -> float:
        return max(self.seconds - STOP_S * (self.hops - 1), self.seconds / 2, 1)


class _Passage(NamedTuple):
    """A hop's way along the corridor: each station with its share of the whole length. With none, it goes otherwise."""

    stations: tuple[tuple[str, float], ...]
    doubtful: bool = False


class ThroughRoutes:
    """The network round a line, which is given with all its halts."""

    def __init__(self, feed: Feed, line: StationOrder) -> None:
        self.own_hops, self.quickest = line.own_hops, quickest_hops((*feed.runs, *feed.filtered))
        self.is_one_route = line.is_chosen or not line.unordered  # or else its length says nothing of a hop
        named = {name for pair in self.quickest for name in pair}
        self.points = {name: point for name in named if (point := feed.places[name].point)}
        self.is_mapped = len(self.points) == len(named) and self.points.keys() >= set(line.stations)
        self._measure(line.stations)
        gaps = list(pairwise(name for name in line.stations if name not in line.halts))
        if beside := {name for a, b in gaps for name in self._halts_beside(a, b)}:
            self._measure([name for name in line.stations if name not in beside])
        self.along = list(accumulate(self._as_fast_as_run([*gaps, *line.own_hops]), _Way.then, initial=_Way()))
        self.edges = defaultdict[str, dict[str, _Way]](dict)  # off the line, between stations with none between
        self.guessed = set[str]()  # stations that are joined to the line only by where they lie
        self._outline(line.elsewhere)
        self.reach = [self._spread(name, math.inf, self.place) for name in self.chain]
        self.passage = cache(self._passage)

    def followed(self, run: FeedTrain) -> FeedTrain:
        """The run with an estimated time at each station of the line that it passes on its way to or from it."""
        stops, doubtful = [run.stops[0]], False
        for a, b in pairwise(run.stops):
            if b.arrive > a.depart and (passage := self.passage(a.station, b.station, b.arrive - a.depart)):
                doubtful |= passage.doubtful
                stops += _passing(a, b, passage, self.quickest)
            stops.append(b)
        return replace(run, stops=tuple(stops), doubtful=doubtful) if doubtful or stops[len(run.stops) :] else run

    def _measure(self, chain: Sequence[str]) -> None:
        self.chain, self.place = chain, {name: place for place, name in enumerate(chain)}
        self.along = list(accumulate(self._sections(), _Way.then, initial=_Way()))

    def _halts_beside(self, a: str, b: str) -> list[str]:
        """The halts listed between two stations that the trains from one to the other are too fast to pass."""
        names, seconds = self.chain[self.place[a] : self.place[b] + 1], self.quickest.get(either_way(a, b), math.inf)
        if seconds >= _FAST * self._between(self.place[a], self.place[b]).expected_s:
            return []
        hops = nx.empty_graph(names)
        pairs = (pair for pair in combinations(sorted(names), 2) if pair in self.quickest)
        hops.add_weighted_edges_from((*pair, max(self.quickest[pair] - STOP_S, 1)) for pair in pairs)
        hops.remove_edge(a, b)
        there, back = (nx.single_source_dijkstra_path_length(hops, end) for end in (a, b))
        return [one for one in names[1:-1] if seconds < _FAST * (there.get(one, math.inf) + back.get(one, math.inf))]

    def _as_fast_as_run(self, hops: Iterable[tuple[str, str]]) -> Iterator[_Way]:
        """The sections, no slower than these hops over them. Trains that call everywhere make a line seem slow."""
        shares = [1.0] * (len(self.chain) - 1)
        for a, b in filter(self._is_on, hops):
            first, last = sorted((self.place[a], self.place[b]))
            share = (self.quickest.get(either_way(a, b)) or math.inf) / self._between(first, last).expected_s
            shares[first:last] = [min(share, other) for other in shares[first:last]]
        for here, share in enumerate(shares):
            one = self._between(here, here + 1)
            yield _Way(one.length * (1 if self.is_mapped else share), one.seconds * share, 1)

    def _straight(self, a: str, b: str) -> float:
        return straight_km(self.points[a], self.points[b]) if self.is_mapped else self.quickest[either_way(a, b)]

    def _sections(self) -> Iterator[_Way]:
        """One that no train runs from end to end takes its share of the shortest hop that spans it."""
        on_line = ((self.place[a], self.place[b], s) for (a, b), s in self.quickest.items() if self._is_on((a, b)))
        spans = [(abs(a - b), min(a, b), seconds) for a, b, seconds in on_line]
        for here, (a, b) in enumerate(pairwise(self.chain)):
            count, _, whole = min((one for one in spans if 0 <= here - one[1] < one[0]), default=(1, 0, STOP_S))
            seconds = whole / count
            yield _Way(straight_km(self.points[a], self.points[b]) if self.is_mapped else seconds, seconds, 1)

    def _is_on(self, names: Iterable[str]) -> bool:
        return all(name in self.place for name in names)

    def _outline(self, elsewhere: set[str]) -> None:
        """A hop is an edge unless shorter ones, with the line itself, already lead that way."""
        for here, (a, b) in enumerate(pairwise(self.chain)):
            self.edges[a][b] = self.edges[b][a] = self._between(here, here + 1)
        for a, b in sorted(self._near(), key=lambda pair: (self._straight(*pair), pair)):
            own = _Way(self._straight(a, b), self.quickest[a, b], 1)
            way = self._spread(a, _ROUNDABOUT * own.length, (), b).get(b)
            if not (way or self.is_mapped) and elsewhere.isdisjoint((a, b)):
                # Here lengths are times, and the stops that this hop leaves out may double that of a way.
                way = self._spread(a, 2 * _ROUNDABOUT * own.length, (), b).get(b)
                way = way if way and way.expected_s <= _ROUNDABOUT * own.seconds else None
            if not way and (self._leads_on(a, b, own) or self._leads_on(b, a, own)):
                continue
            if not way or own.seconds < _FAST * way.expected_s:
                self.edges[a][b] = self.edges[b][a] = own
        for a, b in pairwise(self.chain):
            del self.edges[a][b], self.edges[b][a]

    def _leads_on(self, a: str, b: str, hop: _Way) -> bool:
        """Join `a` to an end of the line, if no other hop reaches it and that end lies on its way to `b`."""
        for end in (self.chain[0], self.chain[-1]) if self.is_mapped and not self.edges[a] else ():
            length = self._straight(a, end)
            onward = self._spread(end, _IN_LINE * hop.length - length, (), b).get(b)
            if onward and onward.hops:
                link = _Way(length, hop.seconds * length / (length + onward.length or 1), 1)
                if hop.seconds >= _FAST * link.then(onward).expected_s:
                    self.edges[a][end] = self.edges[end][a] = link
                    self.guessed.add(a)
                    return True
        return False

    def _near(self) -> list[tuple[str, str]]:
        """The hops that are not within the line. In a large feed, most are too far away to matter."""
        hops = [pair for pair in self.quickest if not self._is_on(pair)]
        if not self.is_mapped:
            return hops
        ends = [self.points[name] for name in self.chain[:: max(len(self.chain) // 8, 1)]]
        off = {name: min(straight_km(point, end) for end in ends) for name, point in self.points.items()}
        reach = [_ROUNDABOUT * self._straight(a, b) + self.along[-1].length for a, b in self.quickest]
        far = max((km for km, (a, b) in zip(reach, self.quickest, strict=True) if off[a] + off[b] <= km), default=0)
        return [(a, b) for a, b in hops if min(off[a], off[b]) <= far]

    def _spread(self, start: str, most: float, closed: Container[str], goal: str = "") -> dict[str, _Way]:
        """The shortest way to each station. It does not go on from one that is `closed`."""
        found, waiting = dict[str, _Way](), [(_Way(), start)]
        while waiting and goal not in found:
            way, name = heappop(waiting)
            if name not in found:
                found[name] = way
                for other, edge in self.edges[name].items() if name == start or name not in closed else ():
                    if other not in found and way.length + edge.length <= most:
                        heappush(waiting, (way.then(edge), other))
        return found

    def _between(self, one: int, other: int) -> _Way:
        near, far = self.along[min(one, other)], self.along[max(one, other)]
        return _Way(far.length - near.length, far.seconds - near.seconds, far.hops - near.hops)

    def _joins(self, name: str) -> dict[int, _Way]:
        """Each place at which the line can be reached from a station."""
        if name in self.place:
            return {self.place[name]: _Way()}
        return {place: reach[name] for place, reach in enumerate(self.reach) if name in reach}

    def _passage(self, a: str, b: str, seconds: int) -> _Passage | None:
        """`None` if it has nothing to do with the line, or plainly keeps to it between two of its stations."""
        ways = [
            (first.then(self._between(on, off)).then(last), first, on, off)
            for on, first in self._joins(a).items()
            for off, last in self._joins(b).items()
            if on != off
        ]
        if not ways:
            return None
        way, first, on, off = min(ways)
        is_within, pace = self._is_on((a, b)), seconds / way.expected_s
        winding = way.length / max(self._straight(a, b), 1e-9) if self._is_known(a, b) else 1 / pace
        if not is_within and (winding > _ROUNDABOUT or pace < _TOO_FAST):
            return None
        other = self._spread(a, 2 * way.length, (), b).get(b)
        better = _misfit(other, seconds, way) - _misfit(way, seconds, way) if other else math.inf
        if is_within:  # it is taken off the line only if it could not be on it
            leaves = better < -_CLEARLY and not _FAST <= pace <= _SLOW and abs(on - off) > 1
            return _Passage(()) if leaves and self.is_one_route and either_way(a, b) not in self.own_hops else None
        if better < -_CLEARLY:
            return None
        places = range(on, off + 1) if on < off else range(on, off - 1, -1)
        shares = ((first.length + self._between(on, place).length) / (way.length or 1) for place in places)
        passed = [(self.chain[place], share) for place, share in zip(places, shares, strict=True)]
        doubtful = better < _CLEARLY or winding > _WINDING or not _FAST <= pace <= _SLOW
        doubtful |= not self.guessed.isdisjoint((a, b))
        return _Passage(tuple(one for one in passed if one[0] not in (a, b)), doubtful)

    def _is_known(self, a: str, b: str) -> bool:
        return self.is_mapped and a in self.points and b in self.points


def _misfit(way: _Way, seconds: int, beside: _Way) -> float:
    """A train is more often slower than expected than faster, and it seldom takes the longer of two ways."""
    pace = math.log(seconds / way.expected_s)
    return max(pace / 2, -pace) + math.log(max(way.length, 1e-9) / max(beside.length, 1e-9))


def _passing(a: FeedStop, b: FeedStop, passage: _Passage, quickest: Quickest) -> Iterator[FeedStop]:
    if not passage.stations:
        yield FeedStop(LEFT_THE_LINE, a.depart, a.depart, "estimated")
    names, shares = zip((a.station, 0), *passage.stations, (b.station, 1), strict=True)
    times = passing_times(a.depart, b.arrive, names, [far - near for near, far in pairwise(shares)], quickest)
    for name, time in zip(names[1:-1], times, strict=True):
        yield FeedStop(name, time, time, "estimated", doubt_s=doubt_s(min(time - a.depart, b.arrive - time)))
