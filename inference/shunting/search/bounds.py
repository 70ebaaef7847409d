"""Lower bounds on what finishing a route will cost, so that the engines follow only what could still win.

Throws are the hard part. Points that lie wrong cost a throw the first time, but are free if the route needs
them the same way again, so charging every passage would overestimate and lose routes. The search therefore
goes up in *tiers* of the lead (penalties and segments, by default). Few arcs can be on a route of a given
lead, and among those few a passage is charged unless some earlier arc could have set it already.
"""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

from inference.shunting.search.graph import StepGraph
from inference.shunting.search.move import Begin, Move
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.progress import Progress
from inference.shunting.search.ranking import Ranking
from inference.shunting.search.reversal import PATIENCE, Reversal, draw_ups, footprint
from inference.shunting.search.step_cache import FINISH, START, StepArc
from solvers.labels import UNREACHED, Label, cheapest_within, fronts

_SHARP_TIERS = 5  # after these the choice is narrow anyway, and one last tier takes in every arc
_LONGEST_RUN = 30  # arcs looked ahead; more costs more than it saves

Lies = Collection[tuple[str, int]]


class _ForcedRun(NamedTuple):
    """A run of arcs that leaves a route no choice, with their total cost."""

    end: int
    settings: tuple[tuple[str, int], ...]
    cost: int  # throws apart
    tight: int
    length: int


class Bounds(Protocol):
    """Lower bounds on the cost of a whole route, given its beginning."""

    tier: int

    def raise_to(self, cost: int) -> None:
        """Prepare for routes of this cost. If that changes the bounds, `tier` goes up."""

    def through(self, arc: StepArc, progress: Progress, unsettled: frozenset[str]) -> int:
        """The least that a route can cost if it has come so far and takes `arc` next.

        It must hold however the points in `unsettled` lie, since another way of drawing up may yet be tried.
        """

    def onward(self, node: int, cost: int, tight: int, length: int) -> int:
        """The least that a route can cost if it has come so far, to `node`."""


class PlainBounds:
    """For a ranking by sums alone, where one Dijkstra is enough."""

    tier = 0

    def __init__(self, ranking: Ranking, left: list[int]) -> None:
        self.ranking, self.left = ranking, left

    def raise_to(self, cost: int) -> None:
        return

    def through(self, arc: StepArc, progress: Progress, unsettled: frozenset[str]) -> int:
        return progress.cost + self.ranking.cost(arc.move) + self.left[arc.target]

    def onward(self, node: int, cost: int, tight: int, length: int) -> int:
        return cost + self.left[node]


