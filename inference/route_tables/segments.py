"""The segments that begin at one signal or line end, from the same sub engine as a shunting job's."""

from collections.abc import Iterator
from typing import NamedTuple

from inference.checkers.route_tables import check_segment
from inference.engine.decision import Firing
from inference.route_tables.jobless import consist_session, jobless_builder, line_ends
from inference.shunting.search.bounds import PlainBounds
from inference.shunting.search.graph import StepGraph
from inference.shunting.search.move import GOAL, Advance, Begin, Enter, Halt, Move, Pass, Place
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.progress import Progress
from inference.shunting.search.site import Site
from inference.shunting.search.step_cache import START, Nodes, StepArc
from inference.shunting.search.steps import Step, steps_on
from inference.shunting.search.sub_engine import PartialRoute, SearchState, SubEngine
from inference.shunting.sessions import job_bans
from kb.language.rulebook import Rulebook
from kb.model.route_tables import Extent, TableSegment
from kb.model.shunting import Berth
from solvers.labels import UNREACHED


class Start(NamedTuple):
    """A signal or line end at which segments begin."""

    name: str
    kind: str  # signal, buffer stop or boundary
    place: Place


def starts(site: Site) -> Iterator[Start]:
    """Where segments begin. Of several signals at one place that face the same way, only the first is given."""
    for course, posts in enumerate(site.network.posts):
        for at, signal in {post.at: post.signal for post in reversed(posts) if post.bounds}.items():
            yield Start(signal, "signal", Place(course, at, approach=True))
    for node, course in line_ends(site).items():
        yield Start(node, site.layout.node_kind(node), Place(course, 0, entered=True))


def ways_from(
    site: Site, rules: Rulebook, length_m: float, start: Start, budget: int
) -> Iterator[TableSegment | Firing]:
    """The checked segments, shortest first, and the bans that close others. May raise `BudgetSpentError`."""
    track = site.network.track(start.place.course)
    session = consist_session(site, rules, length_m, Berth(track, start.name if start.kind == "signal" else None))
    if bans := job_bans(session):
        yield from bans
        return
    builder = jobless_builder(site, session)
    search = SearchState(
        _Onward(builder, start.place), builder.ranking, _Unbounded(builder.ranking, []), budget, lenient=True
    )
    engine = SubEngine(search, PartialRoute(Progress(builder), START, b""))
    while way := engine.next_segment((UNREACHED, b"")):
        fired = way.progress.firings()
        if bans := [firing for firing in fired if firing.action == "forbid"]:
            yield from bans
            continue
        warnings = dict.fromkeys(str(firing) for firing in fired if firing.action == "warn")
        segment = _segment(site, start, way.progress, tuple(warnings))
        # A signal at the very end of a line has no segment between it and that end.
        if segment.length_m or segment.junctions or segment.start_kind == segment.end_kind:
            check_segment(site.layout, site.state, segment)
            yield segment


def _segment(site: Site, start: Start, way: Progress, warnings: tuple[str, ...]) -> TableSegment:
    network, layout = site.network, site.layout
    runs: list[list[int]] = []  # a course, and from where to where on it
    passages, signals, end = [], [], ""
    for event in way.events():
        match event:
            case Begin(body, offset):
                runs.append([body[-1], offset, offset])
            case Advance(distance):
                runs[-1][2] += distance
            case Enter(passage):
                passages.append(passage)
                runs.append([passage.onto, 0, 0])
            case Pass(signal, False):
                signals.append(signal)
            case Halt(_, name):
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


class _Unbounded(PlainBounds):
    """Bounds that favour no end over another."""

    def through(self, arc: StepArc, progress: Progress, unsettled: frozenset[str]) -> int:
        return progress.cost + self.ranking.cost(arc.move)


class _Onward(StepGraph):
    """The steps on from one place, up to where each segment ends."""

    def __init__(self, builder: MoveBuilder, first: Place) -> None:
        self.builder, self.out = builder, _Arcs(builder, first)


class _Arcs(dict[int, list[StepArc]]):
    """The arcs from each node, made when the search first comes to it."""

    def __init__(self, builder: MoveBuilder, first: Place) -> None:
        super().__init__()
        self.builder, self.nodes = builder, Nodes()
        begin = Move(first)
        begin.events = (Begin((first.course,), first.offset, ()),)
        begin.note(builder.legs[0].track(first.course).ruling if first.entered else None)
        self._add(START, [Step(begin, first)])

    def __missing__(self, source: int) -> list[StepArc]:
        self._add(source, self._steps(self.nodes.places[source]))
        return self[source]

    def _add(self, source: int, steps: list[Step]) -> None:
        """Add a node's arcs. A way ends at the end of its segment, or at its first ban."""
        ending = [Step(move, GOAL if move.bans or move.segments else target) for move, target, _ in steps]
        self[source] = self.nodes.arcs(source, ending)

    def _steps(self, place: Place) -> list[Step]:
        builder, network = self.builder, self.builder.network
        if (steps := steps_on(builder, place)) or network.passages[place.course]:
            return steps
        move = Move(place)
        builder.run(move, network.length[place.course], off_the_end=True)
        builder.stop(move, "signal", network.toward[place.course])  # the end of the line stops it as a signal would
        return [Step(move, GOAL)]
