"""The sub engine that finds the overlaps beyond a signal. The rules say how long they are."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from inference.engine.session import concluded
from inference.interlocking.lineside import SAME_PLACE, SURVEY_ERROR, CoursePart, Lineside
from inference.interlocking.rulings import Rulings
from kb.model.fouling import Clearances
from kb.model.interlocking import InterlockingRoute, Overlap
from kb.units import millimetres

MAX_OVERLAP_M = 5000
MAX_OVERLAPS = 16  # of one route at one speed
_MOST_WAYS = 1000  # that they are chosen from

Spans = tuple[CoursePart, ...]


@dataclass
class OverlapFinder:
    """Finds each way that an overlap can take."""

    lineside: Lineside
    rulings: Rulings

    def beyond(self, route: InterlockingRoute, speed_kmh: float, section_m: float) -> tuple[list[Overlap], list[str]]:
        """The overlaps for one speed, with warnings. The straightest comes first."""
        fact = {"signal": route.end, "speed_kmh": speed_kmh, "gradient_permille": route.gradient_permille}
        ruling = self.rulings.on("overlap", fact)
        if ruling is None or concluded(ruling, "length_m", 0, MAX_OVERLAP_M) is None:
            return [], [f"No rule gives the length of an overlap at {speed_kmh:g} km/h"]
        firings, warnings = ruling.firings(), [str(firing) for firing in ruling.firings("warn")]
        longest = max((one for one in firings if "length_m" in one.effect), key=lambda one: one.effect["length_m"])
        required_m = math.ceil(round(longest.effect["length_m"], 6))
        course, _, at = self.lineside.spans(route.way.stretches)[-1]
        used = set(route.way.nodes)
        ways = self._ways((CoursePart(course, at, at),), 1000 * required_m, used)
        found = [
            (whole, cut_by)
            for spans, cut_by in islice(ways, _MOST_WAYS)
            for whole in ([spans] if cut_by else self._to_section_end(spans, millimetres(section_m), used))
        ]
        found.sort(key=lambda one: self._crookedness(one[0]))
        overlaps, boundaries = [], self.lineside.layout.boundaries
        for spans, cut_by in found if required_m else ():
            way, short = self.lineside.way(spans), bool(cut_by) and cut_by not in boundaries
            overlaps.append(Overlap(speed_kmh, required_m, way, cut_by, short, longest.rule, longest.because))
        full = [one for one in overlaps if not one.short]
        if len(full) > MAX_OVERLAPS:
            warnings.append(f"Only the first {MAX_OVERLAPS} overlaps at {speed_kmh:g} km/h are listed")
        return full[:MAX_OVERLAPS] or sorted(overlaps, key=lambda one: -one.way.length_m)[:1], warnings

    def _crookedness(self, spans: Spans) -> tuple[float, int]:
        turns = sum(bool(passage.lie) for passage in self.lineside.passages(spans))
        return -self.lineside.lowest_over_points(spans), turns

    def _ways(self, begun: Spans, length: int, used: set[str]) -> Iterator[tuple[Spans, str]]:
        """Each way that goes on for `length`, or else up to the thing that is given with it."""
        network, waiting = self.lineside.network, [(begun, length)]
        while waiting:
            spans, left = waiting.pop()
            course, near, at = spans[-1]
            far, cut_by = self._open_to(course, at, at + left)
            spans, left = (*spans[:-1], CoursePart(course, near, far)), left - (far - at)
            onward = self._onward(spans, used) if left and not cut_by else []
            waiting += [((*spans, CoursePart(onto, 0, 0)), left) for onto in reversed(onward)]
            if not onward:
                yield spans, cut_by or (network.toward[course] if left else "")

    def _open_to(self, course: int, at: int, wanted: int) -> tuple[int, str]:
        """How far along a course an overlap can go, and the derailer that stops it there, if one does."""
        for one in self.lineside.fixtures[course]:
            if one.kind == "derailer" and at <= one.at < wanted:
                return one.at, one.id
        return min(wanted, self.lineside.network.length[course]), ""

    def _onward(self, spans: Spans, used: set[str]) -> list[int]:
        """The courses that a way can go on to. It keeps off closed track, and off any node that it has passed."""
        network, tracks = self.lineside.network, self.lineside.layout.tracks
        *before, node = (network.toward[span.course] for span in spans)
        passages = [] if node in used or node in before else self.lineside.onward(spans[-1].course)
        return [one.onto for one in passages if "closed" not in tracks[network.track(one.onto)].tags]

    def _clear_until(self, course: int, at: int) -> int:
        """The fouling point ahead of a place on a course, or else the end of the course."""
        length, point = (
            self.lineside.network.length[course],
            self.lineside.layout.derived(Clearances).behind(course ^ 1),
        )
        return (
            max(at, length - point.at) if point and point.at > 0 and at <= length - point.at + SURVEY_ERROR else length
        )

    def _to_section_end(self, begun: Spans, most: int, used: set[str]) -> list[Spans]:
        """An overlap is proved clear by whole sections, so it takes in the rest of its last one, if that is near.

        It is never made longer past the fouling point of a junction that it is clear of.
        """
        sections, length = self.lineside.sections, self.lineside.network.length
        course, _, at = begun[-1]
        name = next((name for near, far, name in sections[course] if near + SURVEY_ERROR <= at <= far), None)
        found, waiting = list[Spans](), [(begun, most)]
        while name and waiting and len(found) < _MOST_WAYS:
            spans, left = waiting.pop()
            course, near, at = spans[-1]
            ends = (far for low, far, other in sections[course] if other == name and low - SAME_PLACE < at <= far)
            far, derailer = self._open_to(course, at, min(max(ends, default=at), self._clear_until(course, at)))
            if far - at > left:
                return [begun]
            spans = (*spans[:-1], CoursePart(course, near, far))
            onward = [
                onto
                for onto in (self._onward(spans, used) if far == length[course] and not derailer else ())
                if not length[onto] or any(other == name and low < SAME_PLACE for low, _, other in sections[onto])
            ]
            waiting += [((*spans, CoursePart(onto, 0, 0)), left - (far - at)) for onto in reversed(onward)]
            found += [] if onward else [spans]
        return found or [begun]
