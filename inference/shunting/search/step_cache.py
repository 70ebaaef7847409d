"""Caches the steps of earlier jobs, for later ones on the same layout and rules.

A step is stored with the tracks that it depends on. A later job can use it unless it begins, ends or fetches on one of
those tracks. A new length adjusts the cached reversals. A new state discards only the steps that it affects.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Set
from contextlib import contextmanager
from threading import Lock
from typing import NamedTuple

from inference.shunting.search.move import GOAL, ORIGIN, DrawUp, Footprint, Move, Place
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.reversal import Reversal
from inference.shunting.search.site import Leg, Site
from inference.shunting.search.steps import Step, possible_reversals, steps_back, steps_on
from kb.facts.common import turntables_taking
from kb.model.layout import Layout
from kb.model.neighbours import Neighbours

START, FINISH = 0, 1  # the nodes of ORIGIN and GOAL

_CACHES_KEPT = 4  # for one layout, and as many again for finding the deciding rules
_LENGTHS_KEPT = 8
_JUDGED_IN_STEPS = (
    "track",
    "run",
    "passage",
    "signal",
    "equipment",
    "obstacle",
    "reversal",
    "stop",
    "stand",
    "occupation",
)


class StepArc(NamedTuple):
    """A step as an arc of the graph, between two numbered places."""

    source: int
    target: int
    move: Move
    turn: Reversal | None
    choice: bytes  # its place among the arcs from `source`; a route's choices settle its ties


class Nodes:
    """Numbers the places as they are met."""

    def __init__(self, places: Iterable[Place] = (ORIGIN, GOAL)) -> None:
        self.places = list(places)
        self._numbers = {place: node for node, place in enumerate(self.places)}

    def arcs(self, source: int, steps: list[Step], group: int = 0) -> list[StepArc]:
        return [
            StepArc(source, self._number(target), move, turn, group.to_bytes(2) + index.to_bytes(3))
            for index, (move, target, turn) in enumerate(steps)
        ]

    def _number(self, place: Place) -> int:
        if (node := self._numbers.get(place)) is None:
            node = self._numbers[place] = len(self.places)
            self.places.append(place)
        return node


class _CachedSteps(NamedTuple):
    arcs: list[StepArc]
    tracks: Set[int]  # that they depend on


class _Stretchable(NamedTuple):
    """A reversal as it was worked out for one `length`, and how much longer or shorter a consist it holds for."""

    arc: StepArc
    tracks: Set[int]
    length: int
    leeway: range


class _ForLength(NamedTuple):
    """What holds for consists of one length only."""

    ready: dict[int, _CachedSteps]  # all the arcs from each node
    draw_ups: dict[Hashable, DrawUp]
    footprints: dict[Hashable, Footprint]


class StepCache:
    """The steps from each place, for one kind of job."""

    def __init__(self, legs: list[Leg], any_turn: bool) -> None:
        self.legs, self.any_turn = legs, any_turn
        self.nodes = Nodes()
        self._onward: dict[int, tuple[list[StepArc], list[Reversal]]] = {}  # by node
        self._stretchable: dict[tuple[int, int], list[_Stretchable]] = {}  # by node and turn
        self._by_lengths: dict[tuple[int, ...], _ForLength] = {}
        self._lock = Lock()

    @contextmanager
    def opened(self, builder: MoveBuilder) -> Iterator[Callable[[int], list[StepArc]]]:
        """Lock the cache for one job, and give a function from a node to its arcs."""
        with self._lock:
            ready, builder.shared_draw_ups, builder.footprints = self._ready_for(builder)
            own = builder.own_tracks

            def arcs_from(node: int) -> list[StepArc]:
                kept = ready.get(node)
                return kept.arcs if kept and own.isdisjoint(kept.tracks) else self._arcs(builder, node, ready)

            yield arcs_from

    def without(self, changed: set[int], legs: list[Leg]) -> "StepCache":
        """A copy for other `legs`, without the steps that depend on the `changed` tracks."""
        network, copy = legs[0].site.network, StepCache(legs, self.any_turn)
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
            if known := self._by_lengths.get(lengths := tuple(leg.length for leg in legs)):
                ready = {node: kept for node, kept in known.ready.items() if stale.isdisjoint(kept.tracks)}
                copy._by_lengths[lengths] = _ForLength(ready, {}, known.footprints)
        return copy

    def _ready_for(self, builder: MoveBuilder) -> _ForLength:
        lengths = tuple(leg.length for leg in builder.legs)
        ready = self._by_lengths[lengths] = self._by_lengths.pop(lengths, _ForLength({}, {}, {}))
        if len(self._by_lengths) > _LENGTHS_KEPT:
            del self._by_lengths[next(iter(self._by_lengths))]
        return ready

    def _arcs(self, builder: MoveBuilder, node: int, ready: dict[int, _CachedSteps]) -> list[StepArc]:
        place = self.nodes.places[node]
        tracks: Set[int] = {place.course >> 1}
        usual = node != START and place.left and not place.behind and builder.own_tracks.isdisjoint(tracks)
        if not usual or (onward := self._onward.get(node)) is None:
            onward = (
                self.nodes.arcs(node, steps_on(builder, place, any_turn=self.any_turn)),
                possible_reversals(builder, place),
            )
            if usual:
                self._onward[node] = onward
        arcs, turns = onward
        for number, turn in enumerate(turns, 1):
            back = self._reversal(builder, node, number, turn, usual)
            arcs, tracks = arcs + back.arcs, back.tracks if number == 1 else tracks | back.tracks
        if usual and builder.own_tracks.isdisjoint(tracks):
            ready[node] = _CachedSteps(arcs, tracks)
        return arcs

    def _reversal(self, builder: MoveBuilder, node: int, number: int, turn: Reversal, usual: bool) -> _CachedSteps:
        length, own = builder.legs[turn.place.leg].length, builder.own_tracks
        for arc, tracks, drawn_for, leeway in self._stretchable.get((node, number), ()):
            if length - drawn_for in leeway and own.isdisjoint(tracks):
                return _CachedSteps(
                    [StepArc(node, arc.target, arc.move.stretched(length - drawn_for), *arc[3:])], tracks
                )
        steps, tracks, leeway = steps_back(builder, turn)
        arcs = self.nodes.arcs(node, steps, number)
        if leeway and usual and own.isdisjoint(tracks):
            self._stretchable.setdefault((node, number), []).insert(0, _Stretchable(arcs[0], tracks, length, leeway))
            del self._stretchable[node, number][_LENGTHS_KEPT:]
        return _CachedSteps(arcs, tracks)


_Caches = dict[tuple[Hashable, frozenset[str] | None], StepCache]  # by the kind of job, and the rules that it mutes


def cache_for(builder: MoveBuilder, any_turn: bool) -> StepCache:
    """The cache for jobs like this one, updated to its state. The job's legs take over the cache's verdicts."""
    site, legs, kind = builder.site, builder.legs, (_kind_of_job(builder), any_turn)
    caches, muted = site.layout.derived(_caches), legs[0].session.engine.muted_ids
    cache, stale = caches.pop((kind, muted), None), set[int]()
    if cache is None and muted is not None:
        cache, stale = _borrowed(caches, kind, muted)
    # Each job adds the places where it begins, so a cache that has grown large is begun again.
    if cache is None or len(cache.nodes.places) > 4 * len(site.network.length) + 20_000:
        cache = StepCache(legs, any_turn)
    elif (changed := _changed(builder, cache.legs[0].site) | stale) or cache.legs[0].session.engine.muted_ids != muted:
        cache = cache.without(changed, legs)
    for leg, earlier in zip(legs, cache.legs, strict=True):
        leg.verdicts = earlier.verdicts
    caches[kind, muted] = cache
    for oldest in [key for key in list(caches) if (key[1] is None) == (muted is None)][:-_CACHES_KEPT]:
        caches.pop(oldest, None)
    # A ruling on a booking holds for this job alone, since it turns on how soon the consist could be there.
    return cache.without({track for _, track in builder.booked}, legs) if builder.booked else cache


def _caches(_: Layout) -> _Caches:
    return {}


def _borrowed(caches: _Caches, kind: Hashable, muted: frozenset[str]) -> tuple[StepCache | None, set[int]]:
    """The cache of this kind with the most nearly the same rules muted, and the tracks where the others fired."""
    alike = [(muted ^ (other or frozenset()), cache) for (of, other), cache in list(caches.items()) if of == kind]
    if not alike:
        return None, set()
    rules, cache = min(alike, key=lambda one: len(one[0]))
    return cache, set[int]().union(*(leg.verdicts.fired_on.get(rule, ()) for leg in cache.legs for rule in rules))


def _changed(builder: MoveBuilder, earlier: Site) -> set[int]:
    """The tracks on which the rules may say something else in this job's state."""
    changed, network = builder.site.changes_from(earlier), builder.network
    if builder.legs[0].tracks.reads_neighbours:
        beside = builder.site.layout.derived(Neighbours).of
        changed |= {network.index[name] for track in changed for name in beside(network.names[track])}
    return changed


def _kind_of_job(builder: MoveBuilder) -> Hashable:
    """Equal for two jobs whose steps are the same, but for their ends, state, length and muted rules."""
    rules = tuple(
        (leg.session.signature_unmuted(*_JUDGED_IN_STEPS), leg.has_shortcuts, leg.prices_standing)
        for leg in builder.legs
    )
    # No reversal can be stretched where a rule asks how much room it needs, or where it stands.
    by_length = (
        leg for leg in builder.legs if leg.session.weighs("reversal") & {"needed_m", "room_m"} or "stand" in leg.judges
    )
    lengths = tuple(leg.length for leg in by_length)
    now = builder.site.state.now if any("occupation" in leg.judges for leg in builder.legs) else None
    turntables = tuple(turntables_taking(builder.site.layout, leg.length / 1000) for leg in builder.legs)
    job = builder.job.fetch, builder.job.via, builder.judges_runs and bool(builder.job.loco)
    return rules, lengths, now, turntables, job, builder.pace, builder.ranking.measures
