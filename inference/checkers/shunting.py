"""Replays a shunting route move by move, from the layout and state alone."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from inference.checkers.clearances import Extents, closed_parts, fits_turntable, is_spanned, rakes_of, share_a_gauge
from kb.errors import CheckError
from kb.model.layout import Layout
from kb.model.shunting import Route, Segment, ShuntingJob
from kb.model.state import State


def check_route(layout: Layout, state: State, job: ShuntingJob, route: Route, margin_m: float = 0) -> None:
    """Raise `CheckError` unless the consist can really be taken this way, at the figures given."""
    replay_route(layout, state, job, route, margin_m)


def replay_route(
    layout: Layout, state: State, job: ShuntingJob, route: Route, margin_m: float
) -> tuple[list["LaidTrack"], int]:
    """Check a route. Returns the tracks since its last reversal, and where on them its leading end stops."""
    replay = _Replay(layout, state, job, _mm(margin_m))
    replay.follow(route)
    return replay.line, replay.head


def _mm(metres: float) -> int:
    return round(metres * 1000)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise CheckError(f"A route failed its independent check, so no answer is given: {fault}.")


class LaidTrack(NamedTuple):
    """A track, laid out along the consist's line of travel."""

    track: str
    toward: str
    start: int
    end: int


class _Replay:
    def __init__(self, layout: Layout, state: State, job: ShuntingJob, margin: int) -> None:
        self.layout, self.state, self.job, self.margin = layout, state, job, margin
        self.length = _mm(job.length_m)
        self.line: list[LaidTrack] = []  # the tracks since the last reversal, and those under it then
        self.head = 0
        self.lies: dict[str, set[str]] = {}
        self.standing = rakes_of(layout, state)
        self.closed = closed_parts(layout, self.standing)
        self.to_fetch = list(job.fetch)
        self.throws = 0
        self.signals_on = layout.derived(_signals_on)

    def follow(self, route: Route) -> None:
        self.duration_s = route.duration_s
        self.place(route)
        for segment, following in zip(route.segments, [*route.segments[1:], None], strict=True):
            self.run(segment)
            if segment.ends_with == "coupling":
                self.couple()
            if segment.reverses:
                _require(following, "it reverses after its last segment")
                self.reverse(segment, following or segment)
        self.arrive()
        _require(share_a_gauge(self.layout, (self.job.origin.track, *route.tracks)), "it changes gauge")
        fault_rate = sum(self.layout.tracks[track].fault_rate for track in route.tracks)
        _require(self.throws == route.point_throws, f"it takes {self.throws} throws, not {route.point_throws}")
        _require(sum(s.reverses for s in route.segments) == route.reversals, "its reversals are miscounted")
        _require(sum(_mm(s.length_m) for s in route.segments) == _mm(route.length_m), "its length is wrong")
        _require(abs(fault_rate - route.fault_rate) < 1e-6 * (1 + fault_rate), "its fault rate is wrong")

    def place(self, route: Route) -> None:
        stance, origin = route.stance, self.job.origin
        toward, end = stance.toward, _mm(stance.short_of_m)
        for name in reversed(stance.tracks):
            track = self.layout.tracks[name]
            _require(toward in (track.start, track.end), f"the consist is not in one piece at {name}")
            self.line.insert(0, LaidTrack(name, toward, end - _mm(track.length_m), end))
            toward, end = track.other_end(toward), self.line[0].start
        _require(self.line[0].start <= -self.length, "the consist does not fit where it begins")
        _require(origin.track in stance.tracks, f"it does not begin on {origin.track}")
        if origin.signal:
            _require((origin.signal, 0) in self.signals(facing=True), f"it does not begin at {origin.signal}")
        for behind, ahead in pairwise(self.line):
            node = behind.toward
            self.need_rails(node, behind.track, ahead.track)
            if node in self.state.points or node in self.state.failed_points:
                _require(self.lie(node) == {behind.track, ahead.track}, f"it stands across points {node}")
            self.lies[node] = {behind.track, ahead.track}
        self.need_clear(-self.length, 0)

    def run(self, segment: Segment) -> None:
        _require(_mm(segment.consist_m) == self.length, "a leg has the wrong length")
        began, thrown, needed = self.head, [], []
        for name in segment.tracks:
            last, track = self.line[-1], self.layout.tracks[name]
            node = last.toward
            self.need_rails(node, last.track, name)
            _require(name not in self.state.blocked, f"it enters {name}, which is blocked")
            _require(node not in self.state.blocked, f"it passes {node}, which is blocked")
            if self.standing:
                across = is_spanned(self.layout, self.standing, node, {last.track, name})
                _require(not across, f"vehicles stand across {node}")
                _require(all(far < last.end for _, far in self.along(last, self.closed)), f"vehicles foul {node}")
            if self.state.reserved:
                _require(not self.is_held(node, {last.track, name}), f"a booked train holds {node}")
            if not fits_turntable(self.layout, node, self.length / 1000):
                _require(False, f"it is too long for turntable {node}")
            covered = any(piece.toward == node for piece in self.since(last.end - self.length + 1)[:-1])
            _require(not covered, f"it runs into its own tail at {node}")
            needed += [(node, {last.track, name})] if self.movable(node) else []
            if self.movable(node) and self.lie(node) != {last.track, name}:
                _require(node not in self.state.failed_points, f"it throws {node}, which has failed")
                self.lies[node] = {last.track, name}
                thrown.append(node)
            self.line.append(LaidTrack(name, track.other_end(node), last.end, last.end + _mm(track.length_m)))
        self.head += _mm(segment.length_m)
        self.throws += len(thrown)
        last = self.line[-1]
        _require(last.start <= self.head <= last.end, f"it does not come to rest on {last.track}")
        _require(thrown == [s.node for s in segment.points if s.throw], "it lists the wrong points to throw")
        listed = [(setting.node, self.joined(setting.node, setting.position)) for setting in segment.points]
        _require(needed == listed, "it lists points in the wrong position")
        rakes = self.along(last, self.standing) if segment.ends_with == "coupling" else []
        reached = self.head - sum(near - far for (_, far), (near, _) in pairwise(rakes))  # the rest, it pushes them
        self.need_clear(began, reached)
        for piece in self.since(began) if self.closed else ():
            beside = any(max(near, began) < min(far, reached) for near, far in self.along(piece, self.closed))
            _require(not beside, f"on {piece.track} it runs beside vehicles that stand foul")
        for piece in self.since(began):
            for signal, at in self.signals(facing=True, pieces=[piece]):
                passed = began <= at < self.head or (began <= at == self.head and piece is not last)
                _require(not passed or signal not in self.state.failed_signals, f"it passes failed signal {signal}")

    def couple(self) -> None:
        last = self.line[-1]
        _require(self.to_fetch[:1] == [last.track], f"it couples on {last.track} out of turn")
        rakes = self.along(last, self.standing)
        near, far = rakes[-1][1] - sum(end - start for start, end in rakes), rakes[-1][1]
        _require(self.head == near, f"it stops short of the wagons on {last.track}")
        self.head, self.length = far, self.length + far - near
        del self.standing[self.to_fetch.pop(0)]
        self.closed = closed_parts(self.layout, self.standing)

    def reverse(self, segment: Segment, following: Segment) -> None:
        tail = self.head - self.length
        if segment.ends_with != "coupling":
            if self.layout.reverse_at == "signals":
                points = [at for signal, at in self.signals(facing=False) if signal == segment.end]
                _require(segment.end in (following.start, *following.signals), "no signal sends it back")
            else:
                blades = _mm(self.layout.clearance(segment.end) or 0) if segment.end in self.layout.crossings else 0
                points = [piece.end + blades for piece in self.line[:-1] if piece.toward == segment.end]
            clear = any(at + self.margin <= tail for at in points)
            _require(clear, f"it reverses before all of it is clear of {segment.end}")
        under = [piece for piece in self.line if piece.end > tail and piece.start <= self.head]
        tracks = self.layout.tracks
        self.line = [LaidTrack(p.track, tracks[p.track].other_end(p.toward), -p.end, -p.start) for p in reversed(under)]
        self.head = -tail
        for behind, ahead in pairwise(self.line):
            if behind.end > self.head - self.length:
                self.need_rails(behind.toward, behind.track, ahead.track)

    def arrive(self) -> None:
        goal = self.job.goal
        _require(not self.to_fetch, "it leaves wagons behind")
        _require(self.line[-1].track == goal.track, f"it does not end on {goal.track}")
        if goal.signal:
            _require((goal.signal, self.head) in self.signals(facing=True), f"it does not stop at {goal.signal}")
        if platform := goal.platform:
            [(near, far)] = self.along(self.line[-1], {goal.track: [(_mm(platform.from_m), _mm(platform.to_m))]})
            _require(min(near + self.length, far) <= self.head <= far, f"it does not stop at {platform}")

    def since(self, position: int) -> list[LaidTrack]:
        """The pieces that end at or beyond a position on the line."""
        return self.line[bisect_left(self.line, position, key=attrgetter("end")) :]

    def need_rails(self, node: str, track: str, onto: str) -> None:
        if switch := self.layout.switches.get(node):
            joined = {track, onto} in ({switch.toe, switch.normal}, {switch.toe, switch.reverse})
        elif crossing := self.layout.crossings.get(node):
            joined = (track, onto) in crossing.paths or (onto, track) in crossing.paths
        else:
            joined = track != onto and node in (self.layout.tracks[onto].start, self.layout.tracks[onto].end)
        _require(joined, f"no rails lead from {track} to {onto} at {node}")
        _require(not self.layout.is_wrong_way(node, track, onto), f"it goes the wrong way through {node}")

    def need_clear(self, start: int, end: int) -> None:
        for piece in self.since(start) if self.standing else ():
            for near, far in self.along(piece, self.standing):
                _require(end <= near or far <= start, f"it runs into the vehicles on {piece.track}")

    def is_held(self, node: str, way: set[str]) -> bool:
        """Whether a train is booked over a crossing, by another way, from the start of the job to its end."""
        now, crossing = self.state.now or 0, self.layout.crossings.get(node)
        booked = {(b.train, b.track) for b in self.state.reserved if b.start <= now and now + self.duration_s < b.until}
        paths = [path for path in crossing.paths if way.isdisjoint(path)] if crossing else []
        return any((train, other) in booked for one, other in paths for train, track in booked if track == one)

    def movable(self, node: str) -> bool:
        return node in self.layout.switches or (node in self.layout.crossings and self.layout.crossings[node].is_slip)

    def lie(self, node: str) -> set[str]:
        return self.lies.get(node) or self.joined(node, self.state.points.get(node))

    def joined(self, node: str, position: str | tuple[str, str] | None) -> set[str]:
        """The two tracks that points join in this position. With no position, they are taken to lie normal."""
        if switch := self.layout.switches.get(node):
            return {switch.toe, switch.reverse if position == "reverse" else switch.normal}
        return set(position or self.layout.crossings[node].paths[0])

    def along(self, piece: LaidTrack, extents: Extents) -> list[tuple[int, int]]:
        """Parts of a piece's track, as places on the line, in running order."""
        if piece.toward == self.layout.tracks[piece.track].end:
            return [(piece.start + near, piece.start + far) for near, far in extents.get(piece.track, ())]
        return [(piece.end - far, piece.end - near) for near, far in reversed(extents.get(piece.track, ()))]

    def signals(self, *, facing: bool, pieces: list[LaidTrack] | None = None) -> Iterator[tuple[str, int]]:
        """The signals along the line that govern this direction, or the other, with where each stands."""
        for piece in pieces or self.line:
            for name in self.signals_on.get(piece.track, ()):
                signal = self.layout.signals[name]
                if (signal.toward == piece.toward) == facing:
                    yield (
                        name,
                        piece.end - _mm(signal.offset_m) if facing else piece.start + _mm(signal.offset_m),
                    )


def _signals_on(layout: Layout) -> dict[str, list[str]]:
    signals: dict[str, list[str]] = {}
    for name, signal in layout.signals.items():
        signals.setdefault(signal.track, []).append(name)
    return signals
