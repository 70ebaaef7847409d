"""Searches for an order of moves that takes trains to their ends.

Time is left out: each train stands at a holding point, and a move is one whole route. Deciding if there is such an
order is NP-hard, so the search has a budget, and says whether a failure is certain.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from solvers.simulation.itinerary import HoldingPoint, SignalRoute

State = dict[int, HoldingPoint]  # by train
Bars = Mapping[int, Sequence[tuple[int, int]]]  # for a train: each that goes before it, and over which resources

_MOST_REMEMBERED = 100_000
_FEW = 8  # with more trains, trying each pair alone at every move costs more than it saves


class EscapeMove(NamedTuple):
    """One train's move: these routes, or if there are none, its whole way from `start` that keeps off `avoid`."""

    train: int
    start: HoldingPoint
    avoid: int = 0
    routes: tuple[SignalRoute, ...] = ()


class NoEscape(NamedTuple):
    """The result when no order of moves was found, and whether it is certain that there is none."""

    trains: tuple[int, ...]  # that could lock with the train
    certain: bool


class _Node(NamedTuple):
    state: State
    moving: set[int]  # the trains that must be seen to the end
    moves: list[EscapeMove]  # that led here
    latest: set[int]  # the trains that moved last


class Escapes:
    """Searches for an order of moves. It remembers the states that had none, since a waiting train asks again."""

    def __init__(self, budget: int) -> None:
        self.budget = budget  # each state that is tried takes one for each of its trains
        self._known: dict[Hashable, bool] = {}  # true if there certainly is none
        self._pairs: dict[tuple[HoldingPoint, HoldingPoint], bool] = {}

    def find(
        self, start: State, movers: set[int], bars: Bars, closed: int = 0, effort: float = 1
    ) -> list[EscapeMove] | NoEscape:
        """Moves that take `movers` to their ends, with any train that has to move for them."""
        seen: dict[Hashable, None] = {}
        stack = [iter([_Node(in_the_way(start, movers, bars), movers, [], movers)])]
        core: tuple[int, ...] = ()
        certain, left = True, self.budget * effort
        while stack:
            if (node := next(stack[-1], None)) is None:
                stack.pop()
                continue
            state, moving, moves, latest = node
            if seen and (left := left - len(state)) < 0:
                certain, seen = False, dict.fromkeys(list(seen)[:1])
                break
            if (
                len(start) > 2
                and (not seen or len(state) <= _FEW)
                and (foe := self._head_on(state, latest)) is not None
            ):
                core = core or (foe,)
                continue
            if finished := _run_out(state, moving, closed, bars):
                moves, moving = moves + finished, moving & state.keys()
                state = in_the_way(state, moving, bars)
            if not moving:
                return moves
            core = core or tuple(train for train in state if train not in movers)
            key = closed, bool(bars), frozenset(state.items() if bars else state.values())
            if key in self._known:
                certain &= self._known[key]
            elif key not in seen:
                seen[key] = None
                if not _locked(state, latest & moving):
                    stack.append(_onward(_Node(state, moving, moves, latest), closed, bars))
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        self._known |= dict.fromkeys(seen, certain)
        return NoEscape(core, certain)

    def _head_on(self, state: State, trains: set[int]) -> int | None:
        """A train that one of `trains` could not get past, even with the layout to themselves."""
        for train in sorted(trains):
            own = state[train]
            for other, place in state.items():
                if place.holds & own.may and own.holds & place.may and other != train:
                    if (own, place) not in self._pairs:
                        found = self.find({0: own, 1: place}, {0, 1}, {})
                        self._pairs[own, place] = isinstance(found, NoEscape) and found.certain
                    if self._pairs[own, place]:
                        return other
        return None


def in_the_way(state: State, trains: set[int], bars: Bars) -> State:
    """`trains`, those in their way, those in the way of those, and so on."""
    found = {train: state[train] for train in sorted(trains)}
    rest = {train: holding for train, holding in state.items() if train not in found}
    new = found
    while new and rest:
        wanted = reduce(or_, (holding.may for holding in new.values()))
        first = {other for train in new for other, _ in bars.get(train, ())} if bars else ()
        new = {train: holding for train, holding in rest.items() if holding.holds & wanted or train in first}
        for train in new:
            found[train] = rest.pop(train)
    return found


