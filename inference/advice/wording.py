"""Ways and places, as a dispatcher would say them."""

from collections.abc import Sequence

from inference.advice.changes import Detour
from inference.advice.drafting import Drafter
from inference.advice.runs import WayStep, entered_by
from kb.errors import listed
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.scenario import Call

_ROADS_TOLD = 3
_FAR_M = 1000  # of other track, beyond which a change of platform is told with its way


def place(layout: Layout, call: Call) -> str:
    """Where a call is made."""
    names, platform = layout.derived(GroundNames), call.beside(layout)
    if platform and platform.number:
        return str(platform)
    return names.track(call.track) if names.is_map else call.track


def moved_stop(layout: Layout, old: Call, track: str) -> str:
    """The place of a stop on its new track, and what that is instead of."""
    was, now = place(layout, old), place(layout, old.moved_to(layout, track))
    station = f" at {platform.station}" if (platform := old.beside(layout)) else ""
    if station and station in now:
        was = was.removesuffix(station) if platform and platform.number else old.track
    return f"{now} instead of {was}"


def going_first(layout: Layout, track: str) -> str:
    """What one train does before another, where they are put in order on a track."""
    names, ends = layout.derived(GroundNames), (layout.tracks[track].start, layout.tracks[track].end)
    if names.is_map and not names.is_road(track) and (points := next(filter(names.has_number, ends), None)):
        return f"pass {names.node(points)}"
    return f"take {track_name(layout, track)}"


def track_name(layout: Layout, track: str) -> str:
    if not (names := layout.derived(GroundNames)).is_map:
        return track
    return str(platform) if (platform := names.platform_of(track)) and platform.number else names.track(track)


def roads(layout: Layout, tracks: Sequence[str]) -> str:
    """The few tracks by which a way is known: the longest, in running order."""
    names, length = layout.derived(GroundNames), {track: layout.tracks[track].length_m for track in tracks}
    ranked = sorted(length, key=lambda track: -length[track])
    chosen = [track for track in ranked if names.is_road(track)][: 1 if names.is_map else _ROADS_TOLD] or ranked[:1]
    return listed(track_name(layout, track) for track in length if track in chosen)


def way_of(detour: Detour, drafter: Drafter) -> str:
    """How a train goes from where it leaves its booked way to where it joins it. Near a moved stop that is nothing."""
    layout, booked = drafter.layout, drafter.booked(detour.train)
    stops = [step for step in detour.steps if any(booked.train.calls[call].passes is None for call in step.calls)]
    steps = [step for step in detour.steps if step not in stops]
    metres = sum(layout.tracks[step.track].length_m for step in steps)
    if stops and metres < _FAR_M:
        return ""
    against_m = sum(layout.tracks[step.track].length_m for step in steps if _is_other_line(step, drafter))
    by = roads(layout, [step.track for step in steps]) if steps else ""
    if 2 * against_m > metres:
        by = "the other line" + f" ({by})" * (not layout.derived(GroundNames).is_map)
    before, after = booked.way[: detour.start], booked.way[detour.end :]
    start = f" from {_end(layout, before[::-1], entered_by(layout, booked.way[detour.start]))}" if before else ""
    end = f" to {_end(layout, after, entered_by(layout, after[0]))}" if after else ""
    return (f"by {by}" if by else "straight") + start + end


def _is_other_line(step: WayStep, drafter: Drafter) -> bool:
    """Whether trains run the other way there as a rule. Where the layout does not say, the timetable shows it."""
    if normal := drafter.layout.tracks[step.track].normal_toward:
        return normal != step.toward
    return drafter.run_toward.get(step.track, {step.toward}).isdisjoint([step.toward])


def _end(layout: Layout, beyond: Sequence[WayStep], points: str) -> str:
    """On a map, the points at one end of a detour. Elsewhere, the nearest track beyond it that is no mere link."""
    if (names := layout.derived(GroundNames)).is_map:
        return names.node(points)
    return next((step.track for step in beyond if names.is_road(step.track)), beyond[0].track)
