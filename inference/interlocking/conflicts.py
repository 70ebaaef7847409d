"""Finds what two routes both want, and asks the rules whether that keeps them from being set together.

A *lock* is a route with its flanks, or one of its overlaps with its flanks. Many locks make the same claim, so the
rules are asked once for each pair of claims. A set of routes is the bits of an integer.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from inference.interlocking.lineside import SURVEY_ERROR, Lineside
from inference.interlocking.rulings import Rulings
from kb.model.fouling import Clearances
from kb.model.interlocking import Flank, InterlockingRoute, LockedWay, Part, RouteConflict
from kb.model.route_tables import Position

MAX_CONFLICTS = 500_000
_CAUSES = ("opposing moves", "points", "shared track", "overlap", "flank")  # the chief one first

Causes = dict[str, RouteConflict]  # by the other route


class TooManyConflictsError(Exception):
    """The table would pass the limit."""


class RouteConflicts(NamedTuple):
    """What one route conflicts with, when each other route has its usual overlap."""

    itself: Causes  # whichever overlap it has
    overlaps: list[Causes]  # the further routes that each of its overlaps rules out

    @property
    def usual(self) -> Causes:
        return self.itself | (self.overlaps[0] if self.overlaps else {})


class _Claim(NamedTuple):
    over: str
    at: str
    how: Any  # the extent and direction, the leg, or the positions that will do. With none, it cannot be shared
    part: Part
    route_kind: str
    trailing: bool = False


def conflicts_of(
    lineside: Lineside, rulings: Rulings, routes: Mapping[str, InterlockingRoute]
) -> dict[str, RouteConflicts]:
    return _ConflictFinder(lineside, rulings, routes).found()


class _ConflictFinder:
    def __init__(self, lineside: Lineside, rulings: Rulings, routes: Mapping[str, InterlockingRoute]) -> None:
        self.lineside, self.rulings, self.routes, self.ids = lineside, rulings, routes, list(routes)
        self.foul = self._foul_parts()
        # The routes that make each claim, by what it is over. The flag is for a claim by the usual overlap.
        self.makers = defaultdict[tuple[str, str], dict[tuple[_Claim, bool], int]](dict)
        self.starting, self.ending = defaultdict[str, int](int), defaultdict[str, int](int)  # train routes, by signal
        self.claims = {id: self._of_route(route) for id, route in routes.items()}
        for number, (id, route) in enumerate(routes.items()):
            for for_overlap, claims in zip((False, True), self.claims[id], strict=False):
                for claim in claims:
                    makers, key = self.makers[claim.over, claim.at], (claim, for_overlap)
                    makers[key] = makers.get(key, 0) | 1 << number
            if route.kind == "train":
                self.starting[route.start] |= 1 << number
                self.ending[route.end] |= 1 << number
        self._rivals: dict[tuple[_Claim, bool], dict[RouteConflict, list[int]]] = {}

    def found(self) -> dict[str, RouteConflicts]:
        found, total = {}, 0
        for number, (id, route) in enumerate(self.routes.items()):
            own, *overlaps = self.claims[id]
            before = self.ending[route.start] if route.kind == "train" else 0
            itself, taken = self._against(own, 0, before, 1 << number)
            found[id] = RouteConflicts(
                itself, [self._against(one, self.starting[route.end], before, taken)[0] for one in overlaps]
            )
            if (total := total + len(found[id].usual)) > 2 * MAX_CONFLICTS:
                raise TooManyConflictsError
        return found

    def _against(self, claims: Iterable[_Claim], after: int, before: int, taken: int) -> tuple[Causes, int]:
        """The routes that one lock conflicts with, apart from those that are `taken`, and then all of these.

        Those `after` it go on from its overlap's signal. Those `before` it have their overlap at its start.
        """
        rivals = defaultdict[RouteConflict, int](int)
        for claim in claims:
            for follows in (False, True) if after or before else (False,):
                for conflict, (bodies, overlaps) in self._rivals_of(claim, follows).items():
                    turn = 0 if follows else -1  # either the routes that follow, or all the others
                    rivals[conflict] |= bodies & (after ^ turn) | overlaps & ((after | before) ^ turn)
        causes: dict[int, RouteConflict] = {}
        for conflict in sorted(rivals, key=lambda one: _CAUSES.index(one.cause)):
            causes |= dict.fromkeys(_bits(rivals[conflict] & ~taken), conflict)
            taken |= rivals[conflict]
        return {self.ids[number]: causes[number] for number in sorted(causes)}, taken

    def _rivals_of(self, claim: _Claim, follows: bool) -> dict[RouteConflict, list[int]]:
        """The routes that the rules keep apart from a claim: for themselves, and for their usual overlap."""
        if (claim, follows) not in self._rivals:
            rivals = self._rivals[claim, follows] = {}
            for (other, for_overlap), makers in self.makers[claim.over, claim.at].items():
                if self._at_odds(claim, other) and (conflict := self._judged(claim, other, follows)):
                    rivals.setdefault(conflict, [0, 0])[for_overlap] |= makers
        return self._rivals[claim, follows]

    def _at_odds(self, one: _Claim, other: _Claim) -> bool:
        a, b = one.how, other.how
        if one.over == "track":
            return bool(max(a[0], b[0]) < min(a[1], b[1]))
        if one.over == "fouling":
            return b in self.lineside.layout.derived(Clearances).beside(a ^ 1)
        return set(a).isdisjoint(b)

    def _judged(self, one: _Claim, other: _Claim, follows: bool) -> RouteConflict | None:
        opposing, parts = one.over == "track" and one.how[2] != other.how[2], tuple(sorted((one.part, other.part)))
        fact: dict[str, Any] = {
            "over": one.over,
            "at": one.at,
            "parts": parts,
            "kinds": tuple(sorted((one.route_kind, other.route_kind))),
        }
        fact |= {"opposing": opposing, "trailing": one.trailing or other.trailing, "follows": follows}
        if not (ruling := self.rulings.on("clash", fact)) or not ruling.verdict.bans:
            return None
        rule = next(fired.rule.id for fired in ruling.verdict.fired if fired.rule.action.kind == "forbid")
        if parts[0] != "route":
            return RouteConflict(parts[0], one.at, rule)
        return RouteConflict(
            "opposing moves" if opposing else "points" if one.over == "points" else "shared track", one.at, rule
        )

    def _of_route(self, route: InterlockingRoute) -> list[list[_Claim]]:
        """The claims of the route itself, and then of each overlap."""
        kind = route.kind
        own = [*self._of_way(route.way, "route", kind), *_of_flanks(route.flanks or (), kind)]
        own += (_Claim("signal", name, ("proceed",), "route", kind) for name in (route.start, *route.signals))
        own += (_Claim("derailer", name, ("off",), "route", kind) for name in route.derailers)
        return [own, *([*self._of_way(o.way, "overlap", kind), *_of_flanks(o.flanks, kind)] for o in route.overlaps)]

    def _of_way(self, way: LockedWay, part: Part, kind: str) -> Iterator[_Claim]:
        network, spans = self.lineside.network, self.lineside.spans(way.stretches)
        for course, near, far in spans:
            length = network.length[course]
            low, high = (length - far, length - near) if course & 1 else (near, far)
            yield _Claim("track", network.track(course), (low, high, course & 1), part, kind)
        for passage in self.lineside.passages(spans):
            if passage.lie is not None:
                position: Position = network.lies(passage.node)[passage.lie]
                trailing = part == "overlap" and len(self.lineside.onward(passage.before)) == 1
                yield _Claim("points", passage.node, (position,), part, kind, trailing)
            if passage.kind != "joint":
                yield _Claim("junction", passage.node, (), part, kind)
        for course, near, far in spans:
            for low, high, node, leg in self.foul.get(course, ()):
                if max(low, near) < min(high, far):
                    yield _Claim("fouling", node, leg, part, kind)
        yield from (_Claim("section", name, (), part, kind) for name in way.sections)

    def _foul_parts(self) -> dict[int, list[tuple[int, int, str, int]]]:
        """By course: where each foul part begins and ends, its junction, and the course by which it leaves that."""
        network, clearances = self.lineside.network, self.lineside.layout.derived(Clearances)
        found = defaultdict[int, list[tuple[int, int, str, int]]](list)
        for node, clearance in clearances.of.items():
            for leg in (network.course(track, node) ^ 1 for track in network.layout.tracks_at[node]):
                for course, reach in clearances.within(leg, clearance) if clearances.beside(leg ^ 1) else ():
                    found[course].append((0, reach - SURVEY_ERROR, node, leg))
                    found[course ^ 1].append(
                        (network.length[course] - reach + SURVEY_ERROR, network.length[course], node, leg)
                    )
        return found


def _of_flanks(flanks: Sequence[Flank], kind: str) -> Iterator[_Claim]:
    return (_Claim(one.kind, one.id, one.positions, "flank", kind) for flank in flanks for one in flank.by)


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1
