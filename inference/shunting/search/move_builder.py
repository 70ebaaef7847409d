"""Builds moves along the track, and evaluates the rules on each thing that they meet."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from inference.engine.session import Ruling
from inference.shunting.search.move import BAN, Advance, DrawUp, Enter, Footprint, Halt, Move, Pass, Reverse
from inference.shunting.search.ranking import Ranking, ShuntingPace
from inference.shunting.search.site import Leg, Site, stop_fact
from inference.shunting.search.slowings import slowings_for
from kb.facts.common import fouling_fact, obstacle_fact
from kb.language.vocabulary import SPEED
from kb.model.fouling import Hold
from kb.model.layout import Platform
from kb.model.network import Passage
from kb.model.shunting import Ending, ShuntingJob
from kb.units import millimetres

ROAD = 5000  # mm: from the middle of a level crossing to where a vehicle is clear of it
_NO_SUCH_TURN = 1000 * BAN  # blamed only where nothing else could be lifted


@dataclass
class MoveBuilder:
    """Extends the moves of one job. Its methods change the `Move` that they are given."""

    site: Site
    job: ShuntingJob
    legs: list[Leg]
    pace: ShuntingPace
    ranking: Ranking
    booked: dict[tuple[int, int], list[Ruling]] = field(default_factory=dict)  # by leg and track index
    held: dict[tuple[int, str], list[tuple[Hold, Ruling]]] = field(default_factory=dict)  # by leg and junction
    earliest: dict[int | str, float] = field(default_factory=dict)  # at each booked track and held junction

    def __post_init__(self) -> None:
        network = self.network = self.site.network
        self.judges_runs = any("run" in leg.judges for leg in self.legs)
        self.retimes = any(leg.session.has_rules("segment", SPEED) for leg in self.legs)
        self.start_track = network.index[self.job.origin.track]
        self.goal_track = network.index[self.job.goal.track]
        self.goal_places = self._goal_places()
        self.slowings = slowings_for(self.site.layout, self.pace.speed_kmh)
        self.via = [network.index[track] for track in self.job.via]
        needed = (self.job.goal.track, *self.job.fetch, *self.job.via)
        self.cut_off = [t for t in needed if network.parts[t] != network.parts[self.job.origin.track]]
        self.fetch = [network.index[track] for track in self.job.fetch]
        self.own_tracks = {self.start_track, self.goal_track, *self.fetch}  # where its steps are not any other job's
        # These three are by reversal. The step cache lends the last two.
        self.own_draw_ups: dict[Hashable, DrawUp] = {}
        self.shared_draw_ups: dict[Hashable, DrawUp] = {}
        self.footprints: dict[Hashable, Footprint] = {}

    def ends_on(self, course: int, leg: int) -> bool:
        """Whether entering this course ends the job."""
        return course >> 1 == self.goal_track and not self.goal_places and leg == len(self.fetch)

    def goal_ahead(self, move: Move) -> int | None:
        """Where the goal's signal or platform is, if it is ahead on this course and would end the job."""
        if (at := self.goal_places.get(move.course)) is not None and move.leg == len(self.fetch):
            just_there = move.entered or (self.job.goal.spot is not None and not move.left)
            return at if at > move.offset or (just_there and at == move.offset) else None
        return None

    def clear_from(self, course: int) -> int:
        """Where a course becomes clear of the junctions behind it."""
        point = self.site.clearances.behind(course)
        return min(max(point.at, 0), self.network.length[course]) if point else 0

    def extent_of(self, platform: Platform, course: int) -> tuple[int, int]:
        near, far, whole = millimetres(platform.from_m), millimetres(platform.to_m), self.network.length[course]
        return (whole - far, whole - near) if course & 1 else (near, far)

    def _goal_places(self) -> dict[int, int]:
        """Where the leading end stops, by course. It is empty if the goal is a whole track."""
        goal, places = self.job.goal, {}
        if goal.spot:
            course = self.network.course(goal.track, goal.spot[0])
            return {course: self.network.length[course] - millimetres(goal.spot[1])}
        if goal.signal:
            course, post = self.network.post(goal.signal)
            return {course: post.at}
        for course in (2 * self.goal_track, 2 * self.goal_track + 1) if goal.platform else ():
            assert goal.platform is not None
            near, far = self.extent_of(goal.platform, course)
            places[course] = min(max(near, self.clear_from(course)) + self.legs[-1].length, far)
        return places

    def run(self, move: Move, to: int, *, off_the_end: bool = False) -> None:
        """Run along the course up to `to`. A signal just there is passed only when leaving the course."""
        course, leg, bounded_at = move.course, self.legs[move.leg], None
        if course in leg.standing.rakes or not leg.clear_along(course):
            self._meet(move, to, off_the_end)
        for at, signal, bounds in self.network.posts[course]:
            if move.offset <= at < to or (off_the_end and at == to):
                begins = bounds and not self.site.anywhere and at != bounded_at
                if begins:
                    self.roll(move, at)
                    if not move.approach:
                        self.stop(move, "signal", signal)
                    move.approach, bounded_at = False, at
                move.events += (Pass(signal, begins),)
                move.note(leg.signal(course, signal))
        self.roll(move, to)

    def _meet(self, move: Move, to: int, off_the_end: bool) -> None:
        """Evaluate the vehicles and the equipment on the way to `to`."""
        course, leg = move.course, self.legs[move.leg]
        if (rake := leg.standing.ahead(course, move.offset)) and rake[0] < to:
            fact = obstacle_fact("standing vehicles", self.network.track(course), rake[1] - rake[0])
            move.note(leg.evaluate("obstacle", course, obstacle=fact))
        for foul in leg.standing.fouls_on(course, move.offset, to, leaves=off_the_end):
            move.note(leg.evaluate("obstacle", course, obstacle=fouling_fact(self.site.layout, foul)))
        for at, name in self.network.equipment.get(course, ()):
            if move.offset <= at < to or (off_the_end and at == to):
                move.note(leg.equipment(course, name))

    def enter(self, move: Move, passage: Passage, ruling: Ruling | None, *, tells_apart: bool = True) -> None:
        onto, track, junction = passage.onto, passage.onto >> 1, passage.kind != "joint"
        move.events += (Enter(passage, tells_apart and junction),)
        move.note(ruling, 0 if passage.connected or passage.wrong_way else _NO_SUCH_TURN)
        move.note((leg := self.legs[move.leg]).track(onto).ruling)
        if "run" in leg.judges:
            move.note(leg.run(onto, move.wagons[0], entered=True))
        if track in self.site.tight:
            move.tight = max(move.tight, self.site.tight[track])
            for booked in self.booked.get((move.leg, track), ()):
                move.note(booked)
        for hold, held in self.held.get((move.leg, passage.node), ()) if self.held else ():
            if hold.concerns(self.network.track(move.course), self.network.track(onto)):
                move.note(held)
        if passage.lie is not None:
            move.settings += ((passage.node, passage.lie),)
        if move.via < len(self.via) and self.via[move.via] == track:
            move.via += 1
        move.fault += self.site.fault(onto)
        move.course, move.offset, move.entered, move.left = onto, 0, True, True
        move.approach = move.approach and not junction
        move.trail += (onto,)

    def enter_next(self, move: Move, onto: int, *, tells_apart: bool = True) -> None:
        """Run to the end of the course and on to `onto`."""
        self.run(move, self.network.length[move.course], off_the_end=True)
        self.enter(move, *self.legs[move.leg].passage(move.course, onto), tells_apart=tells_apart)

    def stop(self, move: Move, kind: Ending, name: str, spot: int | None = None) -> None:
        """End the segment here."""
        purpose = "coupling" if kind == "arrival" and self.job.goal.spot else kind  # it does not stay there
        foul = self._foul(move) if purpose == "arrival" else ("", 0)
        fact = stop_fact(purpose, move.left and move.course >> 1 == self.start_track, *foul)
        move.note(self.legs[move.leg].evaluate("stop", move.course, stop=fact))
        if kind != "signal" and "stand" in self.legs[move.leg].judges:
            self._stand(move, purpose)
        move.events += (Halt(kind, name, move.course, self._spot(move) if spot is None else spot),)
        move.segments += 1
        move.approach = not self.site.anywhere

    def under(self, move: Move) -> Iterator[tuple[int, int, int]]:
        """Each course that the consist stands on, from its leading end back, with where it begins and ends there."""
        left, far = self.legs[move.leg].length, move.offset
        for number, course in enumerate(reversed(move.trail)):
            far = self.network.length[course] if number else far
            if far and left > 0:
                yield course, max(far - left, 0), far
            left -= far

    def set_off(self, move: Move) -> None:
        """Evaluate the run along each track that the consist stands on."""
        leg = self.legs[move.leg]
        for course, _, _ in self.under(move) if "run" in leg.judges else ():
            move.note(leg.run(course, move.wagons[0], entered=False))

    def wagons_at_start(self, body: tuple[int, ...]) -> tuple[bool, bool]:
        """Whether there are wagons ahead of the locomotive, and behind it. With no `loco`, there are none."""
        leads = any(c >> 1 == self.start_track and self.network.toward[c] == self.job.loco for c in body)
        return (not leads, leads) if self.job.loco else (False, False)

    def _stand(self, move: Move, kind: str) -> None:
        duration_s = {"reversal": self.pace.reverse_s, "coupling": self.pace.couple_s}.get(kind, math.inf)
        for course, near, far in self.under(move):
            crossing = next((name for at, name in self.network.level_crossings(course) if near < at < far), "")
            move.note(self.legs[move.leg].stand(course, kind, far - near, duration_s, crossing))

    def _foul(self, move: Move) -> tuple[str, int]:
        """A junction that the consist stands foul of, and by how much at its two ends together."""
        length, behind = self.legs[move.leg].length, self.site.clearances.behind
        ends = (
            (behind(move.course), move.offset - length),
            (behind(move.course ^ 1), self.network.length[move.course] - move.offset),
        )
        fouls = [(point.at - room, point.node) for point, room in ends if point and room < point.at]
        return (max(fouls)[1], min(sum(short for short, _ in fouls), length)) if fouls else ("", 0)

    def turn_about(self, move: Move) -> tuple[int, ...]:
        """Make the tail the leading end. Returns the courses of the trail that now lie ahead of it."""
        lengths, trail = self.network.length, move.trail
        first, reach = len(trail) - 1, move.offset
        while first and reach < self.legs[move.leg].length:
            first -= 1
            reach += lengths[trail[first]]
        move.trail = tuple(course ^ 1 for course in reversed(trail[first:]))
        move.course, move.entered = move.trail[-1], False
        move.offset = lengths[move.course] - (reach - self.legs[move.leg].length)
        # The leading end is past the nodes under the consist, but the rest of it must go back over them.
        for course, onto in pairwise(move.trail if self.site.layout.one_way else ()):
            passage, ruling = self.legs[move.leg].passage(course, onto)
            move.note(ruling if passage.wrong_way else None)
        return tuple(course ^ 1 for course in reversed(trail[:first]))

    def reverse(self, move: Move) -> tuple[int, ...]:
        move.events += (Reverse(),)
        move.reversals += 1
        move.wagons = move.wagons[::-1]
        ahead = self.turn_about(move)
        self.set_off(move)
        return ahead

    def bodies(self, course: int, offset: int, length: int) -> Iterator[tuple[int, ...]]:
        """Each way that a consist could lie behind a head at this place, tail first."""
        stack: list[tuple[tuple[int, ...], int]] = [((course,), offset)]
        while stack:
            body, reach = stack.pop()
            if reach >= length:
                yield body
                continue
            for before, _ in reversed(self.network.ways_in(body[0])):
                if before not in body:
                    stack.append(((before, *body), reach + self.network.length[before]))

    @staticmethod
    def roll(move: Move, to: int) -> None:
        """Advance to `to`, ignoring signals and vehicles."""
        if to > move.offset:
            move.events += (Advance(to - move.offset),)
            move.length += to - move.offset
            move.offset, move.entered = to, False

    def _spot(self, move: Move) -> str | int:
        """The next signal, junction or end ahead. It identifies the place however the line is cut into tracks."""
        course, offset, seen = move.course, move.offset, set()
        while course not in seen:
            seen.add(course)
            for post in self.network.posts[course]:
                if post.bounds and post.at >= offset:
                    return post.signal
            passages = self.network.passages[course]
            if len(passages) != 1:
                return course
            course, offset = passages[0].onto, 0
        return min(seen)
