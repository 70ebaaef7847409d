"""A route so far, with everything that depends on the way that it came: points, stops, the clock and its tail."""

import math
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Ruling, firings, speed_of
from inference.shunting.search.move import Advance, Begin, Couple, Delay, Enter, Event, Halt, Move, Pass, Reverse
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.ranking import SCALE, Ranking
from inference.shunting.search.site import booking_fact
from inference.shunting.search.slowings import lost_s, ruled_limits
from kb.facts.common import obstacle_fact, occupation_fact

# A course under the consist: the course, where it begins on the line of travel, and when it was entered.
Span = tuple[int, int, float | None]


class _Timing(NamedTuple):
    """How things stood as a segment began, and the events since that bear on its times."""

    clock: float
    lost_s: float
    head: int
    body: tuple[Span, ...]
    events: tuple[Event, ...] = ()

    def then(self, event: Event) -> "_Timing":
        return self._replace(events=(*self.events, event))


class Progress:
    """The state of a route after some moves. It is copied for each move, and not changed after that."""

    def __init__(self, builder: MoveBuilder) -> None:
        self.builder = builder
        self.parent: Progress | None = None
        self.move: Move | None = None
        self.rulings: tuple[Ruling, ...] = ()  # given on this move because of what came before
        self.possible = True
        self.bans = self.penalty = self.segments = self.reversals = self.throws = 0
        self.fault = self.length = self.tight = self.leg = self.head = self.loops = 0
        self.cost = 0  # of the summed measures, as the search that made it ranks them
        self.clock = float(builder.site.now)
        self.lost_s = 0.0  # to limits below the shunting speed, and to time that rules add
        self.speed_kmh = math.inf  # that a rule sets for this segment
        self.set_off_at, self.stood_at = self.clock, 0  # when the segment began, and how far on it last stood
        self.redo: _Timing | None = None
        self.wagons = (False, False)  # whether there are any ahead of the locomotive, and behind it
        self.equipment: tuple[tuple[int, str], ...] = ()  # that it has passed, each with the index of its segment
        self.lies = builder.site.lies
        self.body: tuple[Span, ...] = ()
        self.start: str | int = builder.job.origin.name  # of this segment
        self.started_at = 0
        self.courses: tuple[int, ...] = ()  # entered in this segment
        self.way: tuple[int, ...] = ()  # those of them that tell it from other segments
        self.used: tuple[tuple[Any, ...], ...] = ()
        self.stops: tuple[str | int, ...] = ()

    def after(self, move: Move) -> "Progress":
        step = Progress.__new__(Progress)
        step.__dict__ = self.__dict__.copy()
        step.parent, step.move, step.rulings = self, move, ()
        step.bans += move.bans
        step.penalty += move.penalty
        step.fault += move.fault
        step.tight = max(step.tight, move.tight)
        for event in move.events:
            match event:
                case Advance():
                    step._run(event.distance)
                case Enter():
                    step._enter(event)
                case Pass():
                    step.start = event.signal if event.begins else step.start
                case Halt():
                    step._stop(event)
                case Reverse():
                    step._reverse()
                case Couple():
                    step._couple(event)
                case Begin():
                    step._begin(event)
                case Delay():
                    step._delay(event.seconds)
        return step

    def throws_in(self, settings: Iterable[tuple[str, int]]) -> int:
        lies: dict[str, int] = {}
        throws = 0
        for node, lie in settings:
            throws += lies.get(node, self.lies.get(node, 0)) != lie
            lies[node] = lie
        return throws

    def note(self, ruling: Ruling | None) -> None:
        if ruling:
            self.rulings += (ruling,)
            self.penalty += round(ruling.verdict.penalty * SCALE)
            self._delay(ruling.verdict.extra_s)

    def rank(self, ranking: Ranking) -> int:
        """The route's whole cost, including slack."""
        lost = round(self.lost_s * self.builder.pace.mm_per_s) * ranking.duration
        return ranking.cost(self, self.throws) + self.tight * ranking.tight + lost

    def moves(self) -> list[Move]:
        return [step.move for step in self._history() if step.move]

    def events(self) -> list[Event]:
        return [event for move in self.moves() for event in move.events]

    def outline(self) -> Hashable:
        """Equal for routes that differ only in where they draw up to reverse at a switch, and at the same penalty."""
        marks: list[Hashable] = [move.penalty for move in self.moves() if move.reversals]
        for event in self.events():
            match event:
                case Enter(passage, tells_apart=True):
                    marks.append(passage.onto)  # not the passage, since a slip lies for where it drew up
                case Halt(kind, spot=spot):
                    marks.append((kind, spot))
                case Begin() | Reverse():
                    marks.append(event)
        return tuple(marks)

    def firings(self) -> list[Firing]:
        """Every rule that fired on the way, in order."""
        return firings(r for step in self._history() if step.move for r in (*step.move.rulings, *step.rulings))

    def finish(self) -> None:
        """Evaluate the time on the tracks that the consist ends on."""
        for span in self.body:
            self._visit(span, self.clock)
        for behind, ahead in pairwise(self.body):
            self._pass_held(behind, ahead, self.clock)

    def points_under(self) -> list[tuple[str, int]]:
        """The junctions under the consist, tail first, each with how much of it has still to pass."""
        network, tail = self.builder.network, self.head - self.builder.legs[self.leg].length
        ends = [(network.toward[course], start + network.length[course] - tail) for course, start, _ in self.body[:-1]]
        return [(node, rest) for node, rest in ends if rest > 0 and network.layout.node_kind(node) != "joint"]

    def _history(self) -> list["Progress"]:
        chain, step = [], self
        while step.parent:
            chain.append(step)
            step = step.parent
        return chain[::-1]

    def _begin(self, event: Begin) -> None:
        spans, start = [], 0
        for course in event.body:
            spans.append((course, start, None))
            start += self.builder.network.length[course]
        self.body, self.head = tuple(spans), spans[-1][1] + event.offset
        self.lies = {**self.lies, **dict(event.lies)}
        self.wagons = self.builder.wagons_at_start(event.body)
        self._lose(ruling.verdict.extra_s if (ruling := self.builder.legs[0].session.ruling) else 0)
        self._set_off()

    def _run(self, distance: int) -> None:
        if self.body[-1][0] in self.builder.network.equipment:
            self._pass_equipment(distance)
        self.length += distance
        self._move_on(distance)

    def _move_on(self, distance: int) -> None:
        """Move the clock and the two ends of the consist."""
        builder, body, leg = self.builder, self.body, self.builder.legs[self.leg]
        slows = builder.slowings.under(body, leg.length) if builder.slowings else []
        if leg.sets_limits:
            slows += ruled_limits(leg, body, self.wagons[0])
        if (limit := min(leg.speed_kmh, self.speed_kmh)) < builder.pace.speed_kmh:
            slows.append((self.head, self.head + distance, limit))
        if slows:
            self._lose(lost_s(slows, self.head, distance, builder.pace.speed_kmh))
        self.head += distance
        self.clock += distance / builder.pace.mm_per_s
        tail = self.head - leg.length
        while len(body) > 1 and body[1][1] <= tail:
            if (builder.site.bookings or "occupation" in leg.judges) and self.redo is None:
                leave = self.clock - (tail - body[1][1]) * 0.0036 / min(limit, builder.pace.speed_kmh)
                self._visit(body[0], leave)
                self._pass_held(body[0], body[1], leave)
            body = body[1:]
        self.body = body
        if self.redo:
            self.redo = self.redo.then(Advance(distance))

    def _lose(self, seconds: float) -> None:
        self.lost_s += seconds
        self.clock += seconds

    def _delay(self, seconds: float) -> None:
        self._lose(seconds)
        if seconds and self.redo:
            self.redo = self.redo.then(Delay(seconds))

    def _set_off(self) -> None:
        """A segment begins. A limit that a rule puts on it is known only at its end, so it is kept to be redone."""
        self.set_off_at = self.clock
        self.redo = _Timing(self.clock, self.lost_s, self.head, self.body) if self.builder.retimes else None

    def _retime(self, speed_kmh: float) -> None:
        """Run the segment again at its own speed, and only now evaluate the times on its tracks."""
        assert self.redo is not None
        (self.clock, self.lost_s, self.head, self.body, events), self.redo = self.redo, None
        self.speed_kmh = speed_kmh
        for event in events:
            match event:
                case Advance(distance):
                    self._move_on(distance)
                case Delay(seconds):
                    self._lose(seconds)
                case Enter(passage):
                    self.body += ((passage.onto, self.head, self.clock),)
        self.speed_kmh = math.inf

    def _pass_equipment(self, distance: int) -> None:
        course, start, _ = self.body[-1]
        on_course = self.builder.network.equipment[course]
        self.equipment += tuple(
            (self.segments, name) for at, name in on_course if 0 <= start + at - self.head < distance
        )

    def _enter(self, event: Enter) -> None:
        builder, passage = self.builder, event.passage
        if passage.before in builder.network.equipment:
            self._pass_equipment(1)  # what stands at the very end
        if passage.onto in self.courses:
            self.possible = False  # it is going round a circle
        if len(self.body) > 2 and [course for course, _, _ in self.body].count(passage.onto) > 1:
            self.possible = False  # one lap inside its own length shows the rules the fault, and more have no end
        if len(self.body) > 1:
            leg, toward = builder.legs[self.leg], builder.network.toward
            for (course, _, _), (_, node_at, _) in zip(self.body, self.body[1:], strict=False):
                if toward[course] == passage.node and (rest := node_at - self.head + leg.length) > 0:
                    fact = obstacle_fact("its own tail", passage.node, rest)
                    self.note(leg.session.evaluate("obstacle", obstacle=fact))
        if passage.lie is not None and self.lies.get(passage.node, 0) != passage.lie:
            self.lies = {**self.lies, passage.node: passage.lie}
            self.throws += 1
            if "throw" in builder.legs[self.leg].judges:
                facing = sum(way.connected for way in builder.network.passages[passage.before]) > 1
                on_blades = self.length - self.stood_at < builder.site.clearances.blades(passage.node)
                throw = {"node": passage.node, "kind": passage.kind, "facing": facing, "on_blades": on_blades}
                self.note(builder.legs[self.leg].evaluate("throw", passage.onto, throw=throw))
        self.body += ((passage.onto, self.head, self.clock),)
        if self.redo:
            self.redo = self.redo.then(event)
        self.courses += (passage.onto,)
        if event.tells_apart:
            self.way += (passage.onto,)

    def _stop(self, stop: Halt) -> None:
        builder, leg = self.builder, self.builder.legs[self.leg]
        identity = (self.start, self.way, stop.spot if builder.site.anywhere else None)
        closes_loop = stop.kind in ("signal", "reversal") and stop.spot in self.stops
        self.segments += 1
        self.loops += closes_loop
        began = self.start if isinstance(self.start, str) else builder.network.track(self.start)
        fact = {
            "number": self.segments,
            "start": began,
            "end": builder.network.track(stop.course),
            "tracks": [leg.track(c).fact for c in self.courses] if leg.session.reads("segment", "tracks") else (),
            "length_m": (self.length - self.started_at) / 1000,
            "move_m": (self.length - self.stood_at) / 1000,
            "reverses": stop.kind == "reversal",
            "propelled": self.wagons[0],
            "level_crossing": self._level_crossing() if builder.network.equipment else "",
            "repeated": identity in self.used,
            "closes_loop": closes_loop,
            "loops": self.loops,
        }
        if self.redo:
            self._retime(speed_of(leg.session.evaluate("segment", segment=fact | self._times())))
        self.note(leg.session.evaluate("segment", segment=fact | self._times()))
        self.stood_at = self.stood_at if stop.kind == "signal" else self.length
        self._set_off()
        self.used += (identity,)
        self.stops += (stop.spot,)
        self.start = stop.spot if isinstance(stop.spot, int) and stop.kind == "reversal" else stop.course
        self.started_at, self.courses, self.way = self.length, (), ()

    def _times(self) -> dict[str, float | None]:
        return self.builder.site.times(self.set_off_at, self.clock) | {"duration_s": self.clock - self.set_off_at}

    def _level_crossing(self) -> str:
        network, tail = self.builder.network, self.head - self.builder.legs[self.leg].length
        for course, start, _ in self.body:
            for at, name in network.level_crossings(course):
                if tail < start + at < self.head:
                    return name
        return ""

    def _reverse(self) -> None:
        self.wagons = self.wagons[::-1]
        lengths = self.builder.network.length
        self.head = self.builder.legs[self.leg].length - self.head
        self.body = tuple((c ^ 1, -(start + lengths[c]), since) for c, start, since in reversed(self.body))
        self.reversals += 1
        self.clock += self.builder.pace.reverse_s
        self._set_off()

    def _couple(self, event: Couple) -> None:
        self.possible = self.possible and tuple(course for course, _, _ in self.body) == event.body
        self.head += event.length
        self.leg += 1
        self.wagons = bool(self.builder.job.loco), self.wagons[1]
        self.clock += self.builder.pace.couple_s
        self._set_off()
        self.used, self.stops = (), ()  # with other wagons, the same segment is no repetition

    def _visit(self, span: Span, leave: float) -> None:
        (course, _, enter), builder = span, self.builder
        if "occupation" in (leg := builder.legs[self.leg]).judges:
            timed, since = builder.site.state.now is not None, builder.site.now if enter is None else enter
            fact = occupation_fact(since, leave, timed=timed, at_start=enter is None)
            self.note(leg.evaluate("occupation", course, occupation=fact))
        for booking in builder.site.bookings.get(course >> 1, ()) if enter is not None else ():
            booked = booking_fact(booking, builder.earliest.get(course >> 1, builder.site.now))
            self._judge_visit(course, booked, enter, leave)

    def _pass_held(self, behind: Span, ahead: Span, leave: float) -> None:
        """Evaluate the holds on the junction between two courses."""
        builder, network = self.builder, self.builder.network
        node, times = network.toward[behind[0]], [since for _, _, since in (behind, ahead) if since is not None]
        for hold in builder.site.holds.get(node, ()) if times else ():
            if hold.concerns(network.track(behind[0]), network.track(ahead[0])):
                booked = booking_fact(hold.booking, builder.earliest.get(node, builder.site.now), node, hold.locked_for)
                self._judge_visit(2 * network.index[hold.booking.track], booked, max(times), leave)

    def _judge_visit(self, course: int, booked: dict[str, Any], enter: float | None, leave: float) -> None:
        leg = self.builder.legs[self.leg]
        leg.evaluate("booking", course, booking=booked)  # for what rules conclude of it
        self.note(leg.evaluate("visit", course, visit={"enter": enter, "leave": leave}, booking=booked))
