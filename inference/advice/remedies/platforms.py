"""Where else a train could make a stop."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import islice

from kb.model.layout import Layout
from kb.model.network import Network
from kb.model.platforms import platforms_at, platforms_on
from kb.model.scenario import Call
from solvers.simulation.way import plain_behind


def by_distance(layout: Layout, track: str) -> Iterator[tuple[float, str]]:
    """Every track that rails join to this one, nearest first, whichever way the points face."""
    waiting, seen = [(0.0, track)], set()
    while waiting:
        distance, name = heappop(waiting)
        if name not in seen:
            seen.add(name)
            yield distance, name
            here = layout.tracks[name]
            for other in (*layout.tracks_at[here.start], *layout.tracks_at[here.end]):
                heappush(waiting, (distance + (name != track) * here.length_m, other))


def _ends(network: Network, track: str) -> set[str]:
    """The junctions at the two ends of the plain line that a track is part of."""
    forward = 2 * network.index[track]
    return {network.toward[[*plain_behind(network, course)][-1] ^ 1] for course in (forward, forward + 1)}


def loop_mates(network: Network, track: str) -> list[str]:
    """The other tracks of a passing loop: those that join the same two junctions."""
    ends, forward = _ends(network, track), 2 * network.index[track]
    own = {network.track(course) for way in (forward, forward + 1) for course in plain_behind(network, way)}
    mates = {
        network.track(course)
        for end in ends
        for first in network.layout.tracks_at[end]
        if first not in own and len(ends) == 2 and _ends(network, first) == ends
        for course in plain_behind(network, network.course(first, end))
    }
    return sorted(mates, key=network.index.__getitem__)


def other_places(network: Network, calls: Sequence[Call], near_m: float) -> list[str]:
    """The other tracks on which a train could make the calls that it has on one, nearest first."""
    layout, track = network.layout, calls[0].track
    stations = {platform.station for call in calls if (platform := call.beside(layout))} - {""}
    if not stations or not platforms_on(layout, track):
        return _other_platforms(network, track, near_m)
    left = set.intersection(*({one.track for one in platforms_at(layout, name)} for name in stations)) - {track}
    return list(islice((name for _, name in by_distance(layout, track) if name in left), len(left)))


def _other_platforms(network: Network, track: str, near_m: float) -> list[str]:
    """The other platforms of a track's station, nearest first.

    If the track names no station, they are those within `near_m`, or in the same passing loop.
    """
    tracks, found = network.layout.tracks, []
    booked, mates = tracks[track], loop_mates(network, track)
    left = {name for name, one in tracks.items() if booked.station and one.station == booked.station}
    for distance, name in by_distance(network.layout, track):
        other = tracks[name]
        if distance > near_m and not left:
            break
        if booked.station and other.station:
            beside = name in left
        else:
            beside = name in mates or bool(booked.platform and distance <= near_m)
        if beside and name != track and (other.platform or not booked.platform):
            found.append(name)
        left.discard(name)
    return found
