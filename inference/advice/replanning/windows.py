"""When a train can be given each route, whatever order the trains go in."""

from collections.abc import Iterator
from math import inf

from inference.advice.context import SearchContext
from inference.advice.replanning.blocking import Blocking, as_run, routes_taken
from inference.simulation.simulator import Simulator

_FOR_EVER_S = 4 * 3600  # after all else is over. To the solver, a train that is stranded goes on then


class RouteWindows:
    """The incidents of a scenario, and its waits for other trains that the solver has no way to state.

    Those are orders, connections and stock. They are taken to last as long as they do under the best plan.
    """

    def __init__(self, context: SearchContext, simulator: Simulator) -> None:
        self.simulator, self.scenario, self.runs = simulator, simulator.scenario, context.evaluator.best.runs
        self.blocks, self.points_s = simulator.blocks, simulator.settings().points_s
        self.now, self.nothing = context.now, context.evaluator.nothing
        self._rescued = {rescue.train for rescue in self.scenario.rescues}
        self.obstacles = {one.incident: one for one in context.obstacles if one and one.incident}
        times = [time for run in self.runs.values() for _, time in run.journey.alone.values()]
        ends = [incident.end for incident in self.scenario.incidents if incident.end < inf]
        self.never = max(*times, *ends, 0) + _FOR_EVER_S

    def open_for(self, index: int, blocking: Blocking, soonest: float) -> Iterator[tuple[float, float]]:
        """Each time from `soonest` on during which the route can be given."""
        for start, end in sorted(self._shut(index, blocking)):
            if soonest < start:
                yield soonest, start
            soonest = max(soonest, min(end, self.never))
        yield soonest, inf

    def past(self, name: str) -> list[float]:
        """When each route began that a train has been given by now. A train that is to be rescued keeps its run."""
        failures = (one.start for incident, one in self.obstacles.items() if incident.failed and incident.hold == name)
        now = max([self.now, *failures]) if name in self._rescued else self.now
        for service, journey in zip(self.nothing.services, self.nothing.traffic.journeys, strict=True) if now else ():
            if journey.id == name:
                routes = routes_taken(service, journey)[: sum(time < now for time, _ in journey.authorities)]
                return [one.begins for one in as_run(service, routes, journey)]
        return []

    def appears(self, index: int) -> float:
        service = self.simulator.services[index]
        late = (one.by_s or 0 for one in self.scenario.incidents if one.late == service.train.id)
        return service.appears + sum(late)

    def stock_ready(self, index: int, chained: str) -> float:
        """When the stock of a train is ready, apart from that of the train which the solver runs it on from."""
        train = self.simulator.ruled.trains[index]
        comes = [self.runs[name].journey.gone_s for name in train.formed_from if name != chained and name in self.runs]
        return min(max(comes) + (train.turnround_s or 0), self.never) if comes else 0

    def held_for_passengers(self, index: int, call: int) -> float:
        service, until = self.simulator.services[index], 0.0
        for feeder, its_call, change_s, hold_s in service.feeders.get(call, ()):
            own, other = (self.runs.get(self.scenario.trains[number].id) for number in (index, feeder))
            if own and other and call in own.journey.alone:
                aboard = other.journey.arrivals.get(its_call, inf) + change_s
                due = service.train.calls[call].depart or own.journey.alone[call][1]
                until = max(until, aboard if aboard <= due + hold_s else 0)
        return until

    def _shut(self, index: int, blocking: Blocking) -> Iterator[tuple[float, float]]:
        name, dispatcher, body = self.scenario.trains[index].id, self.simulator.dispatcher, blocking.start.body
        for incident in self.scenario.incidents:
            obstacle = self.obstacles.get(incident)
            if incident.block in blocking.enters and dispatcher.bars_closed(index, incident.subject):
                yield incident.start - blocking.enters[incident.subject], incident.end
            elif incident.hold == name and body and incident.at in (None, dispatcher.network.track(body[-1].course)):
                start = incident.start - min(blocking.enters.values(), default=0)
                yield start, min(incident.end, obstacle.end) if obstacle and name in self._rescued else incident.end
            elif incident.points and obstacle:
                for cell in blocking.route.junctions:
                    assert cell.passage is not None
                    moves = cell.passage.node == incident.points and cell.passage.lie not in (None, obstacle.lie)
                    if moves and dispatcher.bars_failed(index, cell.course, cell.passage):
                        yield incident.start, incident.end + self.points_s
        for order in self.scenario.orders:
            if (
                name in order.trains
                and blocking.route.needs & ~blocking.start.holds & self.blocks.of_track[order.track]
            ):
                ahead = (self.runs[other] for other in order.trains[: order.trains.index(name)] if other in self.runs)
                given = (run.given(run.find(order.track)) for run in ahead)
                yield -inf, max((time + 1 for time in given if time < inf), default=0)
