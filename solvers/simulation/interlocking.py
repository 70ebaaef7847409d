"""Who holds each resource, and how the points lie."""

from math import inf

from kb.model.simulation import Cause, Throw
from solvers.simulation.blocks import Blocks
from solvers.simulation.incidents import Incidents
from solvers.simulation.itinerary import SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.refusal import RouteRefusal


class Interlocking:
    """Who holds each resource, and how the points lie.

    No event releases a resource. It is free once its last holder's tail has passed, and the holder knows when that is.
    """

    def __init__(self, blocks: Blocks, incidents: Incidents, points_s: float) -> None:
        self.blocks, self.incidents, self.points_s = blocks, incidents, points_s
        self.holders: list[MovingTrain | None] = [None] * len(blocks.names)
        self.clear_at = [0] * len(blocks.names)  # on the holder's odometer
        self.lies: dict[int, int] = {}
        self.throws: list[Throw] = []

    def occupied(self, moving: MovingTrain, route: SignalRoute, now: float) -> RouteRefusal | None:
        for resource in route.fresh:
            holder = self.holders[resource]
            if holder is None or holder is moving or holder.journey.gone_s <= now:
                continue
            if (free := holder.clears(self.clear_at[resource])) > now:
                return RouteRefusal(
                    Cause("train", holder.id, self.blocks.names[resource]), free, [holder], queueing=True
                )
        return None

    def to_throw(self, moving: MovingTrain, route: SignalRoute, now: float) -> list[Throw] | RouteRefusal:
        """The points that must move for a route. The signaller looks ahead, and moves them as soon as they are free."""
        throws, lies = [], self.lies
        for cell in route.junctions:
            assert cell.passage is not None
            if cell.passage.lie is not None and cell.passage.lie != lies.get(cell.resource, 0):
                mended, refusal = self.incidents.failure(moving, cell, now, self.points_s)
                if refusal:
                    return refusal
                holder = self.holders[cell.resource]
                free = holder.clears(self.clear_at[cell.resource]) if holder else -inf
                foul = self.blocks.foul_of.get(cell.passage.node)
                if foul is not None and foul in route.fresh and (holder := self.holders[foul]):
                    free = max(free, holder.clears(self.clear_at[foul]))
                start = max(free, mended, now - self.points_s)
                throws.append(Throw(cell.passage.node, start, max(start + self.points_s, now), cell.passage.lie))
        return throws

    def lock(self, moving: MovingTrain, route: SignalRoute, throws: list[Throw]) -> None:
        at, holders, clear_at = moving.at, self.holders, self.clear_at
        for resource, clear in route.takes:
            holders[resource], clear_at[resource] = moving, at + clear
        for throw in throws:
            self.lies[self.blocks.of_node[throw.node]] = throw.lie
            self.throws.append(throw)
