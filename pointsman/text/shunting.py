"""Shunting routes as text."""

from collections.abc import Iterator

from kb.units import counted, figure, span
from pointsman.text import Data


def shunt(data: Data, explain: bool) -> Iterator[str]:
    summary = data["explanation"]["summary"]
    yield summary[0]
    for route in data["routes"]:
        yield from ("", *_route(route, in_full=explain or route["rank"] == 1))
    if rest := summary[1 + len(data["routes"]) :]:
        yield from ("", *rest)


def _route(route: Data, in_full: bool) -> Iterator[str]:
    figures = (
        counted(route["segment_count"], "segment"),
        counted(route["reversals"], "reversal"),
        counted(route["point_throws"], "point throw"),
        f"{figure(route['length_m'], 0)} m",
        span(route["duration_s"]),
    )
    yield f"Route {route['rank']}: {', '.join(figures)}"
    yield f"  {route['why']}"
    yield from _instructions(route) if in_full else [f"  By {route.get('by') or moves(route)}."]
    yield from (f"  Warning: {warning}" for warning in route["warnings"])


def moves(route: Data) -> str:
    """A route on one line: its tracks, and where it turns back."""
    steps = [route["stance"]["tracks"][-1]]
    for segment in route["segments"]:
        steps += segment["tracks"]
        steps[-1] += " (reverse)" if segment["reverses"] else ""
    return ", ".join(steps)


def _instructions(route: Data) -> Iterator[str]:
    stance = route["stance"]
    origin = f"{stance['tracks'][-1]} toward {stance['toward']}"
    for number, segment in enumerate(route["segments"], 1):
        if sentences := segment.get("instruction"):  # older records have none
            yield from (f"  {number}. {sentences[0]}", *(f"     {sentence}" for sentence in sentences[1:]))
            continue
        start = f"signal {segment['start']}" if segment["start"] else origin
        over = f" over {', '.join(segment['tracks'])}" if segment["tracks"] else ""
        yield f"  {number}. From {start}{over} ({figure(segment['length_m'], 0)} m)."
        if throws := [_setting(points) for points in segment["points"] if points["throw"]]:
            yield f"     Throw {', '.join(throws)}."
        if segment["signals"]:
            yield f"     Pass signal{'s' * (len(segment['signals']) > 1)} {', '.join(segment['signals'])}."
        yield f"     {_ending(segment)}."
        origin = "there"


def _setting(points: Data) -> str:
    position = points["position"]
    return f"{points['node']} {position if isinstance(position, str) else 'for ' + '/'.join(position)}"


def _ending(segment: Data) -> str:
    end, track = segment["end"], segment["end_track"]
    if segment["ends_with"] == "reversal":
        return f"Draw clear of {end} on {track}, and reverse"
    if segment["ends_with"] == "coupling":
        return f"Couple to the wagons on {track}" + (", and reverse" if segment["reverses"] else "")
    if segment["ends_with"] == "signal":
        return f"Run up to signal {end}"
    return f"Stop on {track}" + (f" at signal {end}" if end != track else "")
