"""One train in motion.

It follows a plan that takes every signal to be clear, as far as the point where it must brake for the end of
its routes. Given the next route by then, it goes on with the same plan; given it later, it plans afresh.
"""

from collections.abc import Mapping, Sequence
from math import inf, sqrt
from typing import NamedTuple

from kb.model.scenario import Incident
from kb.model.simulation import Authority, Cause, Journey
from solvers.running.ceiling import Limit
from solvers.simulation.delays import DelayAccount
from solvers.simulation.itinerary import HoldingPoint, SignalRoute
from solvers.simulation.problem import ReadyTrain, Settings
from solvers.simulation.run_planner import RunLeg, RunPlan

CHANCE = Cause("chance", "random delay")


class Intent(NamedTuple):
    """How a train would go on."""

    leg: RunLeg
    plan: RunPlan
    t0: float
    paced: Sequence[Limit]  # what keeps it to its timed passes

    @property
    def arrival(self) -> float:
        return self.t0 + self.plan.duration


class MovingTrain:
    """A train in the simulation: where it is, the routes that it has, and its record so far."""

    def __init__(
        self, index: int, service: ReadyTrain, settings: Settings, draws: Mapping[int, float], late: Sequence[Incident]
    ) -> None:
        self.index, self.service, self.settings, self.draws = index, service, settings, draws
        self.planner, self.braking = service.planner, service.planner.braking
        self.id, self.outside = service.train.id, service.planner.itinerary.outside
        self.journey, self.ledger = Journey(self.id, self.planner.stock.length_m), DelayAccount()
        self.routes: list[SignalRoute] = []
        self.holding = self.outside  # that its routes lead to,
        self.at = 0  # and where that is on the odometer, in millimetres
        self.leg_at = 0
        self.intent: Intent | None = None
        self.slows: list[Limit] = []  # temporary limits, in metres on the odometer
        self.caution: Limit | None = None
        self.brake = (-inf, 0.0, 0.0)  # the time, place on the leg and speed at which it brakes for its holding point
        self.spared = -inf  # when it would have braked for the holding point before
        self._begun_at = -inf  # where on the odometer its plan begins
        self.timed = settings.keep_pass_times and any(call.passes is not None for call in service.train.calls[1:-1])
        self._time_alone()
        # When it is due to leave its stop, or to reach the next; the ledger explains all that it is behind by then.
        self.lateness = self.late_s = draws.get(0, 0) + sum(incident.by_s or 0 for incident in late)
        self.expected = self.asked = service.appears + self.lateness
        self.ledger.charge(CHANCE, draws.get(0, 0))
        for incident in late:
            self.ledger.charge(Cause("incident", str(incident), service.train.calls[0].track), incident.by_s or 0)
        self.late_cause = next(reversed(self.ledger.lost), CHANCE)
        self.lost_at: dict[int, dict[Cause, float]] = {}  # what it had lost on reaching each stop
        self.in_place = False  # its stock stands where it is to appear
        self.queued_behind = ""  # the train of its kind that is due to appear before it
        self.wakes = inf  # the time of its next event
        self.followers: dict[MovingTrain, None] = {}  # to be woken when it is next given, or refused, a route
        self.barred = False  # it waits for more than the train ahead
        self.gave_way: dict[tuple[int, HoldingPoint], float] = {}  # when it last did, to each train at each place

    def _time_alone(self) -> None:
        """Work out its times with no other train on the layout."""
        service, alone, planner = self.service, self.journey.alone, self.planner
        holding, time = self.outside.routes[0].to, service.appears
        while holding.stop is not None:
            leaves = self._leaves(holding, time, 0) if holding.routes else time
            alone[service.calls[holding.stop]] = time, leaves
            if not holding.routes:
                break
            leg, v = planner.leg(holding), planner.starting_speed(holding, holding.routes[0])
            plan = planner.plan(leg, 0, v, self._pace(leg, 0, v, leaves, (), 0) if self.timed else ())
            for waypoint, place in leg.passes:
                if waypoint in service.calls:
                    alone[service.calls[waypoint]] = (leaves + plan.time_at(place),) * 2
            holding, time = leg.end, leaves + plan.duration

    def _leaves(self, holding: HoldingPoint, arrival: float, extra: float) -> float:
        call = self.service.call(holding.stop or 0)
        dwell = max(call.dwell_s, self.settings.reverse_s) if holding.routes[0].behind else call.dwell_s
        return max(arrival + dwell + self.service.turn_s.get(holding.stop or 0, 0) + extra, call.depart or 0)

    def _pace(self, leg: RunLeg, s: float, v: float, now: float, extra: Sequence[Limit], since: float) -> list[Limit]:
        calls = self.service.calls
        times = [(place, self.service.call(waypoint).passes) for waypoint, place in leg.passes if waypoint in calls]
        return self.planner.pace(leg, s, v, extra, since, [(place, time - now) for place, time in times if time])

    @property
    def at_holding_point_s(self) -> float:
        """When it would get to the end of its routes, if it did not have to brake for that."""
        time, _, speed = self.brake
        return time + speed / self.braking / 2

    def clears(self, place: int) -> float:
        """When its head comes to `place` on the odometer, given no more routes than it has."""
        intent = self.intent
        if place > self.at or intent is None:
            return self.journey.gone_s
        if place <= self._begun_at:
            return self.journey.reaches(place / 1000)
        return self._time_at(intent, self.brake, (place - self.leg_at) / 1000)

    def passed_by(self, time: float) -> float:
        """A place on the odometer that its head has passed by then, whatever routes it is given."""
        if not self.journey.motion or time < self.journey.motion[0][0]:
            return -inf
        return min(self.journey.place_at(time) * 1000, self._begun_at) - 1

    def _time_at(self, intent: Intent, brake: tuple[float, float, float], s: float) -> float:
        time, place, v = brake
        if s <= place:
            return intent.t0 + (intent.plan.times.get(s) or intent.plan.time_at(s))
        return time + (v - sqrt(max(v * v - 2 * self.braking * (s - place), 0))) / self.braking

    def latest(self, intent: Intent, route: SignalRoute, offset: int) -> float:
        """The latest that it could be `offset` along `route`, which is if it is given no route after that."""
        start = 0 if self.holding.stop is not None else self.at - self.leg_at
        time, place, v = intent.plan.brake_for((start + route.length) / 1000)
        driver = self.planner.driver
        coasting = driver.coast_m * 3.6 / driver.coast_above_kmh if offset or self.holding.stop is None else 0
        return self._time_at(intent, (intent.t0 + time, place, v), (start + offset) / 1000) + coasting

    def _state(self, now: float) -> tuple[float, float]:
        """Its place on the leg, and its speed."""
        assert self.intent is not None
        time, _, v = self.brake
        if now >= time:
            v = max(v - self.braking * (now - time), 0)
            return (self.at - self.leg_at) / 1000 - v * v / (2 * self.braking), v
        since = now - self.intent.t0
        piece = next(piece for piece in reversed(self.intent.plan.pieces) if piece.t <= since)
        since -= piece.t
        return piece.s + since * (piece.v + piece.a * since / 2), max(piece.v + piece.a * since, 0)

    def consider(self, route: SignalRoute | None, now: float, slows: Sequence[Limit] = ()) -> Intent:
        """How it would go on from `now`, if it were given `route` (or none) under the further limits `slows`."""
        holding, intent = self.holding, self.intent
        turn = (route,) if route and route is not holding.routes[0] else ()
        if holding.stop is not None or intent is None:
            leg, origin, s, paced = self.planner.leg(holding, turn), self.at, 0.0, []
            v = self.planner.starting_speed(holding, route or holding.routes[0])
        elif now < self.brake[0] and not turn and not slows and not self.caution:
            return intent
        else:
            leg = self.planner.leg(intent.leg.start, intent.leg.turns + turn) if turn else intent.leg
            origin, (s, v), paced = self.leg_at, self._state(now), list(intent.paced)
        if not (slows or self.slows or self.timed):
            return Intent(leg, self.planner.plan(leg, s, v), now, ())
        kept = () if route and route.behind else self.slows  # no limit lingers after a reversal
        extra = [Limit(a - origin / 1000, b - origin / 1000, speed) for a, b, speed in (*kept, *slows)]
        extra = [limit for limit in extra if limit.end > s]
        if self.timed:  # it keeps the pace that it has over the routes that it holds
            since = (self.at - origin) / 1000
            paced = [limit._replace(end=min(limit.end, since)) for limit in paced if limit.start < since]
            paced += self._pace(leg, s, v, now, [*extra, *paced], since)
        return Intent(leg, self.planner.plan(leg, s, v, [*extra, *paced] if paced else extra), now, paced)

    def queue(self) -> None:
        """Record that it has been waiting its turn to appear."""
        self.ledger.wait(self.asked, Cause("train", self.queued_behind, self.service.train.calls[0].track))

    def appear(self, route: SignalRoute, now: float) -> None:
        self.ledger.charge_waits(now - self.expected, self.expected, now)
        self.journey.motion.append((now, 0.0, 0.0, 0.0, "stand"))
        self.journey.authorities.append((now, 0.0))
        self.routes.append(route)
        self.holding, self.expected, self.in_place = route.to, now, False
        self._stop(now)

    def take(self, route: SignalRoute, now: float, slows: Sequence[tuple[Limit, Cause]] = ()) -> None:
        """Give it `route`, to use from `now`."""
        holding, to, intent, self.spared = self.holding, route.to, self.intent, self.brake[0]
        # At a stop it has no plan to go on with, and `spared` is past.
        if intent is None or now >= self.spared or slows or self.caution or route is not holding.routes[0]:
            intent = self._plan_afresh(route, now, slows)
            if choice := holding.routes.index(route):
                self.journey.choices[len(self.journey.authorities)] = choice
        elif self.ledger.waits:
            self.ledger.waits = []
        self.holding = to
        self.at = at = self.at + route.length
        self.routes.append(route)
        self.journey.authorities.append((now, at / 1000))
        end = (at - self.leg_at) / 1000
        if to.stop is None:
            time, place, v = intent.plan.brakes.get(end) or intent.plan.brake_for(end)
            self.brake = intent.t0 + time, place, v
        else:
            self.brake = self.expected, end, 0.0
            self._stop(self.expected)

    def take_in_time(self, routes: list[SignalRoute], authorities: list[Authority], at: int) -> None:
        """Give it routes up to the place `at`, each before it would have to brake. None ends at a stop."""
        assert self.intent is not None
        self.routes += routes
        self.journey.authorities += authorities
        self.holding, self.at, self.asked = routes[-1].to, at, authorities[-1][0]
        (_, plan, t0, _), end = self.intent, at - self.leg_at
        before, last = (
            plan.brakes.get(one) or plan.brake_for(one) for one in ((end - routes[-1].length) / 1000, end / 1000)
        )
        self.spared, self.brake = t0 + before[0], (t0 + last[0], last[1], last[2])

    def _plan_afresh(self, route: SignalRoute, now: float, slows: Sequence[tuple[Limit, Cause]]) -> Intent:
        stop, ledger, intent = self.holding.stop, self.ledger, self.consider(route, now)
        if stop is not None:
            self._depart(self.service.calls[stop], now, intent)
        if ledger.waits:
            ledger.charge_waits(intent.arrival - self.expected, self.brake[0], now)
        for count, (_, cause) in enumerate(slows, 1):
            before, intent = intent, self.consider(route, now, [limit for limit, _ in slows[:count]])
            ledger.charge(cause, intent.arrival - before.arrival)
        if slows or self.slows:
            kept = () if route.behind else (limit for limit in self.slows if limit.end > self.leg_at / 1000)
            self.slows = [*kept, *(limit for limit, _ in slows)]
        self._follow(intent, now)
        self.expected, self.caution = intent.arrival, None
        if stop is None and now < self.spared:
            self.spared = intent.t0 + intent.plan.brake_for((self.at - self.leg_at) / 1000)[0]
        return intent

    def take_care(self, now: float) -> None:
        """Slow it for a signal at caution, since the route after the next has been refused."""
        route = self.routes[-1]
        if route.caution and not self.caution and self.intent:
            caution = Limit((self.at - route.length) / 1000, self.at / 1000, route.caution)
            intent = self.consider(None, now, [caution])
            self._follow(intent, now)
            time, place, v = intent.plan.brake_for((self.at - self.leg_at) / 1000)
            self.brake, self.caution = (now + time, place, v), caution

    def _follow(self, intent: Intent, now: float) -> None:
        self.log_motion(now)
        if self.holding.stop is not None:
            self.leg_at = self.at
        self.intent, self._begun_at = intent, self.leg_at + intent.plan.pieces[0].s * 1000
        _, s, v, a, mode, _ = intent.plan.pieces[0]
        self.journey.motion.append((now, self.leg_at / 1000 + s, v, a, mode))

    def log_motion(self, until: float) -> None:
        """Record how it has moved under its plan, before that plan is dropped."""
        if self.intent is None:
            return
        motion, t0, origin = self.journey.motion, self.intent.t0, self.leg_at / 1000
        time, place, v = self.brake
        cut = min(until, time)
        motion += [
            (t0 + t, origin + s, speed, a, mode)
            for t, s, speed, a, mode, _ in self.intent.plan.pieces[1:]
            if t0 + t < cut
        ]
        if time < until and v:
            motion.append((time, origin + place, v, -self.braking, "brake"))
        if (rests := time + v / self.braking) <= until:
            last = self.intent.plan.pieces[-1]
            ends = (0.0, 0.0, "stand") if self.holding.routes else (last.v, 0.0, last.mode)
            motion.append((rests, self.at / 1000, *ends))

    def _stop(self, arrival: float) -> None:
        holding, journey = self.holding, self.journey
        call = self.service.calls[holding.stop or 0]
        journey.arrivals[call] = arrival
        self.lateness = arrival - journey.alone[call][0]
        if self.ledger.lost:
            self.ledger.settle(self.lateness)
            self.lost_at[call] = dict(self.ledger.lost)
        if not holding.routes:
            journey.gone_s, self.asked = arrival, inf
            return
        extra = self.draws.get(call, 0) if call else 0
        self.expected = self.asked = self._leaves(holding, arrival, extra)
        self.lateness = self.expected - journey.alone[call][1]
        if extra:
            self.ledger.charge(CHANCE, extra)
        if self.ledger.lost:
            self.ledger.settle(self.lateness)

    def _depart(self, call: int, now: float, intent: Intent) -> None:
        self.journey.departures[call] = now
        if not call and self.planner.itinerary.waypoints[0].at_speed:  # until now it has waited off the layout
            self.journey.arrivals[0], self.journey.motion = now, []
        on_time = now == self.expected and not intent.leg.turns
        self.expected = (intent if on_time else self.consider(None, self.expected)).arrival

    def delay(self, now: float) -> float:
        """How far behind its times alone it is reckoned to be."""
        if self.holding.stop is not None or self.intent is None:
            return self.lateness + max(now - self.expected, 0)
        due = self.journey.alone[self.service.calls[self.intent.leg.end.stop or 0]][0]
        return self.expected - due + max(now - self.at_holding_point_s, 0)
