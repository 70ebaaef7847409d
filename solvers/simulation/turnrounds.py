"""Stock that comes in as some trains and goes out as others: it turns round, or it is joined or divided.

A train leaves the layout at its last call, and the next appears in its place. Meanwhile the platform is kept for the
stock, and a train that needs that platform is held where it will not shut the stock in.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf
from operator import or_

from kb.model.simulation import Cause, Displacement
from solvers.simulation.itinerary import HoldingPoint, SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.refusal import RouteRefusal


@dataclass(eq=False)
class _Turnround:
    incoming: list[MovingTrain]
    outgoing: list[MovingTrain]
    track: str  # that they all use. It is empty if the stock is moved between two
    place: int = 0  # the resources that are kept for it
    begun: bool = False  # the first train has its route there

    def awaited(self) -> list[MovingTrain]:
        """The trains that have yet to be given the place."""
        coming = [one for one in self.incoming if not one.journey.finished]
        return [*coming, *(one for one in self.outgoing if not one.routes)]


class Turnrounds:
    """Makes each train wait for its stock, and keeps the platform for that."""

    def __init__(self, trains: Sequence[MovingTrain]) -> None:
        named, formed = {one.id: one for one in trains}, dict[frozenset[str], list[MovingTrain]]()
        for one in sorted((one for one in trains if one.service.train.formed_from), key=lambda one: one.asked):
            formed.setdefault(frozenset(one.service.train.formed_from), []).append(one)
        self.after: dict[MovingTrain, _Turnround] = {}
        self.before: dict[MovingTrain, _Turnround] = {}
        self.displaced: list[Displacement] = []
        self._kept: dict[_Turnround, None] = {}  # those whose stock is on the layout
        for names, outgoing in formed.items():
            incoming = [named[name] for name in sorted(names)]
            tracks = {one.service.stays_on for one in outgoing}
            turnround = _Turnround(incoming, outgoing, min(tracks))
            if turnround.track:
                turnround.place = _under(outgoing[0].outside.routes[0].to)
            self.after |= dict.fromkeys(incoming, turnround)
            self.before |= dict.fromkeys(outgoing, turnround)

    def waits_for_stock(self, moving: MovingTrain, now: float) -> RouteRefusal | None:
        """Why a train may not appear yet, or leave its first stop."""
        if not (turnround := self.before.get(moving)) or len(moving.routes) > 1:
            return None
        train = moving.service.train
        last = max(turnround.incoming, key=lambda one: one.journey.gone_s)
        ready = last.journey.gone_s + (train.turnround_s or 0)
        cause = Cause("stock", last.id, train.calls[0].track)
        if moving.routes:
            if moving.late_s and (late := moving.service.appears + train.calls[0].dwell_s + moving.late_s) > ready:
                ready, cause = late, moving.late_cause
        elif turnround.track:
            ahead = turnround.outgoing[: turnround.outgoing.index(moving)]
            if waiting := [one for one in ahead if not one.routes]:  # the portions leave in their booked order
                return RouteRefusal(cause._replace(kind="train", name=waiting[-1].id), trains=waiting)
            ready = last.journey.gone_s
        return RouteRefusal(cause, ready, [last]) if now < ready else None

    def keeps_off(self, moving: MovingTrain, route: SignalRoute, others: Iterable[MovingTrain]) -> RouteRefusal | None:
        """Why a route would take a platform that is kept, or would lead to the stock there being shut in."""
        holds = moving.holding.holds
        for turnround in self._kept:
            place, awaited = turnround.place, turnround.awaited()
            if moving in turnround.incoming:
                if not route.to.routes and not turnround.begun:
                    way_out = _needs(one for one in awaited if one is not moving)
                    rivals = [one for one in others if one not in awaited and one.holding.must & place]
                    if first := [one for one in rivals if one.holding.holds & way_out and not one.holding.must & holds]:
                        return RouteRefusal(Cause("train", first[0].id, turnround.track), trains=first)
            elif moving not in turnround.outgoing and moving.holding.may & place:
                ahead = [one for one in turnround.incoming if one.holding.holds & route.to.must]
                way_out = _needs(one for one in awaited if one not in ahead)
                takes = turnround.begun and route.needs & place & ~holds
                shuts_in = (turnround.begun or ahead) and route.to.must & place and route.to.holds & way_out
                if (takes or shuts_in) and not holds & way_out:
                    return RouteRefusal(Cause("train", turnround.outgoing[0].id, turnround.track), trains=awaited)
        return None

    def note(self, moving: MovingTrain, route: SignalRoute, now: float) -> list[MovingTrain]:
        """Record that a route has been given. Returns the trains that may now have their stock."""
        for taken in [one for one in self._kept if one.begun and route.needs & one.place]:
            if moving not in (*taken.incoming, *taken.outgoing):
                self.give_up(taken.outgoing[-1], now)
        if (turnround := self.before.get(moving)) and not turnround.awaited():
            self._kept.pop(turnround, None)
        if not (turnround := self.after.get(moving)) or not turnround.track:
            return []
        self._kept[turnround] = None
        if not moving.journey.finished:
            return []
        if not turnround.begun:
            turnround.begun, turnround.place = True, turnround.place & _under(moving.holding)
            for one in turnround.outgoing:
                one.in_place = True
        return turnround.outgoing if max(one.journey.gone_s for one in turnround.incoming) < inf else []

    def give_up(self, moving: MovingTrain, now: float) -> None:
        """Take the stock of a train off its platform, which is no longer kept."""
        turnround = self.before[moving]
        del self._kept[turnround]
        for one in turnround.outgoing:
            if not one.routes:
                one.in_place = False
                self.displaced.append(Displacement(now, one.id, turnround.track))
        turnround.track = ""


def _under(holding: HoldingPoint) -> int:
    return reduce(or_, (1 << cell.resource for cell in holding.body))


def _needs(trains: Iterable[MovingTrain]) -> int:
    return reduce(or_, (one.holding.must for one in trains), 0)
