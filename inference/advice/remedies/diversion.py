"""Asks Dial's method for the ways round one obstacle, and turns them into detours from a train's booked way.

A way is sought first between the nearest points on either side, and then further out, so that it keeps to as much
of the booked way as it can.
"""

from collections.abc import Callable
from difflib import SequenceMatcher
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from inference.advice.changes import Detour
from inference.advice.context import Finding, SearchContext, Settings
from inference.advice.obstacles import Encounter, avoids
from inference.advice.remedies.platforms import other_places
from inference.advice.runs import Way, WayStep, entered_by, reverses
from kb.language.binding import Binding
from kb.model.state import State

_ASTRAY_M = 5000
_CHAINS = 4  # partial ways that are kept from one moved stop to the next

Option = tuple[Detour, ...]


class DetourSearch(NamedTuple):
    """Finds the detours of one train round one obstacle."""

    context: SearchContext
    encounter: Encounter
    settings: Settings
    state: State
    finding: Finding

    @property
    def way(self) -> Way:
        return self.context.drafter.booked(self.encounter.train).way

    @property
    def stops(self) -> list[int]:
        booked = self.context.drafter.booked(self.encounter.train)
        return [index for index in range(len(booked.way)) if booked.stops(index)]

    def leaving(self, index: int) -> WayStep:
        """A step as the train leaves it. Where the train reverses, that is the opposite direction."""
        return self.way[index]._replace(toward=entered_by(self.context.layout, self.way[index + 1]))

    def dial(self, track: str, toward: str | None, goal: str) -> list[Way]:
        from inference.rerouting.ways import ways_round

        context, train = self.context, self.context.drafter.trains[self.encounter.train]
        stock, k = context.scenario.stock[train.stock], int(self.settings["ways"])
        length = stock.length_m
        if track in self.state.blocked or goal in self.state.blocked or track == goal:
            return []
        fact: dict[str, Any] = {"tags": train.tags, "attributes": train.attributes, "electric": stock.electric}
        fact |= {"id": train.id} if _tells_trains_apart(context.rules.bindings["reroute"]) else {}
        if (key := ("dial", track, toward, goal, repr(self.state), repr(fact), length, k)) not in context.kept:
            context.has_time()
            context.kept[key] = ways_round(
                context.layout,
                context.rules,
                track,
                toward,
                goal,
                state=self.state,
                length_m=length,
                train=fact,
                k=k,
                check_time=context.has_time,
            )
            context.stage.count()
        ways = context.kept[key]
        self.finding.complete &= ways.status != "gave_up"
        if self.encounter.obstacle.incident:
            self.finding.notes.extend(map(str, ways.obstacles))
        elif ways.obstacles:  # the place of a wait is only closed for this search, so its ban would mislead
            self.finding.notes.append(f"no open way avoids {self.encounter.place}")
        return [tuple(map(WayStep, route.tracks, route.nodes[1:])) for route in ways.routes]

    def anchors(self, nearest: int, furthest: int, sense: int) -> list[int]:
        """The steps at which to try leaving or joining the booked way: the 1st, 2nd, 4th and so on, and the last."""
        network, way, found = self.context.network, self.way, []
        for index in range(nearest, furthest + sense, sense):
            step = self.leaving(index) if sense < 0 else way[index]
            course = network.course(step.track, step.toward)
            ways = network.ways_in(course) if sense > 0 else [p for p in network.passages[course] if p.connected]
            if len(ways) > 1:
                found.append(index)
        return [index for n, index in enumerate(found, 1) if n.bit_count() == 1 or n == len(found)]

    def between(self, first: int, last: int) -> list[Option]:
        """Ways that leave no sooner than one step, and join no later than another."""
        before = self.anchors(self.encounter.before, first, -1)
        after = self.anchors(self.encounter.after, last, 1)
        found: list[Option] = []
        for level in range(max(len(before), len(after)) if before and after else 0):
            start, end = before[min(level, len(before) - 1)], after[min(level, len(after) - 1)]
            enough = bool(found)  # it looks one step further than it must, for a quicker or emptier way
            for way in self._from_booked(self.way[end].track, start):
                if way[-1].toward == self.way[end].toward:
                    found.append(self.detours(start + 1, end, way[1:-1]))
            if enough:
                break
        return found

    def widening(self, anchors: list[int], stop: int, ways: Callable[[int], list[Way]]) -> list[tuple[int, Way]]:
        """The ways by the nearest anchor that has any to or from a moved stop.

        In a station's throat the nearest may lead there only by a circuit of the town, so those come last.
        """
        tracks, circuits = self.context.layout.tracks, list[tuple[int, Way]]()
        booked = {step.track for step in self.way}
        for index in anchors:
            found = [(index, way) for way in ways(index)]
            direct_m = sum(tracks[step.track].length_m for step in self.way[min(index, stop) : max(index, stop) + 1])
            astray = (sum(tracks[step.track].length_m for step in way if step.track not in booked) for _, way in found)
            if any(metres <= 2 * direct_m + _ASTRAY_M for metres in astray):
                return found
            circuits = circuits or found
        return circuits

    def by_platforms(self, moved: list[int]) -> list[Option]:
        """Ways that make each of these stops somewhere else."""
        way, stops, encounter = self.way, self.stops, self.encounter
        first, last = stops.index(moved[0]), stops.index(moved[-1])
        before = self.anchors(min(encounter.before, moved[0] - 1), stops[first - 1], -1) if first else []
        after = self.anchors(max(encounter.after, moved[-1] + 1), stops[last + 1], 1) if stops[last + 1 :] else []
        chains: list[tuple[int, Way]] = []
        for index in moved:
            chains = self._on_to(index, before, chains[:_CHAINS] if index != moved[0] else None)
        options = []
        for start, steps in chains:
            if not stops[last + 1 :]:
                options.append(self.detours(start, len(way), steps))
                continue
            joining = partial(self._to_booked, steps, moved[-1])
            options += [
                self.detours(start, end, rest[:-1]) for end, rest in self.widening(after, moved[-1], joining)[:2]
            ]
        return options

    def _on_to(self, index: int, anchors: list[int], chains: list[tuple[int, Way]] | None) -> list[tuple[int, Way]]:
        """Each chain, or else each way from the booked one, taken on to another platform for the stop at `index`."""
        way, found = self.way, list[tuple[int, Way]]()
        calls = self.context.drafter.trains[self.encounter.train].calls
        others = other_places(self.context.network, [calls[call] for call in way[index].calls], self.settings["near_m"])
        others = [track for track in others if track not in self.state.blocked]
        if not others:
            self.finding.notes.append(f"there is no other platform for {way[index].track}")
        platforms = 0
        for track in others:
            if chains is not None:
                previous = self.stops[self.stops.index(index) - 1]
                ways = [(start, on) for start, steps in chains for on in self._onward(steps, previous, track)[:1]]
            elif index:
                inward = self.widening(anchors, index, partial(self._from_booked, track))
                ways = [(start + 1, steps[1:]) for start, steps in inward[:2]]
            else:
                ways = [(0, (WayStep(track, ""),))]
            found += [
                (start, (*steps[:-1], steps[-1]._replace(call=way[index].call, earlier=way[index].earlier)))
                for start, steps in ways
            ]
            if (platforms := platforms + bool(ways)) >= self.settings["platforms"]:
                break
        return found

    def _from_booked(self, goal: str, anchor: int) -> list[Way]:
        return self.dial(*self.leaving(anchor)[:2], goal)

    def _to_booked(self, steps: Way, index: int, anchor: int) -> list[Way]:
        track, toward, *_ = self.way[anchor]
        return [way for way in self._onward(steps, index, track) if way[-1].toward == toward]

    def _onward(self, steps: Way, index: int, goal: str) -> list[Way]:
        """Each way on from `steps`, which end at the stop that replaces `index`. A booked reversal there is kept."""
        stop, layout = steps[-1], self.context.layout
        if not stop.toward:
            return [
                (way[0]._replace(call=stop.call, earlier=stop.earlier), *way[1:])
                for way in self.dial(stop.track, None, goal)
            ]
        toward = entered_by(layout, stop) if reverses(layout, self.way, index) else stop.toward
        return [(*steps, *way[1:]) for way in self.dial(stop.track, toward, goal)]

    def detours(self, start: int, end: int, steps: Way) -> Option:
        """The detours that turn that part of the booked way into `steps`, without differences that do not matter."""
        booked = self.context.drafter.booked(self.encounter.train)
        old, found = booked.way[start:end], []
        # A stop that is moved counts as a difference, though the train may still run over both tracks.
        moved = {step.call for step in steps} - {None}
        theirs, ours = ([(*step[:2], step.call in moved) for step in way] for way in (old, steps))
        for tag, i, j, m, n in SequenceMatcher(None, theirs, ours, autojunk=False).get_opcodes():
            if tag != "equal":
                passes = [k for k in range(start + i, start + j) if booked.way[k].call and not booked.stops(k)]
                new = self._with_passes(steps[m:n], start + i, start + j, passes)
                found.append(Detour(self.encounter.train, start + i, start + j, new))
        calls = [{step.call for step in one.steps} for one in found]
        wanted = [one for one, own in zip(found, calls, strict=True) if own & moved or avoids(one, self.encounter)]
        # The old and the new track of a stop must be in one detour, or it could not be taken out by itself.
        whole = all(
            moved & {s.call for s in one.steps} <= {s.call for s in booked.way[one.start : one.end]} for one in wanted
        )
        return tuple(wanted) if whole else ()

    def _with_passes(self, steps: Way, start: int, end: int, passes: list[int]) -> Way:
        """Move each timed pass to the free track whose middle is most nearly level with that of its own track."""
        tracks, way, made = self.context.layout.tracks, self.way, list(steps)
        old, new = ([*accumulate(tracks[step.track].length_m for step in some)] for some in (way[start:end], steps))
        for index in passes:
            call = way[index].call or 0
            first = max((n + 1 for n, s in enumerate(made) if s.call is not None and s.call < call), default=0)
            last = min((n for n, s in enumerate(made) if s.call is not None and s.call > call), default=len(made))
            if free := [n for n in range(first, last) if tracks[made[n].track].length_m]:
                own = (old[index - start] - tracks[way[index].track].length_m / 2) * new[-1]
                _, nearest = min((abs((new[n] - tracks[made[n].track].length_m / 2) * old[-1] - own), n) for n in free)
                made[nearest] = made[nearest]._replace(call=call)
        return tuple(made)


def _tells_trains_apart(binding: Binding) -> bool:
    """If no rule does, like trains share one search."""
    return ("consist", "id") in binding.reads or any(
        one.by_id for one in binding.attributes.values() if one.fact == "consist"
    )
