"""Gives each move of an outline its route, from the shunting engines, with every wagon where it then stands."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from inference.engine.assumptions import Assumption
from inference.engine.decision import Firing
from inference.engine.session import Ruling, firings
from inference.marshalling.roads import Road
from inference.marshalling.standing import Line, Vehicle, closed_up, length_of, rakes_in, seen_from, with_lines
from inference.marshalling.yard import Yard
from inference.shunting.itinerary import Option
from inference.shunting.search.ranking import ShuntingPace
from inference.shunting.solvers import ShuntingSolvers
from kb.language.rulebook import Rulebook
from kb.model.marshalling import WagonMove
from kb.model.shunting import Berth, ShuntingJob, Stance
from kb.model.state import State
from kb.units import millimetres
from solvers.marshalling.problem import Transfer

_ROUTES_TRIED = 12  # for one that has the locomotive at the right end, where a consist can be turned
_STOPS_TRIED = 4  # beyond a track that wagons are hauled into


@dataclass(frozen=True)
class Situation:
    """The yard after a move. The consist's `stance` faces away from the locomotive."""

    state: State
    lines: Mapping[str, Line]
    stance: Stance | None
    held: tuple[Vehicle, ...] = ()  # from the locomotive outward
    move: WagonMove | None = None
    fired: tuple[Firing, ...] = ()  # on that move
    doubts: tuple[Assumption, ...] = ()


class NoRoute(NamedTuple):
    """A move that cannot be made: the shunting job that failed, or else the bans on what it does with its wagons."""

    state: State
    job: ShuntingJob | None
    bans: Sequence[Firing] = ()


