"""A scene as SVG at one scale. The workbench's marks.js places labels in the same way."""

import math
from collections.abc import Iterator

from markupsafe import Markup

from pointsman.diagram import geometry
from pointsman.diagram.camera import Camera
from pointsman.diagram.geometry import Point
from pointsman.diagram.scene import Line, Scene, text_width

Box = tuple[float, float, float, float]  # centre, half width and half height

_FULL_SIZE_ROOM = 36
_LABEL_HALF_HEIGHT = 7.5


def svg(scene: Scene, camera: Camera, label: str) -> Markup:
    """The page must hold symbols.svg and diagram.css once."""
    size = min(1, max(0.6, camera.room / _FULL_SIZE_ROOM))
    weight = min(3, max(0.7, camera.room / 7))
    lines = [_line(line, camera) for line in scene.lines if _crosses(line, camera)]
    return Markup(
        '<svg class="diagram" viewBox="0 0 {:.0f} {:.0f}" style="--rail:{:.1f}px" role="img" aria-label="{}">{}</svg>'
    ).format(camera.width, camera.height, weight, label, Markup().join([*lines, *_marks(scene, camera, size)]))


def _crosses(line: Line, camera: Camera) -> bool:
    left, top, right, bottom = geometry.bounds([camera.point(point) for point in line.points])
    return right >= 0 and bottom >= 0 and left <= camera.width and top <= camera.height


def _line(line: Line, camera: Camera) -> Markup:
    points = " ".join("{:.1f},{:.1f}".format(*camera.point(point)) for point in line.points)
    width = Markup(' style="stroke-width:{:.1f}px"').format(line.width) if line.width else ""
    return Markup('<path class="{}" d="M{}"{}/>').format(line.kind, points, width)


def _marks(scene: Scene, camera: Camera, size: float) -> Iterator[Markup]:
    shown = [
        (mark, at, geometry.heading((0, 0), camera.vector(mark.way)))
        for mark in scene.marks
        if mark.room <= camera.room
        and 0 <= (at := camera.point(mark.at))[0] <= camera.width
        and 0 <= at[1] <= camera.height
    ]
    taken: list[Box] = []
    for mark, at, way in reversed(shown):
        if mark.symbol:
            own = size if mark.room else 1
            if mark.centre != (0, 0) or not (mark.room or mark.symbol == "ring"):
                taken.append((*_offset(at, way, mark.centre[0] * own, mark.centre[1] * own), 7 * own, 5 * own))
            place = f"translate({at[0]:.1f} {at[1]:.1f}) rotate({math.degrees(math.atan2(way[1], way[0])):.0f})"
            use = Markup('<use class="{}" href="#{}" transform="{} scale({:.2f})"/>')
            yield use.format(mark.kind, f"symbol-{mark.symbol}", place, own)
    named = set()
    for mark, at, way in shown:
        if not mark.text or mark.text_room > camera.room or (mark.room and mark.id in named):
            continue
        half = text_width(mark.text) / 2 + (2 if mark.room else 5)
        spare = mark.span * math.hypot(*camera.vector(mark.way)) / 2 - half if mark.span else math.inf
        spots = [spot for spot in mark.spots if (abs(spot[0]) + half if spot[0] else 0) <= spare]
        boxes = [_box(at, way, spot, half, size if mark.room else 1) for spot in spots]
        inside = [box for box in boxes if half <= box[0] <= camera.width - half]
        free = next((box for box in inside if not any(_overlap(box, other) for other in taken)), None)
        if box := free or (None if mark.room else (inside or boxes)[0]):
            taken.append(box)
            named |= {mark.id} - {""}
            yield Markup(
                '<g class="label {}" transform="translate({:.1f} {:.1f})">'
                '<rect x="{:.1f}" y="-7.5" width="{:.1f}" height="15" rx="4"/><text y="4">{}</text></g>'
            ).format(mark.kind, *box[:2], -half, 2 * half, mark.text)


def _offset(at: Point, way: Point, along: float, across: float) -> Point:
    return at[0] + way[0] * along - way[1] * across, at[1] + way[1] * along + way[0] * across


def _box(at: Point, way: Point, spot: Point, half: float, size: float) -> Box:
    """A level label, pushed out from its spot by its own extent in that direction."""
    dx, dy = map(abs, way)
    extents = half * dx + _LABEL_HALF_HEIGHT * dy, half * dy + _LABEL_HALF_HEIGHT * dx
    along, across = (far * size + math.copysign(own, far) if far else 0 for far, own in zip(spot, extents, strict=True))
    return *_offset(at, way, along, across), half, _LABEL_HALF_HEIGHT


def _overlap(a: Box, b: Box) -> bool:
    return abs(a[0] - b[0]) < a[2] + b[2] and abs(a[1] - b[1]) < a[3] + b[3] - 1
