"""Where a raw layout's nodes and bends are drawn: x to the right and y up."""

import math
from bisect import bisect_left
from itertools import accumulate, pairwise
from operator import itemgetter

from kb.formats.raw_layout import Rail, RawLayout
from kb.formats.raw_layout.pieces import PieceNode, RailPiece

XY = tuple[float, float]

_DEGREE_M = 111_195


def along(line: list[XY], length_m: float) -> list[tuple[float, float, float]]:
    """The points of a line, each with its position on a rail of this length."""
    run = [0.0, *accumulate(math.dist(*leg) for leg in pairwise(line))]
    return [(far / (run[-1] or 1) * length_m, x, y) for far, (x, y) in zip(run, line, strict=False)]


def looks_like_degrees(raw: RawLayout) -> bool:
    """Whether the coordinates fit on the globe, and are far too close together to be metres or pixels."""
    drawn = [rail for rail in raw.rails.values() if len(rail.points) > 1]
    on_globe = all(abs(x) <= 180 and abs(y) <= 180 for rail in drawn for _, x, y in rail.points)
    apart = sum(math.dist(min(rail.points)[1:], max(rail.points)[1:]) for rail in drawn)
    return on_globe and apart * 10_000 < sum(rail.length_m for rail in drawn)


class Coordinates:
    """Gives each node and bend its place on a flat plan."""

    def __init__(self, raw: RawLayout) -> None:
        for rail in raw.rails.values():
            rail.points.sort(key=itemgetter(0))
        first = next((rail.points[0] for rail in raw.rails.values() if rail.points), None)
        self.origin = first[1:] if first and raw.in_degrees else None

    def on_globe(self) -> dict[str, float] | None:
        if not self.origin or abs(self.origin[0]) > 180 or abs(self.origin[1]) > 90:
            return None
        return {"lat": self.origin[1], "lon": self.origin[0]}

    def place(self, node: PieceNode) -> XY | None:
        found = (_at(piece.rail, piece.high if side else piece.low) for piece, side in node.ends)
        return next((self._flat(point) for point in found if point), None)

    def bends(self, piece: RailPiece) -> list[XY]:
        return [self._flat((x, y)) for at, x, y in piece.rail.points if piece.low + 0.001 < at < piece.high - 0.001]

    def _flat(self, point: XY) -> XY:
        x, y = point
        if self.origin:
            longitude, latitude = self.origin
            x, y = (x - longitude) * _DEGREE_M * math.cos(math.radians(latitude)), (y - latitude) * _DEGREE_M
        return round(x, 2) + 0.0, round(y, 2) + 0.0  # never -0.0


def _at(rail: Rail, at: float) -> XY | None:
    index = bisect_left(rail.points, at - 0.001, key=itemgetter(0))
    if index == len(rail.points):
        return None
    far, x, y = rail.points[index]
    if far <= at + 0.001:
        return x, y
    if not index:
        return None
    near, x0, y0 = rail.points[index - 1]
    share = (at - near) / (far - near)
    return x0 + (x - x0) * share, y0 + (y - y0) * share
