"""A raw layout's detection sections. A file gives either the track that each covers, or the detectors round it."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import Any

from kb.formats.raw_layout import RawLayout
from kb.formats.raw_layout.features import spans_on
from kb.formats.raw_layout.pieces import Pieces, RailPiece

Part = tuple[RailPiece, float, float]  # measured from the beginning of the piece


def sections_of(raw: RawLayout, pieces: Pieces) -> dict[str, list[dict[str, Any]]]:
    covered = [(span.value, (piece, span.low, span.high)) for piece in pieces for span in spans_on(piece, "section")]
    found = defaultdict[str, list[dict[str, Any]]](list)
    for name, (piece, low, high) in (*covered, *_between_detectors(raw, pieces)):
        if round(low, 3) < round(high, 3):
            found[name].append({"track": piece.name, "from_m": round(low, 3), "to_m": round(high, 3)})
    return dict(found)


def _between_detectors(raw: RawLayout, pieces: Pieces) -> Iterator[tuple[str, Part]]:
    """Each section is the one area that touches all that is said to bound it."""
    areas = list(_areas(raw, pieces)) if raw.sections else []
    touching = defaultdict[str, set[int]](set)
    for number, (bounds, _) in enumerate(areas):
        for id in bounds:
            touching[id].add(number)
    for name, ids in raw.sections:
        placed = [touching[id] for id in ids if id in touching]
        fitting = set.intersection(*placed) if placed else set()
        exact = {number for number in fitting if areas[number][0] <= set(ids)}
        if len(chosen := exact or fitting) == 1:
            yield from ((name, part) for part in areas[chosen.pop()][1])
        else:
            raw.guess("a detection section's detectors do not bound one piece of track: left out", name)


def _areas(raw: RawLayout, pieces: Pieces) -> Iterator[tuple[set[str], list[Part]]]:
    """The track cut at every detector. Each area comes with the detectors and line ends that touch it."""
    on_rail = defaultdict[str, list[tuple[float, str]]](list)
    for id, (rail, at) in raw.detectors.items():
        on_rail[rail].append((at, id))
    bounds, parts = defaultdict[Hashable, set[str]](set), defaultdict[Hashable, list[tuple[Part, Hashable]]](list)
    for piece in pieces:
        places: dict[float, Hashable] = {piece.low: piece.nodes[0], piece.high: piece.nodes[1]}
        for at, id in on_rail[piece.rail.id]:
            if piece.low <= at <= piece.high:
                bounds[places.setdefault(at, (piece, at))].add(id)
        ends = list(pairwise(sorted(places.items(), key=lambda one: one[0])))
        for (low, one), (high, other) in ends or [((piece.low, piece.nodes[0]), (piece.low, piece.nodes[1]))]:
            part = (piece, low - piece.low, high - piece.low)
            parts[one].append((part, other))
            parts[other].append((part, one))
        for node in (node for node in piece.nodes if node.stops):
            bounds[node].update(stop.id for stop in node.stops)
    seen: set[Part] = set()
    for start, first in ((place, one) for place, meeting in parts.items() for one in meeting):
        area, touched, waiting = list[Part](), set[str](), [(start, first)]
        while waiting:
            place, (part, other) = waiting.pop()
            if part not in seen:
                seen.add(part)
                area.append(part)
                touched |= bounds[place] | bounds[other]
                waiting += [(end, one) for end in (place, other) if not bounds[end] for one in parts[end]]
        if area:
            yield touched, area
