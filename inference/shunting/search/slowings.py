"""The time that a consist loses where a limit is below the shunting speed."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from inference.engine.session import speed_of
from inference.shunting.search.site import Leg
from kb.model.layout import Layout
from kb.model.limits import limited
from kb.model.network import Network
from kb.units import millimetres

Body = Sequence[tuple[int, int, object]]  # the courses under a consist, each with where it begins and when it came
Slow = tuple[int, int, float]  # from where, to where, and the limit in km/h


class Slowings:
    """The limits of one layout that are below one speed."""

    def __init__(self, layout: Layout, speed_kmh: float) -> None:
        self.network, self.speed_kmh = layout.derived(Network), speed_kmh
        self.along: dict[int, list[Slow]] = {}  # by course
        for index, name in enumerate(self.network.names):
            track = limited(layout, name)
            for course in (2 * index, 2 * index + 1) if track.profile or track.speed_kmh < speed_kmh else ():
                run_m = 0.0
                for length_m, limit, _ in track.reaches(self.network.toward[course]):
                    extent = millimetres(run_m), millimetres(run_m := run_m + length_m)
                    if limit < speed_kmh:
                        self.along.setdefault(course, []).append((*extent, limit))
        crossings = ((node, one.speed_kmh, one.straight_kmh) for node, one in layout.crossings.items())
        self.crossings = {node for node, *limits in crossings if any(0 < (limit or 0) < speed_kmh for limit in limits)}

    def under(self, body: Body, length: int) -> list[Slow]:
        """The limits on a consist of this length."""
        network = self.network
        slows = [(at + near, at + far + length, kmh) for c, at, _ in body for near, far, kmh in self.along.get(c, ())]
        for (course, _, _), (onto, at, _) in pairwise(body) if self.crossings else ():
            if (node := network.toward[course]) in self.crossings:
                limit = network.layout.limit_through(node, network.track(course), network.track(onto))
                slows += [(at, at + length, limit)] if limit and limit < self.speed_kmh else []
        return slows


def ruled_limits(leg: Leg, body: Body, propelled: bool) -> Iterator[Slow]:
    """The limits that the rules put on the tracks and passages under a consist."""
    for course, at, entered in body:
        run = leg.run(course, propelled, entered=entered is not None) if "run" in leg.judges else None
        yield (
            at,
            at + leg.site.network.length[course] + leg.length,
            min(speed_of(leg.track(course).ruling), speed_of(run)),
        )
    for (course, _, _), (onto, at, _) in pairwise(body):
        yield at, at + leg.length, speed_of(leg.passage(course, onto).ruling)


def lost_s(slows: Sequence[Slow], head: int, distance: int, speed_kmh: float) -> float:
    """The time lost over a run from `head`, against one at `speed_kmh`."""
    marks = sorted({head, head + distance, *(at for slow in slows for at in slow[:2] if 0 < at - head < distance)})
    lost = 0.0
    for near, far in pairwise(marks):
        limit = min([speed_kmh, *(kmh for start, end, kmh in slows if start <= near and far <= end)])
        lost += (far - near) * 0.0036 * (1 / limit - 1 / speed_kmh)
    return lost


def slowings_for(layout: Layout, speed_kmh: float) -> Slowings | None:
    """It is `None` if nothing is slower."""
    known = layout.derived(_known)
    if speed_kmh not in known:
        if len(known) > 8:
            known.clear()
        known[speed_kmh] = Slowings(layout, speed_kmh)
    slowings = known.get(speed_kmh) or Slowings(layout, speed_kmh)
    return slowings if slowings.along or slowings.crossings else None


def _known(_: Layout) -> dict[float, Slowings]:
    return {}
