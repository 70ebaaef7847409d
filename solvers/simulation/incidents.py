"""What the incidents mean for a route. They are known ahead, so no train is led into one that it cannot stop for."""

from collections.abc import Iterator, Sequence
from math import inf

from kb.model.scenario import Incident, Rescue, Scenario
from kb.model.simulation import Cause
from solvers.running.ceiling import Limit
from solvers.simulation.blocks import Blocks, Cell
from solvers.simulation.itinerary import HoldingPoint, SignalRoute
from solvers.simulation.moving_train import Intent, MovingTrain
from solvers.simulation.problem import Dispatcher
from solvers.simulation.refusal import RouteRefusal

_MARGIN_S = 1e-3


class _Forecast:
    """When a train would come to each part of a route that is `ready` then, under the limits found so far."""

    def __init__(self, moving: MovingTrain, route: SignalRoute, ready: float) -> None:
        self.moving, self.route, self.ready = moving, route, ready
        self.slows: list[tuple[Limit, Cause]] = []
        self._intent: Intent | None = None

    def limit(self, offset: int, length: int, speed: float) -> Limit:
        start = self.moving.at + offset
        return Limit(start / 1000, (start + length) / 1000, speed)

    def slow(self, limit: Limit, incident: Incident, place: str) -> None:
        self.slows.append((limit, Cause("incident", str(incident), place)))
        self._intent = None

    def meets(self, incident: Incident, offset: int) -> bool:
        """Whether the incident may have begun when the train is `offset` along the route."""
        if incident.start <= self.ready:
            return True
        route = self.route
        if self._intent is None:
            care = [self.limit(0, route.length, route.caution)] if route.caution else []
            self._intent = self.moving.consider(route, self.ready, [*care, *(limit for limit, _ in self.slows)])
        return self.moving.latest(self._intent, route, offset) + _MARGIN_S >= incident.start


