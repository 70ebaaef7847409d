"""Gives a train a route only if every train on the layout could still finish afterwards.

A state is *safe* if some order of moves takes every train to its end. The search for such an order can give up. Trains
keep moving all the same, because a *safe order* for the present state is always kept, and its first move is never
refused.
"""

from collections import deque
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_

from solvers.simulation.escape import Bars, EscapeMove, Escapes, NoEscape, State, in_the_way, way_out
from solvers.simulation.itinerary import HoldingPoint, SignalRoute

_NEIGHBOURS = (4, 7)  # so many trains round a move are tried alone first: most deadlocks are local
_FIRST_EFFORT = 100  # budgets for the orders that a scenario lays down
_JAMMED, _JAM_EFFORT = 50, 0.1  # once so many more searches have given up than succeeded, each gets this share


class _Turn:
    """A move of the safe order. Its routes are worked out only when they are looked at, which is seldom."""

    def __init__(self, move: EscapeMove) -> None:
        self.train, self._move = move.train, move

    @cached_property
    def routes(self) -> deque[SignalRoute]:
        return deque(self._move.routes or way_out(self._move.start, self._move.avoid) or ())


class DeadlockGuard:
    """Refuses a route that could lead to a deadlock."""

    def __init__(self, outside: Sequence[HoldingPoint], bars: Bars, budget: int) -> None:
        self.bars, self.escapes = bars, Escapes(budget)
        # A train outside harms nobody, and is left out, unless another must wait for it.
        self.state: State = {first: outside[first] for train in sorted(bars) for first, _ in bars[train]}
        found = self._first_safe_order()
        self.gave_up = isinstance(found, NoEscape) and not found.certain
        if isinstance(found, NoEscape):  # the trains then run until the fault in the orders shows
            self.bars, self.state, found = {}, {}, []
        self._safe_order = [_Turn(move) for move in found]
        self._change: tuple[list[EscapeMove], list[EscapeMove]] = [], []  # the moves to put before it, and after
        self._in_vain = 0  # how many more searches have given up of late than have succeeded

    def _first_safe_order(self) -> list[EscapeMove] | NoEscape:
        """A safe order for the start. Trains that wait for fewest others go first, which keeps each search small."""
        left, moves = dict(self.state), []
        for train in sorted(left, key=lambda train: len(in_the_way(self.state, {train}, self.bars))):
            if train in left:
                found = self.escapes.find(left, {train}, self.bars, effort=_FIRST_EFFORT)
                if isinstance(found, NoEscape):
                    return found
                moves += found
                for move in found:
                    left.pop(move.train, None)
        return moves

    def no_escape(self, train: int, holding: HoldingPoint, route: SignalRoute, closed: int) -> NoEscape | None:
        """`None` if the route is safe to give.

        It is also refused if it would newly trap trains behind `closed` track.
        """
        self._change = [], []
        others = {other: place for other, place in self.state.items() if other != train}
        taken = route.to.holds & ~holding.holds
        if len(holding.routes) == 1 and not any(place.may & taken for place in others.values()):
            if train not in self.state:  # it is in nobody's way, so it can go last
                self._change = [], [EscapeMove(train, route.to)]
            return None
        after = {**others, train: route.to}
        if not self._can_go_first(train, route, taken):
            found = self._escape(after, train)
            if isinstance(found, NoEscape):
                return found
            self._change = found, []
        if closed and isinstance(trap := self.escapes.find(after, {train}, self.bars, closed), NoEscape):
            before = self.escapes.find({**others, train: holding}, {train, *trap.trains}, self.bars, closed)
            if not isinstance(before, NoEscape):
                return trap._replace(certain=False)
        return None

    def accept(self) -> None:
        """Record that the route which was last asked about has been given."""
        first, last = self._change
        if first or last:
            # The trains that were not moved are part of a state that was safe, so their moves still serve.
            moved = {move.train for move in first}
            kept = [turn for turn in self._safe_order if turn.train in self.state and turn.train not in moved]
            self._safe_order = [*map(_Turn, first), *kept, *map(_Turn, last)]

    def next_to_move(self) -> int | None:
        """The train that moves first in the safe order."""
        return next((turn.train for turn in self._safe_order if self._left(turn)), None)

    def _left(self, turn: _Turn) -> Sequence[SignalRoute]:
        """A move's routes, without those that the train has been given since."""
        if (holding := self.state.get(turn.train)) is None:
            return ()
        routes = turn.routes
        while routes and routes[0].to.order <= holding.order:
            routes.popleft()
        return routes

    def _can_go_first(self, train: int, route: SignalRoute, taken: int) -> bool:
        """Whether the safe order still works with this route moved to its front."""
        for turn in self._safe_order if train in self.state else ():
            if turn.train == train:
                if routes := self._left(turn):
                    return routes[0] is route
            elif self._needs(turn, taken):
                return False
        return False

    def _needs(self, turn: _Turn, resources: int) -> bool:
        holding = self.state.get(turn.train)
        return bool(holding and holding.may & resources) and any(route.needs & resources for route in self._left(turn))

    def _escape(self, state: State, train: int) -> list[EscapeMove] | NoEscape:
        near = _neighbours(state, train)
        for count in sorted({min(count, len(near)) for count in _NEIGHBOURS} - {1, 2, len(state)}):
            found = self.escapes.find({other: state[other] for other in near[:count]}, {train}, {})
            if isinstance(found, NoEscape) and found.certain:  # more trains would only make it worse
                return found
        # In a jam few long searches succeed, and the safe order keeps the trains moving as well without them.
        found = self.escapes.find(state, {train}, self.bars, effort=_JAM_EFFORT if self._in_vain > _JAMMED else 1)
        if not isinstance(found, NoEscape):
            self._in_vain = max(self._in_vain - 1, 0)
        elif not found.certain:
            self._in_vain = min(self._in_vain + 1, 2 * _JAMMED)
            if len(near) > 1:
                return NoEscape(tuple(near[1:]), certain=False)
        return found


def _neighbours(state: State, train: int) -> list[int]:
    """The train, those within two routes ahead of it, those within two of them, and so on."""
    near = [train]
    for one in near:
        routes = state[one].routes
        ahead = reduce(or_, (step.needs for route in routes for step in (route, *route.to.routes)), 0)
        near += [other for other, holding in state.items() if holding.holds & ahead and other not in near]
        if len(near) >= _NEIGHBOURS[-1]:
            break
    return near[: _NEIGHBOURS[-1]]
