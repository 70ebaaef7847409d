"""Makes a layout of a raw layout, and gives everything in it a name."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, pairwise, starmap
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.clearances import with_clearances
from kb.formats.document import Document
from kb.formats.files import tidy
from kb.formats.imported import Guesses, Imported, by_name
from kb.formats.layouts import layout_from
from kb.formats.raw_layout import UP, RawLayout
from kb.formats.raw_layout.coordinates import Coordinates
from kb.formats.raw_layout.features import features, platforms_beside
from kb.formats.raw_layout.pieces import PieceNode, Pieces, RailPiece, tracks_of
from kb.formats.raw_layout.published import published
from kb.formats.raw_layout.sections import sections_of
from kb.model.bearings import HAIRPIN, is_hairpin, line_from
from kb.model.layout import LAYOUT_FORMAT, Layout
from kb.units import natural

_FURTHEST_MARK_M = 150  # from a junction to its fouling point

Named = tuple[str, Sequence[str | None]]  # an id, and the names that the file gives it


def assemble(raw: RawLayout) -> Imported:
    if all(rail.made for rail in raw.rails.values()):
        raise refuse("It holds no track", "Export the infrastructure, with its tracks.", raw.source)
    return _Assembly(raw).imported()


def _usable(names: Sequence[str | None]) -> list[str]:
    return list(dict.fromkeys(" ".join(name.split()) for name in names if name and name.strip()))


class _Names:
    """Gives out names that all differ. A thing keeps the file's name for it, unless another has that too."""

    def __init__(self, guess: Guesses) -> None:
        self.guess, self.taken = guess, set[str]()

    def give(self, what: str, things: list[Named]) -> list[str]:
        offers = [_usable(names) for _, names in things]
        uses = Counter(name for names in offers for name in names)
        chosen = [next((n for n in names if uses[n] == 1 and n not in self.taken), "") for names in offers]
        self.taken.update(chosen)
        for index, (id, _) in enumerate(things):
            if not chosen[index]:
                chosen[index] = self.spare(id)
                if offers[index] and offers[index][0] != id:
                    self.guess(f"the name of a {what} is not its alone: took its id", f"{id} ({offers[index][0]})")
        return chosen

    def spare(self, stem: str) -> str:
        stem = " ".join(stem.split()) or "unnamed"
        name = stem if stem not in self.taken else next(n for i in count(2) if (n := f"{stem}-{i}") not in self.taken)
        self.taken.add(name)
        return name


