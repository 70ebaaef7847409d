"""For the simulation checker: a recorded path, measured again from the layout."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import NoReturn

from inference.checkers.clearances import fits_turntable, foul_parts, share_a_gauge
from kb.errors import CheckError
from kb.model.layout import Layout, Signal
from kb.model.limits import limited
from kb.model.platforms import platforms_on
from kb.model.simulation import SET_BACK_M, Heading, Stride

_CLOSE_M = 2e-3
JUNCTION, FOUL_OF_JUNCTION = -1, -2  # in a key, where a track has the number of its block


def fail(what: str) -> NoReturn:
    raise CheckError(f"The simulation failed its independent check: {what}. Please report this.")


def signals_by_track(layout: Layout) -> dict[str, list[tuple[str, Signal]]]:
    found: dict[str, list[tuple[str, Signal]]] = {}
    for name, signal in layout.signals.items():
        if signal.kind != "shunt":
            found.setdefault(signal.track, []).append((name, signal))
    return found


class MeasuredPath:
    """A train's recorded path, measured again from the layout.

    Places are metres on the train's odometer. Where they are keys, they are whole millimetres.
    """

    def __init__(self, layout: Layout, train: str, headings: Sequence[Heading], length_m: float) -> None:
        self.layout, self.train, self.length = layout, train, length_m
        self.strides = [stride for heading in headings for stride in heading.strides]
        self.turned_on = {one for start, strides in headings[1:] for one in strides if one.start_m < start}
        self.calls: dict[Hashable, int] = {}  # the stride of each call that has been found on it so far
        self.limits: list[tuple[float, float, float, str]] = []  # from, until, m/s, and of what
        self.fall_permille = 0.0  # the steepest on its way
        self.signals: dict[int, tuple[str, Signal]] = {}
        self.cautions: list[tuple[float, str, float]] = []
        self.route_ends = {round(stride.end_m * 1000) for stride in self.strides}  # where a route may end
        self.entries: dict[str, list[tuple[float, float, float, bool]]] = {}  # each time that it comes onto a track
        self._used: list[tuple[float, tuple[tuple[str, int], float, float | None, int]]] = []
        turns = [*(heading.start_m for heading in headings[1:]), inf]
        for number, (heading, turn) in enumerate(zip(headings, turns, strict=True)):
            if heading.strides[0].start_m > heading.start_m - length_m + _CLOSE_M:
                fail(f"train {train} does not fit on {heading.strides[0].track}")
            if number:
                self._check_reversal(headings[number - 1], heading)
            for stride in heading.strides:
                self._measure(stride, heading.start_m, turn, first=not number)
            for before, after in pairwise(heading.strides):
                self._pass_node(before, after, heading.start_m, turn, first=not number)
        if not share_a_gauge(layout, (stride.track for stride in self.strides if stride.end_m >= 0)):
            fail(f"train {train} changed gauge")
        self.limits.sort(key=lambda limit: limit[0])
        self._used.sort(key=lambda use: use[0])
        self.clear_at = [place for place, _ in self._used]
        self._routes: list[float] = []
        # Each block or junction: its key, the route that gives it, the route that reverses off it if there is
        # one, and how its points must lie.
        self.blocks: list[tuple[tuple[str, int], int, int, int]] = []
        self._tracks = [stride.track for stride in self.strides]

    def follow(self, routes: list[float], stops: Iterable[float]) -> None:
        """Take the places that a train's routes end at, and work out `blocks` for them. A route may end at a stop."""
        if routes != self._routes:
            ends = {round(place * 1000) for place in routes[1:]} - self.route_ends
            if ends := ends - {round(place * 1000) + slip for place in stops for slip in (-1, 0, 1)}:
                fail(f"train {self.train} was given a route that ends nowhere, {min(ends) / 1000:g} m into its run")
            self._routes = routes
            self.blocks = [
                (key, bisect_right(routes, needs), 0 if turn is None else bisect_right(routes, turn), lie)
                for _, (key, needs, turn, lie) in self._used
            ]

    def find(self, track: str, since: int, is_there: Callable[[Stride], bool] = bool) -> int:
        """The index of the next stride over `track` that `is_there`, or -1."""
        try:
            index = self._tracks.index(track, since) if since >= 0 else -1
            while index >= 0 and not is_there(self.strides[index]):
                index = self._tracks.index(track, index + 1)
        except ValueError:
            return -1
        return index

    def at_end(self, stride: Stride, place: float) -> bool:
        """Whether the head is at the end of a stride, at a signal that guards that end, or at a fouling point on it."""
        signals = (one for _, one in self.layout.derived(signals_by_track).get(stride.track, ()))
        ends = [
            stride.end_m - one.offset_m for one in signals if one.toward == stride.toward and one.offset_m <= SET_BACK_M
        ]
        ends += stride.end_m, *(near for _, near, _ in self._foul(stride))
        return any(abs(end - place) <= _CLOSE_M for end in ends)

    def beside(self, stride: Stride, place: float, station: str = "") -> bool:
        """Whether the train stands at a platform of a stride."""
        platforms = (one for one in platforms_on(self.layout, stride.track) if station in ("", one.station))
        return any(self.covers(stride, place, one.from_m, one.to_m) for one in platforms)

    def covers(self, stride: Stride, place: float, from_m: float, to_m: float) -> bool:
        """Whether the head is on a stride, and half the train is on this part of its track or covers half of that."""
        near = stride.start_m + from_m if stride.toward == self.layout.tracks[stride.track].end else stride.end_m - to_m
        shared = min(place, near + to_m - from_m) - max(place - self.length, near)
        return place <= stride.end_m + _CLOSE_M and shared >= min(self.length, to_m - from_m) / 2 - _CLOSE_M

    def _foul(self, stride: Stride) -> Iterator[tuple[str, float, float]]:
        """Each junction that a part of a stride lies foul of, and where that part begins and ends."""
        forward = stride.toward == self.layout.tracks[stride.track].end
        for node, low, high in self.layout.derived(foul_parts).get(stride.track, ()):
            if forward and low < high:
                yield node, stride.start_m + low / 1000, stride.start_m + high / 1000
            elif low < high:
                yield node, stride.end_m - high / 1000, stride.end_m - low / 1000

    def track_at(self, place: float) -> str:
        return next(stride.track for stride in self.strides if stride.end_m >= place - _CLOSE_M)

    def _check_reversal(self, before: Heading, after: Heading) -> None:
        stood, stands = before.strides[-1], after.strides[0]
        tail = stands.start_m + stood.end_m - after.start_m
        swapped = (
            stood.start_m - _CLOSE_M <= after.start_m <= stood.end_m + _CLOSE_M
            and abs(tail + self.length - after.start_m) < 2 * _CLOSE_M
        )
        if stood.track != stands.track or stood.toward == stands.toward or not swapped:
            fail(f"train {self.train} jumped from {stood.track} to {stands.track} as it reversed")

    def _measure(self, stride: Stride, start: float, turn: float, *, first: bool) -> None:
        name, toward, near, far = stride
        track = self.layout.tracks[name]
        if toward not in (track.start, track.end) or abs(far - near - track.length_m) > _CLOSE_M:
            fail(f"train {self.train} did not run the length of {name}")
        if first or near >= start:
            self.entries.setdefault(name, []).append((near, far, turn, near < start))
        at = near
        for length, kmh, rise in limited(self.layout, name).reaches(toward):
            self.fall_permille = max(self.fall_permille, -rise)
            limit = max(at, start), min(at + length + self.length, turn), kmh / 3.6, name
            if self.limits and self.limits[-1][2] == limit[2] and self.limits[-1][1] >= limit[0]:
                self.limits[-1] = self.limits[-1][0], limit[1], limit[2], self.limits[-1][3]
            else:
                self.limits.append(limit)
            at += length
        cuts = {0.0, track.length_m}  # from the track's `from` end
        for signal_name, signal in self.layout.derived(signals_by_track).get(name, ()):
            if signal.offset_m > SET_BACK_M + _CLOSE_M:
                cuts.add(signal.offset_m if signal.toward == track.start else track.length_m - signal.offset_m)
            if signal.toward == toward and (place := far - signal.offset_m) >= start - _CLOSE_M:
                self.signals[round(place * 1000)] = signal_name, signal
                self.route_ends.update(round(place * 1000) + slip for slip in (-1, 0, 1))
                if signal.caution_kmh and place < turn - _CLOSE_M:
                    self.cautions.append((place, signal_name, signal.caution_kmh / 3.6))
        for node, a, b in self._foul(stride):
            self.route_ends.add(round(a * 1000))
            if a < turn - _CLOSE_M:
                self._use((node, FOUL_OF_JUNCTION), a, b, start, turn, -1, first=first)
        edges = sorted({round(cut, 3) for cut in cuts})
        for part, (a, b) in enumerate(pairwise(edges if len(edges) > 1 else edges * 2)):
            a, b = (near + a, near + b) if toward == track.end else (far - b, far - a)
            self._use((name, part), a, b, start, turn, -1, first=first)

    def _pass_node(self, before: Stride, after: Stride, start: float, turn: float, *, first: bool) -> None:
        layout, node, pair = self.layout, before.toward, {before.track, after.track}
        if switch := layout.switches.get(node):
            paths = [{switch.toe, switch.normal}, {switch.toe, switch.reverse}]
        elif crossing := layout.crossings.get(node):
            paths = [set(path) for path in crossing.paths]
        else:
            paths = [set(layout.tracks_at[node])]
        joined = pair in paths and len(pair) == 2 and after.toward != node
        if not joined or abs(before.end_m - after.start_m) > _CLOSE_M:
            fail(f"train {self.train} went from {before.track} to {after.track}, and no rails do")
        if layout.is_wrong_way(node, before.track, after.track) and after.start_m >= start:
            fail(f"train {self.train} went the wrong way through {node}")
        if not fits_turntable(layout, node, self.length):
            fail(f"train {self.train} is too long for turntable {node}")
        if node in layout.crossings and (kmh := layout.limit_through(node, before.track, after.track)):
            self.limits.append((max(before.end_m, start), min(before.end_m + self.length, turn), kmh / 3.6, node))
        if (kind := layout.node_kind(node)) != "joint":
            lie = -1 if kind == "diamond" else paths.index(pair)
            self._use((node, JUNCTION), before.end_m, before.end_m, start, turn, lie, first=first)

    def _use(
        self, key: tuple[str, int], near: float, far: float, start: float, turn: float, lie: int, *, first: bool
    ) -> None:
        clear = far + self.length
        if clear > start + _CLOSE_M:
            needs = -inf if first and near < start - _CLOSE_M else max(near, start) + _CLOSE_M
            self._used.append((clear, (key, needs, turn + _CLOSE_M if clear > turn + _CLOSE_M else None, lie)))
