"""Walks a segment of a route table, from the layout and state alone."""

from kb.errors import CheckError
from kb.model.layout import Layout
from kb.model.route_tables import Position, TableSegment
from kb.model.state import State


def check_segment(layout: Layout, state: State, segment: TableSegment) -> None:
    """Raise `CheckError` unless the segment runs over open track to the first signal or line end that it meets."""

    def require(condition: object, fault: str) -> None:
        if not condition:
            name = f"The segment from {segment.start} to {segment.end}"
            raise CheckError(f"{name} failed its independent check, so no table is given: {fault}.")

    track, from_signal = segment.start_track, segment.start_kind == "signal"
    if from_signal:
        signal = layout.signals[segment.start]
        require(signal.track == track, "it does not begin at its signal")
        require(segment.start not in state.failed_signals, "its signal has failed")
        toward, left = signal.toward, _mm(signal.offset_m)
    else:
        require(
            layout.tracks_at[segment.start] == [track] == [*segment.tracks[:1]], "it does not begin at a line's end"
        )
        toward, left = layout.tracks[track].other_end(segment.start), _mm(layout.tracks[track].length_m)
    require(set(state.blocked).isdisjoint(segment.tracks), "it enters a blocked track")
    posts, points, run = layout.derived(_posts), list[tuple[str, Position]](), 0
    onward, nearest = list(segment.tracks[not from_signal :]), left - from_signal
    # `left` is the distance to the end of the track, and a signal further back than `nearest` is behind it.
    while not (met := [post for post in posts.get((track, toward), ()) if post[0] <= nearest]) and onward:
        onto = onward.pop(0)
        require(_leads(layout, toward, track, onto), f"no rails lead from {track} to {onto} at {toward}")
        require(toward not in state.blocked, f"it passes {toward}, which is blocked")
        if position := _position(layout, toward, track, onto):
            points.append((toward, position))
        track, toward, run = onto, layout.tracks[onto].other_end(toward), run + left
        left = nearest = _mm(layout.tracks[onto].length_m)
    require(not onward, "it runs past a signal")
    short_of = max(met)[0] if met else 0
    require(
        (short_of, segment.end) in met or (not met and layout.tracks_at[toward] == [track]), "it stops at no signal"
    )
    require(met or segment.end == toward, "it ends at another line's end")
    require(run + left - short_of == _mm(segment.length_m), "its length is wrong")
    require(tuple(points) == segment.points, "it lists the wrong points")
    for node, position in points:
        lying = state.points.get(node) or ("normal" if node in layout.switches else layout.crossings[node].paths[0])
        require(
            node not in state.failed_points or sorted(lying) == sorted(position), f"it throws {node}, which has failed"
        )


def _mm(metres: float) -> int:
    return round(metres * 1000)


def _posts(layout: Layout) -> dict[tuple[str, str], list[tuple[int, str]]]:
    posts: dict[tuple[str, str], list[tuple[int, str]]] = {}
    for name, signal in layout.signals.items():
        if signal.kind != "block":
            posts.setdefault((signal.track, signal.toward), []).append((_mm(signal.offset_m), name))
    return posts


def _leads(layout: Layout, node: str, track: str, onto: str) -> bool:
    if layout.is_wrong_way(node, track, onto) or track == onto:
        return False
    if switch := layout.switches.get(node):
        return {track, onto} in ({switch.toe, switch.normal}, {switch.toe, switch.reverse})
    if crossing := layout.crossings.get(node):
        return {track, onto} in map(set, crossing.paths)
    return onto in layout.tracks_at[node]


def _position(layout: Layout, node: str, track: str, onto: str) -> Position | None:
    if switch := layout.switches.get(node):
        return "normal" if switch.normal in (track, onto) else "reverse"
    if (crossing := layout.crossings.get(node)) and crossing.is_slip:
        return next(path for path in crossing.paths if set(path) == {track, onto})
    return None
