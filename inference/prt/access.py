"""Where and when the rules let a trip go. Trips that the rules cannot tell apart share the answer."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from inference.engine.session import Ruling, Session
from inference.prt.timed_bans import Ban, TimedBans, open_rules, outcome
from kb.facts.prt import BY_ENTRY, arc_fact, visit_fact
from kb.language.expression import Expression
from kb.model.guideway import Guideway
from kb.model.prt import Service
from kb.units import DAY_S
from solvers.prt.graph import GuidewayGraph, NumberedArc
from solvers.prt.problem import Span

_KEPT_CLASSES = 256
_KEPT_GRAPHS = 8  # each keeps its own shortest ways


@dataclass(frozen=True)
class Access:
    """The arcs that a kind of trip can use, and when."""

    banned: frozenset[int]  # the arcs that it can never use
    closed: dict[int, list[Span]]  # the ticks at which it cannot enter others
    arcs: list[dict[str, Any]]  # their facts, with what the rules concluded of them
    good_until: float


class AccessRules:
    """Evaluates the rules about arcs, once for all the trips that the rules treat alike."""

    def __init__(
        self, guideway: Guideway, service: Service, session: Session, note: Callable[[Ruling | None], None]
    ) -> None:
        self.guideway, self.service, self.session, self.note = guideway, service, session, note
        index = guideway.index
        self.links = [
            NumberedArc(n, index[arc.start], index[arc.end], arc.sectors) for n, arc in enumerate(guideway.arcs)
        ]
        self.graph = lru_cache(maxsize=_KEPT_GRAPHS)(self._graph)
        self._visits = TimedBans(session, "visit", BY_ENTRY)
        self._classes: dict[Hashable, Access] = {}
        self._tests, self._fields = self._told_apart_by()

    def access(self, trip: dict[str, Any]) -> Access:
        """What a trip may use. Trips must be asked about in the order of their ticks."""
        key = tuple([trip[name] for name in self._fields])
        if self._tests:
            facts = {**self.session.context, "trip": trip}
            key += tuple([outcome(test, facts) for test in self._tests])
        access = self._classes.get(key)
        if access is None or trip["tick"] >= access.good_until:
            if len(self._classes) >= _KEPT_CLASSES:
                del self._classes[next(iter(self._classes))]
            access = self._classes[key] = self.evaluate_arcs(trip)
        return access

    def evaluate_arcs(self, trip: dict[str, Any]) -> Access:
        """Evaluate the rules on every arc, for one trip."""
        now, arcs = trip["tick"], [arc_fact(arc) for arc in self.guideway.arcs]
        banned, closed = set(), {}
        for number, arc in enumerate(arcs):
            bans = self.bans(arc, trip)
            for ban in bans:
                self.note(ban.ruling)
            spans = _joined([(ban.first, ban.end) for ban in bans])
            if spans == [(now, math.inf)]:
                banned.add(number)
            elif spans:
                closed[number] = spans
        # It is worth surveying again once an arc has closed for good, or the last closure is over.
        for_good = [spans[-1][0] for spans in closed.values() if spans[-1][1] == math.inf]
        good_until = min(for_good) if for_good else max((spans[-1][1] for spans in closed.values()), default=math.inf)
        if self._visits.daily:
            good_until = min(good_until, now + DAY_S / self.service.tick_s)
        return Access(frozenset(banned), closed, arcs, good_until)

    def bans(self, arc: dict[str, Any], trip: dict[str, Any]) -> list[Ban]:
        """The ticks at which the trip may not enter an arc."""
        ruling = self.session.evaluate("arc", arc=arc, trip=trip)
        if ruling and ruling.verdict.bans:
            return [Ban(trip["tick"], math.inf, ruling)]
        return self._visits.bans(partial(visit_fact, arc["sectors"], self.service), trip["tick"], arc=arc, trip=trip)

    def _graph(self, banned: frozenset[int]) -> GuidewayGraph:
        return GuidewayGraph(len(self.guideway.nodes), [link for link in self.links if link.arc not in banned])

    def _told_apart_by(self) -> tuple[list[Expression], list[str]]:
        """What tells trips apart: the rules' conditions on the trip alone, and the fields compared with arcs."""
        tests, fields = [], set()
        for subject in ("arc", "visit"):
            for rule, conditions in open_rules(self.session, subject).items():
                for part in (*conditions, *rule.action.values.values()):
                    read = {name for fact, name in part.reads if fact == "trip"}
                    if read and not any(fact in ("arc", "visit") for fact, _ in part.reads):
                        tests.append(part)
                    else:
                        fields |= read
        return tests, sorted(fields)


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for first, end in spans:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == first else first, end))
    return joined
