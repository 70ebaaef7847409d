"""The sub engine: the segments that continue one route, one at a time, best first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from inference.shunting.search.bounds import Bounds
from inference.shunting.search.graph import Graph
from inference.shunting.search.move import Move
from inference.shunting.search.progress import Progress
from inference.shunting.search.ranking import Ranking
from inference.shunting.search.reversal import draw_ups, reach
from inference.shunting.search.step_cache import FINISH, Arc
from solvers.labels import UNREACHED

# Lower is better. The choices taken break ties, so that the order never depends on the bounds.
Priority = tuple[int, bytes]

_DRAW_UP_FIELDS = frozenset({"tracks", "end"})  # of a segment: those that depend on where it draws up


class BudgetSpentError(Exception):
    """The search has taken all the steps that it may."""


@dataclass
class Understudy:
    """The dearer ways to draw up for one reversal.

    Where routes that differ only in this are one route, they wait here, and are tried only if something
    later could make one of them the better: a verdict on the route, or the same points being used again.
    """

    before: "Partial"
    arc: Arc
    moves: Iterator[tuple[Move, bool]]
    junctions: frozenset[str]
    called: bool = False


class Partial(NamedTuple):
    progress: Progress
    node: int
    choices: bytes
    understudies: tuple[Understudy, ...] = ()
    unsettled: frozenset[str] = frozenset()  # all their junctions


@dataclass
class Search:
    """What all the sub engines of one search share."""

    graph: Graph
    ranking: Ranking
    bounds: Bounds
    budget: int
    lenient: bool = False  # bans are noted but not obeyed, to find what is in the way
    ceilings: list[Callable[[Progress, Arc], bool]] = field(default_factory=list)  # true if it must be broken
    work: int = 0
    called_up: list["SubEngine"] = field(default_factory=list)  # understudies, for the main engine to queue
    serial: Iterator[int] = field(default_factory=count)

    def spend(self, steps: int = 1) -> None:
        self.work += steps
        if self.work > self.budget:
            raise BudgetSpentError

    def call_up(self, understudies: tuple[Understudy, ...]) -> None:
        for understudy in understudies:
            if not understudy.called:
                understudy.called = True
                engine = SubEngine(self)
                engine.offer_draw_up(understudy.before, understudy.arc, understudy.moves, understudy.junctions)
                self.called_up.append(engine)


class _Drawn(NamedTuple):
    """One way to draw up for a reversal, and the rest."""

    move: Move
    understudy: Understudy


class _Lead(NamedTuple):
    """An arc that could be taken next. For a reversal whose draw-up is chosen, `drawn` has it."""

    bound: int
    choices: bytes
    serial: int
    tier: int
    partial: Partial
    arc: Arc
    drawn: _Drawn | None


class SubEngine:
    def __init__(self, search: Search, start: Partial | None = None) -> None:
        self.search = search
        self.leads: list[_Lead] = []
        if start:
            self._branch(start)

    @property
    def priority(self) -> Priority:
        """No route through a segment still to come from here can do better."""
        return self.leads[0][:2]

    def next_segment(self, limit: Priority) -> Partial | None:
        """The route with its next best segment added, unless that cannot beat `limit`."""
        search, leads = self.search, self.leads
        while leads and leads[0][:2] <= limit and not search.called_up:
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
        self, partial: Partial, arc: Arc, moves: Iterator[tuple[Move, bool]], junctions: frozenset[str]
    ) -> None:
        move, _ = next(moves, (None, False))
        if move and (self.search.lenient or not move.bans):
            self.search.spend(len(move.trail))
            self._offer(partial, arc, _Drawn(move, Understudy(partial, arc, moves, junctions)))

    def _branch(self, partial: Partial) -> None:
        search = self.search
        for arc in search.graph.out[partial.node]:
            allowed = search.lenient or not arc.move.bans
            if allowed and not any(broken(partial.progress, arc) for broken in search.ceilings):
                self._offer(partial, arc, None)

    def _offer(self, partial: Partial, arc: Arc, drawn: _Drawn | None) -> None:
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

    def _draw_up(self, partial: Partial, arc: Arc) -> None:
        assert arc.turn is not None
        search, driver = self.search, self.search.graph.driver
        if arc.turn.outs and not arc.turn.at and partial.progress.body[-2][0] == arc.turn.back ^ 1:
            search.call_up(partial.understudies)  # that is the way it came, not another way
            return
        junctions = frozenset(node for node, _ in (reach(driver, arc.turn).lies if driver.site.anywhere else ()))
        search.call_up(tuple(u for u in partial.understudies if not u.junctions.isdisjoint(junctions)))

        def charge(move: Move) -> int:
            search.spend()
            return partial.progress.throws_in(move.settings)

        self.offer_draw_up(partial, arc, draw_ups(driver, arc.turn, charge), junctions)

    def _take(self, lead: _Lead) -> Partial | None:
        search, driver = self.search, self.search.graph.driver
        before, _, _, understudies, unsettled = lead.partial
        move = lead.drawn.move if lead.drawn else lead.arc.move
        search.spend()
        progress = before.after(move)
        progress.cost = search.ranking.cost(progress, progress.throws)
        for node, _ in move.settings:
            if node in unsettled:
                search.call_up(tuple(u for u in understudies if node in u.junctions))
        if lead.drawn:
            understudies, unsettled = (
                (*understudies, lead.drawn.understudy),
                unsettled | lead.drawn.understudy.junctions,
            )
            if not driver.site.anywhere or progress.tight > before.tight:
                search.call_up(understudies[-1:])
        if progress.rulings or not progress.possible:
            judged = [r for r in progress.rulings if r.verdict.bans or r.verdict.penalty]
            by_draw_up = not _DRAW_UP_FIELDS.isdisjoint(driver.legs[before.leg].hearing.weighs("segment"))
            if not progress.possible or any(by_draw_up or "segment" not in r.facts for r in judged):
                search.call_up(understudies)
            if not progress.possible or (not search.lenient and any(r.verdict.bans for r in judged)):
                return None
        return Partial(progress, lead.arc.target, lead.choices, understudies, unsettled)
