"""The time that a consist loses where a limit is below the shunting speed."""

from collections.abc import Sequence
from itertools import pairwise

from kb.model.layout import Layout
from kb.model.limits import limited
from kb.model.network import Network
from kb.units import millimetres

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

    def lost_s(self, body: Sequence[tuple[int, int, object]], head: int, distance: int, length: int) -> float:
        """Over a run from `head`. `body` has the courses under the consist, each with where it begins."""
        network = self.network
        slows = [(at + near, at + far + length, kmh) for c, at, _ in body for near, far, kmh in self.along.get(c, ())]
        for (course, _, _), (onto, at, _) in pairwise(body) if self.crossings else ():
            if (node := network.toward[course]) in self.crossings:
                limit = network.layout.limit_through(node, network.track(course), network.track(onto))
                slows += [(at, at + length, limit)] if limit and limit < self.speed_kmh else []
        if not slows:
            return 0
        marks = sorted({head, head + distance, *(at for slow in slows for at in slow[:2] if 0 < at - head < distance)})
        lost = 0.0
        for near, far in pairwise(marks):
            limit = min((kmh for start, end, kmh in slows if start <= near and far <= end), default=self.speed_kmh)
            lost += (far - near) * 0.0036 * (1 / limit - 1 / self.speed_kmh)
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
