"""A layout's route table: every segment, and which of them conflict."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from inference.checkers.route_table import check_segment
from inference.record import NOTICE, Firing
from inference.route_tables.comparison import Comparison, compare
from inference.route_tables.conflicts import conflicts
from inference.route_tables.roving import hear, job_bans, line_ends, rover, segments_from
from inference.shunting.move import Begin, Enter, Pass, Place, Run, Stop
from inference.shunting.progress import Progress
from inference.shunting.ranking import HORIZON_S
from inference.shunting.site import Site
from inference.shunting.sub_engine import BudgetSpentError
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.route_table import Extent, PublishedRoute, TableSegment
from kb.shunting import Berth
from kb.state import State
from kb.units import counted, natural
from solvers.result import Status

MAX_SEGMENTS = 50_000
MAX_CONFLICTS = 2_000_000
STEPS_A_SEGMENT = 100  # a start may take this many steps for each segment that it is allowed

Report = Callable[[dict[str, Any]], None]


class Start(NamedTuple):
    name: str
    kind: str  # signal, buffer stop or boundary
    place: Place


@dataclass(frozen=True)
class Closed:
    """A ban that keeps segments from this start out of the table."""

    start: str
    rule: str
    because: str


@dataclass(frozen=True)
class RouteTable:
    layout: str
    status: Status
    summary: str
    segments: dict[str, TableSegment]  # by id
    conflicts: dict[str, list[str]]
    closed: tuple[Closed, ...] = ()
    comparison: Comparison | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "status": self.status,
            "layout": self.layout,
            "summary": self.summary,
            "segments": [self._row(id, segment) for id, segment in self.segments.items()],
            "closed": [asdict(closed) for closed in self.closed],
            "comparison": self.comparison and self.comparison.to_dict(),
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


def by_signals(layout: Layout, state: State) -> Site:
    """A table goes by signals wherever consists may reverse, and has no time of day, so no bookings."""
    site = Site(layout, state.model_copy(update={"reserved": ()}), HORIZON_S)
    site.anywhere = False
    return site


def starts(site: Site) -> Iterator[Start]:
    """Of several signals at one place facing one way, the first stands for all, as it does in a route."""
    for course, posts in enumerate(site.network.posts):
        for at, signal in {post.at: post.signal for post in reversed(posts) if post.bounds}.items():
            yield Start(signal, "signal", Place(course, at, approach=True))
    for node, course in line_ends(site).items():
        yield Start(node, site.layout.node_kind(node), Place(course, 0, entered=True))


def ways_from(
    site: Site, rules: Rulebook, length_m: float, start: Start, budget: int
) -> Iterator[TableSegment | Firing]:
    """The checked segments from one start, and the bans that close others."""
    track = site.network.track(start.place.course)
    hearing = hear(site, rules, length_m, Berth(track, start.name if start.kind == "signal" else None))
    if bans := job_bans(hearing):
        yield from bans
        return
    for way in segments_from(rover(site, hearing), start.place, budget):
        rulings = [r for step in way.history() for r in (*(step.move.rulings if step.move else ()), *step.rulings)]
        if bans := [firing for ruling in rulings for firing in ruling.firings("forbid")]:
            yield from bans
            continue
        warnings = dict.fromkeys(str(firing) for ruling in rulings for firing in ruling.firings("warn"))
        segment = _segment(site, start, way, tuple(warnings))
        # A signal at the very end of a line has no segment between it and that end.
        if segment.length_m or segment.junctions or segment.start_kind == segment.end_kind:
            check_segment(site.layout, site.state, segment)
            yield segment


def route_table(
    site: Site, rules: Rulebook, length_m: float, limit: int, published: Sequence[PublishedRoute], report: Report
) -> RouteTable:
    """`limit` is the most segments from one start."""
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
        for id, others in zip(ids, conflicts(found), strict=True):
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
    return RouteTable(name, "found", summary, segments, clashes, tuple(closed), comparison)


_ADVICE = "Add the missing signals, or ask `shunt` or `book` for routes."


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
    """`A-B` for the shortest from A to B, then `A-B/2`."""
    uses, segments = Counter[str](), dict[str, TableSegment]()
    for segment in found:
        id = stem = f"{segment.start}-{segment.end}"
        while id in segments:
            uses[stem] += 1
            id = f"{stem}/{uses[stem] + 1}"
        segments[id] = segment
    return segments


def _segment(site: Site, start: Start, way: Progress, warnings: tuple[str, ...]) -> TableSegment:
    network, layout = site.network, site.layout
    runs: list[list[int]] = []  # a course, and from where to where on it
    passages, signals, end = [], [], ""
    for event in (event for step in way.history() if step.move for event in step.move.events):
        match event:
            case Begin(body, offset):
                runs.append([body[-1], offset, offset])
            case Run(distance):
                runs[-1][2] += distance
            case Enter(passage):
                passages.append(passage)
                runs.append([passage.onto, 0, 0])
            case Pass(signal, False):
                signals.append(signal)
            case Stop(_, name):
                end = name
    last, _, reached = runs[-1]
    at_signal = any(post.bounds and (post.at, post.signal) == (reached, end) for post in network.posts[last])
    extents = tuple(
        Extent(network.track(c), *((network.length[c] - far, network.length[c] - near) if c & 1 else (near, far)))
        for c, near, far in runs
    )
    return TableSegment(
        start=start.name,
        start_kind=start.kind,
        end=end,
        end_kind="signal" if at_signal else layout.node_kind(end),
        start_track=extents[0].track,
        tracks=tuple(extent.track for extent in extents[start.kind == "signal" :]),
        points=tuple((p.node, network.lies(p.node)[p.lie]) for p in passages if p.lie is not None),
        junctions=tuple(passage.node for passage in passages if passage.kind != "joint"),
        signals=tuple(signals),
        extents=extents,
        length_m=way.length / 1000,
        warnings=warnings,
    )
