"""A layout's route table: every segment, and which of them conflict."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from inference.engine.assumptions import Assumption, Reliance, explanation_of
from inference.engine.decision import NOTICE, Firing, Progress
from inference.route_tables.comparison import Comparison, compare
from inference.route_tables.segments import Start, starts, ways_from
from inference.shunting.search.site import Site
from inference.shunting.search.sub_engine import BudgetSpentError
from kb.language.rulebook import Rulebook
from kb.model.route_tables import PublishedRoute, TableSegment
from kb.units import counted, natural
from solvers.result import Status

MAX_SEGMENTS = 50_000
MAX_CONFLICTS = 2_000_000
STEPS_A_SEGMENT = 100  # a start may take this many steps for each segment that it is allowed

_ADVICE = "Add the missing signals, or ask `shunt` or `book` for routes."


@dataclass(frozen=True)
class Closed:
    """A ban that keeps segments from this start out of the table."""

    start: str
    rule: str
    because: str


@dataclass(frozen=True)
class RouteTable:
    """The result of `table`: every segment of a layout, and which of them conflict."""

    layout: str
    status: Status
    summary: str
    segments: dict[str, TableSegment]  # by id
    conflicts: dict[str, list[str]]
    closed: tuple[Closed, ...] = ()
    comparison: Comparison | None = None
    assumptions: tuple[Assumption, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "status": self.status,
            "layout": self.layout,
            "summary": self.summary,
            "segments": [self._row(id, segment) for id, segment in self.segments.items()],
            "closed": [asdict(closed) for closed in self.closed],
            "comparison": self.comparison and self.comparison.to_dict(),
            "explanation": explanation_of(self.assumptions),
            "notice": NOTICE,
        }

    def _row(self, id: str, segment: TableSegment) -> dict[str, Any]:
        points: dict[str, Any] = {}
        again: dict[str, Any] = {}  # round a loop, a segment may come back to its points
        for node, position in segment.points:
            (again if node in points else points)[node] = position if isinstance(position, str) else list(position)
        return {
            "id": id,
            **{key: getattr(segment, key) for key in ("start", "start_kind", "end", "end_kind", "start_track")},
            "tracks": list(segment.tracks),
            "points": points,
            "points_again": again,
            "signals": list(segment.signals),
            "length_m": segment.length_m,
            "conflicts": self.conflicts[id],
            "warnings": list(segment.warnings),
        }


class _TooManyError(Exception):
    """The table would pass a limit. The message says which."""


def route_table(
    site: Site, rules: Rulebook, length_m: float, limit: int, published: Sequence[PublishedRoute], report: Progress
) -> RouteTable:
    """Make the table. It gives up if one start has more than `limit` segments."""
    name, found, closed = site.layout.name, list[TableSegment](), list[Closed]()
    origins = sorted(starts(site), key=lambda start: (start.kind != "signal", natural(start.name)))
    try:
        for done, start in enumerate(origins):
            report({"stage": "Finding segments", "done": done, "total": len(origins)})
            own, bans = _from_one(site, rules, length_m, start, limit)
            found += sorted(own, key=lambda segment: natural(segment.end))
            closed += dict.fromkeys(Closed(start.name, ban.rule, ban.because) for ban in bans)
            if len(found) > MAX_SEGMENTS:
                raise _TooManyError(
                    f"the table passes the limit of {MAX_SEGMENTS:,} segments. Take a part of the layout."
                )
        segments, clashes, total = _numbered(found), {}, 0
        ids = list(segments)
        for id, others in zip(ids, _conflicts(found), strict=True):
            clashes[id] = [ids[other] for other in others]
            if (total := total + len(others)) > 2 * MAX_CONFLICTS:
                cause = f"its {len(found):,} segments pass the limit of {MAX_CONFLICTS:,} conflicts"
                raise _TooManyError(f"{cause}, so the signals are too sparse for a table. {_ADVICE}")
    except _TooManyError as error:
        return RouteTable(name, "gave_up", f"Gave up: {error}", {}, {})
    between = sum(segment.start_kind == segment.end_kind == "signal" for segment in found)
    summary = (
        f"{counted(len(found), 'segment')}, {between:,} of them from signal to signal, "
        f"with {counted(total // 2, 'pair')} in conflict."
    )
    comparison = compare(site.layout, segments, published) if published else None
    reliance = Reliance(site.layout)
    for segment in found:
        nodes = [node for node, _ in segment.points]
        reliance.add_way(segment.tracks, nodes, timed=False).add(nodes, "lie").add([segment.start, segment.end], "end")
    return RouteTable(
        name, "found", summary, segments, clashes, tuple(closed), comparison, reliance.assumptions(site.state)
    )


def _from_one(
    site: Site, rules: Rulebook, length_m: float, start: Start, limit: int
) -> tuple[list[TableSegment], list[Firing]]:
    segments, bans, budget = list[TableSegment](), list[Firing](), limit * STEPS_A_SEGMENT
    sparse = f"The signals are too sparse for a table. {_ADVICE} --limit raises the limit."
    try:
        for way in ways_from(site, rules, length_m, start, budget):
            if isinstance(way, Firing):
                bans.append(way)
            elif len(segments) < limit:
                segments.append(way)
            else:
                cause = f"{start.kind} {start.name} begins more than the limit of {counted(limit, 'segment')}"
                raise _TooManyError(f"{cause}. {sparse}")
    except BudgetSpentError:
        cause = f"the ways on from {start.kind} {start.name} were still branching at the limit of {budget:,} steps"
        raise _TooManyError(f"{cause}. {sparse}") from None
    return segments, bans


def _numbered(found: list[TableSegment]) -> dict[str, TableSegment]:
    """Name the segments: `A-B` for the shortest from A to B, then `A-B/2` and so on."""
    uses, segments = Counter[str](), dict[str, TableSegment]()
    for segment in found:
        id = stem = f"{segment.start}-{segment.end}"
        while id in segments:
            uses[stem] += 1
            id = f"{stem}/{uses[stem] + 1}"
        segments[id] = segment
    return segments


def _conflicts(segments: Sequence[TableSegment]) -> Iterator[list[int]]:
    """For each segment, the indexes of the others that share track, a switch or a crossing with it."""
    marks: dict[str, set[int]] = {}
    for segment in segments:
        for track, low, high in segment.extents:
            marks.setdefault(track, set()).update((low, high))
    cuts = {track: sorted(places) for track, places in marks.items()}

    def needs(segment: TableSegment) -> Iterator[Hashable]:
        yield from segment.junctions
        for track, low, high in segment.extents:
            yield from ((track, part) for part in range(bisect_left(cuts[track], low), bisect_left(cuts[track], high)))

    users: dict[Hashable, list[int]] = {}
    for index, segment in enumerate(segments):
        for need in needs(segment):
            users.setdefault(need, []).append(index)
    for index, segment in enumerate(segments):
        yield sorted(set[int]().union(*(users[need] for need in needs(segment))) - {index})
