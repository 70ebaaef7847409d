"""The sub engine: the segments that continue one route, one at a time, best first."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from inference.shunting.search.bounds import Bounds
from inference.shunting.search.graph import StepGraph
from inference.shunting.search.move import Move
from inference.shunting.search.progress import Progress
from inference.shunting.search.ranking import Ranking
from inference.shunting.search.reversal import Charge, draw_ups, footprint, has_dearer_ways
from inference.shunting.search.step_cache import FINISH, StepArc
from solvers.labels import UNREACHED

# Lower is better. The choices taken break ties, so that the order never depends on the bounds.
Priority = tuple[int, bytes]

_DRAW_UP_FIELDS = frozenset(
    {"tracks", "end", "from", "until", "duration_s"}
)  # of a segment: those that depend on where it draws up


class BudgetSpentError(Exception):
    """The search has taken all the steps that it may."""


@dataclass
class DeferredReversal:
    """The costlier ways to draw up for one reversal, kept for later.

    Where routes that differ only in this count as one, the others are tried only if something later could make one of
    them better: a verdict on the whole route, or the same points being used again.
    """

    before: "PartialRoute"
    arc: StepArc
    moves: Iterator[tuple[Move, bool]]
    junctions: frozenset[str]
    penalty: int  # of the way that was taken
    called: bool = False
    dearer_called: bool = False


class PartialRoute(NamedTuple):
    """A route so far, with its node in the step graph and the choices that led there."""

    progress: Progress
    node: int
    choices: bytes
    deferrals: tuple[DeferredReversal, ...] = ()
    unsettled: frozenset[str] = frozenset()  # all their junctions


@dataclass
class SearchState:
    """What all the sub engines of one search share."""

    graph: StepGraph
    ranking: Ranking
    bounds: Bounds
    budget: int
    lenient: bool = False  # bans are noted but not obeyed, to find what is in the way
    ceilings: list[Callable[[Progress, StepArc], bool]] = field(default_factory=list)  # true if it must be broken
    work: int = 0
    resumed: list["SubEngine"] = field(default_factory=list)  # deferred reversals, for the route search to queue
    serial: Iterator[int] = field(default_factory=count)

    def spend(self, steps: int = 1) -> None:
        self.work += steps
        if self.work > self.budget:
            raise BudgetSpentError

    def resume(self, deferrals: tuple[DeferredReversal, ...]) -> None:
        for deferred in deferrals:
            if not deferred.called:
                deferred.called = True
                engine = SubEngine(self)
                engine.offer_draw_up(deferred.before, deferred.arc, deferred.moves, deferred.junctions)
                self.resumed.append(engine)

    def resume_dearer(self, deferrals: tuple[DeferredReversal, ...]) -> None:
        """Try the ways to draw up that have a higher penalty. Each is a route of its own."""
        builder = self.graph.builder
        for deferred in deferrals:
            if not deferred.dearer_called and (turn := deferred.arc.turn) and has_dearer_ways(builder, turn):
                engine, least = SubEngine(self), deferred.penalty
                moves = filter(
                    functools.partial(_dearer, least), draw_ups(builder, turn, engine.charge(deferred.before))
                )
                engine.offer_draw_up(deferred.before, deferred.arc, moves, deferred.junctions)
                self.resumed.append(engine)
            deferred.dearer_called = True


def _dearer(least: int, way: tuple[Move, bool]) -> bool:
    return way[0].penalty > least


class _Drawn(NamedTuple):
    """One way to draw up for a reversal, and the rest."""

    move: Move
    deferred: DeferredReversal


class _Lead(NamedTuple):
    """An arc that could be taken next. For a reversal whose draw-up is chosen, `drawn` has it."""

    bound: int
    choices: bytes
    serial: int
    tier: int
    partial: PartialRoute
    arc: StepArc
    drawn: _Drawn | None


class SubEngine:
    """Gives the segments that continue one partial route, best first."""

    def __init__(self, search: SearchState, start: PartialRoute | None = None) -> None:
        self.search = search
        self.leads: list[_Lead] = []
        if start:
            self._branch(start)

    @property
    def priority(self) -> Priority:
        """A bound on every route through a segment that this engine has yet to give."""
        return self.leads[0][:2]

    def next_segment(self, limit: Priority) -> PartialRoute | None:
        """The route with its next best segment added, unless that cannot beat `limit`."""
        search, leads = self.search, self.leads
        while leads and leads[0][:2] <= limit and not search.resumed:
            lead = heappop(leads)
            search.bounds.raise_to(lead.bound)
            if lead.tier != search.bounds.tier:
                self._offer(lead.partial, lead.arc, lead.drawn)
            elif lead.arc.turn and not lead.drawn:
                self._draw_up(lead.partial, lead.arc)
            elif partial := self._take(lead):
                if partial.progress.segments > lead.partial.progress.segments or partial.node == FINISH:
                    return partial
                self._branch(partial)
        return None

    def offer_draw_up(
        self, partial: PartialRoute, arc: StepArc, moves: Iterator[tuple[Move, bool]], junctions: frozenset[str]
    ) -> None:
        move, _ = next(moves, (None, False))
        if move and (self.search.lenient or not move.bans):
            self.search.spend(len(move.trail))
            self._offer(partial, arc, _Drawn(move, DeferredReversal(partial, arc, moves, junctions, move.penalty)))

    def _branch(self, partial: PartialRoute) -> None:
        search = self.search
        for arc in search.graph.out[partial.node]:
            allowed = search.lenient or not arc.move.bans
            if allowed and not any(broken(partial.progress, arc) for broken in search.ceilings):
                self._offer(partial, arc, None)

    def _offer(self, partial: PartialRoute, arc: StepArc, drawn: _Drawn | None) -> None:
        search, progress = self.search, partial.progress
        if drawn:
            # Its own slack is left out, since this bound must hold for the draw-ups after it too.
            cost = progress.cost + search.ranking.cost(drawn.move, progress.throws_in(drawn.move.settings))
            bound = search.bounds.onward(arc.target, cost, progress.tight, progress.length + drawn.move.length)
        else:
            bound = search.bounds.through(arc, progress, partial.unsettled)
        if bound < UNREACHED:
            choices = partial.choices + arc.choice
            heappush(
                self.leads,
                _Lead(bound, choices, next(search.serial), search.bounds.tier, partial, arc, drawn),
            )

    def _draw_up(self, partial: PartialRoute, arc: StepArc) -> None:
        assert arc.turn is not None
        search, builder = self.search, self.search.graph.builder
        if arc.turn.outs and not arc.turn.at and partial.progress.body[-2][0] == arc.turn.back ^ 1:
            search.resume(partial.deferrals)  # that is the way it came, not another way
            return
        junctions = frozenset(node for node, _ in (footprint(builder, arc.turn).lies if builder.site.anywhere else ()))
        search.resume(tuple(u for u in partial.deferrals if not u.junctions.isdisjoint(junctions)))
        self.offer_draw_up(partial, arc, draw_ups(builder, arc.turn, self.charge(partial)), junctions)

    def charge(self, partial: PartialRoute) -> Charge:
        def throws(move: Move) -> int:
            self.search.spend()
            return partial.progress.throws_in(move.settings)

        return throws

    def _take(self, lead: _Lead) -> PartialRoute | None:
        search, builder = self.search, self.search.graph.builder
        before, _, _, deferrals, unsettled = lead.partial
        move = lead.drawn.move if lead.drawn else lead.arc.move
        search.spend()
        progress = before.after(move)
        progress.cost = search.ranking.cost(progress, progress.throws)
        for node, _ in move.settings:
            if node in unsettled:
                search.resume(tuple(u for u in deferrals if node in u.junctions))
        if lead.drawn:
            deferrals, unsettled = (
                (*deferrals, lead.drawn.deferred),
                unsettled | lead.drawn.deferred.junctions,
            )
            slowed = search.ranking.duration and progress.lost_s > before.lost_s
            if not builder.site.anywhere or progress.tight > before.tight or slowed:
                search.resume(deferrals[-1:])
        if progress.rulings or not progress.possible:
            judged = [r for r in progress.rulings if r.verdict.bans or r.verdict.penalty]
            by_draw_up = not _DRAW_UP_FIELDS.isdisjoint(builder.legs[before.leg].session.weighs("segment"))
            on_crossing = any(r.facts.get("segment", {}).get("level_crossing") for r in judged)
            if not progress.possible or on_crossing or any(by_draw_up or "segment" not in r.facts for r in judged):
                search.resume(deferrals)
            if not progress.possible or (not search.lenient and any(r.verdict.bans for r in judged)):
                return None
        return PartialRoute(progress, lead.arc.target, lead.choices, deferrals, unsettled)