class TieredBounds:
    """Bounds that are sharpened in tiers, as the module describes. `limit` is the longest route, in millimetres."""

    def __init__(self, graph: StepGraph, ranking: Ranking, limit: int | None) -> None:
        self.graph, self.ranking, self.unit = graph, ranking, ranking.lead_unit
        self.by_distance = max(ranking.length, ranking.fault) >= self.unit
        weights = ranking.penalty, ranking.segments, ranking.reversals
        self._penalty, self._segment, self._reversal = (weight // self.unit for weight in weights)
        self.limit = UNREACHED if limit is None else limit
        self.lead_so_far: dict[int, list[Label]]
        self.lead_left: dict[int, list[Label]]
        self.room_behind: list[int] | None = None
        if limit is None:
            self.least_leads = self._leads_at_any_length()
        else:
            self.least_leads = self._leads_within(limit)
        self.tier, self.arcs_in = 0, 0
        self.top, self.ceiling = -1, 0  # the tier's highest lead, and the lowest cost above it
        self.ways: dict[int, list[tuple[int, StepArc]]] = {}  # in the tier, with the least lead from there on
        self.exact: dict[tuple[int, bytes], tuple[int, int]] = {}  # cost and lead, of arcs with one way to go
        self.runs: dict[tuple[int, bytes, int], _ForcedRun] = {}
        self.prices: dict[tuple[int, bytes], list[tuple[int, int]]] = {}
        self.left: dict[int, list[Label]] = {}

    def _leads_at_any_length(self) -> list[tuple[int, StepArc]]:
        """Each arc with the least lead of a route that takes it."""
        arcs = self.graph.open
        leads = [self.lead(arc.move) for arc in arcs]
        so_far, left = (self.graph.distances_by(arcs, leads, to_goal=way) for way in (False, True))
        self.lead_so_far, self.lead_left = (
            {node: [(lead, 0, 0)] for node, lead in enumerate(least) if lead < UNREACHED} for least in (so_far, left)
        )
        return [(so_far[arc.source] + lead + left[arc.target], arc) for arc, lead in zip(arcs, leads, strict=True)]

    def _leads_within(self, limit: int) -> list[tuple[int, StepArc]]:
        """Each arc with the least lead of a route that takes it and is no longer than `limit`."""
        so_far, left = self.graph.length_so_far, self.graph.length_left
        arcs = [a for a in self.graph.open if so_far[a.source] + a.move.length + left[a.target] <= limit]
        leads = [self.lead(arc.move) for arc in arcs]
        forward, backward = (defaultdict[int, list[tuple[int, int, int]]](list) for _ in range(2))
        for (source, target, move, _, _), lead in zip(arcs, leads, strict=True):
            forward[source].append((target, lead, move.length))
            backward[target].append((source, lead, move.length))
        self.room_behind = [limit - run for run in so_far]
        self.lead_so_far = cheapest_within(forward, START, [limit - run for run in left])
        self.lead_left = cheapest_within(backward, FINISH, self.room_behind)
        return [(self.least_lead(arc, lead), arc) for arc, lead in zip(arcs, leads, strict=True)]

    def lead(self, move: Move) -> int:
        """A move's own lead, ignoring any ban on it."""
        if self.by_distance:
            return self.ranking.cost(move) % self.ranking.bans // self.unit
        return move.penalty * self._penalty + move.segments * self._segment + move.reversals * self._reversal

    def least_lead(self, arc: StepArc, own: int) -> int:
        """The least lead of any route that takes `arc`. `own` is the arc's own lead."""
        least, room, onward = UNREACHED, self.limit - arc.move.length, self.lead_left.get(arc.target, ())
        for before, _, run in self.lead_so_far.get(arc.source, ()):
            for after, _, rest in onward:
                if run + rest <= room:
                    least = min(least, before + own + after)
                    break
            if onward and least <= before + own + onward[0][0]:
                break  # each later label has a higher lead
        return least

    def raise_to(self, cost: int) -> None:
        if cost < self.ceiling:
            return
        self.tier += 1
        self.top = cost // self.unit if self.tier <= _SHARP_TIERS else UNREACHED - 1
        self.ceiling = min((self.top + 1) * self.unit, UNREACHED)
        self.runs.clear()
        arcs = [arc for lead, arc in self.least_leads if lead <= self.top]
        if len(arcs) > self.arcs_in:
            self.arcs_in = len(arcs)
            self._price(arcs)

    def through(self, arc: StepArc, progress: Progress, unsettled: frozenset[str]) -> int:
        cost = progress.cost
        lead, least = cost // self.unit, UNREACHED
        if (key := (arc.source, arc.choice)) in self.exact:
            # Where the tier leaves no choice, count the throws from how this route has left the points.
            if (run := self.runs.get((*key, lead))) is None:
                run = self.runs[*key, lead] = self._forced_run(arc, self.top - lead)
            settings = (
                [(node, lie) for node, lie in run.settings if node not in unsettled] if unsettled else run.settings
            )
            cost += run.cost + progress.throws_in(settings) * self.ranking.throws
            least = self._in_tier(run.end, cost, max(progress.tight, run.tight), progress.length + run.length)
        else:
            for price, tight in self.prices.get(key, ()):
                far = progress.length + arc.move.length
                least = min(least, self._in_tier(arc.target, cost + price, max(progress.tight, tight), far))
        if least < self.ceiling:
            return least
        return self._above_tier(arc.target, lead + self.lead(arc.move), progress.length + arc.move.length)

    def _forced_run(self, arc: StepArc, spare: int) -> _ForcedRun:
        """`arc`, and those after it for as long as only one is left to a route with `spare` lead to spend."""
        settings: list[tuple[str, int]] = []
        cost = tight = length = 0
        for _ in range(_LONGEST_RUN):
            price, own_lead = self.exact[arc.source, arc.choice]
            cost, spare, length = cost + price, spare - own_lead, length + arc.move.length
            tight, end = max(tight, arc.move.tight if self.ranking.tight else 0), arc.target
            settings += arc.move.settings
            ways = [way for lead, way in self.ways.get(end, ()) if lead <= spare]
            if len(ways) != 1 or (end, ways[0].choice) not in self.exact:
                break
            [arc] = ways
        return _ForcedRun(end, tuple(settings), cost, tight, length)

    def onward(self, node: int, cost: int, tight: int, length: int) -> int:
        least = self._in_tier(node, cost, tight, length)
        return least if least < self.ceiling else self._above_tier(node, cost // self.unit, length)

    def _in_tier(self, node: int, cost: int, tight: int, length: int) -> int:
        least, room, weight = UNREACHED, self.limit - length, self.ranking.tight
        for rest, tighter, run in self.left.get(node, ()):
            if run <= room:
                least = min(least, cost + rest + max(tight, tighter) * weight)
        return least

    def _above_tier(self, node: int, lead: int, length: int) -> int:
        for rest, _, run in self.lead_left.get(node, ()):
            if length + run <= self.limit:
                return max(lead + rest, self.top + 1) * self.unit
        return UNREACHED

    def _price(self, arcs: list[StepArc]) -> None:
        builder, ranking = self.graph.builder, self.ranking
        bits: dict[tuple[str, int], int] = {}
        touched = [_lies_set(builder, arc) for arc in arcs]
        set_before = _set_before(arcs, touched, bits)
        backward: dict[int, list[tuple[int, int, int, int]]] = {}
        self.ways = {}
        for arc in arcs:
            source, target, move, turn, choice = arc
            earlier, cost = set_before.get(source, 0), ranking.cost(move)

            def charge(move: Move, earlier: int = earlier) -> int:
                return sum([not earlier & bits[lie] for lie in move.lying_wrong(builder.site.lies)]) + move.forced

            if turn:
                prices = self._prices(turn, charge)
            else:
                prices = [(cost + charge(move) * ranking.throws, move.tight if ranking.tight else 0)]
                if source != START:
                    self.exact[source, choice] = cost, cost // self.unit
            self.prices[source, choice] = prices
            self.ways.setdefault(source, []).append((cost // self.unit + self.lead_left[target][0][0], arc))
            for price, tight in prices:
                backward.setdefault(target, []).append((source, price, tight, move.length))
        self.left = fronts(backward, FINISH, self.room_behind, ranking.bottleneck)

    def _prices(self, turn: Reversal, charge: Callable[[Move], int]) -> list[tuple[int, int]]:
        """A reversal's (cost, tightness). It may have several: dearer draw-ups with more slack."""
        ranking, builder = self.ranking, self.graph.builder
        prices: list[tuple[int, int]] = []
        for move, _ in draw_ups(builder, turn, charge, PATIENCE):
            if move.bans:
                break
            tight = move.tight if ranking.tight else 0
            if not prices or tight < prices[-1][1]:
                prices.append((ranking.cost(move, charge(move)), tight))
            if not tight:
                break
        return prices


def _lies_set(builder: MoveBuilder, arc: StepArc) -> Lies:
    """Every lie that taking an arc may set."""
    if arc.source == START:
        return [lie for event in arc.move.events if isinstance(event, Begin) for lie in event.lies]
    return footprint(builder, arc.turn).lies if arc.turn else arc.move.settings


def _set_before(arcs: list[StepArc], touched: list[Lies], bits: dict[tuple[str, int], int]) -> dict[int, int]:
    """For each node, the lies that some way there may have set, as bits."""
    onward: dict[int, list[tuple[int, int]]] = {}
    for arc, settings in zip(arcs, touched, strict=True):
        mask = 0
        for setting in settings:
            mask |= bits.setdefault(setting, 1 << len(bits))
        onward.setdefault(arc.source, []).append((arc.target, mask))
    # In reverse postorder, one sweep settles everything but the cycles.
    order, seen, stack = [], {START}, [(START, iter(onward.get(START, ())))]
    while stack:
        target = next((target for target, _ in stack[-1][1] if target not in seen), None)
        if target is None:
            order.append(stack.pop()[0])
        else:
            seen.add(target)
            stack.append((target, iter(onward.get(target, ()))))
    before, changed = dict.fromkeys(order, 0), True
    while changed:
        changed = False
        for node in reversed(order):
            for target, mask in onward.get(node, ()):
                if (merged := before[target] | before[node] | mask) != before[target]:
                    before[target], changed = merged, True
    return before
