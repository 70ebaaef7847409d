"""For the simulation checker: no train was given a way into another's overlap, or over its flank points the wrong way.

The table says what each route locks, and has its own checker. When a lock holds is worked out here from the record.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from math import inf
from typing import NamedTuple

from inference.checkers.simulation_links import Uses
from inference.checkers.simulation_motion import CLOSE_M, CLOSE_S, RecordedMotion
from inference.checkers.simulation_paths import JUNCTION, fail, signals_by_track
from kb.model.interlocking import Flank, InterlockingRoute, Overlap, Protection, WayStretch
from kb.model.layout import Layout
from kb.model.route_tables import Position
from kb.model.simulation import SET_BACK_M, Journey, Stride, Waiver
from kb.units import clock

Span = tuple[float, float]  # of time


class Locking(NamedTuple):
    """The routes of a table, which of their locks were asked for, and how long a train that stands keeps them."""

    routes: Sequence[InterlockingRoute]
    overlaps: bool
    flanks: bool
    release_s: float


class _Run:
    """One train between two reversals."""

    def __init__(self, journey: Journey, trace: RecordedMotion, number: int) -> None:
        self.journey, self.trace = journey, trace
        self.start, self.strides = journey.headings[number]
        self.turn = journey.headings[number + 1].start_m if number + 1 < len(journey.headings) else inf
        self.times = [*(time for time, _ in journey.authorities), inf]
        self.places = [place for _, place in journey.authorities]

    def route_over(self, place: float) -> int:
        return bisect_right(self.places, place + CLOSE_M)

    def clears(self, place: float) -> float:
        [time] = self.trace.reaching([min(place + self.journey.length_m, self.turn)])
        return min(time, self.journey.gone_s)

    def holds(self, near: float, far: float) -> Span | None:
        """From being given the way over these places until it has cleared them."""
        if near >= self.turn - CLOSE_M or far + self.journey.length_m <= self.start + CLOSE_M:
            return None
        under_it = near < self.start - CLOSE_M
        given = bisect_left(self.places, self.start - CLOSE_M) if under_it else self.route_over(near)
        return self.times[given], self.clears(far)

    def released(self, route: int, release_s: float) -> float:
        """When it has first stood for so long, at the end of this route or of a later one."""
        stood = (time + release_s for time in self.trace.reaching(self.places[route:]))
        return next((time for time, on in zip(stood, self.times[route + 1 :], strict=True) if time <= on), inf)


class LockCheck:
    """Holds each train's locks against what the other trains were given. A route that was waived is passed over."""

    def __init__(self, layout: Layout, locking: Locking, uses: Uses, waivers: Iterable[Waiver]) -> None:
        self.layout, self.locking, self.uses, self.waivers = layout, locking, uses, list(waivers)
        self.ending = defaultdict[str, list[InterlockingRoute]](list)  # by signal
        self.flanks = defaultdict[tuple[str, ...], list[Flank]](list)  # by a junction with the tracks taken over it
        self.on_track = defaultdict[str, list[tuple[_Run, Stride]]](list)
        self.locked = defaultdict[str, list[tuple[str, set[Position], Span]]](list)  # by points: for whom, how, when
        for route in locking.routes:
            self.ending[route.end] += [route] if route.overlaps and locking.overlaps else []
            ways = {one.toward: sorted([one.track, then.track]) for one, then in pairwise(route.way.stretches)}
            for flank in route.flanks or () if locking.flanks else ():
                self.flanks[flank.junction, *ways[flank.junction]].append(flank)

    def check(self, traced: Iterable[tuple[Journey, RecordedMotion]]) -> None:
        runs = [_Run(journey, trace, number) for journey, trace in traced for number in range(len(journey.headings))]
        for run in runs:
            for stride in run.strides:
                self.on_track[stride.track].append((run, stride))
        for run in runs:
            self._check_overlaps(run)
            self._check_flanks(run)
        for points, locks in self.locked.items():
            for (one, lies, span), (other, theirs, their_span) in combinations(locks, 2):
                if one != other and lies.isdisjoint(theirs) and _meet(span, their_span):
                    fail(f"trains {one} and {other} needed {points} both ways for their flanks, at {clock(span[0])}")

    def _check_overlaps(self, run: _Run) -> None:
        name = run.journey.id
        for route, place in enumerate(run.places):
            is_own = run.start + CLOSE_M < place <= run.turn + CLOSE_M
            if not is_own or self._is_waived(run, route) or not (ahead := self._guarding(run, place)):
                continue
            signal, overlaps = ahead[0], self._overlaps(ahead[0], run.strides[: ahead[1] + 1])
            until = min(run.times[route + 1], run.released(route, self.locking.release_s), run.journey.gone_s)
            intruders = [next(self._in_overlap(one, name, (run.times[route], until)), None) for one in overlaps]
            if intruders and all(intruders):
                fail(f"train {name} had no overlap beyond {signal} at {clock(run.times[route])}, for {intruders[0]}")

    def _check_flanks(self, run: _Run) -> None:
        name = run.journey.id
        for before, after in pairwise(run.strides):
            flanks = self.flanks.get((before.toward, *sorted([before.track, after.track])))
            route = run.route_over(before.end_m)
            if not flanks or before.end_m < run.start or route == len(run.places) or self._is_waived(run, route):
                continue
            span = run.times[route], min(run.clears(before.end_m), run.released(route, self.locking.release_s))
            intruders = [next(self._against([flank], name, span), None) for flank in flanks]
            if all(intruders):
                fail(f"train {name} had no flank protection at {before.toward} at {clock(span[0])}, for {intruders[0]}")
            if len({flank.by for flank in flanks}) == 1:  # or else the record does not show which the train had
                for points in _points(flanks[:1]):
                    self.locked[points.id].append((name, set(points.positions), span))

    def _is_waived(self, run: _Run, route: int) -> bool:
        asked_after = run.times[route - 1] if route else -inf
        return any(
            one.train == run.journey.id and asked_after <= one.time_s <= run.times[route] for one in self.waivers
        )

    def _guarding(self, run: _Run, place: float) -> tuple[str, int] | None:
        """The signal where a route ends, with its stride: the next before any junction, or one just drawn past."""
        drawn_past = None
        for index, stride in enumerate(run.strides):
            if stride.end_m < place - CLOSE_M:
                continue
            signals = self.layout.derived(signals_by_track).get(stride.track, ())
            for back, name in sorted(
                ((one.offset_m, name) for name, one in signals if one.toward == stride.toward), reverse=True
            ):
                if stride.end_m - back >= place - CLOSE_M:
                    return name, index
                drawn_past = (name, index) if back <= SET_BACK_M else None
            if self.layout.node_kind(stride.toward) != "joint":
                return drawn_past
        return None

    def _overlaps(self, signal: str, came_over: Sequence[Stride]) -> list[Overlap]:
        """Those for the full speed of the fastest route that the train may be on."""
        taken = (one.overlaps for one in self.ending[signal] if _ends_as(one, came_over))
        overlaps = max(taken, key=lambda own: own[0].required_m, default=())
        return [one for one in overlaps if one.speed_kmh == overlaps[0].speed_kmh]

    def _in_overlap(self, overlap: Overlap, train: str, span: Span) -> Iterator[str]:
        for stretch in overlap.way.stretches:
            for run, stride in self.on_track[stretch.track] if stretch.near < stretch.far else ():
                held = run.journey.id != train and run.holds(*_places(stretch, stride))
                if held and _meet(held, span):
                    yield f"train {run.journey.id} had {stretch.track}"
        for node in overlap.way.nodes:
            for start, end, other, _ in self.uses.get((node, JUNCTION), ()):
                if other != train and _meet((start, end), span):
                    yield f"train {other} had {node}"
        yield from self._against(overlap.flanks if self.locking.flanks else (), train, span)

    def _against(self, flanks: Iterable[Flank], train: str, span: Span) -> Iterator[str]:
        for points in _points(flanks):
            crossing = self.layout.crossings.get(points.id)
            lies = [tuple(path) for path in crossing.paths] if crossing else ["normal", "reverse"]
            for start, end, other, lie in self.uses.get((points.id, JUNCTION), ()):
                if other != train and lies[lie] not in points.positions and _meet((start, end), span):
                    yield f"train {other} had {points.id} the other way"


def _points(flanks: Iterable[Flank]) -> Iterator[Protection]:
    return (one for flank in flanks for one in flank.by if one.kind == "points")


def _ends_as(route: InterlockingRoute, strides: Sequence[Stride]) -> bool:
    return all(one.track == other.track for one, other in zip(route.way.stretches[::-1], strides[::-1], strict=False))


def _places(stretch: WayStretch, stride: Stride) -> tuple[float, float]:
    near, far = stretch.near / 1000, stretch.far / 1000
    if stretch.toward == stride.toward:
        return stride.start_m + near, stride.start_m + far
    return stride.end_m - far, stride.end_m - near


def _meet(one: Span, other: Span) -> bool:
    return max(one[0], other[0]) < min(one[1], other[1]) - CLOSE_S
