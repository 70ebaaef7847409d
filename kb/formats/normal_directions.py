"""Guesses which way each track of a double line is run, where a map does not say."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from kb.formats.imported import Guesses
from kb.model.bearings import XY
from kb.model.layout import SIDINGS, Layout, Origin, Side

_STEP_M, _SQUARE_M = 100, 150  # a track is looked across this often, against those in squares of this size
_GAP_M, _ACROSS_M = 15, 45  # the most between two tracks of one line, as at an island platform, and across all of it
_PARALLEL = 0.97  # the cosine
_AGREED = 0.5  # of the places along a track, less those that disagree
_EVIDENCE_M = 2000  # of double line whose direction is known, to say which side trains keep to
_NOT_LINES = SIDINGS | {"crossover", "closed"}
# Roughly where main lines keep left, as south, north, west and east.
_KEEP_LEFT = (
    (49.8, 61, -11, 1.8),  # Britain and Ireland
    (43.3, 51.3, -5, 5.5),  # France and Belgium
    (36.5, 47.5, 5.5, 9.5),  # Switzerland, and France and Italy beside it
    (36.5, 46.5, 9.5, 13.7),  # Italy
    (36.5, 42, 13.7, 18.6),
    (36.9, 42, -9.6, -7.3),  # Portugal
    (56, 66, 12.8, 19),  # Sweden
    (6, 42, 68, 146),  # South and East Asia
    (-47, -11, 113, 179),  # Australia and New Zealand
    (-35, -22, 16, 33),  # South Africa
)

_Step = tuple[float, float, float, float]  # from a point, so far east and north


def with_normal_directions(
    layout: Layout, lines: Mapping[str, Sequence[XY]], guess: Guesses, keep: Side | None
) -> Layout:
    """`lines` has the points of each track, in metres. Unless `keep` says, the side is that which the map shows."""
    plain = {name: line for name, line in lines.items() if _NOT_LINES.isdisjoint(layout.tracks[name].tags)}
    sides = dict(_sides(plain))
    shown = _shown_side(layout, sides)
    side, tracks = keep or shown or _usual_side(layout.origin), dict(layout.tracks)
    why = "as you said" if keep else "as the map shows elsewhere" if shown else "as is usual there"
    for name, on_the_right in sides.items():
        if not (track := tracks[name]).normal_toward:
            toward = track.end if on_the_right == (side == "right") else track.start
            tracks[name] = track.model_copy(update={"normal_toward": toward})
            guess(f"a double line has no direction mapped: took trains to keep {side}, {why}", name, "direction")
    return layout.model_copy(update={"tracks": tracks})


def _shown_side(layout: Layout, sides: Mapping[str, bool]) -> Side | None:
    """By the tracks that have a direction, or main signals that all face one way."""
    facing = defaultdict[str, set[str]](set)
    for signal in layout.signals.values():
        if signal.kind != "shunt":
            facing[signal.track].add(signal.toward)
    known_m = right_m = 0.0
    for name, on_the_right in sides.items():
        track = layout.tracks[name]
        if toward := track.normal_toward or (min(facing[name]) if len(facing[name]) == 1 else None):
            right_m += track.length_m if on_the_right == (toward == track.end) else -track.length_m
            known_m += track.length_m
    return None if abs(right_m) < max(_EVIDENCE_M, _AGREED * known_m) else "right" if right_m > 0 else "left"


def _usual_side(at: Origin | None) -> Side:
    left = at and any(south <= at.lat <= north and west <= at.lon <= east for south, north, west, east in _KEEP_LEFT)
    return "left" if left else "right"


def _sides(lines: Mapping[str, Sequence[XY]]) -> Iterator[tuple[str, bool]]:
    """Each track that is one of a pair, and whether it is on the right as seen toward its `to` end."""
    steps = {
        name: [(*a, b[0] - a[0], b[1] - a[1]) for a, b in pairwise(line) if a != b] for name, line in lines.items()
    }
    squares = defaultdict[tuple[int, int], list[_Step]](list)
    for step in (step for its in steps.values() for step in its):
        for square in _squares_near(step):
            squares[square].append(step)
    for name, its in steps.items():
        votes = [_vote(x, y, step, squares[int(x // _SQUARE_M), int(y // _SQUARE_M)]) for x, y, step in _samples(its)]
        if votes and abs(sum(votes)) >= _AGREED * len(votes):
            yield name, sum(votes) > 0


def _squares_near(step: _Step) -> set[tuple[int, int]]:
    x, y, east, north = step
    parts = min(math.ceil(math.hypot(east, north) / _STEP_M), 100)
    ends = [(x + east * n / parts, y + north * n / parts) for n in range(parts + 1)]
    return {
        (column, row)
        for (x0, y0), (x1, y1) in pairwise(ends)
        if abs(x1 - x0) + abs(y1 - y0) < 10 * _STEP_M
        for column in range(
            int((min(x0, x1) - _ACROSS_M) // _SQUARE_M), int((max(x0, x1) + _ACROSS_M) // _SQUARE_M) + 1
        )
        for row in range(int((min(y0, y1) - _ACROSS_M) // _SQUARE_M), int((max(y0, y1) + _ACROSS_M) // _SQUARE_M) + 1)
    }


def _samples(steps: Sequence[_Step]) -> Iterator[tuple[float, float, _Step]]:
    lengths = [math.hypot(east, north) for _, _, east, north in steps]
    apart = sum(lengths) / min(math.ceil(sum(lengths) / _STEP_M) or 1, 200)
    at = apart / 2
    for step, length in zip(steps, lengths, strict=True):
        while at < length:
            yield step[0] + step[2] * at / length, step[1] + step[3] * at / length, step
            at += apart
        at -= length


def _vote(x: float, y: float, own: _Step, near: Sequence[_Step]) -> int:
    """1 if the track is the right-hand one of its pair here, -1 if the left-hand one, and 0 if it has no pair."""
    length = math.hypot(*own[2:])
    ux, uy, offsets = own[2] / length, own[3] / length, list[float]()
    for step in near:
        x0, y0, east, north = step
        along = east * ux + north * uy
        crosses = along and 0 <= (share := ((x - x0) * ux + (y - y0) * uy) / along) < 1
        if crosses and step is not own and abs(along) > _PARALLEL * math.hypot(east, north):
            offsets.append((x0 + share * east - x) * uy - (y0 + share * north - y) * ux)
    left, right = (_in_a_row(sorted(sign * one for one in offsets if sign * one > 0)) for sign in (-1, 1))
    if (left + right) % 2:  # they go in pairs, each a line of its own
        return 1 if left % 2 else -1
    return (not right) - (not left)  # of an odd number, only the outer ones are known


def _in_a_row(offsets: Sequence[float]) -> int:
    gaps = (far - near > _GAP_M or far > _ACROSS_M for near, far in pairwise((0, *offsets)))
    return next((count for count, gap in enumerate(gaps) if gap), len(offsets))
