"""The speed limits along a track, with those of the switches at its ends."""

from itertools import pairwise

from kb.model.layout import USUAL_CLEARANCE_M, Layout, Track


def limited(layout: Layout, name: str) -> Track:
    """A track whose profile has each switch's limit too, from the switch to its fouling point.

    A slip's limit depends on the way through it, and is given by `Layout.limit_through`.
    """
    return layout.derived(_limited_tracks).get(name) or layout.tracks[name]


def _limited_tracks(layout: Layout) -> dict[str, Track]:
    tracks: dict[str, Track] = {}
    for node, switch in layout.switches.items():
        for name, limit in ((switch.normal, switch.straight_kmh), (switch.reverse, switch.speed_kmh)):
            track = tracks.get(name) or layout.tracks[name]
            if limit and (reach := min(layout.clearance(node) or USUAL_CLEARANCE_M, track.length_m)):
                start = 0 if track.start == node else round(track.length_m - reach, 3)
                tracks[name] = _slowed(track, start, reach if track.start == node else track.length_m, limit)
    return tracks


def _slowed(track: Track, start: float, end: float, limit: float) -> Track:
    given = track.whole_profile
    if max(max(reach.speed_kmh or track.speed_kmh, reach.back_kmh or 0) for reach in given) <= limit:
        return track
    profile = []
    for near, _ in pairwise(sorted({start, end, track.length_m, *(reach.at_m for reach in given)})):
        reach = next(reach for reach in reversed(given) if reach.at_m <= near)
        speeds = {"speed_kmh": reach.speed_kmh or track.speed_kmh, "back_kmh": reach.back_kmh}
        if start <= near < end:
            speeds = {key: speed and min(speed, limit) for key, speed in speeds.items()}
        profile.append(reach.model_copy(update={"at_m": near, **speeds}))
    return track.model_copy(update={"profile": tuple(profile)})
