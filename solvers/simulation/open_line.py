"""Runs a train on along open line, with no event.

No other train can take such a route first, so it is given for the time when the train ahead has cleared it. That time
is known as far as the train ahead has itself been run on.
"""

from math import inf
from typing import NamedTuple

from kb.model.simulation import Cause
from solvers.simulation.interlocking import Interlocking
from solvers.simulation.itinerary import SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.run_planner import RunPlan


class _ClearRun(NamedTuple):
    """The routes that a train is given after leaving a stop, if nothing is in its way. Like trains share them."""

    routes: list[SignalRoute]
    given: list[tuple[float, int]]  # seconds since it left, and how far from the stop each ends
    needs: list[tuple[int, float]]  # each resource, and when
    takes: list[tuple[int, int]]  # and how far from the stop it is cleared


class OpenLine:
    """Of the `plain` routes, those in `open_` have no junction and no incident."""

    def __init__(
        self, interlocking: Interlocking, plain: set[SignalRoute], open_: set[SignalRoute], ahead_s: float, until: float
    ) -> None:
        self.interlocking, self.plain, self.open, self.ahead_s, self.until = interlocking, plain, open_, ahead_s, until
        self._clear_runs: dict[tuple[RunPlan, SignalRoute], _ClearRun] = {}

    def run_on(self, moving: MovingTrain, route: SignalRoute, now: float, given: float) -> None:
        """Go on from a route that has been `given` for some time, and set when the train asks for its next."""
        holders, clear_at = self.interlocking.holders, self.interlocking.clear_at
        plain, ahead_s, until = self.plain, self.ahead_s, self.until
        open_line = () if moving.id in self.interlocking.incidents.held else self.open
        while (holding := route.to).routes:
            caution, route = route.caution, holding.routes[0]
            if holding.stop is None:
                # It asks before it would have to brake; and a signal sooner where that costs no other train
                # anything, or where it would be slowed by a caution.
                asks = (moving.spared if caution or route in plain else moving.brake[0]) - ahead_s
                moving.asked = asks if asks > given else given
            if caution or route not in open_line:
                return
            given, blocked = moving.asked, None
            for resource in route.fresh:
                if (holder := holders[resource]) is not None and holder is not moving:
                    free = holder.clears(clear_at[resource])
                    if free > holder.asked and free > now:
                        return
                    if free > given:
                        given, blocked = free, Cause("train", holder.id, self.interlocking.blocks.names[resource])
            if given > until:
                return
            if blocked:
                moving.ledger.wait(moving.asked, blocked)
            at = moving.at
            for resource, clear in route.takes:
                holders[resource], clear_at[resource] = moving, at + clear
            moving.take(route, given)
            if holding.stop is not None and self._run_clear(moving, route, given):
                route, given = moving.routes[-1], moving.asked

    def _run_clear(self, moving: MovingTrain, first: SignalRoute, left: float) -> bool:
        """Give a train that has just left a stop all its routes at once, if the line is clear. Most trains go so."""
        if first.to.stop is not None or moving.intent is None or moving.slows or moving.timed:
            return False
        plan, holders, clear_at = moving.intent.plan, self.interlocking.holders, self.interlocking.clear_at
        if (run := self._clear_runs.get((plan, first))) is None:
            run = self._clear_runs[plan, first] = self._measure(plan, first)
        if not run.routes or left + run.given[-1][0] > self.until:
            return False
        ahead, passed = None, -inf
        for resource, time in run.needs:
            holder = holders[resource]
            if holder is not None and holder is not moving and (holder is not ahead or clear_at[resource] > passed):
                ahead, passed = holder, holder.passed_by(left + time)
                if clear_at[resource] > passed:
                    return False
        at = moving.leg_at
        for resource, clear in run.takes:
            holders[resource], clear_at[resource] = moving, at + clear
        moving.take_in_time(
            run.routes, [(left + time, (at + end) / 1000) for time, end in run.given], at + run.given[-1][1]
        )
        return True

    def _measure(self, plan: RunPlan, route: SignalRoute) -> _ClearRun:
        """As `run_on` would give them, up to the last route but one."""
        run, at, asks, spared = _ClearRun([], [], [], []), route.length, 0.0, -inf
        while not route.caution and (route := route.to.routes[0]) in self.open and route.to.stop is None:
            asks, spared = max(spared - self.ahead_s, asks), plan.brake_for(at / 1000)[0]
            if asks >= spared:
                break
            run.needs.extend((resource, asks) for resource in route.fresh)
            run.takes.extend((resource, at + clear) for resource, clear in route.takes)
            run.routes.append(route)
            run.given.append((asks, at := at + route.length))
        return run
