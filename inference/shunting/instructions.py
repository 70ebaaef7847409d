"""A route in words that a shunter could be given by radio: where from, toward what, which points, and where to stop."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from kb.errors import listed
from kb.model.bearings import bearing, left_to_right, line_from
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.shunting import PointSetting, Route, Segment, ShuntingJob
from kb.units import figure

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_ACTIONS = {"derailer": "Take off", "level_crossing": "Take care over", "limit_of_shunt": "Pass", "signal": "Pass"}
_MOST_NAMED = 6  # tracks in a route's one line, besides those where it stops
_JUST_AHEAD_M = 5


class _Step(NamedTuple):
    """Something to be done on the way."""

    place: tuple[int, int]  # in running order
    id: str
    at_m: float
    kind: str
    words: str


class Instructions:
    """Puts the routes of one job into words."""

    def __init__(self, layout: Layout, job: ShuntingJob) -> None:
        self.layout, self.job, self.names = layout, job, layout.derived(GroundNames)

    def moves(self, route: Route) -> list[list[str]]:
        """The sentences of each segment."""
        return [list(self._move(route, number)) for number in range(len(route.segments))]

    def outlines(self, routes: Sequence[Route]) -> list[str]:
        """Each route in one line. A connecting piece is named only to tell it from a better route."""
        ways = [dict.fromkeys(route.tracks) for route in routes]
        roads = sorted(
            filter(self.names.is_road, set().union(*ways)), key=lambda t: (-self.layout.tracks[t].length_m, t)
        )
        platforms = {str(self.names.platform_of(end.track)) for end in (self.job.origin, self.job.goal)}
        for track in [*roads] if self.names.is_map else ():  # a platform may lie along several tracks
            if (platform := self.names.platform_of(track)) and str(platform) in platforms:
                roads.remove(track)
            platforms.add(str(platform))
        lines, first_with = list[str](), dict[str, int]()
        for number, (route, way) in enumerate(zip(routes, ways, strict=True)):
            named = set([track for track in roads if track in way][:_MOST_NAMED])
            line = self._outline(route, named)
            if (twin := first_with.setdefault(line, number)) != number:
                own = [track for track in way if track not in ways[twin]]
                unique = [track for track in own if not any(track in other for other in ways[:number])]
                line = self._outline(route, named.union(unique[:1] or own[:1] + own[-1:]))
            lines.append(line)
        return lines

    def way(self, route: Route) -> str:
        """A route in one line, without where it begins."""
        few = len(route.tracks) <= _MOST_NAMED and not self.names.is_map
        line = self._outline(route, set(route.tracks)) if few else self.outlines([route])[0]
        return line.removeprefix(self._track(self.job.origin.track, first=True)).removeprefix(", ") or line

    def _outline(self, route: Route, named: set[str]) -> str:
        steps = [self._track(self.job.origin.track, first=True)]
        for segment in route.segments:
            steps += [self.names.track(track) for track in segment.tracks[:-1] if track in named]
            last = segment is route.segments[-1]
            if segment.tracks and (
                last or segment.reverses or segment.end_track in named or segment.ends_with == "coupling"
            ):
                steps.append(self._track(segment.end_track, last=last))
            steps[-1] += " (reverse)" * segment.reverses
        return ", ".join(steps)

    def _track(self, name: str, *, first: bool = False, last: bool = False) -> str:
        return self.names.track(name, self.job.origin.platform if first else self.job.goal.platform if last else None)

    def _move(self, route: Route, number: int) -> Iterator[str]:
        segment, last = route.segments[number], number == len(route.segments) - 1
        traction = {None: "", True: ", propelling", False: ", hauling"}[segment.propelled]
        goal = self._track(segment.end_track, last=last)
        way = f"to {goal}" if segment.tracks or number else f"along {goal}"
        yield f"{self._start(route, number)} {way}, {figure(segment.length_m, 0)} m{traction}."
        steps = self._steps(segment, route.segments[number - 1] if number else None)
        for kind, group in groupby(sorted(steps, key=attrgetter("place")), attrgetter("kind")):
            yield from self._run_of(kind, list(group))
        yield f"{self._ending(segment, last)}."

    def _start(self, route: Route, number: int) -> str:
        segment, back = (
            route.segments[number],
            ", go back" if number and route.segments[number - 1].reverses else ", go",
        )
        if number:
            return f"From {self.names.signal(segment.start) if segment.start else 'there'}{back}"
        track, toward = route.stance.tracks[-1], route.stance.toward
        place = self._track(self.job.origin.track, first=True)
        if segment.start:
            return f"From {self.names.signal(segment.start)} on {place}, go"
        if self.names.is_map and (angle := bearing(line_from(self.layout, track, toward), 2)) is not None:
            return f"From {place}, set off {_COMPASS[round(math.degrees(angle) / 45 + 4) % 8]}"
        return f"From {place}, go by way of {self.names.node(toward)}" if segment.tracks else f"From {place}, go"

    def _steps(self, segment: Segment, before: Segment | None) -> Iterator[_Step]:
        """Where left and right are known, each choice is spelt out. Otherwise, the points that must be thrown."""
        layout, names, facing = self.layout, self.names, 0
        places = {track: place for place, track in enumerate(segment.tracks, 1)}
        for setting in segment.points:
            node, (here, onto) = setting.node, setting.tracks
            step = partial(_Step, (places[onto], -1), node, setting.at_m)
            if not names.is_map and (switch := layout.switches.get(node)) and not switch.clockwise:
                if setting.throw:
                    yield step("thrown", f"{names.node(node).removeprefix('points ')} {setting.position}")
                continue
            is_facing, sides = self._ways(node, here)
            facing += is_facing
            if layout.node_kind(node) == "turntable":
                yield step("facing", f"Set {names.node(node)} for {names.track(onto)}.")
            elif is_facing and (sides or setting.throw or names.is_map):
                side = _side(sides, onto) if sides else self._toward(node, onto)
                yield step("facing", self._facing(setting, facing, side, before))
            elif setting.throw or names.is_map:  # a map does not know how they lie
                yield step("trailing" if names.has_number(node) else "unnumbered", self._passed(setting))
        for name in segment.equipment:
            item = layout.equipment[name]
            yield _Step((places.get(item.track, 0), 0), name, 0, item.kind, names.equipment(name))
        for name in segment.signals:
            place = places.get(layout.signals[name].track, 0), 1
            yield _Step(place, name, 0, "signal", names.signal(name, on_the_way=True))

    def _run_of(self, kind: str, steps: list[_Step]) -> list[str]:
        """The sentences for steps of one kind that follow one another."""
        ids, words = [step.id for step in steps], [step.words for step in steps]
        if kind == "facing":
            return words
        if kind == "thrown":
            return [f"Throw points {', '.join(words)}."]
        if kind == "unnumbered" and ids[1:]:
            where = f"{figure(steps[0].at_m, 0)} to {figure(steps[-1].at_m, 0)} m on"
            return [f"Set the next {len(ids)} trailing points, {where}, for the move ({listed(ids)})."]
        if kind == "unnumbered":
            return [f"Set the trailing points {_how_far(steps[0].at_m)} for the move ({ids[0]})."]
        if kind == "trailing":
            return [f"Set {listed(words)}, trailing, for the move."]
        if ids[1:] and kind != "signal" and all(map(self.names.is_code, ids)):
            return [f"{_ACTIONS[kind]} {len(ids)} {kind.replace('_', ' ')}s ({listed(ids)})."]
        return [f"{_ACTIONS[kind]} {listed(words)}."]

    def _toward(self, node: str, onto: str) -> str:
        """The way to set points whose sides are not known. A piece of no length has no name on the ground."""
        track = self.layout.tracks[onto]
        return f"for {self.names.track(onto)}" if track.length_m else f"toward {self.names.node(track.other_end(node))}"

    def _ways(self, node: str, track: str) -> tuple[bool, list[str]]:
        """Whether points face a move from this track, and their tracks from left to right if that is known."""
        known = self.layout.derived(_known_ways)
        if (node, track) not in known:
            paths = junction.paths if (junction := self.layout.junction(node)) else ()
            known[node, track] = sum(track in path for path in paths) > 1, left_to_right(self.layout, node, track)
        return known[node, track]

    def _facing(self, setting: PointSetting, count: int, side: str, before: Segment | None) -> str:
        node, kind = setting.node, "points" if setting.node in self.layout.switches else "slip"
        if self.names.has_number(node):
            return f"Set {self.names.node(node, on_the_way=True)} {side}."
        if count == 1 and before and before.reverses and before.end == node:
            return f"Set the {kind} just cleared {side} ({node})."
        ordinal = _ORDINALS[count - 1] if count <= len(_ORDINALS) else "next"
        which = f"the {ordinal} facing points" + ", a slip" * (kind == "slip")
        return f"Set {which}, {_how_far(setting.at_m)}, {side} ({node})."

    def _passed(self, setting: PointSetting) -> str:
        if self.names.has_number(node := setting.node):
            return self.names.node(node, on_the_way=True)
        return f"the {'points' if node in self.layout.switches else 'slip'} {_how_far(setting.at_m)} ({node})"

    def _ending(self, segment: Segment, last: bool) -> str:
        names, end = self.names, segment.end
        if segment.ends_with == "coupling":
            return "Couple to the wagons" + (", and reverse" if segment.reverses else "")
        if segment.ends_with == "signal":
            return f"Run up to {names.signal(end)}"
        if segment.ends_with == "reversal" and self.layout.reverse_at == "signals":
            return f"Draw clear of {names.signal(end)}, and reverse"
        if segment.ends_with == "reversal":
            passed = [setting for setting in segment.points if setting.node == end]
            return f"Draw clear of {self._passed(passed[-1]) if passed else names.node(end)}, and reverse"
        if self.job.goal.signal:
            return f"Stop at {names.signal(end)}"
        place = self._track(segment.end_track, last=last)
        return f"Stop {'at' if self.job.goal.platform or names.platform_of(segment.end_track) else 'on'} {place}"


def _known_ways(_: Layout) -> dict[tuple[str, str], tuple[bool, list[str]]]:
    return {}


def _how_far(at_m: float) -> str:
    return f"{figure(at_m, 0)} m on" if at_m >= _JUST_AHEAD_M else "just ahead"


def _side(choices: list[str], onto: str) -> str:
    place = choices.index(onto)
    return "to the left" if not place else "to the right" if place == len(choices) - 1 else "to the middle road"
