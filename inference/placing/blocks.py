"""Gives block signals to lines on which a layout has too few."""

from collections.abc import Iterator
from itertools import pairwise

from inference.placing.geography import is_line
from kb.model.layout import Layout, Signal
from kb.model.network import Network
from kb.model.platforms import platforms_on
from kb.model.simulation import SET_BACK_M
from solvers.simulation.way import plain_behind

_BEYOND_PLATFORM_M = 10
_SHORTEST_M = 2 * SET_BACK_M


def assumed_signals(layout: Layout, longest_m: float, spacing_m: float) -> dict[str, Signal]:
    """Signals for each stretch of plain line that has none for more than `longest_m`, in each way that it is run."""
    network, signals = layout.derived(Network), dict[str, Signal]()
    for last, passages in enumerate(network.passages):
        if passages and passages[0].kind == "joint":
            continue
        courses = [*plain_behind(network, last)][::-1]
        own_way = (layout.tracks[network.track(one)].normal_toward in (None, network.toward[one]) for one in courses)
        if all(own_way) and any(is_line(layout, network.track(course)) for course in courses):
            for course, offset_m in _places(network, courses, longest_m, spacing_m):
                track, number = network.track(course), len(signals) + 1
                while f"assumed-{number}" in layout.signals or f"assumed-{number}" in signals:
                    number += 1
                signal = Signal(track=track, toward=network.toward[course], offset_m=round(offset_m, 1), kind="block")
                signals[f"assumed-{number}"] = signal
    return signals


def _places(network: Network, courses: list[int], longest_m: float, spacing_m: float) -> Iterator[tuple[int, float]]:
    """Each new signal's course, and how far back from its end it stands."""
    layout, ends, known, platforms, at = network.layout, [], [0.0], [], 0.0
    for course in courses:
        length_m = network.length[course] / 1000
        known += [at + post.at / 1000 for post in network.posts[course] if layout.signals[post.signal].kind != "shunt"]
        for one in platforms_on(layout, network.track(course)):
            platforms.append(at + (length_m - one.from_m if course & 1 else one.to_m) + _BEYOND_PLATFORM_M)
        ends.append(at := at + length_m)
    for start, end in pairwise([*known, at]):
        for place in _divided(start, end, sorted(platforms), spacing_m) if end - start > longest_m else ():
            course, far = next((course, far) for course, far in zip(courses, ends, strict=True) if far >= place)
            yield course, min(far - place, network.length[course] // 100 / 10)


def _divided(start: float, end: float, platforms: list[float], spacing_m: float) -> list[float]:
    """A signal stands beyond each platform, and others evenly between those."""
    fixed = [start]
    for place in platforms:
        if fixed[-1] + _SHORTEST_M <= place <= end - _SHORTEST_M:
            fixed.append(place)
    places = []
    for near, far in pairwise([*fixed, end]):
        parts = max(round((far - near) / spacing_m), 1)
        places += [near + (far - near) * part / parts for part in range(parts)]
    return places[1:]
