"""Finds the trains that want a route's track before the train that asks for it would have cleared it."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from kb.model.simulation import Cause, Conflict
from solvers.simulation.blocks import Blocks
from solvers.simulation.itinerary import SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.problem import Claim, Dispatcher, Settings
from solvers.simulation.refusal import RouteRefusal


class Conflicts:
    def __init__(self, blocks: Blocks, settings: Settings, dispatcher: Dispatcher) -> None:
        self.blocks, self.settings, self.dispatcher = blocks, settings, dispatcher
        self.settled: list[Conflict] = []
        self._won: list[Conflict] = []

    def give_way(
        self, runner: MovingTrain, route: SignalRoute, now: float, trains: Iterable[MovingTrain]
    ) -> RouteRefusal | None:
        """Why `runner` must let another train go first, if it must.

        It gives way only to a train that is on its way and has nothing standing in its path. Each time that
        train moves on or is refused, the question is put again, so giving way cannot lock the line.
        """
        wanted, self._won = route.needs & ~runner.berth.holds, []
        rivals = [other for other in trains if other.berth.may & wanted and other is not runner]
        rivals = [other for other in rivals if not other.barred or other.wakes <= now]
        if not rivals:
            return None
        held = reduce(or_, (other.berth.holds for other in trains))
        clear_s = _clear_s(route, runner)
        clears = max(now, runner.at_berth_s) + clear_s
        own = Claim(runner.index, runner.asked, runner.delay(now), clear_s)
        for other in rivals:
            if met := _meeting(other, wanted, held, now, min(clears, now + self.settings.look_ahead_s)):
                asks, theirs = met
                place = self._place(route, theirs)
                claim = Claim(other.index, asks, other.delay(now), _clear_s(theirs, other))
                first, rule = self.dispatcher.first(own, claim, place, now)
                if first == runner.index:
                    self._won.append(Conflict(now, place, runner.id, other.id, rule))
                elif runner.gave_way.get((other.index, other.berth)) != now:  # rules may go round in a circle
                    runner.gave_way[other.index, other.berth] = now
                    self.settled.append(Conflict(now, place, other.id, runner.id, rule))
                    cause = Cause("rule", rule, place, other.id) if rule else Cause("train", other.id, place)
                    return RouteRefusal(cause, trains=[other])
        return None

    def accept(self) -> None:
        """The route that was last asked about has been given."""
        self.settled += self._won

    def _place(self, route: SignalRoute, theirs: SignalRoute) -> str:
        """The first track that both want, or with only a crossing in common, the track beyond that."""
        cells = [cell for cell in (*route.cells, *(route.behind or ())) if not cell.passage] or [*route.to.body]
        shared = next((cell for cell in cells if theirs.needs >> cell.resource & 1), cells[0])
        return self.blocks.network.track(shared.course)


def _clear_s(route: SignalRoute, runner: MovingTrain) -> float:
    """Roughly how long a train keeps a route: it may have to start, and its tail must clear."""
    stock = runner.planner.stock
    speed = route.length / 1000 / route.run_s if route.run_s else min(stock.max_speed_kmh / 3.6, 20)
    return route.run_s + stock.length_m / speed + speed / runner.planner.forces.powering(0) / 2


def _meeting(runner: MovingTrain, wanted: int, held: int, now: float, by: float) -> tuple[float, SignalRoute] | None:
    """When the train will ask for some of `wanted`, and for which route, if it has no other and that is soon."""
    berth, asks, shut = runner.berth, runner.asked, held & ~runner.berth.holds
    while asks <= by and (open_ := [route for route in berth.routes if not route.needs & shut]):
        route = next((route for route in open_ if not route.needs & wanted), None)
        if route is None:
            return asks, open_[0]
        berth, asks = route.to, max(asks, now) + route.run_s
        if berth.stop is not None:
            call = runner.service.call(berth.stop)
            asks = max(asks + call.dwell_s, call.depart or 0)
    return None
