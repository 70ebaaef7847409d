"""The track of a yard as tables for the search: what the shunting rules allow on it, and up to what length."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from inference.engine.session import Ruling
from inference.marshalling.marks import Marks, most_allowed
from inference.marshalling.standing import length_of
from inference.marshalling.yard import Yard
from inference.route_tables.jobless import called_pace, unbooked
from inference.shunting.search.reversal import ways_back
from inference.shunting.search.site import Leg, is_ban
from inference.shunting.sessions import open_sessions
from kb.language.rulebook import Rulebook
from kb.model.fouling import StandingVehicles
from kb.model.shunting import Berth, ShuntingJob
from kb.units import millimetres
from solvers.marshalling.tables import BANNED, COURSE, ENDLESS, PASSAGE, REFUSAL, TURN, TrackTables

_MOST_REFUSALS = 200
_SOON_S = 2 * 3600  # a cautious search keeps off track that is booked within this


class WayTables:
    """Tracks are numbered anew here, in the order of the yard's `area`. A point of penalty costs `per_penalty`."""

    def __init__(self, yard: Yard, marks: Marks, rules: Rulebook, per_penalty: int) -> None:
        self.yard, self.marks, self.rules, self.per_penalty = yard, marks, rules, per_penalty
        self.network, self.site = yard.network, unbooked(yard.layout, yard.without_wagons)
        in_area = (2 * self.network.index[name] + end for name in yard.area for end in (0, 1))
        self.local = {course: number for number, course in enumerate(in_area)}
        self.shortest = millimetres(yard.job.length_m)
        self.longest = self.shortest + length_of(yard.vehicles)
        self.leg = cache(self._leg)
        self.pace = called_pace(self.leg(0, self.shortest).session)
        self._standing, soon = StandingVehicles(yard.layout, yard.state), (yard.state.now or 0) + _SOON_S
        self._booked = {one.track for one in yard.state.reserved if one.start < soon and one.until > soon - _SOON_S}
        self._passages: list[tuple[Any, ...]] = []
        self._turns: list[tuple[int, int, int]] = []
        courses = np.array([self._courses(one) for one in marks.sets], COURSE)
        passages, turns = np.array(self._passages, PASSAGE), np.array(self._turns, TURN)
        self.ways = TrackTables(courses, passages, turns, np.zeros(_MOST_REFUSALS, REFUSAL))

    def longest_consist(self, marks: int) -> int:
        """What the rules on a shunting job as a whole allow."""
        return self._limit(marks, lambda leg: [leg.session.ruling])

    def directions(self) -> tuple[dict[int, int], bool]:
        """By track: 1 if it runs against the first. Also whether a consist could be turned, as on a triangle."""
        flipped, can_turn = dict[int, int](), False
        for first in self.local:
            waiting = [first]
            for course in waiting:
                if course >> 1 not in flipped:
                    flipped[course >> 1] = course & 1
                    onward = [p.onto for p in self.network.passages[course] if p.connected or p.wrong_way]
                    behind = [p.onto ^ 1 for p in self.network.passages[course ^ 1] if p.connected or p.wrong_way]
                    waiting += [other for other in (*onward, *behind) if other in self.local]
                elif course != first:
                    can_turn |= flipped[course >> 1] != course & 1
        return flipped, can_turn

    def cost_of(self, *rulings: Ruling | None) -> int:
        verdicts = (ruling.verdict for ruling in rulings if ruling)
        return round(sum(1000 * one.extra_s + self.per_penalty * min(one.penalty, 1000) for one in verdicts))

    def _leg(self, marks: int, length: int) -> Leg:
        job = ShuntingJob(Berth(self.yard.roads[0].name), Berth(""), length / 1000, coupled=self.marks.rakes(marks))
        return Leg(self.site, open_sessions(self.site.layout, self.site.state, job, self.rules)[0], ())

    def _limit(self, marks: int, rulings: Callable[[Leg], list[Ruling | None]]) -> int:
        return most_allowed(lambda mm: not any(map(is_ban, rulings(self.leg(marks, mm)))), self.shortest, self.longest)

    def _courses(self, marks: int) -> list[tuple[Any, ...]]:
        network, numbers, spans = self.network, dict[tuple[int, int], int](), {}
        for course in self.local:
            first = len(self._passages)
            for passage in network.passages[course]:
                if passage.connected and passage.onto in self.local:
                    numbers[course, passage.onto] = len(self._passages)
                    self._passages.append(self._passage(marks, course, passage.onto))
            spans[course] = first, len(self._passages)
        return [
            (*self._course(marks, course), spans[course], self._add_turns(course, numbers)) for course in self.local
        ]

    def _passage(self, marks: int, course: int, onto: int) -> tuple[Any, ...]:
        def rulings(leg: Leg, propelled: bool) -> list[Ruling | None]:
            run = leg.run(onto, propelled, entered=True) if "run" in leg.judges else None
            return [leg.passage(course, onto).ruling, leg.track(onto).ruling, run]

        hauled = self._limit(marks, lambda leg: rulings(leg, False))
        light = self.leg(marks, self.shortest)
        propelled = self._limit(marks, lambda leg: rulings(leg, True)) if "run" in light.judges else hauled
        fouls = [foul for foul in self._standing.fouled.get(onto, ()) if not foul.near]
        fouls += [foul for foul in self._standing.fouled.get(course, ()) if foul.far == self.network.length[course]]
        fouled_by = sum({1 << self.yard.number[foul.track] for foul in fouls if foul.track in self.yard.number})
        booked = self.network.track(onto) in self._booked
        return self.local[onto], self.cost_of(*rulings(light, False)), fouled_by, booked, (hauled, propelled)

    def _course(self, marks: int, course: int) -> tuple[int, ...]:
        network, standing, name = self.network, self.site.standing, self.network.track(course)
        legs, length = [self.leg(marks, mm) for mm in (self.longest, self.shortest)], network.length[course]
        stops = [near for near, _ in standing.rakes.get(course, ())]
        stops += [foul.near for foul in standing.fouled.get(course, ())]
        for post in network.posts[course]:
            stops += [post.at] * all(is_ban(leg.signal(course, post.signal)) for leg in legs)
        for at, piece in network.equipment.get(course, ()):
            stops += [at] * all(is_ban(leg.equipment(course, piece)) for leg in legs)
        kind = "switch" if self.site.anywhere else "signal"
        said = [leg.reversal_with_room(course, "", kind, leg.length) for leg in legs]
        reversing = BANNED if length and all(is_ban(one[0]) for one in said) else self.cost_of(*said[-1])
        speed_kmh = min(self.pace.speed_kmh, self.yard.layout.tracks[name].speed_kmh)
        room = min(stops, default=length)
        return length, self.yard.number.get(name, -1), room, not stops, round(3.6 * length / speed_kmh), reversing

    def _add_turns(self, course: int, numbers: dict[tuple[int, int], int]) -> tuple[int, int]:
        network, first, margin = self.network, len(self._turns), self.pace.margin
        if self.site.anywhere:
            clear = margin + self.site.clearances.blades(network.toward[course])
            for back, outs in ways_back(network, course).items():
                ways = (((course, out), (out ^ 1, back)) for out in outs)
                self._turns += [(numbers[out], numbers[on], clear) for out, on in ways if {out, on} <= numbers.keys()]
        else:
            posts = (post for post in network.posts[course ^ 1] if post.bounds)
            self._turns += [(-1, -1, network.length[course] - post.at + margin) for post in posts]
        return first, len(self._turns)

    def room_beyond(self, outward: int) -> int:
        """How far track goes on from the end of a course."""
        network, furthest, waiting = self.network, dict[int, int](), [(outward, 0)]
        while waiting:
            course, room = waiting.pop()
            if room >= self.longest:
                return ENDLESS
            if room > furthest.get(course, -1):
                furthest[course] = room
                waiting += [(p.onto, room + network.length[p.onto]) for p in network.passages[course] if p.connected]
        return max(furthest.values())
