"""The steps of earlier jobs, kept for later ones on the same layout and rules.

A step is kept with the tracks that it depends on. It serves any job that does not begin, end or fetch on one of
them, in any state that is the same there. Only reversals depend on the consist's length, and most of those can be
stretched to another.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Set
from contextlib import contextmanager
from threading import Lock
from typing import NamedTuple

from inference.shunting.search.move import GOAL, ORIGIN, Move, Place
from inference.shunting.search.move_builder import Driver
from inference.shunting.search.reversal import Turn
from inference.shunting.search.site import Leg
from inference.shunting.search.steps import Step, chances, steps_back, steps_on
from kb.model.layout import Layout

START, FINISH = 0, 1  # the nodes of ORIGIN and GOAL

_STORES_KEPT = 4  # for one layout
_LENGTHS_KEPT = 8
_JUDGED_IN_STEPS = ("track", "passage", "signal", "obstacle", "reversal", "stop")


class Arc(NamedTuple):
    source: int
    target: int
    move: Move
    turn: Turn | None
    choice: bytes  # its place among the arcs from `source`; a route's choices settle its ties


class Nodes:
    """Numbers the places as they are met."""

    def __init__(self, places: Iterable[Place] = (ORIGIN, GOAL)) -> None:
        self.places = list(places)
        self._numbers = {place: node for node, place in enumerate(self.places)}

    def arcs(self, source: int, steps: list[Step], group: int = 0) -> list[Arc]:
        return [
            Arc(source, self._number(target), move, turn, group.to_bytes(2) + index.to_bytes(3))
            for index, (move, target, turn) in enumerate(steps)
        ]

    def _number(self, place: Place) -> int:
        if (node := self._numbers.get(place)) is None:
            node = self._numbers[place] = len(self.places)
            self.places.append(place)
        return node


class _Kept(NamedTuple):
    arcs: list[Arc]
    tracks: Set[int]  # that they depend on


class _Stretchable(NamedTuple):
    """A reversal as it was worked out for one `length`, and how much longer or shorter a consist it holds for."""

    arc: Arc
    tracks: Set[int]
    length: int
    leeway: range


class Store:
    def __init__(self, legs: list[Leg], any_turn: bool) -> None:
        self.legs, self.any_turn = legs, any_turn
        self.nodes = Nodes()
        self._onward: dict[int, tuple[list[Arc], list[Turn]]] = {}  # by node
        self._stretchable: dict[tuple[int, int], list[_Stretchable]] = {}  # by node and turn
        self._by_lengths: dict[tuple[int, ...], dict[int, _Kept]] = {}  # all the arcs from each node
        self._lock = Lock()

    @contextmanager
    def opened(self, driver: Driver) -> Iterator[Callable[[int], list[Arc]]]:
        """Gives one job the arcs from any node that it has reached."""
        with self._lock:
            ready, own = self._ready_for(driver), driver.own_tracks

            def arcs_from(node: int) -> list[Arc]:
                kept = ready.get(node)
                return kept.arcs if kept and own.isdisjoint(kept.tracks) else self._arcs(driver, node, ready)

            yield arcs_from

    def without(self, changed: set[int], legs: list[Leg]) -> "Store":
        """A copy for other `legs`, less all that depends on the tracks that have changed."""
        network, copy = legs[0].site.network, Store(legs, self.any_turn)
        ends = (course for track in changed for course in (2 * track, 2 * track + 1))
        stale = changed | {passage.onto >> 1 for course in ends for passage in network.passages[course]}
        with self._lock:
            for leg, earlier in zip(legs, self.legs, strict=True):
                leg.verdicts = earlier.verdicts.without(stale)
            places = self.nodes.places
            copy.nodes = Nodes(places)
            copy._onward = {node: on for node, on in self._onward.items() if places[node].course >> 1 not in stale}
            for turn, ways in self._stretchable.items():
                copy._stretchable[turn] = [way for way in ways if stale.isdisjoint(way.tracks)]
            if ready := self._by_lengths.get(lengths := tuple(leg.length for leg in legs)):
                copy._by_lengths[lengths] = {n: kept for n, kept in ready.items() if stale.isdisjoint(kept.tracks)}
        return copy

    def _ready_for(self, driver: Driver) -> dict[int, _Kept]:
        lengths = tuple(leg.length for leg in driver.legs)
        ready = self._by_lengths[lengths] = self._by_lengths.pop(lengths, {})
        if len(self._by_lengths) > _LENGTHS_KEPT:
            del self._by_lengths[next(iter(self._by_lengths))]
        return ready

    def _arcs(self, driver: Driver, node: int, ready: dict[int, _Kept]) -> list[Arc]:
        place = self.nodes.places[node]
        tracks: Set[int] = {place.course >> 1}
        usual = node != START and place.left and not place.behind and driver.own_tracks.isdisjoint(tracks)
        if not usual or (onward := self._onward.get(node)) is None:
            onward = self.nodes.arcs(node, steps_on(driver, place, any_turn=self.any_turn)), chances(driver, place)
            if usual:
                self._onward[node] = onward
        arcs, turns = onward
        for number, turn in enumerate(turns, 1):
            back = self._reversal(driver, node, number, turn, usual)
            arcs, tracks = arcs + back.arcs, back.tracks if number == 1 else tracks | back.tracks
        if usual and driver.own_tracks.isdisjoint(tracks):
            ready[node] = _Kept(arcs, tracks)
        return arcs

    def _reversal(self, driver: Driver, node: int, number: int, turn: Turn, usual: bool) -> _Kept:
        length, own = driver.legs[turn.place.leg].length, driver.own_tracks
        for arc, tracks, drawn_for, leeway in self._stretchable.get((node, number), ()):
            if length - drawn_for in leeway and own.isdisjoint(tracks):
                return _Kept([Arc(node, arc.target, arc.move.stretched(length - drawn_for), *arc[3:])], tracks)
        steps, tracks, leeway = steps_back(driver, turn)
        arcs = self.nodes.arcs(node, steps, number)
        if leeway and usual and own.isdisjoint(tracks):
            self._stretchable.setdefault((node, number), []).insert(0, _Stretchable(arcs[0], tracks, length, leeway))
            del self._stretchable[node, number][_LENGTHS_KEPT:]
        return _Kept(arcs, tracks)


def store_for(driver: Driver, any_turn: bool) -> Store:
    """The store of the jobs like this one, brought up to its state. Its legs take over that store's verdicts."""
    site, legs, kind = driver.site, driver.legs, (_kind_of_job(driver), any_turn)
    shelf = site.layout.derived(_shelf)
    store = shelf.pop(kind, None)
    # Each job adds the places where it begins, so a store that has grown large is begun afresh.
    if store is None or len(store.nodes.places) > 4 * len(site.network.length) + 20_000:
        store = Store(legs, any_turn)
    elif changed := site.changes_from(store.legs[0].site):
        store = store.without(changed, legs)
    for leg, earlier in zip(legs, store.legs, strict=True):
        leg.verdicts = earlier.verdicts
    shelf[kind] = store
    for oldest in list(shelf)[:-_STORES_KEPT]:
        shelf.pop(oldest, None)
    # A ruling on a booking holds for this job alone, since it turns on how soon the consist could be there.
    return store.without({track for _, track in driver.booked}, legs) if driver.booked else store


def _shelf(_: Layout) -> dict[Hashable, Store]:
    return {}


def _kind_of_job(driver: Driver) -> Hashable:
    """Equal for two jobs whose steps are the same, apart from their ends, their state and their length."""
    rules = tuple(leg.hearing.signature(*_JUDGED_IN_STEPS) for leg in driver.legs)
    # No reversal can be stretched where a rule asks how much room it needs.
    lengths = tuple(leg.length for leg in driver.legs if leg.hearing.weighs("reversal") & {"needed_m", "room_m"})
    return rules, lengths, driver.job.fetch, driver.job.via, driver.pace, driver.ranking.measures
