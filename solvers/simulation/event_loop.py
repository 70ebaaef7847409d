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
from solvers.simulation.deadlock import DeadlockGuard
from solvers.simulation.escape import Bars
from solvers.simulation.incidents import Incidents
from solvers.simulation.interlocking import Interlocking
from solvers.simulation.itinerary import SignalRoute, plain_routes
from solvers.simulation.journeys import close_journeys
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.problem import Settings, SimulationProblem
from solvers.simulation.refusal import RouteRefusal
from solvers.simulation.way import PathFailureError

_CONTENDERS = 8  # of the trains of one kind that wait to appear, so many may ask; the rest queue behind them
_EVENTS_BETWEEN_REPORTS = 200


class EventLoop:
    def __init__(self, problem: SimulationProblem, settings: Settings) -> None:
        scenario, services, dispatcher, draws, self.until = problem
        self.settings = settings
        self.blocks = blocks = scenario.layout.derived(Blocks)
        self.runners: list[MovingTrain] = []
        for index, service in enumerate(services):
            try:
                self.runners.append(MovingTrain(index, service, settings, draws[index] if draws else {}))
            except PathFailureError as error:
                raise PathFailureError(error.failure._replace(train=index)) from None
        self.named = {runner.id: runner for runner in self.runners}
        self.incidents = Incidents(blocks, scenario, dispatcher)
        self.interlocking = Interlocking(blocks, self.incidents, settings.points_s)
        self.conflicts = Conflicts(blocks, settings, dispatcher)
        self.bars = self._bars(scenario.orders)
        self.guard = DeadlockGuard([runner.outside for runner in self.runners], self.bars, int(settings.budget))
        ordered = reduce(or_, (blocks.of_track[order.track] for order in scenario.orders), 0)
        itineraries = dict.fromkeys(service.planner.itinerary for service in services)
        self.plain = {route for route in plain_routes(itineraries) if not route.needs & ordered}
        self.open_line = {r for r in self.plain if not r.junctions and not r.needs & self.incidents.resources}
        self.events: list[tuple[float, int]] = []
        self.running: dict[MovingTrain, None] = {}  # on the layout, or about to ask to be
        self.unsafe: set[MovingTrain] = set()  # refused a route for fear of a deadlock
        self._queue_of: dict[
            MovingTrain, deque[MovingTrain]
        ] = {}  # the rest of its kind, in the order that they are due
        self._patient = True  # false as a last resort, when no train gives way or keeps off for a closure's sake
        self._line_up({name for order in scenario.orders for name in order.trains})

    def _bars(self, orders: Sequence[Order]) -> Bars:
        """For each train, those that the orders put before it, and where."""
        bars: dict[int, list[tuple[int, int]]] = {}
        for order in orders:
            track, ahead = self.blocks.of_track[order.track], list[int]()
            for runner in (self.named[name] for name in order.trains):
                for first in ahead:
                    bars.setdefault(runner.index, []).append((first, track))
                # One that may take the other track of a loop cannot answer for those before it.
                ahead = [runner.index] if runner.outside.must & track else [*ahead, runner.index]
        return bars

    def _line_up(self, ordered: set[str]) -> None:
        kinds: dict[object, list[MovingTrain]] = {}
        for runner in sorted(self.runners, key=lambda runner: runner.asked):
            train = runner.service.train
            kind = runner if train.id in ordered else (runner.planner, train.priority, train.tags)
            kinds.setdefault(kind, []).append(runner)
        for runners in kinds.values():
            for ahead, runner in pairwise(runners):
                runner.queued_behind = ahead.id
            queue = deque(runners[_CONTENDERS:])
            self._queue_of |= dict.fromkeys(runners, queue)
            for runner in runners[:_CONTENDERS]:
                self._wake(runner, runner.asked - self.settings.look_ahead_s)

    def run(self, progress: Callable[[int], None] | None = None) -> Traffic:
        events, runners, until, now, count = self.events, self.runners, self.until, 0.0, 0
        while (events or self._last_resort(now)) and events[0][0] <= until:
            time, index = heappop(events)
            if (runner := runners[index]).wakes == time:
                now, runner.wakes, count = time, inf, count + 1
                try:
                    self._ask(runner, now)
                except PathFailureError as error:
                    raise PathFailureError(error.failure._replace(train=index)) from None
                if progress and not count % _EVENTS_BETWEEN_REPORTS:
                    progress(len(runners) - len(self._queue_of))
        stuck = bool(self.running) and not any(runner.wakes < inf for runner in self.running) and not events
        end = close_journeys(runners, now, until, stuck)
        throws = [throw for throw in self.interlocking.throws if throw.start_s <= end]
        journeys = [runner.journey for runner in runners]
        return Traffic(journeys, throws, self.conflicts.settled, end, stuck, count, stuck and self.guard.gave_up)

    def _last_resort(self, now: float) -> bool:
        """With nothing left to happen, every waiting train asks once more, and none gives way."""
        if self._patient and self.running:
            self._patient = False
            for runner in self.running:
                self._wake(runner, now)
        return bool(self.events)

    def _wake(self, runner: MovingTrain, time: float) -> None:
        if time < runner.wakes:
            runner.wakes = time
            heappush(self.events, (time, runner.index))

    def _ask(self, runner: MovingTrain, now: float) -> None:
        self.running[runner] = None
        if now < runner.asked:  # it is soon to appear, and from now on others may give way to it
            self._wake(runner, runner.asked)
            return
        refusals: list[RouteRefusal] = []
        for route in runner.berth.routes:
            if (refusal := self._try(runner, route, now, refusals[:1])) is None:
                return
            refusals.append(refusal)
        self._refuse(runner, now, refusals)

    def _troubled(self, runner: MovingTrain, route: SignalRoute) -> bool:
        return bool(route.needs & self.incidents.resources) or runner.id in self.incidents.held

    def _try(
        self, runner: MovingTrain, route: SignalRoute, now: float, instead_of: list[RouteRefusal]
    ) -> RouteRefusal | None:
        """Give the route, or say why not."""
        if refusal := self._out_of_turn(runner, route) or self.interlocking.occupied(runner, route, now):
            return self._incident_first(runner, route, now) or refusal
        throws = self.interlocking.to_throw(runner, route, now)
        if isinstance(throws, RouteRefusal):
            return throws
        ready = max((throw.end_s for throw in throws), default=now)
        slows = self.incidents.weigh(runner, route, now, ready) if self._troubled(runner, route) else []
        if isinstance(slows, RouteRefusal):
            return slows
        if route not in self.plain:
            if refusal := self._unsafe(runner, route, now):
                return refusal
            if self._patient and (refusal := self.conflicts.give_way(runner, route, now, self.running)):
                return refusal
            self.guard.accept()
            if self._patient:
                self.conflicts.accept()
        for refusal in instead_of:  # it takes a slower track for the reason that it could not have the quickest
            runner.ledger.wait(now, refusal.cause)
        if ready > now:
            runner.ledger.wait(now, Cause("rule", self.settings.rule, f"points {throws[0].node}"))
            runner.take_care(now)
        self._give(runner, route, now, ready, throws, slows)
        return None

    def _incident_first(self, runner: MovingTrain, route: SignalRoute, now: float) -> RouteRefusal | None:
        """An incident that is in force is the cause of a wait, even while a train is in the way too."""
        found = self.incidents.weigh(runner, route, now, now) if self._troubled(runner, route) else None
        return found if isinstance(found, RouteRefusal) and found.in_force else None

    def _out_of_turn(self, runner: MovingTrain, route: SignalRoute) -> RouteRefusal | None:
        for first, resources in self.bars.get(runner.index, ()):
            other = self.runners[first]
            if (shared := route.needs & resources & ~runner.berth.holds) and other.berth.may & resources:
                return RouteRefusal(
                    Cause("train", other.id, self.blocks.names[shared.bit_length() - 1]), trains=[other]
                )
        return None

    def _unsafe(self, runner: MovingTrain, route: SignalRoute, now: float) -> RouteRefusal | None:
        closed, reopens = self.incidents.closed(now, self.interlocking.lies) if self._patient else (0, inf)
        no_escape = self.guard.no_escape(runner.index, runner.berth, route, closed)
        if no_escape is None:
            return None
        self.unsafe.add(runner)
        others = [self.runners[train] for train in no_escape.trains if train != runner.index]
        facing = [other for other in others if other.berth.holds & route.to.may and other.berth.may & route.to.holds]
        place = self.blocks.names[route.fresh[-1]] if route.fresh else ""
        cause = Cause("train", (facing or others or [runner])[0].id, place)
        return RouteRefusal(cause, inf if no_escape.certain else reopens, others)

    def _give(
        self,
        runner: MovingTrain,
        route: SignalRoute,
        now: float,
        ready: float,
        throws: list[Throw],
        slows: list[tuple[Limit, Cause]],
    ) -> None:
        self.interlocking.lock(runner, route, throws)
        runner.wakes, runner.barred = inf, False
        self._patient = True
        if runner.berth is runner.outside:
            runner.appear(route, now)
            self._move_up(runner, now)
        else:
            runner.take(route, ready, slows)
        self._run_on(runner, route, now, ready)
        if runner.berth.routes:
            self.guard.state[runner.index] = runner.berth
            self._wake(runner, runner.asked)
        else:
            self.guard.state.pop(runner.index, None)
            del self.running[runner]
            for name in self.incidents.help_arrives(runner.id, runner.journey.gone_s):
                runner.followers[self.named[name]] = None
        self._wake_followers(runner, now)
        self.unsafe.discard(runner)  # the witness's first move is never refused, so its train must ask again
        if self.unsafe and (first := self.guard.next_to_move()) is not None and self.runners[first] in self.unsafe:
            self.unsafe.remove(self.runners[first])
            self._wake(self.runners[first], now)

    def _run_on(self, runner: MovingTrain, route: SignalRoute, now: float, given: float) -> None:
        """Settle when the train next asks; and while its routes are along open line, give them with no event.

        No other train can take such a route first, so it is given when the train ahead has cleared it. That
        time is known as far as that train has been run on itself.
        """
        holders, clear_at = self.interlocking.holders, self.interlocking.clear_at
        plain, ahead_s, until = self.plain, self.settings.ahead_s, self.until
        open_line = () if runner.id in self.incidents.held else self.open_line
        while (berth := route.to).routes:
            caution, route = route.caution, berth.routes[0]
            if berth.stop is None:
                # It asks before it would have to brake; and a signal sooner where that costs no other train
                # anything, or where it would be slowed by a caution.
                asks = (runner.spared if caution or route in plain else runner.brake[0]) - ahead_s
                runner.asked = asks if asks > given else given
            if caution or route not in open_line:
                return
            given, blocked = runner.asked, None
            for resource in route.fresh:
                if (holder := holders[resource]) is not None and holder is not runner:
                    free = holder.clears(clear_at[resource])
                    if free > holder.asked and free > now:
                        return
                    if free > given:
                        given, blocked = free, Cause("train", holder.id, self.blocks.names[resource])
            if given > until:
                return
            if blocked:
                runner.ledger.wait(runner.asked, blocked)
            at = runner.at
            for resource, clear in route.takes:
                holders[resource], clear_at[resource] = runner, at + clear
            runner.take(route, given)

    def _move_up(self, runner: MovingTrain, now: float) -> None:
        if queue := self._queue_of.pop(runner):
            following = queue.popleft()
            if following.asked < now:
                following.queue()
            self._wake(following, max(following.asked - self.settings.look_ahead_s, now))

    def _refuse(self, runner: MovingTrain, now: float, refusals: list[RouteRefusal]) -> None:
        runner.ledger.wait(now, min(refusals, key=lambda refusal: refusal.until).cause)
        if runner.routes:
            runner.take_care(now)
        for refusal in refusals:
            self._wake(runner, refusal.until)
            for other in refusal.trains:
                other.followers[runner] = None
        runner.barred = not all(refusal.queueing for refusal in refusals)
        self._wake_followers(runner, now, only_polite=True)

    def _wake_followers(self, runner: MovingTrain, now: float, *, only_polite: bool = False) -> None:
        """Those that wait for `runner` ask again; after a refusal, only those that were giving way to it."""
        for other in list(runner.followers):
            if not only_polite or (runner.barred and (runner.index, runner.berth) in other.gave_way):
                del runner.followers[other]
                if other.ledger.waits and other.asked <= now and other in self.running:
                    self._wake(other, now)
