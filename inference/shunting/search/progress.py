"""A route so far, with everything that depends on the way that it came: points, stops, the clock and its tail."""

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

from inference.engine.decision import Firing
from inference.engine.session import Ruling, firings
from inference.shunting.search.move import Advance, Begin, Couple, Enter, Event, Halt, Move, Pass, Reverse
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.ranking import SCALE, Ranking
from inference.shunting.search.site import booking_fact
from kb.facts.common import obstacle_fact

# A course under the consist: the course, where it begins on the line of travel, and when it was entered.
Span = tuple[int, int, float | None]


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
        self.lost_s = 0.0  # to limits below the shunting speed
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
        """Evaluate the bookings of the tracks that the consist ends on."""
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
        if loco := self.builder.job.loco:
            leads = loco_leads(self.builder, event, loco)
            self.wagons = not leads, leads

    def _run(self, distance: int) -> None:
        builder, body = self.builder, self.body
        if builder.slowings and (
            lost := builder.slowings.lost_s(body, self.head, distance, builder.legs[self.leg].length)
        ):
            self.lost_s += lost
            self.clock += lost
        if body[-1][0] in builder.network.equipment:
            self._pass_equipment(distance)
        self.head += distance
        self.length += distance
        self.clock += distance / builder.pace.mm_per_s
        tail = self.head - builder.legs[self.leg].length
        while len(body) > 1 and body[1][1] <= tail:
            if builder.site.bookings:
                leave = self.clock - (tail - body[1][1]) / builder.pace.mm_per_s
                self._visit(body[0], leave)
                self._pass_held(body[0], body[1], leave)
            body = body[1:]
        self.body = body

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
        self.body += ((passage.onto, self.head, self.clock),)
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
            "reverses": stop.kind == "reversal",
            "propelled": self.wagons[0],
            "level_crossing": self._level_crossing() if builder.network.equipment else "",
            "repeated": identity in self.used,
            "closes_loop": closes_loop,
            "loops": self.loops,
        }
        self.note(leg.session.evaluate("segment", segment=fact))
        self.used += (identity,)
        self.stops += (stop.spot,)
        self.start = stop.spot if isinstance(stop.spot, int) and stop.kind == "reversal" else stop.course
        self.started_at, self.courses, self.way = self.length, (), ()

    def _level_crossing(self) -> str:
        network, tail = self.builder.network, self.head - self.builder.legs[self.leg].length
        for course, start, _ in self.body:
            for at, name in network.equipment.get(course, ()):
                if tail < start + at < self.head and network.layout.equipment[name].kind == "level_crossing":
                    return name
        return ""

    def _reverse(self) -> None:
        self.wagons = self.wagons[::-1]
        lengths = self.builder.network.length
        self.head = self.builder.legs[self.leg].length - self.head
        self.body = tuple((c ^ 1, -(start + lengths[c]), since) for c, start, since in reversed(self.body))
        self.reversals += 1
        self.clock += self.builder.pace.reverse_s

    def _couple(self, event: Couple) -> None:
        self.possible = self.possible and tuple(course for course, _, _ in self.body) == event.body
        self.head += event.length
        self.leg += 1
        self.wagons = bool(self.builder.job.loco), self.wagons[1]
        self.clock += self.builder.pace.couple_s
        self.used, self.stops = (), ()  # with other wagons, the same segment is no repetition

    def _visit(self, span: Span, leave: float) -> None:
        (course, _, enter), builder = span, self.builder
        for booking in builder.site.bookings.get(course >> 1, ()) if enter is not None else ():
            booked = booking_fact(booking, builder.earliest.get(course >> 1, builder.site.now))
            self._judge_visit(course, booked, enter, leave)

    def _pass_held(self, behind: Span, ahead: Span, leave: float) -> None:
        """Evaluate the holds on the junction between two courses."""
        builder, network = self.builder, self.builder.network
        node, times = network.toward[behind[0]], [since for _, _, since in (behind, ahead) if since is not None]
        for booking, tracks in builder.site.holds.get(node, ()) if times else ():
            if tracks.isdisjoint(map(network.track, (behind[0], ahead[0]))):
                booked = booking_fact(booking, builder.earliest.get(node, builder.site.now), node)
                self._judge_visit(2 * network.index[booking.track], booked, max(times), leave)

    def _judge_visit(self, course: int, booked: dict[str, Any], enter: float | None, leave: float) -> None:
        leg = self.builder.legs[self.leg]
        leg.evaluate("booking", course, booking=booked)  # for what rules conclude of it
        self.note(leg.evaluate("visit", course, visit={"enter": enter, "leave": leave}, booking=booked))


def loco_leads(builder: MoveBuilder, begin: Begin, loco: str) -> bool:
    """Whether the consist sets off with its locomotive in front."""
    return any(c >> 1 == builder.start_track and builder.network.toward[c] == loco for c in begin.body)
