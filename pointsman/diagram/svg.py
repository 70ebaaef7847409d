"""A scene as SVG at one scale.

The workbench's marks.js places labels by the same method, and a test holds the two to the same places. Neither can
serve for both: a report is made with no browser and runs no script, and a live diagram is placed afresh in each frame
of a zoom, which cannot wait for the server.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from markupsafe import Markup

from pointsman.diagram import geometry
from pointsman.diagram.camera import Camera
from pointsman.diagram.geometry import Point
from pointsman.diagram.scene import Mark, Scene, Stroke, text_width

_FULL_SIZE_ROOM = 36
_ROOM_TO_LIFT = 22  # between tracks, for a name to stand above its own
_LABEL_HALF_HEIGHT = 7.5


class _Box(NamedTuple):
    x: float
    y: float
    half_width: float
    half_height: float


class _Shown(NamedTuple):
    """A mark on the picture, in pixels."""

    mark: Mark
    at: Point
    way: Point
    size: float  # 1 is full size
    span: float
    lifted: bool


def svg(scene: Scene, camera: Camera, label: str) -> Markup:
    """A scene as SVG. The page that it goes in must include symbols.svg and diagram.css once."""
    weight, shown = min(3, max(0.7, camera.room / 7)), list(_in_view(scene.marks, camera))
    parts = [
        *(_line(line, camera) for line in scene.lines if _crosses(line, camera)),
        *(_symbol(one) for one in reversed(shown) if one.mark.symbol),
        *(_label(mark, box) for mark, box in _placed_labels(shown, camera)),
    ]
    return Markup(
        '<svg class="diagram" viewBox="0 0 {:.0f} {:.0f}" style="--rail:{:.1f}px" role="img" aria-label="{}">{}</svg>'
    ).format(camera.width, camera.height, weight, label, Markup().join(parts))


def _crosses(line: Stroke, camera: Camera) -> bool:
    left, top, right, bottom = geometry.bounds([camera.point(point) for point in line.points])
    return right >= 0 and bottom >= 0 and left <= camera.width and top <= camera.height


def _line(line: Stroke, camera: Camera) -> Markup:
    points = " ".join("{:.1f},{:.1f}".format(*camera.point(point)) for point in line.points)
    width = Markup(' style="stroke-width:{:.1f}px"').format(line.width) if line.width else ""
    return Markup('<path class="{}" d="M{}"{}/>').format(line.kind, points, width)


def _symbol(shown: _Shown) -> Markup:
    (x, y), (dx, dy) = shown.at, shown.way
    place = f"translate({x:.1f} {y:.1f}) rotate({math.degrees(math.atan2(dy, dx)):.0f}) scale({shown.size:.2f})"
    use = Markup('<use class="{}" href="#symbol-{}" transform="{}"/>')
    return use.format(shown.mark.kind, shown.mark.symbol, place)


def _label(mark: Mark, box: _Box) -> Markup:
    return Markup(
        '<g class="label {}" transform="translate({:.1f} {:.1f})">'
        '<rect x="{:.1f}" y="-7.5" width="{:.1f}" height="15" rx="4"/><text y="4">{}</text></g>'
    ).format(mark.kind, box.x, box.y, -box.half_width, 2 * box.half_width, mark.text)


def _in_view(marks: list[Mark], camera: Camera) -> Iterator[_Shown]:
    size = min(1, max(0.6, camera.room / _FULL_SIZE_ROOM))
    for mark in marks:
        x, y = camera.point(mark.at)
        if mark.room <= camera.room and 0 <= x <= camera.width and 0 <= y <= camera.height:
            way = camera.vector(mark.way)
            span = mark.span * math.hypot(*way) if mark.span else math.inf
            lifted = camera.room >= _ROOM_TO_LIFT and mark.kind.startswith("name")
            yield _Shown(mark, (x, y), geometry.heading((0, 0), way), size if mark.room else 1, span, lifted)


def _placed_labels(shown: list[_Shown], camera: Camera) -> Iterator[tuple[Mark, _Box]]:
    """Put each label in its first free spot. With none, it is left out, or if it must show takes the least crowded."""
    taken = [_symbol_box(one) for one in shown if _is_solid(one.mark)]
    named = set()

    def crowding(box: _Box) -> float:
        inside = box.half_width <= box.x <= camera.width - box.half_width
        return sum(_overlap(box, other) for other in taken) if inside else math.inf

    for one in shown:
        mark = one.mark
        if not mark.text or mark.text_room > camera.room or (mark.room and mark.id in named):
            continue
        box = min(_label_boxes(one), key=crowding, default=None)
        if box and not (mark.room and crowding(box)):
            taken.append(box)
            named |= {mark.id} - {""}
            yield mark, box


def _is_solid(mark: Mark) -> bool:
    """Whether labels must keep clear of a symbol: one beside its track, or one that always shows. A ring is hollow."""
    return bool(mark.symbol) and (mark.centre != (0, 0) or not (mark.room or mark.symbol == "ring"))


def _symbol_box(shown: _Shown) -> _Box:
    (along, across), size = shown.mark.centre, shown.size
    return _Box(*_offset(shown, along * size, across * size), 7 * size, 5 * size)


def _label_boxes(shown: _Shown) -> Iterator[_Box]:
    """The boxes that a label could take: one at each spot that fits, moved outward by the label's own size."""
    half = text_width(shown.mark.text) / 2 + (2 if shown.mark.room else 5)
    dx, dy = map(abs, shown.way)
    extents = half * dx + _LABEL_HALF_HEIGHT * dy, half * dy + _LABEL_HALF_HEIGHT * dx
    for given in shown.mark.spots:
        spot = given[0], given[1] or shown.lifted * (2 if shown.way[0] < 0 else -2)
        if (abs(spot[0]) + half if spot[0] else 0) <= shown.span / 2 - half:
            along, across = (
                far * shown.size + math.copysign(own, far) if far else 0 for far, own in zip(spot, extents, strict=True)
            )
            yield _Box(*_offset(shown, along, across), half, _LABEL_HALF_HEIGHT)


def _offset(shown: _Shown, along: float, across: float) -> Point:
    (x, y), (dx, dy) = shown.at, shown.way
    return x + dx * along - dy * across, y + dy * along + dx * across


def _overlap(a: _Box, b: _Box) -> float:
    """The area that two boxes share. One pixel of height does not count."""
    wide, high = a.half_width + b.half_width - abs(a.x - b.x), a.half_height + b.half_height - 1 - abs(a.y - b.y)
    return wide * high if wide > 0 and high > 0 else 0