class Router:
    """Makes the moves of one job. Along a road, it measures from the end that the locomotive is at."""

    def __init__(self, yard: Yard, rules: Rulebook, pace: ShuntingPace) -> None:
        self.yard, self.rules, self.pace, self.network = yard, rules, pace, yard.network
        self.loco = millimetres(yard.job.length_m)

    def start(self, end: int) -> Situation:
        """Beside wagons, the locomotive stands up against them. On an empty track, `shunt` places it."""
        road, stance = self.yard.roads[0], None
        if road.line:
            stance = self._stance([road.course + end], seen_from(road.line, end, road.length)[0][0], self.loco)
        return Situation(self.yard.state, {road.name: road.line for road in self.yard.roads}, stance)

    def after(self, now: Situation, transfer: Transfer) -> Situation | NoRoute:
        road, end, count, rules = (
            self.yard.roads[transfer.place >> 1],
            transfer.place & 1,
            transfer.count,
            self.yard.rules,
        )
        standing = seen_from(now.lines[road.name], end, road.length)
        said: list[Ruling | None] = []
        said += rules.pairing(now.held[-1] if now.held else None, standing[0][1]) if standing else ()
        if count > 0:
            wagons = tuple(vehicle for _, vehicle in standing[:count])
            held, line, head = now.held + wagons, standing[count:], standing[count - 1][0] + wagons[-1].length
            said += [*map(rules.moving, wagons), rules.taking(held)]
            leading = head - length_of(wagons)
        else:
            held, wagons = now.held[:count], now.held[count:]
            head = self._where_left(
                road, end, standing, length_of(wagons), length_of(held) if transfer.hauled else None
            )
            line, leading = closed_up(wagons, head, standing), head + length_of(wagons)
            said += [rules.leaving(one, road, shuts_in=road.buffers == end) for one in wagons]
            if leading > road.length - road.kept_free[end ^ 1]:
                return NoRoute(now.state, None)
        if bans := firings(said, "forbid"):
            return NoRoute(now.state, None, bans)
        stop = standing[0][0] if standing else leading
        jobs = list(self._jobs(now, road, end, stop, transfer.hauled))
        found = [one for job in jobs if (one := self._route(now.state, job, road.course + end, transfer.hauled))]
        if not found:
            return NoRoute(now.state, jobs[0] if jobs else None)
        job, option, doubts = min(found, key=lambda one: (one[1].route.penalty, one[1].route.duration_s))
        route, lines = option.route, {road.name: seen_from(line, end, road.length)}
        duration_s = round(route.duration_s + (leading - stop) / self.pace.mm_per_s + self.pace.couple_s, 3)
        points = {setting.node: setting.position for segment in route.segments for setting in segment.points}
        later = {
            "points": now.state.points | points,
            "now": None if now.state.now is None else now.state.now + round(duration_s),
        }
        state = with_lines(now.state, lines).model_copy(update=later)
        move = WagonMove(
            kind="pick_up" if count > 0 else "set_down",
            track=road.name,
            end=self.network.toward[road.course + (end ^ 1)],
            wagons=tuple(one.id for one in wagons),
            job=job,
            route=route,
            pushed_m=(leading - stop) / 1000,
            duration_s=duration_s,
            consist=tuple(one.id for one in held),
            state=state,
        )
        stance = self._stance(_facing_wagons(option, transfer.hauled), head, self.loco + length_of(held))
        return Situation(state, {**now.lines, **lines}, stance, held, move, (*option.fired, *firings(said)), doubts)

    def at_end(self, situations: Sequence[Situation]) -> list[Firing]:
        """What the rules say of the finished trains, and of where each wagon that was moved stays."""
        rules, said = self.yard.rules, list[Ruling | None]()
        for road in self.yard.roads:
            vehicles, at_first = [one for _, one in situations[-1].lines[road.name]], [one for _, one in road.line]
            said += [rules.leaving(one, road, at_end=True) for one in vehicles if one not in at_first]
            for one, other in pairwise(vehicles) if road.name in self.yard.job.want else ():
                said += rules.pairing(one, other, in_train=True)
        return firings(said)

    def solvers(self, state: State, job: ShuntingJob) -> ShuntingSolvers:
        most = self.yard.rules.route_budget
        return ShuntingSolvers(
            self.yard.layout, state, job, self.rules, lambda planner, budget: planner.routes(min(budget, most))
        )

    def _where_left(self, road: Road, end: int, standing: Line, length: int, kept: int | None) -> int:
        """Just clear, or up against the standing wagons. If they are hauled in, room is left for what is `kept` on."""
        deepest = road.length - road.kept_free[end ^ 1] - length - length_of(vehicle for _, vehicle in standing)
        wished = road.set_back[end] if kept is None else max(road.set_back[end], road.kept_free[end] + self.loco + kept)
        touching = standing[0][0] - length if standing else 0
        return max(min(wished, deepest), touching)

    def _jobs(self, now: Situation, road: Road, end: int, stop: int, hauled: bool) -> Iterator[ShuntingJob]:
        """Shunting jobs that would bring the far end of the consist to `stop`."""
        network, length, stance = self.network, self.loco + length_of(now.held), now.stance
        job = ShuntingJob(self.yard.job.origin, Berth(road.name), length / 1000, k=1)
        if stance:
            behind = self.yard.layout.tracks[stance.tracks[-1]].other_end(stance.toward) if now.held else None
            coupled = tuple(rakes_in(closed_up(now.held, 0)))
            job = replace(job, origin=Berth(stance.tracks[-1]), stance=stance, loco=behind, coupled=coupled)
        inward = road.course + end
        stops = self._stops(inward ^ 1, stop - length) if hauled else iter([(inward, road.length - stop)])
        for course, short in islice(stops, _STOPS_TRIED):
            goal = Berth(network.track(course), spot=(network.toward[course], short / 1000))
            yield replace(job, goal=goal, via=() if goal.track == road.name else (road.name,))

    def _stops(self, course: int, short: int) -> Iterator[tuple[int, int]]:
        """The places that are so far `short` of a course's end. Below 0, they are on the courses beyond."""
        waiting = [(course, short)]
        for course, short in islice(waiting, 1000):
            if short >= 0:
                yield course, short
            else:
                onward = (passage.onto for passage in self.network.passages[course] if passage.connected)
                waiting += [(onto, short + self.network.length[onto]) for onto in onward]

    def _route(
        self, state: State, job: ShuntingJob, inward: int, hauled: bool
    ) -> tuple[ShuntingJob, Option, tuple[Assumption, ...]] | None:
        """The best route that arrives with the locomotive at the right end."""
        for most in (1, _ROUTES_TRIED):
            solvers = self.solvers(state, replace(job, k=most))
            log = solvers.run(explained=False)
            for option in solvers.found.answers:
                if option.route.segments[-1].propelled is not hauled and _facing_wagons(option, hauled)[-1] == inward:
                    said = tuple(firing for firing in log.fired if firing.action == "warn")
                    return job, replace(option, fired=(*said, *option.fired)), solvers.lock_doubts
            if not solvers.found.answers:
                break
        return None

    def _stance(self, courses: Sequence[int], head: int, length: int) -> Stance:
        """A consist whose head is this far along the last of the courses. Only those that it covers are kept."""
        network, kept = self.network, list(courses)
        while not head:
            kept.pop()
            head = network.length[kept[-1]]
        first, reach = len(kept) - 1, head
        while reach < length:
            first -= 1
            reach += network.length[kept[first]]
        short_m = (network.length[kept[-1]] - head) / 1000
        return Stance(tuple(map(network.track, kept[first:])), network.toward[kept[-1]], short_m)


def _facing_wagons(option: Option, hauled: bool) -> Sequence[int]:
    """The courses under the consist at the end of a route, from the locomotive outward."""
    return [course ^ 1 for course in reversed(option.under)] if hauled else option.under
