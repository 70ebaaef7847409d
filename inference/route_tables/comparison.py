"""A route table set against the routes that a file lists."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from kb.model.layout import Layout
from kb.model.route_tables import Position, PublishedRoute, TableSegment


class Ends(NamedTuple):
    """As much of an interlocking's route as is compared."""

    start: str
    end: str
    points: tuple[tuple[str, Position], ...]


@dataclass
class Comparison:
    """How a table differs from a file's routes. `missing` are only in the file, and `extra` only in the table."""

    routes: int
    same: list[dict[str, Any]] = field(default_factory=list)
    different: list[dict[str, Any]] = field(default_factory=list)
    missing: list[dict[str, Any]] = field(default_factory=list)
    extra: list[str] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)  # from or to a line's end, where the file lists none such

    @property
    def agrees(self) -> bool:
        return not (self.different or self.missing or self.extra)

    def to_dict(self) -> dict[str, Any]:
        return {"agrees": self.agrees, **asdict(self)}


def compare(
    layout: Layout, segments: Mapping[str, TableSegment | Ends], routes: Sequence[PublishedRoute]
) -> Comparison:
    """Pairs each route with a segment between the same places, the nearest in its points."""
    between: dict[tuple[Any, Any], list[str]] = {}
    for id, segment in segments.items():
        between.setdefault((_place(layout, segment.start), _place(layout, segment.end)), []).append(id)
    offers = []
    for index, route in enumerate(routes):
        places = {(_place(layout, start), _place(layout, end)) for start in route.starts for end in route.ends}
        for id in (id for pair in places for id in between.get(pair, ())):
            wrong = differences(route.points, segments[id].points)
            offers.append((len(wrong), -len(route.points), index, id, wrong))
    paired: dict[int, tuple[str, list[dict[str, Any]]]] = {}
    taken: set[str] = set()
    offers.sort(key=lambda offer: offer[:4])
    # A file may list one way twice, as a main and as a shunting route, so the second round lets them share.
    for sharing in (False, True):
        for count, _, index, id, wrong in offers:
            if index not in paired and (not count if sharing else id not in taken):
                paired[index] = id, wrong
                taken.add(id)
    result = Comparison(len(routes))
    for index, route in enumerate(routes):
        if index not in paired:
            result.missing.append({"route": route.id, "start": route.starts[0], "end": route.ends[0]})
        elif wrong := paired[index][1]:
            result.different.append({"route": route.id, "segment": paired[index][0], "points": wrong})
        else:
            result.same.append({"route": route.id, "segment": paired[index][0]})
    from_ends = any(_is_line_end(layout, name) for route in routes for name in route.starts)
    to_ends = any(_is_line_end(layout, name) for route in routes for name in route.ends)
    for id, segment in segments.items():
        listed = (from_ends or not _is_line_end(layout, segment.start)) and (
            to_ends or not _is_line_end(layout, segment.end)
        )
        if id not in taken:
            (result.extra if listed else result.not_compared).append(id)
    return result


def _is_line_end(layout: Layout, name: str) -> bool:
    return name not in layout.signals and name in layout.tracks_at


def _place(layout: Layout, name: str) -> Any:
    """A key for where a route begins or ends. Signals at one place that face the same way have the same key."""
    signal = layout.signals.get(name)
    return (signal.track, signal.toward, signal.offset_m) if signal else name


def differences(
    theirs: Mapping[str, tuple[Position, ...]], points: Sequence[tuple[str, Position]]
) -> list[dict[str, Any]]:
    """The points on which a file and a table disagree.

    Those that the file leaves out, often trailing, are skipped.
    """
    ours = dict(reversed(points))
    return [
        {"node": node, "file": [plain(lie) for lie in allowed], "table": plain(ours.get(node))}
        for node, allowed in theirs.items()
        if node not in ours or sorted(ours[node]) not in map(sorted, allowed)
    ]


def plain(position: Position | None) -> Any:
    return list(position) if isinstance(position, tuple) else position
