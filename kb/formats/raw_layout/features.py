"""What holds on one piece of a rail: its limits, gradients, wires, platform and tags."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from kb.formats.imported import Guesses
from kb.formats.raw_layout import DOWN, UP, Feature, RailSpan
from kb.formats.raw_layout.pieces import RailPiece
from kb.model.layout import Track

_USUAL_KMH: float = Track.model_fields["speed_kmh"].default
_GAP_M = 1.0  # a shorter break in the wires is rounding
_SLOPE = 2  # in place of a direction, to tell gradients from speed limits in one sweep


def features(piece: RailPiece, guess: Guesses) -> dict[str, Any]:
    """The keys of a track, apart from its ends, length and shape."""
    platforms = _values(piece, "platform")
    named = [platform for platform in platforms if isinstance(platform, str)]
    normal = set(_values(piece, "normal"))
    return {
        **_profile(piece, guess),
        "radius_m": min((abs(radius) for radius in _values(piece, "radius") if radius), default=None),
        "electrified": _electrified(piece, guess),
        "platform": "/".join(named) or bool(platforms),
        "station": next(iter(_values(piece, "station")), None),
        "label": next((label for label in _values(piece, "label") if label != piece.name), ""),
        "normal_toward": piece.nodes[UP in normal].name if len(normal) == 1 else None,
        "tags": sorted(_values(piece, "tag")),
        "gauge_mm": sorted(_values(piece, "gauge")),
    }


def platforms_beside(piece: RailPiece) -> Iterator[dict[str, Any]]:
    """Each platform's part of a piece. One that the file gives only a point for has all of it."""
    stations, length = spans_on(piece, "station"), round(piece.high - piece.low, 3)
    for low, high, name, _ in dict.fromkeys(spans_on(piece, "platform")) if length else ():
        gaps = [(max(one.low - high, low - one.high, 0), one.value) for one in stations]
        extent = {"from_m": low, "to_m": high} if low < high else {"from_m": 0, "to_m": length}
        names = {"station": min(gaps, default=(0, ""))[1], "number": name if isinstance(name, str) else ""}
        if name:
            yield names | {"track": piece.name} | extent


def spans_on(piece: RailPiece, feature: Feature) -> list[RailSpan]:
    """The spans of a feature that overlap the piece, measured from its beginning."""
    found = []
    for span in piece.rail.spans.get(feature, ()):
        low, high = max(span.low, piece.low), min(span.high, piece.high)
        if low < high or (low == high and (span.low == span.high or piece.low == piece.high)):
            found.append(span._replace(low=round(low - piece.low, 3), high=round(high - piece.low, 3)))
    return found


def _values(piece: RailPiece, feature: Feature) -> list[Any]:
    return list(dict.fromkeys(span.value for span in spans_on(piece, feature) if span.value is not None))


def _sweep(spans: list[RailSpan], length: float) -> Iterator[tuple[float, float, list[RailSpan]]]:
    """Each stretch between the ends of spans, with the spans that cover it."""
    waiting, over = sorted(spans, key=lambda span: -span.low), list[RailSpan]()
    for low, high in pairwise(sorted({0, length, *(at for span in spans for at in span[:2])})):
        while waiting and waiting[-1].low <= low:
            over.append(waiting.pop())
        over = [span for span in over if span.high >= high]
        yield low, high, over


def _profile(piece: RailPiece, guess: Guesses) -> dict[str, Any]:
    """The lowest limit and the mean gradient, with the whole profile if either varies."""
    length = round(piece.high - piece.low, 3)
    speeds = [span for span in spans_on(piece, "speed") if span.low < span.high or not length]
    slopes = [span._replace(direction=_SLOPE) for span in spans_on(piece, "gradient")]
    lowest = round(min((span.value for span in speeds), default=_USUAL_KMH), 3)
    profile, rise, gaps = list[dict[str, float]](), 0.0, False
    for low, high, over in _sweep([*speeds, *slopes], length):
        limits = [min((s.value for s in over if s.direction in (0, way)), default=None) for way in (UP, DOWN)]
        gaps = gaps or None in limits
        up, down = (round(limit or max(lowest, _USUAL_KMH), 3) for limit in limits)
        gradient = sum(span.value for span in over if span.direction == _SLOPE)
        rise += gradient * (high - low)
        reach = {"speed_kmh": up, "gradient_permille": gradient} | ({"back_kmh": down} if down != up else {})
        if not profile or reach | {"at_m": profile[-1]["at_m"]} != profile[-1]:
            profile.append(reach | {"at_m": low})
    if gaps:
        what = "part of a track has no speed limit: took 100 km/h there, or the track's lowest if that is higher"
        guess(what if speeds else "no speed limit is given: took 100 km/h", piece.name, "speed")
    varies = len(profile) > 1 or any("back_kmh" in reach for reach in profile)
    mean = round(rise / length, 3) if length else 0
    return {"speed_kmh": lowest, "gradient_permille": mean, "profile": profile if varies else ()}


def _electrified(piece: RailPiece, guess: Guesses) -> bool | None:
    spans = spans_on(piece, "electrified")
    if not (wired := [span for span in spans if span.value]):
        return False if spans else None
    if sum(high - low for low, high, over in _sweep(wired, piece.high - piece.low) if not over) > _GAP_M:
        guess("only part of a track is electrified: took it as not electrified", piece.name)
        return False
    return True
