"""What things are called on the ground. One that has only a made-up code is described, with the code in brackets."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache, cached_property
from itertools import accumulate, pairwise

from kb.errors import listed
from kb.model.bearings import XY, line_from
from kb.model.layout import Layout, Platform
from kb.model.platforms import platforms_on
from kb.units import figure

CODE_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is misread for another

_CODE = re.compile(rf"[tpjesq][{CODE_LETTERS}]{{4,}}|(?P<ref>.+)-[{CODE_LETTERS}]{{3,}}")
_ROAD_M = 150  # an unsignalled track that is shorter only connects others
_AT_STATION_M = 1200
_KINDS = {"switch": "points", "boundary": "edge of the map", "joint": "track joint"}
_USES = {"crossover": "crossover", "running_line": "running line", "siding": "siding", "yard": "siding", "spur": "spur"}


class GroundNames:
    """The names of one layout. Get it with `layout.derived(GroundNames)`."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.is_map = "OpenStreetMap" in layout.credit  # only that importer makes up codes, and has north at the top
        for method in ("is_code", "of_code", "number", "node", "signal", "_near", "_points_number"):  # asked often
            setattr(self, method, cache(getattr(self, method)))

    def is_code(self, id: str) -> bool:
        """Whether the importer made this id up, wholly or in part."""
        return self.is_map and (bool(_CODE.fullmatch(id)) or self._joins(id))

    def track(self, id: str, platform: Platform | None = None) -> str:
        """With a `platform`, that one of the track's is meant."""
        track = self.layout.tracks[id]
        if platform := platform or self.platform_of(id):
            return f"{platform} ({id})"
        if number := self.number(id):
            return self._numbered("track", number, id, track.start)
        if not self.is_code(id):
            return id
        use = next((word for tag, word in _USES.items() if tag in track.tags), "track")
        points = [number for end in (track.start, track.end) if (number := self._points_number(end))]
        where = f" {'between' if points[1:] else 'off'} points {listed(points)}" if points else self._near(track.start)
        return f"the {figure(track.length_m, 0)} m {use}{where} ({id})"

    def platform_of(self, id: str) -> Platform | None:
        """The platform that a track is known by: its only one, if that has its number or is a good part of it."""
        platforms, least_m = platforms_on(self.layout, id), self.layout.tracks[id].length_m / 4
        if len(platforms) != 1:
            return None
        [platform] = platforms
        known = platform.to_m - platform.from_m > least_m or (platform.number and platform.number == self.number(id))
        return platform if known else None

    def is_road(self, id: str) -> bool:
        """Whether a track is worth naming in the outline of a route."""
        track = self.layout.tracks[id]
        if self.is_map:
            return bool(self.platform_of(id) or (self.number(id) and track.length_m >= _ROAD_M))
        return bool(track.platform) or track.length_m >= _ROAD_M

    def codes_in(self, sentences: Iterable[str]) -> dict[str, str]:
        """The description of each made-up code in some sentences."""
        words = dict.fromkeys(re.findall(r"\w(?:[\w./-]*\w)?", " ".join(sentences))) if self.is_map else {}
        return {word: name for word in words if (name := self.of_code(word))}

    def number(self, id: str) -> str:
        """A track's number or name on the ground, where the file gives one."""
        if (label := self.layout.tracks[id].label) or not self.is_map or self._joins(id):
            return label
        code = _CODE.fullmatch(id)
        return id if not code else "" if self._joins(id, code["ref"]) else code["ref"] or ""

    def node(self, id: str, *, on_the_way: bool = False) -> str:
        """Points that are `on_the_way` need no station to tell them from others with their number."""
        kind = self.layout.node_kind(id)
        word = _KINDS.get(kind, kind)
        if number := self._points_number(id):
            return self._numbered(word, number, id, "" if on_the_way else id)
        if not self.is_code(id):
            return f"{kind if kind == 'boundary' else word} {id}"
        if not (beside := self._named_track_at(id)):
            return f"the {word}{self._near(id)} ({id})"
        return f"the {'open end' if kind == 'boundary' else f'{word} at the end'} of {beside} ({id})"

    def signal(self, id: str, *, on_the_way: bool = False) -> str:
        signal, code = self.layout.signals[id], _CODE.fullmatch(id) if self.is_code(id) else None
        if number := signal.label or (code["ref"] if code else id):
            return self._numbered("signal", number, id, "" if on_the_way else signal.toward)
        return f"the {'shunting' if signal.kind == 'shunt' else 'main'} signal ({id})"

    def equipment(self, id: str) -> str:
        word = self.layout.equipment[id].kind.replace("_", " ")
        return f"the {word} ({id})" if self.is_code(id) else f"{word} {id}"

    def has_number(self, node: str) -> bool:
        return bool(self._points_number(node))

    def of_code(self, id: str) -> str | None:
        """The description of whatever has this made-up code."""
        layout = self.layout
        kinds = ((layout.tracks, self.track), (layout.tracks_at, self.node), (layout.signals, self.signal))
        known = (name(id) for things, name in (*kinds, (layout.equipment, self.equipment)) if id in things)
        return next(known, None) if self.is_code(id) else None

    def namesakes(self, id: str) -> list[str]:
        """The other tracks, junctions or signals that have this id as their number."""
        return [other for other in self._by_number.get(id, ()) if other != id and self._kind(other) == self._kind(id)]

    def _kind(self, id: str) -> int:
        return [id in self.layout.tracks, id in self.layout.tracks_at, True].index(True)

    def _numbered(self, word: str, number: str, id: str, node: str) -> str:
        named = number if number.casefold().startswith(word) else f"{word} {number}"
        shared = self._uses[word if word in ("track", "signal") else "points", number] > 1
        return named + self._near(node) * shared + f" ({id})" * (number != id)

    def _points_number(self, node: str) -> str:
        if not (junction := self.layout.junction(node)):
            return ""
        code = _CODE.fullmatch(node) if self.is_map else None
        return junction.label or (code["ref"] or "" if code else node)

    def _joins(self, id: str, name: str | None = None) -> bool:
        """Whether a track's id, or else this `name`, is made of the numbers of the points at its two ends."""
        track = self.layout.tracks.get(id) if "-" in id else None
        numbers = (
            {self._points_number(end).split(";")[0].replace(" ", "") for end in (track.start, track.end)}
            if track
            else set()
        )
        return self.is_map and "" not in numbers and sorted((name or id).split("-")) == sorted(numbers)

    def _named_track_at(self, node: str) -> str:
        tracks = [name for name in self.layout.tracks_at[node] if self.number(name) or self.platform_of(name)]
        return self.track(tracks[0]).removesuffix(f" ({tracks[0]})") if tracks else ""

    def _near(self, node: str) -> str:
        if not (point := self.layout.nodes.get(node)):
            return ""
        gaps = ((math.dist((point.x, point.y), place), station) for place, station in self._stations)
        gap, station = min(gaps, default=(math.inf, ""))
        return f" near {station}" if gap < _AT_STATION_M else ""

    @cached_property
    def _stations(self) -> list[tuple[XY, str]]:
        places = []
        for platform in self.layout.platforms:
            line = line_from(self.layout, platform.track, self.layout.tracks[platform.track].start)
            middle, run = (platform.from_m + platform.to_m) / 2, [0, *accumulate(map(math.dist, line, line[1:]))]
            for (near, far), ((x0, y0), (x1, y1)) in zip(pairwise(run), pairwise(line), strict=False):
                if platform.station and near <= min(middle, run[-1]) <= far:
                    share = (min(middle, run[-1]) - near) / (far - near or 1)
                    places.append(((x0 + (x1 - x0) * share, y0 + (y1 - y0) * share), platform.station))
        return places

    @cached_property
    def _numbers(self) -> list[tuple[str, str, str]]:
        layout = self.layout
        numbers = [("track", self.number(id), id) for id in layout.tracks]
        numbers += [("points", self._points_number(id), id) for id in (*layout.switches, *layout.crossings)]
        return numbers + [("signal", signal.label or id, id) for id, signal in layout.signals.items()]

    @cached_property
    def _uses(self) -> Counter[tuple[str, str]]:
        return Counter((kind, number) for kind, number, _ in self._numbers)

    @cached_property
    def _by_number(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for _, number, id in self._numbers:
            found.setdefault(number, []).append(id)
        return found
