"""Finds a platform by its station and number."""

from kb.errors import refuse, suggest
from kb.model.layout import Layout, Platform
from kb.units import millimetres

PREFIX = "platform:"


def platform_named(layout: Layout, text: str) -> Platform | None:
    """The platform that `platform:STATION/NUMBER` names. Of one that is on several tracks, the longest part."""
    return layout.derived(_by_name).get(_folded(text)) if text.startswith(PREFIX) else None


def find_platform(layout: Layout, text: str, role: str) -> Platform | None:
    """As `platform_named`, but a platform that the layout lacks is refused."""
    platform = platform_named(layout, text)
    if not platform and text.startswith(PREFIX) and text not in layout.tracks:
        remedy = suggest(text, platform_names(layout), "Write platform:STATION/NUMBER. `pointsman tracks` lists them.")
        raise refuse(f"{role}: the layout has no platform '{text.removeprefix(PREFIX)}'", remedy)
    return platform


def track_named(layout: Layout, text: str) -> str:
    """The track of the platform that `text` names, or else `text` itself."""
    return platform.track if (platform := platform_named(layout, text)) else text


def platform_names(layout: Layout) -> list[str]:
    return [platform.name for platform in layout.derived(_by_name).values()]


def platforms_on(layout: Layout, track: str) -> list[Platform]:
    return layout.derived(_by_track).get(track, [])


def stations_of(layout: Layout) -> dict[str, list[Platform]]:
    """Each station's platforms, the longest first. A track that only names its station is a platform from end to end.

    Get it with `layout.derived(stations_of)`.
    """
    found: dict[str, list[Platform]] = {}
    for platform in sorted(
        (*layout.platforms, *layout.derived(_whole_tracks).values()), key=lambda p: p.from_m - p.to_m
    ):
        if platform.station:
            found.setdefault(platform.station, []).append(platform)
    return found


def platforms_at(layout: Layout, station: str, number: str = "") -> list[Platform]:
    """A station's platforms, or the parts of the one with this number. One with no number goes by its track."""
    platforms = layout.derived(stations_of).get(station) or layout.derived(_by_station).get(_folded(station), [])
    return [one for one in platforms if not number or _folded(one.number or one.track) == _folded(number)]


def platform_on(layout: Layout, track: str, station: str = "") -> Platform | None:
    """A track's platform at a station. By default that is the station which the track itself names."""
    if not (platforms := platforms_on(layout, track)):
        whole = layout.derived(_whole_tracks).get(track)
        return whole if whole and station in ("", whole.station) else None
    own = [one for one in platforms if one.station == (station or layout.tracks[track].station)]
    return max(own if own or station else platforms, key=lambda one: one.to_m - one.from_m, default=None)


def station_on(layout: Layout, track: str) -> str:
    return platform.station if (platform := platform_on(layout, track)) else ""


def extent_of(layout: Layout, platform: Platform | None) -> tuple[int, int] | None:
    """Millimetres from its track's `from` end, if the layout says where along the track the platform is."""
    if platform is None or not platforms_on(layout, platform.track):
        return None
    return millimetres(platform.from_m), millimetres(platform.to_m)


def _whole_tracks(layout: Layout) -> dict[str, Platform]:
    served = {track.station for track in layout.tracks.values() if track.platform}
    return {
        name: Platform(
            station=track.station or "",
            number=track.platform if isinstance(track.platform, str) else "",
            track=name,
            from_m=0,
            to_m=track.length_m,
        )
        for name, track in layout.tracks.items()
        if (track.platform or (track.station and track.station not in served)) and not platforms_on(layout, name)
    }


def _by_station(layout: Layout) -> dict[str, list[Platform]]:
    return {_folded(station): platforms for station, platforms in layout.derived(stations_of).items()}


def _folded(text: str) -> str:
    return "/".join(" ".join(part.split()) for part in text.removeprefix(PREFIX).casefold().split("/"))


def _by_name(layout: Layout) -> dict[str, Platform]:
    by_length = sorted(layout.platforms, key=lambda platform: platform.to_m - platform.from_m)
    return {_folded(platform.name): platform for platform in by_length if platform.number}


def _by_track(layout: Layout) -> dict[str, list[Platform]]:
    found: dict[str, list[Platform]] = {}
    for platform in layout.platforms:
        found.setdefault(platform.track, []).append(platform)
    return found
