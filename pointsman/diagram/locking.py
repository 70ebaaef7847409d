"""A route of an interlocking table as a scene: its way, its usual overlap, and what protects them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pointsman.diagram import geometry
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.furniture import signal_place
from pointsman.diagram.geometry import Point
from pointsman.diagram.overlays import AROUND, position
from pointsman.diagram.scene import Mark, Scene, Stroke

Data = Mapping[str, Any]

_SHORT_NAME = 4  # letters, as in the number of a track
_NEAR_OR_FURTHER = (*AROUND, (24, -30), (-24, -30), (24, 30), (-24, 30))


def locking_scene(drawing: Drawing, route: Data) -> Scene:
    """From a route's JSON. Each part has its own dash or word, as well as a colour."""
    parts = [route, *route["overlaps"][:1]]
    flanks = [flank for part in parts for flank in part["flank"]]
    way = _line(drawing, route["stretches"])
    lines = [Stroke("flank", _line(drawing, [one])) for flank in flanks for one in flank["space"]]
    lines += [Stroke("overlap", _line(drawing, one["stretches"])) for one in parts[1:]]
    marks = [
        Mark("note route", way[0], text=route["start"], spots=_NEAR_OR_FURTHER),
        Mark("note route", way[-1], text=route["end"], spots=_NEAR_OR_FURTHER),
        *_protections(drawing, flanks),
        Mark("move", *geometry.along(way, geometry.length(way) / 2), "arrow"),
    ]
    return Scene([*lines, Stroke("route", way)], marks)


def only_named(base: Scene, route: Data) -> Scene:
    """The layout with the names that a route needs, so that its own labels have room."""
    wanted = {f"signal:{name}" for name in route["signals"]}
    wanted.update(f"node:{node}" for part in (route, *route["overlaps"][:1]) for node in part["points"])

    def is_named(mark: Mark) -> bool:
        return mark.id in wanted or (mark.id.startswith("track:") and len(mark.text) <= _SHORT_NAME)

    return Scene(base.lines, [mark if is_named(mark) else replace(mark, text="") for mark in base.marks])


def _line(drawing: Drawing, stretches: Sequence[Sequence[Any]]) -> list[Point]:
    points = []
    for track, toward, near_m, far_m in stretches:
        to_the_end = far_m >= drawing.layout.tracks[track].length_m
        points += drawing.part(track, toward, near_m or None, None if to_the_end else far_m)
    return points


def _protections(drawing: Drawing, flanks: Iterable[Data]) -> Iterator[Mark]:
    layout, labels = drawing.layout, dict[tuple[str, str], Point]()
    for flank in flanks:
        for one in flank["by"]:
            name = one["id"]
            if one["kind"] == "points":
                labels["throw", f"{name} {position(one['position'])}"] = drawing.node(name)
            elif one["kind"] == "signal":
                labels["throw", f"{name} stop"] = signal_place(drawing, name)[0]
            else:
                labels["throw", f"{name} on"] = drawing.place(
                    layout.equipment[name].track, layout.equipment[name].at_m
                )[0]
        if any(not gap["waived_by"] for gap in flank["gaps"]):
            labels["note bad", f"{flank['junction']} open"] = drawing.node(flank["junction"])
    for (kind, text), at in labels.items():
        yield Mark(kind, at, symbol="throw" if kind == "throw" else "blocked", text=text, spots=_NEAR_OR_FURTHER)
