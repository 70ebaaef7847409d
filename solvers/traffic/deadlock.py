"""Gives a train a route only if every train on the layout could still finish afterwards.

Time is left out: each train stands at the berth that its routes so far lead to. A state is *safe* if some
order of moves takes every train to its end. Deciding that is NP-hard, so the search has a budget. What
keeps trains moving all the same is the *witness*: one such order for the present state is always kept, and
its first move is never refused.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from solvers.traffic.itinerary import Berth, Route

State = dict[int, Berth]  # by train
Bars = Mapping[int, Sequence[tuple[int, int]]]  # for a train: each that goes before it, and over which resources

_MOST_REMEMBERED = 200_000


class _Move(NamedTuple):
    """Given routes; or with none, the whole way from `start` that keeps off `avoid`."""

    train: int
    start: Berth
    avoid: int = 0
    routes: tuple[Route, ...] = ()


class Danger(NamedTuple):
    """Why a route is refused."""

    trains: tuple[int, ...]  # that it could lock with
    certain: bool  # so it is no use asking again until one of them has moved


class Guard:
    def __init__(self, outside: Sequence[Berth], bars: Bars, budget: int) -> None:
        self.budget = budget
        self.bars = bars
        self._known: dict[Hashable, bool] = {}  # states with no order found: true if there certainly is none
        self._pairs: dict[tuple[Berth, Berth], bool] = {}
        # A train outside harms nobody, and is left out, unless another must wait for it.
        self.state: State = {first: outside[first] for train in sorted(bars) for first, _ in bars[train]}
        witness, _ = self._search(self.state, set(self.state), 0, budget * 50, bars)
        if witness is None:  # the orders contradict each other; the trains run until that shows
            self.bars, self.state = {}, {}
        self._witness = witness or []
        self._next: list[_Move] | None = None

    def danger(self, train: int, berth: Berth, route: Route, closed: int) -> Danger | None:
        """Nothing, if the route may be given. It is also refused if it would newly trap trains by `closed` track."""
        self._next = None
        others = {other: place for other, place in self.state.items() if other != train}
        taken = route.to.holds & ~berth.holds
        if len(berth.routes) == 1 and not any(place.may & taken for place in others.values()):
            if train not in self.state:  # it is in nobody's way, so it can go last
                self._next = [*self._witness, _Move(train, route.to)]
            return None
        after = {**others, train: route.to}
        moves, danger = self._search(after, {train}, 0, self.budget, self.bars)
        if moves is not None:
            moved = {move.train for move in moves}
            self._next = moves + [m for m in self._witness if m.train not in moved and m.train in others]
        elif not self._can_go_first(train, berth, route):
            return danger
        if closed and (trap := self._search(after, {train}, closed, self.budget, self.bars))[0] is None:
            before = {**others, train: berth}
            if self._search(before, {train, *trap[1].trains}, closed, self.budget, self.bars)[0] is not None:
                return trap[1]._replace(certain=False)
        return None

    def accept(self) -> None:
        """The route that was last asked about has been given."""
        if self._next is not None:
            self._witness = self._next
        if len(self._witness) > 4 * len(self.state) + 100:
            self._witness = [move for move in self._witness if move.train in self.state]

    def _can_go_first(self, train: int, berth: Berth, route: Route) -> bool:
        """Whether the witness still works with this route moved to the front of it."""
        if train not in self.state:
            return False
        for move in self._witness:
            if place := self.state.get(move.train):
                for step in move.routes or _way_out(move.start, move.avoid) or ():
                    if step.to.order > place.order:
                        if move.train == train:
                            return step is route
                        if step.needs & route.to.holds & ~berth.holds:
                            return False
        return False

    def _search(
        self, start: State, movers: set[int], closed: int, budget: int, bars: Bars
    ) -> tuple[list[_Move] | None, Danger]:
        """Moves that see `movers`, and any train moved for their sake, to the end.

        The other trains are then part of a state that was safe, so they need no search.
        """
        seen: dict[Hashable, None] = {}
        stack: list[tuple[State, set[int], list[_Move], set[int]]] = [(start, movers, [], movers)]
        core: tuple[int, ...] = ()
        certain = True
        while stack:
            state, moving, moves, latest = stack.pop()
            if len(start) > 2 and (foe := self._head_on(state, latest)) is not None:
                core = core or (foe,)
                continue
            state, finished = _run_out(_in_the_way(state, moving, bars), moving, closed, bars)
            moves, moving = moves + finished, moving & state.keys()
            if not moving:
                return moves, Danger((), True)
            state = _in_the_way(state, moving, bars)
            core = core or tuple(train for train in state if train not in movers)
            key = closed, bool(bars), frozenset(state.items() if bars else state.values())
            if key in self._known:
                certain &= self._known[key]
            elif key not in seen:
                seen[key] = None
                if len(seen) > budget:
                    certain, seen = False, dict.fromkeys(list(seen)[:1])
                    break
                if not _locked(state):
                    for move in _moves(state, moving, closed, bars):
                        after = {**state, move.train: move.routes[-1].to}
                        stack.append((after, moving | {move.train}, [*moves, move], {move.train}))
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        self._known |= dict.fromkeys(seen, certain)
        return None, Danger(core, certain)

    def _head_on(self, state: State, trains: set[int]) -> int | None:
        """A train that one of `trains` could not get past, even with the layout to themselves."""
        for train in sorted(trains):
            own = state[train]
            for other, place in state.items():
                if place.holds & own.may and own.holds & place.may and other != train:
                    if (own, place) not in self._pairs:
                        moves, danger = self._search({0: own, 1: place}, {0, 1}, 0, self.budget, {})
                        self._pairs[own, place] = moves is None and danger.certain
                    if self._pairs[own, place]:
                        return other
        return None


def _in_the_way(state: State, trains: set[int], bars: Bars) -> State:
    """`trains`, those in their way, those in the way of those, and so on."""
    found = {train: state[train] for train in sorted(trains)}
    rest = {train: berth for train, berth in state.items() if train not in found}
    new = found
    while new and rest:
        wanted = reduce(or_, (berth.may for berth in new.values()))
        first = {other for train in new for other, _ in bars.get(train, ())} if bars else ()
        new = {train: berth for train, berth in rest.items() if berth.holds & wanted or train in first}
        for train in new:
            found[train] = rest.pop(train)
    return found


def _held(state: State) -> int:
    return reduce(or_, (berth.holds for berth in state.values()), 0)


def _shut(state: State, train: int, held: int, closed: int, bars: Bars) -> int:
    """What a train cannot take now. Closed track counts only if it has another way."""
    berth = state[train]
    shut = held & ~berth.holds | closed & ~berth.must if closed else held & ~berth.holds
    for first, resources in bars.get(train, ()):
        if first in state and state[first].may & resources:
            shut |= resources & ~berth.holds
    return shut


def _run_out(state: State, wanted: set[int], closed: int, bars: Bars) -> tuple[State, list[_Move]]:
    """Take away each train that has a clear run to its end, until `wanted` are gone or none has."""
    held, left = _held(state), len(wanted)
    moves: list[_Move] = []
    before = -1
    while left and len(moves) > before:
        before = len(moves)
        for train, berth in list(state.items()):
            shut = _shut(state, train, held, closed, bars)
            if not berth.must & shut and (not berth.usual & shut or _way_out(berth, shut) is not None):
                moves.append(_Move(train, berth, shut))
                held &= ~berth.holds
                del state[train]
                if not (left := left - (train in wanted)):
                    break
    return state, moves


def _way_out(start: Berth, shut: int) -> list[Route] | None:
    """Routes from `start` to the end that keep off `shut`."""
    way: list[Route] = []
    choices, tried = [iter(start.routes)], {start}
    while (way[-1].to if way else start).routes:
        for route in choices[-1]:
            if not (route.needs | route.to.must) & shut and route.to not in tried:
                tried.add(route.to)
                way.append(route)
                choices.append(iter(route.to.routes))
                break
        else:
            if not way:
                return None
            way.pop()
            choices.pop()
    return way


def _locked(state: State) -> bool:
    """Whether some trains stand in each other's way, so that none of them can ever move."""
    stuck = list(state.values())
    while stuck:
        held = reduce(or_, (berth.holds for berth in stuck))
        still = [b for b in stuck if b.routes and all(route.needs & held & ~b.holds for route in b.routes)]
        if len(still) == len(stuck):
            return True
        stuck = still
    return False


def _moves(state: State, moving: set[int], closed: int, bars: Bars) -> Iterator[_Move]:
    """Each move that can be made, the most promising last."""
    held = _held(state)
    for train in sorted(state, key=lambda train: (train in moving, -train)):
        berth, shut = state[train], _shut(state, train, held, closed, bars)
        for route in reversed(berth.routes):
            if not route.needs & shut:
                routes = [route]
                while (onward := _no_use_stopping(state, train, routes[-1].to)) and not onward.needs & shut:
                    routes.append(onward)
                yield _Move(train, berth, routes=tuple(routes))


def _no_use_stopping(state: State, train: int, berth: Berth) -> Route | None:
    """The route on along plain line, if each train that it could hinder is hindered as much at `berth`."""
    if len(berth.routes) != 1 or berth.routes[0].junctions:
        return None
    taken = berth.routes[0].to.holds
    hindered = (place for other, place in state.items() if other != train and place.may & taken)
    return berth.routes[0] if all(place.must & berth.holds for place in hindered) else None
