"""Finds the trains that want a route's track before the train that asks for it would have cleared it."""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_

from kb.model.simulation import Cause, Conflict
from solvers.simulation.blocks import Blocks
from solvers.simulation.itinerary import HoldingPoint, SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.problem import Claim, Dispatcher, Settings
from solvers.simulation.refusal import RouteRefusal

# Whether an order or a hold would keep a train from a route, if it asked for that at a place and time.
Detained = Callable[[MovingTrain, HoldingPoint, SignalRoute, float], bool]


class Conflicts:
    """Asks the dispatcher which train goes first where two want the same track, and records the answers."""

    def __init__(self, blocks: Blocks, settings: Settings, dispatcher: Dispatcher, detained: Detained) -> None:
        self.blocks, self.settings, self.dispatcher, self.detained = blocks, settings, dispatcher, detained
        self.settled: list[Conflict] = []
        self._won: list[Conflict] = []

    def give_way(
        self, moving: MovingTrain, route: SignalRoute, now: float, trains: Iterable[MovingTrain]
    ) -> RouteRefusal | None:
        """Why `moving` must let another train go first, or `None` if it need not.

        It gives way only to a train that is on its way and has nothing standing in its path. The question is asked
        again each time that train moves on or is refused, so giving way cannot lock the line.
        """
        wanted, self._won = route.needs & ~moving.holding.holds, []
        rivals = [other for other in trains if other.holding.may & wanted and other is not moving]
        rivals = [other for other in rivals if not other.barred or other.wakes <= now]
        if not rivals:
            return None
        held = reduce(or_, (other.holding.holds for other in trains))
        clear_s = _clear_s(route, moving)
        clears = max(now, moving.at_holding_point_s) + clear_s
        own = Claim(moving.index, moving.asked, moving.delay(now), clear_s)
        for other in rivals:
            if met := _meeting(other, wanted, held, now, min(clears, now + self.settings.look_ahead_s), self.detained):
                asks, theirs = met
                place = self._place(route, theirs)
                claim = Claim(other.index, asks, other.delay(now), _clear_s(theirs, other))
                first, rule = self.dispatcher.first(own, claim, place, now)
                if first == moving.index:
                    self._won.append(Conflict(now, place, moving.id, other.id, rule))
                elif moving.gave_way.get((other.index, other.holding)) != now:  # rules may go round in a circle
                    moving.gave_way[other.index, other.holding] = now
                    self.settled.append(Conflict(now, place, other.id, moving.id, rule))
                    cause = Cause("rule", rule, place, other.id) if rule else Cause("train", other.id, place)
                    return RouteRefusal(cause, trains=[other])
        return None

    def accept(self) -> None:
        """Record that the route which was last asked about has been given."""
        self.settled += self._won

    def _place(self, route: SignalRoute, theirs: SignalRoute) -> str:
        """The first track that both want, or with only a crossing in common, the track beyond that."""
        cells = [cell for cell in (*route.cells, *(route.behind or ())) if not cell.passage] or [*route.to.body]
        shared = next((cell for cell in cells if theirs.needs >> cell.resource & 1), cells[0])
        return self.blocks.network.track(shared.course)


def _clear_s(route: SignalRoute, moving: MovingTrain) -> float:
    """Roughly how long a train keeps a route: it may have to start, and its tail must clear."""
    stock = moving.planner.stock
    speed = route.length / 1000 / route.run_s if route.run_s else min(stock.max_speed_kmh / 3.6, 20)
    return route.run_s + stock.length_m / speed + speed / moving.planner.forces.powering(0) / 2


def _meeting(
    moving: MovingTrain, wanted: int, held: int, now: float, by: float, detained: Detained
) -> tuple[float, SignalRoute] | None:
    """When, and for which route, the train will ask for some of `wanted`.

    `None` unless that is soon and unavoidable.
    """
    holding, asks, shut = moving.holding, moving.asked, held & ~moving.holding.holds
    while asks <= by and (open_ := [route for route in holding.routes if not route.needs & shut]):
        route = next((route for route in open_ if not route.needs & wanted), None)
        if detained(moving, holding, route or open_[0], max(asks, now)):
            return None
        if route is None:
            return asks, open_[0]
        holding, asks = route.to, max(asks, now) + route.run_s
        if holding.stop is not None:
            call = moving.service.call(holding.stop)
            asks = max(asks + call.dwell_s, call.depart or 0)
    return None
