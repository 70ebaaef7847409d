"""Runs the traffic from event to event. The only event is a train asking for its next route."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import reduce
from heapq import heappop, heappush
from itertools import pairwise
from math import inf
from operator import or_

from kb.model.scenario import Order
from kb.model.simulation import Cause, Throw, Traffic
from solvers.running.ceiling import Limit
from solvers.simulation.blocks import Blocks
from solvers.simulation.conflicts import Conflicts
from solvers.simulation.connections import held_for_connection
from solvers.simulation.deadlock import DeadlockGuard
from solvers.simulation.escape import Bars
from solvers.simulation.incidents import Incidents
from solvers.simulation.interlocking import Interlocking
from solvers.simulation.itinerary import HoldingPoint, SignalRoute, plain_routes
from solvers.simulation.journeys import close_journeys
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.open_line import OpenLine
from solvers.simulation.problem import Settings, SimulationProblem
from solvers.simulation.refusal import RouteRefusal
from solvers.simulation.side_locks import SideLocks
from solvers.simulation.turnrounds import Turnrounds
from solvers.simulation.way import PathFailureError

_CONTENDERS = 8  # of the trains of one kind that wait to appear, so many may ask; the rest queue behind them
_EVENTS_BETWEEN_REPORTS = 200


class EventLoop:
    """Runs the simulation. It answers each train's request for its next route, in order of time."""

    def __init__(self, problem: SimulationProblem, settings: Settings) -> None:
        scenario, services, dispatcher, draws, self.until, locks = problem
        self.settings = settings
        self.blocks = blocks = scenario.layout.derived(Blocks)
        self.moving_trains: list[MovingTrain] = []
        late = [incident for incident in scenario.incidents if incident.late]
        for index, service in enumerate(services):
            own = [incident for incident in late if incident.late == service.train.id]
            try:
                self.moving_trains.append(MovingTrain(index, service, settings, draws[index] if draws else {}, own))
            except PathFailureError as error:
                raise PathFailureError(error.failure._replace(train=index)) from None
        self.named = {moving.id: moving for moving in self.moving_trains}
        self.incidents = Incidents(blocks, scenario, dispatcher)
        self.interlocking = Interlocking(blocks, self.incidents, settings.points_s)
        self.side_locks = locks and SideLocks(self.interlocking, locks, settings)
        self.conflicts = Conflicts(blocks, settings, dispatcher, self._detained)
        self.turnrounds = Turnrounds(self.moving_trains)
        self.bars = self._bars(scenario.orders)
        self.guard = DeadlockGuard([moving.outside for moving in self.moving_trains], self.bars, int(settings.budget))
        ordered = reduce(or_, (blocks.of_track[order.track] for order in scenario.orders), 0)
        itineraries = dict.fromkeys(service.planner.itinerary for service in services)
        self.plain = {route for route in plain_routes(itineraries) if not route.needs & ordered}
        # With stock, passengers or an overlap to wait for, any route may have to be refused.
        linked = self.turnrounds.before or scenario.connections or locks
        open_ = (
            set() if linked else {r for r in self.plain if not r.junctions and not r.needs & self.incidents.resources}
        )
        self.open_line = OpenLine(self.interlocking, self.plain, open_, settings.ahead_s, self.until)
        self.events: list[tuple[float, int]] = []
        self.running: dict[MovingTrain, None] = {}  # on the layout, or about to ask to be
        self.unsafe: set[MovingTrain] = set()  # refused a route for fear of a deadlock
        self._queue_of: dict[
            MovingTrain, deque[MovingTrain]
        ] = {}  # the rest of its kind, in the order that they are due
        self._patient = True  # false as a last resort, when no train gives way or keeps off for a closure's sake
        ordered_trains = {name for order in scenario.orders for name in order.trains}
        self._line_up(ordered_trains | {moving.id for moving in self.turnrounds.before})

    def _bars(self, orders: Sequence[Order]) -> Bars:
        """For each train, those that the orders put before it, and where."""
        bars: dict[int, list[tuple[int, int]]] = {}
        for order in orders:
            track, ahead = self.blocks.of_track[order.track], list[int]()
            for moving in (self.named[name] for name in order.trains):
                for first in ahead:
                    bars.setdefault(moving.index, []).append((first, track))
                # One that may take the other track of a loop cannot answer for those before it.
                ahead = [moving.index] if moving.outside.must & track else [*ahead, moving.index]
        return bars

    def _line_up(self, ordered: set[str]) -> None:
        kinds: dict[object, list[MovingTrain]] = {}
        for moving in sorted(self.moving_trains, key=lambda moving: moving.asked):
            train = moving.service.train
            kind = moving if train.id in ordered else (moving.planner, train.priority, train.tags)
            kinds.setdefault(kind, []).append(moving)
        for moving_trains in kinds.values():
            for ahead, moving in pairwise(moving_trains):
                moving.queued_behind = ahead.id
            queue = deque(moving_trains[_CONTENDERS:])
            self._queue_of |= dict.fromkeys(moving_trains, queue)
            for moving in moving_trains[:_CONTENDERS]:
                self._wake(moving, moving.asked - self.settings.look_ahead_s)

    def run(self, progress: Callable[[int], None] | None = None) -> Traffic:
        events, moving_trains, until, now, count = self.events, self.moving_trains, self.until, 0.0, 0
        while (events or self._last_resort(now)) and events[0][0] <= until:
            time, index = heappop(events)
            if (moving := moving_trains[index]).wakes == time:
                now, moving.wakes, count = time, inf, count + 1
                try:
                    self._ask(moving, now)
                except PathFailureError as error:
                    raise PathFailureError(error.failure._replace(train=index)) from None
                if progress and not count % _EVENTS_BETWEEN_REPORTS:
                    progress(len(moving_trains) - len(self._queue_of))
        stuck = bool(self.running) and not any(moving.wakes < inf for moving in self.running) and not events
        end = close_journeys(moving_trains, now, until, stuck)
        throws = [throw for throw in self.interlocking.throws if throw.start_s <= end]
        journeys = [moving.journey for moving in moving_trains]
        waivers = self.side_locks.waivers if self.side_locks else []
        gave_up, displaced = stuck and self.guard.gave_up, self.turnrounds.displaced
        return Traffic(journeys, throws, self.conflicts.settled, end, stuck, count, gave_up, displaced, waivers)

    def _last_resort(self, now: float) -> bool:
        """When no event is left, let every waiting train ask once more, with none giving way."""
        if self._patient and self.running:
            self._patient = False
            for moving in self.running:
                self._wake(moving, now)
        return bool(self.events)

    def _wake(self, moving: MovingTrain, time: float) -> None:
        if time < moving.wakes:
            moving.wakes = time
            heappush(self.events, (time, moving.index))

    def _ask(self, moving: MovingTrain, now: float) -> None:
        self.running[moving] = None
        if now < moving.asked:  # it is soon to appear, and from now on others may give way to it
            self._wake(moving, moving.asked)
            return
        waits = self.turnrounds.waits_for_stock(moving, now)
        if waits := waits or held_for_connection(moving, self.moving_trains, now):
            self._refuse(moving, now, [waits])
            return
        refusals: list[RouteRefusal] = []
        for route in moving.holding.routes:
            if (refusal := self._try(moving, route, now, refusals[:1])) is None:
                return
            refusals.append(refusal)
        self._refuse(moving, now, refusals)

    def _troubled(self, moving: MovingTrain, route: SignalRoute) -> bool:
        return bool(route.needs & self.incidents.resources) or moving.id in self.incidents.held

    def _try(
        self, moving: MovingTrain, route: SignalRoute, now: float, instead_of: list[RouteRefusal]
    ) -> RouteRefusal | None:
        """Give the route, or say why not."""
        if refusal := self._out_of_turn(moving, moving.holding, route) or self.interlocking.occupied(
            moving, route, now
        ):
            return self._incident_first(moving, route, now) or refusal
        if (
            self.turnrounds.before
            and self._patient
            and (refusal := self.turnrounds.keeps_off(moving, route, self.running))
        ):
            return refusal
        if self.side_locks and (refusal := self.side_locks.refusal(moving, route, now)):
            return refusal
        throws = self.interlocking.to_throw(moving, route, now)
        if isinstance(throws, RouteRefusal):
            return throws
        ready = max((throw.end_s for throw in throws), default=now)
        slows = self.incidents.weigh(moving, route, now, ready) if self._troubled(moving, route) else []
        if isinstance(slows, RouteRefusal):
            return slows
        if route not in self.plain:
            if refusal := self._unsafe(moving, route, now):
                if moving.in_place:
                    self.turnrounds.give_up(moving, now)
                    self._wake_followers(moving, now)
                return refusal
            if (
                self._patient
                and not moving.in_place
                and (refusal := self.conflicts.give_way(moving, route, now, self.running))
            ):
                return refusal
            self.guard.accept()
            if self._patient and not moving.in_place:
                self.conflicts.accept()
        for refusal in instead_of:  # it takes a slower track for the reason that it could not have the quickest
            moving.ledger.wait(now, refusal.cause)
        if ready > now:
            moving.ledger.wait(now, Cause("rule", self.settings.rule, f"points {throws[0].node}"))
            moving.take_care(now)
        self._give(moving, route, now, ready, throws, slows)
        return None

    def _incident_first(self, moving: MovingTrain, route: SignalRoute, now: float) -> RouteRefusal | None:
        """The refusal for an incident that is in force. It counts as the cause even while a train is in the way too."""
        found = self.incidents.weigh(moving, route, now, now) if self._troubled(moving, route) else None
        return found if isinstance(found, RouteRefusal) and found.in_force else None

    def _detained(self, moving: MovingTrain, holding: HoldingPoint, route: SignalRoute, time: float) -> bool:
        return bool(self._out_of_turn(moving, holding, route)) or self.incidents.holds(moving, holding, time)

    def _out_of_turn(self, moving: MovingTrain, holding: HoldingPoint, route: SignalRoute) -> RouteRefusal | None:
        for first, resources in self.bars.get(moving.index, ()):
            other = self.moving_trains[first]
            if (shared := route.needs & resources & ~holding.holds) and other.holding.may & resources:
                return RouteRefusal(
                    Cause("train", other.id, self.blocks.names[shared.bit_length() - 1]), trains=[other]
                )
        return None

    def _unsafe(self, moving: MovingTrain, route: SignalRoute, now: float) -> RouteRefusal | None:
        may_wait = self._patient and not moving.in_place
        closed, reopens = self.incidents.closed(now, self.interlocking.lies) if may_wait else (0, inf)
        no_escape = self.guard.no_escape(moving.index, moving.holding, route, closed)
        if no_escape is None:
            return None
        self.unsafe.add(moving)
        others = [self.moving_trains[train] for train in no_escape.trains if train != moving.index]
        facing = [
            other for other in others if other.holding.holds & route.to.may and other.holding.may & route.to.holds
        ]
        place = self.blocks.names[route.fresh[-1]] if route.fresh else ""
        cause = Cause("train", (facing or others or [moving])[0].id, place)
        return RouteRefusal(cause, inf if no_escape.certain else reopens, others)

    def _give(
        self,
        moving: MovingTrain,
        route: SignalRoute,
        now: float,
        ready: float,
        throws: list[Throw],
        slows: list[tuple[Limit, Cause]],
    ) -> None:
        self.interlocking.lock(moving, route, throws)
        if self.side_locks:
            self.side_locks.lock(moving, ready)
        moving.wakes, moving.barred = inf, False
        self._patient = True
        if moving.holding is moving.outside:
            moving.appear(route, now)
            self._move_up(moving, now)
        else:
            moving.take(route, ready, slows)
        for formed in self.turnrounds.note(moving, route, now) if self.turnrounds.before else ():
            formed.asked = min(formed.asked, moving.journey.gone_s)
            self._wake(formed, now)
        self.open_line.run_on(moving, route, now, ready)
        if moving.holding.routes:
            self.guard.state[moving.index] = moving.holding
            self._wake(moving, moving.asked)
        else:
            self.guard.state.pop(moving.index, None)
            del self.running[moving]
            for name in self.incidents.help_arrives(moving.id, moving.journey.gone_s):
                moving.followers[self.named[name]] = None
        self._wake_followers(moving, now)
        self.unsafe.discard(moving)  # the safe order's first move is never refused, so its train must ask again
        if (
            self.unsafe
            and (first := self.guard.next_to_move()) is not None
            and self.moving_trains[first] in self.unsafe
        ):
            self.unsafe.remove(self.moving_trains[first])
            self._wake(self.moving_trains[first], now)

    def _move_up(self, moving: MovingTrain, now: float) -> None:
        if queue := self._queue_of.pop(moving):
            following = queue.popleft()
            if following.asked < now:
                following.queue()
            self._wake(following, max(following.asked - self.settings.look_ahead_s, now))

    def _refuse(self, moving: MovingTrain, now: float, refusals: list[RouteRefusal]) -> None:
        moving.ledger.wait(now, min(refusals, key=lambda refusal: refusal.until).cause)
        if moving.routes:
            moving.take_care(now)
        for refusal in refusals:
            self._wake(moving, refusal.until)
            for other in refusal.trains:
                other.followers[moving] = None
        moving.barred = not all(refusal.queueing for refusal in refusals)
        self._wake_followers(moving, now, only_polite=True)

    def _wake_followers(self, moving: MovingTrain, now: float, *, only_polite: bool = False) -> None:
        """Let the trains that wait for `moving` ask again.

        After a refusal, only those that were giving way to it do.
        """
        for other in list(moving.followers):
            if not only_polite or (moving.barred and (moving.index, moving.holding) in other.gave_way):
                del moving.followers[other]
                if other.ledger.waits and other.asked <= now and other in self.running:
                    self._wake(other, now)