class Incidents:
    """The scenario's incidents, and what they mean for each route that is asked for."""

    def __init__(self, blocks: Blocks, scenario: Scenario, dispatcher: Dispatcher) -> None:
        self.blocks, self.dispatcher, incidents = blocks, dispatcher, scenario.incidents
        self.on: dict[tuple[str, str], list[Incident]] = {}
        self.resources = 0  # that any incident touches
        for incident in incidents:
            if incident.start < incident.end:
                self.on.setdefault((incident.kind, incident.subject), []).append(incident)
                if incident.points:
                    self.resources |= 1 << blocks.of_node[incident.points]
                elif not incident.train:
                    self.resources |= blocks.of_track[incident.subject]
        self.held = {name for kind, name in self.on if kind == "hold"}
        self._obstacles = [incident for incident in incidents if incident.block or incident.points]
        self._rescued: dict[str, tuple[float, float]] = {}  # when each failed train can go on, and at what speed
        self._awaited: dict[str, list[Rescue]] = {}
        for rescue in scenario.rescues:
            self._awaited.setdefault(rescue.by, []).append(rescue)
        for spare in sorted(self._awaited.keys() - {train.id for train in scenario.trains}):
            self.help_arrives(spare, 0)

    def help_arrives(self, helper: str, time: float) -> list[str]:
        """Record that the train `helper` ends its run at `time`. Returns the trains that it rescues."""
        rescues = self._awaited.pop(helper, [])
        self._rescued |= {one.train: (max(one.start, time) + one.takes_s, one.speed_kmh / 3.6) for one in rescues}
        return [rescue.train for rescue in rescues]

    def closed(self, now: float, lies: dict[int, int]) -> tuple[int, float]:
        """The resources that no train can be sent over now, and when that next changes for the better."""
        blocks, closed, until = self.blocks, 0, inf
        for incident in self._obstacles:
            if incident.start <= now < incident.end or (incident.block and incident.until is None):
                until = min(until, incident.end)
                if incident.block:
                    closed |= blocks.of_track[incident.block]
                elif switch := blocks.network.layout.switches.get(incident.subject):
                    lies_reverse = lies.get(blocks.of_node[incident.subject], 0)
                    closed |= blocks.of_track[switch.normal if lies_reverse else switch.reverse]
        return closed, until

    def failure(
        self, moving: MovingTrain, cell: Cell, now: float, points_s: float
    ) -> tuple[float, RouteRefusal | None]:
        """For points that must move: the earliest that they can have begun to, or why they cannot."""
        assert cell.passage is not None
        mended = -inf
        for incident in self.on.get(("points", cell.passage.node), ()):
            if incident.end <= now:
                mended = max(mended, incident.end)
            elif incident.start < now + points_s and self.dispatcher.bars_failed(
                moving.index, cell.course, cell.passage
            ):
                return mended, _refusal(incident, now)
        return mended, None

    def weigh(
        self, moving: MovingTrain, route: SignalRoute, now: float, ready: float
    ) -> RouteRefusal | list[tuple[Limit, Cause]]:
        """Why the route cannot be given, or else the temporary limits on it."""
        if moving.holding is moving.outside:
            return (not moving.in_place and self._closed_beneath(moving, route.behind or (), now)) or []
        comes_in = moving.holding.stop == 0 and moving.planner.itinerary.waypoints[0].at_speed
        if comes_in and (refusal := self._closed_beneath(moving, moving.holding.body, now, ready)):
            return refusal
        forecast, entered = _Forecast(moving, route, ready), list(self._entered(route))
        for track, cell, offset in entered:
            for incident in self._coming("slow", track, now):
                if forecast.meets(incident, offset):
                    rest = self.blocks.network.length[cell.course] - cell.start + moving.planner.itinerary.length
                    forecast.slow(forecast.limit(offset, rest, (incident.speed_kmh or 0) / 3.6), incident, track)
        if refusal := self._hold(forecast, now):
            return refusal
        for track, cell, offset in entered:
            for incident in self._coming("block", track, now) if not cell.start else ():
                if forecast.meets(incident, offset) and self.dispatcher.bars_closed(moving.index, track):
                    return _refusal(incident, now)
        return forecast.slows

    def _closed_beneath(
        self, moving: MovingTrain, body: Sequence[Cell], now: float, ready: float = 0
    ) -> RouteRefusal | None:
        """A refusal if the train would appear on closed track."""
        for cell in body:
            for incident in self._coming("block", self.blocks.network.track(cell.course), now):
                if incident.start <= max(now, ready) and self.dispatcher.bars_closed(moving.index, incident.subject):
                    return _refusal(incident, now)
        return None

    def holds(self, moving: MovingTrain, holding: HoldingPoint, time: float) -> bool:
        """Whether a train would be held if it came to a place then."""
        if moving.id not in self.held or moving.id in self._rescued or not holding.body:
            return False
        track = self.blocks.network.track(holding.body[-1].course)
        return any(one.start <= time < one.end and one.at in (None, track) for one in self.on["hold", moving.id])

    def _hold(self, forecast: _Forecast, now: float) -> RouteRefusal | None:
        """A refusal if the train is held. A failed train that has been rescued is slowed instead."""
        moving = forecast.moving
        standing_on = self.blocks.network.track(moving.holding.body[-1].course)
        freed, speed = self._rescued.get(moving.id, (inf, inf))
        for incident in self.on.get(("hold", moving.id), ()):
            end = min(incident.end, freed) if incident.failed else incident.end
            if max(now, incident.start) < end and incident.at in (None, standing_on) and forecast.meets(incident, 0):
                return _refusal(incident, now, standing_on)._replace(until=end)
            if end < incident.end and max(end, incident.start) <= forecast.ready:
                forecast.slow(forecast.limit(0, forecast.route.length, speed), incident, standing_on)
        return None

    def _entered(self, route: SignalRoute) -> Iterator[tuple[str, Cell, int]]:
        """Each track of a route, with its first cell and how far along that begins."""
        offset, course = 0, -1
        for cell in route.cells:
            if cell.course != course and not cell.passage:
                yield self.blocks.network.track(cell.course), cell, offset
            offset, course = offset + cell.end - cell.start, cell.course

    def _coming(self, kind: str, subject: str, now: float) -> list[Incident]:
        """The incidents of this kind and subject that are not yet over."""
        return [incident for incident in self.on.get((kind, subject), ()) if now < incident.end]


def _refusal(incident: Incident, now: float, place: str = "") -> RouteRefusal:
    cause = Cause("incident", str(incident), place or incident.subject)
    return RouteRefusal(cause, incident.end, in_force=incident.start <= now)
