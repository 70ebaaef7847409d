"""The tracks, switches and crossings whose failure would stop one route, or every route of a job."""

from itertools import pairwise

from inference.shunting.search.graph import StepGraph
from inference.shunting.search.move import Begin, Enter, Move, Reverse
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.progress import Progress
from inference.shunting.search.reversal import PATIENCE, draw_ups, further_turns
from inference.shunting.search.step_cache import FINISH, START, StepArc
from kb.model.network import Network, Passage
from solvers.labels import UNREACHED


def relied_on(route: Progress) -> dict[str, bool]:
    """The tracks and junctions that a route uses, in order, and whether it is *bound* to each.

    With `anywhere`, one way to draw up stands for them all, so a route is not bound to what another way would avoid.
    Nor is it bound to the points that it stands over at the start.
    """
    site, parts, course = route.builder.site, dict[str, bool](), -1
    network = site.network
    for move in route.moves():
        drawing_up, forced = site.anywhere and move.reversals > 0, True
        for event in move.events:
            match event:
                case Begin(body):
                    course = body[-1]
                    for under, ahead in pairwise(body):
                        parts |= dict.fromkeys([network.track(under), *_junction(network.passage(under, ahead))], False)
                case Enter(passage):
                    for node in _junction(passage):
                        parts[node] = parts.get(node) or forced
                    forced = forced and not (drawing_up and sum(p.connected for p in network.passages[course]) > 1)
                    course = passage.onto
                    parts[network.track(course)] = parts.get(network.track(course)) or forced
                case Reverse():
                    drawing_up, forced = False, not site.anywhere
        if site.anywhere and move.reversals:
            parts[network.track(course)] = True  # the other way at the switch, which makes it this reversal
    return parts


class Bottlenecks:
    """Finds what lies on every way through a job's steps. Jobs on one layout share steps, so each is read once."""

    def __init__(self) -> None:
        self.sure: dict[Move, frozenset[str]] = {}

    def of(self, graph: StepGraph) -> frozenset[str]:
        """What lies on every way through the graph. A search may find more, since the graph is only a bound."""
        needs: dict[int, frozenset[str]] = {START: frozenset()}
        left, waiting = graph.length_left, [START]
        for node in waiting:  # it grows until nothing changes
            for arc in graph.out[node]:
                if arc.move.bans or left[arc.target] == UNREACHED:
                    continue
                if arc.move not in self.sure:
                    self.sure[arc.move] = _sure(graph.builder, arc)
                found = needs[node] | self.sure[arc.move]
                if arc.target not in needs or not needs[arc.target] <= found:
                    needs[arc.target] = needs.get(arc.target, found) & found
                    waiting.append(arc.target)
        return needs.get(FINISH, frozenset())


def _junction(passage: Passage) -> list[str]:
    return [] if passage.kind == "joint" else [passage.node]


def _passed(network: Network, move: Move) -> frozenset[str]:
    passages = (event.passage for event in move.events if isinstance(event, Enter))
    return frozenset(part for passage in passages for part in (*_junction(passage), network.track(passage.onto)))


def _sure(builder: MoveBuilder, arc: StepArc) -> frozenset[str]:
    """What a step is sure to pass, however it draws up."""
    if arc.turn is None:
        return _passed(builder.network, arc.move)
    # After a failure, it may draw on to one of these.
    if any(further_turns(builder, arc.turn._replace(further=0), free=free)[0] for free in (False, True)):
        return frozenset((arc.turn.name, builder.network.track(arc.turn.back)))
    ways = []
    for move, whole in draw_ups(builder, arc.turn, lambda _: 0, PATIENCE):
        if not whole:  # there are too many ways to list
            return frozenset()
        if not move.bans:
            ways.append(_passed(builder.network, move))
    return frozenset.intersection(*ways) if ways else frozenset()