class _Assembly:
    def __init__(self, raw: RawLayout) -> None:
        self.raw, self.guess = raw, raw.guess
        self.pieces, self.drawing = Pieces(raw), Coordinates(raw)
        self.nodes = list(dict.fromkeys(node for piece in self.pieces for node in piece.nodes))
        self.known_as: dict[
            str, list[str]
        ] = {}  # the names of signals, derailers and line ends, by their ids in the file
        self.junctions = {node.junction.id: node for node in self.nodes if node.junction}
        self.fouling_points: dict[str, list[float]] = {}
        for rail, at in raw.fouling_points:
            self.fouling_points.setdefault(rail, []).append(at)

    def imported(self) -> Imported:
        raw, names = self.raw, _Names(self.guess)  # tracks and nodes share names, as a state blocks either
        self._name_tracks(names)
        self._name_nodes(names)
        signals, marks = self._signals()
        signalled = any(signal["kind"] != "block" for signal in signals.values())
        if not signalled:
            self.guess("no signal bounds a move, so consists may reverse anywhere", "reverse_at")
        junctions = [node for node in self.nodes if len(node.ends) > 2]
        sections = {
            "tracks": {piece.name: self._track(piece) for piece in self.pieces},
            "switches": {node.name: _switch(node) | self._details(node) for node in junctions if node.is_switch},
            "crossings": {
                n.name: {"paths": list(map(tracks_of, n.paths))} | self._details(n)
                for n in junctions
                if not n.is_switch
            },
            "signals": signals,
            "route_marks": marks,
            "sections": sections_of(raw, self.pieces),
            "equipment": dict(self._equipment()),
            "nodes": self._places(),
        }
        ways = [(node.name, *tracks_of(path)) for node in self.nodes for path in node.one_way]
        data = {
            "format": LAYOUT_FORMAT,
            "name": tidy(Path(raw.source).stem),
            "credit": raw.credit,
            "reverse_at": "signals" if signalled else "anywhere",
            "clearance_m": raw.clearance_m,
            "origin": self.drawing.on_globe(),
            "platforms": [platform for piece in self.pieces for platform in platforms_beside(piece)],
            **{key: by_name(part) for key, part in sections.items()},
            "boundaries": sorted(self._boundaries(), key=natural),
            "one_way": [dict(zip(("node", "from", "to"), way, strict=True)) for way in ways],
        }
        layout = self._surveyed(layout_from(Document(raw.source, data)))
        length_m = round(sum(rail.length_m for rail in raw.rails.values()), 1)
        read = raw.read | {"length_m": length_m}
        return Imported(
            layout,
            raw.source_format,
            read,
            self.guess.warnings(),
            published(raw, self.pieces, self.junctions, self.known_as),
        )

    def _surveyed(self, layout: Layout) -> Layout:
        """The layout with what its coordinates show, and with its guesses."""
        lines = {name: line_from(layout, name, track.start) for name, track in layout.tracks.items()}
        to_scale = {
            name: line
            for name, line in lines.items()
            if line and math.isclose(sum(starmap(math.dist, pairwise(line))), layout.tracks[name].length_m, rel_tol=0.1)
        }
        if self.raw.surveyed:
            layout = with_clearances(layout, to_scale, self.guess)
        for node in (node for node in layout.tracks_at if is_hairpin(layout, node)):
            self.guess(HAIRPIN, node)
        became = {rail: [piece.name for piece in pieces] for rail, pieces in self.pieces.of_rail.items()}
        became |= {id: [node.name] for id, node in self.junctions.items()}
        for piece in self.pieces:
            became[piece.name] = became.get(piece.name) or [piece.name]
        return self.guess.stored_in(layout, became)

    def _details(self, node: PieceNode) -> dict[str, Any]:
        """The keys that switches and crossings share."""
        assert node.junction is not None
        junction, end = node.junction, self.pieces.end
        label = next((name for name in _usable([*junction.names[:1], junction.label]) if name != node.name), "")
        keys: dict[str, Any] = {"label": label, "clockwise": [end(port)[0].name for port in junction.clockwise]}
        if sorted(keys["clockwise"]) != sorted(piece.name for piece, _ in node.ends):
            del keys["clockwise"]
        for path, limit in junction.limits:
            ends = set(map(end, path))
            key = "straight_kmh" if ends == next((set(p) for p in node.paths if ends & set(p)), None) else "speed_kmh"
            keys[key] = min(limit, keys.get(key, limit))
        # The file's fouling points are those on its branches that are nearer to it than to the next junction.
        marks = [
            (abs(at - (piece.high if side else piece.low)), len(piece.nodes[1 - side].ends) > 2, piece.high - piece.low)
            for piece, side in node.ends
            if not all((piece, side) in path for path in node.paths)
            for at in self.fouling_points.get(piece.rail.id, ())
            if piece.low < at < piece.high
        ]
        own = [far for far, shared, length in marks if far <= _FURTHEST_MARK_M and (not shared or 2 * far <= length)]
        return keys | {"clearance_m": round(max(own), 3) if own else None} | junction.keys

    def _equipment(self) -> Iterator[tuple[str, dict[str, Any]]]:
        things = self.raw.equipment
        names = _Names(self.guess).give("piece of equipment", [thing[:2] for thing in things])
        self.known_as |= {thing.id: [name] for name, thing in zip(names, things, strict=True)}
        for name, thing in zip(names, things, strict=True):
            pieces = [piece for piece in self.pieces.of_rail[thing.rail] if piece.low <= thing.at <= piece.high]
            if pieces:
                place = {"track": pieces[0].name, "at_m": round(thing.at - pieces[0].low, 3)}
                toward = pieces[0].nodes[thing.direction == UP].name if thing.direction else None
                part_of = self.known_as[thing.part_of][0] if thing.part_of else None
                yield name, {"kind": thing.kind, "toward": toward, "part_of": part_of} | place

    def _name_tracks(self, names: _Names) -> None:
        rails = [rail for rail in self.raw.rails.values() if not rail.made]
        for rail, name in zip(rails, names.give("track", [(r.id, r.names) for r in rails]), strict=True):
            pieces = self.pieces.of_rail[rail.id]
            for label in _usable(rail.names)[:1] if name not in _usable(rail.names) else ():
                rail.mark("label", label)
            if len(pieces) > 1:
                self.guess("a track is cut where it meets others, and its pieces are numbered", name)
            for number, piece in enumerate(pieces, 1):
                piece.name = name if len(pieces) == 1 else names.spare(f"{name}.{number}")
        for piece in self.pieces:
            if piece.rail.made:
                piece.name = names.spare(piece.rail.names[0] or "link")
                self.guess("two junctions meet with no track between: put in a track of no length", piece.name)

    def _name_nodes(self, names: _Names) -> None:
        known: dict[PieceNode, Named] = {}
        for node in self.nodes:
            if node.stops and node.stops[0].id:
                known[node] = node.stops[0].id, node.stops[0].names
            elif node.junction and node.junction.id:
                known[node] = node.junction.id, node.junction.names
        for node, name in zip(known, names.give("node", list(known.values())), strict=True):
            node.name = name
        for node in self.nodes:
            piece, side = node.ends[0]
            node.name = node.name or names.spare(f"{piece.name}.{'end' if side else 'begin'}")
            for stop in node.stops:
                self.known_as.setdefault(stop.id, []).append(node.name)

    def _track(self, piece: RailPiece) -> dict[str, Any]:
        ends = {"from": piece.nodes[0].name, "to": piece.nodes[1].name, "length_m": round(piece.high - piece.low, 3)}
        return ends | features(piece, self.guess) | {"shape": self.drawing.bends(piece)}

    def _signals(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The signals and the route marks."""
        found: tuple[dict[str, Any], dict[str, Any]] = {}, {}
        signals = [(piece, signal) for piece in self.pieces for signal in piece.signals]
        names = _Names(self.guess).give("signal", [(signal.id, signal.names) for _, signal in signals])
        for name, (piece, signal) in zip(names, signals, strict=True):
            self.known_as.setdefault(signal.id, []).append(name)
            up = signal.direction == UP
            place = {
                "track": piece.name,
                "toward": piece.nodes[up].name,
                "offset_m": round(piece.high - signal.at if up else signal.at - piece.low, 3),
            }
            label = next((label for label in _usable([*signal.names, signal.label])[:1] if label != name), "")
            found[signal.is_mark][name] = {**place, "kind": signal.kind, "label": label, **signal.keys}
        return found

    def _boundaries(self) -> Iterator[str]:
        for node in self.nodes:
            if len(node.ends) == 1 and not node.stops:
                self.guess(
                    "a track ends with neither a buffer stop nor an open end: took it as a boundary", node.name, "end"
                )
            if len(node.ends) == 1 and all(stop.open for stop in node.stops):
                yield node.name

    def _places(self) -> dict[str, dict[str, float]]:
        places = {node.name: self.drawing.place(node) for node in self.nodes}
        for name in [name for name, place in places.items() if not place] if any(places.values()) else ():
            self.guess("a node has no coordinates, though others have", name)
        return {name: {"x": place[0], "y": place[1]} for name, place in places.items() if place}


def _switch(node: PieceNode) -> dict[str, str]:
    normal, reverse = (set(tracks_of(path)) for path in node.paths)
    [toe] = normal & reverse
    return {"toe": toe, "normal": min(normal - {toe}), "reverse": min(reverse - {toe})}