def _held(state: State) -> int:
    held = 0
    for holding in state.values():  # here and below, a plain loop is twice as quick as `reduce` or `all`
        held |= holding.holds
    return held


def _shut(state: State, train: int, held: int, closed: int, bars: Bars) -> int:
    """What a train cannot take now. Closed track counts only if it has another way."""
    holding = state[train]
    shut = held & ~holding.holds | closed & ~holding.must if closed else held & ~holding.holds
    for first, resources in bars.get(train, ()):
        if first in state and state[first].may & resources:
            shut |= resources & ~holding.holds
    return shut


def _run_out(state: State, wanted: set[int], closed: int, bars: Bars) -> list[EscapeMove]:
    """Take away each train that has a clear run to its end, until `wanted` are gone or none has."""
    held, left = _held(state), len(wanted)
    moves: list[EscapeMove] = []
    before = -1
    while left and len(moves) > before:
        before = len(moves)
        for train, holding in list(state.items()):
            shut = _shut(state, train, held, closed, bars)
            if holding.must & shut or (holding.cut and holding.cut & shut == holding.cut):
                continue
            if not holding.usual & shut or way_out(holding, shut) is not None:
                moves.append(EscapeMove(train, holding, shut))
                held &= ~holding.holds
                del state[train]
                if not (left := left - (train in wanted)):
                    break
    return moves


def way_out(start: HoldingPoint, shut: int) -> list[SignalRoute] | None:
    """Routes from `start` to the end that keep off `shut`."""
    way: list[SignalRoute] = []
    choices, tried, cut = [iter(start.routes)], {start}, 0
    while (way[-1].to if way else start).routes:
        for route in choices[-1]:
            if barred := (route.needs | route.to.must) & shut:
                cut |= barred
            elif route.to not in tried:
                tried.add(route.to)
                way.append(route)
                choices.append(iter(route.to.routes))
                break
        else:
            if not way:
                start.cut = cut
                return None
            way.pop()
            choices.pop()
    return way


def _locked(state: State, trains: set[int]) -> bool:
    """Whether one of `trains` is in a group that stand in each other's way, so that none can ever move."""
    held, stuck = _held(state), list(state.values())
    own = [state[train] for train in trains if train in state]
    while own := [holding for holding in own if _hemmed_in(holding, held)]:
        still = []
        for holding in stuck:
            if _hemmed_in(holding, held):
                still.append(holding)
            else:
                held &= ~holding.holds
        if len(still) == len(stuck):
            return True
        stuck = still
    return False


def _hemmed_in(holding: HoldingPoint, held: int) -> bool:
    others = held & ~holding.holds
    for route in holding.routes:
        if not route.needs & others:
            return False
    return bool(holding.routes)


def _onward(node: _Node, closed: int, bars: Bars) -> Iterator[_Node]:
    """The state after each move that can be made, beginning with the trains that must move in any case."""
    state, held = node.state, _held(node.state)
    for train in sorted(state, key=lambda train: train not in node.moving):
        holding, shut = state[train], _shut(state, train, held, closed, bars)
        for route in holding.routes:
            if not route.needs & shut:
                routes = [route]
                while (onward := _no_use_stopping(state, train, routes[-1].to)) and not onward.needs & shut:
                    routes.append(onward)
                move = EscapeMove(train, holding, routes=tuple(routes))
                yield _Node({**state, train: routes[-1].to}, node.moving | {train}, [*node.moves, move], {train})


def _no_use_stopping(state: State, train: int, holding: HoldingPoint) -> SignalRoute | None:
    """The next route along plain line, if waiting at `holding` would hinder the other trains just as much."""
    if len(holding.routes) != 1 or holding.routes[0].junctions:
        return None
    taken = holding.routes[0].to.holds
    hindered = (place for other, place in state.items() if other != train and place.may & taken)
    return holding.routes[0] if all(place.must & holding.holds for place in hindered) else None
