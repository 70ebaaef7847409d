"""Headshunts: the dead ends where a consist can draw clear of some points to come back another way."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from inference.engine.decision import Firing
from inference.engine.session import firings
from inference.route_tables.jobless import called_pace, consist_session, line_ends
from inference.shunting.search.site import Leg, Site
from kb.language.rulebook import Rulebook
from kb.model.layout import MAX_LENGTH_M
from kb.units import millimetres


@dataclass(frozen=True)
class Headshunt:
    """A dead end in which a consist can reverse, with the longest consist that it takes."""

    end: str  # the buffer stop or boundary
    end_kind: str
    tracks: tuple[str, ...]  # from that end to where the consist must be clear
    serves: str  # the first points that give a choice on the way back
    behind: str | None  # the signal or points that it draws clear of; none if no signal would send it back
    length_m: float  # from its end to those points
    room_m: float  # from its end, or from standing vehicles, to where the consist must be clear
    longest_m: float
    limited_by: str  # the rule that allows less than there is room for, if one does


def headshunts(site: Site, rules: Rulebook) -> Iterator[Headshunt]:
    margin = called_pace(consist_session(site, rules, 1)).margin
    for end, first in line_ends(site).items():
        if courses := _up_to_a_choice(site, first):
            yield _measured(site, rules, end, courses, margin)


def _measured(site: Site, rules: Rulebook, end: str, courses: list[int], margin: int) -> Headshunt:
    """Measure a headshunt. `courses` lead from the line's `end` to the points that it serves."""
    network = site.network
    serves, length = network.toward[courses[-1]], 0
    signals = []  # each with how far it is from the end, and on which of the courses
    for count, course in enumerate(courses, 1):
        signals += [(length + post.at, post.signal, count) for post in network.posts[course] if post.bounds]
        length += network.length[course]
    if site.anywhere or not signals:
        room, behind, ahead = (length, serves, 0) if site.anywhere else (0, "", 0)
    else:
        room, behind, count = max(signals)
        courses = courses[:count]
        ahead = network.length[courses[-1]] - network.post(behind)[1].at
    margin += site.clearances.blades(serves) if site.anywhere else 0
    if occupied := [index for index, course in enumerate(courses) if course in site.standing.rakes]:
        last = occupied[-1]
        room = max(room - sum(network.length[c] for c in courses[:last]) - site.standing.rakes[courses[last]][-1][1], 0)
    trial = _ReversalTest(site, rules, [course ^ 1 for course in reversed(courses)], ahead, behind, margin)
    longest, ban = trial.longest(min(room - margin, millimetres(MAX_LENGTH_M)))
    return Headshunt(
        end=end,
        end_kind=site.layout.node_kind(end),
        tracks=tuple(map(network.track, courses)),
        serves=serves,
        behind=behind or None,
        length_m=length / 1000,
        room_m=room / 1000,
        longest_m=longest / 1000,
        limited_by=str(ban or ""),
    )


def _up_to_a_choice(site: Site, course: int) -> list[int]:
    """The courses from a line's end to the first facing points, or none if there are none."""
    courses = {course: None}
    while len(onward := [p.onto for p in site.network.passages[course] if p.connected]) == 1:
        if (course := onward[0]) in courses:
            return []
        courses[course] = None
    return list(courses) if onward else []


@dataclass(frozen=True)
class _ReversalTest:
    """Evaluates the rules on a reversal in one headshunt, for consists of different lengths."""

    site: Site
    rules: Rulebook
    way_in: list[int]
    ahead: int  # along the first course, to the point that must be cleared
    behind: str
    margin: int

    def longest(self, most: int) -> tuple[int, Firing | None]:
        """The longest allowed, and the ban on one that is longer but would fit."""
        lengths, run = self.site.network.length, -self.ahead - self.margin
        ends = [min(run := run + lengths[course], most) for course in self.way_in]
        ban = None
        # Where it stops decides which rules apply, so each track is tried, from the furthest.
        for low, high in reversed(list(pairwise([0, *(max(end, 0) for end in ends)]))):
            if low < high:
                if not (found := self.ban(high)):
                    return high, ban
                ban = found
                if not self.ban(low + 1):
                    allowed = low + bisect_left(range(low + 1, high), True, key=lambda mm: bool(self.ban(mm)))
                    return allowed, self.ban(allowed + 1)
        return 0, ban

    def ban(self, length: int) -> Firing | None:
        site, network = self.site, self.site.network
        leg = Leg(site, consist_session(site, self.rules, length / 1000), ())
        needed, course = length + self.margin, self.way_in[0]
        left, rulings = self.ahead + needed - network.length[course], [leg.track(course).ruling]
        for onto in self.way_in[1:]:
            if left > 0:
                rulings += [leg.passage(course, onto).ruling, leg.track(onto).ruling]
                course, left = onto, left - network.length[onto]
        rulings += leg.reversal_with_room(course, self.behind, "switch" if site.anywhere else "signal", needed)
        return next(iter(firings([leg.session.ruling, *rulings], "forbid")), None)
