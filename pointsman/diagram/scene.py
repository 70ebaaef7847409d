"""What a diagram shows: lines, which grow as it is zoomed, and marks, which keep their size."""

import unicodedata
from dataclasses import dataclass, field
from math import ceil
from typing import Any

from pointsman.diagram.geometry import Point

ON_THE_LINE = ((0, 0),)
BESIDE = ((0, -9), (0, 9))


@dataclass
class Stroke:
    """A line in a scene, such as a track or a route."""

    kind: str  # its classes in diagram.css
    points: list[Point]
    id: str = ""  # such as track:1T
    width: float = 0  # in pixels, if not its kind's
    move: int = 0  # the move of a route that it belongs to


@dataclass
class Mark:
    """A symbol, a label or both. Offsets are pixels along `way` and to its right."""

    kind: str
    at: Point
    way: Point = (1, 0)
    symbol: str = ""  # an id in symbols.svg
    text: str = ""
    id: str = ""
    spots: tuple[Point, ...] = ON_THE_LINE  # where the label's near edge may go, the best first
    centre: Point = (0, 0)  # of the symbol, which labels keep clear of
    room: float = 0  # the pixels between tracks that the symbol needs. With 0, it and its label always show
    text_room: float = 0
    span: float = 0  # if given, the label must fit in this much of the drawing
    move: int = 0


@dataclass
class Scene:
    """Lines and marks. Lines are painted in order, and earlier marks get first choice of the space for labels."""

    lines: list[Stroke] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    def __add__(self, over: "Scene") -> "Scene":
        return Scene(self.lines + over.lines, over.marks + self.marks)

    def to_dict(self) -> dict[str, Any]:
        return {"lines": list(map(_brief, self.lines)), "marks": list(map(_brief, self.marks))}


def text_width(text: str) -> float:
    """The width of a label in pixels. Korean letters are square."""
    return sum(
        12 if unicodedata.east_asian_width(letter) in "WF" else 6.5 if letter.islower() else 7.8 for letter in text
    )


def _brief(part: Stroke | Mark) -> dict[str, Any]:
    """A part as data, without defaults or needless digits. A region has tens of thousands of parts."""
    usual = vars(type(part))
    data = {key: value for key, value in vars(part).items() if value != usual.get(key)}
    if isinstance(part, Stroke):
        data["points"] = [(round(x), round(y)) for x, y in part.points]
    else:
        (x, y), (dx, dy) = part.at, part.way
        data["at"], data["way"] = (round(x), round(y)), (round(dx * 1000) / 1000, round(dy * 1000) / 1000)
        if part.span:
            data["span"] = ceil(part.span)
    return data
