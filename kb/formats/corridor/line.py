"""Which stations a corridor has, and in what order. No one train need call at them all."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import inf
from typing import NamedTuple

import networkx as nx

from kb.errors import listed, refuse, some
from kb.formats.corridor.feed import Feed, FeedStop, FeedTrain, straight_km
from kb.formats.corridor.passing import either_way

Names = tuple[str, ...]

_SEVERAL = 4
_LONGER = 1.4  # times the quickest train's time and distance
_FAR_LONGER, _HALT_S = 2, 300  # times the quickest or the straight way, and the most that one more call costs


@dataclass(frozen=True)
class StationOrder:
    """The stations of a corridor, in order."""

    stations: list[str]
    elsewhere: set[str]  # on other routes between the same ends: a train that calls at one has left the line
    halts: set[str]  # at which no train that serves both ends calls
    unordered: list[str]  # each guess at the order of some stations, in words
    is_chosen: bool  # among the routes between its ends
    own_hops: set[tuple[str, str]]  # of the trains that serve both ends. None count if a route is chosen


class _Journey(NamedTuple):
    """The part of a run from one end of the corridor to the other."""

    run: FeedTrain
    stops: Sequence[FeedStop]
    backwards: bool

    @property
    def seconds(self) -> int:
        return self.stops[-1].arrive - self.stops[0].depart


def find_line(
    feed: Feed, origin: str, goal: str, *, via: Sequence[str], both_ways: bool, all_stations: bool
) -> StationOrder | None:
    """The line from `origin` to `goal`, or `None` if no train serves both."""
    runs = [run for run in feed.runs if not run.day]
    journeys = [_Journey(run, part, False) for run in runs for part in _journeys(run, origin, goal)]
    if both_ways:
        journeys += [_Journey(run, part, True) for run in runs for part in _journeys(run, goal, origin)]
    if not journeys:
        return None
    through, elsewhere = _without_the_long_way_round(feed, journeys, via)
    order = nx.DiGraph()
    order.add_nodes_from(sorted({stop.station for part in through for stop in part}))
    _learn(order, map(_names, through))
    _learn(order, _either_way(order, (_names(run.stops) for run in runs), elsewhere))
    order = _by_way_of(order, via, elsewhere, f"from {origin} to {goal}")
    unordered = list(_unordered(feed, order))

    listings = [part for listing in feed.listings for part in _listed(listing, origin, goal, both_ways)]
    halts = [part for run in runs for part in _halts(order, _names(run.stops), elsewhere, both_ways)]
    others = _roundabout(feed, runs, halts) | {part for part in set(halts) if _is_another_route(order, part, via)}
    on_the_line = {name for part in halts if part not in others for name in part}  # before such a train turns off
    if detours := [name for part in halts if part in others for name in part[1:-1] if name not in on_the_line]:
        elsewhere.update(detours)
        feed.warnings.append(
            f"Trains that run by way of {some(detours, 4)} were taken to leave the line for that part."
        )
    halts = [part for part in halts if part not in others]
    extra = {name for part in (*listings, *halts) for name in part} - set(order) - elsewhere
    if all_stations:
        order.add_edges_from(edge for name in sorted(extra) for edge in ((origin, name), (name, goal)))
        _learn(order, halts)
    elif left_out := [name for part in halts for name in part if name in extra]:
        feed.warnings.append(
            f"Trains also call at {some(left_out)} on the way, but none of those serves both ends. "
            "--all-stations keeps such stations."
        )
    _learn(order, listings)
    own_hops = {either_way(a, b) for part in through if not via for a, b in pairwise(_names(part))}
    return StationOrder(_in_order(order, feed, through), elsewhere, extra, unordered, bool(via), own_hops)


def _by_way_of(order: nx.DiGraph, via: Sequence[str], elsewhere: set[str], corridor: str) -> nx.DiGraph:
    """The order without the stations that lie neither before nor after one of `via`. They are added to `elsewhere`."""
    for name in via:
        if name not in order:
            cause = f"No train {corridor} calls at {name} on the way"
            if name in elsewhere:
                cause = f"{listed(via)} are not on one route {corridor}"
            raise refuse(cause, "Give --via the stations of one route that such trains take.")
        beside = set(order) - {name} - nx.ancestors(order, name) - nx.descendants(order, name)
        elsewhere.update(beside)
        order = nx.transitive_closure_dag(order)
        order.remove_nodes_from(beside)
    return order


def _names(stops: Iterable[FeedStop]) -> Names:
    return tuple(stop.station for stop in stops)


def _journeys(run: FeedTrain, origin: str, goal: str) -> Iterator[Sequence[FeedStop]]:
    start = None
    for index, stop in enumerate(run.stops):
        if stop.station == origin:
            start = index
        elif stop.station == goal and start is not None:
            yield run.stops[start : index + 1]
            start = None


def _without_the_long_way_round(
    feed: Feed, journeys: list[_Journey], via: Sequence[str]
) -> tuple[list[Sequence[FeedStop]], set[str]]:
    """The journeys, all facing one way, and the stations of the others.

    On a circle a train can reach the goal by going round the other way. It takes far longer than the quickest, and
    calls at stations which that one reaches only beyond the ends. Naming one of those with `via` chooses that way.
    One that goes far round, and misses stations of the quickest, does not show where the line is either.
    """
    best = min(journeys, key=lambda journey: (-len(set(via).intersection(_names(journey.stops))), journey.seconds))
    beyond = set(_names(best.run.stops)) - set(_names(best.stops))
    kept: list[Sequence[FeedStop]] = []
    elsewhere: set[str] = set()

    def goes_far_round(journey: _Journey) -> bool:
        own, quickest = _names(journey.stops), _names(best.stops)
        is_longer = _km(feed, own) > _LONGER * _km(feed, quickest) > 0 and journey.seconds > _LONGER * best.seconds
        return is_longer and not set(own) >= set(quickest)

    for journey in journeys:
        if beyond.intersection(_names(journey.stops)) and (via or journey.seconds > 2 * best.seconds):
            elsewhere.update(_names(journey.stops))
        elif not goes_far_round(journey):
            kept.append(journey.stops[::-1] if journey.backwards else journey.stops)
    return kept, elsewhere.difference(*map(_names, kept))


def _learn(order: nx.DiGraph, sequences: Iterable[Names]) -> None:
    """Note which station comes before which. Where trains disagree, the majority is right."""
    pairs = Counter(pair for names in sequences for pair in pairwise(name for name in names if name in order))
    for (before, after), _ in sorted(pairs.items(), key=lambda item: (-item[1], item[0])):
        if not nx.has_path(order, after, before):
            order.add_edge(before, after)


def _either_way(order: nx.DiGraph, sequences: Iterable[Names], elsewhere: set[str]) -> list[Names]:
    """The trains that clearly run along the line in one direction or the other, all turned to face forward."""
    later = {name: nx.descendants(order, name) for name in order}
    facing = []
    for names, count in Counter(sequences).items():
        on_line = [name for name in names if name in later]
        forward = any(b in later[a] for a, b in combinations(on_line, 2))
        backward = any(a in later[b] for a, b in combinations(on_line, 2))
        if forward != backward and elsewhere.isdisjoint(names):
            facing += [names if forward else names[::-1]] * count
    return facing


def _halts(order: nx.DiGraph, names: Names, elsewhere: set[str], both_ways: bool) -> Iterator[Names]:
    """Each part of a run from one station of the line to another that has further calls in it, facing forward."""
    for start, end in pairwise(index for index, name in enumerate(names) if name in order):
        part = names[start : end + 1]
        if len(part) > 2 and part[0] != part[-1] and elsewhere.isdisjoint(part):
            if nx.has_path(order, part[0], part[-1]):
                yield part
            elif both_ways and nx.has_path(order, part[-1], part[0]):
                yield part[::-1]


def _is_another_route(order: nx.DiGraph, part: Names, via: Sequence[str]) -> bool:
    """Whether this part is on another route: it calls at several halts, but misses several larger stations."""
    missed = nx.descendants(order, part[0]) & nx.ancestors(order, part[-1])
    return min(len(missed), len(part) - 2) >= _SEVERAL or not missed.isdisjoint(via)


def _roundabout(feed: Feed, runs: Sequence[FeedTrain], parts: Sequence[Names]) -> set[Names]:
    """The parts that take far longer than the quickest train between their ends, and on a map go far further."""
    ends = {either_way(part[0], part[-1]) for part in parts}
    wanted, quickest = {name for pair in ends for name in pair}, dict[Names, float]()
    for stops in {run.stops for run in runs}:
        for (first, a), (last, b) in combinations(((n, s) for n, s in enumerate(stops) if s.station in wanted), 2):
            if (pair := either_way(a.station, b.station)) in ends and b.arrive > a.depart:
                for key in (pair, names := _names(stops[first : last + 1]), names[::-1]):
                    quickest[key] = min(quickest.get(key, inf), b.arrive - a.depart)

    def is_far_longer(part: Names) -> bool:
        if (km := _km(feed, part)) and km <= _FAR_LONGER * _km(feed, (part[0], part[-1])):
            return False
        most_s = _FAR_LONGER * quickest.get(either_way(part[0], part[-1]), inf) + _HALT_S * (len(part) - 2)
        return quickest.get(part, 0) > most_s

    return set(filter(is_far_longer, set(parts)))


def _km(feed: Feed, names: Names) -> float:
    """By straight lines from each to the next, or 0 if one has no position."""
    points = [point for name in names if (point := feed.places[name].point)]
    return sum(straight_km(*pair) for pair in pairwise(points)) if len(points) == len(names) else 0


def _listed(listing: list[str], origin: str, goal: str, both_ways: bool) -> Iterator[Names]:
    for names in (listing, listing[::-1]) if both_ways else (listing,):
        if origin in names and goal in (onward := names[names.index(origin) :]):
            yield tuple(onward[: onward.index(goal) + 1])


def _unordered(feed: Feed, order: nx.DiGraph) -> Iterator[str]:
    """Each is a warning too."""
    later = {name: nx.descendants(order, name) for name in order}
    unlinked = nx.Graph((a, b) for a, b in combinations(sorted(order), 2) if b not in later[a] and a not in later[b])
    for group in sorted(nx.connected_components(unlinked), key=lambda group: (-len(later[min(group)]), min(group))):
        first = min(group, key=lambda name: (-len(later[name]), name))
        rivals = sorted(unlinked[first], key=lambda name: (-len(later[name]), name))
        what = f"whether {first} comes before or after {some(rivals)}"
        feed.warnings.append(
            f"No train shows {what}, so their order is a guess. "
            f"If they are on different routes, choose one, as with --via '{first}'."
        )
        yield f"no train shows {what}: took them to be on one line, though they may be on different routes"


def _in_order(order: nx.DiGraph, feed: Feed, through: list[Sequence[FeedStop]]) -> list[str]:
    """Where the trains leave a choice, the nearest station comes next, or else the next on the same route."""
    shares: dict[str, list[float]] = {}
    for part in through:
        for stop in part:
            share = (stop.depart - part[0].depart) / ((part[-1].depart - part[0].depart) or 1)
            shares.setdefault(stop.station, []).append(share)
    points = {name: point for name in order if (point := feed.places[name].point)}
    stations: list[str] = []

    def nearness(name: str) -> tuple[float, float, str]:
        if stations and len(points) == len(order):
            return straight_km(points[stations[-1]], points[name]), 0, name
        follows = bool(stations) and order.has_edge(stations[-1], name)
        return not follows, statistics.median(shares.get(name, [0])), name

    waiting = dict(order.in_degree)
    while waiting:
        stations.append(min((name for name, count in waiting.items() if not count), key=nearness))
        del waiting[stations[-1]]
        for name in order[stations[-1]]:
            waiting[name] -= 1
    return stations
